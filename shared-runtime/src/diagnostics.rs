//! What is wrong with a program, shown in its own text.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::source::{Line, Source, SourceError};

/// Bytes of a long line that are kept on each side of the start of the marked part.
const EXCERPT_REACH: usize = 200;

/// Whether a [`Diagnostic`] stops the program from running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The program is malformed.
    Error,
    /// A file that the program needs cannot be read.
    Missing,
    /// The program runs all the same.
    Warning,
}

/// One error or warning. It owns its excerpt, so it may outlive the [`Source`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    severity: Severity,
    message: String,
    file: Option<String>,
    excerpt: Option<Excerpt>,
    notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Excerpt {
    line: u32,
    text: String,
    marked: Range<usize>,
    /// The characters of a long line that come before `text`.
    skipped: usize,
}

impl Excerpt {
    fn new(line: Line<'_>, columns: Range<usize>) -> Self {
        // No cut may fall within a character of UTF-8.
        let is_within = |&at: &usize| line.text.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
        let back = |at: usize| at - (1..=at).rev().take(3).take_while(is_within).count();
        let on = |at: usize| at + (at..).take(3).take_while(is_within).count();
        let start = back(columns.start.min(line.text.len()));
        let from = back(start.saturating_sub(EXCERPT_REACH));
        let to = on((start + EXCERPT_REACH).min(line.text.len()));
        let end = on(columns.end.clamp(start, to)).min(to);
        let mut text = printable(&line.text[from..start]);
        let mark = text.len();
        text += &printable(&line.text[start..end]);
        let marked = mark..text.len();
        text += &printable(&line.text[end..to]);
        let characters = |bytes: &[u8]| {
            let chunks = bytes.utf8_chunks();
            chunks
                .map(|chunk| chunk.valid().chars().count() + chunk.invalid().len())
                .sum::<usize>()
        };
        Self {
            skipped: characters(&line.text[..from]),
            line: line.number,
            text,
            marked,
        }
    }
}

/// Guest text made fit for a terminal: UTF-8 where it is valid, otherwise Latin-1, and no control
/// characters but tabs.
pub fn printable(bytes: &[u8]) -> String {
    bytes
        .utf8_chunks()
        .flat_map(|chunk| {
            chunk
                .valid()
                .chars()
                .chain(chunk.invalid().iter().map(|&b| b.into()))
        })
        .map(|c| {
            if c.is_control() && c != '\t' {
                char::REPLACEMENT_CHARACTER
            } else {
                c
            }
        })
        .collect()
}

impl Diagnostic {
    fn new(severity: Severity, message: String) -> Self {
        Self(Box::new(Details {
            severity,
            message,
            file: None,
            excerpt: None,
            notes: Vec::new(),
        }))
    }

    /// An error that has no place yet.
    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    /// A warning that has no place yet.
    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    /// An error about a file that cannot be found or read.
    pub fn missing(message: impl Into<String>) -> Self {
        Self::new(Severity::Missing, message.into())
    }

    /// Places it in a file as a whole.
    #[must_use]
    pub fn in_file(mut self, name: impl Into<String>) -> Self {
        self.0.file = Some(name.into());
        self
    }

    /// Marks a range of byte offsets into [`Source::text`], up to the end of its first line.
    #[must_use]
    pub fn at(mut self, source: &Source, span: Range<usize>) -> Self {
        self.0.excerpt = source.line_at(span.start).map(|line| {
            Excerpt::new(
                line,
                span.start - line.offset..span.end.saturating_sub(line.offset),
            )
        });
        self.in_file(source.name())
    }

    /// Marks a slice that was cut from [`Source::text`].
    #[must_use]
    pub fn at_slice(self, source: &Source, part: &[u8]) -> Self {
        match source.span_of(part) {
            Some(span) => self.at(source, span),
            None => self.in_file(source.name()),
        }
    }

    /// Marks a whole line, counted from 1.
    #[must_use]
    pub fn at_line(self, source: &Source, number: u32) -> Self {
        match source.line(number) {
            Some(line) => self.at_slice(source, line.text.trim_ascii_start()),
            None => self.in_file(source.name()),
        }
    }

    /// Marks byte columns, counted from 0, of a line, counted from 1.
    #[must_use]
    pub fn at_columns(mut self, source: &Source, number: u32, columns: Range<usize>) -> Self {
        self.0.excerpt = source.line(number).map(|line| Excerpt::new(line, columns));
        self.in_file(source.name())
    }

    /// Takes away its file and its excerpt.
    #[must_use]
    pub fn without_place(mut self) -> Self {
        (self.0.file, self.0.excerpt) = (None, None);
        self
    }

    /// Adds a line of explanation or advice below the excerpt.
    #[must_use]
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The name of the file it is about.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line it is about, counted from 1.
    pub fn line(&self) -> Option<u32> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// The characters of that line that are marked, counted from 0.
    pub fn columns(&self) -> Option<Range<usize>> {
        let excerpt = self.0.excerpt.as_ref()?;
        let column = |end: usize| excerpt.skipped + excerpt.text[..end].chars().count();
        Some(column(excerpt.marked.start)..column(excerpt.marked.end))
    }

