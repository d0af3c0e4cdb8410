//! The words of memory that a trace knows, and the stores that it puts off.
//!
//! A store to the stack or to a named word is put off until something might read it another way,
//! which is mostly never. Any other store is made at once. Whether two addresses can meet is settled
//! by their regions: known for a constant, and otherwise guarded, or taken from the hints.

use twinvm_native::{Cond, Size};
use twinvm_runtime::Addr;

use super::{Recorder, Refusal, Seen};
use crate::jit::guide::{Duty, Trust};
use crate::jit::trace::{Opcode, Reason, Value, Word};
use crate::layout::{DATA, WORD};
use crate::op::{Mem, Reg, Unit, WordOp};

/// The most words that are known at once.
const CELLS: usize = 64;
/// How far from a guarded base an access may be, and still be known to stay out of working storage.
const REACH: i64 = 0x4000;
/// How many regions are guessed for one access.
const GUESSES: u8 = 3;

/// What a load is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Char,
    Word,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Region {
    Stack,
    /// The constants, working storage and the links of `n` procedures.
    Named,
    /// All that lies above.
    Heap,
    /// Any of them.
    Unknown,
}

/// A word of memory whose value is known.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub at: Word,
    pub value: Word,
    /// What is really there, if that is known.
    stored: Option<Word>,
    region: Region,
    /// Whether it belongs to a block in which it never changes.
    is_lasting: bool,
    /// Its binding at the latest exit, while it is dirty.
    pub binding: Option<usize>,
}

impl Cell {
    pub fn is_dirty(&self) -> bool {
        self.stored != Some(self.value)
    }

    pub fn contents(&mut self) -> impl Iterator<Item = &mut Word> {
        [&mut self.value].into_iter().chain(&mut self.stored)
    }

    fn overlaps(&self, at: Word, bytes: u32) -> bool {
        let lead = at.offset.wrapping_sub(self.at.offset) as i32;
        self.at.base == at.base && (1 - bytes.cast_signed()..WORD.cast_signed()).contains(&lead)
    }
}

/// A guard that the accesses through a base are in a region.
pub(super) struct RegionGuard {
    base: Value,
    region: Region,
    guard: Value,
}

impl Recorder<'_, '_> {
    /// Where an operand is. Its register is stepped, if it says so.
    pub(super) fn locate(&mut self, mem: Mem, unit: Unit) -> Seen {
        let size = u64::from(unit.bytes());
        let mut step = |reg: Reg, by: u64| {
            let stepped = self.get(reg).plus(by);
            (self.registers[reg as usize], self.cpu[reg]) = (stepped.word, stepped.now);
            stepped
        };
        match mem {
            Mem::Static(at) => Seen::constant(at.word()),
            Mem::Pop(reg) => step(reg, size).plus(size.wrapping_neg()),
            Mem::Push(reg) => step(reg, size.wrapping_neg()),
            Mem::Indexed(reg, offset) => {
                if self.trust.is_some() && self.role.duty == Duty::SteadyBlock(reg) {
                    self.promote_steady(self.get(reg));
                }
                self.get(reg).plus(i64::from(offset).cast_unsigned())
            }
        }
    }

    pub(super) fn fetch(&mut self, mem: Mem, kind: Kind) -> Result<Seen, Refusal> {
        let at = self.locate(
            mem,
            if kind == Kind::Char {
                Unit::Char
            } else {
                Unit::Word
            },
        );
        match (mem, self.trust) {
            (Mem::Static(at), Some(trust)) if at == trust.heap_free => Ok(self.free_pointer(trust)),
            (Mem::Static(word), Some(trust)) if trust.usage(word).is_steady => {
                let seen = self.load(at, kind, false)?;
                self.promote_steady(seen);
                Ok(Seen {
                    word: self.latest(seen.word),
                    ..seen
                })
            }
            (Mem::Static(_), _) => self.load(at, kind, false),
            (Mem::Indexed(reg, _) | Mem::Pop(reg) | Mem::Push(reg), _) => {
                self.load(at, kind, self.role.fixed_bases.contains(reg))
            }
        }
    }

