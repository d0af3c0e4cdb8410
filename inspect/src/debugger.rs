//! The debugger's dialogue. It writes to the guest's standard output, in order with the guest.

mod command;
mod input;
mod motion;
mod operand;
mod points;
mod timeline;
mod view;

use std::io;

use command::{Action, Command};
pub use input::Commands;
use motion::{Direction, Motion, Pause};
use operand::optional;
use points::{Points, Watched};
use timeline::Timeline;
use twinvm_runtime::{Debuggee, FileId, Files, Outcome, Stop, StopReason};

use crate::SourceMap;
use crate::style::{ALARM, MARGIN, paint, shown};

/// Bytes that `memory` shows unless told, and the most that it shows or `watch` watches.
const USUAL_BYTES: u32 = 64;
const MOST_BYTES: u32 = 1 << 16;

/// What a command has to show, or what was wrong with it.
type Reply = Result<String, String>;

/// How things stood when the debugger was left.
#[derive(Debug)]
pub struct Ending {
    /// How the program ended, if it did.
    pub outcome: Option<Outcome>,
    /// Whether a command that was not typed at a terminal was refused.
    pub script_failed: bool,
}

/// A machine under a person's or a script's control.
pub struct Debugger<'a> {
    timeline: Timeline<'a>,
    map: &'a SourceMap,
    points: Points,
    stop: Stop,
    has_started: bool,
    coloured: bool,
}

impl<'a> Debugger<'a> {
    /// Takes control of a machine whose program `map` describes.
    pub fn new(machine: &'a mut dyn Debuggee, map: &'a SourceMap, coloured: bool) -> Self {
        let stop = machine.system_mut().stop.clone();
        Self {
            timeline: Timeline::new(machine),
            map,
            points: Points::default(),
            stop,
            has_started: false,
            coloured,
        }
    }

    /// Obeys commands until `quit`, the last of them, or a request to terminate.
    pub fn converse(mut self, mut commands: Commands) -> io::Result<Ending> {
        let _attendance = self.stop.attend();
        let is_interactive = commands.is_interactive();
        if is_interactive {
            self.say("Paused before the first instruction. `help` lists the commands.".to_owned())?;
        }
        self.say(self.position(self.machine().position()))?;

        let mut script_failed = false;
        let mut last_step = String::new();
        while self.stop.check() != Err(StopReason::Terminate)
            && let Some(line) = commands.next(self.timeline.machine.system_mut())?
        {
            let line = match line.trim() {
                "" if is_interactive => last_step.clone(),
                line => line.to_owned(),
            };
            // As in gdb, `info` may introduce what is to be shown.
            let words: Vec<_> = line
                .split_whitespace()
                .skip_while(|word| *word == "info")
                .collect();
            let Some((name, operands)) = words.split_first() else {
                continue;
            };
            if name.starts_with('#') {
                continue;
            }
            if !is_interactive {
                self.say(format!("{}{line}", input::PROMPT))?;
            }

            last_step.clear();
            let command = Command::find(name).and_then(|c| c.admit(operands.len()).map(|()| c));
            let reply = match command.map(|command| command.action) {
                Ok(Action::Quit) => break,
                Ok(action) => {
                    if matches!(action, Action::Move(..)) {
                        last_step.clone_from(&line);
                    }
                    self.obey(action, operands)
                }
                Err(complaint) => Err(complaint),
            };
            script_failed |= reply.is_err() && !is_interactive;
            self.say(reply.unwrap_or_else(|why| format!("{}: {why}", paint(ALARM, "error"))))?;
        }
        Ok(Ending {
            outcome: self.timeline.ending().cloned(),
            script_failed,
        })
    }

    fn machine(&self) -> &dyn Debuggee {
        self.timeline.machine
    }

