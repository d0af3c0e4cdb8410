//! The descriptor operations that `std` lacks.

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, RawFd};
use std::time::Duration;

#[derive(Clone, Copy)]
pub(super) enum Readiness {
    Read,
    Write,
}

/// Waits until the operation would not block. A signal or the time limit gives false.
pub(super) fn ready(file: &impl AsFd, readiness: Readiness, limit: Duration) -> bool {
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
pub(super) fn inherited(descriptor: RawFd) -> io::Result<File> {
    // SAFETY: this request takes no pointer, and fails on a number that is not open.
    let flags = unsafe { libc::fcntl(descriptor, libc::F_GETFD) };
    if flags < 0 || flags & libc::FD_CLOEXEC != 0 {
        return Err(io::Error::from_raw_os_error(libc::EBADF));
    }
    // SAFETY: as above.
    let duplicate = unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 0) };
    if duplicate < 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the descriptor must be open and have no other owner, and it has just been created.
    Ok(unsafe { File::from_raw_fd(duplicate) })
}

/// While this lives, a terminal neither echoes nor waits for whole lines.
#[derive(Debug)]
pub(super) struct RawMode {
    terminal: File,
    saved: Box<libc::termios>,
}

impl RawMode {
    /// Gives `None` for anything but a terminal.
    pub(super) fn enter(terminal: &File) -> Option<Self> {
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

/// Makes a write past `ulimit -f` fail like any other, where it would kill the process.
pub fn survive_file_size_limit() {
    extern "C" fn nothing(_: libc::c_int) {}
    // SAFETY: a handler must be async-signal-safe, and this one does nothing. Unlike an ignored
    // signal, it is not passed on to child processes.
    unsafe { libc::signal(libc::SIGXFSZ, nothing as *const () as libc::sighandler_t) };
}
