//! Comparisons, jumps and alignment.

use super::SCRATCH;
use super::integer::{cmp, compute, without_wide_immediate};
use super::transfer::{immediate, in_register};
use crate::buffer::{Buffer, Label};
use crate::data::Span;
use crate::{Binary, Cond, FixedTable, Flag, Operand, Place, Reg, Width};

/// A question about the flags.
#[derive(Clone, Copy)]
pub(crate) enum Test {
    Holds(Cond),
    Overflow,
    NoOverflow,
    Unordered,
}

impl From<Flag> for Test {
    fn from(flag: Flag) -> Test {
        match flag {
            Flag::Overflow => Test::Overflow,
            Flag::NoOverflow => Test::NoOverflow,
            Flag::Carry => Test::Holds(Cond::Below),
            Flag::NoCarry => Test::Holds(Cond::AboveEq),
            Flag::Zero => Test::Holds(Cond::Eq),
            Flag::NotZero => Test::Holds(Cond::Ne),
        }
    }
}

/// The displacement of a two-byte jump to `target`, if it is known to be in reach.
fn short_displacement(code: &Buffer, target: Label) -> Option<i8> {
    let distance = code.distance_back_to(target)? + 2;
    i8::try_from(-(distance as isize)).ok()
}

macro_rules! jump_by {
    ($code:ident, $op:ident, $target:ident) => {
        match short_displacement($code, $target) {
            Some(displacement) => emit!($code; $op BYTE displacement),
            None => emit!($code; $op =>$target),
        }
    };
}

/// Expands to `$form!(…, jcc, setcc, cmovcc)` with the mnemonics of a condition.
macro_rules! by_condition {
    ($cond:expr, $form:ident) => {
        match $cond {
            Cond::Eq => $form!(je, sete, cmove),
            Cond::Ne => $form!(jne, setne, cmovne),
            Cond::Lt => $form!(jl, setl, cmovl),
            Cond::Le => $form!(jle, setle, cmovle),
            Cond::Gt => $form!(jg, setg, cmovg),
            Cond::Ge => $form!(jge, setge, cmovge),
            Cond::Below => $form!(jb, setb, cmovb),
            Cond::BelowEq => $form!(jbe, setbe, cmovbe),
            Cond::Above => $form!(ja, seta, cmova),
            Cond::AboveEq => $form!(jae, setae, cmovae),
        }
    };
}

pub(crate) fn jump(code: &mut Buffer, target: Label) {
    jump_by!(code, jmp, target);
}

pub(crate) fn jump_if(code: &mut Buffer, test: Test, target: Label) {
    macro_rules! form {
        ($jump:ident, $set:ident, $move:ident) => {
            jump_by!(code, $jump, target)
        };
    }
    match test {
        Test::Holds(cond) => by_condition!(cond, form),
        Test::Overflow => jump_by!(code, jo, target),
        Test::NoOverflow => jump_by!(code, jno, target),
        Test::Unordered => jump_by!(code, jp, target),
    }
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
    let holds = compare(code, cond, width, lhs, rhs);
    jump_if(code, Test::Holds(holds), target);
}

/// Sets `dst` to 1 if the flags satisfy `cond`, and to 0 if not.
pub(crate) fn set_if(code: &mut Buffer, cond: Cond, dst: Reg) {
    macro_rules! form {
        ($jump:ident, $set:ident, $move:ident) => {
            emit!(code; $set al)
        };
    }
    by_condition!(cond, form);
    emit!(code; movzx Rd(dst), al);
}

/// Copies all of `src` to `dst` if the flags satisfy `cond`.
pub(crate) fn move_if(code: &mut Buffer, cond: Cond, dst: Reg, src: Reg) {
    macro_rules! form {
        ($jump:ident, $set:ident, $move:ident) => {
            emit!(code; $move Rq(dst), Rq(src))
        };
    }
    by_condition!(cond, form);
}

/// Sets the flags, and returns the condition on them that means `lhs cond rhs`.
pub(crate) fn compare(
    code: &mut Buffer,
    cond: Cond,
    width: Width,
    lhs: Operand,
    rhs: Operand,
) -> Cond {
    match (lhs, rhs) {
        (Operand::Reg(lhs), Operand::Imm(0)) => by_width!(width, rr!(code, test, lhs, lhs)),
        (Operand::Reg(lhs), _) => cmp(code, width, lhs.into(), rhs),
        (Operand::Mem(lhs), _) => cmp(code, width, lhs.into(), rhs),
        (Operand::Imm(_), Operand::Imm(_)) => {
            let lhs = in_register(code, width, lhs);
            cmp(code, width, lhs.into(), rhs);
        }
        (Operand::Imm(_), _) => return compare(code, cond.swapped(), width, rhs, lhs),
    }
    cond
}

pub(crate) fn order_unsigned(code: &mut Buffer, width: Width, lhs: Reg, rhs: Reg, dst: Reg) {
    cmp(code, width, lhs.into(), rhs.into());
    set_if(code, Cond::Above, dst);
    emit!(code; sbb Rd(dst), BYTE 0);
}

