//! The commands that add and remove lines, and the rules that keep blocks whole.

use std::ops::Range;

use twinvm_inspect::terminal::{Commands, Typed};
use twinvm_spl::counted;

use super::{Modes, Undo};
use crate::Dialogue;
use crate::address::Interval;
use crate::command::Edit;
use crate::console::{Failure, Reply, refuse};
use crate::scanner::Scanner;
use crate::text::{Line, Text};

const FIRST_LINE: &str = "the first line of a block cannot be edited";

impl Text {
    fn check_removal(&self, lines: &Range<usize>) -> Reply {
        let own = self.blocks().iter().filter(|it| it.name.is_some());
        let mut touched =
            own.filter(|it| it.lines.start.max(lines.start) < it.lines.end.min(lines.end));
        match (touched.next(), touched.next()) {
            (Some(_), Some(_)) => refuse("lines can be removed from only one block at a time"),
            (Some(block), _) if lines.start <= block.lines.start && lines.end < block.lines.end => {
                refuse("the first line of a block goes only with the whole block")
            }
            _ => Ok(()),
        }
    }

    /// Blocks can start and end only where no block has lines both before and after.
    fn check_arrival(&self, place: &Range<usize>, lines: &[Line]) -> Reply {
        let around = self
            .block_at(place.end)
            .filter(|it| it.lines.start < place.start);
        match around.and_then(|block| block.name.as_ref()) {
            Some(name) if lines.iter().any(|line| line.structure().next().is_some()) => {
                refuse(format!(
                    "PROGRAM, COMMON and END can go only between blocks, and this place is inside {name}"
                ))
            }
            _ => Ok(()),
        }
    }

    /// The lines that a command replaces, which for an addition are none, and the addressed line.
    fn target(&self, edit: Edit, operands: &mut Scanner<'_>) -> Reply<(Interval, usize)> {
        if edit == Edit::Change {
            let interval = self.interval(operands)?.map_or_else(|| self.here(), Ok)?;
            self.check_removal(&interval.lines)?;
            return Ok((interval.clone(), interval.lines.start));
        }
        let usual = self.here().map_or(0..0, |here| here.lines);
        let Range { start, end } = self.addressed(operands)?.unwrap_or(usual);
        let at = if edit == Edit::Append { end } else { start };
        let (lines, is_plural) = (at..at, false);
        Ok((Interval { lines, is_plural }, at.min(end.saturating_sub(1))))
    }
}

impl Dialogue {
    /// Puts lines in the place of others, and makes the last of them current.
    pub(super) fn replace(&mut self, place: Range<usize>, lines: Vec<Line>) -> Reply {
        self.workspace.text.check_arrival(&place, &lines)?;
        if !place.is_empty() || !lines.is_empty() {
            self.exchange(place, lines);
        }
        Ok(())
    }

    fn exchange(&mut self, place: Range<usize>, lines: Vec<Line>) {
        let text = &mut self.workspace.text;
        let at = place.start + lines.len();
        let lines = text.splice(place, lines);
        text.set_current(at.saturating_sub(1));
        let revision = text.revision;
        self.editing.undo = (!lines.is_empty()).then_some(Undo {
            revision,
            at,
            lines,
        });
    }

    /// `APPEND`, `INSERT` or `CHANGE`.
    pub(super) fn enter(&mut self, edit: Edit, mut operands: Scanner<'_>) -> Reply {
        let is_typed = !operands.0.trim_ascii_end().ends_with(b"]");
        let mut target = self.workspace.text.target(edit, &mut operands);
        let mut typed = Vec::new();
        if is_typed {
            target = target.and_then(|target| operands.end().map(|()| target));
            // A script's text must not be taken for commands, even if it has nowhere to go.
            if target.is_ok() || !self.commands.is_interactive() {
                typed = self.typed_lines()?;
            }
        }
        let entered = target.and_then(|(interval, addressed)| {
            let is_empty = match is_typed {
                true => self.put(interval.lines.clone(), typed.clone())?,
                false => self.put_from(operands, interval.lines.clone())?,
            };
            if is_empty {
                self.workspace.text.set_current(addressed);
            }
            Ok(interval)
        });
        match entered {
            Ok(interval) => self.tell_count(&interval, "changed"),
            Err(Failure::Refused(why)) if !typed.is_empty() => {
                self.editing.refused = typed;
                refuse(format!(
                    "{why}\nthe lines are kept: `APPEND ADDRESS []` adds them"
                ))
            }
            Err(failure) => Err(failure),
        }
    }

