//! The commands that show the machine's state.

use twinvm_runtime::{Addr, CodePos, Value, printable};

use super::operand::register;
use super::{Debugger, Reply};
use crate::listing::{instruction_row, source_row};
use crate::source_map::SourceLine;
use crate::style::{HEADING, MARGIN, VALUE, paint};

/// Lines or instructions shown on each side of a place.
const CONTEXT: u32 = 5;
/// Rows shown of a stack or a frame, unless a count is given.
pub(super) const ROWS: usize = 40;
const BYTES_PER_ROW: usize = 16;

/// Memory as a signed number if it has the size of one, otherwise as text.
pub(super) fn contents(bytes: &[u8]) -> String {
    match *bytes {
        [byte] => byte.to_string(),
        [a, b] => i16::from_le_bytes([a, b]).to_string(),
        [a, b, c, d] => i32::from_le_bytes([a, b, c, d]).to_string(),
        [a, b, c, d, e, f, g, h] => i64::from_le_bytes([a, b, c, d, e, f, g, h]).to_string(),
        _ => format!("'{}'", printable(bytes)),
    }
}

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
    let number = paint(VALUE, format!("{:>width$}", contents(word)));
    format!(
        "{}  {number}  0x{hex}  '{}'",
        paint(MARGIN, format!("{:#010x}", at.0)),
        characters(word)
    )
}

fn lines(rows: impl IntoIterator<Item = String>) -> String {
    rows.into_iter().collect::<Vec<_>>().join("\n")
}

fn marked(row: String, is_current: bool) -> String {
    format!("{}{row}", if is_current { "=>" } else { "  " })
}

impl Debugger<'_> {
    /// A position's procedure, source line and instruction.
    pub(super) fn position(&self, at: CodePos) -> String {
        let line = self.map.line(at);
        let mut rows = vec![paint(HEADING, self.map.describe(at))];
        let source = self.map.text(line).map(|_| source_row(self.map, line));
        let says_all = source.is_some() && self.map.is_assembly(line);
        rows.extend(source);
        if !says_all {
            rows.push(instruction_row(self.machine().listing(), self.map, at));
        }
        lines(rows)
    }

    pub(super) fn backtrace(&self, limit: usize) -> String {
        let frames = self.machine().frames();
        let row = |(index, &at)| format!("#{index:<3} {}", self.map.describe(at));
        let hidden = frames.len().saturating_sub(limit);
        let more = (hidden > 0).then(|| format!("... {hidden} more"));
        lines(frames.iter().enumerate().take(limit).map(row).chain(more))
    }

    pub(super) fn frame(&self, index: usize) -> Reply {
        let machine = self.machine();
        let frames = machine.frames();
        let at = frames
            .get(index)
            .ok_or(format!("the outermost frame is #{}", frames.len() - 1))?;
        let mut rows = vec![format!("#{index} {}", self.position(*at))];
        let Some(extent) = machine.frame_memory(index) else {
            return Ok(lines(rows));
        };

        let size = machine.word_bytes() as usize;
        let bytes = self.read(extent.start, extent.end.0.saturating_sub(extent.start.0))?;
        let words: Vec<_> = bytes.chunks(size).collect();
        // Most of a frame is unused or part of an array, so a run of equal words gets one row.
        let mut offset = 0;
        for run in words.chunk_by(|one, other| one == other) {
            let at = extent.start.offset(offset as i32);
            if rows.len() > ROWS {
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
        Ok(lines(rows))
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

    pub(super) fn print(&self, operand: &str) -> Reply {
        if let Some((name, value)) = register(self.machine(), operand) {
            return Ok(value_row(name, value));
        }
        let at = self.address(operand)?;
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
    pub(super) fn memory(&self, at: Addr, count: u32) -> Reply {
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

    pub(super) fn read(&self, at: Addr, count: u32) -> Result<&[u8], String> {
        let memory = self.machine().memory();
        memory.bytes(at, count).map_err(|_| {
            let (start, end) = (memory.start().0, memory.end().0);
            format!(
                "{count} bytes at {:#x} are not in memory, which is {start:#x} to {end:#x}",
                at.0
            )
        })
    }

    pub(super) fn list(&self, centre: SourceLine) -> Reply {
        let current = self.map.line(self.machine().position());
        let numbers = centre.number.saturating_sub(CONTEXT)..=centre.number.saturating_add(CONTEXT);
        let near = numbers.map(|number| SourceLine { number, ..centre });
        let at_hand = near.filter(|&line| self.map.text(line).is_some());
        let text = lines(at_hand.map(|line| marked(source_row(self.map, line), line == current)));
        if text.is_empty() {
            let file = self.map.file_name(centre);
            return Err(format!(
                "line {} of {file} is not at hand; try `disasm`",
                centre.number
            ));
        }
        Ok(text)
    }

    pub(super) fn disassemble(&self, centre: CodePos) -> String {
        let (machine, map) = (self.machine(), self.map);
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
        lines(rows)
    }
}

fn value_row(name: &str, value: Value) -> String {
    format!("{name:>8}  {}", paint(VALUE, value))
}
