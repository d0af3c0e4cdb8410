//! The buffers in front of one device.

use std::io::{self, ErrorKind, SeekFrom};

use super::Mode;
use super::device::Device;
use super::error::{cannot, check};
use crate::os::file::Status;
use crate::{Limits, Stop};

/// Bytes moved by one system call: what a pipe holds on Linux.
const CHUNK: usize = 64 << 10;
/// Bytes asked for by a stream's first read.
const FIRST_CHUNK: usize = 4 << 10;

/// When output leaves its buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Buffering {
    /// When the buffer is full.
    Full,
    /// At each line end.
    Line,
    /// At once.
    None,
}

/// A seekable stream holds unread input or pending output, never both.
#[derive(Debug)]
pub(super) struct Stream {
    /// The unread input is `input[next..end]`.
    input: Vec<u8>,
    next: usize,
    end: usize,
    output: Vec<u8>,
    /// The length to which `output` may grow with no further check. It is zero unless the stream
    /// is being written with full buffering, so the fast path tests nothing else.
    room: usize,
    /// Decided at the first write, so that start-up makes no system call.
    buffering: Option<Buffering>,
    /// Whether the device has nothing to add: a terminal after Ctrl-D, or a file that has been
    /// overwritten.
    has_ended: bool,
    /// The last byte that was passed on.
    last_written: u8,
    /// How many have been.
    passed_on: u64,
    mode: Mode,
    name: String,
    pub(super) device: Device,
}

impl Stream {
    pub(super) fn new(name: impl Into<String>, device: Device, mode: Mode) -> Self {
        Self {
            input: Vec::new(),
            next: 0,
            end: 0,
            output: Vec::new(),
            room: 0,
            buffering: None,
            has_ended: false,
            last_written: b'\n',
            passed_on: 0,
            mode,
            name: name.into(),
            device,
        }
    }

    pub(super) fn closed() -> Self {
        Self::new("a closed file", Device::Closed, Mode::Read)
    }

