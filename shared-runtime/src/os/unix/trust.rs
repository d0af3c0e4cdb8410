//! What other users may do with a file, as its owner and its mode tell.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

const ADMINISTRATOR: u32 = 0;
const GROUP_WRITES: u32 = 0o020;
const ALL_WRITE: u32 = 0o002;
/// In such a directory, only a name's owner may remove or replace it.
const STICKY: u32 = 0o1000;

pub(crate) fn open_without_following(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK);
    options.read(true).open(path)
}

/// Creates whatever is missing of a directory's path, for this user alone.
pub(crate) fn create_private(directory: &Path) -> io::Result<()> {
    (DirBuilder::new().recursive(true).mode(0o700)).create(directory)
}

/// Someone who trusts only the administrator.
pub(crate) struct User(u32);

impl User {
    pub(crate) fn this() -> io::Result<Self> {
        // SAFETY: `geteuid` has no preconditions.
        Ok(Self(unsafe { libc::geteuid() }))
    }

    /// Whether nobody else can have written a file.
    pub(crate) fn alone_writes(&self, _: &File, found: &Metadata) -> io::Result<bool> {
        Ok(found.uid() == self.0 && found.mode() & (GROUP_WRITES | ALL_WRITE) == 0)
    }

    /// Whether nobody else can change a link or a directory, but for adding to one that `is_passed`.
    pub(crate) fn trusts(&self, _: &Path, found: &Metadata, is_passed: bool) -> io::Result<bool> {
        let is_closed = || !self.is_shared(found) || is_passed && found.mode() & STICKY != 0;
        Ok(self.is_trusted(found.uid()) && (found.is_symlink() || is_closed()))
    }

    /// A container may show the administrator under another number, as the owner of the root.
    fn is_trusted(&self, owner: u32) -> bool {
        [self.0, ADMINISTRATOR].contains(&owner)
            || fs::metadata("/").is_ok_and(|root| root.uid() == owner)
    }

    /// Many systems give each user a group of the same number, and let it write by default.
    fn is_shared(&self, directory: &Metadata) -> bool {
        // SAFETY: `getegid` has no preconditions.
        let is_own = |group| group == self.0 && group == unsafe { libc::getegid() };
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
                create_private(&rig.path(name)).unwrap();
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
        let other = User::this().unwrap().0 + 4321;
        // Only the administrator can give a file away. Anybody else can look with another's eyes.
        if lchown(rig.path(name), Some(other), None).is_ok() {
            assert!(!rig.is_used());
        } else {
            let found = rig.path(name).symlink_metadata().unwrap();
            assert!(!User(other).trusts(&rig.path(name), &found, true).unwrap());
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
