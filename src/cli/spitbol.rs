//! `twinvm spitbol`, and twinvm under the name `spitbol` or `sbl`.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use twinvm_minimal::Machine;
use twinvm_runtime::{System, os};
use twinvm_stdproc::osint::{CommandLineError, Options, SPITBOL_NAMES, SaveFile, find_source};

use super::options::{self, Bindings, Reading};
use super::report;
use crate::home::Home;
use crate::snobol::Snobol;
use crate::{Error, ErrorKind};

/// Native SPITBOL's status for whatever stops it before it compiles.
const REFUSED: u8 = 1;

/// Run SNOBOL4 with native SPITBOL's command line and statuses
///
/// twinvm's own long options come first. SPITBOL's options, the source files and
/// the program's arguments follow; `twinvm spitbol -?` lists those options. A link
/// to twinvm that is named spitbol or sbl does the same as this subcommand.
#[derive(Default, Parser)]
#[command(name = "spitbol", bin_name = "twinvm spitbol", version)]
#[command(override_usage = "twinvm spitbol [OPTIONS] [SPITBOL-OPTIONS] FILE... [ARGS]")]
#[command(mut_arg("lang", |arg| arg.hide(true)), mut_arg("dialect", |arg| arg.hide(true)))]
#[command(
    verbatim_doc_comment,
    after_help = "Examples:
  twinvm spitbol -x -1=words.txt count.sbl
  twinvm spitbol --define .cust -y -n index.sbl"
)]
pub(super) struct Spitbol {
    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    bindings: Bindings,
}

/// SPITBOL's part of twinvm's arguments, if they are meant for it.
pub(super) fn command_line(args: &[OsString]) -> Option<Vec<OsString>> {
    let name = os::process::command_name(Path::new(args.first()?));
    if name.is_some_and(|name| SPITBOL_NAMES.contains(&name.as_str())) {
        return Some(args.to_vec());
    }
    (args.get(1)? == "spitbol").then(|| args[1..].to_vec())
}

/// Runs a whole command line, whose first word is the command's name.
pub(super) fn main(mut args: Vec<OsString>) -> Result<ExitCode, Error> {
    let long = long_options(args.get(1..).unwrap_or_default());
    let own = match long {
        // Setting up the parser takes as long as a short program runs.
        0 if options::are_unset_in_environment() => Ok(Spitbol::default()),
        _ => Spitbol::try_parse_from(args.iter().take(1 + long)),
    };
    let own = match own {
        Ok(own) => own,
        Err(help_or_misuse) => return report::usage(&help_or_misuse),
    };
    args.drain(1..=long);
    match Options::from_command_line(args) {
        Ok(options) => own.run(options),
        Err(error) => {
            report::print_aside(|out| writeln!(out, "{error}")).ok();
            Ok(match error {
                CommandLineError::Usage => ExitCode::SUCCESS,
                CommandLineError::IllegalOption(_) => REFUSED.into(),
            })
        }
    }
}

/// How many of the leading words are twinvm's options, each of which takes a value.
fn long_options(words: &[OsString]) -> usize {
    let mut count = 0;
    while let Some([b'-', b'-', name @ ..]) = words.get(count).map(|word| word.as_encoded_bytes()) {
        if name.is_empty() {
            break;
        }
        count += if name.contains(&b'=') { 1 } else { 2 };
    }
    count.min(words.len())
}

impl Spitbol {
    fn run(self, options: Options) -> Result<ExitCode, Error> {
        let first = Vec::from_iter(options.main_source().map(|name| find_source(name)));
        let reading = self.reading.loader().minimal;
        let snobol = match Snobol::load(&first, &reading, &Home::from_environment()) {
            Err(error) if error.kind() == ErrorKind::Malformed && SaveFile::is_at(&first[0]) => {
                report::error(&error);
                return Ok(REFUSED.into());
            }
            loaded => loaded?,
        };
        let mut system = System::new();
        self.bindings.apply(&mut system.files);
        system.stop.enforce();
        system.stop.on_signals();
        os::expect_exit();
        let externals = snobol.externals(options);
        let program = snobol.program().clone();
        let mut machine = Machine::new(program, system, externals, self.reading.engine())?;
        let outcome = machine.run();
        Ok(report::outcome(&machine.into_system().conclude(outcome)).into())
    }
}