    pub(super) fn is_closed(&self) -> bool {
        matches!(self.device, Device::Closed)
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn is_at_line_start(&self) -> bool {
        self.output.last().unwrap_or(&self.last_written) == &b'\n'
    }

    pub(super) fn written(&self) -> u64 {
        self.passed_on + self.output.len() as u64
    }

    pub(super) fn set_buffering(&mut self, buffering: Buffering) {
        self.buffering = Some(buffering);
        self.room = 0;
    }

    #[inline]
    pub(super) fn unread(&self) -> &[u8] {
        &self.input[self.next..self.end]
    }

    /// Consumes up to `count` unread bytes.
    #[inline]
    pub(super) fn take(&mut self, count: usize) -> &[u8] {
        let start = self.next;
        self.next += count.min(self.end - start);
        &self.input[start..self.next]
    }

    /// Returns how many unread bytes remain.
    pub(super) fn drop_unread_beyond(&mut self, count: usize) -> usize {
        self.end = self.end.min(self.next.saturating_add(count));
        self.end - self.next
    }

    /// Puts bytes back in front of the unread input.
    pub(super) fn push_back(&mut self, mut bytes: Vec<u8>) {
        bytes.extend_from_slice(self.unread());
        (self.next, self.end) = (0, bytes.len());
        self.input = bytes;
    }

    /// Adds to the unread input. Returns false at the end of the file.
    pub(super) fn read_more(&mut self, stop: &Stop) -> io::Result<bool> {
        self.flush(stop)?;
        self.room = 0;
        self.refill(stop)
            .map_err(|cause| cannot("read", &self.name, &cause))
    }

    fn refill(&mut self, stop: &Stop) -> io::Result<bool> {
        if matches!(self.mode, Mode::Write | Mode::Append) {
            return Err(io::Error::new(
                ErrorKind::Unsupported,
                "it is open for writing only",
            ));
        }
        if self.has_ended {
            return Ok(false);
        }
        check(stop)?;
        if self.next > 0 {
            self.input.copy_within(self.next..self.end, 0);
            (self.next, self.end) = (0, self.end - self.next);
        }
        // A buffer costs a page fault for each page, which a short input would not repay.
        let step = (4 * self.input.len()).clamp(FIRST_CHUNK, CHUNK);
        let wanted = self.end + self.device.size_hint().min(step);
        if self.input.len() < wanted {
            self.input.try_reserve(wanted - self.input.len())?;
            self.input.resize(wanted, 0);
        }
        let count = self.device.read(&mut self.input[self.end..], stop)?;
        self.end += count;
        self.has_ended = count == 0 && self.device.is_terminal();
        Ok(count > 0)
    }

    /// If this reads the file that is about to be emptied, takes in the rest while it is there.
    pub(super) fn rescue_input(&mut self, doomed: &Status, stop: &Stop) -> io::Result<()> {
        if self.mode != Mode::Read || !self.device.is_file(doomed) {
            return Ok(());
        }
        while self.refill(stop)? {
            if self.unread().len() > Limits::BUFFER_SIZE {
                return Err(io::Error::other("it is still being read"));
            }
        }
        self.has_ended = true;
        Ok(())
    }

    /// Moves a seekable device back to where the guest believes it is.
    pub(super) fn give_back_input(&mut self) -> io::Result<()> {
        if self.next < self.end && self.device.is_seekable() {
            self.seek(SeekFrom::Current(0))?;
        }
        Ok(())
    }

    /// The output buffer, if `count` more bytes may simply be appended to it.
    #[inline]
    pub(super) fn room_for(&mut self, count: usize) -> Option<&mut Vec<u8>> {
        (self.output.len().saturating_add(count) <= self.room).then_some(&mut self.output)
    }

    /// Writes what [`room_for`](Self::room_for) had no room for.
    pub(super) fn write(&mut self, parts: [&[u8]; 2], stop: &Stop) -> io::Result<()> {
        if self.mode == Mode::Read {
            let cause = io::Error::new(ErrorKind::Unsupported, "it is not open for writing");
            return Err(cannot("write", &self.name, &cause));
        }
        self.give_back_input()?;
        let buffering = *self.buffering.get_or_insert_with(|| {
            if self.device.is_terminal() {
                Buffering::Line
            } else {
                Buffering::Full
            }
        });
        self.room = if buffering == Buffering::Full {
            CHUNK
        } else {
            0
        };

        for (index, part) in parts.iter().flat_map(|part| part.chunks(CHUNK)).enumerate() {
            // A record and its line end stay together, unless there is no end of it in sight.
            if index >= parts.len() {
                check(stop)?;
            }
            if self.output.len() + part.len() > CHUNK {
                self.flush(stop)?;
            }
            self.output.extend_from_slice(part);
        }
        match buffering {
            Buffering::None => self.flush(stop),
            Buffering::Line if parts.iter().any(|part| part.contains(&b'\n')) => self.flush(stop),
            Buffering::Line | Buffering::Full => Ok(()),
        }
    }

    /// Passes the output on, keeping whatever cannot be written.
    pub(super) fn flush(&mut self, stop: &Stop) -> io::Result<()> {
        while !self.output.is_empty() {
            let written = self
                .device
                .write(&self.output, self.mode == Mode::Append, stop);
            let count = written.map_err(|cause| {
                // Later writes must not seem to succeed.
                self.room = 0;
                self.buffering = Some(Buffering::None);
                cannot("write", &self.name, &cause)
            })?;
            self.last_written = self.output[count - 1];
            self.passed_on += count as u64;
            self.output.drain(..count);
        }
        Ok(())
    }

    /// Fails if output that the device has accepted is lost after all.
    pub(super) fn confirm_output(&self) -> io::Result<()> {
        if self.mode == Mode::Read {
            return Ok(());
        }
        self.device
            .confirm_output()
            .map_err(|cause| cannot("write", &self.name, &cause))
    }

    /// The output must have been flushed.
    pub(super) fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let to = match to {
            SeekFrom::Current(by) => {
                SeekFrom::Current(by.saturating_sub(self.unread().len() as i64))
            }
            SeekFrom::Start(_) | SeekFrom::End(_) => to,
        };
        let offset = self
            .device
            .seek(to)
            .map_err(|cause| cannot("seek in", &self.name, &cause))?;
        self.next = self.end;
        self.has_ended = false;
        Ok(offset)
    }
}
