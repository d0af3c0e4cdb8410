//! The string operations that move no text.

use twinvm_native::Scale;
use twinvm_runtime::{Relation, Trap};

use super::{Body, Unit};
use crate::jit::ir::{Address, Inst, Value};
use crate::layout::STRING_TOP;
use crate::{IntOp, Var, Width};

/// Offsets in a string variable, whose capacity comes first.
const LENGTH: u32 = 2;
const BODY: u32 = 4;

impl Unit<'_> {
    /// The address and the length of a variable's text, going by the capacity that it holds.
    fn contents(&mut self, variable: Value) -> [Value; 2] {
        let at = self.at(variable);
        let (capacity, length) = (
            self.load(Width::Half, at),
            self.load(Width::Half, at.plus(LENGTH)),
        );
        let fits = self.add(Inst::Compare(Relation::LessOrEqual, length, capacity));
        let is_unlimited = self.compare(Relation::LessOrEqual, capacity, 0);
        self.require(
            Inst::Binary(IntOp::Or, fits, is_unlimited),
            Trap::UndefinedString,
        );

        // Only a descriptor is sure to have a second word, so the rest read their first again.
        let is_descriptor = self.add(Inst::ShiftRight(capacity, 31));
        let described = self.load(
            Width::Int,
            Address {
                index: Some((is_descriptor, Scale::X4)),
                ..at
            },
        );
        let body = self.with_constant(IntOp::Add, variable, BODY as i32);
        let is_descriptor = self.compare(Relation::Less, capacity, 0);
        let text = self.add(Inst::Select(is_descriptor, described, body));
        self.require_defined(length);
        [text, length]
    }

    fn require_defined(&mut self, length: Value) {
        self.require(
            Inst::Compare(Relation::GreaterOrEqual, length, Value::ZERO),
            Trap::UndefinedString,
        );
    }
}

impl Body<'_, '_> {
    pub(super) fn load_string(&mut self, capacity: i16) {
        let ([variable], unit) = (self.pop(), &mut *self.unit);
        let string = if capacity > 0 {
            let (at, declared) = (unit.at(variable), unit.int(capacity.into()));
            let length = unit.load(Width::Half, at.plus(LENGTH));
            unit.require(
                Inst::InRange(length, 0, capacity.into()),
                Trap::UndefinedString,
            );
            unit.store(Width::Half, at, declared);
            [
                unit.with_constant(IntOp::Add, variable, BODY as i32),
                length,
            ]
        } else {
            unit.contents(variable)
        };
        string.into_iter().for_each(|value| self.push(value));
    }

    pub(super) fn index_string(&mut self) {
        let ([variable, index], unit) = (self.pop(), &mut *self.unit);
        let [text, length] = unit.contents(variable);
        unit.add(Inst::Check {
            value: index,
            low: 1,
            high: i32::MAX,
            shift: 0,
            trap: Trap::StringRange,
        });
        unit.add(Inst::CheckIndex { index, length });
        let following = unit.binary(IntOp::Add, text, index);
        let character = unit.with_constant(IntOp::Sub, following, 1);
        self.push(character);
    }

    /// The length is one that a `StringLoad` has given, so it is neither negative nor large.
    pub(super) fn extend_string(&mut self, declared: i16) {
        let ([variable, length, count], unit) = (self.pop(), &mut *self.unit);
        unit.require_defined(count);
        let at = unit.at(variable);
        let capacity = match declared {
            1.. => unit.int(declared.into()),
            _ => unit.load(Width::Half, at),
        };
        let room = unit.binary(IntOp::Sub, capacity, length);
        unit.require(
            Inst::Compare(Relation::LessOrEqual, count, room),
            Trap::StringSize,
        );
        let total = unit.binary(IntOp::Add, length, count);
        unit.store(Width::Half, at, capacity);
        unit.store(Width::Half, at.plus(LENGTH), total);
        let body = unit.with_constant(IntOp::Add, variable, BODY as i32);
        let end = unit.binary(IntOp::Add, body, length);
        self.push(end);
    }

    pub(super) fn describe_string(&mut self) {
        let ([variable, text, length], unit) = (self.pop(), &mut *self.unit);
        unit.require_defined(length);
        let (at, no_capacity) = (unit.at(variable), unit.int(-1));
        unit.store(Width::Half, at, no_capacity);
        unit.store(Width::Half, at.plus(LENGTH), length);
        unit.store(Width::Int, at.plus(BODY), text);
    }

    pub(super) fn string_from_char(&mut self) {
        let ([character], unit) = (self.pop(), &mut *self.unit);
        let (start, end) = (
            unit.context.layout.stack_end.0,
            unit.context.layout.string_end.0,
        );
        let top = Address::of(Var::absolute(STRING_TOP));
        let text = unit.load(Width::Int, top);
        let used = unit.with_constant(IntOp::Sub, text, start as i32);
        unit.require(
            Inst::InRange(used, 0, (end - start - 1) as i32),
            Trap::StringSpace,
        );
        let following = unit.with_constant(IntOp::Add, text, 1);
        unit.store(Width::Int, top, following);
        unit.store(Width::Byte, unit.at(text), character);
        self.push(text);
        self.push_inst(Inst::Int(1));
    }
}
