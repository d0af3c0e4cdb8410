//! A value of any of SPL's types, and the place that holds it.

mod assign;

use std::any::Any;
use std::ops::Range;
use std::rc::Rc;

use twinvm_runtime::debuggee::{Atom, Object, Parts, Reading, Selected, Selector, Variable};
use twinvm_runtime::{Addr, CodePos, Debuggee};
use twinvm_stdproc::spl::Dialect;
use twinvm_stdproc::spl::format::{Shape, Vector, WORD_BITS, Words, signed};
use twinvm_stdproc::spl::number::{self, Double, Format, Real};

use super::Compiled;
use super::words::{Core, WORD_BYTES, load};
use crate::ir::StorageId;
use crate::lower::FieldForm;
use crate::name::Name;
use crate::types::{Base, Mode, Type};

#[derive(Clone)]
pub enum Holder {
    Constant(Words),
    Memory(Addr),
    /// Part of a word.
    Bits(Addr, FieldForm),
    /// An array, or a row of one, that needs no descriptor.
    Rows(Rows),
    /// No statement uses the variable, so it has been given no place.
    Nowhere,
}

/// The first dimension of an array.
#[derive(Clone)]
pub struct Rows {
    first: Addr,
    lower: u32,
    count: u32,
    /// Words from one subscript to the next.
    stride: u32,
    next: Next,
}

/// What a subscript selects.
#[derive(Clone)]
enum Next {
    Element,
    Descriptor,
    Row(Shape),
}

impl Rows {
    pub fn of(shape: &Shape, first: Addr) -> Self {
        let row = Shape {
            extents: shape.extents[1..].to_vec(),
            ..*shape
        };
        Rows {
            first,
            lower: shape.lower,
            count: shape.extents[0],
            stride: row.words(),
            next: if row.extents.is_empty() {
                Next::Element
            } else {
                Next::Row(row)
            },
        }
    }
}

/// How a variable reads while its call is still being entered, at this position.
#[derive(Clone, Copy)]
pub struct Early {
    pub at: CodePos,
    /// The slot that holds an argument. Any other variable is zero.
    pub slot: Option<Addr>,
}

#[derive(Clone)]
pub struct Datum {
    compiled: Rc<Compiled>,
    core: Core,
    ty: Type,
    /// More than one only for a type that needs them, or for an array's element of UNKNOWN type.
    words: u32,
    holder: Holder,
    pub early: Option<Early>,
    /// The variable that it is, if the running code may have a copy of that.
    pub storage: Option<StorageId>,
}

pub fn subscript(machine: &dyn Debuggee, object: &dyn Object) -> Result<i64, String> {
    match object.read(machine)?.atom {
        Some(Atom::Integer(integer)) => Ok(integer),
        _ => Err("a subscript must be an INTEGER".to_owned()),
    }
}

fn real<F: Format>(dialect: Dialect, words: Words) -> (String, Option<Atom>) {
    let text =
        number::show::<F>(dialect.to_ieee(words)).unwrap_or_else(|_| "<no number>".to_owned());
    let atom = text.replace('D', "E").parse().ok().map(Atom::Real);
    (text, atom)
}

impl Datum {
    pub fn new(compiled: &Rc<Compiled>, core: Core, ty: Type, holder: Holder) -> Self {
        Self {
            compiled: compiled.clone(),
            core,
            ty,
            words: if ty == Type::UNKNOWN { 1 } else { ty.words() },
            holder,
            early: None,
            storage: None,
        }
    }

    /// The same, for an element whose size is not that of its type.
    pub fn with_words(self, words: u32) -> Self {
        Self { words, ..self }
    }

    pub fn of(object: &dyn Object) -> Option<&Self> {
        (object as &dyn Any).downcast_ref()
    }

    fn part(&self, ty: Type, holder: Holder) -> Self {
        Self::new(&self.compiled, self.core, ty, holder)
    }

    fn early(&self, machine: &dyn Debuggee) -> Option<Early> {
        self.early.filter(|early| early.at == machine.position())
    }

