//! An error or a warning about a source, in a form that the cache can keep.

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Diagnostic, Diagnostics, Source};

#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) enum Weight {
    Error,
    Warning,
    /// A warning of a declaration that nothing uses.
    Unused,
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct Remark {
    pub(super) weight: Weight,
    pub(super) message: String,
    pub(super) line: u32,
    /// `None` marks the whole line.
    pub(super) columns: Option<Range<usize>>,
    pub(super) notes: Vec<String>,
}

impl Remark {
    /// A remark on a range of offsets.
    pub(super) fn at(weight: Weight, message: String, source: &Source, span: Range<usize>) -> Self {
        let line = source.line_at(span.start);
        Remark {
            weight,
            message,
            line: line.map_or(0, |line| line.number),
            columns: line.map(|line| span.start - line.offset..span.end - line.offset),
            notes: Vec::new(),
        }
    }

    #[must_use]
    pub(super) fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }
}

/// The remarks with their excerpts, in the order of their lines.
pub(super) fn diagnostics<'a>(
    remarks: impl Iterator<Item = &'a Remark>,
    source: &Source,
) -> Diagnostics {
    let mut diagnostics = Diagnostics::new();
    for remark in remarks {
        let bare = match remark.weight {
            Weight::Error => Diagnostic::error(&remark.message),
            Weight::Warning | Weight::Unused => Diagnostic::warning(&remark.message),
        };
        let placed = match &remark.columns {
            Some(columns) => bare.at_columns(source, remark.line, columns.clone()),
            None => bare.at_line(source, remark.line),
        };
        diagnostics.push(remark.notes.iter().fold(placed, Diagnostic::note));
    }
    diagnostics.sort();
    diagnostics
}
