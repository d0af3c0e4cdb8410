//! Values, and their parts.

use std::any::Any;
use std::ops::Range;
use std::rc::Rc;

use twinvm_runtime::debuggee::{Atom, Object, Parts, Reading, Selected, Selector, Variable};
use twinvm_runtime::{Addr, Debuggee, printable};

use super::image;
use crate::blocks::{Value, WORD};
use crate::spitbol::Anatomy;
use crate::spitbol::image::{Image, cell};
use crate::spitbol::values::{Array, Datum, Operand};

pub(super) const UNREADABLE: &str = "SPITBOL's memory cannot be read here";

/// A value, and what holds it.
pub(super) struct Item {
    pub names: Rc<Anatomy>,
    pub holder: Holder,
}

pub(super) enum Holder {
    /// A word of a variable, an array, a table, a record or the stack.
    Cell(u64),
    /// An entry that a table lacks.
    Absent { table: u64, key: Operand },
    /// The value is this block, and cannot be replaced.
    Nobody(u64),
}

impl Item {
    pub fn new(names: &Rc<Anatomy>, holder: Holder) -> Self {
        let names = names.clone();
        Item { names, holder }
    }

    fn at(&self, cell: u64) -> Self {
        Item::new(&self.names, Holder::Cell(cell))
    }

    /// The value's block, and what is in it.
    fn open<'a>(&self, image: Image<'a>) -> Result<(u64, Datum<'a>), String> {
        let block = match self.holder {
            _ if image.is_collecting() => None,
            Holder::Cell(at) => image.value_in(at),
            Holder::Absent { table, .. } => image.field(table, image.names.tbinv),
            Holder::Nobody(block) => Some(block),
        };
        let opened = block.and_then(|block| Some((block, image.datum(block)?)));
        opened.ok_or_else(|| UNREADABLE.to_owned())
    }

    fn element(
        &self,
        machine: &dyn Debuggee,
        array: &Array,
        subscripts: &[Rc<dyn Object>],
    ) -> Selected {
        let prototype = array.prototype();
        let rank = array.dimensions.len();
        if subscripts.len() != rank {
            let plural = if rank == 1 { "" } else { "s" };
            return Err(format!("array({prototype}) takes {rank} subscript{plural}"));
        }
        let numbers: Option<Vec<_>> = subscripts
            .iter()
            .map(|it| to_integer(machine, &**it))
            .collect();
        let numbers = numbers.ok_or("an array's subscript must be an integer")?;
        match array.element(&numbers) {
            Some(cell) => Ok(Rc::new(self.at(cell))),
            None => Err(format!(
                "{} is outside array({prototype})",
                bracketed(&numbers)
            )),
        }
    }
}

impl Object for Item {
    fn read(&self, machine: &dyn Debuggee) -> Result<Reading, String> {
        let image = image(&self.names, machine);
        let (block, datum) = self.open(image)?;
        let atom = match datum {
            Datum::Integer(integer) => Atom::Integer(integer),
            Datum::Real(real) => Atom::Real(real),
            Datum::String(text) => Atom::Text(text.to_vec()),
            _ => Atom::Reference(Some(Addr::from_word(block))),
        };
        let parts = match datum {
            Datum::Array(ref array) => Parts::Elements(array.count as usize),
            Datum::Table => Parts::Entries(image.filled_entries(block).count()),
            Datum::Record(definition) => Parts::Fields(image.fields(block, definition).count()),
            Datum::Name(Some(_)) => Parts::Target,
            _ => Parts::None,
        };
        Ok(Reading {
            type_name: image.type_name(&datum),
            text: image.title(block, &datum).unwrap_or_default(),
            atom: Some(atom),
            parts,
        })
    }

    fn parts(&self, machine: &dyn Debuggee, range: Range<usize>) -> Vec<Variable> {
        let image = image(&self.names, machine);
        let part = |(name, cell): (String, u64)| Variable::new(name, self.at(cell));
        let (skipped, most) = (range.start, range.len());
        match self.open(image) {
            Ok((_, Datum::Array(array))) => (range.start as u64..array.count)
                .take(most)
                .map(|index| {
                    part((
                        bracketed(&array.subscripts(index)),
                        cell(array.first, index),
                    ))
                })
                .collect(),
            Ok((table, Datum::Table)) => {
                let mut entries: Vec<_> = image.filled_entries(table).collect();
                // The collector keeps blocks in the order in which they were made.
                entries.sort_unstable();
                let entries = entries.into_iter().skip(skipped).take(most);
                entries
                    .map(|entry| part((image.subscript(entry), cell(entry, self.names.teval))))
                    .collect()
            }
            Ok((record, Datum::Record(definition))) => {
                let fields = image.fields(record, definition).skip(skipped).take(most);
                fields
                    .map(|(name, cell)| part((image.name(name), cell)))
                    .collect()
            }
            Ok((_, Datum::Name(Some(cell)))) if range.contains(&0) => {
                vec![part(("$".into(), cell))]
            }
            _ => Vec::new(),
        }
    }

