//! Stopping a running guest from outside: timeouts and Ctrl-C.
//!
//! A request sets a flag, which interpreters poll, and then wakes the thread that runs the guest.
//! That ends a blocked read, and lets native code stop without ever polling.

use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU8, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{fmt, io, thread};

use crate::os::stopping::{self, Reception};

/// How long an [enforced](Stop::enforce) request waits for the guest to stop and flush its output.
const GRACE_SECONDS: u32 = 2;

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

impl StopReason {
    #[inline]
    pub(crate) fn from_code(code: u8) -> Option<Self> {
        match code {
            0 => None,
            code if code == StopReason::Timeout as u8 => Some(StopReason::Timeout),
            code if code == StopReason::Terminate as u8 => Some(StopReason::Terminate),
            _ => Some(StopReason::Interrupt),
        }
    }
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
    was_interrupted: AtomicBool,
    has_deadline: AtomicBool,
    is_enforced: AtomicBool,
}

/// A handle by which any thread, or a signal handler, stops one guest.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<State>);

impl Stop {
    /// The one that signals reach or, if there is none, one that nothing does.
    pub fn of_process() -> Self {
        SIGNALLED.get().cloned().unwrap_or_default()
    }

    /// Asks the guest to stop. The first reason stands. Safe to call from a signal handler.
    pub fn request(&self, reason: StopReason) {
        let requested = &self.0.requested;
        let first = requested.compare_exchange(0, reason as u8, Ordering::SeqCst, Ordering::SeqCst);
        if first.is_ok() && self.ends_process(reason) {
            stopping::end_process_after(GRACE_SECONDS, reason);
        }
        self.wake();
    }

    fn ends_process(&self, reason: StopReason) -> bool {
        reason == StopReason::Terminate || self.0.is_enforced.load(Ordering::SeqCst)
    }

    /// Makes a request end the whole process, unless it is [acknowledged](Self::acknowledge)
    /// soon. That is the only way out of what never looks for one, such as a guest's C function.
    pub fn enforce(&self) {
        self.0.is_enforced.store(true, Ordering::SeqCst);
    }

    /// Says that the guest has stopped, so that there is nothing to enforce.
    pub fn acknowledge(&self) {
        stopping::spare_process();
    }

    fn wake(&self) {
        match self.0.runner.load(Ordering::SeqCst) {
            0 => {}
            runner => stopping::wake(runner),
        }
    }

    /// Fails if the guest should stop.
    #[inline]
    pub fn check(&self) -> Result<(), StopReason> {
        StopReason::from_code(self.0.requested.load(Ordering::SeqCst)).map_or(Ok(()), Err)
    }

    /// Forgets a request, so that a debugger can go on, unless it is to terminate.
    pub fn clear(&self) {
        if self.check() != Err(StopReason::Terminate) {
            self.0.requested.store(0, Ordering::SeqCst);
        }
    }

    /// Names this thread as the one to wake, whatever its signal mask, until the result is dropped.
    /// Call [`check`](Self::check) afterwards to see a request that came earlier.
    pub fn attend(&self) -> Attendance {
        let earlier = self
            .0
            .runner
            .swap(stopping::this_thread(), Ordering::SeqCst);
        Attendance {
            stop: self.clone(),
            earlier,
            _reception: Reception::for_guest(),
        }
    }

    /// Requests a stop after `limit`, unless the result is dropped first.
    pub fn after(&self, limit: Duration) -> io::Result<Deadline> {
        /// A wake-up that lands just before a blocking call is lost, so it is repeated.
        const REPEAT: Duration = Duration::from_millis(50);

        let (cancel, cancelled) = mpsc::channel();
        let stop = self.clone();
        self.expect_deadline();
        let _inherited_by_thread = Reception::without_endings();
        thread::Builder::new().spawn(move || {
            let mut wait = limit;
            while cancelled.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                stop.request(StopReason::Timeout);
                wait = REPEAT;
            }
        })?;
        Ok(Deadline { _cancel: cancel })
    }

    /// Says that the run has a time limit, so that its shell commands are kept within reach.
    pub fn expect_deadline(&self) {
        self.0.has_deadline.store(true, Ordering::SeqCst);
    }

    pub(crate) fn has_deadline(&self) -> bool {
        self.0.has_deadline.load(Ordering::SeqCst)
    }

    /// Makes signals stop this guest, for the rest of the process, where they would end it with
    /// the guest's output still in its buffers. The first call wins.
    ///
    /// A request to terminate is always [enforced](Self::enforce), and Ctrl-C if others are.
    /// [`conclude_process`] then ends the process.
    pub fn on_signals(&self) {
        SIGNALLED.get_or_init(|| self.clone());
        stopping::on_interrupt(|| SIGNALLED.get().map_or((), Stop::interrupt));
        stopping::on_termination(|| {
            if let Some(stop) = SIGNALLED.get() {
                stop.request(StopReason::Terminate);
            }
        });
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

    /// Whether a wait for input should be given up.
    pub(crate) fn ends_reading(&self) -> bool {
        self.check().is_err() || self.interrupt_pending()
    }

    /// For a guest that ends because it could not handle an interrupt: if Ctrl-C caused that,
    /// it now stops the guest after all.
    pub fn give_back_interrupt(&self) -> Result<(), StopReason> {
        if self.0.was_interrupted.load(Ordering::SeqCst) {
            self.request(StopReason::Interrupt);
        }
        self.check()
    }

    /// Acts as Ctrl-C does.
    pub fn interrupt(&self) {
        let state = &self.0;
        state.was_interrupted.store(true, Ordering::SeqCst);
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
    _reception: Reception,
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

static SIGNALLED: OnceLock<Stop> = OnceLock::new();

/// The command's last act. If a signal stopped its guest, the process now dies by that signal:
/// a shell takes an exit, with any status, to mean that its script should go on.
pub fn conclude_process() {
    let stop = Stop::of_process();
    stop.acknowledge();
    if let Err(reason @ (StopReason::Interrupt | StopReason::Terminate)) = stop.check()
        && stop.ends_process(reason)
    {
        stopping::end_process(reason);
    }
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
