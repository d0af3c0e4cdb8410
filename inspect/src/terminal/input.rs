//! Where commands come from.

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Config, Context, Editor};
use twinvm_runtime::{FileId, Source, StopReason, System, printable};

use super::command::COMMANDS;

pub(super) const PROMPT: &str = "(twinvm) ";

/// The longest command that is read from a pipe.
const LONGEST: usize = 4096;

/// A supply of command lines.
pub struct Commands(Supply);

enum Supply {
    Terminal {
        editor: Box<Editor<Names, FileHistory>>,
        history: Option<PathBuf>,
    },
    Script(VecDeque<String>),
    /// Read through the guest's own buffer, so that commands and the guest's input can alternate.
    StandardInput,
}

impl Commands {
    /// Reads from the terminal with line editing, keeping the history in a file if one is given.
    pub fn terminal(history: Option<PathBuf>) -> io::Result<Self> {
        let config = Config::builder()
            .auto_add_history(true)
            .completion_type(rustyline::CompletionType::List)
            .build();
        let mut editor = Editor::with_config(config).map_err(io::Error::other)?;
        editor.set_helper(Some(Names));
        // The history is a convenience: a missing or unwritable file must not get in the way.
        history
            .iter()
            .for_each(|path| drop(editor.load_history(path)));
        Ok(Self(Supply::Terminal {
            editor: Box::new(editor),
            history,
        }))
    }

    /// Takes the lines of a script.
    pub fn script(script: &Source) -> Self {
        Self(Supply::Script(
            script.lines().map(|line| printable(line.text)).collect(),
        ))
    }

    /// Reads lines from the guest's standard input.
    pub fn standard_input() -> Self {
        Self(Supply::StandardInput)
    }

    /// Whether a person is typing them.
    pub(super) fn is_interactive(&self) -> bool {
        matches!(self.0, Supply::Terminal { .. })
    }

    /// The next line; `None` after the last, or if the process is told to end at the prompt.
    pub(super) fn next(&mut self, system: &mut System) -> io::Result<Option<String>> {
        let System { files, stop, .. } = system;
        match &mut self.0 {
            Supply::Script(lines) => Ok(lines.pop_front()),
            Supply::StandardInput => Ok(files.read_line(FileId::STDIN, LONGEST)?.map(printable)),
            Supply::Terminal { editor, history } => loop {
                match editor.readline(PROMPT) {
                    Ok(line) => {
                        if let Some(path) = history {
                            editor.append_history(path).ok();
                        }
                        return Ok(Some(line));
                    }
                    Err(ReadlineError::Interrupted)
                        if stop.check() != Err(StopReason::Terminate) => {}
                    Err(ReadlineError::Interrupted | ReadlineError::Eof) => return Ok(None),
                    Err(error) => return Err(io::Error::other(error)),
                }
            },
        }
    }
}

/// Completes the names of commands.
struct Names;

impl Completer for Names {
    type Candidate = &'static str;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<&'static str>)> {
        let names = COMMANDS.iter().map(|command| command.names[0]);
        Ok((
            0,
            names
                .filter(|name| name.starts_with(&line[..cursor]))
                .collect(),
        ))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::Helper for Names {}
