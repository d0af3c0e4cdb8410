//! The few built-in functions of each language that a condition needs. None has an effect.

use twinvm_runtime::Relation;
use twinvm_runtime::debuggee::Atom;
use twinvm_runtime::debuggee::Notation::{Pascal, Snobol, Spl};

use super::Arithmetic;
use super::operators::{Rules, holds};
use crate::Refusal;

fn relation(name: &str) -> Option<Relation> {
    let names = ["lt", "eq", "le", "gt", "ne", "ge"];
    let position = names.iter().position(|known| *known == name)?;
    Some(Relation::ALL[position])
}

impl Rules {
    /// The value of a function whose name is in lower case; `None` if there is none for so many
    /// arguments.
    pub(super) fn call(self, name: &str, arguments: &[Atom]) -> Result<Option<Atom>, Refusal> {
        // In SNOBOL4 an argument that is left out is the null string.
        let null = Atom::Text(Vec::new());
        let (first, second) = match arguments {
            [first] => (first, &null),
            [first, second] if self.0 == Snobol => (first, second),
            _ => return Ok(None),
        };
        if self.0 == Snobol {
            if let Some(relation) = relation(name) {
                let order = self.order_of_numbers(first, second)?;
                return self.truth(holds(relation, order)).map(Some);
            }
            if let Some(relation) = name.strip_prefix('l').and_then(relation) {
                let holds = relation.holds(self.text(first)?, self.text(second)?);
                return self.truth(holds).map(Some);
            }
        }
        Ok(Some(match (name, self.0) {
            ("ident", Snobol) => self.truth(first == second)?,
            ("differ", Snobol) => self.truth(first != second)?,
            ("integer", Snobol) => self.truth(self.integer(first).is_ok())?,
            ("remdr", Snobol) => self.arithmetic(Arithmetic::Remainder, first, second)?,
            ("size", Snobol) | ("length", Pascal | Spl { .. }) => {
                Atom::Integer(self.text(first)?.len() as i64)
            }
            ("char", Snobol) | ("chr", Pascal) => match self.integer(first)?.try_into() {
                Ok(code) => Atom::Text(vec![code]),
                Err(_) => self.refuse(first, "the code of a character")?,
            },
            ("ord", Pascal) => Atom::Integer(self.ordinal(first)?),
            ("odd", Pascal) => self.truth(self.integer(first)? % 2 != 0)?,
            ("sqr", Pascal) => self.arithmetic(Arithmetic::Multiply, first, first)?,
            ("trunc", Pascal) | ("fix", Spl { .. }) => self.fit(self.real(first)? as i128)?,
            ("round", Pascal) | ("entier", Spl { .. }) => {
                self.fit(self.real(first)?.round() as i128)?
            }
            ("float", Spl { .. }) => Atom::Real(self.real(first)?),
            ("abs", Pascal) => match self.number(first)? {
                Atom::Integer(integer) => self.fit(i128::from(integer).abs())?,
                real => Atom::Real(self.real(&real)?.abs()),
            },
            _ => return Ok(None),
        }))
    }
}
