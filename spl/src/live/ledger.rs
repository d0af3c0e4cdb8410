//! The addresses and numbers that have been given out, which every later compilation keeps to.
//!
//! No word is given out twice, since a pointer to what had it may remain.

use std::collections::BTreeMap;
use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_stdproc::spl::format::CharPointer;
use twinvm_stdproc::spl::zones::INFINITY_ZONE;

use crate::emit::MAX_CORE;
use crate::lower::{ABSOLUTE_WORDS, FIRST_VARIABLE, PERMANENT_LIMIT, ZONE_END};

/// The variables of calls cannot move either, so their stacks have fixed places.
pub const NEAR_STACK: Range<u32> = ZONE_END..5 << 17;
pub const FAR_STACK: Range<u32> = PERMANENT_LIMIT[1]..MAX_CORE;

/// Words that the standard zone leaves below it for the constants of later edits.
const ZONE_SLACK: u32 = 1 << 13;
const LEAST_ZONE: u32 = 1 << 17;

/// A part of core from which permanent storage is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arena {
    /// Within reach of `G'`.
    Low,
    /// Within the Model I's memory.
    Near,
    /// Above the stack, and still within reach of strings.
    High,
    Far,
}

impl Arena {
    pub const ALL: [Arena; 4] = [Arena::Low, Arena::Near, Arena::High, Arena::Far];

    fn words(self) -> Range<u32> {
        match self {
            Arena::Low => FIRST_VARIABLE..ABSOLUTE_WORDS,
            Arena::Near => ABSOLUTE_WORDS..NEAR_STACK.start,
            Arena::High => NEAR_STACK.end..INFINITY_ZONE,
            Arena::Far => CharPointer::REACH..FAR_STACK.start,
        }
    }
}

/// What a piece of permanent storage is known by.
#[derive(
    Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize,
)]
pub struct Key {
    pub block: String,
    pub name: String,
    /// How many pieces of that name the block has before it.
    pub part: u32,
}

/// A piece of permanent storage.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Plot {
    pub address: u32,
    pub words: u32,
    /// Whether an origin has chosen its address.
    pub is_placed: bool,
    /// Its variable's type. If this or the next changes, the contents start afresh.
    pub form: String,
    /// A digest of the words with which it starts.
    pub initial: u64,
}

impl Plot {
    pub fn range(&self) -> Range<u32> {
        self.address..self.address + self.words
    }
}

pub fn overlap(one: &Range<u32>, other: &Range<u32>) -> bool {
    one.start.max(other.start) < one.end.min(other.end)
}

#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub struct Ledger {
    /// The standard zone's key is empty.
    pub plots: BTreeMap<Key, Plot>,
    /// The end of what has been taken from each arena.
    taken: [u32; 4],
    pub has_far_stack: bool,
    functions: BTreeMap<String, u32>,
    /// By block and name.
    labels: BTreeMap<(String, String), u32>,
    /// The initial words that lie in no plot.
    pub loose: BTreeMap<u32, u32>,
    /// What the program names by number or places by an origin, and so is not to be given out.
    #[borsh(skip)]
    reserved: Vec<Range<u32>>,
}

fn number<K: Ord>(numbers: &mut BTreeMap<K, u32>, key: K) -> u32 {
    let next = numbers.len() as u32 + 1;
    *numbers.entry(key).or_insert(next)
}

impl Ledger {
    pub fn function_number(&mut self, name: &str) -> u32 {
        number(&mut self.functions, name.to_owned())
    }

    pub fn label_number(&mut self, block: &str, name: &str) -> u32 {
        number(&mut self.labels, (block.to_owned(), name.to_owned()))
    }

    /// Says that some words are spoken for. Whatever has them will be moved.
    pub fn reserve(&mut self, words: Range<u32>) {
        self.reserved.push(words);
    }

    /// Forgets what has been reserved, which holds for one compilation.
    pub fn release(&mut self) {
        self.reserved.clear();
    }

    /// The address that a piece had, if that will still do, or else one in the first arena with room.
    pub fn address(&mut self, key: &Key, words: u32, arenas: &[Arena]) -> Option<u32> {
        let will_do = |plot: &&Plot| {
            plot.words == words
                && !plot.is_placed
                && !self.reserved.iter().any(|it| overlap(it, &plot.range()))
        };
        match self.plots.get(key).filter(will_do) {
            Some(plot) => Some(plot.address),
            None => arenas.iter().find_map(|&arena| self.take(arena, words)),
        }
    }

    fn take(&mut self, arena: Arena, words: u32) -> Option<u32> {
        let obstacles = self.reserved.iter().cloned().chain(self.zone());
        let mut start = self.end_of(arena);
        while let Some(obstacle) =
            (obstacles.clone()).find(|it| overlap(it, &(start..start + words)))
        {
            start = obstacle.end;
        }
        (start + words <= arena.words().end).then(|| {
            self.taken[arena as usize] = start + words;
            start
        })
    }

    /// The first word of an arena that has never been given out.
    pub fn end_of(&self, arena: Arena) -> u32 {
        self.taken[arena as usize].max(arena.words().start)
    }

    /// The standard zone, if it has been laid out.
    pub fn zone(&self) -> Option<Range<u32>> {
        self.plots.get(&Key::default()).map(Plot::range)
    }

    /// Room for the standard zone, which lies below the stack if it can.
    pub fn room_for_zone(&mut self) -> Option<Range<u32>> {
        let ends = self.reserved.iter().map(|it| it.end);
        let start = ends.fold(self.end_of(Arena::Near), u32::max) + ZONE_SLACK;
        self.zone()
            .or_else(|| match start + LEAST_ZONE <= ZONE_END {
                true => Some(start..ZONE_END),
                false => {
                    (self.take(Arena::High, LEAST_ZONE)).map(|start| start..start + LEAST_ZONE)
                }
            })
    }

    /// Whether what has been read from a file could have been written.
    pub fn is_sound(&self) -> bool {
        let is_numbered = |mut numbers: Vec<&u32>| {
            numbers.sort();
            numbers.into_iter().zip(1..).all(|(&it, nth)| it == nth)
        };
        let fits = |plot: &Plot| plot.address.saturating_add(plot.words) <= FAR_STACK.start;
        is_numbered(self.functions.values().collect())
            && is_numbered(self.labels.values().collect())
            && self.plots.values().all(fits)
            && (Arena::ALL.iter()).all(|&arena| self.end_of(arena) <= arena.words().end)
    }
}
