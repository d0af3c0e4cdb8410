//! Assignment (sections 7.3 and 7.4).

use twinvm_runtime::Trap;

use super::places::Place;
use super::{Lowerer, Value};
use crate::ir::Cell;
use crate::report::{Result, Span};
use crate::syntax::ast::Expr;
use crate::types::Type;

impl Lowerer<'_, '_> {
    /// Locates what is to be assigned to.
    pub(super) fn target(&mut self, expr: &Expr) -> Result<(Place, Cell)> {
        let place = self.locate(expr)?;
        match (
            place.operand.cell().filter(|_| place.is_variable),
            expr.name(),
        ) {
            (Some(cell), _) => Ok((place, cell)),
            (None, Some(name)) if self.is_1974() => {
                let problem = format!("{name} is a constant, and cannot be assigned to");
                self.report
                    .warning(expr.span, format!("{problem}, so this will fault"));
                self.fault(Trap::BadAddress, problem);
                let nowhere = self.hidden_variable(place.ty.words());
                Ok((Place::variable(place.ty, nowhere), nowhere))
            }
            (None, Some(name)) => expr
                .span
                .error(format!("{name} is a constant, and cannot be assigned to")),
            (None, None) => expr.span.error("this expression cannot be assigned to"),
        }
    }

    /// A value as it is stored in a variable of type `ty`. In 1969 only a constant is converted.
    pub(super) fn assignable(&mut self, value: Value, ty: Type, span: Span) -> Result<Value> {
        let value = match self.is_1974() {
            true => self.promoted(value, ty),
            false => self.promoted_constant(value, ty),
        };
        match (value.ty, ty) {
            (Type::UNKNOWN, Type::UNKNOWN) => Ok(Value::integer(value.operand)),
            (Type::UNKNOWN, _) => Ok(Value { ty, ..value }),
            (given, _) if given.agrees_with(ty) => Ok(value),
            // The compiler of 1974 had one type for all arrays, and one for all functions.
            (given, _) if self.is_1974() && given.has_mode_of(ty) => Ok(Value { ty, ..value }),
            (given, _) if given.is_number() && ty.is_number() => span.error(format!(
                "a value of type {given} is given where {ty} is needed; only constants are converted, and only upwards"
            )),
            (given, _) => span.error(format!("a value of type {given} is given where {ty} is needed")),
        }
    }

    /// Stores a value that has been found [`assignable`](Self::assignable).
    pub(super) fn store(&mut self, (place, cell): (Place, Cell), value: Value) {
        match place.bits {
            Some(bits) => self.insert(cell, bits, value.operand),
            None => self.copy(cell, value.operand, value.ty.words()),
        }
    }

    /// The value is evaluated before the target.
    pub(super) fn assign(
        &mut self,
        target: &Expr,
        source: &Expr,
        is_wanted: bool,
    ) -> Result<Value> {
        let from = self.locate(source)?;
        let mut value = self.read(from);
        if target.has_effects || is_wanted && target.name().is_none() {
            let words = from.record_words.unwrap_or(0).max(value.ty.words());
            value.operand = self.saved_words(value.operand, words);
        }
        let (place, cell) = self.target(target)?;
        if let Some((to, from)) = place.record_words.zip(from.record_words) {
            self.copy(cell, value.operand, to.min(from));
            return Ok(value);
        }
        let value = self.assignable(value, place.ty, source.span)?;
        if place
            .record_words
            .is_some_and(|words| words < value.ty.words())
        {
            return source.span.error(format!(
                "a value of type {} does not fit this element",
                value.ty
            ));
        }
        self.store((place, cell), value);
        Ok(if target.name().is_some() {
            Value::new(place.ty, cell)
        } else {
            value
        })
    }
}
