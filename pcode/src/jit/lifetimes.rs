//! Where each value is needed, along the blocks in order.
//!
//! No value lives round a loop except by way of a parameter, so one backward pass is exact.

use std::ops::Range;

use super::fuse::Fusion;
use super::ir::{BlockId, Function, Value};

/// Every instruction has two positions: it reads at the first and writes at the second.
pub type Span = Range<u32>;

pub struct Lifetimes {
    /// A value has one span for each block that it lives in. Later spans come first.
    pub spans: Vec<(Value, Span)>,
    /// How often each value is written or read.
    pub weights: Vec<f32>,
    pub positions: u32,
}

impl Lifetimes {
    pub fn new(function: &Function, fusion: &Fusion) -> Lifetimes {
        let steps = |&id: &BlockId| function[id].insts.len() as u32 + 2;
        let positions = 2 * function.order.iter().map(steps).sum::<u32>();
        let count = function.value_count();
        let lifetimes = Lifetimes {
            spans: Vec::with_capacity(count),
            weights: vec![0.0; count],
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

        for &id in function.order.iter().rev() {
            let block = &function[id];
            walk.frequency = block.frequency;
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
            live_at_start[id.index()] = walk.leave_block();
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

    fn read(&mut self, value: Value) {
        self.lifetimes.weights[value.index()] += self.frequency;
        self.keep_until(value, self.position + 1);
    }

    fn write(&mut self, value: Value, position: u32) {
        self.lifetimes.weights[value.index()] += self.frequency;
        let end = self.ends[value.index()].take().unwrap_or(position + 1);
        self.lifetimes.spans.push((value, position..end));
    }

    /// Ends the spans of the values that come from earlier blocks, and returns those.
    fn leave_block(&mut self) -> Vec<Value> {
        let arriving = self.live.drain(..).filter_map(|value| {
            let end = self.ends[value.index()].take()?;
            self.lifetimes.spans.push((value, self.position..end));
            Some(value)
        });
        arriving.collect()
    }
}
