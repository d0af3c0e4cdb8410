//! Blocks for numbers, which are made only once their address is needed.
//!
//! Most are read once and dropped. Room for each is checked when the program asks for it, by one
//! guard for all that share a free pointer, so making one later cannot fail.

use twinvm_native::{Cond, Size};

use super::cells::Durability;
use super::regions::Region;
use super::{Recorder, Refusal, Seen};
use crate::jit::guide::{Number, Trust};
use crate::jit::trace::{Opcode, Reason, Value, Word};
use crate::layout::WORD;

#[derive(Default)]
pub(super) struct Boxes {
    /// Those that have not been made, in order. Some may be dead.
    unmade: Vec<Value>,
    /// The guard that there is room, whose first argument is the end of that room.
    room: Option<Value>,
    /// Values that are a free pointer, or lie beyond one: nothing older overlaps what they lead to.
    fresh: Vec<Value>,
}

impl Recorder<'_, '_> {
    /// What the procedure that boxes a number would give.
    pub(super) fn box_number(
        &mut self,
        trust: &Trust,
        number: Number,
        content: Word,
    ) -> Result<Word, Refusal> {
        let (free, end) = (self.named(trust.heap_free), self.named(trust.heap_end));
        if free.now.saturating_add(Trust::BOX_BYTES) >= end.now {
            return Err(Refusal::Plain);
        }
        self.note_fresh(free.word);
        self.forget_dead_boxes();
        let needed = free
            .word
            .plus(Trust::BOX_BYTES * (self.boxes.unmade.len() as u64 + 1));
        match self
            .boxes
            .room
            .map(|guard| &mut self.insts[guard.index()].args)
        {
            Some([room, limit, _]) if room.base == needed.base && *limit == end.word => {
                room.offset = room
                    .offset
                    .cast_signed()
                    .max(needed.offset.cast_signed())
                    .cast_unsigned();
            }
            _ => {
                self.boxes.room = Some(self.emit_checked(
                    Opcode::Guard(Cond::Below),
                    [needed, end.word],
                    Reason::Rare,
                ))
            }
        }
        Ok(self.add_box(number, content).into())
    }

    pub(super) fn add_box(&mut self, number: Number, content: Word) -> Value {
        let boxed = self.emit(Opcode::Boxed(number), [content], None);
        self.boxes.unmade.push(boxed);
        boxed
    }

    /// The kind and content of the box that a word leads into, if that has not been made.
    pub(super) fn unmade(&self, word: Word) -> Option<(Number, Word)> {
        let inst = &self.insts[self.latest(word).base?.index()];
        match inst.opcode {
            Opcode::Boxed(number) => Some((number, self.latest(inst.args[0]))),
            _ => None,
        }
    }

    /// A word of a box that has not been made.
    pub(super) fn read_box(&self, at: Word) -> Option<Word> {
        let (number, content) = self.unmade(at)?;
        match u32::try_from(at.offset) {
            Ok(0) => Some(Word::constant(self.trust?.type_word(number))),
            Ok(WORD) => Some(content),
            _ => None,
        }
    }

    /// The word as code can use it: if it leads into a box, that is made.
    pub(super) fn made(&mut self, word: Word) -> Word {
        let word = self.latest(word);
        let (Some(boxed), Some((number, content)), Some(trust)) =
            (word.base, self.unmade(word), self.trust)
        else {
            return word;
        };
        let block = self.named(trust.heap_free).word;
        self.note_fresh(block);
        let words = [
            (block, Word::constant(trust.type_word(number))),
            (block.plus(WORD.into()), content),
        ];
        for (at, value) in words {
            self.emit(Opcode::Store(Size::B8), [at, value], None);
            self.cells.drop_heap(at.as_address(), WORD);
            self.cells
                .learn(Region::Heap, at.as_address(), value, Durability::Lasting);
        }
        self.cells.defer(
            Region::Named,
            trust.heap_free.into(),
            block.plus(Trust::BOX_BYTES),
        );
        self.boxes.unmade.retain(|&other| other != boxed);
        self.replace(boxed, block);
        self.latest(word)
    }

    /// The free pointer for the program's own use, which comes after every box that it has asked for.
    pub(super) fn free_pointer(&mut self, trust: &Trust) -> Seen {
        self.make_boxes();
        let free = self.named(trust.heap_free);
        self.note_fresh(free.word);
        free
    }

    /// Makes every box that something holds.
    pub(super) fn make_boxes(&mut self) {
        self.forget_dead_boxes();
        while let Some(&boxed) = self.boxes.unmade.first() {
            self.made(boxed.into());
        }
    }

    fn forget_dead_boxes(&mut self) {
        self.boxes.unmade.retain(|&boxed| {
            let mut registers = self.registers.iter().chain(&self.before);
            registers.any(|word| word.base == Some(boxed)) || self.cells.hold(boxed)
        });
    }

    pub(super) fn note_fresh(&mut self, word: Word) {
        if !self.is_fresh(word) {
            self.boxes.fresh.extend(word.base);
        }
    }

    pub(super) fn is_fresh(&self, word: Word) -> bool {
        word.base
            .is_some_and(|base| self.boxes.fresh.contains(&base))
    }

    /// Whether a word is an address that no fresh block has.
    pub(super) fn is_constant_block(&self, word: Word) -> bool {
        let working_storage = self.trust.map(|trust| trust.working_storage.word());
        word.as_constant()
            .zip(working_storage)
            .is_some_and(|(at, end)| at < end)
    }
}
