//! The loops of a function whose blocks are numbered in order, and a guess at how often each block runs.
//!
//! Pascal's loops are contiguous in the source, so a loop is simply the blocks from a backward
//! jump's target to its origin. What `goto` makes of that is marked as not closed.

use twinvm_runtime::Relation;

use super::cell_set::Cell;
use super::cells::Cells;
use super::ir::{BlockId, End, Function, Inst, Value};
use crate::IntOp;

/// How many times a loop is guessed to go round.
pub const TRIPS: f32 = 8.0;
const MAX_FREQUENCY: f32 = 1e12;

pub struct Loop {
    pub header: BlockId,
    pub last: BlockId,
    /// The loop around it, which has a lower number.
    pub parent: Option<usize>,
    /// Whether control can enter only through the header.
    pub is_closed: bool,
    /// The block that control enters from, if there is only one.
    pub entry: Option<BlockId>,
    /// Whether it may call and then go round again. No value can live round such a loop.
    pub has_calls: bool,
}

/// A freshly lowered loop that ends as a `for` statement does: it stops if a variable equals a
/// limit, and otherwise moves the variable by one step.
pub struct ForLoop {
    pub counter: Cell,
    pub limit: Value,
    /// 1 or -1.
    pub step: i32,
    pub exit: BlockId,
}

#[derive(Clone, Default)]
struct Node {
    /// How many jumps lead to it, counting a long jump's arrival.
    entries: u32,
    /// The innermost loop that holds it.
    within: Option<usize>,
    /// Whether control is sure to leave that loop before its next round.
    is_leaving: bool,
    /// How many of the entries are not jumps backwards.
    forward_entries: u32,
    frequency: f32,
}

pub struct Flow {
    nodes: Vec<Node>,
    /// In the order of their headers. Two loops are apart, or one holds the other.
    pub loops: Vec<Loop>,
}

impl Flow {
    pub fn new(function: &Function) -> Flow {
        let count = function.blocks.len();
        let mut flow = Flow {
            nodes: vec![Node::default(); count],
            loops: Vec::new(),
        };
        // For each block, the first and the last that jump to it.
        let mut sources: Vec<_> = (0..count).map(|_| (usize::MAX, None)).collect();
        for (from, block) in function.blocks.iter().enumerate() {
            for target in block.end.successors().map(BlockId::index) {
                flow.nodes[target].entries += 1;
                flow.nodes[target].forward_entries += u32::from(from < target);
                sources[target] = (sources[target].0.min(from), Some(from));
            }
        }
        for &(_, landing) in &function.landings {
            flow.nodes[landing.index()].entries += 1;
            sources[landing.index()].0 = 0;
            // A long jump may come from anywhere.
            flow.nodes[landing.index()].forward_entries = u32::MAX;
        }
        flow.find_loops(sources);
        flow.find_leaving(function);
        flow.find_calls(function);
        flow.estimate(function);
        flow
    }

    fn find_loops(&mut self, mut sources: Vec<(usize, Option<usize>)>) {
        // Inner loops come first, and then stand for all their blocks.
        for header in (0..sources.len()).rev() {
            let Some(mut last) = sources[header].1.filter(|&last| last >= header) else {
                continue;
            };
            let (mut earliest, mut member) = (header, header + 1);
            while member <= last {
                let (first_source, last_source) = sources[member];
                let end = last_source.map_or(member, |source| source.max(member));
                (earliest, last, member) = (earliest.min(first_source), last.max(end), end + 1);
            }
            let has_one_entry = earliest == header && self.nodes[header].forward_entries == 1;
            let entry = has_one_entry.then_some(BlockId(sources[header].0 as u32));
            sources[header] = (sources[header].0.min(earliest), Some(last));
            let (is_closed, header, last) = (
                earliest == header,
                BlockId(header as u32),
                BlockId(last as u32),
            );
            self.loops.push(Loop {
                header,
                last,
                parent: None,
                is_closed,
                entry,
                has_calls: false,
            });
        }
        self.loops.reverse();

        let (mut within, mut next) = (None::<usize>, 0);
        for (id, node) in (0..).map(BlockId).zip(&mut self.nodes) {
            while let Some(ended) = within
                .map(|number| &self.loops[number])
                .filter(|outer| outer.last < id)
            {
                within = ended.parent;
            }
            if let Some(inner) = self.loops.get_mut(next).filter(|inner| inner.header == id) {
                inner.parent = within.replace(next);
                next += 1;
            }
            node.within = within;
        }
    }

