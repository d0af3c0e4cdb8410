//! What an assembler adds to the data block: constants, jump tables and the services' addresses.

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Blob, os};

use crate::layout::Layout;
use crate::{Error, Label};

/// A run of words in the data block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Span {
    /// In bytes.
    pub offset: i32,
    pub len: u32,
}

impl Span {
    pub fn words(self) -> Range<usize> {
        let first = self.offset as usize / 8;
        first..first + self.len as usize
    }
}

/// A jump table, which any number of jumps can share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Table(pub(crate) Span);

/// A jump table that lies in the code. It is a little slower to use and cannot be retargeted, but it
/// costs nothing to load.
#[derive(Clone, Copy, Debug)]
pub struct FixedTable {
    /// The offset in the data block of its address.
    pub(crate) start: i32,
    pub(crate) len: u32,
}

/// A table of 64-bit values, which any number of loads can share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Values(pub(crate) Span);

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Data {
    /// How many words of the block come before these.
    first: usize,
    /// Eight bytes each, in the host's order.
    words: Blob,
    /// Their words hold label numbers until linking, and offsets into the code after it.
    tables: Vec<Span>,
    /// Their words hold the distance from [`landmark`] to a function.
    services: Vec<Span>,
}

/// An address that moves with the executable.
fn landmark() -> u64 {
    static LANDMARK: u8 = 0;
    std::ptr::from_ref(&LANDMARK).addr() as u64
}

impl Data {
    pub fn after(first: usize) -> Data {
        Data {
            first,
            words: Blob::default(),
            tables: Vec::new(),
            services: Vec::new(),
        }
    }

    /// The size of the whole block in bytes.
    pub fn end(&self) -> usize {
        8 * self.first + self.words.len()
    }

    fn words(&self) -> &[[u8; 8]] {
        self.words.as_chunks().0
    }

    pub fn add(&mut self, words: impl IntoIterator<Item = u64>) -> Span {
        let offset = self.end();
        self.words
            .to_mut()
            .extend(words.into_iter().flat_map(u64::to_ne_bytes));
        Span {
            offset: offset as i32,
            len: ((self.end() - offset) / 8) as u32,
        }
    }

    pub fn add_table(&mut self, targets: impl IntoIterator<Item = Label>) -> Table {
        let span = self.add(targets.into_iter().map(|label| label.index() as u64));
        self.tables.push(span);
        Table(span)
    }

    /// The offset of the word that will hold `function`, a host address.
    pub fn service(&mut self, function: usize) -> i32 {
        let distance = (function as u64).wrapping_sub(landmark());
        let is_wanted =
            |span: &&Span| self.words()[span.words().start - self.first] == distance.to_ne_bytes();
        if let Some(span) = self.services.iter().find(is_wanted) {
            return span.offset;
        }
        let span = self.add([distance]);
        self.services.push(span);
        span.offset
    }

    pub fn link(&mut self, layout: &Layout) -> Result<(), Error> {
        for at in self.tables.iter().flat_map(|table| table.words()) {
            let word = &mut self.words.to_mut().as_chunks_mut().0[at - self.first];
            let label = Label::fixed(u64::from_ne_bytes(*word) as u32);
            *word = (layout.offset_of(label)? as u64).to_ne_bytes();
        }
        Ok(())
    }

    /// Adds these words to `block`, for code that starts at the host address `code`.
    pub fn install(&self, block: &mut Vec<u64>, code: usize) {
        let added = self.end() / 8 - block.len();
        block.reserve(added);
        os::pages::supply(&mut block.spare_capacity_mut()[..added]);
        block.resize(self.first, 0);
        block.extend(self.words().iter().copied().map(u64::from_ne_bytes));
        for (spans, base) in [(&self.tables, code as u64), (&self.services, landmark())] {
            for span in spans {
                for word in &mut block[span.words()] {
                    *word = word.wrapping_add(base);
                }
            }
        }
    }
}
