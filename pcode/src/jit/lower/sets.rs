//! Short sets as arithmetic on 32-bit words.
//!
//! A byte holds its first element in its top bit, so in a little-endian word element `e` is bit
//! `e ^ 7`.

use twinvm_native::Scale;
use twinvm_runtime::Relation;

use super::blocks::MAX_WORD_SET;
use super::{Body, Unit};
use crate::jit::ir::{Address, Inst, Value};
use crate::layout::START;
use crate::{IntOp, MAX_SET_SIZE, Width};

#[derive(Clone, Copy)]
struct Set {
    at: Address,
    len: u32,
}

impl Set {
    /// The offsets of its words.
    fn words(self) -> impl Iterator<Item = u32> {
        (0..self.len).step_by(4)
    }

    /// The offsets of the bytes in the word at `offset`: fewer than four at the set's end.
    fn bytes(self, offset: u32) -> std::ops::Range<u32> {
        offset..self.len.min(offset + 4)
    }
}

impl Unit<'_> {
    fn set(&self, pointer: Value, len: u16) -> Set {
        Set {
            at: self.at(pointer),
            len: len.min(MAX_SET_SIZE).into(),
        }
    }

    fn load_word(&mut self, set: Set, offset: u32) -> Value {
        if set.bytes(offset).len() == 4 {
            return self.load(Width::Int, set.at.plus(offset));
        }
        set.bytes(offset).fold(Value::ZERO, |word, at| {
            let byte = self.load(Width::Byte, set.at.plus(at));
            let byte = self.with_constant(IntOp::Mul, byte, 1 << (8 * (at - offset)));
            self.binary(IntOp::Or, word, byte)
        })
    }

    fn store_words(&mut self, set: Set, words: Vec<Value>) {
        for (offset, word) in set.words().zip(words) {
            if set.bytes(offset).len() == 4 {
                self.store(Width::Int, set.at.plus(offset), word);
                continue;
            }
            for at in set.bytes(offset) {
                let byte = self.add(Inst::ShiftRight(word, 8 * (at - offset) as u8));
                self.store(Width::Byte, set.at.plus(at), byte);
            }
        }
    }

    /// One word of `left op right`, or of `left op !right`.
    fn combine_words(
        &mut self,
        op: IntOp,
        inverts: bool,
        [left, right]: [Set; 2],
        offset: u32,
    ) -> Value {
        let (left, mut right) = (self.load_word(left, offset), self.load_word(right, offset));
        if inverts {
            right = self.with_constant(IntOp::Xor, right, -1);
        }
        self.binary(op, left, right)
    }

    /// Whether `element` belongs in the bytes `offsets` of a set.
    fn falls_in(&mut self, element: Value, offsets: std::ops::Range<u32>) -> Value {
        self.add(Inst::InRange(
            element,
            8 * offsets.start as i32,
            8 * offsets.end as i32 - 1,
        ))
    }

    /// Where the bit of `element` lies in a long set, and its number there. An element outside
    /// the set gets some harmless place.
    fn find_element(
        &mut self,
        pointer: Value,
        set: Set,
        element: Value,
    ) -> (Width, Address, Value) {
        let (width, shift, scale) = match set.len % 4 {
            0 => (Width::Int, 5, Scale::X4),
            _ => (Width::Byte, 3, Scale::X1),
        };
        let bit = self.with_constant(IntOp::Xor, element, 7);
        let bit = self.with_constant(IntOp::And, bit, (1 << shift) - 1);
        let index = self.add(Inst::ShiftRight(element, shift));
        if set
            .at
            .direct()
            .is_some_and(|var| self.context.is_valid(self.root, var, 0))
        {
            // A frame or a literal always has more memory above it.
            let units = (set.len / width.size()).next_power_of_two();
            let index = self.with_constant(IntOp::And, index, units as i32 - 1);
            return (
                width,
                Address {
                    index: Some((index, scale)),
                    ..set.at
                },
                bit,
            );
        }
        let offset = self.with_constant(IntOp::Mul, index, width.size() as i32);
        let (inside, harmless) = (
            self.binary(IntOp::Add, pointer, offset),
            self.int(START.0 as i32),
        );
        let is_inside = self.falls_in(element, 0..set.len);
        let pointer = self.add(Inst::Select(is_inside, inside, harmless));
        (width, self.at(pointer), bit)
    }

    /// Whether a set is best taken whole. Only one that cannot fault may be read needlessly.
    fn is_in_words(&self, set: Set) -> bool {
        let is_safe = set
            .at
            .direct()
            .is_some_and(|var| self.context.is_valid(self.root, var, set.len));
        set.len == 0 || set.len <= MAX_WORD_SET.into() && is_safe
    }
}

