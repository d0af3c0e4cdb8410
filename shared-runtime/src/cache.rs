//! Results kept on disk under a hash of what they were made from.
//!
//! The cache only ever saves time. An entry that is missing, damaged or unwritable is a miss, and
//! so is one that another user could have written, since entries hold machine code. They appear by
//! renaming and never change, so a run may use one where it is mapped. The directory may hold
//! other people's files too, which are neither counted nor touched.

mod blob;
mod deferred;
mod key;
#[cfg(test)]
mod tests;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};

pub use self::blob::Blob;
pub use self::deferred::{Deferred, Table};
pub use self::key::FileStamp;
use self::key::{CHECKSUM, Key};
use crate::os::file::{Access, space_taken};
use crate::os::pages::Pages;
use crate::os::trust;
use crate::staging::{StagedFile, clear_abandoned};

/// The most bytes in all entries.
const CAPACITY: u64 = 256 << 20;
/// The most bytes in one.
const LARGEST: u64 = CAPACITY / 4;

/// A directory of entries. The default cache has none, and keeps nothing.
#[derive(Clone, Debug, Default)]
pub struct Cache {
    directory: Option<Arc<Path>>,
}

impl Cache {
    /// A cache in this directory, which is created when first written.
    pub fn in_directory(directory: impl Into<PathBuf>) -> Self {
        Self {
            directory: Some(directory.into().into()),
        }
    }

    /// Whether a program with this much text takes longer to load and compile than to look up.
    pub fn is_worth_keeping(text_bytes: usize) -> bool {
        text_bytes >= 32 << 10
    }

    /// The place for a result of some kind, given everything that it depends on besides the
    /// executable.
    pub fn entry(&self, kind: &str, inputs: &[&[u8]]) -> CacheEntry {
        let place = |directory| Some((directory, Key::of_executable()?.derive(kind, inputs)));
        CacheEntry(self.directory.clone().and_then(place))
    }
}

/// The place for one result. The default is nowhere.
#[derive(Clone, Debug, Default)]
pub struct CacheEntry(Option<(Arc<Path>, Key)>);

impl CacheEntry {
    /// The place for a result that is made from this one and from further inputs.
    #[must_use]
    pub fn derived(&self, kind: &str, inputs: &[&[u8]]) -> CacheEntry {
        let place = self.0.clone();
        CacheEntry(place.map(|(directory, key)| (directory, key.derive(kind, inputs))))
    }

    /// What was stored here, if it is intact and only this user can have written it.
    pub fn get<T: BorshDeserialize>(&self) -> Option<T> {
        let (directory, key) = self.0.as_ref()?;
        let entry = map(directory, *key).ok()?;
        let (contents, checksum) = entry.split_last_chunk::<CHECKSUM>()?;
        (*checksum == key.checksum(contents)).then(|| entry.unpack(contents.len()))?
    }

    /// Stores a result if it can.
    pub fn put(&self, value: &impl BorshSerialize) {
        if let Some((directory, key)) = &self.0 {
            store(directory, *key, value).ok();
        }
    }

    /// What was stored here, or else what `make` gives, which is then stored.
    pub fn get_or_make<T: BorshDeserialize + BorshSerialize, E>(
        &self,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        match self.get() {
            Some(value) => Ok(value),
            None => make().inspect(|value| self.put(value)),
        }
    }
}

fn map(directory: &Path, key: Key) -> io::Result<Blob> {
    trust::check_directory(directory)?;
    let (file, len) = trust::open(&directory.join(key.file_name()))?;
    if len > LARGEST {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    Ok(Blob::mapped(Pages::of_file(&file, len as usize)?))
}

fn store(directory: &Path, key: Key, value: &impl BorshSerialize) -> io::Result<()> {
    trust::create_directory(directory)?;
    // The file comes first, so that nothing is packed for a cache that cannot take it.
    let mut staged = StagedFile::without_clearing(directory, Access::Private)?;
    let mut entry = blob::pack(value)?;
    entry.extend(key.checksum(&entry));
    if entry.len() as u64 > LARGEST {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    make_room(directory, key, entry.len() as u64);
    // The checksum catches what a crash leaves, so there is no need to wait for the disk.
    staged.file.write_all(&entry)?;
    staged.publish(&directory.join(key.file_name()))
}

/// Deletes the oldest entries, so that `wanted` more bytes fit.
///
/// Listing thousands of entries takes longer than compiling a small program. So only about one
/// small entry in 64 causes that, and room is left for many times the others.
fn make_room(directory: &Path, key: Key, wanted: u64) {
    const SMALL: u64 = 32 << 10;
    const ROOM_FOR_SMALL: u64 = 1024 * SMALL;

    if wanted <= SMALL && !key.is_one_in(64) {
        return;
    }
    clear_abandoned(directory);
    let listing = fs::read_dir(directory).into_iter().flatten().flatten();
    let mut entries: Vec<_> = listing
        .filter(|entry| Key::is_file_name(&entry.file_name()))
        .filter_map(|entry| Some((entry.metadata().ok()?, entry.path())))
        .filter(|(found, _)| found.is_file())
        .collect();
    entries.sort_by_key(|(found, _)| std::cmp::Reverse(found.modified().ok()));
    let mut total = wanted + ROOM_FOR_SMALL;
    for (found, path) in entries {
        total = total.saturating_add(space_taken(&found));
        if total > CAPACITY {
            fs::remove_file(path).ok();
        }
    }
}
