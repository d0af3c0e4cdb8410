//! The host pages behind guest memory.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};
use std::{io, slice};

use crate::os::pages::{HAS_LAZY_ALLOCATOR, Pages, Protection, RUNS_NATIVE_CODE, page_size};
use crate::{Addr, Memory, describe};

/// Guard pages for every address that a guest can form.
struct Reservation {
    pages: Pages,
    /// The host address of guest address 0.
    base: usize,
}

impl Reservation {
    /// One in which guest address `start` begins a page of the host's.
    fn new(start: Addr) -> io::Result<Self> {
        /// The host may refuse to map its lowest pages. They are guard pages either way.
        const SKIPPED: usize = Memory::LOWEST.0 as usize;

        // Every 32-bit address, and room for a wide access that starts at the last of them.
        let span = usize::try_from((1 << 32) + SKIPPED as u64).map_err(io::Error::other)?;
        let start = start.0 as usize;
        let shift = start.next_multiple_of(page_size()) - start;
        // With guest and host addresses equal the segment base is zero, which saves a cycle on
        // every access. One machine in a process can have that.
        if shift == 0
            && let Some(pages) = Pages::reserved_at(SKIPPED, span - SKIPPED)
        {
            return Ok(Self { pages, base: 0 });
        }
        let pages = Pages::reserved(shift + span)?;
        let base = pages.addresses().start + shift;
        Ok(Self { pages, base })
    }
}

/// A growable run of zero-initialised bytes.
///
/// It is a whole number of the host's pages, so that guard pages and bounds checks refuse the same
/// accesses. Where those are large, some bytes may be reached that have not been asked for.
pub(super) struct Backing {
    /// The start of `len` readable and writable bytes that this value alone owns.
    first: NonNull<u8>,
    len: usize,
    /// How many of them have been asked for.
    granted: usize,
    /// Holds the bytes if they are part of a guarded address space; otherwise the allocator does.
    reservation: Option<Reservation>,
}

// SAFETY: the bytes are owned as a `Vec` owns its buffer, and nothing ties them to a thread.
unsafe impl Send for Backing {}

impl Backing {
    /// No bytes yet, from wherever is cheapest.
    pub(super) fn for_interpreter(start: Addr) -> Self {
        if !HAS_LAZY_ALLOCATOR && let Ok(reservation) = Reservation::new(start) {
            return Self::within(reservation, start);
        }
        Backing {
            first: NonNull::dangling(),
            len: 0,
            granted: 0,
            reservation: None,
        }
    }

    /// No bytes yet, at `start` in a 4 GiB space that is otherwise all guard pages. Fails with the
    /// reason if native code cannot run in this process.
    pub(super) fn for_native_code(start: Addr) -> Result<Self, String> {
        if !RUNS_NATIVE_CODE {
            return Err("it is not made for this system".to_owned());
        }
        let reservation = Reservation::new(start)
            .map_err(|cause| format!("4 GiB of address space cannot be reserved ({cause})"))?;
        // A host may refuse this, as under systemd's `MemoryDenyWriteExecute`.
        Pages::filled(1)
            .and_then(|page| page.protect(page.addresses(), Protection::ReadExecute))
            .map_err(|cause| {
                format!("the host refuses executable memory ({})", describe(&cause))
            })?;
        Ok(Self::within(reservation, start))
    }

    fn within(reservation: Reservation, start: Addr) -> Self {
        let first = ptr::with_exposed_provenance_mut(reservation.base + start.0 as usize);
        Backing {
            first: NonNull::new(first).expect("a mapping does not hold address zero"),
            len: 0,
            granted: 0,
            reservation: Some(reservation),
        }
    }

    pub(super) fn reservation_base(&self) -> Option<usize> {
        self.reservation
            .as_ref()
            .map(|reservation| reservation.base)
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        // SAFETY: `first` starts `len` initialised bytes that `self` owns and the result borrows.
        unsafe { slice::from_raw_parts(self.first.as_ptr(), self.len) }
    }

    #[inline(always)]
    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `bytes`, and the borrow of `self` is exclusive.
        unsafe { slice::from_raw_parts_mut(self.first.as_ptr(), self.len) }
    }

    #[inline]
    pub(super) fn granted(&self) -> usize {
        self.granted
    }

    /// Extends the bytes that are granted with zeros to `len`, and says whether the host had room.
    pub(super) fn grow(&mut self, len: usize) -> bool {
        let reachable = self.granted..self.len.min(len).max(self.granted);
        let page = if RUNS_NATIVE_CODE { page_size() } else { 1 };
        let has_room = self.extend(len.next_multiple_of(page));
        if has_room {
            self.bytes_mut()[reachable].fill(0);
            self.granted = self.granted.max(len);
        }
        has_room
    }

    fn extend(&mut self, len: usize) -> bool {
        if len <= self.len {
            return true;
        }
        let first = match &self.reservation {
            Some(Reservation { pages, .. }) => {
                let start = self.first.addr().get();
                let opened = pages.protect(start..start + len, Protection::ReadWrite);
                opened.is_ok().then_some(self.first)
            }
            None => self.reallocate(len),
        };
        if let Some(first) = first {
            (self.first, self.len) = (first, len);
        }
        first.is_some()
    }

    /// Says that whatever is added from now on will be used densely.
    pub(super) fn prefer_large_pages(&self) {
        if let Some(Reservation { pages, .. }) = &self.reservation {
            pages.prefer_large_from(self.first.addr().get() + self.len);
        }
    }

    /// The layout of the allocation, if there is one.
    fn layout(&self) -> Option<Layout> {
        (self.reservation.is_none() && self.len > 0).then(|| Layout::for_value(self.bytes()))
    }

    /// Like `Vec::resize`, but failure is not fatal and the first block's pages stay untouched.
    fn reallocate(&mut self, len: usize) -> Option<NonNull<u8>> {
        let wanted = Layout::array::<u8>(len).ok()?;
        let Some(current) = self.layout() else {
            // SAFETY: the size must not be zero, and `len` exceeds `self.len`.
            return NonNull::new(unsafe { alloc::alloc_zeroed(wanted) });
        };
        // SAFETY: `first` was allocated with `current`, and `wanted` shows that `len` is a valid
        // size. The bytes that are zeroed are the ones just added to the block.
        unsafe {
            let first = NonNull::new(alloc::realloc(self.first.as_ptr(), current, len))?;
            first.add(self.len).write_bytes(0, len - self.len);
            Some(first)
        }
    }
}

impl Drop for Backing {
    fn drop(&mut self) {
        if let Some(layout) = self.layout() {
            // SAFETY: `first` was allocated with this layout and is not used again.
            unsafe { alloc::dealloc(self.first.as_ptr(), layout) }
        }
    }
}
