//! The one or two characters that end the lines of a channel.

use std::io::{self, SeekFrom};
use std::num::NonZeroU8;

use twinvm_runtime::{FileId, Files};

/// What ends a line (`-m`, `-n`). On input the second character may be missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct LineEnd {
    pub first: u8,
    pub second: Option<NonZeroU8>,
}

impl LineEnd {
    pub const USUAL: LineEnd = LineEnd {
        first: b'\n',
        second: None,
    };

    #[inline]
    pub fn write_line(self, files: &mut Files, file: FileId, line: &[u8]) -> io::Result<()> {
        if self == LineEnd::USUAL {
            return files.write_line(file, line);
        }
        let second = self.second.map(NonZeroU8::get);
        files.write(file, &[line, &[self.first], second.as_slice()].concat())
    }

    /// Passes over the second character, if it comes next.
    #[inline]
    pub fn skip_second(self, files: &mut Files, file: FileId) -> io::Result<()> {
        if let Some(second) = self.second
            && files.peek(file)? == Some(second.get())
        {
            files.consume(file, 1);
        }
        Ok(())
    }

    /// The offset of the line that ends at `here`, or that `here` is inside.
    pub fn previous_line(self, files: &mut Files, file: FileId, here: u64) -> io::Result<u64> {
        const STEP: u64 = 4096;

        let mut end = here.saturating_sub(1);
        while end > 0 {
            let start = files.seek(file, SeekFrom::Start(end.saturating_sub(STEP)))?;
            let bytes = files.read(file, (end - start) as usize)?;
            let found = memchr::memrchr(self.first, bytes).map(|at| start + at as u64);
            end = found.unwrap_or(start);
            if let Some(at) = found {
                files.seek(file, SeekFrom::Start(at + 1))?;
                self.skip_second(files, file)?;
                let line = files.seek(file, SeekFrom::Current(0))?;
                // Otherwise that was the line's own end, of two characters.
                if line < here {
                    return Ok(line);
                }
            }
        }
        Ok(0)
    }
}
