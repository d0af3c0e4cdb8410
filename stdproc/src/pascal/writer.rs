//! Writing files.

use twinvm_runtime::{FileId, Halt, Memory, System, Trap};

use super::file::File;
use super::format::{self, Sink};
use super::{Runtime, StdProc, Value};

/// A file that is open for writing.
pub(super) struct Writer<'a> {
    id: FileId,
    system: &'a mut System,
}

impl Sink for Writer<'_> {
    #[inline(always)]
    fn put(&mut self, text: &[u8]) -> Result<(), Halt> {
        let written = self.system.files.write(self.id, text);
        written.map_err(|error| self.system.halt(error))
    }

    #[inline]
    fn repeat(&mut self, byte: u8, count: usize) -> Result<(), Halt> {
        let written = self.system.files.write_repeated(self.id, byte, count);
        written.map_err(|error| self.system.halt(error))
    }
}

impl File {
    #[inline(always)]
    pub fn writer<'a>(
        &mut self,
        memory: &mut Memory,
        system: &'a mut System,
    ) -> Result<Writer<'a>, Halt> {
        let id = self.for_writing(memory, system)?;
        Ok(Writer { id, system })
    }

    /// `put`: writes the buffer variable.
    #[inline]
    pub fn put(&mut self, memory: &mut Memory, system: &mut System) -> Result<(), Halt> {
        let mut writer = self.writer(memory, system)?;
        writer.put(memory.bytes(self.buffer, self.component.max(1))?)
    }

    /// `writeln`.
    #[inline]
    pub fn write_line_end(&mut self, memory: &mut Memory, system: &mut System) -> Result<(), Halt> {
        match &mut self.lines_left {
            None => {}
            Some(0) => return Err(self.fault(Trap::BadIo, "has reached its line limit")),
            Some(left) => *left -= 1,
        }
        self.writer(memory, system)?.put(b"\n")
    }
}

impl Runtime {
    /// Does what [`call`](Self::call) would, if that is to add a few bytes to a buffer. It calls
    /// nothing, which makes it several times as cheap. `None` means that it has done nothing.
    #[inline(always)]
    pub fn write_briefly(
        &mut self,
        procedure: StdProc,
        [file, value, width, len]: [Value; 4],
        memory: &Memory,
        system: &mut System,
    ) -> Option<()> {
        let (mut output, files) = (
            || self.files.plain_output(file.as_addr()),
            &mut system.files,
        );
        let is_written = match procedure {
            StdProc::Wln => files.write_if_room(output()?, *b"\n", 1),
            StdProc::Wrc if width.as_int() == 1 => {
                files.write_if_room(output()?, [value.as_int() as u8], 1)
            }
            StdProc::Wri => {
                let (field, len) = format::short_integer(value.as_int(), width.as_int())?;
                files.write_if_room(output()?, field, len)
            }
            StdProc::Wrs => {
                let text = memory.bytes(value.as_addr(), len.as_len()).ok()?;
                let field = *memory.bytes(value.as_addr(), 16).ok()?.first_chunk()?;
                let width = width.as_int().unsigned_abs() as usize;
                width <= text.len().min(len_before_nul(field))
                    && files.write_if_room(output()?, field, width)
            }
            _ => false,
        };
        is_written.then_some(())
    }
}

#[inline(always)]
fn len_before_nul(field: [u8; 16]) -> usize {
    const ONES: u128 = u128::from_ne_bytes([1; 16]);

    // Subtracting one sets the top bit of the first zero byte, and of no earlier one that lacked it.
    let bytes = u128::from_le_bytes(field);
    (bytes.wrapping_sub(ONES) & !bytes & ONES << 7).trailing_zeros() as usize / 8
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn the_first_zero_is_found_anywhere(
            field in prop::array::uniform16(prop_oneof![1 => Just(0), 4 => Just(1), 20 => any::<u8>()]),
        ) {
            prop_assert_eq!(super::len_before_nul(field), crate::pascal::before_nul(&field).len());
        }
    }
}
