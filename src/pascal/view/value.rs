//! A value in guest memory, read by its type.

use std::ops::Range;
use std::rc::Rc;

use twinvm_pcode::MAX_SET_SIZE;
use twinvm_pcode::layout::{FRESH, NIL};
use twinvm_runtime::debuggee::{Atom, Object, Parts, Reading, Selected, Selector, Variable};
use twinvm_runtime::{Addr, Debuggee};

use crate::pascal::types::{Base, Form, Ordinal, STRING_HEADER, Type, TypeId, Types};

/// What stands for storage that the program has not written.
const UNSET: &str = "<unset>";

#[derive(Clone)]
pub(super) struct Value {
    pub(super) types: Rc<Types>,
    pub(super) ty: TypeId,
    pub(super) home: Home,
}

#[derive(Clone, Copy)]
pub(super) enum Home {
    /// `is_constant` marks a `const` parameter and its parts.
    Memory { at: Addr, is_constant: bool },
    /// An ordinal constant.
    Literal(i32),
}

/// A name that has no value to show, and why.
pub(super) struct Unavailable(pub(super) &'static str);

impl Object for Unavailable {
    fn read(&self, _: &dyn Debuggee) -> Result<Reading, String> {
        Err(self.0.to_owned())
    }
}

/// The parts of a string variable.
pub(super) struct StringParts {
    pub(super) text: Addr,
    /// `None` if it only describes a text that lies elsewhere, or has not been told.
    pub(super) capacity: Option<u32>,
    /// `None` if it holds no string.
    pub(super) length: Option<u32>,
}

impl Value {
    pub(super) fn new(types: &Rc<Types>, ty: TypeId, home: Home) -> Self {
        Value {
            types: types.clone(),
            ty,
            home,
        }
    }

    pub(super) fn of_type(&self) -> &Type {
        &self.types[self.ty]
    }

    pub(super) fn type_name(&self) -> String {
        self.types.describe(self.ty)
    }

    pub(super) fn address(&self) -> Addr {
        match self.home {
            Home::Memory { at, .. } => at,
            Home::Literal(_) => Addr(NIL as u32),
        }
    }

    fn is_constant(&self) -> bool {
        !matches!(
            self.home,
            Home::Memory {
                is_constant: false,
                ..
            }
        )
    }

    /// A part of it.
    pub(super) fn inner(&self, ty: TypeId, at: Addr) -> Value {
        Value::new(
            &self.types,
            ty,
            Home::Memory {
                at,
                is_constant: self.is_constant(),
            },
        )
    }

    pub(super) fn bytes<'m>(&self, machine: &'m dyn Debuggee) -> Result<&'m [u8], String> {
        bytes_at(machine, self.address(), self.of_type().size)
    }

    /// The number in an ordinal or a pointer.
    pub(super) fn number(&self, machine: &dyn Debuggee) -> Result<i32, String> {
        if let Home::Literal(value) = self.home {
            return Ok(value);
        }
        Ok(match *self.bytes(machine)? {
            [byte] => byte.into(),
            [low, high] => i16::from_le_bytes([low, high]).into(),
            ref word => word.try_into().map_or(0, i32::from_le_bytes),
        })
    }

    pub(super) fn is_fresh(&self, machine: &dyn Debuggee) -> bool {
        self.bytes(machine)
            .is_ok_and(|bytes| !bytes.is_empty() && bytes.iter().all(|&byte| byte == FRESH))
    }

    pub(super) fn string(
        &self,
        machine: &dyn Debuggee,
        declared: Option<u32>,
    ) -> Result<StringParts, String> {
        let half = |offset| {
            bytes_at(machine, self.address() + offset, 2)
                .map(|half| i16::from_le_bytes([half[0], half[1]]))
        };
        let (stored, body) = (half(0)?, self.address() + STRING_HEADER);
        let length = u32::try_from(half(2)?).ok();
        if stored == -1 && (declared.is_none() || self.is_constant()) {
            let text = self.inner(Types::POINTER, body).number(machine)?;
            return Ok(StringParts {
                text: Addr(text as u32),
                capacity: None,
                length,
            });
        }
        let capacity = declared.or(stored.try_into().ok());
        Ok(StringParts {
            text: body,
            capacity,
            length: length.filter(|&length| Some(length) <= capacity),
        })
    }

    /// Whether it is an array of characters that counts as a string.
    pub(super) fn is_text(&self) -> bool {
        matches!(&self.of_type().form, Form::Array { index, element: Types::CHAR } if matches!(index.base, Base::Integer | Base::Unknown))
    }

    /// Its own text, if the debugger's for the atom will not do, and the atom.
    fn contents(&self, machine: &dyn Debuggee) -> Result<(String, Option<Atom>), String> {
        let plainly = |atom| (String::new(), Some(atom));
        Ok(match &self.of_type().form {
            Form::Ordinal(Ordinal { base, .. }) => match (base, self.number(machine)?) {
                (Base::Char, code) => plainly(Atom::Text(vec![code as u8])),
                (Base::Boolean, truth @ 0..=1) => plainly(Atom::Boolean(truth == 1)),
                (_, number) => (base.spell(number), Some(Atom::Integer(number.into()))),
            },
            Form::Real => plainly(Atom::Real(
                self.bytes(machine)?
                    .try_into()
                    .map_or(0.0, f64::from_le_bytes),
            )),
            Form::Pointer(_) => {
                let at = Some(self.number(machine)?).filter(|&at| at != NIL);
                plainly(Atom::Reference(at.map(|at| Addr(at as u32))))
            }
            &Form::String { capacity } => match self.string(machine, capacity)? {
                StringParts { length: None, .. } => (UNSET.to_owned(), None),
                StringParts {
                    length: Some(0), ..
                } => plainly(Atom::Text(Vec::new())),
                StringParts {
                    length: Some(length),
                    text,
                    ..
                } => plainly(Atom::Text(bytes_at(machine, text, length)?.to_vec())),
            },
            Form::Set(Ordinal { base, .. }) => {
                let size = self.of_type().size.min(MAX_SET_SIZE.into());
                let bytes = bytes_at(machine, self.address(), size)?;
                let is_member =
                    |&member: &i64| bytes[member as usize / 8] & 0x80 >> (member % 8) != 0;
                let members: Vec<_> = (0..bytes.len() as i64 * 8).filter(is_member).collect();
                (spell_set(base, &members), Some(Atom::Set(members)))
            }
            Form::Array { .. } if self.is_text() => {
                plainly(Atom::Text(self.bytes(machine)?.to_vec()))
            }
            Form::Array { .. } | Form::Record(_) => {
                self.bytes(machine).map(|_| (String::new(), None))?
            }
            Form::File(_) => ("<file>".to_owned(), None),
            Form::Unknown => return Err("its place or its layout is not known".to_owned()),
        })
    }
}