    fn promote_steady(&mut self, seen: Seen) {
        if self.get(Reg::Cp).word.base.is_none() && seen.now < self.lasting {
            self.promote(seen, 2);
        }
    }

    /// A word of working storage.
    pub(super) fn named(&mut self, at: Addr) -> Seen {
        self.load(Seen::constant(at.word()), Kind::Word, false)
            .expect("working storage can be read")
    }

    pub(super) fn load(&mut self, at: Seen, kind: Kind, is_fixed: bool) -> Result<Seen, Refusal> {
        let (memory, place) = (&self.services.state.memory, Addr::from_word(at.now));
        let (size, now) = match kind {
            Kind::Char => (Size::B1, memory.load::<u8>(place).map(u64::from)),
            Kind::Word | Kind::Real => (Size::B8, memory.load(place)),
        };
        let now = now.map_err(|_| Refusal::Interpret)?;
        if let Some(word) = self.read_box(at.word).filter(|_| size == Size::B8) {
            return Ok(Seen { word, now });
        }
        let (address, region) = self.place(at, size.bytes());
        if size == Size::B8 {
            let cell = self
                .cells
                .iter()
                .find(|cell| cell.at == address && cell.region == region);
            if let Some(word) = cell
                .map(|cell| cell.value)
                .or_else(|| self.fold(address, place, is_fixed))
            {
                return Ok(Seen { word, now });
            }
        }
        self.flush(|cell| region == Region::Unknown || cell.overlaps(address, size.bytes()));
        let opcode = if kind == Kind::Real {
            Opcode::LoadReal
        } else {
            Opcode::Load(size)
        };
        let word = self.access(opcode, [address], region).into();
        if size == Size::B8 && region != Region::Unknown {
            let is_lasting = self.holds_number(address);
            self.add_cell(Cell {
                at: address,
                value: word,
                stored: Some(word),
                region,
                is_lasting,
                binding: None,
            });
        }
        Ok(Seen { word, now })
    }

    pub(super) fn store(&mut self, at: Seen, unit: Unit, value: Word) -> Result<(), Refusal> {
        let bytes = unit.bytes();
        if self
            .services
            .state
            .memory
            .bytes(Addr::from_word(at.now), bytes)
            .is_err()
        {
            return Err(Refusal::Interpret);
        }
        let (address, region) = self.place(at, bytes);
        let is_whole = |cell: &Cell| cell.at == address && unit == Unit::Word;
        let is_affected = |cell: &Cell| {
            region == Region::Unknown || cell.overlaps(address, bytes) && !is_whole(cell)
        };
        if unit == Unit::Word && matches!(region, Region::Stack | Region::Named) {
            self.forget(is_affected);
            self.defer_in(region, address, value);
            return Ok(());
        }
        let value = self.made(value);
        self.forget(is_affected);
        self.access(
            Opcode::Store(if unit == Unit::Word {
                Size::B8
            } else {
                Size::B1
            }),
            [address, value],
            region,
        );
        if region == Region::Heap {
            self.disturb_heap(address, Some(bytes), unit);
            if unit == Unit::Word {
                let is_lasting = self.holds_number(address);
                self.add_cell(Cell {
                    at: address,
                    value,
                    stored: Some(value),
                    region,
                    is_lasting,
                    binding: None,
                });
            }
        }
        Ok(())
    }

