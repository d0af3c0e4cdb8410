//! Scopes and variables, which the editor knows by numbers until the program moves.

use std::collections::HashMap;
use std::rc::Rc;

use dapts::{
    DataBreakpointAccessType, DataBreakpointInfoArguments, DataBreakpointInfoResponse,
    EvaluateArguments, EvaluateResponse, ScopePresentationHint, ScopesArguments, ScopesResponse,
    SetExpressionArguments, SetVariableArguments, SetVariableResponse, VariablesArguments,
    VariablesArgumentsFilter, VariablesResponse,
};
use twinvm_runtime::debuggee::{Notation, Object, Parts, Scope, Variable};

use super::breakpoints::data_id;
use super::frames::{MOST, frame_of, page_length};
use super::wire::{Answer, body};
use crate::{Debugger, Detail, Level, Refusal};

const SCOPES: [(Scope, &str); 5] = [
    (Scope::Arguments, "Arguments"),
    (Scope::Locals, "Locals"),
    (Scope::Enclosing, "Enclosing"),
    (Scope::Globals, "Globals"),
    (Scope::Keywords, "Keywords"),
];

enum Container {
    Scope(Scope),
    Registers,
    /// With an expression that means it.
    Object(Rc<dyn Object>, String),
}

struct Handle {
    container: Container,
    frame: usize,
    /// The members that the editor has been given, each with an expression that means it.
    given: HashMap<String, (Rc<dyn Object>, String)>,
}

/// A reference counts these from 1.
#[derive(Default)]
pub(super) struct Handles(Vec<Handle>);

impl Handles {
    fn add(&mut self, container: Container, frame: usize) -> u32 {
        self.0.push(Handle {
            container,
            frame,
            given: HashMap::new(),
        });
        self.0.len() as u32
    }

    fn get(&mut self, reference: u32) -> Result<&mut Handle, Refusal> {
        let handle = self.0.get_mut((reference as usize).wrapping_sub(1));
        handle.ok_or("the program has moved since those variables were given".into())
    }

    pub(super) fn scopes(&mut self, debugger: &Debugger<'_>, wanted: ScopesArguments) -> Answer {
        let frame = frame_of(debugger, Some(wanted.frame_id))?;
        let filled = SCOPES
            .into_iter()
            .filter(|&(scope, _)| !debugger.variables(frame, scope).is_empty());
        let filled = filled.map(|(scope, name)| (Container::Scope(scope), name));
        let registers =
            (debugger.level() == Level::Machine).then_some((Container::Registers, "Registers"));
        let scopes = registers
            .into_iter()
            .chain(filled)
            .map(|(container, name)| dapts::Scope {
                name: name.to_owned(),
                presentation_hint: match container {
                    Container::Scope(Scope::Arguments) => Some(ScopePresentationHint::Arguments),
                    Container::Scope(Scope::Locals) => Some(ScopePresentationHint::Locals),
                    Container::Registers => Some(ScopePresentationHint::Registers),
                    _ => None,
                },
                variables_reference: self.add(container, frame),
                expensive: false,
                column: None,
                end_column: None,
                end_line: None,
                indexed_variables: None,
                line: None,
                named_variables: None,
                source: None,
            });
        let scopes = scopes.collect();
        body(ScopesResponse { scopes })
    }

    pub(super) fn variables(
        &mut self,
        debugger: &Debugger<'_>,
        wanted: VariablesArguments,
    ) -> Answer {
        let handle = self.get(wanted.variables_reference)?;
        let (frame, start) = (handle.frame, wanted.start.unwrap_or(0) as usize);
        let is_indexed = matches!(
            handle.parts(debugger),
            Parts::Elements(_) | Parts::Entries(_)
        );
        let members = match (wanted.filter, is_indexed) {
            (Some(VariablesArgumentsFilter::Named), true)
            | (Some(VariablesArgumentsFilter::Indexed), false) => Vec::new(),
            _ => handle.members(debugger, start, page_length(wanted.count)),
        };
        let variables = members
            .into_iter()
            .map(|(Variable { name, object, .. }, path)| {
                let shown = self.show(debugger, object, &path, frame, Detail::Brief);
                dapts::Variable {
                    name,
                    value: shown.result,
                    ty: shown.ty,
                    variables_reference: shown.variables_reference,
                    indexed_variables: shown.indexed_variables,
                    named_variables: shown.named_variables,
                    evaluate_name: Some(path),
                    declaration_location_reference: None,
                    memory_reference: None,
                    presentation_hint: None,
                    value_location_reference: None,
                }
            });
        let variables = variables.collect();
        body(VariablesResponse { variables })
    }

    fn show(
        &mut self,
        debugger: &Debugger<'_>,
        object: Rc<dyn Object>,
        path: &str,
        frame: usize,
        detail: Detail,
    ) -> EvaluateResponse {
        let reading = object.read(debugger.machine()).ok();
        let parts = reading
            .as_ref()
            .map_or(Parts::None, |reading| reading.parts);
        let count = Some(parts.count().min(i32::MAX as usize) as u32).filter(|&count| count > 0);
        let is_indexed = matches!(parts, Parts::Elements(_) | Parts::Entries(_));
        // What has no parts to unfold is shown whole.
        let detail = count.map_or(Detail::Full, |_| detail);
        EvaluateResponse {
            result: debugger.show(&*object, detail),
            ty: reading.map(|reading| reading.type_name),
            indexed_variables: count.filter(|_| is_indexed),
            named_variables: count.filter(|_| !is_indexed),
            variables_reference: count.map_or(0, |_| {
                self.add(Container::Object(object, path.to_owned()), frame)
            }),
            ..EvaluateResponse::default()
        }
    }

