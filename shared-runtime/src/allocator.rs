//! What the command does when the host has no memory left for a program that is being loaded.
//!
//! Loaders allocate in proportion to their input, so under `ulimit -v` a file that is within the
//! size limit can still be too much. Rust would abort; this refuses the file instead.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::os::stopping::exit_saying;

/// The status of a program that is past a limit.
const REFUSED: u8 = 65;

const MESSAGE: &str = "error: the program is too large for the memory that this process may use\n";

static GUESTS: AtomicUsize = AtomicUsize::new(0);

/// The system's allocator, except that it ends the process with a message if it fails while no
/// [`GuestAtWork`] exists.
#[derive(Debug)]
pub struct RefusingAllocator;

/// While one of these lives there is output to lose, so a failed allocation is left to its caller.
#[derive(Debug)]
pub struct GuestAtWork(());

impl GuestAtWork {
    /// Marks that a guest is about to run.
    pub fn begin() -> Self {
        GUESTS.fetch_add(1, Ordering::Relaxed);
        Self(())
    }
}

impl Drop for GuestAtWork {
    fn drop(&mut self) {
        GUESTS.fetch_sub(1, Ordering::Relaxed);
    }
}

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() && GUESTS.load(Ordering::Relaxed) == 0 {
        exit_saying(MESSAGE, REFUSED);
    }
    block
}

// SAFETY: each method passes its arguments to the system's allocator and returns its result
// unchanged, so it keeps every promise that that allocator does.
unsafe impl GlobalAlloc for RefusingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller has the same obligations to this method.
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`; the block came from `System`.
        checked(unsafe { System.realloc(block, layout, new_size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
