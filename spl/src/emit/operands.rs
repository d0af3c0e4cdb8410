//! Operands, and what the registers hold.
//!
//! A temporary of one word stays in WA until something else needs the register, and is stored only
//! if it is used after that.

use twinvm_stdproc::spl::format::{SIGN, signed};

use super::assembly::Constant;
use super::body::BodyEmitter;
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
    fn core_base(&self, id: StorageId) -> Option<String> {
        let storage = self.program.storage(id);
        let frame = self.frame.regions[Region::for_size(storage.words) as usize];
        frame
            .filter(|_| storage.home == Home::Stacked && storage.is_exposed)
            .map(|frame| format!("{}(xs)", frame.base))
    }

    /// A word's offset from the register that it is reached by, as a symbol if it has a name.
    fn offset(
        &mut self,
        Word {
            storage: id,
            offset,
        }: Word,
    ) -> String {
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
            return (start + offset).to_string();
        };
        if offset > 0 {
            self.notes.push(format!("word {offset} of {name}"));
            return (start + offset).to_string();
        }
        let assembly = &mut self.emitter.assembly;
        let symbol = self.emitter.symbols.entry(id).or_insert_with(|| {
            let symbol = assembly.label(name.as_str());
            assembly
                .definitions
                .labelled(&symbol, "equ", start.to_string(), name.as_str());
            symbol
        });
        if !symbol
            .trim_end_matches('_')
            .eq_ignore_ascii_case(name.as_str())
        {
            self.notes.push(name.to_string());
        }
        symbol.clone()
    }

    /// Sets up XR if a cell needs it, and returns the register that the cell is reached by.
    fn reach(&mut self, cell: Cell) -> &'static str {
        let id = cell.word.storage;
        match (cell.index, self.core_base(id)) {
            (Some(index), base) => {
                let index = self.operand(index.into());
                self.put("mov", format!("xr,{index}"));
                self.put("wtb", "xr");
                self.put("add", format!("xr,{}", base.as_deref().unwrap_or("xl")));
                "xr"
            }
            (None, Some(base)) => {
                self.put("mov", format!("xr,{base}"));
                "xr"
            }
            (None, None) if matches!(self.program.storage(id).home, Home::Permanent(_)) => "xl",
            (None, None) => "xs",
        }
    }

    fn word_by(&mut self, register: &str, word: Word) -> String {
        match self.program.storage(word.storage).home {
            Home::Slots => self.emitter.slot(word.storage, word.offset),
            _ => format!("{}({register})", self.offset(word)),
        }
    }

    /// A cell's place in memory.
    pub(super) fn memory(&mut self, cell: Cell) -> String {
        let register = self.reach(cell);
        self.word_by(register, cell.word)
    }

    /// An operand as a register, a literal or a place in memory.
    pub(super) fn operand(&mut self, operand: Operand) -> String {
        match operand {
            Operand::Constant([word, ..]) => self.literal(word),
            _ if self.is_held(operand) => "wa".into(),
            Operand::Cell(cell) if self.is_pinned(cell) => "wb".into(),
            Operand::Cell(cell) => self.memory(cell),
        }
    }

    pub(super) fn literal(&mut self, value: u32) -> String {
        if value >= 100 && value != SIGN {
            self.notes.push(if value >> 24 == 0 {
                signed(value).to_string()
            } else {
                value.to_string()
            });
        }
        self.emitter.assembly.literal(value)
    }

    pub(super) fn constant(&mut self, constant: Constant) -> String {
        self.emitter.assembly.constant(constant)
    }

    /// An operand for an instruction that takes no literal.
    pub(super) fn bits(&mut self, operand: Operand) -> String {
        match operand.constant() {
            Some(bits) => {
                self.notes.push(format!("{bits:o}B"));
                self.constant(Constant::Bits(bits))
            }
            None => self.operand(operand),
        }
    }

    pub(super) fn is_pinned(&self, cell: Cell) -> bool {
        cell.index.is_none() && Some(cell.word.storage) == self.pinned()
    }

    /// Frees WA, and stores what it holds if an operation from the one at `first` on needs that.
    pub(super) fn spill_for(&mut self, first: usize) {
        if let Some(id) = self
            .held
            .take()
            .filter(|id| self.temporaries.last_uses[id] >= first)
        {
            let notes = std::mem::take(&mut self.notes);
            let place = self.memory(id.cell(0));
            self.put("mov", format!("{place},wa"));
            self.notes = notes;
        }
    }

    /// Frees WA of what only the current operation may still take from it.
    pub(super) fn spill(&mut self) {
        self.spill_for(self.at + 1);
    }

    /// Puts an operand in WA, where it may be changed.
    pub(super) fn load(&mut self, operand: Operand) {
        let source = self.operand(operand);
        self.spill();
        if source != "wa" {
            self.put("mov", format!("wa,{source}"));
        }
    }

    /// Makes WA the value of a temporary.
    pub(super) fn define(&mut self, to: Word) {
        self.held = Some(to.storage);
    }

    /// Stores a register or a literal in a cell.
    pub(super) fn store(&mut self, to: Cell, source: &str) {
        let mut source = source;
        if self.is_pinned(to) {
            if source != "wb" {
                self.put("mov", format!("wb,{source}"));
            }
            source = "wb";
        }
        let place = self.memory(to);
        self.put("mov", format!("{place},{source}"));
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
                    self.put("mov", format!("wc,{source}"));
                    source = "wc".into();
                }
                self.store(to.plus(word), &source);
            }
        } else {
            let registers = [to.into(), from]
                .map(|operand: Operand| operand.cell().map_or("", |cell| self.reach(cell)));
            for word in 0..words {
                let place = self.word_by(registers[0], to.plus(word).word);
                let (mnemonic, operands) = match from.plus(word) {
                    Operand::Constant([0, ..]) => ("zer", place),
                    Operand::Constant([value, ..]) => {
                        ("mov", format!("{place},{}", self.literal(value)))
                    }
                    Operand::Cell(cell) => (
                        "mov",
                        format!("{place},{}", self.word_by(registers[1], cell.word)),
                    ),
                };
                self.put(mnemonic, operands);
            }
        }
    }

    pub(super) fn address(&mut self, to: Word, of: Word) {
        self.spill();
        let base = self.core_base(of.storage).unwrap_or_default();
        self.notes.extend(
            self.program
                .storage(of.storage)
                .name
                .map(|name| format!("address of {name}")),
        );
        self.put("mov", format!("wa,{base}"));
        self.put("sub", "wa,xl");
        self.put("btw", "wa");
        let offset = self.frame.offsets[&of.storage] + of.offset;
        if offset > 0 {
            let offset = self.literal(offset);
            self.put("add", format!("wa,{offset}"));
        }
        self.define(to);
    }
}
