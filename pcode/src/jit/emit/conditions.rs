//! Conditions, as branches and as values.

use twinvm_native::Width::W32;
use twinvm_native::{Cond, Label, Operand, Reg};
use twinvm_runtime::Relation;

use super::Emitter;
use crate::IntOp;
use crate::jit::ir::{Inst, Value};
use crate::jit::linker::branch_on_room;
use crate::jit::registers::{Location, TEMPORARIES};

const FIRST: Reg = TEMPORARIES[0];
const SECOND: Reg = TEMPORARIES[1];

impl Emitter<'_, '_> {
    /// Jumps if whether `condition` holds is `when`.
    pub(super) fn branch(&mut self, condition: Value, when: bool, target: Label) {
        if self.fusion.contains(condition) {
            self.branch_on(self.function[condition], when, target);
        } else {
            let value = self.operand(condition, FIRST);
            self.asm.branch(
                if when { Cond::Ne } else { Cond::Eq },
                W32,
                value,
                0,
                target,
            );
        }
    }

    /// Like [`branch`](Self::branch), within a Boolean expression, where only bit 0 counts.
    fn branch_on_low_bit(&mut self, value: Value, when: bool, target: Label) {
        if self.fusion.contains(value) {
            self.branch_on(self.function[value], when, target);
        } else {
            let value = self.register(value, FIRST);
            self.asm.branch_on_mask(W32, value, 1, when, target);
        }
    }

    fn branch_on(&mut self, inst: Inst, when: bool, target: Label) {
        match inst {
            Inst::Compare(relation, left, right) => {
                let (left, right) = (self.operand(left, FIRST), self.operand(right, SECOND));
                let holds = Cond::signed(relation);
                self.asm.branch(
                    if when { holds } else { holds.negated() },
                    W32,
                    left,
                    right,
                    target,
                );
            }
            Inst::RealCompare(relation, left, right) => {
                let (left, right) = (
                    self.real_operand(left, FIRST),
                    self.real_operand(right, SECOND),
                );
                self.asm.float_branch(relation, left, right, when, target);
            }
            Inst::InRange(value, low, high) => {
                let value = self.operand(value, FIRST);
                self.asm
                    .branch_on_range(W32, value, (low.into(), high.into()), when, target);
            }
            Inst::HasBit(word, bit) => {
                let (word, bit) = (self.operand(word, FIRST), self.register(bit, SECOND));
                self.asm.branch_on_bit(W32, word, bit, when, target);
            }
            Inst::HasRoom(bytes) => {
                let frame = self.own_frame();
                branch_on_room(self.context, self.asm, frame, bytes, when, target)
            }
            Inst::Binary(IntOp::Xor, inner, _) => self.branch_on_low_bit(inner, !when, target),
            Inst::Binary(op, first, second) => {
                let (settling, past) = (op == IntOp::Or, self.asm.label());
                self.branch_on_low_bit(
                    first,
                    settling,
                    if settling == when { target } else { past },
                );
                self.branch_on_low_bit(second, when, target);
                self.asm.bind(past);
            }
            _ => unreachable!("{inst:?} is not fused as a condition"),
        }
    }

    /// Jumps if a value fails an [`Inst::Check`].
    pub(super) fn branch_on_breach(
        &mut self,
        value: Operand,
        (low, high): (i32, i32),
        sole_bound: Option<(Relation, i32)>,
        target: Label,
    ) {
        match sole_bound {
            Some((relation, bound)) => {
                self.asm
                    .branch(Cond::signed(relation).negated(), W32, value, bound, target)
            }
            None if low > high => self.asm.jump(target),
            None => self
                .asm
                .branch_on_range(W32, value, (low.into(), high.into()), false, target),
        }
    }

    /// Sets `dst` to 1 or 0 by a comparison.
    pub(super) fn truth(&mut self, comparison: Inst, dst: Reg) {
        match comparison {
            Inst::Compare(relation, left, right) => {
                let (left, right) = (self.operand(left, FIRST), self.operand(right, SECOND));
                self.asm
                    .set_if(Cond::signed(relation), W32, left, right, dst);
            }
            Inst::InRange(value, low, high) => {
                let value = self.operand(value, FIRST);
                self.asm
                    .set_on_range(W32, value, (low.into(), high.into()), dst);
            }
            Inst::HasBit(word, bit) => {
                let (word, bit) = (self.operand(word, FIRST), self.register(bit, SECOND));
                self.asm.set_on_bit(W32, word, bit, dst);
            }
            _ => {
                let (fails, done) = (self.asm.label(), self.asm.label());
                self.branch_on(comparison, false, fails);
                self.asm.mov(W32, dst, 1);
                self.asm.jump(done);
                self.asm.bind(fails);
                self.asm.mov(W32, dst, 0);
                self.asm.bind(done);
            }
        }
    }

    pub(super) fn select(
        &mut self,
        condition: Value,
        mut then: Value,
        mut otherwise: Value,
        dst: Reg,
    ) {
        let mut test = if self.fusion.contains(condition) {
            self.function[condition]
        } else {
            Inst::Compare(Relation::NotEqual, condition, Value::ZERO)
        };
        let is_in_dst =
            |value: Value| self.locations[value.index()] == Some(Location::Integer(dst));
        if let Inst::Compare(relation, ..) = &mut test
            && (is_in_dst(then) || (self.function[then].is_constant() && !is_in_dst(otherwise)))
        {
            (*relation, then, otherwise) = (relation.negated(), otherwise, then);
        }
        let mut is_read = is_in_dst(then);
        test.for_each_operand(|operand| is_read |= is_in_dst(operand));
        let work = if is_read && !is_in_dst(otherwise) {
            FIRST
        } else {
            dst
        };

        let otherwise = self.operand(otherwise, FIRST);
        self.asm.mov(W32, work, otherwise);
        let then = self.register(then, SECOND);
        // Neither temporary is touched from here on: see `Fusion`.
        match test {
            Inst::Compare(relation, left, right) => {
                let (left, right) = (self.operand(left, FIRST), self.operand(right, SECOND));
                self.asm
                    .move_if(Cond::signed(relation), W32, left, right, work, then);
            }
            Inst::InRange(value, low, high) => {
                let value = self.operand(value, FIRST);
                self.asm
                    .move_on_range(W32, value, (low.into(), high.into()), work, then);
            }
            _ => unreachable!("{test:?} is not fused as a selector"),
        }
        self.asm.mov(W32, dst, work);
    }
}
