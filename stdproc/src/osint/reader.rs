//! What `sysrd` reads: the source files in turn, their includes, and then the standard input.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use twinvm_runtime::{Buffer, FileId, Halt, Limits, Mode, Source, SourceError, System, os};

use super::continuation::bridge_blank_lines;
use super::job::{Stage, status};
use super::line_end::LineEnd;
use super::options::{Conventions, Options};
use super::records::{DEFAULT_LENGTH, Record};
use super::{Osint, Reply};
use crate::blocks::Block;
use crate::external::{Call, Return};

/// Tried in turn after a name that has no extension.
const EXTENSIONS: [&str; 6] = ["stl", "spt", "spl", "sbl", "sno", "spx"];
/// The environment variables that list directories of includes and libraries.
const SEARCH_PATHS: [&str; 3] = ["SETL4PATH", "SNOLIB", "snolib"];

#[derive(Debug)]
pub(super) struct Reader {
    /// The source file, or the standard input once it has been opened.
    current: Option<FileId>,
    /// The latest source file's name.
    name: PathBuf,
    /// The open includes, innermost last.
    includes: Vec<(FileId, PathBuf)>,
    /// The index of the first argument that has not been read as a source.
    pub next_argument: usize,
    /// One past the last argument that may be.
    sources_end: usize,
    /// The program has yet to be told `name`.
    name_is_new: bool,
    at_first_line: bool,
    /// The latest source is `-`, so the data follow it in the same file.
    reads_standard_input: bool,
}

impl Reader {
    pub fn new(options: &Options) -> Self {
        Reader {
            current: None,
            name: PathBuf::new(),
            includes: Vec::new(),
            next_argument: options.first_source,
            sources_end: options.first_source + options.source_count,
            name_is_new: false,
            at_first_line: options.source_count > 0,
            reads_standard_input: false,
        }
    }

    /// Leaves the remaining arguments to the program.
    pub fn take_no_more_sources(&mut self) {
        self.sources_end = self.next_argument;
        self.at_first_line = false;
    }

    pub fn include_depth(&self) -> usize {
        self.includes.len()
    }

    fn close_current(&mut self, system: &mut System) {
        // Closing a file that was only read can lose nothing.
        self.current.take().map(|file| system.files.close(file));
    }
}

/// The file that a name on the command line means: itself, or itself with a usual extension.
pub fn find_source(name: &OsStr) -> PathBuf {
    let path = Path::new(name);
    let is_file = |path: &Path| path.metadata().is_ok_and(|found| !found.is_dir());
    if name == "-" || path.extension().is_some() || is_file(path) {
        return path.to_owned();
    }
    let mut candidates = EXTENSIONS.iter().map(|ending| path.with_extension(ending));
    let found = candidates.find(|candidate| is_file(candidate));
    found.unwrap_or_else(|| path.to_owned())
}

impl Osint {
    pub(super) fn read_line(&mut self, call: &mut Call<'_>) -> Reply {
        let (buffer, capacity) = (Block(call.registers.xr), call.registers.wc);
        // A shorter buffer is the user's choice, by a control line such as `-in72`.
        let whole = self.tidies_spitbol() && capacity >= DEFAULT_LENGTH.into();
        let compiling = self.job.stage == Stage::Compiling;
        loop {
            if std::mem::take(&mut self.reader.name_is_new) {
                let name = self.reader.name.as_os_str().as_encoded_bytes();
                buffer.set_cut_text(call.memory, name, capacity)?;
                return Ok(Return::Exit(1));
            }
            let file = match self.reader.includes.last() {
                Some(&(include, _)) => include,
                None => self.standard_input(call)?,
            };
            match self.read_into(call, (file, LineEnd::USUAL), buffer, capacity, whole)? {
                Record::Read if !compiling && self.reader.includes.is_empty() => {
                    return Ok(Return::Normal);
                }
                Record::Read if !compiling || self.accept_source_line(call, buffer)? => {
                    self.note_line(call, Some(buffer.text(call.memory)?))?;
                    return Ok(Return::Normal);
                }
                Record::Read => {}
                Record::End
                    if self.reader.includes.is_empty() && self.open_next_source(call)? => {}
                Record::End => {
                    buffer.set_text(call.memory, b"")?;
                    return Ok(Return::Exit(1));
                }
                Record::Failed(error) => return self.fail_to_read(call, buffer, error),
            }
        }
    }

