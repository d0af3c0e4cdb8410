//! What the operations mean at their edges, written once for both engines.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::Trap;

/// Arithmetic on two integers. It wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    /// Rounds towards zero. `i32::MIN / -1` is `i32::MIN`.
    Div,
    /// Has the sign of the dividend.
    Mod,
    And,
    Or,
    Xor,
}

impl IntOp {
    /// Each of them, in the order of its code.
    pub(crate) const ALL: [IntOp; 8] = {
        use IntOp::*;
        [Add, Sub, Mul, Div, Mod, And, Or, Xor]
    };

    /// The result, or `ZERODIV`.
    #[inline(always)]
    pub fn apply(self, a: i32, b: i32) -> Result<i32, Trap> {
        Ok(match self {
            IntOp::Div | IntOp::Mod if b == 0 => return Err(Trap::ZeroDivide),
            IntOp::Add => a.wrapping_add(b),
            IntOp::Sub => a.wrapping_sub(b),
            IntOp::Mul => a.wrapping_mul(b),
            IntOp::Div => a.wrapping_div(b),
            IntOp::Mod => a.wrapping_rem(b),
            IntOp::And => a & b,
            IntOp::Or => a | b,
            IntOp::Xor => a ^ b,
        })
    }
}

/// IEEE arithmetic on two reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub enum RealOp {
    Add,
    Sub,
    Mul,
    Div,
}

impl RealOp {
    /// Each of them, in the order of its code.
    pub(crate) const ALL: [RealOp; 4] = [RealOp::Add, RealOp::Sub, RealOp::Mul, RealOp::Div];

    /// The result, or `ZERODIV`.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> Result<f64, Trap> {
        const QUIET: u64 = 1 << 51;

        Ok(match self {
            RealOp::Div if b == 0.0 => return Err(Trap::ZeroDivide),
            // Rust may give either of two NaNs, and a variant record would show which.
            _ if a.is_nan() => f64::from_bits(a.to_bits() | QUIET),
            RealOp::Add => a + b,
            RealOp::Sub => a - b,
            RealOp::Mul => a * b,
            RealOp::Div => a / b,
        })
    }
}
