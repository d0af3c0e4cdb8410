//! Where the command starts and ends.
//!
//! On Linux, Rust's own start-up reads the process's whole memory map, only to word the report of a
//! stack overflow. That is a tenth of a short run, so this does the rest of its work without it.

use std::ffi::{OsString, c_char, c_int};
use std::panic;
use std::process::{self, ExitCode};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::port;

/// Whether the process ends with the command, as it need not if a library's user runs that.
static IS_WHOLE_PROCESS: AtomicBool = AtomicBool::new(false);
static IS_NEAR_EXIT: AtomicBool = AtomicBool::new(false);

/// Says that the command has come to its last guest. If the process ends with it, pages are from
/// now on left for that to free, which is faster.
pub fn expect_exit() {
    IS_NEAR_EXIT.store(IS_WHOLE_PROCESS.load(Relaxed), Relaxed);
}

pub(super) fn is_near_exit() -> bool {
    IS_NEAR_EXIT.load(Relaxed)
}

/// Makes a `fn(Vec<OsString>) -> ExitCode` the start of a program that has `#![no_main]`.
#[macro_export]
macro_rules! entry_point {
    ($command:path) => {
        #[unsafe(no_mangle)]
        extern "C" fn main(
            count: ::std::ffi::c_int,
            words: *const *const ::std::ffi::c_char,
        ) -> ::std::ffi::c_int {
            // SAFETY: C passes its `main` that many strings.
            unsafe { $crate::os::enter(count, words, $command) }
        }
    };
}

/// Runs a command with C's arguments, and ends the process with its status.
///
/// # Safety
///
/// `words` must lead to `count` C strings.
#[doc(hidden)]
pub unsafe fn enter(
    count: c_int,
    words: *const *const c_char,
    command: fn(Vec<OsString>) -> ExitCode,
) -> ! {
    const PANICKED: u8 = 101;

    IS_WHOLE_PROCESS.store(true, Relaxed);
    // SAFETY: the caller has the same obligation.
    let args = unsafe { port::entry::start(count, words) };

    let status = panic::catch_unwind(|| command(args)).ok();
    // An `ExitCode` tells its number only by comparison.
    let number = (0..=u8::MAX).find(|&number| status == Some(number.into()));
    process::exit(number.unwrap_or(PANICKED).into())
}
