//! The debugger's commands, declared once for parsing, help and completion.

use crate::style::{HEADING, paint};
use crate::{Direction, Motion};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Move(Direction, Motion),
    Record,
    Level,
    Break,
    Watch,
    Delete,
    Points,
    Backtrace,
    Frame,
    Up,
    Down,
    Registers,
    Stack,
    Print,
    Set,
    Display,
    Undisplay,
    Locals,
    Globals,
    Memory,
    List,
    Disassemble,
    Help,
    Quit,
}

#[derive(Debug)]
pub(super) struct Command {
    /// The name, then its other spellings.
    pub(super) names: &'static [&'static str],
    action: Action,
    operands: &'static str,
    summary: &'static str,
}

macro_rules! commands {
    ($($($name:literal)|+, $operands:literal, $action:expr, $summary:literal;)*) => {
        pub(super) const COMMANDS: &[Command] = {
            use {Action::*, Direction::*, Motion::*};
            &[$(Command { names: &[$($name),+], action: $action, operands: $operands, summary: $summary }),*]
        };
    };
}

commands! {
    "continue" | "c" | "run" | "r",        "",              Move(Forward, Continue),         "run to a breakpoint, a fault or the end";
    "step" | "s",                          "[N]",           Move(Forward, Line),             "run one source line, entering calls";
    "next" | "n",                          "[N]",           Move(Forward, LineOver),         "run one source line, calls included";
    "stepi" | "si",                        "[N]",           Move(Forward, Instruction),      "run one instruction";
    "nexti" | "ni",                        "[N]",           Move(Forward, InstructionOver),  "run one instruction, or a whole call";
    "finish" | "fin",                      "",              Move(Forward, Out),              "run until this procedure returns";
    "back" | "rs" | "reverse-step",        "[N]",           Move(Backward, Line),            "undo one source line";
    "backn" | "rn" | "reverse-next",       "[N]",           Move(Backward, LineOver),        "undo one source line, calls included";
    "backi" | "rsi" | "reverse-stepi",     "[N]",           Move(Backward, Instruction),     "undo one instruction";
    "rewind" | "rc" | "reverse-continue",  "",              Move(Backward, Continue),        "undo back to a breakpoint or watchpoint";
    "record",                              "on|off",        Record,       "keep the history that undoing needs, or run faster";
    "break" | "b",                         "[PLACE] [if EXPR]",  Break,   "stop whenever the program gets there";
    "watch" | "w",                         "ADDR [BYTES] | EXPR",  Watch, "stop whenever memory or a value changes";
    "delete" | "d",                        "[N]",           Delete,       "remove one breakpoint or watchpoint, or all";
    "breakpoints" | "watchpoints",         "",              Points,       "list the breakpoints and watchpoints";
    "backtrace" | "bt" | "where",          "[N]",           Backtrace,    "show the active procedures";
    "frame" | "f",                         "[N]",           Frame,        "select one of them, and show what it holds";
    "up",                                  "[N]",           Up,           "select the caller's frame";
    "down",                                "[N]",           Down,         "select the frame that this one called";
    "locals",                              "",              Locals,       "show the frame's arguments and variables";
    "globals",                             "",              Globals,      "show the variables outside it";
    "print" | "p",                         "EXPR",          Print,        "show a value";
    "display",                             "[EXPR]",        Display,      "show a value at every pause";
    "undisplay",                           "[N]",           Undisplay,    "stop showing one, or all";
    "set",                                 "VARIABLE = EXPR",  Set,       "change a variable, an element or a register";
    "list" | "l",                          "[PLACE]",       List,         "show the source";
    "level",                               "source|machine",  Level,      "speak the program's language, or its machine's";
    "registers" | "regs",                  "",              Registers,    "show the registers";
    "stack",                               "[N]",           Stack,        "show the top of the operand stack";
    "memory" | "x",                        "ADDR [BYTES]",  Memory,       "show memory as bytes and text";
    "disasm" | "dis" | "di" | "disassemble",  "[PLACE]",    Disassemble,  "show the instructions";
    "help" | "h" | "?",                    "",              Help,         "show this";
    "quit" | "q" | "exit",                 "",              Quit,         "leave the debugger";
}

const NOTES: &str = "
PLACE is a line (12, or FILE:12), a procedure, a label, or an instruction (@345).
EXPR is in the program's own language: a[i].next^, gt(n,3), wa + 1.
ADDR is a sum, without blanks, of numbers, registers and data labels: xr+8, count.
`print` shows the word at one.
An empty line repeats a step. Ctrl-C comes back to this prompt.";

/// A line's command and its operands. As in gdb, `info` may introduce what is to be shown.
pub(super) fn split(mut line: &str) -> (&str, &str) {
    loop {
        let (name, operands) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        line = operands.trim_start();
        if name != "info" {
            return (name, line);
        }
    }
}

impl Command {
    /// Finds a command by one of its names, or by a prefix that only one has.
    pub(super) fn find(word: &str) -> Result<&'static Command, String> {
        let word = word.to_ascii_lowercase();
        if let Some(command) = COMMANDS
            .iter()
            .find(|command| command.names.contains(&&*word))
        {
            return Ok(command);
        }
        let starts = |command: &&Command| command.names.iter().any(|name| name.starts_with(&word));
        match COMMANDS.iter().filter(starts).collect::<Vec<_>>()[..] {
            [command] => Ok(command),
            [] => Err(format!("there is no command `{word}`; try `help`")),
            ref several => {
                let names: Vec<_> = several.iter().map(|command| command.names[0]).collect();
                Err(format!("`{word}` could be {}", names.join(", ")))
            }
        }
    }

    /// Checks the number of operands against the synopsis. An expression may have any number.
    pub(super) fn admit(&self, operands: &str) -> Result<Action, String> {
        let synopsis = self.operands.split_whitespace();
        let is_required = self.operands.starts_with(char::is_alphabetic);
        let most = match self.operands.contains("EXPR") {
            true => usize::MAX,
            false => synopsis.count(),
        };
        if (is_required.into()..=most).contains(&operands.split_whitespace().count()) {
            return Ok(self.action);
        }
        Err(format!("usage: {} {}", self.names[0], self.operands)
            .trim_end()
            .to_owned())
    }
}

pub(super) fn help() -> String {
    let rows = COMMANDS.iter().map(
        |Command {
             names,
             operands,
             summary,
             ..
         }| {
            let short = names.get(1).filter(|alias| alias.len() <= 4).unwrap_or(&"");
            let synopsis = format!("{} {operands}", names[0]);
            format!(
                "{} {short:5} {summary}\n",
                paint(HEADING, format!("{synopsis:25}"))
            )
        },
    );
    rows.collect::<String>() + NOTES
}
