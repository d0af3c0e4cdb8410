//! SPL's memory and a service's arguments, as they lie in the MINIMAL machine.

use twinvm_runtime::{Addr, Memory, Trap};

use super::Dialect;
use super::format::{CharPointer, Text, WORD_MASK, Words, signed};
use crate::external::Registers;

/// Bytes in the MINIMAL word that holds an SPL word.
pub(super) const WORD_BYTES: u32 = 8;

pub(super) struct Core<'a> {
    memory: &'a mut Memory,
    origin: Addr,
    slots: Addr,
    pub(super) dialect: Dialect,
}

impl<'a> Core<'a> {
    pub(super) fn new(memory: &'a mut Memory, registers: &Registers, dialect: Dialect) -> Self {
        Core {
            dialect,
            memory,
            origin: Addr::from_word(registers.xl),
            slots: Addr::from_word(registers.xr),
        }
    }

    fn locate(&self, address: u32) -> Addr {
        self.origin
            .offset(((address & WORD_MASK) * WORD_BYTES) as i32)
    }

    fn slot_word(&self, slot: u32, word: usize) -> Addr {
        self.slots
            .offset(((4 * slot + word as u32) * WORD_BYTES) as i32)
    }

    fn read(&self, at: Addr) -> Result<u32, Trap> {
        Ok(self.memory.load::<u64>(at)? as u32 & WORD_MASK)
    }

    fn write(&mut self, at: Addr, word: u32) -> Result<(), Trap> {
        self.memory.store(at, u64::from(word & WORD_MASK))
    }

    pub(super) fn slot(&self, slot: u32) -> Result<Words, Trap> {
        let word = |word| self.read(self.slot_word(slot, word));
        Ok([word(0)?, word(1)?, word(2)?, word(3)?])
    }

    pub(super) fn set_slot(&mut self, slot: u32, value: Words) -> Result<(), Trap> {
        let mut words = value.into_iter().enumerate();
        words.try_for_each(|(index, word)| self.write(self.slot_word(slot, index), word))
    }

    /// An argument as an address or a pattern of bits.
    pub(super) fn unsigned(&self, slot: u32) -> Result<u32, Trap> {
        self.read(self.slot_word(slot, 0))
    }

    pub(super) fn integer(&self, slot: u32) -> Result<i32, Trap> {
        self.unsigned(slot).map(signed)
    }

    pub(super) fn text(&self, slot: u32) -> Result<Text, Trap> {
        self.slot(slot).map(|words| self.dialect.text(words))
    }

    /// Puts a changed string back in its slot, and returns its descriptor.
    pub(super) fn set_text(&mut self, slot: u32, text: Text) -> Result<Words, Trap> {
        let descriptor = self.dialect.descriptor(text);
        self.set_slot(slot, descriptor).map(|()| descriptor)
    }

    /// Whether all of `count` words from `address` exist.
    pub(super) fn holds(&self, address: u32, count: u32) -> bool {
        let bytes = count.saturating_mul(WORD_BYTES);
        self.memory.bytes(self.locate(address), bytes).is_ok()
    }

    pub(super) fn load(&self, address: u32) -> Result<u32, Trap> {
        self.read(self.locate(address))
    }

    pub(super) fn store(&mut self, address: u32, word: u32) -> Result<(), Trap> {
        self.write(self.locate(address), word)
    }

    pub(super) fn store_all(&mut self, address: u32, words: &[u32]) -> Result<(), Trap> {
        (address..)
            .zip(words)
            .try_for_each(|(address, &word)| self.store(address, word))
    }

    pub(super) fn fill(&mut self, address: u32, count: u32, word: u32) -> Result<(), Trap> {
        let bytes = self
            .memory
            .bytes_mut(self.locate(address), count * WORD_BYTES)?;
        bytes.as_chunks_mut().0.fill(u64::from(word).to_le_bytes());
        Ok(())
    }

    pub(super) fn copy(&mut self, to: u32, from: u32, count: u32) -> Result<(), Trap> {
        self.memory
            .copy(self.locate(to), self.locate(from), count * WORD_BYTES)
    }

    pub(super) fn byte(&self, at: CharPointer) -> Result<u32, Trap> {
        Ok(at.byte_in(self.load(at.address())?))
    }

    pub(super) fn set_byte(&mut self, at: CharPointer, byte: u32) -> Result<(), Trap> {
        let word = self.load(at.address())?;
        self.store(at.address(), at.size().replace(word, at.shift(), byte))
    }

    /// The bytes of guest memory that hold `count` characters from `at`.
    fn span(&self, at: CharPointer, count: u32) -> (Addr, u32) {
        (
            self.locate(at.address()),
            at.size().words_for(at.byte() + count) * WORD_BYTES,
        )
    }

    /// What is left to read of a string, as ASCII if it is text.
    pub(super) fn characters(&self, text: Text) -> Result<impl Iterator<Item = u32>, Trap> {
        let (size, count) = (text.reader.size(), text.length().max(0) as u32);
        let (start, bytes) = self.span(text.reader, count);
        let words = self.memory.bytes(start, bytes)?.as_chunks().0.iter();
        let all = words.flat_map(move |&word| {
            size.shifts().map(move |shift| {
                self.dialect
                    .decode(size, u64::from_le_bytes(word) as u32 >> shift & size.mask())
            })
        });
        Ok(all.skip(text.reader.byte() as usize).take(count as usize))
    }

    /// Writes characters from `at` on.
    pub(super) fn set_characters(
        &mut self,
        at: CharPointer,
        mut characters: impl ExactSizeIterator<Item = u32>,
    ) -> Result<(), Trap> {
        let (size, (start, bytes)) = (at.size(), self.span(at, characters.len() as u32));
        let (mut skipped, dialect) = (at.byte() as usize, self.dialect);
        for place in self.memory.bytes_mut(start, bytes)?.as_chunks_mut().0 {
            let mut word = u64::from_le_bytes(*place) as u32;
            for (shift, character) in size
                .shifts()
                .skip(std::mem::take(&mut skipped))
                .zip(&mut characters)
            {
                word = size.replace(word, shift, dialect.encode(size, character));
            }
            *place = u64::from(word).to_le_bytes();
        }
        Ok(())
    }
}
