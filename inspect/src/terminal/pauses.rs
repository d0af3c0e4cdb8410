//! The commands that move the machine or say where to pause, and the report of a pause.

use twinvm_runtime::debuggee::Notation;
use twinvm_runtime::{Location, Outcome};

use super::operand::{byte_count, place};
use super::{Dialogue, Reply, lines};
use crate::expression::number;
use crate::listing::{instruction_row, numbered};
use crate::machine_view::Word;
use crate::source_map::describe;
use crate::style::{ALARM, HEADING, MARGIN, paint, shown};
use crate::{
    Change, Direction, Frame, Hit, Level, Motion, News, Pause, Point, PointId, Purpose, Refusal,
};

/// Such as `breakpoint 1 at FACT, line 7 of fact.pas`.
fn title(Point { id, purpose, .. }: &Point) -> String {
    match purpose {
        Purpose::Watch(text) => format!("watchpoint {id} on {text}"),
        Purpose::Break {
            location,
            condition,
        } => {
            let condition = condition.as_ref().map(|it| format!(" if {}", it.text()));
            format!(
                "breakpoint {id} at {}{}",
                describe(location),
                condition.unwrap_or_default()
            )
        }
    }
}

impl Dialogue<'_> {
    pub(super) fn go(&mut self, direction: Direction, motion: Motion, times: u64) -> String {
        // Otherwise a step that reads looks finished, and the next command becomes its input.
        let notice = shown(paint(MARGIN, "[the program wants input] "), self.coloured);
        self.files()
            .set_input_notice((motion != Motion::Continue).then_some(notice));
        let mut pauses = (0..times).map(|_| self.debugger.go(direction, motion));
        let pause = pauses.find(|pause| !matches!(pause, Pause::Arrived));
        (self.frame, self.steps_by_instruction) = (0, motion.is_by_instruction());
        self.announce(&pause.unwrap_or(Pause::Arrived), direction)
    }

    /// Says why and where the machine has paused.
    pub(super) fn announce(&self, pause: &Pause, direction: Direction) -> String {
        let alarm = |heading, text: &str| format!("{}: {text}", paint(ALARM, heading));
        let reason = match pause {
            Pause::Arrived => None,
            Pause::Points(hits) => Some(lines(hits.iter().map(|hit| self.news(hit, direction)))),
            Pause::Error(message) => Some(alarm("fault", message)),
            Pause::Interrupted(reason) => Some(reason.to_string()),
            Pause::StartOfHistory => Some("nothing earlier is recorded".to_owned()),
            Pause::Ended(Outcome::Exit(status)) => {
                return format!("the program ended with status {status}");
            }
            Pause::Ended(Outcome::Fault(fault)) => Some(alarm(
                "fault",
                fault.to_string().lines().next().unwrap_or_default(),
            )),
            Pause::Ended(Outcome::HostFailure(why)) => Some(alarm("error", why)),
            Pause::Ended(other) => Some(format!("{other:?}")),
        };
        lines(
            reason
                .into_iter()
                .chain([self.whereabouts()])
                .chain(self.displayed()),
        )
    }

    fn news(&self, Hit { point, news }: &Hit, direction: Direction) -> String {
        match news {
            News::Reached => format!("breakpoint {point}"),
            News::Undecided(why) => {
                format!("breakpoint {point}, whose condition has no value: {why}")
            }
            News::Changed(Change {
                part,
                old,
                new,
                cause,
            }) => {
                let verb = match direction {
                    Direction::Forward => "changed",
                    Direction::Backward => "about to change",
                };
                let (title, cause) = (self.title_of(*point), describe(cause));
                let what = format!("{} {verb}", part.trim_start_matches('.'));
                format!(
                    "{title}: {} from {old} to {new} in {cause}",
                    what.trim_start()
                )
            }
        }
    }

    pub(super) fn whereabouts(&self) -> String {
        self.position(&self.debugger.frames(1)[0], 0)
    }

    /// A frame's procedure and source line and, if that says too little, its instruction.
    pub(super) fn position(&self, frame: &Frame, index: usize) -> String {
        let map = self.debugger.map();
        // A pause in a compiler's support routine is shown as such, though it has no frame.
        let here = self.machine().position();
        let is_support = index == 0 && frame.position.is_some_and(|at| at != here);
        let (location, at) = match is_support && self.steps_by_instruction {
            true => (map.location(here), Some(here)),
            false => (frame.location.clone(), frame.position),
        };
        let Location { file, line, .. } = &location;
        let source = map.text_in(file, *line);
        let is_enough = |at| {
            let speaks_source =
                self.debugger.level() == Level::Source && !self.steps_by_instruction;
            source.is_some() && (speaks_source || map.is_assembly(map.line(at)))
        };
        let instruction = at.filter(|&at| !is_enough(at));
        let mut rows = vec![paint(HEADING, describe(&location))];
        rows.extend(source.is_some().then(|| numbered(*line, source.clone())));
        rows.extend(instruction.map(|at| instruction_row(self.machine().listing(), map, at)));
        lines(rows)
    }

    fn title_of(&self, id: PointId) -> String {
        self.debugger.point(id).map(title).unwrap_or_default()
    }

    pub(super) fn add_breakpoint(&mut self, operands: &str) -> Reply {
        // A label may itself be called `if`.
        let spaced = format!(" {operands} ").to_ascii_lowercase();
        let keyword = [" if ", " if("]
            .into_iter()
            .filter_map(|it| spaced.find(it))
            .min();
        let (site, condition) = match keyword.filter(|_| spaced != " if ") {
            Some(at) => (
                operands[..at].trim_end(),
                Some(&operands[at + "if".len()..]),
            ),
            None => (operands, None),
        };
        let id = self.debugger.break_at(&place(site), condition)?;
        Ok(self.title_of(id))
    }

    pub(super) fn add_watchpoint(&mut self, operands: &str) -> Reply {
        let id = match self.watched_memory(operands)? {
            Some((name, word)) => self.debugger.watch_object(name, word)?,
            None => {
                let expression = self.debugger.read(operands, self.frame)?;
                self.debugger.watch(expression, self.frame)?
            }
        };
        let value = self.debugger.watched_value(id).unwrap_or_default();
        Ok(format!("{}, now {value}", self.title_of(id)))
    }

    /// The name and the bytes of `ADDR [BYTES]`, if the operands are that.
    fn watched_memory<'t>(&self, operands: &'t str) -> Result<Option<(&'t str, Word)>, Refusal> {
        let (name, count) = match Vec::from_iter(operands.split_whitespace())[..] {
            [sum] if self.is_address(sum) && self.register(sum).is_none() => (sum, ""),
            // In SNOBOL4 that may also be a concatenation.
            [sum, count]
                if number(count).is_some()
                    && (self.address(sum).is_ok()
                        || self.debugger.notation() != Notation::Snobol) =>
            {
                (sum, count)
            }
            _ => return Ok(None),
        };
        let word = Word {
            at: self.address(name)?,
            bytes: byte_count(count)?.unwrap_or(self.machine().word_bytes()),
        };
        Ok(Some((name, word)))
    }

    /// Removes the point with a number, or all of them, and says which went.
    pub(super) fn delete(&mut self, number: Option<usize>) -> Reply {
        let all = self.debugger.points().iter().map(|point| point.id);
        let ids = number.map_or_else(|| all.collect(), |number| vec![PointId(number)]);
        let deleted = ids.into_iter().filter_map(|id| self.debugger.delete(id));
        let report = lines(deleted.map(|point| format!("deleted {}", title(&point))));
        match report.is_empty() {
            true => Err("there is no such breakpoint or watchpoint".into()),
            false => Ok(report),
        }
    }

    pub(super) fn points(&self) -> String {
        let row = |point: &Point| format!("{} (hits: {})", title(point), point.hits);
        match self.debugger.points() {
            [] => "no breakpoints or watchpoints".to_owned(),
            points => lines(points.iter().map(row)),
        }
    }
}
