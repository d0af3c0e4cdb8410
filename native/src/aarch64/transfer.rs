//! Moves, loads and stores.

use dynasmrt::aarch64::{encode_logical_immediate_32bit, encode_logical_immediate_64bit};

use super::address::locate;
use super::{SCRATCH, ZERO};
use crate::Width::{W32, W64};
use crate::buffer::Buffer;
use crate::{Mem, Operand, Place, Reg, Size, Width};

/// Whether the logical instructions can take `value` as an immediate.
pub(super) fn is_pattern(width: Width, value: i64) -> bool {
    match width {
        W32 => encode_logical_immediate_32bit(value as u32).is_some(),
        W64 => encode_logical_immediate_64bit(value as u64).is_some(),
    }
}

/// `dst = value`, sixteen bits at a time unless it is a pattern.
pub(super) fn constant(code: &mut Buffer, width: Width, dst: Reg, value: i64) {
    let width = u32::try_from(value).map_or(width, |_| W32);
    let pieces_other_than = |filler: u32| {
        let shifts = (0..width.bits()).step_by(16);
        let pieces = shifts.map(move |shift| ((value >> shift) as u32 & 0xffff, shift));
        pieces.filter(move |&(piece, _)| piece != filler)
    };
    let is_inverted = pieces_other_than(0xffff).count() < pieces_other_than(0).count();
    let filler = if is_inverted { 0xffff } else { 0 };
    if pieces_other_than(filler).count() > 1 && is_pattern(width, value) {
        return sized!(code, width; orr s(dst), r(ZERO), value as _);
    }
    let mut pieces = pieces_other_than(filler);
    let (first, shift) = pieces.next().unwrap_or((filler, 0));
    match is_inverted {
        true => sized!(code, width; movn r(dst), first ^ filler, LSL shift),
        false => sized!(code, width; movz r(dst), first, LSL shift),
    }
    for (piece, shift) in pieces {
        sized!(code, width; movk r(dst), piece, LSL shift);
    }
}

/// The register that holds `operand`: its own, or else `scratch`.
pub(super) fn in_register(code: &mut Buffer, width: Width, operand: Operand, scratch: Reg) -> Reg {
    if let Operand::Reg(reg) = operand {
        return reg;
    }
    to_register(code, width, scratch, operand);
    scratch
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
        Operand::Reg(src) => sized!(code, width; mov r(dst), r(src)),
        Operand::Mem(src) => zero_extend(code, width.into(), dst, src.into()),
        Operand::Imm(value) => constant(code, width, dst, value),
    }
}

pub(crate) fn zero_extend(code: &mut Buffer, size: Size, dst: Reg, src: Place) {
    match src {
        Place::Reg(src) => match size {
            Size::B1 => emit!(code; uxtb W(dst), W(src)),
            Size::B2 => emit!(code; uxth W(dst), W(src)),
            Size::B4 => emit!(code; mov W(dst), W(src)),
            Size::B8 => to_register(code, W64, dst, src.into()),
        },
        Place::Mem(src) => {
            let src = locate(code, src, size.bytes());
            match size {
                Size::B1 => access!(code, ldrb / ldurb, W(dst), src),
                Size::B2 => access!(code, ldrh / ldurh, W(dst), src),
                Size::B4 => access!(code, ldr / ldur, W(dst), src),
                Size::B8 => access!(code, ldr / ldur, X(dst), src),
            }
        }
    }
}

pub(crate) fn sign_extend(code: &mut Buffer, width: Width, size: Size, dst: Reg, src: Place) {
    let bits = 8 * size.bytes();
    match src {
        _ if bits >= width.bits() => zero_extend(code, width.into(), dst, src),
        Place::Reg(src) => sized!(code, width; sbfm r(dst), r(src), 0, bits - 1),
        Place::Mem(src) => {
            let src = locate(code, src, size.bytes());
            match (size, width) {
                (Size::B1, W32) => access!(code, ldrsb / ldursb, W(dst), src),
                (Size::B1, W64) => access!(code, ldrsb / ldursb, X(dst), src),
                (Size::B2, W32) => access!(code, ldrsh / ldursh, W(dst), src),
                (Size::B2, W64) => access!(code, ldrsh / ldursh, X(dst), src),
                _ => access!(code, ldrsw / ldursw, X(dst), src),
            }
        }
    }
}

pub(crate) fn store(code: &mut Buffer, size: Size, dst: Mem, src: Operand) {
    let src = match src {
        Operand::Imm(0) => ZERO,
        Operand::Mem(src) => {
            zero_extend(code, size, SCRATCH, src.into());
            SCRATCH
        }
        _ if size == Size::B8 => in_register(code, W64, src, SCRATCH),
        _ => in_register(code, W32, src, SCRATCH),
    };
    let dst = locate(code, dst, size.bytes());
    match size {
        Size::B1 => access!(code, strb / sturb, W(src), dst),
        Size::B2 => access!(code, strh / sturh, W(src), dst),
        Size::B4 => access!(code, str / stur, W(src), dst),
        Size::B8 => access!(code, str / stur, X(src), dst),
    }
}
