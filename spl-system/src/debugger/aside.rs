//! Task 2: a direct statement or an examined expression that leaves Task 1 where it is.

use twinvm_runtime::{Outcome, StopReason};
use twinvm_spl::live::{Call, Direct, Task};

use super::modifiers::Lasting;
use super::run::{Course, Event, Goal};
use super::suspended::Suspended;
use crate::Dialogue;
use crate::console::{Failure, Reply, refuse};

impl Dialogue {
    /// Gives it the variables of one of Task 1's calls, or of none.
    fn enter_aside(&mut self, direct: &Direct, call: Option<usize>) -> Reply {
        let image = &mut self.workspace.image;
        let mut task = match &mut self.debugging.suspended {
            Some(Suspended { task, .. }) => {
                call.map_or(Ok(()), |index| image.furnish(task, index))?;
                task.on_top(direct, call)
            }
            None => Task::new(direct),
        };
        Ok(image.enter(&mut task)?)
    }

    /// Runs an examined expression, which passes all breakpoints.
    pub(super) fn evaluate_aside(&mut self, direct: &Direct, call: Option<usize>) -> Reply {
        self.enter_aside(direct, call)?;
        self.finish_aside()
    }

    /// Runs a direct statement. It can stop at a breakpoint only by taking Task 1's place.
    pub(super) fn run_aside(&mut self, direct: &Direct, call: Option<usize>) -> Reply {
        self.enter_aside(direct, call)?;
        let mut course = Course::new(Goal::Breakpoint(0), &Lasting::default(), None);
        let deadline = self.deadline()?;
        let event = self.advance(&mut course, false);
        drop(deadline);
        if let Event::Ended(outcome) = event {
            return self.conclude_aside(outcome);
        }

        let task = self.workspace.image.suspend(false);
        let place = task
            .calls
            .last()
            .map(|call| self.whereabouts(call))
            .unwrap_or_default();
        let question = format!(
            "There is a breakpoint at {place}. Stop, and discard the run that is suspended?"
        );
        // A script that starts again after a fault has no more use for the run that made it.
        let has_failed = self
            .suspended()?
            .task
            .calls
            .last()
            .is_some_and(Call::has_failed);
        if !self
            .ask(&question)?
            .unwrap_or(has_failed && !self.commands.is_interactive())
        {
            return self.finish_aside();
        }
        let detours = vec![(direct.clone(), None)];
        self.set_suspended(Some(Suspended { task, detours }));
        self.announce("break", self.debugging.lasting.is_quiet)
    }

    fn finish_aside(&mut self) -> Reply {
        let deadline = self.deadline()?;
        let outcome = self.workspace.image.run();
        drop(deadline);
        self.conclude_aside(outcome)
    }

    fn conclude_aside(&mut self, outcome: Outcome) -> Reply {
        match outcome {
            Outcome::Exit(_) => Ok(()),
            Outcome::Fault(fault) => {
                let task = self.workspace.image.suspend(true);
                self.report_fault(&fault, &task)?;
                Err(Failure::Reported)
            }
            Outcome::Stopped(StopReason::Timeout) => refuse(StopReason::Timeout.to_string()),
            Outcome::HostFailure(why) => refuse(why),
            _ => Err(Failure::Interrupted),
        }
    }
}
