//! Operands, and what the registers hold.
//!
//! A temporary of one word stays in WA until something else needs the register, and is stored only
//! if it is used after that.

use twinvm_minimal::write::*;
use twinvm_stdproc::spl::format::signed;

use super::body::BodyEmitter;
use super::symbol_like;
use crate::ir::{Cell, Home, Operand, Region, StorageId, Word};

impl BodyEmitter<'_, '_> {
    pub(super) fn is_held(&self, operand: Operand) -> bool {
        operand
            .cell()
            .is_some_and(|cell| cell.index.is_none() && Some(cell.word.storage) == self.held)
    }

    /// Whether an operand is in WA, or is found through what is.
    pub(super) fn needs_accumulator(&self, operand: Operand) -> bool {
        let index = operand.cell().and_then(|cell| cell.index);
        self.is_held(operand) || index.is_some_and(|index| self.is_held(index.into()))
    }

    /// Whether finding an operand changes XR.
    pub(super) fn needs_index(&self, operand: Operand) -> bool {
        operand
            .cell()
            .is_some_and(|cell| cell.index.is_some() || self.core_base(cell.word.storage).is_some())
    }

    /// The operand that holds the byte address of the frame in core that has this storage.
    fn core_base(&self, id: StorageId) -> Option<Ops> {
        if let Some(&pointer) = self.frame.pointers.get(&id) {
            return Some(Xs.word(pointer));
        }
        let storage = self.program.storage(id);
        let frame = self.frame.regions[Region::for_size(storage.words) as usize];
        frame
            .filter(|_| storage.home == Home::Stacked && storage.is_exposed)
            .map(|frame| Xs.word(frame.base))
    }

    /// A word's offset from the register that it is reached by, as a symbol if it has a name.
    fn offset(&mut self, word: Word) -> Val {
        let (id, offset) = (word.storage, word.offset);
        let storage = self.program.storage(id);
        let start = match storage.home {
            Home::Permanent(address) => address,
            Home::Stacked => self.frame.offsets[&id],
            Home::Temporary => {
                self.frame.words + self.temporaries.offset(id, storage.words, self.at)
            }
            Home::Slots => 0,
        };
        let Some(name) = storage.name else {
            return (start + offset).into();
        };
        if offset > 0 {
            self.notes.push(format!("word {offset} of {name}"));
            return (start + offset).into();
        }
        let writer = &mut self.emitter.writer;
        let symbol = *self.emitter.symbols.entry(id).or_insert_with(|| {
            let symbol = symbol_like(name, &mut writer.names);
            writer.definitions.define(symbol, Equ(start), name.as_str());
            symbol
        });
        if !symbol
            .as_str()
            .trim_end_matches('_')
            .eq_ignore_ascii_case(name.as_str())
        {
            self.notes.push(name.to_string());
        }
        symbol.into()
    }

    /// Sets up XR if a cell needs it, and returns the register that the cell is reached by.
    fn reach(&mut self, cell: Cell) -> X {
        let id = cell.word.storage;
        match (cell.index, self.core_base(id)) {
            (Some(index), base) => {
                let index = self.operand(index.into());
                self.put(Mov(Xr, index));
                self.put(Wtb(Xr));
                self.put(Add(Xr, base.map_or(Xl.into(), Opv::from)));
                Xr
            }
            (None, Some(base)) => {
                self.put(Mov(Xr, base));
                Xr
            }
            (None, None) if matches!(self.program.storage(id).home, Home::Permanent(_)) => Xl,
            (None, None) => Xs,
        }
    }

    fn word_by(&mut self, register: X, word: Word) -> Ops {
        match self.program.storage(word.storage).home {
            Home::Slots => self.emitter.slot(word.storage, word.offset).into(),
            _ => Ops::Indexed(self.offset(word), register),
        }
    }

    /// A cell's place in memory.
    pub(super) fn memory(&mut self, cell: Cell) -> Ops {
        let register = self.reach(cell);
        self.word_by(register, cell.word)
    }

    /// The register that holds a cell, or else its place in memory.
    pub(super) fn locate(&mut self, cell: Cell) -> Opw {
        match cell {
            _ if self.is_held(cell.into()) => Wa.into(),
            _ if self.is_pinned(cell) => Wb.into(),
            _ => self.memory(cell).into(),
        }
    }

    /// An operand as a register, a literal or a place in memory.
    pub(super) fn operand(&mut self, operand: Operand) -> Opv {
        match operand {
            Operand::Constant([word, ..]) => self.literal(word),
            Operand::Cell(cell) => self.locate(cell).into(),
        }
    }

