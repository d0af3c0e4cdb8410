//! Assembles a release of SPITBOL, with the conditional symbols that it needs.

use std::path::Path;

use twinvm_minimal::{Options, Program};
use twinvm_runtime::Source;
use twinvm_stdproc::external::Symbols;
use twinvm_stdproc::osint::Osint;

use crate::Error;
use crate::home::Home;

/// The features of a Unix SPITBOL: backspace, includes, mathematics, polling, error messages with
/// file and line, and so on. Releases before 4.0 leave the choice to a separate file.
const USUAL_SYMBOLS: [&str; 16] = [
    "cbsp", "cbyt", "cera", "cevb", "cexp", "cicc", "cinc", "cmth", "cnlf", "cnsc", "cpol", "cs32",
    "csed", "csfn", "csln", "csou",
];

/// Returns the program, and options that load the same one with no further help.
pub(super) fn load(path: &Path, given: &Options, home: &Home) -> Result<(Program, Options), Error> {
    let cache = home.cache();
    let attempt = |options: Options| {
        let program = Program::load_file(path, &options, &cache)?;
        Ok((program, options))
    };

    let conditions = ["cnd", "CND"].map(|extension| path.with_extension(extension));
    if let Some(conditions) = conditions.iter().find(|path| path.is_file()) {
        return attempt(
            given
                .clone()
                .with_conditions_from(&Source::read(conditions)?),
        );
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
