//! Integer arithmetic and logic.

use super::address::Form;
use super::branch::Test;
use super::transfer::{immediate, in_register, lea, mov, to_register};
use super::{RCX, SCRATCH};
use crate::buffer::Buffer;
use crate::{Binary, Flag, Mem, Operand, Place, Reg, Scale, Shift, Unary, Width};

/// Defines a function for one of the instructions that share `add`'s operand shapes.
///
/// dynasm has one-byte immediates only beside a register, and not for `cmp`; `$short` is the
/// shortest that it has.
macro_rules! two_address {
    ($($op:ident: $short:ty),*) => {$(
        pub(super) fn $op(code: &mut Buffer, width: Width, dst: Place, src: Operand) {
            if let Operand::Imm(value) = src
                && let Some(value) = immediate(width, value)
            {
                return match (dst, i8::try_from(value).map(<$short>::from)) {
                    (Place::Reg(dst), Ok(short)) => by_width!(width, r!(code, $op, dst, BYTE short)),
                    (Place::Reg(dst), _) => by_width!(width, r!(code, $op, dst, DWORD value)),
                    (Place::Mem(dst), _) => by_width!(width, mi!(code, $op, dst, DWORD value)),
                };
            }
            match (dst, without_wide_immediate(code, src)) {
                (Place::Reg(dst), Place::Reg(src)) => by_width!(width, rr!(code, $op, dst, src)),
                (Place::Reg(dst), Place::Mem(src)) => by_width!(width, rm!(code, $op, dst, src)),
                (Place::Mem(dst), src) => {
                    let src = in_register(code, width, src.into());
                    by_width!(width, mr!(code, $op, dst, src))
                }
            }
        }
    )*};
}

two_address!(add: i8, sub: i8, and: i8, or: i8, xor: i8, cmp: i32);

/// Moves an immediate to the data block, which leaves the scratch register free.
pub(super) fn without_wide_immediate(code: &mut Buffer, operand: Operand) -> Place {
    match operand {
        Operand::Reg(reg) => reg.into(),
        Operand::Mem(mem) => mem.into(),
        Operand::Imm(value) => Mem::data(code.data.add([value as u64]).offset).into(),
    }
}

/// `dst = dst op src`. If `dst` is a register, this leaves the operation's flags.
pub(crate) fn binary(code: &mut Buffer, op: Binary, width: Width, dst: Place, src: Operand) {
    match op {
        Binary::Add => add(code, width, dst, src),
        Binary::Sub => sub(code, width, dst, src),
        Binary::And => and(code, width, dst, src),
        Binary::Or => or(code, width, dst, src),
        Binary::Xor => xor(code, width, dst, src),
        Binary::Mul => through_register(code, width, dst, |code, dst| {
            multiply(code, width, dst, src);
        }),
    }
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
    binary(code, op, width, dst.into(), src);
    flag.into()
}

/// Applies a register-only operation to any place.
fn through_register(
    code: &mut Buffer,
    width: Width,
    place: Place,
    operation: impl FnOnce(&mut Buffer, Reg),
) {
    let reg = in_register(code, width, place.into());
    operation(code, reg);
    mov(code, width, place, reg.into());
}

pub(super) fn multiply(code: &mut Buffer, width: Width, dst: Reg, src: Operand) {
    if let Operand::Imm(value) = src
        && let Some(value) = immediate(width, value)
    {
        return by_width!(width, rr!(code, imul, dst, dst, DWORD value));
    }
    match without_wide_immediate(code, src) {
        Place::Reg(src) => by_width!(width, rr!(code, imul, dst, src)),
        Place::Mem(src) => by_width!(width, rm!(code, imul, dst, src)),
    }
}

