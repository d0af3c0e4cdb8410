//! What the debugger needs to know at each instruction, which is noted only when it asks.

use rustc_hash::FxHashMap;
use twinvm_minimal::write::Symbol;
use twinvm_runtime::{CodePos, Listing, Relation};

use super::analysis::Frame;
use super::body::BodyEmitter;
use crate::ir::{Cell, Label, StorageId};
use crate::name::Name;
use crate::scopes::BlockId;

/// What starts the comment that gives the next instruction's index among the situations.
const MARK: &str = "@situation ";

/// How far a call has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// Its frame does not yet say where its variables in core are.
    Linking,
    /// Its variables are being set up.
    SettingUp,
    /// Its arguments are being moved from their slots.
    Entering,
    Running,
}

/// How things stand when an instruction is about to run.
#[derive(Clone)]
pub struct Situation {
    pub block: Option<BlockId>,
    pub function: Option<Name>,
    /// The op that it belongs to, counted from the start of the block's prologue.
    pub op: usize,
    pub phase: Phase,
    /// Whether a value of several words is being stored, or a statement has made a detour.
    pub is_midway: bool,
    /// The variable that is in WB as well as in memory.
    pub pinned: Option<StorageId>,
    /// For each open loop with a steady limit: the word that stands in for it, and its test.
    pub bounds: Vec<(Symbol, Relation, Cell)>,
}

#[derive(Default)]
pub struct Notes {
    /// In the order in which their instructions were emitted.
    situations: Vec<Situation>,
    /// Each named label, with the index of the situation that follows it.
    labels: Vec<(Label, usize)>,
    /// Each block's frame, and all the words that it has on MINIMAL's stack.
    pub frames: FxHashMap<BlockId, (Frame, u32)>,
    pub procedures: FxHashMap<BlockId, Symbol>,
    /// For each op that calls a block or can be paused at, the situation of its chief instruction.
    sites: FxHashMap<(BlockId, usize), usize>,
}

impl BodyEmitter<'_, '_> {
    /// Notes how things stand at the instruction that is about to be written, to `cold` if it
    /// starts a piece of that.
    pub(super) fn note_situation(&mut self, starts_cold: bool) {
        let pinned = self.pinned();
        let Some(notes) = &mut self.emitter.notes else {
            return;
        };
        let text = if starts_cold {
            &mut self.cold
        } else {
            &mut self.code
        };
        text.comment(&format!("{MARK}{}", notes.situations.len()));
        notes.situations.push(Situation {
            block: self.block.map(|(id, _)| id),
            function: self.origin.function,
            op: self.at,
            phase: self.phase,
            is_midway: self.is_midway || starts_cold,
            pinned,
            bounds: self.loops.iter().filter_map(|open| open.bound()).collect(),
        });
    }

    /// Notes that the next instruction stands for the current op.
    pub(super) fn note_site(&mut self) {
        if let Some((notes, (block, _))) = self.emitter.notes.as_mut().zip(self.block) {
            notes.sites.insert((block, self.at), notes.situations.len());
        }
    }

    pub(super) fn note_label(&mut self, label: Label) {
        if let Some(notes) = &mut self.emitter.notes {
            notes.labels.push((label, notes.situations.len()));
        }
    }
}

/// The notes, by the positions that their instructions have once they are loaded.
pub struct Situations {
    notes: Notes,
    /// For each position, the index of the last situation that was noted.
    by_position: Vec<Option<usize>>,
    /// The first position of each situation.
    starts: FxHashMap<usize, CodePos>,
}

impl Situations {
    /// `text` is what was emitted with the notes, and `listing` the same, loaded. A statement that
    /// has no position of its own, such as `ejc`, is never the one that the listing has next.
    pub fn new(notes: Notes, text: &str, listing: &dyn Listing) -> Option<Self> {
        let mnemonic = |statement: &str| statement.split_whitespace().next().map(str::to_owned);
        let mut expected = (0..listing.instruction_count())
            .map(|at| mnemonic(&listing.instruction(CodePos(at))))
            .peekable();
        let (mut by_position, mut latest) = (Vec::new(), None);
        for line in text.lines() {
            if let Some(comment) = line.strip_prefix('*') {
                let index = comment.trim_start().strip_prefix(MARK);
                latest = index.and_then(|index| index.parse().ok()).or(latest);
            } else if let Some((_label, statement)) = line.split_once(' ')
                && expected.next_if_eq(&mnemonic(statement)).is_some()
            {
                by_position.push(latest);
            }
        }
        let positions = by_position.iter().enumerate().rev();
        let starts = positions.filter_map(|(at, &index)| Some((index?, CodePos(at as u32))));
        expected.peek().is_none().then_some(Self {
            notes,
            starts: starts.collect(),
            by_position,
        })
    }

    pub fn at(&self, at: CodePos) -> Option<&Situation> {
        self.notes
            .situations
            .get((*self.by_position.get(at.index())?)?)
    }

    pub fn frame(&self, block: BlockId) -> Option<&(Frame, u32)> {
        self.notes.frames.get(&block)
    }

    /// The first instruction after the first label that is wanted.
    pub fn label(&self, is_wanted: impl Fn(Label) -> bool) -> Option<CodePos> {
        let &(_, index) = self
            .notes
            .labels
            .iter()
            .find(|(label, _)| is_wanted(*label))?;
        self.starts.get(&index).copied()
    }

    /// The instruction by which an op calls a block, or at which it can be paused.
    pub fn site(&self, block: BlockId, op: usize) -> Option<CodePos> {
        self.starts
            .get(self.notes.sites.get(&(block, op))?)
            .copied()
    }

    pub fn procedure(&self, block: BlockId) -> Option<Symbol> {
        self.notes.procedures.get(&block).copied()
    }
}
