//! Guest operands as host operands.

use twinvm_native::Width::W64;
use twinvm_native::{Mem as HostMem, Operand as HostOperand, Reg as HostReg};
use twinvm_runtime::CodePos;

use super::compiler::Compiler;
use super::facts::Location;
use super::registers::TEMP;
use crate::layout::WORD;
use crate::op::{Mem, Operand, Reg, Unit};

/// What a memory access is tagged with, so that a fault can be reported as the interpreter would.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    pub at: CodePos,
    /// Words by which XS is ahead of its host register.
    stack_lag: i8,
}

impl Site {
    /// Positions must be below this.
    pub(super) const POSITIONS: u32 = (1 << 24) - 1;
    /// Code that is shared by many instructions, and reached by a call.
    pub(super) const ROUTINE: u32 = u32::MAX;
    /// The most that XS may lag by at the start of an instruction.
    pub(super) const MAX_LAG: u32 = 100 * WORD;

    fn pack(self) -> u32 {
        self.at.0 << 8 | u32::from(self.stack_lag.cast_unsigned())
    }

    pub(super) fn unpack(site: u32) -> Site {
        Site {
            at: CodePos(site >> 8),
            stack_lag: site as i8,
        }
    }

    pub(super) fn stack_lag_bytes(self) -> i64 {
        i64::from(self.stack_lag) * i64::from(WORD)
    }
}

impl Compiler<'_> {
    /// Tags the accesses that follow.
    pub(super) fn mark_site(&mut self) {
        let stack_lag = (self.facts.lag(Reg::Xs) / WORD.cast_signed()) as i8;
        self.asm.site(
            Site {
                at: self.at,
                stack_lag,
            }
            .pack(),
        );
    }

    /// Where an operand is, without stepping its register.
    pub(super) fn peek_location(&self, mem: Mem, unit: Unit) -> Location {
        match mem {
            Mem::Static(at) => Location::absolute(at.0),
            Mem::Indexed(reg, offset) => self.facts.locate(reg, offset),
            Mem::Pop(reg) => self.facts.locate(reg, 0),
            Mem::Push(reg) => self.facts.locate(reg, -unit.bytes().cast_signed()),
        }
    }

    /// Steps the operand's register if it says so, and returns where it is.
    pub(super) fn locate(&mut self, mem: Mem, unit: Unit) -> Location {
        let step = unit.bytes().cast_signed();
        let stepped = match mem {
            Mem::Pop(reg) => {
                self.facts.step(reg, step);
                Mem::Indexed(reg, -step)
            }
            Mem::Push(reg) => {
                self.facts.step(reg, -step);
                Mem::Indexed(reg, 0)
            }
            Mem::Static(_) | Mem::Indexed(..) => mem,
        };
        self.mark_site();
        self.peek_location(stepped, unit)
    }

    /// An operand that is about to be read.
    pub(super) fn reading(&mut self, mem: Mem, unit: Unit) -> HostMem {
        let at = self.locate(mem, unit);
        self.facts.operand(at)
    }

    /// An operand that is about to be written, with its new value if that is known.
    pub(super) fn writing(&mut self, mem: Mem, unit: Unit, value: Option<u64>) -> HostMem {
        let at = self.locate(mem, unit);
        self.facts.stored(at);
        if let Some(value) = value {
            self.facts.learn_word(at, value);
        }
        self.facts.operand(at)
    }

    /// The operand's value, if it is known now.
    pub(super) fn known(&self, operand: Operand) -> Option<u64> {
        match operand {
            Operand::Imm(value) => Some(value),
            Operand::Reg(reg) => self.facts.known(reg),
            Operand::Mem(mem) => self.facts.word(self.peek_location(mem, Unit::Word)),
        }
    }

    /// The host register, brought up to date.
    pub(super) fn loaded(&mut self, reg: Reg) -> HostReg {
        self.facts.load(reg, &mut self.asm);
        reg.host()
    }

    /// The host register, brought up to date for code that is about to change it.
    pub(super) fn changing(&mut self, reg: Reg) -> HostReg {
        self.facts.load(reg, &mut self.asm);
        self.facts.written(reg);
        reg.host()
    }

    /// A word that is about to be read. It must be used before another register is loaded.
    pub(super) fn source(&mut self, operand: Operand) -> HostOperand {
        let known = self
            .known(operand)
            .map(|value| HostOperand::Imm(value.cast_signed()));
        match operand {
            Operand::Imm(value) => value.cast_signed().into(),
            Operand::Reg(reg) => known.unwrap_or_else(|| self.loaded(reg).into()),
            Operand::Mem(mem) => known.unwrap_or(self.reading(mem, Unit::Word).into()),
        }
    }

    /// As [`source`](Self::source), but read at once if it is in memory.
    pub(super) fn fetched(&mut self, operand: Operand) -> HostOperand {
        match self.source(operand) {
            HostOperand::Mem(mem) => {
                self.asm.mov(W64, TEMP[0], mem);
                TEMP[0].into()
            }
            other => other,
        }
    }

    /// The operands of `to = to op from`.
    pub(super) fn update(&mut self, to: Reg, from: Operand) -> (HostReg, HostOperand) {
        let from = if from.stepped() == Some(to) {
            self.fetched(from)
        } else {
            self.loaded(to);
            self.source(from)
        };
        (self.changing(to), from)
    }

    /// Gives a register a constant value.
    pub(super) fn set(&mut self, reg: Reg, value: u64) {
        if reg == Reg::Xs {
            self.asm.mov(W64, reg.host(), value.cast_signed());
            self.facts.written(reg);
        } else {
            self.facts.set(reg, value);
        }
    }
}

/// The value of a host operand that is an immediate.
pub(super) fn constant(operand: HostOperand) -> Option<u64> {
    match operand {
        HostOperand::Imm(value) => Some(value.cast_unsigned()),
        HostOperand::Reg(_) | HostOperand::Mem(_) => None,
    }
}
