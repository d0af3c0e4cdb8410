//! A program that is ready to run, in any language.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use twinvm_inspect::{Level, SourceMap, Sources, Subject};
use twinvm_minimal as minimal;
use twinvm_pcode as pcode;
use twinvm_runtime::debuggee::View;
use twinvm_runtime::{Diagnostics, Listing, Source};

use crate::home::Home;
use crate::snobol::Snobol;
use crate::{Error, Language, Loader};

/// A loaded and verified program. It never changes, so any number of [`Machine`](crate::Machine)s
/// can run it at once, and cloning is cheap.
#[derive(Clone)]
pub struct Program(pub(crate) Arc<Loaded>);

pub(crate) struct Loaded {
    pub(crate) language: Language,
    pub(crate) code: Executable,
    /// The files as they were named, the main program first.
    pub(crate) files: Vec<PathBuf>,
    /// Their text. A SPITBOL save file has none.
    pub(crate) sources: Vec<Source>,
    /// What stands for the files beside them, where there is no disk.
    pub(crate) companions: Vec<Source>,
    /// Whose toolchain compiled them.
    pub(crate) home: Home,
    /// How they were read, if they are SPL.
    pub(crate) spl: twinvm_spl::Options,
    pub(crate) warnings: Diagnostics,
}

/// What a machine runs.
pub(crate) enum Executable {
    PCode(Arc<pcode::Program>),
    /// With the options that loaded it, which a save file records.
    Minimal(Arc<minimal::Program>, minimal::Options),
    Snobol(Snobol),
}

impl Program {
    /// Loads one file, in the language of its extension. A [`Loader`] offers more.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Loader::new().load([path])
    }

    /// Loads a file's contents from memory. The name gives the language, and appears in messages.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Loader::new().load_bytes(name, bytes)
    }

    /// The language of its first file.
    pub fn language(&self) -> Language {
        self.0.language
    }

    /// What was odd about it but did not stop it from loading, each with an excerpt.
    pub fn warnings(&self) -> Vec<String> {
        self.0.warnings.iter().map(ToString::to_string).collect()
    }

    pub(crate) fn main_file(&self) -> &Path {
        &self.0.files[0]
    }

    /// The P-Code, for the commands that take nothing else.
    pub(crate) fn pcode(&self) -> Result<&Arc<pcode::Program>, Error> {
        match &self.0.code {
            Executable::PCode(program) => Ok(program),
            Executable::Minimal(..) | Executable::Snobol(_) => Err(Error::usage(format!(
                "{} is {}, and this needs P-Code or Pascal",
                self.main_file().display(),
                self.language()
            ))),
        }
    }

    pub(crate) fn listing(&self) -> &dyn Listing {
        match &self.0.code {
            Executable::PCode(program) => &**program,
            Executable::Minimal(program, _) => &**program,
            Executable::Snobol(snobol) => &**snobol.program(),
        }
    }

    /// The program at source level, if its language has more to say than its machine.
    pub(crate) fn view(&self) -> Option<Box<dyn View>> {
        match &self.0.code {
            Executable::PCode(program) => crate::pascal::view(program, &self.0),

            Executable::Minimal(program, _) if self.language() == Language::Spl => {
                twinvm_spl::view(&self.0.sources, self.0.spl, &**program)
            }
            Executable::Minimal(..) => None,

            Executable::Snobol(_) => None,
        }
    }

    /// Maps the instructions to source text, looked for beside the program's files.
    pub(crate) fn source_map(&self) -> SourceMap {
        let sources = Sources::beside(&self.0.files, self.0.sources.clone());
        SourceMap::new(self.listing(), &sources)
    }

    /// What the debugger and the profiler need, given the view of one of its runs.
    pub(crate) fn subject(&self, view: Option<Box<dyn View>>, level: Level) -> Subject {
        let map = self.source_map();
        Subject { map, view, level }
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Loaded {
            language, files, ..
        } = &*self.0;
        f.debug_struct("Program")
            .field("language", language)
            .field("files", files)
            .finish()
    }
}
