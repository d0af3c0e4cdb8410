//! Arithmetic, comparisons, checks and indexing.

use twinvm_runtime::Relation;

use super::Decoder;
use crate::interp::handlers::{self, Handler, Sum};
use crate::{IntOp, Op, Pc, RealOp, Width};

impl Decoder<'_> {
    pub(super) fn check(&mut self, low: i32, high: i32) {
        let top = self.stack.len() - 1;
        if self.stack[top]
            .constant()
            .is_some_and(|value| (low..=high).contains(&value))
        {
            return;
        }
        // An array index is checked, moved to start at zero, and scaled.
        let (mut at, mut op) = self.peek();
        let mut shift = 0;
        if let Op::Int(amount) = op
            && let (add, Op::IntBinary(IntOp::Add)) = self.peek_from(at.next())
        {
            (at, op) = self.peek_from(add.next());
            shift = amount;
        }
        if let Op::Index(stride) = op {
            self.next = at.next();
            self.element(low, high, stride);
            self.stack[top - 1] = self.stack[top - 1].plus(shift.wrapping_mul(stride));
            return;
        }
        let [a] = self.take();
        let to = self.destination(|_| true);
        let check = self.emit(
            select!(int A = a.load; int To = to.load; handlers::check::<A, To>),
            a,
            a,
            to,
        );
        (check.low, check.span) = (low, high.abs_diff(low));
    }

    pub(super) fn element(&mut self, low: i32, high: i32, stride: i32) {
        let base = self.stack.len() - 2;
        if let Some(index) = self.stack[base + 1]
            .constant()
            .filter(|index| (low..=high).contains(index))
        {
            self.pop();
            return self.add_constant(index.wrapping_mul(stride));
        }
        if self.stack[base].load != Some(Width::Int) {
            self.settle_unless_sum(base);
        }
        let [a, b] = self.take();
        let to = self.result();
        let element = self.emit(
            select!(word A = a.load; int B = b.load; handlers::element::<A, B>),
            a,
            b,
            to,
        );
        (element.low, element.span, element.immediate) = (low, high.abs_diff(low), stride as u32);
    }

    pub(super) fn add_constant(&mut self, amount: i32) {
        let top = self.stack.len() - 1;
        if amount != 0 {
            self.settle_unless_sum(top);
            self.stack[top] = self.stack[top].plus(amount);
        }
    }

    pub(super) fn int_binary(&mut self, op: IntOp) {
        let top = self.stack.len() - 1;
        let is_stored = matches!(
            self.peek().1,
            Op::Store(Width::Int, _) | Op::StoreIndirect(Width::Int)
        );
        let is_one_instruction = is_stored && self.stack[top - 1].load == Some(Width::Int);
        if let (IntOp::Add | IntOp::Sub, Some(amount)) = (op, self.stack[top].constant())
            && !is_one_instruction
        {
            self.pop();
            return self.add_constant(if op == IntOp::Add {
                amount
            } else {
                amount.wrapping_neg()
            });
        }
        self.settle_unless(Width::Int, 2);
        let [a, b] = self.take();
        let to = self.destination(|width| width == Width::Int);
        let handler = select!(const OP = op, [0 1 2 3 4 5 6 7];
            word A = a.load; word B = b.load; word To = to.load; handlers::int_binary::<OP, A, B, To>);
        self.emit(handler, a, b, to);
    }

    pub(super) fn real_binary(&mut self, op: RealOp) {
        let [a, b] = self.take();
        let to = self.destination(|_| true);
        let handler = select!(const OP = op, [0 1 2 3];
            real A = a.load; real B = b.load; real To = to.load; handlers::real_binary::<OP, A, B, To>);
        self.emit(handler, a, b, to);
    }

    pub(super) fn int_compare(&mut self, relation: Relation) {
        if let (at, Op::JumpIfFalse(target)) = self.peek() {
            self.next = at.next();
            return self.branch(relation, target);
        }
        self.settle_unless(Width::Int, 1);
        let [a, b] = self.take();
        let to = self.result();
        let handler = select!(const RELATION = relation, [0 1 2 3 4 5];
            int A = a.load; word B = b.load; handlers::int_compare::<RELATION, A, B>);
        self.emit(handler, a, b, to);
    }

    pub(super) fn branch(&mut self, relation: Relation, target: Pc) {
        self.settle_unless(Width::Int, 1);
        let [a, b] = self.take();
        let handler = select!(const RELATION = relation, [0 1 2 3 4 5];
            int A = a.load; word B = b.load; handlers::branch::<RELATION, A, B>);
        self.emit(handler, a, b, a).immediate = target.0;
    }

    pub(super) fn real_compare(&mut self, relation: Relation) {
        let [a, b] = self.take();
        if let (at, Op::JumpIfFalse(target)) = self.peek() {
            self.next = at.next();
            let handler = select!(const RELATION = relation, [0 1 2 3 4 5];
                real A = a.load; real B = b.load; handlers::real_branch::<RELATION, A, B>);
            self.emit(handler, a, b, a).immediate = target.0;
        } else {
            let to = self.result();
            let handler = select!(const RELATION = relation, [0 1 2 3 4 5];
                real A = a.load; real B = b.load; handlers::real_compare::<RELATION, A, B>);
            self.emit(handler, a, b, to);
        }
    }
}
