//! Running the machine, in either direction, until there is a reason to pause.

use twinvm_runtime::{CodePos, Outcome, StopReason};

use super::Debugger;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

/// How far one step goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Motion {
    Instruction,
    InstructionOver,
    Line,
    LineOver,
    Out,
    Continue,
}

/// Why the machine paused before its motion was complete.
pub(super) enum Pause {
    /// What the breakpoints and watchpoints have to say.
    Points(String),
    Interrupted(StopReason),
    Ended(Outcome),
    StartOfHistory,
}

impl Debugger<'_> {
    pub(super) fn travel(&mut self, direction: Direction, motion: Motion) -> Result<(), Pause> {
        // A breakpoint on the very first instruction could otherwise never be reached.
        if !std::mem::replace(&mut self.has_started, true) && motion == Motion::Continue {
            self.check_points(direction, self.machine().position())?;
        }
        let (start, start_depth) = self.whereabouts();
        let start_line = self.map.line(start);
        loop {
            self.advance(direction)?;
            let (at, depth) = self.whereabouts();
            let line = self.map.line(at);
            // Forwards, any instruction of another line will do, since loops jump into lines.
            let at_line = self.map.starts_line(at)
                || direction == Direction::Forward && line != start_line && line.number != 0;
            let has_arrived = match motion {
                Motion::Instruction => true,
                Motion::InstructionOver => depth <= start_depth,
                Motion::Line => at_line,
                Motion::LineOver => at_line && depth <= start_depth,
                Motion::Out => depth < start_depth,
                Motion::Continue => false,
            };
            if has_arrived {
                return Ok(());
            }
        }
    }

    fn whereabouts(&self) -> (CodePos, usize) {
        (self.machine().position(), self.machine().depth())
    }

    /// Moves by one instruction.
    fn advance(&mut self, direction: Direction) -> Result<(), Pause> {
        // Ctrl-C belongs to the debugger, however often the guest asks for it.
        self.stop.give_interrupts_to_guest(false);
        if self.stop.take_interrupt() {
            return Err(Pause::Interrupted(StopReason::Interrupt));
        }
        self.stop.check().map_err(Pause::Interrupted)?;
        let from = self.machine().position();
        match direction {
            Direction::Forward => self.timeline.forward().map_err(|outcome| match outcome {
                Outcome::Stopped(reason) => Pause::Interrupted(reason),
                outcome => Pause::Ended(outcome),
            })?,
            Direction::Backward if self.timeline.backward() => {}
            Direction::Backward => return Err(Pause::StartOfHistory),
        }
        let culprit = if direction == Direction::Forward {
            from
        } else {
            self.machine().position()
        };
        self.check_points(direction, culprit)
    }

    /// `culprit` is the instruction that is to blame for any change.
    fn check_points(&mut self, direction: Direction, culprit: CodePos) -> Result<(), Pause> {
        let cause = || self.map.describe(culprit);
        match self.points.check(self.timeline.machine, direction, cause) {
            Some(news) => Err(Pause::Points(news)),
            None => Ok(()),
        }
    }
}
