//! Running Task 1 until there is a reason to come back to the user.

use std::collections::HashSet;

use twinvm_inspect::{Debugger, Direction, Level, Motion, Pause, SourceMap, Subject};
use twinvm_runtime::{CodePos, Deadline, Fault, Outcome, StopReason};
use twinvm_spl::live::Task;

use super::modifiers::Lasting;
use super::suspended::Suspended;
use crate::Dialogue;
use crate::console::{Reply, refuse};

/// The function that is called between statements, if the program has it.
const WATCHER: &str = "BREAK'";

/// How much further a run is to go.
#[derive(Clone, Copy)]
pub enum Goal {
    /// To a breakpoint, after passing so many.
    Breakpoint(u32),
    Steps(u32),
}

pub struct Course {
    goal: Goal,
    is_quiet: bool,
    reports_each: bool,
    /// The line whose breakpoint alone counts, if it has one.
    only: Option<usize>,
    /// Whether a breakpoint on the first statement counts.
    pub heeds_first: bool,
}

/// What to do at a statement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Report,
    Break,
}

/// Why the machine has come back.
pub enum Event {
    Statement { verdict: Verdict, is_step: bool },
    Ended(Outcome),
}

impl Course {
    pub fn new(goal: Goal, modifiers: &Lasting, here: Option<usize>) -> Self {
        Course {
            goal,
            is_quiet: modifiers.is_quiet,
            reports_each: modifiers.reports_each,
            only: here.filter(|_| modifiers.counts_here),
            heeds_first: false,
        }
    }

    /// `breakpoint` says, if there is one, whether it counts.
    fn reach(&mut self, is_step: bool, breakpoint: Option<bool>) -> Verdict {
        match (&mut self.goal, is_step, breakpoint) {
            (Goal::Steps(1), true, _) | (Goal::Breakpoint(0), _, Some(true)) => {
                return Verdict::Break;
            }
            (Goal::Steps(left), true, _) | (Goal::Breakpoint(left), _, Some(true)) => *left -= 1,
            (.., Some(_)) => {}
            (.., None) => return Verdict::Pass,
        }
        if self.reports_each {
            Verdict::Report
        } else {
            Verdict::Pass
        }
    }
}

impl Dialogue {
    pub(super) fn deadline(&mut self) -> Reply<Option<Deadline>> {
        let deadline = self
            .timeout
            .map(|limit| self.system().stop.after(limit))
            .transpose();
        Ok(deadline.map_err(|error| format!("cannot start the timer: {error}"))?)
    }

    /// Runs Task 1, which afterwards is suspended or is over.
    pub(super) fn run(&mut self, mut run: Suspended, mut course: Course) -> Reply {
        let (mut deadline, is_watched) =
            (self.deadline()?, self.workspace.image.has_function(WATCHER));
        loop {
            self.workspace.image.enter(&mut run.task)?;
            let (mut verdict, is_step) = match self.advance(&mut course, is_watched) {
                Event::Statement { verdict, is_step } => (verdict, is_step),
                Event::Ended(outcome) => {
                    drop(deadline.take());
                    return self.conclude(run, outcome, &course);
                }
            };
            run.task = self.workspace.image.suspend(false);
            self.set_suspended(Some(run));
            let watched = if is_watched && is_step {
                self.is_true(&format!("{WATCHER}(// VALUE 1)"))
            } else {
                Ok(false)
            };
            if !matches!(watched, Ok(false)) {
                verdict = Verdict::Break;
            }
            if verdict == Verdict::Break {
                drop(deadline.take());
                self.system().stop.clear();
            }
            if verdict != Verdict::Pass {
                self.announce("break", course.is_quiet)?;
            }
            if verdict == Verdict::Break {
                return watched.map(drop);
            }
            (run, course.heeds_first) = (self.suspended()?.clone(), false);
        }
    }

