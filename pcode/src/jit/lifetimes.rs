//! Where each value is needed, along the blocks in order.
//!
//! One backward pass is enough: whatever is live at a loop's header, and is not its parameter, is
//! taken to be live throughout the loop.

use std::ops::Range;

use super::flow::Loop;
use super::fuse::Fusion;
use super::ir::{BlockId, Function, Value};

/// Every instruction has two positions: it reads at the first and writes at the second.
pub type Span = Range<u32>;

pub struct Lifetimes {
    /// A value has one span for each block that it lives in. Those that start later come first.
    pub spans: Vec<(Value, Span)>,
    /// How often each value is written or read.
    pub weights: Vec<f32>,
    /// How often the busiest of those places runs.
    pub peaks: Vec<f32>,
    pub positions: u32,
}

impl Lifetimes {
    pub fn new(function: &Function, fusion: &Fusion, loops: &[Loop]) -> Lifetimes {
        let steps = |&id: &BlockId| function[id].insts.len() as u32 + 2;
        let positions = 2 * function.order.iter().map(steps).sum::<u32>();
        let count = function.value_count();
        let lifetimes = Lifetimes {
            spans: Vec::with_capacity(count),
            weights: vec![0.0; count],
            peaks: vec![0.0; count],
            positions,
        };
        let mut walk = Walk {
            lifetimes,
            ends: vec![None; count],
            live: Vec::new(),
            position: positions,
            frequency: 0.0,
        };
        let mut live_at_start = vec![Vec::new(); function.blocks.len()];
        let mut block_ends = vec![0; function.blocks.len()];
        let mut loops = loops.iter().rev().peekable();

        for &id in function.order.iter().rev() {
            let block = &function[id];
            walk.frequency = block.frequency;
            block_ends[id.index()] = walk.position;
            for next in block.end.successors() {
                live_at_start[next.index()]
                    .iter()
                    .for_each(|&value| walk.keep_until(value, walk.position));
            }
            walk.position -= 2;
            let arguments = block.arguments.iter().map(|&(_, argument)| argument);
            for value in arguments.chain(block.end.operands()) {
                fusion.for_each_input(function, value, &mut |input| walk.read(input));
            }
            for &value in block.insts.iter().rev() {
                walk.position -= 2;
                if !fusion.contains(value) {
                    if function[value].kind().is_some() {
                        walk.write(value, walk.position + 1);
                    }
                    function[value].for_each_operand(|operand| {
                        fusion.for_each_input(function, operand, &mut |input| walk.read(input))
                    });
                }
            }
            walk.position -= 2;
            block
                .parameters
                .iter()
                .for_each(|&parameter| walk.write(parameter, walk.position));
            let headed = loops.next_if(|own| own.header == id);
            live_at_start[id.index()] =
                walk.leave_block(headed.map(|own| block_ends[own.last.index()]));
        }
        walk.lifetimes
    }
}

struct Walk {
    lifetimes: Lifetimes,
    /// Where the span of each live value ends.
    ends: Vec<Option<u32>>,
    /// The values that have been live in this block.
    live: Vec<Value>,
    position: u32,
    frequency: f32,
}

impl Walk {
    fn keep_until(&mut self, value: Value, end: u32) {
        if self.ends[value.index()].is_none() {
            self.ends[value.index()] = Some(end);
            self.live.push(value);
        }
    }

    fn weigh(&mut self, value: Value) {
        let Lifetimes { weights, peaks, .. } = &mut self.lifetimes;
        weights[value.index()] += self.frequency;
        peaks[value.index()] = peaks[value.index()].max(self.frequency);
    }

    fn read(&mut self, value: Value) {
        self.weigh(value);
        self.keep_until(value, self.position + 1);
    }

    fn write(&mut self, value: Value, position: u32) {
        self.weigh(value);
        let end = self.ends[value.index()].take().unwrap_or(position + 1);
        self.lifetimes.spans.push((value, position..end));
    }

    /// Ends the spans of the values that come from earlier blocks, and returns those.
    fn leave_block(&mut self, loop_end: Option<u32>) -> Vec<Value> {
        let arriving = self.live.drain(..).filter_map(|value| {
            let end = self.ends[value.index()].take()?;
            self.lifetimes
                .spans
                .push((value, self.position..loop_end.unwrap_or(end)));
            Some(value)
        });
        arriving.collect()
    }
}
