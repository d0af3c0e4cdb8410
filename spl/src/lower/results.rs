//! What follows a call: its results, and its failure clause (sections 9.2 and 9.3).

use twinvm_runtime::Trap;

use super::symbols::Symbol;
use super::{Lowerer, Value};
use crate::ir::{Exit, Fault, Label, Op, Operand, StorageId};
use crate::report::Result;
use crate::scopes::BlockId;
use crate::syntax::ast::{Call, Expr, ExprKind, Failure};
use crate::types::Type;

/// The function whose results are being taken.
#[derive(Clone, Copy)]
pub struct Giver<'n> {
    pub name: &'n str,
    pub block: Option<BlockId>,
}

impl Lowerer<'_, '_> {
    pub(super) fn expect(&mut self, giver: Giver<'_>, failing: bool, types: Vec<Type>) {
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

    pub(super) fn take_results(
        &mut self,
        giver: Giver<'_>,
        failing: bool,
        stores: &[Expr],
    ) -> Result<()> {
        let mut targets = Vec::new();
        for store in stores {
            if matches!(store.kind, ExprKind::Omitted) {
                targets.push(None);
                continue;
            } else if store.has_effects {
                return store
                    .span
                    .error("what receives a result cannot contain a call or an assignment");
            }
            let (mut place, cell) = self.target(store)?;
            place.ty = place.ty.or(Type::INTEGER);
            targets.push(Some((place, self.anchored(cell))));
        }
        if !targets.is_empty() {
            self.expect(
                giver,
                failing,
                targets
                    .iter()
                    .map(|target| target.map_or(Type::UNKNOWN, |(place, _)| place.ty))
                    .collect(),
            );
        }
        for (position, target) in targets.into_iter().enumerate() {
            let Some((place, cell)) = target else {
                continue;
            };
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
        match self.named_by(&failure.result) {
            Some(Symbol::Label(label)) if failure.is_unmarked => Some(label),
            _ => self.jump_target(&failure.result),
        }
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
        self.substitute(value, failure)?;
        self.ops.push(Op::Label(end));
        Ok(())
    }

    /// Evaluates what a failure clause gives in place of the call's value.
    fn substitute(&mut self, wanted: Value, failure: &Failure) -> Result<()> {
        let (expr, result) = (&failure.result, wanted.operand.cell());
        let may_be_label = failure.is_unmarked && expr.idle_part().is_some();
        if result.is_none() && !may_be_label {
            return self.effect(expr);
        }
        let mut value = self.value(expr)?;
        if may_be_label && value.ty == Type::LABEL {
            self.ops.push(Op::Goto(value.operand));
        } else if let Some(result) = result {
            // The sources call one function to report the failure of any other, of whatever type.
            if self.is_1974()
                && expr.idle_part().is_none()
                && !value.ty.agrees_with(wanted.ty)
                && !value.ty.is_below(wanted.ty)
            {
                value = Value::new(wanted.ty, Operand::ZERO);
            }
            let value = self.assignable(value, wanted.ty, expr.span)?;
            self.copy(result, value.operand, value.ty.words());
        }
        Ok(())
    }
}
