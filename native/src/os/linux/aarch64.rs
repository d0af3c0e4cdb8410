//! What Linux keeps for a thread on AArch64.

use libc::ucontext_t;

use crate::state::Control;
use crate::target::linkage::CALLS;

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

/// How far to move the call stack's pointer to undo half of `linkage`'s call or return, if the code has
/// been stopped before this instruction.
fn correction_before(instruction: u32) -> i64 {
    const BL: u32 = 0b100101;
    const RET: u32 = 0xd65f_03c0;
    match instruction {
        RET => -8,
        _ if instruction >> 26 == BL => 8,
        _ => 0,
    }
}
