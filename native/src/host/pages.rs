//! Host pages for code and for the call stack.

use std::ffi::c_int;
use std::ops::Range;
use std::{io, ptr, slice};

use libc::{PROT_EXEC, PROT_NONE, PROT_READ, PROT_WRITE};

use crate::Error;

const PAGE: usize = 4096;

/// Private pages, at first readable, writable and zero.
struct Mapping {
    address: usize,
    len: usize,
}

impl Mapping {
    fn new(len: usize, flags: c_int) -> io::Result<Mapping> {
        let flags = flags | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the mapping must not replace another, and the kernel chooses its address.
        let start =
            unsafe { libc::mmap(ptr::null_mut(), len, PROT_READ | PROT_WRITE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Mapping {
            address: start.expose_provenance(),
            len,
        })
    }

    fn pointer<T>(&self, offset: usize) -> *mut T {
        ptr::with_exposed_provenance_mut(self.address + offset)
    }

    fn protect(&self, part: Range<usize>, access: c_int) -> io::Result<()> {
        assert!(part.end <= self.len);
        // SAFETY: the pages lie in this mapping, and no reference points into those that lose access.
        match unsafe { libc::mprotect(self.pointer(part.start), part.len(), access) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and whatever points into it borrows it.
        unsafe { libc::munmap(self.pointer(0), self.len) };
    }
}

/// Code, which is written once and is never writable again.
pub(crate) struct CodePages(Mapping);

impl CodePages {
    pub fn new<T>(
        len: usize,
        write: impl FnOnce(&mut [u8]) -> Result<T, Error>,
    ) -> Result<(Self, T), Error> {
        // Every page is about to be written, and one call is cheaper than a fault for each.
        let mapping = Mapping::new(len, libc::MAP_POPULATE)?;
        // SAFETY: the mapping is `len` writable bytes that nothing else knows of yet.
        let written = write(unsafe { slice::from_raw_parts_mut(mapping.pointer(0), len) })?;
        mapping.protect(0..len, PROT_READ | PROT_EXEC)?;
        Ok((CodePages(mapping), written))
    }

    pub fn address(&self) -> usize {
        self.0.address
    }

    pub(super) fn contains(&self, address: usize) -> bool {
        address.wrapping_sub(self.0.address) < self.0.len
    }

    /// Allows or forbids running the first `len` bytes. Safe to call from a signal handler.
    pub(super) fn set_executable(&self, len: usize, executable: bool) -> io::Result<()> {
        self.0.protect(
            0..len,
            if executable {
                PROT_READ | PROT_EXEC
            } else {
                PROT_READ
            },
        )
    }
}

/// From the bottom up: a guard page, the stack for signal handlers, a guard page, the call stack.
pub(crate) struct StackPages(Mapping);

impl StackPages {
    const SIGNAL_STACK: Range<usize> = PAGE..PAGE + 64 * 1024;
    const GUARD: Range<usize> = Self::SIGNAL_STACK.end..Self::SIGNAL_STACK.end + PAGE;

    /// Room for at least `depth` calls. Only the pages that are reached take memory.
    pub fn new(depth: usize) -> Result<Self, Error> {
        let calls = (depth * size_of::<usize>()).next_multiple_of(PAGE) + PAGE;
        let mapping = Mapping::new(
            Self::GUARD.end + calls,
            libc::MAP_NORESERVE | libc::MAP_STACK,
        )?;
        mapping.protect(0..PAGE, PROT_NONE)?;
        mapping.protect(Self::GUARD, PROT_NONE)?;
        Ok(StackPages(mapping))
    }

    pub(super) fn top(&self) -> usize {
        self.0.address + self.0.len
    }

    pub(super) fn is_guard(&self, address: usize) -> bool {
        Self::GUARD.contains(&address.wrapping_sub(self.0.address))
    }

    pub(super) fn for_signals(&self) -> libc::stack_t {
        libc::stack_t {
            ss_sp: self.0.pointer(Self::SIGNAL_STACK.start),
            ss_flags: 0,
            ss_size: Self::SIGNAL_STACK.len(),
        }
    }

    /// The call stack's words from `pointer` to the top; none if it points elsewhere.
    pub fn words_from(&self, pointer: usize) -> &[usize] {
        let offset = pointer.wrapping_sub(self.0.address);
        if !(Self::GUARD.end..self.0.len).contains(&offset)
            || !offset.is_multiple_of(size_of::<usize>())
        {
            return &[];
        }
        let count = (self.0.len - offset) / size_of::<usize>();
        // SAFETY: the words are readable and aligned, as just checked. Only a run writes them,
        // and that borrows their owner exclusively.
        unsafe { slice::from_raw_parts(self.0.pointer(offset), count) }
    }
}
