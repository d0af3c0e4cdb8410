//! Short sets as arithmetic on words: of 32 bits, or of 64 where that saves enough, held as reals.
//!
//! A byte holds its first element in its top bit, so in a little-endian word element `e` is bit
//! `e ^ 7`.

use arrayvec::ArrayVec;
use twinvm_native::Scale;
use twinvm_runtime::Relation;

use super::blocks::MAX_WORD_SET;
use super::{Body, Unit};
use crate::jit::ir::{Address, Inst, Value};
use crate::layout::START;
use crate::{IntOp, MAX_SET_SIZE, Program, Width};

/// The most ranges in a literal set for which comparing beats looking up a bit.
const MAX_RANGES: usize = 2;

#[derive(Clone, Copy)]
struct Set {
    at: Address,
    len: u32,
    /// How it is divided into words.
    width: Width,
}

/// The words in which sets of these lengths are best combined.
pub(super) fn word_width<const N: usize>(lengths: [u32; N]) -> Width {
    let is_long = lengths.iter().any(|&len| len > MAX_WORD_SET.into());
    let fits = lengths
        .iter()
        .all(|len| len.is_multiple_of(Width::Real.size()));
    if is_long && fits {
        Width::Real
    } else {
        Width::Int
    }
}

impl Set {
    /// The offsets of its words.
    fn words(self) -> impl Iterator<Item = u32> {
        (0..self.len).step_by(self.width.size() as usize)
    }

    fn is_whole(self, offset: u32) -> bool {
        offset + self.width.size() <= self.len
    }

    /// The offsets of the bytes in the word at `offset`: perhaps fewer at the set's end.
    fn bytes(self, offset: u32) -> std::ops::Range<u32> {
        offset..self.len.min(offset + self.width.size())
    }
}

impl Unit<'_> {
    fn set(&self, pointer: Value, len: u16) -> Set {
        Set {
            at: self.at(pointer),
            len: len.min(MAX_SET_SIZE).into(),
            width: Width::Int,
        }
    }

    /// A word whose bits are all 0, or all 1 for -1.
    fn word(&mut self, width: Width, bits: i32) -> Value {
        match width {
            Width::Real => self.add(Inst::Real(i64::from(bits) as u64)),
            _ => self.int(bits),
        }
    }

    fn bitwise(&mut self, width: Width, op: IntOp, left: Value, right: Value) -> Value {
        match width {
            Width::Real => self.add(Inst::WideBinary(op, left, right)),
            _ => self.binary(op, left, right),
        }
    }

    fn load_word(&mut self, set: Set, offset: u32) -> Value {
        if set.is_whole(offset) {
            return self.load(set.width, set.at.plus(offset));
        }
        let empty = self.word(set.width, 0);
        set.bytes(offset).fold(empty, |word, at| {
            let byte = self.load(Width::Byte, set.at.plus(at));
            let byte = self.with_constant(IntOp::Mul, byte, 1 << (8 * (at - offset)));
            self.binary(IntOp::Or, word, byte)
        })
    }

    fn store_words(&mut self, set: Set, words: Vec<Value>) {
        for (offset, word) in set.words().zip(words) {
            if set.is_whole(offset) {
                self.store(set.width, set.at.plus(offset), word);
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
        let width = left.width;
        let (left, mut right) = (self.load_word(left, offset), self.load_word(right, offset));
        if inverts {
            let full = self.word(width, -1);
            right = self.bitwise(width, IntOp::Xor, right, full);
        }
        self.bitwise(width, op, left, right)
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
            _ if set.width == Width::Real => (Width::Real, 6, Scale::X8),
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
        let sets = [self.unit.set(first, left), self.unit.set(second, right)];
        let width = word_width(sets.map(|set| set.len));
        (first, sets.map(|set| Set { width, ..set }))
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
        let result = Set {
            width: sets[0].width,
            ..self.unit.set(pointer, len)
        };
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
        let (unit, width) = (&mut *self.unit, sets[0].width);
        let mut any = unit.word(width, 0);
        for offset in (0..left.max(right).into()).step_by(width.size() as usize) {
            let word = unit.combine_words(op, inverts, sets, offset);
            any = unit.bitwise(width, IntOp::Or, any, word);
        }
        if width == Width::Real {
            any = unit.add(Inst::Gather(any));
        }
        let is_empty = self.unit.compare(Relation::Equal, any, 0);
        self.push(is_empty);
    }

    pub(super) fn test_element(&mut self, len: u16) {
        let [element, pointer] = self.pop();
        let unit = &mut *self.unit;
        if let Some(address) = unit.function.int(pointer)
            && let Some(ranges) = literal_ranges(unit.context.program, address, len)
        {
            let is_member = ranges
                .into_iter()
                .fold(Value::ZERO, |earlier, (low, high)| {
                    let is_inside = unit.add(Inst::InRange(element, low, high));
                    unit.binary(IntOp::Or, earlier, is_inside)
                });
            return self.push(is_member);
        }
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
            // The set is likely to be loaded next, which would stall after a narrower store.
            let set = Set {
                width: word_width([set.len]),
                ..set
            };
            let (width, address, bit) = unit.find_element(pointer, set, element);
            let word = unit.load(width, address);
            let word = if width == Width::Real {
                let flag = unit.falls_in(element, 0..set.len);
                let mask = unit.add(Inst::WideBit { flag, n: bit });
                unit.bitwise(width, IntOp::Or, word, mask)
            } else {
                include(unit, word, bit, 0..set.len)
            };
            unit.store(width, address, word);
        }
        self.push(pointer);
    }
}

/// The few ranges that make up the set at a constant address, if that is a literal. No variable
/// leads there, so it cannot have changed.
fn literal_ranges(
    program: &Program,
    address: i32,
    len: u16,
) -> Option<ArrayVec<(i32, i32), MAX_RANGES>> {
    // Statics and constants come before the counters, and only literals after them.
    let start = (address as u32 >= program.counters.end.0).then(|| address as u32 - START.0)?;
    let bytes = program.image().get(start as usize..)?.get(..len.into())?;

    let mut ranges = ArrayVec::<(i32, i32), MAX_RANGES>::new();
    for (first, &byte) in (0..).step_by(8).zip(bytes).filter(|&(_, &byte)| byte != 0) {
        for element in (first..first + 8).filter(|element| byte & 0x80 >> (element % 8) != 0) {
            match ranges.last_mut() {
                Some((_, high)) if *high + 1 == element => *high = element,
                _ => ranges.try_push((element, element)).ok()?,
            }
        }
    }
    Some(ranges)
}
