//! Which part of the user's text an error marks.

use std::path::Path;

use twinvm_runtime::{Diagnostic, Files, Source};

use super::Reporter;
use super::cause::Missing;
use crate::spitbol::code;
use crate::spitbol::deck::Written;
use crate::spitbol::symbols::Role;
use crate::spitbol::syntax::{self, Kind, Token};

/// The part of a statement that is to blame.
#[derive(Clone, Copy)]
pub(super) enum Blame {
    Body,
    Goto,
    /// Where it calls or goes to this name, if it spells that out.
    Use(Missing),
}

impl Reporter<'_> {
    /// Marks the element that the compiler is scanning.
    pub(super) fn mark_compiled(&self, error: Diagnostic, code: u64) -> Diagnostic {
        let (image, deck) = (self.image, &self.notes.deck);
        let Some((source, number)) = deck.latest(image.has_read_ahead()) else {
            return error;
        };
        let Some(line) = source.line(number) else {
            return error.in_file(format!("{}:{number}", source.name()));
        };
        let column = |at| image.word(at).unwrap_or(0) as usize;
        let (start, end) = (column(image.names.scnse), column(image.names.scnpt));
        let (before, rest) = line.text.split_at(start.min(line.text.len()));
        if code::IN_LABEL.contains(&code) {
            let label = rest.split(u8::is_ascii_whitespace).next();
            return error.at_slice(source, label.unwrap_or(rest));
        }
        if start == 0 {
            // The statement has been scanned, and the error is in working out its constants.
            let statement = image.word(image.names.cmpsn);
            return match statement.and_then(|statement| deck.statement(statement)) {
                Some(written) => self.mark(error, &written, Blame::Body),
                None => error.at_line(source, number),
            };
        }
        let error = error.at_columns(source, number, start..end);
        let follows_label = before.first().is_some_and(u8::is_ascii_alphabetic)
            && !before.trim_ascii_end().iter().any(u8::is_ascii_whitespace);
        match rest {
            [b'=', ..] if follows_label => {
                error.note("a name in column 1 is a label: indent the statement")
            }
            _ if code == code::MISUSED_OPERATOR => error.note(
                "a binary operator has a blank on each side, and a unary one has none after it",
            ),
            _ => error,
        }
    }

    /// Marks the current statement or, if `code()` made it, the nearest that has text.
    pub(super) fn mark_running(
        &self,
        error: Diagnostic,
        blame: Blame,
        files: &mut Files,
    ) -> Diagnostic {
        let (image, deck) = (self.image, &self.notes.deck);
        let Some(frame) = image.frames().next() else {
            return error;
        };
        if let Some(written) = deck.statement(frame.statement) {
            return self.mark(error, &written, blame);
        }
        if !image.was_made(deck, frame) {
            let (file, line) = image.place(deck, frame);
            return match self.saved_source(&file, files) {
                Some(source) if source.line(line).is_some() => error.at_line(&source, line),
                _ => error.in_file(format!("{file}:{line}")),
            };
        }
        let callers = image.frames().map(|frame| frame.statement);
        let mut earlier = callers.chain(image.word(image.names.kvlst));
        match earlier.find_map(|statement| deck.statement(statement)) {
            Some(written) => self
                .mark(error, &written, Blame::Body)
                .note("the error is in a statement that `code` compiled, which this one led to"),
            None => error.note("the error is in a statement that `code` compiled"),
        }
    }

    /// A source that was compiled before a save file was written, if it is still there.
    fn saved_source(&self, file: &str, files: &mut Files) -> Option<Source> {
        let path = Path::new(file);
        (!self.notes.deck.is_whole() && path.is_file()).then(|| files.read_source(path).ok())?
    }

    fn mark(&self, error: Diagnostic, written: &Written, blame: Blame) -> Diagnostic {
        let Written { source, tokens } = written;
        let has_label = tokens
            .first()
            .is_some_and(|first| first.kind == Kind::Label);
        let unlabelled = &tokens[has_label.into()..];
        let (body, goto) = unlabelled.split_at(syntax::goto_field(unlabelled));
        let part = match blame {
            Blame::Body => body,
            Blame::Goto => goto,
            Blame::Use(Missing { symbol, role }) => {
                let is_it = |it: &Token| {
                    it.kind == Kind::Use(role) && self.image.symbol(it.text) == Some(symbol)
                };
                let around = if role == Role::Label { goto } else { body };
                tokens
                    .iter()
                    .position(is_it)
                    .map_or(around, |at| &tokens[at..=at])
            }
        };
        let span = [part, tokens].into_iter().find_map(|part| {
            let [first, last] = [part.first()?, part.last()?].map(|it| source.span_of(it.text));
            Some(first?.start..last?.end)
        });
        match span {
            Some(span) => error.at(source, span),
            None => error.in_file(source.name()),
        }
    }
}
