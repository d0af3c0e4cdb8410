//! Joins blocks that follow each other, and turns a branch between two cheap arms into selections.
//!
//! A selection costs a cycle or two every time, and a branch that was not foreseen about twenty.

use twinvm_runtime::Relation;
use twinvm_stdproc::pascal::Kind;

use crate::IntOp;
use crate::jit::cells::Cells;
use crate::jit::ir::{BlockId, End, Function, Inst, Replacements, Role, Value};
use crate::jit::region::Region;
use crate::jit::sites::Site;

/// The most host instructions, roughly, that may take the place of a branch.
const MAX_COST: usize = 9;
const SELECT_COST: usize = 2;

/// Returns whether anything has changed.
pub fn straighten(function: &mut Function, cells: &Cells) -> bool {
    let mut entries = vec![0; function.blocks.len()];
    let targets = function
        .order
        .iter()
        .flat_map(|&id| function[id].end.successors());
    let landings = function.landings.iter().map(|&(_, landing)| landing);
    targets
        .chain(landings)
        .for_each(|target| entries[target.index()] += 1);

    let order = std::mem::take(&mut function.order);
    let mut pass = Straightener {
        function,
        cells,
        entries,
        replacements: Replacements::default(),
        has_changed: false,
    };
    // Going backwards deals with the arms of a branch before the branch itself.
    let mut later = Vec::with_capacity(order.len());
    for id in order.into_iter().rev() {
        pass.flatten(id, &mut later);
        // Only what could be part of an arm is joined now, or a long run would be copied often.
        while let Some(&next) = later.last()
            && pass.function[next].insts.len() <= 4 * MAX_COST
            && pass.join(id, next)
        {
            later.pop();
        }
        later.push(id);
    }
    later.reverse();
    later.dedup_by(|next, id| pass.join(*id, *next));

    let Straightener {
        replacements,
        has_changed,
        ..
    } = pass;
    function.order = later;
    function.replace(&replacements);
    has_changed
}

struct Straightener<'a> {
    function: &'a mut Function,
    cells: &'a Cells<'a>,
    /// How many jumps lead to each block.
    entries: Vec<u32>,
    replacements: Replacements,
    has_changed: bool,
}

/// A parameter, and what the two arms of a branch give it.
#[derive(Clone, Copy)]
struct Choice {
    parameter: Value,
    then: Value,
    otherwise: Value,
}

