//! Integer arithmetic and logic.

use super::branch::{Test, cmp};
use super::transfer::{constant, in_register, is_pattern, mov};
use super::{SCRATCH, SECOND};
use crate::buffer::Buffer;
use crate::{Binary, Cond, Flag, Operand, Place, Reg, Shift, Unary, Width};

/// The numbers that an addition can take as they are. It can also take them times this.
const SHORT: u64 = 1 << 12;

/// The size of `value` as an addition's immediate and how far that is shifted, if it can be one.
pub(super) fn short_magnitude(value: i64) -> Option<(u32, u32)> {
    match value.unsigned_abs() {
        size @ ..SHORT => Some((size as u32, 0)),
        size => (size.is_multiple_of(SHORT) && size < SHORT * SHORT)
            .then_some(((size / SHORT) as u32, 12)),
    }
}

/// `dst = src + value`, leaving the flags. `spare`, which must not be `src`, may change.
pub(super) fn add_constant(
    code: &mut Buffer,
    width: Width,
    dst: Reg,
    src: Reg,
    value: i64,
    spare: Reg,
) {
    let value = width.signed(value);
    match short_magnitude(value) {
        Some((size, shift)) if value < 0 => {
            sized!(code, width; sub s(dst), s(src), size, LSL shift)
        }
        Some((size, shift)) => sized!(code, width; add s(dst), s(src), size, LSL shift),
        None if value.unsigned_abs() < SHORT * SHORT => {
            let low = value % SHORT as i64;
            add_constant(code, width, dst, src, value - low, spare);
            add_constant(code, width, dst, dst, low, spare);
        }
        None => {
            constant(code, width, spare, value);
            sized!(code, width; add r(dst), r(src), r(spare));
        }
    }
}

/// `dst = dst op src`.
pub(crate) fn binary(code: &mut Buffer, op: Binary, width: Width, dst: Place, src: Operand) {
    through_register(code, width, dst, |code, dst| {
        compute(code, op, width, dst, dst.into(), src);
    });
}

/// Applies a register-only operation to any place.
fn through_register(
    code: &mut Buffer,
    width: Width,
    place: Place,
    operation: impl FnOnce(&mut Buffer, Reg),
) {
    let reg = in_register(code, width, place.into(), SCRATCH);
    operation(code, reg);
    mov(code, width, place, reg.into());
}

/// `dst = dst op src`, and the question that tells if that has raised `flag`.
pub(crate) fn binary_with_flag(
    code: &mut Buffer,
    op: Binary,
    width: Width,
    dst: Reg,
    src: Operand,
    flag: Flag,
) -> Test {
    let [overflow, no_overflow] = match op {
        Binary::Add | Binary::Sub => {
            add_with_flags(code, op == Binary::Sub, width, dst, src);
            [Test::Overflow, Test::NoOverflow]
        }
        Binary::Mul => {
            let src = in_register(code, width, src, SECOND);
            match width {
                Width::W32 => emit!(code
                    ; smull X(SCRATCH), W(dst), W(src)
                    ; cmp XSP(SCRATCH), W(SCRATCH), SXTW
                    ; mov W(dst), W(SCRATCH)
                ),
                Width::W64 => emit!(code
                    ; smulh X(SCRATCH), X(dst), X(src)
                    ; mul X(dst), X(dst), X(src)
                    ; cmp X(SCRATCH), X(dst), ASR 63
                ),
            }
            [Cond::Ne, Cond::Eq].map(Test::Holds)
        }
        Binary::And | Binary::Or | Binary::Xor => {
            compute(code, op, width, dst, dst.into(), src);
            cmp(code, width, dst, 0.into());
            [Test::Overflow, Test::NoOverflow]
        }
    };
    // The carry flag is set by a sum that carries, but by a difference that does not borrow.
    let carry = match op {
        Binary::Add => Cond::AboveEq,
        Binary::Mul => Cond::Ne,
        _ => Cond::Below,
    };
    match flag {
        Flag::Overflow => overflow,
        Flag::NoOverflow => no_overflow,
        Flag::Carry => Test::Holds(carry),
        Flag::NoCarry => Test::Holds(carry.negated()),
        Flag::Zero => Test::Holds(Cond::Eq),
        Flag::NotZero => Test::Holds(Cond::Ne),
    }
}

