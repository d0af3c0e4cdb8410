//! Guest memory: one contiguous range of a 32-bit address space.

mod backing;
mod journal;

use std::fmt;
use std::ops::{Deref, DerefMut, Range};

use borsh::{BorshDeserialize, BorshSerialize};

use self::backing::Backing;
pub use self::journal::Journal;
use self::journal::Recorder;
use crate::{Engine, StartError, Trap};

/// A guest address. Arithmetic on addresses wraps, on both engines.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize,
)]
pub struct Addr(pub u32);

impl Addr {
    /// The address `bytes` further on, or back if negative.
    #[inline]
    #[must_use]
    pub const fn offset(self, bytes: i32) -> Addr {
        Addr(self.0.wrapping_add_signed(bytes))
    }

    /// The address that a 64-bit word designates: its low 32 bits.
    #[inline]
    pub const fn from_word(word: u64) -> Addr {
        Addr(word as u32)
    }

    /// The address as a 64-bit word.
    #[inline]
    pub const fn word(self) -> u64 {
        self.0 as u64
    }
}

impl std::ops::Add<u32> for Addr {
    type Output = Addr;

    #[inline]
    fn add(self, bytes: u32) -> Addr {
        Addr(self.0.wrapping_add(bytes))
    }
}

impl fmt::Display for Addr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#010x}", self.0)
    }
}

impl fmt::Debug for Addr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A number that guest memory holds little-endian, at any alignment.
pub trait Scalar: Copy {
    /// Its size in bytes.
    const SIZE: usize;
    /// Decodes exactly [`SIZE`](Self::SIZE) bytes.
    fn read(bytes: &[u8]) -> Self;
    /// Encodes into exactly [`SIZE`](Self::SIZE) bytes.
    fn write(self, bytes: &mut [u8]);
}

macro_rules! scalars {
    ($($number:ty),*) => {$(
        impl Scalar for $number {
            const SIZE: usize = size_of::<$number>();

            #[inline(always)]
            fn read(bytes: &[u8]) -> Self {
                let mut raw = [0; Self::SIZE];
                raw.copy_from_slice(bytes);
                Self::from_le_bytes(raw)
            }

            #[inline(always)]
            fn write(self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_le_bytes());
            }
        }
    )*};
}

scalars!(u8, i8, u16, i16, u32, i32, u64, i64, f32, f64);

/// The guest's memory: the addresses `start..end`, zero until written.
///
/// Both ends are page-aligned, so the interpreter's bounds checks and the native engine's guard
/// pages refuse exactly the same accesses.
///
/// Native code holds the address of the pages while it calls procedures that borrow the memory.
/// So the type is unsized, as `str` is: a borrower can read, write and grow it, but can neither
/// assign to it nor swap it. Only its [`OwnedMemory`] can free the pages.
pub struct Memory<Tail: ?Sized = [()]> {
    backing: Backing,
    start: Addr,
    recorder: Recorder,
    _tail: Tail,
}

impl Memory {
    /// The unit in which memory is laid out and grown. Guests' layouts and save files depend on
    /// it, so it is the same whatever the size of the host's pages.
    pub const PAGE: u32 = 4096;
    /// Nothing below this is ever valid, which catches nil plus a field offset.
    pub const LOWEST: Addr = Addr(0x1_0000);
    /// Nothing from here up is ever valid, which catches small negative addresses.
    pub const HIGHEST: Addr = Addr(0xffff_0000);

    /// The lowest valid address.
    #[inline]
    pub fn start(&self) -> Addr {
        self.start
    }

    /// One past the highest address that is sure to be valid. A host with large pages may let both
    /// engines reach a little further.
    #[inline]
    pub fn end(&self) -> Addr {
        self.start + self.backing.granted() as u32
    }

    /// Adds at least `bytes` of zeros at the top, or changes nothing if there is no room.
    pub fn grow(&mut self, bytes: u32) -> Result<(), Trap> {
        let end = page_end(self.end(), bytes).ok_or(Trap::HeapFull)?;
        // A heap grows because it is full, and large pages spare most of its page faults.
        self.backing.prefer_large_pages();
        let grown = self.backing.grow((end.0 - self.start.0) as usize);
        grown.then_some(()).ok_or(Trap::HeapFull)
    }

