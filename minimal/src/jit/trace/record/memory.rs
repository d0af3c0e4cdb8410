//! Loads and stores.

use twinvm_native::Size;
use twinvm_runtime::Addr;

use super::cells::{Durability, overlaps};
use super::regions::Region;
use super::{Recorder, Refusal, Seen};
use crate::jit::guide::Duty;
use crate::jit::trace::{Opcode, Reason, Value, Word};
use crate::layout::{DATA, WORD};
use crate::op::{Mem, Reg, Unit};

/// What a load is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Char,
    Word,
    Real,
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
            _ => self.load(at, kind, self.is_fixed(mem)),
        }
    }

    /// Whether the hints say that an operand of this instruction is a fixed or watched field.
    pub(super) fn is_fixed(&self, mem: Mem) -> bool {
        match mem {
            Mem::Static(_) => false,
            Mem::Indexed(reg, _) | Mem::Pop(reg) | Mem::Push(reg) => {
                self.trust.is_some() && self.role.fixed_bases.contains(reg)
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
        if size == Size::B8
            && let Some(word) = self
                .cells
                .value(region, address)
                .or_else(|| self.fold(address, place, is_fixed))
        {
            return Ok(Seen { word, now });
        }
        match region {
            Region::Heap => {}
            Region::Unknown => self.flush_all(),
            _ => self.flush(region, |cell| overlaps(cell.at, address, size.bytes())),
        }
        let opcode = if kind == Kind::Real {
            Opcode::LoadReal
        } else {
            Opcode::Load(size)
        };
        let word = self.access(opcode, [address], region).into();
        if size == Size::B8 {
            self.remember(region, address, word, is_fixed);
        }
        Ok(Seen { word, now })
    }

    pub(super) fn store(
        &mut self,
        at: Seen,
        unit: Unit,
        value: Word,
        is_fixed: bool,
    ) -> Result<(), Refusal> {
        let (bytes, size) = (
            unit.bytes(),
            if unit == Unit::Word {
                Size::B8
            } else {
                Size::B1
            },
        );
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
        match (region, unit) {
            (Region::Heap, _) => {}
            (Region::Unknown, _) => self.forget_all(),
            (_, Unit::Char) => self.forget(region, |cell| overlaps(cell.at, address, bytes)),
            (_, Unit::Word) => {
                self.forget(region, |cell| {
                    overlaps(cell.at, address, bytes) && cell.at != address
                });
                self.cells.defer(region, address, self.latest(value));
                return Ok(());
            }
        }
        let value = self.made(value);
        self.access(Opcode::Store(size), [address, value], region);
        match region {
            Region::Heap => self.disturb_heap(address, Some(bytes), unit),
            Region::Unknown => self.forget_all(),
            _ => {}
        }
        if unit == Unit::Word {
            self.remember(region, address, value, is_fixed);
        }
        Ok(())
    }

    fn remember(&mut self, region: Region, at: Word, value: Word, is_fixed: bool) {
        let header = at.plus(u64::from(WORD).wrapping_neg()).as_address();
        let type_word = || self.cells.value(Region::Heap, header)?.as_constant();
        let durability = match self.trust.filter(|_| region == Region::Heap) {
            Some(trust) if type_word().is_some_and(|word| trust.is_box(word)) => {
                Durability::Lasting
            }
            _ if is_fixed => Durability::Field,
            _ => Durability::None,
        };
        self.cells.learn(region, at, value, durability);
    }

    /// The constant that a word can be taken for.
    fn fold(&mut self, address: Word, now: Addr, is_fixed: bool) -> Option<Word> {
        let trust = self.trust.filter(|_| address == now.into())?;
        let state = &*self.services.state;
        let value = state.memory.load(now).ok()?;
        let is_type = state.program.entry(value).is_some();
        let is_assumed = match now {
            _ if now < DATA => false,
            _ if now < trust.working_storage => return Some(Word::constant(value)),
            _ if now < state.scratch => trust.usage(now).is_watched,
            _ => is_fixed || is_type,
        };
        is_assumed.then(|| self.services.assumptions.assume(now, trust, &state.memory))??;
        self.assumed.push((now, value));
        Some(Word::constant(value))
    }

    /// Adds an access, with a way out if it could fault.
    pub(super) fn access<const N: usize>(
        &mut self,
        opcode: Opcode,
        args: [Word; N],
        region: Region,
    ) -> Value {
        // SPITBOL does follow wild pointers: after indexing a table by the least integer, for one.
        let is_trusted = self.trust.is_some() && (args[0].base.is_none() || self.is_fresh(args[0]));
        match region {
            Region::Heap | Region::Unknown if !is_trusted => {
                self.emit_checked(opcode, args, Reason::Rare)
            }
            _ => self.emit(opcode, args, None),
        }
    }
}
