//! Words as host operands.

use twinvm_native::Width::W64;
use twinvm_native::{
    Binary, FOperand, FReg, Mem as HostMem, Operand as HostOperand, Reg as HostReg,
};

use super::Emitter;
use crate::jit::registers::TEMP;
use crate::jit::trace::Word;
use crate::jit::trace::allocate::Register;

impl Emitter<'_, '_> {
    /// A word as an operand, which is worked out in `temp` if it is not ready anywhere.
    pub(super) fn operand(&mut self, word: Word, temp: HostReg) -> HostOperand {
        let offset = word.offset.cast_signed();
        let base: HostOperand = match word
            .base
            .map(|value| (value, self.allocator.register(value)))
        {
            None => return offset.into(),
            Some((value, None)) => self.allocator.spilled(value).into(),
            Some((_, Some(Register::Word(reg)))) => reg.into(),
            Some((_, Some(Register::Real(reg)))) => {
                self.asm.float_to_bits(temp, reg);
                temp.into()
            }
        };
        if offset == 0 {
            return base;
        }
        self.asm.compute(Binary::Add, W64, temp, base, offset);
        temp.into()
    }

    pub(super) fn load(&mut self, to: HostReg, word: Word) {
        let operand = self.operand(word, to);
        self.asm.mov(W64, to, operand);
    }

    pub(super) fn in_register(&mut self, word: Word, temp: HostReg) -> HostReg {
        match self.operand(word, temp) {
            HostOperand::Reg(reg) => reg,
            other => {
                self.asm.mov(W64, temp, other);
                temp
            }
        }
    }

    /// The memory at an address. It may use the second temporary.
    pub(super) fn address(&mut self, word: Word) -> HostMem {
        match word.base {
            None => HostMem::absolute(word.offset as u32),
            Some(base) => HostMem::at(self.in_register(base.into(), TEMP[1]), word.offset as i32),
        }
    }

    pub(super) fn real_in_register(&self, word: Word) -> Option<FReg> {
        match self
            .allocator
            .register(word.base.filter(|_| word.offset == 0)?)?
        {
            Register::Real(reg) => Some(reg),
            Register::Word(_) => None,
        }
    }

    /// A word as a real, which goes through `temp` if it is in a general register.
    pub(super) fn real(&mut self, word: Word, temp: FReg) -> FOperand {
        if let Some(reg) = self.real_in_register(word) {
            return reg.into();
        }
        match self.operand(word, TEMP[0]) {
            HostOperand::Imm(bits) => self.asm.constant(bits.cast_unsigned()).into(),
            HostOperand::Mem(slot) => slot.into(),
            HostOperand::Reg(reg) => {
                self.asm.float_from_bits(temp, reg);
                temp.into()
            }
        }
    }
}
