//! Guest operands as host operands.

use twinvm_native::Width::W64;
use twinvm_native::{
    Binary, Mem as HostMem, Operand as HostOperand, Place as HostPlace, Reg as HostReg,
};

use super::Compiler;
use crate::jit::registers::TEMP;
use crate::op::{Mem, Operand, Place, Reg, Unit};

impl Compiler<'_, '_> {
    /// Where an operand is. If it steps its register, that is put off until [`step_registers`](Self::step_registers).
    pub(super) fn locate(&mut self, mem: Mem, unit: Unit) -> HostMem {
        self.mark_site();
        let size = unit.bytes().cast_signed();
        let (reg, offset, step) = match mem {
            Mem::Static(at) => return HostMem::absolute(at.0),
            Mem::Indexed(reg, offset) => (reg, offset, 0),
            Mem::Pop(reg) => (reg, 0, size),
            Mem::Push(reg) => (reg, -size, -size),
        };
        let behind = self.steps[reg as usize];
        self.steps[reg as usize] += step;
        HostMem::at(reg.host(), offset.wrapping_add(behind))
    }

    pub(super) fn step_registers(&mut self) {
        for (reg, step) in Reg::ALL.into_iter().zip(std::mem::take(&mut self.steps)) {
            if step != 0 {
                self.asm.binary(Binary::Add, W64, reg.host(), step);
            }
        }
    }

    /// The host register, for code that replaces what it holds.
    pub(super) fn overwriting(&mut self, reg: Reg) -> HostReg {
        self.steps[reg as usize] = 0;
        reg.host()
    }

    pub(super) fn place(&mut self, place: Place) -> HostPlace {
        match place {
            Place::Reg(reg) => reg.host().into(),
            Place::Mem(mem) => self.locate(mem, Unit::Word).into(),
        }
    }

    pub(super) fn source(&mut self, operand: Operand) -> HostOperand {
        match operand {
            Operand::Imm(value) => value.cast_signed().into(),
            Operand::Reg(reg) => reg.host().into(),
            Operand::Mem(mem) => self.locate(mem, Unit::Word).into(),
        }
    }

    /// As [`source`](Self::source), but read at once into `temp` if it is in memory.
    pub(super) fn fetched(&mut self, operand: Operand, temp: HostReg) -> HostOperand {
        match self.source(operand) {
            HostOperand::Mem(mem) => {
                self.asm.mov(W64, temp, mem);
                temp.into()
            }
            other => other,
        }
    }

    /// The last operand that an instruction reads, with every register stepped.
    pub(super) fn last_source(&mut self, operand: Operand) -> HostOperand {
        if operand.stepped().is_none() && self.steps == [0; Reg::ALL.len()] {
            return self.source(operand);
        }
        let value = self.fetched(operand, TEMP[0]);
        self.step_registers();
        value
    }
}
