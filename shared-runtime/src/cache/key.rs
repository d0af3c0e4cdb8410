//! The names of entries, and what goes into them.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use xxhash_rust::xxh3::{Xxh3Default, xxh3_64, xxh3_128};

use crate::os::executable_identity;
use crate::os::file::Status;

/// Ends the name of an entry. A bare hash would not tell ours from those of other programs.
const SUFFIX: &str = ".twinvm";

/// Bytes in the checksum that closes an entry.
pub(super) const CHECKSUM: usize = size_of::<u128>();

/// A hash of everything that a result depends on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Key(u128);

impl Key {
    /// What all others derive from, since another build may make something else of the same input.
    pub(super) fn of_executable() -> Option<Key> {
        static KEY: LazyLock<Option<Key>> =
            LazyLock::new(|| Some(Key(xxh3_128(&executable_identity()?))));
        *KEY
    }

    pub(super) fn derive(self, kind: &str, inputs: &[&[u8]]) -> Key {
        let mut hasher = Xxh3Default::new();
        for part in [&self.0.to_le_bytes(), kind.as_bytes()]
            .iter()
            .chain(inputs)
        {
            hasher.update(&part.len().to_le_bytes());
            hasher.update(part);
        }
        Key(hasher.digest128())
    }

    /// It covers the key too, so that an entry is worthless under another name.
    pub(super) fn checksum(self, contents: &[u8]) -> [u8; CHECKSUM] {
        (self.0 ^ u128::from(xxh3_64(contents))).to_le_bytes()
    }

    pub(super) fn is_one_in(self, keys: u128) -> bool {
        self.0.is_multiple_of(keys)
    }

    pub(super) fn file_name(self) -> String {
        format!("{:032x}{SUFFIX}", self.0)
    }

    pub(super) fn is_file_name(name: &OsStr) -> bool {
        let digits = name.to_str().and_then(|name| name.strip_suffix(SUFFIX));
        let key = digits.and_then(|digits| u128::from_str_radix(digits, 16).ok());
        key.is_some_and(|key| *name == *Self(key).file_name())
    }
}

/// Stands in a key for the contents of files, which then need not be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileStamp(Vec<u8>);

impl FileStamp {
    /// Differs after any change to these files, their appearing and vanishing included.
    ///
    /// There is none unless they are regular files that have been left alone for a moment: a second
    /// change within one tick of the file system's clock would leave no trace.
    pub fn of(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Option<FileStamp> {
        const FINE_TICK: Duration = Duration::from_millis(50);
        const COARSE_TICK: Duration = Duration::from_secs(3);

        let mut stamp = Vec::new();
        for path in paths {
            let found = match Status::at(path.as_ref()) {
                Ok(found) if found.is_file() => found,
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    stamp.push(0);
                    continue;
                }
                _ => return None,
            };
            let changed = found.changed_at?;
            let tick = match changed.subsec_nanos() {
                0 => COARSE_TICK,
                _ => FINE_TICK,
            };
            if std::time::UNIX_EPOCH.elapsed().ok()?.abs_diff(changed) < tick {
                return None;
            }
            stamp.push(1);
            stamp.extend(found.version());
        }
        Some(FileStamp(stamp))
    }

    /// For [`Cache::entry`](super::Cache::entry).
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}
