//! `twinvm pcint`: the command line and the exit statuses of upstream's interpreter.

mod parameters;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anstream::StripStream;
use clap::Args;
use twinvm_inspect::{SourceMap, Sources};
use twinvm_runtime::{Diagnostic, Source, System, os};

use self::parameters::{HELP, Parameters};
use super::options::{self, EngineChoice};
use super::{debug, report};
use crate::{Engine, Error, ErrorKind, Language, Loader, Machine, Outcome, Program};

const NO_PARAMETERS: u8 = 4;
const CANNOT_OPEN: u8 = 20;
const BAD_PARAMETER: u8 = 40;
/// pcint's 1000, as a process reports it.
const RUN_TIME_ERROR: u8 = 232;

/// Modules that need not exist, because their routines are built in.
const BUILT_IN: [&str; 2] = ["paslibx", "pasutils"];

/// Run P-Code with pcint's parameters and exit statuses
#[derive(Args)]
#[command(after_help = HELP)]
pub(super) struct Pcint {
    /// The engine
    ///
    /// `auto`, the default, is native code where that can run.
    #[arg(long, env = options::ENGINE_VARIABLE, hide_env_values = true, ignore_case = true, value_parser = options::engines())]
    engine: Option<EngineChoice>,

    /// The parameters below
    #[arg(
        value_name = "KEY=VALUE",
        trailing_var_arg = true,
        allow_hyphen_values = true
    )]
    parameters: Vec<OsString>,
}

/// Makes a call through a link named `pcint` a call of the subcommand.
pub(super) fn follow_link(args: &mut Vec<OsString>) {
    let name = args
        .first()
        .and_then(|path| os::process::command_name(Path::new(path)));
    if name.is_some_and(|name| name == "pcint") {
        args.insert(1, "pcint".into());
    }
}

impl Pcint {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        if self.parameters.is_empty() {
            report::print(|out| writeln!(out, "Usage: twinvm pcint KEY=VALUE...\n\n{HELP}"))?;
            return Ok(NO_PARAMETERS.into());
        }
        let parameters = Parameters::parse(&self.parameters);
        let result = parameters.and_then(|parameters| run(parameters, self.engine.flatten()));
        result.or_else(|error| {
            let status = match error.kind() {
                ErrorKind::Usage => BAD_PARAMETER,
                ErrorKind::Missing => CANNOT_OPEN,
                ErrorKind::Malformed | ErrorKind::Host => return Err(error),
            };
            report::diagnostics(error.diagnostics());
            Ok(status.into())
        })
    }
}

fn run(parameters: Parameters, engine: Option<Engine>) -> Result<ExitCode, Error> {
    let files = program_files(&parameters);
    let program = Loader::new().language(Language::PCode).load(&files)?;
    report::diagnostics(&program.0.warnings);
    let sources = || {
        let pascal = parameters.pascal.iter().flat_map(Source::read);
        Sources::beside(&files, pascal.collect())
    };
    if let Some(path) = &parameters.listing {
        report::refuse_to_overwrite(path, &[&files[..], parameters.pascal.as_slice()].concat())?;
        write_listing(&program, &sources(), path)
            .map_err(|cause| Error::missing(cause.to_string()))?;
    }

    let mut machine = Machine::new(&program);
    machine.system = System::with_limits(parameters.limits);
    machine.system.args.clone_from(&parameters.arguments);
    if parameters.debug {
        let mut running = machine.engine(Engine::Interp).start()?;
        return debug::interact(&mut running, &sources());
    }
    machine.engine = engine;
    machine.system.stop.enforce();
    machine.system.stop.on_signals();
    os::expect_exit();
    let outcome = machine.run()?;
    let status = report::outcome(&outcome);
    Ok(match outcome {
        Outcome::Fault(_) => RUN_TIME_ERROR.into(),
        _ => status.into(),
    })
}

fn write_listing(program: &Program, sources: &Sources, path: &Path) -> io::Result<()> {
    let map = SourceMap::new(program.listing(), sources);
    let mut plain = StripStream::new(Vec::new());
    twinvm_inspect::write_listing(&mut plain, program.listing(), &map)?;
    report::write_file(path, &plain.into_inner())
}

/// The program and its modules. As in pcint, a module that is missing is no error in itself.
fn program_files(parameters: &Parameters) -> Vec<PathBuf> {
    let mut files = vec![parameters.program.clone()];
    for stem in &parameters.modules {
        let name = stem.file_name().unwrap_or_default();
        match locate_module(stem, &parameters.program) {
            Some(path) => files.push(path),
            None if BUILT_IN
                .iter()
                .any(|built_in| name.eq_ignore_ascii_case(built_in)) => {}
            None => {
                let message = format!("there is no module {}.pcode", stem.display());
                report::diagnostics(&Diagnostic::warning(message).into());
            }
        }
    }
    files
}

/// `STEM.pcode` or, as before 2020, `STEM.prr`; first the kind that the program is.
fn locate_module(stem: &Path, program: &Path) -> Option<PathBuf> {
    let mut endings = [".pcode", ".prr", ""];
    if program
        .extension()
        .is_some_and(|own| own.eq_ignore_ascii_case("prr"))
    {
        endings.swap(0, 1);
    }
    let with_ending = |ending| {
        let mut path = stem.to_owned();
        path.as_mut_os_string().push(ending);
        path
    };
    endings
        .into_iter()
        .map(with_ending)
        .find(|path| path.is_file())
}
