//! `twinvm crosscheck`.

use std::io::{self, IsTerminal, Read};
use std::process::ExitCode;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use clap::Args;
use twinvm_runtime::{Diagnostic, DirectStream, FileId, deferred_buffer};

use super::options::{self, Input, Surroundings};
use super::report;
use crate::{CrossCheck, Error, Outcome, StopReason};

/// Run P-Code on both machines and both engines, and compare
///
/// The four runs have the same input, a fixed clock and private copies of the
/// files that they write. They run the code that `run` does, and must agree in
/// output, files, and exit status or fault. Before them, four runs with probes
/// compare the stack at the first million calls and returns. The status is 0 if
/// all agree; otherwise it is 1, and the first difference is shown.
#[derive(Args)]
#[command(
    verbatim_doc_comment,
    after_help = "Examples:
  twinvm crosscheck queens.pcode
  twinvm crosscheck main.pcode module.pcode --file PRD=data.txt < input.txt"
)]
pub(super) struct Crosscheck {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    surroundings: Surroundings,

    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    timeout: Option<Duration>,

    /// Leave out the runs that compare the stack
    #[arg(long)]
    results_only: bool,

    /// Compare the stack at every call and return
    #[arg(long, conflicts_with = "results_only")]
    every_call: bool,
}

impl Crosscheck {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        let Some(program) = self.surroundings.load_within(&self.input, self.timeout)? else {
            return Ok(report::outcome(&Outcome::Stopped(StopReason::Timeout)).into());
        };
        // A program that reads no input must not wait for any.
        let (timeout, (report_failure, failure)) = (self.timeout, mpsc::channel());
        let input = deferred_buffer(move || {
            read_input(timeout).unwrap_or_else(|cause| {
                report_failure.send(cause).ok();
                Vec::new()
            })
        });
        let machine = || {
            let mut machine = self.surroundings.machine(&program);
            machine.system.files.redirect(FileId::STDIN, input.clone());
            if timeout.is_some() {
                machine.system.stop.expect_deadline();
            }
            machine
        };
        let mut settings = twinvm_bridge::CrossCheck {
            watch_calls: !self.results_only,
            timeout,
            ..Default::default()
        };
        if self.every_call {
            settings.most_events = u64::MAX;
        }
        let Some(check) = CrossCheck::with(settings, machine)? else {
            return Ok(report::outcome(&Outcome::Stopped(StopReason::Timeout)).into());
        };
        if let Ok(cause) = failure.try_recv() {
            return Err(Error::cannot("read standard input")(cause));
        }
        let printed = report::print(|out| writeln!(out, "{check}"))?;
        Ok(if check.agrees() {
            printed
        } else {
            ExitCode::FAILURE
        })
    }
}

/// All of standard input, for the runs to share.
fn read_input(timeout: Option<Duration>) -> io::Result<Vec<u8>> {
    if io::stdin().is_terminal() {
        let hint = "the program reads standard input: type all of it now, then Ctrl-D";
        report::diagnostics(&Diagnostic::warning(hint).into());
    }
    // A read cannot be called off, so it has a thread that can be left behind.
    let (sender, input) = mpsc::channel();
    thread::Builder::new().spawn(move || sender.send(read_to_limit()))?;
    let input = input.recv_timeout(timeout.unwrap_or(Duration::MAX));
    input.map_err(|_| io::ErrorKind::TimedOut)?
}

fn read_to_limit() -> io::Result<Vec<u8>> {
    const LONGEST: usize = 256 << 20;
    let mut input = Vec::new();
    if DirectStream::standard(FileId::STDIN)
        .take(LONGEST as u64 + 1)
        .read_to_end(&mut input)?
        > LONGEST
    {
        let advice = format!("it is over {} MiB; use `--file INPUT=PATH`", LONGEST >> 20);
        return Err(io::Error::other(advice));
    }
    Ok(input)
}
