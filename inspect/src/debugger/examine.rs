//! The frames and variables of a paused machine, and expressions over them.

use std::rc::Rc;

use twinvm_runtime::debuggee::{Notation, Object, Scope, Variable, View};
use twinvm_runtime::{CodePos, Location};

use super::Debugger;
use crate::expression::Environment;
use crate::machine_view::MachineView;
use crate::{Detail, Expression, Level, Refusal, values};

/// A call in progress.
#[derive(Clone, Debug)]
pub struct Frame {
    /// Where it has got to.
    pub location: Location,
    /// The same as an instruction, unless this is a frame of an interpreted program.
    pub position: Option<CodePos>,
}

impl<'a> Debugger<'a> {
    /// The innermost frames. There is always one: before an interpreted program has any, they are
    /// its interpreter's.
    pub fn frames(&self, limit: usize) -> Vec<Frame> {
        let users = (self.statements_in_use()).map(|them| them.frames(self.machine(), limit));
        if let Some(users) = users.filter(|frames| !frames.is_empty()) {
            let position = None;
            return Vec::from_iter(
                users
                    .into_iter()
                    .map(|location| Frame { location, position }),
            );
        }
        let positions = self.machine().innermost_frames(limit).into_iter();
        Vec::from_iter(positions.map(|at| Frame {
            location: self.map.location(at),
            position: Some(at),
        }))
    }

    /// How many frames there are.
    pub fn frame_count(&self) -> usize {
        match self.statements_in_use() {
            Some(statements) if self.frames(1)[0].position.is_none() => {
                statements.depth(self.machine()) + 1
            }
            _ => self.machine().frames().len(),
        }
    }

    fn view_at(&self, level: Level) -> &'a dyn View {
        let users = self.view().filter(|_| level == Level::Source);
        users.unwrap_or(&MachineView)
    }

    /// The variables of one of a frame's scopes.
    pub fn variables(&self, frame: usize, scope: Scope) -> Vec<Variable> {
        (self.view_at(self.level)).variables(self.machine(), frame, scope)
    }

    /// The machine's registers, as variables.
    pub fn registers(&self) -> Vec<Variable> {
        MachineView::registers(self.machine())
    }

    /// The notation in which values are now written.
    pub fn notation(&self) -> Notation {
        self.view_at(self.level).notation()
    }

    /// A value on one line.
    pub fn show(&self, object: &dyn Object, detail: Detail) -> String {
        values::show(self.machine(), object, self.notation(), detail)
    }

    /// The names of both levels, those of the given one first.
    pub(super) fn environment(&self, level: Level, frame: usize) -> Environment<'_> {
        // An interpreted program and its interpreter have different frames.
        let other_frame = self.statements().map_or(frame, |_| 0);
        let other = match level {
            Level::Source => self.view().map(|_| self.view_at(Level::Machine)),
            Level::Machine => self.view(),
        };
        let other = other.map(|view| (view, other_frame));
        let views = [(self.view_at(level), frame)].into_iter().chain(other);
        Environment::new(self.machine(), views.collect())
    }

    /// The level that a name now belongs to, if it means anything.
    pub fn level_of(&self, name: &str, frame: usize) -> Option<Level> {
        let (_, notation) = self.environment(self.level, frame).lookup(name)?;
        Some(level_of(notation))
    }

    /// Reads an expression, in the notation of the level that its names belong to.
    pub fn read(&self, text: &str, frame: usize) -> Result<Expression, Refusal> {
        self.read_at(self.level, text, frame)
    }

    pub(super) fn read_at(
        &self,
        level: Level,
        text: &str,
        frame: usize,
    ) -> Result<Expression, Refusal> {
        let parse = |notation| Expression::parse(text, notation).map(|only| [only]);
        self.in_fitting_notation(level, frame, parse)
            .map(|[only]| only)
    }

    fn in_fitting_notation<const N: usize>(
        &self,
        level: Level,
        frame: usize,
        parse: impl Fn(Notation) -> Result<[Expression; N], Refusal>,
    ) -> Result<[Expression; N], Refusal> {
        let own = self.view_at(level).notation();
        let other = match level {
            Level::Source => Notation::Machine,
            Level::Machine => self.view_at(Level::Source).notation(),
        };
        let environment = self.environment(level, frame);
        let is_others = |name: &String| environment.lookup(name).is_some_and(|(_, n)| n == other);
        let fits = |expressions: &[Expression; N]| {
            let names = Vec::from_iter(expressions.iter().flat_map(Expression::names));
            !names.is_empty() && names.iter().all(is_others)
        };
        parse(other)
            .ok()
            .filter(fits)
            .map_or_else(|| parse(own), Ok)
    }

    /// The value of an expression in a frame. It is good until the machine moves.
    pub fn evaluate(
        &self,
        expression: &Expression,
        frame: usize,
    ) -> Result<Rc<dyn Object>, Refusal> {
        self.environment(self.level, frame).evaluate(expression)
    }

    /// Carries out `TARGET = VALUE` in a frame, and returns the target.
    pub fn set(&mut self, assignment: &str, frame: usize) -> Result<Expression, Refusal> {
        let parse = |notation| Expression::parse_assignment(assignment, notation);
        let [target, value] = self.in_fitting_notation(self.level, frame, parse)?;
        let object = self.environment(self.level, frame).value(&target)?;
        self.assign_at(level_of(target.notation), &*object, &value, frame)?;
        Ok(target)
    }

    /// Stores the value of an expression, and forgets whatever came after this moment.
    pub fn assign(
        &mut self,
        target: &dyn Object,
        value: &Expression,
        frame: usize,
    ) -> Result<(), Refusal> {
        self.assign_at(self.level(), target, value, frame)
    }

    fn assign_at(
        &mut self,
        level: Level,
        target: &dyn Object,
        value: &Expression,
        frame: usize,
    ) -> Result<(), Refusal> {
        if level == Level::Source && self.statements().is_some() && self.event().is_none() {
            return Err("a variable cannot be set in the middle of a statement".into());
        }
        let value = self.environment(self.level, frame).value(value)?;
        self.timeline
            .edit(|machine| target.assign(machine, &*value))?;
        self.is_doomed = false;
        self.reset_watches();
        Ok(())
    }
}

pub(super) fn level_of(notation: Notation) -> Level {
    match notation {
        Notation::Machine => Level::Machine,
        Notation::Pascal | Notation::Snobol | Notation::Spl { .. } => Level::Source,
    }
}
