//! Calls to the operating system that `std` lacks, behind names that do not assume Unix.

pub(crate) mod code;
pub(crate) mod descriptor;
pub(crate) mod file;
pub(crate) mod process;
pub(crate) mod signals;

use std::ffi::c_int;
use std::io;

/// The error behind a C function's negative result.
fn checked(result: c_int) -> io::Result<c_int> {
    if result < 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(result)
    }
}
