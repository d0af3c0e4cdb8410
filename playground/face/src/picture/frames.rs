//! The calls in progress, with their variables and static links.

use std::ops::Range;

use serde::Serialize;
use twinvm_inspect::{Debugger, Detail};
use twinvm_pcode as pcode;
use twinvm_runtime::Addr;
use twinvm_runtime::debuggee::{Scope, Variable};

use super::{Cell, mark_changes};

/// How many of the innermost frames are shown besides the outermost, and of each one's variables.
const FRAMES_SHOWN: usize = 16;
const VARIABLES_SHOWN: usize = 40;

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Frame {
    name: String,
    /// How many frames lie outside it.
    depth: usize,
    line: u32,
    /// Of a P-Code procedure: its static level, and the depth of the frame that encloses it.
    level: Option<u8>,
    link: Option<usize>,
    variables: Vec<Cell>,
    /// How many more it has.
    unshown: usize,
    is_new: bool,
}

impl Frame {
    pub(super) fn mark_changes(&mut self, before: &[Frame]) {
        match before
            .iter()
            .find(|old| (old.depth, &old.name) == (self.depth, &self.name))
        {
            Some(old) => mark_changes(&mut self.variables, &old.variables),
            // One that was only out of view is not new.
            None => {
                let was_hidden =
                    |pair: &[Frame]| (pair[1].depth + 1..pair[0].depth).contains(&self.depth);
                self.is_new = !before.windows(2).any(was_hidden);
            }
        }
    }
}

/// The names of the places in memory that an address may be known by.
#[derive(Default)]
pub(super) struct Landmarks(Vec<(Range<Addr>, String)>);

impl Landmarks {
    pub(super) fn at(&self, word: u64) -> Option<String> {
        let at = Addr(word.try_into().ok()?);
        let (place, name) = self.0.iter().find(|(place, _)| place.contains(&at))?;
        Some(match at.0 - place.start.0 {
            0 => name.clone(),
            offset => format!("{name} + {offset}"),
        })
    }
}

pub(super) fn of(
    debugger: &Debugger<'_>,
    pcode: Option<&pcode::Program>,
) -> (Vec<Frame>, Landmarks) {
    let (machine, all) = (debugger.machine(), debugger.frames(debugger.frame_count()));
    let (positions, outermost) = (
        Vec::from_iter(all.iter().filter_map(|it| it.position)),
        all.len() - 1,
    );
    let (mut frames, mut landmarks) = (Vec::new(), Landmarks::default());
    // The outermost is first, so that a variable has its own name before any parameter's.
    for index in (0..outermost.min(FRAMES_SHOWN)).chain([outermost]).rev() {
        let location = &all[index].location;
        let memory = pcode.and_then(|_| machine.frame_memory(index));
        let globals = (index == outermost).then_some(Scope::Globals);
        let scopes = [Scope::Arguments, Scope::Locals].into_iter().chain(globals);
        let variables = Vec::from_iter(scopes.flat_map(|scope| debugger.variables(index, scope)));
        let cell = |variable| cell(debugger, variable, memory.as_ref(), &mut landmarks);
        let cells = Vec::from_iter(variables.iter().take(VARIABLES_SHOWN).map(cell));
        if let Some(Range { start, .. }) = memory {
            let name = format!("frame of {}", location.procedure);
            landmarks.0.push((start..start + 1, name));
        }
        let level = pcode.map(|code| code.procedure(code.procedure_of(positions[index])).level);
        let enclosing = |(code, level): (&pcode::Program, u8)| {
            code.frame_at_level(machine, &positions, index, level - 1)
        };
        frames.push(Frame {
            name: location.procedure.clone(),
            depth: outermost - index,
            line: location.line,
            level,
            link: pcode
                .zip(level)
                .and_then(enclosing)
                .map(|it| outermost - it),
            unshown: variables.len() - cells.len(),
            variables: cells,
            is_new: false,
        });
    }
    frames.reverse();
    (frames, landmarks)
}

fn cell(
    debugger: &Debugger<'_>,
    Variable { name, object, .. }: &Variable,
    frame: Option<&Range<Addr>>,
    landmarks: &mut Landmarks,
) -> Cell {
    let mut cell = Cell {
        name: name.clone(),
        value: debugger.show(&**object, Detail::Brief),
        ..Cell::default()
    };
    if let Some(storage) = object.storage() {
        // A `var` parameter lies where its argument does.
        cell.target = landmarks.at(storage.start.word());
        let own = frame.filter(|frame| frame.contains(&storage.start) && cell.target.is_none());
        cell.offset = own.map(|frame| storage.start.0 - frame.start.0);
        landmarks.0.push((storage, name.clone()));
    }
    cell
}
