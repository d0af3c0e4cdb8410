//! Running the machine, in either direction, until there is a reason to pause.

mod backward;

use twinvm_runtime::debuggee::Event;
use twinvm_runtime::{Outcome, StopReason};

use super::timeline::Marks;
use super::{Debugger, Hit};
use crate::Level;
use crate::source_map::SourceLine;

/// The most instructions that one call of [`Debugger::travel`] runs.
const SLICE: u64 = 1 << 20;

/// The first stretch that is searched on the way back. Each next one is longer, up to a slice.
const FIRST_STRETCH: u64 = 64;

/// How far an interpreter is run on to reach an event, once it has been stopped between two.
const SETTLING: u64 = 1 << 24;

/// Which way to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// On.
    Forward,
    /// Back through the history.
    Backward,
}

/// How far to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    /// One instruction.
    Instruction,
    /// One instruction, or a whole call.
    InstructionOver,
    /// One line or statement.
    Line,
    /// The same, with the calls that it makes.
    LineOver,
    /// Out of the innermost call.
    Out,
    /// Until there is some other reason to pause.
    Continue,
}

impl Motion {
    /// Whether it counts the machine's instructions.
    pub fn is_by_instruction(self) -> bool {
        matches!(self, Motion::Instruction | Motion::InstructionOver)
    }
}

/// Why the machine has paused.
#[derive(Clone, Debug)]
pub enum Pause {
    /// The motion is complete.
    Arrived,
    /// Breakpoints or watchpoints have something to say.
    Points(Vec<Hit>),
    /// An interpreted program has made an error, with this message, and is about to end.
    Error(String),
    /// It was asked to stop.
    Interrupted(StopReason),
    /// The next instruction ends the run.
    Ended(Outcome),
    /// Nothing earlier is recorded.
    StartOfHistory,
}

/// A motion in progress.
pub struct Journey {
    direction: Direction,
    motion: Motion,
    /// The depth of calls and the line that the motion is measured from.
    depth: usize,
    line: SourceLine,
    /// Whether a breakpoint at the very start is still to be noticed, which no motion would reach.
    is_first: bool,
    /// Going back: the moment before which to pause, and the stretch to search next.
    origin: u64,
    stretch: u64,
}

