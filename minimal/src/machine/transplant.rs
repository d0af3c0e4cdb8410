//! What it takes to move a paused run from one program to another that was compiled like it.

use twinvm_runtime::CodePos;

use super::Machine;
use crate::op::Op;

impl Machine {
    /// Makes the run go on from an instruction, if there is one at this position.
    pub fn jump(&mut self, to: CodePos) {
        if to.index() < self.state.program.code.len() {
            self.state.cpu.pc = to;
        }
    }

    /// The link that the instruction at a position leaves for `exi`, if it is a `jsr`.
    pub fn link_from(&self, at: CodePos) -> Option<u64> {
        match self.state.program.code.get(at.index())? {
            Op::Call(id) => Some(id.link()),
            _ => None,
        }
    }

    /// The `jsr` that leaves this word as its link.
    pub fn call_behind(&self, link: u64) -> Option<CodePos> {
        Some(self.state.program.caller(link)?.at)
    }

    /// Exchanges externals, and so whatever they remember, with a machine that was given the same
    /// families in the same order.
    pub fn exchange_externals(&mut self, other: &mut Machine) {
        std::mem::swap(&mut self.state.families, &mut other.state.families);
    }
}
