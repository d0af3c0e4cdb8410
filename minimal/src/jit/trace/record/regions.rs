//! Settles which part of memory an address is in, and so which others it can meet.
//!
//! That is known for a constant. For any other address it is guarded, or taken from the hints.

use twinvm_native::Cond;
use twinvm_runtime::Addr;

use super::{Recorder, Seen};
use crate::jit::trace::{Opcode, Value, Word};
use crate::layout::DATA;
use crate::op::{Reg, WordOp};

/// How far from a guarded base an access may be, and still be known to stay out of working storage.
const REACH: i64 = 0x4000;
/// How many regions are guessed for one access.
const GUESSES: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Region {
    Stack,
    /// The constants, working storage and the links of `n` procedures.
    Named,
    /// All that lies above. With the hints, also whatever else pointers lead to.
    Heap,
    /// Any of them.
    Unknown,
}

/// A guard that the accesses through a base are in a region.
pub(super) struct RegionGuard {
    base: Value,
    region: Region,
    guard: Value,
}

impl Recorder<'_, '_> {
    /// The region of the real machine's memory that these bytes are in.
    pub(super) fn region_now(&self, at: u64, bytes: u32) -> Region {
        let state = &*self.services.state;
        let (start, end) = (Addr::from_word(at), u64::from(at as u32) + u64::from(bytes));
        match start {
            _ if start >= state.scratch => Region::Heap,
            _ if start >= DATA && end <= state.scratch.word() => Region::Named,
            _ if start >= state.memory.start() && end <= DATA.word() => Region::Stack,
            _ => Region::Unknown,
        }
    }

    /// An address in the form that cells have, and the region that it is sure to be in.
    pub(super) fn place(&mut self, at: Seen, bytes: u32) -> (Word, Region) {
        let mut address = self.made(at.word).as_address();
        let seen_in = self.region_now(
            if address.base.is_none() {
                address.offset
            } else {
                at.now
            },
            bytes,
        );
        let region = match (address.base, seen_in, self.trust) {
            (None, Region::Named, Some(trust))
                if trust.usage(Addr::from_word(address.offset)).is_in_block =>
            {
                Region::Heap
            }
            (Some(_), Region::Named, Some(trust))
                if Addr::from_word(at.now) < trust.working_storage =>
            {
                Region::Heap
            }
            (Some(_), Region::Named, Some(trust))
                if trust.usage(Addr::from_word(at.now)).is_in_block =>
            {
                Region::Heap
            }
            (Some(_), Region::Named | Region::Unknown, _) => Region::Unknown,
            (None, ..) | (.., Some(_)) => seen_in,
            (Some(base), _, None) => {
                if !(-REACH..REACH).contains(&address.offset.cast_signed()) {
                    address = self.pure(WordOp::Add, [base.into(), Word::constant(address.offset)]);
                }
                self.guard_region(address, at.now, bytes, seen_in)
            }
        };
        if region == Region::Stack
            && self
                .cells
                .stack_base()
                .is_some_and(|base| base != address.base)
        {
            self.forget(Region::Stack, |_| true);
        }
        (address, region)
    }

    /// Guards that an address is in the region where it is now, or else gives [`Region::Unknown`].
    fn guard_region(&mut self, address: Word, now: u64, bytes: u32, region: Region) -> Region {
        let Some(base) = address.base else {
            return Region::Unknown;
        };
        let state = &*self.services.state;
        let (start, offset) = (
            i64::from(state.memory.start().0),
            address.offset.cast_signed(),
        );
        // The base's own range. Past the top of the heap's, an address wraps round to where it faults.
        let (low, high) = match region {
            Region::Stack => (start - offset, i64::from(DATA.0 - bytes) - offset),
            _ => (i64::from(state.scratch.0) + REACH, u32::MAX.into()),
        };
        let base_now = i64::from(now.wrapping_sub(address.offset) as u32);
        match self.region_guards.iter().find(|guard| guard.base == base) {
            _ if !(low..=high).contains(&base_now) => Region::Unknown,
            Some(earlier) if earlier.region == region => {
                let [_, least, most] = &mut self.insts[earlier.guard.index()].args;
                least.offset = least.offset.max(low as u64);
                most.offset = most.offset.min(high as u64);
                region
            }
            None if self.wrong_guesses < GUESSES => {
                let range = [low, high].map(|bound| Word::constant(bound as u64));
                let guard = self.emit_checked(
                    Opcode::GuardAddress,
                    [base.into(), range[0], range[1]],
                    self.guess(),
                );
                self.region_guards.push(RegionGuard {
                    base,
                    region,
                    guard,
                });
                region
            }
            _ => Region::Unknown,
        }
    }

    /// The word for a new XS. If it can be told by the old one, the stores to the stack stay put off.
    pub(super) fn move_stack_pointer(&mut self, new: Seen) -> Word {
        let (old, word) = (self.get(Reg::Xs), self.made(new.word));
        let has_stores =
            self.cells.stack_base() == Some(old.word.base) && self.cells.is_stack_dirty();
        match word.base {
            Some(base)
                if word.base != old.word.base
                    && has_stores
                    && self.trust.is_some()
                    && self.wrong_guesses == 0 =>
            {
                let same = old.word.plus(new.now.wrapping_sub(old.now));
                let base_is = same.plus(word.offset.wrapping_neg());
                self.emit_checked(
                    Opcode::Guard(Cond::Eq),
                    [base.into(), base_is],
                    self.guess(),
                );
                self.replace(base, base_is);
                same
            }
            _ => word,
        }
    }

    pub(super) fn is_stack_base(&self, value: Value) -> bool {
        self.get(Reg::Xs).word.base == Some(value) || self.cells.stack_base() == Some(Some(value))
    }
}
