//! Giving a user's file new contents, and changing nothing else about it.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::Path;

use super::device::Device;
use super::error::cannot;
use super::{DirectStream, Mode};
use crate::Stop;
use crate::os::file::{self, Access, Status};
use crate::os::stopping::Reception;
use crate::os::stream;
use crate::paths::{directory_of, links};
use crate::staging::{StagedFile, sync_directory};

/// Writes a whole file, and waits until it is on the disk.
///
/// Where it can, this renames a complete copy over the file, so that readers see the old contents
/// or the new, and a failure keeps the old. A file that a copy cannot stand in for is overwritten
/// in place. Links are followed, and devices, pipes and inherited files are simply written.
pub fn replace_file(path: &Path, contents: &[u8], executable: bool, stop: &Stop) -> io::Result<()> {
    let write_to = |mut stream: DirectStream| stream.write_all(contents).and(stream.close());
    let replace = || {
        if let Some(open) = stream::inherited_behind(path) {
            return write_to(DirectStream::new(Device::file(open), stop));
        }
        let target = links(path).last().unwrap_or_default();
        match Status::at(path) {
            Ok(found) if !found.is_file() => write_to(DirectStream::open(path, Mode::Write, stop)?),
            // This holds for the superuser too, whom the host would not stop.
            Ok(found) if found.is_read_only => Err(io::Error::new(
                ErrorKind::PermissionDenied,
                "Permission denied",
            )),
            Ok(_) => {
                let old = File::options().write(true).open(path)?;
                renew(old, &target, contents, executable)
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                create(&target, contents, executable)
            }
            Err(error) => Err(error),
        }
    };
    replace().map_err(|cause| cannot("write", path.display(), &cause))
}

fn create(target: &Path, contents: &[u8], executable: bool) -> io::Result<()> {
    let access = if executable {
        Access::Program
    } else {
        Access::Data
    };
    let mut staged = StagedFile::new(directory_of(target), access)?;
    fill(&mut staged.file, contents)?;
    staged.publish(target)?;
    sync_directory(directory_of(target));
    Ok(())
}

fn renew(mut old: File, target: &Path, contents: &[u8], executable: bool) -> io::Result<()> {
    if let Some(mut staged) = stand_in(&old, target)? {
        if executable {
            file::make_executable(&staged.file)?;
        }
        fill(&mut staged.file, contents)?;
        // A file that is mounted by itself cannot be renamed over.
        if staged.publish(target).is_ok() {
            sync_directory(directory_of(target));
            return Ok(());
        }
    }
    overwrite(&mut old, contents)?;
    if executable {
        file::make_executable(&old)?;
    }
    stream::close(old)
}

/// An empty file that could take the old one's place with no one the wiser, if there can be one.
fn stand_in(old: &File, target: &Path) -> io::Result<Option<StagedFile>> {
    let found = Status::of(old)?;
    let is_at_target = Status::at(target).is_ok_and(|it| it.is_same_file(&found));
    if found.names != 1 || !is_at_target {
        return Ok(None);
    }
    match StagedFile::new(directory_of(target), Access::Private) {
        Ok(staged) => Ok(file::imitate(&staged.file, old).ok().map(|()| staged)),
        Err(error) => match error.kind() {
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => Ok(None),
            _ => Err(error),
        },
    }
}

fn fill(new: &mut File, contents: &[u8]) -> io::Result<()> {
    new.write_all(contents)?;
    file::sync(new)?;
    stream::close(new.try_clone()?)
}

/// The end is written first, so that a lack of room shows while the old contents are still whole.
fn overwrite(old: &mut File, contents: &[u8]) -> io::Result<()> {
    let _uninterrupted = Reception::without_endings();
    let (old_length, length) = (old.metadata()?.len(), contents.len() as u64);
    let split = old_length.min(length.saturating_sub(1));
    let (start, end) = contents.split_at(split as usize);

    old.seek(SeekFrom::Start(split))?;
    let extended = old.write_all(end).and_then(|()| file::sync(old));
    extended.inspect_err(|_| drop(old.set_len(old_length)))?;
    old.rewind()?;
    old.write_all(start)?;
    old.set_len(length)?;
    file::sync(old)
}
