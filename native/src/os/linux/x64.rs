//! What Linux keeps for a thread on x86-64.

use std::ffi::c_int;

use libc::{REG_RIP, REG_RSP, ucontext_t};

use crate::state::Control;

/// Where an interrupted thread goes on.
pub(super) fn position(context: &ucontext_t) -> usize {
    context.uc_mcontext.gregs[REG_RIP as usize] as usize
}

pub(super) fn set_position(context: &mut ucontext_t, address: usize) {
    context.uc_mcontext.gregs[REG_RIP as usize] = address as i64;
}

/// Puts the call stack right after a stop.
pub(super) fn settle_calls(context: &mut ucontext_t, control: &Control, _: &[u8]) {
    let stack_pointer = &mut context.uc_mcontext.gregs[REG_RSP as usize];
    *stack_pointer = control.call_stack_given(*stack_pointer as u64) as i64;
}

/// While this lives, the thread's `gs` segment starts at guest address 0.
pub(super) struct GuestSegment {
    earlier: usize,
}

impl GuestSegment {
    const SET: c_int = 0x1001;
    const GET: c_int = 0x1004;

    pub(super) fn set(base: usize) -> GuestSegment {
        let mut earlier = 0_usize;
        // SAFETY: the first call writes one word, to `earlier`. Neither Rust nor the C library
        // uses `gs` on this platform, so the second disturbs nothing.
        let status = unsafe {
            libc::syscall(libc::SYS_arch_prctl, Self::GET, &raw mut earlier);
            libc::syscall(libc::SYS_arch_prctl, Self::SET, base)
        };
        // With any other base, guest addresses would reach host memory.
        assert_eq!(status, 0, "the host refused to set the gs base");
        GuestSegment { earlier }
    }
}

impl Drop for GuestSegment {
    fn drop(&mut self) {
        // SAFETY: this puts back the base that the thread had before.
        unsafe { libc::syscall(libc::SYS_arch_prctl, Self::SET, self.earlier) };
    }
}
