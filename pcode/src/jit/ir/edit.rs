//! Ways to change a function that several passes need.

use rustc_hash::FxHashMap;

use super::{BlockId, Function, Inst, Value};
use crate::jit::sites::Site;

/// Values whose uses are to be given to others.
#[derive(Default)]
pub struct Replacements(FxHashMap<Value, Value>);

impl Replacements {
    pub fn insert(&mut self, old: Value, new: Value) {
        self.0.insert(old, self.resolve(new));
    }

    pub fn contains(&self, value: Value) -> bool {
        self.0.contains_key(&value)
    }

    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(&new) = self.0.get(&value) {
            value = new;
        }
        value
    }
}

impl Function {
    /// Adds to a block an instruction that cannot fault.
    pub fn append(&mut self, block: BlockId, inst: Inst) -> Value {
        let value = self.define(inst, Site::NONE);
        self[block].insts.push(value);
        value
    }

    /// Renumbers the blocks, so that comparing two numbers tells which comes first.
    pub fn number_in_order(&mut self) {
        let mut numbers = vec![BlockId::ENTRY; self.blocks.len()];
        let order = std::mem::take(&mut self.order);
        for (number, id) in (0..).map(BlockId).zip(&order) {
            numbers[id.index()] = number;
        }
        self.blocks = order
            .iter()
            .map(|&id| std::mem::take(&mut self[id]))
            .collect();
        self.order = (0..order.len() as u32).map(BlockId).collect();
        for block in &mut self.blocks {
            block.end.retarget(|target| numbers[target.index()]);
        }
        for (_, block) in &mut self.landings {
            *block = numbers[block.index()];
        }
        self.landings.sort_unstable();
    }

    /// Changes every use of the replaced values, and removes those that are parameters.
    pub fn replace(&mut self, replacements: &Replacements) {
        if replacements.0.is_empty() {
            return;
        }
        let resolve = |value: &mut Value| *value = replacements.resolve(*value);
        for id in &self.order {
            let block = &mut self.blocks[id.index()];
            block
                .parameters
                .retain(|&parameter| !replacements.contains(parameter));
            block
                .arguments
                .retain(|&(parameter, _)| !replacements.contains(parameter));
            block
                .arguments
                .iter_mut()
                .for_each(|(_, argument)| resolve(argument));
            block.end.visit_operands(resolve);
            for value in &block.insts {
                self.insts[value.index()].visit_operands(resolve);
            }
        }
    }

    /// Copies of a block's instructions. `copies` says what each value has become.
    pub fn copy_insts(
        &mut self,
        block: BlockId,
        copies: &mut FxHashMap<Value, Value>,
    ) -> Vec<Value> {
        let insts = self[block].insts.clone();
        insts
            .into_iter()
            .map(|value| self.copy_value(value, copies))
            .collect()
    }

    fn copy_value(&mut self, value: Value, copies: &mut FxHashMap<Value, Value>) -> Value {
        let mut inst = self[value];
        inst.visit_operands(|operand| redirect(operand, copies));
        let copy = self.define(inst, self.site(value));
        copies.insert(value, copy);
        copy
    }

    /// Copies of blocks, which lead to each other as the originals do. Their frequency is 0.
    pub fn copy_blocks(
        &mut self,
        blocks: &[BlockId],
        copies: &mut FxHashMap<Value, Value>,
    ) -> Vec<BlockId> {
        let ids: FxHashMap<_, _> = blocks.iter().map(|&id| (id, self.add_block())).collect();
        for &id in blocks {
            let parameters = self[id].parameters.clone().into_iter();
            self[ids[&id]].parameters = parameters
                .map(|value| self.copy_value(value, copies))
                .collect();
            self[ids[&id]].insts = self.copy_insts(id, copies);
        }
        for &id in blocks {
            let (mut arguments, mut end) = (self[id].arguments.clone(), self[id].end.clone());
            for (parameter, argument) in &mut arguments {
                redirect(parameter, copies);
                redirect(argument, copies);
            }
            end.visit_operands(|operand| redirect(operand, copies));
            end.retarget(|target| ids.get(&target).copied().unwrap_or(target));
            let copy = &mut self[ids[&id]];
            (copy.arguments, copy.end) = (arguments, end);
        }
        blocks.iter().map(|id| ids[id]).collect()
    }
}

fn redirect(value: &mut Value, copies: &FxHashMap<Value, Value>) {
    *value = copies.get(value).copied().unwrap_or(*value);
}
