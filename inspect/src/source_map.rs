//! From instructions to procedures, source lines and their text.

use std::fs;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use twinvm_runtime::{CodePos, Listing, Source, printable};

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
    texts: Vec<Option<Source>>,
}

impl SourceMap {
    /// Maps a program, and reads whichever of its source files are at hand.
    pub fn new(listing: &dyn Listing, sources: &Sources) -> Self {
        let (mut procedures, mut files) = (IndexSet::new(), IndexSet::new());
        let mut intern = |procedure: &str, file: &str, number| {
            let procedure = procedures.insert_full(printable(procedure.as_bytes())).0;
            let file = files.insert_full(printable(file.as_bytes())).0;
            (ProcedureId(procedure), SourceLine { file, number })
        };
        let locations = (0..listing.instruction_count()).map(|at| listing.location(CodePos(at)));
        let mut places: Vec<_> = locations
            .map(|at| intern(&at.procedure, &at.file, at.line))
            .collect();
        places.push(places.last().copied().unwrap_or_else(|| intern("", "", 0)));
        let texts = files.iter().map(|name| sources.find(name)).collect();
        Self {
            places,
            procedures,
            files,
            texts,
        }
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

    pub(crate) fn procedure_count(&self) -> usize {
        self.procedures.len()
    }

    pub(crate) fn procedure_name(&self, procedure: ProcedureId) -> &str {
        &self.procedures[procedure.0]
    }

    pub(crate) fn file_name(&self, line: SourceLine) -> &str {
        &self.files[line.file]
    }

    /// The file that a user means by a name, which may lack the directory.
    pub(crate) fn find_file(&self, name: &str) -> Option<usize> {
        let alike = || {
            self.files
                .iter()
                .position(|file| same_file_name(file, name))
        };
        self.files.get_index_of(name).or_else(alike)
    }

    /// The line's text, if its file is at hand.
    pub(crate) fn text(&self, line: SourceLine) -> Option<String> {
        Some(printable(
            self.texts[line.file].as_ref()?.line(line.number)?.text,
        ))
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

    /// `NAME, line N of FILE`, as a fault's backtrace has it.
    pub(crate) fn describe(&self, at: CodePos) -> String {
        let (procedure, line) = self.place(at);
        let (name, file) = (self.procedure_name(procedure), self.file_name(line));
        match line.number {
            0 => format!("{name}, in {file}"),
            number => format!("{name}, line {number} of {file}"),
        }
    }
}
