//! Giving a variable a value, with new blocks made on SPITBOL's heap as its own `alloc` would.
//!
//! Traces and output associations do not see such an assignment.

use twinvm_runtime::{Addr, Memory};

use super::object::{Holder, Item, UNREADABLE};
use crate::blocks::{Block, CHARACTERS, WORD};
use crate::spitbol::Anatomy;
use crate::spitbol::image::{Image, cell};
use crate::spitbol::values::Operand;

impl Item {
    pub(super) fn store(&self, memory: &mut Memory, value: &Operand) -> Result<(), String> {
        let names = &*self.names;
        let mut heap = Heap { names, memory };
        match self.holder {
            Holder::Nobody(_) => Err("only SPITBOL can change it".to_owned()),
            _ if heap.image().is_collecting() => Err(UNREADABLE.to_owned()),
            Holder::Cell(at) => {
                let (at, value) = (heap.image().untrapped(at), heap.block_for(value)?);
                heap.set(at.ok_or(UNREADABLE)?, value)
            }
            Holder::Absent { table, ref key } => {
                let Some(Err(link)) = heap.image().find_entry(table, key) else {
                    return Err(UNREADABLE.to_owned());
                };
                let (key, value) = (heap.block_for(key)?, heap.block_for(value)?);
                let entry = heap.allocate(names.b_tet, names.tesi_)?;
                heap.set(cell(entry, names.tesub), key)?;
                heap.set(cell(entry, names.teval), value)?;
                heap.set(cell(entry, names.tenxt), table)?;
                heap.set(link, entry)
            }
        }
    }
}

struct Heap<'a> {
    names: &'a Anatomy,
    memory: &'a mut Memory,
}

impl Heap<'_> {
    fn image(&self) -> Image<'_> {
        Image {
            names: self.names,
            memory: self.memory,
        }
    }

    fn get(&self, at: u64) -> Result<u64, String> {
        Ok(self.image().word(at).ok_or(UNREADABLE)?)
    }

    fn set(&mut self, at: u64, word: u64) -> Result<(), String> {
        let stored = self.memory.store(Addr::from_word(at), word);
        stored.map_err(|_| UNREADABLE.to_owned())
    }

    fn allocate(&mut self, type_word: u64, words: u64) -> Result<u64, String> {
        let block = self.get(self.names.dnamp)?;
        let end = block.saturating_add(words * WORD);
        if end > self.get(self.names.dname)? {
            return Err("SPITBOL's heap has no room for it until its next collection".to_owned());
        }
        self.set(self.names.dnamp, end)?;
        self.set(block, type_word).map(|()| block)
    }

    fn number(&mut self, type_word: u64, bits: u64) -> Result<u64, String> {
        let block = self.allocate(type_word, 2)?;
        self.set(cell(block, 1), bits).map(|()| block)
    }

    fn block_for(&mut self, value: &Operand) -> Result<u64, String> {
        let names = self.names;
        match *value {
            Operand::Block(block) => Ok(block),
            Operand::Integer(integer) => self.number(names.b_icl, integer.cast_unsigned()),
            Operand::Real(real) => self.number(names.b_rcl, real.to_bits()),
            // SPITBOL knows the null string by its address.
            Operand::String(ref text) if text.is_empty() => Ok(names.nulls),
            Operand::String(ref text) if text.len() as u64 > self.get(names.mxlen)? => {
                Err("the string is longer than `&maxlngth` can be".to_owned())
            }
            Operand::String(ref text) => {
                let words = (CHARACTERS + text.len() as u64).div_ceil(WORD);
                let block = self.allocate(names.b_scl, words)?;
                // Strings are compared by whole words.
                self.set(cell(block, words - 1), 0)?;
                let written = Block(block).set_text(self.memory, text);
                written.map(|()| block).map_err(|_| UNREADABLE.to_owned())
            }
        }
    }
}
