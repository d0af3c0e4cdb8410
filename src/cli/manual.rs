//! `twinvm completions` and `twinvm man`, both derived from the command's definition.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use clap_mangen::roff::{Roff, roman};

use super::{Cli, report};
use crate::Error;

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "Example:\n  source <(twinvm completions bash)")]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        // The generator panics if a write fails, so it gets a buffer.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "twinvm", &mut script);
        report::print(|out| out.write_all(&script))
    }
}

/// Print the manual page
#[derive(Args)]
#[command(after_help = "Example:\n  twinvm man | man -l -")]
pub(super) struct Man;

impl Man {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        report::print(write_page)
    }
}

/// One page for the whole command, with a section for each subcommand.
fn write_page(out: &mut dyn Write) -> io::Result<()> {
    let mut root = Cli::command().disable_help_subcommand(true);
    root.build();
    let page = clap_mangen::Man::new(root.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    write_verbatim(out, &root)?;
    root.get_subcommands()
        .try_for_each(|command| write_section(out, command))
}

fn write_section(out: &mut dyn Write, command: &clap::Command) -> io::Result<()> {
    let title = command.get_bin_name().unwrap_or_default().to_uppercase();
    let about = command
        .get_long_about()
        .or(command.get_about())
        .cloned()
        .unwrap_or_default();
    Roff::new()
        .control("SH", [title.as_str()])
        .text([roman(command.clone().render_usage().to_string())])
        .control("PP", [])
        .text([roman(about.to_string())])
        .to_writer(out)?;

    let mut options = Vec::new();
    clap_mangen::Man::new(command.clone()).render_options_section(&mut options)?;
    for line in String::from_utf8_lossy(&options).lines() {
        writeln!(out, "{}", line.replace(".SH ", ".SS "))?;
    }
    write_verbatim(out, command)?;
    command
        .get_subcommands()
        .try_for_each(|command| write_section(out, command))
}

/// The examples and tables that follow a command's help.
fn write_verbatim(out: &mut dyn Write, command: &clap::Command) -> io::Result<()> {
    let text = command
        .get_after_long_help()
        .or(command.get_after_help())
        .cloned();
    Roff::new()
        .control("PP", [])
        .control("nf", [])
        .text([roman(text.unwrap_or_default().to_string())])
        .control("fi", [])
        .to_writer(out)
}
