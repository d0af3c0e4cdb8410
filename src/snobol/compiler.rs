//! Assembles a release of SPITBOL, with the conditional symbols that it needs.

use std::path::PathBuf;

use twinvm_minimal::{Options, Program};
use twinvm_runtime::{Diagnostics, Source};
use twinvm_stdproc::external::Symbols;
use twinvm_stdproc::osint::Osint;

use crate::Error;
use crate::home::Home;
use crate::toolchain::{self, Kind, Toolchain};

/// The features of a Unix SPITBOL: backspace, includes, mathematics, polling, error messages with
/// file and line, and so on. Releases before 4.0 leave the choice to a separate file.
const USUAL_SYMBOLS: [&str; 16] = [
    "cbsp", "cbyt", "cera", "cevb", "cexp", "cicc", "cinc", "cmth", "cnlf", "cnsc", "cpol", "cs32",
    "csed", "csfn", "csln", "csou",
];

/// Returns the source's path, the program, and options that load the same with no further help.
pub(super) fn load(given: &Options, home: &Home) -> Result<(PathBuf, Program, Options), Error> {
    if !home.held.is_empty() {
        let held = Toolchain::require(home, Kind::Spitbol)?;
        let source = held.read(&held.program)?;
        let conditions = held.read(&held.program.with_extension("cnd")).ok();
        let (program, options) = assemble(given, conditions, |it| Program::load(&source, it))?;
        return Ok((held.program, program, options));
    }
    let (path, cache) = (toolchain::spitbol_source(home)?, home.cache());
    let conditions = ["cnd", "CND"].map(|extension| path.with_extension(extension));
    let conditions = conditions.iter().find(|path| path.is_file());
    let conditions = conditions.map(Source::read).transpose()?;
    let load = |options: &Options| Program::load_file(&path, options, &cache);
    let (program, options) = assemble(given, conditions, load)?;
    Ok((path, program, options))
}

fn assemble(
    given: &Options,
    conditions: Option<Source>,
    load: impl Fn(&Options) -> Result<Program, Diagnostics>,
) -> Result<(Program, Options), Diagnostics> {
    let attempt = |options: Options| Ok((load(&options)?, options));
    if let Some(conditions) = conditions {
        return attempt(given.clone().with_conditions_from(&conditions));
    }
    let plain = attempt(given.clone());
    if matches!(&plain, Ok((program, _)) if program.is_defined("cera") || !Osint::is_spitbol(program))
    {
        return plain;
    }
    let mut usual = given.clone();
    usual.define.extend(USUAL_SYMBOLS.map(String::from));
    attempt(usual).or(plain)
}
