//! Reserved and committed pages of private memory.

use std::fs::File;
use std::io::{self, Read};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::{ptr, slice};

use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_EXECUTE_READ, PAGE_NOACCESS, PAGE_READONLY,
    PAGE_READWRITE, VirtualAlloc, VirtualFree, VirtualProtect,
};

use super::checked;
use crate::os::entry::is_near_exit;
use crate::os::pages::Protection;

/// Whether the `native` crate can run code on this host.
pub(crate) const RUNS_NATIVE_CODE: bool = cfg!(target_arch = "x86_64");

/// The unit in which the host protects memory, on every processor that it runs on.
pub fn page_size() -> usize {
    4096
}

/// The host has no way to supply a buffer's pages all at once.
pub fn supply<T>(_: &mut [MaybeUninit<T>]) {}

/// Pages that start as zeros or hold a file, and are given back to the host when this is dropped.
pub struct Pages(Range<usize>);

impl Pages {
    /// Writable pages.
    pub fn filled(len: usize) -> io::Result<Self> {
        Self::allocate(len, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE)
    }

    /// Writable pages for a stack. Only those that are reached take memory.
    pub fn stack(len: usize) -> io::Result<Self> {
        Self::filled(len)
    }

    /// Guard pages, which take no memory.
    pub fn reserved(len: usize) -> io::Result<Self> {
        Self::allocate(len, MEM_RESERVE, PAGE_NOACCESS)
    }

    /// Never succeeds: the host keeps pages of its own at low addresses.
    pub(crate) fn reserved_at(_: usize, _: usize) -> Option<Self> {
        None
    }

    /// Readable pages that hold the first `len` bytes of a file. They are a copy, because a file
    /// that is mapped can be neither replaced nor deleted.
    pub(crate) fn of_file(mut file: &File, len: usize) -> io::Result<Self> {
        let pages = Self::filled(len)?;
        let start = ptr::with_exposed_provenance_mut(pages.0.start);
        // SAFETY: the pages are writable zeros, which nothing else knows of yet.
        file.read_exact(unsafe { slice::from_raw_parts_mut(start, len) })?;
        Ok(pages)
    }

    fn allocate(len: usize, kind: u32, access: u32) -> io::Result<Self> {
        // SAFETY: the host chooses the address, so nothing is replaced.
        let start = unsafe { VirtualAlloc(ptr::null(), len, kind, access) };
        checked((!start.is_null()).into())?;
        Ok(Self(start.expose_provenance()..start.addr() + len))
    }

    /// Where the pages lie. A pointer may be made from any of these addresses.
    #[inline]
    pub fn addresses(&self) -> Range<usize> {
        self.0.clone()
    }

    /// Changes what may be done with some of the [`addresses`](Self::addresses), which must start
    /// a page. Those that were only reserved are committed.
    pub fn protect(&self, part: Range<usize>, protection: Protection) -> io::Result<()> {
        if part.start < self.0.start || part.end > self.0.end {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        if part.is_empty() {
            return Ok(());
        }
        let access = match protection {
            Protection::Guard => PAGE_NOACCESS,
            Protection::Read => PAGE_READONLY,
            Protection::ReadWrite => PAGE_READWRITE,
            Protection::ReadExecute => PAGE_EXECUTE_READ,
        };
        let start = ptr::with_exposed_provenance(part.start);
        // SAFETY: the pages must be ours to change, and they lie inside the reservation.
        let protect = || checked(unsafe { VirtualProtect(start, part.len(), access, &mut 0) });
        protect().or_else(|_| {
            // SAFETY: as above. Pages that are committed already keep their contents.
            let committed = unsafe { VirtualAlloc(start, part.len(), MEM_COMMIT, access) };
            checked((!committed.is_null()).into()).and_then(|()| protect())
        })
    }

    /// Never succeeds, so the caller makes a copy.
    pub(crate) fn show_again(&self, _: Range<usize>, _: usize) -> Option<Self> {
        None
    }

    /// Large pages take a privilege that users lack.
    pub(crate) fn prefer_large_from(&self, _: usize) {}
}

impl Drop for Pages {
    fn drop(&mut self) {
        if !is_near_exit() {
            let start = ptr::with_exposed_provenance_mut(self.0.start);
            // SAFETY: this starts the reservation, and whoever has made a pointer into it owned `self`.
            unsafe { VirtualFree(start, 0, MEM_RELEASE) };
        }
    }
}
