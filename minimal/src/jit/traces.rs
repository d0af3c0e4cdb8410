//! The traces that have been compiled.
//!
//! A trace is good whenever its assumptions hold, whichever run recorded it. While they may not, it
//! *sleeps*: its code is there, but nothing leads into it.

mod compile;
mod waking;

use borsh::{BorshDeserialize, BorshSerialize};
use rustc_hash::FxHashMap;
use twinvm_native::{Entry, Extension, Label, Values};
use twinvm_runtime::Deferred;

use super::assumptions::{Assumption, Moment};
use super::trace::Key;
use super::trace::exits::{Departure, Exits};
use super::trace::restore::Recipe;

/// The memory that the exits' descriptions may take, which is about a third of what traces do.
const MAX_EXIT_BYTES: usize = 5 << 20;

/// What has happened at an exit since its trace woke.
#[derive(Default)]
pub(super) struct Heat {
    /// When it was first taken, and how often.
    pub since: Moment,
    pub count: u32,
    has_trace: bool,
    recipe: Option<Box<Recipe>>,
}

/// Where a trace is entered from.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(super) enum Origin {
    Root(Key),
    Exit(u32),
}

/// A trace's part in one of the directory's chains.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
struct Listing {
    bucket: usize,
    /// Where it checks that it is the one wanted, and where it jumps if not.
    check: Label,
    next: Label,
}

#[derive(BorshSerialize, BorshDeserialize)]
pub(super) struct Compiled {
    origin: Origin,
    assumed: Vec<Assumption>,
    extension: Extension,
    start: Label,
    listing: Option<Listing>,
    /// The number of the gate that leads to it.
    gate: Option<usize>,

    /// The numbers of its exits, after which comes its link's.
    exit_numbers: std::ops::Range<u32>,
    exits: Deferred<Exits>,
    exit_bytes: usize,
    stubs: Label,
    /// The key of another trace that it ends at, with the link's counter.
    link: Option<(Key, Values)>,

    #[borsh(skip)]
    is_awake: bool,
    /// Whether it has been awake in this run.
    #[borsh(skip)]
    has_served: bool,
}

#[derive(Default)]
pub(super) struct Traces {
    /// Each comes after the one whose exit it starts at.
    compiled: Vec<Compiled>,
    /// How many of them came from an earlier run, and how many are awake.
    recalled: usize,
    awake: usize,
    /// Those that are awake and start at a key.
    roots: FxHashMap<Key, Entry>,
    /// For each exit.
    pub heat: Vec<Heat>,
    exit_bytes: usize,
}

impl Traces {
    /// An earlier run's traces, all asleep.
    pub fn recalled(compiled: Vec<Compiled>) -> Traces {
        let mut traces = Traces {
            recalled: compiled.len(),
            exit_bytes: compiled.iter().map(|trace| trace.exit_bytes).sum(),
            compiled,
            ..Traces::default()
        };
        traces.provide_heat();
        traces
    }

    fn provide_heat(&mut self) {
        let last = self.compiled.last();
        let len = last.map_or(0, |trace| trace.exit_numbers.end + 1);
        self.heat.resize_with(len as usize, Heat::default);
    }

    /// Those of earlier runs, and those of this.
    pub fn by_run(&self) -> (&[Compiled], &[Compiled]) {
        self.compiled.split_at(self.recalled)
    }

    pub fn all(&self) -> &[Compiled] {
        &self.compiled
    }

    /// How many are awake.
    pub fn count(&self) -> u32 {
        self.awake as u32
    }

    pub fn are_full(&self) -> bool {
        self.exit_bytes > MAX_EXIT_BYTES
    }

    /// Whether, asleep, they would leave too little room for others.
    pub fn are_many(&self) -> bool {
        self.exit_bytes > MAX_EXIT_BYTES / 4 * 3
    }

    /// Whether there could be twice as many, and still not [too many](Self::are_many).
    pub fn are_few(&self) -> bool {
        self.exit_bytes < MAX_EXIT_BYTES / 3
    }

    pub fn root(&self, key: &Key) -> Option<Entry> {
        self.roots.get(key).copied()
    }

    /// The trace that has an exit or a link, and its index there.
    fn owner(&self, exit: u32) -> (&Compiled, usize) {
        let earlier = |trace: &Compiled| trace.exit_numbers.end < exit;
        let trace = &self.compiled[self.compiled.partition_point(earlier)];
        (trace, (exit - trace.exit_numbers.start) as usize)
    }

    pub fn departure(&self, exit: u32) -> Departure<'_> {
        let (trace, index) = self.owner(exit);
        trace.exits.departure(index)
    }

    pub fn recipe(&mut self, exit: u32) -> &Recipe {
        let recipe = self.heat[exit as usize].recipe.take().unwrap_or_else(|| {
            let recipe = Recipe::new(self.departure(exit));
            self.exit_bytes += recipe.bytes();
            Box::new(recipe)
        });
        self.heat[exit as usize].recipe.insert(recipe)
    }

    /// The key that a link leads to, and its counter.
    pub fn link(&self, link: u32) -> Option<(Key, Values)> {
        self.owner(link).0.link
    }
}

impl Compiled {
    pub fn has_served(&self) -> bool {
        self.has_served
    }
}
