//! Comparisons, jumps and alignment.

use super::address::{entry, locate};
use super::integer::{compute, short_magnitude};
use super::reach::Reach;
use super::transfer::{in_register, is_pattern, to_register};
use super::{SCRATCH, SECOND};
use crate::Width::W64;
use crate::buffer::{Buffer, Label};
use crate::data::Span;
use crate::{Binary, Cond, FixedTable, Mem, Operand, Place, Reg, Width};

/// A question about the flags.
#[derive(Clone, Copy)]
pub(crate) enum Test {
    Holds(Cond),
    Overflow,
    NoOverflow,
}

/// Expands to `$form!(cc)` with the name of a condition.
macro_rules! by_condition {
    ($cond:expr, $form:ident) => {
        match $cond {
            Cond::Eq => $form!(eq),
            Cond::Ne => $form!(ne),
            Cond::Lt => $form!(lt),
            Cond::Le => $form!(le),
            Cond::Gt => $form!(gt),
            Cond::Ge => $form!(ge),
            Cond::Below => $form!(lo),
            Cond::BelowEq => $form!(ls),
            Cond::Above => $form!(hi),
            Cond::AboveEq => $form!(hs),
        }
    };
}

pub(crate) fn jump(code: &mut Buffer, target: Label) {
    emit!(code; b 0);
    code.refer(target, Reach::Far);
}

pub(crate) fn jump_if(code: &mut Buffer, test: Test, target: Label) {
    macro_rules! form {
        ($cc:ident) => {
            emit!(code; b.$cc 0)
        };
    }
    match test {
        Test::Holds(cond) => by_condition!(cond, form),
        Test::Overflow => form!(vs),
        Test::NoOverflow => form!(vc),
    }
    code.refer(target, Reach::NEAR);
}

/// Jumps if `lhs cond rhs`.
pub(crate) fn jump_if_related(
    code: &mut Buffer,
    cond: Cond,
    width: Width,
    lhs: Operand,
    rhs: Operand,
    target: Label,
) {
    if rhs != 0.into() || !matches!(cond, Cond::Eq | Cond::Ne) {
        let holds = compare(code, cond, width, lhs, rhs);
        return jump_if(code, Test::Holds(holds), target);
    }
    let value = in_register(code, width, lhs, SCRATCH);
    match cond {
        Cond::Eq => sized!(code, width; cbz r(value), 0),
        _ => sized!(code, width; cbnz r(value), 0),
    }
    code.refer(target, Reach::NEAR);
}

/// Sets `dst` to 1 if the flags satisfy `cond`, and to 0 if not.
pub(crate) fn set_if(code: &mut Buffer, cond: Cond, dst: Reg) {
    macro_rules! form {
        ($cc:ident) => {
            emit!(code; cset W(dst), $cc)
        };
    }
    by_condition!(cond, form);
}

/// Copies all of `src` to `dst` if the flags satisfy `cond`.
pub(crate) fn move_if(code: &mut Buffer, cond: Cond, dst: Reg, src: Reg) {
    macro_rules! form {
        ($cc:ident) => {
            emit!(code; csel X(dst), X(src), X(dst), $cc)
        };
    }
    by_condition!(cond, form);
}

/// Sets the flags from `lhs - rhs`.
pub(super) fn cmp(code: &mut Buffer, width: Width, lhs: Reg, rhs: Operand) {
    if let Operand::Imm(value) = rhs
        && let Some((size, shift)) = short_magnitude(width.signed(value))
    {
        return match width.signed(value) < 0 {
            true => sized!(code, width; cmn s(lhs), size, LSL shift),
            false => sized!(code, width; cmp s(lhs), size, LSL shift),
        };
    }
    let rhs = in_register(code, width, rhs, SECOND);
    sized!(code, width; cmp r(lhs), r(rhs));
}

/// Sets the flags, and returns the condition on them that means `lhs cond rhs`.
pub(crate) fn compare(
    code: &mut Buffer,
    cond: Cond,
    width: Width,
    lhs: Operand,
    rhs: Operand,
) -> Cond {
    let (cond, lhs, rhs) = match lhs {
        Operand::Imm(_) => (cond.swapped(), rhs, lhs),
        _ => (cond, lhs, rhs),
    };
    let lhs = in_register(code, width, lhs, SCRATCH);
    cmp(code, width, lhs, rhs);
    cond
}

pub(crate) fn order_unsigned(code: &mut Buffer, width: Width, lhs: Reg, rhs: Reg, dst: Reg) {
    cmp(code, width, lhs, rhs.into());
    emit!(code; cset W(dst), hi; csinv W(dst), W(dst), wzr, hs);
}

