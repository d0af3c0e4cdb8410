//! The port to Windows 10 and later.

pub(super) mod clock;
mod console;
pub(super) mod entry;
pub(super) mod executable;
pub(super) mod file;
pub(super) mod pages;
pub(super) mod process;
mod security;
pub(super) mod signals;
pub(super) mod stream;
#[cfg(test)]
mod tests;
pub(super) mod trust;
mod watchdog;

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::os::windows::ffi::OsStrExt;
use std::path::{self, Path};
use std::sync::{Mutex, MutexGuard, PoisonError};

use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
use windows_sys::core::BOOL;

pub(super) use super::rounded as maths;

/// What separates the directories of a search path.
pub const LIST_SEPARATOR: u8 = b';';
/// The path of a file that is always empty, and discards what is written to it.
const NULL_DEVICE: &str = "NUL";

/// The command, argument or variable's name that a guest means by these bytes. They are UTF-8, and
/// any that are not are taken for Latin-1, which keeps different names apart.
pub fn string_from(bytes: &[u8]) -> OsString {
    let characters = bytes.utf8_chunks().flat_map(|chunk| {
        let others = chunk.invalid().iter().copied().map(char::from);
        chunk.valid().chars().chain(others)
    });
    characters.collect::<String>().into()
}

/// Unix's words for the errors that every user meets, so that reports are alike on all hosts.
pub(crate) fn usual_words(error: &io::Error) -> Option<&'static str> {
    match error.kind() {
        ErrorKind::NotFound => Some("No such file or directory"),
        ErrorKind::PermissionDenied => Some("Permission denied"),
        ErrorKind::StorageFull => Some("No space left on device"),
        ErrorKind::BrokenPipe => Some("Broken pipe"),
        _ => None,
    }
}

/// Loads a DLL. Those that it needs in turn may lie beside it.
///
/// # Safety
///
/// As for [`Library::open`](super::Library::open).
pub(super) unsafe fn load_library(path: &Path) -> Result<libloading::Library, String> {
    let is_bare = path.file_name() == Some(path.as_os_str());
    let (whole, flags) = match path::absolute(path) {
        Ok(whole) if !is_bare => (whole, LOAD_WITH_ALTERED_SEARCH_PATH),
        _ => (path.to_owned(), 0),
    };
    // SAFETY: the caller has the same obligation.
    let library = unsafe { Library::load_with_flags(whole, flags) };
    library.map(Into::into).map_err(|error| {
        let cause = std::error::Error::source(&error).and_then(|cause| cause.downcast_ref());
        let cause = cause.map_or_else(|| error.to_string(), crate::describe);
        format!("{}: {cause}", path.display())
    })
}

/// The error behind a function's false result.
fn checked(result: BOOL) -> io::Result<()> {
    match result {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

fn has_code(error: &io::Error, code: u32) -> bool {
    error.raw_os_error() == Some(code.cast_signed())
}

/// A path as the host's functions take it.
fn wide(path: &Path) -> Vec<u16> {
    path.as_os_str().encode_wide().chain([0]).collect()
}

/// The path that `fill` writes to a buffer of the given size, returning its length.
fn path_by(fill: impl FnOnce(*mut u16, u32) -> u32) -> Option<path::PathBuf> {
    use std::os::windows::ffi::OsStringExt;
    const LONGEST: usize = 1 << 15;

    let mut units = vec![0; LONGEST];
    let length = fill(units.as_mut_ptr(), LONGEST as u32) as usize;
    ((1..LONGEST).contains(&length)).then(|| OsString::from_wide(&units[..length]).into())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
