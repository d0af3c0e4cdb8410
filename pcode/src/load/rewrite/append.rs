//! `s := s || t`, done in place.
//!
//! The proof is in the operations so far. They work out one address twice, with nothing stored in
//! between, and load the string there. Nothing then touches that operand but the concatenations.
//! So its text is where the assignment would copy it to, and only the rest has to be moved.

use super::Rewriter;
use super::stack::Slot::{Int, Length, Text};
use super::stack::{BURY, SWAP};
use crate::{Intrinsic, Op, Width};

/// No longer statement is examined, which also bounds its operands.
const LONGEST: usize = 64;

impl Rewriter<'_, '_, '_> {
    /// Carries out a `VST 0` as an append if it is one, and says whether it did.
    pub(super) fn append(&mut self, capacity: i16) -> bool {
        let Some(joins) = self.joins_to_self(capacity) else {
            return false;
        };
        // What is joined later is then joined to what follows the variable's own text.
        let code = &mut self.out.code;
        code[joins[0]] = Op::Nop;
        let extend = Op::Intrinsic(Intrinsic::StringExtend { capacity });
        if let [join] = joins[..]
            && code[join - 1] == Op::Intrinsic(Intrinsic::StringFromChar)
        {
            code[join - 1] = Op::Nop;
            // variable text length character --
            self.emit([Op::Roll(2), Op::Pop]);
            self.emit(BURY);
            self.emit([Op::Int(1), extend, SWAP, Op::StoreIndirect(Width::Byte)]);
        } else {
            // variable text length tail count --
            self.emit([
                Op::Roll(3),
                Op::Pop,
                Op::Roll(3),
                Op::Roll(3),
                Op::Pick(2),
                extend,
            ]);
            self.emit(BURY);
            self.emit([Op::Intrinsic(Intrinsic::Copy)]);
        }
        self.stack.clear();
        true
    }

    /// Where the operations are that join something to the variable's own string, in order.
    fn joins_to_self(&self, capacity: i16) -> Option<Vec<usize>> {
        if self.stack != [Int, Text, Length] || self.is_confused {
            return None;
        }
        let start = self.start_of_operands()?;
        let ops = &self.out.code[start..];
        let load = ops.iter().position(|&op| !is_arithmetic(op))?;
        let (target, source) = ops[..load].split_at(load / 2);
        let is_same_variable = target == source && self.height_after(target) == Some(1);
        if !is_same_variable || ops[load] != Op::Intrinsic(Intrinsic::StringLoad { capacity }) {
            return None;
        }

        let (mut joins, mut height) = (Vec::new(), 0_usize);
        for (at, &op) in (start..).zip(ops).skip(load + 1) {
            if (op, height) == (Op::Intrinsic(Intrinsic::StringConcat), 2) {
                joins.push(at);
                height = 0;
                continue;
            }
            // The first join would have copied its operands, so they must not change after it.
            if !joins.is_empty() && !leaves_variables_alone(op) {
                return None;
            }
            let (pops, pushes) = self.stack_effect(op)?;
            height = height.checked_sub(pops)? + pushes;
        }
        (!joins.is_empty()).then_some(joins)
    }

    /// Where the operations start that have put the present operands on the stack. As the stack
    /// is empty at every label, none lies among them.
    fn start_of_operands(&self) -> Option<usize> {
        let mut height = self.stack.len();
        let own = self.procedure.code.start.index()..self.out.code.len();
        for at in own.rev().take(LONGEST) {
            let (pops, pushes) = self.stack_effect(self.out.code[at])?;
            height = height.checked_sub(pushes)? + pops;
            if height == 0 {
                return Some(at);
            }
        }
        None
    }

    /// How many operands some operations leave, unless they need others.
    fn height_after(&self, ops: &[Op]) -> Option<usize> {
        ops.iter().try_fold(0_usize, |height, &op| {
            let (pops, pushes) = self.stack_effect(op)?;
            Some(height.checked_sub(pops)? + pushes)
        })
    }

    /// How many operands an operation touches, and how many it leaves in their place.
    fn stack_effect(&self, op: Op) -> Option<(usize, usize)> {
        Some(match op {
            Op::Pick(above) => (usize::from(above) + 1, usize::from(above) + 2),
            Op::Roll(above) => (usize::from(above) + 1, usize::from(above) + 1),
            Op::IntNegate | Op::IntAbs | Op::Check { .. } | Op::CheckPointer => (1, 1),
            Op::CallStandard {
                takes,
                keeps,
                returns,
                ..
            } => (takes.into(), usize::from(keeps) + returns.kinds().len()),
            Op::JumpIfFalse(_) => return None,
            _ if op.ends_flow() => return None,
            _ => {
                let (pops, pushes) = op.effect_given(|callee| self.returns_of_callee(callee));
                (pops, pushes.len())
            }
        })
    }
}

/// Whether an operation may be part of an address, and gives the same if it is done again.
fn is_arithmetic(op: Op) -> bool {
    use Op::*;
    matches!(
        op,
        Nop | Int(_)
            | Address(_)
            | Load(..)
            | LoadIndirect(..)
            | Index(_)
            | IntBinary(_)
            | Check { .. }
            | CheckPointer
    )
}

fn leaves_variables_alone(op: Op) -> bool {
    use Intrinsic::*;
    is_arithmetic(op)
        || matches!(
            op,
            Op::Intrinsic(
                StringFromChar | StringCopy | StringConcat | StringLoad { .. } | StringIndex
            )
        )
}
