//! The commands that show the machine's storage, and the program's text.

use twinvm_runtime::{Addr, Value};

use super::operand::{byte_count, place};
use super::{Dialogue, ROWS, Reply, lines};
use crate::listing::{instruction_row, numbered, source_row};
use crate::machine_view::{Word, signed};
use crate::style::{MARGIN, VALUE, paint};
use crate::{Level, Place, Refusal};

/// Lines or instructions shown on each side of a place.
const CONTEXT: u32 = 5;
/// Bytes that `memory` shows unless told.
const USUAL_BYTES: u32 = 64;
const BYTES_PER_ROW: usize = 16;

fn characters(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|&byte| {
            if matches!(byte, b' '..=b'~') {
                byte.into()
            } else {
                '.'
            }
        })
        .collect()
}

/// One word, read in each way that it might be meant.
fn word_row(at: Addr, word: &[u8]) -> String {
    let hex: String = word
        .iter()
        .rev()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    let width = word.len() * 5 / 2 + 1;
    let number = paint(
        VALUE,
        format!("{:>width$}", signed(word).unwrap_or_default()),
    );
    format!(
        "{}  {number}  0x{hex}  '{}'",
        paint(MARGIN, format!("{:#010x}", at.0)),
        characters(word)
    )
}

fn marked(row: String, is_current: bool) -> String {
    format!("{}{row}", if is_current { "=>" } else { "  " })
}

impl Dialogue<'_> {
    /// A frame's words by their offsets, if it has any.
    pub(super) fn frame_storage(&self, index: usize) -> Result<Vec<String>, Refusal> {
        let (machine, mut rows) = (self.machine(), Vec::new());
        let Some(extent) = machine.frame_memory(index) else {
            return Ok(rows);
        };
        let size = machine.word_bytes() as usize;
        let bytes = self.read(extent.start, extent.end.0.saturating_sub(extent.start.0))?;
        let words: Vec<_> = bytes.chunks(size).collect();
        // Most of a frame is unused or part of an array, so a run of equal words gets one row.
        let mut offset = 0;
        for run in words.chunk_by(|one, other| one == other) {
            let at = extent.start.offset(offset as i32);
            if rows.len() == ROWS {
                rows.push(format!(
                    "... {} more bytes; see `memory {:#x}`",
                    bytes.len() - offset,
                    at.0
                ));
                break;
            }
            let repeats = if run.len() > 1 {
                format!("  ({} times)", run.len())
            } else {
                String::new()
            };
            rows.push(format!(
                "{:>8}  {}{repeats}",
                format!("+{offset}"),
                word_row(at, run[0])
            ));
            offset += run.len() * size;
        }
        Ok(rows)
    }

    pub(super) fn registers(&self) -> String {
        lines(
            self.machine()
                .registers()
                .into_iter()
                .map(|(name, value)| value_row(name, value)),
        )
    }

    pub(super) fn stack(&self, limit: usize) -> String {
        let values = self.machine().stack(limit);
        if values.is_empty() {
            return "the stack is empty".to_owned();
        }
        let name = |depth| {
            if depth == 0 {
                "top".to_owned()
            } else {
                format!("{depth}")
            }
        };
        lines(
            values
                .into_iter()
                .enumerate()
                .map(|(depth, value)| value_row(&name(depth), value)),
        )
    }

    pub(super) fn word_at(&self, at: Addr) -> Reply {
        let row = word_row(at, self.read(at, self.machine().word_bytes())?);
        // Integers and fresh storage read as reals with absurd exponents.
        let real = self.machine().memory().load::<f64>(at).ok();
        Ok(
            match real.filter(|real| (1e-30..1e30).contains(&real.abs())) {
                Some(real) => format!("{row}  as a real: {real:?}"),
                None => row,
            },
        )
    }

    /// Shows as much of the stretch as lies in memory.
    pub(super) fn memory(&self, operands: &str) -> Reply {
        let (sum, count) = operands
            .split_once(char::is_whitespace)
            .unwrap_or((operands, ""));
        let (at, count) = (
            self.address(sum)?,
            byte_count(count.trim())?.unwrap_or(USUAL_BYTES),
        );
        let room = self.machine().memory().end().0.saturating_sub(at.0);
        let rows = self.read(at, count.min(room).max(1))?.chunks(BYTES_PER_ROW);
        Ok(lines(rows.zip((at.0..).step_by(BYTES_PER_ROW)).map(
            |(bytes, address)| {
                let hex: String = bytes.iter().map(|byte| format!("{byte:02x} ")).collect();
                let margin = paint(MARGIN, format!("{address:#010x}"));
                format!(
                    "{margin}  {hex:0$} {1}",
                    BYTES_PER_ROW * 3,
                    paint(VALUE, characters(bytes))
                )
            },
        )))
    }

    fn read(&self, at: Addr, bytes: u32) -> Result<&[u8], String> {
        Word { at, bytes }.contents(self.machine())
    }

    pub(super) fn list(&self, operand: &str) -> Reply {
        let (debugger, map) = (&self.debugger, self.debugger.map());
        let current = debugger
            .frames(self.frame + 1)
            .pop()
            .map(|frame| frame.location);
        let current = current
            .map(|location| (location.file, location.line))
            .unwrap_or_default();
        let (file, centre) = match place(operand) {
            Place::Here => current.clone(),
            Place::Line {
                file: Some(name),
                number,
            } => (debugger.file_named(&name)?.to_owned(), number),
            Place::Line { file: None, number } => {
                let mut files = debugger.likely_files();
                if debugger.level() == Level::Machine || self.frame > 0 {
                    files.insert(0, current.0.clone());
                }
                let reaching = files
                    .iter()
                    .find(|file| map.text_in(file, number).is_some());
                (reaching.unwrap_or(&files[0]).clone(), number)
            }
            place => {
                let (_, location) = debugger.locate(&place)?;
                (location.file, location.line)
            }
        };
        let numbers = centre.saturating_sub(CONTEXT)..=centre.saturating_add(CONTEXT);
        let text = lines(numbers.filter_map(|number| {
            let row = numbered(number, Some(map.text_in(&file, number)?));
            Some(marked(row, (&file, number) == (&current.0, current.1)))
        }));
        match text.is_empty() {
            true if file.is_empty() => Err("that is on no line of the program yet".into()),
            true => Err(format!("line {centre} of {file} is not at hand; try `disasm`").into()),
            false => Ok(text),
        }
    }

    pub(super) fn disassemble(&self, operand: &str) -> Reply {
        let (machine, map) = (self.machine(), self.debugger.map());
        let centre = self.debugger.instruction_at(&place(operand))?;
        let mut rows = Vec::new();
        for at in map
            .positions()
            .filter(|at| at.0.abs_diff(centre.0) <= CONTEXT)
        {
            if map.starts_line(at) && !map.is_assembly(map.line(at)) {
                rows.push(marked(source_row(map, map.line(at)), false));
            }
            rows.push(marked(
                instruction_row(machine.listing(), map, at),
                at == machine.position(),
            ));
        }
        Ok(lines(rows))
    }
}

pub(super) fn value_row(name: &str, value: Value) -> String {
    format!("{name:>8}  {}", paint(VALUE, value))
}
