//! A program as the page holds it, and what can be wrong with it.

use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};
use twinvm::{Error, Loader, Program, playground};
use twinvm_runtime::{Diagnostic, Diagnostics, Severity, Source};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Language {
    #[default]
    PCode,
    Pascal,
    Minimal,
    Spl,
    Snobol,
}

impl From<twinvm::Language> for Language {
    fn from(language: twinvm::Language) -> Self {
        match language {
            twinvm::Language::Pascal => Self::Pascal,
            twinvm::Language::Minimal => Self::Minimal,
            twinvm::Language::Spl => Self::Spl,
            twinvm::Language::Snobol => Self::Snobol,
            _ => Self::PCode,
        }
    }
}

/// A program with all that it reads. A text that is not there is empty.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Document {
    /// Without an extension.
    pub name: String,
    pub language: Language,
    pub text: String,
    /// What P-Code was compiled from, and the compiler's account of its variables.
    pub pascal: String,
    pub dbginfo: String,
    pub input: String,
    pub prd: String,
    pub qrd: String,
}

impl Document {
    /// The program among some files, with those that go with it.
    pub(crate) fn of(files: &[(&str, &[u8])]) -> Result<Self, String> {
        let programs = files.iter().filter_map(|&(name, _)| {
            Some((Path::new(name), Language::from(twinvm::Language::of(name)?)))
        });
        // Beside P-Code, Pascal is only its source.
        let program = programs.min_by_key(|&(_, language)| language == Language::Pascal);
        let (path, language) = program.ok_or(
            "that is neither a toolchain's file nor a program: .pcode, .prr, .pas, .min, .splm or .sno",
        )?;
        let read = |path: &Path| {
            let is_it = |name: &str| path.as_os_str().eq_ignore_ascii_case(name);
            let found = files.iter().find(|(name, _)| is_it(name));
            found.map_or(Ok(String::new()), |&(name, bytes)| decode(name, bytes))
        };
        let beside = |extension| read(&path.with_extension(extension));
        let beside_pcode = |extension| match language {
            Language::PCode => beside(extension),
            _ => Ok(String::new()),
        };
        Ok(Self {
            name: (path.file_stem().unwrap_or_default().to_string_lossy()).into_owned(),
            language,
            text: read(path)?,
            pascal: beside_pcode("pas")?,
            dbginfo: beside_pcode("dbginfo")?,
            input: beside("in")?,
            prd: beside("prd")?,
            qrd: beside("qrd")?,
        })
    }

    /// Only letters and digits are kept, since SPITBOL would take some signs for options.
    fn file_with(&self, extension: &str) -> String {
        let plain = String::from_iter(self.name.chars().filter(|it| it.is_alphanumeric()));
        let stem = if plain.is_empty() { "program" } else { &plain };
        format!("{stem}.{extension}")
    }

    /// What messages call the text.
    pub(crate) fn file(&self) -> String {
        self.file_with(match self.language {
            Language::PCode => "pcode",
            Language::Pascal => "pas",
            Language::Minimal => "min",
            Language::Spl => "splm",
            Language::Snobol => "sno",
        })
    }

    /// The text that the lines of the program's locations are lines of. It may be empty.
    pub(crate) fn source_text(&self) -> &str {
        match self.language {
            Language::PCode => &self.pascal,
            _ => &self.text,
        }
    }

    pub(crate) fn source(&self) -> Result<Source, Diagnostics> {
        Ok(Source::new(self.file(), self.text.as_bytes())?)
    }

    pub(crate) fn load(&self, loader: &Loader) -> Result<Program, Diagnostics> {
        let companions = [("pas", &self.pascal), ("dbginfo", &self.dbginfo)]
            .into_iter()
            .filter(|(_, text)| !text.is_empty())
            .map(|(extension, text)| Source::generated(self.file_with(extension), text.as_bytes()));
        playground::load(loader, self.source()?, companions.collect()).map_err(findings)
    }
}

/// An editor holds characters, so a byte that is not UTF-8 would be run as two others.
fn decode(name: &str, bytes: &[u8]) -> Result<String, String> {
    let source = Source::new(name, bytes).map_err(|error| error.to_string())?;
    String::from_utf8(source.text().to_vec()).map_err(|error| {
        let line = source.line_at(error.utf8_error().valid_up_to());
        let number = line.map_or(1, |line| line.number);
        format!("line {number} of {name} is not UTF-8; save the file in that encoding")
    })
}

pub(crate) fn findings(error: Error) -> Diagnostics {
    playground::diagnostics(&error).clone()
}

/// What an error says first, without its place.
pub(crate) fn sentence(error: &Error) -> String {
    let first = playground::diagnostics(error).iter().next();
    first
        .map(Diagnostic::message)
        .unwrap_or_default()
        .to_owned()
}

/// An error or a warning.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Problem {
    is_error: bool,
    /// With its notes, each on a line.
    message: String,
    /// Where it is in the document's text, if it is there: a line, and characters of that from 0.
    line: Option<u32>,
    columns: Option<Range<usize>>,
}

impl Problem {
    pub(crate) fn new(found: &Diagnostic, document: &Document) -> Self {
        let is_in_text = found.file() == Some(&document.file());
        let notes = found.notes().iter().map(String::as_str);
        Self {
            is_error: found.severity() != Severity::Warning,
            message: Vec::from_iter([found.message()].into_iter().chain(notes)).join("\n"),
            line: found.line().filter(|_| is_in_text),
            columns: found.columns().filter(|_| is_in_text),
        }
    }
}
