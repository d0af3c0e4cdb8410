//! Errors and faults, told in terms of the user's program.

mod cause;
mod excerpt;

use twinvm_runtime::{
    Addr, Backtrace, Diagnostic, Diagnostics, Fault, Files, Location, Memory, printable,
};

use self::cause::Missing;
use self::excerpt::Blame;
use super::image::Image;
use super::log::Notes;
use super::{Anatomy, code};
use crate::external::{Registers, Symbols};

/// Reads the state of a SPITBOL that has gone wrong.
pub(crate) struct Reporter<'a> {
    image: Image<'a>,
    program: &'a dyn Symbols,
    notes: &'a Notes,
}

/// An error, with the calls that were in progress.
pub(crate) struct Report {
    pub diagnostic: Diagnostic,
    backtrace: Vec<Location>,
}

impl Report {
    pub fn render(&self, coloured: bool) -> String {
        let diagnostics = Diagnostics::from(self.diagnostic.clone());
        let text = match coloured {
            true => diagnostics.coloured(),
            false => diagnostics.to_string(),
        };
        format!("{text}{}", Backtrace(&self.backtrace))
    }
}

/// What must be seen to if SPITBOL is to go on from an error.
pub(crate) struct Aftermath {
    /// Whether it would give up compiling, and print its statistics.
    pub is_beyond_recovery: bool,
    /// Where XS should go after a stack overflow, so that `&dump` has room to work.
    pub emptied_stack: Option<u64>,
    /// The word that counts the open includes.
    pub include_depth: Option<Addr>,
}

impl<'a> Reporter<'a> {
    pub fn new(
        names: &'a Anatomy,
        memory: &'a Memory,
        program: &'a dyn Symbols,
        notes: &'a Notes,
    ) -> Self {
        Reporter {
            image: Image { names, memory },
            program,
            notes,
        }
    }

    /// The error that SPITBOL is announcing.
    pub fn error(&self, registers: &Registers, files: &mut Files) -> Report {
        let (image, code) = (self.image, self.code());
        let (missing, caught) = (self.missing(code, registers), self.caught_in(registers));
        let blame = match missing {
            _ if caught.is_some() => Blame::Goto,
            Some(missing) if code != code::UNDEFINED_ENTRY => Blame::Use(missing),
            _ if code::IN_GOTO.contains(&code) => Blame::Goto,
            _ => Blame::Body,
        };
        let mut error = Diagnostic::error(self.message(code, missing));
        if let Some(Missing { symbol, role }) = missing {
            error = image.advise(error, image.spelling(symbol).unwrap_or_default(), role);
        }
        if let Some(frame) = caught.and_then(|code| image.frame(None, code)) {
            let (file, line) = image.place(&self.notes.deck, frame);
            error = error.note(format!(
                "it arose at line {line} of {file}, and `setexit` caught it"
            ));
        }
        if code::IN_FILE_NAME.contains(&code) && self.names_file_last() {
            error = error
                .note("SPITBOL takes the file's name as the third argument, and has no fourth");
        }
        if code == code::MEMORY_OVERFLOW {
            error = error.note("the heap cannot grow; `--max-memory` sets its limit");
        }
        self.place(error, code, blame, files)
    }

    /// The first line of [`error`](Self::error), unless there has been none.
    pub(super) fn headline(&self, registers: &Registers) -> Option<String> {
        let code = self.code();
        (code != 0).then(|| self.message(code, self.missing(code, registers)))
    }

    /// For a program whose last file has ended.
    pub fn missing_end(&self, file: &str) -> Report {
        let error = Diagnostic::error(self.message(code::MISSING_END, None));
        let error = match self.notes.deck.latest(false) {
            Some((source, line)) => error.at_line(source, line),
            None => error.in_file(file),
        };
        Report {
            diagnostic: error
                .note("No END statement was found. It is the label `end`, in column 1"),
            backtrace: Vec::new(),
        }
    }

    /// For a stack overflow within the collector, which SPITBOL does not announce.
    /// The number is `&code`.
    pub fn overflow_in_collector(&self, files: &mut Files) -> (Report, u64) {
        let error = Diagnostic::error(self.message(code::STACK_OVERFLOW, None))
            .note("it came in a garbage collection: calls or data are nested too deeply");
        let report = self.place(error, code::STACK_OVERFLOW, Blame::Body, files);
        (report, self.image.word(self.image.names.kvcod).unwrap_or(0))
    }

    /// Moves a fault from SPITBOL's source to the user's, and adds what is known of its cause.
    pub fn restate(&self, fault: &mut Fault, files: &mut Files) {
        let Report {
            diagnostic,
            mut backtrace,
        } = self.place(Diagnostic::error(""), 0, Blame::Body, files);
        if self.image.is_compiling() {
            backtrace.extend(self.image.compilers_location(&self.notes.deck));
        }
        if !backtrace.is_empty() {
            fault.detail = self.describe(fault).or(fault.detail.take());
            fault.backtrace = backtrace;
            fault.marked = diagnostic.line().is_some().then_some(diagnostic);
        }
    }

    pub fn aftermath(&self) -> Aftermath {
        /// SPITBOL goes on after so many of the errors that it calls fatal.
        const TOLERATED: u64 = 3;

        let (image, names) = (self.image, self.image.names);
        Aftermath {
            is_beyond_recovery: image.word(names.errft) > Some(TOLERATED),
            emptied_stack: image
                .word(names.stbas)
                .filter(|_| self.code() == code::STACK_OVERFLOW),
            include_depth: names.cnind.map(Addr::from_word),
        }
    }

    fn code(&self) -> u64 {
        self.image.word(self.image.names.kvert).unwrap_or(0)
    }

    fn message(&self, code: u64, missing: Option<Missing>) -> String {
        let image = self.image;
        // A program may raise an error of its own, by setting `&errtext` and `&errtype`.
        let own = || image.string(image.word(image.names.r_etx)?).map(printable);
        let text = self
            .program
            .error_text(code)
            .map(str::to_owned)
            .or_else(own);
        let text = text.filter(|text| !text.is_empty());
        let text = text.as_deref().unwrap_or("the program raised an error");
        let name = missing.map_or_else(String::new, |it| format!(": `{}`", image.name(it.symbol)));
        format!("{text}{name} (SPITBOL error {code:03})")
    }

    /// Adds the place that SPITBOL has reached, and the calls in progress.
    fn place(&self, error: Diagnostic, code: u64, blame: Blame, files: &mut Files) -> Report {
        let image = self.image;
        let diagnostic = match image.is_compiling() {
            true => self.mark_compiled(error, code),
            false => self.mark_running(error, blame, files),
        };
        let locate = |frame| image.location(&self.notes.deck, frame);
        Report {
            diagnostic,
            backtrace: image.frames().map(locate).collect(),
        }
    }
}
