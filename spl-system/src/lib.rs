//! SPL's interactive system: an executive, an editor and a debugger that share one workspace.
//!
//! It is a face of the debugger's core, and has no evaluator of its own. A direct statement or an
//! examined expression is compiled with the program, which [`twinvm_spl::live`] keeps running
//! through every change. `docs/spl-system.md` is the manual.

#![forbid(unsafe_code)]

mod address;
mod command;
mod console;
mod debugger;
mod dump;
mod editor;
mod executive;
mod listing;
mod scanner;
mod text;
mod workspace;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use twinvm_inspect::terminal::{Commands, Typed};
use twinvm_runtime::{Diagnostics, Source, StopReason, System};
use twinvm_spl::Options;

use self::command::{Command, Mode};
use self::console::{Failure, Reply};
use self::debugger::Debugging;
use self::editor::Editing;
use self::listing::Layout;
use self::workspace::Workspace;

/// How the system is to start.
#[derive(Debug)]
pub struct Setup {
    /// How the program is read.
    pub options: Options,
    /// The workspace's first text.
    pub source: Option<Source>,
    /// How long a run may go on before it is interrupted.
    pub timeout: Option<Duration>,
    /// Where unsaved text goes if the terminal is lost.
    pub rescue: Option<PathBuf>,
}

struct Dialogue {
    workspace: Workspace,
    commands: Commands,
    mode: Mode,
    layout: Layout,
    editing: Editing,
    debugging: Debugging,
    timeout: Option<Duration>,
}

/// Obeys commands until `.FINISHED`, the last of them, or a request to terminate.
pub fn converse(system: System, commands: Commands, setup: Setup) -> io::Result<()> {
    let _attendance = system.stop.attend();
    let cannot_start = |why: Diagnostics| io::Error::other(console::in_brief(&why));
    let mut dialogue = Dialogue {
        workspace: Workspace::new(setup.options, system).map_err(cannot_start)?,
        commands: commands.for_text(),
        mode: Mode::ExpertEditor,
        layout: Layout::default(),
        editing: Editing::default(),
        debugging: Debugging::default(),
        timeout: setup.timeout,
    };
    let ending = dialogue.hold(setup.source.as_ref());
    if let (false, Some(path)) = (matches!(ending, Ok(true)), setup.rescue) {
        dialogue.rescue(&path);
    }
    ending.and(dialogue.system().files.finish())
}

impl Dialogue {
    /// Says whether the user chose to leave.
    fn hold(&mut self, source: Option<&Source>) -> io::Result<bool> {
        let mut reply = self.begin(source);
        let stop = self.system().stop.clone();
        loop {
            stop.clear();
            let reported = match reply {
                Ok(()) | Err(Failure::Reported) => Ok(()),
                Err(Failure::Refused(why)) => self.say(format!("error: {why}")),
                Err(Failure::Interrupted) => self.say("interrupted"),
                Err(Failure::Finished) => return Ok(true),
                Err(Failure::Abandoned) => return Ok(false),
                Err(Failure::Host(error)) => return Err(error),
            };
            if stop.check() == Err(StopReason::Terminate) {
                return Ok(false);
            }
            reply = reported.and_then(|()| self.take_command());
        }
    }

    fn begin(&mut self, source: Option<&Source>) -> Reply {
        if self.commands.is_interactive() {
            self.say("SPL. `?` lists the commands, and `.FINISHED` leaves.")?;
        }
        source.map_or(Ok(()), |source| self.take_in(source, 0))
    }

    fn take_command(&mut self) -> Reply {
        let line = match self.read(&self.mode.herald().to_string(), "")? {
            Typed::Line(line) => line,
            Typed::Interrupted => return Ok(()),
            Typed::End => return self.finish(),
        };
        // A script may start with a byte-order mark.
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
        let line = self.mode.switch(line);
        match self.mode.read(line)? {
            Command::Nothing => Ok(()),
            Command::Help => self.say(self.mode.help()),
            Command::Executive(order, operands) => self.execute(order, operands),
            Command::Editor(edit, operands) => self.edit(edit, operands),
            Command::Debugger(action, modifiers, operands) => {
                self.debug(action, modifiers, operands)
            }
            Command::Direct(statement) => self.run_direct(statement),
        }
    }
}
