//! Mappings of private memory, and of files.

use std::ffi::c_int;
use std::fs::File;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::{io, ptr};

#[cfg(target_os = "linux")]
use libc::{MADV_HUGEPAGE, MADV_POPULATE_WRITE, MAP_FIXED_NOREPLACE, MAP_POPULATE, MAP_STACK};
use libc::{MAP_NORESERVE, PROT_EXEC, PROT_NONE, PROT_READ, PROT_WRITE};
#[cfg(not(target_os = "linux"))]
use plain::*;

use super::{checked, entry};
use crate::os::pages::Protection;

/// Linux's flags only make things faster, so other hosts do without.
#[cfg(not(target_os = "linux"))]
mod plain {
    pub const MADV_HUGEPAGE: i32 = libc::MADV_NORMAL;
    pub const MADV_POPULATE_WRITE: i32 = libc::MADV_NORMAL;
    pub const MAP_FIXED_NOREPLACE: i32 = 0;
    pub const MAP_POPULATE: i32 = 0;
    pub const MAP_STACK: i32 = 0;
}

/// Whether the `native` crate can run code on this host.
pub(crate) const RUNS_NATIVE_CODE: bool = cfg!(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
));

/// The unit in which the host protects memory. Unlike `Memory::PAGE`, no guest can see it.
pub fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Asks for the pages of a buffer that is about to be filled, which is cheaper than a fault for
/// each. The host is free to refuse.
pub fn supply<T>(buffer: &mut [MaybeUninit<T>]) {
    /// For fewer pages, asking costs as much as it saves.
    const FEWEST: usize = 4;

    let (bytes, page) = (size_of_val(buffer), page_size());
    if bytes >= FEWEST * page {
        let first = buffer.as_mut_ptr().cast::<libc::c_void>();
        let before = first.addr() % page;
        let start = first.wrapping_byte_sub(before);
        // SAFETY: this advice changes no contents and no access rights.
        unsafe { libc::madvise(start, before + bytes, MADV_POPULATE_WRITE) };
    }
}

/// Pages that start as zeros or show a file, and are given back to the host when this is dropped.
pub struct Pages(Range<usize>);

impl Pages {
    /// Writable pages that are all supplied now, which is cheaper than a fault for each.
    pub fn filled(len: usize) -> io::Result<Self> {
        Self::map(0, len, PROT_READ | PROT_WRITE, MAP_POPULATE)
    }

    /// Writable pages for a stack. Only those that are reached take memory.
    pub fn stack(len: usize) -> io::Result<Self> {
        Self::map(0, len, PROT_READ | PROT_WRITE, MAP_NORESERVE | MAP_STACK)
    }

    /// Guard pages, which take no memory.
    pub fn reserved(len: usize) -> io::Result<Self> {
        Self::map(0, len, PROT_NONE, MAP_NORESERVE)
    }

    /// Guard pages at exactly this address, if it is free.
    pub(crate) fn reserved_at(address: usize, len: usize) -> Option<Self> {
        let pages = Self::map(address, len, PROT_NONE, MAP_NORESERVE | MAP_FIXED_NOREPLACE);
        // Old kernels take the address for a hint.
        pages.ok().filter(|pages| pages.0.start == address)
    }

    /// Readable pages that show the first `len` bytes of a file, and are all supplied now.
    pub(crate) fn of_file(file: &File, len: usize) -> io::Result<Self> {
        Self::map_from(file.as_raw_fd(), 0, len, PROT_READ, MAP_POPULATE)
    }

    fn map(address: usize, len: usize, access: c_int, flags: c_int) -> io::Result<Self> {
        Self::map_from(-1, address, len, access, flags | libc::MAP_ANONYMOUS)
    }

    fn map_from(
        file: c_int,
        address: usize,
        len: usize,
        access: c_int,
        flags: c_int,
    ) -> io::Result<Self> {
        let flags = flags | libc::MAP_PRIVATE;
        let hint = ptr::without_provenance_mut(address);
        // SAFETY: the mapping must not replace another, and no caller passes `MAP_FIXED`.
        let start = unsafe { libc::mmap(hint, len, access, flags, file, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Self(start.expose_provenance()..start.addr() + len))
    }

    /// Where the pages lie. A pointer may be made from any of these addresses.
    #[inline]
    pub fn addresses(&self) -> Range<usize> {
        self.0.clone()
    }

    /// Changes what may be done with some of the [`addresses`](Self::addresses), which must start
    /// a page. Safe to call from a signal handler.
    pub fn protect(&self, part: Range<usize>, protection: Protection) -> io::Result<()> {
        if part.start < self.0.start || part.end > self.0.end {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        let access = match protection {
            Protection::Guard => PROT_NONE,
            Protection::Read => PROT_READ,
            Protection::ReadWrite => PROT_READ | PROT_WRITE,
            Protection::ReadExecute => PROT_READ | PROT_EXEC,
        };
        let start = ptr::with_exposed_provenance_mut(part.start);
        // SAFETY: the pages must be ours to change, and they lie inside the mapping.
        checked(unsafe { libc::mprotect(start, part.len(), access) }).map(drop)
    }

    /// A second mapping of a part of [a file's](Self::of_file), then guard pages for `room` more
    /// bytes. It takes over the pages that have been supplied, and needs no open file.
    #[cfg(target_os = "linux")]
    pub(crate) fn show_again(&self, part: Range<usize>, room: usize) -> Option<Self> {
        const FLAGS: c_int = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED | libc::MREMAP_DONTUNMAP;

        let is_inside = self.0.start <= part.start && part.end <= self.0.end;
        if !is_inside || part.is_empty() || !part.start.is_multiple_of(page_size()) {
            return None;
        }
        let again = Self::reserved(part.len() + room).ok()?;
        let len = part.len().next_multiple_of(page_size());
        let [from, to] = [part.start, again.0.start].map(ptr::with_exposed_provenance_mut);
        // SAFETY: the source lies in our mapping, which stays and shows the same file, and the
        // pages that are replaced were reserved just now.
        if unsafe { libc::mremap(from, len, len, FLAGS, to) } == to {
            // This changes nothing, but tells qemu that the source is still there.
            return self.protect(part, Protection::Read).ok().map(|()| again);
        }
        // A kernel that refuses may have freed the target already, so it is no longer ours to free.
        std::mem::forget(again);
        None
    }

    #[cfg(not(target_os = "linux"))]
    pub(crate) fn show_again(&self, _: Range<usize>, _: usize) -> Option<Self> {
        None
    }

    /// Asks for large pages from a page boundary to the end. The host is free to refuse.
    pub(crate) fn prefer_large_from(&self, address: usize) {
        let start = ptr::with_exposed_provenance_mut(address);
        // SAFETY: this advice changes no contents and no access rights.
        unsafe { libc::madvise(start, self.0.end.saturating_sub(address), MADV_HUGEPAGE) };
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        if entry::is_near_exit() {
            return;
        }
        // SAFETY: this is the whole mapping, and whoever has made a pointer into it owned `self`.
        unsafe { libc::munmap(ptr::with_exposed_provenance_mut(self.0.start), self.0.len()) };
    }
}
