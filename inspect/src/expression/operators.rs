//! What the operators do to atoms, by the rules of each language.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use twinvm_runtime::Relation;
use twinvm_runtime::debuggee::{Atom, Notation};
use twinvm_runtime::os::maths;

use super::{Arithmetic, Binary, Bitwise};
use crate::Refusal;
use crate::values::written;

/// Bits in SPL's word.
const SPL_BITS: u32 = 24;

/// The rules of one notation.
#[derive(Clone, Copy)]
pub(super) struct Rules(pub(super) Notation);

type Answer<T = Atom> = Result<T, Refusal>;

impl Rules {
    pub(super) fn refuse<T>(self, atom: &Atom, wanted: &str) -> Answer<T> {
        Err(format!("{} is not {wanted}", written(atom, self.0)).into())
    }

    /// A truth value as the language has it. In SNOBOL4, what is not true fails.
    pub(super) fn truth(self, holds: bool) -> Answer {
        match self.0 {
            Notation::Snobol if !holds => Err(Refusal::Failure),
            Notation::Spl { .. } => Ok(Atom::Integer(holds.into())),
            _ => Ok(Atom::Boolean(holds)),
        }
    }

    /// An integer or a real.
    pub(super) fn number(self, atom: &Atom) -> Answer {
        match (atom, self.0) {
            (Atom::Integer(_) | Atom::Real(_), _) => Ok(atom.clone()),
            (Atom::Boolean(_), Notation::Snobol) => Ok(Atom::Integer(0)),
            (Atom::Text(text), Notation::Snobol) => {
                let text = String::from_utf8_lossy(text.trim_ascii());
                let real = || text.parse().ok().filter(|real: &f64| real.is_finite());
                match text.parse().ok().or(text.is_empty().then_some(0)) {
                    Some(integer) => Ok(Atom::Integer(integer)),
                    None => {
                        real().map_or_else(|| self.refuse(atom, "a number"), |r| Ok(Atom::Real(r)))
                    }
                }
            }
            _ => self.refuse(atom, "a number"),
        }
    }

    pub(super) fn integer(self, atom: &Atom) -> Answer<i64> {
        match self.number(atom)? {
            Atom::Integer(integer) => Ok(integer),
            _ => self.refuse(atom, "an integer"),
        }
    }

    pub(super) fn real(self, atom: &Atom) -> Answer<f64> {
        match self.number(atom)? {
            Atom::Real(real) => Ok(real),
            integer => Ok(self.integer(&integer)? as f64),
        }
    }

    pub(super) fn ordinal(self, atom: &Atom) -> Answer<i64> {
        match atom {
            Atom::Integer(integer) => Ok(*integer),
            Atom::Boolean(truth) => Ok((*truth).into()),
            Atom::Text(text) if text.len() == 1 => Ok(text[0].into()),
            _ => self.refuse(atom, "an ordinal value"),
        }
    }

    pub(super) fn text(self, atom: &Atom) -> Answer<Vec<u8>> {
        match (atom, self.0) {
            (Atom::Text(text), _) => Ok(text.clone()),
            (Atom::Boolean(_), Notation::Snobol) => Ok(Vec::new()),
            (Atom::Integer(_) | Atom::Real(_), Notation::Snobol) => {
                Ok(written(atom, self.0).into_bytes())
            }
            _ => self.refuse(atom, "a string"),
        }
    }

    /// The result of integer arithmetic, which wraps where the language's does.
    pub(super) fn fit(self, exact: i128) -> Answer {
        let wrapped = exact as i64;
        Ok(Atom::Integer(match self.0 {
            Notation::Spl { .. } => wrapped << (64 - SPL_BITS) >> (64 - SPL_BITS),
            Notation::Machine => wrapped,
            _ => (exact.try_into()).map_err(|_| "the result is too large".to_owned())?,
        }))
    }

    pub(super) fn binary(self, operator: Binary, left: &Atom, right: &Atom) -> Answer {
        match operator {
            Binary::Arithmetic(operator) => self.arithmetic(operator, left, right),
            Binary::Bitwise(operator) => self.bitwise(operator, left, right),
            Binary::Compare(relation) => self.truth(self.compare(relation, left, right)?),
            Binary::Concatenate => {
                let is_null = |atom| self.text(atom).is_ok_and(|text| text.is_empty());
                Ok(match (is_null(left), is_null(right)) {
                    (true, _) => right.clone(),
                    (_, true) => left.clone(),
                    _ => Atom::Text([self.text(left)?, self.text(right)?].concat()),
                })
            }
            Binary::In => match right {
                Atom::Set(members) => self.truth(members.contains(&self.ordinal(left)?)),
                _ => self.refuse(right, "a set"),
            },
        }
    }

