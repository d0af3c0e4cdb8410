//! Files and directories that appear under their names only once they are complete.
//!
//! Where the host allows, a file has no name until then, so a process that is killed leaves
//! nothing. Whatever does need a temporary name is locked by its maker, and [`clear_abandoned`]
//! deletes what nobody has locked.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::os::file::{self, Access, Status};
use crate::os::stream;
use crate::paths::directory_of;

const PREFIX: &str = ".twinvm-";
const RANDOM_BYTES: usize = 8;
const SUFFIX: &str = ".partial";

fn temporary_name() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder
        .prefix(PREFIX)
        .rand_bytes(RANDOM_BYTES)
        .suffix(SUFFIX);
    builder
}

fn is_temporary_name(name: &OsStr) -> bool {
    name.to_str()
        .and_then(|name| name.strip_prefix(PREFIX)?.strip_suffix(SUFFIX))
        .is_some_and(|random| random.len() == RANDOM_BYTES)
}

/// Locks what has just been created. If another process has taken it for abandoned, this fails
/// with `AlreadyExists`, on which another name is tried.
fn claim(created: File) -> io::Result<File> {
    // On a file system without locks, nothing is ever taken for abandoned.
    let is_taken = file::try_lock(&created).is_err_and(|e| e.kind() == ErrorKind::WouldBlock);
    if is_taken || Status::of(&created)?.names == 0 {
        return Err(ErrorKind::AlreadyExists.into());
    }
    Ok(created)
}

/// Deletes what killed processes were staging in a directory.
pub fn clear_abandoned(directory: &Path) {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| is_temporary_name(&entry.file_name())) {
        let path = entry.path();
        if let Ok(abandoned) = file::open_to_lock(&path)
            && file::try_lock(&abandoned).is_ok()
        {
            discard(&path, abandoned);
        }
    }
}

fn delete(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))
}

/// Deletes what is locked. Some file systems keep a directory while its lock is open.
fn discard(path: &Path, lock: File) {
    if delete(path).is_err() {
        drop(lock);
        delete(path).ok();
    }
}

/// Makes a directory's names outlast a crash. Not every file system can.
pub(crate) fn sync_directory(directory: &Path) {
    File::open(directory).and_then(|it| it.sync_all()).ok();
}

/// A file in the making, which is deleted unless it is published.
pub(crate) struct StagedFile {
    name: Option<TempPath>,
    pub(crate) file: File,
}

impl StagedFile {
    pub(crate) fn new(directory: &Path, access: Access) -> io::Result<Self> {
        clear_abandoned(directory);
        Self::without_clearing(directory, access)
    }

    /// For a caller that will [`clear_abandoned`] when it suits.
    pub(crate) fn without_clearing(directory: &Path, access: Access) -> io::Result<Self> {
        match file::create_nameless(directory, access) {
            Some(file) => {
                file::try_lock(&file).ok();
                Ok(Self { name: None, file })
            }
            None => Self::named(directory, access),
        }
    }

    fn named(directory: &Path, access: Access) -> io::Result<Self> {
        let create = |path: &Path| claim(file::create(path, access)?);
        let (file, name) = temporary_name().make_in(directory, create)?.into_parts();
        let name = Some(name);
        Ok(Self { name, file })
    }

    /// Puts it in the place of whatever has that name.
    pub(crate) fn publish(self, target: &Path) -> io::Result<()> {
        let mut name = match self.name {
            Some(name) => name,
            None if file::give_name(&self.file, target).is_ok() => return Ok(()),
            None => temporary_name()
                .make_in(directory_of(target), |name| {
                    file::give_name(&self.file, name)
                })?
                .into_temp_path(),
        };
        // Unlike `TempPath::persist`, this can replace a file that is open on Windows.
        fs::rename(&name, target)?;
        name.disable_cleanup(true);
        Ok(())
    }
}

/// A directory in the making. What it holds is deleted with it, unless it is published.
#[derive(Debug)]
pub struct StagedDirectory {
    /// Holds the new directory, and later the one that it displaces.
    holder: PathBuf,
    lock: Option<File>,
}

impl StagedDirectory {
    /// An empty one, to be published in `parent`.
    pub fn new(parent: &Path) -> io::Result<Self> {
        clear_abandoned(parent);
        let create = |path: &Path| {
            fs::create_dir(path)?;
            match file::open_to_lock(path) {
                Err(gone) if gone.kind() == ErrorKind::NotFound => {
                    Err(ErrorKind::AlreadyExists.into())
                }
                opened => claim(opened?),
            }
        };
        let (lock, holder) = temporary_name().make_in(parent, create)?.keep()?;
        let lock = Some(lock);
        let staged = Self { holder, lock };
        fs::create_dir(staged.contents())?;
        Ok(staged)
    }

    /// Where it lies until it is published.
    pub fn contents(&self) -> PathBuf {
        self.holder.join("new")
    }

    /// Adds a file, and waits until it is on the disk.
    pub fn add(&self, name: &str, contents: &[u8]) -> io::Result<()> {
        let mut added = file::create(&self.contents().join(name), Access::Data)?;
        added.write_all(contents)?;
        file::sync(&added)?;
        stream::close(added)
    }

    /// Puts it in the place of `target`, and deletes what was there.
    pub fn publish(self, target: &Path) -> io::Result<()> {
        let (new, old) = (self.contents(), self.holder.join("old"));
        sync_directory(&new);
        if file::exchange(&new, target).is_err() {
            if target.symlink_metadata().is_ok() {
                fs::rename(target, &old)?;
            }
            fs::rename(&new, target).inspect_err(|_| drop(fs::rename(&old, target)))?;
        }
        sync_directory(directory_of(target));
        Ok(())
    }

    /// Deletes a directory, so that it is never seen in part.
    pub fn remove(target: &Path) -> io::Result<()> {
        let staged = Self::new(directory_of(target))?;
        let old = staged.holder.join("old");
        fs::rename(target, &old)?;
        delete(&old)
    }
}

impl Drop for StagedDirectory {
    fn drop(&mut self) {
        if let Some(lock) = self.lock.take() {
            discard(&self.holder, lock);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_abandoned_is_cleared() {
        let directory = tempfile::tempdir().unwrap();
        let path = |name| directory.path().join(name);
        let file = StagedFile::named(directory.path(), Access::Data).unwrap();
        let folder = StagedDirectory::new(directory.path()).unwrap();
        for name in [".twinvm-12345678.partial", ".twinvm-notes", ".tmpAbC123"] {
            fs::write(path(name), "text").unwrap();
        }
        clear_abandoned(directory.path());
        file.publish(&path("file")).unwrap();
        folder.publish(&path("folder")).unwrap();

        let entries = fs::read_dir(&directory).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, [".tmpAbC123", ".twinvm-notes", "file", "folder"]);
    }
}
