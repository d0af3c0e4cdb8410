//! Improves innermost `for` loops that make no call and end only when their counter does.
//!
//! Such a loop is sure to make every round, so what it will do is known before it starts.

mod guards;
mod memory;

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::Relation;

use crate::IntOp;
use crate::jit::cells::Cells;
use crate::jit::flow::Flow;
use crate::jit::ir::{Address, Base, BlockId, End, Function, Inst, Replacements, Role, Value};
use crate::jit::sites::Site;

/// The most instructions in a loop, which bounds the searches within it.
const MAX_SIZE: usize = 400;
/// How far into an expression the counter is looked for.
const MAX_DEPTH: u32 = 4;

pub fn improve(function: &mut Function, flow: &Flow, cells: &Cells) {
    let (mut before, mut after) = (FxHashMap::default(), FxHashMap::default());
    let mut replacements = Replacements::default();
    for (number, own) in flow.loops.iter().enumerate() {
        if let Some(mut counted) = Counted::recognise(function, flow, cells, number) {
            let sure = counted.check_beforehand();
            counted.carry_stores(&sure, &mut replacements);
            counted.widen();
            before.insert(own.header, counted.preamble);
            after.insert(own.last, counted.doomed);
        }
    }
    for id in std::mem::take(&mut function.order) {
        function
            .order
            .extend(before.remove(&id).into_iter().flatten());
        function.order.push(id);
        function
            .order
            .extend(after.remove(&id).into_iter().flatten());
    }
    function.replace(&replacements);
}

struct Counted<'a> {
    function: &'a mut Function,
    cells: &'a Cells<'a>,
    /// The block that jumps into the loop.
    entry: BlockId,
    /// From the header to the block that tests the counter, and then the one that moves it.
    blocks: Vec<BlockId>,
    /// The values that may differ from round to round.
    varying: FxHashSet<Value>,
    /// Its instructions that write to memory.
    writes: Vec<Value>,
    counter: Value,
    first: Value,
    limit: Value,
    /// 1 or -1.
    step: i32,
    /// New blocks that come before it.
    preamble: Vec<BlockId>,
    /// A copy of it that runs when it is sure to fault.
    doomed: Vec<BlockId>,
}

impl<'a> Counted<'a> {
    fn recognise(
        function: &'a mut Function,
        flow: &Flow,
        cells: &'a Cells<'a>,
        number: usize,
    ) -> Option<Self> {
        let own = &flow.loops[number];
        let is_innermost = flow
            .loops
            .get(number + 1)
            .is_none_or(|next| next.header > own.last);
        let entry = own
            .entry
            .filter(|_| is_innermost && !own.has_calls && flow.entries(own.header) == 2)?;
        let is_member = |id: BlockId| flow.circling(id) == Some(number);
        let blocks: Vec<_> = (own.header.0..=own.last.0)
            .map(BlockId)
            .filter(|&id| is_member(id))
            .collect();
        let [ref earlier @ .., test, latch] = blocks[..] else {
            return None;
        };
        let End::Branch {
            condition, then, ..
        } = function[test].end
        else {
            return None;
        };
        let Inst::Compare(Relation::NotEqual, counter, limit) = function[condition] else {
            return None;
        };
        let first = function[entry].argument(counter)?;
        let (moved, step) = function.split(IntOp::Add, function[latch].argument(counter)?)?;

        let insts = || blocks.iter().flat_map(|&id| &function[id].insts).copied();
        let parameters = blocks.iter().flat_map(|&id| &function[id].parameters);
        let varying: FxHashSet<_> = insts().chain(parameters.copied()).collect();
        let is_counted = function.counters.contains_key(&counter)
            && (then, flow.entries(latch), moved) == (latch, 1, counter)
            && matches!(step, 1 | -1)
            && !varying.contains(&limit)
            && [first, limit]
                .iter()
                .all(|&end| !matches!(function[end], Inst::FrameAddress(_)))
            && earlier
                .iter()
                .all(|&id| function[id].end.successors().all(is_member));
        let writes = insts().filter(|&value| function[value].writes()).collect();
        (is_counted && varying.len() <= MAX_SIZE && blocks[0] == own.header).then_some(Counted {
            function,
            cells,
            entry,
            blocks,
            varying,
            writes,
            counter,
            first,
            limit,
            step,
            preamble: Vec::new(),
            doomed: Vec::new(),
        })
    }

