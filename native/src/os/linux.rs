//! Running generated code on x86-64 Linux.

mod signals;

use std::cell::Cell;
use std::ffi::c_int;

use twinvm_runtime::{Attendance, Stop};

use self::signals::{SignalStack, Watch};
use crate::Exit;
use crate::os::{Run, StackPages};
use crate::state::Header;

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
            control.empty_call_stack = empty_call_stack as u64;
        }
        let _berth = Berth::take(self.stack, self.guest_base, &self.stop);
        let code = std::ptr::with_exposed_provenance::<()>(self.enter);
        Watch::during(self, || {
            // SAFETY: `enter` is a routine of this signature, which restores what the calling
            // convention requires. What it runs reaches only the reservation, the data block and
            // the call stack; their guard pages raise signals that the watch turns into exits.
            unsafe {
                let enter: extern "sysv64" fn(*mut Header, usize) -> u32 =
                    std::mem::transmute(code);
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
    _settings: (Attendance, SignalStack, GuestSegment),
}

impl Berth {
    /// Sets the thread up, which takes several system calls, unless it is so already.
    pub(crate) fn take(stack: &StackPages, guest_base: usize, stop: &Stop) -> Option<Berth> {
        let wanted = (stack.top(), guest_base);
        (BERTH.get() != wanted).then(|| Berth {
            outer: BERTH.replace(wanted),
            _settings: (
                stop.attend(),
                SignalStack::set(stack),
                GuestSegment::set(guest_base),
            ),
        })
    }
}

impl Drop for Berth {
    fn drop(&mut self) {
        BERTH.set(self.outer);
    }
}

/// While this lives, the thread's `gs` segment starts at guest address 0.
struct GuestSegment {
    earlier: usize,
}

impl GuestSegment {
    const SET: c_int = 0x1001;
    const GET: c_int = 0x1004;

    fn set(base: usize) -> GuestSegment {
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
