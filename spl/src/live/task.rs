//! Suspended calls, in terms that outlast the code that they were running.

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};

use super::build::{Build, LOBBY};
use super::{Direct, Image, LineId};
use crate::emit::MAX_CORE;
use crate::name::Name;
use crate::scopes::BlockId;

/// A run that has been suspended.
#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub struct Task {
    /// From the outermost, which is a direct statement's.
    pub calls: Vec<Call>,
    /// The first free address of each region's stack.
    pub(super) tops: [u32; 2],
}

/// One activation of a block.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct Call {
    pub(super) block: Name,
    pub(super) function: Name,
    pub(super) spot: Spot,
    /// What the values of its labels know it by.
    pub(super) serial: u32,
    /// What its return cuts the stacks back to.
    pub(super) floors: [u32; 2],
    /// The key and the address of each.
    pub(super) variables: Vec<(u64, u32)>,
    pub(super) temporaries: Vec<u32>,
    /// What `MAKE` keeps on the stack while it calls a zone's overflow function.
    pub(super) held: Vec<u32>,
}

/// Where a call has got to.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct Spot {
    pub line: LineId,
    /// How many statements start on the line before this one.
    pub rank: u32,
    /// The digest of the statement's text.
    pub wording: u64,
    pub progress: Progress,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) enum Progress {
    /// None of the statement has been done.
    Start,
    /// It has made a fault, and can only be started again.
    Failed,
    /// It is at this one of its ops, which have this digest.
    At { op: u32, shape: u64 },
}

/// Why a call cannot simply go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// It is partway through a statement that has changed.
    Edited,
    /// It is inside a loop, starting on this line, whose step or limit it has not evaluated.
    NewLoop(LineId),
    /// Its block no longer has its line.
    Gone,
    /// Its block or its direct statement has not been compiled.
    Uncompiled,
}

impl Task {
    /// A run that is about to start a direct statement, with variables of its own.
    pub fn new(direct: &Direct) -> Self {
        let block = direct.request.home();
        let call = Call {
            block,
            function: block,
            spot: Spot::start_of(direct.line),
            serial: 0,
            floors: [0; 2],
            variables: Vec::new(),
            temporaries: Vec::new(),
            held: Vec::new(),
        };
        Task {
            calls: vec![call],
            tops: [0; 2],
        }
    }

    /// A run of a direct statement that leaves this one as it is, but for what it assigns to the
    /// variables of the call at `index`.
    #[must_use]
    pub fn on_top(&self, direct: &Direct, index: Option<usize>) -> Self {
        let mut task = Task::new(direct);
        if let Some(shared) = index.map(|index| &self.calls[index]) {
            task.calls[0] = shared.clone();
            task.calls[0].go_to(direct.line);
        }
        (task.calls[0].floors, task.tops) = (self.tops, self.tops);
        task
    }

    /// Whether what has been read from a file could have been written.
    pub fn is_sound(&self) -> bool {
        let mut variables = self.calls.iter().flat_map(|call| &call.variables);
        !self.calls.is_empty() && variables.all(|&(_, address)| address <= MAX_CORE)
    }

    /// Abandons all but the outermost `count` calls.
    pub fn unwind(&mut self, count: usize) {
        if let Some(first) = self.calls.get(count) {
            self.tops = first.floors;
            self.calls.truncate(count);
        }
    }
}

impl Spot {
    fn start_of(line: LineId) -> Self {
        Spot {
            line,
            rank: 0,
            wording: 0,
            progress: Progress::Start,
        }
    }
}

impl Call {
    /// Its block, unless it is only a direct statement that shares no block's variables.
    pub fn block(&self) -> Option<&str> {
        Some(self.block.as_str()).filter(|&name| name != LOBBY)
    }

    /// The function whose heading it last passed.
    pub fn function(&self) -> &str {
        self.function.as_str()
    }

    /// The line on which its statement starts.
    pub fn line(&self) -> LineId {
        self.spot.line
    }

    /// Whether that statement has made a fault.
    pub fn has_failed(&self) -> bool {
        self.spot.progress == Progress::Failed
    }

    /// Makes it go on from the start of a line.
    pub fn go_to(&mut self, line: LineId) {
        self.spot = Spot::start_of(line);
    }

    /// Makes it start its statement again.
    pub fn restart(&mut self) {
        self.spot.progress = Progress::Start;
    }

    /// Says which line has taken the place of its own.
    pub fn follow(&mut self, line: LineId) {
        if line != self.spot.line {
            (self.spot.line, self.spot.rank) = (line, 0);
        }
    }

    /// Puts it back where it was before it was sent to a direct statement.
    pub fn return_to(&mut self, earlier: &Call) {
        (self.spot, self.function) = (earlier.spot, earlier.function);
        self.temporaries.clone_from(&earlier.temporaries);
    }

    pub(super) fn address_of(&self, key: u64) -> Option<u32> {
        let mut variables = self.variables.iter();
        variables.find_map(|&(known, address)| (known == key).then_some(address))
    }
}

impl Build {
    /// The statements of a block that start on a line.
    pub(super) fn starting_on(&self, block: BlockId, number: u32) -> Range<usize> {
        let before = |number| {
            self.statements(block)
                .partition_point(|it| it.lines.0 < number)
        };
        before(number)..before(number + 1)
    }

    /// The block and the op at which a call is to go on.
    pub(super) fn locate(&self, call: &Call) -> Result<(BlockId, usize), Obstacle> {
        let (block, spot) = (
            self.block(call.block).ok_or(Obstacle::Uncompiled)?,
            call.spot,
        );
        let (statements, number) = (self.statements(block), self.number(spot.line));
        let number = number.ok_or(Obstacle::Gone)?;
        if !self.findings.blocks[block].has_line(number) {
            return Err(Obstacle::Gone);
        }
        let on_line = self.starting_on(block, number);
        let by_rank = on_line.start + spot.rank as usize;
        let unchanged = (on_line.clone())
            .filter(|&index| statements[index].wording == spot.wording)
            .min_by_key(|index| index.abs_diff(by_rank));
        let index = match unchanged {
            Some(index) => index,
            None if on_line.is_empty() => self.statement_at(block, number).ok_or(Obstacle::Gone)?,
            None => by_rank.min(on_line.end),
        };
        let statement = statements.get(index).ok_or(Obstacle::Gone)?;
        let offset = match (spot.progress, unchanged) {
            (Progress::Start, _) | (Progress::Failed, Some(_)) => 0,
            (Progress::At { op, shape }, Some(_)) if shape == statement.shape => op as usize,
            _ => return Err(Obstacle::Edited),
        };
        Ok((block, statement.op + offset))
    }
}

impl Image {
    /// What keeps a call from going on in the program as it now is.
    pub fn obstacle(&self, call: &Call) -> Option<Obstacle> {
        let (block, op) = match self.build.locate(call) {
            Ok(found) => found,
            Err(obstacle) => return Some(obstacle),
        };
        let mut locals = self.build.findings.blocks[block].locals.iter();
        locals.find_map(|local| {
            let (first, last) = local.in_loop?;
            let statements = self.build.statements(block);
            let inside = statements[first].op + 1..=statements[last].op;
            (inside.contains(&op) && call.address_of(local.key).is_none())
                .then(|| Obstacle::NewLoop(self.build.line(statements[first].lines.0)))
        })
    }
}
