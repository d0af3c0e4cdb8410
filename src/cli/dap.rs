//! `twinvm dap`.

use std::path::Path;
use std::process::ExitCode;
use std::{env, fs, io};

use clap::Args;
use twinvm_inspect::dap::{Client, Launch};
use twinvm_inspect::{Debugger, Subject};
use twinvm_runtime::{Buffer, FileId, os};

use super::{options, report};
use crate::machine::Running;
use crate::{Engine, Error, Loader, Machine, Outcome, Program};

/// Serve the debugger to an editor, by the Debug Adapter Protocol
///
/// The editor starts this command and speaks to it on standard input and output.
/// Its launch request takes `program`, and optionally `args`, `files`, `stdin`,
/// `stopOnEntry`, `cwd`, `lang`, `dialect`, `level` and `sandbox`.
#[derive(Args)]
#[command(
    verbatim_doc_comment,
    after_help = "Example:
  Give `twinvm dap` to the editor as the command of its debug adapter."
)]
pub(super) struct Dap;

impl Dap {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        serve().map_err(|cause| match cause.kind() {
            io::ErrorKind::InvalidData => Error::usage(format!(
                "{cause}\n`twinvm dap` is for an editor to start; at a terminal, use `twinvm debug`"
            )),
            _ => Error::cannot("speak to the editor")(cause),
        })?;
        Ok(ExitCode::SUCCESS)
    }
}

fn serve() -> io::Result<()> {
    let (input, output) = os::stream::reserve_standard_streams()?;
    let mut client = Client::new(input, output)?;
    while let Some(launch) = client.await_launch()? {
        let (program, mut running, subject) = match start(&launch) {
            Ok(started) => started,
            Err(error) => {
                client.refuse(&error.to_string())?;
                continue;
            }
        };
        for warning in program.warnings() {
            client.report(&warning)?;
        }
        let outcome = client.serve(Debugger::new(running.debuggee(), &subject), &launch)?;
        match &outcome {
            Some(Outcome::Fault(fault)) => client.report(&format!("fault: {fault}"))?,
            Some(Outcome::HostFailure(why)) => client.report(&format!("error: {why}"))?,
            _ => {}
        }
        return client.conclude(outcome.as_ref().map(report::status));
    }
    Ok(())
}

fn start(launch: &Launch) -> Result<(Program, Running, Subject), Error> {
    if let Some(directory) = &launch.cwd {
        let doing = format!("change to the directory {}", directory.display());
        env::set_current_dir(directory).map_err(Error::cannot(&doing))?;
    }
    let level = options::chosen("level", launch.level.as_deref(), options::LEVELS)?;
    let mut loader = Loader::new();
    loader.language = options::chosen("lang", launch.lang.as_deref(), options::LANGUAGES)?;
    if let Some(dialect) = options::chosen("dialect", launch.dialect.as_deref(), options::DIALECTS)?
    {
        dialect.apply(&mut loader);
    }
    if launch.sandbox {
        loader = loader.sandbox();
    }
    let program = loader.load(&launch.files)?;

    let mut machine = Machine::new(&program).args(&launch.args);
    machine
        .system
        .files
        .redirect(FileId::STDIN, input(&launch.stdin)?);
    for (name, path) in &launch.bindings {
        machine = machine.bind_path(name, path);
    }
    if launch.sandbox {
        machine = machine.sandbox();
    }
    let running = machine.engine(Engine::Interp).start()?;
    let subject = program.subject(running.view(), level.unwrap_or_default());
    Ok((program, running, subject))
}

/// The contents of the file that the text names or, if it names none, the text itself.
fn input(text: &str) -> Result<Buffer, Error> {
    if !Path::new(text).is_file() {
        return Ok(Buffer::new(text));
    }
    let contents = fs::read(text).map_err(Error::cannot(&format!("read {text}")))?;
    Ok(Buffer::new(contents))
}
