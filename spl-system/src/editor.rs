//! The editor's commands.

mod changes;
mod modes;
mod substitute;

use std::ops::Range;

use twinvm_runtime::Source;

pub use self::modes::Modes;
use crate::Dialogue;
use crate::command::Edit;
use crate::console::{Reply, refuse};
use crate::scanner::Scanner;
use crate::text::Line;

/// What the editor remembers between commands.
#[derive(Default)]
pub struct Editing {
    pub modes: Modes,
    undo: Option<Undo>,
    /// What the last `SUBSTITUTE` put in.
    replacement: Option<Vec<u8>>,
    /// The last lines that were typed and then refused.
    refused: Vec<Vec<u8>>,
    /// Whether the user has been told how to end a text.
    knows_closing: bool,
}

struct Undo {
    /// The text's revision, for which alone it holds.
    revision: u64,
    at: usize,
    lines: Vec<Line>,
}

impl Dialogue {
    pub fn edit(&mut self, edit: Edit, mut operands: Scanner<'_>) -> Reply {
        let mut modes = self.editing.modes;
        // A file's name may have a colon.
        if !matches!(edit, Edit::Read | Edit::Write) {
            modes.set(operands.modes())?;
        }
        let text = &self.workspace.text;
        match edit {
            Edit::Append | Edit::Insert | Edit::Change => self.enter(edit, operands),
            Edit::Delete => self.delete(text.final_interval(operands)?),
            Edit::Retype => self.retype_line(text.final_line(operands)?, modes),
            Edit::Substitute => self.substitute(operands, modes),
            Edit::Undo => operands.end().and_then(|()| self.undo()),
            Edit::List => self.list(text.final_interval(operands)?.lines, modes),
            Edit::Next | Edit::Previous => {
                let (count, here) = (operands.count()?.unwrap_or(1) as usize, text.here()?.lines);
                operands.end()?;
                let lines = match edit {
                    Edit::Next => here.end..text.lines().len().min(here.end + count),
                    _ => here.start.saturating_sub(count)..here.start,
                };
                match lines.is_empty() && count > 0 {
                    true => refuse("there are no more lines that way"),
                    false => self.list(lines, modes),
                }
            }
            Edit::Value => {
                let line = text.final_line(operands)?;
                let numbers = format!("{} = <>#{}", text.address(line), line + 1);
                self.workspace.text.set_current(line);
                self.say(numbers)
            }
            Edit::Read => self.read_file(operands),
            Edit::Write => self.write_file(operands),
            Edit::Mode => modes.set(operands.0).map(|()| self.editing.modes = modes),
        }
    }

    /// Prints lines, each of which becomes current in turn.
    pub fn list(&mut self, lines: Range<usize>, modes: Modes) -> Reply {
        for (line, index) in self
            .layout
            .list(&self.workspace.text, lines.clone())
            .iter()
            .zip(lines)
        {
            self.say(modes.shown(line))?;
            self.workspace.text.set_current(index);
        }
        Ok(())
    }

    fn read_file(&mut self, mut operands: Scanner<'_>) -> Reply {
        let (path, text) = (operands.file()?, &self.workspace.text);
        let at = (text.addressed(&mut operands)?).map_or(text.lines().len(), |lines| lines.start);
        operands.end()?;
        let source = self.system().files.read_source(&path);
        self.take_in(&source.map_err(|error| error.to_string())?, at)
    }

    /// Inserts a file's lines before one.
    pub fn take_in(&mut self, source: &Source, at: usize) -> Reply {
        let (source, text) = (source.without_sequence_numbers(), &mut self.workspace.text);
        let was_empty = text.lines().is_empty();
        let lines = source.text().split_inclusive(|&byte| byte == b'\n');
        let lines =
            Vec::from_iter(lines.map(|line| text.new_line(line[..line.len() - 1].to_vec())));
        self.replace(at..at, lines)?;
        if was_empty {
            self.workspace.note_saved();
        }
        Ok(())
    }

    fn write_file(&mut self, mut operands: Scanner<'_>) -> Reply {
        let (path, text) = (operands.file()?, &self.workspace.text);
        let all = text.here().map(|_| 0..text.lines().len())?;
        let lines = text
            .interval(&mut operands)?
            .map_or(all.clone(), |it| it.lines);
        operands.end()?;
        let contents = text.written(lines.clone());
        let written = self.system().files.replace(&path, &contents, false);
        written.map_err(|error| error.to_string())?;
        self.workspace.text.set_current(lines.end - 1);
        if lines == all {
            self.workspace.note_saved();
        }
        Ok(())
    }
}
