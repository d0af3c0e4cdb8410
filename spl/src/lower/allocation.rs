//! Where variables are kept (section 6).

use twinvm_stdproc::spl::format::{ByteSize, CharPointer, Text};

use super::Lowerer;
use super::layout::{ABSOLUTE_WORDS, MODEL_I_WORDS, PERMANENT_LIMIT, Placing};
use super::live::Need;
use crate::ir::{Cell, Home, Op, Operand, Operator, Region, Storage, StorageId, Word};
use crate::name::Name;
use crate::report::{Result, Span};
use crate::syntax::ast::{Expr, Item, Named, Origin};
use crate::types::Mode;

/// The most words in one variable.
const MAX_WORDS: u32 = 1 << 22;

/// How the scalars and descriptors of a call are kept.
#[derive(Clone, Copy)]
pub enum Scalars {
    /// Each in storage of its own.
    Apart,
    /// In the order of their declarations, from this cell once the first has been declared.
    InOrder(Option<Cell>),
}

fn check_size(words: u32, span: Span) -> Result<()> {
    match words {
        ..=MAX_WORDS => Ok(()),
        _ => span.error(format!("a variable can have at most {MAX_WORDS} words")),
    }
}

/// Whether a declaration asks for storage that is not a constant's.
fn is_writeable(item: &Item) -> bool {
    let has_form =
        matches!(item.attributes.mode, Mode::Field { .. }) && item.attributes.form.is_some();
    item.initial.is_none() && item.equivalence.is_none() && !has_form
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
        self.allocator.placing = Placing::Nothing;
        if let Some(origin) = &block.code_origin {
            self.integer_in(origin, 0..=CharPointer::REACH as i32, "an origin")?;
        }
        match &block.origin {
            Some(Origin::At(origin)) => {
                let last = PERMANENT_LIMIT[Region::Near as usize] - 1;
                let origin = self.integer_in(origin, 0..=last as i32, "an origin")? as u32;
                self.allocator.placed = origin;
                self.allocator.is_overlaying = block.is_fixed || self.is_exposed_at(origin);
            }
            Some(Origin::AfterPrevious) if self.allocator.placed > 0 => {}
            _ => return Ok(()),
        }
        self.allocator.placing = match block.is_common && !block.items.iter().any(is_writeable) {
            true => Placing::Constants,
            false => Placing::Variables,
        };
        Ok(())
    }

    /// Whether an address lies in a permanent variable whose address has been taken.
    fn is_exposed_at(&self, address: u32) -> bool {
        self.program.storages[1..].iter().rev().any(|storage| {
            matches!(storage.home, Home::Permanent(start)
                if storage.is_exposed && (start..start + storage.words).contains(&address))
        })
    }

    /// The cell of `words` words at a constant address. `G'` reaches a variable even if there were
    /// too many for all to lie low.
    pub(super) fn absolute(&mut self, expr: &Expr, words: u32, what: &str) -> Result<Cell> {
        let mut address = self.integer_in(expr, i32::MIN..=i32::MAX, what)? as u32;
        if address >= ABSOLUTE_WORDS && !self.is_exposed_at(address) {
            let reach = if self.is_1974() {
                MODEL_I_WORDS
            } else {
                ABSOLUTE_WORDS
            };
            address = self.integer_in(expr, 0..=reach as i32 - 1, what)? as u32;
            self.allocator.name_high(address, words);
        }
        self.allocator.name(address, words);
        Ok(StorageId::CORE.cell(address))
    }

    /// Storage for one of the current block's variables.
    pub(super) fn allocate(&mut self, named: Named, words: u32) -> Result<Cell> {
        check_size(words, named.span)?;
        if !self.is_permanent() {
            self.allocator.has_far_storage |= Region::for_size(words) == Region::Far;
            let storage = self.storage(Some(named.name), Home::Stacked, words);
            self.note_stacked(named.name, storage);
            return Ok(storage.cell(0));
        } else if self.allocator.placing == Placing::Variables {
            return self.place(named, words);
        }
        match self.room(Need::Variable(named.name), words) {
            Some(address) => Ok(self.permanent(Some(named.name), address, words)),
            None => self.allocate_permanent(Some(named.name), words, named.span),
        }
    }

    /// A program of 1974 may reach one scalar from the address of another.
    pub(super) fn keeping_of_scalars(&self) -> Scalars {
        let block = self.current();
        let is_addressed = |item: &Item| {
            item.attributes.mode == Mode::Scalar && block.addressed.contains(&item.named.name)
        };
        match self.is_1974() && !self.is_permanent() && block.items.iter().any(is_addressed) {
            true => Scalars::InOrder(None),
            false => Scalars::Apart,
        }
    }

    pub(super) fn allocate_scalar(&mut self, named: Named, words: u32) -> Result<Cell> {
        let first = match self.scalars {
            Scalars::Apart => return self.allocate(named, words),
            Scalars::InOrder(first) => first.map_or_else(|| self.allocate(named, 0), Ok)?,
        };
        self.scalars = Scalars::InOrder(Some(first));
        let cell = first.plus(self.program.storage(first.word.storage).words);
        self.expose(cell);
        self.extend(cell, words);
        self.copy(cell, Operand::ZERO, words);
        Ok(cell)
    }

    /// The address of new permanent storage.
    fn room(&mut self, need: Need<'_>, words: u32) -> Option<u32> {
        let allocator = &mut self.allocator;
        match need {
            _ if self.live.is_some() => self.kept(need, words),
            Need::Variable(_) => allocator.take_low(words),
            Need::Placed(_) => allocator.place(words),
            Need::Characters(_) => allocator.take_near(words),
            Need::Table(_) => match Region::for_size(words) {
                Region::Near => allocator.take_near(words),
                Region::Far => None,
            }
            .or_else(|| allocator.take(Region::Far, words)),
        }
    }

    /// Storage at the current block's origin, or after what has been put there.
    pub(super) fn place(&mut self, named: Named, words: u32) -> Result<Cell> {
        check_size(words, named.span)?;
        let Some(address) = self.room(Need::Placed(named.name), words) else {
            return named.span.error(format!(
                "its block's origin puts {} where there is no room",
                named.name
            ));
        };
        let cell = self.permanent(Some(named.name), address, words);
        self.expose(cell);
        Ok(cell)
    }

    /// Storage that need not be within reach of `G'`.
    pub(super) fn allocate_permanent(
        &mut self,
        name: Option<Name>,
        words: u32,
        span: Span,
    ) -> Result<Cell> {
        check_size(words, span)?;
        match self.room(Need::Table(name), words) {
            Some(address) => Ok(self.permanent(name, address, words)),
            None => span.error("the program's permanent storage does not fit in memory"),
        }
    }

    fn permanent(&mut self, name: Option<Name>, address: u32, words: u32) -> Cell {
        self.storage(name, Home::Permanent(address), words).cell(0)
    }

    /// The address of a permanent copy of the constant that a name stands for. Each has one copy.
    pub(super) fn address_of_constant(&mut self, named: Named, value: &[u32]) -> Result<Operand> {
        let key = (named.name, value.to_vec());
        if let Some(&address) = self.constant_copies.get(&key) {
            return Ok(address);
        }
        let copy = self.allocate_permanent(Some(named.name), value.len() as u32, named.span)?;
        let address = self.address_of(copy);
        self.preset(address.constant().unwrap_or(0), value);
        self.constant_copies.insert(key, address);
        Ok(address)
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
        let Some(address) = self.room(Need::Characters(&words), words.len() as u32) else {
            return span.error("there is no room left in memory for this string");
        };
        self.preset(address, &words);
        let text = Text::empty(size, address, bytes.len() as u32);
        Ok(Operand::Constant(self.program.dialect.descriptor(Text {
            writer: text.end,
            ..text
        })))
    }
}
