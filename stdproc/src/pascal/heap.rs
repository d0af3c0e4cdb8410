//! The heap behind `alloc` and `free`, and the one behind `new` and `dispose`.
//!
//! A small block is reused from a stack of its exact size, and a large one by best fit. Anything
//! else is cut from the front of the current run of free space. Neighbours are not joined when
//! freed, but all at once, when the heap would otherwise grow although much of it has been freed;
//! so both operations take amortised constant time. The free lists are twinvm's, out of the
//! reach of a guest that writes through a stale pointer.

mod dispose;

use std::collections::BTreeSet;
use std::ops::Range;

use twinvm_runtime::{Addr, Halt, Memory, Trap};

use super::FRESH;
use super::error::LibraryError;

/// Blocks are multiples of this, and so aligned for reals.
const GRAIN: u32 = 8;
/// A block starts with its size and, while it is in use, its seal.
const HEADER: u32 = 8;
/// Blocks of fewer grains than this are small.
const SMALL_GRAINS: usize = 128;
/// The least by which the heap grows.
const GROWTH: u32 = 64 * 1024;

pub(super) struct Heap {
    /// All that has been taken from memory.
    extent: Range<u32>,
    /// The size that the heap may not exceed.
    limit: u32,
    grows_down: bool,
    /// The free space that new blocks are cut from.
    run: Range<u32>,
    /// The addresses of free small blocks, by their size in grains.
    small: [Vec<u32>; SMALL_GRAINS],
    /// The size and address of the other free blocks.
    large: BTreeSet<(u32, u32)>,
    /// Bytes freed since neighbours were last joined.
    freed_lately: u64,
    pub allocations: u64,
    pub frees: u64,
}

/// Marks a block as in use. It depends on the address, so that copied data does not pass for it.
fn seal(block: u32) -> u32 {
    block ^ 0xa110_c8ed
}

impl Heap {
    pub fn new(start: Addr, limit: u32) -> Self {
        let start = start.0.saturating_add(GRAIN - 1) & !(GRAIN - 1);
        Heap {
            extent: start..start,
            limit,
            grows_down: false,
            run: start..start,
            small: [const { Vec::new() }; SMALL_GRAINS],
            large: BTreeSet::new(),
            freed_lately: 0,
            allocations: 0,
            frees: 0,
        }
    }

    /// The bytes taken from memory so far.
    pub fn size(&self) -> u32 {
        self.extent.end - self.extent.start
    }

    /// A block for the program.
    #[inline]
    pub fn allocate(&mut self, bytes: u32, memory: &mut Memory) -> Result<Addr, Trap> {
        self.allocations += 1;
        self.reserve(bytes, memory)
    }

    /// A block that the statistics do not count.
    #[inline]
    pub fn reserve(&mut self, bytes: u32, memory: &mut Memory) -> Result<Addr, Trap> {
        let size = bytes
            .checked_add(HEADER + GRAIN - 1)
            .ok_or(Trap::HeapFull)?
            & !(GRAIN - 1);
        let block = match self.small.get_mut((size / GRAIN) as usize).map(Vec::pop) {
            Some(Some(block)) => block,
            Some(None) if size <= self.run.end - self.run.start => self.cut(size),
            _ => self.find(size, memory)?,
        };
        memory.store(Addr(block), u64::from(seal(block)) << 32 | u64::from(size))?;
        Ok(Addr(block + HEADER))
    }

    #[inline]
    pub fn free(&mut self, pointer: Addr, memory: &mut Memory) -> Result<(), Halt> {
        let block = self
            .block_of(pointer, memory)
            .ok_or(LibraryError::NotAllocated)?;
        memory.store(Addr(block.start + 4), 0_u32)?;
        self.frees += 1;
        self.freed_lately += u64::from(block.end - block.start);
        self.release(block);
        Ok(())
    }

    /// Whether `pointer` is what `allocate` returned, and has not been freed.
    pub fn is_allocated(&self, pointer: Addr, memory: &Memory) -> bool {
        self.block_of(pointer, memory).is_some()
    }

    #[inline]
    fn block_of(&self, pointer: Addr, memory: &Memory) -> Option<Range<u32>> {
        let start = pointer.0.wrapping_sub(HEADER);
        let header = memory.load::<u64>(Addr(start)).ok()?;
        let size = header as u32;
        let sound = (header >> 32) as u32 == seal(start)
            && self.extent.contains(&start)
            && (HEADER..=self.extent.end - start).contains(&size);
        sound.then(|| start..start + size)
    }

    #[inline]
    fn cut(&mut self, size: u32) -> u32 {
        self.run.start += size;
        self.run.start - size
    }

    #[inline]
    fn release(&mut self, block: Range<u32>) {
        let size = block.end - block.start;
        match self.small.get_mut((size / GRAIN) as usize) {
            Some(_) if size == 0 => {}
            Some(stack) => stack.push(block.start),
            None => drop(self.large.insert((size, block.start))),
        }
    }

