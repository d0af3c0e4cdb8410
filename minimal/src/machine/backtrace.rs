//! Finds the calls in progress.
//!
//! MINIMAL has no frames, so this looks for links on the stack. They lie in a range of their own,
//! which data rarely strays into.

use std::ops::Range;

use twinvm_runtime::{Addr, CodePos};

use crate::layout::{DATA, WORD};
use crate::op::{Linkage, Reg};
use crate::program::{CallSite, Callee};
use crate::state::State;

impl State {
    /// The current position, then the call that each active procedure was entered from.
    pub(crate) fn frames(&self) -> Vec<CodePos> {
        self.activations(usize::MAX)
            .into_iter()
            .map(|(at, _)| at)
            .collect()
    }

    /// The innermost [`frames`](Self::frames), with the part of the stack that lies above its link.
    /// That is empty in a procedure that keeps its link elsewhere.
    pub(super) fn activations(&self, limit: usize) -> Vec<(CodePos, Range<Addr>)> {
        let mut top = Addr::from_word(self.cpu[Reg::Xs]).max(self.memory.start());
        let mut stacked = (top.0..DATA.0)
            .step_by(WORD as usize)
            .filter_map(|at| Some((Addr(at), self.caller_at(Addr(at), Linkage::Stack)?)));

        let mut frames = Vec::new();
        // An `n` procedure is active at most once; a slot met again holds a stale link.
        let mut slots_seen = Vec::new();
        let mut at = Some(self.cpu.pc);
        let mut shown = 0;
        while let Some(here) = at.filter(|_| shown < limit) {
            let mut caller = match self.program.names.scope(here).linkage {
                Some(Linkage::Slot(slot)) if !slots_seen.contains(&slot) => {
                    slots_seen.push(slot);
                    self.caller_at(slot, Linkage::Slot(slot))
                }
                _ => None,
            };
            let mut own = top..top;
            if caller.is_none() {
                let link = stacked.next();
                own.end = link.map_or(DATA, |(link, _)| link);
                (top, caller) = (own.end + WORD, link.map(|(_, call)| call));
            }
            frames.push((here, own));
            shown += usize::from(!self.program.names.is_support(here));
            at = caller.map(|call| call.at);
        }

        // A fault in a compiler's support routine belongs to the line that called it.
        let is_support = |(at, _): &(CodePos, _)| self.program.names.is_support(*at);
        if !frames.iter().all(is_support) {
            frames.retain(|frame| !is_support(frame));
        }
        frames
    }

    /// The number of links in a stretch of the stack.
    pub(super) fn links_in(&self, stack: Range<Addr>) -> usize {
        let words =
            (stack.start.max(self.memory.start()).0..stack.end.min(DATA).0).step_by(WORD as usize);
        words
            .filter(|&at| self.caller_at(Addr(at), Linkage::Stack).is_some())
            .count()
    }

    /// The call whose link is at `at`, if it would have kept its link that way.
    fn caller_at(&self, at: Addr, linkage: Linkage) -> Option<&CallSite> {
        let call = self.program.caller(self.memory.load(at).ok()?)?;
        matches!(call.callee, Callee::Internal(callee) if callee.linkage == linkage).then_some(call)
    }
}