    fn find_leaving(&mut self, function: &Function) {
        for &id in function.order.iter().rev() {
            let Some(number) = self.within(id) else {
                continue;
            };
            let Loop { header, last, .. } = self.loops[number];
            let leaves = |target: BlockId| {
                let node = &self.nodes[target.index()];
                !(header..=last).contains(&target)
                    || (node.is_leaving && node.within == Some(number))
            };
            self.nodes[id.index()].is_leaving = function[id].end.successors().all(leaves);
        }
    }

    fn find_calls(&mut self, function: &Function) {
        let is_call = |&value: &Value| function[value].is_call();
        for &id in &function.order {
            if let Some(own) = self.circling(id).map(|number| &mut self.loops[number]) {
                own.has_calls = own.has_calls || function[id].insts.iter().any(is_call);
            }
        }
        for number in (0..self.loops.len()).rev() {
            if let Some(parent) = self.loops[number].parent {
                self.loops[parent].has_calls |= self.loops[number].has_calls;
            }
        }
    }

    fn estimate(&mut self, function: &Function) {
        self.nodes[BlockId::ENTRY.index()].frequency = 1.0;
        for &(_, landing) in &function.landings {
            self.nodes[landing.index()].frequency = 1.0;
        }
        for (id, block) in (0..).map(BlockId).zip(&function.blocks) {
            let trips = if self.loop_at(id).is_some() {
                TRIPS
            } else {
                1.0
            };
            let frequency = (self.frequency(id) * trips).clamp(1.0 / MAX_FREQUENCY, MAX_FREQUENCY);
            self.nodes[id.index()].frequency = frequency;

            let inside = self
                .within(id)
                .map(|number| self.loops[number].header..=self.loops[number].last);
            let weight = |target: BlockId| match (&block.end, &inside) {
                (End::Branch { .. }, Some(inside)) if inside.contains(&target) => TRIPS - 1.0,
                _ => 1.0,
            };
            let total: f32 = block.end.successors().map(weight).sum();
            for target in block.end.successors().filter(|&target| target > id) {
                self.nodes[target.index()].frequency += frequency * weight(target) / total;
            }
        }
    }

    pub fn frequency(&self, block: BlockId) -> f32 {
        self.nodes[block.index()].frequency
    }

    pub fn entries(&self, block: BlockId) -> u32 {
        self.nodes[block.index()].entries
    }

    /// The number of the innermost loop that holds a block.
    pub fn within(&self, block: BlockId) -> Option<usize> {
        self.nodes[block.index()].within
    }

    /// Like [`within`](Self::within), but a block on the way out belongs to the loop around.
    pub fn circling(&self, block: BlockId) -> Option<usize> {
        let (number, is_leaving) = (self.within(block)?, self.nodes[block.index()].is_leaving);
        if is_leaving {
            self.loops[number].parent
        } else {
            Some(number)
        }
    }

    pub fn for_loop(&self, function: &Function, cells: &Cells, number: usize) -> Option<ForLoop> {
        let Loop { header, last, .. } = self.loops[number];
        let test = BlockId(last.0.checked_sub(1).filter(|&test| test >= header.0)?);
        let (
            &End::Branch {
                condition,
                then,
                otherwise: exit,
            },
            &End::Jump(again),
        ) = (&function[test].end, &function[last].end)
        else {
            return None;
        };
        let Inst::Compare(Relation::NotEqual, variable, limit) = function[condition] else {
            return None;
        };
        let Inst::Store(width, address, next) = function[*function[last].insts.last()?] else {
            return None;
        };
        let Inst::Binary(op @ (IntOp::Add | IntOp::Sub), previous, step) = function[next] else {
            return None;
        };
        let (counter, step) = (
            cells.at(address, width)?,
            op.apply(0, function.int(step)?).ok()?,
        );
        let is_for_loop = (then, again, self.entries(last)) == (last, header, 1)
            && [variable, previous].map(|value| function[value]) == [Inst::Load(width, address); 2]
            && matches!(step, 1 | -1);
        is_for_loop.then_some(ForLoop {
            counter,
            limit,
            step,
            exit,
        })
    }

    /// The number of the loop that starts with a block.
    pub fn loop_at(&self, block: BlockId) -> Option<usize> {
        self.within(block)
            .filter(|&number| self.loops[number].header == block)
    }
}
