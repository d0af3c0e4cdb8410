//! The data block: all the host memory that generated code can name.
//!
//! It holds the [`SharedState`], then the run-time's own [`Control`] words, then the constants and
//! jump tables that the assembler collected.

use std::ops::{Index, IndexMut};

use crate::{FReg, Reg};

/// How many [`SharedState::slots`] there are.
pub const SLOTS: usize = 256;

/// What generated code shares with Rust.
///
/// The registers are loaded on entry, and stored on every exit and around
/// [`call_service_with_registers`](crate::Assembler::call_service_with_registers). Index a `SharedState` with
/// a [`Reg`] or an [`FReg`] to reach them.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct SharedState {
    general: [u64; Reg::COUNT],
    float: [f64; FReg::COUNT],
    /// Words for the client's own use, which code reaches by [`Mem::slot`](crate::Mem::slot).
    pub slots: [u64; SLOTS],
}

macro_rules! indexed_by {
    ($register:ty, $field:ident: $value:ty) => {
        impl Index<$register> for SharedState {
            type Output = $value;

            #[inline]
            fn index(&self, reg: $register) -> &$value {
                &self.$field[reg.index()]
            }
        }

        impl IndexMut<$register> for SharedState {
            #[inline]
            fn index_mut(&mut self, reg: $register) -> &mut $value {
                &mut self.$field[reg.index()]
            }
        }
    };
}

indexed_by!(Reg, general: u64);
indexed_by!(FReg, float: f64);

/// Words that only the macro instructions and the run-time touch.
#[repr(C)]
pub(crate) struct Control {
    /// Holds a register that a macro instruction has borrowed. As it follows the last slot, it
    /// also takes the upper half of a sixteen-byte access to that slot.
    pub borrowed: u64,
    /// The `&mut S` that services receive.
    pub services: u64,
    /// The host address of guest address 0.
    pub guest_base: u64,
    /// The thread's own stack pointer, if generated code runs with another.
    pub rust_stack: u64,
    /// The call stack's pointer after an exit, and meanwhile if a service call must put it aside.
    pub call_stack: u64,
    /// The call stack's pointer when no call is open.
    pub empty_call_stack: u64,
}

/// The fixed start of the data block.
#[repr(C)]
pub(crate) struct Header {
    pub state: SharedState,
    pub control: Control,
}

pub(crate) const HEADER_WORDS: usize = size_of::<Header>() / 8;

/// Byte offsets within the data block.
pub(crate) mod offset {
    use std::mem::offset_of;

    use super::Header;
    use crate::{FReg, Reg};

    pub const BORROWED: i32 = offset_of!(Header, control.borrowed) as i32;
    pub const SERVICES: i32 = offset_of!(Header, control.services) as i32;
    pub const GUEST_BASE: i32 = offset_of!(Header, control.guest_base) as i32;
    #[cfg(not(target_arch = "aarch64"))]
    pub const RUST_STACK: i32 = offset_of!(Header, control.rust_stack) as i32;
    pub const CALL_STACK: i32 = offset_of!(Header, control.call_stack) as i32;
    pub const EMPTY_CALL_STACK: i32 = offset_of!(Header, control.empty_call_stack) as i32;

    pub const fn general(reg: Reg) -> i32 {
        (offset_of!(Header, state.general) + 8 * reg.index()) as i32
    }

    pub const fn float(reg: FReg) -> i32 {
        (offset_of!(Header, state.float) + 8 * reg.index()) as i32
    }

    pub const fn slot(index: usize) -> i32 {
        (offset_of!(Header, state.slots) + 8 * index) as i32
    }
}
