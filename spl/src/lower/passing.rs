//! Arguments (sections 5.1 and 9.1).

use twinvm_runtime::{Relation, Trap};

use super::{Lowerer, Value, intrinsics};
use crate::ir::{Callee, FunctionId, Op, Operand, StorageId};
use crate::report::{Error, Result, Span, counted};
use crate::syntax::ast::{Call, Expr, ExprKind};
use crate::types::Base;

/// An argument's value, and its address if a formal may want that.
#[derive(Clone, Copy)]
struct Argument {
    value: Value,
    address: Option<Operand>,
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

    fn check_passable(&mut self, argument: &Expr) -> Result<()> {
        let is_local = argument
            .name()
            .is_some_and(|name| self.scopes.own(name).is_some());
        match self.variable_named_by(argument) {
            Some(array)
                if is_local
                    && !self.is_1974()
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

    fn argument(
        &mut self,
        expr: &Expr,
        needs_address: bool,
        is_followed: bool,
    ) -> Result<Argument> {
        self.check_passable(expr)?;
        let place = self.locate(expr)?;
        let value = self.read(place);
        let is_stored =
            place.bits.is_none() && (place.is_variable || self.variable_named_by(expr).is_some());
        let address = needs_address.then(|| {
            let cell = value
                .operand
                .cell()
                .filter(|_| is_stored)
                .unwrap_or_else(|| {
                    let copy = self.hidden_variable(value.ty.words());
                    self.copy(copy, value.operand, value.ty.words());
                    copy
                });
            let address = Value::integer(self.address_of(cell));
            self.saved_if(is_followed, address).operand
        });
        Ok(Argument {
            value: self.saved_if(is_followed, value),
            address,
        })
    }

    /// A disagreement with the formals is an error only when the call occurs.
    ///
    /// In 1974 a program brought its own copies of most intrinsic functions, and calls of them
    /// could still leave arguments out.
    pub(super) fn pass_directly(
        &mut self,
        function: FunctionId,
        call: &Call,
        span: Span,
    ) -> Result<()> {
        let name = self.program.functions[function].name;
        let types = self.program.functions[function].takes.clone();
        let references = self.signatures[function].references.clone();
        let intrinsic = intrinsics::find(name, self.program.dialect).filter(|_| self.is_1974());
        let default = |position: usize| {
            let value = intrinsic?
                .default(position)
                .filter(|_| !references.contains(&position))?;
            Some(Argument {
                value,
                address: None,
            })
        };
        let mut arguments =
            self.in_argument_order(&call.arguments, |this, expr, position, is_followed| {
                match default(position).filter(|_| matches!(expr.kind, ExprKind::Omitted)) {
                    Some(default) => Ok(default),
                    None => this.argument(expr, references.contains(&position), is_followed),
                }
            })?;
        arguments.extend((arguments.len()..types.len()).map_while(default));
        if !self.signatures[function].is_sound {
            return Err(Error::Consequent);
        } else if self.signatures[function].can_fail && call.failure.is_none() && !self.is_1974() {
            return span.error(format!(
                "{name} has FRETURN, so every call needs a failure clause after `//`"
            ));
        }
        let mut pairs = arguments.iter().zip(&types);
        let problem = match pairs.position(|(given, &ty)| !given.value.ty.agrees_with(ty)) {
            _ if arguments.len() != types.len() => {
                let count = counted(types.len(), "argument");
                Some((
                    span,
                    format!("{name} takes {count}, not {}", arguments.len()),
                ))
            }
            Some(at) => {
                let (given, formal) = (arguments[at].value.ty, types[at]);
                Some((
                    call.arguments
                        .get(at)
                        .map_or(span, |argument| argument.span),
                    format!(
                        "argument {} of {name} must be {formal}, not {given}",
                        at + 1
                    ),
                ))
            }
            None => None,
        };
        if let Some((span, problem)) = problem {
            self.report
                .warning(span, format!("{problem}, so this call will fault"));
            self.fault(Trap::Mismatch, problem);
            return Ok(());
        }
        let passed = arguments.iter().zip(types).map(|(argument, ty)| {
            argument.address.map_or(
                Value {
                    ty,
                    ..argument.value
                },
                Value::integer,
            )
        });
        self.fill_slots(StorageId::ARGUMENTS, &Vec::from_iter(passed));
        Ok(())
    }

    /// Passes values, and replaces them with addresses if the function turns out to want those.
    pub(super) fn pass_indirectly(&mut self, function: Value, call: &Call) -> Result<Callee> {
        let exprs = &call.arguments;
        let function = self
            .saved_if(exprs.iter().any(|expr| expr.has_effects), function)
            .operand;
        let takers: Vec<_> = self
            .address_takers
            .iter()
            .filter(|&&id| self.program.functions[id].takes.len() == exprs.len())
            .map(|&id| (id, self.signatures[id].references.clone()))
            .collect();
        let arguments = self.in_argument_order(exprs, |this, expr, position, is_followed| {
            let needs_address = takers.iter().any(|(_, at)| at.contains(&position));
            this.argument(expr, needs_address, is_followed)
        })?;
        let values = Vec::from_iter(arguments.iter().map(|argument| argument.value));
        self.fill_slots(StorageId::ARGUMENTS, &values);
        for (id, references) in takers {
            let (other, value) = (
                self.label(),
                Operand::integer(self.program.functions[id].number),
            );
            self.branch_if(Relation::NotEqual, function, value, other);
            for position in references {
                let address = arguments
                    .get(position)
                    .and_then(|argument| argument.address);
                self.copy(
                    StorageId::ARGUMENTS.slot(position),
                    address.unwrap_or(Operand::ZERO),
                    1,
                );
            }
            self.ops.push(Op::Label(other));
        }
        Ok(Callee::Indirect(
            function,
            values.iter().map(|value| value.ty).collect(),
        ))
    }
}