impl Straightener<'_> {
    /// Makes `next` part of `id`, if that is the only way there.
    fn join(&mut self, id: BlockId, next: BlockId) -> bool {
        let function = &mut *self.function;
        if !matches!(function[id].end, End::Jump(target) if target == next)
            || self.entries[next.index()] != 1
            || (function[id].arguments.iter())
                .any(|&(_, argument)| function[argument].is_constant())
        {
            return false;
        }
        let next = std::mem::take(&mut function[next]);
        let block = &mut function[id];
        for (parameter, argument) in std::mem::replace(&mut block.arguments, next.arguments) {
            self.replacements.insert(parameter, argument);
            self.has_changed = true;
        }
        block.insts.extend(next.insts);
        block.end = next.end;
        if block.role == Role::Edge {
            block.role = next.role;
        }
        true
    }

    /// Does without the branch that ends `id` if it can. `later` holds the blocks that follow, in
    /// reverse.
    fn flatten(&mut self, id: BlockId, later: &mut Vec<BlockId>) {
        let End::Branch {
            condition,
            then,
            otherwise,
        } = self.function[id].end
        else {
            return;
        };
        let arms = [then, otherwise];
        let (&End::Jump(target), &End::Jump(other)) =
            (&self.function[then].end, &self.function[otherwise].end)
        else {
            return;
        };
        let (rest, next) = later.split_at(later.len().saturating_sub(2));
        if target != other
            || !arms
                .iter()
                .all(|arm| next.contains(arm) && self.entries[arm.index()] == 1)
        {
            return;
        }
        if rest.last() == Some(&target) && self.entries[target.index()] == 2 {
            self.sink_store(arms, target);
        }
        let choices = self.choices(arms);
        let is_search = choices
            .iter()
            .any(|choice| self.is_search(condition, choice));
        let Some(mut choices) =
            Some(choices).filter(|choices| !is_search && self.is_cheap(condition, arms, choices))
        else {
            if self.function[otherwise].insts.is_empty()
                && self.function[otherwise].role == Role::Edge
                && (is_search || self.is_unlikely(condition, then))
            {
                self.function[then].role = Role::Rare;
            }
            return;
        };

        for arm in arms {
            let insts = std::mem::take(&mut self.function[arm].insts);
            self.function[id].insts.extend(insts);
        }
        // What the condition reads is chosen last, so that it can be changed in place.
        choices.sort_by_key(|choice| {
            let mut is_read = false;
            self.function[condition].for_each_operand(|operand| {
                is_read |= [choice.then, choice.otherwise].contains(&operand)
            });
            is_read
        });
        for choice in choices {
            let chosen = self.select(id, condition, choice);
            self.function[id].arguments.push((choice.parameter, chosen));
        }
        self.function[id].end = End::Jump(target);
        self.entries[target.index()] -= 1;
        later.truncate(later.len() - arms.len());
        self.has_changed = true;
    }

    /// If both arms end by storing to one place that cannot fault, stores where they meet instead.
    fn sink_store(&mut self, arms: [BlockId; 2], target: BlockId) -> Option<()> {
        let function = &mut *self.function;
        let [first, second] = arms.map(|arm| function[arm].insts.last().copied());
        let (first, second) = (first?, second?);
        let (Inst::Store(width, address, a), Inst::Store(other_width, other, b)) =
            (function[first], function[second])
        else {
            return None;
        };
        if (width, address) != (other_width, other) {
            return None;
        }
        let region = function.region(first)?.hull(function.region(second)?)?;
        if !self.cells.is_valid(region) {
            return None;
        }
        let parameter = function.define(Inst::Parameter(width), Site::NONE);
        for (arm, stored) in arms.into_iter().zip([a, b]) {
            function[arm].insts.pop();
            function[arm].arguments.push((parameter, stored));
        }
        function[first] = Inst::Store(width, address, parameter);
        function.set_region(first, region);
        function[target].parameters.push(parameter);
        function[target].insts.insert(0, first);
        self.has_changed = true;
        Some(())
    }

    fn choices(&self, arms: [BlockId; 2]) -> Vec<Choice> {
        let choice = |&(parameter, then): &(Value, Value)| Choice {
            parameter,
            then,
            otherwise: (self.function[arms[1]].argument(parameter))
                .expect("both arms lead to one block"),
        };
        self.function[arms[0]]
            .arguments
            .iter()
            .map(choice)
            .collect()
    }

    /// Whether a loop notes its counter, or a real that beats the best so far. That seldom happens,
    /// and the next round should not have to wait to learn if it has.
    fn is_search(&self, condition: Value, choice: &Choice) -> bool {
        let Choice {
            then, otherwise, ..
        } = *choice;
        let is_record = matches!(self.function[condition], Inst::RealCompare(_, a, b) if [a, b] == [then, otherwise] || [b, a] == [then, otherwise]);
        then != otherwise && (is_record || self.function.counters.contains_key(&then))
    }

    /// Whether a condition is an equality, or decides if an element gets a better value.
    fn is_unlikely(&self, condition: Value, arm: BlockId) -> bool {
        let function = &*self.function;
        let Inst::Compare(relation, a, b) = function[condition] else {
            return false;
        };
        let replaces = |old: Value| match (function[old], &function[arm].insts[..]) {
            (Inst::Load(width, from), &[.., last])
                if function[arm]
                    .insts
                    .iter()
                    .filter(|&&value| function[value].writes())
                    .count()
                    == 1 =>
            {
                matches!(function[last], Inst::Store(own, to, _) if (own, to) == (width, from))
            }
            _ => false,
        };
        (relation == Relation::Equal && b != Value::ZERO)
            || (relation.is_ordering() && (replaces(a) || replaces(b)))
    }

    /// Whether it is better to carry out both arms and then choose.
    fn is_cheap(&self, condition: Value, arms: [BlockId; 2], choices: &[Choice]) -> bool {
        let function = &*self.function;
        let insts = arms.iter().flat_map(|&arm| &function[arm].insts);
        let selections = choices
            .iter()
            .filter(|choice| choice.then != choice.otherwise);
        let mut costs = (insts.map(|&value| self.cost(value)))
            .chain(selections.map(|choice| {
                (function.kind(choice.parameter) == Kind::Int).then_some(SELECT_COST)
            }))
            .chain([self.cost_as_value(condition, 0)]);
        costs
            .try_fold(MAX_COST, |left, cost| left.checked_sub(cost?))
            .is_some()
    }

    /// What an instruction costs, if it is cheap and does no harm where it is not wanted.
    fn cost(&self, value: Value) -> Option<usize> {
        let is_power_of_two = |divisor: i32| divisor.count_ones() == 1;
        match self.function[value] {
            Inst::Binary(IntOp::Div | IntOp::Mod, _, divisor) => self
                .function
                .int(divisor)
                .filter(|&divisor| is_power_of_two(divisor))
                .map(|_| 2),
            Inst::DivideNatural(_, _, divisor) => is_power_of_two(divisor).then_some(1),
            Inst::Binary(..)
            | Inst::ShiftRight(..)
            | Inst::Narrow(..)
            | Inst::Compare(..)
            | Inst::InRange(..)
            | Inst::Select(..) => Some(1),
            Inst::Bit(_) | Inst::Abs(_) => Some(2),
            Inst::Load(..) => self
                .cells
                .is_valid(Region::unchecked(self.function, value)?)
                .then_some(1),
            _ => None,
        }
    }

    /// What a condition costs as a value, beyond what it would as branches.
    fn cost_as_value(&self, condition: Value, depth: usize) -> Option<usize> {
        match self.function[condition] {
            _ if depth > 3 => None,
            Inst::RealCompare(..) | Inst::HasRoom(_) => None,
            Inst::Binary(IntOp::And | IntOp::Or | IntOp::Xor, a, b) => {
                Some(self.cost_as_value(a, depth + 1)? + self.cost_as_value(b, depth + 1)? + 1)
            }
            inst => Some((depth > 0 && inst.is_comparison()).into()),
        }
    }

    /// The optimiser has left every branch with a condition that is 0 or 1.
    fn select(&mut self, id: BlockId, condition: Value, choice: Choice) -> Value {
        let Choice {
            then, otherwise, ..
        } = choice;
        let function = &mut *self.function;
        let inst = match (
            function[condition],
            function.int(then),
            function.int(otherwise),
        ) {
            _ if then == otherwise => return then,
            (_, Some(1), Some(0)) => return condition,
            (Inst::Compare(relation, a, b), Some(0), Some(1)) => {
                Inst::Compare(relation.negated(), a, b)
            }
            // Each selection gets a comparison of its own to fuse with.
            (plain @ (Inst::Compare(..) | Inst::InRange(..)), ..) => {
                Inst::Select(function.append(id, plain), then, otherwise)
            }
            _ if function.split(IntOp::Add, then) == Some((otherwise, 1)) => {
                Inst::Binary(IntOp::Add, otherwise, condition)
            }
            _ => Inst::Select(condition, then, otherwise),
        };
        function.append(id, inst)
    }
}
