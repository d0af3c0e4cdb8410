//! From instructions to procedures, source lines and their text.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use twinvm_runtime::{CodePos, Listing, Location, Source, printable};

/// The extensions of files whose lines are the instructions themselves.
const ASSEMBLY: [&str; 3] = ["min", "pcode", "prr"];

/// Where the source files that a program names may be found.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    /// Files that are already in memory.
    loaded: Vec<Source>,
    /// Where to look for the others, by name in either letter case.
    directories: Vec<PathBuf>,
}

impl Sources {
    /// The sources that are already loaded, and whatever lies beside these files.
    pub fn beside(files: &[PathBuf], loaded: Vec<Source>) -> Self {
        let directories = files.iter().map(|file| file.with_file_name(".")).collect();
        Self {
            loaded,
            directories,
        }
    }

    fn find(&self, name: &str) -> Option<Source> {
        let loaded = self.loaded.iter();
        let by_name = loaded.clone().find(|source| source.name() == name);
        let alike = || {
            loaded
                .clone()
                .find(|source| same_file_name(source.name(), name))
        };
        by_name
            .or_else(alike)
            .cloned()
            .or_else(|| Source::read(self.locate(name)?).ok())
    }

    fn locate(&self, name: &str) -> Option<PathBuf> {
        let entries = self
            .directories
            .iter()
            .flat_map(fs::read_dir)
            .flatten()
            .flatten();
        let beside = entries
            .map(|entry| entry.path())
            .filter(|path| same_file_name(path, name));
        beside
            .chain([PathBuf::from(name)])
            .find(|path| path.is_file())
    }
}

fn same_file_name(one: impl AsRef<Path>, other: &str) -> bool {
    let names = one.as_ref().file_name().zip(Path::new(other).file_name());
    names.is_some_and(|(one, other)| one.eq_ignore_ascii_case(other))
}

/// A procedure's number in a [`SourceMap`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ProcedureId(pub(crate) usize);

/// A line of one of a [`SourceMap`]'s files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SourceLine {
    pub(crate) file: usize,
    /// From 1; 0 where the program does not say.
    pub(crate) number: u32,
}

/// Every instruction's place in the source, in a form that is cheap to compare.
#[derive(Debug)]
pub struct SourceMap {
    /// By position, with one more entry for a position past the end.
    places: Vec<(ProcedureId, SourceLine)>,
    procedures: IndexSet<String>,
    files: IndexSet<String>,
    sources: Sources,
    /// Each file that has been looked for, by the name that the program gives it.
    texts: RefCell<HashMap<String, Option<Source>>>,
}

impl SourceMap {
    /// Maps a program. Its source files are read when they are needed, if they are at hand.
    pub fn new(listing: &dyn Listing, sources: &Sources) -> Self {
        let positions = (0..listing.instruction_count()).map(CodePos);
        Self::of(positions.map(|at| listing.location(at)), sources)
    }

    fn of(locations: impl Iterator<Item = Location>, sources: &Sources) -> Self {
        let (mut procedures, mut files) = (IndexSet::new(), IndexSet::new());
        let mut intern = |procedure: &str, file: &str, number| {
            let procedure = procedures.insert_full(printable(procedure.as_bytes())).0;
            let file = files.insert_full(printable(file.as_bytes())).0;
            (ProcedureId(procedure), SourceLine { file, number })
        };
        let mut places: Vec<_> = locations
            .map(|at| intern(&at.procedure, &at.file, at.line))
            .collect();
        places.push(places.last().copied().unwrap_or_else(|| intern("", "", 0)));
        Self {
            places,
            procedures,
            files,
            sources: sources.clone(),
            texts: RefCell::default(),
        }
    }

    /// A map that places nothing, for a face that keeps track of the source itself.
    pub fn unknown() -> Self {
        Self::of(std::iter::empty(), &Sources::default())
    }

    pub(crate) fn positions(&self) -> impl Iterator<Item = CodePos> + Clone + use<> {
        (0..self.places.len() as u32 - 1).map(CodePos)
    }

    fn place(&self, at: CodePos) -> (ProcedureId, SourceLine) {
        self.places[at.index().min(self.places.len() - 1)]
    }

