//! Decisions that need the call graph: what to inline, and what a call may leave out.

use super::escape::FrameUse;
use super::operations;
use crate::layout::frame;
use crate::{Layout, Op, Pc, ProcId, Program};

/// Sizes, in operations, up to which a procedure is inlined where it may be called often.
const INLINE_ANYWHERE: usize = 40;
const INLINE_IN_LOOP: usize = 250;
const INLINE_ONLY_CALL: usize = 1500;
const INLINE_INTO_ITSELF: usize = 100;
/// How large the copies of a procedure within itself may be in all.
const SELF_COPIES: usize = 600;
/// A procedure may grow by this much and its own size again, so the code stays linear.
const GROWTH: usize = 2000;
/// The sizes above shrink once for each this many operations in the program. A large program
/// spreads its time thinly, so compiling more of it seldom pays.
const LARGE_PROGRAM: usize = 16_000;
/// How many instructions unrolling may add to a procedure, shrinking likewise.
const UNROLLING: usize = 2000;
const MAX_INLINE_DEPTH: u32 = 8;
const MAX_SELF_DEPTH: u32 = 4;
const MAX_INLINE_FRAME: u32 = 1 << 16;

/// The most bytes by which inlined frames extend beyond a procedure's own.
pub const INLINED_FRAMES: u32 = (MAX_INLINE_DEPTH + 2) * MAX_INLINE_FRAME;

struct CallSite {
    pc: Pc,
    callee: ProcId,
    frame: u32,
    is_in_loop: bool,
}

/// What is decided for one procedure.
#[derive(Clone, Default)]
pub struct Traits {
    /// Bytes of stack that are sure to be there, from the start of its frame.
    pub room: u32,
    /// Whether anything, once calls are inlined, still finds its frame through the display.
    pub needs_display: bool,
    /// Whether it, or anything inlined into it, reads or switches the display.
    pub names_display: bool,
    /// How many instructions unrolling its loops may add.
    pub unrolling: usize,
    /// How many levels of its calls of itself are inlined.
    pub self_depth: u32,
    /// The furthest into the stack that its frame can start; `None` under recursion.
    deepest_start: Option<u64>,
    /// Whether it may be called many times.
    is_hot: bool,
    callers: usize,
    /// Its operations with all that is inlined; `None` until that is decided.
    size: Option<usize>,
    inline_depth: u32,
    /// The deepest level among the procedures that it really calls.
    deepest_callee: u8,
}

pub struct Plan {
    traits: Vec<Traits>,
    /// By the position of the call.
    inlined: Vec<bool>,
}

impl Plan {
    pub fn new(program: &Program, layout: &Layout, frames: &[FrameUse]) -> Plan {
        let count = program.procedures().len();
        let calls: Vec<_> = (0..count as u32)
            .map(|id| call_sites(program, ProcId(id)))
            .collect();
        let unvisited = Traits {
            deepest_start: Some(0),
            ..Traits::default()
        };
        let mut plan = Plan {
            traits: vec![unvisited; count],
            inlined: vec![false; program.code().len()],
        };

        let callees_first = plan.search(program, &calls);
        let stack = u64::from(layout.stack_end.0 - program.globals().0);
        for &id in callees_first.iter().rev() {
            let Traits {
                deepest_start,
                is_hot,
                ..
            } = plan.traits[id.index()];
            let sure = deepest_start.map_or(0, |start| stack.saturating_sub(start) as u32);
            plan.traits[id.index()].room = sure.max(program.procedure(id).frame_size);
            for call in &calls[id.index()] {
                let callee = &mut plan.traits[call.callee.index()];
                let starts = callee.deepest_start.zip(deepest_start);
                callee.deepest_start =
                    starts.map(|(known, own)| known.max(own + u64::from(call.frame)));
                callee.is_hot |= is_hot || call.is_in_loop;
                callee.callers += 1;
            }
        }
        for &id in &callees_first {
            plan.choose_inlining(program, frames, id, &calls[id.index()]);
        }
        plan
    }

    pub fn traits(&self, id: ProcId) -> &Traits {
        &self.traits[id.index()]
    }

    /// Whether the call at `pc` is inlined. See also [`Traits::self_depth`].
    pub fn inlines(&self, pc: Pc) -> bool {
        self.inlined[pc.index()]
    }

