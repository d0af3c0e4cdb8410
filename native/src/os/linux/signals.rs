//! Turns the host's signals into exits.
//!
//! Generated code checks neither addresses nor stop requests. A bad address meets a guard page,
//! and a stop request makes the code's own pages non-executable. Either way the thread arrives
//! here, and is sent on to the routine that leaves generated code.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::{mem, ptr};

use libc::{SIGBUS, SIGILL, SIGSEGV, sigaction, siginfo_t, ucontext_t};
use twinvm_runtime::StopReason;
use twinvm_runtime::os::pages::Protection;

use super::processor;
use crate::Exit;
use crate::os::{Run, StackPages};

const SIGNALS: [c_int; 3] = [SIGSEGV, SIGBUS, SIGILL];

/// What each of [`SIGNALS`] did before, for those that are not generated code's.
static EARLIER_ACTIONS: OnceLock<[sigaction; SIGNALS.len()]> = OnceLock::new();

thread_local! {
    /// The thread's innermost run, or null.
    static WATCH: Cell<*const Watch<'static>> = const { Cell::new(ptr::null()) };
}

/// A run, as the signal handlers see it.
pub(crate) struct Watch<'a> {
    run: &'a Run<'a>,
    /// Why the code has been made non-executable, if it has.
    stopping: Cell<Option<StopReason>>,
    interruption: Cell<Option<(Exit, usize)>>,
}

impl Watch<'_> {
    /// Calls `enter`, which gives an exit code, with the handlers ready for it.
    pub(crate) fn during(run: &Run, enter: impl FnOnce() -> u32) -> (Exit, Option<usize>) {
        EARLIER_ACTIONS.get_or_init(install);
        let watch = Watch {
            run,
            stopping: Cell::new(None),
            interruption: Cell::new(None),
        };
        let outer = WATCH.replace(ptr::from_ref(&watch).cast());
        heed_stop_request();

        let exit_code = enter();

        WATCH.set(outer);
        // A request for the run whose service started this one has waited until now.
        heed_stop_request();
        if watch.stopping.get().is_some() {
            // Should this fail, a later run strays at once, which is safe.
            let _ = run.pages.protect_stoppable(Protection::ReadExecute);
        }
        match watch.interruption.get() {
            Some((exit, at)) => (exit, Some(at)),
            None => (Exit::Code(exit_code), None),
        }
    }

    fn with_current<T>(action: impl FnOnce(&Watch) -> T) -> Option<T> {
        // SAFETY: the pointer is set only while `during` keeps the watch alive, on this thread.
        unsafe { WATCH.get().as_ref() }.map(action)
    }

    /// Redirects the thread, if it was running this code when it touched `address`.
    fn recover(&self, signal: c_int, address: usize, context: &mut ucontext_t) -> bool {
        let (run, at) = (self.run, processor::position(context));
        if !run.pages.contains(at) {
            return false;
        }
        // SAFETY: the header outlives the run, and the code that writes it is interrupted.
        let control = unsafe { &(*run.header).control };
        let exit = if let Some(reason) = self.stopping.get() {
            processor::settle_calls(context, control, run.pages.read(at - run.pages.address()));
            Exit::Stopped(reason)
        } else if signal == SIGILL {
            Exit::Strayed
        } else {
            run.exit_for(address)
        };
        self.interruption.set(Some((exit, at)));
        processor::set_position(context, run.leave);
        true
    }
}

/// Disables the thread's running code if its guest should stop. Runs inside a signal handler.
fn heed_stop_request() {
    Watch::with_current(|watch| {
        let run = watch.run;
        if let Err(reason) = run.stop.check() {
            watch.stopping.set(Some(reason));
            // Should this fail, the request is repeated.
            let _ = run.pages.protect_stoppable(Protection::Read);
        }
    });
}

/// While this lives, the thread's signal handlers run beside a call stack rather than on it.
pub(super) struct SignalStack {
    earlier: libc::stack_t,
}

impl SignalStack {
    pub(super) fn set(pages: &StackPages) -> SignalStack {
        let stack = libc::stack_t {
            ss_sp: ptr::with_exposed_provenance_mut(pages.for_signals.start),
            ss_flags: 0,
            ss_size: pages.for_signals.len(),
        };
        let mut earlier = stack;
        // SAFETY: a stack must stay mapped while it is set, and a berth is held only while its
        // code is borrowed.
        unsafe { libc::sigaltstack(&stack, &mut earlier) };
        SignalStack { earlier }
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        // SAFETY: this puts back the stack that the thread had before.
        unsafe { libc::sigaltstack(&self.earlier, ptr::null_mut()) };
    }
}

fn install() -> [sigaction; SIGNALS.len()] {
    twinvm_runtime::os::stopping::set_wake_hook(heed_stop_request);
    SIGNALS.map(|signal| {
        // SAFETY: zero is valid for every field of `sigaction`. A handler must be
        // async-signal-safe, and this one touches only its thread's watch.
        unsafe {
            let (mut action, mut earlier): (sigaction, sigaction) = mem::zeroed();
            action.sa_sigaction = on_signal as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigfillset(&mut action.sa_mask);
            sigaction(signal, &action, &mut earlier);
            earlier
        }
    })
}

extern "C" fn on_signal(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes valid pointers to a handler that was installed with `SA_SIGINFO`.
    let (address, state) = unsafe { ((*info).si_addr().addr(), &mut *context.cast()) };
    if Watch::with_current(|watch| watch.recover(signal, address, state)) == Some(true) {
        return;
    }
    let position = SIGNALS.iter().position(|&ours| ours == signal);
    let Some((actions, position)) = EARLIER_ACTIONS.get().zip(position) else {
        // `install` has not finished. The instruction faults again until it has.
        return;
    };
    let earlier = &actions[position];
    // SAFETY: the earlier action was registered for this signal, and its flags tell its signature.
    unsafe {
        match earlier.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                sigaction(signal, earlier, ptr::null_mut());
                libc::raise(signal);
            }
            handler if earlier.sa_flags & libc::SA_SIGINFO != 0 => {
                type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);
                mem::transmute::<usize, Handler>(handler)(signal, info, context);
            }
            handler => mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
        }
    }
}