    pub(crate) fn procedure(&self, at: CodePos) -> ProcedureId {
        self.place(at).0
    }

    pub(crate) fn line(&self, at: CodePos) -> SourceLine {
        self.place(at).1
    }

    /// Whether the instruction is the first of a run that came from one source line.
    pub(crate) fn starts_line(&self, at: CodePos) -> bool {
        self.line(at).number != 0
            && at
                .0
                .checked_sub(1)
                .is_none_or(|before| self.place(CodePos(before)) != self.place(at))
    }

    /// Whether any of the instruction's procedure came from a source line.
    pub(crate) fn is_in_source(&self, at: CodePos) -> bool {
        let own = self.procedure(at);
        (self.places.iter()).any(|&(procedure, line)| procedure == own && line.number != 0)
    }

    pub(crate) fn procedure_name(&self, procedure: ProcedureId) -> &str {
        &self.procedures[procedure.0]
    }

    pub(crate) fn file_name(&self, line: SourceLine) -> &str {
        &self.files[line.file]
    }

    /// The names of the files that the instructions came from.
    pub(crate) fn file_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.files.iter().map(String::as_str)
    }

    pub(crate) fn line_in(&self, file: &str, number: u32) -> Option<SourceLine> {
        let file = self.files.get_index_of(file)?;
        Some(SourceLine { file, number })
    }

    /// The name of the file that the user gave first.
    pub(crate) fn main_file(&self) -> Option<&str> {
        self.sources.loaded.first().map(Source::name)
    }

    /// Which of these files a user means by a path, or by a name that lacks the directory.
    pub(crate) fn find_file<'f>(
        &self,
        wanted: &str,
        mut files: impl Iterator<Item = &'f str> + Clone,
    ) -> Option<&'f str> {
        let real = |path: &Path| path.canonicalize().ok();
        let real_path = |file: &str| real(self.source(file)?.path()?);
        let wanted_path = real(Path::new(wanted));
        let is_same = |file: &&str| {
            *file == wanted || wanted_path.is_some() && real_path(file) == wanted_path
        };
        // An editor also sends the breakpoints of other programs, whose files may have like names.
        let is_alike = |file: &&str| {
            let is_other = Path::new(wanted).is_absolute() && real_path(file).is_some();
            same_file_name(file, wanted) && !is_other
        };
        files.clone().find(is_same).or_else(|| files.find(is_alike))
    }

    /// A file that the program names, if it is at hand.
    pub(crate) fn source(&self, file: &str) -> Option<Source> {
        let mut texts = self.texts.borrow_mut();
        let found = texts.entry(file.to_owned());
        found.or_insert_with(|| self.sources.find(file)).clone()
    }

    /// A line's text, if its file is at hand.
    pub(crate) fn text_in(&self, file: &str, number: u32) -> Option<String> {
        Some(printable(self.source(file)?.line(number)?.text))
    }

    pub(crate) fn text(&self, line: SourceLine) -> Option<String> {
        self.text_in(self.file_name(line), line.number)
    }

    /// Whether the line is an instruction, rather than something that was compiled to some.
    pub(crate) fn is_assembly(&self, line: SourceLine) -> bool {
        let extension = Path::new(self.file_name(line))
            .extension()
            .unwrap_or_default();
        ASSEMBLY
            .iter()
            .any(|known| extension.eq_ignore_ascii_case(known))
    }

    pub(crate) fn location(&self, at: CodePos) -> Location {
        let (procedure, line) = self.place(at);
        Location {
            procedure: self.procedure_name(procedure).to_owned(),
            file: self.file_name(line).to_owned(),
            line: line.number,
        }
    }
}

/// `NAME, line N of FILE`, as a fault's backtrace has it, or as much of that as is known.
pub(crate) fn describe(location: &Location) -> String {
    let place = match (location.line, &*location.file) {
        (0, "") => String::new(),
        (0, file) => format!("in {file}"),
        (line, file) => format!("line {line} of {file}"),
    };
    let known = [&location.procedure, &place].map(|part| printable(part.as_bytes()));
    Vec::from_iter(known.into_iter().filter(|part| !part.is_empty())).join(", ")
}
