//! Opening files: bindings, the sandbox and isolation are applied here.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::device::{Device, PATIENCE};
use super::error::{cannot, check, denied};
use super::replace::{descriptor_behind, replace_file};
use super::stream::Stream;
use super::{Binding, Buffer, FileId, Files, Mode};
use crate::os::descriptor;
use crate::{Source, SourceError, Stop};

impl Files {
    /// Makes relative paths, and shell commands, start from this directory.
    pub fn set_directory(&mut self, directory: impl Into<PathBuf>) {
        self.directory = Some(directory.into());
    }

    /// From now on, writes go to private copies in memory and the host's files stay untouched.
    pub fn isolate(&mut self) {
        self.copies.get_or_insert_default();
    }

    /// The files that were opened for writing while isolated, in that order.
    pub fn private_copies(&self) -> impl Iterator<Item = (&Path, &Buffer)> {
        self.copies
            .iter()
            .flatten()
            .map(|(path, copy)| (path.as_path(), copy))
    }

    /// Opens a file by its name in the guest, such as `PRD`. Without a binding, `INPUT` and
    /// `OUTPUT` are the standard streams and any other name is a path, in upper case.
    pub fn open(&mut self, name: &str, mode: Mode) -> io::Result<FileId> {
        let upper = name.to_ascii_uppercase();
        match self.binding(name) {
            Some(binding) => self.open_binding(name, binding, mode),
            None if upper == "INPUT" || upper == "OUTPUT" => Ok(standard_for(mode)),
            None => self.open_path(Path::new(&upper), mode),
        }
    }

    /// Opens a path that the guest supplied, unless [`bind`](Self::bind) has redirected it.
    pub fn open_path(&mut self, path: &Path, mode: Mode) -> io::Result<FileId> {
        let binding = self.admit(path)?;
        self.open_binding(&path.to_string_lossy(), binding, mode)
    }

    /// Opens a file in memory.
    pub fn open_buffer(&mut self, name: &str, buffer: Buffer, mode: Mode) -> io::Result<FileId> {
        if mode == Mode::Write {
            buffer.lock().clear();
        }
        self.add(Stream::new(name, Device::memory(buffer), mode))
    }

    /// Opens a nameless temporary file for update. It vanishes when closed.
    pub fn open_scratch(&mut self) -> io::Result<FileId> {
        const NAME: &str = "a scratch file";

        let file = tempfile::tempfile().map_err(|cause| cannot("create", NAME, &cause))?;
        self.add(Stream::new(NAME, Device::file(file), Mode::Update))
    }

    /// Uses a descriptor that the process inherited. 0, 1 and 2 are the standard streams.
    pub fn open_descriptor(&mut self, descriptor: i32, mode: Mode) -> io::Result<FileId> {
        let name = format!("file descriptor {descriptor}");
        match descriptor {
            0..=2 => Ok(FileId(descriptor as u32)),
            _ if self.sandboxed => Err(denied(name)),
            _ => {
                let file =
                    descriptor::inherited(descriptor).map_err(|e| cannot("use", &name, &e))?;
                self.add(Stream::new(name, Device::file(file), mode))
            }
        }
    }

    /// Whether opening a guest-supplied path for reading would find a file.
    pub fn exists(&self, path: &Path) -> bool {
        match self.admit(path) {
            Ok(Binding::Path(path)) => {
                self.private_copy(&path).is_some()
                    || fs::metadata(self.locate(&path)).is_ok_and(|found| !found.is_dir())
            }
            Ok(Binding::Standard | Binding::Buffer(_)) => true,
            Err(_) => false,
        }
    }

    /// Reads a program file that the guest names, such as an include.
    pub fn read_source(&mut self, path: &Path) -> Result<Source, SourceError> {
        self.flush_all_quietly();
        let name = path.display().to_string();
        match self.admit(path) {
            Ok(Binding::Path(path)) => match self.private_copy(&path) {
                Some(copy) => Source::new(name, copy.contents()),
                None => Source::read_until(self.locate(&path), &self.stop),
            },
            Ok(Binding::Buffer(buffer)) => Source::new(name, buffer.contents()),
            Ok(Binding::Standard) => Source::read_until("/dev/stdin", &self.stop),
            Err(cause) => Err(SourceError::Unreadable { name, cause }),
        }
    }

    /// Writes a whole file that the guest names, as [`replace_file`] does.
    pub fn replace(&mut self, path: &Path, contents: &[u8], executable: bool) -> io::Result<()> {
        match self.admit(path)? {
            Binding::Path(path)
                if self.copies.is_none() && self.standard_behind(&path).is_none() =>
            {
                self.flush_all_quietly();
                replace_file(&self.locate(&path), contents, executable, &self.stop)
            }
            binding => {
                let file = self.open_binding(&path.to_string_lossy(), binding, Mode::Write)?;
                self.write(file, contents).and(self.close(file))
            }
        }
    }

    /// Where a guest-supplied path leads, if the guest may go there.
    fn admit(&self, path: &Path) -> io::Result<Binding> {
        let name = path.to_string_lossy();
        if let Some(binding) = self.bindings.get(&name.to_ascii_uppercase()) {
            return Ok(binding.clone());
        }
        let is_it = |binding: &Binding| matches!(binding, Binding::Path(bound) if bound == path);
        if self.sandboxed && !self.bindings.values().any(is_it) {
            return Err(denied(format!("the file {name}, which no `--file` binds")));
        }
        Ok(Binding::Path(path.to_owned()))
    }

