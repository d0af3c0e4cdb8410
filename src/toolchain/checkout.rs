//! Recognises a checkout of Stanford Pascal or SPITBOL, in any of their layouts over the years.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use twinvm_runtime::{Diagnostic, Source, SourceError, os};

use super::Kind;
use crate::Error;

/// Where files may lie, relative to the directory that the user names.
const PLACES: [&str; 5] = ["src", ".", "etc", "../etc", "docs"];

/// The files that mark a toolchain, best first.
const PROGRAMS: [(Kind, &str); 5] = [
    (Kind::Pascal, "pascal1.pcode"),
    (Kind::Pascal, "pascal1.prr"),
    (Kind::Spitbol, "sbl.min"),
    (Kind::Spitbol, "s.min"),
    (Kind::Spitbol, "v37.min"),
];

/// What the store keeps of a checkout.
#[derive(Debug)]
pub(crate) struct Checkout {
    pub(super) kind: Kind,
    /// Where it came from, as `toolchain list` says.
    pub(super) origin: String,
    pub(super) program: &'static str,
    pub(super) version: String,
    /// Names and contents.
    pub(super) files: Vec<(String, Vec<u8>)>,
}

impl Checkout {
    /// The one in a directory that the user has named.
    pub(super) fn at(directory: &Path) -> Result<Self, Error> {
        let shown = directory.display().to_string();
        let real = os::file::real_path(directory).ok().filter(|it| it.is_dir());
        let real = real.ok_or_else(|| Error::missing(format!("{shown} is not a directory")))?;
        Self::recognise(&real, &shown, real.display().to_string())
    }

    /// Errors call the directory `shown`.
    pub(super) fn recognise(directory: &Path, shown: &str, origin: String) -> Result<Self, Error> {
        let marker = PROGRAMS
            .into_iter()
            .find(|(_, name)| locate(directory, name).is_some());
        let (kind, program) = marker.ok_or_else(|| {
            Diagnostic::missing(format!("{shown} holds neither Stanford Pascal nor SPITBOL"))
                .note(format!(
                    "Stanford Pascal has src/pascal1.pcode: {}",
                    Kind::Pascal.upstream()
                ))
                .note(format!("SPITBOL has sbl.min: {}", Kind::Spitbol.upstream()))
        })?;

        let read = |name: &str| locate(directory, name).map(Source::read);
        Self::of(kind, program, shown, origin, read)
    }

    /// The one with this program, whose files `read` gives by name if they are there.
    pub(super) fn of(
        kind: Kind,
        program: &'static str,
        shown: &str,
        origin: String,
        read: impl Fn(&str) -> Option<Result<Source, SourceError>>,
    ) -> Result<Self, Error> {
        let mut files = Vec::new();
        for (name, is_required) in wanted(kind, program) {
            match read(&name) {
                Some(source) => files.push((name, source?.text().to_vec())),
                None if is_required => {
                    return Err(Error::missing(format!(
                        "{shown} holds {kind}, but no {name}"
                    )));
                }
                None => {}
            }
        }
        let version = match kind {
            Kind::Pascal => read("pascal1.pas").and_then(|source| pascal_version(&source.ok()?)),
            Kind::Spitbol => spitbol_version(&files[0].1),
        };
        let version = version.unwrap_or_else(|| "unknown".to_owned());
        Ok(Self {
            kind,
            origin,
            program,
            version,
            files,
        })
    }

    pub(super) fn file(&self, wanted: &str) -> Option<&[u8]> {
        let found = self
            .files
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        found.map(|(_, text)| &text[..])
    }
}

/// The files that mark a toolchain of this kind, best first.
pub(super) fn programs(kind: Kind) -> impl Iterator<Item = &'static str> {
    (PROGRAMS.into_iter()).filter_map(move |(its, name)| (its == kind).then_some(name))
}

/// The names of all the files that may be kept for a toolchain of this kind.
pub(crate) fn kept_files(kind: Kind) -> impl Iterator<Item = String> {
    let files = programs(kind).flat_map(move |program| wanted(kind, program));
    files.map(|(name, _)| name)
}

/// Whether the store may keep a file of this name for a toolchain of this kind.
pub(super) fn is_kept(kind: Kind, name: &OsStr) -> bool {
    kept_files(kind).any(|kept| *name == *kept)
}

/// The files to keep, the program first, and whether each is required.
fn wanted(kind: Kind, program: &str) -> Vec<(String, bool)> {
    let (stem, extension) = program.split_once('.').unwrap_or_default();
    let mut files = vec![(program.to_owned(), true)];
    match kind {
        Kind::Pascal => {
            files.push(("pascal.messages".to_owned(), true));
            files.extend((1..=3).map(|part| (format!("{program}{part}"), false)));
            let modules = [("paslibx", true), ("passcan", true), ("pasutils", false)];
            files.extend(modules.map(|(name, needed)| (format!("{name}.{extension}"), needed)));
        }
        Kind::Spitbol => files.push((format!("{stem}.cnd"), false)),
    }
    files
}

/// Finds a file in either letter case.
fn locate(directory: &Path, name: &str) -> Option<PathBuf> {
    let mut entries = PLACES
        .iter()
        .flat_map(|place| fs::read_dir(directory.join(place)))
        .flatten();
    entries.find_map(|entry| {
        let entry = entry
            .ok()
            .filter(|entry| entry.file_name().eq_ignore_ascii_case(name))?;
        Some(entry.path()).filter(|path| path.is_file())
    })
}

/// From the compiler's `const VERSION = '2023.01' ;`.
fn pascal_version(source: &Source) -> Option<String> {
    let text = String::from_utf8_lossy(source.text());
    let (version, _) = text.split_once("VERSION = '")?.1.split_once('\'')?;
    Some(version.to_owned()).filter(|version| !version.contains('\n'))
}

/// From the banner's `dtc /macro spitbol version 4.0f/`.
fn spitbol_version(source: &[u8]) -> Option<String> {
    let text = String::from_utf8_lossy(source).to_ascii_lowercase();
    let (version, _) = text
        .split_once("/macro spitbol version ")?
        .1
        .lines()
        .next()?
        .split_once('/')?;
    Some(version.trim().to_owned()).filter(|version| !version.is_empty())
}