    fn contents(&self, machine: &dyn Debuggee) -> Result<Words, String> {
        let at = match (self.early(machine).map(|early| early.slot), &self.holder) {
            (_, Holder::Constant(words)) => return Ok(*words),
            (Some(None), _) | (_, Holder::Rows(_)) => return Ok([0; 4]),
            (Some(Some(at)), _) | (None, &Holder::Memory(at)) => at,
            (None, Holder::Bits(at, form)) => return Ok([form.take(load(machine, *at)?), 0, 0, 0]),
            (None, Holder::Nowhere) => return Err("never used".to_owned()),
        };
        let mut words = [0; 4];
        for (index, word) in (0..self.words).zip(&mut words) {
            *word = load(machine, at + index * WORD_BYTES)?;
        }
        Ok(words)
    }

    /// What it can be subscripted into: an array's first dimension, or a large element's words.
    fn rows(&self, machine: &dyn Debuggee) -> Result<Option<Rows>, String> {
        let rows = |first, lower, count, stride, next| Rows {
            first,
            lower,
            count,
            stride,
            next,
        };
        Ok(match (&self.holder, self.ty.mode) {
            (Holder::Rows(rows), _) => Some(rows.clone()),
            (&Holder::Memory(at), _) if self.ty == Type::UNKNOWN && self.words > 1 => {
                Some(rows(at, 0, self.words, 1, Next::Element))
            }
            (_, Mode::Array(_)) => {
                let [flags, address, ..] = self.contents(machine)?;
                let word = |address| load(machine, self.core.locate(address));
                Vector::read(flags, address, word)?.map(
                    |Vector {
                         dimension,
                         first,
                         count,
                     }| {
                        let next = if dimension.marginal {
                            Next::Descriptor
                        } else {
                            Next::Element
                        };
                        rows(
                            self.core.locate(first),
                            dimension.lower,
                            count,
                            dimension.element,
                            next,
                        )
                    },
                )
            }
            _ => None,
        })
    }

    fn row(&self, rows: &Rows, offset: u32) -> Datum {
        let at = rows.first + offset.wrapping_mul(rows.stride).wrapping_mul(WORD_BYTES);
        let element = self.ty.base.yielded();
        match &rows.next {
            Next::Row(shape) => self.part(self.ty, Holder::Rows(Rows::of(shape, at))),
            Next::Descriptor => self.part(self.ty, Holder::Memory(at)),
            Next::Element if element != Type::UNKNOWN && element.words() == rows.stride => {
                self.part(element, Holder::Memory(at))
            }
            Next::Element => (self.part(Type::UNKNOWN, Holder::Memory(at))).with_words(rows.stride),
        }
    }

    /// A field within it, unless `field` is none.
    pub fn field(&self, machine: &dyn Debuggee, field: &Datum) -> Result<Option<Datum>, String> {
        if !matches!(field.ty.mode, Mode::Field { .. }) {
            return Ok(None);
        }
        let form = FieldForm::of(field.contents(machine)?[0]);
        let holder = match (&self.holder, self.early(machine)) {
            (Holder::Memory(at), None) => {
                let at = at.offset(form.displacement * WORD_BYTES as i32);
                if form.length == WORD_BITS {
                    Holder::Memory(at)
                } else {
                    Holder::Bits(at, form)
                }
            }
            _ => {
                let words = self.contents(machine)?;
                let word = usize::try_from(form.displacement)
                    .ok()
                    .and_then(|at| words.get(at));
                Holder::Constant([
                    form.take(*word.ok_or("the field lies outside the value")?),
                    0,
                    0,
                    0,
                ])
            }
        };
        Ok(Some(self.part(field.ty.base.yielded(), holder)))
    }

