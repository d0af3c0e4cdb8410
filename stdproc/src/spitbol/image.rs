//! SPITBOL's memory, for reading. It may be corrupt, so any read can give `None`.

use twinvm_runtime::{Addr, Memory};

use super::Anatomy;
use crate::blocks::{Block, WORD};

#[derive(Clone, Copy)]
pub(super) struct Image<'a> {
    pub names: &'a Anatomy,
    pub memory: &'a Memory,
}

/// The address of a block's field.
pub(super) fn cell(block: u64, index: u64) -> u64 {
    block.wrapping_add(index.wrapping_mul(WORD))
}

impl<'a> Image<'a> {
    pub fn word(self, at: u64) -> Option<u64> {
        self.memory.load(Addr(at.try_into().ok()?)).ok()
    }

    pub fn field(self, block: u64, index: u64) -> Option<u64> {
        self.word(cell(block, index))
    }

    /// Whether a block starts with this type word.
    pub fn is(self, block: u64, type_word: u64) -> bool {
        self.word(block) == Some(type_word)
    }

    pub fn string(self, block: u64) -> Option<&'a [u8]> {
        Block(block).text(self.memory).ok()
    }

    /// A bound on any walk from block to block: no more than this many can exist.
    pub fn most_blocks(self) -> usize {
        let [start, free] = [self.names.state, self.names.dnamp].map(|at| self.word(at));
        let end = start.max(free).unwrap_or(0).min(self.memory.end().word());
        (end.saturating_sub(self.names.nulls) / (2 * WORD)) as usize
    }

    /// Whether the program has yet to start.
    pub fn is_compiling(self) -> bool {
        let names = self.names;
        self.is(names.stage, names.stgic) || self.is(names.stage, names.stgce)
    }

    /// Whether the compiler holds a line that it has yet to turn to.
    pub fn has_read_ahead(self) -> bool {
        !self.is(self.names.r_cni, 0)
    }

    /// Whether the collector is at work. No pointer into the heap can then be followed.
    pub fn is_collecting(self) -> bool {
        !self.is(self.names.gbcfl, 0)
    }

    /// The cell that holds the value of the variable at `at`, past the blocks that trace it or
    /// associate it with files.
    pub fn untrapped(self, mut at: u64) -> Option<u64> {
        /// A variable has at most one trap of each kind.
        const MOST_TRAPS: usize = 8;

        for _ in 0..MOST_TRAPS {
            let block = self.word(at)?;
            if !self.is(block, self.names.b_trt) {
                return Some(at);
            }
            at = cell(block, self.names.vrval);
        }
        None
    }

    /// What `hashs` gives for a string.
    pub fn hash(self, text: &[u8]) -> Option<u64> {
        let words = text.chunks(WORD as usize).take(self.names.e_hnw as usize);
        let hash = words.fold(text.len() as u64, |hash, characters| {
            let mut word = [0; WORD as usize];
            word[..characters.len()].copy_from_slice(characters);
            hash ^ u64::from_le_bytes(word)
        });
        Some(hash & self.word(self.names.bitsm)?)
    }
}
