//! Instruction selection for AArch64.
//!
//! | Register | Holds |
//! |---|---|
//! | `x16`, `x17`, `v30`, `v31` | scratch values within one macro instruction |
//! | `x30` | an address within one macro instruction |
//! | `x25`, `x26` | the host addresses of the anchor, and of guest address 0 |
//! | `x27` | the data block |
//! | `x28` | the call stack, which holds nothing but return addresses |
//!
//! `sp` stays on the thread's own stack. `x18`, `x29` and `v8` to `v15` are left to the host. Flags
//! never live from one macro instruction to the next.

use crate::{FReg, Reg, Width};

/// Encodes instructions into a [`Buffer`](crate::buffer::Buffer). Nothing comes between them.
macro_rules! emit {
    ($code:ident; $($instructions:tt)*) => {{
        $crate::aarch64::reach::add_island_if_due($code);
        dynasmrt::dynasm!($code; .arch aarch64; $($instructions)*)
    }};
}

/// Encodes an instruction at a width. Its registers are written `r(..)`, or `s(..)` where the
/// encoding would also allow the stack pointer.
macro_rules! sized {
    ($code:ident, $width:expr; $op:ident $($operands:tt)*) => {
        match $width {
            $crate::Width::W32 => sized!(@W WSP $code ($op) $($operands)*),
            $crate::Width::W64 => sized!(@X XSP $code ($op) $($operands)*),
        }
    };
    (@$r:ident $s:ident $code:ident ($($done:tt)*) r $reg:tt $($rest:tt)*) => {
        sized!(@$r $s $code ($($done)* $r $reg) $($rest)*)
    };
    (@$r:ident $s:ident $code:ident ($($done:tt)*) s $reg:tt $($rest:tt)*) => {
        sized!(@$r $s $code ($($done)* $s $reg) $($rest)*)
    };
    (@$r:ident $s:ident $code:ident ($($done:tt)*) $other:tt $($rest:tt)*) => {
        sized!(@$r $s $code ($($done)* $other) $($rest)*)
    };
    (@$r:ident $s:ident $code:ident ($($done:tt)*)) => {
        emit!($code; $($done)*)
    };
}

/// Encodes a load or a store, given its mnemonics for an offset that is scaled and one that is not.
macro_rules! access {
    ($code:ident, $op:ident / $unscaled:ident, $kind:ident($reg:expr), $form:expr) => {{
        use $crate::aarch64::address::Form;
        let (reg, form) = ($reg, $form);
        match form {
            Form::Indexed(base, index) => emit!($code; $op $kind(reg), [XSP(base), W(index), UXTW]),
            Form::Scaled(base, offset) => emit!($code; $op $kind(reg), [XSP(base), offset]),
            Form::Unscaled(base, offset) => emit!($code; $unscaled $kind(reg), [XSP(base), offset]),
        }
    }};
}

mod address;
pub(crate) mod branch;
pub(crate) mod divide;
pub(crate) mod float;
pub(crate) mod integer;
pub(crate) mod linkage;
pub(crate) mod reach;
pub(crate) mod transfer;

/// For an operation's first operand and its result; for its second; and for an address.
const SCRATCH: Reg = Reg(16);
const SECOND: Reg = Reg(17);
const ADDRESS: Reg = Reg(30);
const ANCHOR: Reg = Reg(25);
const GUEST: Reg = Reg(26);
const DATA: Reg = Reg(27);
/// Only where the stack pointer cannot be meant.
const ZERO: Reg = Reg(31);
const FLOAT_SCRATCH: [FReg; 2] = [FReg(22), FReg(23)];

pub(crate) const PRESERVED: [Reg; 6] = from_number(19);
pub(crate) const VOLATILE: [Reg; 16] = from_number(0);
pub(crate) const REGISTERS: usize = 25;
pub(crate) const FLOAT_REGISTERS: usize = 22;

const fn from_number<const N: usize>(first: u8) -> [Reg; N] {
    let (mut registers, mut index) = ([ZERO; N], 0);
    while index < N {
        registers[index] = Reg(first + index as u8);
        index += 1;
    }
    registers
}

impl From<Reg> for u8 {
    fn from(reg: Reg) -> u8 {
        reg.0
    }
}

impl From<FReg> for u8 {
    fn from(reg: FReg) -> u8 {
        if reg.0 < 8 { reg.0 } else { reg.0 + 8 }
    }
}

impl Width {
    fn bits(self) -> u32 {
        8 * crate::Size::from(self).bytes()
    }
}

/// Generated code uses no extension.
pub(crate) fn features() -> Vec<u8> {
    Vec::new()
}
