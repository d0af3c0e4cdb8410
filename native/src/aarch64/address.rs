//! Places in memory, in the forms that loads and stores can name.

use super::integer::add_constant;
use super::transfer::constant;
use super::{ADDRESS, ANCHOR, DATA, GUEST, SECOND};
use crate::Width::{W32, W64};
use crate::buffer::Buffer;
use crate::data::Span;
use crate::operand::Space;
use crate::{Address, Mem, Reg, Scale};

/// How many multiples of its size an access can lie beyond its base.
const OFFSETS: u32 = 1 << 12;

#[derive(Clone, Copy)]
pub(super) enum Form {
    /// The second register counts only in its low half, so a guest address cannot leave the reservation.
    Indexed(Reg, Reg),
    Scaled(Reg, u32),
    Unscaled(Reg, i32),
}

/// Where an access of so many bytes goes. Only the register for addresses may change, and no flag.
pub(super) fn locate(code: &mut Buffer, mem: Mem, bytes: u32) -> Form {
    let address = match mem.0 {
        Space::Guest(address) => address,
        Space::Data(offset) => {
            return beyond(code, DATA, offset.into(), bytes).unwrap_or_else(|| {
                constant(code, W32, ADDRESS, offset.into());
                Form::Indexed(DATA, ADDRESS)
            });
        }
    };
    if (address.base, address.index) == (None, None) {
        let distance = i64::from(address.offset.cast_unsigned()) - i64::from(code.anchor);
        if let Some(form) = beyond(code, ANCHOR, distance, bytes) {
            return form;
        }
    }
    Form::Indexed(GUEST, sum(code, address))
}

/// A form for a fixed distance from a register, if it takes at most one more instruction.
fn beyond(code: &mut Buffer, base: Reg, distance: i64, bytes: u32) -> Option<Form> {
    let aligned = u32::try_from(distance).ok();
    match aligned.filter(|distance| distance.is_multiple_of(bytes)) {
        Some(offset) if offset / bytes < OFFSETS => Some(Form::Scaled(base, offset)),
        Some(offset) if offset < OFFSETS * OFFSETS => {
            emit!(code; add XSP(ADDRESS), XSP(base), offset / OFFSETS, LSL 12);
            Some(Form::Scaled(ADDRESS, offset % OFFSETS))
        }
        _ => (-256..256)
            .contains(&distance)
            .then_some(Form::Unscaled(base, distance as i32)),
    }
}

/// A register whose low half is a guest address.
fn sum(code: &mut Buffer, address: Address) -> Reg {
    let (base, index) = match (address.base, address.index) {
        (None, Some((index, Scale::X1))) => (Some(index), None),
        parts => parts,
    };
    let start = match (base, address.offset.into()) {
        (Some(base), 0) => base,
        (Some(base), offset) => {
            add_constant(code, W32, ADDRESS, base, offset, ADDRESS);
            ADDRESS
        }
        (None, offset) => {
            constant(code, W32, ADDRESS, offset);
            ADDRESS
        }
    };
    let Some((index, scale)) = index else {
        return start;
    };
    emit!(code; add W(ADDRESS), W(start), W(index), LSL scale.factor().ilog2());
    ADDRESS
}

/// Where a table's entry is, whose index has been checked. The second scratch register may change.
pub(super) fn entry(code: &mut Buffer, table: Span, index: Reg) -> Form {
    emit!(code; add XSP(ADDRESS), XSP(DATA), W(index), UXTW 3);
    beyond(code, ADDRESS, table.offset.into(), 8).unwrap_or_else(|| {
        add_constant(code, W64, ADDRESS, ADDRESS, table.offset.into(), SECOND);
        Form::Scaled(ADDRESS, 0)
    })
}
