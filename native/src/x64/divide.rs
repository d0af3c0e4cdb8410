//! Signed division, which never reaches the host's division trap.

use super::branch::{Test, compare, jump, jump_if};
use super::integer::{
    and, cmp, compute, multiply, shift_by_constant, unary, without_wide_immediate,
};
use super::transfer::to_register;
use super::{RAX, RDX};
use crate::buffer::{Buffer, Label};
use crate::state::offset::BORROWED;
use crate::{Binary, Cond, Dividend, Division, Operand, Place, Reg, Shift, Unary, Width};

/// `dst = dst / divisor` or `dst % divisor`. Both exits leave `dst` as it was.
pub(crate) fn divide(
    code: &mut Buffer,
    part: Division,
    width: Width,
    dst: Reg,
    divisor: Operand,
    by_zero: Label,
    overflow: Option<Label>,
) {
    let divisor = without_wide_immediate(code, divisor);
    let (awkward, done) = (code.label(), code.label());
    // One unsigned comparison finds both 0 and -1.
    compute(code, Binary::Add, width, RAX, divisor.into(), 1.into());
    cmp(code, width, RAX.into(), 1.into());
    jump_if(code, Test::Holds(Cond::BelowEq), awkward);
    divide_unchecked(code, part, width, dst, divisor);
    code.bind(done);
    code.stub(|code| {
        code.bind(awkward);
        jump_if(code, Test::Holds(Cond::Eq), by_zero);
        divide_by_minus_one(code, part, width, dst, overflow);
        jump(code, done);
    });
}

fn divide_by_minus_one(
    code: &mut Buffer,
    part: Division,
    width: Width,
    dst: Reg,
    overflow: Option<Label>,
) {
    match part {
        Division::Remainder => to_register(code, width, dst, 0.into()),
        Division::Quotient => {
            unary(code, Unary::Neg, width, dst.into());
            if let Some(overflow) = overflow {
                jump_if(code, Test::Overflow, overflow);
            }
        }
    }
}

/// The hardware's division, for a divisor that is neither 0 nor -1.
fn divide_unchecked(code: &mut Buffer, part: Division, width: Width, dst: Reg, divisor: Place) {
    if dst != RDX {
        emit!(code; mov [r15 + BORROWED], rdx);
    }
    // `rdx` is about to hold the dividend's sign, so a divisor that needs it moves to `dst`.
    let divisor = match divisor {
        Place::Reg(divisor) if divisor != RDX => {
            to_register(code, width, RAX, dst.into());
            Some(divisor)
        }
        _ if dst != RDX => {
            to_register(code, width, RAX, divisor.into());
            emit!(code; xchg rax, Rq(dst));
            Some(dst)
        }
        _ => {
            to_register(code, width, RAX, divisor.into());
            emit!(code; mov [r15 + BORROWED], rax; mov rax, rdx);
            None
        }
    };
    match (width, divisor) {
        (Width::W32, Some(divisor)) => emit!(code; cdq; idiv Rd(divisor)),
        (Width::W64, Some(divisor)) => {
            // Many processors divide in 32 bits several times as fast.
            let (wide, done) = (code.label(), code.label());
            emit!(code; mov rdx, rax; or rdx, Rq(divisor); shr rdx, 32; jnz =>wide; div Rd(divisor));
            code.bind(done);
            code.stub(|code| {
                code.bind(wide);
                emit!(code; cqo; idiv Rq(divisor); jmp =>done);
            });
        }
        (Width::W32, None) => emit!(code; cdq; idiv DWORD [r15 + BORROWED]),
        (Width::W64, None) => emit!(code; cqo; idiv QWORD [r15 + BORROWED]),
    }
    let result = match part {
        Division::Quotient => RAX,
        Division::Remainder => RDX,
    };
    to_register(code, width, dst, result.into());
    if dst != RDX {
        emit!(code; mov rdx, [r15 + BORROWED]);
    }
}

/// Division by a constant other than zero. The most negative integer over -1 wraps.
pub(crate) fn divide_by_constant(
    code: &mut Buffer,
    part: Division,
    width: Width,
    dst: Reg,
    divisor: i64,
    dividend: Dividend,
) {
    let divisor = width.signed(divisor);
    assert_ne!(divisor, 0, "a constant divisor is never zero");
    let magnitude = divisor.unsigned_abs();
    let by_magnitude = |code: &mut Buffer| match width {
        _ if magnitude.is_power_of_two() => by_power_of_two(code, part, width, dst, magnitude),
        Width::W32 => by_short_reciprocal(code, part, dst, magnitude as i32),
        Width::W64 => by_long_reciprocal(code, part, dst, magnitude as i64),
    };
    if dividend == Dividend::NonNegative {
        by_magnitude(code);
    } else {
        // Few dividends are negative, and a branch keeps their correction from delaying the rest.
        let (negative, done) = (code.label(), code.label());
        let is_negative = compare(code, Cond::Lt, width, dst.into(), 0.into());
        jump_if(code, Test::Holds(is_negative), negative);
        by_magnitude(code);
        code.bind(done);
        code.stub(|code| {
            code.bind(negative);
            unary(code, Unary::Neg, width, dst.into());
            by_magnitude(code);
            unary(code, Unary::Neg, width, dst.into());
            jump(code, done);
        });
    }
    if divisor < 0 && part == Division::Quotient {
        unary(code, Unary::Neg, width, dst.into());
    }
}

/// This and the next two take `dst` as unsigned, and at most the size of the most negative integer.
fn by_power_of_two(code: &mut Buffer, part: Division, width: Width, dst: Reg, divisor: u64) {
    match part {
        Division::Quotient => shift_by_constant(code, Shift::Right, width, dst, divisor.ilog2()),
        Division::Remainder => and(code, width, dst.into(), ((divisor - 1) as i64).into()),
    }
}

/// Granlund and Montgomery's 32-bit division by multiplication. The multiplier is below 2^32 and
/// the dividend at most 2^31, so the product fits a 64-bit register.
fn by_short_reciprocal(code: &mut Buffer, part: Division, dst: Reg, divisor: i32) {
    let shift = 32 + divisor.ilog2();
    let multiplier = (1_i64 << shift) / i64::from(divisor) + 1;
    let multiplier = code.data.add([multiplier as u64]).offset;
    emit!(code; mov eax, Rd(dst); imul rax, [r15 + multiplier]; shr rax, BYTE shift as i8);
    match part {
        Division::Quotient => emit!(code; mov Rd(dst), eax),
        Division::Remainder => {
            compute(
                code,
                Binary::Mul,
                Width::W32,
                RAX,
                RAX.into(),
                divisor.into(),
            );
            emit!(code; sub Rd(dst), eax);
        }
    }
}

/// The same in 64 bits, from the upper half of a 128-bit product.
fn by_long_reciprocal(code: &mut Buffer, part: Division, dst: Reg, divisor: i64) {
    let shift = divisor.ilog2();
    let multiplier = (1_u128 << (64 + shift)) / divisor as u128 + 1;
    emit!(code
        ; mov [r15 + BORROWED], rdx
        ; mov rax, QWORD multiplier as i64
        ; mul Rq(dst)
        ; mov rax, rdx
        ; mov rdx, [r15 + BORROWED]
        ; shr rax, BYTE shift as i8
    );
    match part {
        Division::Quotient => emit!(code; mov Rq(dst), rax),
        Division::Remainder => {
            multiply(code, Width::W64, RAX, divisor.into());
            emit!(code; sub Rq(dst), rax);
        }
    }
}
