//! `twinvm debug`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use twinvm_inspect::terminal::{self, Commands, Ending};
use twinvm_inspect::{Debugger, Level, SourceMap, Sources, Subject};
use twinvm_runtime::Source;

use super::options::{Input, Speaking, Surroundings};
use super::report;
use crate::home::Home;
use crate::machine::Running;
use crate::{Engine, Error, Outcome};

/// Run a program under the debugger, which can also step backwards
///
/// The program is paused at its start; `help` lists the commands.
/// They are read from the terminal, from --script, or else from standard input.
#[derive(Args)]
#[command(
    verbatim_doc_comment,
    after_help = "Examples:
  twinvm debug queens.pcode
  printf 'break 12\\ncontinue\\nbacktrace\\n' > commands
  twinvm debug queens.pcode --script commands"
)]
pub(super) struct Debug {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    surroundings: Surroundings,

    #[command(flatten)]
    speaking: Speaking,

    /// Obey the commands in a file, then quit
    #[arg(short = 'x', long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    script: Option<PathBuf>,
}

impl Debug {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        let script = self.script.as_ref().map(Source::read).transpose()?;
        let program = self
            .input
            .load_with(&self.surroundings.loader(&self.input))?;
        let mut running = self
            .surroundings
            .machine(&program)
            .engine(Engine::Interp)
            .start()?;
        let subject = program.subject(running.view(), self.speaking.level);
        converse(&mut running, &subject, script.as_ref())
    }
}

/// Opens the debugger on a machine that another subcommand has set up.
pub(super) fn interact(running: &mut Running, sources: &Sources) -> Result<ExitCode, Error> {
    let subject = Subject {
        map: SourceMap::new(running.debuggee().listing(), sources),
        view: running.view(),
        level: Level::Source,
    };
    converse(running, &subject, None)
}

/// The terminal, with its history in a file, or else standard input.
pub(super) fn typed_commands(history: impl FnOnce() -> Option<PathBuf>) -> Result<Commands, Error> {
    match io::stdin().is_terminal() {
        true => Commands::terminal(history()).map_err(Error::cannot("use the terminal")),
        false => Ok(Commands::standard_input()),
    }
}

fn converse(
    running: &mut Running,
    subject: &Subject,
    script: Option<&Source>,
) -> Result<ExitCode, Error> {
    let commands = match script {
        Some(script) => Commands::script(script),
        None => typed_commands(|| Home::from_environment().own_file("debugger-history"))?,
    };
    let machine = running.debuggee();
    machine.system_mut().stop.on_signals();
    let debugger = Debugger::new(machine, subject);
    let Ending {
        outcome,
        script_failed,
    } = terminal::converse(debugger, commands, report::stdout_is_coloured())
        .map_err(Error::host)?;

    // The debugger has shown the outcome already, but not whether the files could be closed.
    machine.system_mut().files.finish().map_err(Error::host)?;
    if script_failed {
        return Err(Error::usage("the debugger refused some of the commands"));
    }
    Ok(report::status(&outcome.unwrap_or(Outcome::Exit(0))).into())
}
