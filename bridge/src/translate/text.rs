//! MINIMAL's fixed columns.

use std::fmt::{Arguments, Write};

use super::symbols::Symbol;

/// The columns before an operation, and before a comment on a statement.
const INDENT: usize = 7;
const COMMENT: usize = 29;
/// The reference leaves the columns beyond this unused.
const WIDTH: usize = 64;

/// A run of statements.
#[derive(Default)]
pub(super) struct Text {
    lines: String,
    /// The label and the comment of the next statement.
    label: Option<Symbol>,
    remark: String,
}

impl Text {
    pub(super) fn as_str(&self) -> &str {
        &self.lines
    }

    pub(super) fn into_string(self) -> String {
        self.lines
    }

    /// The label that waits for a statement.
    pub(super) fn pending_label(&self) -> Option<Symbol> {
        self.label
    }

    /// Labels the next statement.
    pub(super) fn label(&mut self, label: Symbol) {
        if self.label.is_some() {
            // A statement has one label, and MINIMAL has no statement that does nothing.
            self.statement("brn", format_args!("{label}"));
        }
        self.label = Some(label);
    }

    /// Adds to the comment on the next statement. Earlier remarks give way if it would not fit.
    pub(super) fn remark(&mut self, remark: &str) {
        const SEPARATOR: &str = " / ";
        let mut gap = if self.has_remark() { SEPARATOR } else { "" };
        let start = self.remark.len() + gap.len();
        for word in remark.split_whitespace() {
            self.remark += gap;
            self.remark.extend(
                word.chars()
                    .map(|c| if c.is_ascii_graphic() { c } else { '.' }),
            );
            gap = " ";
        }
        if self.remark.len() > WIDTH - COMMENT {
            self.remark.drain(..start);
        }
    }

    pub(super) fn drop_remark(&mut self) {
        self.remark.clear();
    }

    pub(super) fn has_remark(&self) -> bool {
        !self.remark.is_empty()
    }

    pub(super) fn statement(&mut self, operation: &str, operands: Arguments<'_>) {
        let start = self.lines.len();
        self.lines += self.label.take().as_ref().map_or("", Symbol::as_str);
        self.pad_to(start + INDENT);
        write!(self.lines, "{operation}  {operands}").expect("writing to a string cannot fail");
        if self.has_remark() {
            self.pad_to(start + COMMENT);
            let room = (start + WIDTH).saturating_sub(self.lines.len());
            self.lines += &self.remark[..room.min(self.remark.len())];
            self.remark.clear();
        }
        self.end_line();
    }

    /// A line of comment.
    pub(super) fn comment(&mut self, text: &str) {
        self.lines += "*      ";
        self.lines
            .extend(text.chars().map(|c| if c.is_control() { '.' } else { c }));
        self.end_line();
    }

    /// Starts a page of the listing.
    pub(super) fn heading(&mut self, title: &str) {
        self.statement("ejc", format_args!(""));
        self.comment("");
        self.comment(title);
        self.comment("");
    }

    /// Adds whole lines as they are.
    pub(super) fn verbatim(&mut self, lines: &str) {
        self.lines += lines;
    }

    /// Adds at least one blank.
    fn pad_to(&mut self, length: usize) {
        let blanks = length.saturating_sub(self.lines.len()).max(1);
        self.lines.extend(std::iter::repeat_n(' ', blanks));
    }

    fn end_line(&mut self) {
        self.lines.truncate(self.lines.trim_end_matches(' ').len());
        self.lines.push('\n');
    }
}

/// Writes a statement: `emit!(text, "mov", "{to},{from}")`.
macro_rules! emit {
    ($text:expr, $operation:expr) => {
        $text.statement($operation, format_args!(""))
    };
    ($text:expr, $operation:expr, $($operands:tt)+) => {
        $text.statement($operation, format_args!($($operands)+))
    };
}
pub(super) use emit;
