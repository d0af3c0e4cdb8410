//! Moves, loads, stores and address arithmetic.

use super::SCRATCH;
use super::address::Form;
use crate::buffer::Buffer;
use crate::{Mem, Operand, Place, Reg, Size, Width};

/// `value` as a sign-extended 32-bit immediate, if an operation of this width can take it as one.
pub(super) fn immediate(width: Width, value: i64) -> Option<i32> {
    match width {
        Width::W32 => Some(value as i32),
        Width::W64 => value.try_into().ok(),
    }
}

/// The register that holds `operand`: its own, or else the scratch register.
pub(super) fn in_register(code: &mut Buffer, width: Width, operand: Operand) -> Reg {
    if let Operand::Reg(reg) = operand {
        return reg;
    }
    to_register(code, width, SCRATCH, operand);
    SCRATCH
}

pub(crate) fn mov(code: &mut Buffer, width: Width, dst: Place, src: Operand) {
    match dst {
        Place::Reg(dst) => to_register(code, width, dst, src),
        Place::Mem(dst) => store(code, width.into(), dst, src),
    }
}

pub(super) fn to_register(code: &mut Buffer, width: Width, dst: Reg, src: Operand) {
    match src {
        Operand::Reg(src) if src == dst => {}
        Operand::Reg(src) => by_width!(width, rr!(code, mov, dst, src)),
        Operand::Mem(src) => match width {
            Width::W32 => emit_with_memory!(code, src; mov (Rd(dst),) DWORD ()),
            Width::W64 => emit_with_memory!(code, src; mov (Rq(dst),) QWORD ()),
        },
        Operand::Imm(0) => emit!(code; xor Rd(dst), Rd(dst)),
        Operand::Imm(value) if width == Width::W32 || u32::try_from(value).is_ok() => {
            emit!(code; mov Rd(dst), DWORD value as i32);
        }
        Operand::Imm(value) => match i32::try_from(value) {
            Ok(value) => emit!(code; mov Rq(dst), DWORD value),
            Err(_) => emit!(code; mov Rq(dst), QWORD value),
        },
    }
}

pub(crate) fn zero_extend(code: &mut Buffer, size: Size, dst: Reg, src: Place) {
    match (size, src) {
        (Size::B1, Place::Reg(src)) => emit!(code; movzx Rd(dst), Rb(src)),
        (Size::B2, Place::Reg(src)) => emit!(code; movzx Rd(dst), Rw(src)),
        (Size::B4, Place::Reg(src)) => emit!(code; mov Rd(dst), Rd(src)),
        (Size::B1, Place::Mem(src)) => emit_with_memory!(code, src; movzx (Rd(dst),) BYTE ()),
        (Size::B2, Place::Mem(src)) => emit_with_memory!(code, src; movzx (Rd(dst),) WORD ()),
        (Size::B4, Place::Mem(_)) => to_register(code, Width::W32, dst, src.into()),
        (Size::B8, _) => to_register(code, Width::W64, dst, src.into()),
    }
}

pub(crate) fn sign_extend(code: &mut Buffer, width: Width, size: Size, dst: Reg, src: Place) {
    match (size, src) {
        (Size::B1, Place::Reg(src)) => by_width!(width, r!(code, movsx, dst, Rb(src))),
        (Size::B2, Place::Reg(src)) => by_width!(width, r!(code, movsx, dst, Rw(src))),
        (Size::B1, Place::Mem(_)) => {
            zero_extend(code, size, dst, src);
            sign_extend(code, width, size, dst, dst.into());
        }
        (Size::B2, Place::Mem(src)) => match width {
            Width::W32 => emit_with_memory!(code, src; movsx (Rd(dst),) WORD ()),
            Width::W64 => emit_with_memory!(code, src; movsx (Rq(dst),) WORD ()),
        },
        (Size::B4, Place::Reg(src)) if width == Width::W64 => {
            emit!(code; movsxd Rq(dst), Rd(src));
        }
        (Size::B4, Place::Mem(src)) if width == Width::W64 => {
            emit_with_memory!(code, src; movsxd (Rq(dst),) DWORD ());
        }
        (Size::B4 | Size::B8, _) => zero_extend(code, width.into(), dst, src),
    }
}

pub(crate) fn store(code: &mut Buffer, size: Size, dst: Mem, src: Operand) {
    let width = if size == Size::B8 {
        Width::W64
    } else {
        Width::W32
    };
    let src = match src {
        Operand::Reg(src) => src,
        Operand::Mem(src) => {
            zero_extend(code, size, SCRATCH, src.into());
            SCRATCH
        }
        Operand::Imm(value) => match immediate(width, value) {
            Some(value) => return store_immediate(code, size, dst, value),
            None => in_register(code, width, src),
        },
    };
    match size {
        Size::B1 => emit_with_memory!(code, dst, src; mov () BYTE (, Rb(src))),
        Size::B2 => emit_with_memory!(code, dst, src; mov () WORD (, Rw(src))),
        Size::B4 | Size::B8 => by_width!(width, mr!(code, mov, dst, src)),
    }
}

fn store_immediate(code: &mut Buffer, size: Size, dst: Mem, value: i32) {
    match size {
        Size::B1 => emit_with_memory!(code, dst; mov () BYTE (, BYTE value as i8)),
        Size::B2 => emit_with_memory!(code, dst; mov () WORD (, WORD value as i16)),
        Size::B4 => emit_with_memory!(code, dst; mov () DWORD (, DWORD value)),
        Size::B8 => emit_with_memory!(code, dst; mov () QWORD (, DWORD value)),
    }
}

pub(super) fn lea(code: &mut Buffer, width: Width, dst: Reg, address: Form) {
    macro_rules! lea {
        ($address:tt) => {
            by_width!(width, r!(code, lea, dst, $address))
        };
    }
    by_form!(address, Rq, lea!())
}
