//! Breakpoints and watchpoints, which share one series of numbers.

use twinvm_runtime::{Addr, CodePos, Debuggee, Value};

use super::motion::Direction;
use super::operand::register;
use super::view::contents;

/// What a watchpoint looks at.
#[derive(Clone, Copy, Debug)]
pub(super) enum Watched {
    Memory { at: Addr, bytes: u32 },
    Register(&'static str),
}

/// What a watchpoint last saw.
#[derive(Debug, PartialEq)]
enum Seen {
    Bytes(Vec<u8>),
    Value(Option<Value>),
}

impl Watched {
    fn look(self, machine: &dyn Debuggee) -> Seen {
        match self {
            Watched::Memory { at, bytes } => Seen::Bytes(
                machine
                    .memory()
                    .bytes(at, bytes)
                    .unwrap_or_default()
                    .to_vec(),
            ),
            Watched::Register(name) => Seen::Value(register(machine, name).map(|(_, value)| value)),
        }
    }

    fn still_shows(self, seen: &Seen, machine: &dyn Debuggee) -> bool {
        match (self, seen) {
            (Watched::Memory { at, bytes }, Seen::Bytes(old)) => {
                machine.memory().bytes(at, bytes).unwrap_or_default() == old
            }
            _ => self.look(machine) == *seen,
        }
    }
}

impl Seen {
    fn show(&self) -> String {
        match self {
            Seen::Bytes(bytes) => contents(bytes),
            Seen::Value(Some(value)) => value.to_string(),
            Seen::Value(None) => "unset".to_owned(),
        }
    }
}

#[derive(Debug)]
enum Trigger {
    Break(Vec<CodePos>),
    Watch(Watched, Seen),
}

#[derive(Debug)]
struct Point {
    number: usize,
    /// Such as `breakpoint 1 at FACT, line 7 of fact.pas`.
    title: String,
    trigger: Trigger,
    hits: u64,
}

#[derive(Debug, Default)]
pub(super) struct Points {
    list: Vec<Point>,
    last_number: usize,
}

impl Points {
    /// Returns the new breakpoint's title.
    pub(super) fn add_break(&mut self, positions: Vec<CodePos>, place: &str) -> String {
        self.add(
            "breakpoint",
            &format!("at {place}"),
            Trigger::Break(positions),
        )
    }

    /// Returns the new watchpoint's title and what it sees.
    pub(super) fn add_watch(
        &mut self,
        what: Watched,
        name: &str,
        machine: &dyn Debuggee,
    ) -> String {
        let seen = what.look(machine);
        let now = seen.show();
        let title = self.add(
            "watchpoint",
            &format!("on {name}"),
            Trigger::Watch(what, seen),
        );
        format!("{title}, now {now}")
    }

    fn add(&mut self, kind: &str, subject: &str, trigger: Trigger) -> String {
        self.last_number += 1;
        let number = self.last_number;
        let title = format!("{kind} {number} {subject}");
        self.list.push(Point {
            number,
            title: title.clone(),
            trigger,
            hits: 0,
        });
        title
    }

    /// Removes the point with a number, or all of them, and says which went.
    pub(super) fn delete(&mut self, number: Option<usize>) -> Result<String, String> {
        let deleted = self
            .list
            .extract_if(.., |point| number.is_none_or(|n| n == point.number));
        let lines: Vec<_> = deleted
            .map(|point| format!("deleted {}", point.title))
            .collect();
        if lines.is_empty() {
            return Err("there is no such breakpoint or watchpoint".to_owned());
        }
        Ok(lines.join("\n"))
    }

    pub(super) fn show(&self) -> String {
        if self.list.is_empty() {
            return "no breakpoints or watchpoints".to_owned();
        }
        let row = |point: &Point| format!("{} (hits: {})", point.title, point.hits);
        self.list.iter().map(row).collect::<Vec<_>>().join("\n")
    }

    /// What the instruction that has just been run or undone set off. `cause` says where it is.
    pub(super) fn check(
        &mut self,
        machine: &dyn Debuggee,
        direction: Direction,
        cause: impl Fn() -> String,
    ) -> Option<String> {
        let mut news = Vec::new();
        for point in &mut self.list {
            match &mut point.trigger {
                Trigger::Break(positions) if positions.contains(&machine.position()) => {
                    news.push(format!("breakpoint {}", point.number));
                }
                Trigger::Watch(what, seen) if !what.still_shows(seen, machine) => {
                    let left = std::mem::replace(seen, what.look(machine));
                    let (verb, old, new) = match direction {
                        Direction::Forward => ("changed", left.show(), seen.show()),
                        Direction::Backward => ("about to change", seen.show(), left.show()),
                    };
                    news.push(format!(
                        "{}: {verb} from {old} to {new} in {}",
                        point.title,
                        cause()
                    ));
                }
                Trigger::Break(_) | Trigger::Watch(..) => continue,
            }
            point.hits += 1;
        }
        (!news.is_empty()).then(|| news.join("\n"))
    }
}
