//! Stopping a running guest from outside: timeouts and Ctrl-C.
//!
//! A request sets a flag, which interpreters poll, and then wakes the thread that runs the guest
//! with a signal. That ends a blocked read, and lets native code stop without ever polling.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU8, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{io, thread};

/// Why a guest was asked to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum StopReason {
    /// Its time ran out.
    Timeout = 1,
    /// The user pressed Ctrl-C.
    Interrupt = 2,
    /// The process was told to end, or lost its terminal.
    Terminate = 3,
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            StopReason::Timeout => "the time limit was reached",
            StopReason::Interrupt => "interrupted",
            StopReason::Terminate => "terminated",
        })
    }
}

#[derive(Debug, Default)]
struct State {
    /// A `StopReason`, or 0.
    requested: AtomicU8,
    /// The thread that runs the guest, or 0.
    runner: AtomicI32,
    guest_takes_interrupts: AtomicBool,
    interrupt_pending: AtomicBool,
}

/// A handle by which any thread, or a signal handler, stops one guest.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<State>);

impl Stop {
    /// Asks the guest to stop. Safe to call from a signal handler.
    pub fn request(&self, reason: StopReason) {
        self.0.requested.store(reason as u8, Ordering::SeqCst);
        self.wake();
    }

    fn wake(&self) {
        match self.0.runner.load(Ordering::SeqCst) {
            0 => {}
            runner => host::wake(runner),
        }
    }

    /// Fails if the guest should stop.
    #[inline]
    pub fn check(&self) -> Result<(), StopReason> {
        match self.0.requested.load(Ordering::SeqCst) {
            0 => Ok(()),
            code if code == StopReason::Timeout as u8 => Err(StopReason::Timeout),
            code if code == StopReason::Terminate as u8 => Err(StopReason::Terminate),
            _ => Err(StopReason::Interrupt),
        }
    }

    /// Forgets a request, so that a debugger can go on.
    pub fn clear(&self) {
        self.0.requested.store(0, Ordering::SeqCst);
    }

    /// Names this thread as the one to wake, until the result is dropped.
    /// Call [`check`](Self::check) afterwards to see a request that came earlier.
    pub fn attend(&self) -> Attendance {
        let earlier = self.0.runner.swap(host::this_thread(), Ordering::SeqCst);
        Attendance {
            stop: self.clone(),
            earlier,
        }
    }

    /// Requests a stop after `limit`, unless the result is dropped first.
    pub fn after(&self, limit: Duration) -> io::Result<Deadline> {
        /// A wake-up that lands just before a blocking call is lost, so it is repeated.
        const REPEAT: Duration = Duration::from_millis(50);

        let (cancel, cancelled) = mpsc::channel();
        let stop = self.clone();
        thread::Builder::new().spawn(move || {
            let mut wait = limit;
            while cancelled.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                stop.request(StopReason::Timeout);
                wait = REPEAT;
            }
        })?;
        Ok(Deadline { _cancel: cancel })
    }

    /// Makes Ctrl-C stop this guest, for the rest of the process. The first call wins.
    pub fn on_ctrl_c(&self) {
        if CTRL_C.set(self.clone()).is_ok() {
            host::catch_ctrl_c();
        }
    }

    /// As [`on_ctrl_c`](Self::on_ctrl_c), and also for the signals that would otherwise end the
    /// process with the guest's output still in its buffers.
    pub fn on_signals(&self) {
        self.on_ctrl_c();
        host::catch_termination();
    }

    /// Chooses whether Ctrl-C goes to the guest, through [`take_interrupt`](Self::take_interrupt).
    /// A second Ctrl-C before it has taken the first still stops it.
    pub fn give_interrupts_to_guest(&self, give: bool) {
        self.0.guest_takes_interrupts.store(give, Ordering::SeqCst);
    }

    /// Whether there has been a Ctrl-C for the guest since the last call.
    #[inline]
    pub fn take_interrupt(&self) -> bool {
        let pending = &self.0.interrupt_pending;
        pending.load(Ordering::Relaxed) && pending.swap(false, Ordering::SeqCst)
    }

    /// Whether a Ctrl-C is waiting for the guest to take it.
    #[inline]
    pub fn interrupt_pending(&self) -> bool {
        self.0.interrupt_pending.load(Ordering::Relaxed)
    }

    /// Acts as Ctrl-C does.
    pub fn interrupt(&self) {
        let state = &self.0;
        if !state.guest_takes_interrupts.load(Ordering::SeqCst)
            || state.interrupt_pending.swap(true, Ordering::SeqCst)
        {
            self.request(StopReason::Interrupt);
        } else {
            self.wake();
        }
    }
}

