//! Host pages for code and for the call stack.

use std::ops::Range;
use std::{io, ptr, slice};

use twinvm_runtime::Blob;
use twinvm_runtime::os::pages::{Pages, Protection, page_size};

use crate::Error;
use crate::layout::ROUTINES_BYTES;

/// Code, which is never writable while it can run.
pub(crate) struct CodePages(Pages);

impl CodePages {
    /// Pages that hold `bytes`, and have `room` for more.
    pub fn new(bytes: &Blob, room: usize) -> Result<Self, Error> {
        // The cache may lie on a file system that lets nothing on it run.
        if let Some(pages) = bytes.to_pages(room)
            && let start = pages.addresses().start
            && pages
                .protect(start..start + bytes.len(), Protection::ReadExecute)
                .is_ok()
        {
            return Ok(CodePages(pages));
        }
        let mut pages = CodePages(match room {
            0 => Pages::filled(bytes.len())?,
            _ => Pages::reserved(bytes.len() + room)?,
        });
        pages.write(0, bytes)?;
        Ok(pages)
    }

    pub fn write(&mut self, offset: usize, bytes: &[u8]) -> Result<(), Error> {
        let (start, end) = (
            self.address() + offset,
            self.address() + offset + bytes.len(),
        );
        if end > self.0.addresses().end {
            return Err(Error::TooLarge);
        }
        let touched = start - start % page_size()..end;
        self.0.protect(touched.clone(), Protection::ReadWrite)?;
        let start = ptr::with_exposed_provenance_mut(start);
        // SAFETY: the bytes lie in these pages and are writable, and `&mut self` keeps the code
        // from running meanwhile.
        unsafe { slice::from_raw_parts_mut(start, bytes.len()) }.copy_from_slice(bytes);
        Ok(self.0.protect(touched, Protection::ReadExecute)?)
    }

    pub fn len(&self) -> usize {
        self.0.addresses().len()
    }

    pub fn address(&self) -> usize {
        self.0.addresses().start
    }

    pub(super) fn contains(&self, address: usize) -> bool {
        self.0.addresses().contains(&address)
    }

    /// Protects all but the fixed routines. Safe to call from a signal handler.
    pub(super) fn protect_stoppable(&self, protection: Protection) -> io::Result<()> {
        let Range { start, end } = self.0.addresses();
        self.0.protect(start + ROUTINES_BYTES..end, protection)
    }
}

/// From the bottom up: a guard page, the stack for signal handlers, a guard page, the call stack.
pub(crate) struct StackPages {
    pages: Pages,
    pub(super) for_signals: Range<usize>,
    /// The page that the call stack overflows into.
    pub(super) guard: Range<usize>,
}

impl StackPages {
    /// Room for at least `depth` calls. Only the pages that are reached take memory.
    pub fn new(depth: usize) -> Result<Self, Error> {
        const SIGNAL_STACK: usize = 64 << 10;

        let page = page_size();
        let calls = (depth * size_of::<usize>()).next_multiple_of(page) + page;
        let pages = Pages::stack(page + SIGNAL_STACK + page + calls)?;
        let bottom = pages.addresses().start;
        let for_signals = bottom + page..bottom + page + SIGNAL_STACK;
        let guard = for_signals.end..for_signals.end + page;
        pages.protect(bottom..for_signals.start, Protection::Guard)?;
        pages.protect(guard.clone(), Protection::Guard)?;
        Ok(StackPages {
            pages,
            for_signals,
            guard,
        })
    }

    pub(super) fn top(&self) -> usize {
        self.pages.addresses().end
    }

    /// The call stack's words from `pointer` to the top; none if it points elsewhere.
    pub fn words_from(&self, pointer: usize) -> &[usize] {
        if !(self.guard.end..self.top()).contains(&pointer)
            || !pointer.is_multiple_of(size_of::<usize>())
        {
            return &[];
        }
        let count = (self.top() - pointer) / size_of::<usize>();
        // SAFETY: the words are readable and aligned, as just checked. Only a run writes them,
        // and that borrows their owner exclusively.
        unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(pointer), count) }
    }
}
