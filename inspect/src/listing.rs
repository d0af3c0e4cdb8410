//! A program's instructions, interleaved with its source.

use std::io::{self, Write};

use twinvm_runtime::{CodePos, Listing, printable};

use crate::SourceMap;
use crate::source_map::{SourceLine, describe};
use crate::style::{HEADING, LABEL, MARGIN, SOURCE, paint};

/// Lines without code, such as `end` and comments, are shown if there are no more than this in a row.
const GAP: u32 = 8;

/// Lists a whole program, with ANSI colours.
pub fn write_listing(
    out: &mut dyn Write,
    listing: &dyn Listing,
    map: &SourceMap,
) -> io::Result<()> {
    let mut procedure = None;
    let mut furthest: Option<SourceLine> = None;
    for at in map.positions() {
        if procedure.replace(map.procedure(at)) != procedure {
            let gap = if at.0 == 0 { "" } else { "\n" };
            writeln!(out, "{gap}{}", paint(HEADING, describe(&map.location(at))))?;
            furthest = None;
        }
        let line = map.line(at);
        if map.starts_line(at) && !map.is_assembly(line) {
            let passed = furthest
                .filter(|seen| seen.file == line.file)
                .map(|seen| seen.number);
            let near = passed.filter(|&passed| passed < line.number && line.number - passed <= GAP);
            for number in near.map_or(line.number, |passed| passed + 1)..line.number {
                let skipped = SourceLine { number, ..line };
                if map.text(skipped).is_some_and(|text| !text.is_empty()) {
                    writeln!(out, "{}", source_row(map, skipped))?;
                }
            }
            writeln!(out, "{}", source_row(map, line))?;
            furthest = Some(SourceLine {
                number: line.number.max(passed.unwrap_or(0)),
                ..line
            });
        }
        writeln!(out, "{}", instruction_row(listing, map, at))?;
    }
    Ok(())
}

/// A source line with its number; the number alone if the text is not at hand.
pub(crate) fn source_row(map: &SourceMap, line: SourceLine) -> String {
    numbered(line.number, map.text(line))
}

pub(crate) fn numbered(number: u32, text: Option<String>) -> String {
    let text = text.unwrap_or_else(|| format!("(line {number})"));
    paint(SOURCE, format!("{number:6}  {text}").trim_end())
}

/// An instruction with its position and label, after its line number if it is a line by itself.
pub(crate) fn instruction_row(listing: &dyn Listing, map: &SourceMap, at: CodePos) -> String {
    let line = map.line(at);
    let number = if map.is_assembly(line) {
        line.number.to_string()
    } else {
        String::new()
    };
    let margin = paint(MARGIN, format!("{number:>6}  {:>7}", format!("@{}", at.0)));
    if at.0 >= listing.instruction_count() {
        return format!("{margin}  (past the last instruction)");
    }
    let label = printable(listing.label(at).unwrap_or_default().as_bytes());
    let instruction = compact(printable(listing.instruction(at).as_bytes()));
    format!(
        "{margin}  {} {instruction}",
        paint(LABEL, format!("{label:8}"))
    )
}

/// Shortens the padding of fixed-width fields, unless some blanks may belong to a literal.
fn compact(instruction: String) -> String {
    if instruction.contains('\'') {
        return instruction;
    }
    let fields = instruction
        .split("  ")
        .map(str::trim)
        .filter(|field| !field.is_empty());
    fields.collect::<Vec<_>>().join("  ")
}
