//! Files that no other user can have written. The administrator is not counted as one.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{self, Path};

use super::port::trust::{User, create_private, open_without_following};

fn require(is_trusted: bool) -> io::Result<()> {
    (is_trusted.then_some(())).ok_or_else(|| ErrorKind::PermissionDenied.into())
}

/// Opens a regular file that is this user's and that nobody else may write, and gives its length.
pub(crate) fn open(path: &Path) -> io::Result<(File, u64)> {
    let file = open_without_following(path)?;
    let found = file.metadata()?;
    require(found.is_file() && User::this()?.alone_writes(&file, &found)?)?;
    Ok((file, found.len()))
}

/// Fails if another user could add names to a directory, or make its path lead elsewhere.
pub(crate) fn check_directory(directory: &Path) -> io::Result<()> {
    /// More than any host follows.
    const LINKS: u32 = 64;

    let mut walk = Walk {
        user: User::this()?,
        links_left: LINKS,
    };
    walk.check(&path::absolute(directory)?, false)
}

/// As [`check_directory`], after creating whatever is missing, for this user alone.
pub(crate) fn create_directory(directory: &Path) -> io::Result<()> {
    create_private(directory)?;
    check_directory(directory)
}

struct Walk {
    user: User,
    links_left: u32,
}

impl Walk {
    /// Checks every name on a path. Others may add names to its end only if that `is_passed` through.
    fn check(&mut self, path: &Path, mut is_passed: bool) -> io::Result<()> {
        // Without a final slash, which would hide a link.
        let path = path.components().as_path();
        for name in path.ancestors() {
            let found = fs::symlink_metadata(name)?;
            require(self.user.trusts(name, &found, is_passed)?)?;
            if found.is_symlink() {
                self.links_left = self.links_left.checked_sub(1).ok_or(ErrorKind::Other)?;
                self.check(&name.with_file_name(fs::read_link(name)?), is_passed)?;
            }
            is_passed = true;
        }
        Ok(())
    }
}
