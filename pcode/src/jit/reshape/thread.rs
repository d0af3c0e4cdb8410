//! Sends a block that has just set a flag straight to where the test of that flag would go.
//!
//! Standard Pascal has no `break` and no `return`, so this is how its loops end early and how its
//! Boolean functions answer.

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;

use crate::jit::cell_set::Cell;
use crate::jit::cells::Cells;
use crate::jit::flow::Flow;
use crate::jit::interval::Interval;
use crate::jit::ir::{BlockId, End, Function, Inst, Value};
use crate::{IntOp, Width};

/// How near to the end of its block a flag must be set.
const MAX_TAIL: usize = 12;
/// The most that is copied on the way to the test.
const MAX_BLOCKS: usize = 8;
const MAX_INSTS: usize = 40;

type Path = ArrayVec<BlockId, MAX_BLOCKS>;

/// Returns whether anything has changed.
pub fn thread(function: &mut Function, flow: &Flow, cells: &Cells) -> bool {
    let mut has_changed = false;
    for id in (0..function.blocks.len() as u32).map(BlockId) {
        if let Some((path, target)) = follow(function, flow, cells, id) {
            let mut copies = FxHashMap::default();
            for passed in path {
                let insts = function.copy_insts(passed, &mut copies);
                function[id].insts.extend(insts);
            }
            function[id].end = End::Jump(target);
            has_changed = true;
        }
    }
    has_changed
}

/// The blocks that follow `from` up to a branch which it decides, and where that goes.
fn follow(
    function: &Function,
    flow: &Flow,
    cells: &Cells,
    from: BlockId,
) -> Option<(Path, BlockId)> {
    let End::Jump(mut next) = function[from].end else {
        return None;
    };
    let tail = function[from].insts.rchunks(MAX_TAIL).next()?;
    let sets_flag = |&value: &Value| matches!(function[value], Inst::Store(Width::Byte, _, flag) if function.int(flag).is_some());
    if !tail.iter().any(sets_flag) {
        return None;
    }
    let mut constants = Constants {
        function,
        cells,
        held: Vec::new(),
        values: Vec::new(),
    };
    constants.run(tail);

    let (mut path, mut size) = (Path::new(), 0);
    loop {
        let block = &function[next];
        size += block.insts.len();
        // Passing the header of a later loop would make a second way into that loop.
        let enters_loop = next > from && flow.loop_at(next).is_some();
        if enters_loop
            || size > MAX_INSTS
            || block.insts.iter().any(|&value| function[value].is_call())
        {
            return None;
        }
        path.try_push(next).ok()?;
        constants.run(&block.insts);
        match block.end {
            End::Jump(target) => next = target,
            End::Branch {
                condition,
                then,
                otherwise,
            } => {
                let target = if constants.holds(condition)? {
                    then
                } else {
                    otherwise
                };
                return (target > from).then_some((path, target));
            }
            _ => return None,
        }
    }
}

/// The cells and values that are constant along one path.
struct Constants<'a> {
    function: &'a Function,
    cells: &'a Cells<'a>,
    held: Vec<(Cell, i32)>,
    values: Vec<(Value, i32)>,
}

impl Constants<'_> {
    fn get(&self, value: Value) -> Option<i32> {
        let computed = || Some(self.values.iter().find(|(own, _)| *own == value)?.1);
        self.function.int(value).or_else(computed)
    }

    fn holds(&self, condition: Value) -> Option<bool> {
        match (self.get(condition), self.function[condition]) {
            (Some(truth), _) => Some(truth != 0),
            (None, Inst::Binary(IntOp::Or, a, b)) => [a, b]
                .into_iter()
                .any(|side| self.get(side).is_some_and(|truth| truth != 0))
                .then_some(true),
            _ => None,
        }
    }

    fn run(&mut self, insts: &[Value]) {
        for &value in insts {
            let inst = self.function[value];
            // A path round a loop may come to the same instruction twice.
            self.values.retain(|&(own, _)| own != value);
            self.values
                .extend(self.evaluate(inst).map(|constant| (value, constant)));
            let written = self.cells.effects(&inst).writes;
            self.held.retain(|&(cell, _)| !written.contains(cell));
            if let Inst::Store(width, address, stored) = inst
                && let Some((cell, constant)) = self.cells.at(address, width).zip(self.get(stored))
                && Interval::point(constant).is_within(Interval::of_width(width))
            {
                self.held.push((cell, constant));
            }
        }
    }

    fn evaluate(&self, inst: Inst) -> Option<i32> {
        match inst {
            Inst::Load(width, address) => {
                let cell = self.cells.at(address, width)?;
                Some(self.held.iter().find(|(own, _)| *own == cell)?.1)
            }
            Inst::Binary(op, a, b) => match (op, self.get(a), self.get(b)) {
                (IntOp::And, Some(0), _) | (IntOp::And, _, Some(0)) => Some(0),
                (_, a, b) => op.apply(a?, b?).ok(),
            },
            Inst::Compare(relation, a, b) => {
                Some(relation.holds(self.get(a)?, self.get(b)?).into())
            }
            _ => None,
        }
    }
}