impl Debugger<'_> {
    /// Lets an interpreter compile the user's program, and pauses before its first statement.
    /// Any other program stays before its first instruction.
    pub fn start(&mut self) -> Pause {
        if self.statements().is_none() {
            return Pause::Arrived;
        }
        let pause = self.go(Direction::Forward, Motion::Line);
        self.has_moved = false;
        pause
    }

    /// Makes a whole journey.
    pub fn go(&mut self, direction: Direction, motion: Motion) -> Pause {
        let mut journey = self.set_out(direction, motion);
        loop {
            if let Some(pause) = self.travel(&mut journey) {
                return pause;
            }
        }
    }

    /// Begins a journey, which [`travel`](Self::travel) then makes.
    pub fn set_out(&mut self, direction: Direction, motion: Motion) -> Journey {
        let is_first = !std::mem::replace(&mut self.has_moved, true);
        if self.statements().is_some() {
            // Whoever looks at the interpreter itself wants to see it compile the program too.
            let wants_machine = motion.is_by_instruction() || self.level == Level::Machine;
            let runs_to_machine = motion == Motion::Continue && self.points.any_at(Level::Machine);
            if is_first && (wants_machine || runs_to_machine) {
                self.leap(0);
            }
            if motion.is_by_instruction() {
                self.level = Level::Machine;
            }
        }
        // To pass over the calls of a compiler's start-up code would be to run the whole program.
        let is_starting = self.level() == Level::Source
            && self.statements().is_none()
            && self.depth() == 0
            && !self.map.is_in_source(self.machine().position());
        Journey {
            direction,
            motion: match (direction, motion) {
                (Direction::Forward, Motion::LineOver) if is_starting => Motion::Line,
                _ => motion,
            },
            depth: self.depth(),
            line: self.map.line(self.machine().position()),
            is_first: is_first && (direction, motion) == (Direction::Forward, Motion::Continue),
            origin: self.timeline.now(),
            stretch: FIRST_STRETCH,
        }
    }

    /// Goes on for a fraction of a second at most, unless the guest waits. Between two calls
    /// points may be set and deleted, and a request to stop ends the journey at the next.
    pub fn travel(&mut self, journey: &mut Journey) -> Option<Pause> {
        let pause = match journey.direction {
            Direction::Forward => self.run_on(journey),
            Direction::Backward => self.search_back(journey),
        };
        let mut pause = pause.err()?;
        self.stop.clear();
        match &mut pause {
            Pause::Arrived => {}
            Pause::Points(hits) => {
                hits.sort_by_key(|hit| hit.point.0);
                let level = self.points.count(hits);
                self.level = self.statements().map_or(self.level, |_| level);
            }
            Pause::Error(_) | Pause::Ended(_) => self.level = self.chosen,
            Pause::Interrupted(_) | Pause::StartOfHistory => self.settle(),
        }
        self.learn_lines();
        Some(pause)
    }

    fn depth(&self) -> usize {
        let users = self.statements_in_use();
        users.map_or_else(|| self.machine().depth(), |them| them.depth(self.machine()))
    }

    fn leap(&mut self, moment: u64) {
        self.timeline.seek(moment);
        self.reset_watches();
    }

    /// Where the journey has to look, and the most instructions that may run between two looks.
    fn lookouts(&self, motion: Motion) -> (Marks, u64) {
        let mut marks = self.timeline.marks();
        marks.add(self.points.positions());
        marks.add(
            self.event_marks
                .iter()
                .copied()
                .filter(|_| self.statements().is_some()),
        );
        let steps_by_code = motion != Motion::Continue && self.statements_in_use().is_none();
        let watches_code = self.points.watches().any(|watch| !watch.is_by_statement);
        (
            marks,
            if steps_by_code || watches_code {
                1
            } else {
                SLICE
            },
        )
    }

    /// Runs up to the next lookout, and returns the event there.
    fn advance(&mut self, marks: &Marks, most: u64) -> Result<Option<Event>, Pause> {
        // Ctrl-C belongs to the debugger, however often the guest asks for it.
        self.stop.give_interrupts_to_guest(false);
        if self.stop.take_interrupt() {
            return Err(Pause::Interrupted(StopReason::Interrupt));
        }
        self.stop.check().map_err(Pause::Interrupted)?;
        match self.timeline.forward(marks, most) {
            Ok(()) => Ok(self.event()),
            Err(Outcome::Stopped(reason)) => Err(Pause::Interrupted(reason)),
            Err(outcome) => Err(Pause::Ended(outcome)),
        }
    }

    fn has_arrived(&self, journey: &Journey, event: Option<&Event>) -> bool {
        let at = self.machine().position();
        let (is_at_line, is_at_rest) = match self.statements_in_use() {
            Some(_) => (matches!(event, Some(Event::Statement(_))), event.is_some()),
            None => {
                // Forwards, any instruction of another line will do, since loops jump into lines.
                let line = self.map.line(at);
                let is_other = line != journey.line && line.number != 0;
                let is_forward = journey.direction == Direction::Forward;
                let is_at_line = self.map.starts_line(at) || is_forward && is_other;
                // A procedure's heading is a step, though the call is then still being entered.
                let is_at_rest = !self.is_midway(at) || is_other && self.depth() > journey.depth;
                (is_at_line && is_at_rest, is_at_rest)
            }
        };
        match journey.motion {
            _ if self.passed_over.contains(&at) => false,
            Motion::Instruction => true,
            Motion::InstructionOver => self.depth() <= journey.depth,
            Motion::Line => is_at_line,
            Motion::LineOver => is_at_line && self.depth() <= journey.depth,
            Motion::Out => is_at_rest && self.depth() < journey.depth,
            Motion::Continue => false,
        }
    }

    fn run_on(&mut self, journey: &mut Journey) -> Result<(), Pause> {
        let report = |hits: Vec<Hit>| hits.is_empty().then_some(()).ok_or(Pause::Points(hits));
        if std::mem::take(&mut journey.is_first) {
            report(self.breakpoints_reached(self.event().as_ref()))?;
        }
        let (marks, most) = self.lookouts(journey.motion);
        let end = self.timeline.now() + SLICE;
        while self.timeline.now() < end {
            let event = self.advance(&marks, most)?;
            let changes = self.changes(event.as_ref());
            if let Some(Event::Error(message)) = event {
                self.is_doomed = true;
                return Err(Pause::Error(message));
            }
            let mut hits = self.breakpoints_reached(event.as_ref());
            hits.extend(changes.into_iter().map(|(_, hit)| hit));
            report(hits)?;
            if self.has_arrived(journey, event.as_ref()) {
                return Err(Pause::Arrived);
            }
            // After a return, another call that the same statement makes is passed over too.
            if let (Some(Event::Return(_)), Level::Source) = (event, self.level) {
                journey.depth = journey.depth.min(self.depth());
            }
        }
        Ok(())
    }

    /// Runs an interpreter on to its program's next event, if that is near and means no waiting.
    fn settle(&mut self) {
        if self.statements_in_use().is_none() {
            return;
        }
        let (marks, _) = self.lookouts(Motion::Continue);
        let end = self.timeline.now() + SETTLING;
        while self.event().is_none() && self.timeline.now() < end && !self.timeline.may_wait() {
            if self.advance(&marks, SLICE).is_err() {
                break;
            }
        }
        self.stop.clear();
        self.reset_watches();
    }
}
