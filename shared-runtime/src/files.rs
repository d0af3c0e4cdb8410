//! The one buffered file layer, through which every guest reads and writes.
//!
//! Files are bytes: lines end in a line feed, and anything more is the language's business.
//! Standard output is flushed before anything else reaches or waits for the outside world, which
//! keeps it in order with prompts, standard error and child processes.
//!
//! Every error's text names the file and the cause. Three kinds have a special meaning:
//! `Interrupted` is a [`Stop`] request, `QuotaExceeded` can be the limit on open files, and
//! [`is_denial`] tells a refusal by the sandbox.

mod binding;
mod device;
mod direct;
mod error;
mod open;
mod replace;
mod shell;
mod stream;
#[cfg(test)]
pub(crate) mod tests;

use std::io::{self, SeekFrom};
use std::path::PathBuf;

pub use binding::{Binding, Buffer, deferred_buffer};
use device::Device;
pub use direct::DirectStream;
pub(crate) use error::denied;
pub use error::{describe, is_denial};
use indexmap::IndexMap;
pub use replace::replace_file;
pub use stream::Buffering;
use stream::Stream;

use crate::Stop;
use crate::os::process::Group;

/// An open file. It means nothing once the file is closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId(u32);

impl FileId {
    /// Standard input.
    pub const STDIN: FileId = FileId(0);
    /// Standard output.
    pub const STDOUT: FileId = FileId(1);
    /// Standard error. It can also be read, which is how a guest reaches the terminal.
    pub const STDERR: FileId = FileId(2);

    /// The standard stream that goes by this number.
    pub(crate) fn standard(number: i32) -> Option<Self> {
        Some(Self(number.try_into().ok()?)).filter(|file| file.is_standard())
    }

    /// Whether this is one of the three streams that are always open.
    pub fn is_standard(self) -> bool {
        self.0 <= Self::STDERR.0
    }
}

/// What a file is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Reading. The file must exist.
    Read,
    /// Writing, after creating or emptying it.
    Write,
    /// Writing at its end, after creating it if need be.
    Append,
    /// Reading and writing in place, after creating it if need be.
    Update,
}

/// A guest's open files, and the bindings that say where its file names lead.
#[derive(Debug)]
pub struct Files {
    streams: Vec<Stream>,
    /// By upper-case name.
    bindings: IndexMap<String, Binding>,
    /// While isolated, the private copy of each file that has been opened for writing.
    copies: Option<IndexMap<PathBuf, Buffer>>,
    pub(crate) sandboxed: bool,
    input_notice: Option<String>,
    open_limit: usize,
    /// Holds the shell commands of a run that has a time limit.
    commands: Option<Group>,
    stop: Stop,
}

impl Files {
    pub(crate) fn new(stop: Stop, open_limit: usize) -> Self {
        let standard = [FileId::STDIN, FileId::STDOUT, FileId::STDERR];
        Self {
            streams: standard
                .map(|file| standard_stream(file, Device::standard(file)))
                .into(),
            bindings: IndexMap::new(),
            copies: None,
            sandboxed: false,
            input_notice: None,
            open_limit,
            commands: None,
            stop,
        }
    }

    /// Replaces a standard stream by a buffer, for the guest and for its child processes.
    pub fn redirect(&mut self, standard: FileId, buffer: Buffer) {
        *self.stream(standard) = standard_stream(standard, Device::memory(buffer));
    }

    #[inline]
    fn stream(&mut self, file: FileId) -> &mut Stream {
        &mut self.streams[file.0 as usize]
    }

