//! The fields that `with` lets a statement name by themselves.

use std::ops::RangeInclusive;
use std::rc::Rc;

use twinvm_pcode::{ProcId, Program};
use twinvm_runtime::debuggee::{Object, Selector, Variable};
use twinvm_runtime::{Addr, Debuggee, Listing, Source};

use super::value::{Home, Unavailable, Value};
use crate::pascal::outline::With;
use crate::pascal::types::{TypeId, Types};

/// A record that is open on some lines.
pub(super) struct OpenRecord {
    lines: RangeInclusive<u32>,
    ty: TypeId,
    origin: Origin,
}

enum Origin {
    /// A variable and its fields.
    Path(Vec<String>),
    /// Its address was worked out on entry, and waits at this offset in the frame.
    Temporary(i32),
    Unknown,
}

/// The records that a procedure's `with` statements open, outer before inner.
pub(super) fn open_records(
    withs: &[With],
    source: &Source,
    types: &Types,
    program: &Program,
    id: ProcId,
) -> Vec<OpenRecord> {
    let procedure = program.procedure(id);
    let line_at = |offset| source.line_at(offset).map_or(0, |line| line.number);
    let lines = |with: &With| line_at(with.body.start)..=line_at(with.body.end - 1);
    // The compiler names the field where it loads such an address, which lies beyond the variables.
    let is_temporary = |offset| procedure.variables_end.is_some_and(|end| offset > end);
    let loads: Vec<_> = program
        .mentions(procedure)
        .filter(|&(at, var)| {
            var.level == procedure.level
                && is_temporary(var.offset)
                && program.instruction(at).starts_with("LOD A")
        })
        .filter_map(|(at, var)| Some((program.location(at).line, program.name_at(at)?, var.offset)))
        .collect();
    let temporary = |with: &With| {
        let has = |with: &With, line, name: &str| {
            lines(with).contains(line) && types.field(with.record, name).is_some()
        };
        let own = loads.iter().filter(|(line, name, _)| has(with, line, name));
        let mut sure = own.filter(|(line, name, _)| {
            withs.iter().filter(|other| has(other, line, name)).count() == 1
        });
        sure.next()
            .map_or(Origin::Unknown, |&(.., offset)| Origin::Temporary(offset))
    };
    let open = |with: &With| OpenRecord {
        // The heading's line is entered before the record is open.
        lines: lines(with).start() + 1..=*lines(with).end(),
        ty: with.record,
        origin: with
            .path
            .clone()
            .map_or_else(|| temporary(with), Origin::Path),
    };
    withs.iter().map(open).collect()
}

/// A place in a run, and what names mean there apart from `with`.
pub(super) struct Surroundings<'a> {
    pub(super) machine: &'a dyn Debuggee,
    pub(super) frame: usize,
    pub(super) line: u32,
    pub(super) types: &'a Rc<Types>,
    pub(super) declared: &'a dyn Fn(&str) -> Option<Variable>,
}

impl Surroundings<'_> {
    /// What a name means, given the records that the procedure opens.
    pub(super) fn lookup(&self, records: &[OpenRecord], name: &str) -> Option<Variable> {
        let has_field = |record: &OpenRecord| {
            record.lines.contains(&self.line) && self.types.field(record.ty, name).is_some()
        };
        let Some(innermost) = records.iter().rposition(has_field) else {
            return (self.declared)(name);
        };
        let field = self.record(&records[..innermost], &records[innermost]);
        let field =
            field.and_then(|record| record.select(self.machine, Selector::Field(name)).ok());
        let unknown = || {
            Rc::new(Unavailable(
                "it is not known which record `with` has opened; name the record",
            )) as _
        };
        Some(Variable {
            name: name.to_owned(),
            object: field.unwrap_or_else(unknown),
            frame: None,
        })
    }

    fn record(&self, outer: &[OpenRecord], record: &OpenRecord) -> Option<Rc<dyn Object>> {
        match &record.origin {
            Origin::Path(names) => {
                let root = self.lookup(outer, &names[0])?.object;
                names[1..].iter().try_fold(root, |whole, name| {
                    whole.select(self.machine, Selector::Field(name)).ok()
                })
            }
            &Origin::Temporary(offset) => {
                let cell = self.machine.frame_memory(self.frame)?.start.offset(offset);
                let at = Addr(self.machine.memory().load(cell).ok()?);
                Some(Rc::new(Value::new(
                    self.types,
                    record.ty,
                    Home::Memory {
                        at,
                        is_constant: false,
                    },
                )))
            }
            Origin::Unknown => None,
        }
    }
}