    pub(super) fn evaluate(
        &mut self,
        debugger: &Debugger<'_>,
        wanted: EvaluateArguments,
    ) -> Answer {
        let frame = frame_of(debugger, wanted.frame_id)?;
        let expression = debugger.read(&wanted.expression, frame)?;
        let object = debugger.evaluate(&expression, frame)?;
        object.read(debugger.machine())?;
        body(self.show(debugger, object, expression.text(), frame, Detail::Full))
    }

    pub(super) fn set_variable(
        &mut self,
        debugger: &mut Debugger<'_>,
        wanted: SetVariableArguments,
    ) -> Answer {
        let handle = self.get(wanted.variables_reference)?;
        let (frame, (object, path)) = (handle.frame, handle.member(debugger, &wanted.name)?);
        debugger.assign(&*object, &debugger.read(&wanted.value, frame)?, frame)?;
        self.show_assigned(debugger, object, &path, frame)
    }

    pub(super) fn set_expression(
        &mut self,
        debugger: &mut Debugger<'_>,
        wanted: SetExpressionArguments,
    ) -> Answer {
        let frame = frame_of(debugger, wanted.frame_id)?;
        let object = debugger.evaluate(&debugger.read(&wanted.expression, frame)?, frame)?;
        debugger.assign(&*object, &debugger.read(&wanted.value, frame)?, frame)?;
        self.show_assigned(debugger, object, &wanted.expression, frame)
    }

    fn show_assigned(
        &mut self,
        debugger: &Debugger<'_>,
        object: Rc<dyn Object>,
        path: &str,
        frame: usize,
    ) -> Answer {
        let shown = self.show(debugger, object, path, frame, Detail::Brief);
        body(SetVariableResponse {
            value: shown.result,
            ty: shown.ty,
            variables_reference: Some(shown.variables_reference),
            indexed_variables: shown.indexed_variables,
            named_variables: shown.named_variables,
            ..SetVariableResponse::default()
        })
    }

    /// Says how to ask for a watchpoint on a variable or an expression.
    pub(super) fn watchable(
        &mut self,
        debugger: &Debugger<'_>,
        wanted: DataBreakpointInfoArguments,
    ) -> Answer {
        let (frame, path) = match wanted
            .variables_reference
            .filter(|&reference| reference > 0)
        {
            Some(reference) => {
                let handle = self.get(reference)?;
                (handle.frame, handle.member(debugger, &wanted.name)?.1)
            }
            None => (frame_of(debugger, wanted.frame_id)?, wanted.name),
        };
        body(DataBreakpointInfoResponse {
            data_id: Some(data_id(frame, &path)),
            description: path,
            access_types: Some(vec![DataBreakpointAccessType::Write]),
            can_persist: Some(false),
        })
    }
}

impl Handle {
    fn parts(&self, debugger: &Debugger<'_>) -> Parts {
        match &self.container {
            Container::Object(object, _) => object
                .read(debugger.machine())
                .map_or(Parts::None, |reading| reading.parts),
            Container::Scope(_) | Container::Registers => Parts::None,
        }
    }

    /// A page of the members, each with an expression that means it.
    fn members(
        &mut self,
        debugger: &Debugger<'_>,
        start: usize,
        count: usize,
    ) -> Vec<(Variable, String)> {
        let parts = self.parts(debugger);
        let page = |all: Vec<Variable>| all.into_iter().skip(start).take(count).collect();
        let members: Vec<_> = match &self.container {
            Container::Scope(scope) => page(debugger.variables(self.frame, *scope)),
            Container::Registers => page(debugger.registers()),
            Container::Object(object, _) => {
                let end = parts.count().min(start.saturating_add(count));
                object.parts(debugger.machine(), start.min(end)..end)
            }
        };
        let path = |name: &str| match (&self.container, parts, debugger.notation()) {
            (Container::Object(_, whole), Parts::Fields(_), Notation::Snobol) => {
                format!("{name}({whole})")
            }
            (Container::Object(_, whole), Parts::Fields(_), _) => format!("{whole}.{name}"),
            (Container::Object(_, whole), ..) => format!("{whole}{name}"),
            _ => name.to_owned(),
        };
        let members = Vec::from_iter(members.into_iter().map(|it| (it.clone(), path(&it.name))));
        let given = members
            .iter()
            .map(|(it, path)| (it.name.clone(), (it.object.clone(), path.clone())));
        self.given.extend(given.rev());
        members
    }

    fn member(
        &mut self,
        debugger: &Debugger<'_>,
        name: &str,
    ) -> Result<(Rc<dyn Object>, String), Refusal> {
        if !self.given.contains_key(name) {
            self.members(debugger, 0, MOST);
        }
        let found = self.given.get(name).cloned();
        found.ok_or_else(|| format!("there is no variable `{name}` there").into())
    }
}
