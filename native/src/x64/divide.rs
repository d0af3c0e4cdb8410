//! Signed division, which never reaches the host's division trap.

use super::branch::{Test, jump, jump_if};
use super::integer::{and, cmp, compute, shift_by_constant, sub, unary, without_wide_immediate};
use super::transfer::{lea, to_register};
use super::{RAX, RDX};
use crate::buffer::{Buffer, Label};
use crate::state::offset::BORROWED;
use crate::{Address, Binary, Cond, Dividend, Division, Operand, Place, Reg, Shift, Unary, Width};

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
    emit!(code; mov [r15 + BORROWED], rdx);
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
        (Width::W64, Some(divisor)) => emit!(code; cqo; idiv Rq(divisor)),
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
    let divisor = match width {
        Width::W32 => (divisor as i32).into(),
        Width::W64 => divisor,
    };
    assert_ne!(divisor, 0, "a constant divisor is never zero");
    let magnitude = divisor.unsigned_abs();
    if magnitude.is_power_of_two() && magnitude <= 1 << 30 {
        by_power_of_two(code, part, width, dst, magnitude as i32, dividend);
    } else if width == Width::W32 && !magnitude.is_power_of_two() {
        by_reciprocal(code, part, dst, magnitude as i32, dividend);
    } else {
        let divisor = without_wide_immediate(code, divisor.into());
        return divide_unchecked(code, part, width, dst, divisor);
    }
    if divisor < 0 && part == Division::Quotient {
        unary(code, Unary::Neg, width, dst.into());
    }
}

fn by_power_of_two(
    code: &mut Buffer,
    part: Division,
    width: Width,
    dst: Reg,
    divisor: i32,
    dividend: Dividend,
) {
    if dividend == Dividend::NonNegative {
        return match part {
            Division::Quotient => {
                shift_by_constant(code, Shift::Right, width, dst, divisor.ilog2())
            }
            Division::Remainder => and(code, width, dst.into(), (divisor - 1).into()),
        };
    }
    // Shifting rounds down, so a negative dividend is first raised by `divisor - 1`.
    lea(
        code,
        width,
        RAX,
        Address {
            base: Some(dst),
            index: None,
            offset: divisor - 1,
        },
    );
    by_width!(width, rr!(code, test, dst, dst));
    match part {
        Division::Quotient => {
            by_width!(width, rr!(code, cmovs, dst, RAX));
            shift_by_constant(code, Shift::RightSigned, width, dst, divisor.ilog2());
        }
        Division::Remainder => {
            by_width!(width, rr!(code, cmovns, RAX, dst));
            and(code, width, RAX.into(), (-divisor).into());
            sub(code, width, dst.into(), RAX.into());
        }
    }
}

/// Granlund and Montgomery's 32-bit division by multiplication. The multiplier is below 2^32 and
/// the dividend at most 2^31 in size, so the product fits a 64-bit register.
fn by_reciprocal(code: &mut Buffer, part: Division, dst: Reg, divisor: i32, dividend: Dividend) {
    let shift = 32 + divisor.ilog2();
    let multiplier = (1_i64 << shift) / i64::from(divisor) + 1;
    let multiplier = code.data.add([multiplier as u64]).offset;
    match dividend {
        Dividend::NonNegative => emit!(code; mov eax, Rd(dst)),
        Dividend::Any => emit!(code; movsxd rax, Rd(dst)),
    }
    emit!(code; imul rax, [r15 + multiplier]; sar rax, BYTE shift as i8);
    if dividend == Dividend::Any {
        // Adds one to the quotient of a negative dividend, which was rounded down.
        emit!(code; cmp Rd(dst), DWORD i32::MIN; sbb eax, BYTE -1);
    }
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
