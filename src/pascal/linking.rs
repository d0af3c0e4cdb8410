//! Brings what the loader says of compiled P-Code back to the Pascal, which is all that the user has.

use twinvm_runtime::{Diagnostic, Diagnostics, Source};

use super::advice::UNDECLARED;
use super::pcode_name;
use super::tokens::{self, Kind};

/// An external's name is cut to this length.
const EXTERNAL_LENGTH: usize = 8;

/// `compiled` holds each Pascal source with its P-Code, and `said` the compiler's warnings. An
/// external that one of those explains is not reported again.
pub(crate) fn relocate(
    found: Diagnostics,
    compiled: &[(&Source, &Source)],
    said: &Diagnostics,
) -> Diagnostics {
    let relocated = |diagnostic: Diagnostic| {
        let is_meant = |(source, _): &&(&Source, _)| diagnostic.file() == Some(&pcode_name(source));
        let Some(&(source, pcode)) = compiled.iter().find(is_meant) else {
            return Some(diagnostic);
        };
        let Some(line) = diagnostic
            .line()
            .and_then(|number| pascal_line(pcode, number))
        else {
            return Some(diagnostic.without_place().in_file(source.name()));
        };
        let call = quoted(&diagnostic).and_then(|external| find_call(source, line, external));
        let Some(call) = call else {
            return Some(diagnostic.at_line(source, line));
        };
        let placed = diagnostic.at_slice(source, call);
        let explains = |warning: &Diagnostic| {
            (warning.file(), warning.line()) == (placed.file(), placed.line())
                && UNDECLARED
                    .iter()
                    .any(|code| warning.message().contains(code))
                && quoted(warning).is_some_and(|name| name.as_bytes().eq_ignore_ascii_case(call))
        };
        (!said.iter().any(explains)).then_some(placed)
    };
    let mut diagnostics = Diagnostics::new();
    diagnostics.extend(found.into_iter().filter_map(relocated));
    diagnostics
}

/// The line that the latest `LOC` gives.
fn pascal_line(pcode: &Source, number: u32) -> Option<u32> {
    (1..=number).rev().find_map(|number| {
        let operand = pcode.line(number)?.text.strip_prefix(b" LOC ")?;
        str::from_utf8(operand).ok()?.parse().ok()
    })
}

/// The name that a message quotes.
fn quoted(diagnostic: &Diagnostic) -> Option<&str> {
    diagnostic.message().split('`').nth(1)
}

/// A call's code follows its arguments, so the name is looked for from its line backwards.
fn find_call<'a>(source: &'a Source, line: u32, external: &str) -> Option<&'a [u8]> {
    let line = source.line(line)?;
    let tokens = tokens::scan(&source.text()[..line.offset + line.text.len()]);
    let mut calls = tokens.iter().filter(|token| {
        let name = &token.text[..token.text.len().min(EXTERNAL_LENGTH)];
        token.kind == Kind::Word && name.eq_ignore_ascii_case(external.as_bytes())
    });
    let on_line = calls.clone().find(|token| token.at >= line.offset);
    Some(on_line.or_else(|| calls.next_back())?.text)
}
