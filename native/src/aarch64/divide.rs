//! Signed division. The processor's never traps: it gives 0 for a divisor of 0, and wraps.

use super::branch::{Test, jump_if, jump_if_related};
use super::integer::{compute, unary};
use super::transfer::{constant, in_register};
use super::{SCRATCH, SECOND};
use crate::Width::{W32, W64};
use crate::buffer::{Buffer, Label};
use crate::{Binary, Cond, Dividend, Division, Operand, Reg, Unary, Width};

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
    let divisor = in_register(code, width, divisor, SECOND);
    jump_if_related(code, Cond::Eq, width, divisor.into(), 0.into(), by_zero);
    if let (Division::Quotient, Some(overflow)) = (part, overflow) {
        // Only the most negative integer overflows when 1 is taken from it.
        sized!(code, width; cmn s(divisor), 1);
        sized!(code, width; ccmp r(dst), 1, 0, eq);
        jump_if(code, Test::Overflow, overflow);
    }
    match part {
        Division::Quotient => sized!(code, width; sdiv r(dst), r(dst), r(divisor)),
        Division::Remainder => {
            sized!(code, width; sdiv r(SCRATCH), r(dst), r(divisor));
            sized!(code, width; msub r(dst), r(SCRATCH), r(divisor), r(dst));
        }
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
    let magnitude = divisor.unsigned_abs();
    if part == Division::Quotient {
        quotient(code, width, dst, dst, magnitude, dividend);
        if divisor < 0 {
            unary(code, Unary::Neg, width, dst.into());
        }
    } else if magnitude.is_power_of_two() && dividend == Dividend::NonNegative {
        let mask = (magnitude - 1).cast_signed();
        compute(code, Binary::And, width, dst, dst.into(), mask.into());
    } else {
        quotient(code, width, SCRATCH, dst, magnitude, dividend);
        constant(code, width, SECOND, magnitude.cast_signed());
        sized!(code, width; msub r(dst), r(SCRATCH), r(SECOND), r(dst));
    }
}

/// `dst = src / divisor`, by a shift or by Granlund and Montgomery's multiplication.
fn quotient(code: &mut Buffer, width: Width, dst: Reg, src: Reg, divisor: u64, dividend: Dividend) {
    let (bits, shift) = (width.bits(), divisor.ilog2());
    let may_be_negative = dividend == Dividend::Any;
    if divisor.is_power_of_two() {
        // A shift rounds down, so a negative dividend is first raised by `divisor - 1`.
        let mut raised = src;
        if may_be_negative && shift > 0 {
            sized!(code, width; asr r(SCRATCH), r(src), bits - 1);
            sized!(code, width; add r(SCRATCH), r(src), r(SCRATCH), LSR bits - shift);
            raised = SCRATCH;
        }
        return sized!(code, width; asr r(dst), r(raised), shift);
    }

    // Its top bit is set, so as a signed number it is too small by 2^bits.
    let multiplier = (1_u128 << (bits + shift)) / u128::from(divisor) + 1;
    constant(code, width, SCRATCH, multiplier as i64);
    match (width, may_be_negative) {
        (W32, false) => emit!(code
            ; umull X(SCRATCH), W(src), W(SCRATCH)
            ; lsr X(dst), X(SCRATCH), bits + shift
        ),
        (W64, false) => emit!(code
            ; umulh X(SCRATCH), X(src), X(SCRATCH)
            ; lsr X(dst), X(SCRATCH), shift
        ),
        (W32, true) => emit!(code
            ; smull X(SCRATCH), W(src), W(SCRATCH)
            ; add X(SCRATCH), X(src), X(SCRATCH), LSR 32
        ),
        (W64, true) => emit!(code
            ; smulh X(SCRATCH), X(src), X(SCRATCH)
            ; add X(SCRATCH), X(src), X(SCRATCH)
        ),
    }
    if may_be_negative {
        sized!(code, width; asr r(SCRATCH), r(SCRATCH), shift);
        sized!(code, width; add r(dst), r(SCRATCH), r(src), LSR bits - 1);
    }
}
