//! Improves an optimised function in ways that need all its values to be known first.
//!
//! From here on a value may live round a loop that makes no call, without being its parameter.

mod counted;
mod hoist;
mod parameters;
mod straighten;

use super::cells::Cells;
use super::flow::Flow;
use super::ir::Function;

/// Returns whether anything has changed, and so whether some values may now be unused.
pub fn refine(function: &mut Function, cells: &Cells, has_loops: bool) -> bool {
    if !has_loops {
        return straighten::straighten(function, cells);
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
    true
}
