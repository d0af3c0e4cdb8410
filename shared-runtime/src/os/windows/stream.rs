//! Open files, pipes and the console, all of which are handles here.

use std::ffi::{c_char, c_int};
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::windows::io::{AsHandle, AsRawHandle, FromRawHandle, IntoRawHandle};
use std::path::{self, Component, Path, Prefix};
use std::ptr::{null, null_mut};
use std::thread;

use windows_sys::Win32::Foundation::{CloseHandle, ERROR_PIPE_BUSY};
use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_PIPE, GetFileType};
use windows_sys::Win32::System::Console::{STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, SetStdHandle};
use windows_sys::Win32::System::Pipes::{
    CreatePipe, PIPE_NOWAIT, PeekNamedPipe, SetNamedPipeHandleState,
};

pub(crate) use super::console::RawMode;
use super::console::{self, is_console};
use super::watchdog::watched;
use super::{NULL_DEVICE, checked, has_code};
use crate::os::stream::{PATIENCE, standard_named};
use crate::{FileId, Stop};

// The C library's own descriptors, which a guest's C functions use.
unsafe extern "C" {
    fn _open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn _dup2(from: c_int, to: c_int) -> c_int;
}

/// The most bytes in one write to a pipe. If a write is cancelled, nobody tells how much of it has
/// been read, and readers take this much at once.
const PIPE_WRITE: usize = 4096;

/// What a path names if that is not on a disk. Unix's usual names work too, as guests have them.
pub(super) enum Device {
    Standard(FileId),
    Console,
    Null,
    /// A named pipe or a port.
    Other,
}

impl Device {
    pub(super) fn named(path: &Path) -> Option<Self> {
        let by_name = |name: &str| match &*name.to_ascii_uppercase() {
            "CON" | "CONIN$" | "CONOUT$" | "/DEV/TTY" => Some(Self::Console),
            "NUL" | "/DEV/NULL" => Some(Self::Null),
            _ => None,
        };
        let standard = standard_named(path).map(Self::Standard);
        standard.or_else(|| by_name(path.to_str()?)).or_else(|| {
            // The host knows which names it reserves, and spells those as `\\.\NAME`.
            let whole = path::absolute(path).ok()?;
            let Component::Prefix(prefix) = whole.components().next()? else {
                return None;
            };
            let Prefix::DeviceNS(name) = prefix.kind() else {
                return None;
            };
            let name = name.to_str().filter(|name| !name.ends_with(':'))?;
            by_name(name).or(Some(Self::Other))
        })
    }
}

fn null_device() -> io::Result<File> {
    File::options().read(true).write(true).open(NULL_DEVICE)
}

/// A duplicate of one of the standard streams, which bypasses the buffers of `std::io`. One that
/// the process lacks is the null device.
pub(crate) fn standard(file: FileId) -> io::Result<File> {
    let duplicate = match file {
        FileId::STDIN => io::stdin().as_handle().try_clone_to_owned(),
        FileId::STDOUT => io::stdout().as_handle().try_clone_to_owned(),
        _ => io::stderr().as_handle().try_clone_to_owned(),
    };
    let duplicate = duplicate.ok().filter(|it| !it.as_raw_handle().is_null());
    duplicate.map_or_else(null_device, |handle| Ok(handle.into()))
}

/// Takes standard input and output for the caller alone. For everything else, a guest's C
/// functions included, input is then empty and output goes to standard error.
pub fn reserve_standard_streams() -> io::Result<(File, File)> {
    const READ_ONLY: c_int = 0;

    let reserved = (standard(FileId::STDIN)?, standard(FileId::STDOUT)?);
    let (empty, aside) = (null_device()?, standard(FileId::STDERR)?);
    // SAFETY: `_open` reads a C string, and the other calls take no pointer. The standard streams
    // stay open for whoever borrows them.
    unsafe {
        if let empty @ 0.. = _open(c"NUL".as_ptr(), READ_ONLY) {
            _dup2(empty, 0);
        }
        _dup2(2, 1);
        checked(SetStdHandle(STD_INPUT_HANDLE, empty.into_raw_handle()))?;
        checked(SetStdHandle(STD_OUTPUT_HANDLE, aside.into_raw_handle()))?;
    }
    Ok(reserved)
}

