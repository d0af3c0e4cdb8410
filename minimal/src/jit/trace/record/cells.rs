//! The words of memory that a trace knows, and the stores that it puts off.
//!
//! A store to the stack or to a named word is put off until something might read it another way,
//! which is mostly never. A store to the heap is made at once, and only remembered.

use twinvm_native::Size;
use twinvm_runtime::Addr;

use super::Recorder;
use super::regions::Region;
use crate::jit::trace::{Opcode, Value, Word};
use crate::layout::{DATA, WORD};
use crate::op::{Reg, Unit};

/// The most words that are known in each region.
const MOST: usize = 32;

/// A word of the stack or of working storage.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub at: Word,
    pub value: Word,
    /// What is really there, if that is known.
    stored: Option<Word>,
    /// Its binding at the latest exit, while it is dirty.
    pub binding: Option<usize>,
}

impl Cell {
    pub fn is_dirty(&self) -> bool {
        self.stored != Some(self.value)
    }
}

/// Which stores through other pointers a word of the heap is safe from, by the hints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Durability {
    None,
    /// It is a field, so no character can be stored in it.
    Field,
    /// It never changes while its block lives.
    Lasting,
}

#[derive(Clone, Copy, Debug)]
struct Remembered {
    at: Word,
    value: Word,
    durability: Durability,
}

#[derive(Default)]
pub(super) struct Cells {
    /// Their addresses all have one base, so that they can be told apart.
    stack: Vec<Cell>,
    named: Vec<Cell>,
    heap: Vec<Remembered>,
}

/// Whether the word at `word` shares a byte with those at `at`, as far as their one base shows.
pub(super) fn overlaps(word: Word, at: Word, bytes: u32) -> bool {
    let lead = at.offset.wrapping_sub(word.offset) as i32;
    word.base == at.base && (1 - bytes.cast_signed()..WORD.cast_signed()).contains(&lead)
}

impl Cells {
    pub fn value(&self, region: Region, at: Word) -> Option<Word> {
        match region {
            Region::Heap => self
                .heap
                .iter()
                .find(|word| word.at == at)
                .map(|word| word.value),
            _ => self
                .deferring(region)
                .iter()
                .find(|cell| cell.at == at)
                .map(|cell| cell.value),
        }
    }

    fn deferring(&self, region: Region) -> &[Cell] {
        match region {
            Region::Stack => &self.stack,
            Region::Named => &self.named,
            Region::Heap | Region::Unknown => &[],
        }
    }

    fn deferring_mut(&mut self, region: Region) -> &mut Vec<Cell> {
        if region == Region::Stack {
            &mut self.stack
        } else {
            &mut self.named
        }
    }

    pub fn dirty_mut(&mut self) -> impl Iterator<Item = &mut Cell> {
        self.stack
            .iter_mut()
            .chain(&mut self.named)
            .filter(|cell| cell.is_dirty())
    }

    /// Every word that a cell holds, or has held.
    pub fn contents_mut(&mut self) -> impl Iterator<Item = &mut Word> {
        let cells = self.stack.iter_mut().chain(&mut self.named);
        let contents = cells.flat_map(|cell| [&mut cell.value].into_iter().chain(&mut cell.stored));
        contents.chain(self.heap.iter_mut().map(|word| &mut word.value))
    }

    /// Whether the stack or working storage holds a word with this base.
    pub fn hold(&self, base: Value) -> bool {
        self.stack
            .iter()
            .chain(&self.named)
            .any(|cell| cell.value.base == Some(base))
    }

    /// A word of working storage that holds `value`.
    pub fn named_holder(&self, value: Word) -> Option<Addr> {
        self.named
            .iter()
            .find(|cell| cell.value == value)
            .map(|cell| Addr::from_word(cell.at.offset))
    }

    /// The base of the stack's cells, if there are any.
    pub fn stack_base(&self) -> Option<Option<Value>> {
        self.stack.first().map(|cell| cell.at.base)
    }

    pub fn is_stack_dirty(&self) -> bool {
        self.stack.iter().any(Cell::is_dirty)
    }

    /// Notes what a word holds.
    pub fn learn(&mut self, region: Region, at: Word, value: Word, durability: Durability) {
        match region {
            Region::Unknown => {}
            Region::Heap => {
                if self.heap.len() >= MOST {
                    self.heap.remove(0);
                }
                self.heap.push(Remembered {
                    at,
                    value,
                    durability,
                });
            }
            _ => self.deferring_mut(region).push(Cell {
                at,
                value,
                stored: Some(value),
                binding: None,
            }),
        }
    }