/// `dst = lhs op rhs`, by whatever is quickest; the flags mean nothing afterwards.
pub(crate) fn compute(
    code: &mut Buffer,
    op: Binary,
    width: Width,
    dst: Reg,
    mut lhs: Operand,
    mut rhs: Operand,
) {
    if op != Binary::Sub && (matches!(lhs, Operand::Imm(_)) || rhs == dst.into()) {
        std::mem::swap(&mut lhs, &mut rhs);
    }
    let constant = match rhs {
        Operand::Imm(value) => immediate(width, value),
        Operand::Reg(_) | Operand::Mem(_) => None,
    };
    match (op, lhs, rhs, constant) {
        (Binary::Mul, _, _, Some(factor)) => multiply_by_constant(code, width, dst, lhs, factor),
        (Binary::Add, Operand::Reg(lhs), _, Some(offset)) if lhs != dst => {
            lea(code, width, dst, Form::new(lhs, None, offset));
        }
        (Binary::Sub, Operand::Reg(lhs), _, Some(offset)) if lhs != dst && offset != i32::MIN => {
            lea(code, width, dst, Form::new(lhs, None, -offset));
        }
        (Binary::Add, Operand::Reg(lhs), Operand::Reg(rhs), _) if lhs != dst => {
            lea(code, width, dst, Form::new(lhs, Some((rhs, Scale::X1)), 0));
        }
        _ => {
            let work = if lhs != dst.into() && rhs.uses(dst) {
                SCRATCH
            } else {
                dst
            };
            to_register(code, width, work, lhs);
            binary(code, op, width, work.into(), rhs);
            to_register(code, width, dst, work.into());
        }
    }
}

fn multiply_by_constant(code: &mut Buffer, width: Width, dst: Reg, src: Operand, factor: i32) {
    let src = match src {
        Operand::Reg(src) => src,
        Operand::Imm(_) | Operand::Mem(_) => {
            to_register(code, width, dst, src);
            dst
        }
    };
    let x = src;
    match factor {
        2 => by_width!(width, r!(code, lea, dst, [Rq(x) + Rq(x) * 1])),
        3 => by_width!(width, r!(code, lea, dst, [Rq(x) + Rq(x) * 2])),
        5 => by_width!(width, r!(code, lea, dst, [Rq(x) + Rq(x) * 4])),
        9 => by_width!(width, r!(code, lea, dst, [Rq(x) + Rq(x) * 8])),
        4.. if factor.count_ones() == 1 => {
            to_register(code, width, dst, src.into());
            shift_by_constant(code, Shift::Left, width, dst, factor.ilog2());
        }
        _ => by_width!(width, rr!(code, imul, dst, src, DWORD factor)),
    }
}

pub(crate) fn unary(code: &mut Buffer, op: Unary, width: Width, dst: Place) {
    through_register(code, width, dst, |code, dst| match op {
        Unary::Not => by_width!(width, r!(code, not, dst)),
        Unary::Neg => by_width!(width, r!(code, neg, dst)),
    });
}

pub(super) fn shift_by_constant(code: &mut Buffer, op: Shift, width: Width, dst: Reg, count: u32) {
    let count = count as i8;
    match op {
        Shift::Left => by_width!(width, r!(code, shl, dst, BYTE count)),
        Shift::Right => by_width!(width, r!(code, shr, dst, BYTE count)),
        Shift::RightSigned => by_width!(width, r!(code, sar, dst, BYTE count)),
        Shift::RotateRight => by_width!(width, r!(code, ror, dst, BYTE count)),
    }
}

pub(crate) fn shift(code: &mut Buffer, op: Shift, width: Width, dst: Reg, count: Operand) {
    if let Operand::Imm(count) = count {
        return shift_by_constant(code, op, width, dst, count as u32);
    }
    // The count must be in `cl`, so the scratch register stands in for `rcx` meanwhile.
    let borrows = count != RCX.into();
    let shifted = if borrows && dst == RCX { SCRATCH } else { dst };
    match count {
        Operand::Reg(RCX) => {}
        Operand::Reg(count) => emit!(code; mov rax, rcx; mov ecx, Rd(count)),
        _ => {
            to_register(code, width, SCRATCH, count);
            emit!(code; xchg rax, rcx);
        }
    }
    match op {
        Shift::Left => by_width!(width, r!(code, shl, shifted, cl)),
        Shift::Right => by_width!(width, r!(code, shr, shifted, cl)),
        Shift::RightSigned => by_width!(width, r!(code, sar, shifted, cl)),
        Shift::RotateRight => by_width!(width, r!(code, ror, shifted, cl)),
    }
    if borrows {
        emit!(code; mov rcx, rax);
    }
}

pub(crate) fn set_bit(code: &mut Buffer, width: Width, dst: Reg, bit: Reg) {
    by_width!(width, rr!(code, bts, dst, bit));
}

pub(crate) fn swap_bytes(code: &mut Buffer, width: Width, dst: Reg) {
    by_width!(width, r!(code, bswap, dst));
}