/// The reading and the writing end of a new pipe, which holds as much as one on Linux.
pub(crate) fn pipe() -> io::Result<(File, File)> {
    let (mut reader, mut writer) = (null_mut(), null_mut());
    // SAFETY: the call writes two new handles, which nothing else owns.
    unsafe {
        checked(CreatePipe(&mut reader, &mut writer, null(), 64 << 10))?;
        Ok((File::from_raw_handle(reader), File::from_raw_handle(writer)))
    }
}

/// Opens a file without waiting. Gives `None` for a named pipe that is busy.
pub(crate) fn try_open(path: &Path, options: OpenOptions) -> io::Result<Option<File>> {
    let opened = match Device::named(path) {
        Some(Device::Standard(file)) => standard(file),
        Some(Device::Console) => console::screen(),
        Some(Device::Null) => null_device(),
        Some(Device::Other) | None => options.open(path),
    };
    match opened {
        Err(error) if has_code(&error, ERROR_PIPE_BUSY) => Ok(None),
        Err(error) if error.kind() == ErrorKind::PermissionDenied && path.is_dir() => {
            Err(ErrorKind::IsADirectory.into())
        }
        result => result.map(Some),
    }
}

fn is_pipe(file: &File) -> bool {
    // SAFETY: the handle is open.
    unsafe { GetFileType(file.as_raw_handle()) == FILE_TYPE_PIPE }
}

/// Whether a file has offsets. The host would pretend to move in a pipe.
pub(crate) fn can_seek(file: &File) -> bool {
    !is_pipe(file) && !is_console(file)
}

/// Whether a read would not block.
pub(crate) fn has_input(file: &File) -> bool {
    let (handle, mut waiting) = (file.as_raw_handle(), 0);
    // SAFETY: the call writes one word, which the reference provides, and takes null for the rest.
    let is_open_pipe =
        unsafe { PeekNamedPipe(handle, null_mut(), 0, null_mut(), &mut waiting, null_mut()) != 0 };
    waiting > 0 || !is_open_pipe && !is_console(file)
}

/// Writes what a [`pipe`] takes at once, or fails with `WouldBlock`. It cannot wait thereafter.
pub(crate) fn offer(mut pipe: &File, bytes: &[u8]) -> io::Result<usize> {
    let handle = pipe.as_raw_handle();
    // SAFETY: the call reads one word, and takes null for the rest.
    checked(unsafe { SetNamedPipeHandleState(handle, &PIPE_NOWAIT, null(), null()) })?;
    match pipe.write(&bytes[..bytes.len().min(PIPE_WRITE)])? {
        0 => Err(ErrorKind::WouldBlock.into()),
        count => Ok(count),
    }
}

/// Waits for input from a pipe or a device. A stop request or an interrupt gives `Interrupted`.
pub(crate) fn read(mut file: &File, into: &mut [u8], stop: &Stop) -> io::Result<usize> {
    loop {
        let result = watched(stop, Stop::ends_reading, || match is_console(file) {
            true => console::read(into),
            false => file.read(into),
        });
        if !result
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Interrupted)
        {
            return result;
        }
        // Ctrl-C ends a read of the console before its handler has run.
        thread::sleep(PATIENCE / 10);
        if stop.ends_reading() {
            return result;
        }
    }
}

/// Writes to a pipe or a device. After a stop request, a reader that does not keep up gives
/// `Interrupted`.
pub(crate) fn write(mut file: &File, bytes: &[u8], stop: &Stop) -> io::Result<usize> {
    if is_console(file) {
        return console::write(file, bytes);
    }
    let bytes = &bytes[..bytes.len().min(PIPE_WRITE)];
    watched(stop, |stop| stop.check().is_err(), || file.write(bytes))
}

/// Always fails: only the standard streams have numbers.
pub(crate) fn inherited(_: i32) -> io::Result<File> {
    let cause = "Windows passes on only the standard streams";
    Err(io::Error::new(ErrorKind::NotFound, cause))
}

/// A duplicate of the inherited file that a path stands for, if it stands for one.
pub(crate) fn inherited_behind(path: &Path) -> Option<File> {
    standard(standard_behind(path)?).ok()
}

/// The standard stream that a path such as `/dev/stdout` stands for.
pub(crate) fn standard_behind(path: &Path) -> Option<FileId> {
    standard_named(path)
}

/// Closes a file and reports failure, which dropping it does not.
pub(crate) fn close(file: File) -> io::Result<()> {
    // SAFETY: the handle must have no other owner, and `into_raw_handle` has given it up.
    checked(unsafe { CloseHandle(file.into_raw_handle()) })
}
