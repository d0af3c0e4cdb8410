//! The user's calls in progress.
//!
//! A call gives new values to the function's variables and stacks the old ones, with the state of
//! its caller. `flprt` leads to the latest call, and each to the one before.

use std::iter::successors;

use twinvm_runtime::{Location, printable};

use super::code;
use super::deck::{Deck, Origin};
use super::image::{Image, cell};
use super::symbols::Symbol;
use crate::blocks::WORD;

/// What a location calls the code outside any function.
const MAIN: &str = "main program";
/// What it calls the file of a statement that `code()` made. The line is the statement's number.
const MADE: &str = "code()";

/// The words that a call has stacked, by their lowest address.
#[derive(Clone, Copy, Debug)]
pub(super) struct Activation(u64);

impl Activation {
    const FUNCTION: u64 = 1;
    const CALLERS_FAILURE: u64 = 2;
    const PREVIOUS: u64 = 3;
    const CALLERS_CODE: u64 = 5;
    /// The old value of the function's name. Those of the locals and arguments follow, last first.
    const OLD_RESULT: u64 = 6;
}

/// A variable that a call has made its own.
#[derive(Clone, Copy, Debug)]
pub(super) struct Binding {
    pub symbol: Symbol,
    pub is_argument: bool,
    /// The cell that keeps the caller's value.
    pub saved: u64,
}

/// A statement in progress.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    /// The call that it runs in, unless it is the main program's.
    pub call: Option<Activation>,
    pub statement: u64,
    /// As SPITBOL counts them; 0 if it does not.
    line: u64,
}

