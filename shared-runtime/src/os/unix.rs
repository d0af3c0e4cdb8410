//! The port to Linux, macOS and other kinds of Unix.

pub(super) mod clock;
pub(super) mod entry;
pub(super) mod executable;
pub(super) mod file;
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
use std::path::Path;

/// The C library's functions.
pub(super) mod maths {
    macro_rules! from_std {
        ($($name:ident($($argument:ident),+) = $method:ident;)+) => {$(
            #[inline]
            pub fn $name($($argument: f64),+) -> f64 {
                f64::$method($($argument),+)
            }
        )+};
    }

    from_std! {
        sin(x) = sin; cos(x) = cos; tan(x) = tan;
        asin(x) = asin; acos(x) = acos; atan(x) = atan; atan2(y, x) = atan2;
        sinh(x) = sinh; cosh(x) = cosh; tanh(x) = tanh;
        exp(x) = exp; ln(x) = ln; log10(x) = log10; pow(x, y) = powf; hypot(x, y) = hypot;
    }
}

/// What separates the directories of a search path.
pub const LIST_SEPARATOR: u8 = b':';
/// The path of a file that is always empty, and discards what is written to it.
const NULL_DEVICE: &str = "/dev/null";

/// The command, argument or variable's name that a guest means by these bytes.
pub fn string_from(bytes: &[u8]) -> OsString {
    OsString::from_vec(bytes.to_vec())
}

/// Other words for an error than the host's own, which are the usual ones here.
pub(crate) fn usual_words(_: &io::Error) -> Option<&'static str> {
    None
}

/// # Safety
///
/// As for [`Library::open`](super::Library::open).
pub(super) unsafe fn load_library(path: &Path) -> Result<libloading::Library, String> {
    // SAFETY: the caller has the same obligation.
    unsafe { libloading::Library::new(path) }.map_err(|error| error.to_string())
}

/// The error behind a C function's negative result.
fn checked(result: c_int) -> io::Result<c_int> {
    if result < 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(result)
    }
}
