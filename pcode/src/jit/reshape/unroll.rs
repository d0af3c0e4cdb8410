//! Writes out the rounds of a short `for` loop with constant ends, so that its counter folds away.

use rustc_hash::FxHashMap;

use crate::Width;
use crate::jit::cell_set::{Cell, CellSet};
use crate::jit::cells::Cells;
use crate::jit::flow::{Flow, ForLoop};
use crate::jit::ir::{BlockId, End, Function, Inst, Value};

const MAX_ROUNDS: usize = 16;
/// The most instructions that a loop may become.
const MAX_SIZE: usize = 500;

/// Adds at most `growth` instructions, and returns whether anything has changed.
pub fn unroll(function: &mut Function, flow: &Flow, cells: &Cells, mut growth: usize) -> bool {
    if growth == 0 || flow.loops.is_empty() || !function.landings.is_empty() {
        return false;
    }
    let mut has_changed = false;
    let (mut order, mut starts) = (Vec::new(), vec![0; flow.loops.len()]);
    // Where the latest loop that stays a loop ends.
    let mut loop_left = None;
    for id in std::mem::take(&mut function.order) {
        if let Some(number) = flow.loop_at(id) {
            starts[number] = order.len();
        }
        order.push(id);
        let Some(number) = flow
            .within(id)
            .filter(|&number| flow.loops[number].last == id)
        else {
            continue;
        };
        let body = &order[starts[number]..];
        let is_innermost = loop_left.is_none_or(|end| end < starts[number]);
        let shape = flow
            .for_loop(function, cells, number)
            .filter(|_| is_innermost && !flow.loops[number].has_calls);
        let size = || {
            body.iter()
                .map(|&id| function[id].insts.len() + 1)
                .sum::<usize>()
        };
        if let Some(shape) = shape
            && let Some(rounds) = rounds(function, flow, cells, &shape, body)
            && rounds * size() <= MAX_SIZE.min(growth)
        {
            growth -= rounds * size();
            let body = order.split_off(starts[number]);
            order.extend(repeat(function, &body, rounds, shape.exit));
            has_changed = true;
        } else {
            loop_left = Some(order.len() - 1);
        }
    }
    function.order = order;
    has_changed
}

/// How often the loop goes round, if that is seldom and is sure.
fn rounds(
    function: &Function,
    flow: &Flow,
    cells: &Cells,
    shape: &ForLoop,
    body: &[BlockId],
) -> Option<usize> {
    let header = body[0];
    let entry = flow.loops[flow.loop_at(header)?].entry?;
    if flow.entries(header) != 2
        || body.contains(&shape.exit)
        || cells.describe(shape.counter).1 != Width::Int
    {
        return None;
    }
    let mut changed = CellSet::NONE;
    // The last instruction is the one that moves the counter.
    for &value in body
        .iter()
        .flat_map(|&id| &function[id].insts)
        .rev()
        .skip(1)
    {
        changed |= cells.effects(&function[value]).writes;
    }
    let on_entry = |cell| {
        constant_after(function, flow, cells, entry, cell).filter(|_| !changed.contains(cell))
    };
    let limit = match function[shape.limit] {
        Inst::Int(limit) => limit,
        Inst::Load(Width::Int, address) => on_entry(cells.at(address, Width::Int)?)?,
        _ => return None,
    };
    let steps = limit
        .checked_sub(on_entry(shape.counter)?)?
        .checked_mul(shape.step)?;
    usize::try_from(steps)
        .ok()
        .map(|steps| steps + 1)
        .filter(|&rounds| rounds <= MAX_ROUNDS)
}

/// The constant that a cell was given shortly before the end of `block`.
fn constant_after(
    function: &Function,
    flow: &Flow,
    cells: &Cells,
    block: BlockId,
    cell: Cell,
) -> Option<i32> {
    const MAX_DISTANCE: usize = 24;

    let is_only_way = |&previous: &BlockId| {
        flow.entries(block) == 1
            && function[previous]
                .end
                .successors()
                .any(|next| next == block)
    };
    let previous = block.0.checked_sub(1).map(BlockId).filter(is_only_way);
    let insts = previous
        .into_iter()
        .chain([block])
        .flat_map(|id| &function[id].insts);
    let changes = |&&value: &&Value| cells.effects(&function[value]).writes.contains(cell);
    match function[*insts.rev().take(MAX_DISTANCE).find(changes)?] {
        Inst::Store(width, address, value) if cells.at(address, width) == Some(cell) => {
            function.int(value)
        }
        _ => None,
    }
}

/// Chains `rounds` copies of a body whose last two blocks test the counter and move it.
fn repeat(function: &mut Function, body: &[BlockId], rounds: usize, exit: BlockId) -> Vec<BlockId> {
    let mut blocks = body.to_vec();
    for _ in 1..rounds {
        blocks.extend(function.copy_blocks(body, &mut FxHashMap::default()));
    }
    blocks.pop();
    for (at, &id) in blocks.iter().enumerate() {
        if at % body.len() + 2 >= body.len() {
            function[id].end = End::Jump(blocks.get(at + 1).copied().unwrap_or(exit));
        }
    }
    blocks
}