impl<'a> Image<'a> {
    /// The calls whose functions have been entered, latest first.
    pub fn activations(self) -> impl Iterator<Item = Activation> + 'a {
        let latest = self
            .word(self.names.flprt)
            .filter(|_| !self.is_collecting());
        let previous = move |&at: &u64| {
            let previous = self.field(at, Activation::PREVIOUS)?;
            (previous > at).then_some(previous)
        };
        successors(latest, previous)
            .map(Activation)
            .take_while(move |&call| self.called(call).is_some())
            .skip(self.call_without_entry().is_some().into())
    }

    /// How many of them there are.
    pub fn depth(self) -> usize {
        let level = self.word(self.names.kvfnc).unwrap_or(0) as usize;
        level.saturating_sub(self.call_without_entry().is_some().into())
    }

    /// The latest call, if it has been given up because its function's label is not defined.
    pub fn call_without_entry(self) -> Option<Activation> {
        let call = Activation(self.word(self.names.flprt)?);
        (call.0 < self.word(self.names.flptr)? && self.called(call).is_some()).then_some(call)
    }

    /// A call that an error has stopped after it took over its variables.
    pub fn abandoned_call(self) -> Option<Activation> {
        /// More words than a statement's operands take.
        const NEAR: u64 = 1 << 12;

        let names = self.names;
        if !self.is(names.kvert, code::STACK_OVERFLOW) {
            return self.call_without_entry();
        }
        // The stack is tested before anything is made to lead to the call.
        let (failure, latest) = (self.word(names.flptr)?, self.word(names.flprt)?);
        let mut below = (1..NEAR).map(|words| Activation(failure.wrapping_sub(words * WORD)));
        below.find(|&call| {
            self.field(call.0, Activation::CALLERS_FAILURE) == Some(failure)
                && self.field(call.0, Activation::PREVIOUS) == Some(latest)
                && self.called(call).is_some()
        })
    }

    /// The block of the function that was called.
    pub fn called(self, call: Activation) -> Option<u64> {
        let function = self.field(call.0, Activation::FUNCTION)?;
        self.is(function, self.names.b_pfc).then_some(function)
    }

    /// The variable that bears a function's name and receives its result.
    fn result(self, call: Activation) -> Option<Symbol> {
        self.field(self.called(call)?, self.names.pfvbl).map(Symbol)
    }

    pub fn function_name(self, call: Activation) -> String {
        self.result(call)
            .map_or_else(String::new, |it| self.name(it))
    }

    /// The result, the arguments and the locals. Of two with one name, the first has the caller's value.
    pub fn bindings(self, call: Activation) -> impl Iterator<Item = Binding> + 'a {
        let names = self.names;
        let function = self.called(call).unwrap_or(0);
        let [arguments, locals] = [names.fargs, names.pfnlo].map(|at| self.field(function, at));
        let arguments = arguments.unwrap_or(0);
        let count = arguments.saturating_add(locals.unwrap_or(0));
        let first = Activation::OLD_RESULT + u64::from(names.kvpfl.is_some());
        let result = self.result(call).map(|symbol| Binding {
            symbol,
            is_argument: false,
            saved: cell(call.0, Activation::OLD_RESULT),
        });
        let declared = (0..count).map_while(move |index| {
            let saved = cell(cell(call.0, first), count - index);
            let symbol = Symbol(self.field(function, names.pfarg + index)?);
            (saved < self.word(names.stbas)?).then_some(Binding {
                symbol,
                is_argument: index < arguments,
                saved,
            })
        });
        result.into_iter().chain(declared)
    }

    /// The current statement, then the one that made each call.
    pub fn frames(self) -> impl Iterator<Item = Frame> + 'a {
        let mut calls = self.activations();
        let first = (!self.is_compiling()).then(|| self.current_frame(calls.next()));
        successors(first, move |inner| {
            let at = inner.call?.0;
            let code = self.field(at, Activation::CALLERS_CODE)?;
            let failure = self.field(at, Activation::CALLERS_FAILURE)?;
            self.frame(calls.next(), self.statement_behind(code, failure)?)
        })
    }

    fn current_frame(self, call: Option<Activation>) -> Frame {
        let names = self.names;
        let by_code = || {
            let (code, failure) = (self.word(names.r_cod)?, self.word(names.flptr)?);
            self.frame(call, self.statement_behind(code, failure)?)
        };
        // The keywords are second best: a return into an expression leaves them wrong.
        let by_keywords = || Frame {
            call,
            statement: self.word(names.kvstn).unwrap_or(0),
            line: names.kvlin.and_then(|at| self.word(at)).unwrap_or(0),
        };
        let found = if self.is_collecting() {
            None
        } else {
            by_code()
        };
        found.unwrap_or_else(by_keywords)
    }

    /// The frame of a statement's code block.
    pub fn frame(self, call: Option<Activation>, code: u64) -> Option<Frame> {
        let line = self.names.cdsln.and_then(|index| self.field(code, index));
        Some(Frame {
            call,
            statement: self.statement_number(code)?,
            line: line.unwrap_or(0),
        })
    }

    /// `None` unless the block is a statement's code.
    pub fn statement_number(self, code: u64) -> Option<u64> {
        let is_code = self.is(code, self.names.b_cds) || self.is(code, self.names.b_cdc);
        self.field(code, self.names.cdstm).filter(|_| is_code)
    }

    /// The statement on whose behalf a code block runs. An expression or a trace function has
    /// stacked the code that it interrupted, where the chain of failure pointers leads.
    fn statement_behind(self, mut code: u64, mut failure: u64) -> Option<u64> {
        let names = self.names;
        while self.statement_number(code).is_none() {
            let stacked = |index| self.field(failure, index);
            let (outer_code, outer_failure) = if code == names.trxdc {
                (stacked(3)?, stacked(1)?)
            } else if !self.is(code, names.b_exl) {
                return None;
            } else if stacked(0)? == names.exflc * WORD {
                (stacked(4)?, stacked(2)?)
            } else {
                // A negation or a selection within the expression.
                (code, stacked(1)?)
            };
            if outer_failure <= failure {
                return None;
            }
            (code, failure) = (outer_code, outer_failure);
        }
        Some(code)
    }

    pub fn location(self, deck: &Deck, frame: Frame) -> Location {
        let procedure = match frame.call {
            Some(call) => self.function_name(call),
            None if self.is_collecting() && !self.is(self.names.kvfnc, 0) => "a function".into(),
            None => MAIN.into(),
        };
        let (file, line) = self.place(deck, frame);
        Location {
            procedure,
            file,
            line,
        }
    }

    /// Where the compiler has got to.
    pub fn compilers_location(self, deck: &Deck) -> Option<Location> {
        let (source, line) = deck.latest(self.has_read_ahead())?;
        Some(Location {
            procedure: MAIN.into(),
            file: source.name().into(),
            line,
        })
    }

    /// Whether `code()` compiled the statement from a string.
    pub fn was_made(self, deck: &Deck, frame: Frame) -> bool {
        match deck.origin(frame.statement) {
            Origin::Line(..) => false,
            Origin::Made => true,
            Origin::Unknown => {
                let first_made = self.names.pfnte.and_then(|at| self.word(at));
                first_made.is_some_and(|first| (1..=frame.statement).contains(&first))
            }
        }
    }

    /// A statement's file and first line.
    pub fn place(self, deck: &Deck, frame: Frame) -> (String, u32) {
        match deck.origin(frame.statement) {
            Origin::Line(source, line) => (source.name().into(), line),
            _ if self.was_made(deck, frame) => (MADE.into(), frame.statement as u32),
            _ => {
                let file = self
                    .recorded_file(frame.statement)
                    .unwrap_or(b"the program");
                (printable(file), frame.line as u32)
            }
        }
    }

    /// The file that `&file` gives, for a statement that was compiled before a save file was written.
    fn recorded_file(self, statement: u64) -> Option<&'a [u8]> {
        let table = self
            .word(self.names.r_sfn?)
            .filter(|_| !self.is_collecting())?;
        let starts_before = |&entry: &u64| {
            let key = self.field(entry, self.names.tesub);
            key.and_then(|key| self.field(key, 1)) <= Some(statement)
        };
        let entry = self.entries(table).take_while(starts_before).last()?;
        self.string(self.field(entry, self.names.teval)?)
    }
}
