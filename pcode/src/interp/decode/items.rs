//! The operands that wait for an instruction to take them.

use super::Decoder;
use crate::interp::handlers::{self, Operand};
use crate::interp::{FRAME, ZERO};
use crate::layout::START;
use crate::{Op, Pc, Var, Width};

/// Every frame is followed by this much valid memory.
const SAFE_OFFSET: u32 = 1 << 20;

/// An operand that no instruction has taken yet. Its register is `ZERO` or above, the one for its
/// own place on the stack, or the one that holds an item below it.
#[derive(Clone, Copy)]
pub(super) struct Item {
    /// The width of the value in memory at the operand, or `None` if the operand is the value.
    pub(super) load: Option<Width>,
    pub(super) operand: Operand,
}

impl Item {
    pub(super) fn sum(register: u8, offset: i32) -> Item {
        let origin = Pc(0);
        Item {
            load: None,
            operand: Operand {
                offset,
                register,
                origin,
            },
        }
    }

    /// The value in memory, `offset` bytes from the address that this sum is.
    pub(super) fn loaded(self, width: Width, offset: i32, origin: Pc) -> Item {
        let operand = Operand {
            origin,
            ..self.plus(offset).operand
        };
        Item {
            load: Some(width),
            operand,
        }
    }

    pub(super) fn plus(mut self, amount: i32) -> Item {
        self.operand.offset = self.operand.offset.wrapping_add(amount);
        self
    }

    pub(super) fn constant(self) -> Option<i32> {
        (self.load.is_none() && self.operand.register == ZERO).then_some(self.operand.offset)
    }

    /// Whether it means the same wherever it is on the stack.
    pub(super) fn is_movable(self) -> bool {
        self.load.is_none() && self.operand.register >= ZERO
    }
}

impl Decoder<'_> {
    pub(super) fn depth(&self) -> u8 {
        self.stack.len() as u8
    }

    pub(super) fn pop(&mut self) -> Item {
        self.stack
            .pop()
            .expect("the verifier has seen an operand here")
    }

    /// Pops the operands of an instruction, once whatever must come before it has been emitted.
    pub(super) fn take<const N: usize>(&mut self) -> [Item; N] {
        let rest = self.stack.len() - N;
        self.settle_below(rest, false);
        let operands = std::array::from_fn(|index| self.stack[rest + index]);
        self.stack.truncate(rest);
        operands
    }

    /// Whether loading an item may fault. Variables within their frames cannot.
    pub(super) fn may_fault(&self, item: Item) -> bool {
        let offset = item.operand.offset as u32;
        let globals_end = self.program.globals() + self.program.main().frame_size;
        item.load.is_some()
            && match item.operand.register {
                ZERO => !(START.0..globals_end.0).contains(&offset),
                frame if frame > ZERO => offset > SAFE_OFFSET,
                _ => true,
            }
    }

    /// Puts an item's value in its own register.
    pub(super) fn settle(&mut self, index: usize) {
        let (item, own) = (self.stack[index], Item::sum(index as u8, 0));
        if item.load.is_some() || item.operand.register != index as u8 || item.operand.offset != 0 {
            self.settle_below(index, false);
            self.emit_copy(item, own);
            self.stack[index] = own;
        }
    }

    /// Carries out the waiting loads below `end` that may fault, or all of them if a store follows.
    pub(super) fn settle_below(&mut self, end: usize, before_store: bool) {
        for index in 0..end {
            let item = self.stack[index];
            if item.load.is_some() && (before_store || self.may_fault(item)) {
                self.settle(index);
            }
        }
    }

    pub(super) fn settle_all(&mut self) {
        (0..self.stack.len()).for_each(|index| self.settle(index));
    }

    pub(super) fn settle_unless_sum(&mut self, index: usize) {
        if self.stack[index].load.is_some() {
            self.settle(index);
        }
    }

    /// Makes each of the top `count` items a sum or a load of `width`, as some handlers need.
    pub(super) fn settle_unless(&mut self, width: Width, count: usize) {
        for index in self.stack.len() - count..self.stack.len() {
            if self.stack[index].load != Some(width) {
                self.settle_unless_sum(index);
            }
        }
    }

    /// Pushes a result that an instruction is about to put in the next register.
    pub(super) fn result(&mut self) -> Item {
        let result = Item::sum(self.depth(), 0);
        self.stack.push(result);
        result
    }

    /// Where a result should go: straight to memory, if the next operation stores it there with a
    /// width that `suits` the handler.
    pub(super) fn destination(&mut self, suits: fn(Width) -> bool) -> Item {
        let (at, op) = self.peek();
        let (width, address) = match op {
            Op::Store(width, var) if suits(width) => (width, self.address(var)),
            Op::StoreIndirect(width) if suits(width) => {
                self.settle_unless_sum(self.stack.len() - 1);
                (width, self.pop())
            }
            _ => return self.result(),
        };
        self.next = at.next();
        self.settle_below(self.stack.len(), true);
        address.loaded(width, 0, at)
    }

    pub(super) fn address(&self, var: Var) -> Item {
        let base = match var.level {
            1 => Item::sum(ZERO, self.program.globals().0 as i32),
            level if level == self.procedure.level => Item::sum(FRAME, 0),
            level => Item::sum(ZERO + level, 0),
        };
        base.plus(var.offset)
    }

    pub(super) fn load(&mut self, width: Width, offset: i32) {
        self.settle_unless_sum(self.stack.len() - 1);
        let address = self.pop();
        self.stack.push(address.loaded(width, offset, self.at));
    }

    pub(super) fn pick(&mut self, index: usize) {
        let item = self.stack[index];
        if item.operand.register < ZERO || self.may_fault(item) {
            self.settle(index);
        }
        self.stack.push(self.stack[index]);
    }

    /// Moves an item to the top by exchanging it with each one above it.
    pub(super) fn roll(&mut self, from: usize) {
        for lower in from..self.stack.len() - 1 {
            let upper = lower + 1;
            if self.stack[lower].is_movable() && self.stack[upper].is_movable() {
                self.stack.swap(lower, upper);
            } else {
                (lower..self.stack.len()).for_each(|index| self.settle(index));
                let (a, b) = (self.stack[lower], self.stack[upper]);
                self.emit(handlers::swap, a, b, a);
            }
        }
    }
}