    /// Ctrl-C keeps the lines that are complete.
    fn typed_lines(&mut self) -> Reply<Vec<Vec<u8>>> {
        if self.commands.is_interactive()
            && !std::mem::replace(&mut self.editing.knows_closing, true)
        {
            self.say("Type the lines, and then Ctrl-B on an empty one.")?;
        }
        let mut lines = Vec::new();
        loop {
            match self.read("", "") {
                Ok(Typed::Line(line)) => {
                    match line.trim_ascii_end().strip_suffix(Commands::CLOSING) {
                        Some(last) if last.trim_ascii().is_empty() => return Ok(lines),
                        Some(last) => return Ok([lines, vec![last.to_vec()]].concat()),
                        None => lines.push(line),
                    }
                }
                Ok(Typed::Interrupted) if lines.is_empty() => return Err(Failure::Interrupted),
                Err(failure) if lines.is_empty() => return Err(failure),
                Ok(Typed::Interrupted | Typed::End) | Err(_) => return Ok(lines),
            }
        }
    }

    /// Says whether there were no lines.
    fn put(&mut self, place: Range<usize>, lines: Vec<Vec<u8>>) -> Reply<bool> {
        let text = &mut self.workspace.text;
        let mut lines = Vec::from_iter(lines.into_iter().map(|line| text.new_line(line)));
        text.pass_on_identities(place.clone(), &mut lines);
        let is_empty = lines.is_empty();
        self.replace(place, lines).map(|()| is_empty)
    }

    /// The same, for `[INTERVAL]`, `=[INTERVAL]` or `[]`.
    fn put_from(&mut self, mut operands: Scanner<'_>, place: Range<usize>) -> Reply<bool> {
        let (moves, text) = (operands.take(b'='), &mut self.workspace.text);
        operands.expect(b'[')?;
        let source = text.interval(&mut operands)?;
        operands.expect(b']')?;
        operands.end()?;
        let Some(Interval { lines: source, .. }) = source else {
            return match self.editing.refused.clone() {
                lines if lines.is_empty() => refuse("expected an interval in the brackets"),
                lines => self.put(place, lines),
            };
        };
        let lines = text.lines()[source.clone()].to_vec();
        if !moves {
            return self.put(place, lines.into_iter().map(|line| line.text).collect());
        } else if source.start < place.end && place.start < source.end {
            return refuse("lines cannot be moved to a place among themselves");
        }
        text.check_removal(&source)?;
        text.check_arrival(&place, &lines)?;
        let shift = if source.end <= place.start {
            source.len()
        } else {
            0
        };
        text.splice(source, Vec::new());
        let place = place.start - shift..place.end - shift;
        self.exchange(place, lines);
        Ok(false)
    }

    pub(super) fn delete(&mut self, interval: Interval) -> Reply {
        self.workspace.text.check_removal(&interval.lines)?;
        self.exchange(interval.lines.clone(), Vec::new());
        self.tell_count(&interval, "deleted")
    }

    fn tell_count(&mut self, interval: &Interval, done: &str) -> Reply {
        match interval.is_plural {
            true => self.say(format!("{} {done}", counted(interval.lines.len(), "line"))),
            false => Ok(()),
        }
    }

    /// `EDIT`.
    pub(super) fn retype_line(&mut self, index: usize, modes: Modes) -> Reply {
        let (text, place) = (&self.workspace.text, index..index + 1);
        let old = text.lines()[index].clone();
        let is_first = text
            .block_at(index)
            .is_some_and(|it| it.name.is_some() && it.lines.start == index);
        if is_first && self.commands.is_interactive() {
            return refuse(FIRST_LINE);
        } else if modes.before {
            self.list(place.clone(), modes)?;
        }
        let Some(new) = self.retype(&old.text)? else {
            return Ok(());
        };
        if is_first {
            return refuse(FIRST_LINE);
        }
        let new = self.workspace.text.line(old.id, new);
        self.replace(place.clone(), vec![new])?;
        if modes.after {
            self.list(place, modes)
        } else {
            Ok(())
        }
    }

    pub(super) fn undo(&mut self) -> Reply {
        let text = &mut self.workspace.text;
        let undo = self
            .editing
            .undo
            .take()
            .filter(|undo| undo.revision == text.revision);
        let Undo { at, mut lines, .. } = undo.ok_or("there is nothing to undo")?;
        for line in &mut lines {
            if text.position(line.id).is_some() {
                line.id = text.new_id();
            }
        }
        let current = text.lines().get(text.current()).map(|line| line.id);
        text.splice(at..at, lines);
        text.set_current(current.and_then(|line| text.position(line)).unwrap_or(0));
        Ok(())
    }
}