    /// Where guest address 0 lies in the host, if the whole space is reserved for native code.
    pub fn host_base(&self) -> Option<usize> {
        self.backing.reservation_base()
    }

    /// Reads a number.
    #[inline(always)]
    pub fn load<T: Scalar>(&self, at: Addr) -> Result<T, Trap> {
        let bytes = self.backing.bytes().get(self.range(at, T::SIZE));
        bytes.map(T::read).ok_or_else(|| Self::trap_at(at))
    }

    /// Writes a number.
    #[inline(always)]
    pub fn store<T: Scalar>(&mut self, at: Addr, value: T) -> Result<(), Trap> {
        self.bytes_mut(at, T::SIZE as u32)
            .map(|bytes| value.write(bytes))
    }

    /// The `len` bytes from `at`. If `len` is 0, any address will do.
    #[inline(always)]
    pub fn bytes(&self, at: Addr, len: u32) -> Result<&[u8], Trap> {
        match self.backing.bytes().get(self.range(at, len as usize)) {
            Some(bytes) => Ok(bytes),
            None if len == 0 => Ok(&[]),
            None => Err(Self::trap_at(at)),
        }
    }

    /// The `len` bytes from `at`, to be written.
    #[inline(always)]
    pub fn bytes_mut(&mut self, at: Addr, len: u32) -> Result<&mut [u8], Trap> {
        let range = self.range(at, len as usize);
        if self.recorder.is_on {
            self.record(range.clone());
        }
        match self.backing.bytes_mut().get_mut(range) {
            Some(bytes) => Ok(bytes),
            None if len == 0 => Ok(&mut []),
            None => Err(Self::trap_at(at)),
        }
    }

    /// Writes `bytes` from `at`.
    #[inline]
    pub fn write(&mut self, at: Addr, bytes: &[u8]) -> Result<(), Trap> {
        let len = u32::try_from(bytes.len()).map_err(|_| Trap::BadAddress)?;
        self.bytes_mut(at, len)
            .map(|target| target.copy_from_slice(bytes))
    }

    /// Sets `len` bytes from `at` to `byte`.
    #[inline]
    pub fn fill(&mut self, at: Addr, len: u32, byte: u8) -> Result<(), Trap> {
        self.bytes_mut(at, len).map(|target| target.fill(byte))
    }

    /// Copies `len` bytes, as if through a buffer when the two stretches overlap.
    #[inline]
    pub fn copy(&mut self, to: Addr, from: Addr, len: u32) -> Result<(), Trap> {
        self.bytes(from, len)?;
        if !self.bytes_mut(to, len)?.is_empty() {
            let source = self.range(from, len as usize);
            let target = self.range(to, len as usize);
            self.backing.bytes_mut().copy_within(source, target.start);
        }
        Ok(())
    }

    /// All of memory, whose first byte is at [`start`](Self::start), for an interpreter's inner
    /// loop to keep in registers. Writes through it are not journalled.
    #[inline]
    pub fn all_mut(&mut self) -> &mut [u8] {
        self.backing.bytes_mut()
    }

    /// The trap for an access at `at` that is not wholly inside memory.
    #[cold]
    pub fn trap_at(at: Addr) -> Trap {
        if (Self::LOWEST..Self::HIGHEST).contains(&at) {
            Trap::BadAddress
        } else {
            Trap::NilPointer
        }
    }

    /// An address below `start` wraps to an index beyond the end, so one test covers both sides.
    #[inline(always)]
    fn range(&self, at: Addr, len: usize) -> Range<usize> {
        let index = at.0.wrapping_sub(self.start.0) as usize;
        index..index.wrapping_add(len)
    }
}

/// The owner of a [`Memory`].
pub struct OwnedMemory(Memory<[(); 0]>);

