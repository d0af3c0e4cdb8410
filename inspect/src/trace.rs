//! Shows each instruction as it runs, with what it changed, or each statement and call.

use std::collections::HashMap;
use std::fmt::Write;

use anstyle::Style;
use twinvm_runtime::debuggee::{Event, Scope, Statements, View};
use twinvm_runtime::{CodePos, Debuggee, FileId, Listing, Outcome, Value};

use crate::SourceMap;
use crate::listing::{instruction_row, numbered, source_row};
use crate::source_map::{ProcedureId, SourceLine, describe};
use crate::style::{HEADING, VALUE, paint, shown};
use crate::values::arguments;

/// The column at which an instruction's effects start.
const EFFECT_COLUMN: usize = 56;

/// How many stack values are compared to tell whether an instruction changed the stack.
const STACK_COMPARED: usize = 8;

/// All that may be shown of an instruction before its effects, prepared when it first runs.
#[derive(Debug)]
struct Rows {
    procedure: String,
    /// Empty where the instruction is its own source.
    source: String,
    /// Padded to [`EFFECT_COLUMN`].
    instruction: String,
}

impl Rows {
    fn new(listing: &dyn Listing, map: &SourceMap, at: CodePos, coloured: bool) -> Self {
        let line = map.line(at);
        let has_source = line.number != 0 && !map.is_assembly(line);
        let source = has_source.then(|| source_row(map, line) + "\n");
        let row = instruction_row(listing, map, at);
        let padding = EFFECT_COLUMN.saturating_sub(shown(row.clone(), false).chars().count());
        Self {
            procedure: shown(paint(HEADING, describe(&map.location(at))) + "\n", coloured),
            source: shown(source.unwrap_or_default(), coloured),
            instruction: shown(row + &" ".repeat(padding), coloured),
        }
    }
}

/// Writes a trace to the guest's standard error, which keeps it in order with the guest's output.
#[derive(Debug)]
pub struct Tracer<'a> {
    map: &'a SourceMap,
    coloured: bool,
    rows: HashMap<CodePos, Rows>,
    /// Those of the last instruction.
    procedure: Option<ProcedureId>,
    line: Option<SourceLine>,
    /// The depth of calls and the file of the last statement, unless a call has been made since.
    context: Option<(usize, String)>,
}

impl<'a> Tracer<'a> {
    /// A tracer for the program that `map` describes.
    pub fn new(map: &'a SourceMap, coloured: bool) -> Self {
        Self {
            map,
            coloured,
            rows: HashMap::new(),
            procedure: None,
            line: None,
            context: None,
        }
    }

    /// Runs and shows one instruction.
    pub(crate) fn step(&mut self, machine: &mut dyn Debuggee) -> Option<Outcome> {
        let mut text = self.introduce(machine.listing(), machine.position());
        let (registers, stack) = (machine.registers(), machine.stack(STACK_COMPARED));
        let outcome = machine.step();
        if outcome.is_none() {
            let style = if self.coloured { VALUE } else { Style::new() };
            for (name, value) in effects(machine, &registers, &stack) {
                write!(text, " {style}{name}={value}{style:#}").ok();
            }
        }
        outcome.or(write_row(machine, &text).err())
    }

    /// Shows a statement that is about to run, after its function if that is new.
    pub(crate) fn note(
        &mut self,
        event: &Event,
        machine: &mut dyn Debuggee,
        view: &dyn View,
        statements: &dyn Statements,
    ) -> Result<(), Outcome> {
        let location = match event {
            Event::Statement(_) => statements.frames(machine, 1).pop(),
            Event::Call(_) => self.context.take().and(None),
            Event::Return(_) | Event::Error(_) => None,
        };
        let Some(location) = location else {
            return Ok(());
        };
        let mut text = String::new();
        let context = Some((statements.depth(machine), location.file.clone()));
        if self.context != context {
            let given = view.variables(machine, 0, Scope::Arguments);
            let given = arguments(machine, &given, view.notation());
            text = paint(HEADING, describe(&location)) + &given + "\n";
        }
        self.context = context;
        text += &numbered(
            location.line,
            self.map.text_in(&location.file, location.line),
        );
        write_row(machine, &shown(text, self.coloured))
    }

    /// The instruction, after its procedure and its source line if they are new.
    fn introduce(&mut self, listing: &dyn Listing, at: CodePos) -> String {
        let Self { map, coloured, .. } = *self;
        let rows = self
            .rows
            .entry(at)
            .or_insert_with(|| Rows::new(listing, map, at, coloured));
        let (procedure, line) = (Some(map.procedure(at)), Some(map.line(at)));
        let mut text = String::with_capacity(4 * EFFECT_COLUMN);
        if self.procedure != procedure {
            text += &rows.procedure;
        }
        if self.line != line || map.starts_line(at) {
            text += &rows.source;
        }
        (self.procedure, self.line) = (procedure, line);
        text + &rows.instruction
    }
}

fn write_row(machine: &mut dyn Debuggee, text: &str) -> Result<(), Outcome> {
    let files = &mut machine.system_mut().files;
    let written = files.write_line(FileId::STDERR, text.trim_end().as_bytes());
    written.map_err(|error| Outcome::HostFailure(error.to_string()))
}

/// The registers that differ from these, and the top of the stack if that does.
fn effects(
    machine: &dyn Debuggee,
    registers: &[(&str, Value)],
    stack: &[Value],
) -> Vec<(&'static str, Value)> {
    let mut changed = machine.registers();
    changed.retain(|register| !registers.contains(register));
    let stack_now = machine.stack(STACK_COMPARED);
    changed.extend(
        stack_now
            .first()
            .filter(|_| stack_now != stack)
            .map(|&top| ("top", top)),
    );
    changed
}
