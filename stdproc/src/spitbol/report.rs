//! Errors and faults, told in terms of the user's program.

use std::path::Path;

use twinvm_runtime::{
    Addr, Backtrace, Diagnostic, Diagnostics, Fault, Files, Location, Memory, Source, Trap,
    printable,
};

use super::Anatomy;
use super::deck::Written;
use super::image::{Image, cell};
use super::log::Notes;
use super::symbols::{Role, Symbol};
use super::syntax::{self, Kind};
use crate::blocks::WORD;
use crate::external::{Registers, Symbols};

/// SPITBOL's error numbers.
mod code {
    pub const UNDEFINED_FUNCTION: u64 = 22;
    pub const UNDEFINED_LABEL: u64 = 38;
    pub const MEMORY_OVERFLOW: u64 = 204;
    pub const MISSING_END: u64 = 216;
    pub const STACK_OVERFLOW: u64 = 246;
    pub const UNDEFINED_ENTRY: u64 = 286;

    pub const IN_LABEL: [u64; 2] = [214, 217];
    pub const IN_GOTO: [u64; 10] = [20, 23, 24, 36, 37, 38, 242, 321, 331, 332];
}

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

/// A name that was not defined when it was needed.
#[derive(Clone, Copy)]
struct Missing {
    symbol: Symbol,
    role: Role,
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
        let code = self.code();
        if self.image.is_compiling() {
            return self.in_compiler(Diagnostic::error(self.message(code, None)), code);
        }
        let missing = self.missing(code, registers);
        let error = Diagnostic::error(self.message(code, missing));
        let mut error = self.in_statement(error, code, missing, files);
        if let Some(Missing { symbol, role }) = missing {
            let name = self.image.spelling(symbol).unwrap_or_default();
            error = self.image.advise(error, name, role);
        }
        if let Some(frame) = self
            .caught_at(registers)
            .and_then(|it| self.image.frame(None, it))
        {
            let (file, line) = self.image.place(&self.notes.deck, frame);
            error = error.note(format!("`setexit` caught it at line {line} of {file}"));
        }
        if code == code::MEMORY_OVERFLOW {
            error = error.note("the heap cannot grow; `--max-memory` sets its limit");
        }
        self.with_backtrace(error)
    }

    /// The first line of [`error`](Self::error), unless there has been none.
    pub(super) fn headline(&self, registers: &Registers) -> Option<String> {
        let code = self.code();
        (code != 0).then(|| self.message(code, self.missing(code, registers)))
    }

    /// For a program whose last file has ended.
    pub fn missing_end(&self) -> Report {
        let error = Diagnostic::error(self.message(code::MISSING_END, None));
        let error = match self.notes.deck.latest(false) {
            Some((source, line)) => error.at_line(source, line),
            None => error,
        };
        Report {
            diagnostic: error.note("No END statement was found: `end` must start a line"),
            backtrace: Vec::new(),
        }
    }

    /// For a stack overflow within the collector, which SPITBOL does not announce. Gives `&code` too.
    pub fn overflow_in_collector(&self, files: &mut Files) -> (Report, u64) {
        let error = Diagnostic::error(self.message(code::STACK_OVERFLOW, None))
            .note("it came in a garbage collection: calls or data are nested too deeply");
        let report = match self.image.is_compiling() {
            true => self.in_compiler(error, code::STACK_OVERFLOW),
            false => self.with_backtrace(self.in_statement(error, 0, None, files)),
        };
        (report, self.image.word(self.image.names.kvcod).unwrap_or(0))
    }

    /// Moves a fault from SPITBOL's source to the user's, and adds what is known of its cause.
    pub fn restate(&self, fault: &mut Fault, files: &mut Files) {
        let image = self.image;
        let marked = Diagnostic::error("");
        let (marked, backtrace) = match image.is_compiling() {
            true => {
                let location = image.compilers_location(&self.notes.deck);
                (
                    self.in_compiler(marked, 0).diagnostic,
                    Vec::from_iter(location),
                )
            }
            false => (self.in_statement(marked, 0, None, files), self.backtrace()),
        };
        if backtrace.is_empty() {
            return;
        }
        let code = image.word(image.names.r_cod).unwrap_or(0);
        let routine = fault.backtrace.first().map_or("", |it| &it.procedure);
        let cause = match fault.trap {
            _ if fault.detail.is_some() && fault.trap != Trap::BadBranch => None,
            Trap::StackOverflow if image.is_compiling() => {
                Some(": the statement is nested too deeply to compile".to_owned())
            }
            Trap::StackOverflow if image.is(code, image.names.b_exl) => Some(
                ": unevaluated expressions are nested too deeply, as when one evaluates itself"
                    .to_owned(),
            ),
            // Which routine meets the end of the stack depends on the engine.
            Trap::StackOverflow => None,
            _ => Some(format!(", in SPITBOL's routine `{routine}`")),
        };
        if let Some(cause) = cause {
            fault.detail =
                Some(fault.detail.take().unwrap_or(fault.trap.meaning().into()) + &cause);
        }
        fault.backtrace = backtrace;
        fault.marked = marked.line().is_some().then_some(marked);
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

    /// The label in the code word before `next`, if it holds a goto.
    fn goto_before(&self, next: u64) -> Option<Symbol> {
        let word = self.image.word(next.wrapping_sub(WORD))?;
        self.image
            .symbol_at(word.wrapping_sub(self.image.names.vrtra * WORD))
    }

    /// The code in which the error arose, if it was caught and the handler has gone to `abort`.
    fn caught_at(&self, registers: &Registers) -> Option<u64> {
        let image = self.image;
        let target = image.label(self.goto_before(registers.cp)?)?;
        image
            .word(image.names.r_cnt)
            .filter(|_| image.is(target, image.names.l_abo))
    }

    fn missing(&self, code: u64, registers: &Registers) -> Option<Missing> {
        let (image, names) = (self.image, self.image.names);
        let (symbol, role) = match code {
            code::UNDEFINED_FUNCTION => (image.symbol_at(self.notes.xr_at_error)?, Role::Function),
            code::UNDEFINED_ENTRY => (
                image.entry(image.called(image.abandoned_call()?)?)?,
                Role::Label,
            ),
            code::UNDEFINED_LABEL => {
                let label = match self.caught_at(registers) {
                    Some(code) => self.goto_before(code.wrapping_add(image.word(names.stxoc)?)),
                    // A computed goto leaves the name on the stack.
                    None if image.is(registers.cp.wrapping_sub(WORD), names.opdvn) => {
                        image.symbol_at(image.word(cell(registers.xs, 1))?)
                    }
                    None => self.goto_before(registers.cp),
                };
                (label?, Role::Label)
            }
            _ => return None,
        };
        (!image.is_defined(symbol, role)).then_some(Missing { symbol, role })
    }

    fn backtrace(&self) -> Vec<Location> {
        let locate = |frame| self.image.location(&self.notes.deck, frame);
        self.image.frames().map(locate).collect()
    }

    fn with_backtrace(&self, diagnostic: Diagnostic) -> Report {
        Report {
            diagnostic,
            backtrace: self.backtrace(),
        }
    }

    /// Marks the element that the compiler is scanning.
    fn in_compiler(&self, error: Diagnostic, code: u64) -> Report {
        let (image, deck) = (self.image, &self.notes.deck);
        let column = |at| image.word(at).unwrap_or(0) as usize;
        let (start, end) = (column(image.names.scnse), column(image.names.scnpt));
        let diagnostic = match deck.latest(!image.is(image.names.r_cni, 0)) {
            None => error,
            Some((source, number)) => match source.line(number) {
                None => error.in_file(format!("{}:{number}", source.name())),
                Some(line) if code::IN_LABEL.contains(&code) => {
                    let rest = line.text.get(start..).unwrap_or(line.text);
                    let mut words = rest.split(u8::is_ascii_whitespace);
                    error.at_slice(source, words.next().unwrap_or(rest))
                }
                Some(_) if start == 0 => error.at_line(source, number),
                Some(_) => error.at_columns(source, number, start..end),
            },
        };
        Report {
            diagnostic,
            backtrace: Vec::new(),
        }
    }

    /// Marks the innermost statement that has text.
    fn in_statement(
        &self,
        error: Diagnostic,
        code: u64,
        missing: Option<Missing>,
        files: &mut Files,
    ) -> Diagnostic {
        let (image, deck) = (self.image, &self.notes.deck);
        let Some(frame) = image.frames().next() else {
            return error;
        };
        if let Some(written) = deck.statement(frame.statement) {
            let name = missing.and_then(|it| Some((it.role, image.spelling(it.symbol)?)));
            return mark(error, &written, name, code::IN_GOTO.contains(&code));
        }
        if !image.was_made(deck, frame) {
            let (file, line) = image.place(deck, frame);
            return match self.text_of(&file, files) {
                Some(source) if source.line(line).is_some() => error.at_line(&source, line),
                _ => error.in_file(format!("{file}:{line}")),
            };
        }
        let error = error.note("the statement was compiled by `code`, so it has no text to show");
        let callers = image.frames().map(|frame| frame.statement);
        let mut earlier = callers.chain(image.word(image.names.kvlst));
        match earlier.find_map(|statement| deck.statement(statement)) {
            Some(written) => mark(error, &written, None, false).note("this statement led to it"),
            None => error,
        }
    }

    /// A source that was compiled before a save file was written, if it is still there.
    fn text_of(&self, file: &str, files: &mut Files) -> Option<Source> {
        let is_known = self.notes.deck.source(file).is_some();
        let path = Some(Path::new(file)).filter(|path| !is_known && path.is_file())?;
        files.read_source(path).ok()
    }
}

/// Marks the use of a name or, failing that, the statement's body or its goto field.
fn mark(
    error: Diagnostic,
    written: &Written,
    name: Option<(Role, &[u8])>,
    in_goto: bool,
) -> Diagnostic {
    let Written { source, tokens } = written;
    let used = name.and_then(|(role, name)| {
        let is_it =
            |it: &syntax::Token| it.kind == Kind::Use(role) && it.text.eq_ignore_ascii_case(name);
        tokens.iter().position(is_it).map(|at| &tokens[at..=at])
    });
    let (body, goto) = tokens.split_at(syntax::goto_field(tokens));
    let body = match body {
        [label, rest @ ..] if label.kind == Kind::Label => rest,
        _ => body,
    };
    let choices = [
        used.unwrap_or(&[]),
        if in_goto { goto } else { body },
        tokens,
    ];
    let span = choices.into_iter().find_map(|part| {
        let [first, last] = [part.first()?, part.last()?].map(|it| source.span_of(it.text));
        Some(first?.start..last?.end)
    });
    match span {
        Some(span) => error.at(source, span),
        None => error.in_file(source.name()),
    }
}