    fn ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.streams.len() as u32).map(FileId)
    }

    /// What messages call the file.
    pub fn name(&self, file: FileId) -> &str {
        self.streams[file.0 as usize].name()
    }

    /// Whether a person is at the other end.
    pub fn is_terminal(&self, file: FileId) -> bool {
        self.streams[file.0 as usize].device.is_terminal()
    }

    /// Whether what has been written so far is whole lines.
    pub fn is_at_line_start(&self, file: FileId) -> bool {
        self.streams[file.0 as usize].is_at_line_start()
    }

    /// How many bytes have been written so far.
    pub fn written(&self, file: FileId) -> u64 {
        self.streams[file.0 as usize].written()
    }

    /// The unread input that is at hand, after waiting for some if there is none.
    /// It is empty at the end of the file.
    #[inline]
    pub fn fill_buf(&mut self, file: FileId) -> io::Result<&[u8]> {
        if self.stream(file).unread().is_empty() {
            self.read_more(file)?;
        }
        Ok(self.stream(file).unread())
    }

    /// Like [`fill_buf`](Self::fill_buf), but waits for `count` bytes unless the file ends first.
    pub fn look_ahead(&mut self, file: FileId, count: usize) -> io::Result<&[u8]> {
        while self.stream(file).unread().len() < count && self.read_more(file)? {}
        Ok(self.stream(file).unread())
    }

    /// Passes over bytes that [`fill_buf`](Self::fill_buf) has shown.
    #[inline]
    pub fn consume(&mut self, file: FileId, count: usize) {
        self.stream(file).take(count);
    }

    /// The next byte, left unread; `None` at the end of the file.
    #[inline]
    pub fn peek(&mut self, file: FileId) -> io::Result<Option<u8>> {
        Ok(self.fill_buf(file)?.first().copied())
    }

    /// The next `count` bytes, or fewer if the file ends first.
    #[inline]
    pub fn read(&mut self, file: FileId, count: usize) -> io::Result<&[u8]> {
        self.look_ahead(file, count)?;
        Ok(self.stream(file).take(count))
    }

    /// The next line without its line feed; `None` at the end of the file.
    /// What lies beyond `longest` bytes is read and dropped.
    #[inline]
    pub fn read_line(&mut self, file: FileId, longest: usize) -> io::Result<Option<&[u8]>> {
        self.read_until(file, b'\n', longest)
    }

    /// As [`read_line`](Self::read_line), for lines that another byte ends.
    #[inline]
    pub fn read_until(
        &mut self,
        file: FileId,
        end: u8,
        longest: usize,
    ) -> io::Result<Option<&[u8]>> {
        let length = match memchr::memchr(end, self.stream(file).unread()) {
            Some(length) => length,
            None => self.await_line(file, end, longest)?,
        };
        let line = self.stream(file).take(length + 1);
        Ok((!line.is_empty()).then(|| &line[..length.min(longest)]))
    }

    /// Reads on to `end` or the end of the file, and returns how many bytes precede it.
    #[cold]
    fn await_line(&mut self, file: FileId, end: u8, longest: usize) -> io::Result<usize> {
        loop {
            let searched = self.stream(file).drop_unread_beyond(longest.max(1));
            if !self.read_more(file)? {
                return Ok(searched);
            }
            if let Some(found) = memchr::memchr(end, &self.stream(file).unread()[searched..]) {
                return Ok(searched + found);
            }
        }
    }

    /// Adds to the unread input. Returns false at the end of the file.
    #[cold]
    fn read_more(&mut self, file: FileId) -> io::Result<bool> {
        if self.input_notice.is_some() && self.is_terminal(file) {
            let notice = self.input_notice.take().unwrap_or_default();
            self.write(FileId::STDOUT, notice.as_bytes())?;
        }
        if self.stream(file).device.is_seekable() {
            self.flush_quietly(FileId::STDOUT);
        } else {
            // Whoever is to supply the input may be waiting for any of our output.
            self.flush_all_quietly();
        }
        self.streams[file.0 as usize].read_more(&self.stop)
    }

    /// Writes bytes.
    #[inline]
    pub fn write(&mut self, file: FileId, bytes: &[u8]) -> io::Result<()> {
        match self.stream(file).room_for(bytes.len()) {
            Some(output) => {
                output.extend_from_slice(bytes);
                Ok(())
            }
            None => self.write_through(file, [bytes, b""]),
        }
    }

    /// Writes the first `len` bytes of a field and returns true, if the buffer simply takes them.
    ///
    /// Copying all of it and then cutting it short needs no branch on the length.
    #[inline(always)]
    pub fn write_if_room<const N: usize>(
        &mut self,
        file: FileId,
        field: [u8; N],
        len: usize,
    ) -> bool {
        let output = self.stream(file).room_for(N);
        let Some(output) = output.filter(|output| output.capacity() - output.len() >= N) else {
            return false;
        };
        let end = output.len() + len;
        output.extend_from_slice(&field);
        output.truncate(end);
        true
    }

    /// Writes bytes and a line feed.
    #[inline]
    pub fn write_line(&mut self, file: FileId, bytes: &[u8]) -> io::Result<()> {
        match self.stream(file).room_for(bytes.len() + 1) {
            Some(output) => {
                output.extend_from_slice(bytes);
                output.push(b'\n');
                Ok(())
            }
            None => self.write_through(file, [bytes, b"\n"]),
        }
    }

    /// Writes `count` copies of a byte, as padding needs.
    #[inline]
    pub fn write_repeated(&mut self, file: FileId, byte: u8, count: usize) -> io::Result<()> {
        const RUN: usize = 256;

        if let Some(output) = self.stream(file).room_for(count) {
            output.resize(output.len() + count, byte);
            return Ok(());
        }
        for done in (0..count).step_by(RUN) {
            if done > 0 {
                error::check(&self.stop)?;
            }
            self.write(file, &[byte; RUN][..RUN.min(count - done)])?;
        }
        Ok(())
    }

    #[cold]
    fn write_through(&mut self, file: FileId, parts: [&[u8]; 2]) -> io::Result<()> {
        self.let_stdout_go_before(file);
        self.streams[file.0 as usize].write(parts, &self.stop)
    }

    /// Chooses when output is passed on. By default a terminal gets each line, standard error
    /// each write, and everything else full buffers.
    pub fn set_buffering(&mut self, file: FileId, buffering: Buffering) {
        self.stream(file).set_buffering(buffering);
    }

    /// Sets a text to show once, when the guest next waits for someone to type.
    pub fn set_input_notice(&mut self, notice: Option<String>) {
        self.input_notice = notice;
    }

    /// Switches a terminal's echo and line editing off or on again. Other files are unaffected.
    pub fn set_raw(&mut self, file: FileId, raw: bool) {
        self.stream(file).device.set_raw(raw);
    }

    /// Passes buffered output on. What cannot be written is kept, and fails again at the end.
    pub fn flush(&mut self, file: FileId) -> io::Result<()> {
        self.let_stdout_go_before(file);
        self.streams[file.0 as usize].flush(&self.stop)
    }

    /// Flushes every file, and reports the first failure.
    pub fn flush_all(&mut self) -> io::Result<()> {
        self.ids()
            .map(|file| self.flush(file))
            .fold(Ok(()), Result::and)
    }

    fn let_stdout_go_before(&mut self, file: FileId) {
        if file != FileId::STDOUT {
            self.flush_quietly(FileId::STDOUT);
        }
    }

    /// For a flush that the guest did not ask for. The output stays buffered if it fails, so a
    /// later write or [`finish`](Self::finish) reports the failure against the right file.
    fn flush_quietly(&mut self, file: FileId) {
        self.streams[file.0 as usize].flush(&self.stop).ok();
    }

    fn flush_all_quietly(&mut self) {
        self.ids().for_each(|file| self.flush_quietly(file));
    }

    /// Moves to another offset and returns it. Pipes and terminals fail with `NotSeekable`.
    pub fn seek(&mut self, file: FileId, to: SeekFrom) -> io::Result<u64> {
        self.flush(file)?;
        self.stream(file).seek(to)
    }

    /// Flushes and closes a file, and waits for the command if it is a pipe.
    /// A standard stream is only flushed. The file is closed even if this fails.
    pub fn close(&mut self, file: FileId) -> io::Result<()> {
        let flushed = self.flush(file).and(self.stream(file).confirm_output());
        if file.is_standard() {
            return flushed;
        }
        let stream = std::mem::replace(self.stream(file), Stream::closed());
        flushed.and(self.end_command(stream.device))
    }

    /// Ends the run: closes every file and leaves unread standard input to the next process.
    /// An error means that output has been lost.
    pub fn finish(&mut self) -> io::Result<()> {
        self.stream(FileId::STDIN).give_back_input().ok();
        let closed = self
            .ids()
            .map(|file| self.close(file))
            .fold(Ok(()), Result::and);
        if let Some(commands) = self.commands.take().filter(|_| self.stop.check().is_err()) {
            commands.end();
        }
        // The commands behind pipes may have added to the standard streams.
        closed.and(self.flush_all())
    }
}

impl Drop for Files {
    /// A last resort: only [`finish`](Files::finish) can report a failure.
    fn drop(&mut self) {
        self.finish().ok();
    }
}

fn standard_stream(file: FileId, device: Device) -> Stream {
    match file {
        FileId::STDIN => Stream::new("standard input", device, Mode::Read),
        FileId::STDOUT => Stream::new("standard output", device, Mode::Write),
        _ => {
            let mut stream = Stream::new("standard error", device, Mode::Update);
            stream.set_buffering(Buffering::None);
            stream
        }
    }
}
