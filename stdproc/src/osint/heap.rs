//! The data area: its growth, and room for results that it does not hold.

use twinvm_runtime::{Addr, Memory, Trap};

use super::{Osint, Reply};
use crate::blocks::{Block, CHARACTERS, Value, WORD};
use crate::external::{Call, Layout, Return};
use crate::spitbol::Spitbol;

/// The part of memory that the program has been given. Memory itself may extend further.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Heap {
    pub base: u64,
    /// One past the last byte.
    pub top: u64,
}

impl Heap {
    pub fn size(self) -> u64 {
        self.top - self.base
    }

    /// Adds `bytes`, or changes nothing if the host has no room.
    fn extend(&mut self, memory: &mut Memory, bytes: u64) -> Result<(), Trap> {
        reach(memory, self.top + bytes)?;
        self.top += bytes;
        Ok(())
    }

    /// Makes `buffer`, which SPITBOL has just allocated, long enough for `length` characters.
    /// SPITBOL then trims the block, which sets the heap's free pointer from the new length.
    pub fn stretch(
        &mut self,
        memory: &mut Memory,
        spitbol: Spitbol,
        buffer: Block,
        length: u64,
    ) -> Result<(), Trap> {
        let needed = (buffer.0.saturating_add(CHARACTERS + WORD + length)) & !(WORD - 1);
        let end: u64 = memory.load(spitbol.heap_end)?;
        if needed > end {
            let more = u32::try_from(needed - end).map_err(|_| Trap::HeapFull)?;
            self.extend(memory, more.into())?;
            memory.store(spitbol.heap_end, needed)?;
        }
        Ok(())
    }
}

/// Grows memory, if need be, so that it includes everything below `end`.
pub(super) fn reach(memory: &mut Memory, end: u64) -> Result<(), Trap> {
    /// The host gives a large page only where the whole of it is there when first touched.
    const LARGE_PAGE: u64 = 2 << 20;

    let have = memory.end().word();
    if end <= have {
        return Ok(());
    }
    let whole_pages = end.checked_next_multiple_of(LARGE_PAGE);
    let missing = whole_pages.and_then(|end| u32::try_from(end - have).ok());
    memory.grow(missing.ok_or(Trap::HeapFull)?)
}

impl Osint {
    pub(super) fn more_memory(&mut self, call: &mut Call<'_>) -> Reply {
        /// The heap doubles until the step is this large, and later grows by a sixteenth.
        const LARGE_STEP: u64 = 8 << 20;

        let (sizes, size) = (self.options.sizes, self.heap.size());
        // SPITBOL collects before each request, so a fixed step makes growth quadratic.
        let step = sizes
            .heap_step
            .unwrap_or_else(|| size.min(LARGE_STEP).max(size / 16));
        let mut bytes = step.min(sizes.max_heap.saturating_sub(size)) & !(WORD - 1);
        while bytes > 0 && self.heap.extend(call.memory, bytes).is_err() {
            bytes = (bytes / 2) & !(WORD - 1);
        }
        call.registers.xr = bytes / WORD;
        Ok(Return::Normal)
    }

    /// After a collection, grows SPITBOL's heap to a few times what is live.
    ///
    /// A collection takes time in proportion to the live data, yet SPITBOL asks for more memory
    /// only when the heap is nearly full, and so may spend most of a run collecting.
    pub(super) fn make_room(&mut self, memory: &mut Memory) -> Result<(), Trap> {
        /// Past this, a larger heap loses more in the processor's caches than it gains.
        const MOST_ROOM: u64 = 6 << 20;

        let sizes = self.options.sizes;
        let (Some(spitbol), None) = (self.dialect.spitbol, sizes.heap_step) else {
            return Ok(());
        };
        let (free, end): (u64, u64) = (
            memory.load(spitbol.heap_free)?,
            memory.load(spitbol.heap_end)?,
        );
        let wanted = free
            .saturating_sub(self.heap.base)
            .saturating_mul(4)
            .min(MOST_ROOM);
        let missing = wanted.saturating_sub(end.saturating_sub(free));
        let bytes = missing.min(sizes.max_heap.saturating_sub(self.heap.size())) & !(WORD - 1);
        // Small steps are not worth taking, and a refusal only leaves the heap as it was.
        if bytes > wanted / 4 && self.heap.extend(memory, bytes).is_ok() {
            memory.store(spitbol.heap_end, end.wrapping_add(bytes))?;
        }
        Ok(())
    }

    pub(super) fn largest_object(&mut self, call: &mut Call<'_>) -> Reply {
        call.registers.wa = self.options.sizes.max_object;
        Ok(Return::Normal)
    }

    /// Builds a block outside the heap, which lasts until the next call that returns one.
    pub(super) fn result(&self, call: &mut Call<'_>, value: &Value) -> Result<u64, Trap> {
        let size = match value {
            Value::String(text) => (CHARACTERS + text.len() as u64).next_multiple_of(WORD),
            Value::Integer(_) | Value::Real(_) => 2 * WORD,
        };
        let block = if size <= Scratch::RESULT_BYTES {
            Scratch::of(call).result()
        } else {
            // The caller may grow the heap to make its copy, so leave room for that in between.
            let at = self.heap.top + size + WORD;
            reach(call.memory, at + size)?;
            Block(at)
        };
        if size > CHARACTERS {
            // Strings are compared and copied by whole words.
            call.memory
                .store(Addr::from_word(block.0 + size - WORD), 0_u64)?;
        }
        self.dialect.types.write(call.memory, block, value)?;
        Ok(block.0)
    }

    /// [`result`](Self::result) for a string.
    pub(super) fn text_result(
        &self,
        call: &mut Call<'_>,
        text: impl Into<Vec<u8>>,
    ) -> Result<u64, Trap> {
        self.result(call, &Value::String(text.into()))
    }
}

/// How OSINT divides the scratch area.
#[derive(Clone, Copy)]
pub(super) struct Scratch(u64);

impl Scratch {
    const RESULT_BYTES: u64 = Layout::SCRATCH_BYTES as u64 / 2;
    const HEADING_BYTES: u64 = 128;

    pub fn of(call: &Call<'_>) -> Self {
        Scratch(call.scratch.word())
    }

    fn result(self) -> Block {
        Block(self.0)
    }

    /// The two strings of `sysid`, which SPITBOL asks for while it holds the result of `sysea`.
    pub fn headings(self) -> [Block; 2] {
        [0, 1].map(|index| Block(self.0 + Self::RESULT_BYTES + index * Self::HEADING_BYTES))
    }

    /// The place of a block of `bytes` that OSINT keeps for the program, if there is room for it.
    pub fn private_block(self, index: usize, bytes: u64) -> Option<Block> {
        let offset = Self::RESULT_BYTES + 2 * Self::HEADING_BYTES + index as u64 * bytes;
        (offset + bytes <= Layout::SCRATCH_BYTES.into()).then_some(Block(self.0 + offset))
    }
}
