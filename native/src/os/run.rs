//! Entering generated code, and telling why the host has interrupted it.

use std::ptr;

use twinvm_runtime::Addr;

use super::Run;
use super::port::{Berth, Watch};
use crate::Exit;
use crate::target::linkage::Enter;

impl Run<'_> {
    /// Runs the code, and says why it ended and, if the host ended it, at which host address.
    ///
    /// # Safety
    ///
    /// The fields must be what they say, and nothing else may use the header, the stack or the
    /// services meanwhile. The reservation at `guest_base` must outlive the run.
    pub(crate) unsafe fn execute(&self) -> (Exit, Option<usize>) {
        let empty_call_stack = self.stack.top() - size_of::<usize>();
        // SAFETY: both are writable and ours alone: the header by the caller's word, and the
        // stack's last word because `StackPages` maps at least a page below its top.
        unsafe {
            ptr::with_exposed_provenance_mut::<usize>(empty_call_stack).write(self.underflow);
            let control = &mut (*self.header).control;
            control.services = self.services.expose_provenance() as u64;
            control.guest_base = self.guest_base as u64;
            control.empty_call_stack = empty_call_stack as u64;
        }
        let _berth = Berth::take(self.stack, self.guest_base, &self.stop);
        let code = ptr::with_exposed_provenance::<()>(self.enter);
        Watch::during(self, || {
            // SAFETY: `enter` is a routine of this signature, which restores what the calling
            // convention requires. What it runs reaches only the reservation, the data block and
            // the call stack; the watch turns a hit on their guard pages into an exit.
            unsafe {
                let enter: Enter = std::mem::transmute(code);
                enter(self.header, self.entry)
            }
        })
    }

    /// What it means that the host has refused this code an address.
    pub(super) fn exit_for(&self, address: usize) -> Exit {
        if self.stack.guard.contains(&address) {
            Exit::CallsTooDeep
        } else if self.pages.contains(address) {
            Exit::Strayed
        } else {
            Exit::BadAccess(Addr(address.wrapping_sub(self.guest_base) as u32))
        }
    }
}

#[cfg(target_arch = "x86_64")]
impl crate::state::Control {
    /// The call stack's pointer in interrupted code. It has been put aside if a stop has struck
    /// between the two changes of stack for a service.
    pub(super) fn call_stack_given(&self, stack_pointer: u64) -> u64 {
        match stack_pointer == self.rust_stack {
            true => self.call_stack,
            false => stack_pointer,
        }
    }
}