fn add_with_flags(code: &mut Buffer, subtracts: bool, width: Width, dst: Reg, src: Operand) {
    // Taking away a number sets the flags as adding its negative does, unless it is 0.
    if let Operand::Imm(value) = src
        && let Some((size, shift)) = short_magnitude(width.signed(value))
    {
        return match subtracts != (width.signed(value) < 0) {
            true => sized!(code, width; subs r(dst), s(dst), size, LSL shift),
            false => sized!(code, width; adds r(dst), s(dst), size, LSL shift),
        };
    }
    let src = in_register(code, width, src, SECOND);
    match subtracts {
        true => sized!(code, width; subs r(dst), r(dst), r(src)),
        false => sized!(code, width; adds r(dst), r(dst), r(src)),
    }
}

/// `dst = lhs op rhs`. `lhs` may be the first scratch register, and `rhs` the second.
pub(crate) fn compute(
    code: &mut Buffer,
    op: Binary,
    width: Width,
    dst: Reg,
    lhs: Operand,
    rhs: Operand,
) {
    let (lhs, rhs) = match lhs {
        Operand::Imm(_) if op != Binary::Sub => (rhs, lhs),
        _ => (lhs, rhs),
    };
    let lhs = in_register(code, width, lhs, SCRATCH);
    if let Operand::Imm(value) = rhs
        && with_immediate(code, op, width, dst, lhs, width.signed(value))
    {
        return;
    }
    let rhs = in_register(code, width, rhs, SECOND);
    match op {
        Binary::Add => sized!(code, width; add r(dst), r(lhs), r(rhs)),
        Binary::Sub => sized!(code, width; sub r(dst), r(lhs), r(rhs)),
        Binary::Mul => sized!(code, width; mul r(dst), r(lhs), r(rhs)),
        Binary::And => sized!(code, width; and r(dst), r(lhs), r(rhs)),
        Binary::Or => sized!(code, width; orr r(dst), r(lhs), r(rhs)),
        Binary::Xor => sized!(code, width; eor r(dst), r(lhs), r(rhs)),
    }
}

/// `dst = src op value`, if there is a better way than to put `value` in a register.
fn with_immediate(
    code: &mut Buffer,
    op: Binary,
    width: Width,
    dst: Reg,
    src: Reg,
    value: i64,
) -> bool {
    match op {
        Binary::Add => add_constant(code, width, dst, src, value, SECOND),
        Binary::Sub => add_constant(code, width, dst, src, value.wrapping_neg(), SECOND),
        Binary::Mul if value > 0 && value.count_ones() == 1 => {
            sized!(code, width; lsl r(dst), r(src), value.ilog2());
        }
        Binary::Mul if value > 2 && (value - 1).count_ones() == 1 => {
            sized!(code, width; add r(dst), r(src), r(src), LSL value.ilog2());
        }
        _ if op == Binary::Mul || !is_pattern(width, value) => return false,
        Binary::And => sized!(code, width; and s(dst), r(src), value as _),
        Binary::Or => sized!(code, width; orr s(dst), r(src), value as _),
        _ => sized!(code, width; eor s(dst), r(src), value as _),
    }
    true
}

pub(crate) fn unary(code: &mut Buffer, op: Unary, width: Width, dst: Place) {
    through_register(code, width, dst, |code, dst| match op {
        Unary::Not => sized!(code, width; mvn r(dst), r(dst)),
        Unary::Neg => sized!(code, width; neg r(dst), r(dst)),
    });
}

pub(crate) fn shift(code: &mut Buffer, op: Shift, width: Width, dst: Reg, count: Operand) {
    if let Operand::Imm(count) = count {
        let count = count as u32 % width.bits();
        return match op {
            Shift::Left => sized!(code, width; lsl r(dst), r(dst), count),
            Shift::Right => sized!(code, width; lsr r(dst), r(dst), count),
            Shift::RightSigned => sized!(code, width; asr r(dst), r(dst), count),
            Shift::RotateRight => sized!(code, width; ror r(dst), r(dst), count),
        };
    }
    let count = in_register(code, width, count, SECOND);
    match op {
        Shift::Left => sized!(code, width; lslv r(dst), r(dst), r(count)),
        Shift::Right => sized!(code, width; lsrv r(dst), r(dst), r(count)),
        Shift::RightSigned => sized!(code, width; asrv r(dst), r(dst), r(count)),
        Shift::RotateRight => sized!(code, width; rorv r(dst), r(dst), r(count)),
    }
}

pub(crate) fn set_bit(code: &mut Buffer, width: Width, dst: Reg, bit: Reg) {
    constant(code, width, SCRATCH, 1);
    shift(code, Shift::Left, width, SCRATCH, bit.into());
    sized!(code, width; orr r(dst), r(dst), r(SCRATCH));
}

pub(crate) fn swap_bytes(code: &mut Buffer, width: Width, dst: Reg) {
    sized!(code, width; rev r(dst), r(dst));
}