/// While this lives, a stop request wakes the thread that made it.
#[must_use]
pub struct Attendance {
    stop: Stop,
    earlier: i32,
}

impl Drop for Attendance {
    fn drop(&mut self) {
        self.stop.0.runner.store(self.earlier, Ordering::SeqCst);
    }
}

/// While this lives, a time limit is running.
#[must_use]
pub struct Deadline {
    _cancel: mpsc::Sender<()>,
}

static CTRL_C: OnceLock<Stop> = OnceLock::new();
static WAKE_HOOK: OnceLock<fn()> = OnceLock::new();

/// Sets what a woken thread does, inside a signal handler. The first call wins.
pub fn set_wake_hook(hook: fn()) {
    WAKE_HOOK.get_or_init(|| hook);
}

#[cfg(unix)]
mod host {
    use std::ffi::c_int;
    use std::{mem, ptr};

    /// Installs a handler without `SA_RESTART`, so that the signal ends a blocked call.
    fn catch(signal: c_int, handler: extern "C" fn(c_int)) {
        // SAFETY: zero is valid for every field of `sigaction`. A handler must be async-signal-safe,
        // and those in this module use only atomics, system calls and the wake hook.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = handler as usize;
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(signal, &action, ptr::null_mut());
        }
    }

    pub(super) fn catch_ctrl_c() {
        extern "C" fn interrupted(_: c_int) {
            if let Some(stop) = super::CTRL_C.get() {
                stop.interrupt();
            }
        }
        catch(libc::SIGINT, interrupted);
    }

    pub(super) fn catch_termination() {
        /// If the output cannot be flushed in this time, the alarm ends the process.
        const GRACE_SECONDS: u32 = 2;

        extern "C" fn terminated(_: c_int) {
            // SAFETY: `alarm` has no preconditions, and may be called in a handler.
            unsafe { libc::alarm(GRACE_SECONDS) };
            if let Some(stop) = super::CTRL_C.get() {
                stop.request(super::StopReason::Terminate);
            }
        }
        for signal in [libc::SIGTERM, libc::SIGHUP] {
            // SAFETY: ignoring a signal runs no code.
            let earlier = unsafe { libc::signal(signal, libc::SIG_IGN) };
            // Under `nohup` the signal stays ignored.
            if earlier != libc::SIG_IGN {
                catch(signal, terminated);
            }
        }
    }

    #[cfg(target_os = "linux")]
    pub(super) fn this_thread() -> i32 {
        extern "C" fn woken(_: c_int) {
            if let Some(hook) = super::WAKE_HOOK.get() {
                hook();
            }
        }
        static CATCH: std::sync::Once = std::sync::Once::new();
        CATCH.call_once(|| catch(libc::SIGURG, woken));
        // SAFETY: `gettid` has no preconditions.
        unsafe { libc::gettid() }
    }

    #[cfg(target_os = "linux")]
    pub(super) fn wake(thread: i32) {
        // SAFETY: the call takes no pointers. If the thread has gone it fails, and a thread that
        // has inherited the number runs the hook, which finds no request of its own.
        unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), thread, libc::SIGURG) };
    }

    /// Only interpreters run here, and they poll.
    #[cfg(not(target_os = "linux"))]
    pub(super) fn this_thread() -> i32 {
        0
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) fn wake(_: i32) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deadline_requests_a_stop() {
        let stop = Stop::default();
        let _deadline = stop.after(Duration::from_millis(1)).unwrap();
        while stop.check().is_ok() {
            thread::yield_now();
        }
        assert_eq!(stop.check(), Err(StopReason::Timeout));
    }

    #[test]
    fn a_guest_that_ignores_one_interrupt_is_stopped_by_the_next() {
        let stop = Stop::default();
        stop.give_interrupts_to_guest(true);
        stop.interrupt();
        assert!(stop.take_interrupt());
        stop.interrupt();
        assert_eq!(stop.check(), Ok(()));
        stop.interrupt();
        assert_eq!(stop.check(), Err(StopReason::Interrupt));
    }
}