    /// Makes the best-fitting free space the current run, and cuts a block from it.
    fn find(&mut self, size: u32, memory: &mut Memory) -> Result<u32, Trap> {
        let rest = std::mem::take(&mut self.run);
        self.release(rest);
        let worth_joining = self.freed_lately > u64::from(self.size() / 4);
        self.run = match self.take_best_fit(size) {
            Some(run) => run,
            None if worth_joining => self.join_or_grow(size, memory)?,
            None => match self.grow(size, memory) {
                Ok(run) => run,
                Err(_) => self.join_or_grow(size, memory)?,
            },
        };
        Ok(self.cut(size))
    }

    fn take_best_fit(&mut self, size: u32) -> Option<Range<u32>> {
        let &(found, start) = self.large.range((size, 0)..).next()?;
        self.large.remove(&(found, start));
        Some(start..start + found)
    }

    fn join_or_grow(&mut self, size: u32, memory: &mut Memory) -> Result<Range<u32>, Trap> {
        self.join_neighbours();
        self.take_best_fit(size)
            .map_or_else(|| self.grow(size, memory), Ok)
    }

    fn join_neighbours(&mut self) {
        let large = std::mem::take(&mut self.large).into_iter();
        let mut blocks: Vec<_> = large.map(|(size, start)| start..start + size).collect();
        for (size, stack) in (0..).step_by(GRAIN as usize).zip(&mut self.small) {
            blocks.extend(
                std::mem::take(stack)
                    .into_iter()
                    .map(|start| start..start + size),
            );
        }
        blocks.sort_unstable_by_key(|block| block.start);
        blocks.dedup_by(|next, joined| {
            let touches = next.start <= joined.end;
            if touches {
                joined.end = joined.end.max(next.end);
            }
            touches
        });
        blocks.into_iter().for_each(|block| self.release(block));
        self.freed_lately = 0;
    }

    fn grow(&mut self, size: u32, memory: &mut Memory) -> Result<Range<u32>, Trap> {
        let room = self.limit.saturating_sub(self.size()) & !(GRAIN - 1);
        if self.grows_down {
            // No more than is needed, for what lies above a mark is out of `release`'s reach.
            self.extent.start -= Some(size)
                .filter(|&size| size <= room)
                .ok_or(Trap::HeapFull)?;
            return Ok(self.extent.start..self.extent.start + size);
        }
        let growth = size.max(GROWTH.min(room));
        let start = self.extent.end;
        let end = start
            .checked_add(growth)
            .filter(|_| growth <= room)
            .ok_or(Trap::HeapFull)?;
        if let Some(missing) = end.checked_sub(memory.end().0) {
            memory.grow(missing)?;
        }
        memory.fill(Addr(start), growth, FRESH)?;
        self.extent.end = end;
        Ok(start..end)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use twinvm_runtime::{Engine, OwnedMemory};

    use super::*;

    const MEGABYTE: u32 = 1 << 20;

    fn heap(limit: u32) -> (Heap, OwnedMemory) {
        let (memory, _) =
            OwnedMemory::for_engine(Memory::LOWEST, 100, Some(Engine::Interp)).unwrap();
        (Heap::new(memory.end(), limit), memory)
    }

    #[test]
    fn space_freed_in_one_size_serves_another() {
        let (mut heap, mut memory) = heap(u32::MAX);
        for size in (8..3000).step_by(88).chain([MEGABYTE / 2]) {
            let count = MEGABYTE / (size + HEADER);
            let blocks: Vec<_> = (0..count)
                .map(|_| heap.allocate(size, &mut memory).unwrap())
                .collect();
            for block in blocks {
                heap.free(block, &mut memory).unwrap();
            }
        }
        assert!(heap.size() < 2 * MEGABYTE, "{}", heap.size());
    }

    #[test]
    fn a_block_is_freed_once() {
        let (mut heap, mut memory) = heap(MEGABYTE);
        let block = heap.allocate(24, &mut memory).unwrap();
        assert!(heap.free(block + 8, &mut memory).is_err());
        assert!(heap.free(block, &mut memory).is_ok());
        assert!(heap.free(block, &mut memory).is_err());
    }

    #[test]
    fn the_limit_holds() {
        let (mut heap, mut memory) = heap(MEGABYTE);
        assert_eq!(heap.allocate(MEGABYTE, &mut memory), Err(Trap::HeapFull));
        assert_eq!(heap.allocate(u32::MAX, &mut memory), Err(Trap::HeapFull));
        assert!(heap.allocate(MEGABYTE - HEADER, &mut memory).is_ok());
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]
        #[test]
        fn live_blocks_keep_their_contents(
            steps in prop::collection::vec((0..64_usize, prop_oneof![0..200_u32, 0..20_000_u32]), 500),
        ) {
            let (mut heap, mut memory) = heap(u32::MAX);
            let mut live = [None; 64];
            for (slot, size) in steps {
                if let Some((block, size)) = live[slot].take() {
                    let contents = memory.bytes(block, size).unwrap();
                    prop_assert!(contents.iter().all(|&byte| byte == slot as u8));
                    heap.free(block, &mut memory).unwrap();
                }
                let block = heap.allocate(size, &mut memory).unwrap();
                memory.fill(block, size, slot as u8).unwrap();
                live[slot] = Some((block, size));
            }
        }
    }
}
