//! The port to Linux, macOS and other kinds of Unix.

pub(super) mod clock;
pub(super) mod entry;
pub(super) mod executable;
pub(super) mod file;
pub(super) mod library;
pub(super) mod pages;
pub(super) mod process;
pub(super) mod signals;
pub(super) mod stream;
#[cfg(test)]
mod tests;
pub(super) mod trust;

use std::ffi::{OsString, c_int};
use std::io;
use std::os::unix::ffi::OsStringExt;

/// What separates the directories of a search path.
pub const LIST_SEPARATOR: u8 = b':';
/// The path of a file that is always empty, and discards what is written to it.
pub const NULL_DEVICE: &str = "/dev/null";

/// The command, argument or variable's name that a guest means by these bytes.
pub fn string_from(bytes: &[u8]) -> OsString {
    OsString::from_vec(bytes.to_vec())
}

/// The error behind a C function's negative result.
fn checked(result: c_int) -> io::Result<c_int> {
    if result < 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(result)
    }
}
