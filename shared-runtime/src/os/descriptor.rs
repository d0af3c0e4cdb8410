//! The descriptor operations that `std` lacks.

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, IntoRawFd, RawFd};
use std::path::Path;
use std::time::Duration;

use super::checked;

/// Standard error, for a signal handler, which must keep away from `std::io`'s locks.
// SAFETY: the descriptor must stay open, and Rust's runtime sees to that for the standard three.
pub(super) const STANDARD_ERROR: BorrowedFd =
    unsafe { BorrowedFd::borrow_raw(libc::STDERR_FILENO) };

#[derive(Clone, Copy)]
pub(crate) enum Readiness {
    Read,
    Write,
}

/// Waits until the operation would not block. A signal or the time limit gives false.
pub(crate) fn ready(file: &impl AsFd, readiness: Readiness, limit: Duration) -> bool {
    let events = match readiness {
        Readiness::Read => libc::POLLIN,
        Readiness::Write => libc::POLLOUT,
    };
    let mut request = libc::pollfd {
        fd: file.as_fd().as_raw_fd(),
        events,
        revents: 0,
    };
    // SAFETY: `poll` needs as many valid entries as it is told of, and `request` is one.
    unsafe { libc::poll(&mut request, 1, limit.as_millis() as libc::c_int) > 0 }
}

/// A duplicate of a descriptor that came from the parent process.
///
/// The host's own descriptors are all close-on-exec, which an inherited one cannot be, so a guest
/// cannot reach them by guessing numbers.
pub(crate) fn inherited(descriptor: RawFd) -> io::Result<File> {
    // SAFETY: this request takes no pointer, and fails on a number that is not open.
    let flags = unsafe { libc::fcntl(descriptor, libc::F_GETFD) };
    if flags < 0 || flags & libc::FD_CLOEXEC != 0 {
        return Err(io::Error::from_raw_os_error(libc::EBADF));
    }
    // SAFETY: as above.
    let duplicate = checked(unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 0) })?;
    // SAFETY: the descriptor must be open and have no other owner, and it has just been created.
    Ok(unsafe { File::from_raw_fd(duplicate) })
}

/// The number of the descriptor that a path such as `/dev/fd/3` names.
pub(crate) fn named_by(path: &Path) -> Option<RawFd> {
    const DIRECTORIES: [&str; 3] = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];

    let number = path.file_name()?.to_str()?.parse().ok()?;
    let directory = path.parent()?.canonicalize().ok()?;
    let is_it = |known| {
        Path::new(known)
            .canonicalize()
            .is_ok_and(|it| it == directory)
    };
    DIRECTORIES.into_iter().any(is_it).then_some(number)
}

/// Closes a file and reports failure, which dropping it does not. A network file system may find
/// only now that the disk is full. It says so to whichever duplicate is closed first.
pub(crate) fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor must have no other owner, and `into_raw_fd` has given it up.
    match checked(unsafe { libc::close(file.into_raw_fd()) }) {
        Err(error) if error.kind() != io::ErrorKind::Interrupted => Err(error),
        _ => Ok(()),
    }
}

/// While this lives, a terminal neither echoes nor waits for whole lines.
#[derive(Debug)]
pub(crate) struct RawMode {
    terminal: File,
    saved: Box<libc::termios>,
}

impl RawMode {
    /// Gives `None` for anything but a terminal.
    pub(crate) fn enter(terminal: &File) -> Option<Self> {
        let mut saved = MaybeUninit::uninit();
        // SAFETY: the call needs room for one `termios`, and has filled it if it returns zero.
        let saved = unsafe {
            (libc::tcgetattr(terminal.as_raw_fd(), saved.as_mut_ptr()) == 0)
                .then(|| saved.assume_init())?
        };
        let mode = Self {
            terminal: terminal.try_clone().ok()?,
            saved: Box::new(saved),
        };
        let mut raw = saved;
        raw.c_lflag &= !(libc::ICANON | libc::ECHO);
        raw.c_cc[libc::VMIN] = 1;
        raw.c_cc[libc::VTIME] = 0;
        mode.apply(&raw);
        Some(mode)
    }

    fn apply(&self, settings: &libc::termios) {
        // SAFETY: the call only reads one `termios`, which the reference provides.
        unsafe { libc::tcsetattr(self.terminal.as_raw_fd(), libc::TCSANOW, settings) };
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        self.apply(&self.saved);
    }
}
