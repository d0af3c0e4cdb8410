//! Files that no other user can have written. The administrator is not counted as one.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{self, Path};

const ADMINISTRATOR: u32 = 0;
const GROUP_WRITES: u32 = 0o020;
const ALL_WRITE: u32 = 0o002;
/// In such a directory, only a name's owner may remove or replace it.
const STICKY: u32 = 0o1000;

fn this_user() -> u32 {
    // SAFETY: `geteuid` has no preconditions.
    unsafe { libc::geteuid() }
}

fn require(is_trusted: bool) -> io::Result<()> {
    (is_trusted.then_some(())).ok_or_else(|| ErrorKind::PermissionDenied.into())
}

/// Opens a regular file that is this user's and that nobody else may write, and gives its length.
pub(crate) fn open(path: &Path) -> io::Result<(File, u64)> {
    let mut options = OpenOptions::new();
    options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK);
    let file = options.read(true).open(path)?;
    let found = file.metadata()?;
    require(found.is_file() && found.uid() == this_user())?;
    require(found.mode() & (GROUP_WRITES | ALL_WRITE) == 0)?;
    Ok((file, found.len()))
}

/// Fails if another user could add names to a directory, or make its path lead elsewhere.
pub(crate) fn check_directory(directory: &Path) -> io::Result<()> {
    /// More than any host follows.
    const LINKS: u32 = 64;

    let mut walk = Walk {
        user: this_user(),
        links_left: LINKS,
    };
    walk.check(&path::absolute(directory)?, false)
}

/// As [`check_directory`], after creating whatever is missing, for this user alone.
pub(crate) fn create_directory(directory: &Path) -> io::Result<()> {
    (DirBuilder::new().recursive(true).mode(0o700)).create(directory)?;
    check_directory(directory)
}

struct Walk {
    user: u32,
    links_left: u32,
}

impl Walk {
    /// Checks every name on a path. Others may add names to its end only if that `is_passed` through.
    fn check(&mut self, path: &Path, mut is_passed: bool) -> io::Result<()> {
        // Without a final slash, which would hide a link.
        let path = path.components().as_path();
        for name in path.ancestors() {
            let found = fs::symlink_metadata(name)?;
            require(self.is_trusted(found.uid()))?;
            if found.is_symlink() {
                self.links_left = self.links_left.checked_sub(1).ok_or(ErrorKind::Other)?;
                self.check(&name.with_file_name(fs::read_link(name)?), is_passed)?;
            } else {
                require(!self.is_shared(&found) || is_passed && found.mode() & STICKY != 0)?;
            }
            is_passed = true;
        }
        Ok(())
    }

    /// A container may show the administrator under another number, as the owner of the root.
    fn is_trusted(&self, owner: u32) -> bool {
        [self.user, ADMINISTRATOR].contains(&owner)
            || fs::metadata("/").is_ok_and(|root| root.uid() == owner)
    }

    /// Many systems give each user a group of the same number, and let it write by default.
    fn is_shared(&self, directory: &Metadata) -> bool {
        // SAFETY: `getegid` has no preconditions.
        let is_own = |group| group == self.user && group == unsafe { libc::getegid() };
        let is_private = |group| group != ADMINISTRATOR && is_own(group);
        directory.mode() & ALL_WRITE != 0
            || directory.mode() & GROUP_WRITES != 0 && !is_private(directory.gid())
    }
}

#[cfg(test)]
mod tests {
    use std::fs::Permissions;
    use std::os::unix::fs::{PermissionsExt, lchown, symlink};
    use std::path::PathBuf;

    use rstest::rstest;
    use tempfile::TempDir;

    use super::*;
    use crate::Cache;

    /// `real/cache/ENTRY`, reached through `links/link`.
    struct Rig(TempDir);

    impl Rig {
        fn new() -> Self {
            let rig = Rig(tempfile::tempdir().unwrap());
            for name in ["real", "links"] {
                create_directory(&rig.path(name)).unwrap();
            }
            symlink("../real", rig.path("links/link")).unwrap();
            rig.entry().put(&7_u8);
            assert!(rig.is_used());
            rig
        }

        fn path(&self, name: &str) -> PathBuf {
            let first = || fs::read_dir(self.path("real/cache")).unwrap().next();
            match name {
                "ENTRY" => first().unwrap().unwrap().path(),
                _ => self.0.path().join(name),
            }
        }

        fn entry(&self) -> crate::CacheEntry {
            Cache::in_directory(self.path("links/link/cache")).entry("kind", &[])
        }

        fn is_used(&self) -> bool {
            self.entry().get::<u8>().is_some()
        }
    }

    #[rstest]
    #[case("ENTRY", 0o444, true)]
    #[case("ENTRY", 0o620, false)]
    #[case("ENTRY", 0o602, false)]
    #[case("real/cache", 0o555, true)]
    #[case("real/cache", 0o757, false)]
    #[case("real/cache", 0o1777, false)]
    #[case("real", 0o757, false)]
    #[case("real", 0o1777, true)]
    #[case("links", 0o757, false)]
    fn what_others_may_write_is_ignored(
        #[case] name: &str,
        #[case] mode: u32,
        #[case] is_used: bool,
    ) {
        let rig = Rig::new();
        let permit = |mode| fs::set_permissions(rig.path(name), Permissions::from_mode(mode));
        permit(mode).unwrap();
        assert_eq!(rig.is_used(), is_used);
        permit(0o700).unwrap();
    }

    #[rstest]
    fn what_others_own_is_ignored(
        #[values("ENTRY", "real/cache", "real", "links", "links/link")] name: &str,
    ) {
        let rig = Rig::new();
        let other = this_user() + 4321;
        // Only the administrator can give a file away. Anybody else can look with another's eyes.
        if lchown(rig.path(name), Some(other), None).is_ok() {
            assert!(!rig.is_used());
        } else {
            let mut walk = Walk {
                user: other,
                links_left: 1,
            };
            assert!(walk.check(&rig.path(name), false).is_err());
        }
    }

    #[test]
    fn an_entry_that_is_a_link_is_ignored() {
        let rig = Rig::new();
        let entry = rig.path("ENTRY");
        fs::rename(&entry, rig.path("moved")).unwrap();
        symlink(rig.path("moved"), entry).unwrap();
        assert!(!rig.is_used());
    }
}