    fn scalar(&self, machine: &dyn Debuggee) -> Result<(String, Option<Atom>), String> {
        let (words, program) = (self.contents(machine)?, &self.compiled.program);
        let integer = Some(Atom::Integer(signed(words[0]).into()));
        let named = |name: Option<Name>| name.map_or("<no value>".to_owned(), |it| it.to_string());
        Ok(match (self.ty.mode, self.ty.base) {
            (Mode::Array(_), _) => ("<no storage>".to_owned(), None),
            (Mode::Function, _) => (
                named(
                    (program.functions.iter())
                        .find_map(|it| (it.number == words[0]).then_some(it.name)),
                ),
                integer,
            ),
            (Mode::Field { .. }, _) => (format!("{:o}B", words[0]), integer),
            (_, Base::Label) => {
                let label = program.label_values.get(&words[0]);
                (
                    named(label.and_then(|(_, label)| program.labels[label.0 as usize])),
                    None,
                )
            }
            (_, Base::Real) => real::<Real>(program.dialect, words),
            (_, Base::Double) => real::<Double>(program.dialect, words),
            (_, Base::Complex) => {
                let [(re, _), (im, _)] = [0, 2]
                    .map(|at| real::<Real>(program.dialect, [words[at], words[at + 1], 0, 0]));
                (
                    format!("{re}{}{im}I", if im.starts_with('-') { "" } else { "+" }),
                    None,
                )
            }
            (_, Base::String) => (
                String::new(),
                Some(Atom::Text(self.core.characters(
                    machine,
                    program.dialect,
                    words,
                )?)),
            ),
            (_, Base::Long | Base::LongLong) => {
                let words = words[..self.words as usize]
                    .iter()
                    .map(|word| format!("{word:o}B"));
                (format!("({})", Vec::from_iter(words).join(", ")), None)
            }
            _ => (String::new(), integer),
        })
    }
}

impl Object for Datum {
    fn read(&self, machine: &dyn Debuggee) -> Result<Reading, String> {
        let ((text, atom), parts) = match self.rows(machine)? {
            Some(rows) => ((String::new(), None), Parts::Elements(rows.count as usize)),
            None => (self.scalar(machine)?, Parts::None),
        };
        Ok(Reading {
            type_name: self.ty.to_string(),
            text,
            atom,
            parts,
        })
    }

    fn parts(&self, machine: &dyn Debuggee, range: Range<usize>) -> Vec<Variable> {
        let Ok(Some(rows)) = self.rows(machine) else {
            return Vec::new();
        };
        let offsets = (0..rows.count).skip(range.start).take(range.len());
        let part = |offset| {
            Variable::new(
                format!("[{}]", rows.lower + offset),
                self.row(&rows, offset),
            )
        };
        offsets.map(part).collect()
    }

    fn select(&self, machine: &dyn Debuggee, selector: Selector<'_>) -> Selected {
        let (Selector::Subscripts(subscripts), mut selected) = (selector, self.clone()) else {
            return Err(selector.refusal(&self.ty.to_string()));
        };
        for given in subscripts {
            let rows = selected
                .rows(machine)?
                .ok_or_else(|| match selected.ty.mode {
                    Mode::Array(_) => "the array has been given no storage".to_owned(),
                    _ => selector.refusal(&selected.ty.to_string()),
                })?;
            let (index, lower) = (subscript(machine, &**given)?, i64::from(rows.lower));
            let upper = lower + i64::from(rows.count) - 1;
            if !(lower..=upper).contains(&index) {
                return Err(format!("the subscript {index} is not in {lower}..{upper}"));
            }
            selected = selected.row(&rows, (index - lower) as u32);
        }
        Ok(Rc::new(selected))
    }

    fn assign(&self, machine: &mut dyn Debuggee, value: &dyn Object) -> Result<(), String> {
        self.set(machine, value)
    }

    fn storage(&self) -> Option<Range<Addr>> {
        let is_array = matches!(self.ty.mode, Mode::Array(_));
        let (at, words) = match &self.holder {
            _ if matches!(self.ty.base, Base::String | Base::Array) => return None,
            Holder::Rows(rows) => (rows.first, rows.count * rows.stride),
            Holder::Memory(at) if !is_array => (*at, self.words),
            Holder::Bits(at, _) => (*at, 1),
            Holder::Constant(_) => (self.core.0, 0),
            Holder::Memory(_) | Holder::Nowhere => return None,
        };
        Some(at..at + words * WORD_BYTES)
    }
}
