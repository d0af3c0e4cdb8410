//! Results kept on disk under a hash of what they were made from.
//!
//! The cache only ever saves time. An entry that is missing, damaged or unwritable is a miss, and
//! entries appear by renaming, so that simultaneous runs cannot see half of one. The directory may
//! hold other people's files too, which are neither counted nor touched.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

use crate::Stop;
use crate::os::file::{Access, space_taken};
use crate::source::read_bounded;
use crate::staging::StagedFile;

/// Beyond this many bytes the oldest entries go.
const CAPACITY: u64 = 256 << 20;

/// Ends the name of an entry. A bare hash would not tell ours from those of other programs.
const SUFFIX: &str = ".twinvm";

/// Bytes in the checksum that closes an entry.
const CHECKSUM: usize = size_of::<u64>();

/// Identifies this executable, since another build may make something else of the same input.
static BUILD: LazyLock<String> = LazyLock::new(|| {
    let executable = std::env::current_exe().and_then(fs::metadata).ok();
    let stamp = executable.map(|found| (found.len(), found.modified().ok()));
    format!("{} {stamp:?}", env!("CARGO_PKG_VERSION"))
});

/// The name of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CacheKey(u128);

impl CacheKey {
    /// Hashes what kind of result it is and everything that it depends on.
    pub fn new(kind: &str, inputs: &[&[u8]]) -> Self {
        let mut hasher = Xxh3::new();
        for part in [BUILD.as_bytes(), kind.as_bytes()].iter().chain(inputs) {
            hasher.update(&part.len().to_le_bytes());
            hasher.update(part);
        }
        Self(hasher.digest128())
    }

    fn checksum(self, contents: &[u8]) -> [u8; CHECKSUM] {
        xxh3_64_with_seed(contents, self.0 as u64).to_le_bytes()
    }

    fn file_name(self) -> String {
        format!("{:032x}{SUFFIX}", self.0)
    }

    fn is_file_name(name: &OsStr) -> bool {
        let digits = name.to_str().and_then(|name| name.strip_suffix(SUFFIX));
        let key = digits.and_then(|digits| u128::from_str_radix(digits, 16).ok());
        key.is_some_and(|key| *name == *Self(key).file_name())
    }
}

/// A directory of entries. The default cache has none, and keeps nothing.
#[derive(Clone, Debug, Default)]
pub struct Cache {
    directory: Option<PathBuf>,
}

impl Cache {
    /// A cache in this directory, which is created when first written.
    pub fn in_directory(directory: impl Into<PathBuf>) -> Self {
        Self {
            directory: Some(directory.into()),
        }
    }

    /// What was stored under the key, if it is there and intact.
    pub fn get(&self, key: CacheKey) -> Option<Vec<u8>> {
        let path = self.directory.as_ref()?.join(key.file_name());
        let mut entry = read_bounded(&path, CAPACITY, &Stop::default()).ok()?;
        let checksum = entry.split_off(entry.len().checked_sub(CHECKSUM)?);
        (checksum == key.checksum(&entry)).then_some(entry)
    }

    /// Stores an entry if it can.
    pub fn put(&self, key: CacheKey, contents: &[u8]) {
        let Some(directory) = &self.directory else {
            return;
        };
        let entry = [contents, &key.checksum(contents)].concat();
        // The checksum catches what a crash leaves, so there is no need to wait for the disk.
        let store = || {
            fs::create_dir_all(directory)?;
            evict(directory, entry.len() as u64);
            let mut staged = StagedFile::new(directory, Access::Data)?;
            staged.file.write_all(&entry)?;
            staged.publish(&directory.join(key.file_name()))
        };
        store().ok();
    }
}

/// Deletes the oldest entries, to make room for `wanted` more bytes.
fn evict(directory: &Path, wanted: u64) {
    let listing = fs::read_dir(directory).into_iter().flatten().flatten();
    let mut entries: Vec<_> = listing
        .filter(|entry| CacheKey::is_file_name(&entry.file_name()))
        .filter_map(|entry| Some((entry.metadata().ok()?, entry.path())))
        .filter(|(found, _)| found.is_file())
        .collect();
    entries.sort_by_key(|(found, _)| std::cmp::Reverse(found.modified().ok()));
    let mut total = wanted;
    for (found, path) in entries {
        total = total.saturating_add(space_taken(&found));
        if total > CAPACITY {
            fs::remove_file(path).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_comes_back_under_its_own_key_only() {
        let home = tempfile::tempdir().unwrap();
        let cache = Cache::in_directory(home.path().join("cache"));
        cache.put(CacheKey::new("kind", &[b"ab", b"c"]), b"result");
        assert_eq!(
            cache.get(CacheKey::new("kind", &[b"ab", b"c"])).unwrap(),
            b"result"
        );
        assert_eq!(cache.get(CacheKey::new("kind", &[b"a", b"bc"])), None);
    }

    #[test]
    fn a_damaged_entry_is_a_miss() {
        let home = tempfile::tempdir().unwrap();
        let (cache, key) = (Cache::in_directory(home.path()), CacheKey::new("kind", &[]));
        for damage in [&b""[..], b"short", b"long enough to hold a checksum"] {
            fs::write(home.path().join(key.file_name()), damage).unwrap();
            assert_eq!(cache.get(key), None);
        }
    }

    #[test]
    fn only_entries_are_counted_and_evicted() {
        let home = tempfile::tempdir().unwrap();
        let cache = Cache::in_directory(home.path());
        let [first, second, third] = ["1", "2", "3"].map(|kind| CacheKey::new(kind, &[]));
        let inflate = |name: &str| {
            let path = home.path().join(name);
            fs::File::create(&path)
                .unwrap()
                .set_len(CAPACITY + 1)
                .unwrap();
            path
        };
        cache.put(first, b"result");
        let foreign = ["big.db", "d41d8cd98f00b204e9800998ecf8427e", "1.twinvm"].map(inflate);
        cache.put(second, b"result");
        assert_eq!(cache.get(first).unwrap(), b"result");

        let own = inflate(&first.file_name());
        cache.put(third, b"result");
        assert!(!own.exists() && foreign.iter().all(|path| path.exists()));
    }

    #[test]
    fn an_unwritable_cache_keeps_nothing() {
        let not_a_directory = tempfile::NamedTempFile::new().unwrap();
        let cache = Cache::in_directory(not_a_directory.path().join("cache"));
        let key = CacheKey::new("kind", &[]);
        cache.put(key, b"result");
        assert_eq!(cache.get(key), None);
    }
}