    /// Forgets the heap's words that a write at `at`, perhaps of unknown length, may have changed.
    pub(super) fn disturb_heap(&mut self, at: Word, bytes: Option<u32>, unit: Unit) {
        let trust = self.trust;
        // The words that code names in the heap are those of variables: not text, and not fresh.
        let spares_constant = trust.is_some() && (unit == Unit::Char || self.is_fresh(at));
        self.cells.retain(|cell| match cell.region {
            Region::Heap if cell.at.base == at.base => {
                bytes.is_some_and(|bytes| !cell.overlaps(at, bytes))
            }
            Region::Heap => {
                let is_type = |trust: &Trust| {
                    cell.value
                        .as_constant()
                        .is_some_and(|word| trust.lasting_types.contains(&word))
                };
                cell.is_lasting
                    || trust.is_some_and(is_type)
                    || spares_constant && cell.at.base.is_none()
            }
            _ => true,
        });
    }

    /// Whether the word at `at` is known to be the number in a box.
    fn holds_number(&self, at: Word) -> bool {
        let header = at.plus(u64::from(WORD).wrapping_neg()).as_address();
        let type_word = self
            .cells
            .iter()
            .find(|cell| cell.at == header && cell.region == Region::Heap);
        let is_box = |(trust, word): (&Trust, u64)| trust.is_box(word);
        self.trust
            .zip(type_word.and_then(|cell| cell.value.as_constant()))
            .is_some_and(is_box)
    }

    /// The constant that a word can be taken for.
    fn fold(&mut self, address: Word, now: Addr, is_fixed: bool) -> Option<Word> {
        let trust = self.trust.filter(|_| address == now.into())?;
        let state = &*self.services.state;
        let value = state.memory.load(now).ok()?;
        let is_type = state.program.entry(value).is_some() && !trust.pattern_types.contains(&value);
        let is_assumed = match now {
            _ if now < DATA => false,
            _ if now < trust.working_storage => return Some(Word::constant(value)),
            _ if now < state.scratch => trust.usage(now).is_watched,
            _ => is_fixed || is_type,
        };
        is_assumed
            .then(|| self.services.assumptions.assume(now, trust, &state.memory))?
            .map(Word::constant)
    }

    /// Adds an access, with a way out if it could fault.
    pub(super) fn access<const N: usize>(
        &mut self,
        opcode: Opcode,
        args: [Word; N],
        region: Region,
    ) -> Value {
        match region {
            Region::Heap | Region::Unknown if self.trust.is_none() => {
                self.emit_checked(opcode, args, Reason::Rare)
            }
            _ => self.emit(opcode, args, None),
        }
    }

    /// The region of the real machine's memory that these bytes are in.
    pub(super) fn region_now(&self, at: u64, bytes: u32) -> Region {
        let state = &*self.services.state;
        let (start, end) = (Addr::from_word(at), u64::from(at as u32) + u64::from(bytes));
        match start {
            _ if start >= state.scratch => Region::Heap,
            _ if start >= DATA && end <= state.scratch.word() => Region::Named,
            _ if start >= state.memory.start() && end <= DATA.word() => Region::Stack,
            _ => Region::Unknown,
        }
    }

    /// An address in the form that cells have, and the region that it is sure to be in.
    fn place(&mut self, at: Seen, bytes: u32) -> (Word, Region) {
        let mut address = self.made(at.word).as_address();
        let seen_in = self.region_now(
            if address.base.is_none() {
                address.offset
            } else {
                at.now
            },
            bytes,
        );
        let region = match (address.base, seen_in, self.trust) {
            (None, Region::Named, Some(trust))
                if trust.usage(Addr::from_word(address.offset)).is_in_block =>
            {
                Region::Heap
            }
            (Some(_), Region::Named, Some(trust))
                if Addr::from_word(at.now) < trust.working_storage =>
            {
                Region::Heap
            }
            (Some(_), Region::Named, Some(trust))
                if trust.usage(Addr::from_word(at.now)).is_in_block =>
            {
                Region::Heap
            }
            (Some(_), Region::Named | Region::Unknown, _) => Region::Unknown,
            (None, ..) | (.., Some(_)) => seen_in,
            (Some(base), _, None) => {
                if !(-REACH..REACH).contains(&address.offset.cast_signed()) {
                    address = self.pure(WordOp::Add, [base.into(), Word::constant(address.offset)]);
                }
                self.guard_region(address, at.now, bytes, seen_in)
            }
        };
        if region == Region::Stack {
            self.forget(|cell| cell.region == Region::Stack && cell.at.base != address.base);
        }
        (address, region)
    }