    pub(super) fn arithmetic(self, operator: Arithmetic, left: &Atom, right: &Atom) -> Answer {
        use Arithmetic::*;
        match (operator, left, right) {
            (Add | Subtract | Multiply, Atom::Set(left), Atom::Set(right)) => {
                let [left, right] = [left, right].map(|set| BTreeSet::from_iter(set.clone()));
                let result = match operator {
                    Add => &left | &right,
                    Subtract => &left - &right,
                    _ => &left & &right,
                };
                return Ok(Atom::Set(result.into_iter().collect()));
            }
            (Add, Atom::Text(left), Atom::Text(right)) if self.0 == Notation::Pascal => {
                return Ok(Atom::Text([&left[..], right].concat()));
            }
            _ => {}
        }
        let (left, right) = (self.number(left)?, self.number(right)?);
        if matches!(operator, Divide | DivideAsReals | Remainder) && self.real(&right)? == 0.0 {
            return Err("division by zero".to_owned().into());
        }
        if let (&Atom::Integer(a), &Atom::Integer(b)) = (&left, &right) {
            let (a, b) = (i128::from(a), i128::from(b));
            let exact = match operator {
                Add => Some(a + b),
                Subtract => Some(a - b),
                Multiply => Some(a * b),
                Divide => Some(a / b),
                Remainder => Some(a % b),
                Power => (b.try_into().ok()).and_then(|exponent| a.checked_pow(exponent)),
                DivideAsReals => None,
            };
            if let Some(exact) = exact {
                return self.fit(exact);
            }
        }
        let (a, b) = (self.real(&left)?, self.real(&right)?);
        Ok(Atom::Real(match operator {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide | DivideAsReals => a / b,
            Remainder => a % b,
            Power => maths::pow(a, b),
        }))
    }

    fn bitwise(self, operator: Bitwise, left: &Atom, right: &Atom) -> Answer {
        let bits = if matches!(self.0, Notation::Spl { .. }) {
            SPL_BITS
        } else {
            64
        };
        let (a, b) = (self.integer(left)?, self.integer(right)?);
        let unsigned = a.cast_unsigned() << (64 - bits) >> (64 - bits);
        let shift = |leftwards: bool| {
            let count = b.unsigned_abs().min(64) as u32;
            match leftwards == (b >= 0) {
                true => unsigned.unbounded_shl(count).cast_signed(),
                false => unsigned.unbounded_shr(count).cast_signed(),
            }
        };
        self.fit(i128::from(match operator {
            Bitwise::And => a & b,
            Bitwise::Or => a | b,
            Bitwise::Xor => a ^ b,
            Bitwise::ShiftLeft => shift(true),
            Bitwise::ShiftRight => shift(false),
        }))
    }

    pub(super) fn compare(self, relation: Relation, left: &Atom, right: &Atom) -> Answer<bool> {
        let order = match (left, right) {
            (Atom::Set(a), Atom::Set(b)) => {
                let [a, b] = [a, b].map(BTreeSet::from_iter);
                match (a.is_subset(&b), b.is_subset(&a)) {
                    (true, true) => Some(Ordering::Equal),
                    (true, false) => Some(Ordering::Less),
                    (false, true) => Some(Ordering::Greater),
                    (false, false) => None,
                }
            }
            (Atom::Boolean(a), Atom::Boolean(b)) => Some(a.cmp(b)),
            (Atom::Reference(a), Atom::Reference(b)) => (a == b).then_some(Ordering::Equal),
            (Atom::Text(a), Atom::Text(b)) if self.0 == Notation::Pascal => {
                let length = a.len().max(b.len());
                let padded = |text: &[u8]| [text, &vec![b' '; length - text.len()]].concat();
                Some(padded(a).cmp(&padded(b)))
            }
            (Atom::Text(a), Atom::Text(b)) => Some(a.cmp(b)),
            _ => match self.order_of_numbers(left, right) {
                // A variable of SNOBOL4 may hold anything, and what is no number equals none.
                Err(_) if self.0 == Notation::Snobol && !relation.is_ordering() => None,
                Err(_) => {
                    let [left, right] = [left, right].map(|atom| written(atom, self.0));
                    return Err(format!("{left} cannot be compared with {right}").into());
                }
                Ok(order) => order,
            },
        };
        Ok(holds(relation, order))
    }

    pub(super) fn order_of_numbers(self, left: &Atom, right: &Atom) -> Answer<Option<Ordering>> {
        Ok(match (self.number(left)?, self.number(right)?) {
            (Atom::Integer(a), Atom::Integer(b)) => Some(a.cmp(&b)),
            (a, b) => self.real(&a)?.partial_cmp(&self.real(&b)?),
        })
    }
}

/// Of two values that are in no order, it holds only that they differ.
pub(super) fn holds(relation: Relation, order: Option<Ordering>) -> bool {
    order.map_or(relation == Relation::NotEqual, |order| {
        relation.holds(order, Ordering::Equal)
    })
}