    /// Orders the procedures so that callees come first, except where a call closes a cycle.
    /// Marks those that are called so, or as parameters, as having no bound.
    fn search(&mut self, program: &Program, calls: &[Vec<CallSite>]) -> Vec<ProcId> {
        #[derive(Clone, Copy, PartialEq)]
        enum Mark {
            Unseen,
            Open,
            Done,
        }

        let ids = (0..calls.len() as u32).map(ProcId);
        let passed: Vec<_> = ids
            .filter(|&id| program.procedure(id).is_passed && program.procedure(id).reachable)
            .collect();
        let mut unbounded = passed.clone();
        let mut marks = vec![Mark::Unseen; calls.len()];
        let mut order = Vec::new();
        for root in [program.main_id()].into_iter().chain(passed) {
            if marks[root.index()] != Mark::Unseen {
                continue;
            }
            let mut path = vec![(root, calls[root.index()].iter())];
            marks[root.index()] = Mark::Open;
            while let Some((id, remaining)) = path.last_mut() {
                match remaining
                    .next()
                    .map(|call| (call.callee, marks[call.callee.index()]))
                {
                    Some((callee, Mark::Unseen)) => {
                        marks[callee.index()] = Mark::Open;
                        path.push((callee, calls[callee.index()].iter()));
                    }
                    Some((callee, Mark::Open)) => unbounded.push(callee),
                    Some((_, Mark::Done)) => {}
                    None => {
                        marks[id.index()] = Mark::Done;
                        order.push(*id);
                        path.pop();
                    }
                }
            }
        }
        for id in unbounded {
            let traits = &mut self.traits[id.index()];
            (traits.deepest_start, traits.is_hot) = (None, true);
        }
        order
    }

    fn choose_inlining(
        &mut self,
        program: &Program,
        frames: &[FrameUse],
        id: ProcId,
        calls: &[CallSite],
    ) {
        let procedure = program.procedure(id);
        let own_size = operations(program, procedure)
            .filter(|&(_, op)| op != Op::Nop)
            .count();
        let mut own = Traits {
            names_display: frames[id.index()].names_display,
            ..self.traits[id.index()].clone()
        };
        let mut size = own_size;

        // Calls in loops have the first claim on the room to grow.
        let in_loops = calls.iter().filter(|call| call.is_in_loop);
        for call in in_loops.chain(calls.iter().filter(|call| !call.is_in_loop)) {
            let callee = &self.traits[call.callee.index()];
            let limit = match call.is_in_loop {
                false if !own.is_hot => 0,
                _ if callee.callers == 1 => INLINE_ONLY_CALL,
                true => INLINE_IN_LOOP,
                false => INLINE_ANYWHERE,
            };
            let limit = limit / (1 + program.code().len() / LARGE_PROGRAM);
            let limit = limit.min((2 * own_size + GROWTH).saturating_sub(size));
            match callee.size {
                Some(more) if more <= limit && can_inline(program, frames, call.callee, callee) => {
                    self.inlined[call.pc.index()] = true;
                    size += more;
                    own.inline_depth = own.inline_depth.max(callee.inline_depth + 1);
                    own.deepest_callee = own.deepest_callee.max(callee.deepest_callee);
                    own.names_display |= callee.names_display;
                }
                _ => {
                    own.deepest_callee =
                        own.deepest_callee.max(program.procedure(call.callee).level)
                }
            }
        }
        let is_sought = own.deepest_callee > procedure.level
            || own.names_display
            || !procedure.landings.is_empty();
        own.needs_display = procedure.in_display && is_sought;
        own.size = Some(size);
        own.unrolling = UNROLLING
            .checked_shr(4 * (program.code().len() / LARGE_PROGRAM) as u32)
            .unwrap_or(0);

        let recursive = || calls.iter().filter(|call| call.callee == id);
        if size <= INLINE_INTO_ITSELF && can_inline(program, frames, id, &own) {
            let deepest = MAX_SELF_DEPTH.min(MAX_INLINE_FRAME / procedure.frame_size);
            let (count, mut copies) = (recursive().count(), 0);
            while own.self_depth < deepest {
                copies = (copies + 1) * count;
                if copies * size > SELF_COPIES / (1 + program.code().len() / LARGE_PROGRAM) {
                    break;
                }
                own.self_depth += 1;
            }
            recursive().for_each(|call| self.inlined[call.pc.index()] = true);
        }
        self.traits[id.index()] = own;
    }
}

fn can_inline(program: &Program, frames: &[FrameUse], id: ProcId, traits: &Traits) -> bool {
    let procedure = program.procedure(id);
    // Its results wait in its header while control passes back.
    let has_room_for_results = frames[id.index()].header_used <= frame::RESULT - 16;
    !traits.needs_display
        && procedure.landings.is_empty()
        && procedure.frame_size <= MAX_INLINE_FRAME
        && traits.inline_depth < MAX_INLINE_DEPTH
        && has_room_for_results
}

fn call_sites(program: &Program, id: ProcId) -> Vec<CallSite> {
    let procedure = program.procedure(id);
    let mut loop_start = procedure.code.end;
    let mut calls = Vec::new();
    for (pc, op) in operations(program, procedure).rev() {
        match op {
            Op::Jump(target) | Op::JumpIfFalse(target) if target <= pc => {
                loop_start = loop_start.min(target)
            }
            Op::Call { callee, frame, .. } => calls.push(CallSite {
                pc,
                callee,
                frame,
                is_in_loop: loop_start <= pc,
            }),
            _ => {}
        }
    }
    calls.reverse();
    calls
}
