//! The host's instructions for the operations that plain code and traces compute alike.

use twinvm_native::Width::W64;
use twinvm_native::{
    Binary, Cond, Division, FBinary, Operand as HostOperand, Reg as HostReg, Shift, Unary,
};

use super::registers::TEMP;
use super::services::Asm;
use crate::op::{Arithmetic, WordOp};

impl WordOp {
    pub(super) fn binary(self) -> Option<Binary> {
        match self {
            WordOp::Add => Some(Binary::Add),
            WordOp::Sub => Some(Binary::Sub),
            WordOp::And => Some(Binary::And),
            WordOp::Or => Some(Binary::Or),
            WordOp::Xor => Some(Binary::Xor),
            WordOp::ShiftLeft | WordOp::ShiftRight => None,
        }
    }

    /// `to = left op right`. `left` may be in the second temporary, and `right` in the first.
    pub(super) fn emit(self, asm: &mut Asm, to: HostReg, left: HostOperand, right: HostOperand) {
        let shift = if self == WordOp::ShiftLeft {
            Shift::Left
        } else {
            Shift::Right
        };
        match (self.binary(), right) {
            (Some(Binary::Xor), HostOperand::Imm(-1)) => {
                asm.mov(W64, to, left);
                asm.unary(Unary::Not, W64, to);
            }
            (Some(op), _) => asm.compute(op, W64, to, left, right),
            (None, HostOperand::Imm(0..64)) => {
                asm.mov(W64, to, left);
                asm.shift(shift, W64, to, right);
            }
            (None, _) => {
                asm.mov(W64, TEMP[0], right);
                asm.mov(W64, to, left);
                asm.shift(shift, W64, to, TEMP[0]);
                // The host takes the count modulo 64.
                asm.mov(W64, TEMP[1], 0);
                asm.move_if(Cond::AboveEq, W64, TEMP[0], 64, to, TEMP[1]);
            }
        }
    }
}

/// How the host does an operation on IA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OnIntegers {
    Binary(Binary),
    Division(Division),
}

impl Arithmetic {
    pub(super) fn for_integers(self) -> OnIntegers {
        match self {
            Arithmetic::Add => OnIntegers::Binary(Binary::Add),
            Arithmetic::Sub => OnIntegers::Binary(Binary::Sub),
            Arithmetic::Mul => OnIntegers::Binary(Binary::Mul),
            Arithmetic::Div => OnIntegers::Division(Division::Quotient),
            Arithmetic::Rem => OnIntegers::Division(Division::Remainder),
        }
    }

    pub(super) fn for_reals(self) -> Option<FBinary> {
        match self {
            Arithmetic::Add => Some(FBinary::Add),
            Arithmetic::Sub => Some(FBinary::Sub),
            Arithmetic::Mul => Some(FBinary::Mul),
            Arithmetic::Div => Some(FBinary::Div),
            Arithmetic::Rem => None,
        }
    }
}

/// `flc` on a register.
pub(super) fn fold_case(asm: &mut Asm, reg: HostReg, first_letter: u8) {
    asm.compute(Binary::Sub, W64, TEMP[0], reg, u32::from(first_letter));
    asm.compute(Binary::Xor, W64, TEMP[1], reg, 0x20);
    asm.move_if(Cond::Below, W64, TEMP[0], 26, reg, TEMP[1]);
}