    pub(super) fn advance(&mut self, course: &mut Course, is_watched: bool) -> Event {
        let breakpoints = HashSet::<CodePos>::from_iter(self.breakpoints());
        let only = course
            .only
            .and_then(|line| Some(self.statement_at(line)?.position));
        let only = only.filter(|at| breakpoints.contains(at));
        let image = &mut self.workspace.image;
        let counts_steps = is_watched || matches!(course.goal, Goal::Steps(_));
        let steps = image.statements().filter(|it| counts_steps && it.is_step);
        let steps = HashSet::<CodePos>::from_iter(steps.map(|it| it.position));
        if steps.is_empty() && breakpoints.is_empty() {
            return Event::Ended(image.run());
        }

        let subject = Subject {
            map: SourceMap::unknown(),
            view: None,
            level: Level::Machine,
        };
        let mut debugger = Debugger::new(image.machine_mut(), &subject);
        debugger.set_recording(false);
        debugger.break_at_instructions(steps.union(&breakpoints).copied().collect());
        let mut motion = if course.heeds_first {
            Motion::Continue
        } else {
            Motion::Instruction
        };
        loop {
            match debugger.go(
                Direction::Forward,
                std::mem::replace(&mut motion, Motion::Continue),
            ) {
                Pause::Interrupted(reason) => return Event::Ended(Outcome::Stopped(reason)),
                Pause::Ended(outcome) => return Event::Ended(outcome),
                _ => {}
            }
            let at = debugger.machine().position();
            let (is_step, counts) = (steps.contains(&at), only.is_none_or(|only| only == at));
            let verdict = course.reach(is_step, breakpoints.contains(&at).then_some(counts));
            if verdict != Verdict::Pass || is_watched && is_step {
                return Event::Statement { verdict, is_step };
            }
        }
    }

    /// Deals with a run that has been interrupted, has made a fault or has finished.
    fn conclude(&mut self, mut run: Suspended, mut outcome: Outcome, course: &Course) -> Reply {
        self.system().stop.clear();
        let image = &mut self.workspace.image;
        if let Outcome::Stopped(reason) = outcome {
            let Some(ending) = image.settle() else {
                run.task = image.suspend(false);
                self.set_suspended(Some(run));
                let word = if reason == StopReason::Timeout {
                    "out of time"
                } else {
                    "interrupted"
                };
                return self.announce(word, course.is_quiet);
            };
            outcome = ending;
        }
        run.task = image.suspend(true);
        let ended = run.task.clone();
        let mut survives = matches!(outcome, Outcome::Fault(_));
        if let Some(call) = run.task.calls.last_mut()
            && let Some((_, displaced)) = run.detours.iter().find(|(it, _)| it.line == call.line())
        {
            displaced.iter().for_each(|earlier| call.return_to(earlier));
            survives = displaced.is_some();
        }
        self.set_suspended(Some(run).filter(|run| survives && !run.task.calls.is_empty()));
        match outcome {
            Outcome::Fault(fault) => {
                self.report_fault(&fault, &ended)?;
                ended
                    .calls
                    .last()
                    .map_or(Ok(()), |call| self.visit(call, false))
            }
            Outcome::HostFailure(why) => refuse(why),
            _ => Ok(()),
        }
    }

    /// Says where Task 1 has paused, and prints the report.
    pub(super) fn announce(&mut self, word: &str, is_quiet: bool) -> Reply {
        let Some(call) = self.suspended()?.task.calls.last().cloned() else {
            return Ok(());
        };
        self.say(format!("{word} at {}", self.whereabouts(&call)))?;
        self.visit(&call, !is_quiet)?;
        self.print_report()
    }

    pub(super) fn report_fault(&mut self, fault: &Fault, task: &Task) -> Reply {
        let (trap, detail) = (
            fault.trap,
            fault.detail.as_deref().unwrap_or(fault.trap.meaning()),
        );
        let Some((call, callers)) = task.calls.split_last() else {
            return self.say(format!("fault: {trap}: {detail}"));
        };
        self.say(format!(
            "fault: {trap} at {}: {detail}",
            self.whereabouts(call)
        ))?;
        let current = self.workspace.text.current();
        self.visit(call, !self.debugging.lasting.is_quiet)?;
        self.workspace.text.set_current(current);
        self.list_calls(callers.get(1..).unwrap_or_default(), 1)
    }
}