impl Object for Value {
    fn read(&self, machine: &dyn Debuggee) -> Result<Reading, String> {
        let (mut text, atom) = self.contents(machine)?;
        let Type { form, size, .. } = self.of_type();
        // The pattern of fresh storage is an ordinary value of a short type that includes it.
        let is_ordinary = matches!(form, Form::Ordinal(range) if *size < 4 && range.contains(self.number(machine)?.into()));
        if atom.is_some() && !is_ordinary && self.is_fresh(machine) {
            text = UNSET.to_owned();
        }
        let parts = match form {
            Form::Array { index, .. } if !self.is_text() => Parts::Elements(index.count() as usize),
            Form::Record(fields) => {
                Parts::Fields(self.fields(machine, fields, self.address(), false).len())
            }
            Form::Pointer(_) if self.target(machine).is_ok() => Parts::Target,
            _ => Parts::None,
        };
        Ok(Reading {
            type_name: self.type_name(),
            text,
            atom,
            parts,
        })
    }

    fn parts(&self, machine: &dyn Debuggee, range: Range<usize>) -> Vec<Variable> {
        let all = match &self.of_type().form {
            Form::Array { index, element } => {
                let part = |position: usize| {
                    let name = format!(
                        "[{}]",
                        index.base.spell(index.low.wrapping_add(position as i32))
                    );
                    Variable::new(
                        name,
                        self.inner(
                            *element,
                            self.address() + position as u32 * self.types[*element].stride(),
                        ),
                    )
                };
                return (range.start..range.end.min(index.count() as usize))
                    .map(part)
                    .collect();
            }
            Form::Record(fields) => {
                let fields = self
                    .fields(machine, fields, self.address(), false)
                    .into_iter();
                fields
                    .map(|(field, at)| Variable::new(field.name, self.inner(field.ty, at)))
                    .collect()
            }
            _ => Vec::from_iter(
                self.target(machine)
                    .map(|target| Variable::new("^", target)),
            ),
        };
        all.into_iter().take(range.end).skip(range.start).collect()
    }

    fn select(&self, machine: &dyn Debuggee, selector: Selector<'_>) -> Selected {
        /// More fields after `with` than any program nests.
        const OPEN_FIELDS: u32 = 100;

        if !self.of_type().is_known() {
            self.contents(machine)?;
        }
        let part = match selector {
            Selector::Field(name) => self
                .field(machine, name, &mut { OPEN_FIELDS })
                .ok_or_else(|| selector.refusal(&self.type_name())),
            Selector::Subscripts(subscripts) => subscripts
                .iter()
                .try_fold(self.clone(), |array, subscript| {
                    array.element(machine, &**subscript)
                }),
            Selector::Target => self.target(machine),
        };
        Ok(Rc::new(part?))
    }

    fn assign(&self, machine: &mut dyn Debuggee, value: &dyn Object) -> Result<(), String> {
        if self.is_constant() {
            return Err("it is a constant".to_owned());
        }
        self.store(machine, value)
    }

    fn storage(&self) -> Option<Range<Addr>> {
        let is_elsewhere = |capacity: Option<u32>| capacity.is_none() || self.is_constant();
        match (&self.of_type().form, self.home) {
            (&Form::String { capacity }, _) if is_elsewhere(capacity) => None,
            (Form::Unknown, _) | (_, Home::Literal(_)) => None,
            (_, Home::Memory { at, .. }) => Some(at..Addr(at.0.checked_add(self.of_type().size)?)),
        }
    }
}

fn bytes_at(machine: &dyn Debuggee, at: Addr, len: u32) -> Result<&[u8], String> {
    let bytes = machine.memory().bytes(at, len);
    bytes.map_err(|_| format!("it would lie at {:#x}, outside the program's memory", at.0))
}

/// A set's constructor, with a range for three or more in a row.
fn spell_set(base: &Base, members: &[i64]) -> String {
    let spell = |member: &i64| base.spell(*member as i32);
    let runs = members
        .chunk_by(|one, next| one + 1 == *next)
        .map(|run| match run {
            [first, _, .., last] => format!("{}..{}", spell(first), spell(last)),
            _ => run.iter().map(spell).collect::<Vec<_>>().join(", "),
        });
    format!("[{}]", runs.collect::<Vec<_>>().join(", "))
}
