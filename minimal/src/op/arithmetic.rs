//! What the operations mean at their edges, written once for both engines.

use std::num::FpCategory;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::os::maths;

use super::Unit;
use crate::layout::WORD;

/// An operation on unsigned words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum WordOp {
    Add,
    Sub,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

impl WordOp {
    #[inline(always)]
    pub(crate) fn apply(self, left: u64, right: u64) -> u64 {
        match self {
            WordOp::Add => left.wrapping_add(right),
            WordOp::Sub => left.wrapping_sub(right),
            WordOp::And => left & right,
            WordOp::Or => left | right,
            WordOp::Xor => left ^ right,
            // The count may be as large as the word is wide.
            WordOp::ShiftLeft | WordOp::ShiftRight if right >= 64 => 0,
            WordOp::ShiftLeft => left << right,
            WordOp::ShiftRight => left >> right,
        }
    }
}

/// An operation on IA or RA.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
}

impl Arithmetic {
    /// The wrapped result and whether it overflowed, or `None` for a zero divisor.
    #[inline(always)]
    pub(crate) fn on_integers(self, left: i64, right: i64) -> Option<(i64, bool)> {
        match self {
            Arithmetic::Add => Some(left.overflowing_add(right)),
            Arithmetic::Sub => Some(left.overflowing_sub(right)),
            Arithmetic::Mul => Some(left.overflowing_mul(right)),
            Arithmetic::Div | Arithmetic::Rem if right == 0 => None,
            Arithmetic::Div => Some(left.overflowing_div(right)),
            // The least integer over -1 has no quotient, but its remainder is plainly 0.
            Arithmetic::Rem => Some((left.wrapping_rem(right), false)),
        }
    }

    #[inline(always)]
    pub(crate) fn on_reals(self, left: f64, right: f64) -> f64 {
        settle(match self {
            Arithmetic::Add => left + right,
            Arithmetic::Sub => left - right,
            Arithmetic::Mul => left * right,
            Arithmetic::Div => left / right,
            Arithmetic::Rem => left % right,
        })
    }
}

/// A function of RA.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum RealFunction {
    Negate,
    Chop,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Atan,
    Exp,
    Ln,
}

impl RealFunction {
    pub(crate) fn apply(self, real: f64) -> f64 {
        match self {
            RealFunction::Negate => -real,
            RealFunction::Chop => settle(real.trunc()),
            RealFunction::Sqrt => settle(real.sqrt()),
            RealFunction::Sin => settle(maths::sin(real)),
            RealFunction::Cos => settle(maths::cos(real)),
            RealFunction::Tan => settle(maths::tan(real)),
            RealFunction::Atan => settle(maths::atan(real)),
            RealFunction::Exp => settle(maths::exp(real)),
            RealFunction::Ln => settle(maths::ln(real)),
        }
    }
}

/// Underflow gives 0, and an undefined result gives infinity, which `rov` then reports.
/// No operation yields a NaN, whose bits would depend on the host.
#[inline(always)]
fn settle(real: f64) -> f64 {
    match real.classify() {
        FpCategory::Nan | FpCategory::Infinite => f64::INFINITY,
        FpCategory::Subnormal => 0.0,
        FpCategory::Zero | FpCategory::Normal => real,
    }
}

/// `rti`: the integer part, if IA can hold it.
pub(crate) fn truncate(real: f64) -> Option<i64> {
    const LIMIT: f64 = -(i64::MIN as f64);
    (-LIMIT..LIMIT).contains(&real).then_some(real as i64)
}

/// `ctw` and `ctb`.
#[inline(always)]
pub(crate) fn round_up(chars: u64, extra_words: u64, unit: Unit) -> u64 {
    let word = u64::from(WORD);
    let bytes = chars.wrapping_add(round_up_bias(extra_words));
    match unit {
        Unit::Word => bytes / word,
        Unit::Char => bytes / word * word,
    }
}

/// [`round_up`] as operations on a word.
pub(crate) fn round_up_steps(extra_words: u64, unit: Unit) -> [(WordOp, u64); 2] {
    let drop_odd_bytes = match unit {
        Unit::Word => (WordOp::ShiftRight, WORD.ilog2().into()),
        Unit::Char => (WordOp::And, !u64::from(WORD - 1)),
    };
    [(WordOp::Add, round_up_bias(extra_words)), drop_odd_bytes]
}

/// What [`round_up`] adds before it drops the odd bytes.
pub(crate) fn round_up_bias(extra_words: u64) -> u64 {
    let word = u64::from(WORD);
    extra_words.wrapping_mul(word).wrapping_add(word - 1)
}

/// `flc`: ASCII's two cases differ in one bit.
pub(crate) fn fold_case(word: u64, first_letter: u8) -> u64 {
    if word.wrapping_sub(first_letter.into()) < 26 {
        word ^ 0x20
    } else {
        word
    }
}

/// `cvm`: the negative number `negated` with one more digit, unless that overflows.
pub(crate) fn append_digit(negated: i64, character: u64) -> Option<i64> {
    let digit = character.wrapping_sub(b'0'.into()) as i64;
    negated.checked_mul(10)?.checked_sub(digit)
}

/// `cvd`: the negative number without its last digit, and that digit's character.
pub(crate) fn take_digit(negated: i64) -> (i64, u64) {
    (negated / 10, (i64::from(b'0') - negated % 10) as u64)
}