    fn files(&mut self) -> &mut Files {
        &mut self.timeline.machine.system_mut().files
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
    fn obey(&mut self, action: Action, operands: &[&str]) -> Reply {
        let first = operands.first().copied();
        match action {
            Action::Move(direction, motion) => {
                Ok(self.go(direction, motion, optional(operands, 0)?.unwrap_or(1)))
            }
            Action::Record if matches!(operands, ["on" | "off"]) => {
                self.timeline.set_recording(operands == ["on"]);
                Ok(format!("recording is {}", operands[0]))
            }
            Action::Record => Err("usage: record on|off".to_owned()),
            Action::Break => {
                let positions = self.place(first)?;
                let place = self.map.describe(positions[0]);
                Ok(self.points.add_break(positions, &place))
            }
            Action::Watch => self.watch(operands[0], byte_count(operands)?),
            Action::Delete => self.points.delete(optional(operands, 0)?),
            Action::Points => Ok(self.points.show()),
            Action::Backtrace => Ok(self.backtrace(optional(operands, 0)?.unwrap_or(view::ROWS))),
            Action::Frame => self.frame(optional(operands, 0)?.unwrap_or(0)),
            Action::Registers => Ok(self.registers()),
            Action::Stack => Ok(self.stack(optional(operands, 0)?.unwrap_or(view::ROWS))),
            Action::Print => self.print(operands[0]),
            Action::Memory => self.memory(
                self.address(operands[0])?,
                byte_count(operands)?.unwrap_or(USUAL_BYTES),
            ),
            Action::List => match first
                .map(|word| self.source_line(word))
                .transpose()?
                .flatten()
            {
                Some(line) => self.list(line),
                None => self.list(self.map.line(self.place(first)?[0])),
            },
            Action::Disassemble => Ok(self.disassemble(self.place(first)?[0])),
            Action::Help | Action::Quit => Ok(command::help()),
        }
    }

    fn watch(&mut self, operand: &str, bytes: Option<u32>) -> Reply {
        let what = match (operand::register(self.machine(), operand), bytes) {
            (Some((name, _)), None) => Watched::Register(name),
            _ => {
                let at = self.address(operand)?;
                let bytes = bytes.unwrap_or(self.machine().word_bytes());
                self.read(at, bytes)?;
                Watched::Memory { at, bytes }
            }
        };
        Ok(self.points.add_watch(what, operand, self.timeline.machine))
    }

    /// Moves, and says why and where the machine has paused.
    fn go(&mut self, direction: Direction, motion: Motion, times: u64) -> String {
        // Otherwise a step that reads looks finished, and the next command becomes its input.
        let notice = shown(paint(MARGIN, "[the program wants input] "), self.coloured);
        self.files()
            .set_input_notice((motion != Motion::Continue).then_some(notice));
        let pause = (0..times).try_for_each(|_| self.travel(direction, motion));
        self.stop.clear();
        let here = self.position(self.machine().position());
        let reason = match pause {
            Ok(()) => return here,
            Err(Pause::Points(news)) => news,
            Err(Pause::Interrupted(reason)) => reason.to_string(),
            Err(Pause::StartOfHistory) => "nothing earlier is recorded".to_owned(),
            Err(Pause::Ended(Outcome::Exit(status))) => {
                return format!("the program ended with status {status}");
            }
            Err(Pause::Ended(Outcome::Fault(fault))) => {
                let headline = fault
                    .to_string()
                    .lines()
                    .next()
                    .unwrap_or_default()
                    .to_owned();
                format!("{}: {headline}", paint(ALARM, "fault"))
            }
            Err(Pause::Ended(Outcome::HostFailure(why))) => {
                format!("{}: {why}", paint(ALARM, "error"))
            }
            Err(Pause::Ended(other)) => format!("{other:?}"),
        };
        format!("{reason}\n{here}")
    }
}

fn byte_count(operands: &[&str]) -> Result<Option<u32>, String> {
    match optional(operands, 1)? {
        Some(count) if !(1..=MOST_BYTES).contains(&count) => Err(format!(
            "the number of bytes must be from 1 to {MOST_BYTES}"
        )),
        count => Ok(count),
    }
}