    /// Guards that an address is in the region where it is now, or else gives [`Region::Unknown`].
    fn guard_region(&mut self, address: Word, now: u64, bytes: u32, region: Region) -> Region {
        let Some(base) = address.base else {
            return Region::Unknown;
        };
        let state = &*self.services.state;
        let (start, offset) = (
            i64::from(state.memory.start().0),
            address.offset.cast_signed(),
        );
        // The base's own range. Past the top of the heap's, an address wraps round to where it faults.
        let (low, high) = match region {
            Region::Stack => (start - offset, i64::from(DATA.0 - bytes) - offset),
            _ => (i64::from(state.scratch.0) + REACH, u32::MAX.into()),
        };
        let base_now = i64::from(now.wrapping_sub(address.offset) as u32);
        match self.region_guards.iter().find(|guard| guard.base == base) {
            _ if !(low..=high).contains(&base_now) => Region::Unknown,
            Some(earlier) if earlier.region == region => {
                let [_, least, most] = &mut self.insts[earlier.guard.index()].args;
                least.offset = least.offset.max(low as u64);
                most.offset = most.offset.min(high as u64);
                region
            }
            None if self.wrong_guesses < GUESSES => {
                let range = [low, high].map(|bound| Word::constant(bound as u64));
                let guard = self.emit_checked(
                    Opcode::GuardAddress,
                    [base.into(), range[0], range[1]],
                    self.guess(),
                );
                self.region_guards.push(RegionGuard {
                    base,
                    region,
                    guard,
                });
                region
            }
            _ => Region::Unknown,
        }
    }

    /// Puts off a store to working storage.
    pub(super) fn defer(&mut self, at: Word, value: Word) {
        self.defer_in(Region::Named, at, value);
    }

    fn defer_in(&mut self, region: Region, at: Word, value: Word) {
        let value = self.latest(value);
        match self
            .cells
            .iter_mut()
            .find(|cell| cell.at == at && cell.region == region)
        {
            Some(cell) => {
                cell.binding = cell
                    .binding
                    .filter(|_| cell.value == value && cell.is_dirty());
                cell.value = value;
            }
            None => self.cells.push(Cell {
                at,
                value,
                stored: None,
                region,
                is_lasting: false,
                binding: None,
            }),
        }
    }

    /// Takes over a store that the parent trace put off.
    pub(super) fn inherit_cell(&mut self, at: Word, value: Word) {
        let is_named = at.as_constant().is_some_and(|at| at >= DATA.word());
        self.defer_in(
            if is_named {
                Region::Named
            } else {
                Region::Stack
            },
            at,
            value,
        );
    }

    /// Notes what a word of working storage holds.
    pub(super) fn learn(&mut self, at: Addr, value: Word) {
        self.add_cell(Cell {
            at: at.into(),
            value,
            stored: Some(value),
            region: Region::Named,
            is_lasting: false,
            binding: None,
        });
    }

    /// Notes what a word of a new box holds.
    pub(super) fn learn_lasting(&mut self, at: Word, value: Word) {
        let at = at.as_address();
        self.cells
            .retain(|cell| cell.region != Region::Heap || !cell.overlaps(at, WORD));
        self.add_cell(Cell {
            at,
            value,
            stored: Some(value),
            region: Region::Heap,
            is_lasting: true,
            binding: None,
        });
    }

    fn add_cell(&mut self, cell: Cell) {
        if self.cells.len() >= CELLS
            && let Some(oldest) = self.cells.iter().position(|cell| !cell.is_dirty())
        {
            self.cells.remove(oldest);
        }
        self.cells.push(cell);
    }