    fn select(&self, machine: &dyn Debuggee, selector: Selector<'_>) -> Selected {
        let image = image(&self.names, machine);
        let (block, datum) = self.open(image)?;
        let refusal = || selector.refusal(&image.type_name(&datum));
        match (&datum, selector) {
            (Datum::Array(array), Selector::Subscripts(subscripts)) => {
                self.element(machine, array, subscripts)
            }
            (Datum::Table, Selector::Subscripts([subscript])) => {
                let key = to_operand(machine, &**subscript)?;
                let holder = match image
                    .find_entry(block, &key)
                    .ok_or("a table cannot have that key")?
                {
                    Ok(entry) => Holder::Cell(cell(entry, self.names.teval)),
                    Err(_) => Holder::Absent { table: block, key },
                };
                Ok(Rc::new(Item::new(&self.names, holder)))
            }
            (Datum::Table, Selector::Subscripts(_)) => {
                Err("a table takes one subscript".to_owned())
            }
            (&Datum::Record(definition), Selector::Field(name)) => {
                let wanted = image.symbol(name.as_bytes());
                let mut fields = image.fields(block, definition);
                let (_, cell) = fields
                    .find(|&(field, _)| Some(field) == wanted)
                    .ok_or_else(refusal)?;
                Ok(Rc::new(self.at(cell)))
            }
            (&Datum::Name(Some(cell)), Selector::Target) => Ok(Rc::new(self.at(cell))),
            _ => Err(refusal()),
        }
    }

    fn assign(&self, machine: &mut dyn Debuggee, value: &dyn Object) -> Result<(), String> {
        let value = to_operand(machine, value)?;
        self.store(machine.memory_mut(), &value)
    }
}

/// An operand, in the form in which SPITBOL compares and stores it.
fn to_operand(machine: &dyn Debuggee, operand: &dyn Object) -> Result<Operand, String> {
    let reading = operand.read(machine)?;
    match reading.atom {
        Some(Atom::Integer(integer)) => Ok(Operand::Integer(integer)),
        Some(Atom::Real(real)) if real.is_finite() => Ok(Operand::Real(real)),
        Some(Atom::Text(text)) => Ok(Operand::String(text)),
        Some(Atom::Reference(Some(block))) if (operand as &dyn Any).is::<Item>() => {
            Ok(Operand::Block(block.word()))
        }
        _ => Err("SNOBOL4 has no such value".to_owned()),
    }
}

/// An operand that is an integer, or spells one.
pub(super) fn to_integer(machine: &dyn Debuggee, operand: &dyn Object) -> Option<i64> {
    match operand.read(machine).ok()?.atom? {
        Atom::Integer(integer) => Some(integer),
        Atom::Real(real) => Some(real as i64),
        Atom::Text(text) => Value::String(text).to_integer(),
        _ => None,
    }
}

fn bracketed(subscripts: &[i64]) -> String {
    let subscripts: Vec<_> = subscripts.iter().map(i64::to_string).collect();
    format!("[{}]", subscripts.join(","))
}

impl<'a> Image<'a> {
    fn value_in(self, cell: u64) -> Option<u64> {
        self.word(self.untrapped(cell)?)
    }

    pub(super) fn holds_null(self, cell: u64) -> bool {
        self.value_in(cell).and_then(|block| self.datum(block)) == Some(Datum::String(b""))
    }

    /// The entries that are not null, which are those that SPITBOL's `convert` and `&dump` show.
    fn filled_entries(self, table: u64) -> impl Iterator<Item = u64> + 'a {
        let entries = self.entries(table);
        entries.filter(move |&entry| !self.holds_null(cell(entry, self.names.teval)))
    }

    /// What stands for a value that has no literal. The numbers are those that `&dump` shows.
    fn title(self, block: u64, datum: &Datum) -> Option<String> {
        let kind = || self.type_name(datum);
        let serial = || self.field(block, self.names.idval).unwrap_or(0);
        Some(match *datum {
            Datum::Integer(_) | Datum::Real(_) | Datum::String(_) => return None,
            Datum::Array(ref array) => format!("{}({}) #{}", kind(), array.prototype(), serial()),
            Datum::Table | Datum::Record(_) => format!("{} #{}", kind(), serial()),
            Datum::Name(Some(cell)) => {
                let variable = self.symbol_at(cell.wrapping_sub(self.names.vrval * WORD));
                variable.map_or_else(kind, |symbol| format!(".{}", self.name(symbol)))
            }
            Datum::Expression(Some(symbol)) => format!("*{}", self.name(symbol)),
            _ => kind(),
        })
    }

    /// An entry's key, in brackets.
    fn subscript(self, entry: u64) -> String {
        let block = self.field(entry, self.names.tesub).unwrap_or(0);
        match self.datum(block) {
            Some(Datum::Integer(integer)) => format!("[{integer}]"),
            Some(Datum::Real(real)) => format!("[{real:?}]"),
            Some(Datum::String(text)) if text.contains(&b'\'') => {
                format!("[\"{}\"]", printable(text))
            }
            Some(Datum::String(text)) => format!("['{}']", printable(text)),
            Some(datum) => format!("[{}]", self.title(block, &datum).unwrap_or_default()),
            None => "[?]".to_owned(),
        }
    }
}