/// Sets the zero flag from `value & mask`.
pub(crate) fn test(code: &mut Buffer, width: Width, value: Place, mask: Operand) {
    if let Operand::Imm(mask) = mask
        && let Some(mask) = immediate(width, mask)
    {
        return match (value, u8::try_from(mask)) {
            (Place::Reg(value), Ok(mask)) => emit!(code; test Rb(value), BYTE mask as i8),
            (Place::Reg(value), Err(_)) => by_width!(width, r!(code, test, value, DWORD mask)),
            (Place::Mem(value), _) => by_width!(width, mi!(code, test, value, DWORD mask)),
        };
    }
    let (reg, other) = match (value, without_wide_immediate(code, mask)) {
        (other, Place::Reg(reg)) => (reg, other),
        (value, mask) => (in_register(code, width, value.into()), mask),
    };
    match other {
        Place::Reg(other) => by_width!(width, rr!(code, test, other, reg)),
        Place::Mem(other) => by_width!(width, mr!(code, test, other, reg)),
    }
}

/// Sets the flags, and returns the condition on them that means the bit is set.
pub(crate) fn test_bit(code: &mut Buffer, width: Width, value: Operand, bit: Reg) -> Cond {
    let value = in_register(code, width, value);
    by_width!(width, rr!(code, bt, value, bit));
    Cond::Below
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
    cmp(code, width, biased.into(), high.wrapping_sub(low).into());
    Cond::BelowEq
}

/// A register that holds `value - low`.
fn bias(code: &mut Buffer, width: Width, value: Operand, low: i64) -> Reg {
    if low == 0 {
        return in_register(code, width, value);
    }
    compute(code, Binary::Sub, width, SCRATCH, value, low.into());
    SCRATCH
}

pub(crate) fn jump_indexed(
    code: &mut Buffer,
    width: Width,
    index: Reg,
    first: i64,
    table: Span,
    otherwise: Label,
) {
    let mut index = bias(code, width, index.into(), first);
    if width == Width::W32 && index != SCRATCH {
        // The upper half is not compared, so it must not reach the address.
        emit!(code; mov eax, Rd(index));
        index = SCRATCH;
    }
    cmp(code, width, index.into(), table.len.into());
    jump_if(code, Test::Holds(Cond::AboveEq), otherwise);
    emit!(code; jmp QWORD [r15 + Rq(index) * 8 + table.offset]);
}

/// Each of the table's entries is four bytes that give the distance from their own end.
pub(crate) fn jump_fixed(
    code: &mut Buffer,
    index: Reg,
    first: i32,
    table: FixedTable,
    otherwise: Label,
) {
    let biased = bias(code, Width::W64, index.into(), first.into());
    cmp(code, Width::W64, biased.into(), table.len.into());
    jump_if(code, Test::Holds(Cond::AboveEq), otherwise);
    let to_end = 4 - 4 * first;
    emit!(code
        ; mov rax, [r15 + table.start]
        ; lea rax, [rax + Rq(index) * 4 + to_end]
        ; movsxd Rq(index), DWORD [rax - 4]
        ; add rax, Rq(index)
        ; jmp rax
    );
}

pub(crate) fn load_indexed(code: &mut Buffer, dst: Reg, index: Reg, table: Span, otherwise: Label) {
    cmp(code, Width::W64, index.into(), table.len.into());
    jump_if(code, Test::Holds(Cond::AboveEq), otherwise);
    emit!(code; mov Rq(dst), [r15 + Rq(index) * 8 + table.offset]);
}

pub(crate) fn count_down(code: &mut Buffer, table: Span, index: Operand, due: Label) {
    match index {
        Operand::Imm(index) if (0..table.len.into()).contains(&index) => {
            let offset = table.offset + 8 * index as i32;
            emit!(code; sub QWORD [r15 + offset], BYTE 1);
        }
        _ => {
            let index = in_register(code, Width::W64, index);
            cmp(code, Width::W64, index.into(), table.len.into());
            jump_if(code, Test::Holds(Cond::AboveEq), due);
            emit!(code; sub QWORD [r15 + Rq(index) * 8 + table.offset], BYTE 1);
        }
    }
    jump_if(code, Test::Holds(Cond::Le), due);
}

/// Pads with as few no-ops as possible.
pub(crate) fn align(code: &mut Buffer, alignment: usize) {
    loop {
        match code.offset().next_multiple_of(alignment) - code.offset() {
            0 => return,
            1 | 2 => emit!(code; nop),
            3 => emit!(code; nop DWORD [rax]),
            4 => emit!(code; nop DWORD [BYTE rax + 0]),
            5 => emit!(code; nop DWORD [BYTE rax + rax + 0]),
            6 => emit!(code; nop WORD [BYTE rax + rax + 0]),
            7 => emit!(code; nop DWORD [DWORD rax + 0]),
            8 => emit!(code; nop DWORD [DWORD rax + rax + 0]),
            _ => emit!(code; nop WORD [DWORD rax + rax + 0]),
        }
    }
}
