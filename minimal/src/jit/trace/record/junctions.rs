//! Decides, where paths meet, whether the trace goes on.
//!
//! A trace that goes on keeps all that it knows, but repeats code that others have. So only a few
//! may pass each key, which keeps the amount of code in proportion to the program.

use twinvm_runtime::Addr;

use super::{RA, Recorder};
use crate::jit::guide::{Duty, Junction, RegSet, Trust};
use crate::jit::routines::Lookup;
use crate::jit::trace::{Context, End, Key, Word};
use crate::op::Reg;

/// How many values of CP, or nodes, are guessed at before they are looked up.
const GUESSES: u8 = 2;
/// How many traces may pass the start of a statement, a node or a loop; and any other junction.
const ANCHOR_COPIES: u8 = 3;
const JOIN_COPIES: u8 = 5;
/// Guest instructions within which a trace runs on through the nodes where others start. Most
/// nodes do so little that a trace of one would be all overhead.
const SHORT: usize = 120;
/// Guest instructions after which a trace ends at the next anchor, and after which it just ends.
const LONG: usize = 2000;
const TOO_LONG: usize = 3000;

impl Recorder<'_, '_> {
    /// Takes note of the instruction's role, and says whether the trace ends before it.
    pub(super) fn arrive(&mut self, steps: usize, must_advance: bool) -> Option<End> {
        if self.trust.is_some() && self.role.is_unruly {
            return Some(End::Plain(self.at));
        }
        if let Some(trust) = self.trust.filter(|_| self.role.live() != RegSet::ALL) {
            self.drop_dead_state(trust);
            if self.role.junction != Junction::Code && self.get(Reg::Cp).word.base.is_some() {
                return Some(End::Plain(self.at));
            }
        }
        if self.role.duty == Duty::NextWord {
            self.context = Context {
                is_trusting: self.context.is_trusting,
                ..Context::default()
            };
        }
        self.before = self.registers;
        if self.role.junction == Junction::None && steps < TOO_LONG {
            return None;
        }

        let key_before = must_advance.then(|| self.key());
        let lookup = match self.role.junction {
            Junction::Code => self.settle_code_pointer(),
            Junction::Node { .. } if self.trust.is_some() => self.settle_node(must_advance),
            _ => None,
        };
        if let Some(lookup) = lookup {
            return Some(End::Lookup(lookup));
        }

        let key = self.key();
        let is_anchor = matches!(
            self.role.junction,
            Junction::Code | Junction::Loop | Junction::Node { .. }
        );
        let is_new = self.visited.insert(key);
        // Only a key that knows more can be handed over to, or traces could go round doing nothing.
        let knows_no_more = |before: Key| {
            [Reg::Cp, Reg::Xr].map(|reg| before.known(reg).is_some() || key.known(reg).is_none())
        };
        if key_before.is_some_and(|before| knows_no_more(before) == [true; 2]) {
            return None;
        }
        let is_scrap = steps < SHORT && matches!(self.role.junction, Junction::Node { .. });
        let copies = self.traffic.entry(key).or_default();
        let ends = match is_anchor {
            true => {
                self.traces.root(&key).is_some() && !is_scrap
                    || *copies >= ANCHOR_COPIES
                    || steps >= LONG
            }
            false => *copies >= JOIN_COPIES || steps >= TOO_LONG,
        };
        if ends || !is_new {
            return Some(End::Link(key));
        }
        *copies += 1;
        None
    }

    /// The key for the instruction that is about to be recorded.
    pub(super) fn key(&self) -> Key {
        let node = Word::constant(self.context.node.into());
        let holds_node = |word: Word| self.context.node != 0 && word == node;
        Key {
            at: self.at,
            cp: self
                .get(Reg::Cp)
                .word
                .as_constant()
                .and_then(|cp| cp.try_into().ok()),
            node_registers: RegSet::of(
                [Reg::Xl, Reg::Xr]
                    .into_iter()
                    .filter(|&reg| holds_node(self.get(reg).word)),
            ),
            node_word: holds_node(node)
                .then(|| self.cells.named_holder(node))
                .flatten(),
            context: self.context,
        }
    }

    fn drop_dead_state(&mut self, trust: &Trust) {
        let live = self.role.live();
        for reg in Reg::ALL.into_iter().filter(|&reg| !live.contains(reg)) {
            self.registers[reg as usize] = Word::ZERO;
        }
        self.registers[RA] = Word::ZERO;
        self.cells.drop_named(|at| trust.usage(at).is_scratch);
    }

    /// Makes CP a constant, or else asks for the lookup that finds a trace in which it is.
    fn settle_code_pointer(&mut self) -> Option<Lookup> {
        let lookup = Lookup {
            at: self.at,
            by_node: false,
        };
        if self.trust.is_none() && self.guide.trust.is_some() {
            return Some(lookup);
        }
        self.context = Context {
            is_trusting: self.context.is_trusting,
            ..Context::default()
        };
        let cp = self.get(Reg::Cp);
        let is_known =
            cp.word.base.is_none() || cp.now < self.lasting && self.promote(cp, GUESSES).is_some();
        (!is_known).then_some(lookup)
    }

    /// Makes the node in XR a constant if it is likely to come again, and else notes its type, unless
    /// the context has that already.
    fn settle_node(&mut self, is_in_context: bool) -> Option<Lookup> {
        let node = self.get(Reg::Xr);
        let is_lasting = node.now < self.lasting && !self.is_fresh(node.word);
        let known = node
            .word
            .as_constant()
            .or_else(|| is_lasting.then(|| self.promote(node, GUESSES))?);
        let earlier = std::mem::replace(
            &mut self.context,
            Context {
                is_trusting: true,
                ..Context::default()
            },
        );
        match known.map(u32::try_from) {
            Some(Ok(node)) => self.context.node = node,
            _ if is_lasting => {
                return Some(Lookup {
                    at: self.at,
                    by_node: true,
                });
            }
            _ if is_in_context => self.context.variant = earlier.variant,
            _ => {
                // The types of the latest few nodes say roughly where in the pattern this is.
                let type_word: u32 = self
                    .services
                    .state
                    .memory
                    .load(Addr::from_word(node.now))
                    .unwrap_or_default();
                self.context.variant = earlier.variant << 11 ^ type_word;
            }
        }
        None
    }
}
