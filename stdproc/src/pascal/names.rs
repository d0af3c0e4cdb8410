//! The tables in which the compiler lists the names of an enumeration's values.

use twinvm_runtime::{Addr, Halt, Memory, Trap};

use super::error::LibraryError;
use super::format::{self, Sink};

/// A table of (offset, length) pairs of 16 bits each, highest value first.
///
/// Since 2020 a header precedes the pairs: zero, the count, the longest name's length, and the
/// shortest prefix that tells all names apart. Before, the first offset gave the count away.
pub(super) struct Names<'a> {
    memory: &'a Memory,
    table: Addr,
    pairs: Addr,
    count: u16,
    pub longest: u16,
    pub shortest_prefix: u16,
}

impl<'a> Names<'a> {
    pub fn at(table: Addr, memory: &'a Memory) -> Result<Self, Trap> {
        let field = |index: u32| memory.load::<u16>(table + 2 * index);
        let (pairs, count, longest, shortest_prefix) = match field(0)? {
            0 => (table + 8, field(1)?, field(2)?, field(3)?),
            first_offset => (table, first_offset / 4, 20, 1),
        };
        Ok(Names {
            memory,
            table,
            pairs,
            count,
            longest,
            shortest_prefix,
        })
    }

    fn name(&self, ordinal: i32) -> Result<Option<&'a [u8]>, Trap> {
        if !(0..self.count.into()).contains(&ordinal) {
            return Ok(None);
        }
        let pair = self.pairs.offset(4 * (i32::from(self.count) - 1 - ordinal));
        let offset = self.memory.load::<u16>(pair)?;
        let len = self.memory.load::<u16>(pair + 2)?;
        self.memory
            .bytes(self.table + offset.into(), len.into())
            .map(Some)
    }

    /// The value called `word` in either case, or else the first whose name starts so.
    pub fn find(&self, word: &[u8]) -> Result<Option<i32>, Trap> {
        let mut abbreviated = None;
        for ordinal in 0..self.count.into() {
            let name = self.name(ordinal)?.unwrap_or_default();
            if name.eq_ignore_ascii_case(word) {
                return Ok(Some(ordinal));
            }
            if name
                .get(..word.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(word))
            {
                abbreviated = abbreviated.or(Some(ordinal));
            }
        }
        Ok(abbreviated)
    }

    /// Writes as `CSP WRX` does, which shows a value outside the type by its number.
    pub fn write_lenient(
        &self,
        sink: &mut impl Sink,
        ordinal: i32,
        width: i32,
    ) -> Result<(), Halt> {
        match self.name(ordinal)? {
            Some(name) => format::text(sink, name, width),
            None => format::text(sink, format!("WRX:{ordinal:04}").as_bytes(), width),
        }
    }

    /// Writes as the library does, for which a width of -1 means that of the longest name.
    pub fn write(&self, sink: &mut impl Sink, ordinal: i32, width: i32) -> Result<(), Halt> {
        let width = match width {
            0 => return Ok(()),
            -1 => -i32::from(self.longest),
            _ => width,
        };
        if width.unsigned_abs() < self.shortest_prefix.into() {
            return Err(LibraryError::NarrowField.into());
        }
        let name = self.name(ordinal)?.ok_or(LibraryError::Ordinal)?;
        format::text(sink, name, width)
    }
}