    /// `sysrd` has no exit for an error, and its end of file would pass the error off as success.
    #[cold]
    fn fail_to_read(&mut self, call: &mut Call<'_>, buffer: Block, error: std::io::Error) -> Reply {
        use std::io::ErrorKind::{Interrupted, NotConnected};

        if !matches!(error.kind(), Interrupted | NotConnected) {
            return Err(call.system.halt(error));
        }
        if self.dialect.spitbol.is_none() || error.kind() == NotConnected {
            buffer.set_text(call.memory, b"")?;
        }
        self.fail(call, error, 1)
    }

    /// Prepares a line for the compiler. Returns false if it is to be skipped.
    fn accept_source_line(&mut self, call: &mut Call<'_>, buffer: Block) -> Result<bool, Halt> {
        let line = buffer.text(call.memory)?;
        if std::mem::take(&mut self.reader.at_first_line) && line.starts_with(b"#!") {
            self.reader.take_no_more_sources();
            if self.options.conventions == Conventions::Native {
                return Ok(false);
            }
            // A comment in its place keeps the line numbers true.
            buffer.set_text(call.memory, b"*")?;
            return Ok(true);
        }
        // Only a source on the standard input has not been through `Source`.
        let length = line.strip_suffix(b"\r").unwrap_or(line).len() as u64;
        buffer.set_field(call.memory, 1, length)?;
        if let Some(spitbol) = self.dialect.spitbol.filter(|_| length > call.registers.wc) {
            call.memory.store(spitbol.line_length, length)?;
        }
        Ok(true)
    }

    /// The file that `input` reads.
    #[inline]
    pub(super) fn standard_input(&mut self, call: &mut Call<'_>) -> Result<FileId, Halt> {
        if let Some(file) = self.reader.current {
            return Ok(file);
        }
        let opened = call.system.files.open("INPUT", Mode::Read);
        let file = opened.map_err(|error| call.system.halt(error))?;
        Ok(*self.reader.current.insert(file))
    }

    /// Moves on to the next source file. Returns false if there is none.
    pub(super) fn open_next_source(&mut self, call: &mut Call<'_>) -> Result<bool, Halt> {
        let compiling = self.job.stage == Stage::Compiling;
        if self.reader.next_argument >= self.reader.sources_end {
            let expects_end = self.options.source_count > 0 && !self.options.data_follows_end;
            if compiling && expects_end && self.dialect.spitbol.is_some() {
                let message = "No END statement found in source file(s).";
                let reported = self.report_missing_end(call);
                return Err(
                    reported.unwrap_or_else(|| self.refuse(call, message, status::MALFORMED))
                );
            }
            return Ok(false);
        }
        let path = find_source(&self.options.arguments[self.reader.next_argument]);
        self.reader.next_argument += 1;
        self.reader.close_current(call.system);
        self.reader.reads_standard_input = path == Path::new("-");
        if self.reader.reads_standard_input {
            self.reader.name = "stdin".into();
            self.note_source(Source::generated("stdin", ""));
        } else {
            let source = call.system.files.read_source(&path);
            let source = source.map_err(|error| self.refuse_source(call, &error))?;
            // Under `-r` the file also holds data, whose columns 73 to 80 are the program's to read.
            let source = match self.options.data_follows_end {
                true => source,
                false => source.without_sequence_numbers(),
            };
            self.reader.current = Some(self.open_text(call.system, source)?);
            self.reader.name = path;
        }
        self.reader.name_is_new = compiling && self.dialect.tracks_file_names;
        Ok(true)
    }

