//! Finds the values that need no register, because the one instruction that uses them can work
//! them out itself: conditions that become branches, and loads that become memory operands.

use super::cells::Cells;
use super::ir::{End, Function, Inst, Role, Value};
use crate::{IntOp, Width};

/// How deeply a condition is split into branches.
const MAX_DEPTH: u32 = 24;

pub struct Fusion {
    is_fused: Vec<bool>,
}

impl Fusion {
    pub fn new(function: &Function, cells: &Cells, uses: &[u32]) -> Fusion {
        let count = function.value_count();
        let fusion = Fusion {
            is_fused: vec![false; count],
        };
        let mut finder = Finder {
            function,
            cells,
            uses,
            fusion,
            is_boolean: vec![false; count],
            made: vec![Moment::default(); count],
            now: Moment::default(),
        };
        for &id in &function.order {
            finder.now.block += 1;
            function[id]
                .insts
                .iter()
                .for_each(|&value| finder.visit(value));
            if let End::Branch {
                condition, then, ..
            } = function[id].end
            {
                // A rare outcome is easily foreseen, but the parts that lead to it may not be.
                let is_conjunction = matches!(function[condition], Inst::Binary(IntOp::And, ..));
                if !is_conjunction || function[then].role != Role::Rare {
                    finder.fuse_condition(condition, false, 0);
                }
            }
        }
        finder.fusion
    }

    pub fn contains(&self, value: Value) -> bool {
        self.is_fused[value.index()]
    }

    /// Visits what must be in registers for `value` to be used.
    pub fn for_each_input(&self, function: &Function, value: Value, visit: &mut impl FnMut(Value)) {
        if self.contains(value) {
            function[value]
                .for_each_operand(|operand| self.for_each_input(function, operand, visit));
        } else if !function[value].is_constant() {
            visit(value);
        }
    }
}

/// Counts of what has gone before some point.
#[derive(Clone, Copy, Default)]
struct Moment {
    block: u32,
    writes: u32,
    possible_faults: u32,
}

struct Finder<'a> {
    function: &'a Function,
    cells: &'a Cells<'a>,
    uses: &'a [u32],
    fusion: Fusion,
    /// Whether each value is 0 or 1 by its very form.
    is_boolean: Vec<bool>,
    /// The moment just after each value was made.
    made: Vec<Moment>,
    now: Moment,
}

impl Finder<'_> {
    fn visit(&mut self, value: Value) {
        let inst = self.function[value];
        let is_boolean =
            |value: Value| self.is_boolean[value.index()] || self.function.int(value) == Some(1);
        self.is_boolean[value.index()] = match inst {
            Inst::Binary(IntOp::And, a, b) => is_boolean(a) || is_boolean(b),
            Inst::Binary(IntOp::Or | IntOp::Xor, a, b) => is_boolean(a) && is_boolean(b),
            _ => inst.is_comparison(),
        };
        match inst {
            Inst::Require(condition, _) => self.fuse_condition(condition, false, 0),
            Inst::Check { value, .. } if inst.sole_bound().is_some() => {
                self.fuse_load(value, true);
            }
            Inst::Select(condition, ..) => self.fuse_selector(condition),
            Inst::Binary(IntOp::Div | IntOp::Mod, ..) => {}
            Inst::Binary(_, a, b) | Inst::RealBinary(_, a, b) => {
                self.fuse_either_load([a, b], true)
            }
            _ => {}
        }
        self.now.writes += u32::from(inst.writes());
        self.now.possible_faults += u32::from(self.cells.may_fault(self.function, &inst));
        self.made[value.index()] = self.now;
    }

    fn is_only_used_here(&self, value: Value) -> bool {
        self.uses[value.index()] == 1 && self.made[value.index()].block == self.now.block
    }

    /// `is_low_bit` says that only bit 0 of the value counts, as it does beside a Boolean.
    fn fuse_condition(&mut self, value: Value, is_low_bit: bool, depth: u32) {
        if !self.is_only_used_here(value) || depth > MAX_DEPTH {
            return;
        }
        let is_bitwise = is_low_bit || self.is_boolean[value.index()];
        match self.function[value] {
            // Its memory operand could not be skipped, nor tested by itself.
            Inst::Binary(_, a, b) if self.fusion.contains(a) || self.fusion.contains(b) => return,
            Inst::Binary(IntOp::Xor, inner, one)
                if is_bitwise && self.function.int(one) == Some(1) =>
            {
                self.fuse_condition(inner, true, depth + 1);
            }
            Inst::Binary(IntOp::And | IntOp::Or, a, b) if is_bitwise => {
                self.fuse_condition(a, true, depth + 1);
                self.fuse_condition(b, true, depth + 1);
            }
            Inst::Compare(_, a, b) | Inst::RealCompare(_, a, b) => {
                // A branch may skip part of a condition, but not a fault in it.
                self.fuse_either_load([a, b], depth == 0);
            }
            inst if inst.is_comparison() => {}
            _ => return,
        }
        self.fusion.is_fused[value.index()] = true;
    }

    /// A selection has no registers to spare, so its condition must be a plain one.
    fn fuse_selector(&mut self, value: Value) {
        let mut is_plain = matches!(self.function[value], Inst::Compare(..) | Inst::InRange(..));
        self.function[value].for_each_operand(|operand| {
            is_plain &= !matches!(self.function[operand], Inst::FrameAddress(_))
        });
        self.fusion.is_fused[value.index()] = is_plain && self.is_only_used_here(value);
    }

    fn fuse_either_load(&mut self, [left, right]: [Value; 2], may_fault_here: bool) {
        if !self.fuse_load(right, may_fault_here) {
            self.fuse_load(left, may_fault_here);
        }
    }

    fn fuse_load(&mut self, value: Value, may_fault_here: bool) -> bool {
        let (inst, made) = (&self.function[value], self.made[value.index()]);
        let keeps_order_of_faults = || {
            !self.cells.may_fault(self.function, inst)
                || (may_fault_here && made.possible_faults == self.now.possible_faults)
        };
        let can_fuse = matches!(inst, Inst::Load(Width::Int | Width::Real, _))
            && self.is_only_used_here(value)
            && made.writes == self.now.writes
            && keeps_order_of_faults();
        self.fusion.is_fused[value.index()] |= can_fuse;
        can_fuse
    }
}
