//! The initial contents of memory below the globals: statics, constants and literals.

use std::ops::Range;

use twinvm_runtime::{Addr, Diagnostic, Memory};

use crate::isa::Bytes;
use crate::layout::{CONSTANTS, FRESH, NIL, START};

const MAX_SIZE: usize = 128 << 20;

/// Memory from [`START`], as it is being filled.
pub(crate) struct Image {
    bytes: Vec<u8>,
    nil: i32,
    overflowed: bool,
}

impl Default for Image {
    fn default() -> Self {
        Image {
            bytes: vec![0; (CONSTANTS.0 - START.0) as usize],
            nil: NIL,
            overflowed: false,
        }
    }
}

impl Image {
    fn end(&self) -> Addr {
        START + self.bytes.len() as u32
    }

    /// The value that stands for nil.
    pub(crate) fn nil(&self) -> i32 {
        self.nil
    }

    /// Makes nil the address of fresh storage, which is what pcint finds there.
    pub(super) fn make_nil_readable(&mut self) {
        self.nil = self.append(&Bytes::new(&[], Memory::PAGE, FRESH)).0 as i32;
    }

    /// The next address that is a multiple of eight, where a section may start.
    pub(crate) fn align(&mut self) -> Addr {
        self.bytes
            .resize(self.bytes.len().next_multiple_of(8), FRESH);
        self.end()
    }

    /// Puts data `offset` bytes into the latest section, which starts at `section`.
    pub(crate) fn write(&mut self, section: Addr, offset: u32, data: &Bytes) {
        let start = u64::from(section.0 - START.0) + u64::from(offset);
        let end = start + u64::from(data.len);
        self.overflowed |= end > MAX_SIZE as u64;
        if self.overflowed {
            return;
        }
        let (start, end) = (start as usize, end as usize);
        self.bytes.resize(self.bytes.len().max(end), FRESH);
        let (written, padding) = self.bytes[start..end].split_at_mut(data.written.len());
        written.copy_from_slice(&data.written);
        padding.fill(data.padding);
    }

    /// Adds a literal.
    pub(crate) fn append(&mut self, data: &Bytes) -> Addr {
        let at = self.end();
        self.write(at, 0, data);
        at
    }

    /// Adds `len` zeros.
    pub(crate) fn reserve(&mut self, len: u32) -> Range<Addr> {
        let start = self.align();
        self.append(&Bytes::new(&[], len, 0));
        start..self.end()
    }

    /// The bytes, up to where the globals start.
    pub(crate) fn finish(mut self) -> Result<Vec<u8>, Diagnostic> {
        if self.overflowed {
            let message = format!("statics and literals take more than {} MiB", MAX_SIZE >> 20);
            return Err(Diagnostic::error(message));
        }
        // The compiler may read a little beyond a constant, so the globals keep their distance.
        self.bytes
            .resize((self.bytes.len() + 256).next_multiple_of(64), FRESH);
        Ok(self.bytes)
    }
}