    fn refuse_source(&self, call: &mut Call<'_>, error: &SourceError) -> Halt {
        match (error, self.options.conventions) {
            (SourceError::Unreadable { name, .. }, Conventions::Native) => {
                self.refuse(call, &format!("Can't open {name}"), status::MISSING)
            }
            (SourceError::Unreadable { .. }, Conventions::Twinvm) => {
                self.refuse(call, &error.to_string(), status::MISSING)
            }
            _ => self.refuse(call, &error.to_string(), status::MALFORMED),
        }
    }

    /// Turns from the program's text to its data, once it has been compiled.
    pub(super) fn leave_sources(&mut self, call: &mut Call<'_>) {
        if self.options.source_count == 0 || self.options.data_follows_end {
            return;
        }
        for (include, _) in self.reader.includes.drain(..) {
            call.system.files.close(include).ok();
        }
        self.reader.take_no_more_sources();
        if !self.reader.reads_standard_input {
            self.reader.close_current(call.system);
        }
    }

    pub(super) fn switch_include(&mut self, call: &mut Call<'_>) -> Reply {
        if call.registers.xl == 0 {
            if let Some((include, _)) = self.reader.includes.pop() {
                call.system.files.close(include).ok();
                self.options.log.notes().deck.close();
            }
            if self.job.stage != Stage::Compiling && self.reader.includes.is_empty() {
                self.note_line(call, None)?;
            }
            return Ok(Return::Normal);
        }
        let name = os::path_from(Block(call.registers.xl).text(call.memory)?);
        let Some(path) = self.search(call.system, &name) else {
            let what = format!("the file {}, which no `--file` binds", name.display());
            let permitted = call.system.permit(&what);
            return permitted
                .map_or_else(|error| self.fail(call, error, 1), |()| Ok(Return::Exit(1)));
        };
        if self.reader.includes.len() == Limits::INCLUDE_DEPTH {
            return Ok(Return::Exit(1));
        }
        let source = match call.system.files.read_source(&path) {
            Ok(source) => source,
            Err(error) => {
                self.explain(call, &error.to_string());
                return Ok(Return::Exit(1));
            }
        };
        let buffer = Block(call.registers.xr);
        let capacity = buffer.length(call.memory)?;
        buffer.set_cut_text(call.memory, path.as_os_str().as_encoded_bytes(), capacity)?;
        let include = self.open_text(call.system, source.without_sequence_numbers())?;
        self.reader.includes.push((include, path));
        Ok(Return::Normal)
    }

    /// Looks for an include or a library: in the current directory, along the search paths, and
    /// beside the command, the source file and the innermost include.
    pub(super) fn search(&self, system: &System, name: &Path) -> Option<PathBuf> {
        let lists: Vec<OsString> = SEARCH_PATHS.iter().filter_map(|v| system.env(v)).collect();
        let listed = lists
            .iter()
            .flat_map(|list| {
                list.as_encoded_bytes()
                    .split(|&byte| byte == os::LIST_SEPARATOR)
            })
            // Blanks and brackets separate too, but may be part of a name: `Program Files (x86)`.
            .flat_map(|part| part.split(|byte| b" ()".contains(byte)).chain([part]))
            .map(os::path_from);
        let neighbours = [
            self.options.arguments.first().map(Path::new),
            Some(self.reader.name.as_path()),
            self.reader.includes.last().map(|(_, path)| path.as_path()),
        ];
        let beside = neighbours.into_iter().flatten().filter_map(Path::parent);
        std::iter::once(PathBuf::new())
            .chain(listed)
            .chain(beside.map(Path::to_owned))
            .map(|directory| directory.join(name))
            .find(|path| system.files.exists(path))
    }

    fn open_text(&self, system: &mut System, source: Source) -> Result<FileId, Halt> {
        let text = match self.tidies_spitbol() {
            true => Buffer::new(bridge_blank_lines(source.text())),
            false => Buffer::new(source.text()),
        };
        let opened = system.files.open_buffer(source.name(), text, Mode::Read);
        self.note_source(source);
        opened.map_err(|error| system.halt(error))
    }
}
