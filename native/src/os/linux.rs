//! Running generated code on Linux.

#[cfg_attr(target_arch = "aarch64", path = "linux/aarch64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "linux/x64.rs")]
mod processor;
mod signals;

use std::cell::Cell;

use twinvm_runtime::{Attendance, Stop};

use self::signals::SignalStack;
pub(super) use self::signals::Watch;
use crate::os::StackPages;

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
