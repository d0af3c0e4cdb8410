//! The order in which blocks are emitted.

use super::ir::{Block, BlockId, End, Function, Role, Value};
use super::registers::Location;

pub struct Arrangement {
    /// Each block, and whether it is the top of a loop.
    pub blocks: Vec<(BlockId, bool)>,
    /// Where a jump to each block really goes: past those that turned out empty.
    pub targets: Vec<BlockId>,
}

pub fn arrange(function: &Function, locations: &[Option<Location>]) -> Arrangement {
    let mut positions = vec![0; function.blocks.len()];
    function
        .order
        .iter()
        .enumerate()
        .for_each(|(position, id)| positions[id.index()] = position);
    let is_after = |a: BlockId, b: BlockId| positions[a.index()] > positions[b.index()];

    // For each loop's header, the last block that jumps back to it.
    let mut latches = vec![None; function.blocks.len()];
    for &id in &function.order {
        let headers = function[id]
            .end
            .successors()
            .filter(|&next| !is_after(next, id));
        headers.for_each(|header| latches[header.index()] = Some(id));
    }

    let mut targets: Vec<_> = (0..function.blocks.len() as u32).map(BlockId).collect();
    for &id in function.order[1..].iter().rev() {
        let block = &function[id];
        let stays = |&(parameter, argument): &(Value, Value)| {
            locations[parameter.index()] == locations[argument.index()]
        };
        if let End::Jump(next) = block.end
            && block.insts.is_empty()
            && block.arguments.iter().all(stays)
            && latches[id.index()].is_none()
        {
            targets[id.index()] = targets[next.index()];
        }
    }
    let (kept, rare): (Vec<_>, Vec<_>) = (function.order.iter().copied())
        .filter(|&id| targets[id.index()] == id)
        .partition(|&id| function[id].role != Role::Rare);
    let leads = |from: BlockId, to: BlockId| {
        function[from]
            .end
            .successors()
            .any(|next| targets[next.index()] == to)
    };

    // Blocks are sorted by these keys, which leave room to slip one in beside another.
    let home = |id: BlockId| 4 * positions[id.index()];
    let mut keys: Vec<_> = kept
        .iter()
        .map(|&id| (home(id), id, latches[id.index()].is_some()))
        .collect();
    let destination = |id: BlockId| match function[targets[id.index()]] {
        Block {
            end: End::Jump(next),
            role: Role::Edge,
            ..
        } => targets[next.index()],
        _ => targets[id.index()],
    };
    for (at, &id) in kept.iter().enumerate().skip(1) {
        let (previous, following) = (kept[at - 1], kept.get(at + 1));
        let End::Jump(next) = function[id].end else {
            continue;
        };
        let next = targets[next.index()];
        if latches[next.index()].is_some_and(|latch| !is_after(latch, id)) && is_after(id, next) {
            // A loop should not spend a jump on going round, so one of its tests goes last. The
            // block of the edge by which that test leaves, if it has one, stays just after it.
            let header = kept.partition_point(|&kept| is_after(next, kept));
            let leads_out = |to: BlockId| is_after(destination(to), id);
            let is_way_out =
                |at: usize| function[kept[at]].role == Role::Edge && leads_out(kept[at]);
            let leaves = |test: BlockId| {
                matches!(function[test].end, End::Branch { .. })
                    && function[test].end.successors().any(leads_out)
            };
            let test = kept[at - 1 - usize::from(is_way_out(at - 1))];
            if leaves(test) && leads(test, id) {
                (keys[at], keys[header].2) = ((home(next) - 1, id, true), false);
                if test != previous {
                    keys[at - 1].0 = home(previous);
                }
            } else if leaves(next) {
                let top = header + 1 + usize::from(is_way_out(header + 1));
                (keys[header], keys[top].2) = ((home(id) + 1, next, false), true);
                if top > header + 1 {
                    keys[header + 1].0 = home(id) + 2;
                }
            }
        } else if function[id].role == Role::Edge
            && following.is_some_and(|&following| leads(previous, following) && following != next)
        {
            // An edge's block must not part a branch from where it falls through to.
            keys[at].0 = usize::MAX;
        }
    }
    keys.sort_by_key(|&(key, ..)| key);
    Arrangement {
        blocks: keys
            .into_iter()
            .map(|(_, id, is_top)| (id, is_top))
            .chain(rare.into_iter().map(|id| (id, false)))
            .collect(),
        targets,
    }
}
