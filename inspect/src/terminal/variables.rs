//! The commands for frames, variables and expressions.

use std::rc::Rc;

use twinvm_runtime::debuggee::{Object, Scope, Variable};

use super::storage::value_row;
use super::{Dialogue, ROWS, Reply, lines};
use crate::source_map::describe;
use crate::style::{VALUE, paint};
use crate::values::{self, arguments};
use crate::{Detail, Level, Refusal};

impl Dialogue<'_> {
    pub(super) fn backtrace(&self, limit: usize) -> String {
        let debugger = &self.debugger;
        let rows = debugger.frames(limit).into_iter().enumerate();
        let rows = rows.map(|(index, frame)| {
            let given = debugger.variables(index, Scope::Arguments);
            let given = arguments(self.machine(), &given, debugger.notation());
            format!("#{index:<3} {}{given}", describe(&frame.location))
        });
        let hidden = debugger.frame_count().saturating_sub(limit);
        lines(rows.chain((hidden > 0).then(|| format!("... {hidden} more"))))
    }

    /// Makes a frame the one in which names are looked up, and says where it is.
    fn select(&mut self, index: usize) -> Reply {
        let frames = self.debugger.frames(index.saturating_add(1));
        let outermost = || format!("the outermost frame is #{}", frames.len() - 1);
        let position = self.position(frames.get(index).ok_or_else(outermost)?, index);
        self.frame = index;
        Ok(format!("#{index} {position}"))
    }

    pub(super) fn up(&mut self, count: usize) -> Reply {
        let outermost = self.debugger.frame_count() - 1;
        if self.frame == outermost {
            return Err("this is the outermost frame".into());
        }
        self.select(self.frame.saturating_add(count).min(outermost))
    }

    pub(super) fn down(&mut self, count: usize) -> Reply {
        if self.frame == 0 {
            return Err("this is the innermost frame".into());
        }
        self.select(self.frame.saturating_sub(count))
    }

    pub(super) fn show_frame(&mut self, index: usize) -> Reply {
        let heading = self.select(index)?;
        let contents = match self.debugger.level() {
            Level::Source => self.rows_of(&[Scope::Arguments, Scope::Locals]),
            Level::Machine => self.frame_storage(index)?,
        };
        Ok(lines([heading].into_iter().chain(contents)))
    }

    fn rows_of(&self, scopes: &[Scope]) -> Vec<String> {
        let variables =
            (scopes.iter()).flat_map(|&scope| self.debugger.variables(self.frame, scope));
        let row = |Variable { name, object, .. }| {
            let value = self.debugger.show(&*object, Detail::Brief);
            format!("{name} = {}", paint(VALUE, value))
        };
        variables.map(row).collect()
    }

    /// The main program's own variables are the globals, and MINIMAL's are its registers.
    pub(super) fn locals(&self) -> String {
        let rows = self.rows_of(&[Scope::Arguments, Scope::Locals]);
        let is_outermost = self.frame + 1 == self.debugger.frame_count();
        match self.debugger.level() {
            _ if !rows.is_empty() => lines(rows),
            Level::Source if is_outermost => self.globals(),
            Level::Source => "no local variables".to_owned(),
            Level::Machine => {
                let globals = self.rows_of(&[Scope::Globals]);
                let are_few = is_outermost && globals.len() <= ROWS;
                lines(
                    [self.registers()]
                        .into_iter()
                        .chain(globals.into_iter().filter(|_| are_few)),
                )
            }
        }
    }

    pub(super) fn globals(&self) -> String {
        match self.rows_of(&[Scope::Enclosing, Scope::Globals]) {
            rows if rows.is_empty() => "no global variables".to_owned(),
            rows => lines(rows),
        }
    }

    pub(super) fn value(&self, text: &str) -> Result<Rc<dyn Object>, Refusal> {
        (self.debugger).evaluate(&self.debugger.read(text, self.frame)?, self.frame)
    }

    pub(super) fn print(&self, text: &str) -> Reply {
        if let Some(value) = self.register(text) {
            return Ok(value_row(&text.to_ascii_lowercase(), value));
        }
        if self.is_address(text) {
            return self.word_at(self.address(text)?);
        }
        let expression = self.debugger.read(text, self.frame)?;
        let object = self.debugger.evaluate(&expression, self.frame)?;
        object.read(self.machine())?;
        let value = values::show(self.machine(), &*object, expression.notation, Detail::Full);
        Ok(format!("{text} = {}", paint(VALUE, value)))
    }

    pub(super) fn set(&mut self, assignment: &str) -> Reply {
        // As in gdb, `var` may come first.
        let assignment = match assignment.split_once(' ') {
            Some(("var" | "variable", rest)) if rest.starts_with(char::is_alphabetic) => rest,
            _ => assignment,
        };
        let target = self.debugger.set(assignment, self.frame)?;
        // The assignment may have changed what the target means, as in `set p^.next := nil`.
        Ok(self
            .print(target.text())
            .unwrap_or_else(|_| "done".to_owned()))
    }

    /// Adds to what is printed at each pause, or prints it all now.
    pub(super) fn display(&mut self, text: &str) -> Reply {
        if text.is_empty() {
            let rows = Vec::from_iter(self.displayed());
            return Ok(if rows.is_empty() {
                "nothing to display".to_owned()
            } else {
                lines(rows)
            });
        }
        if !self.is_address(text) {
            self.debugger.read(text, self.frame)?;
        }
        self.last_display += 1;
        self.displays.push((self.last_display, text.to_owned()));
        Ok(self.display_row(self.last_display, text, self.print(text)))
    }

    /// What is out of scope is left out.
    pub(super) fn displayed(&self) -> impl Iterator<Item = String> {
        self.displays
            .iter()
            .filter_map(|(number, text)| match self.print(text) {
                Err(Refusal::Unknown(..)) => None,
                reply => Some(self.display_row(*number, text, reply)),
            })
    }

    fn display_row(&self, number: usize, text: &str, reply: Reply) -> String {
        match reply {
            Ok(row) if self.is_address(text) && self.register(text).is_none() => {
                format!("{number}: {text} at {row}")
            }
            Ok(row) => format!("{number}: {}", row.trim_start()),
            Err(why) => format!("{number}: {text} = <{why}>"),
        }
    }

    pub(super) fn undisplay(&mut self, number: Option<usize>) -> Reply {
        let is_meant = |(own, _): &mut (usize, _)| number.is_none_or(|number| number == *own);
        let removed = self.displays.extract_if(.., is_meant);
        let report =
            lines(removed.map(|(number, text)| format!("deleted display {number} of {text}")));
        match report.is_empty() {
            true => Err("there is no such display".into()),
            false => Ok(report),
        }
    }
}
