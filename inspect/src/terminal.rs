//! The debugger's dialogue. It writes to the guest's standard output, in order with the guest.

mod command;
mod input;
mod operand;
mod pauses;
mod storage;
mod variables;

use std::io;

use twinvm_runtime::{Debuggee, FileId, Files, Outcome, StopReason};

use self::command::{Action, Command};
pub use self::input::{Commands, Typed};
use self::operand::optional;
use crate::style::{ALARM, paint, shown};
use crate::{Debugger, Direction, Level, Pause, Refusal};

/// Rows shown of a stack or a frame, unless a count is given.
const ROWS: usize = 40;

/// What a command has to show, or what was wrong with it.
type Reply = Result<String, Refusal>;

/// How things stood when the debugger was left.
#[derive(Debug)]
pub struct Ending {
    /// How the program ended, if it did.
    pub outcome: Option<Outcome>,
    /// Whether a command that was not typed at a terminal was refused.
    pub script_failed: bool,
}

/// Obeys commands until `quit`, the last of them, or a request to terminate.
pub fn converse(debugger: Debugger<'_>, commands: Commands, coloured: bool) -> io::Result<Ending> {
    let dialogue = Dialogue {
        debugger,
        frame: 0,
        displays: Vec::new(),
        last_display: 0,
        steps_by_instruction: false,
        coloured,
    };
    dialogue.hold(commands)
}

struct Dialogue<'a> {
    debugger: Debugger<'a>,
    /// The frame in which names are looked up.
    frame: usize,
    /// What is printed at each pause, with its number.
    displays: Vec<(usize, String)>,
    last_display: usize,
    /// Whether the last motion was by instruction, so that they are worth showing.
    steps_by_instruction: bool,
    coloured: bool,
}

impl Dialogue<'_> {
    fn hold(mut self, mut commands: Commands) -> io::Result<Ending> {
        let stop = self.debugger.system_mut().stop.clone();
        let _attendance = stop.attend();
        let is_interactive = commands.is_interactive();
        let pause = self.debugger.start();
        if is_interactive && matches!(pause, Pause::Arrived) {
            self.say("Paused at the start. `help` lists the commands.".to_owned())?;
        }
        self.say(self.announce(&pause, Direction::Forward))?;

        let mut script_failed = false;
        let mut last_step = String::new();
        while stop.check() != Err(StopReason::Terminate)
            && let Some(line) = commands.next(self.debugger.system_mut())?
        {
            let line = match line.trim() {
                "" if is_interactive => last_step.clone(),
                line => line.to_owned(),
            };
            let (name, operands) = command::split(&line);
            if name.is_empty() || name.starts_with('#') {
                continue;
            }
            if !is_interactive {
                self.say(format!("{}{line}", input::PROMPT))?;
            }

            last_step.clear();
            let reply = match Command::find(name).and_then(|command| command.admit(operands)) {
                Ok(Action::Quit) => break,
                Ok(action) => {
                    if matches!(action, Action::Move(..) | Action::Up | Action::Down) {
                        last_step.clone_from(&line);
                    }
                    self.obey(action, operands)
                }
                Err(complaint) => Err(complaint.into()),
            };
            script_failed |= reply.is_err() && !is_interactive;
            self.say(reply.unwrap_or_else(|why| format!("{}: {why}", paint(ALARM, "error"))))?;
        }
        Ok(Ending {
            outcome: self.debugger.leave(),
            script_failed,
        })
    }

    fn machine(&self) -> &dyn Debuggee {
        self.debugger.machine()
    }

    fn files(&mut self) -> &mut Files {
        &mut self.debugger.system_mut().files
    }

    fn say(&mut self, text: String) -> io::Result<()> {
        let text = shown(text, self.coloured);
        let files = self.files();
        // A guest's file that cannot be written is reported when the run ends.
        files.flush_all().ok();
        if !files.is_at_line_start(FileId::STDOUT) {
            files.write_line(FileId::STDOUT, b"")?;
        }
        files.write_line(FileId::STDOUT, text.as_bytes())?;
        files.flush(FileId::STDOUT)
    }

    /// The number of operands has been checked.
    fn obey(&mut self, action: Action, operands: &str) -> Reply {
        match action {
            Action::Move(direction, motion) => {
                Ok(self.go(direction, motion, optional(operands)?.unwrap_or(1)))
            }
            Action::Record if matches!(operands, "on" | "off") => {
                self.debugger.set_recording(operands == "on");
                Ok(format!("recording is {operands}"))
            }
            Action::Record => Err("usage: record on|off".into()),
            Action::Level => self.change_level(operands),
            Action::Break => self.add_breakpoint(operands),
            Action::Watch => self.add_watchpoint(operands),
            Action::Delete => self.delete(optional(operands)?),
            Action::Points => Ok(self.points()),
            Action::Backtrace => Ok(self.backtrace(optional(operands)?.unwrap_or(ROWS))),
            Action::Frame => self.show_frame(optional(operands)?.unwrap_or(self.frame)),
            Action::Up => self.up(optional(operands)?.unwrap_or(1)),
            Action::Down => self.down(optional(operands)?.unwrap_or(1)),
            Action::Print => self.print(operands),
            Action::Set => self.set(operands),
            Action::Display => self.display(operands),
            Action::Undisplay => self.undisplay(optional(operands)?),
            Action::Locals => Ok(self.locals()),
            Action::Globals => Ok(self.globals()),
            Action::Registers => Ok(self.registers()),
            Action::Stack => Ok(self.stack(optional(operands)?.unwrap_or(ROWS))),
            Action::Memory => self.memory(operands),
            Action::List => self.list(operands),
            Action::Disassemble => self.disassemble(operands),
            Action::Help | Action::Quit => Ok(command::help()),
        }
    }

    fn change_level(&mut self, name: &str) -> Reply {
        self.debugger.set_level(match name {
            "source" => Level::Source,
            "machine" => Level::Machine,
            _ => return Err("usage: level source|machine".into()),
        });
        self.frame = 0;
        Ok(self.whereabouts())
    }
}

fn lines(rows: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(rows).join("\n")
}
