//! Places in memory, in the forms that `dynasm!` must see spelled out.

use super::FIXED;
use crate::buffer::Buffer;
use crate::operand::Space;
use crate::{Address, Mem, Reg, Scale};

/// In the index position, the stack pointer's number means that there is no index.
pub(super) const NO_INDEX: Reg = Reg(4);

pub(super) enum Form {
    Near { base: Reg, index: Reg, offset: i8 },
    Far { base: Reg, index: Reg, offset: i32 },
    Times4 { base: Reg, index: Reg, offset: i32 },
    Times8 { base: Reg, index: Reg, offset: i32 },
}

impl Form {
    pub fn new(base: Reg, index: Option<(Reg, Scale)>, offset: i32) -> Form {
        let (index, scale) = index.unwrap_or((NO_INDEX, Scale::X1));
        match (scale, i8::try_from(offset)) {
            (Scale::X1, Ok(offset)) => Form::Near {
                base,
                index,
                offset,
            },
            (Scale::X1, Err(_)) => Form::Far {
                base,
                index,
                offset,
            },
            (Scale::X4, _) => Form::Times4 {
                base,
                index,
                offset,
            },
            (Scale::X8, _) => Form::Times8 {
                base,
                index,
                offset,
            },
        }
    }
}

/// A place, and the segment that it is in.
#[cfg(not(windows))]
pub(super) enum Located {
    Guest(Form),
    Data(i32),
}

/// Processors pass a stored value to a later load without delay only if both go through a base
/// register, so an address that has none is given the anchor's.
#[cfg(not(windows))]
pub(super) fn locate(code: &Buffer, mem: Mem) -> Located {
    match mem.0 {
        Space::Guest(Address {
            base,
            index,
            offset,
        }) => Located::Guest(match base {
            Some(base) => Form::new(base, index, offset),
            None => Form::new(FIXED, index, offset.wrapping_sub_unsigned(code.anchor)),
        }),
        Space::Data(offset) => Located::Data(offset),
    }
}

/// Has `access` encode an instruction that reaches `mem` as `[base + index + offset]`.
///
/// A guest address is worked out in the scratch register, unless that is the instruction's `other`
/// operand. Then the guest's base is borrowed, which no fault can show, and the flags are lost.
#[cfg(windows)]
pub(super) fn reach(
    code: &mut Buffer,
    mem: Mem,
    other: Option<Reg>,
    access: impl FnOnce(&mut Buffer, Reg, Reg, i32),
) {
    use super::{DATA, SCRATCH};
    use crate::state::offset::GUEST_BASE;

    match mem.0 {
        Space::Data(offset) => access(code, DATA, NO_INDEX, offset),
        Space::Guest(Address {
            base: None,
            index: None,
            offset: offset @ 0..,
        }) => {
            access(code, FIXED, NO_INDEX, offset);
        }
        Space::Guest(address) if other != Some(SCRATCH) => {
            sum(code, SCRATCH, address);
            access(code, FIXED, SCRATCH, 0);
        }
        Space::Guest(address) => {
            sum(code, FIXED, address);
            emit!(code; add Rq(FIXED), [r15 + GUEST_BASE]);
            access(code, FIXED, NO_INDEX, 0);
            emit!(code; mov Rq(FIXED), [r15 + GUEST_BASE]);
        }
    }
}

/// `dst = address`, in 32 bits, so that it cannot leave the reservation.
#[cfg(windows)]
fn sum(
    code: &mut Buffer,
    dst: Reg,
    Address {
        base,
        index,
        offset,
    }: Address,
) {
    use super::transfer::lea;
    use crate::Width::W32;

    match (base, index) {
        (Some(base), None) | (None, Some((base, Scale::X1))) if offset == 0 => {
            emit!(code; mov Rd(dst), Rd(base));
        }
        (Some(base), _) => lea(code, W32, dst, Form::new(base, index, offset)),
        (None, Some((base, Scale::X1))) => lea(code, W32, dst, Form::new(base, None, offset)),
        (None, Some((index, Scale::X4))) => emit!(code; lea Rd(dst), [Rq(index) * 4 + offset]),
        (None, Some((index, Scale::X8))) => emit!(code; lea Rd(dst), [Rq(index) * 8 + offset]),
        (None, None) => emit!(code; mov Rd(dst), offset),
    }
}
