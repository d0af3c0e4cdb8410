//! Improves an optimised function in ways that need all its values to be known first.
//!
//! From here on a value may live round a loop that makes no call, without being its parameter.

mod counted;
mod hoist;
mod parameters;
mod straighten;

use super::cells::Cells;
use super::flow::{Flow, Loop};
use super::ir::Function;
use super::prune::drop_unused_values;

/// `flow` is that of the function before it was optimised. Returns the loops that values may now
/// live round, and leaves `uses` up to date.
pub fn refine(
    function: &mut Function,
    flow: &Flow,
    cells: &Cells,
    uses: &mut Vec<u32>,
) -> Vec<Loop> {
    if flow.loops.iter().all(|own| own.has_calls) {
        if straighten::straighten(function, cells) {
            *uses = drop_unused_values(function, cells);
        }
        return Vec::new();
    }
    parameters::drop_unchanging(function);
    function.number_in_order();
    hoist::hoist(function, &Flow::new(function), cells);
    straighten::straighten(function, cells);
    if !function.counters.is_empty() {
        function.number_in_order();
        counted::improve(function, &Flow::new(function), cells);
    }
    function.number_in_order();
    *uses = drop_unused_values(function, cells);
    Flow::new(function).loops
}