impl OwnedMemory {
    /// At least `len` bytes from `start`, which is rounded down to a page, for the engine asked for
    /// or, given `None`, for the fastest one that can run.
    pub fn for_engine(
        start: Addr,
        len: u32,
        wanted: Option<Engine>,
    ) -> Result<(Self, Engine), StartError> {
        let out_of_memory = || StartError::OutOfMemory(len.into());
        let end = page_end(start, len).ok_or_else(out_of_memory)?;
        let start = Addr(start.0 - start.0 % Memory::PAGE);
        if start < Memory::LOWEST {
            return Err(out_of_memory());
        }

        let reserved = match wanted {
            Some(Engine::Interp) => None,
            None => Backing::for_native_code(start).ok(),
            Some(Engine::Native) => {
                Some(Backing::for_native_code(start).map_err(StartError::NativeUnavailable)?)
            }
        };
        let (mut backing, engine) = match reserved {
            Some(backing) => (backing, Engine::Native),
            None => (Backing::for_interpreter(start), Engine::Interp),
        };
        if !backing.grow((end.0 - start.0) as usize) {
            return Err(out_of_memory());
        }
        let memory = Memory {
            backing,
            start,
            recorder: Recorder::default(),
            _tail: [],
        };
        Ok((Self(memory), engine))
    }
}

impl Deref for OwnedMemory {
    type Target = Memory;

    #[inline(always)]
    fn deref(&self) -> &Memory {
        &self.0
    }
}

impl DerefMut for OwnedMemory {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Memory {
        &mut self.0
    }
}

/// The first page boundary at least `len` bytes past `from`, if memory may extend that far.
fn page_end(from: Addr, len: u32) -> Option<Addr> {
    let end = from.0.checked_add(len)?;
    let end = Addr(end.checked_next_multiple_of(Memory::PAGE)?);
    (end <= Memory::HIGHEST).then_some(end)
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Addr = Addr(0x2_0000);

    fn each_kind() -> impl Iterator<Item = OwnedMemory> {
        Engine::AVAILABLE
            .iter()
            .map(|&engine| OwnedMemory::for_engine(START, 100, Some(engine)).unwrap().0)
    }

    #[test]
    fn accesses_must_lie_wholly_inside() {
        for mut memory in each_kind() {
            let last = memory.end().offset(-4);
            assert_eq!(memory.store(last, -2_i32), Ok(()));
            assert_eq!(memory.load::<u16>(last + 1), Ok(0xffff));
            assert_eq!(memory.load::<i32>(last + 1), Err(Trap::BadAddress));
            assert_eq!(memory.load::<u16>(START.offset(-1)), Err(Trap::BadAddress));
            assert_eq!(memory.load::<u8>(Addr(u32::MAX)), Err(Trap::NilPointer));
            assert_eq!(memory.bytes(START, u32::MAX), Err(Trap::BadAddress));
        }
    }

    #[test]
    fn growth_keeps_the_contents_and_adds_zeros() {
        for mut memory in each_kind() {
            memory.write(START, b"kept").unwrap();
            let old_end = memory.end();
            memory.grow(1).unwrap();
            assert_eq!(memory.end(), old_end + Memory::PAGE);
            assert_eq!(memory.bytes(START, 4), Ok(&b"kept"[..]));
            assert_eq!(memory.load::<u64>(old_end), Ok(0));
            assert_eq!(memory.grow(u32::MAX), Err(Trap::HeapFull));
        }
    }

    #[test]
    fn a_journal_undoes_and_redoes_its_writes() {
        let (mut memory, _) = OwnedMemory::for_engine(START, 100, Some(Engine::Interp)).unwrap();
        memory.write(START, b"abcd").unwrap();
        memory.start_journal();
        memory.copy(START + 1, START, 3).unwrap();
        memory.fill(START + 3, 200, b'x').unwrap();
        let mut journal = memory.take_journal();
        for (start, end) in [(b"abcd", 0), (b"aabx", b'x')] {
            memory.exchange(&mut journal);
            assert_eq!(memory.bytes(START, 4), Ok(&start[..]));
            assert_eq!(memory.load(START + 202), Ok(end));
        }
    }
}
