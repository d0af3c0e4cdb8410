//! What the compiler knows at a point in the code, and which register updates it has put off.

use twinvm_native::Width::W64;
use twinvm_native::{Binary, Mem as HostMem};

use super::compiler::Asm;
use super::registers::DATA;
use crate::layout;
use crate::layout::WORD;
use crate::op::Reg;

/// How a register's value relates to its host register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Held {
    /// It is the host register plus this.
    Plus(i32),
    /// It is this constant, which the host register holds too if `loaded`.
    Known { value: u64, loaded: bool },
}

/// An address: a register's present value, or nothing, plus a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Location {
    base: Option<Reg>,
    offset: i32,
}

impl Location {
    pub(super) fn absolute(address: u32) -> Self {
        Location {
            base: None,
            offset: address.cast_signed(),
        }
    }

    /// Whether words at the two could share a byte.
    fn may_overlap(self, other: Location) -> bool {
        self.base != other.base || self.offset.wrapping_sub(other.offset).unsigned_abs() < WORD
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Facts {
    registers: [Held; Reg::ALL.len()],
    /// Words of memory whose values are known, latest first.
    words: [Option<(Location, u64)>; 4],
    /// RA is neither infinite nor undefined.
    pub real_is_finite: bool,
}

impl Facts {
    /// Nothing is known, and nothing has been put off.
    pub(super) const NONE: Facts = Facts {
        registers: [Held::Plus(0); Reg::ALL.len()],
        words: [None; 4],
        real_is_finite: false,
    };

    /// What holds where paths join: at most the value of CP, which is not loaded.
    pub(super) fn at_join(cp: Option<u64>) -> Facts {
        let mut facts = Facts::NONE;
        if let Some(cp) = cp {
            facts.set(Reg::Cp, cp);
        }
        facts
    }

    pub(super) fn known(&self, reg: Reg) -> Option<u64> {
        match self.registers[reg as usize] {
            Held::Known { value, .. } => Some(value),
            Held::Plus(_) => None,
        }
    }

    /// What must still be added to the host register.
    pub(super) fn lag(&self, reg: Reg) -> i32 {
        match self.registers[reg as usize] {
            Held::Plus(lag) => lag,
            Held::Known { .. } => 0,
        }
    }

    /// The register has become a constant, and no code has been emitted for that.
    pub(super) fn set(&mut self, reg: Reg, value: u64) {
        if self.known(reg) != Some(value) {
            self.replace(
                reg,
                Held::Known {
                    value,
                    loaded: false,
                },
            );
        }
    }

    /// A test has shown the register's value.
    pub(super) fn learn(&mut self, reg: Reg, value: u64) {
        // XS stays relative, so that a fault can tell where the stack is.
        if reg != Reg::Xs && self.known(reg).is_none() {
            let loaded = self.lag(reg) == 0;
            self.replace(reg, Held::Known { value, loaded });
        }
    }

    /// Code has put a new value in the host register.
    pub(super) fn written(&mut self, reg: Reg) {
        self.replace(reg, Held::Plus(0));
    }

    /// Code has copied one host register to another.
    pub(super) fn copied(&mut self, to: Reg, from: Reg) {
        self.replace(to, self.registers[from as usize]);
    }

    fn replace(&mut self, reg: Reg, held: Held) {
        self.registers[reg as usize] = held;
        self.forget_words(|at| at.base == Some(reg));
    }

    /// Adds a small amount to a register, without code.
    pub(super) fn step(&mut self, reg: Reg, by: i32) {
        match self.registers[reg as usize] {
            Held::Known { value, .. } => self.set(reg, value.wrapping_add_signed(by.into())),
            Held::Plus(lag) => self.registers[reg as usize] = Held::Plus(lag + by),
        }
        for (at, _) in self.words.iter_mut().flatten() {
            if at.base == Some(reg) {
                at.offset = at.offset.wrapping_sub(by);
            }
        }
    }

    pub(super) fn locate(&self, base: Reg, offset: i32) -> Location {
        match self.known(base) {
            Some(value) => Location::absolute((value as u32).wrapping_add_signed(offset)),
            None => Location {
                base: Some(base),
                offset,
            },
        }
    }

    /// The operand for a location, good until its base register is next loaded.
    pub(super) fn operand(&self, at: Location) -> HostMem {
        match at.base {
            Some(base) => HostMem::at(base.host(), at.offset.wrapping_add(self.lag(base))),
            None => HostMem::at(DATA, at.offset.wrapping_sub_unsigned(layout::DATA.0)),
        }
    }

    pub(super) fn word(&self, at: Location) -> Option<u64> {
        let mut words = self.words.iter().flatten();
        words.find_map(|&(known, value)| (known == at).then_some(value))
    }

    pub(super) fn learn_word(&mut self, at: Location, value: u64) {
        let free = self.words.iter().position(Option::is_none);
        let last = free.unwrap_or(self.words.len() - 1);
        self.words[..=last].rotate_right(1);
        self.words[0] = Some((at, value));
    }

    /// Code has stored up to a word.
    pub(super) fn stored(&mut self, at: Location) {
        self.forget_words(|known| known.may_overlap(at));
    }

    pub(super) fn forget_words(&mut self, mut is_stale: impl FnMut(Location) -> bool) {
        for word in &mut self.words {
            word.take_if(|(at, _)| is_stale(*at));
        }
    }

    /// Brings the host register up to date.
    pub(super) fn load(&mut self, reg: Reg, asm: &mut Asm) {
        match &mut self.registers[reg as usize] {
            Held::Plus(0) | Held::Known { loaded: true, .. } => {}
            Held::Plus(lag) => asm.binary(Binary::Add, W64, reg.host(), std::mem::take(lag)),
            Held::Known { value, loaded } => {
                asm.mov(W64, reg.host(), value.cast_signed());
                *loaded = true;
            }
        }
    }

    /// The registers that a join needs loaded, and that are not. One that knows CP does without it.
    fn behind(&self, join_knows_cp: bool) -> impl Iterator<Item = Reg> + use<> {
        let registers = self.registers;
        Reg::ALL.into_iter().filter(move |&reg| {
            !(matches!(
                registers[reg as usize],
                Held::Plus(0) | Held::Known { loaded: true, .. }
            ) || join_knows_cp && reg == Reg::Cp)
        })
    }

    pub(super) fn is_ready_for_join(&self, join_knows_cp: bool) -> bool {
        self.behind(join_knows_cp).next().is_none()
    }

    pub(super) fn prepare_for_join(&mut self, join_knows_cp: bool, asm: &mut Asm) {
        for reg in self.behind(join_knows_cp) {
            self.load(reg, asm);
        }
    }

    /// Brings every host register up to date.
    pub(super) fn load_all(&mut self, asm: &mut Asm) {
        self.prepare_for_join(false, asm);
    }
}
