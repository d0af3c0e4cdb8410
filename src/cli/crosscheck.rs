//! `twinvm crosscheck`.

use std::io::{self, IsTerminal, Read};
use std::process::ExitCode;
use std::time::Duration;

use clap::Args;
use twinvm_runtime::Diagnostic;

use super::options::{self, Input, Surroundings};
use super::report;
use crate::{CrossCheck, Error, Outcome, StopReason};

/// Run P-Code and its MINIMAL translation on both engines, and compare
///
/// The four runs have the same input, a fixed clock and private copies of the files that they
/// write. They must agree in output, files, exit status or fault, and the state of the stack at
/// each call and return. The status is 0 if they do; otherwise it is 1, and the first difference
/// is shown.
#[derive(Args)]
#[command(after_help = "Examples:
  twinvm crosscheck queens.pcode
  twinvm crosscheck main.pcode module.pcode --file PRD=data.txt < input.txt")]
pub(super) struct Crosscheck {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    surroundings: Surroundings,

    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    timeout: Option<Duration>,

    /// Leave out the stack, so that the code is exactly what `run` runs, at full speed
    #[arg(long)]
    results_only: bool,
}

impl Crosscheck {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        let program = self
            .input
            .load_with(&self.surroundings.loader(&self.input))?;
        let input = if twinvm_bridge::may_read(program.pcode()?) {
            read_input()?
        } else {
            Vec::new()
        };
        let machine = || self.surroundings.machine(&program).stdin(input.clone());
        let Some(check) = CrossCheck::within(self.timeout, !self.results_only, machine)? else {
            return Ok(report::outcome(&Outcome::Stopped(StopReason::Timeout)).into());
        };
        let printed = report::print(|out| writeln!(out, "{check}"))?;
        Ok(if check.agrees() {
            printed
        } else {
            ExitCode::FAILURE
        })
    }
}

/// All of standard input, for each run to have a copy.
fn read_input() -> Result<Vec<u8>, Error> {
    const LONGEST: usize = 256 << 20;

    let stdin = io::stdin().lock();
    if stdin.is_terminal() {
        let hint = "the program may read standard input: type all of it now, then Ctrl-D";
        report::diagnostics(&Diagnostic::warning(hint).into());
    }
    let mut input = Vec::new();
    let read = stdin.take(LONGEST as u64 + 1).read_to_end(&mut input);
    if read.map_err(Error::cannot("read standard input"))? > LONGEST {
        return Err(Error::usage(
            "standard input is too long to copy for each run; bind a file with `--file INPUT=PATH`",
        ));
    }
    Ok(input)
}
