//! The operators on numbers, and the relations (section 7.3).

use twinvm_runtime::Relation;
use twinvm_stdproc::spl::Pure;
use twinvm_stdproc::spl::format::signed;

use super::{Lowerer, Value};
use crate::ir::{Label, Op, Operand, Operator};
use crate::report::{Result, Span};
use crate::types::Type;

/// Two operands of which an unknown one has taken the other's type. Two such are integers.
fn resolved([a, b]: [Value; 2]) -> [Value; 2] {
    let known = a.ty.or(b.ty).or(Type::INTEGER);
    [a, b].map(|value| Value::new(value.ty.or(known).as_operand(), value.operand))
}

/// The service for an operator on floating numbers: real, double and, if it exists, complex.
fn services(operator: Operator) -> &'static [Pure] {
    match operator {
        Operator::Add => &[Pure::RealAdd, Pure::DoubleAdd, Pure::ComplexAdd],
        Operator::Subtract => &[
            Pure::RealSubtract,
            Pure::DoubleSubtract,
            Pure::ComplexSubtract,
        ],
        Operator::Multiply => &[
            Pure::RealMultiply,
            Pure::DoubleMultiply,
            Pure::ComplexMultiply,
        ],
        Operator::Divide => &[Pure::RealDivide, Pure::DoubleDivide, Pure::ComplexDivide],
        Operator::Remainder => &[Pure::RealRemainder, Pure::DoubleRemainder],
        _ => &[],
    }
}

/// The one of a real, a double and a complex service that is for `ty`.
fn choose(services: &[Pure], ty: Type) -> Option<Pure> {
    let position = [Type::REAL, Type::DOUBLE, Type::COMPLEX]
        .iter()
        .position(|&known| known == ty)?;
    services.get(position).copied()
}

impl Lowerer<'_, '_> {
    /// A number as one of a type that is the same or higher.
    pub(super) fn promoted(&mut self, value: Value, ty: Type) -> Value {
        if !value.ty.is_below(ty) {
            return value;
        }
        let real = if value.ty == Type::INTEGER {
            self.apply(Pure::Float, &[value], Type::REAL)
        } else {
            value
        };
        // Zeros are both the rest of a double's fraction and an imaginary part.
        let operand = match real.operand {
            Operand::Constant([high, low, ..]) => Operand::Constant([high, low, 0, 0]),
            _ if ty == Type::REAL => real.operand,
            Operand::Cell(cell) => {
                let wide = self.temporary(4);
                self.copy(wide, cell, 2);
                self.copy(wide.plus(2), Operand::ZERO, 2);
                wide.into()
            }
        };
        Value { ty, operand }
    }

    pub(super) fn promoted_constant(&mut self, value: Value, ty: Type) -> Value {
        if value.operand.constant().is_some() {
            self.promoted(value, ty)
        } else {
            value
        }
    }

    /// Two numbers, converted to the higher of their types.
    fn balanced(&mut self, values: [Value; 2], span: Span) -> Result<[Value; 2]> {
        let [a, b] = resolved(values);
        if let Some(other) = [a.ty, b.ty].into_iter().find(|ty| !ty.is_number()) {
            return span.error(format!(
                "this operator needs numbers, but an operand is {other}"
            ));
        }
        let [a, b] = [self.promoted(a, b.ty), self.promoted(b, a.ty)];
        if a.ty != b.ty {
            return span.error("a DOUBLE and a COMPLEX cannot be operands together");
        }
        Ok([a, b])
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
        span: Span,
    ) -> Result<Value> {
        let [a, b] = self.balanced([left, right], span)?;
        match choose(services(operator), a.ty) {
            _ if a.ty == Type::INTEGER => {
                Ok(Value::integer(self.binary(operator, a.operand, b.operand)))
            }
            Some(service) => Ok(self.apply(service, &[a, b], a.ty)),
            None if operator == Operator::Remainder => {
                span.error("MOD cannot be applied to a COMPLEX")
            }
            None => span.error(format!(
                "shifts and logical operators need integers, but an operand is {}",
                a.ty
            )),
        }
    }

    pub(super) fn power(&mut self, values: [Value; 2], span: Span) -> Result<Value> {
        let [base, exponent] = self.balanced(values, span)?;
        let service = choose(
            &[Pure::RealPower, Pure::DoublePower, Pure::ComplexPower],
            base.ty,
        );
        if service.is_none()
            && exponent
                .operand
                .constant()
                .is_some_and(|word| signed(word) < 0)
        {
            return span.error("an integer cannot be raised to a negative power");
        }
        Ok(self.apply(
            service.unwrap_or(Pure::IntegerPower),
            &[base, exponent],
            base.ty,
        ))
    }

    /// Jumps to `target` if the relation holds.
    pub(super) fn compare(
        &mut self,
        relation: Relation,
        values: [Value; 2],
        target: Label,
        span: Span,
    ) -> Result<()> {
        let [mut a, mut b] = resolved(values);
        if a.ty.is_number() && b.ty.is_number() {
            [a, b] = self.balanced([a, b], span)?;
        } else if !a.ty.agrees_with(b.ty) {
            return span.error(format!("{} and {} cannot be compared", a.ty, b.ty));
        }
        if a.ty == Type::INTEGER {
            self.branch_if(relation, a.operand, b.operand, target);
        } else if relation.is_ordering() {
            let Some(service) = choose(&[Pure::RealCompare, Pure::DoubleCompare], a.ty) else {
                return span.error(format!("only = and ≠ can compare values of type {}", a.ty));
            };
            let order = self.apply(service, &[a, b], Type::INTEGER);
            self.branch_if(relation, order.operand, Operand::ZERO, target);
        } else {
            // Every number has one form, so any two values are equal if their words are.
            let past = self.label();
            let unequal = if relation == Relation::Equal {
                past
            } else {
                target
            };
            let last = a.ty.words() - 1;
            for word in 0..last {
                self.branch_if(
                    Relation::NotEqual,
                    a.operand.plus(word),
                    b.operand.plus(word),
                    unequal,
                );
            }
            self.branch_if(relation, a.operand.plus(last), b.operand.plus(last), target);
            self.ops.push(Op::Label(past));
        }
        Ok(())
    }
}
