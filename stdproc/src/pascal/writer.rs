//! Writing files.

use twinvm_runtime::{FileId, Halt, Memory, System, Trap};

use super::file::File;
use super::format::Sink;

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
