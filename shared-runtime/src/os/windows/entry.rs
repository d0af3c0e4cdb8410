//! What the command needs before it starts.

use std::ffi::{OsString, c_char, c_int};

/// The command line. C's own copy has lost whatever the user's code page cannot spell.
///
/// # Safety
///
/// There is nothing to uphold on this host.
pub(crate) unsafe fn start(_: c_int, _: *const *const c_char) -> Vec<OsString> {
    std::env::args_os().collect()
}
