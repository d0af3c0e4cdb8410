//! The debugger's core: a machine that can be moved in both directions, paused and examined.

mod examine;
mod motion;
mod place;
mod points;
mod timeline;
mod watch;

use std::ops::Range;

use twinvm_runtime::debuggee::{Event, Statement, Statements, View};
use twinvm_runtime::{CodePos, Debuggee, Outcome, Stop, System};

pub use self::examine::Frame;
pub use self::motion::{Direction, Journey, Motion, Pause};
pub use self::place::Place;
use self::points::Points;
pub use self::points::{Hit, News, Point, PointId, Purpose};
use self::timeline::Timeline;
pub use self::watch::Change;
use crate::{Level, SourceMap, Subject};

/// A machine under the control of a person, a script or an editor.
pub struct Debugger<'a> {
    timeline: Timeline<'a>,
    map: &'a SourceMap,
    view: Option<&'a dyn View>,
    /// The level that the user has asked for.
    chosen: Level,
    /// The level of this pause. Among an interpreter's own instructions it is the machine's.
    level: Level,
    /// The positions at which an interpreted program can have an event.
    event_marks: Vec<CodePos>,
    /// That program's statements, once it has been compiled.
    lines: Vec<(Statement, String, u32)>,
    points: Points,
    stop: Stop,
    /// The positions at which no motion is complete.
    passed_over: Range<CodePos>,
    has_moved: bool,
    /// Whether the run, on its present course, has come to an error of an interpreted program.
    is_doomed: bool,
}

impl<'a> Debugger<'a> {
    /// Takes control of a machine that has not run yet. Call [`start`](Self::start) next.
    pub fn new(machine: &'a mut dyn Debuggee, subject: &'a Subject) -> Self {
        let view = subject.view.as_deref();
        let statements = view.and_then(View::statements);
        Self {
            stop: machine.system_mut().stop.clone(),
            timeline: Timeline::new(machine),
            map: &subject.map,
            view,
            chosen: subject.level,
            level: subject.level,
            event_marks: statements.map(Statements::marks).unwrap_or_default(),
            lines: Vec::new(),
            points: Points::default(),
            passed_over: Range::default(),
            has_moved: false,
            is_doomed: false,
        }
    }

    /// The machine.
    pub fn machine(&self) -> &dyn Debuggee {
        self.timeline.machine
    }

    /// The guest's files, and the means of stopping it.
    pub fn system_mut(&mut self) -> &mut System {
        self.timeline.machine.system_mut()
    }

    /// How many instructions have run up to this moment.
    pub fn moment(&self) -> u64 {
        self.timeline.now()
    }

    /// How many bytes of standard output came before this moment, if the machine has been taken
    /// back to where more is to come.
    pub fn printed(&self) -> Option<u64> {
        self.timeline.printed()
    }

    /// Makes motions go on past these instructions, unless there is another reason to pause.
    pub fn pass_over(&mut self, positions: Range<CodePos>) {
        self.passed_over = positions;
    }

    pub(crate) fn map(&self) -> &'a SourceMap {
        self.map
    }

    /// The level at which frames, variables and steps are now meant.
    pub fn level(&self) -> Level {
        self.view().map_or(Level::Machine, |_| self.level)
    }

    /// Changes the level, for this pause and those to come.
    pub fn set_level(&mut self, level: Level) {
        (self.chosen, self.level) = (level, level);
        self.learn_lines();
    }

    /// Gives the machine back, and says how the run ended if it did, even if it has been taken
    /// back since. An interpreted program that has made an error is left to report that and end.
    pub fn leave(mut self) -> Option<Outcome> {
        let marks = self.timeline.marks();
        while self.is_doomed
            && self.timeline.ending().is_none()
            && self.stop.check().is_ok()
            && self.timeline.forward(&marks, u64::MAX).is_ok()
        {}
        self.timeline.ending().cloned()
    }

    /// Steps that are not recorded are faster, but cut off all that went before.
    pub fn set_recording(&mut self, is_recording: bool) {
        self.timeline.set_recording(is_recording);
    }

    /// The language's view, unless the user wants none of it.
    fn view(&self) -> Option<&'a dyn View> {
        self.view.filter(|_| self.chosen == Level::Source)
    }

    /// The user's statements, if the machine's program interprets them.
    fn statements(&self) -> Option<&'a dyn Statements> {
        self.view()?.statements()
    }

    /// The same, if they are what frames and steps now mean.
    fn statements_in_use(&self) -> Option<&'a dyn Statements> {
        self.statements().filter(|_| self.level == Level::Source)
    }

    fn is_midway(&self, at: CodePos) -> bool {
        self.view().is_some_and(|view| view.is_midway(at))
    }

    fn event(&self) -> Option<Event> {
        let at_mark = self.event_marks.contains(&self.machine().position());
        self.statements().filter(|_| at_mark)?.event(self.machine())
    }

    fn learn_lines(&mut self) {
        if let Some(statements) = self.statements().filter(|_| self.lines.is_empty()) {
            self.lines = statements.lines(self.machine());
        }
    }
}