/// Sets the zero flag from `value & mask`.
pub(crate) fn test(code: &mut Buffer, width: Width, value: Place, mask: Operand) {
    let value = in_register(code, width, value.into(), SCRATCH);
    match mask {
        Operand::Imm(mask) if is_pattern(width, mask) => {
            sized!(code, width; tst r(value), mask as _)
        }
        _ => {
            let mask = in_register(code, width, mask, SECOND);
            sized!(code, width; tst r(value), r(mask));
        }
    }
}

/// Sets the flags, and returns the condition on them that means the bit is set.
pub(crate) fn test_bit(code: &mut Buffer, width: Width, value: Operand, bit: Reg) -> Cond {
    let value = in_register(code, width, value, SCRATCH);
    sized!(code, width; lsrv r(SCRATCH), r(value), r(bit));
    test(code, width, SCRATCH.into(), 1.into());
    Cond::Ne
}

/// Sets the flags, and returns the condition on them that means `low <= value <= high`.
pub(crate) fn compare_range(
    code: &mut Buffer,
    width: Width,
    value: Operand,
    low: i64,
    high: i64,
) -> Cond {
    let biased = bias(code, width, value, low);
    cmp(code, width, biased, high.wrapping_sub(low).into());
    Cond::BelowEq
}

/// A register that holds `value - low`.
fn bias(code: &mut Buffer, width: Width, value: Operand, low: i64) -> Reg {
    if low == 0 {
        return in_register(code, width, value, SCRATCH);
    }
    compute(code, Binary::Sub, width, SCRATCH, value, low.into());
    SCRATCH
}

/// A register that holds `index - first`, which is below `len` unless this jumps to `otherwise`.
fn checked_index(
    code: &mut Buffer,
    width: Width,
    index: Operand,
    (first, len): (i64, u32),
    otherwise: Label,
) -> Reg {
    let index = bias(code, width, index, first);
    cmp(code, width, index, len.into());
    jump_if(code, Test::Holds(Cond::AboveEq), otherwise);
    index
}

pub(crate) fn jump_indexed(
    code: &mut Buffer,
    width: Width,
    index: Reg,
    first: i64,
    table: Span,
    otherwise: Label,
) {
    let index = checked_index(code, width, index.into(), (first, table.len), otherwise);
    access!(code, ldr / ldur, X(SCRATCH), entry(code, table, index));
    emit!(code; br X(SCRATCH));
}

/// Each of the table's entries is four bytes that give the distance from their own end.
pub(crate) fn jump_fixed(
    code: &mut Buffer,
    index: Reg,
    first: i32,
    table: FixedTable,
    otherwise: Label,
) {
    let index = checked_index(
        code,
        W64,
        index.into(),
        (first.into(), table.len),
        otherwise,
    );
    to_register(code, W64, SECOND, Mem::data(table.start).into());
    emit!(code
        ; add X(SECOND), X(SECOND), X(index), LSL 2
        ; ldrsw X(SCRATCH), [XSP(SECOND)], 4
        ; add X(SCRATCH), X(SCRATCH), X(SECOND)
        ; br X(SCRATCH)
    );
}

pub(crate) fn load_indexed(code: &mut Buffer, dst: Reg, index: Reg, table: Span, otherwise: Label) {
    checked_index(code, W64, index.into(), (0, table.len), otherwise);
    access!(code, ldr / ldur, X(dst), entry(code, table, index));
}

pub(crate) fn count_down(code: &mut Buffer, table: Span, index: Operand, due: Label) {
    let counter = match index {
        Operand::Imm(index) if (0..table.len.into()).contains(&index) => {
            locate(code, Mem::data(table.offset + 8 * index as i32), 8)
        }
        _ => {
            let index = checked_index(code, W64, index, (0, table.len), due);
            entry(code, table, index)
        }
    };
    access!(code, ldr / ldur, X(SCRATCH), counter);
    emit!(code; subs X(SCRATCH), XSP(SCRATCH), 1);
    access!(code, str / stur, X(SCRATCH), counter);
    jump_if(code, Test::Holds(Cond::Le), due);
}

/// Pads with no-ops. Each takes a turn of the decoder, so a large alignment is not worth reaching.
pub(crate) fn align(code: &mut Buffer, alignment: usize) {
    while !code.offset().is_multiple_of(alignment.min(16)) {
        emit!(code; nop);
    }
}
