//! What lies behind an error or a fault, beyond what SPITBOL says.

use twinvm_runtime::{Fault, Trap};

use super::Reporter;
use crate::blocks::WORD;
use crate::external::Registers;
use crate::spitbol::code;
use crate::spitbol::symbols::{Role, Symbol};
use crate::spitbol::syntax::{self, Kind};

/// A name that was not defined when it was needed.
#[derive(Clone, Copy)]
pub(super) struct Missing {
    pub symbol: Symbol,
    pub role: Role,
}

impl Reporter<'_> {
    pub(super) fn missing(&self, code: u64, registers: &Registers) -> Option<Missing> {
        let image = self.image;
        let (symbol, role) = match code {
            code::UNDEFINED_FUNCTION => (image.symbol_at(self.notes.xr_at_error), Role::Function),
            code::UNDEFINED_LABEL => (self.goto_that_failed(registers), Role::Label),
            code::UNDEFINED_ENTRY => {
                let function = image.called(image.call_without_entry()?)?;
                (image.entry(function), Role::Label)
            }
            _ => return None,
        };
        // A program can raise any error by assigning to `&errtype`.
        let symbol = symbol.filter(|&symbol| !image.is_defined(symbol, role))?;
        Some(Missing { symbol, role })
    }

    fn goto_that_failed(&self, registers: &Registers) -> Option<Symbol> {
        let (image, names) = (self.image, self.image.names);
        match self.caught_in(registers) {
            Some(code) => self.goto_before(code.wrapping_add(image.word(names.stxoc)?)),
            // A computed goto leaves the name on the stack.
            None if image.is(registers.cp.wrapping_sub(WORD), names.opdvn) => {
                image.symbol_at(image.field(registers.xs, 1)?)
            }
            None => self.goto_before(registers.cp),
        }
    }

    /// The label in the code word before `next`, if that holds a goto.
    fn goto_before(&self, next: u64) -> Option<Symbol> {
        let image = self.image;
        let word = image.word(next.wrapping_sub(WORD))?;
        image.symbol_at(word.wrapping_sub(image.names.vrtra * WORD))
    }

    /// The code in which the error arose, if it was caught and the handler has gone to `abort`.
    pub(super) fn caught_in(&self, registers: &Registers) -> Option<u64> {
        let (image, names) = (self.image, self.image.names);
        let target = image.label(self.goto_before(registers.cp)?)?;
        image
            .is(target, names.l_abo)
            .then(|| image.word(names.r_cnt))?
    }

    /// Whether the current statement gives `input` or `output` a fourth argument. Other SNOBOL4s
    /// take the file's name there, and SPITBOL drops it.
    pub fn names_file_last(&self) -> bool {
        let frame = self.image.frames().next();
        let written = frame.and_then(|frame| self.notes.deck.statement(frame.statement));
        let tokens = written.map_or_else(Vec::new, |written| written.tokens);
        tokens.iter().enumerate().any(|(index, token)| {
            token.kind == Kind::Use(Role::Function)
                && matches!(&token.text.to_ascii_lowercase()[..], b"input" | b"output")
                && matches!(
                    syntax::arguments(&tokens[index + 1..])[..],
                    [_, _, _, [_, ..], ..]
                )
        })
    }

    /// A better description of a fault whose backtrace is still SPITBOL's, if there is one.
    pub(super) fn describe(&self, fault: &Fault) -> Option<String> {
        let image = self.image;
        let code = image.word(image.names.r_cod)?;
        let detail = fault.detail.as_deref().unwrap_or(fault.trap.meaning());
        Some(match fault.trap {
            Trap::StackOverflow if image.is_compiling() => {
                format!("{detail}: the statement is nested too deeply to compile")
            }
            Trap::StackOverflow if image.is(code, image.names.b_exl) => {
                format!("{detail}: an expression keeps evaluating itself, through `eval` or `*`")
            }
            // Which routine meets the end of the stack depends on the engine.
            Trap::StackOverflow => {
                format!("{detail}: a pattern or an expression is nested too deeply")
            }
            Trap::NilPointer | Trap::BadAddress | Trap::BadBranch | Trap::ZeroDivide => {
                let routine = &fault.backtrace.first()?.procedure;
                format!("{detail}, in SPITBOL's routine `{routine}`")
            }
            _ => return None,
        })
    }
}
