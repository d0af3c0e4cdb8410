//! Running generated code on x86-64 Windows.
//!
//! As on Linux, the code checks neither addresses nor stop requests. A bad address meets a guard
//! page, and whichever thread requests a stop makes the code's pages non-executable. Either way the
//! host raises an exception, and a vectored handler sends the thread on to the routine that leaves
//! generated code. That comes before any search of the stack, so the code needs no unwind tables.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{io, ptr};

use twinvm_runtime::os::pages::Protection;
use twinvm_runtime::{Attendance, Stop, StopReason};
use windows_sys::Win32::Foundation::{
    EXCEPTION_ACCESS_VIOLATION, EXCEPTION_GUARD_PAGE, EXCEPTION_ILLEGAL_INSTRUCTION,
};
use windows_sys::Win32::System::Diagnostics::Debug::{
    AddVectoredExceptionHandler, CONTEXT, EXCEPTION_CONTINUE_EXECUTION, EXCEPTION_CONTINUE_SEARCH,
    EXCEPTION_POINTERS,
};
use windows_sys::Win32::System::Memory::{PAGE_GUARD, PAGE_READWRITE, VirtualProtect};

use crate::Exit;
use crate::os::{Run, StackPages};

/// While this lives, stop requests reach the thread's code.
pub(crate) struct Berth {
    _attendance: Attendance,
}

impl Berth {
    pub(crate) fn take(_: &StackPages, _: usize, stop: &Stop) -> Option<Berth> {
        Some(Berth {
            _attendance: stop.attend(),
        })
    }
}

/// Makes the page under a call stack raise one exception, and be writable thereafter. The host puts
/// the record of an exception on the stack that is in use, so here it goes on that page and below.
pub(super) fn arm(guard: &Range<usize>) -> io::Result<()> {
    let start = ptr::with_exposed_provenance(guard.start);
    // SAFETY: the page is part of a call stack's own, and holds nothing.
    match unsafe { VirtualProtect(start, guard.len(), PAGE_READWRITE | PAGE_GUARD, &mut 0) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// The runs of all threads.
static WATCHES: Mutex<Vec<Watch>> = Mutex::new(Vec::new());

fn watches() -> MutexGuard<'static, Vec<Watch>> {
    WATCHES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A run, as the handler and other threads see it.
pub(super) struct Watch {
    run: *const Run<'static>,
    /// Why the code has been made non-executable, if it has.
    stopping: Option<StopReason>,
    interruption: Option<Interruption>,
}

// SAFETY: other threads use only the run's pages and its `Stop`, which can both be shared.
unsafe impl Send for Watch {}

struct Interruption {
    exit: Exit,
    at: usize,
    call_stack: u64,
    has_used_guard: bool,
}

impl Watch {
    /// Calls `enter`, which gives an exit code, with the handler ready for it.
    pub(super) fn during(run: &Run, enter: impl FnOnce() -> u32) -> (Exit, Option<usize>) {
        static INSTALL: Once = Once::new();

        INSTALL.call_once(install);
        let own = ptr::from_ref(run).cast();
        watches().push(Watch {
            run: own,
            stopping: None,
            interruption: None,
        });
        heed_stop_requests();

        let exit_code = enter();

        let watch = watches().extract_if(.., |watch| watch.run == own).next();
        let watch = watch.expect("only its own run removes a watch");
        if watch.stopping.is_some() {
            // Should this fail, a later run strays at once, which is safe.
            let _ = run.pages.protect_stoppable(Protection::ReadExecute);
        }
        let Some(interruption) = watch.interruption else {
            return (Exit::Code(exit_code), None);
        };
        if interruption.has_used_guard {
            // Should this fail, the next overflow ends the process at the stack's lowest page.
            let _ = arm(&run.stack.guard);
        }
        // SAFETY: the header outlives the run, and the code that writes it has been left.
        unsafe { (*run.header).control.call_stack = interruption.call_stack };
        (interruption.exit, Some(interruption.at))
    }

    fn run(&self) -> &Run<'_> {
        // SAFETY: a watch is listed only while `during` borrows its run.
        unsafe { &*self.run }
    }

    /// Redirects this thread, which has been refused an address in the watch's code.
    fn recover(&mut self, address: usize, context: &mut CONTEXT) {
        let run = self.run();
        // SAFETY: the header outlives the run, and the code that writes it is interrupted.
        let control = unsafe { &(*run.header).control };
        let refusal = run.exit_for(address);
        let interruption = Interruption {
            exit: self.stopping.map_or(refusal, Exit::Stopped),
            at: context.Rip as usize,
            call_stack: control.call_stack_given(context.Rsp),
            has_used_guard: refusal == Exit::CallsTooDeep,
        };
        // With Control Flow Guard, the host resumes a thread only on its own stack.
        (context.Rip, context.Rsp) = (run.leave as u64, control.rust_stack);
        self.interruption = Some(interruption);
    }
}

/// Disables the running code of every guest that should stop.
fn heed_stop_requests() {
    for watch in watches().iter_mut() {
        if let Err(reason) = watch.run().stop.check() {
            watch.stopping = Some(reason);
            // Should this fail, the request is repeated.
            let _ = watch.run().pages.protect_stoppable(Protection::Read);
        }
    }
}

fn install() {
    const FIRST: u32 = 1;

    twinvm_runtime::os::stopping::set_wake_hook(heed_stop_requests);
    // SAFETY: the handler may run on any thread, and leaves alone what is not generated code's.
    let handler = unsafe { AddVectoredExceptionHandler(FIRST, Some(on_exception)) };
    assert!(!handler.is_null(), "the host refused an exception handler");
}

unsafe extern "system" fn on_exception(exception: *mut EXCEPTION_POINTERS) -> i32 {
    // SAFETY: the host passes a handler valid pointers, which are its alone meanwhile.
    let (record, context) = unsafe {
        (
            &*(*exception).ExceptionRecord,
            &mut *(*exception).ContextRecord,
        )
    };
    let at = context.Rip as usize;
    let address = match record.ExceptionCode {
        EXCEPTION_ACCESS_VIOLATION | EXCEPTION_GUARD_PAGE => record.ExceptionInformation[1],
        EXCEPTION_ILLEGAL_INSTRUCTION => at,
        _ => return EXCEPTION_CONTINUE_SEARCH,
    };
    match watches().iter_mut().find(|it| it.run().pages.contains(at)) {
        Some(watch) => watch.recover(address, context),
        None => return EXCEPTION_CONTINUE_SEARCH,
    }
    EXCEPTION_CONTINUE_EXECUTION
}
