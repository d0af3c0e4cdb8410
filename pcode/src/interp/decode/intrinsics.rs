//! Intrinsics. Those on a few bytes become ordinary loads and stores.

use super::Decoder;
use super::items::Item;
use crate::interp::ZERO;
use crate::interp::handlers::{self, Handler, Sum};
use crate::layout::frame;
use crate::{IntOp, Intrinsic, Op, Width};

/// The width that moves this many bytes unchanged.
fn width_of(len: u32) -> Option<Width> {
    let widths = [Width::Byte, Width::Half, Width::Int, Width::Real];
    widths.into_iter().find(|width| width.size() == len)
}

impl Decoder<'_> {
    /// An intrinsic of at most three operands.
    pub(super) fn intrinsic(&mut self, intrinsic: Intrinsic) {
        if let Intrinsic::SetContains { len } = intrinsic {
            self.settle_unless_sum(self.stack.len() - 1);
            let [a, b] = self.take();
            let to = self.result();
            self.emit(select!(int A = a.load; handlers::contains::<A>), a, b, to)
                .immediate = len.into();
            return;
        }

        self.settle_below(self.stack.len(), true);
        let operands = self.stack.split_off(self.stack.len() - intrinsic.takes());
        let [a, b, c] = [0, 1, 2].map(|index| operands[index.min(operands.len() - 1)]);
        if !self.small(intrinsic, a, b, c) {
            self.emit(handlers::intrinsic, a, b, c);
            (0..intrinsic.gives()).for_each(|_| _ = self.result());
        }
        if self.has_moved_to_display() {
            self.emit_settled(handlers::read_display);
        }
    }

    /// Emits a plainer equivalent, if there is one.
    fn small(&mut self, intrinsic: Intrinsic, a: Item, b: Item, c: Item) -> bool {
        let len = match intrinsic {
            Intrinsic::Move(len) => len,
            Intrinsic::SetAssign { to, from } if from >= to => to.into(),
            Intrinsic::Fill if b.constant() == Some(0) => c.constant().unwrap_or(0) as u32,
            Intrinsic::SetUnion { left: 4, right: 4 } => {
                return self.combine::<{ IntOp::Or as u8 }>(a, b);
            }
            Intrinsic::SetIntersection { left: 4, right: 4 } => {
                return self.combine::<{ IntOp::And as u8 }>(a, b);
            }
            _ => return false,
        };
        let Some(width) = width_of(len) else {
            return false;
        };
        let value = match intrinsic {
            Intrinsic::Fill => Item::sum(ZERO, 0),
            _ => b.loaded(width, 0, self.at),
        };
        self.store(width, a, value);
        true
    }

    fn combine<const OP: u8>(&mut self, left: Item, right: Item) -> bool {
        let [a, b] = [left, right].map(|set| set.loaded(Width::Int, 0, self.at));
        self.emit(handlers::int_binary::<OP, u32, u32, u32>, a, b, a);
        self.stack.push(left);
        true
    }

    /// Calls of parameters, and long jumps, switch the display with a `Move` between two variables.
    fn has_moved_to_display(&self) -> bool {
        match self.program.code()[..=self.at.index()] {
            [
                ..,
                Op::Address(to),
                Op::Address(_),
                Op::Intrinsic(Intrinsic::Move(_)),
            ] => to.level == 1 && (frame::DISPLAY..=frame::DISPLAY + 4).contains(&to.offset),
            _ => false,
        }
    }
}
