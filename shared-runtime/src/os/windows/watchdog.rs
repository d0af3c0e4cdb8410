//! Ends the blocked calls of guests that should stop.
//!
//! Pipes and consoles cannot be waited for with a time limit. So a thread simply blocks, and another
//! cancels its call if need be.

use std::io::{self, ErrorKind};
use std::os::windows::io::{AsRawHandle, BorrowedHandle, OwnedHandle};
use std::sync::{Arc, Condvar, Mutex, Once, PoisonError, mpsc};
use std::thread;
use std::time::Instant;

use windows_sys::Win32::System::IO::CancelSynchronousIo;
use windows_sys::Win32::System::Threading::GetCurrentThread;

use super::lock;
use crate::Stop;
use crate::os::stream::PATIENCE;

/// A call that may block.
struct Call {
    thread: Arc<OwnedHandle>,
    started: Instant,
    stop: Stop,
    is_unwanted: fn(&Stop) -> bool,
    is_cancelled: bool,
}

static CALLS: Mutex<Vec<Call>> = Mutex::new(Vec::new());
static CALLED: Condvar = Condvar::new();

thread_local! {
    static THIS_THREAD: Option<Arc<OwnedHandle>> = {
        // SAFETY: this handle always stands for the thread that uses it.
        let own = unsafe { BorrowedHandle::borrow_raw(GetCurrentThread()) };
        own.try_clone_to_owned().ok().map(Arc::new)
    };
}

/// Makes a call, which fails with `Interrupted` if it has taken a while and `is_unwanted`.
pub(super) fn watched<T>(
    stop: &Stop,
    is_unwanted: fn(&Stop) -> bool,
    call: impl FnOnce() -> io::Result<T>,
) -> io::Result<T> {
    static START: Once = Once::new();

    let Ok(Some(thread)) = THIS_THREAD.try_with(Clone::clone) else {
        return call();
    };
    START.call_once(start);
    lock(&CALLS).push(Call {
        thread: thread.clone(),
        started: Instant::now(),
        stop: stop.clone(),
        is_unwanted,
        is_cancelled: false,
    });
    CALLED.notify_one();
    let result = call();
    let is_own = |call: &mut Call| Arc::ptr_eq(&call.thread, &thread);
    let is_cancelled = lock(&CALLS)
        .extract_if(.., is_own)
        .any(|own| own.is_cancelled);
    result.map_err(|error| match is_cancelled {
        true => ErrorKind::Interrupted.into(),
        false => error,
    })
}

/// Waits for the thread, since Wine complains of one that is still starting when the process ends.
fn start() {
    let (starting, started) = mpsc::channel::<()>();
    let run = move || {
        drop(starting);
        watch();
    };
    thread::Builder::new().spawn(run).ok();
    started.recv().ok();
}

fn watch() {
    loop {
        thread::sleep(PATIENCE / 4);
        let calls = CALLED.wait_while(lock(&CALLS), |calls| calls.is_empty());
        for call in calls.unwrap_or_else(PoisonError::into_inner).iter_mut() {
            if call.started.elapsed() >= PATIENCE && (call.is_unwanted)(&call.stop) {
                call.is_cancelled = true;
                // SAFETY: the handle is open. While the list is locked, its thread cannot go on to
                // another call.
                unsafe { CancelSynchronousIo(call.thread.as_raw_handle()) };
            }
        }
    }
}