    fn header(&self) -> BlockId {
        self.blocks[0]
    }

    fn latch(&self) -> BlockId {
        self.blocks[self.blocks.len() - 1]
    }

    fn has_steady_operands(&self, inst: Inst) -> bool {
        let mut is_steady = true;
        inst.for_each_operand(|operand| is_steady &= !self.varying.contains(&operand));
        is_steady
    }

    /// By how much a value grows when the counter grows by 1, if that is always the same.
    fn slope(&self, value: Value, depth: u32) -> Option<i32> {
        if !self.varying.contains(&value) {
            return Some(0);
        }
        let slope = |operand| self.slope(operand, depth + 1);
        match self.function[value] {
            _ if value == self.counter => Some(1),
            _ if depth == MAX_DEPTH => None,
            Inst::Binary(op @ (IntOp::Add | IntOp::Sub), a, b) => {
                op.apply(slope(a)?, slope(b)?).ok()
            }
            Inst::Binary(IntOp::Mul, a, b) => Some(slope(a)?.wrapping_mul(self.function.int(b)?)),
            _ => None,
        }
    }

    /// Likewise for an address.
    fn stride(&self, address: Address) -> Option<i32> {
        let base = match address.base {
            Base::Frame(_) => 0,
            Base::Value(base) => self.slope(base, 0)?,
        };
        let Some((index, scale)) = address.index else {
            return Some(base);
        };
        Some(base.wrapping_add(self.slope(index, 0)?.wrapping_mul(scale.factor() as i32)))
    }

    /// Works out in `block` what a value that has a slope is when the counter is `count`.
    fn value_at(&mut self, block: BlockId, value: Value, count: Value) -> Value {
        match self.function[value] {
            _ if value == self.counter => count,
            Inst::Binary(op, a, b) if self.varying.contains(&value) => {
                let [a, b] = [a, b].map(|operand| self.value_at(block, operand, count));
                let constants = self.function.int(a).zip(self.function.int(b));
                match constants.and_then(|(a, b)| op.apply(a, b).ok()) {
                    Some(constant) => self.int(constant),
                    None => self.function.append(block, Inst::Binary(op, a, b)),
                }
            }
            _ => value,
        }
    }

    /// Likewise for an address that has a stride.
    fn address_at(&mut self, block: BlockId, mut address: Address, count: Value) -> Address {
        if let Base::Value(base) = address.base {
            let base = self.value_at(block, base, count);
            let constant = self.function.int(base);
            address.base = constant.map_or(Base::Value(base), |_| Base::Frame(0));
            address = address.plus(constant.unwrap_or(0) as u32);
        }
        if let Some((index, scale)) = address.index {
            let index = self.value_at(block, index, count);
            let constant = self.function.int(index);
            address.index = constant.is_none().then_some((index, scale));
            address = address.plus((constant.unwrap_or(0) as u32).wrapping_mul(scale.factor()));
        }
        address
    }

    fn int(&mut self, value: i32) -> Value {
        self.function.define(Inst::Int(value), Site::NONE)
    }

    fn add_to_preamble(&mut self, frequency: f32) -> BlockId {
        let block = self.function.add_block();
        self.function[block].frequency = frequency;
        self.preamble.push(block);
        block
    }

    /// Enters the loop from a new block, and returns the old entry, which must be given an end.
    fn move_entry(&mut self) -> BlockId {
        let (old, header) = (self.entry, self.header());
        self.entry = self.add_to_preamble(self.function[old].frequency);
        self.function[old].role = Role::Ordinary;
        self.function[self.entry].arguments = std::mem::take(&mut self.function[old].arguments);
        self.function[self.entry].end = End::Jump(header);
        old
    }
}
