//! Parameters, calls and helpers.

use super::places::{Place, Rank};
use super::types::*;
use super::writer::{Context, MAIN, Procedure, Writer, emit};

const MAX_NESTED_HELPERS: u8 = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Parameter {
    Value(&'static Type),
    Const(&'static Type),
    /// Bound to what a pointer of this type could point to.
    Var(&'static Type),
    /// A function whose signature is [`Signature::passable`].
    Function,
}

impl Parameter {
    /// The parameter as a procedure at this level sees it.
    pub fn place(self, name: String, level: u32) -> Option<Place> {
        let (Parameter::Value(ty) | Parameter::Const(ty) | Parameter::Var(ty)) = self else {
            return None;
        };
        let mut place = Place::variable(name.clone(), ty, Rank::passed(level));
        if let Parameter::Var(_) = self {
            place = place.target();
        }
        place.text = name;
        place.is_writable = !matches!(self, Parameter::Const(_));
        Some(place)
    }

    fn declaration(self, name: &str) -> String {
        match self {
            Parameter::Value(ty) => format!("{name}: {}", ty.name),
            Parameter::Const(ty) if *ty == STRING => format!("const {name}: string"),
            Parameter::Const(ty) => format!("const {name}: {}", ty.name),
            Parameter::Var(pointer) => format!("var {name}: {}", pointer.aim().target.name),
            Parameter::Function => {
                format!("function {name}(n: integer; var v: integer; const p: pint): integer")
            }
        }
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Signature {
    pub parameters: Vec<Parameter>,
    pub result: Option<&'static Type>,
}

impl Signature {
    fn passable() -> Signature {
        use Parameter::*;
        Signature {
            parameters: vec![Value(&INT), Var(&P_SECOND), Const(&P_INT)],
            result: Some(&INT),
        }
    }
}

impl Procedure {
    pub fn heading(&self) -> String {
        let declare = |(name, parameter): (String, Parameter)| parameter.declaration(&name);
        let head = applied(&self.name(), self.parameters().map(declare).collect(), "; ");
        match self.signature.result {
            Some(ty) => format!("function {head}: {}", ty.name),
            None => format!("procedure {head}"),
        }
    }
}

fn applied(name: &str, items: Vec<String>, separator: &str) -> String {
    match items.len() {
        0 => name.to_owned(),
        _ => format!("{name}({})", items.join(separator)),
    }
}

impl Writer {
    fn parameter(&mut self) -> Parameter {
        let (any, pointer) = (self.dice.pick(TYPES), self.dice.pick(&pointer_types()));
        self.habitual(&[
            (6, Parameter::Value(&INT)),
            (2, Parameter::Const(&INT)),
            (3, Parameter::Var(&P_INT)),
            (3, Parameter::Value(any)),
            (3, Parameter::Const(any)),
            (4, Parameter::Var(pointer)),
            (2, Parameter::Value(pointer)),
            (2, Parameter::Const(pointer)),
        ])
    }

    fn parameters(&mut self, most: usize) -> Vec<Parameter> {
        (0..self.dice.below(most + 1))
            .map(|_| self.parameter())
            .collect()
    }

    /// For a procedure of the sketch. Some have more parameters than fit in registers.
    pub fn signature(&mut self) -> Signature {
        if self.dice.one_in(8) {
            return Signature::passable();
        }
        let most = self.dice.pick(&[2, 3, 8]);
        let mut parameters = self.parameters(most);
        if self.dice.one_in(5) {
            parameters.push(Parameter::Function);
        }
        let pointer = self.dice.pick(&pointer_types());
        let results = [&INT, &INT, &REAL, &P_INT, pointer].map(Some);
        let result = self.dice.pick(&results).filter(|_| !self.dice.one_in(3));
        Signature { parameters, result }
    }

    pub fn without_calls<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context.forbids_calls, true);
        let written = write(self);
        self.context.forbids_calls = outer;
        written
    }

    /// The sketch's procedures that may be called from here.
    fn callees(&self) -> impl Iterator<Item = &Procedure> {
        let scopes = self.scopes();
        self.procedures[1..].iter().filter(move |callee| {
            let is_later_sibling = |&id: &usize| {
                id != MAIN && self.procedures[id].parent == callee.parent && id < callee.id
            };
            let is_visible =
                scopes.contains(&callee.parent) && !scopes.iter().any(is_later_sibling);
            is_visible && !callee.is_helper && !self.context.forbids_recursion
        })
    }

    fn function_parameters(&self) -> Vec<String> {
        let scopes = self.scopes().into_iter();
        let parameters = scopes.flat_map(|id| self.procedures[id].parameters());
        let is_callable =
            |parameter| parameter == Parameter::Function && !self.context.forbids_recursion;
        parameters
            .filter_map(|(name, parameter)| is_callable(parameter).then_some(name))
            .collect()
    }

    /// Writes a small procedure that uses its parameters, for a caller of this rank.
    fn helper(&mut self, signature: Signature, rank: Rank) -> usize {
        let mut parents = self.scopes();
        parents.retain(|&id| Rank::local(self.procedures[id].level) <= rank);
        let parent = self.dice.pick(&parents);
        let helper = self.declare(parent, signature);
        helper.is_helper = true;
        let (id, level) = (helper.id, helper.level);

        let mut focus = self.context.focus.clone();
        focus.retain(|place| place.is_inherited_at(level));
        focus
            .iter_mut()
            .for_each(|place| place.life = Rank::local(level));
        let context = Context {
            procedure: id,
            focus,
            helpers: self.context.helpers + 1,
            forbids_recursion: true,
            ..Context::default()
        };
        self.define(context, |writer| {
            writer.use_parameters();
            if writer.dice.one_in(3) {
                writer.simple(1);
            }
        });
        id
    }

    pub fn use_parameters(&mut self) {
        for parameter in self.current().parameter_places() {
            if !self.dice.one_in(6) {
                self.poke(&parameter);
            }
        }
    }

    fn may_write_helper(&self) -> bool {
        self.context.helpers < MAX_NESTED_HELPERS
    }

    fn argument(&mut self, parameter: Parameter, rank: Rank, depth: u8) -> String {
        match parameter {
            Parameter::Value(ty) | Parameter::Const(ty) => self.value(ty, rank, depth),
            Parameter::Var(pointer) => self.referent(pointer, rank).text,
            Parameter::Function => {
                let passable = self
                    .callees()
                    .filter(|callee| callee.signature == Signature::passable());
                let mut names: Vec<_> = passable.map(Procedure::name).collect();
                names.extend(self.function_parameters());
                self.dice.pick_any(&names).unwrap_or_else(|| {
                    let helper = self.helper(Signature::passable(), self.local());
                    self.procedures[helper].name()
                })
            }
        }
    }

    /// `rank` stands for the callee's [`Rank::passed`], so it is no lower than its parent's.
    fn arguments(&mut self, parameters: &[Parameter], rank: Rank, depth: u8) -> Vec<String> {
        let depth = depth.saturating_sub(1).min(2);
        let write = |writer: &mut Self| {
            let argument = |&parameter| writer.argument(parameter, rank, depth);
            parameters.iter().map(argument).collect()
        };
        // The compiler lets an inner call overwrite the copies that it makes for `const`.
        if parameters
            .iter()
            .any(|parameter| matches!(parameter, Parameter::Const(_)))
        {
            self.without_calls(write)
        } else {
            write(self)
        }
    }

    fn call(&mut self, id: usize, rank: Rank, depth: u8) -> String {
        let parameters = self.procedures[id].signature.parameters.clone();
        let arguments = self.arguments(&parameters, rank, depth);
        applied(&self.procedures[id].name(), arguments, ", ")
    }

    /// A call of something with this result, if there is such a thing.
    fn call_for(&mut self, result: Option<&'static Type>, rank: Rank, depth: u8) -> Option<String> {
        let fits = |callee: &&Procedure| {
            callee.signature.result == result && Rank::local(callee.level - 1) <= rank
        };
        let callees: Vec<_> = self
            .callees()
            .filter(fits)
            .map(|callee| callee.id)
            .collect();
        if result == Some(&INT)
            && let Some(function) = self.dice.pick_any(&self.function_parameters())
            && !self.dice.one_in(3)
        {
            let arguments = self.arguments(&Signature::passable().parameters, rank, depth);
            return Some(applied(&function, arguments, ", "));
        }
        let id = match self.dice.pick_any(&callees) {
            Some(id) if !self.dice.one_in(3) => id,
            _ if self.may_write_helper() => {
                let parameters = self.parameters(3);
                self.helper(Signature { parameters, result }, rank)
            }
            _ => return None,
        };
        Some(self.call(id, rank, depth))
    }

    /// Now and then, a call of a function.
    pub fn perhaps_call(&mut self, ty: &'static Type, rank: Rank, depth: u8) -> Option<String> {
        let is_wanted = depth > 0 && !self.context.forbids_calls && self.dice.one_in(7);
        is_wanted.then(|| self.call_for(Some(ty), rank, depth))?
    }

    pub fn call_procedure(&mut self, depth: u8) {
        let rank = self.rank_from(Rank::local(1));
        if let Some(call) = self.call_for(None, rank, depth) {
            emit!(self, "{call};");
        }
    }

    /// Calls a new helper, one of whose arguments is given.
    pub fn pass(&mut self, parameter: Parameter, argument: &str) {
        if self.may_write_helper() {
            let (mut parameters, rank) = (self.parameters(1), self.local());
            let mut arguments = self.without_calls(|writer| writer.arguments(&parameters, rank, 0));
            let position = self.dice.below(parameters.len() + 1);
            parameters.insert(position, parameter);
            arguments.insert(position, argument.to_owned());
            let result = None;
            let helper = self.helper(Signature { parameters, result }, rank);
            emit!(
                self,
                "{};",
                applied(&self.procedures[helper].name(), arguments, ", ")
            );
        }
    }

    /// So that few procedures go uncalled.
    pub fn call_each_child(&mut self, depth: u8) {
        let children = self
            .callees()
            .filter(|callee| callee.parent == self.context.procedure);
        for id in children.map(|child| child.id).collect::<Vec<_>>() {
            let call = self.call(id, self.local(), depth);
            match self.procedures[id].signature.result {
                Some(ty) => emit!(self, "{} := {call};", self.variable(ty, self.local()).text),
                None => emit!(self, "{call};"),
            }
        }
    }

    pub fn assign_result(&mut self, depth: u8) {
        if let Some(ty) = self.current().signature.result {
            let value = self.value(ty, Rank::passed(self.level()), depth);
            emit!(self, "{} := {value};", self.current().name());
        }
    }
}
