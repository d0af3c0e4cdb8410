//! Noticing that the value of an expression has changed.
//!
//! In a compiled program a name is bound to its variable once, and the expression is evaluated
//! again only when bytes that it read have changed. In an interpreted one values move, so it is
//! evaluated afresh at each event.

use std::collections::HashSet;
use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexMap;
use twinvm_runtime::debuggee::{Atom, Event, Notation, Object, Parts};
use twinvm_runtime::{Addr, CodePos, Debuggee, Location};

use super::Debugger;
use super::examine::level_of;
use crate::expression::Node;
use crate::values::{own_text, show};
use crate::{Detail, Expression, Level, Refusal};

/// The most parts of a value that are compared, and how deep they may lie.
const MOST_PARTS: usize = 1 << 16;
const DEEPEST: usize = 32;

/// What a watchpoint has noticed.
#[derive(Clone, Debug)]
pub struct Change {
    /// The first part that differs, such as `[3].next`; empty for the value as a whole.
    pub part: String,
    /// Its earlier value.
    pub old: String,
    /// Its later value.
    pub new: String,
    /// What changed it.
    pub cause: Location,
}

/// A variable that lasts only as long as its frame.
struct Local {
    name: String,
    /// The number of frames from the outermost up to its own.
    height: usize,
    storage: Option<Range<Addr>>,
}

/// A value, as it is compared.
struct Sight {
    summary: String,
    /// The own text of it and of each part, by the part's path.
    parts: IndexMap<String, String>,
    /// The bytes that it rests on, if it rests on nothing else.
    basis: Option<Vec<(Addr, Vec<u8>)>>,
}

/// What ran after the last look.
enum Cause {
    Instruction(CodePos),
    Statement(Option<Location>),
}

pub(super) struct Watch {
    expression: Expression,
    pub(super) level: Level,
    /// Whether it looks only at an interpreted program's events, rather than at each instruction.
    pub(super) is_by_statement: bool,
    locals: Vec<Local>,
    /// What it last saw, and when.
    last: Option<(Sight, u64, Cause)>,
}

impl Watch {
    pub(super) fn new(
        debugger: &Debugger<'_>,
        mut expression: Expression,
        frame: usize,
    ) -> Result<Self, Refusal> {
        let environment = debugger.environment(debugger.level, frame);
        // A value may be out of reach for now, through a nil pointer say, but a name must exist.
        match environment.evaluate(&expression) {
            Err(unknown @ Refusal::Unknown(..)) => return Err(unknown),
            Ok(object) if expression.notation == Notation::Machine => {
                object.read(debugger.machine())?;
            }
            _ => {}
        }
        let level = level_of(expression.notation);
        let is_by_statement = level == Level::Source && debugger.statements().is_some();
        let (mut locals, frames) = (Vec::new(), debugger.machine().frames().len());
        expression.root.for_each_name(&mut |name| {
            let (variable, _) = environment.lookup(name).filter(|_| !is_by_statement)?;
            locals.extend(variable.frame.map(|frame| Local {
                name: name.to_owned(),
                height: frames.saturating_sub(frame),
                storage: variable.object.storage(),
            }));
            Some(Node::Bound(variable.object))
        });
        let mut watch = Self {
            expression,
            level,
            is_by_statement,
            locals,
            last: None,
        };
        let sight = watch.sight(debugger);
        if sight.parts.len() > MOST_PARTS && sight.basis.is_none() {
            return Err(format!("it has over {MOST_PARTS} parts; watch one of them").into());
        }
        watch.last = Some((sight, debugger.timeline.now(), watch.next_cause(debugger)));
        Ok(watch)
    }

    pub(super) fn value(&self) -> Option<&str> {
        self.last.as_ref().map(|(sight, ..)| sight.summary.as_str())
    }

    pub(super) fn forget(&mut self) {
        self.last = None;
    }

    /// Returns a change, with the last moment before it.
    pub(super) fn look(
        &mut self,
        debugger: &Debugger<'_>,
        event: Option<&Event>,
    ) -> Option<(u64, Change)> {
        let machine = debugger.machine();
        let is_midway = || debugger.is_midway(machine.position());
        if self.is_by_statement && event.is_none() || self.level == Level::Source && is_midway() {
            return None;
        }
        let (now, next_cause) = (debugger.timeline.now(), self.next_cause(debugger));
        if let Some((sight, seen, cause)) = &mut self.last
            && sight.still_stands(machine)
        {
            (*seen, *cause) = (now, next_cause);
            return None;
        }
        let sight = self.sight(debugger);
        let difference = (self.last.as_ref()).and_then(|(old, ..)| old.difference(&sight));
        let (_, before, cause) = self.last.replace((sight, now, next_cause))?;
        let [part, old, new] = difference.filter(|_| self.is_in_scope(debugger))?;
        let cause = match cause {
            Cause::Instruction(at) => debugger.map.location(at),
            Cause::Statement(location) => location?,
        };
        let change = Change {
            part,
            old,
            new,
            cause,
        };
        Some((before, change))
    }

