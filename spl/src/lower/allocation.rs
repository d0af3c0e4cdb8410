//! Where variables are kept (section 6).
//!
//! Core starts with the words that equivalences can name. Permanent storage follows, then the
//! standard zone and the stack.

use twinvm_stdproc::spl::format::{ByteSize, CharPointer, Text};

use super::Lowerer;
use crate::ir::{Cell, Home, Op, Operand, Operator, Region, Storage, StorageId, Word};
use crate::name::Name;
use crate::report::{Result, Span};
use crate::syntax::ast::{Named, Origin};

/// The words from `G'` that a program can name by number.
pub const ABSOLUTE_WORDS: u32 = 0o40000;

/// The end of the permanent storage of each region.
const PERMANENT_LIMIT: [u32; 2] = [1 << 19, 6 << 20];

/// The most words in one variable.
const MAX_WORDS: u32 = 1 << 22;

/// The standard zone ends here, which leaves part of the Model I's address space to the stack.
const ZONE_END: u32 = 7 << 15;
const MIN_ZONE_WORDS: u32 = 1 << 17;

pub struct Allocator {
    /// The first free address of each region.
    pub next: [u32; 2],
    /// Where the next variable of a block with an origin goes.
    placed: u32,
    is_placing: bool,
}

impl Allocator {
    pub fn new() -> Self {
        Allocator {
            next: [ABSOLUTE_WORDS, CharPointer::REACH],
            placed: 0,
            is_placing: false,
        }
    }

    fn take(&mut self, region: Region, words: u32) -> Option<u32> {
        let next = &mut self.next[region as usize];
        let end = *next + words;
        (end <= PERMANENT_LIMIT[region as usize]).then(|| std::mem::replace(next, end))
    }

    fn place(&mut self, words: u32) -> Option<u32> {
        let (start, end) = (self.placed, self.placed + words);
        let next = &mut self.next[Region::Near as usize];
        let overlaps = start.max(ABSOLUTE_WORDS) < end.min(*next);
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

fn check_size(words: u32, span: Span) -> Result<()> {
    match words {
        ..=MAX_WORDS => Ok(()),
        _ => span.error(format!("a variable can have at most {MAX_WORDS} words")),
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn storage(&mut self, name: Option<Name>, home: Home, words: u32) -> StorageId {
        self.program.storages.push(Storage {
            name,
            home,
            words,
            is_exposed: false,
        });
        StorageId(self.program.storages.len() as u32 - 1)
    }

    pub(super) fn expose(&mut self, cell: Cell) {
        self.program.storages[cell.word.storage.0 as usize].is_exposed = true;
    }

    /// Makes sure that stacked storage has `words` words from `cell` on.
    pub(super) fn extend(&mut self, cell: Cell, words: u32) {
        let storage = &mut self.program.storages[cell.word.storage.0 as usize];
        storage.words = storage.words.max(cell.word.offset + words);
    }

    pub(super) fn take_origin(&mut self) -> Result<()> {
        let block = self.current();
        self.allocator.is_placing = false;
        if let Some(origin) = &block.code_origin {
            self.integer_in(origin, 0..=CharPointer::REACH as i32, "an origin")?;
        }
        if let Some(Origin::At(origin)) = &block.origin {
            let last = PERMANENT_LIMIT[Region::Near as usize] - 1;
            self.allocator.placed = self.integer_in(origin, 0..=last as i32, "an origin")? as u32;
        }
        self.allocator.is_placing = match block.origin {
            Some(Origin::AfterPrevious) => self.allocator.placed > 0,
            Some(Origin::At(_)) => true,
            None => false,
        };
        Ok(())
    }

    /// Storage for one of the current block's variables.
    pub(super) fn allocate(&mut self, named: Named, words: u32) -> Result<Cell> {
        check_size(words, named.span)?;
        if !self.is_permanent() {
            return Ok(self.storage(Some(named.name), Home::Stacked, words).cell(0));
        }
        if !self.allocator.is_placing {
            return self.allocate_permanent(Some(named.name), words, named.span);
        }
        let Some(address) = self.allocator.place(words) else {
            return named.span.error(format!(
                "its block's origin puts {} where there is no room",
                named.name
            ));
        };
        let cell = self
            .storage(Some(named.name), Home::Permanent(address), words)
            .cell(0);
        self.expose(cell);
        Ok(cell)
    }

    pub(super) fn allocate_permanent(
        &mut self,
        name: Option<Name>,
        words: u32,
        span: Span,
    ) -> Result<Cell> {
        check_size(words, span)?;
        let preferred = self.allocator.take(Region::for_size(words), words);
        match preferred.or_else(|| self.allocator.take(Region::Far, words)) {
            Some(address) => Ok(self.storage(name, Home::Permanent(address), words).cell(0)),
            None => span.error("the program's permanent storage does not fit in memory"),
        }
    }

    /// A word or more in each activation, for the compiler's own use.
    pub(super) fn hidden_variable(&mut self, words: u32) -> Cell {
        self.storage(None, Home::Stacked, words).cell(0)
    }

    /// The address of a cell, if it is known now.
    pub(super) fn fixed_address(&self, word: Word) -> Option<u32> {
        match self.home(word) {
            Home::Permanent(address) => Some(address + word.offset),
            _ => None,
        }
    }

    pub(super) fn address_of(&mut self, cell: Cell) -> Operand {
        self.expose(cell);
        let start = self
            .fixed_address(cell.word)
            .map(Operand::integer)
            .unwrap_or_else(|| {
                let to = self.temporary(1).word;
                self.ops.push(Op::Address { to, of: cell.word });
                to.into()
            });
        self.binary(
            Operator::Add,
            start,
            cell.index.map_or(Operand::ZERO, Operand::from),
        )
    }

    /// Gives the words from `address` their values at the start of the run.
    pub(super) fn preset(&mut self, address: u32, words: &[u32]) {
        self.program
            .image
            .extend((address..).zip(words.iter().copied()));
    }

    /// The descriptor of a string constant, which is full and has not been read.
    pub(super) fn string_constant(
        &mut self,
        size: ByteSize,
        bytes: &[u8],
        span: Span,
    ) -> Result<Operand> {
        let words = size.pack(bytes);
        let Some(address) = self.allocator.take(Region::Near, words.len() as u32) else {
            return span.error("there is no room left in memory for this string");
        };
        self.preset(address, &words);
        let text = Text::empty(size, address, bytes.len() as u32);
        Ok(Operand::Constant(
            Text {
                writer: text.end,
                ..text
            }
            .into(),
        ))
    }
}
