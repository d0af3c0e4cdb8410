//! Calls, their results and their failure clauses (section 9).

use twinvm_runtime::Trap;

use super::symbols::Symbol;
use super::{Lowerer, Value, intrinsics};
use crate::ir::{Callee, Cell, Exit, Fault, FunctionId, Label, Op, StorageId};
use crate::report::{Error, Result, Span, counted};
use crate::scopes::BlockId;
use crate::syntax::ast::{Call, Expr};
use crate::types::{Base, Mode, Type};

/// The function whose results are being taken.
#[derive(Clone, Copy)]
struct Giver<'n> {
    name: &'n str,
    block: Option<BlockId>,
}

impl Lowerer<'_, '_> {
    /// Evaluates the compound expressions from left to right, and then the simple ones.
    pub(super) fn arguments(&mut self, exprs: &[Expr]) -> Result<Vec<Value>> {
        self.in_argument_order(exprs, |this, expr, _, is_followed| {
            this.value(expr)
                .map(|value| this.saved_if(is_followed, value))
        })
    }

    /// `evaluate` is also given the position, and whether something with effects is still to come.
    pub(super) fn in_argument_order<T>(
        &mut self,
        exprs: &[Expr],
        mut evaluate: impl FnMut(&mut Self, &Expr, usize, bool) -> Result<T>,
    ) -> Result<Vec<T>> {
        let last_effect = exprs.iter().rposition(|expr| expr.has_effects);
        let mut results: Vec<Option<T>> = exprs.iter().map(|_| None).collect();
        for simple in [false, true] {
            for (position, expr) in exprs
                .iter()
                .enumerate()
                .filter(|(_, expr)| expr.is_simple() == simple)
            {
                results[position] = Some(evaluate(
                    self,
                    expr,
                    position,
                    !simple && Some(position) < last_effect,
                )?);
            }
        }
        Ok(results.into_iter().flatten().collect())
    }

    pub(super) fn call(&mut self, callee: &Expr, call: &Call, is_wanted: bool) -> Result<Value> {
        let symbol = self.named_by(callee);
        if let Some(intrinsic) = callee
            .name()
            .filter(|_| symbol.is_none())
            .and_then(intrinsics::find)
        {
            return self.call_intrinsic(intrinsic, call, is_wanted);
        } else if self.is_declaring {
            return callee.span.error("this expression must be constant");
        } else if symbol.is_none()
            && let Some(value) = self.call_undefined(callee, call)
        {
            return value;
        }
        let name = callee
            .name()
            .map_or_else(|| "the function".to_owned(), |name| name.to_string());
        call.arguments
            .iter()
            .try_for_each(|argument| self.check_passable(argument))?;
        let (target, result, block) = match symbol {
            Some(Symbol::Function(function)) => {
                self.pass_directly(function, call, callee.span)?;
                let block = self.program.functions[function].block;
                (
                    Callee::Direct(function),
                    self.signatures[function].result,
                    Some(block),
                )
            }
            _ => {
                let function = self.value(callee)?;
                if function.ty.mode != Mode::Function {
                    return callee.span.error(format!(
                        "only a FUNCTION can be called, and this is {}",
                        function.ty
                    ));
                }
                let function = self.saved_if(
                    call.arguments.iter().any(|argument| argument.has_effects),
                    function,
                );
                let arguments = self.arguments(&call.arguments)?;
                self.fill_slots(StorageId::ARGUMENTS, &arguments);
                let types = arguments.iter().map(|argument| argument.ty).collect();
                (
                    Callee::Indirect(function.operand, types),
                    function.ty.base,
                    None,
                )
            }
        };
        let exit = self.failure_exit(call, || {
            Fault(
                Trap::Failed,
                format!("{name} failed, and this call has no failure clause"),
            )
        });
        self.ops.push(Op::Call(target, exit.clone()));

        let (giver, ty) = (Giver { name: &name, block }, result.yielded());
        let mut value = Value::NONE;
        if is_wanted {
            self.expect(giver, false, vec![ty]);
            value = self.saved(Value::new(ty, StorageId::ARGUMENTS.slot(0)));
        }
        self.take_results(giver, false, &call.stores)?;
        self.failure_clause(call, &exit, value, |this, stores| {
            this.take_results(giver, true, stores)
        })?;
        Ok(value)
    }

    fn check_passable(&mut self, argument: &Expr) -> Result<()> {
        let is_local = argument
            .name()
            .is_some_and(|name| self.scopes.own(name).is_some());
        match self.variable_named_by(argument) {
            Some(array)
                if is_local
                    && matches!(array.ty.base, Base::Label | Base::String)
                    && array
                        .elements
                        .as_ref()
                        .is_some_and(|elements| elements.is_initialized) =>
            {
                argument
                    .span
                    .error("an initialized local LABEL or STRING array cannot be an argument")
            }
            _ => Ok(()),
        }
    }

