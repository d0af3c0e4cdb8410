//! Errors, and the list that collects them.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use twinvm_runtime::{Diagnostic, Diagnostics, Severity, Source};
use twinvm_stdproc::spl::Dialect;

use crate::Options;
use crate::files::{Files, Part, locate};
use crate::scopes::BlockId;

/// How many needs are shown before a run.
const NEEDS_SHOWN: usize = 3;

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

pub struct Report<'a> {
    source: &'a Source,
    /// The files of which the source is made, if it is known to be.
    pub parts: &'a [Part],
    /// The dialect by which the program is judged.
    pub dialect: Dialect,
    diagnostics: Diagnostics,
    /// A loop's limit is lowered twice, and a macro can repeat a mistake in one place.
    seen: FxHashSet<Error>,
    /// Whether errors are dropped, since a block that is not there might explain them.
    pub is_muted: bool,
    is_unheard: bool,
    /// Whether what the program needs and lacks counts against it.
    pub is_strict: bool,
    needs: IndexMap<(Option<BlockId>, String), Span>,
    /// All that has an error, a warning or a need, or has not been judged.
    unsound: Vec<Span>,
}

impl<'a> Report<'a> {
    pub fn new(source: &'a Source) -> Self {
        Report {
            source,
            parts: &[],
            dialect: Dialect::default(),
            diagnostics: Diagnostics::new(),
            seen: FxHashSet::default(),
            is_muted: false,
            is_unheard: false,
            is_strict: false,
            needs: IndexMap::new(),
            unsound: Vec::new(),
        }
    }

    pub fn on(files: &'a Files, options: Options) -> Self {
        Report {
            parts: files.parts(),
            is_strict: options.is_strict,
            ..Report::new(files.whole()).in_dialect(options.dialect)
        }
    }

    pub fn in_dialect(self, dialect: Dialect) -> Self {
        Report { dialect, ..self }
    }

    /// A report for a trial, whose errors nobody will read, and so do not end it.
    pub fn unheard(&self) -> Report<'a> {
        Report {
            parts: self.parts,
            is_unheard: true,
            ..Report::new(self.source).in_dialect(self.dialect)
        }
    }

    /// Records the error, if there is one.
    pub fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>) {
        self.add(Error::At(span, message.into()));
    }

    pub fn warning(&mut self, span: Span, message: impl Into<String>) {
        self.unsound.push(span);
        if !self.is_muted {
            self.push(Diagnostic::warning(message), span);
        }
    }

    /// Records something that the program lacks, once for `block` or else once in all. It can run
    /// without that, as far as the place that needs it.
    pub fn need(&mut self, block: Option<BlockId>, span: Span, message: String) {
        self.unsound.push(span);
        self.needs.entry((block, message)).or_insert(span);
    }

    /// Notes that a whole statement or declaration has been given up.
    pub fn give_up(&mut self, span: Span) {
        self.unsound.push(span);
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
        let needs = std::mem::take(&mut self.needs);
        let (count, shown) = (
            needs.len(),
            if self.is_strict {
                usize::MAX
            } else {
                NEEDS_SHOWN
            },
        );
        for ((_, message), span) in needs.into_iter().take(shown) {
            let diagnostic = match self.is_strict {
                true => Diagnostic::error(message),
                false => Diagnostic::warning(message).note("the run faults if it needs this"),
            };
            self.push(diagnostic, span);
        }
        self.diagnostics.sort();
        if count > shown {
            let others = counted(count - shown, "more such need");
            self.diagnostics.push(Diagnostic::warning(format!(
                "the program has {others}, which `twinvm check` lists"
            )));
        }
        self.diagnostics.into_result()
    }

    /// Says which errors the same text does not have in another dialect, if it does better there.
    pub fn compare_with(&mut self, other: &Report<'_>) {
        if other.seen.len() >= self.seen.len() || other.is_full() {
            return;
        }
        let lines = |span: &Span| {
            let line = |at: u32| {
                self.source
                    .line_at(at as usize)
                    .map_or(0, |line| line.number)
            };
            line(span.start)..=line(span.end.saturating_sub(1).max(span.start))
        };
        let places = other.unsound.iter().flat_map(lines);
        let unsound: FxHashSet<_> = places
            .map(|line| locate(self.parts, line).map(|(file, line)| (file.name(), line)))
            .collect();
        let advised = std::mem::take(&mut self.diagnostics)
            .into_iter()
            .map(|found| {
                let place = found.file().zip(found.line());
                match found.severity() == Severity::Error && !unsound.contains(&place) {
                    true => found.note(format!("`--dialect {}` accepts this", other.dialect)),
                    false => found,
                }
            });
        self.diagnostics.extend(advised.collect::<Vec<_>>());
    }

    fn add(&mut self, error: Error) {
        if let Error::At(span, message) = &error {
            self.unsound.push(*span);
            if !self.is_muted
                && !self.is_unheard
                && !self.is_full()
                && self.seen.insert(error.clone())
            {
                self.push(Diagnostic::error(message), *span);
            }
        }
    }

    fn push(&mut self, diagnostic: Diagnostic, span: Span) {
        let part = self.parts.iter().rfind(|part| part.offset <= span.start);
        let (source, offset) = part.map_or((self.source, 0), |part| (&part.source, part.offset));
        let range = (span.start - offset) as usize..(span.end - offset) as usize;
        self.diagnostics.push(diagnostic.at(source, range));
    }
}
