//! The instructions that work on WA bytes at XL and XR.

use twinvm_native::{Cond, Size};
use twinvm_runtime::{Addr, CodePos};

use super::regions::Region;
use super::{Next, Recorder, Refusal, Seen};
use crate::jit::guide::Duty;
use crate::jit::trace::{Opcode, Reason, Word};
use crate::layout::WORD;
use crate::op::{Reg, Unit, WordOp};

/// The longest block that is worked on by loads and stores of its own.
const SHORT: u64 = 32;

/// The accesses, which may overlap, that cover a short block.
fn pieces(len: u64) -> impl Iterator<Item = (Size, u64)> {
    let sizes = [Size::B8, Size::B4, Size::B2, Size::B1];
    let size = sizes
        .into_iter()
        .find(|size| u64::from(size.bytes()) <= len)
        .unwrap_or(Size::B1);
    let bytes = u64::from(size.bytes());
    (0..len.div_ceil(bytes)).map(move |index| (size, (index * bytes).min(len - bytes)))
}

impl Recorder<'_, '_> {
    pub(super) fn move_up(&mut self, unit: Unit) -> Result<(), Refusal> {
        let ([from, to, len], region) = self.blocks(&[Reg::Xl, Reg::Xr])?;
        if unit == Unit::Word
            && len
                .as_constant()
                .is_none_or(|len| !len.is_multiple_of(WORD.into()))
        {
            if !self.cpu[Reg::Wa].is_multiple_of(WORD.into()) || self.wrong_guesses > 0 {
                return Err(Refusal::Interpret);
            }
            self.emit_checked(
                Opcode::GuardBits(false),
                [len, Word::constant((WORD - 1).into())],
                self.guess(),
            );
        }
        match len.as_constant() {
            Some(len @ ..=SHORT) if region == Region::Heap && self.is_fresh(to) => {
                for (size, offset) in pieces(len) {
                    let piece =
                        self.emit(Opcode::Load(size), [from.plus(offset).as_address()], None);
                    self.emit(
                        Opcode::Store(size),
                        [to.plus(offset).as_address(), piece.into()],
                        None,
                    );
                }
            }
            _ if region == Region::Heap && self.role.duty == Duty::Appends => {
                self.emit_checked(Opcode::Append, [from, to, len], Reason::Rare);
            }
            _ => _ = self.emit_checked(Opcode::Move(unit), [from, to, len], Reason::Rare),
        }
        self.overwrite(region, to, unit);
        for reg in [Reg::Xl, Reg::Xr] {
            let end = self.word(WordOp::Add, [self.get(reg), self.get(Reg::Wa)]);
            self.set(reg, end);
        }
        self.set(Reg::Wa, Seen::constant(0));
        Ok(())
    }

    pub(super) fn map_chars(&mut self) -> Result<(), Refusal> {
        let table = self
            .services
            .state
            .memory
            .bytes(Addr::from_word(self.cpu[Reg::Xr]), 256);
        table.map_err(|_| Refusal::Interpret)?;
        let (args, region) = self.blocks(&[Reg::Xl])?;
        self.emit_checked(Opcode::Map, args, Reason::Rare);
        self.overwrite(region, args[0], Unit::Char);
        self.clear_block_registers();
        Ok(())
    }

    /// Forgets what a block that has been written may have held.
    fn overwrite(&mut self, region: Region, block: Word, unit: Unit) {
        match region {
            Region::Heap => self.disturb_heap(block.as_address(), None, unit),
            _ => self.forget_all(),
        }
    }

    fn clear_block_registers(&mut self) {
        for reg in [Reg::Xl, Reg::Xr, Reg::Wa] {
            self.set(reg, Seen::constant(0));
        }
    }

    pub(super) fn compare_chars(&mut self, less: CodePos, greater: CodePos) -> Next {
        let ([left, right, len], region) = self.blocks(&[Reg::Xl, Reg::Xr])?;
        let [left_now, right_now] = [Reg::Xl, Reg::Xr].map(|reg| self.block_now(reg));
        let now = (left_now.cmp(&right_now) as i32).cast_unsigned().into();
        let differ_at_once = left_now
            .zip(right_now)
            .is_some_and(|(left, right)| left.first() != right.first());
        let word = match len.as_constant() {
            // Most strings that are searched for are told by their first character.
            None if region == Region::Heap
                && less == greater
                && differ_at_once
                && self.wrong_guesses == 0 =>
            {
                let difference = self.difference([left, right], 1);
                for word in [len, difference] {
                    self.emit_checked(Opcode::Guard(Cond::Ne), [word, Word::ZERO], self.guess());
                }
                Word::constant(1)
            }
            Some(len @ ..=SHORT) if region == Region::Heap && less == greater => {
                self.difference([left, right], len)
            }
            _ => self
                .emit_checked(Opcode::Compare, [left, right, len], Reason::Rare)
                .into(),
        };
        self.clear_block_registers();
        let (order, next) = (Seen { word, now }, self.at.next());
        if less == greater {
            return Ok(self.fork(Cond::Ne, [order, Seen::constant(0)], [less, next]));
        }
        // Each guard must know where its failure leads, so the way that is taken comes last.
        let mut ways = [(u32::MAX.into(), less), (0, next), (1, greater)];
        ways.sort_by_key(|&(value, _)| value == now);
        let [first, second, (_, on)] = ways;
        for (value, away) in [first, second] {
            self.guard_branch(Opcode::Guard(Cond::Ne), [word, Word::constant(value)], away);
        }
        Ok(on)
    }

    /// A word that is zero if two short blocks are the same.
    fn difference(&mut self, blocks: [Word; 2], len: u64) -> Word {
        let mut all = None;
        for (size, offset) in pieces(len) {
            let pair = blocks.map(|block| {
                self.emit(Opcode::Load(size), [block.plus(offset).as_address()], None)
                    .into()
            });
            let difference = self.pure(WordOp::Xor, pair);
            all = Some(all.map_or(difference, |all| self.pure(WordOp::Or, [all, difference])));
        }
        all.unwrap_or(Word::ZERO)
    }

    /// XL, XR and WA, with any stores that the blocks could hold made; and where the blocks lie.
    /// The registers in `whole` must each lead to WA bytes.
    fn blocks(&mut self, whole: &[Reg]) -> Result<([Word; 3], Region), Refusal> {
        let pointers = [Reg::Xl, Reg::Xr];
        if whole.iter().any(|&reg| self.block_now(reg).is_none()) {
            return Err(Refusal::Interpret);
        }
        let words = [Reg::Xl, Reg::Xr, Reg::Wa].map(|reg| self.made(self.get(reg).word));
        let is_apart = |reg: Reg| match (self.region_now(self.cpu[reg], 1), self.trust) {
            (Region::Named, Some(trust)) => Addr::from_word(self.cpu[reg]) < trust.working_storage,
            (region, trust) => region == Region::Heap && trust.is_some(),
        };
        if pointers.into_iter().all(is_apart) {
            return Ok((words, Region::Heap));
        }
        self.flush_all();
        Ok((words, Region::Unknown))
    }

    fn block_now(&self, reg: Reg) -> Option<&[u8]> {
        let len = self.cpu[Reg::Wa].try_into().ok()?;
        self.services
            .state
            .memory
            .bytes(Addr::from_word(self.cpu[reg]), len)
            .ok()
    }
}