    fn locate(&self, path: &Path) -> PathBuf {
        self.directory
            .as_deref()
            .map_or_else(|| path.to_owned(), |base| base.join(path))
    }

    fn private_copy(&self, path: &Path) -> Option<Buffer> {
        self.copies.as_ref()?.get(path).cloned()
    }

    fn open_binding(&mut self, name: &str, binding: Binding, mode: Mode) -> io::Result<FileId> {
        // The guest may be about to read what it has written through another handle.
        self.flush_all_quietly();
        match binding {
            Binding::Standard => Ok(standard_for(mode)),
            Binding::Buffer(buffer) => self.open_buffer(name, buffer, mode),
            // A second buffer in front of a standard stream would put its contents out of order.
            Binding::Path(path) => match self.standard_behind(&path) {
                Some(standard) => Ok(standard),
                None => self.open_host_file(&path, mode),
            },
        }
    }

    /// The standard stream that a path such as `/dev/stdout` or `/dev/fd/1` stands for.
    fn standard_behind(&self, path: &Path) -> Option<FileId> {
        // These three work even where the host lacks them.
        match path.to_str() {
            Some("/dev/stdin") => Some(FileId::STDIN),
            Some("/dev/stdout") => Some(FileId::STDOUT),
            Some("/dev/stderr") => Some(FileId::STDERR),
            _ => {
                let number = descriptor_behind(&self.locate(path))?.try_into().ok()?;
                Some(FileId(number)).filter(|file| file.is_standard())
            }
        }
    }

    fn open_host_file(&mut self, path: &Path, mode: Mode) -> io::Result<FileId> {
        let name = path.to_string_lossy();
        let located = self.locate(path);
        if let Some(copies) = self.copies.as_mut().filter(|_| mode != Mode::Read) {
            let original =
                || (mode != Mode::Write && located.is_file()).then(|| fs::read(&located));
            if !copies.contains_key(path) {
                let contents = original()
                    .transpose()
                    .map_err(|e| cannot("read", &name, &e))?;
                copies.insert(path.to_owned(), Buffer::new(contents.unwrap_or_default()));
            }
        }
        if let Some(copy) = self.private_copy(path) {
            return self.open_buffer(&name, copy, mode);
        }
        // Checked first, since opening for writing would already empty the file.
        self.free_slot()?;
        if matches!(mode, Mode::Write | Mode::Append)
            && let Some(Ok(open)) = descriptor_behind(&located).map(descriptor::inherited)
        {
            return self.add(Stream::new(name, Device::file(open), mode));
        }
        let action = if mode == Mode::Read { "open" } else { "write" };
        if mode == Mode::Write {
            self.rescue_readers(&located)
                .map_err(|cause| cannot(action, &name, &cause))?;
        }
        let file =
            open_file(&located, mode, &self.stop).map_err(|cause| cannot(action, &name, &cause))?;
        self.add(Stream::new(name, Device::file(file), mode))
    }

    /// Lets those who are reading a file finish its old contents, so that a filter whose input
    /// and output are one file loses nothing.
    fn rescue_readers(&mut self, path: &Path) -> io::Result<()> {
        let Some(doomed) = fs::metadata(path)
            .ok()
            .filter(|found| found.is_file() && found.len() > 0)
        else {
            return Ok(());
        };
        let mut streams = self.streams.iter_mut();
        streams.try_for_each(|stream| stream.rescue_input(&doomed, &self.stop))
    }

    pub(super) fn free_slot(&mut self) -> io::Result<FileId> {
        if let Some(index) = self.streams.iter().position(Stream::is_closed) {
            return Ok(FileId(index as u32));
        }
        if self.streams.len() >= self.open_limit {
            let message = format!("more than {} files are open", self.open_limit);
            return Err(io::Error::new(ErrorKind::QuotaExceeded, message));
        }
        self.streams.push(Stream::closed());
        Ok(FileId(self.streams.len() as u32 - 1))
    }

    pub(super) fn add(&mut self, stream: Stream) -> io::Result<FileId> {
        let file = self.free_slot()?;
        *self.stream(file) = stream;
        Ok(file)
    }
}

fn standard_for(mode: Mode) -> FileId {
    if mode == Mode::Read {
        FileId::STDIN
    } else {
        FileId::STDOUT
    }
}

pub(super) fn open_file(path: &Path, mode: Mode, stop: &Stop) -> io::Result<File> {
    let mut options = OpenOptions::new();
    match mode {
        Mode::Read => options.read(true),
        Mode::Write => options.write(true).create(true).truncate(true),
        Mode::Append => options.append(true).create(true),
        Mode::Update => options.read(true).write(true).create(true),
    };
    // Opening a named pipe would otherwise wait for its other end, deaf to stop requests.
    let is_fifo = fs::metadata(path).is_ok_and(|found| found.file_type().is_fifo());
    if is_fifo {
        options.custom_flags(libc::O_NONBLOCK);
    }
    let file = loop {
        match options.open(path) {
            Err(error) if is_fifo && error.raw_os_error() == Some(libc::ENXIO) => check(stop)?,
            result => break result?,
        }
        std::thread::sleep(PATIENCE / 10);
    };
    if file.metadata()?.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    Ok(file)
}
