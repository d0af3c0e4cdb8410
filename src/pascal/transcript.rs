//! Reads what the Stanford compiler shows on the terminal.
//!
//! It repeats a faulty line after its number, marks each complaint below it with `!`, and then
//! gives the complaints in the same order. A list of the codes used ends the transcript.

use std::collections::VecDeque;

use twinvm_runtime::printable;

/// The width of the line number and the blank after it.
const MARGIN: usize = 8;
/// The code of the remark that the compiler is skipping symbols, which is no error of its own.
const SKIPPING: &str = "P299";

/// One of the compiler's errors or warnings, placed in the text that it was given.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Complaint {
    pub(super) is_error: bool,
    /// Such as `P104`.
    pub(super) code: String,
    pub(super) message: String,
    pub(super) line: u32,
    /// From 0: the end of the latest token that it had read.
    pub(super) column: Option<usize>,
}

pub(super) fn complaints(transcript: &[u8]) -> Vec<Complaint> {
    let mut complaints: Vec<Complaint> = Vec::new();
    let mut number = 0;
    let mut marks = VecDeque::new();
    let mut any_error_counted = false;

    for line in transcript.split(|&byte| byte == b'\n').map(printable) {
        let text = line.trim();
        if let Some(echoed) = line_number(&line) {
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
            let is_unshown = |listed: &Complaint| {
                listed.code != SKIPPING && complaints.iter().all(|shown| shown.code != listed.code)
            };
            let unshown = complaint(summary, any_error_counted, number, None).filter(is_unshown);
            complaints.extend(unshown);
        } else if text.starts_with("+++ ") || text.starts_with("** ") {
            complaints.extend(complaint(
                text,
                text.starts_with('+'),
                number,
                marks.pop_front(),
            ));
        }
    }
    complaints
}

/// The last line that the compiler has read to its end, or 0.
pub(super) fn last_line_listed(listing: &[u8]) -> u32 {
    let mut lines = listing.rsplit(|&byte| byte == b'\n').map(printable);
    lines.find_map(|line| line_number(&line)).unwrap_or(0)
}

fn line_number(line: &str) -> Option<u32> {
    line.get(..MARGIN - 1)?.trim_start().parse().ok()
}

/// Reads a line such as `+++ Error P104: IDENTIFIER IS NOT DECLARED`.
fn complaint(text: &str, is_error: bool, line: u32, column: Option<usize>) -> Option<Complaint> {
    let (heading, message) = text.split_once(": ")?;
    let code = heading.rsplit(' ').next()?;
    let is_code = code.len() == 4 && code.bytes().skip(1).all(|byte| byte.is_ascii_digit());
    is_code.then(|| Complaint {
        is_error,
        code: code.to_owned(),
        message: message.trim().to_owned(),
        line,
        column,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_complaint_gets_its_place_and_severity() {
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
        let found = complaints(transcript);
        let found: Vec<_> = found
            .iter()
            .map(|c| (c.is_error, c.line, c.column, &*c.code, &*c.message))
            .collect();
        assert_eq!(
            found,
            [
                (true, 2, Some(6), "P104", "NOT DECLARED"),
                (false, 2, Some(11), "P186", "ASSUMED"),
                (true, 3, None, "P390", "ENDS EARLY"),
            ]
        );
    }
}
