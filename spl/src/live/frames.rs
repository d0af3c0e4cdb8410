//! From the frames on the machine's stack to a task.
//!
//! Above a frame lies the link by which it returns. Between that and its caller's frame are the
//! words of any support routines through which it was called.

use twinvm_minimal::write::Symbol;
use twinvm_runtime::debuggee::Reach;
use twinvm_runtime::{Addr, CodePos, Debuggee, Outcome};

use super::Image;
use super::task::{Call, Progress, Spot, Task};
use crate::emit::{ACTIVATION, CORE_STACKS, LiveFrame, Phase};
use crate::ir::Op;
use crate::scopes::BlockId;
use crate::view::WORD_BYTES;

pub const UNFIT: &str = "the suspended calls do not fit the program";

/// More instructions than lie between two places of rest, unless the stack is not what it should be.
const SETTLING: u32 = 1 << 26;

impl Image {
    /// A word of MINIMAL's working storage.
    pub(super) fn cell(&self, label: Symbol) -> u64 {
        let at = self.machine.listing().find_data(label.as_str());
        at.map_or(0, |at| self.word(at))
    }

    pub(super) fn set_cell(&mut self, label: Symbol, word: u64) {
        if let Some(at) = self.machine.listing().find_data(label.as_str()) {
            self.machine.memory_mut().store(at, word).ok();
        }
    }

    fn word(&self, at: Addr) -> u64 {
        self.machine.memory().load(at).unwrap_or(0)
    }

    /// The address in core that a word of a frame points to.
    fn address(&self, pointer: u64) -> u32 {
        (pointer as u32).wrapping_sub(self.core.0.0) / WORD_BYTES
    }

    fn op_at(&self, at: CodePos) -> Option<(BlockId, usize)> {
        let situation = self.build.compiled.situations.at(at)?;
        Some((situation.block?, situation.op))
    }

    /// The op from which the run can be taken up, if the machine is at one. Input and output are
    /// taken up from just before their arguments are set.
    fn resting_place(&self) -> Option<(BlockId, usize)> {
        let (at, build) = (self.machine.position(), &self.build);
        let (block, op) = self.op_at(at)?;
        let is_pause =
            |&op: &usize| matches!(build.op(block, op), Some(Op::Statement | Op::Waypoint));
        let op = match self.machine.reach(at) {
            Reach::Changes => (0..op).rfind(is_pause)?,
            _ => Some(op).filter(|op| is_pause(op) && build.site(block, *op) == Some(at))?,
        };
        (op >= build.statements(block).first()?.op).then_some((block, op))
    }

    /// Takes a run that has been interrupted on to where it can be suspended, unless it ends first.
    /// Every loop and every function has such a place.
    pub fn settle(&mut self) -> Option<Outcome> {
        for _ in 0..SETTLING {
            if self.resting_place().is_some() {
                return None;
            } else if let Some(outcome) = self.machine.step() {
                return Some(outcome);
            }
        }
        Some(Outcome::HostFailure(UNFIT.to_owned()))
    }

    /// The calls in progress, once the run has settled, or has ended by a fault or otherwise.
    pub fn suspend(&self, has_ended: bool) -> Task {
        let mut frame = Addr::from_word(self.cell(ACTIVATION));
        let mut tops = CORE_STACKS.map(|[top, _]| self.address(self.cell(top)));
        let mut place = self.resting_place().filter(|_| !has_ended);
        // A call that failed before its first statement is a failure of the statement that made it.
        for at in (self.machine.innermost_frames(2).into_iter()).filter(|_| has_ended) {
            match self.build.compiled.situations.at(at).map(|it| it.phase) {
                Some(Phase::Linking) => {}
                Some(Phase::SettingUp) => {
                    (tops, frame) = (self.floors(frame), self.previous(frame))
                }
                _ => {
                    place = self.op_at(at);
                    break;
                }
            }
        }

        let (mut calls, mut held) = (Vec::new(), Vec::new());
        while let Some((block, op)) = place
            && let Some((mut call, end)) = self.call(frame, block, op)
        {
            if has_ended && calls.is_empty() {
                call.spot.progress = Progress::Failed;
            }
            call.held = held;
            calls.push(call);
            let caller = self.previous(frame);
            let between = (end.0..caller.0).step_by(WORD_BYTES as usize).rev();
            let mut words = between.map(|at| self.word(Addr(at)));
            place = (words.next()).and_then(|link| self.op_at(self.machine.call_behind(link)?));
            let data = words.filter(|&word| self.machine.call_behind(word).is_none());
            (held, frame) = (data.map(|word| word as u32).collect(), caller);
        }
        calls.reverse();
        Task { calls, tops }
    }

    fn previous(&self, frame: Addr) -> Addr {
        Addr::from_word(self.word(frame + LiveFrame::PREVIOUS * WORD_BYTES))
    }

    fn floors(&self, frame: Addr) -> [u32; 2] {
        LiveFrame::FLOORS.map(|word| self.address(self.word(frame + word * WORD_BYTES)))
    }

    /// The call that has a frame, and the end of that frame.
    fn call(&self, base: Addr, block: BlockId, op: usize) -> Option<(Call, Addr)> {
        let (build, word) = (&self.build, |index| self.word(base + index * WORD_BYTES));
        let (frame, words) = build.compiled.situations.frame(block)?;
        let statements = build.statements(block);
        let index = statements
            .partition_point(|it| it.op <= op)
            .checked_sub(1)?;
        let statement = &statements[index];
        let locals = build.findings.blocks[block].locals.iter();
        let call = Call {
            block: build.program().bodies[block].name?,
            function: statement.function?,
            spot: Spot {
                line: build.line(statement.lines.0),
                rank: (index - build.starting_on(block, statement.lines.0).start) as u32,
                wording: statement.wording,
                progress: match (op - statement.op) as u32 {
                    0 => Progress::Start,
                    op => Progress::At {
                        op,
                        shape: statement.shape,
                    },
                },
            },
            serial: word(LiveFrame::SERIAL) as u32,
            floors: self.floors(base),
            variables: Vec::from_iter(locals.filter_map(|local| {
                Some((
                    local.key,
                    self.address(word(*frame.pointers.get(&local.storage)?)),
                ))
            })),
            temporaries: (frame.words..*words).map(|it| word(it) as u32).collect(),
            held: Vec::new(),
        };
        Some((call, base + words * WORD_BYTES))
    }
}
