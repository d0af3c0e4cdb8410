//! Breakpoints and watchpoints, which share one series of numbers.

use std::fmt;
use std::rc::Rc;

use twinvm_runtime::debuggee::{Event, Found, Notation, Object};
use twinvm_runtime::{CodePos, Location};

use super::place::Site;
use super::watch::{Change, Watch};
use super::{Debugger, Place};
use crate::expression::Node;
use crate::{Expression, Level, Refusal};

/// The number of a breakpoint or a watchpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PointId(pub usize);

impl fmt::Display for PointId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A breakpoint or a watchpoint.
pub struct Point {
    /// Its number.
    pub id: PointId,
    /// What it is for.
    pub purpose: Purpose,
    /// How often it has paused the program.
    pub hits: u64,
    /// The level at which it does that.
    level: Level,
    trigger: Trigger,
}

/// What a point is for, as the user knows it.
pub enum Purpose {
    /// To pause at a place.
    Break {
        /// As much of where that is as is known yet.
        location: Location,
        /// What must hold there.
        condition: Option<Expression>,
    },
    /// To pause when the value of an expression, which has this text, changes.
    Watch(String),
}

enum Trigger {
    Break(Site),
    Watch(Box<Watch>),
}

/// A point's reason to pause.
#[derive(Clone, Debug)]
pub struct Hit {
    /// The point.
    pub point: PointId,
    /// What it has to say.
    pub news: News,
}

/// What a point has found.
#[derive(Clone, Debug)]
pub enum News {
    /// The program is at a breakpoint, whose condition holds if it has one.
    Reached,
    /// The program is at a breakpoint whose condition has no value.
    Undecided(Refusal),
    /// What is watched has just changed or, after going back, is about to.
    Changed(Change),
}

#[derive(Default)]
pub(super) struct Points {
    list: Vec<Point>,
    last_number: usize,
}

impl Points {
    fn add(&mut self, purpose: Purpose, level: Level, trigger: Trigger) -> PointId {
        self.last_number += 1;
        let id = PointId(self.last_number);
        self.list.push(Point {
            id,
            purpose,
            hits: 0,
            level,
            trigger,
        });
        id
    }

    /// The instructions that have breakpoints.
    pub(super) fn positions(&self) -> impl Iterator<Item = CodePos> {
        let positions = self.list.iter().flat_map(|point| match &point.trigger {
            Trigger::Break(Site::Code(positions)) => &positions[..],
            _ => &[],
        });
        positions.copied()
    }

    pub(super) fn watches(&self) -> impl Iterator<Item = &Watch> {
        self.list.iter().filter_map(|point| match &point.trigger {
            Trigger::Watch(watch) => Some(&**watch),
            Trigger::Break(_) => None,
        })
    }

    pub(super) fn any_at(&self, level: Level) -> bool {
        self.list.iter().any(|point| point.level == level)
    }

    /// Counts a pause, and returns its level.
    pub(super) fn count(&mut self, hits: &[Hit]) -> Level {
        let mut level = Level::Machine;
        for point in &mut self.list {
            if hits.iter().any(|hit| hit.point == point.id) {
                point.hits += 1;
                if point.level == Level::Source {
                    level = Level::Source;
                }
            }
        }
        level
    }
}

