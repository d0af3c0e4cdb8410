//! Bytes that are used where their entry is mapped, without being copied.
//!
//! An entry is its blobs, then the serialised value, then where that starts. In the value, each
//! blob is a range of the entry. Serialisers take no context, so the entry that is being packed or
//! unpacked is kept with the thread.

use std::cell::RefCell;
use std::io::{self, ErrorKind, Read, Write};
use std::ops::{Deref, Range};
use std::sync::Arc;
use std::thread::LocalKey;
use std::{fmt, ptr, slice};

use borsh::{BorshDeserialize, BorshSerialize};

use crate::os::pages::Pages;

thread_local! {
    static PACKING: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) };
    static UNPACKING: RefCell<Option<Arc<Pages>>> = const { RefCell::new(None) };
}

/// Does `work` with a value in one of those, and returns the value as it is then.
fn within<C, T>(
    slot: &'static LocalKey<RefCell<Option<C>>>,
    context: C,
    work: impl FnOnce() -> T,
) -> (T, Option<C>) {
    let outer = slot.replace(Some(context));
    (work(), slot.replace(outer))
}

/// A `Vec<u8>` that costs nothing to take from the cache.
#[derive(Clone)]
pub struct Blob(Storage);

#[derive(Clone)]
enum Storage {
    Owned(Vec<u8>),
    /// With host addresses that lie within the mapping.
    Mapped(Arc<Pages>, Range<usize>),
}

impl Blob {
    pub(super) fn mapped(pages: Pages) -> Blob {
        let addresses = pages.addresses();
        Blob(Storage::Mapped(Arc::new(pages), addresses))
    }

    /// The value that [`pack`] made the first `len` bytes from.
    pub(super) fn unpack<T: BorshDeserialize>(&self, len: usize) -> Option<T> {
        let (rest, start) = self[..len].split_last_chunk()?;
        let value = rest.get(u32::from_le_bytes(*start) as usize..)?;
        self.with_blobs(|| borsh::from_slice(value).ok())
    }

    /// Lets `decode` find the other blobs of this one's entry.
    pub(super) fn with_blobs<T>(&self, decode: impl FnOnce() -> T) -> T {
        match &self.0 {
            Storage::Owned(_) => decode(),
            Storage::Mapped(mapping, _) => within(&UNPACKING, mapping.clone(), decode).0,
        }
    }

    /// The bytes, to be changed.
    pub fn to_mut(&mut self) -> &mut Vec<u8> {
        match self.0 {
            Storage::Owned(ref mut bytes) => bytes,
            Storage::Mapped(..) => {
                *self = self.to_vec().into();
                self.to_mut()
            }
        }
    }

    /// Readable pages of its own that show the bytes, then guard pages for `room` more, if they
    /// can be had without copying. Only the first blob of an entry is sure to start a page.
    pub fn to_pages(&self, room: usize) -> Option<Pages> {
        match &self.0 {
            Storage::Owned(_) => None,
            Storage::Mapped(mapping, addresses) => mapping.show_again(addresses.clone(), room),
        }
    }
}

impl Default for Blob {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl From<Vec<u8>> for Blob {
    fn from(bytes: Vec<u8>) -> Self {
        Blob(Storage::Owned(bytes))
    }
}

impl Deref for Blob {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &self.0 {
            Storage::Owned(bytes) => bytes,
            // SAFETY: the bytes must be readable and stay as they are. They lie in a mapping that
            // `self` keeps, of a file that twinvm never changes and no other user can.
            Storage::Mapped(_, at) => unsafe {
                slice::from_raw_parts(ptr::with_exposed_provenance(at.start), at.len())
            },
        }
    }
}

impl fmt::Debug for Blob {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.len())
    }
}

/// The contents of an entry for a value.
pub(super) fn pack(value: &impl BorshSerialize) -> io::Result<Vec<u8>> {
    let (value, blobs) = within(&PACKING, Vec::new(), || borsh::to_vec(value));
    let mut entry = blobs.unwrap_or_default();
    let start = u32::try_from(entry.len()).map_err(io::Error::other)?;
    entry.extend(value?);
    entry.extend(start.to_le_bytes());
    Ok(entry)
}

impl BorshSerialize for Blob {
    fn serialize<W: Write>(&self, writer: &mut W) -> io::Result<()> {
        let append = |entry: &mut Vec<u8>| {
            entry.extend_from_slice(self);
            entry.len() - self.len()..entry.len()
        };
        match PACKING.with_borrow_mut(|entry| entry.as_mut().map(append)) {
            Some(range) => range.serialize(writer),
            None => (**self).serialize(writer),
        }
    }
}

impl BorshDeserialize for Blob {
    fn deserialize_reader<R: Read>(reader: &mut R) -> io::Result<Self> {
        let Some(mapping) = UNPACKING.with_borrow(Clone::clone) else {
            return Vec::deserialize_reader(reader).map(Blob::from);
        };
        let Range::<usize> { start, end } = Range::deserialize_reader(reader)?;
        let whole = mapping.addresses();
        if start > end || end > whole.len() {
            return Err(ErrorKind::InvalidData.into());
        }
        let addresses = whole.start + start..whole.start + end;
        Ok(Blob(Storage::Mapped(mapping, addresses)))
    }
}