    fn next_cause(&self, debugger: &Debugger<'_>) -> Cause {
        match debugger.statements().filter(|_| self.is_by_statement) {
            Some(statements) => Cause::Statement(statements.frames(debugger.machine(), 1).pop()),
            None => Cause::Instruction(debugger.machine().position()),
        }
    }

    /// Once a call has returned, the place of its variables is used for other things.
    fn is_in_scope(&self, debugger: &Debugger<'_>) -> bool {
        self.locals.iter().all(|local| {
            let frame = debugger.machine().frames().len().checked_sub(local.height);
            let found =
                frame.and_then(|frame| debugger.environment(self.level, frame).lookup(&local.name));
            found.is_some_and(|(variable, _)| variable.object.storage() == local.storage)
        })
    }

    fn sight(&self, debugger: &Debugger<'_>) -> Sight {
        let (machine, notation) = (debugger.machine(), self.expression.notation);
        let environment = debugger.environment(self.level, 0);
        let mut walk = Walk {
            machine,
            notation,
            parts: IndexMap::new(),
            entered: HashSet::new(),
        };
        let summary = match environment.evaluate(&self.expression) {
            Ok(object) => {
                walk.visit(String::new(), &*object, 0);
                show(machine, &*object, notation, Detail::Brief)
            }
            Err(refusal) => format!("<{refusal}>"),
        };
        let bytes = |object: Rc<dyn Object>| {
            let Range { start, end } = object.storage()?;
            let bytes = machine.memory().bytes(start, end.0.checked_sub(start.0)?);
            Some((start, bytes.ok()?.to_vec()))
        };
        let visited = environment.into_visited().into_iter();
        let basis = visited.map(bytes).collect::<Option<_>>();
        Sight {
            summary,
            parts: walk.parts,
            basis: basis.filter(|_| !self.is_by_statement),
        }
    }
}

impl Sight {
    fn still_stands(&self, machine: &dyn Debuggee) -> bool {
        let is_same = |(at, bytes): &(Addr, Vec<u8>)| {
            machine.memory().bytes(*at, bytes.len() as u32) == Ok(bytes)
        };
        (self.basis.as_ref()).is_some_and(|basis| basis.iter().all(is_same))
    }

    /// The path of the first part that differs, and its two values.
    fn difference(&self, later: &Sight) -> Option<[String; 3]> {
        let mut paths = later.parts.keys().chain(self.parts.keys());
        let differing = paths.find(|path| self.parts.get(*path) != later.parts.get(*path));
        let text = |sight: &Sight, path| sight.parts.get(path).cloned().unwrap_or("nothing".into());
        match differing {
            Some(path) if !path.is_empty() => {
                Some([path.clone(), text(self, path), text(later, path)])
            }
            Some(path) if self.summary == later.summary => {
                Some([String::new(), text(self, path), text(later, path)])
            }
            None if self.parts.len() <= MOST_PARTS || self.basis == later.basis => None,
            _ => Some([String::new(), self.summary.clone(), later.summary.clone()]),
        }
    }
}

struct Walk<'a> {
    machine: &'a dyn Debuggee,
    notation: Notation,
    parts: IndexMap<String, String>,
    /// The shared objects whose parts have been taken, since one may contain itself.
    entered: HashSet<Addr>,
}

impl Walk<'_> {
    fn visit(&mut self, path: String, object: &dyn Object, depth: usize) {
        let reading = match object.read(self.machine) {
            Ok(reading) => reading,
            Err(why) => {
                self.parts.insert(path, format!("<{why}>"));
                return;
            }
        };
        self.parts
            .insert(path.clone(), own_text(&reading, self.notation));
        if depth == DEEPEST
            || matches!(reading.parts, Parts::None | Parts::Target)
            || matches!(reading.atom, Some(Atom::Reference(Some(at))) if !self.entered.insert(at))
        {
            return;
        }
        let room = (MOST_PARTS + 1).saturating_sub(self.parts.len());
        for part in object.parts(self.machine, 0..reading.parts.count().min(room)) {
            if self.parts.len() > MOST_PARTS {
                break;
            }
            let dot = if matches!(reading.parts, Parts::Fields(_)) {
                "."
            } else {
                ""
            };
            self.visit(
                format!("{path}{dot}{}", part.name),
                &*part.object,
                depth + 1,
            );
        }
    }
}