impl Debugger<'_> {
    /// The breakpoints and watchpoints, in the order of their numbers.
    pub fn points(&self) -> &[Point] {
        &self.points.list
    }

    /// The one with this number.
    pub fn point(&self, id: PointId) -> Option<&Point> {
        self.points().iter().find(|point| point.id == id)
    }

    /// Removes one, and gives it back.
    pub fn delete(&mut self, id: PointId) -> Option<Point> {
        self.points
            .list
            .extract_if(.., |point| point.id == id)
            .next()
    }

    /// Sets a breakpoint. The names in its condition are looked up each time that it is reached.
    pub fn break_at(&mut self, place: &Place, condition: Option<&str>) -> Result<PointId, Refusal> {
        let (site, location) = self.locate(place)?;
        let level = match site {
            Site::Code(_) if self.statements().is_some() => Level::Machine,
            _ => self.chosen,
        };
        let condition = condition.map(|text| self.read_at(level, text, 0));
        let purpose = Purpose::Break {
            location,
            condition: condition.transpose()?,
        };
        Ok(self.points.add(purpose, level, Trigger::Break(site)))
    }

    /// Sets one breakpoint on any number of instructions.
    pub fn break_at_instructions(&mut self, positions: Vec<CodePos>) -> PointId {
        let purpose = Purpose::Break {
            location: self
                .map
                .location(positions.first().copied().unwrap_or_default()),
            condition: None,
        };
        (self.points).add(purpose, self.chosen, Trigger::Break(Site::Code(positions)))
    }

    /// Sets a watchpoint on an expression, whose names mean what they do in a frame.
    pub fn watch(&mut self, expression: Expression, frame: usize) -> Result<PointId, Refusal> {
        let purpose = Purpose::Watch(expression.text().to_owned());
        let watch = Watch::new(self, expression, frame)?;
        Ok(self
            .points
            .add(purpose, watch.level, Trigger::Watch(Box::new(watch))))
    }

    /// Sets a watchpoint on one of the machine's own objects.
    pub(crate) fn watch_object(
        &mut self,
        name: &str,
        object: impl Object,
    ) -> Result<PointId, Refusal> {
        let root = Node::Bound(Rc::new(object));
        self.watch(Expression::new(name, Notation::Machine, root), 0)
    }

    /// What a watchpoint last saw.
    pub fn watched_value(&self, id: PointId) -> Option<&str> {
        match &self.point(id)?.trigger {
            Trigger::Watch(watch) => watch.value(),
            Trigger::Break(_) => None,
        }
    }

    /// The breakpoints that apply at this moment.
    pub(super) fn breakpoints_reached(&self, event: Option<&Event>) -> Vec<Hit> {
        let machine = self.machine();
        let is_here = |site: &Site| match (site, event) {
            (Site::Code(positions), _) => positions.contains(&machine.position()),
            (Site::Statement(wanted), Some(Event::Statement(statement))) => wanted == statement,
            (Site::Named(name), Some(&Event::Statement(statement))) => (self.statements())
                .is_some_and(|them| them.find(machine, name) == Found::At(statement)),
            _ => false,
        };
        let hit = |point: &Point| {
            let news = match (&point.trigger, &point.purpose) {
                (Trigger::Break(site), Purpose::Break { condition, .. }) if is_here(site) => {
                    let holds = |condition| self.environment(point.level, 0).holds(condition);
                    match condition.as_ref().map_or(Ok(true), holds) {
                        Ok(holds) => holds.then_some(News::Reached)?,
                        Err(refusal) => News::Undecided(refusal),
                    }
                }
                _ => return None,
            };
            let point = point.id;
            Some(Hit { point, news })
        };
        self.points().iter().filter_map(hit).collect()
    }

    /// Lets the watchpoints look. Each change comes with the last moment before it.
    pub(super) fn changes(&mut self, event: Option<&Event>) -> Vec<(u64, Hit)> {
        let mut points = std::mem::take(&mut self.points.list);
        let changes = points.iter_mut().filter_map(|point| {
            let Trigger::Watch(watch) = &mut point.trigger else {
                return None;
            };
            let (before, change) = watch.look(self, event)?;
            let (point, news) = (point.id, News::Changed(change));
            Some((before, Hit { point, news }))
        });
        let changes = changes.collect();
        self.points.list = points;
        changes
    }

    /// Makes the watchpoints take things as they now are, after a leap in time or an assignment.
    pub(super) fn reset_watches(&mut self) {
        for point in &mut self.points.list {
            if let Trigger::Watch(watch) = &mut point.trigger {
                watch.forget();
            }
        }
        self.changes(self.event().as_ref());
    }
}