    /// The lines of explanation or advice.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    fn is_error(&self) -> bool {
        self.severity() != Severity::Warning
    }

    fn render(&self, renderer: &Renderer) -> String {
        let level = if self.is_error() {
            Level::ERROR
        } else {
            Level::WARNING
        };
        let mut group = Group::with_title(level.primary_title(self.message()));
        if let Some(excerpt) = &self.0.excerpt {
            let snippet = Snippet::source(&excerpt.text)
                .path(self.file())
                .line_start(excerpt.line as usize)
                .annotation(AnnotationKind::Primary.span(excerpt.marked.clone()));
            group = group.element(snippet);
        } else if let Some(file) = self.file() {
            group = group.element(Origin::path(file));
        }
        let notes = self.0.notes.iter().map(|n| Level::NOTE.message(n));
        let report = renderer.render(&[group.elements(notes)]);
        match &self.0.excerpt {
            // The renderer counts columns from the start of what it is given.
            Some(Excerpt {
                line,
                text,
                marked,
                skipped: skipped @ 1..,
            }) => {
                let place = |column| format!(":{line}:{column}\n");
                let column = text[..marked.start].chars().count() + 1;
                report.replacen(&place(column), &place(column + skipped), 1)
            }
            _ => report,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}

impl std::error::Error for Diagnostic {}

impl From<SourceError> for Diagnostic {
    fn from(error: SourceError) -> Self {
        match error {
            SourceError::Unreadable { .. } => Self::missing(error.to_string()),
            SourceError::TooLarge { .. } | SourceError::Encoding { .. } => {
                Self::error(error.to_string())
            }
        }
    }
}

/// Everything found wrong with a program, in the order found.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    errors: usize,
}

impl Diagnostics {
    /// How many errors are kept, and as many warnings. A file with more is not a program.
    pub const LIMIT: usize = 1000;

    /// An empty list.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds one, unless [`LIMIT`](Self::LIMIT) is reached.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let is_error = diagnostic.is_error();
        let alike = if is_error {
            self.errors
        } else {
            self.list.len() - self.errors
        };
        if alike < Self::LIMIT {
            self.errors += usize::from(is_error);
            self.list.push(diagnostic);
        }
    }

    /// Whether there is neither an error nor a warning.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Whether the program must be refused.
    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Whether no more errors are kept, so that a parser may as well stop.
    pub fn is_full(&self) -> bool {
        self.errors == Self::LIMIT
    }

    /// The errors and warnings.
    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.list.iter()
    }

    /// Orders them by file, as first met, and by line.
    pub fn sort(&mut self) {
        let files: indexmap::IndexSet<_> = self.list.iter().map(|d| d.0.file.clone()).collect();
        self.list
            .sort_by_key(|d| (files.get_index_of(&d.0.file), d.line().unwrap_or(u32::MAX)));
    }

    /// The warnings if there is no error, otherwise everything.
    pub fn into_result(self) -> Result<Self, Self> {
        if self.has_errors() {
            Err(self)
        } else {
            Ok(self)
        }
    }

    /// As [`Display`](fmt::Display) shows them, with ANSI colours.
    pub fn coloured(&self) -> String {
        self.render(&Renderer::styled())
    }

    fn render(&self, renderer: &Renderer) -> String {
        let mut parts: Vec<_> = self.iter().map(|d| d.render(renderer)).collect();
        if self.is_full() {
            parts.push(format!("stopped after {} errors", Self::LIMIT));
        }
        parts.join("\n\n")
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}

/// The same as `Display`, so that a failed `unwrap` is readable.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostics {}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        diagnostics
            .into_iter()
            .for_each(|diagnostic| self.push(diagnostic));
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.list.into_iter()
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        let mut diagnostics = Self::new();
        diagnostics.push(diagnostic);
        diagnostics
    }
}

impl From<SourceError> for Diagnostics {
    fn from(error: SourceError) -> Self {
        Diagnostic::from(error).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_shows_its_file_line_and_excerpt() {
        let source = Source::generated("a.min", &b"*\n \xe9 muv wa\n"[..]);
        let shown = Diagnostic::error("no such thing")
            .at_columns(&source, 2, 3..6)
            .note("try mov");
        let expected = "\
error: no such thing
 --> a.min:2:4
  |
2 |  é muv wa
  |    ^^^
  |
  = note: try mov";
        assert_eq!(shown.to_string(), expected);
    }

    #[test]
    fn a_column_far_along_a_line_is_counted_from_its_start() {
        let source = Source::generated("a.pas", "€".repeat(300) + "x");
        let shown = Diagnostic::error("far").at(&source, 900..901).to_string();
        assert!(shown.contains("--> a.pas:1:301\n"), "{shown}");
    }

    #[test]
    fn any_span_of_any_bytes_can_be_shown() {
        let text = [
            "\t€\x1b[2J\u{202e}\n\n".as_bytes(),
            &[0xff; 500],
            "界".as_bytes(),
        ]
        .concat();
        let source = Source::generated("odd", text);
        for start in (0..20).chain(505..525) {
            for end in [0, start, start + 1, start + 2, usize::MAX] {
                let shown = Diagnostic::error("odd").at(&source, start..end).to_string();
                assert!(
                    shown.contains("--> odd:") && !shown.contains('\x1b'),
                    "{shown}"
                );
            }
        }
    }

    #[test]
    fn a_flood_of_warnings_cannot_hide_an_error() {
        let mut all = Diagnostics::new();
        all.extend((0..2 * Diagnostics::LIMIT).map(|_| Diagnostic::warning("odd")));
        all.push(Diagnostic::error("wrong"));
        assert_eq!(all.iter().count(), Diagnostics::LIMIT + 1);
        assert!(all.into_result().is_err());
    }
}
