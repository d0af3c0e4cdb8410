//! `new`, `dispose`, `mark` and `release`, for a program that calls `dispose`.
//!
//! This heap lies where the machine's own would, and grows downwards likewise, so a mark is still
//! the lowest address in use.

use twinvm_runtime::{Addr, Halt, Memory, Trap};

use super::{GRAIN, Heap};
use crate::pascal::{FRESH, HEAP_FULL};

impl Heap {
    /// A heap within the `limit` bytes before `end`, which are in memory already.
    pub fn below(end: Addr, limit: u32) -> Self {
        Heap {
            grows_down: true,
            ..Heap::new(Addr(end.0 & !(GRAIN - 1)), limit.min(end.0))
        }
    }

    /// `new`
    #[inline]
    pub fn new_block(&mut self, bytes: u32, memory: &mut Memory) -> Result<Addr, Halt> {
        let full = |_| Halt::trap(Trap::StackOverflow, HEAP_FULL);
        let block = self.reserve(bytes, memory).map_err(full)?;
        memory.fill(block, bytes, FRESH)?;
        Ok(block)
    }

    /// `dispose`. Programs written for pcint, where it does nothing, may pass it any pointer and
    /// read the variable afterwards. So it keeps the contents, and ignores what is not in use.
    #[inline]
    pub fn dispose(&mut self, pointer: Addr, memory: &mut Memory) {
        self.free(pointer, memory).ok();
    }

    /// `mark`
    pub fn mark(&self) -> Addr {
        Addr(self.extent.start)
    }

    /// `release`. A pointer from `new` serves as the mark that would have followed that call.
    pub fn release_to(&mut self, mark: Addr, memory: &Memory) {
        let block = self.block_of(mark, memory);
        let top = block.map_or(mark.0 & !(GRAIN - 1), |block| block.start);
        if !(self.extent.start + 1..=self.extent.end).contains(&top) {
            return;
        }
        self.extent.start = top;

        let mut cut = vec![std::mem::take(&mut self.run)];
        let mut is_kept = |start: u32, size: u32| {
            if start < top && top < start + size {
                cut.push(start..start + size);
            }
            start >= top
        };
        for (size, stack) in (0..).step_by(GRAIN as usize).zip(&mut self.small) {
            stack.retain(|&start| is_kept(start, size));
        }
        self.large.retain(|&(size, start)| is_kept(start, size));
        for block in cut {
            self.release(block.start.max(top)..block.end.max(top));
        }
    }
}