    /// Puts off a store to the stack or to working storage.
    pub fn defer(&mut self, region: Region, at: Word, value: Word) {
        let cells = self.deferring_mut(region);
        match cells.iter_mut().find(|cell| cell.at == at) {
            Some(cell) => {
                cell.binding = cell
                    .binding
                    .filter(|_| cell.value == value && cell.is_dirty());
                cell.value = value;
            }
            None => cells.push(Cell {
                at,
                value,
                stored: None,
                binding: None,
            }),
        }
    }

    /// Takes over a store that the parent trace put off.
    pub fn inherit(&mut self, at: Word, value: Word) {
        let is_named = at.as_constant().is_some_and(|at| at >= DATA.word());
        self.defer(
            if is_named {
                Region::Named
            } else {
                Region::Stack
            },
            at,
            value,
        );
    }

    /// Forgets words of working storage that will not be read, without storing them.
    pub fn drop_named(&mut self, is_dead: impl Fn(Addr) -> bool) {
        self.named
            .retain(|cell| !is_dead(Addr::from_word(cell.at.offset)));
    }

    /// Forgets what the heap held at these bytes, as far as their base shows.
    pub fn drop_heap(&mut self, at: Word, bytes: u32) {
        self.heap.retain(|word| !overlaps(word.at, at, bytes));
    }
}

impl Recorder<'_, '_> {
    /// Makes the chosen stores among those to a region that were put off.
    pub(super) fn flush(&mut self, region: Region, is_chosen: impl Fn(&Cell) -> bool) {
        // Making a box may add the free pointer's cell, and may dirty one that has been passed.
        let mut index = 0;
        while let Some(&cell) = self.cells.deferring(region).get(index) {
            if !is_chosen(&cell) || !cell.is_dirty() {
                index += 1;
            } else if self.unmade(cell.value).is_some() {
                self.made(cell.value);
                index = 0;
            } else {
                self.emit(Opcode::Store(Size::B8), [cell.at, cell.value], None);
                self.cells.deferring_mut(region)[index] = Cell {
                    stored: Some(cell.value),
                    binding: None,
                    ..cell
                };
            }
        }
    }

    pub(super) fn flush_all(&mut self) {
        // Boxes come first, so that the free pointer is stored only once.
        self.make_boxes();
        self.flush(Region::Stack, |_| true);
        self.flush(Region::Named, |_| true);
    }

    /// Flushes the chosen cells of the stack or of working storage, and forgets them.
    pub(super) fn forget(&mut self, region: Region, is_chosen: impl Fn(&Cell) -> bool) {
        if self.cells.deferring(region).iter().any(&is_chosen) {
            self.flush(region, &is_chosen);
            self.cells
                .deferring_mut(region)
                .retain(|cell| !is_chosen(cell));
        }
    }

    pub(super) fn forget_all(&mut self) {
        self.flush_all();
        self.cells = Cells::default();
    }

    /// Forgets the heap's words that a write at `at`, perhaps of unknown length, may have changed.
    pub(super) fn disturb_heap(&mut self, at: Word, bytes: Option<u32>, unit: Unit) {
        let trust = self.trust;
        // The words that code names in the heap are those of variables: not text, and not fresh.
        let spares_named = trust.is_some() && (unit == Unit::Char || self.is_fresh(at));
        let enough = if unit == Unit::Char {
            Durability::Field
        } else {
            Durability::Lasting
        };
        self.cells.heap.retain(|word| match bytes {
            Some(bytes) if word.at.base == at.base => !overlaps(word.at, at, bytes),
            None if word.at.base == at.base => {
                trust.is_some()
                    && (at.offset.wrapping_sub(word.at.offset) as i32) >= WORD.cast_signed()
            }
            _ => {
                let is_type = trust
                    .zip(word.value.as_constant())
                    .is_some_and(|(trust, value)| trust.lasting_types.contains(&value));
                word.durability >= enough || is_type || spares_named && word.at.base.is_none()
            }
        });
    }

    /// After an instruction: drops what it has popped, and keeps the number of cells within bounds.
    pub(super) fn tidy_cells(&mut self) {
        let xs = self.get(Reg::Xs).word;
        if self.trust.is_some() && xs != self.before[Reg::Xs as usize] {
            let xs = xs.as_address();
            self.cells.stack.retain(|cell| {
                cell.at.base != xs.base || cell.at.offset.cast_signed() >= xs.offset.cast_signed()
            });
        }
        for region in [Region::Stack, Region::Named] {
            while let cells @ [first, ..] = self.cells.deferring(region)
                && cells.len() > MOST
            {
                let oldest = cells
                    .iter()
                    .find(|cell| !cell.is_dirty())
                    .unwrap_or(first)
                    .at;
                self.forget(region, |cell| cell.at == oldest);
            }
        }
    }
}
