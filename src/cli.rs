//! The `twinvm` command.

mod check;
mod compile;
mod crosscheck;
mod dap;
mod debug;
mod disasm;
mod manual;
mod options;
mod pcint;
mod piped;
mod report;
mod run;
mod spitbol;
mod spl;
mod toolchain;
mod translate;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Error;

#[derive(Parser)]
#[command(name = "twinvm", bin_name = "twinvm", version, about)]
#[command(after_help = EXAMPLES, after_long_help = [EXAMPLES, REFERENCE].join("\n\n"))]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "Examples:
  twinvm run queens.pcode
  twinvm toolchain add Pascal && twinvm run queens.pas
  twinvm help debug";

const REFERENCE: &str = "Environment:
  TWINVM_ENGINE   native or interp
  TWINVM_HOME     the directory for toolchains and the cache
  TWINVM_SPITBOL  another SPITBOL source than the toolchain's
  DD_NAME         the path of the guest's file NAME
  NO_COLOR        turns colour off

Exit status, where it is not the program's own:
  2    wrong usage
  65   a malformed program
  66   a missing file or toolchain
  70   a run-time fault
  74   the host failed: a full disk, say
  124  the time limit was reached

After Ctrl-C, SIGTERM or SIGHUP, twinvm flushes and then dies by that signal.";

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Debug(debug::Debug),
    Dap(dap::Dap),
    Spl(spl::Spl),
    Check(check::Check),
    Disasm(disasm::Disasm),
    Compile(compile::Compile),
    Translate(translate::Translate),
    Crosscheck(crosscheck::Crosscheck),
    Spitbol(spitbol::Spitbol),
    Pcint(pcint::Pcint),
    Toolchain(toolchain::Toolchain),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    fn execute(self) -> Result<ExitCode, Error> {
        match self {
            Command::Run(command) => command.execute(),
            Command::Debug(command) => command.execute(),
            Command::Dap(command) => command.execute(),
            Command::Spl(command) => command.execute(),
            Command::Check(command) => command.execute(),
            Command::Disasm(command) => command.execute(),
            Command::Compile(command) => command.execute(),
            Command::Translate(command) => command.execute(),
            Command::Crosscheck(command) => command.execute(),
            Command::Pcint(command) => command.execute(),
            Command::Spitbol(_) => unreachable!("`run_command` passes it the raw arguments"),
            Command::Toolchain(command) => command.execute(),
            Command::Completions(command) => command.execute(),
            Command::Man(command) => command.execute(),
        }
    }
}

/// Acts as the `twinvm` command, given its whole argument list with the command's name first.
///
/// It takes over the process's signals, and if one of them stops the guest, the process dies by it.
pub fn run_command(args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    twinvm_runtime::os::stopping::prepare_process();
    let status = dispatch(args.into_iter().map(Into::into).collect());
    twinvm_runtime::conclude_process();
    status
}

fn dispatch(mut args: Vec<OsString>) -> ExitCode {
    pcint::follow_link(&mut args);
    lead_with_subcommand(&mut args);
    if let Some(args) = spitbol::command_line(&args) {
        return spitbol::main(args).unwrap_or_else(|error| report::error(&error));
    }
    if let Some(run) = args.get(1..).and_then(run::Run::without_options) {
        return run.execute().unwrap_or_else(|error| report::error(&error));
    }
    let result = match Cli::try_parse_from(args) {
        Ok(cli) => cli.command.execute(),
        Err(help_or_misuse) => report::usage(&help_or_misuse),
    };
    result.unwrap_or_else(|error| report::error(&error))
}

/// Turns `twinvm --engine interp run` into `twinvm run --engine interp`.
fn lead_with_subcommand(args: &mut [OsString]) {
    let words = match args.get(1).map(|word| word.as_encoded_bytes()) {
        Some(b"--engine") => 2,
        Some(word) if word.starts_with(b"--engine=") => 1,
        _ => return,
    };
    if args
        .get(1 + words)
        .and_then(|word| word.to_str())
        .is_some_and(Command::has_subcommand)
    {
        args[1..=1 + words].rotate_right(1);
    }
}