    /// The first operand of a branch, which cannot be a literal. A constant goes by way of WC.
    pub(super) fn comparand(&mut self, operand: Operand) -> Opn {
        if let Operand::Cell(cell) = operand {
            return self.locate(cell).into();
        }
        self.load_scratch(operand);
        Wc.into()
    }

    pub(super) fn literal(&mut self, value: u32) -> Opv {
        if self.emitter.writer.hides(value.into()) {
            self.notes.push(if value >> 24 == 0 {
                signed(value).to_string()
            } else {
                value.to_string()
            });
        }
        Literal(self.emitter.writer.number(value))
    }

    pub(super) fn constant(&mut self, constant: Constant) -> Symbol {
        self.emitter.writer.constant(constant)
    }

    /// An operand for an instruction that takes no literal.
    pub(super) fn bits(&mut self, operand: Operand) -> Opw {
        match operand {
            Operand::Constant([bits, ..]) => {
                self.notes.push(format!("{bits:o}B"));
                self.constant(Constant::Bits(bits.into())).into()
            }
            Operand::Cell(cell) => self.locate(cell),
        }
    }

    pub(super) fn is_pinned(&self, cell: Cell) -> bool {
        cell.index.is_none() && Some(cell.word.storage) == self.pinned()
    }

    /// Frees WA, and stores what it holds if the op at `first`, or a later one, needs that.
    pub(super) fn spill_for(&mut self, first: usize) {
        if let Some(id) = self
            .held
            .take()
            .filter(|id| self.temporaries.last_uses[id] >= first)
        {
            let notes = std::mem::take(&mut self.notes);
            let place = self.memory(id.cell(0));
            self.put(Mov(place, Wa));
            self.notes = notes;
        }
    }

    /// Frees WA, and stores what it holds if any op after the current one needs that.
    pub(super) fn spill(&mut self) {
        self.spill_for(self.at + 1);
    }

    /// Puts an operand in WA, where it may be changed.
    pub(super) fn load(&mut self, operand: Operand) {
        let source = self.operand(operand);
        self.spill();
        if source != Wa.into() {
            self.put(Mov(Wa, source));
        }
    }

    /// Makes WA the value of a temporary.
    pub(super) fn define(&mut self, to: Word) {
        self.held = Some(to.storage);
    }

    /// Stores a register or a literal in a cell.
    pub(super) fn store(&mut self, to: Cell, source: impl Into<Opv>) {
        let mut source = source.into();
        if self.is_pinned(to) {
            if source != Wb.into() {
                self.put(Mov(Wb, source));
            }
            source = Wb.into();
        }
        let place = self.memory(to);
        self.put(Mov(place, source));
    }

    pub(super) fn copy(&mut self, to: Cell, from: Operand, words: u32) {
        let storage = self.program.storage(to.word.storage);
        if storage.home == Home::Temporary && storage.words == 1 {
            self.load(from);
            self.define(to.word);
        } else if words == 1 && from.constant() != Some(0)
            || self.is_pinned(to)
            || self.needs_index(to.into()) && self.needs_index(from)
        {
            for word in 0..words {
                let mut source = self.operand(from.plus(word));
                if self.needs_index(to.into()) && self.needs_index(from) {
                    self.put(Mov(Wc, source));
                    source = Wc.into();
                }
                self.store(to.plus(word), source);
                self.is_midway = true;
            }
        } else {
            let to_register = self.reach(to);
            let from_register = from.cell().map(|cell| self.reach(cell));
            for word in 0..words {
                let place = self.word_by(to_register, to.plus(word).word);
                let instruction = match (from.plus(word), from_register) {
                    (Operand::Constant([0, ..]), _) => Zer(place),
                    (Operand::Cell(cell), Some(x)) => Mov(place, self.word_by(x, cell.word)),
                    (constant, _) => Mov(place, self.operand(constant)),
                };
                self.put(instruction);
                self.is_midway = true;
            }
        }
    }

    pub(super) fn address(&mut self, to: Word, of: Word) {
        self.spill();
        let base = self
            .core_base(of.storage)
            .expect("a variable whose address is computed is in core");
        self.notes.extend(
            self.program
                .storage(of.storage)
                .name
                .map(|name| format!("address of {name}")),
        );
        self.put(Mov(Wa, base));
        self.put(Sub(Wa, Xl));
        self.put(Btw(Wa));
        let offset = self.frame.offsets[&of.storage] + of.offset;
        if offset > 0 {
            let offset = self.literal(offset);
            self.put(Add(Wa, offset));
        }
        self.define(to);
    }
}
