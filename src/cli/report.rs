//! What the command says, and its exit statuses.
//!
//! Failures to write to standard error are ignored: there is nowhere left to report them.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind as IoKind, Write};
use std::path::Path;
use std::process::ExitCode;

use anstream::{AutoStream, ColorChoice, StripStream};
use anstyle::{AnsiColor, Style};
use twinvm_runtime::os::file::Status;
use twinvm_runtime::{Diagnostics, DirectStream, FileId, Outcome, Stop, StopReason, replace_file};

use crate::{Error, ErrorKind};

// From sysexits.h, except for clap's usage status and the shell's and timeout(1)'s conventions.
const USAGE: u8 = 2;
const MALFORMED: u8 = 65;
const MISSING: u8 = 66;
const FAULT: u8 = 70;
const HOST: u8 = 74;
const TIMEOUT: u8 = 124;
const INTERRUPTED: u8 = 130;
const TERMINATED: u8 = 143;

const ALARM: Style = AnsiColor::BrightRed.on_default().bold();

/// Prints errors and warnings on standard error.
pub(super) fn diagnostics(diagnostics: &Diagnostics) {
    if !diagnostics.is_empty() {
        print_aside(|out| writeln!(out, "{}", diagnostics.coloured())).ok();
    }
}

/// Prints an error and gives its status.
pub(super) fn error(error: &Error) -> ExitCode {
    diagnostics(error.diagnostics());
    ExitCode::from(match error.kind() {
        ErrorKind::Usage => USAGE,
        ErrorKind::Malformed => MALFORMED,
        ErrorKind::Missing => MISSING,
        ErrorKind::Host => HOST,
    })
}

/// Prints clap's help, version or complaint.
pub(super) fn usage(message: &clap::Error) -> Result<ExitCode, Error> {
    let text = message.render();
    if message.use_stderr() {
        print_aside(|out| write!(out, "{}", text.ansi())).ok();
        Ok(USAGE.into())
    } else {
        print(|out| write!(out, "{}", text.ansi()))
    }
}

/// Says how a run ended, unless the guest chose to end it, and gives the status.
pub(super) fn outcome(outcome: &Outcome) -> u8 {
    match outcome {
        Outcome::Exit(_) => {}
        Outcome::Fault(fault) => alarm("fault", fault),
        Outcome::Stopped(reason) => alarm("stopped", reason),
        Outcome::HostFailure(message) => alarm("error", message),
        other => alarm("error", format!("{other:?}")),
    }
    status(outcome)
}

pub(super) fn status(outcome: &Outcome) -> u8 {
    match outcome {
        Outcome::Exit(status) => *status as u8,
        Outcome::Fault(_) => FAULT,
        Outcome::Stopped(StopReason::Timeout) => TIMEOUT,
        Outcome::Stopped(StopReason::Terminate) => TERMINATED,
        Outcome::Stopped(_) => INTERRUPTED,
        _ => HOST,
    }
}

fn alarm(heading: &str, message: impl Display) {
    print_aside(|out| writeln!(out, "{ALARM}{heading}{ALARM:#}: {message}")).ok();
}

pub(super) fn stdout_is_coloured() -> bool {
    AutoStream::choice(&io::stdout()) != ColorChoice::Never
}

pub(super) fn stderr_is_coloured() -> bool {
    AutoStream::choice(&io::stderr()) != ColorChoice::Never
}

/// Writes to standard output, where ANSI styles are kept only if they are wanted.
pub(super) fn print(
    body: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<ExitCode, Error> {
    finish_printing(write_standard(FileId::STDOUT, stdout_is_coloured(), body))
}

/// The same, to standard error.
pub(super) fn print_aside(body: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    write_standard(FileId::STDERR, stderr_is_coloured(), body)
}

/// Everything that the command prints goes through here. `std`'s own streams would fail when a
/// non-blocking pipe is full, and never learn what closing the file has to say.
fn write_standard(
    file: FileId,
    keeps_styles: bool,
    body: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(DirectStream::standard(file));
    if keeps_styles {
        body(&mut out)?;
    } else {
        body(&mut StripStream::new(&mut out as &mut dyn Write))?;
    }
    out.into_inner()?.close()
}

fn finish_printing(result: io::Result<()>) -> Result<ExitCode, Error> {
    match result {
        Ok(()) => Ok(ExitCode::SUCCESS),
        // `head` or a pager has seen all it wants, and needs no message.
        Err(cause) if cause.kind() == IoKind::BrokenPipe => Ok(HOST.into()),
        Err(cause) => Err(Error::cannot("write standard output")(cause)),
    }
}

/// Writes the result of `-o`, where `-` is standard output. An input is never overwritten.
pub(super) fn write_output(
    path: &Path,
    contents: &[u8],
    inputs: &[impl AsRef<Path>],
) -> Result<ExitCode, Error> {
    if path == Path::new("-") {
        let written = write_standard(FileId::STDOUT, true, |out| out.write_all(contents));
        return finish_printing(written);
    }
    refuse_to_overwrite(path, inputs)?;
    write_file(path, contents).map_err(Error::host)?;
    Ok(ExitCode::SUCCESS)
}

/// Writes a file that the user has named.
pub(super) fn write_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    replace_file(path, contents, false, &Stop::of_process())
}

pub(super) fn refuse_to_overwrite(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<(), Error> {
    let Ok(target) = Status::at(path) else {
        return Ok(());
    };
    let mut inputs = inputs.iter().flat_map(|input| Status::at(input.as_ref()));
    if inputs.any(|input| input.is_same_file(&target)) {
        return Err(Error::usage(format!(
            "{} is an input; choose another output",
            path.display()
        )));
    }
    Ok(())
}
