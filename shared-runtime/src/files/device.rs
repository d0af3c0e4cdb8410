//! The unbuffered end of a stream: a file of the host or a buffer in memory.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, IsTerminal, Read, Seek, SeekFrom, Write};
use std::sync::OnceLock;
use std::time::Duration;

use super::error::check;
use super::shell::Job;
use super::{Buffer, FileId};
use crate::os::file::{self, is_same_file};
use crate::os::stream::{self, ATOMIC_WRITE, RawMode, Readiness};
use crate::{Limits, Stop};

/// How long a wait lasts at most before it looks for a stop request whose wake-up it missed.
pub(super) const PATIENCE: Duration = Duration::from_millis(100);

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
            .get_or_init(|| self.file.metadata().is_ok_and(|found| found.is_file()))
    }

    fn read(&mut self, into: &mut [u8], stop: &Stop) -> io::Result<usize> {
        loop {
            if self.is_regular() || stream::ready(&self.file, Readiness::Read, PATIENCE) {
                match self.file.read(into) {
                    Err(error) if is_transient(&error) => {}
                    result => return result,
                }
            } else if let Err(error) = self.file.read(&mut [])
                && !is_transient(&error)
            {
                // The writing end of a pipe never becomes ready, but refuses even an empty read.
                return Err(error);
            }
            check(stop)?;
            if stop.interrupt_pending() {
                return Err(ErrorKind::Interrupted.into());
            }
        }
    }

    /// A stopped guest's output is still written, for as long as the reader keeps up.
    fn write(&mut self, mut bytes: &[u8], stop: &Stop) -> io::Result<usize> {
        loop {
            if let Err(stopped) = check(stop)
                && !self.is_regular()
            {
                if !stream::ready(&self.file, Readiness::Write, PATIENCE) {
                    return Err(stopped);
                }
                bytes = &bytes[..bytes.len().min(ATOMIC_WRITE)];
            }
            match self.file.write(bytes) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Err(error) if is_transient(&error) => {}
                result => return result,
            }
            stream::ready(&self.file, Readiness::Write, PATIENCE);
        }
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock)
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
    pub(super) fn is_file(&self, file: &Metadata) -> bool {
        let is_same = |own: Metadata| is_same_file(&own, file);
        matches!(self, Self::Host(host) if host.file.metadata().is_ok_and(is_same))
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
            Self::Host(host) if host.file.is_terminal() => Err(ErrorKind::NotSeekable.into()),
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
