//! Running generated code on Linux.

#[cfg_attr(target_arch = "aarch64", path = "linux/aarch64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "linux/x64.rs")]
mod processor;
mod signals;

use std::cell::Cell;

use twinvm_runtime::{Attendance, Stop};

use self::signals::{SignalStack, Watch};
use crate::Exit;
use crate::os::{Run, StackPages};
use crate::target::linkage::Enter;

impl Run<'_> {
    /// Runs the code, and says why it ended and, if by a signal, at which host address.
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
            std::ptr::with_exposed_provenance_mut::<usize>(empty_call_stack).write(self.underflow);
            let control = &mut (*self.header).control;
            control.services = self.services.expose_provenance() as u64;
            control.guest_base = self.guest_base as u64;
            control.empty_call_stack = empty_call_stack as u64;
        }
        let _berth = Berth::take(self.stack, self.guest_base, &self.stop);
        let code = std::ptr::with_exposed_provenance::<()>(self.enter);
        Watch::during(self, || {
            // SAFETY: `enter` is a routine of this signature, which restores what the calling
            // convention requires. What it runs reaches only the reservation, the data block and
            // the call stack; their guard pages raise signals that the watch turns into exits.
            unsafe {
                let enter: Enter = std::mem::transmute(code);
                enter(self.header, self.entry)
            }
        })
    }
}

thread_local! {
    /// The call stack's top and the guest's base, for the thread's innermost [`Berth`].
    static BERTH: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

/// While this lives, the thread is set up to run one code on one memory.
pub(crate) struct Berth {
    outer: (usize, usize),
    _settings: (Attendance, SignalStack),
    #[cfg(target_arch = "x86_64")]
    _segment: processor::GuestSegment,
}

impl Berth {
    /// Sets the thread up, which takes several system calls, unless it is so already.
    pub(crate) fn take(stack: &StackPages, guest_base: usize, stop: &Stop) -> Option<Berth> {
        let wanted = (stack.top(), guest_base);
        (BERTH.get() != wanted).then(|| Berth {
            outer: BERTH.replace(wanted),
            _settings: (stop.attend(), SignalStack::set(stack)),
            #[cfg(target_arch = "x86_64")]
            _segment: processor::GuestSegment::set(guest_base),
        })
    }
}

impl Drop for Berth {
    fn drop(&mut self) {
        BERTH.set(self.outer);
    }
}
