//! The state of a paused machine, laid out for drawing.

mod frames;

use std::any::Any;

use serde::Serialize;
use twinvm_bridge::{Progress, Turn};
use twinvm_inspect::Debugger;
use twinvm_minimal as minimal;
use twinvm_pcode as pcode;
use twinvm_runtime::{Debuggee, Value};

use self::frames::{Frame, Landmarks};
use crate::document::Language;
use crate::session::lockstep;

/// How much of a stack is shown, and how much of it is counted.
const STACK_SHOWN: usize = 12;
const STACK_COUNTED: usize = 1 << 16;

#[derive(Clone, Serialize)]
pub(crate) struct Picture {
    machines: Vec<Panel>,
    /// The innermost first.
    frames: Vec<Frame>,
}

/// What one machine has outside its frames.
#[derive(Clone, Serialize)]
struct Panel {
    language: Language,
    /// How many instructions it has run.
    steps: u64,
    /// Why it is not in step with the other, if it is not.
    remark: Option<&'static str>,
    registers: Vec<Cell>,
    /// The top first. Each is named by its height, from 1.
    stack: Vec<Cell>,
    height: usize,
    /// What has been popped since the last pause.
    popped: Vec<Cell>,
}

/// A register, a slot of a stack or a variable.
#[derive(Clone, Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Cell {
    name: String,
    value: String,
    /// What it points to.
    target: Option<String>,
    /// Its place in a P-Code frame.
    offset: Option<u32>,
    is_changed: bool,
}

/// Marks the cells that are new, or hold something else.
fn mark_changes(cells: &mut [Cell], before: &[Cell]) {
    for cell in cells {
        let is_same = |old: &Cell| (&old.name, &old.value) == (&cell.name, &cell.value);
        cell.is_changed = !before.iter().any(is_same);
    }
}

impl Picture {
    pub(crate) fn of(debugger: &Debugger<'_>, pcode: Option<&pcode::Program>) -> Self {
        let (frames, landmarks) = frames::of(debugger, pcode);
        let panel = |language, machine, steps| Panel::of(language, machine, steps, &landmarks);
        let machines = match lockstep(debugger) {
            None => vec![panel(
                Language::Minimal,
                debugger.machine(),
                debugger.moment(),
            )],
            Some(both) => {
                let Progress { turn, steps } = both.progress();
                let twin = Panel {
                    remark: remark(turn),
                    ..panel(Language::Minimal, both.twin(), steps[1])
                };
                vec![panel(Language::PCode, both.original(), steps[0]), twin]
            }
        };
        Self { machines, frames }
    }

    /// The same, with marks on what is different from an earlier picture.
    pub(crate) fn since(mut self, before: Option<&Picture>) -> Self {
        let Some(before) = before else {
            return self;
        };
        for (panel, old) in self.machines.iter_mut().zip(&before.machines) {
            panel.mark_changes(old);
        }
        for frame in &mut self.frames {
            frame.mark_changes(&before.frames);
        }
        self
    }
}

fn remark(turn: Turn) -> Option<&'static str> {
    match turn {
        Turn::PCode => None,
        Turn::Minimal(_) => Some("Catching up with P-Code."),
        Turn::LeftBehind => Some("Left behind, so that this long run goes faster."),
        Turn::Parted => Some("It has gone another way than P-Code, and stopped there."),
    }
}

/// Where a word leads back to, if it is the link of a MINIMAL call.
fn caller(machine: &dyn Debuggee, word: u64) -> Option<String> {
    let minimal: &minimal::Machine = (machine as &dyn Any).downcast_ref()?;
    let call = machine.listing().location(minimal.call_behind(word)?);
    Some(format!("back to {}", call.procedure))
}

impl Panel {
    fn of(language: Language, machine: &dyn Debuggee, steps: u64, landmarks: &Landmarks) -> Self {
        let cell = |name: String, value: Value| Cell {
            name,
            value: value.to_string(),
            target: match value {
                Value::Word(word) => landmarks.at(word).or_else(|| caller(machine, word)),
                _ => None,
            },
            ..Cell::default()
        };
        let (registers, stack) = (
            machine.registers().into_iter(),
            machine.stack(STACK_COUNTED),
        );
        let heights = (1..=stack.len()).rev().take(STACK_SHOWN);
        Self {
            language,
            steps,
            remark: None,
            registers: Vec::from_iter(registers.map(|(name, value)| cell(name.to_owned(), value))),
            height: stack.len(),
            stack: Vec::from_iter(heights.zip(stack).map(|(at, it)| cell(at.to_string(), it))),
            popped: Vec::new(),
        }
    }

    fn mark_changes(&mut self, old: &Panel) {
        mark_changes(&mut self.registers, &old.registers);
        // Nothing is known of the slots that lay too deep to be shown.
        let unseen = old.height - old.stack.len();
        let seen = self.height.saturating_sub(unseen).min(self.stack.len());
        mark_changes(&mut self.stack[..seen], &old.stack);
        let count = old.height.saturating_sub(self.height);
        self.popped = Vec::from_iter(old.stack.iter().take(count).cloned());
    }
}
