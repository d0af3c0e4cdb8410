//! Signals: catching them, waking a thread with one, and ending the process by one.
//!
//! A handler must be async-signal-safe. Those here use only atomics, system calls and their hooks,
//! which have the same duty.

use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, AtomicU8, AtomicUsize, Ordering};
use std::time::Duration;
use std::{mem, ptr};

use libc::{SIGALRM, SIGBUS, SIGCHLD, SIGHUP, SIGILL, SIGINT, SIGSEGV, SIGTERM, SIGURG};

use super::stream::{Readiness, poll};
use crate::StopReason;
use crate::os::stopping::{TIMED_OUT, TIMED_OUT_MESSAGE};

/// The signals by which the command is ended.
const ENDINGS: [c_int; 4] = [SIGINT, SIGTERM, SIGHUP, SIGALRM];

/// Whichever of SIGTERM and SIGHUP came last.
static TERMINATION: AtomicI32 = AtomicI32::new(SIGTERM);
/// The [`StopReason`] for which the alarm is running, or 0.
static OVERDUE: AtomicU8 = AtomicU8::new(0);
/// The plain handler for SIGINT that [`on_interrupt`] has displaced, or 0: the line editor's.
static DISPLACED: AtomicUsize = AtomicUsize::new(0);

static INTERRUPT_HOOK: OnceLock<fn()> = OnceLock::new();
static TERMINATION_HOOK: OnceLock<fn()> = OnceLock::new();
static WAKE_HOOK: OnceLock<fn()> = OnceLock::new();

fn call(hook: &OnceLock<fn()>) {
    if let Some(hook) = hook.get() {
        hook();
    }
}

pub(super) fn action(signal: c_int) -> libc::sigaction {
    // SAFETY: zero is valid for every field of `sigaction`, and the call only writes one.
    unsafe {
        let mut action = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action);
        action
    }
}

/// Installs a handler without `SA_RESTART`, so that the signal ends a blocked call.
fn catch(signal: c_int, handler: extern "C" fn(c_int)) {
    // SAFETY: zero is valid for every field of `sigaction`, and the handlers of this module are
    // async-signal-safe.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = handler as usize;
        action.sa_flags = libc::SA_ONSTACK;
        libc::sigaction(signal, &action, ptr::null_mut());
    }
}

/// A signal that the parent ignores, as `nohup` and a script's `&` do, stays ignored.
fn catch_unless_ignored(signal: c_int, handler: extern "C" fn(c_int)) {
    if action(signal).sa_sigaction != libc::SIG_IGN {
        catch(signal, handler);
    }
}

/// Blocks or unblocks signals for this thread, and returns its earlier mask.
fn change_mask(how: c_int, signals: &[c_int]) -> libc::sigset_t {
    // SAFETY: zero is a valid `sigset_t`, and the calls use only the two that are made here.
    unsafe {
        let (mut set, mut earlier) = mem::zeroed();
        libc::sigemptyset(&mut set);
        for &signal in signals {
            libc::sigaddset(&mut set, signal);
        }
        libc::pthread_sigmask(how, &set, &mut earlier);
        earlier
    }
}

/// A change to the signals that this thread receives, which is undone when it is dropped.
#[must_use]
pub(crate) struct Reception(libc::sigset_t);

impl Reception {
    /// Lets in the wake-up, and the signals by which native code faults and stops.
    pub(crate) fn for_guest() -> Self {
        Self(change_mask(
            libc::SIG_UNBLOCK,
            &[SIGURG, SIGSEGV, SIGBUS, SIGILL],
        ))
    }

    /// Puts off the signals that end the process. A thread that starts meanwhile never gets them.
    pub(crate) fn without_endings() -> Self {
        Self(change_mask(libc::SIG_BLOCK, &ENDINGS))
    }
}

impl Drop for Reception {
    fn drop(&mut self) {
        // SAFETY: the call only reads one `sigset_t`.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, ptr::null_mut()) };
    }
}

/// Prepares the process to be the `twinvm` command, whatever its parent has left blocked. A write
/// past `ulimit -f` then fails like any other, where it would kill the process.
pub fn prepare_process() {
    extern "C" fn nothing(_: c_int) {}
    // Unlike an ignored signal, a caught one is not passed on to child processes.
    catch_unless_ignored(libc::SIGXFSZ, nothing);
    change_mask(libc::SIG_UNBLOCK, &ENDINGS);
    // Shells inherit the mask, and some wait for this signal.
    change_mask(libc::SIG_UNBLOCK, &[SIGCHLD]);
}

