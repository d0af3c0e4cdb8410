//! Shows each instruction as it runs, with what it changed.

use twinvm_runtime::{Debuggee, FileId, Outcome, Value};

use crate::SourceMap;
use crate::listing::{instruction_row, source_row};
use crate::source_map::{ProcedureId, SourceLine};
use crate::style::{HEADING, VALUE, paint, shown};

/// The column at which an instruction's effects start.
const EFFECT_COLUMN: usize = 56;

/// How many stack values are compared to tell whether an instruction changed the stack.
const STACK_COMPARED: usize = 8;

/// Writes a trace to the guest's standard error, which keeps it in order with the guest's output.
#[derive(Debug)]
pub struct Tracer<'a> {
    map: &'a SourceMap,
    coloured: bool,
    procedure: Option<ProcedureId>,
    line: Option<SourceLine>,
}

impl<'a> Tracer<'a> {
    /// A tracer for the program that `map` describes.
    pub fn new(map: &'a SourceMap, coloured: bool) -> Self {
        Self {
            map,
            coloured,
            procedure: None,
            line: None,
        }
    }

    /// Runs and shows one instruction.
    pub(crate) fn step(&mut self, machine: &mut dyn Debuggee) -> Option<Outcome> {
        let mut text = self.headings(machine);
        let row = instruction_row(machine.listing(), self.map, machine.position());
        let (registers, stack) = (machine.registers(), machine.stack(STACK_COMPARED));
        let outcome = machine.step();

        text += &row;
        let effects = effects(machine, &registers, &stack);
        if outcome.is_none() && !effects.is_empty() {
            let padding = EFFECT_COLUMN.saturating_sub(shown(row, false).chars().count());
            text += &format!("{:padding$} {}", "", paint(VALUE, effects.join(" ")));
        }
        let files = &mut machine.system_mut().files;
        let written = files.write_line(FileId::STDERR, shown(text, self.coloured).as_bytes());
        outcome.or_else(|| {
            written
                .err()
                .map(|error| Outcome::HostFailure(error.to_string()))
        })
    }

    /// The procedure and source line, if they are not those of the last instruction.
    fn headings(&mut self, machine: &dyn Debuggee) -> String {
        let at = machine.position();
        let (procedure, line) = (self.map.procedure(at), self.map.line(at));
        let mut text = String::new();
        if self.procedure.replace(procedure) != Some(procedure) {
            text += &(paint(HEADING, self.map.describe(at)) + "\n");
        }
        let is_new = self.line.replace(line) != Some(line) || self.map.starts_line(at);
        if is_new && line.number != 0 && !self.map.is_assembly(line) {
            text += &(source_row(self.map, line) + "\n");
        }
        text
    }
}

fn effects(machine: &dyn Debuggee, registers: &[(&str, Value)], stack: &[Value]) -> Vec<String> {
    let changed = machine
        .registers()
        .into_iter()
        .filter(|register| !registers.contains(register));
    let stack_now = machine.stack(STACK_COMPARED);
    let top = stack_now
        .first()
        .filter(|_| stack_now != stack)
        .map(|&top| ("top", top));
    changed
        .chain(top)
        .map(|(name, value)| format!("{name}={value}"))
        .collect()
}
