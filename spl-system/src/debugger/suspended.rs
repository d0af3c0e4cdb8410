//! Task 1 while it is not running, and the calls in it that can be looked at.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_spl::live::{Call, Direct, Task};

use crate::Dialogue;
use crate::console::{Reply, refuse};
use crate::scanner::Scanner;
use crate::text::Text;

const NO_RUN: &str =
    "no run is suspended; a line that starts with a blank, such as ` MAIN();`, starts one";

/// The most calls that are listed from each end of a task.
const ENDS: usize = 10;

#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Suspended {
    pub(super) task: Task,
    /// The direct statement that started it, then any that a call has been sent to, each with that
    /// call as it was before.
    pub(super) detours: Vec<(Direct, Option<Call>)>,
}

impl Suspended {
    pub(super) fn directs(&self) -> impl Iterator<Item = Direct> {
        self.detours.iter().map(|(direct, _)| direct.clone())
    }

    pub(super) fn follow(&mut self, text: &Text) {
        let displaced = self
            .detours
            .iter_mut()
            .filter_map(|(_, call)| call.as_mut());
        for call in self.task.calls.iter_mut().chain(displaced) {
            call.follow(text.successor(call.line()));
        }
    }

    /// Whether what has been read from a file could have been written.
    pub fn is_sound(&self, text: &Text) -> bool {
        let is_apart = |it: Direct| {
            it.line.0 < text.unused
                && text.position(it.line).is_none()
                && !it.request.text.contains(&b'\n')
        };
        self.task.is_sound() && self.directs().all(is_apart)
    }
}

impl Dialogue {
    pub(super) fn suspended(&self) -> Reply<&Suspended> {
        Ok(self.debugging.suspended.as_ref().ok_or(NO_RUN)?)
    }

    pub(super) fn set_suspended(&mut self, mut suspended: Option<Suspended>) {
        if let Some(Suspended { task, detours }) = &mut suspended {
            detours.retain(|(direct, _)| task.calls.iter().any(|call| call.line() == direct.line));
        }
        self.debugging
            .cursor
            .iter_mut()
            .for_each(|it| it.revision = None);
        (self.debugging.suspended, self.debugging.level) = (suspended, 0);
    }

    /// The position of the call in which names are looked up.
    pub(super) fn chosen_call(&self) -> Option<usize> {
        let calls = &self.debugging.suspended.as_ref()?.task.calls;
        calls.len().checked_sub(self.debugging.level + 1)
    }

    pub(super) fn line_of(&self, call: &Call) -> Option<usize> {
        self.workspace.text.position(call.line())
    }

    /// `<BLOCK>#4 in FUNCTION`.
    pub(super) fn whereabouts(&self, call: &Call) -> String {
        match self.line_of(call) {
            Some(line) => format!(
                "{} in {}",
                self.workspace.text.address(line),
                call.function()
            ),
            None if self.workspace.text.has_removed(call.line()) => {
                format!("a deleted line of {}", call.function())
            }
            None => "a direct statement".to_owned(),
        }
    }

    /// Makes a call's line current, and perhaps prints it.
    pub(super) fn visit(&mut self, call: &Call, lists: bool) -> Reply {
        match self.line_of(call) {
            Some(line) if lists => self.list(line..line + 1, self.editing.modes),
            line => {
                line.into_iter()
                    .for_each(|line| self.workspace.text.set_current(line));
                Ok(())
            }
        }
    }

    /// Lists calls from the innermost, given its level.
    pub(super) fn list_calls(&mut self, calls: &[Call], first_level: usize) -> Reply {
        let hidden = ENDS..calls.len().saturating_sub(ENDS);
        for (index, call) in calls.iter().rev().enumerate() {
            if !hidden.contains(&index) {
                self.say(format!(
                    "level {}: {}",
                    first_level + index,
                    self.whereabouts(call)
                ))?;
            } else if index == hidden.start {
                self.say(format!("... {} more", hidden.len()))?;
            }
        }
        Ok(())
    }

    pub(super) fn change_level(&mut self, mut operands: Scanner<'_>) -> Reply {
        let calls = self.suspended()?.task.calls.clone();
        if operands.is_at_end() {
            return self.list_calls(&calls, 0);
        }
        let count = operands.integer()?;
        operands.take(b',');
        let function = operands.name();
        operands.end()?;
        let (here, distance) = (
            self.chosen_call().unwrap_or(0),
            count.unsigned_abs() as usize,
        );
        let counts = |&index: &usize| {
            function
                .as_ref()
                .is_none_or(|it| it == calls[index].function())
        };
        let found = match count {
            0 => (0..=here).rfind(counts),
            1.. => (0..here).rev().filter(counts).nth(distance - 1),
            _ => (here + 1..calls.len()).filter(counts).nth(distance - 1),
        };
        let Some(index) = found else {
            return refuse("there are not so many calls that way; LEVEL alone lists them");
        };
        self.debugging.level = calls.len() - 1 - index;
        self.list_calls(&calls[index..=index], self.debugging.level)?;
        self.visit(&calls[index], !self.debugging.lasting.is_quiet)
    }
}