/// Calls `hook`, inside a signal handler, at each Ctrl-C. The first hook wins.
pub(crate) fn on_interrupt(hook: fn()) {
    extern "C" fn interrupted(_: c_int) {
        call(&INTERRUPT_HOOK);
    }
    INTERRUPT_HOOK.get_or_init(|| hook);
    let earlier = action(SIGINT);
    let ours = interrupted as *const () as usize;
    if ![libc::SIG_DFL, libc::SIG_IGN, ours].contains(&earlier.sa_sigaction)
        && earlier.sa_flags & libc::SA_SIGINFO == 0
    {
        DISPLACED.store(earlier.sa_sigaction, Ordering::SeqCst);
    }
    catch_unless_ignored(SIGINT, interrupted);
}

/// Calls `hook` likewise when the process is told to end, or loses its terminal.
pub(crate) fn on_termination(hook: fn()) {
    extern "C" fn terminated(signal: c_int) {
        TERMINATION.store(signal, Ordering::SeqCst);
        call(&TERMINATION_HOOK);
        // The line editor goes back to its read unless its own handler has run.
        if let handler @ 1.. = DISPLACED.load(Ordering::SeqCst) {
            // SAFETY: it was installed as a handler of this signature, so may run at any time.
            unsafe { mem::transmute::<usize, extern "C" fn(c_int)>(handler)(SIGINT) };
        }
    }
    TERMINATION_HOOK.get_or_init(|| hook);
    catch_unless_ignored(SIGTERM, terminated);
    catch_unless_ignored(SIGHUP, terminated);
}

/// Says that the line editor is about to go. Its handler for signals would then abort the process.
pub fn forget_line_editor() {
    DISPLACED.store(0, Ordering::SeqCst);
}

/// Ends the process so that its parent can tell why. Safe to call from a signal handler.
pub(crate) fn end_process(reason: StopReason) -> ! {
    match reason {
        StopReason::Interrupt => die_by(SIGINT),
        StopReason::Terminate => die_by(TERMINATION.load(Ordering::SeqCst)),
        StopReason::Timeout if poll(libc::STDERR_FILENO, Readiness::Write, Duration::ZERO) => {
            exit_saying(TIMED_OUT_MESSAGE, TIMED_OUT)
        }
        StopReason::Timeout => exit_saying("", TIMED_OUT),
    }
}

/// Writes to standard error and ends the process, without allocating, locking or unwinding.
pub(crate) fn exit_saying(message: &str, status: u8) -> ! {
    // SAFETY: `write` reads as many bytes as it is told, which `message` has, and `_exit` has no
    // preconditions.
    unsafe {
        if !message.is_empty() {
            libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        }
        libc::_exit(status.into())
    }
}

/// Kills the process by a signal. A container's first process is immune, so it exits instead, with
/// the status that a shell would report.
fn die_by(signal: c_int) -> ! {
    // SAFETY: the default action runs no code of ours, and `raise` has no preconditions.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        change_mask(libc::SIG_UNBLOCK, &[signal]);
        libc::raise(signal);
    }
    exit_saying("", 128 + signal as u8)
}

/// Calls [`end_process`] after a while, whatever it is doing. Safe to call from a signal handler.
pub(crate) fn end_process_after(seconds: u32, reason: StopReason) {
    extern "C" fn overdue(_: c_int) {
        if let Some(reason) = StopReason::from_code(OVERDUE.load(Ordering::SeqCst)) {
            end_process(reason);
        }
    }
    OVERDUE.store(reason as u8, Ordering::SeqCst);
    catch(SIGALRM, overdue);
    // SAFETY: `alarm` has no preconditions.
    unsafe { libc::alarm(seconds) };
}

/// Takes back [`end_process_after`].
pub(crate) fn spare_process() {
    if OVERDUE.swap(0, Ordering::SeqCst) != 0 {
        // SAFETY: `alarm` has no preconditions.
        unsafe { libc::alarm(0) };
    }
}

/// Sets what a woken thread does, inside a signal handler. The first call wins.
pub fn set_wake_hook(hook: fn()) {
    WAKE_HOOK.get_or_init(|| hook);
}

/// The number by which [`wake`] reaches this thread, or 0 if it cannot.
#[cfg(target_os = "linux")]
pub(crate) fn this_thread() -> i32 {
    extern "C" fn woken(_: c_int) {
        call(&WAKE_HOOK);
    }
    static CATCH: std::sync::Once = std::sync::Once::new();
    CATCH.call_once(|| catch(SIGURG, woken));
    // SAFETY: `gettid` has no preconditions.
    unsafe { libc::gettid() }
}

/// Ends a thread's blocked call, and has it run the wake hook.
#[cfg(target_os = "linux")]
pub(crate) fn wake(thread: i32) {
    // SAFETY: the call takes no pointers. If the thread has gone it fails, and a thread that
    // has inherited the number runs the hook, which finds no request of its own.
    unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), thread, SIGURG) };
}

/// Only interpreters run here, and they poll.
#[cfg(not(target_os = "linux"))]
pub(crate) fn this_thread() -> i32 {
    0
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn wake(_: i32) {}
