//! What the host knows of a file. `std::fs::Metadata` tells too little of that on Windows.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::port;

/// What a name can stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Regular,
    Directory,
    /// A pipe or a device.
    Other,
}

/// A file as it was at one moment.
#[derive(Debug)]
pub struct Status {
    pub(crate) kind: Kind,
    pub(crate) len: u64,
    pub(crate) is_read_only: bool,
    /// How many names it has.
    pub(crate) names: u64,
    /// How long after 1970 it last changed in any way.
    pub(crate) changed_at: Option<Duration>,
    pub(super) modified: Option<SystemTime>,
    /// Its volume, and its number there.
    pub(super) identity: (u64, u64),
}

impl Status {
    /// That of the file to which a path leads.
    pub fn at(path: &Path) -> io::Result<Self> {
        port::file::status_at(path)
    }

    pub(crate) fn of(file: &File) -> io::Result<Self> {
        port::file::status_of(file)
    }

    /// Whether it is a regular file.
    pub fn is_file(&self) -> bool {
        self.kind == Kind::Regular
    }

    /// Whether these describe one regular file, under whatever names.
    pub fn is_same_file(&self, other: &Self) -> bool {
        self.is_file() && other.is_file() && self.identity == other.identity
    }

    /// Bytes that tell a file from other files, and from itself at another `changed_at`.
    pub(crate) fn version(&self) -> impl Iterator<Item = u8> + use<> {
        let since_1970 = |time: SystemTime| time.duration_since(SystemTime::UNIX_EPOCH).ok();
        let times = [self.changed_at, self.modified.and_then(since_1970)];
        let times = times.map(|time| time.unwrap_or_default().as_nanos() as u64);
        let words = [self.identity.0, self.identity.1, self.len];
        words.into_iter().chain(times).flat_map(u64::to_le_bytes)
    }
}
