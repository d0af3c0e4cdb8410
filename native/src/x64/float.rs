//! Reals and sixteen-byte values, in SSE2.

use twinvm_runtime::Relation;

use super::branch::{Test, jump_if};
use super::integer::cmp;
use super::transfer::in_register;
use super::{FLOAT_SCRATCH, SCRATCH};
use crate::buffer::{Buffer, Label};
use crate::{Binary, Cond, FBinary, FOperand, FReg, FUnary, FloatClass, Mem, Operand, Reg, Width};

macro_rules! scalar {
    ($code:ident, $op:ident, $dst:expr, $src:expr) => {{
        let dst = $dst;
        match $src {
            FOperand::Reg(src) => emit!($code; $op Rx(dst), Rx(src)),
            FOperand::Mem(src) => emit_with_memory!($code, src; $op (Rx(dst),) QWORD ()),
        }
    }};
}

pub(crate) fn mov(code: &mut Buffer, dst: FReg, src: FOperand) {
    match src {
        FOperand::Reg(src) if src == dst => {}
        FOperand::Reg(src) => emit!(code; movaps Rx(dst), Rx(src)),
        FOperand::Mem(src) => emit_with_memory!(code, src; movsd (Rx(dst),) QWORD ()),
    }
}

pub(crate) fn store(code: &mut Buffer, dst: Mem, src: FReg) {
    emit_with_memory!(code, dst; movsd () QWORD (, Rx(src)));
}

fn in_float_register(code: &mut Buffer, operand: FOperand) -> FReg {
    if let FOperand::Reg(reg) = operand {
        return reg;
    }
    mov(code, FLOAT_SCRATCH, operand);
    FLOAT_SCRATCH
}

/// `dst = lhs op rhs`.
pub(crate) fn compute(code: &mut Buffer, op: FBinary, dst: FReg, lhs: FOperand, rhs: FOperand) {
    // Even a sum keeps the order of its operands, because of two NaNs it gives the first.
    let rhs = if rhs == dst.into() && lhs != rhs {
        mov(code, FLOAT_SCRATCH, rhs);
        FLOAT_SCRATCH.into()
    } else {
        rhs
    };
    mov(code, dst, lhs);
    match op {
        FBinary::Add => scalar!(code, addsd, dst, rhs),
        FBinary::Sub => scalar!(code, subsd, dst, rhs),
        FBinary::Mul => scalar!(code, mulsd, dst, rhs),
        FBinary::Div => scalar!(code, divsd, dst, rhs),
    }
}

pub(crate) fn bitwise(code: &mut Buffer, op: Binary, dst: FReg, lhs: FOperand, rhs: FOperand) {
    let (lhs, rhs) = if rhs == dst.into() {
        (rhs, lhs)
    } else {
        (lhs, rhs)
    };
    // A memory operand would be sixteen bytes long, and would have to be aligned.
    let rhs = in_float_register(code, rhs);
    mov(code, dst, lhs);
    match op {
        Binary::And => emit!(code; andps Rx(dst), Rx(rhs)),
        Binary::Or => emit!(code; orps Rx(dst), Rx(rhs)),
        Binary::Xor => emit!(code; xorps Rx(dst), Rx(rhs)),
        Binary::Add | Binary::Sub | Binary::Mul => panic!("{op:?} does not work bit by bit"),
    }
}

pub(crate) fn unary(code: &mut Buffer, op: FUnary, dst: FReg) {
    match op {
        FUnary::Sqrt => emit!(code; sqrtsd Rx(dst), Rx(dst)),
        FUnary::Neg => emit!(code; pcmpeqd xmm15, xmm15; psllq xmm15, 63; xorpd Rx(dst), xmm15),
        FUnary::Abs => emit!(code; pcmpeqd xmm15, xmm15; psrlq xmm15, 1; andpd Rx(dst), xmm15),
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
    // A NaN compares as "below", so only the "above" conditions exclude it unaided.
    let (lhs, rhs, holds) = match cond {
        Relation::Greater => (lhs, rhs, Cond::Above),
        Relation::GreaterOrEqual => (lhs, rhs, Cond::AboveEq),
        Relation::Less => (rhs, lhs, Cond::Above),
        Relation::LessOrEqual => (rhs, lhs, Cond::AboveEq),
        Relation::Equal => (lhs, rhs, Cond::Eq),
        Relation::NotEqual => (lhs, rhs, Cond::Ne),
    };
    let lhs = in_float_register(code, lhs);
    scalar!(code, ucomisd, lhs, rhs);
    let taken = if when { holds } else { holds.negated() };
    let not_taken = code.label();
    match taken {
        Cond::Eq => jump_if(code, Test::Unordered, not_taken),
        Cond::Ne => jump_if(code, Test::Unordered, target),
        _ => {}
    }
    jump_if(code, Test::Holds(taken), target);
    code.bind(not_taken);
}

pub(crate) fn branch_on_class(code: &mut Buffer, class: FloatClass, value: FReg, target: Label) {
    const LARGEST_EXPONENT: i32 = 0x7FF;
    emit!(code; movq rax, Rx(value); add rax, rax; shr rax, 53);
    match class {
        FloatClass::NotFinite => {
            emit!(code; cmp eax, LARGEST_EXPONENT);
            jump_if(code, Test::Holds(Cond::Eq), target);
        }
        FloatClass::Abnormal => {
            let (extreme, done) = (code.label(), code.label());
            emit!(code; sub eax, 1; cmp eax, LARGEST_EXPONENT - 1; jae =>extreme);
            code.bind(done);
            code.stub(|code| {
                code.bind(extreme);
                emit!(code; movq rax, Rx(value); add rax, rax; jz =>done; jmp =>target);
            });
        }
    }
}

pub(crate) fn from_integer(code: &mut Buffer, width: Width, dst: FReg, src: Operand) {
    let src = in_register(code, width, src);
    // The conversion merges into `dst`; clearing it first spares waiting for its old value.
    emit!(code; xorps Rx(dst), Rx(dst));
    match width {
        Width::W32 => emit!(code; cvtsi2sd Rx(dst), Rd(src)),
        Width::W64 => emit!(code; cvtsi2sd Rx(dst), Rq(src)),
    }
}

pub(crate) fn truncate(code: &mut Buffer, width: Width, dst: Reg, src: FReg, doubtful: Label) {
    by_width!(width, r!(code, cvttsd2si, SCRATCH, Rx(src)));
    // Every failure gives the most negative integer, and only that overflows here.
    cmp(code, width, SCRATCH.into(), 1.into());
    jump_if(code, Test::Overflow, doubtful);
    emit!(code; mov Rq(dst), rax);
}

pub(crate) fn from_bits(code: &mut Buffer, dst: FReg, src: Reg) {
    emit!(code; movq Rx(dst), Rq(src));
}

pub(crate) fn to_bits(code: &mut Buffer, dst: Reg, src: FReg) {
    emit!(code; movq Rq(dst), Rx(src));
}

pub(crate) fn load_single(code: &mut Buffer, dst: FReg, src: Mem) {
    emit_with_memory!(code, src; movss (Rx(dst),) DWORD ());
}

pub(crate) fn store_single(code: &mut Buffer, dst: Mem, src: FReg) {
    emit_with_memory!(code, dst; movss () DWORD (, Rx(src)));
}

pub(crate) fn load_vector(code: &mut Buffer, dst: FReg, src: Mem) {
    emit_with_memory!(code, src; movups (Rx(dst),) OWORD ());
}

pub(crate) fn store_vector(code: &mut Buffer, dst: Mem, src: FReg) {
    emit_with_memory!(code, dst; movups () OWORD (, Rx(src)));
}
