//! Turns what the Stanford compiler shows on the terminal into diagnostics.
//!
//! It repeats a faulty line after its number, marks each complaint below it with `!`, and then
//! gives the complaints in the same order. A list of the codes used ends the transcript.

use std::collections::VecDeque;

use twinvm_runtime::{Diagnostic, Diagnostics, Source, printable};

/// The width of the line number and the blank after it.
const MARGIN: usize = 8;
/// The code of the remark that the compiler is skipping symbols, which is no error of its own.
const SKIPPING: &str = "P299";

pub(super) fn diagnostics(source: &Source, transcript: &[u8]) -> Diagnostics {
    let mut diagnostics = Diagnostics::new();
    let mut number = 0;
    let mut marks = VecDeque::new();
    let mut codes_shown = vec![SKIPPING.to_owned()];
    let mut any_error_counted = false;

    for line in transcript.split(|&byte| byte == b'\n').map(printable) {
        let text = line.trim();
        if let Some(echoed) = line
            .get(..MARGIN - 1)
            .and_then(|start| start.trim_start().parse().ok())
        {
            number = echoed;
        } else if text.starts_with(['!', '/']) {
            marks = line
                .match_indices('!')
                .map(|(at, _)| at.saturating_sub(MARGIN))
                .collect();
        } else if let Some(summary) = text.strip_prefix("****").map(str::trim) {
            if let Some(last) = summary.strip_prefix("Last Error/Warning on Line") {
                number = last.trim().parse().unwrap_or(number);
            }
            any_error_counted |=
                summary.starts_with(|c: char| c.is_ascii_digit()) && summary.contains(" Error");
            // A complaint about the end of the text appears only in the closing list.
            let unshown = complaint(summary)
                .filter(|(code, _)| !codes_shown.iter().any(|shown| shown == code));
            if let Some((_, message)) = unshown {
                let make = if any_error_counted {
                    Diagnostic::error
                } else {
                    Diagnostic::warning
                };
                diagnostics.push(place(make(message), source, number, None));
            }
        } else if text.starts_with("+++ ") || text.starts_with("** ") {
            let column = marks.pop_front();
            if let Some((code, message)) = complaint(text) {
                let make = if text.starts_with('+') {
                    Diagnostic::error
                } else {
                    Diagnostic::warning
                };
                diagnostics.push(place(make(message), source, number, column));
                codes_shown.push(code.to_owned());
            }
        }
    }
    diagnostics
}

/// The code and the message of a line such as `+++ Error P104: IDENTIFIER IS NOT DECLARED`.
fn complaint(text: &str) -> Option<(&str, String)> {
    let (heading, message) = text.split_once(": ")?;
    let code = heading.rsplit(' ').next()?;
    let is_code = code.len() == 4 && code.bytes().skip(1).all(|byte| byte.is_ascii_digit());
    is_code.then(|| (code, format!("{} [{code}]", message.trim())))
}

/// The compiler counts the end of the text as a line, and marks the end of a line beyond it.
fn place(
    diagnostic: Diagnostic,
    source: &Source,
    number: u32,
    column: Option<usize>,
) -> Diagnostic {
    match (source.line(number), column) {
        (Some(line), Some(column)) => {
            let column = column.min(line.text.len().saturating_sub(1));
            diagnostic.at_columns(source, number, column..column + 1)
        }
        (Some(_), None) => diagnostic.at_line(source, number),
        (None, _) => match source.lines().last() {
            Some(last) => diagnostic.at_line(source, last.number),
            None => diagnostic.in_file(source.name()),
        },
    }
}

#[cfg(test)]
mod tests {
    use twinvm_runtime::Severity;

    use super::*;

    #[test]
    fn each_complaint_gets_its_line_and_severity() {
        let source = Source::generated("t.pas", "program t;\nbegin x := f\n");
        let transcript = b"      2 begin x := f
              !    !!
    +++ Error P104: NOT DECLARED
     ** Warning P186: ASSUMED
    ** Skipping until Symbol in [END]

   ****       2 Errors, 1 Warning.
   **** Last Error/Warning on Line    3
   **** P104: NOT DECLARED
   **** P299: Skipping
   **** P390: ENDS EARLY
";
        let found = diagnostics(&source, transcript);
        let found: Vec<_> = found
            .iter()
            .map(|d| (d.severity(), d.line(), d.message()))
            .collect();
        assert_eq!(
            found,
            [
                (Severity::Error, Some(2), "NOT DECLARED [P104]"),
                (Severity::Warning, Some(2), "ASSUMED [P186]"),
                (Severity::Error, Some(2), "ENDS EARLY [P390]"),
            ]
        );
    }
}
