//! Host pages for code and for the call stack.

use std::ops::Range;
use std::{io, ptr, slice};

use dynasmrt::cache_control::{prepare_for_execution, synchronize_icache};
use twinvm_runtime::Blob;
use twinvm_runtime::os::pages::{Pages, Protection, page_size, supply};

use crate::Error;

/// Code, which is never writable while it can run.
pub(crate) struct CodePages {
    pages: Pages,
    page: usize,
    /// The host addresses that have been written since the code was loaded.
    added: Range<usize>,
    /// Those that are writable until [`seal`](Self::seal).
    open: Vec<Range<usize>>,
}

impl CodePages {
    /// Pages that hold `bytes`, and have `room` for more.
    pub fn new(bytes: &Blob, room: usize) -> Result<Self, Error> {
        let holding = |pages: Pages| {
            let end = pages.addresses().start + bytes.len();
            CodePages {
                pages,
                page: page_size(),
                added: end..end,
                open: Vec::new(),
            }
        };
        // The cache may lie on a file system that lets nothing on it run.
        if let Some(pages) = bytes.to_pages(room)
            && let start = pages.addresses().start
            && pages
                .protect(start..start + bytes.len(), Protection::ReadExecute)
                .is_ok()
        {
            return Ok(holding(pages));
        }
        let mut pages = holding(match room {
            0 => Pages::filled(bytes.len())?,
            _ => Pages::reserved(bytes.len() + room)?,
        });
        pages.write(0, bytes)?;
        pages.seal()?;
        Ok(pages)
    }

    /// Writes bytes, whose pages then cannot run until they are [sealed](Self::seal).
    pub fn write(&mut self, offset: usize, bytes: &[u8]) -> Result<(), Error> {
        let start = self.address() + offset;
        let end = start + bytes.len();
        if end > self.pages.addresses().end {
            return Err(Error::TooLarge);
        }
        self.added.end = self.added.end.max(end);
        self.open_up(start..end)?;
        let start = ptr::with_exposed_provenance_mut(start);
        // SAFETY: the bytes lie in these pages and are writable, and `&mut self` keeps the code
        // from running meanwhile.
        let place = unsafe { slice::from_raw_parts_mut(start, bytes.len()) };
        supply(place);
        for (byte, &value) in place.iter_mut().zip(bytes) {
            byte.write(value);
        }
        // Some processors would go on running what these addresses held before.
        synchronize_icache(&self.read(offset)[..bytes.len()]);
        Ok(())
    }

    fn open_up(&mut self, wanted: Range<usize>) -> io::Result<()> {
        /// After so many, more are likely, and one call for all pages is cheaper.
        const SCATTERED: usize = 4;

        let covers = |open: &Range<usize>| open.start <= wanted.start && wanted.end <= open.end;
        if self.open.iter().any(covers) {
            return Ok(());
        }
        let Range { start, end } = match self.open.len() < SCATTERED {
            true => wanted,
            false => self.added.start.min(wanted.start)..self.added.end,
        };
        let page = self.page;
        let whole =
            start - start % page..end.next_multiple_of(page).min(self.pages.addresses().end);
        self.open
            .retain(|open| open.start < whole.start || whole.end < open.end);
        self.open.push(whole.clone());
        self.pages.protect(whole, Protection::ReadWrite)
    }

    /// Makes all that has been written executable instead.
    pub fn seal(&mut self) -> io::Result<()> {
        if !self.open.is_empty() {
            prepare_for_execution(&[]);
        }
        (self.open.drain(..)).try_for_each(|open| self.pages.protect(open, Protection::ReadExecute))
    }

    /// The code from an offset on.
    pub fn read(&self, offset: usize) -> &[u8] {
        let start = self.added.end.min(self.address() + offset);
        // SAFETY: whatever has been loaded or written stays readable, and changes only through
        // `&mut self`.
        unsafe {
            slice::from_raw_parts(ptr::with_exposed_provenance(start), self.added.end - start)
        }
    }

    pub fn len(&self) -> usize {
        self.pages.addresses().len()
    }

    pub fn address(&self) -> usize {
        self.pages.addresses().start
    }

    pub(super) fn contains(&self, address: usize) -> bool {
        self.pages.addresses().contains(&address)
    }

    /// Protects all but the fixed routines. Safe to call from a signal handler.
    pub(super) fn protect_stoppable(&self, protection: Protection) -> io::Result<()> {
        let Range { start, end } = self.pages.addresses();
        self.pages.protect(start + self.page..end, protection)
    }
}

/// From the bottom up: a guard page, the stack for signal handlers, a guard page, the call stack.
pub(crate) struct StackPages {
    pages: Pages,
    #[cfg_attr(windows, expect(dead_code, reason = "an overflow runs on into it"))]
    pub(super) for_signals: Range<usize>,
    /// The page that the call stack overflows into.
    pub(super) guard: Range<usize>,
}

impl StackPages {
    /// Room for at least `depth` calls. Only the pages that are reached take memory.
    pub fn new(depth: usize) -> Result<Self, Error> {
        const SIGNAL_STACK: usize = 64 << 10;
        /// Windows runs a handler on the stack that is in use, however many calls are open.
        const SPARE: usize = if cfg!(windows) { SIGNAL_STACK } else { 0 };

        let page = page_size();
        let calls = (depth * size_of::<usize>() + SPARE).next_multiple_of(page) + page;
        let pages = Pages::stack(page + SIGNAL_STACK + page + calls)?;
        let bottom = pages.addresses().start;
        let for_signals = bottom + page..bottom + page + SIGNAL_STACK;
        let guard = for_signals.end..for_signals.end + page;
        pages.protect(bottom..for_signals.start, Protection::Guard)?;
        pages.protect(guard.clone(), Protection::Guard)?;
        #[cfg(all(windows, target_arch = "x86_64"))]
        super::windows::arm(&guard)?;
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
