//! Moves arithmetic that is the same in every round to just before the loop.

use crate::jit::cells::Cells;
use crate::jit::flow::Flow;
use crate::jit::ir::{BlockId, Function, Replacements, Value};

/// With more than this many values before one loop, most would only be spilled.
const MAX_HOISTED: usize = 20;
const MAX_LEVELS: usize = 4;

pub fn hoist(function: &mut Function, flow: &Flow, cells: &Cells) {
    let entries: Vec<_> = (flow.loops.iter())
        .map(|own| own.entry.filter(|_| !own.has_calls))
        .collect();
    let mut homes = vec![BlockId::ENTRY; function.value_count()];
    let mut hoisted = vec![Vec::<Value>::new(); flow.loops.len()];
    let mut replacements = Replacements::default();
    for id in (0..function.blocks.len() as u32).map(BlockId) {
        for value in function[id].parameters.iter().chain(&function[id].insts) {
            homes[value.index()] = id;
        }
        let Some(innermost) = flow
            .circling(id)
            .filter(|&number| entries[number].is_some())
        else {
            continue;
        };
        let mut insts = std::mem::take(&mut function[id].insts);
        insts.retain(|&value| {
            if !cells.is_arithmetic(function, &function[value]) {
                return true;
            }
            let (mut inst, mut latest) = (function[value], BlockId::ENTRY);
            inst.visit_operands(|operand| {
                *operand = replacements.resolve(*operand);
                latest = latest.max(homes[operand.index()]);
            });
            let outermost =
                std::iter::successors(Some(innermost), |&number| flow.loops[number].parent)
                    .take(MAX_LEVELS)
                    .map_while(|number| {
                        Some((number, entries[number].filter(|&entry| latest <= entry)?))
                    })
                    .last();
            let Some((number, entry)) = outermost else {
                return true;
            };
            let earlier = &mut hoisted[number];
            if let Some(&same) = earlier.iter().find(|&&other| function[other] == inst) {
                replacements.insert(value, same);
            } else if earlier.len() < MAX_HOISTED
                && function[id].frequency > function[entry].frequency
            {
                earlier.push(value);
                function[value] = inst;
                function[entry].insts.push(value);
                homes[value.index()] = entry;
            } else {
                return true;
            }
            false
        });
        function[id].insts = insts;
    }
    function.replace(&replacements);
}
