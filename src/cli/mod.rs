//! The `twinvm` command.

mod manual;
mod report;
mod toolchain;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Error;

#[derive(Parser)]
#[command(name = "twinvm", bin_name = "twinvm", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Toolchain(toolchain::Toolchain),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    fn execute(self) -> Result<ExitCode, Error> {
        match self {
            Command::Toolchain(command) => command.execute(),
            Command::Completions(command) => command.execute(),
            Command::Man(command) => command.execute(),
        }
    }
}

/// Acts as the `twinvm` command, given its whole argument list with the command's name first.
pub fn run_command(args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    let args: Vec<OsString> = args.into_iter().map(Into::into).collect();
    let result = match Cli::try_parse_from(args) {
        Ok(cli) => cli.command.execute(),
        Err(help_or_misuse) => report::usage(&help_or_misuse),
    };
    result.unwrap_or_else(|error| report::error(&error))
}