impl Body<'_, '_> {
    fn pop_sets(&mut self, left: u16, right: u16) -> (Value, [Set; 2]) {
        let [first, second] = self.pop();
        (
            first,
            [self.unit.set(first, left), self.unit.set(second, right)],
        )
    }

    pub(super) fn assign_set(&mut self, to: u16, from: u16) {
        let (_, [to, from]) = self.pop_sets(to, from.min(to));
        let words = to
            .words()
            .map(|offset| self.unit.load_word(from, offset))
            .collect();
        self.unit.store_words(to, words);
    }

    /// Replaces the left set by `left op right`, or by `left op !right`.
    pub(super) fn combine_sets(&mut self, op: IntOp, inverts: bool, left: u16, right: u16) {
        let len = if op == IntOp::Or {
            left.max(right)
        } else {
            left
        };
        let (pointer, sets) = self.pop_sets(left, right.min(len));
        let result = self.unit.set(pointer, len);
        let words = result
            .words()
            .map(|offset| self.unit.combine_words(op, inverts, sets, offset))
            .collect();
        self.unit.store_words(result, words);
        self.push(pointer);
    }

    /// Whether `left op right`, or `left op !right`, is empty.
    pub(super) fn compare_sets(&mut self, op: IntOp, inverts: bool, left: u16, right: u16) {
        let (_, sets) = self.pop_sets(left, right);
        let any = (0..left.max(right).into())
            .step_by(4)
            .fold(Value::ZERO, |any, offset| {
                let word = self.unit.combine_words(op, inverts, sets, offset);
                self.unit.binary(IntOp::Or, any, word)
            });
        let is_empty = self.unit.compare(Relation::Equal, any, 0);
        self.push(is_empty);
    }

    pub(super) fn test_element(&mut self, len: u16) {
        let [element, pointer] = self.pop();
        let unit = &mut *self.unit;
        let set = unit.set(pointer, len);
        let (word, bit) = if unit.is_in_words(set) {
            let (low, high) = (unit.load_word(set, 0), unit.load_word(set, 4));
            let is_low = unit.falls_in(element, 0..4);
            let word = if set.len > 4 {
                unit.add(Inst::Select(is_low, low, high))
            } else {
                low
            };
            (word, unit.with_constant(IntOp::Xor, element, 7))
        } else {
            let (width, address, bit) = unit.find_element(pointer, set, element);
            (unit.load(width, address), bit)
        };
        let (is_inside, has_bit) = (
            unit.falls_in(element, 0..set.len),
            unit.add(Inst::HasBit(word, bit)),
        );
        self.push_inst(Inst::Binary(IntOp::And, is_inside, has_bit));
    }

    pub(super) fn include_element(&mut self, len: u16) {
        let [pointer, element] = self.pop();
        let unit = &mut *self.unit;
        let set = unit.set(pointer, len);
        let include = |unit: &mut Unit, word, bit, offsets| {
            let (mask, is_inside) = (unit.add(Inst::Bit(bit)), unit.falls_in(element, offsets));
            let mask = unit.add(Inst::Select(is_inside, mask, Value::ZERO));
            unit.binary(IntOp::Or, word, mask)
        };
        if unit.is_in_words(set) {
            let bit = unit.with_constant(IntOp::Xor, element, 7);
            let words = set.words().map(|offset| {
                let word = unit.load_word(set, offset);
                include(unit, word, bit, set.bytes(offset))
            });
            let words = words.collect();
            unit.store_words(set, words);
        } else {
            let (width, address, bit) = unit.find_element(pointer, set, element);
            let word = unit.load(width, address);
            let word = include(unit, word, bit, 0..set.len);
            unit.store(width, address, word);
        }
        self.push(pointer);
    }
}
