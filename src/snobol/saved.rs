//! Reads a save file, and finds the program that can resume it.

use std::path::{Path, PathBuf};
use std::{env, fs};

use twinvm_minimal::{OperandOrder, Options, Program};
use twinvm_runtime::{Source, SourceError};
use twinvm_stdproc::osint::{Origin, SaveFile};

use crate::home::Home;
use crate::{Error, ErrorKind, toolchain};

/// How a save file is to name a program. The words are part of its format.
pub(super) fn origin(source: &Path, reading: &Options) -> Origin {
    let order = reading.order.map(|order| match order {
        OperandOrder::DestinationFirst => "order=destination-first".to_owned(),
        OperandOrder::SourceFirst => "order=source-first".to_owned(),
    });
    let defined = reading.define.iter().map(|it| format!("define={it}"));
    let undefined = reading.undefine.iter().map(|it| format!("undefine={it}"));
    Origin {
        source: std::path::absolute(source).unwrap_or_else(|_| source.to_owned()),
        settings: defined.chain(undefined).chain(order).collect(),
    }
}

fn reading_of(origin: &Origin) -> Options {
    let mut options = Options::default();
    for setting in &origin.settings {
        match setting.split_once('=') {
            Some(("define", symbol)) => options.define.push(symbol.to_owned()),
            Some(("undefine", symbol)) => options.undefine.push(symbol.to_owned()),
            Some(("order", order)) => options.order = order.parse().ok(),
            // If it mattered, the fingerprint will differ.
            _ => {}
        }
    }
    options
}

pub(super) fn read(path: &Path) -> Result<SaveFile, Error> {
    let name = path.display().to_string();
    match fs::read(path) {
        Ok(bytes) => SaveFile::parse(&bytes)
            .map_err(|error| Error::new(ErrorKind::Malformed, format!("{name} {error}"))),
        Err(cause) => Err(SourceError::Unreadable { name, cause }.into()),
    }
}

/// Tries each place where the program may be, unless the user has `named` one.
pub(super) fn find_program(
    path: &Path,
    saved: &SaveFile,
    named: Option<&Path>,
    home: &Home,
) -> Result<(Program, Origin), Error> {
    let options = reading_of(saved.origin());
    let mut candidates = match named {
        Some(named) => vec![named.to_owned()],
        None => places(path, saved, home),
    };
    let expected = candidates.last().cloned().unwrap_or_default();
    candidates.retain(|candidate| candidate.is_file());

    for candidate in &candidates {
        let program = Source::read(candidate)
            .ok()
            .and_then(|source| Program::load_cached(&source, &options, &home.cache()).ok());
        if let Some(program) = program.filter(|program| saved.fits(program)) {
            return Ok((program, origin(candidate, &options)));
        }
    }

    let (path, wrote) = (path.display(), saved.origin().source.display());
    let (what, advice) = match saved.is_spitbol() {
        true => (
            "SPITBOL",
            "add its checkout with `twinvm toolchain add`, or set TWINVM_SPITBOL",
        ),
        false => (
            "MINIMAL program",
            "put that program beside the save file, or name it after it",
        ),
    };
    Err(match candidates.first() {
        Some(other) => Error::new(
            ErrorKind::Malformed,
            format!(
                "{path} was saved by a different {what} than {}\n\
                 it needs {wrote} as it was then: {advice}",
                other.display()
            ),
        ),
        None => Error::missing(format!(
            "cannot find {}, the {what} that {path} needs\n{advice}",
            expected.display()
        )),
    })
}

fn places(path: &Path, saved: &SaveFile, home: &Home) -> Vec<PathBuf> {
    let recorded = &saved.origin().source;
    let chosen = env::var_os("TWINVM_SPITBOL").filter(|chosen| !chosen.is_empty());
    // A SPITBOL that the user has chosen is never passed over for another.
    if let Some(chosen) = chosen.as_ref().filter(|_| saved.is_spitbol()) {
        return vec![chosen.into()];
    }
    let usual = match saved.is_spitbol() {
        true => toolchain::spitbol_source(home).ok(),
        false => chosen.map(PathBuf::from),
    };
    let beside = recorded.file_name().map(|name| path.with_file_name(name));
    usual
        .into_iter()
        .chain(beside)
        .chain([recorded.clone()])
        .collect()
}
