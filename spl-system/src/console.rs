//! What the system says and asks. It writes to the guest's standard output, in order with the guest.

use std::io::{self, ErrorKind};

use twinvm_inspect::terminal::{Commands, Typed};
use twinvm_runtime::{Diagnostics, FileId, Severity, StopReason, System, printable};

use crate::Dialogue;

/// Why a command goes no further.
#[derive(Debug)]
pub enum Failure {
    /// It cannot be obeyed, for this reason.
    Refused(String),
    /// It has gone wrong, and the user has been told how.
    Reported,
    Interrupted,
    /// The user has chosen to leave.
    Finished,
    /// The input has ended, with no word on what is to become of the text.
    Abandoned,
    /// The dialogue's own input or output has failed.
    Host(io::Error),
}

pub type Reply<T = ()> = Result<T, Failure>;

impl From<String> for Failure {
    fn from(why: String) -> Self {
        Failure::Refused(why)
    }
}

impl From<&str> for Failure {
    fn from(why: &str) -> Self {
        Failure::Refused(why.to_owned())
    }
}

impl From<Diagnostics> for Failure {
    fn from(errors: Diagnostics) -> Self {
        Failure::Refused(in_brief(&errors))
    }
}

/// The first error, without its place.
pub fn in_brief(diagnostics: &Diagnostics) -> String {
    let mut errors = diagnostics
        .iter()
        .filter(|it| it.severity() != Severity::Warning);
    errors.next().map_or("", |it| it.message()).to_owned()
}

pub fn refuse<T>(why: impl Into<String>) -> Reply<T> {
    Err(Failure::Refused(why.into()))
}

pub fn needs_hardware<T>(what: &str) -> Reply<T> {
    refuse(twinvm_spl::needs_hardware(what))
}

fn lost(error: io::Error) -> Failure {
    match error.kind() {
        ErrorKind::Interrupted => Failure::Interrupted,
        _ => Failure::Host(error),
    }
}

impl Dialogue {
    pub fn system(&mut self) -> &mut System {
        self.workspace.image.system()
    }

    /// Prints a line, unless the user has asked for the command to stop.
    pub fn say(&mut self, line: impl AsRef<[u8]>) -> Reply {
        let System { files, stop, .. } = self.system();
        stop.check().map_err(|_| Failure::Interrupted)?;
        let written = files.write_line(FileId::STDOUT, line.as_ref());
        written
            .and_then(|()| files.flush(FileId::STDOUT))
            .map_err(lost)
    }

    /// The next line of input. A person is given `old` to edit.
    pub fn read(&mut self, prompt: &str, old: impl AsRef<[u8]>) -> Reply<Typed> {
        let (old, system) = (printable(old.as_ref()), self.workspace.image.system());
        match self.commands.read(prompt, &old, system) {
            _ if system.stop.check() == Err(StopReason::Terminate) => Err(Failure::Interrupted),
            typed => typed.map_err(lost),
        }
    }

    /// A new version of a line, unless the user gives none.
    pub fn retype(&mut self, old: &[u8]) -> Reply<Option<Vec<u8>>> {
        Ok(match self.read("", old)? {
            Typed::Line(line) if line == Commands::CLOSING => None,
            Typed::Line(line) if line == printable(old).as_bytes() => Some(old.to_vec()),
            Typed::Line(line) => Some(
                line.strip_suffix(Commands::CLOSING)
                    .unwrap_or(&line)
                    .to_vec(),
            ),
            Typed::Interrupted | Typed::End => None,
        })
    }

    /// Asks for Y or N. If a script's next line is neither, it is left for what comes next.
    pub fn ask(&mut self, question: &str) -> Reply<Option<bool>> {
        let question = format!("{question} (Y or N) ");
        if !self.commands.is_interactive() {
            self.say(question.trim_end())?;
            let next = self.commands.peek(self.workspace.image.system());
            if answer(&next.map_err(lost)?).is_none() {
                return Ok(None);
            }
        }
        loop {
            match self.read(&question, "")? {
                Typed::Line(line) if answer(&line).is_none() => {}
                Typed::Line(line) => return Ok(answer(&line)),
                Typed::Interrupted => return Err(Failure::Interrupted),
                Typed::End => return Ok(None),
            }
        }
    }
}

fn answer(line: &[u8]) -> Option<bool> {
    match &line.trim_ascii().to_ascii_uppercase()[..] {
        b"Y" | b"YES" => Some(true),
        b"N" | b"NO" => Some(false),
        _ => None,
    }
}
