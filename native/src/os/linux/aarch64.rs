//! What Linux keeps for a thread on AArch64.

use libc::ucontext_t;

use crate::state::Control;
use crate::target::linkage::{CALLS, correction_before};

/// Where an interrupted thread goes on.
pub(super) fn position(context: &ucontext_t) -> usize {
    context.uc_mcontext.pc as usize
}

pub(super) fn set_position(context: &mut ucontext_t, address: usize) {
    context.uc_mcontext.pc = address as u64;
}

/// Puts the call stack right, if a stop has struck within a call or a return. `next` is the code
/// from where it struck.
pub(super) fn settle_calls(context: &mut ucontext_t, _: &Control, next: &[u8]) {
    let instruction = next.first_chunk().copied().map_or(0, u32::from_le_bytes);
    let calls = &mut context.uc_mcontext.regs[CALLS.index()];
    *calls = calls.wrapping_add_signed(correction_before(instruction));
}
