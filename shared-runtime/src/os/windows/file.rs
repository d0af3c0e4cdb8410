//! Files on a disk: their identity, permissions, locks and names.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::windows::fs::{MetadataExt, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::path::{self, Component, Path, PathBuf, Prefix};
use std::time::Duration;

use windows_sys::Win32::Foundation::{ERROR_INVALID_FUNCTION, ERROR_LOCK_VIOLATION};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_ATTRIBUTE_ARCHIVE, FILE_ATTRIBUTE_NORMAL, FILE_BASIC_INFO,
    FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT, FILE_READ_ATTRIBUTES, FILE_TYPE_DISK,
    FileBasicInfo, GetFileInformationByHandle, GetFileInformationByHandleEx, GetFileType, LockFile,
};

use super::clock::from_ticks;
use super::security::Security;
use super::stream::Device;
use super::{checked, has_code};
pub(crate) use crate::os::file::lacking::{create_nameless, exchange, give_name};
use crate::os::file::{Access, Kind, Status};

/// A pipe or a device, of which the host tells nothing more.
const DEVICE: Status = Status {
    kind: Kind::Other,
    len: 0,
    is_read_only: false,
    names: 1,
    changed_at: None,
    modified: None,
    identity: (0, 0),
};

pub(crate) fn status_at(path: &Path) -> io::Result<Status> {
    // Opening a named pipe, even to ask about it, would use up a connection.
    if Device::named(path).is_some() {
        return Ok(DEVICE);
    }
    let mut options = OpenOptions::new();
    options.access_mode(FILE_READ_ATTRIBUTES);
    status_of(
        &options
            .custom_flags(FILE_FLAG_BACKUP_SEMANTICS)
            .open(path)?,
    )
}

pub(crate) fn status_of(file: &File) -> io::Result<Status> {
    const FROM_1601_TO_1970: Duration = Duration::from_secs(11_644_473_600);

    let handle = file.as_raw_handle();
    // SAFETY: the handle is open.
    if unsafe { GetFileType(handle) } != FILE_TYPE_DISK {
        return Ok(DEVICE);
    }
    let (mut numbers, mut times) = <(BY_HANDLE_FILE_INFORMATION, FILE_BASIC_INFO)>::default();
    // SAFETY: each call writes one structure, of the type and size that it is given.
    unsafe {
        checked(GetFileInformationByHandle(handle, &mut numbers))?;
        let size = size_of_val(&times) as u32;
        GetFileInformationByHandleEx(handle, FileBasicInfo, (&raw mut times).cast(), size);
    }
    let found = file.metadata()?;
    // FAT has no time of change.
    let changed = from_ticks(times.ChangeTime.cast_unsigned());
    let index = u64::from(numbers.nFileIndexHigh) << 32 | u64::from(numbers.nFileIndexLow);
    Ok(Status {
        kind: match found.is_dir() {
            true => Kind::Directory,
            false => Kind::Regular,
        },
        len: found.len(),
        is_read_only: found.permissions().readonly(),
        names: numbers.nNumberOfLinks.into(),
        changed_at: changed.checked_sub(FROM_1601_TO_1970),
        modified: found.modified().ok(),
        identity: (numbers.dwVolumeSerialNumber.into(), index),
    })
}

/// The absolute path of a file without links, as a user would write it where that means the same.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    let verbatim = path.canonicalize()?;
    let plain = match verbatim.components().next() {
        Some(Component::Prefix(prefix)) if matches!(prefix.kind(), Prefix::VerbatimDisk(_)) => {
            verbatim.to_str().and_then(|it| it.strip_prefix(r"\\?\"))
        }
        _ => None,
    };
    let is_exact = |plain: &PathBuf| path::absolute(plain).is_ok_and(|it| it == *plain);
    Ok(plain
        .map(PathBuf::from)
        .filter(is_exact)
        .unwrap_or(verbatim))
}

/// Creates a file under a name that must be free. Its directory decides who may use it.
pub(crate) fn create(path: &Path, _: Access) -> io::Result<File> {
    File::create_new(path)
}

/// About how many bytes of the disk a file takes.
pub(crate) fn space_taken(file: &Metadata) -> u64 {
    const CLUSTER: u64 = 4096;
    file.len().max(CLUSTER)
}

/// Fails unless `new` has the owner, access list and attributes of `old`, as it has if both took
/// them from their directory.
pub(crate) fn imitate(new: &File, old: &File) -> io::Result<()> {
    let traits = |file: &File| {
        let passing = FILE_ATTRIBUTE_ARCHIVE | FILE_ATTRIBUTE_NORMAL;
        io::Result::Ok((
            file.metadata()?.file_attributes() & !passing,
            Security::of(file)?,
        ))
    };
    match traits(new)? == traits(old)? {
        true => Ok(()),
        false => Err(ErrorKind::Unsupported.into()),
    }
}

/// A file's name decides whether it can run.
pub(crate) fn make_executable(_: &File) -> io::Result<()> {
    Ok(())
}

/// Waits until the contents are on the disk, where the file system can tell.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if has_code(&error, ERROR_INVALID_FUNCTION) => Ok(()),
        result => result,
    }
}

/// Takes a lock that lasts until the file is closed or the process dies. Fails with `WouldBlock`
/// if it is taken.
pub(crate) fn try_lock(file: &File) -> io::Result<()> {
    // Nobody else can read what is locked, so this is one byte far beyond any file's end.
    const HIGH_HALF: u32 = 1 << 30;

    // SAFETY: the call takes no pointer, and the handle is open.
    match checked(unsafe { LockFile(file.as_raw_handle(), 0, HIGH_HALF, 1, 0) }) {
        Err(error) if has_code(&error, ERROR_LOCK_VIOLATION) => Err(ErrorKind::WouldBlock.into()),
        result => result,
    }
}

/// Opens a file or directory to lock it, without following a link. A directory cannot be locked
/// itself, so a file in it stands for it.
pub(crate) fn open_to_lock(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options
        .custom_flags(FILE_FLAG_OPEN_REPARSE_POINT)
        .read(true);
    match fs::symlink_metadata(path)?.is_dir() {
        true => options.write(true).create(true).open(path.join("lock")),
        false => options.open(path),
    }
}
