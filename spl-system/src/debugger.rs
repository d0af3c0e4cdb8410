//! The debugger's commands.

mod aside;
mod breaks;
mod examine;
mod modifiers;
mod resume;
mod run;
mod suspended;

use twinvm_spl::live::Direct;

use self::breaks::Breaks;
use self::examine::Cursor;
use self::modifiers::{Lasting, Modifiers};
use self::run::Goal;
use self::suspended::Suspended;
use crate::Dialogue;
use crate::command::Action;
use crate::console::{Reply, refuse};
use crate::scanner::Scanner;
use crate::text::Text;

/// What the debugger remembers between commands.
#[derive(Default)]
pub struct Debugging {
    pub breaks: Breaks,
    pub lasting: Lasting,
    /// Task 1.
    pub suspended: Option<Suspended>,
    /// How many calls back from its innermost one names are looked up.
    level: usize,
    /// What was last examined.
    cursor: Option<Cursor>,
}

impl Debugging {
    /// The direct statements that the suspended run is in.
    pub fn directs(&self) -> Vec<Direct> {
        self.suspended.iter().flat_map(Suspended::directs).collect()
    }

    /// Moves each suspended call whose line has been removed to the line that is now there.
    pub fn follow(&mut self, text: &Text) {
        self.suspended.iter_mut().for_each(|it| it.follow(text));
    }
}

impl Dialogue {
    pub fn debug(&mut self, action: Action, letters: &[u8], mut operands: Scanner<'_>) -> Reply {
        let mut letters = letters.to_vec();
        if action == Action::Mode {
            letters.extend(operands.take_while(|it| it.is_ascii_alphanumeric() || *it == b' '));
        }
        let modifiers = Modifiers::read(action, &letters, &self.debugging.lasting)?;
        self.debugging.follow(&self.workspace.text);
        match action {
            Action::Break => self.set_breakpoints(operands, &modifiers),
            Action::Kill => self.kill_breakpoints(operands, &modifiers),
            Action::Display => operands.end().and_then(|()| self.display_breakpoints()),
            Action::Continue => self.resume(Goal::Breakpoint(last_count(operands, 0)?), &modifiers),
            Action::Step => match last_count(operands, 1)? {
                0 => Ok(()),
                count => self.resume(Goal::Steps(count), &modifiers),
            },
            Action::Goto | Action::Trace => {
                let text = &self.workspace.text;
                let line = match text.addressed(&mut operands)? {
                    Some(lines) => lines.start,
                    None => text.here()?.lines.start,
                };
                operands.take(b',');
                let goal = Goal::Breakpoint(last_count(operands, 0)?);
                match action {
                    Action::Goto => self.go_to(line, goal, &modifiers),
                    _ => self.trace(line, goal, &modifiers),
                }
            }
            Action::Examine => self.examine(operands.0, modifiers.format()?),
            Action::Next | Action::Previous => self.browse(
                action == Action::Next,
                last_count(operands, 1)?,
                modifiers.format()?,
            ),
            Action::Level => self.change_level(operands),
            Action::Report => self.edit_report(operands.0),
            Action::Mode => {
                operands.end()?;
                modifiers.format()?;
                self.debugging.lasting = modifiers.lasting.clone();
                if modifiers.has(b'Z') {
                    self.zap()
                } else {
                    Ok(())
                }
            }
            Action::Find => refuse("FIND was never specified; the editor's /tokens/ finds a line"),
        }
    }

    /// Discards the suspended run, and closes the program's files. Its data stays.
    fn zap(&mut self) -> Reply {
        self.set_suspended(None);
        let data = self.workspace.image.data();
        self.workspace.reset(None, data)
    }
}

fn last_count(mut operands: Scanner<'_>, usual: u32) -> Reply<u32> {
    let count = operands.count()?.unwrap_or(usual);
    operands.end().map(|()| count)
}
