//! Opening files: bindings, the sandbox and isolation are applied here.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::Path;

use super::device::Device;
use super::error::{cannot, check, denied};
use super::replace::replace_file;
use super::stream::Stream;
use super::{Binding, Buffer, FileId, Files, Mode};
use crate::os::file::{Kind, Status};
use crate::os::stream::{
    PATIENCE, STANDARD_INPUT, inherited, inherited_behind, standard_behind, try_open,
};
use crate::{Source, SourceError, Stop};

impl Files {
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

    /// Opens the file that the process inherited under a number, which the guest has supplied.
    pub fn open_inherited(&mut self, number: i32, mode: Mode) -> io::Result<FileId> {
        if let Some(standard) = FileId::standard(number) {
            return Ok(standard);
        }
        let name = format!("file descriptor {number}");
        if self.sandboxed {
            return Err(denied(name));
        }
        let file = inherited(number).map_err(|cause| cannot("use", &name, &cause))?;
        self.add(Stream::new(name, Device::file(file), mode))
    }

    /// Whether opening a guest-supplied path for reading would find a file.
    pub fn exists(&self, path: &Path) -> bool {
        match self.admit(path) {
            Ok(Binding::Path(path)) => {
                self.private_copy(&path).is_some()
                    || Status::at(&path).is_ok_and(|found| found.kind != Kind::Directory)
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
                None => Source::read_until(&path, &self.stop),
            },
            Ok(Binding::Buffer(buffer)) => Source::new(name, buffer.contents()),
            Ok(Binding::Standard) => Source::read_until(STANDARD_INPUT, &self.stop),
            Err(cause) => Err(SourceError::Unreadable { name, cause }),
        }
    }

    /// Writes a whole file that the guest names, as [`replace_file`] does.
    pub fn replace(&mut self, path: &Path, contents: &[u8], executable: bool) -> io::Result<()> {
        match self.admit(path)? {
            Binding::Path(path) if self.copies.is_none() && standard_behind(&path).is_none() => {
                self.flush_all_quietly();
                replace_file(&path, contents, executable, &self.stop)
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
            Binding::Path(path) => match standard_behind(&path) {
                Some(standard) => Ok(standard),
                None => self.open_host_file(&path, mode),
            },
        }
    }

    fn open_host_file(&mut self, path: &Path, mode: Mode) -> io::Result<FileId> {
        let name = path.to_string_lossy();
        if let Some(copies) = self.copies.as_mut().filter(|_| mode != Mode::Read) {
            let original = || (mode != Mode::Write && path.is_file()).then(|| fs::read(path));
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
            && let Some(open) = inherited_behind(path)
        {
            return self.add(Stream::new(name, Device::file(open), mode));
        }
        let action = if mode == Mode::Read { "open" } else { "write" };
        if mode == Mode::Write {
            self.rescue_readers(path)
                .map_err(|cause| cannot(action, &name, &cause))?;
        }
        let file =
            open_file(path, mode, &self.stop).map_err(|cause| cannot(action, &name, &cause))?;
        self.add(Stream::new(name, Device::file(file), mode))
    }

    /// Lets those who are reading a file finish its old contents, so that a filter whose input
    /// and output are one file loses nothing.
    fn rescue_readers(&mut self, path: &Path) -> io::Result<()> {
        let Some(doomed) = Status::at(path)
            .ok()
            .filter(|found| found.is_file() && found.len > 0)
        else {
            return Ok(());
        };
        let mut streams = self.streams.iter_mut();
        streams.try_for_each(|stream| stream.rescue_input(&doomed, &self.stop))
    }

    pub(super) fn free_slot(&mut self) -> io::Result<FileId> {
        // A standard stream keeps its number even if the host lacks it.
        let mut others = self.ids().filter(|file| !file.is_standard());
        if let Some(file) = others.find(|&file| self.stream(file).is_closed()) {
            return Ok(file);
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
    // The wait for a named pipe's other end is ours, so that a stop request can end it.
    let file = loop {
        match try_open(path, options.clone())? {
            Some(file) => break file,
            None => check(stop)?,
        }
        std::thread::sleep(PATIENCE / 10);
    };
    if Status::of(&file)?.kind == Kind::Directory {
        return Err(ErrorKind::IsADirectory.into());
    }
    Ok(file)
}
