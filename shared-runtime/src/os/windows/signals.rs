//! The console's signals, and ending the process.
//!
//! The host calls a handler on a thread of its own, so nothing here interrupts the guest's thread.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Once, OnceLock, mpsc};
use std::thread;
use std::time::Duration;

use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::Diagnostics::Debug::{
    SEM_FAILCRITICALERRORS, SEM_NOGPFAULTERRORBOX, SetErrorMode,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};
use windows_sys::core::BOOL;

use crate::StopReason;
use crate::os::stopping::{TIMED_OUT, TIMED_OUT_MESSAGE};

static INTERRUPT_HOOK: OnceLock<fn()> = OnceLock::new();
static TERMINATION_HOOK: OnceLock<fn()> = OnceLock::new();
static WAKE_HOOK: OnceLock<fn()> = OnceLock::new();

/// How many [`Reception`]s are putting off the end of the process.
static POSTPONEMENTS: AtomicUsize = AtomicUsize::new(0);
/// How often the process has been [spared](spare_process).
static REPRIEVES: AtomicUsize = AtomicUsize::new(0);

fn catch_signals() {
    static CATCH: Once = Once::new();
    // SAFETY: the handler may run at any time and on any thread.
    CATCH.call_once(|| _ = unsafe { SetConsoleCtrlHandler(Some(on_signal), 1) });
}

/// Returns whether the signal has been dealt with. Otherwise it ends the process.
extern "system" fn on_signal(signal: u32) -> BOOL {
    let hook = match signal {
        CTRL_C_EVENT => &INTERRUPT_HOOK,
        _ => &TERMINATION_HOOK,
    };
    let Some(hook) = hook.get() else {
        await_postponements();
        return 0;
    };
    hook();
    // When the console is closing, a return would end the process with its output unwritten.
    while ![CTRL_C_EVENT, CTRL_BREAK_EVENT].contains(&signal) {
        thread::park();
    }
    1
}

fn await_postponements() {
    while POSTPONEMENTS.load(Ordering::SeqCst) > 0 {
        thread::sleep(Duration::from_millis(1));
    }
}

/// A change to how signals are received, which is undone when it is dropped.
#[must_use]
pub(crate) struct Reception {
    postpones: bool,
}

impl Reception {
    /// A guest needs no change.
    pub(crate) fn for_guest() -> Self {
        Self { postpones: false }
    }

    /// Puts off the signals that end the process.
    pub(crate) fn without_endings() -> Self {
        POSTPONEMENTS.fetch_add(1, Ordering::SeqCst);
        catch_signals();
        Self { postpones: true }
    }
}

impl Drop for Reception {
    fn drop(&mut self) {
        POSTPONEMENTS.fetch_sub(self.postpones.into(), Ordering::SeqCst);
    }
}

/// The line editor has no handler of its own here.
pub fn forget_line_editor() {}

/// Prepares the process to be the `twinvm` command. An empty drive, or a crash in a guest's C
/// function, then opens no dialogue that a script would wait for.
pub fn prepare_process() {
    // SAFETY: the call has no preconditions.
    unsafe { SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX) };
}

/// Calls `hook` at each Ctrl-C. The first hook wins.
pub(crate) fn on_interrupt(hook: fn()) {
    INTERRUPT_HOOK.get_or_init(|| hook);
    catch_signals();
}

/// Calls `hook` likewise at Ctrl-Break, and when the console is closed.
pub(crate) fn on_termination(hook: fn()) {
    TERMINATION_HOOK.get_or_init(|| hook);
    catch_signals();
}

/// Ends the process so that its parent can tell why.
pub(crate) fn end_process(reason: StopReason) -> ! {
    /// How long standard error has to take the message.
    const PATIENCE: Duration = Duration::from_millis(200);

    await_postponements();
    if reason != StopReason::Timeout {
        exit(STATUS_CONTROL_C_EXIT.cast_unsigned());
    }
    let (done, finished) = mpsc::channel();
    let say = move || done.send(io::stderr().write_all(TIMED_OUT_MESSAGE.as_bytes()));
    thread::Builder::new().spawn(say).ok();
    finished.recv_timeout(PATIENCE).ok();
    exit(TIMED_OUT.into())
}

/// Writes to standard error and ends the process, without allocating or unwinding.
pub(crate) fn exit_saying(message: &str, status: u8) -> ! {
    io::stderr().write_all(message.as_bytes()).ok();
    exit(status.into())
}

/// Unlike `ExitProcess`, this waits for no lock that another thread may hold.
fn exit(status: u32) -> ! {
    // SAFETY: the calls have no preconditions.
    unsafe { TerminateProcess(GetCurrentProcess(), status) };
    std::process::abort()
}

/// Calls [`end_process`] after a while, whatever it is doing.
pub(crate) fn end_process_after(seconds: u32, reason: StopReason) {
    let reprieves = REPRIEVES.load(Ordering::SeqCst);
    let enforce = move || {
        thread::sleep(Duration::from_secs(seconds.into()));
        if REPRIEVES.load(Ordering::SeqCst) == reprieves {
            end_process(reason);
        }
    };
    thread::Builder::new().spawn(enforce).ok();
}

/// Takes back [`end_process_after`].
pub(crate) fn spare_process() {
    REPRIEVES.fetch_add(1, Ordering::SeqCst);
}

/// Sets what waking does. The hook runs on the thread that wakes, and must itself find the guests
/// that should stop. The first call wins.
pub fn set_wake_hook(hook: fn()) {
    WAKE_HOOK.get_or_init(|| hook);
}

/// The number by which [`wake`] reaches this thread. One serves for all.
pub(crate) fn this_thread() -> i32 {
    1
}

/// Runs the wake hook. Blocked calls are left to the [watchdog](super::watchdog).
pub(crate) fn wake(_: i32) {
    if let Some(hook) = WAKE_HOOK.get() {
        hook();
    }
}
