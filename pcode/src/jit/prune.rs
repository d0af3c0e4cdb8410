//! Removes the blocks, values and stores that nothing needs.

use super::cell_set::{CellSet, Transfer};
use super::cells::Cells;
use super::flow::Flow;
use super::ir::{BlockId, Function, Inst, Value};

/// Returns how many times each value is used.
pub fn prune(function: &mut Function, flow: &Flow, cells: &Cells) -> Vec<u32> {
    if !flow.loops.is_empty() {
        // Only loops make the optimiser copy blocks and load cells on the off chance.
        drop_unreachable_blocks(function);
        drop_unused_values(function, cells);
    }
    drop_unread_stores(function, cells);
    drop_unused_values(function, cells)
}

fn drop_unreachable_blocks(function: &mut Function) {
    let mut is_reached = vec![false; function.blocks.len()];
    let mut pending: Vec<_> = function.landings.iter().map(|&(_, block)| block).collect();
    pending.push(BlockId::ENTRY);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_reached[id.index()], true) {
            pending.extend(function[id].end.successors());
        }
    }
    function.order.retain(|id| is_reached[id.index()]);
}

/// Returns how many times each value is used.
pub fn drop_unused_values(function: &mut Function, cells: &Cells) -> Vec<u32> {
    let blocks = || function.order.iter().map(|&id| &function[id]);
    let arguments = function.sorted_arguments();

    let mut uses = vec![0; function.value_count()];
    let mut is_kept = vec![false; function.value_count()];
    let mut pending = Vec::new();
    let mut keep = |root: Value, uses: &mut [u32]| {
        pending.push(root);
        while let Some(value) = pending.pop() {
            if std::mem::replace(&mut is_kept[value.index()], true) {
                continue;
            }
            let mut need = |operand: Value| {
                uses[operand.index()] += 1;
                if uses[operand.index()] == 1 && !function[operand].is_constant() {
                    pending.push(operand);
                }
            };
            if let Inst::Parameter(_) = function[value] {
                let first = arguments.partition_point(|&(parameter, _)| parameter < value);
                let own = arguments[first..]
                    .iter()
                    .take_while(|&&(parameter, _)| parameter == value);
                own.for_each(|&(_, argument)| need(argument));
            } else {
                function[value].for_each_operand(need);
            }
        }
    };
    for block in blocks() {
        for &value in &block.insts {
            if function[value].kind().is_none() || cells.may_fault(function, &function[value]) {
                keep(value, &mut uses);
            }
        }
        for value in block
            .end
            .operands()
            .into_iter()
            .filter(|&value| value != Value::ZERO)
        {
            uses[value.index()] += 1;
            keep(value, &mut uses);
        }
    }

    for (id, block) in (0..).map(BlockId).zip(&mut function.blocks) {
        block.insts.retain(|value| is_kept[value.index()]);
        block
            .arguments
            .retain(|(parameter, _)| is_kept[parameter.index()]);
        // The procedure's own parameters keep their places.
        block
            .parameters
            .retain(|value| is_kept[value.index()] || id == BlockId::ENTRY);
    }
    uses
}

fn drop_unread_stores(function: &mut Function, cells: &Cells) {
    let mut transfers = vec![Transfer::default(); function.blocks.len()];
    for &id in &function.order {
        let transfer = &mut transfers[id.index()];
        transfer.prepend(cells.read_after(&function[id].end), CellSet::NONE);
        for &value in function[id].insts.iter().rev() {
            let effects = cells.effects(&function[value]);
            transfer.prepend(effects.reads, effects.kills);
        }
    }
    let at_start = Transfer::solve(function, &transfers);

    for position in 0..function.order.len() {
        let id = function.order[position];
        let end = &function[id].end;
        let mut read_later = Transfer::at_end(end, &at_start) | cells.read_after(end);
        let mut insts = std::mem::take(&mut function[id].insts);
        insts.reverse();
        insts.retain(|&value| {
            let inst = &function[value];
            let is_kept = match *inst {
                Inst::Store(width, address, _) => cells
                    .at(address, width)
                    .is_none_or(|cell| read_later.contains(cell)),
                Inst::Discard { .. } => false,
                _ => true,
            };
            let effects = cells.effects(inst);
            read_later = (read_later - effects.kills) | effects.reads;
            is_kept
        });
        insts.reverse();
        function[id].insts = insts;
    }
}
