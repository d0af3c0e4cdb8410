//! Open files, pipes and terminals, all of which are descriptors here.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, IntoRawFd, OwnedFd, RawFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use super::checked;
use crate::os::stream::{PATIENCE, standard_named};
use crate::paths::links;
use crate::{FileId, Stop};

/// How many bytes a pipe that is [`ready`] accepts without blocking: POSIX's least `PIPE_BUF`.
const ATOMIC_WRITE: usize = 512;

#[derive(Clone, Copy)]
pub(super) enum Readiness {
    Read,
    Write,
}

/// A duplicate of one of the standard streams, which bypasses the buffers of `std::io`.
pub(crate) fn standard(file: FileId) -> io::Result<File> {
    let duplicate = match file {
        FileId::STDIN => io::stdin().as_fd().try_clone_to_owned(),
        FileId::STDOUT => io::stdout().as_fd().try_clone_to_owned(),
        _ => io::stderr().as_fd().try_clone_to_owned(),
    };
    duplicate.map(File::from)
}

/// Takes standard input and output for the caller alone. For everything else, a guest's C
/// functions included, input is then empty and output goes to standard error.
pub fn reserve_standard_streams() -> io::Result<(File, File)> {
    let reserved = (standard(FileId::STDIN)?, standard(FileId::STDOUT)?);
    let null = File::options()
        .read(true)
        .write(true)
        .open(super::NULL_DEVICE)?;
    let aside = standard(FileId::STDERR).or_else(|_| null.try_clone())?;
    for (file, number) in [(null, libc::STDIN_FILENO), (aside, libc::STDOUT_FILENO)] {
        // SAFETY: no pointer is passed, and the number stays open for whoever borrows it.
        checked(unsafe { libc::dup2(file.as_raw_fd(), number) })?;
    }
    Ok(reserved)
}

/// The reading and the writing end of a new pipe.
pub(crate) fn pipe() -> io::Result<(File, File)> {
    let (reader, writer) = io::pipe()?;
    Ok((OwnedFd::from(reader).into(), OwnedFd::from(writer).into()))
}

/// Opens a file without waiting. Gives `None` for a named pipe that has no reader yet.
pub(crate) fn try_open(path: &Path, mut options: OpenOptions) -> io::Result<Option<File>> {
    let is_fifo = fs::metadata(path).is_ok_and(|found| found.file_type().is_fifo());
    if is_fifo {
        options.custom_flags(libc::O_NONBLOCK);
    }
    match options.open(path) {
        Err(error) if is_fifo && error.raw_os_error() == Some(libc::ENXIO) => Ok(None),
        result => result.map(Some),
    }
}

/// Whether a file may have offsets.
pub(crate) fn can_seek(file: &File) -> bool {
    !file.is_terminal()
}

/// Whether a read would not block.
pub(crate) fn has_input(file: &File) -> bool {
    ready(file, Readiness::Read, Duration::ZERO)
}

/// Writes what a [`pipe`] takes at once, or fails with `WouldBlock`.
pub(crate) fn offer(mut pipe: &File, bytes: &[u8]) -> io::Result<usize> {
    match ready(pipe, Readiness::Write, Duration::ZERO) {
        true => pipe.write(&bytes[..bytes.len().min(ATOMIC_WRITE)]),
        false => Err(ErrorKind::WouldBlock.into()),
    }
}

/// Waits for input from a pipe or a device. A stop request or an interrupt gives `Interrupted`.
pub(crate) fn read(mut file: &File, into: &mut [u8], stop: &Stop) -> io::Result<usize> {
    loop {
        if ready(file, Readiness::Read, PATIENCE) {
            match file.read(into) {
                Err(error) if is_transient(&error) => {}
                result => return result,
            }
        } else if let Err(error) = file.read(&mut [])
            && !is_transient(&error)
        {
            // The writing end of a pipe never becomes ready, but refuses even an empty read.
            return Err(error);
        }
        if stop.ends_reading() {
            return Err(ErrorKind::Interrupted.into());
        }
    }
}

/// Writes to a pipe or a device. After a stop request, a reader that does not keep up gives
/// `Interrupted`.
pub(crate) fn write(mut file: &File, mut bytes: &[u8], stop: &Stop) -> io::Result<usize> {
    loop {
        if stop.check().is_err() {
            if !ready(file, Readiness::Write, PATIENCE) {
                return Err(ErrorKind::Interrupted.into());
            }
            bytes = &bytes[..bytes.len().min(ATOMIC_WRITE)];
        }
        match file.write(bytes) {
            Err(error) if is_transient(&error) => {}
            result => return result,
        }
        ready(file, Readiness::Write, PATIENCE);
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock)
}

/// Waits until the operation would not block. A signal or the time limit gives false.
fn ready(file: &File, readiness: Readiness, limit: Duration) -> bool {
    poll(file.as_raw_fd(), readiness, limit)
}

/// Safe to call from a signal handler.
pub(super) fn poll(descriptor: RawFd, readiness: Readiness, limit: Duration) -> bool {
    let events = match readiness {
        Readiness::Read => libc::POLLIN,
        Readiness::Write => libc::POLLOUT,
    };
    let mut request = libc::pollfd {
        fd: descriptor,
        events,
        revents: 0,
    };
    // SAFETY: `poll` needs as many valid entries as it is told of, and `request` is one.
    unsafe { libc::poll(&mut request, 1, limit.as_millis() as libc::c_int) > 0 }
}

/// A duplicate of the file that the parent process left open under this number.
///
/// twinvm's own descriptors are all close-on-exec, which an inherited one cannot be, so a guest
/// cannot reach them by guessing numbers.
pub(crate) fn inherited(number: i32) -> io::Result<File> {
    // SAFETY: this request takes no pointer, and fails on a number that is not open.
    let flags = unsafe { libc::fcntl(number, libc::F_GETFD) };
    if flags < 0 || flags & libc::FD_CLOEXEC != 0 {
        return Err(io::Error::from_raw_os_error(libc::EBADF));
    }
    // SAFETY: as above.
    let duplicate = checked(unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0) })?;
    // SAFETY: the descriptor must be open and have no other owner, and it has just been created.
    Ok(unsafe { File::from_raw_fd(duplicate) })
}

/// A duplicate of the inherited file that a path stands for, if it stands for one. Opening the path
/// afresh would lose the file's position, and could empty a file that is being appended to.
pub(crate) fn inherited_behind(path: &Path) -> Option<File> {
    inherited(links(path).find_map(|link| named_by(&link))?).ok()
}

/// The standard stream that a path such as `/dev/stdout` or `/dev/fd/1` stands for.
pub(crate) fn standard_behind(path: &Path) -> Option<FileId> {
    standard_named(path).or_else(|| FileId::standard(links(path).find_map(|link| named_by(&link))?))
}

/// The number of the descriptor that a path such as `/dev/fd/3` names.
fn named_by(path: &Path) -> Option<RawFd> {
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
/// only now that the disk is full, and reports that when any duplicate of the file is first closed.
pub(crate) fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor must have no other owner, and `into_raw_fd` has given it up.
    match checked(unsafe { libc::close(file.into_raw_fd()) }) {
        Err(error) if error.kind() != ErrorKind::Interrupted => Err(error),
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
