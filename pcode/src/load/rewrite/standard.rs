//! Calls of standard procedures.

use twinvm_runtime::printable;
use twinvm_stdproc::pascal::{self, StdProc};

use super::Rewriter;
use super::stack::Slot;
use crate::isa::{Instruction, Name};
use crate::{Dialect, Op};

impl Rewriter<'_, '_, '_> {
    /// `CSP`
    pub(super) fn call_standard(&mut self, name: &[u8]) {
        let group = self
            .stack
            .iter()
            .rposition(|&slot| slot == Slot::File)
            .unwrap_or(0);
        let operands: Vec<_> = self.stack[group..].iter().map(|slot| slot.kind()).collect();
        let name = printable(name).to_ascii_uppercase();
        let standard = self.context.standard;
        let Some(procedure) = standard.select(&name, &operands) else {
            return self.call_machine(&name);
        };
        let procedure = match self.context.survey.dialect {
            Dialect::Pail4 | Dialect::McGill => procedure.until_1982(),
            Dialect::Modern => procedure,
        };
        match procedure {
            pascal::Procedure::Standard(StdProc::Sio) => {
                self.rewrite(&[Slot::Int], &[Slot::File], [])
            }
            pascal::Procedure::Standard(StdProc::Eio) => self.rewrite(&[Slot::Int], &[], [Op::Pop]),
            _ => self.call_procedure(procedure),
        }
        if standard.signature(procedure).filler {
            self.rewrite(&[Slot::Int], &[Slot::Byte, Slot::Int], [Op::Int(0)]);
        }
        // The older compilers forget the `EIO` after these.
        let ends_group = matches!(
            procedure,
            pascal::Procedure::Standard(StdProc::Skp | StdProc::Lim)
        );
        if ends_group && !self.group_goes_on() {
            self.discard();
        }
    }

    /// Whether an `EIO` for the file on the stack comes before the end of the procedure.
    fn group_goes_on(&self) -> bool {
        /// Further than any group of calls goes.
        const REACH: usize = 256;
        let mut depth = 0;
        for statement in self.body.statements[self.at + 1..].iter().take(REACH) {
            match statement.instruction {
                Instruction::Csp(Name(b"EIO"), _) if depth == 0 => return true,
                Instruction::Csp(Name(b"EIO"), _) => depth -= 1,
                Instruction::Csp(Name(b"SIO"), _) => depth += 1,
                _ => {}
            }
        }
        false
    }

    /// The standard procedures that are really instructions.
    fn call_machine(&mut self, name: &str) {
        match name {
            "NEW" => self.allocate_counted(),
            "SAV" => self.mark_heap(),
            "RST" => self.release_heap(),
            "CTR" => self.clear_counters(),
            _ => {
                self.is_confused = true;
                if StdProc::UNDEFINED.contains(&name) {
                    self.error(format!(
                        "the standard procedure `{name}` is reserved, but was never defined"
                    ));
                } else {
                    self.error(format!("unknown standard procedure `{name}`"));
                }
            }
        }
    }

    /// Calls a standard procedure on behalf of an instruction.
    pub(super) fn call_table(&mut self, procedure: StdProc) {
        self.call_procedure(pascal::Procedure::Standard(procedure));
    }

    fn call_procedure(&mut self, procedure: pascal::Procedure) {
        let signature = self.context.standard.signature(procedure);
        let kept = self.stack.len().saturating_sub(signature.takes.len());
        let kept: Vec<_> = self.stack[kept..]
            .iter()
            .take(signature.keeps)
            .copied()
            .collect();
        for &kind in signature.takes.iter().rev() {
            self.pop(kind.into());
        }
        let returns = signature.result.into();
        let call = Op::CallStandard {
            procedure,
            takes: signature.takes.len() as u8,
            keeps: signature.keeps as u8,
            returns,
        };
        self.push(&kept);
        self.rewrite(&[], Slot::results(returns), [call]);
    }
}
