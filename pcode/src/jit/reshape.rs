//! Changes the flow of a freshly lowered function so that the optimiser can learn more.
//!
//! No value has left its block yet, so any block can be copied as it is.

mod thread;
mod unroll;

use super::cells::Cells;
use super::flow::Flow;
use super::ir::{BlockId, End, Function};

/// Unrolling may add up to `growth` instructions. Returns the flow of the new function.
pub fn reshape(function: &mut Function, mut flow: Flow, cells: &Cells, growth: usize) -> Flow {
    if unroll::unroll(function, &flow, cells, growth) {
        function.number_in_order();
        flow = Flow::new(function);
    }
    if thread::thread(function, &flow, cells) {
        flow = Flow::new(function);
    }
    if give_loops_one_entry(function, &flow) {
        function.number_in_order();
        flow = Flow::new(function);
    }
    flow
}

/// Makes the ways into a loop meet before it, where what is hoisted out of the loop can go.
fn give_loops_one_entry(function: &mut Function, flow: &Flow) -> bool {
    let lacking = flow
        .loops
        .iter()
        .filter(|own| own.is_closed && !own.has_calls && own.entry.is_none());
    let entries: Vec<_> = lacking
        .map(|own| (own.header, function.add_block()))
        .collect();
    if entries.is_empty() {
        return false;
    }
    let entry_of = |header: BlockId| {
        let found = entries.binary_search_by_key(&header, |&(header, _)| header);
        found.ok().map(|at| entries[at].1)
    };
    for id in std::mem::take(&mut function.order) {
        if let Some(entry) = entry_of(id) {
            function[entry].end = End::Jump(id);
            function.order.push(entry);
        }
        function.order.push(id);
        (function[id].end)
            .retarget(|target| entry_of(target).filter(|_| target > id).unwrap_or(target));
    }
    true
}
