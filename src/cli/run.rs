//! `twinvm run`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Args, ValueHint};
use twinvm_inspect::{Profile, Tracer};
use twinvm_runtime::{Diagnostic, os};

use super::options::{self, Input, Speaking, Surroundings};
use super::report;
use crate::machine::start_timer;
use crate::{Engine, Error, Machine, Outcome, Program, StopReason};

/// Run a program
///
/// The extension gives the language: .pcode or .prr for P-Code, .pas for Pascal,
/// .min for MINIMAL, .sno, .sbl, .spt, .spl or .spx for SPITBOL, and .splm for SPL.
/// `-` reads the program from standard input, in the language of --lang.
/// Standard output carries the program's output and nothing else.
#[derive(Args, Debug, Default)]
#[command(
    verbatim_doc_comment,
    after_help = "Examples:
  twinvm run queens.pcode
  twinvm run main.pas module.pas --file PRD=data.txt --file PRR=-
  twinvm run --sandbox --timeout 10 script.sno -- first second"
)]
pub(super) struct Run {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    surroundings: Surroundings,

    /// Stop the program after this long
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    timeout: Option<Duration>,

    /// Show each instruction, or SNOBOL4 statement, on standard error
    #[arg(long, help_heading = WATCHING)]
    trace: bool,

    /// Show the hottest procedures and lines on standard error
    #[arg(long, help_heading = WATCHING)]
    profile: bool,

    /// Profile, and write a flame graph
    #[arg(long, value_name = "FILE.svg", help_heading = WATCHING, value_hint = ValueHint::FilePath)]
    flamegraph: Option<PathBuf>,

    #[command(flatten, next_help_heading = WATCHING)]
    speaking: Speaking,
}

const WATCHING: &str = "Watching the run, on the interpreter";

impl Run {
    /// What `run FILE... [-- ARGS]` means, if the words are just that. Setting up the parser of
    /// options takes as long as a short program runs.
    pub(super) fn without_options(words: &[OsString]) -> Option<Self> {
        let (_, words) = words.split_first().filter(|(first, _)| *first == "run")?;
        let mut parts = words.splitn(2, |word| word == "--");
        let (files, args) = (parts.next()?, parts.next().unwrap_or_default());
        let is_file = |word: &OsString| !matches!(word.as_encoded_bytes(), [] | [b'-', ..]);
        if files.is_empty() || !files.iter().all(is_file) || !options::are_unset_in_environment() {
            return None;
        }
        let mut run = Run::default();
        run.input.files = files.iter().map(Into::into).collect();
        run.surroundings.args = args.to_vec();
        Some(run)
    }

    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        if let Some(path) = &self.flamegraph {
            report::refuse_to_overwrite(path, &self.input.files)?;
        }
        let started = Instant::now();
        let Some(program) = self.surroundings.load_within(&self.input, self.timeout)? else {
            return Ok(report::outcome(&Outcome::Stopped(StopReason::Timeout)).into());
        };
        let mut machine = self.surroundings.machine(&program);
        machine.engine = self.input.reading.engine();
        let stop = machine.system.stop.clone();
        stop.enforce();
        stop.on_signals();
        os::expect_exit();
        // The limit outlasts the guest, since the report too can wait for a reader.
        let left = self
            .timeout
            .map(|limit| limit.saturating_sub(started.elapsed()));
        let _deadline = start_timer(&stop, left)?;
        let _attendance = stop.attend();
        if self.trace || self.profiles() {
            self.observe(&program, machine)
        } else {
            Ok(report::outcome(&machine.run()?).into())
        }
    }

    fn profiles(&self) -> bool {
        self.profile || self.flamegraph.is_some()
    }

    fn observe(&self, program: &Program, machine: Machine) -> Result<ExitCode, Error> {
        if machine.engine == Some(Engine::Native) {
            let warning = "tracing and profiling use the interpreter, not the native engine";
            report::diagnostics(&Diagnostic::warning(warning).into());
        }
        let mut running = machine.engine(Engine::Interp).start()?;
        let subject = program.subject(running.view(), self.speaking.level);
        let mut tracer = self
            .trace
            .then(|| Tracer::new(&subject.map, report::stderr_is_coloured()));
        let mut profile = self.profiles().then(|| Profile::new(&subject.map));

        let outcome = twinvm_inspect::observe(
            running.debuggee(),
            &subject,
            tracer.as_mut(),
            profile.as_mut(),
        );
        let status = report::outcome(&running.conclude(outcome));
        running.debuggee().system_mut().stop.acknowledge();

        if let Some(profile) = profile {
            // One may succeed where the other fails.
            let shown = report::print_aside(|out| profile.write_report(out));
            if let Some(path) = &self.flamegraph {
                let svg = profile.flame_graph(&program.main_file().to_string_lossy());
                let svg = svg.map_err(Error::cannot("draw the flame graph"))?;
                report::write_file(path, &svg).map_err(Error::host)?;
            }
            shown.map_err(Error::cannot("write the profile"))?;
        }
        Ok(status.into())
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;
    use crate::cli::{Cli, Command};

    #[test]
    fn the_shortcut_agrees_with_the_parser() {
        let lines = [
            "run a",
            "run a help",
            "run a --",
            "run a b -- -x -- y",
            "run",
            "run -- a",
            "run a -h",
            "run ",
            "check a",
        ];
        for line in lines {
            let words: Vec<_> = ["twinvm"]
                .into_iter()
                .chain(line.split(' '))
                .map(Into::into)
                .collect();
            let parsed = match Cli::try_parse_from(&words).map(|cli| cli.command) {
                Ok(Command::Run(run)) if options::are_unset_in_environment() => Some(run),
                _ => None,
            };
            let shortcut = Run::without_options(&words[1..]);
            assert_eq!(format!("{shortcut:?}"), format!("{parsed:?}"), "{line}");
        }
    }
}
