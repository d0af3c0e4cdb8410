//! Parts of a cached value that are decoded only if they are used.
//!
//! Decoding cannot fail: the entry has passed its checksum, and this executable wrote it.

use std::io::{self, Read, Write};
use std::ops::{Deref, DerefMut, Index};
use std::sync::OnceLock;

use borsh::{BorshDeserialize, BorshSerialize};

use super::Blob;

const INTACT: &str = "a verified entry decodes";

/// A `T` which, if it comes from the cache, is decoded when first used.
#[derive(Clone, Debug)]
pub struct Deferred<T> {
    value: OnceLock<T>,
    encoded: Blob,
}

impl<T> From<T> for Deferred<T> {
    fn from(value: T) -> Self {
        let (value, encoded) = (value.into(), Blob::default());
        Deferred { value, encoded }
    }
}

impl<T: Default> Default for Deferred<T> {
    fn default() -> Self {
        T::default().into()
    }
}

impl<T: BorshDeserialize> Deref for Deferred<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        let decode = || borsh::from_slice(&self.encoded).expect(INTACT);
        self.value.get_or_init(|| self.encoded.with_blobs(decode))
    }
}

impl<T: BorshDeserialize> DerefMut for Deferred<T> {
    fn deref_mut(&mut self) -> &mut T {
        let _decoded: &T = self;
        self.value.get_mut().expect("it has just been decoded")
    }
}

impl<T: BorshSerialize + BorshDeserialize> BorshSerialize for Deferred<T> {
    fn serialize<W: Write>(&self, writer: &mut W) -> io::Result<()> {
        Blob::from(borsh::to_vec(&**self)?).serialize(writer)
    }
}

impl<T> BorshDeserialize for Deferred<T> {
    fn deserialize_reader<R: Read>(reader: &mut R) -> io::Result<Self> {
        let (value, encoded) = (OnceLock::new(), Blob::deserialize_reader(reader)?);
        Ok(Deferred { value, encoded })
    }
}

/// How many of a table's items are decoded together.
const CHUNK: usize = 32;

/// A `Vec<T>` which, if it comes from the cache, decodes only around the items that are indexed.
/// Using it as a slice decodes all of it.
#[derive(Clone, Debug)]
pub struct Table<T> {
    whole: OnceLock<Vec<T>>,
    encoded: Encoded,
    chunks: OnceLock<Vec<OnceLock<Box<[T]>>>>,
}

#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
struct Encoded {
    len: usize,
    items: Blob,
    /// Where each chunk starts among the items, as four bytes.
    starts: Blob,
}

impl Encoded {
    /// At most `count` items, from the start of a chunk.
    fn decode<T: BorshDeserialize>(&self, chunk: usize, count: usize) -> Vec<T> {
        let start = self.starts.as_chunks().0.get(chunk).copied();
        let mut rest = &self.items[start.map_or(0, u32::from_le_bytes) as usize..];
        let items = (0..count.min(self.len - chunk * CHUNK)).map(|_| T::deserialize(&mut rest));
        (self.items).with_blobs(|| items.map(|item| item.expect(INTACT)).collect())
    }
}

impl<T: BorshDeserialize> Table<T> {
    /// How many items it has.
    #[inline]
    pub fn len(&self) -> usize {
        self.whole.get().map_or(self.encoded.len, Vec::len)
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// An item, if the index is in bounds.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&T> {
        match self.whole.get() {
            Some(whole) => whole.get(index),
            None => self.get_from_chunk(index),
        }
    }

    /// As for a slice, but it decodes only what it looks at.
    pub fn partition_point(&self, is_before: impl Fn(&T) -> bool) -> usize {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            match is_before(&self[middle]) {
                true => low = middle + 1,
                false => high = middle,
            }
        }
        low
    }

    fn get_from_chunk(&self, index: usize) -> Option<&T> {
        let undecoded = || (0..self.encoded.len.div_ceil(CHUNK)).map(|_| OnceLock::new());
        let chunks = self.chunks.get_or_init(|| undecoded().collect());
        let decode = || self.encoded.decode(index / CHUNK, CHUNK).into();
        let chunk = chunks.get(index / CHUNK)?.get_or_init(decode);
        chunk.get(index % CHUNK)
    }
}

impl<T> From<Vec<T>> for Table<T> {
    fn from(items: Vec<T>) -> Self {
        Table {
            whole: items.into(),
            encoded: Encoded::default(),
            chunks: OnceLock::new(),
        }
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T: BorshDeserialize> Deref for Table<T> {
    type Target = Vec<T>;

    #[inline]
    fn deref(&self) -> &Vec<T> {
        (self.whole).get_or_init(|| self.encoded.decode(0, usize::MAX))
    }
}

impl<T: BorshDeserialize> DerefMut for Table<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        let _decoded: &Vec<T> = self;
        self.whole.get_mut().expect("it has just been decoded")
    }
}

impl<T: BorshDeserialize> Index<usize> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: usize) -> &T {
        self.get(index).expect("the index is within the table")
    }
}

impl<T: BorshSerialize + BorshDeserialize> BorshSerialize for Table<T> {
    fn serialize<W: Write>(&self, writer: &mut W) -> io::Result<()> {
        let (mut items, mut starts) = (Vec::new(), Vec::new());
        for chunk in self.chunks(CHUNK) {
            starts.extend((items.len() as u32).to_le_bytes());
            for item in chunk {
                item.serialize(&mut items)?;
            }
        }
        let (len, items, starts) = (self.len(), items.into(), starts.into());
        Encoded { len, items, starts }.serialize(writer)
    }
}

impl<T> BorshDeserialize for Table<T> {
    fn deserialize_reader<R: Read>(reader: &mut R) -> io::Result<Self> {
        Ok(Table {
            whole: OnceLock::new(),
            encoded: Encoded::deserialize_reader(reader)?,
            chunks: OnceLock::new(),
        })
    }
}
