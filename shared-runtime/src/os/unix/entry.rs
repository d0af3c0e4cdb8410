//! What the command needs before it starts.

use std::ffi::{CStr, OsString, c_char, c_int};
use std::process;

use super::string_from;
pub(super) use crate::os::entry::is_near_exit;

/// Readies the process, and gives its command line.
///
/// # Safety
///
/// `words` must lead to `count` C strings.
pub(crate) unsafe fn start(count: c_int, words: *const *const c_char) -> Vec<OsString> {
    open_standard_streams();
    // A write to a closed pipe is then an error like any other.
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    // SAFETY: the caller vouches for each of these strings.
    let word = |index| string_from(unsafe { CStr::from_ptr(*words.add(index)) }.to_bytes());
    (0..count as usize).map(word).collect()
}

/// Keeps a file that is opened later from being taken for a standard stream that is closed.
fn open_standard_streams() {
    for stream in [libc::STDIN_FILENO, libc::STDOUT_FILENO, libc::STDERR_FILENO] {
        // SAFETY: the first call takes no pointer, and the second reads a C string. It returns the
        // lowest free descriptor, which is this one.
        let is_open = unsafe {
            libc::fcntl(stream, libc::F_GETFD) >= 0
                || libc::open(c"/dev/null".as_ptr(), libc::O_RDWR) >= 0
        };
        if !is_open {
            process::abort();
        }
    }
}