    /// A disagreement with the formals is an error only when the call occurs (section 5.1).
    fn pass_directly(&mut self, function: FunctionId, call: &Call, span: Span) -> Result<()> {
        let mut arguments = self.arguments(&call.arguments)?;
        let (name, formals) = (
            self.program.functions[function].name,
            &self.program.functions[function].formals,
        );
        if !self.signatures[function].is_sound {
            return Err(Error::Consequent);
        } else if self.signatures[function].can_fail && call.failure.is_none() {
            return span.error(format!(
                "{name} has FRETURN, so every call needs a failure clause after `//`"
            ));
        }
        let mismatch = arguments
            .iter()
            .zip(formals)
            .position(|(argument, &(formal, _))| !argument.ty.agrees_with(formal));
        let problem = if arguments.len() != formals.len() {
            Some((
                span,
                format!(
                    "{name} takes {}, not {}",
                    counted(formals.len(), "argument"),
                    arguments.len()
                ),
            ))
        } else {
            mismatch.map(|at| {
                let (given, formal) = (arguments[at].ty, formals[at].0);
                (
                    call.arguments[at].span,
                    format!(
                        "argument {} of {name} must be {formal}, not {given}",
                        at + 1
                    ),
                )
            })
        };
        if let Some((span, problem)) = problem {
            self.report
                .warning(span, format!("{problem}, so this call will fault"));
            self.fault(Trap::Mismatch, problem);
            return Ok(());
        }
        arguments
            .iter_mut()
            .zip(formals)
            .for_each(|(argument, &(formal, _))| argument.ty = formal);
        self.fill_slots(StorageId::ARGUMENTS, &arguments);
        Ok(())
    }

    fn expect(&mut self, giver: Giver<'_>, failing: bool, types: Vec<Type>) {
        let wanted = types
            .iter()
            .map(Type::to_string)
            .collect::<Vec<_>>()
            .join(", ");
        let fault = Fault(
            Trap::Mismatch,
            format!(
                "{} did not return the {wanted} that this call takes",
                giver.name
            ),
        );
        self.ops.push(Op::Expect {
            block: giver.block,
            failing,
            types,
            fault,
        });
    }

    fn take_results(&mut self, giver: Giver<'_>, failing: bool, stores: &[Expr]) -> Result<()> {
        let mut targets = Vec::new();
        for store in stores {
            if store.has_effects {
                return store
                    .span
                    .error("what receives a result cannot contain a call or an assignment");
            }
            let (mut place, cell) = self.target(store)?;
            place.ty = place.ty.or(Type::INTEGER);
            targets.push((place, self.anchored(cell)));
        }
        if !targets.is_empty() {
            self.expect(
                giver,
                failing,
                targets.iter().map(|(place, _)| place.ty).collect(),
            );
        }
        for (position, (place, cell)) in targets.into_iter().enumerate() {
            self.store(
                (place, cell),
                Value::new(place.ty, StorageId::ARGUMENTS.slot(position)),
            );
        }
        Ok(())
    }

    /// Where a call goes if it fails.
    pub(super) fn failure_exit(&mut self, call: &Call, fault: impl FnOnce() -> Fault) -> Exit {
        match &call.failure {
            Some(_) => Exit::To(self.plain_failure(call).unwrap_or_else(|| self.label())),
            None => Exit::Fault(fault()),
        }
    }

    /// The label that is the whole of a failure clause.
    fn plain_failure(&mut self, call: &Call) -> Option<Label> {
        let failure = call
            .failure
            .as_ref()
            .filter(|failure| failure.stores.is_empty())?;
        self.jump_target(&failure.result)
    }

    /// Lowers the failure clause, if any. `value` is the call's if that is wanted, and is in a
    /// temporary.
    pub(super) fn failure_clause(
        &mut self,
        call: &Call,
        exit: &Exit,
        value: Value,
        take_results: impl FnOnce(&mut Self, &[Expr]) -> Result<()>,
    ) -> Result<()> {
        let (Some(failure), &Exit::To(start), None) =
            (&call.failure, exit, self.plain_failure(call))
        else {
            return Ok(());
        };
        let end = self.label();
        self.ops.extend([Op::Jump(end), Op::Label(start)]);
        take_results(self, &failure.stores)?;
        match value.operand.cell() {
            Some(result) => self.substitute(result, value.ty, &failure.result)?,
            None => self.effect(&failure.result)?,
        }
        self.ops.push(Op::Label(end));
        Ok(())
    }

    fn substitute(&mut self, result: Cell, ty: Type, expr: &Expr) -> Result<()> {
        let value = self.value(expr)?;
        let value = self.assignable(value, ty, expr.span)?;
        self.copy(result, value.operand, value.ty.words());
        Ok(())
    }
}
