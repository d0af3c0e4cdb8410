//! The words of memory that traces have taken for constants.
//!
//! The hints say which instructions can change them. If one does, every trace is put to sleep.

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::{Addr, Memory};

use super::guide::Trust;

/// A word, and what a trace takes it to hold.
pub(super) type Assumption = (Addr, u64);

#[derive(Default)]
pub(super) struct Assumptions {
    values: FxHashMap<Addr, u64>,
    /// Words that have changed under a trace, and are not assumed again.
    volatile: FxHashSet<Addr>,
    are_broken: bool,
    heap: Heap,
}

/// What collections have shown about the heap.
#[derive(Default)]
struct Heap {
    collections: u32,
    /// Where the heap started when the first of the present assumptions was made.
    start: u64,
    /// The end of the blocks that have survived a collection, or been seen to last.
    lasting: u64,
    /// Below these, nothing moved in each of the latest collections.
    unmoved: [u64; 4],
    /// The latest collection to break an assumption, and how many did so in quick succession.
    last_upset: u32,
    upsets: u32,
}

/// A moment in a run, as the heap tells it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moment {
    collections: u32,
    heap_free: u32,
    statements: u32,
}

fn read(memory: &Memory, at: Addr) -> u64 {
    memory.load(at).unwrap_or_default()
}

impl Assumptions {
    pub fn are_broken(&self) -> bool {
        self.are_broken
    }

    /// Forgets them, as the traces that made them are asleep or gone.
    pub fn clear(&mut self) {
        self.values.clear();
        self.are_broken = false;
    }

    /// The word at `at`, which the hints call fixed or watched, if it is worth taking for a constant.
    pub fn assume(&mut self, at: Addr, trust: &Trust, memory: &Memory) -> Option<u64> {
        self.note_heap_start(trust, memory);
        let value = memory.load(at).ok().filter(|_| self.is_steady(at))?;
        self.values.insert(at, value);
        Some(value)
    }

    /// Takes on a sleeping trace's assumptions, if they all hold. Only for where plain code looks
    /// for a trace, as blocks may be half made elsewhere.
    ///
    /// That a word has its value is not enough: it must lie in a finished block. Should the trace
    /// ever reach it, it is then a fixed or watched field of that same block, as when it was recorded.
    pub fn renew(&mut self, assumed: &[Assumption], trust: &Trust, memory: &Memory) -> bool {
        self.note_heap_start(trust, memory);
        let [static_free, heap_free] =
            [trust.static_free, trust.heap_free].map(|at| read(memory, at));
        let is_in_block = |at: u64| at < static_free || (self.heap.start..heap_free).contains(&at);
        let holds = |&(at, value): &Assumption| {
            read(memory, at) == value && is_in_block(at.word()) && self.is_steady(at)
        };
        let all_hold = read(memory, trust.unfinished) == 0 && assumed.iter().all(holds);
        if all_hold {
            self.values.extend(assumed.iter().copied());
        }
        all_hold
    }

    fn note_heap_start(&mut self, trust: &Trust, memory: &Memory) {
        if self.values.is_empty() {
            self.heap.start = read(memory, trust.heap_start);
        }
    }

    /// Whether nothing has shown that a word is apt to change or move.
    fn is_steady(&self, at: Addr) -> bool {
        at.word() < self.heap.settled().max(self.heap.start) && !self.volatile.contains(&at)
    }

    /// After a write to `at`.
    pub fn check(&mut self, at: Addr, memory: &Memory) {
        if self
            .values
            .get(&at)
            .is_some_and(|&value| value != read(memory, at))
        {
            self.volatile.insert(at);
            self.are_broken = true;
        }
    }

    /// After a collection.
    pub fn check_all(&mut self, trust: &Trust, memory: &Memory) {
        let heap = &mut self.heap;
        let unmoved = read(memory, trust.unmoved[0]).wrapping_add(read(memory, trust.unmoved[1]));
        let has_slid = !self.values.is_empty() && read(memory, trust.heap_start) != heap.start;
        heap.collections += 1;
        heap.lasting = read(memory, trust.heap_free);
        heap.unmoved[heap.collections as usize % heap.unmoved.len()] = unmoved;

        let holds = |(at, &value): (&Addr, &u64)| at.word() < unmoved && read(memory, *at) == value;
        if has_slid || !self.values.iter().all(holds) {
            self.are_broken = true;
            let is_soon = heap.collections - heap.last_upset <= 2 * heap.unmoved.len() as u32;
            heap.upsets = if is_soon { heap.upsets + 1 } else { 1 };
            heap.last_upset = heap.collections;
        }
    }

    pub fn now(&self, trust: Option<&Trust>, memory: &Memory) -> Moment {
        let word = |at: Addr| read(memory, at) as u32;
        Moment {
            collections: self.heap.collections,
            heap_free: trust.map_or(u32::MAX, |trust| word(trust.heap_free)),
            statements: trust.map_or(0, |trust| word(trust.statement_counter)),
        }
    }

    /// The address below which blocks have lasted from one moment to another, and so are likely to
    /// stay. A block that has not outlived its statement has shown nothing.
    pub fn lasting(&mut self, since: Moment, now: Moment) -> u64 {
        let heap = &mut self.heap;
        if since.collections == now.collections
            && (since.statements != now.statements || since.heap_free == u32::MAX)
        {
            heap.lasting = heap.lasting.max(since.heap_free.into());
        }
        heap.lasting.min(heap.settled())
    }
}

impl Heap {
    /// Once collections keep breaking assumptions, none is made above this.
    fn settled(&self) -> u64 {
        const PATIENCE: u32 = 3;
        match self.upsets < PATIENCE {
            true => u64::MAX,
            false => self.unmoved.into_iter().min().unwrap_or_default(),
        }
    }
}
