//! The host pages behind guest memory.

use std::alloc::{self, Layout};
use std::ptr::NonNull;
use std::slice;

use self::reservation::Reservation;
use crate::Addr;

/// A growable run of zero-initialised bytes.
pub(super) struct Backing {
    /// The start of `len` readable and writable bytes that this value alone owns.
    first: NonNull<u8>,
    len: usize,
    /// Holds the bytes if they are part of a guarded address space; otherwise the allocator does.
    reservation: Option<Reservation>,
}

// SAFETY: the bytes are owned as a `Vec` owns its buffer, and nothing ties them to a thread.
unsafe impl Send for Backing {}

impl Backing {
    /// No bytes yet, from the allocator.
    pub(super) fn allocated() -> Self {
        Backing {
            first: NonNull::dangling(),
            len: 0,
            reservation: None,
        }
    }

    /// No bytes yet, at `start` in a 4 GiB space that is otherwise all guard pages.
    pub(super) fn reserved(start: Addr) -> Result<Self, String> {
        let reservation = Reservation::new()?;
        Ok(Backing {
            first: reservation.pointer(start),
            len: 0,
            reservation: Some(reservation),
        })
    }

    pub(super) fn reservation_base(&self) -> Option<usize> {
        self.reservation.as_ref().map(Reservation::base)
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

    /// Extends the bytes with zeros to `len`, and says whether the host had room.
    pub(super) fn grow(&mut self, len: usize) -> bool {
        if len <= self.len {
            return true;
        }
        let first = match &self.reservation {
            Some(reservation) => reservation.open(self.first, len).then_some(self.first),
            None => self.reallocate(len),
        };
        if let Some(first) = first {
            (self.first, self.len) = (first, len);
        }
        first.is_some()
    }

    /// Says that whatever is added from now on will be used densely.
    pub(super) fn prefer_large_pages(&self) {
        if let Some(reservation) = &self.reservation {
            reservation.prefer_large_pages(self.bytes().as_ptr_range().end);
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

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod reservation {
    use std::io;
    use std::ptr::{self, NonNull};

    use crate::{Addr, Memory};

    /// The host may refuse to map its lowest pages. They are guard pages either way.
    const SKIPPED: usize = Memory::LOWEST.0 as usize;
    /// Every 32-bit address, and room for a wide access that starts at the last of them.
    const SPAN: usize = (1 << 32) + SKIPPED;

    /// Inaccessible host address space for every address that a guest can form.
    pub(super) struct Reservation {
        mapping: *mut u8,
        /// The guest address at which `mapping` starts.
        from: usize,
    }

    impl Reservation {
        pub(super) fn new() -> Result<Self, String> {
            // With guest and host addresses equal the segment base is zero, which saves a cycle on
            // every access. One machine in a process can have that.
            Self::at_zero().or_else(|| Self::map(0, 0)).ok_or_else(|| {
                let cause = io::Error::last_os_error();
                format!("4 GiB of address space cannot be reserved ({cause})")
            })
        }

        fn at_zero() -> Option<Self> {
            // Old kernels take the fixed address for a hint.
            Self::map(SKIPPED, libc::MAP_FIXED_NOREPLACE)
                .filter(|reservation| reservation.mapping.addr() == SKIPPED)
        }

        fn map(from: usize, placement: libc::c_int) -> Option<Self> {
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | placement;
            let hint = ptr::without_provenance_mut(from);
            // SAFETY: the mapping must not replace another, and no `MAP_FIXED` is among the flags.
            let mapping = unsafe { libc::mmap(hint, SPAN - from, libc::PROT_NONE, flags, -1, 0) };
            (mapping != libc::MAP_FAILED).then(|| Reservation {
                mapping: mapping.cast(),
                from,
            })
        }

        pub(super) fn base(&self) -> usize {
            self.mapping.expose_provenance() - self.from
        }

        pub(super) fn pointer(&self, at: Addr) -> NonNull<u8> {
            let pointer = self.mapping.wrapping_add(at.0 as usize - self.from);
            NonNull::new(pointer).expect("a mapping does not hold address zero")
        }

        /// Makes `len` bytes from `first` readable and writable.
        pub(super) fn open(&self, first: NonNull<u8>, len: usize) -> bool {
            let offset = first.addr().get().wrapping_sub(self.mapping.addr());
            let access = libc::PROT_READ | libc::PROT_WRITE;
            offset.saturating_add(len) <= SPAN - self.from
                // SAFETY: the pages must be ours to change, and they lie inside the mapping.
                && unsafe { libc::mprotect(first.as_ptr().cast(), len, access) } == 0
        }

        /// Asks for large pages from a page boundary to the end. The host is free to refuse.
        pub(super) fn prefer_large_pages(&self, from: *const u8) {
            let len = (self.mapping.addr() + SPAN - self.from).saturating_sub(from.addr());
            // SAFETY: this advice changes no contents and no access rights.
            unsafe { libc::madvise(from.cast_mut().cast(), len, libc::MADV_HUGEPAGE) };
        }
    }

    impl Drop for Reservation {
        fn drop(&mut self) {
            // SAFETY: this is the whole mapping, and the `Backing` that pointed into it is going.
            unsafe { libc::munmap(self.mapping.cast(), SPAN - self.from) };
        }
    }
}

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
mod reservation {
    use std::ptr::NonNull;

    use crate::Addr;

    /// Only the native engine needs a reservation, so this host never has one.
    pub(super) enum Reservation {}

    impl Reservation {
        pub(super) fn new() -> Result<Self, String> {
            Err("it needs x86-64 Linux".to_owned())
        }

        pub(super) fn base(&self) -> usize {
            match *self {}
        }

        pub(super) fn pointer(&self, _: Addr) -> NonNull<u8> {
            match *self {}
        }

        pub(super) fn prefer_large_pages(&self, _: *const u8) {
            match *self {}
        }

        pub(super) fn open(&self, _: NonNull<u8>, _: usize) -> bool {
            match *self {}
        }
    }
}
