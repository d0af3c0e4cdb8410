//! Reals and sixteen-byte values.

use twinvm_runtime::Relation;

use super::address::locate;
use super::branch::{Test, jump_if};
use super::transfer::{constant, in_register};
use super::{FLOAT_SCRATCH, SCRATCH};
use crate::buffer::{Buffer, Label};
use crate::{Binary, Cond, FBinary, FOperand, FReg, FUnary, FloatClass, Mem, Operand, Reg, Width};

pub(crate) fn mov(code: &mut Buffer, dst: FReg, src: FOperand) {
    match src {
        FOperand::Reg(src) if src == dst => {}
        FOperand::Reg(src) => emit!(code; mov V(dst).B16, V(src).B16),
        FOperand::Mem(src) => access!(code, ldr / ldur, D(dst), locate(code, src, 8)),
    }
}

pub(crate) fn store(code: &mut Buffer, dst: Mem, src: FReg) {
    access!(code, str / stur, D(src), locate(code, dst, 8));
}

fn in_registers(code: &mut Buffer, operands: [FOperand; 2]) -> [FReg; 2] {
    std::array::from_fn(|index| match operands[index] {
        FOperand::Reg(reg) => reg,
        operand => {
            mov(code, FLOAT_SCRATCH[index], operand);
            FLOAT_SCRATCH[index]
        }
    })
}

/// `dst = lhs op rhs`.
pub(crate) fn compute(code: &mut Buffer, op: FBinary, dst: FReg, lhs: FOperand, rhs: FOperand) {
    let [lhs, rhs] = in_registers(code, [lhs, rhs]);
    match op {
        FBinary::Add => emit!(code; fadd D(dst), D(lhs), D(rhs)),
        FBinary::Sub => emit!(code; fsub D(dst), D(lhs), D(rhs)),
        FBinary::Mul => emit!(code; fmul D(dst), D(lhs), D(rhs)),
        FBinary::Div => emit!(code; fdiv D(dst), D(lhs), D(rhs)),
    }
}

pub(crate) fn bitwise(code: &mut Buffer, op: Binary, dst: FReg, lhs: FOperand, rhs: FOperand) {
    let [lhs, rhs] = in_registers(code, [lhs, rhs]);
    match op {
        Binary::And => emit!(code; and V(dst).B8, V(lhs).B8, V(rhs).B8),
        Binary::Or => emit!(code; orr V(dst).B8, V(lhs).B8, V(rhs).B8),
        Binary::Xor => emit!(code; eor V(dst).B8, V(lhs).B8, V(rhs).B8),
        Binary::Add | Binary::Sub | Binary::Mul => panic!("{op:?} does not work bit by bit"),
    }
}

pub(crate) fn unary(code: &mut Buffer, op: FUnary, dst: FReg) {
    match op {
        FUnary::Sqrt => emit!(code; fsqrt D(dst), D(dst)),
        FUnary::Neg => emit!(code; fneg D(dst), D(dst)),
        FUnary::Abs => emit!(code; fabs D(dst), D(dst)),
    }
}

/// Jumps if `(lhs cond rhs) == when`.
pub(crate) fn branch(
    code: &mut Buffer,
    cond: Relation,
    lhs: FOperand,
    rhs: FOperand,
    when: bool,
    target: Label,
) {
    let [lhs, rhs] = in_registers(code, [lhs, rhs]);
    emit!(code; fcmp D(lhs), D(rhs));
    // A NaN compares as both "less" and "above", so these exclude it.
    let holds = match cond {
        Relation::Less | Relation::LessOrEqual => Cond::unsigned(cond),
        _ => Cond::signed(cond),
    };
    let taken = if when { holds } else { holds.negated() };
    jump_if(code, Test::Holds(taken), target);
}

pub(crate) fn branch_on_class(code: &mut Buffer, class: FloatClass, value: FReg, target: Label) {
    const LARGEST_EXPONENT: u32 = 0x7FF;
    emit!(code; fmov X(SCRATCH), D(value); ubfx X(SCRATCH), X(SCRATCH), 52, 11);
    match class {
        FloatClass::NotFinite => {
            emit!(code; cmp WSP(SCRATCH), LARGEST_EXPONENT);
            jump_if(code, Test::Holds(Cond::Eq), target);
        }
        FloatClass::Abnormal => {
            // The exponent is at an extreme, and the value is not zero.
            emit!(code
                ; sub WSP(SCRATCH), WSP(SCRATCH), 1
                ; cmp WSP(SCRATCH), LARGEST_EXPONENT - 1
                ; fmov D(FLOAT_SCRATCH[0]), xzr
                ; fccmp D(value), D(FLOAT_SCRATCH[0]), 0b0100, hs
            );
            jump_if(code, Test::Holds(Cond::Ne), target);
        }
    }
}

pub(crate) fn from_integer(code: &mut Buffer, width: Width, dst: FReg, src: Operand) {
    let src = in_register(code, width, src, SCRATCH);
    match width {
        Width::W32 => emit!(code; scvtf D(dst), W(src)),
        Width::W64 => emit!(code; scvtf D(dst), X(src)),
    }
}

pub(crate) fn truncate(code: &mut Buffer, width: Width, dst: Reg, src: FReg, doubtful: Label) {
    // The conversion saturates and gives 0 for a NaN, so the size is tested first.
    let [size, limit] = FLOAT_SCRATCH;
    let too_large = (1_u64 << (width.bits() - 1)) as f64;
    constant(code, Width::W64, SCRATCH, too_large.to_bits().cast_signed());
    emit!(code; fmov D(limit), X(SCRATCH); fabs D(size), D(src); fcmp D(size), D(limit));
    jump_if(code, Test::Holds(Cond::AboveEq), doubtful);
    sized!(code, width; fcvtzs r(dst), D(src));
}

pub(crate) fn from_bits(code: &mut Buffer, dst: FReg, src: Reg) {
    emit!(code; fmov D(dst), X(src));
}

pub(crate) fn to_bits(code: &mut Buffer, dst: Reg, src: FReg) {
    emit!(code; fmov X(dst), D(src));
}

pub(crate) fn load_single(code: &mut Buffer, dst: FReg, src: Mem) {
    access!(code, ldr / ldur, S(dst), locate(code, src, 4));
}

pub(crate) fn store_single(code: &mut Buffer, dst: Mem, src: FReg) {
    access!(code, str / stur, S(src), locate(code, dst, 4));
}

pub(crate) fn load_vector(code: &mut Buffer, dst: FReg, src: Mem) {
    access!(code, ldr / ldur, Q(dst), locate(code, src, 16));
}

pub(crate) fn store_vector(code: &mut Buffer, dst: Mem, src: FReg) {
    access!(code, str / stur, Q(src), locate(code, dst, 16));
}