    /// Makes those of the stores that were put off that are chosen.
    pub(super) fn flush(&mut self, is_chosen: impl Fn(&Cell) -> bool) {
        let is_due = |cell: &&Cell| cell.is_dirty() && is_chosen(cell);
        // Making a box changes the cells, the free pointer's among them.
        while let Some(cell) = self
            .cells
            .iter()
            .filter(is_due)
            .find(|cell| self.unmade(cell.value).is_some())
        {
            self.made(cell.value);
        }
        for index in 0..self.cells.len() {
            let cell = self.cells[index];
            if is_due(&&cell) {
                self.emit(Opcode::Store(Size::B8), [cell.at, cell.value], None);
                self.cells[index] = Cell {
                    stored: Some(cell.value),
                    binding: None,
                    ..cell
                };
            }
        }
    }

    /// Flushes the chosen cells, and forgets them.
    pub(super) fn forget(&mut self, is_chosen: impl Fn(&Cell) -> bool) {
        self.flush(&is_chosen);
        self.cells.retain(|cell| !is_chosen(cell));
    }

    /// After an instruction: keeps the number of stores that are put off within bounds.
    pub(super) fn tidy_cells(&mut self) {
        let xs = self.get(Reg::Xs).word.as_address();
        if self.trust.is_some() && xs != self.before[Reg::Xs as usize].as_address() {
            let is_popped = |cell: &Cell| {
                cell.at.base == xs.base && cell.at.offset.cast_signed() < xs.offset.cast_signed()
            };
            self.cells
                .retain(|cell| cell.region != Region::Stack || !is_popped(cell));
        }
        if self.cells.len() > CELLS
            && self.cells.iter().filter(|cell| cell.is_dirty()).count() > CELLS * 3 / 4
        {
            self.forget(|cell| cell.region != Region::Heap);
        }
    }

    /// The word for a new XS. If it can be told by the old one, the stores to the stack stay put off.
    pub(super) fn move_stack_pointer(&mut self, new: Seen) -> Word {
        let (old, word) = (self.get(Reg::Xs), self.made(new.word));
        let has_stores = self.cells.iter().any(|cell| {
            cell.region == Region::Stack && cell.at.base == old.word.base && cell.is_dirty()
        });
        match word.base {
            Some(base)
                if word.base != old.word.base
                    && has_stores
                    && self.trust.is_some()
                    && self.wrong_guesses == 0 =>
            {
                let same = old.word.plus(new.now.wrapping_sub(old.now));
                let base_is = same.plus(word.offset.wrapping_neg());
                self.emit_checked(
                    Opcode::Guard(Cond::Eq),
                    [base.into(), base_is],
                    self.guess(),
                );
                self.replace(base, base_is);
                same
            }
            _ => word,
        }
    }

    pub(super) fn is_stack_base(&self, value: Value) -> bool {
        let is_based = |cell: &Cell| cell.region == Region::Stack && cell.at.base == Some(value);
        self.get(Reg::Xs).word.base == Some(value) || self.cells.iter().any(is_based)
    }

    pub(super) fn drop_scratch_words(&mut self) {
        let Some(trust) = self.trust else { return };
        self.cells.retain(|cell| {
            cell.region != Region::Named || !trust.usage(Addr::from_word(cell.at.offset)).is_scratch
        });
    }

    /// Drops the store of a link that has been returned through.
    pub(super) fn drop_link(&mut self, slot: Addr) {
        self.cells.retain(|cell| cell.at != slot.into());
    }

    pub(super) fn named_words(&self) -> impl Iterator<Item = (Addr, Word)> {
        let named = self
            .cells
            .iter()
            .filter(|cell| cell.region == Region::Named);
        named.map(|cell| (Addr::from_word(cell.at.offset), cell.value))
    }

    pub(super) fn cell_values(&self) -> impl Iterator<Item = Word> {
        self.cells.iter().map(|cell| cell.value)
    }
}
