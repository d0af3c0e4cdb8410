//! The unbuffered end of a stream: a file of the host or a buffer in memory.

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read, Seek, SeekFrom, Write};
use std::sync::OnceLock;

use super::error::check;
use super::shell::Job;
use super::{Buffer, FileId};
use crate::os::file::{self, Status};
use crate::os::stream::{self, RawMode};
use crate::{Limits, Stop};

#[derive(Debug)]
pub(super) enum Device {
    Closed,
    Host(HostFile),
    Memory { buffer: Buffer, offset: usize },
}

#[derive(Debug)]
pub(super) struct HostFile {
    raw_mode: Option<RawMode>,
    is_regular: OnceLock<bool>,
    pub(super) file: File,
    /// The command at the other end, if this is a pipe.
    pub(super) job: Option<Job>,
}

impl HostFile {
    fn is_regular(&self) -> bool {
        *self
            .is_regular
            .get_or_init(|| Status::of(&self.file).is_ok_and(|found| found.is_file()))
    }

    fn read(&mut self, into: &mut [u8], stop: &Stop) -> io::Result<usize> {
        match self.is_regular() {
            true => until_done(|| self.file.read(into)),
            false => stream::read(&self.file, into, stop).map_err(|error| explain(error, stop)),
        }
    }

    /// A stopped guest's output is still written, for as long as the reader keeps up.
    fn write(&mut self, bytes: &[u8], stop: &Stop) -> io::Result<usize> {
        let written = match self.is_regular() {
            true => until_done(|| self.file.write(bytes)),
            false => stream::write(&self.file, bytes, stop),
        };
        match written.map_err(|error| explain(error, stop))? {
            0 => Err(ErrorKind::WriteZero.into()),
            count => Ok(count),
        }
    }
}

/// A network file system may let a signal interrupt a call.
fn until_done(mut call: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Gives the reason for a stop in place of the interruption that it has caused.
fn explain(error: io::Error, stop: &Stop) -> io::Error {
    match check(stop) {
        Err(stopped) if error.kind() == ErrorKind::Interrupted => stopped,
        _ => error,
    }
}

fn closed() -> io::Error {
    io::Error::new(ErrorKind::NotConnected, "it is not open")
}

impl Device {
    pub(super) fn file(file: File) -> Self {
        Self::pipe(file, None)
    }

    pub(super) fn pipe(file: File, job: Option<Job>) -> Self {
        Self::Host(HostFile {
            raw_mode: None,
            is_regular: OnceLock::new(),
            file,
            job,
        })
    }

    pub(super) fn memory(buffer: Buffer) -> Self {
        Self::Memory { buffer, offset: 0 }
    }

    pub(super) fn standard(file: FileId) -> Self {
        stream::standard(file).map_or(Self::Closed, Self::file)
    }

    pub(super) fn is_terminal(&self) -> bool {
        matches!(self, Self::Host(host) if host.file.is_terminal())
    }

    /// Whether this is that file of the host, under whatever name.
    pub(super) fn is_file(&self, file: &Status) -> bool {
        let is_same = |own: Status| own.is_same_file(file);
        matches!(self, Self::Host(host) if Status::of(&host.file).is_ok_and(is_same))
    }

    pub(super) fn is_seekable(&self) -> bool {
        match self {
            Self::Closed => false,
            Self::Host(host) => host.is_regular(),
            Self::Memory { .. } => true,
        }
    }

    /// The most that a read can give, which spares a small file a large buffer.
    pub(super) fn size_hint(&self) -> usize {
        match self {
            Self::Closed => 0,
            Self::Host(_) => usize::MAX,
            Self::Memory { buffer, offset } => buffer.lock().len().saturating_sub(*offset),
        }
    }

    pub(super) fn set_raw(&mut self, raw: bool) {
        if let Self::Host(host) = self {
            host.raw_mode = None;
            host.raw_mode = raw.then(|| RawMode::enter(&host.file)).flatten();
        }
    }

    pub(super) fn read(&mut self, into: &mut [u8], stop: &Stop) -> io::Result<usize> {
        match self {
            Self::Closed => Err(closed()),
            Self::Host(host) => host.read(into, stop),
            Self::Memory { buffer, offset } => {
                let count = buffer
                    .lock()
                    .get(*offset..)
                    .unwrap_or_default()
                    .read(into)?;
                *offset += count;
                Ok(count)
            }
        }
    }

    pub(super) fn write(&mut self, bytes: &[u8], append: bool, stop: &Stop) -> io::Result<usize> {
        match self {
            Self::Closed => Err(closed()),
            Self::Host(host) => host.write(bytes, stop),
            Self::Memory { buffer, offset } => {
                let mut contents = buffer.lock();
                let start = if append { contents.len() } else { *offset };
                let end = start.saturating_add(bytes.len());
                if end > Limits::BUFFER_SIZE {
                    return Err(ErrorKind::FileTooLarge.into());
                }
                if let Some(growth) = end.checked_sub(contents.len()) {
                    contents.try_reserve(growth)?;
                    contents.resize(end, 0);
                }
                contents[start..end].copy_from_slice(bytes);
                *offset = end;
                Ok(bytes.len())
            }
        }
    }

    /// Fails if the host, which may accept a write before it has room, now refuses the output.
    pub(super) fn confirm_output(&self) -> io::Result<()> {
        match self {
            // Closing a duplicate brings the error out. Failing that, so does waiting for the disk.
            Self::Host(host) if host.is_regular() => match host.file.try_clone() {
                Ok(duplicate) => stream::close(duplicate),
                Err(_) => file::sync(&host.file),
            },
            Self::Closed | Self::Host(_) | Self::Memory { .. } => Ok(()),
        }
    }

    pub(super) fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match self {
            Self::Closed => Err(closed()),
            Self::Host(host) if !stream::can_seek(&host.file) => Err(ErrorKind::NotSeekable.into()),
            Self::Host(host) => host.file.seek(to),
            Self::Memory { buffer, offset } => {
                let contents = buffer.lock();
                let mut cursor = io::Cursor::new(contents.as_slice());
                cursor.set_position(*offset as u64);
                let position = cursor.seek(to)?;
                *offset = usize::try_from(position).map_err(|_| ErrorKind::InvalidInput)?;
                Ok(position)
            }
        }
    }
}
