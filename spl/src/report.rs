//! Errors, and the list that collects them.

use rustc_hash::FxHashSet;
use twinvm_runtime::{Diagnostic, Diagnostics, Source};
use twinvm_stdproc::spl::Dialect;

use crate::Options;
use crate::files::{Files, Part};

/// A stretch of the source, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The least stretch that covers both.
    pub fn to(self, other: Span) -> Span {
        Span {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }

    /// Fails with an error here.
    pub fn error<T>(self, message: impl Into<String>) -> Result<T> {
        Err(Error::At(self, message.into()))
    }
}

/// Why a statement or a declaration is given up.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Error {
    At(Span, String),
    /// It follows from an error that has been reported.
    Consequent,
}

pub type Result<T> = std::result::Result<T, Error>;

/// A number with its noun, as in "2 subscripts".
pub fn counted(count: impl Into<usize>, noun: &str) -> String {
    match count.into() {
        1 => format!("1 {noun}"),
        count => format!("{count} {noun}s"),
    }
}

/// The message for what only the real machine could do.
pub fn needs_hardware(what: &str) -> String {
    format!("{what} needs the Model I hardware, which twinvm does not emulate")
}

#[derive(Clone)]
pub struct Report<'a> {
    source: &'a Source,
    /// The files of which the source is made, if it is known to be.
    pub parts: &'a [Part],
    /// The dialect by which the program is judged.
    pub dialect: Dialect,
    diagnostics: Diagnostics,
    /// A loop's limit is lowered twice, and a macro can repeat a mistake in one place.
    seen: FxHashSet<Error>,
}

impl<'a> Report<'a> {
    pub fn new(source: &'a Source) -> Self {
        Report {
            source,
            parts: &[],
            dialect: Dialect::default(),
            diagnostics: Diagnostics::new(),
            seen: FxHashSet::default(),
        }
    }

    pub fn on(files: &'a Files, options: Options) -> Self {
        Report {
            parts: files.parts(),
            ..Report::new(files.whole()).in_dialect(options.dialect)
        }
    }

    pub fn in_dialect(self, dialect: Dialect) -> Self {
        Report { dialect, ..self }
    }

    /// Records the error, if there is one.
    pub fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>) {
        self.add(Error::At(span, message.into()));
    }

    pub fn warning(&mut self, span: Span, message: impl Into<String>) {
        self.push(Diagnostic::warning(message), span);
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.has_errors()
    }

    /// Whether further errors would be dropped.
    pub fn is_full(&self) -> bool {
        self.diagnostics.is_full()
    }

    /// The warnings if there is no error, otherwise everything.
    pub fn finish(mut self) -> std::result::Result<Diagnostics, Diagnostics> {
        self.diagnostics.sort();
        self.diagnostics.into_result()
    }

    fn add(&mut self, error: Error) {
        if let Error::At(span, message) = &error
            && !self.is_full()
            && self.seen.insert(error.clone())
        {
            self.push(Diagnostic::error(message), *span);
        }
    }

    fn push(&mut self, diagnostic: Diagnostic, span: Span) {
        let part = self.parts.iter().rfind(|part| part.offset <= span.start);
        let (source, offset) = part.map_or((self.source, 0), |part| (&part.source, part.offset));
        let range = (span.start - offset) as usize..(span.end - offset) as usize;
        self.diagnostics.push(diagnostic.at(source, range));
    }
}
