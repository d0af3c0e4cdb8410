//! Hands out the addresses of permanent storage (sections 6.2 and 6.3).
//!
//! Core starts with the words that `G'` reaches. The first half of those is left to the program,
//! and the variables of COMMON and FIXED blocks fill the second. Constants and any further
//! variables follow, and then the standard zone and the stack.

use twinvm_stdproc::spl::format::CharPointer;

use crate::ir::Region;

/// The words from `G'` that a program can name by number.
pub const ABSOLUTE_WORDS: u32 = 0o40000;

/// Where the variables start, unless the program names an address from there on.
pub const FIRST_VARIABLE: u32 = ABSOLUTE_WORDS / 2;

/// The words of the Model I's memory, any of which a program of 1974 can name.
pub const MODEL_I_WORDS: u32 = 1 << 18;

/// The end of the permanent storage of each region.
pub const PERMANENT_LIMIT: [u32; 2] = [1 << 19, 6 << 20];

/// The standard zone ends here, which leaves part of the Model I's address space to the stack.
pub const ZONE_END: u32 = 7 << 15;
const MIN_ZONE_WORDS: u32 = 1 << 17;

/// The first addresses that the compiler hands out.
#[derive(Clone, Copy)]
pub struct Starts {
    pub variables: u32,
    pub constants: u32,
}

impl Starts {
    pub const USUAL: Starts = Starts {
        variables: FIRST_VARIABLE,
        constants: ABSOLUTE_WORDS,
    };
    pub const OUT_OF_REACH: Starts = Starts {
        variables: ABSOLUTE_WORDS,
        ..Starts::USUAL
    };
}

/// What the current block's origin places.
#[derive(Clone, Copy, PartialEq)]
pub enum Placing {
    Nothing,
    Variables,
    /// The elements and characters of a block that has no variables.
    Constants,
}

pub struct Allocator {
    /// The first free address within reach of `G'`.
    low: u32,
    /// The first free address of each region.
    pub next: [u32; 2],
    pub placing: Placing,
    /// Where the next thing that an origin places goes.
    pub placed: u32,
    /// Whether the origin may lie in other storage. That of a FIXED block is the program's own risk.
    pub is_overlaying: bool,
    /// Starts that lie above the words which the program has been seen to name.
    pub clear: Starts,
    pub has_far_storage: bool,
}

impl Allocator {
    pub fn new(starts: Starts) -> Self {
        Allocator {
            low: starts.variables,
            next: [starts.constants, CharPointer::REACH],
            placing: Placing::Nothing,
            placed: 0,
            is_overlaying: false,
            clear: Starts::USUAL,
            has_far_storage: false,
        }
    }

    /// Notes that the program uses `words` words from a constant address.
    pub fn name(&mut self, address: u32, words: u32) {
        if address < ABSOLUTE_WORDS {
            let end = address.saturating_add(words).min(ABSOLUTE_WORDS);
            self.clear.variables = self.clear.variables.max(end);
        }
    }

    /// Notes an equivalence to words beyond the reach of `G'`.
    pub fn name_high(&mut self, address: u32, words: u32) {
        self.clear.constants = self.clear.constants.max(address + words);
    }

    pub fn take(&mut self, region: Region, words: u32) -> Option<u32> {
        self.has_far_storage |= region == Region::Far;
        let next = &mut self.next[region as usize];
        let end = *next + words;
        (end <= PERMANENT_LIMIT[region as usize]).then(|| std::mem::replace(next, end))
    }

    /// Room within reach of `G'`, if there is enough left.
    pub fn take_low(&mut self, words: u32) -> Option<u32> {
        let end = self.low + words;
        (end <= ABSOLUTE_WORDS).then(|| std::mem::replace(&mut self.low, end))
    }

    /// Room for a constant or a table. While a block with an origin is growing at the end of the
    /// region, that is the only place for it.
    pub fn take_near(&mut self, words: u32) -> Option<u32> {
        match self.placing {
            Placing::Constants => self.place(words),
            Placing::Variables if self.placed >= self.next[Region::Near as usize] => {
                self.place(words)
            }
            _ => self.take(Region::Near, words),
        }
    }

    /// The next words from the origin, unless something else has them.
    pub fn place(&mut self, words: u32) -> Option<u32> {
        let (start, end) = (self.placed, self.placed + words);
        self.name(start, words);
        let next = &mut self.next[Region::Near as usize];
        let overlaps = start.max(ABSOLUTE_WORDS) < end.min(*next) && !self.is_overlaying;
        if overlaps || end > PERMANENT_LIMIT[Region::Near as usize] {
            return None;
        }
        (self.placed, *next) = (end, end.max(*next));
        Some(start)
    }

    /// The address and size of the standard zone, which is the last thing to be allocated.
    pub fn take_zone(&mut self) -> [u32; 2] {
        let next = &mut self.next[Region::Near as usize];
        let start = std::mem::replace(next, ZONE_END.max(*next + MIN_ZONE_WORDS));
        [start, *next - start]
    }
}
