//! Files on a disk: their identity, permissions, locks and names.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::checked;
use crate::os::file::{Access, Kind, Status};

fn options(access: Access) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.write(true).mode(match access {
        Access::Private => 0o600,
        Access::Data => 0o666,
        Access::Program => 0o777,
    });
    options
}

/// Creates a file under a name that must be free.
pub(crate) fn create(path: &Path, access: Access) -> io::Result<File> {
    options(access).create_new(true).open(path)
}

pub(crate) fn status_at(path: &Path) -> io::Result<Status> {
    path.metadata().map(status)
}

pub(crate) fn status_of(file: &File) -> io::Result<Status> {
    file.metadata().map(status)
}

fn status(found: Metadata) -> Status {
    let seconds = found.ctime().try_into().ok();
    Status {
        kind: match found.file_type() {
            kind if kind.is_file() => Kind::Regular,
            kind if kind.is_dir() => Kind::Directory,
            _ => Kind::Other,
        },
        len: found.len(),
        is_read_only: found.permissions().readonly(),
        names: found.nlink(),
        changed_at: seconds.map(|seconds| Duration::new(seconds, found.ctime_nsec() as u32)),
        modified: found.modified().ok(),
        identity: (found.dev(), found.ino()),
    }
}

/// The absolute path of a file, without links.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize()
}

/// About how many bytes of the disk a file takes.
pub(crate) fn space_taken(file: &Metadata) -> u64 {
    file.len().max(file.blksize())
}

/// Gives `new` the owner, group and permissions of `old`, and fails if it would still differ.
pub(crate) fn imitate(new: &File, old: &File) -> io::Result<()> {
    if system::has_attributes(old) || system::has_attributes(new) {
        return Err(io::ErrorKind::Unsupported.into());
    }
    let (present, wanted) = (new.metadata()?, old.metadata()?);
    if (present.uid(), present.gid()) != (wanted.uid(), wanted.gid()) {
        fchown(new, Some(wanted.uid()), Some(wanted.gid()))?;
    }
    // As when a file is written, new contents do not inherit the right to run as its owner.
    new.set_permissions(Permissions::from_mode(wanted.mode() & 0o777))
}

/// Lets whoever may read a file run it, unless someone already can.
pub(crate) fn make_executable(file: &File) -> io::Result<()> {
    match file.metadata()?.mode() & 0o777 {
        mode if mode & 0o111 != 0 => Ok(()),
        mode => file.set_permissions(Permissions::from_mode(mode | ((mode & 0o444) >> 2))),
    }
}

/// Waits until the contents are on the disk, where the file system can tell.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if matches!(error.raw_os_error(), Some(libc::EINVAL | libc::ENOTSUP)) => Ok(()),
        result => result,
    }
}

/// Takes a lock that lasts until the file is closed or the process dies. Fails with `WouldBlock`
/// if it is taken.
pub(crate) fn try_lock(file: &File) -> io::Result<()> {
    // SAFETY: the call takes no pointer, and the descriptor is open.
    checked(unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) }).map(drop)
}

/// Opens a file or directory to lock it, without following a link or waiting for a pipe.
pub(crate) fn open_to_lock(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK);
    // NFS locks only what is open for writing.
    let is_file = fs::symlink_metadata(path)?.is_file();
    options.read(!is_file).write(is_file).open(path)
}

pub(crate) use system::{create_nameless, exchange, give_name};

#[cfg(target_os = "linux")]
mod system {
    use std::ffi::CString;
    use std::os::unix::ffi::OsStrExt;

    use libc::AT_FDCWD;

    use super::*;

    const OWN_DESCRIPTORS: &str = "/proc/self/fd";

    fn c_path(path: &Path) -> io::Result<CString> {
        Ok(CString::new(path.as_os_str().as_bytes())?)
    }

    /// A file that vanishes with the process unless it is given a name, if the host has those.
    pub(crate) fn create_nameless(directory: &Path, access: Access) -> Option<File> {
        fs::metadata(OWN_DESCRIPTORS).ok()?;
        let mut options = options(access);
        options.custom_flags(libc::O_TMPFILE).open(directory).ok()
    }

    /// Names a file from [`create_nameless`]. The name must be free.
    pub(crate) fn give_name(file: &File, name: &Path) -> io::Result<()> {
        let from = c_path(&Path::new(OWN_DESCRIPTORS).join(file.as_raw_fd().to_string()))?;
        let (to, follow) = (c_path(name)?, libc::AT_SYMLINK_FOLLOW);
        // SAFETY: the call reads two C strings, which outlive it.
        checked(unsafe { libc::linkat(AT_FDCWD, from.as_ptr(), AT_FDCWD, to.as_ptr(), follow) })
            .map(drop)
    }

    /// Swaps two names in one step, if the file system can.
    pub(crate) fn exchange(one: &Path, other: &Path) -> io::Result<()> {
        let (one, other) = (c_path(one)?, c_path(other)?);
        // SAFETY: the call reads two C strings, which outlive it.
        let result = unsafe {
            libc::syscall(
                libc::SYS_renameat2,
                AT_FDCWD,
                one.as_ptr(),
                AT_FDCWD,
                other.as_ptr(),
                libc::RENAME_EXCHANGE,
            )
        };
        checked(result as libc::c_int).map(drop)
    }

    /// Whether a file has an access list or other extended attributes, besides the label that
    /// SELinux gives to all.
    pub(super) fn has_attributes(file: &File) -> bool {
        const LABEL: &[u8] = b"security.selinux\0";

        let mut names = [0; LABEL.len()];
        // SAFETY: the call writes no more bytes than it is told of, which `names` has.
        let length =
            unsafe { libc::flistxattr(file.as_raw_fd(), names.as_mut_ptr().cast(), names.len()) };
        match length {
            0 => false,
            1.. => names != LABEL,
            _ => io::Error::last_os_error().raw_os_error() == Some(libc::ERANGE),
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::*;
    pub(crate) use crate::os::file::lacking::{create_nameless, exchange, give_name};

    pub(super) fn has_attributes(_: &File) -> bool {
        false
    }
}
