//! Makes a counted loop's checks once, before it starts.
//!
//! A check that every round makes, of a value that moves with the counter, passes every time
//! exactly if it does at both ends and the value does not wrap in between. If such a *guard* fails,
//! the loop is sure to fault. A copy with all the checks then runs, to find out how and where.
//! That copy never ends, so nothing after the loop needs to know of it.

use rustc_hash::FxHashMap;
use twinvm_runtime::Relation;

use super::Counted;
use crate::jit::interval::Interval;
use crate::jit::ir::{BlockId, End, Inst, Role, Value};
use crate::jit::region::Region;

/// What is done before the loop instead of in it.
enum Early {
    /// An instruction that gives the same in every round.
    Steady(Value),
    /// A check of such values.
    SteadyCheck(Inst),
    /// A check of a value that moves by 1 in each round.
    MovingCheck {
        value: Value,
        allowed: Interval,
        rises: bool,
    },
}

impl Counted<'_> {
    /// Moves checks out of the loop, with the loads and the arithmetic that this frees. Returns the
    /// instructions that the first round is now sure to reach, with their regions as they are known.
    pub(super) fn check_beforehand(&mut self) -> Vec<Value> {
        let (mut plan, mut sure) = (Vec::new(), Vec::new());
        let (mut furthest_jump, mut has_checks_left) = (self.header(), false);
        for at in 0..self.blocks.len() - 1 {
            let block = &self.function[self.blocks[at]];
            let is_always_run = furthest_jump <= self.blocks[at];
            furthest_jump = block.end.successors().fold(furthest_jump, BlockId::max);
            for &value in &block.insts {
                let is_sure = is_always_run && !has_checks_left;
                if let check @ (Inst::Require(..) | Inst::Check { .. } | Inst::CheckIndex { .. }) =
                    self.function[value]
                {
                    let early = self.early_check(check).filter(|_| is_always_run);
                    has_checks_left |= early.is_none();
                    plan.extend(early.map(|early| (value, early)));
                } else if self.is_steady(value, is_sure) {
                    self.varying.remove(&value);
                    plan.push((value, Early::Steady(value)));
                } else if is_sure {
                    sure.push(value);
                }
            }
        }

        if plan
            .iter()
            .any(|(_, early)| !matches!(early, Early::Steady(_)))
        {
            self.make_doomed_copy();
        }
        for &id in &self.blocks {
            (self.function[id].insts).retain(|value| plan.iter().all(|(moved, _)| moved != value));
        }
        for (_, early) in plan {
            match early {
                Early::Steady(value) => self.function[self.entry].insts.push(value),
                Early::SteadyCheck(condition) => self.guard(condition),
                Early::MovingCheck {
                    value,
                    allowed,
                    rises,
                } => self.guard_ends(value, allowed, rises),
            }
        }
        sure
    }

    /// Whether an instruction gives the same in every round, and can do so before the first.
    fn is_steady(&self, value: Value, is_sure: bool) -> bool {
        let inst = self.function[value];
        self.has_steady_operands(inst)
            && match inst {
                Inst::Load(..) => {
                    let region = if is_sure {
                        self.function.region(value)
                    } else {
                        Region::unchecked(self.function, value)
                    };
                    region.is_some_and(|region| {
                        self.cells.is_valid(region) && self.is_written_only_by(None, region)
                    })
                }
                _ => self.cells.is_arithmetic(self.function, &inst),
            }
    }

    fn early_check(&self, check: Inst) -> Option<Early> {
        let (inst, is_made_here) = match check {
            Inst::Require(condition, _) => {
                (self.function[condition], self.varying.contains(&condition))
            }
            Inst::Check {
                value, low, high, ..
            } if low <= high => (Inst::InRange(value, low, high), true),
            Inst::CheckIndex { index, length } => {
                (Inst::Compare(Relation::LessOrEqual, index, length), true)
            }
            _ => return None,
        };
        if inst.is_comparison() && is_made_here && self.has_steady_operands(inst) {
            return Some(Early::SteadyCheck(inst));
        }
        let (value, allowed) = match inst {
            Inst::InRange(value, low, high) => (value, Interval::new(low, high)),
            Inst::Compare(relation, value, bound) if relation.is_ordering() => {
                let bound = Interval::point(self.function.int(bound)?);
                (value, Interval::ANY.satisfying(relation, bound)?)
            }
            _ => return None,
        };
        let slope = self
            .slope(value, 0)
            .filter(|slope| matches!(slope, 1 | -1))?;
        // A value that wraps takes on both the greatest and the least integer, so one of them fails.
        (allowed != Interval::ANY).then_some(Early::MovingCheck {
            value,
            allowed,
            rises: slope == self.step,
        })
    }

    fn make_doomed_copy(&mut self) {
        let mut values = FxHashMap::default();
        let copy = self.function.copy_blocks(&self.blocks, &mut values);
        let [.., test, latch] = copy[..] else {
            unreachable!("a counted loop has a test and a latch")
        };
        self.function[test].end = End::Jump(latch);

        let entry = self.function.add_block();
        let arguments = self.function[self.entry].arguments.iter();
        self.function[entry].arguments = arguments
            .map(|&(parameter, argument)| (values[&parameter], argument))
            .collect();
        self.function[entry].end = End::Jump(copy[0]);
        self.doomed = [entry].into_iter().chain(copy).collect();
        self.doomed
            .iter()
            .for_each(|&id| self.function[id].role = Role::Rare);
    }

    fn guard_ends(&mut self, value: Value, allowed: Interval, rises: bool) {
        let [first, last] =
            [self.first, self.limit].map(|count| self.value_at(self.entry, value, count));
        let (least, greatest) = if rises { (first, last) } else { (last, first) };
        if allowed.low > Interval::ANY.low {
            let low = self.int(allowed.low as i32);
            self.guard_order(low, least);
        }
        if allowed.high < Interval::ANY.high {
            let high = self.int(allowed.high as i32);
            self.guard_order(greatest, high);
        }
        // The counter itself is known not to wrap.
        if value != self.counter {
            self.guard_order(least, greatest);
        }
    }

    fn guard_order(&mut self, lesser: Value, greater: Value) {
        let constants = self.function.int(lesser).zip(self.function.int(greater));
        if constants.is_none_or(|(lesser, greater)| lesser > greater) {
            self.guard(Inst::Compare(Relation::LessOrEqual, lesser, greater));
        }
    }

    fn guard(&mut self, condition: Inst) {
        let block = self.move_entry();
        self.function[block].end = End::Branch {
            condition: self.function.append(block, condition),
            then: self.entry,
            otherwise: self.doomed[0],
        };
    }
}
