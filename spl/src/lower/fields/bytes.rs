//! `$` of a string's pointer, which on the Model I was a byte and not a word.

use twinvm_stdproc::spl::format::WORD_BITS;

use super::Bits;
use crate::ir::Operand;
use crate::ir::Operator::{Add, Divide, Multiply, Or, ShiftLeft, Subtract, Xor};
use crate::lower::Lowerer;
use crate::lower::places::Place;
use crate::name::Name;
use crate::syntax::ast::{Expr, ExprKind, Tail};
use crate::types::Type;

/// A pointer's tag, byte size, byte number and address: the distance from the right, and the width.
const POINTER_PARTS: [(u32, u32); 4] = [(22, 2), (20, 2), (18, 2), (0, 18)];

impl Lowerer<'_, '_> {
    /// Whether an expression is plainly one of a string's pointers, or is made from one.
    pub(in crate::lower) fn is_character_pointer(&mut self, expr: &Expr) -> bool {
        match &expr.bare().kind {
            ExprKind::Call(call) => call.callee.name() == Some(Name::new("INCDES")),
            ExprKind::Tail(Tail::Within, operands) => self
                .variable_named_by(&operands[0])
                .is_some_and(|variable| variable.ty == Type::STRING),
            _ => false,
        }
    }

    /// The byte that a string's pointer points to.
    pub(in crate::lower) fn byte_at(&mut self, pointer: Operand) -> Place {
        let [one, word_bits] = [1, WORD_BITS].map(Operand::integer);
        let [bank, size, byte, address] = POINTER_PARTS.map(|part| self.part(pointer, part, false));
        let per_word = self.binary(Subtract, Operand::integer(4), size);
        let length = self.binary(Divide, word_bits, per_word);
        let count = self.binary(Add, byte, one);
        let used = self.binary(Multiply, count, length);
        let shift = self.binary(Subtract, word_bits, used);
        let span = self.binary(ShiftLeft, one, length);
        let mask = self.binary(Subtract, span, one);
        let bank = self.binary(Xor, bank, Operand::integer(2));
        let base = self.binary(ShiftLeft, bank, Operand::integer(POINTER_PARTS[3].1));
        let address = self.binary(Or, base, address);
        Place {
            bits: Some(Bits {
                shift,
                mask,
                sign: Operand::ZERO,
            }),
            ..Place::variable(Type::INTEGER, self.pointed_to(address, Operand::ZERO))
        }
    }
}
