//! Program text, brought to one form whatever system it was saved on.

mod cards;
mod decode;
mod ebcdic;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::files::describe;
use crate::os::file::Status;
use crate::{DirectStream, Limits, Mode, Stop, os};

/// A program file's name and text. Cloning is cheap.
///
/// Every line of the text ends in a line feed. Bytes above 127 are kept as they are, so the text
/// need not be UTF-8.
#[derive(Clone, Debug)]
pub struct Source(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    name: String,
    path: Option<PathBuf>,
    text: Vec<u8>,
    line_starts: OnceLock<Vec<u32>>,
}

/// One line of a [`Source`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line<'a> {
    /// Counted from 1.
    pub number: u32,
    /// Where the line starts in [`Source::text`].
    pub offset: usize,
    /// Without the line end and trailing blanks.
    pub text: &'a [u8],
}

/// Why a file cannot be used as a program.
#[derive(Debug, thiserror::Error)]
pub enum SourceError {
    /// It is missing or unreadable.
    #[error("cannot read {name}: {}", describe(.cause))]
    Unreadable { name: String, cause: io::Error },
    /// It is past [`Limits::SOURCE_SIZE`].
    #[error("{name} is larger than {} MiB, the limit for a program file", Limits::SOURCE_SIZE >> 20)]
    TooLarge { name: String },
    /// It is not text in an encoding that can be recognised.
    #[error("{name} {problem}")]
    Encoding { name: String, problem: String },
}

impl Source {
    /// Reads and decodes a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        Self::read_until(path, &Stop::default())
    }

    /// As [`read`](Self::read), but a stop request ends the wait for a pipe or a terminal.
    pub fn read_until(path: impl AsRef<Path>, stop: &Stop) -> Result<Self, SourceError> {
        let path = path.as_ref();
        let name = path.display().to_string();
        match read_bounded(path, Limits::SOURCE_SIZE as u64 + 1, stop) {
            Ok(bytes) => Self::decode(name, Some(path.to_owned()), bytes),
            Err(cause) => Err(SourceError::Unreadable { name, cause }),
        }
    }

    /// Decodes a file's bytes that are already in memory.
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Result<Self, SourceError> {
        Self::decode(name.into(), None, bytes.into())
    }

    /// Takes generated text as it is, with no decoding and no size limit.
    pub fn generated(name: impl Into<String>, text: impl Into<Vec<u8>>) -> Self {
        Self::from_text(name.into(), None, text.into())
    }

    fn decode(name: String, path: Option<PathBuf>, bytes: Vec<u8>) -> Result<Self, SourceError> {
        if bytes.len() > Limits::SOURCE_SIZE {
            return Err(SourceError::TooLarge { name });
        }
        match decode::to_text(bytes) {
            Ok(text) => Ok(Self::from_text(name, path, text)),
            Err(problem) => Err(SourceError::Encoding { name, problem }),
        }
    }

    fn from_text(name: String, path: Option<PathBuf>, mut text: Vec<u8>) -> Self {
        if text.last().is_some_and(|&byte| byte != b'\n') {
            text.push(b'\n');
        }
        Self(Arc::new(Inner {
            name,
            path,
            text,
            line_starts: OnceLock::new(),
        }))
    }

    /// The same source without card sequence numbers in columns 73 to 80, if most lines have one.
    #[must_use]
    pub fn without_sequence_numbers(&self) -> Self {
        match cards::strip_sequence_numbers(self.text()) {
            Some(text) => Self::from_text(self.0.name.clone(), self.0.path.clone(), text),
            None => self.clone(),
        }
    }

    /// What messages call this source.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The file it was read from, if any.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The whole text.
    pub fn text(&self) -> &[u8] {
        &self.0.text
    }

    /// Every line, blank ones included.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let text = self.text();
        let mut start = 0;
        memchr::memchr_iter(b'\n', text)
            .zip(1..)
            .map(move |(end, number)| {
                let offset = std::mem::replace(&mut start, end + 1);
                Line {
                    number,
                    offset,
                    text: text[offset..end].trim_ascii_end(),
                }
            })
    }

    /// The line with this number, counted from 1.
    pub fn line(&self, number: u32) -> Option<Line<'_>> {
        let index = number.checked_sub(1)? as usize;
        let &[start, end] = self.line_starts().get(index..)?.first_chunk()?;
        let text = self.text()[start as usize..end as usize].trim_ascii_end();
        Some(Line {
            number,
            offset: start as usize,
            text,
        })
    }

    /// The line that holds a byte offset; past the end, the last line.
    pub fn line_at(&self, offset: usize) -> Option<Line<'_>> {
        let (_, starts) = self.line_starts().split_last()?;
        self.line(starts.partition_point(|&start| start as usize <= offset) as u32)
    }

    /// Where a slice of [`text`](Self::text) lies in it; `None` for any other slice.
    pub fn span_of(&self, part: &[u8]) -> Option<Range<usize>> {
        let start = part
            .as_ptr()
            .addr()
            .checked_sub(self.text().as_ptr().addr())?;
        (start + part.len() <= self.text().len()).then_some(start..start + part.len())
    }

    /// The offset of each line, then that of the end.
    fn line_starts(&self) -> &[u32] {
        self.0.line_starts.get_or_init(|| {
            let later = memchr::memchr_iter(b'\n', self.text()).map(|end| end as u32 + 1);
            std::iter::once(0).chain(later).collect()
        })
    }
}

/// Reads a file, but no more than `bound` bytes of it, so that an endless device is no danger.
fn read_bounded(path: &Path, bound: u64, stop: &Stop) -> io::Result<Vec<u8>> {
    let (found, mut bytes) = (Status::at(path)?, Vec::new());
    if !found.is_file() {
        let stream = DirectStream::open(path, Mode::Read, stop)?;
        stream.take(bound).read_to_end(&mut bytes)?;
        return Ok(bytes);
    }
    let (mut file, length) = (File::open(path)?, found.len);
    if (1..bound).contains(&length) {
        bytes.try_reserve_exact(length as usize)?;
        os::pages::supply(bytes.spare_capacity_mut());
        // Knowing the length, this needs a single system call.
        file.read_to_end(&mut bytes)?;
    } else {
        bytes.try_reserve_exact(length.min(bound) as usize)?;
        file.take(bound).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
