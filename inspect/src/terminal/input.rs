//! Where commands come from.

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{
    Cmd, ConditionalEventHandler, Config, Context, Editor, Event, EventContext, EventHandler,
    KeyEvent, RepeatCount,
};
use twinvm_runtime::{FileId, Limits, Source, StopReason, System, os, printable};

use super::command::COMMANDS;

pub(super) const PROMPT: &str = "(twinvm) ";

/// A supply of command lines.
pub struct Commands {
    supply: Supply,
    /// What comes before any more is read: a script, or the rest of what was pasted.
    waiting: VecDeque<Vec<u8>>,
}

enum Supply {
    Terminal {
        editor: Box<Editor<Names, FileHistory>>,
        history: Option<PathBuf>,
        closer: Closer,
    },
    Script,
    /// Read through the guest's own buffer, so that commands and the guest's input can alternate.
    StandardInput,
}

/// What comes of asking for a line.
#[derive(Debug, PartialEq, Eq)]
pub enum Typed {
    /// A line, without its end.
    Line(Vec<u8>),
    /// Ctrl-C.
    Interrupted,
    /// The end of the input, Ctrl-D, or a request to terminate.
    End,
}

impl Commands {
    /// The line that stands for Ctrl-B, which closes a text.
    pub const CLOSING: &[u8] = b"\x02";

    fn new(supply: Supply) -> Self {
        let waiting = VecDeque::new();
        Self { supply, waiting }
    }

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
        Ok(Self::new(Supply::Terminal {
            editor: Box::new(editor),
            history,
            closer: Closer::default(),
        }))
    }

    /// Suits the keys to typing a program: Tab is itself, and Ctrl-B on an empty line gives
    /// [`CLOSING`](Self::CLOSING).
    #[must_use]
    pub fn for_text(mut self) -> Self {
        if let Supply::Terminal { editor, closer, .. } = &mut self.supply {
            editor.bind_sequence(KeyEvent::from('\t'), Cmd::Insert(1, "\t".to_owned()));
            let closer = EventHandler::Conditional(Box::new(closer.clone()));
            editor.bind_sequence(KeyEvent::ctrl('B'), closer);
        }
        self
    }

    /// Takes the lines of a script.
    pub fn script(script: &Source) -> Self {
        Self {
            supply: Supply::Script,
            waiting: script.lines().map(|line| line.text.to_vec()).collect(),
        }
    }

    /// Reads lines from the guest's standard input.
    pub fn standard_input() -> Self {
        Self::new(Supply::StandardInput)
    }

    /// Whether a person is typing them.
    pub fn is_interactive(&self) -> bool {
        matches!(self.supply, Supply::Terminal { .. })
    }

    /// The start of the next line that is not typed at a terminal, which stays for whoever reads next.
    pub fn peek(&self, system: &mut System) -> io::Result<Vec<u8>> {
        const ENOUGH: usize = 80;
        if self.waiting.is_empty() && matches!(self.supply, Supply::StandardInput) {
            for count in 1..=ENOUGH {
                let ahead = system.files.look_ahead(FileId::STDIN, count)?;
                if ahead.get(count - 1).is_none_or(|&byte| byte == b'\n') || count == ENOUGH {
                    return Ok(ahead[..count - 1].to_vec());
                }
            }
        }
        Ok(self.waiting.front().cloned().unwrap_or_default())
    }

    /// The next line. A person is prompted, and is given `old` to edit.
    pub fn read(&mut self, prompt: &str, old: &str, system: &mut System) -> io::Result<Typed> {
        if let Some(line) = self.waiting.pop_front() {
            return Ok(Typed::Line(line));
        }
        let System { files, stop, .. } = system;
        let (editor, history, closer) = match &mut self.supply {
            Supply::Script => return Ok(Typed::End),
            Supply::StandardInput => {
                let line = files.read_line(FileId::STDIN, Limits::SOURCE_SIZE)?;
                let line = line.map(|line| line.strip_suffix(b"\r").unwrap_or(line).to_vec());
                return Ok(line.map_or(Typed::End, Typed::Line));
            }
            Supply::Terminal {
                editor,
                history,
                closer,
            } => (editor, history, closer),
        };
        match editor.readline_with_initial(prompt, (old, "")) {
            Ok(_) if closer.0.swap(false, Ordering::Relaxed) => {
                Ok(Typed::Line(Self::CLOSING.to_vec()))
            }
            Ok(typed) => {
                if let Some(path) = history {
                    editor.append_history(path).ok();
                }
                self.waiting.extend(typed.lines().map(Vec::from));
                Ok(Typed::Line(self.waiting.pop_front().unwrap_or_default()))
            }
            Err(ReadlineError::Interrupted) if stop.check() != Err(StopReason::Terminate) => {
                Ok(Typed::Interrupted)
            }
            Err(ReadlineError::Interrupted | ReadlineError::Eof) => Ok(Typed::End),
            Err(error) => Err(io::Error::other(error)),
        }
    }

    /// The debugger's next command; `None` after the last.
    pub(super) fn next(&mut self, system: &mut System) -> io::Result<Option<String>> {
        loop {
            match self.read(PROMPT, "", system)? {
                Typed::Line(line) => return Ok(Some(printable(&line))),
                Typed::Interrupted => {}
                Typed::End => return Ok(None),
            }
        }
    }
}

impl Drop for Commands {
    fn drop(&mut self) {
        if self.is_interactive() {
            os::stopping::forget_line_editor();
        }
    }
}

/// Ends an empty line, and remembers that it did.
#[derive(Clone, Default)]
struct Closer(Arc<AtomicBool>);

impl ConditionalEventHandler for Closer {
    fn handle(&self, _: &Event, _: RepeatCount, _: bool, line: &EventContext<'_>) -> Option<Cmd> {
        let closes = line.line().is_empty();
        self.0.store(closes, Ordering::Relaxed);
        closes.then_some(Cmd::AcceptLine)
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
