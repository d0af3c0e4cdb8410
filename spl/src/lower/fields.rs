//! Fields (sections 2.3.3, 4 and 7.4).
//!
//! A field is always taken apart by ops on its descriptor. For a field with a form, those ops
//! fold to constants.

mod bytes;
mod form;

use twinvm_stdproc::spl::format::{WORD_BITS, WORD_MASK, signed};

pub use self::form::FieldForm;
use super::places::Place;
use super::{Lowerer, Value};
use crate::ir::Operator::{Add, And, Multiply, Or, ShiftLeft, ShiftRight, Subtract, Xor};
use crate::ir::{Cell, Home, Op, Operand, StorageId};
use crate::report::{Result, Span, counted};
use crate::syntax::ast::{Expr, Modifier, Tail};
use crate::types::{Base, Mode, Type};

/// The parts of a descriptor, each as its distance from the right and its width.
const SIGNED: (u32, u32) = (21, 1);
const LENGTH: (u32, u32) = (16, 5);
const FIRST_BIT: (u32, u32) = (11, 5);
const DISPLACEMENT: (u32, u32) = (0, 11);
const TAG: u32 = 1 << 22;

/// Part of a word.
#[derive(Clone, Copy)]
pub struct Bits {
    /// The number of bits to its right.
    shift: Operand,
    /// Its bits, once moved to the right.
    mask: Operand,
    /// The leftmost of those if it is signed, and otherwise zero.
    sign: Operand,
}

struct Field {
    ty: Type,
    displacement: Operand,
    /// `None` if it is whole words.
    bits: Option<Bits>,
}

impl Lowerer<'_, '_> {
    pub(super) fn field_descriptor(
        &mut self,
        base: Base,
        is_signed: bool,
        form: &Modifier,
    ) -> Result<Operand> {
        let reach = 1 << (DISPLACEMENT.1 - 1);
        let displacement =
            self.integer_in(form.only()?, -reach..=reach - 1, "a word displacement")?;
        let last_bit = WORD_BITS as i32 - 1;
        let (first, last) = match (&form.second, &form.third) {
            (None, None) => (0, last_bit),
            (Some(first), Some(last)) => {
                let first = self.integer_in(first, 0..=last_bit, "a field's starting bit")?;
                (
                    first,
                    self.integer_in(last, first..=last_bit, "this field's ending bit")?,
                )
            }
            (Some(only), None) if self.is_1974() => {
                let bit = self.integer_in(only, 0..=last_bit, "a field's bit")?;
                (bit, bit)
            }
            _ => {
                return form
                    .span
                    .error("a form gives both a starting and an ending bit, or neither");
            }
        };
        let length = (last - first + 1) as u32;
        if length < WORD_BITS && base != Base::Unknown && base.yielded().words() > 1 {
            return form
                .span
                .error(format!("a {} does not fit part of a word", base.yielded()));
        }
        let parts = [
            (SIGNED, is_signed.into()),
            (LENGTH, length),
            (FIRST_BIT, first as u32),
            (DISPLACEMENT, displacement as u32),
        ];
        let place =
            |((shift, width), value): ((u32, u32), u32)| (value & ((1 << width) - 1)) << shift;
        Ok(Operand::integer(TAG | parts.map(place).iter().sum::<u32>()))
    }

    fn part(
        &mut self,
        descriptor: Operand,
        (shift, width): (u32, u32),
        is_signed: bool,
    ) -> Operand {
        let sign = u32::from(is_signed) << (width - 1);
        let [shift, mask, sign] = [shift, (1 << width) - 1, sign].map(Operand::integer);
        self.extract(descriptor, Bits { shift, mask, sign })
    }

    fn field(&mut self, field: Value, span: Span) -> Result<Field> {
        let Mode::Field {
            signed: declared_signed,
        } = field.ty.mode
        else {
            return span.error(format!(
                "a FIELD must follow `.`, `$` or `@`, and this is {}",
                field.ty
            ));
        };
        let (ty, descriptor) = (field.ty.base.yielded(), field.operand);
        let displacement = self.part(descriptor, DISPLACEMENT, true);
        let whole_words = Field {
            ty,
            displacement,
            bits: None,
        };
        if ty.words() > 1 && ty != Type::UNKNOWN {
            return Ok(whole_words);
        }
        let length = self.part(descriptor, LENGTH, false);
        if length.constant() == Some(WORD_BITS) {
            return Ok(whole_words);
        }
        let one = Operand::integer(1);
        let first = self.part(descriptor, FIRST_BIT, false);
        let remaining = self.binary(Subtract, Operand::integer(WORD_BITS), first);
        let shift = self.binary(Subtract, remaining, length);
        let span = self.binary(ShiftLeft, one, length);
        let mask = self.binary(Subtract, span, one);
        let is_signed = if declared_signed {
            one
        } else {
            self.part(descriptor, SIGNED, false)
        };
        let top = self.binary(ShiftRight, span, one);
        let sign = self.binary(Multiply, top, is_signed);
        Ok(Field {
            ty: ty.or(Type::INTEGER),
            displacement,
            bits: Some(Bits { shift, mask, sign }),
        })
    }

    pub(super) fn extract(&mut self, word: Operand, bits: Bits) -> Operand {
        let shifted = self.binary(ShiftRight, word, bits.shift);
        let unsigned = self.binary(And, shifted, bits.mask);
        let biased = self.binary(Xor, unsigned, bits.sign);
        self.binary(Subtract, biased, bits.sign)
    }

    fn positioned(&mut self, value: Operand, bits: Bits) -> Operand {
        let cut = self.binary(And, value, bits.mask);
        self.binary(ShiftLeft, cut, bits.shift)
    }

    pub(super) fn insert(&mut self, cell: Cell, bits: Bits, value: Operand) {
        let inside = self.binary(ShiftLeft, bits.mask, bits.shift);
        let outside = self.binary(Xor, inside, Operand::integer(WORD_MASK));
        let positioned = self.positioned(value, bits);
        let kept = self.binary(And, cell.into(), outside);
        let word = self.binary(Or, kept, positioned);
        self.copy(cell, word, 1);
    }

    /// `left . field`, `left $ field` or `left @ field`, where `evaluate` finds the field.
    pub(super) fn tailed(
        &mut self,
        tail: Tail,
        left: &Expr,
        right: &Expr,
        has_effects: bool,
        evaluate: impl FnOnce(&mut Self) -> Result<Value>,
    ) -> Result<Place> {
        if tail == Tail::Within {
            let whole = self.locate(left)?;
            let whole = if has_effects { self.held(whole) } else { whole };
            let field = evaluate(self).and_then(|field| self.field(field, right.span))?;
            // In 1974 a field could lie beyond an element, or anything else but a named scalar.
            let runs_on = self.is_1974() && whole.is_variable && left.name().is_none();
            return self.within(whole, &field, runs_on, right.span);
        }
        let operand = self.integer(
            left,
            if tail == Tail::Through {
                "a pointer"
            } else {
                "the operand of `@`"
            },
        )?;
        let operand = self.saved_if(has_effects, Value::integer(operand)).operand;
        let Field {
            ty,
            displacement,
            bits,
        } = evaluate(self).and_then(|field| self.field(field, right.span))?;
        if tail == Tail::Through {
            return Ok(Place {
                bits,
                ..Place::variable(ty, self.pointed_to(operand, displacement))
            });
        }
        if !ty.agrees_with(Type::INTEGER) {
            return right
                .span
                .error(format!("`@` needs an INTEGER FIELD, but this one is {ty}"));
        }
        Ok(Value::integer(bits.map_or(operand, |bits| self.positioned(operand, bits))).into())
    }

    fn within(&mut self, whole: Place, field: &Field, runs_on: bool, span: Span) -> Result<Place> {
        // Part of an unsigned part of a word is itself part of that word, and can be assigned to.
        if let (Some(outer), Some(inner), Operand::ZERO) =
            (whole.bits, field.bits, field.displacement)
            && outer.sign == Operand::ZERO
        {
            let (shift, reach) = (
                self.binary(Add, outer.shift, inner.shift),
                self.binary(ShiftRight, outer.mask, inner.shift),
            );
            let bits = Some(Bits {
                shift,
                mask: self.binary(And, inner.mask, reach),
                ..inner
            });
            return Ok(Place {
                ty: field.ty,
                bits,
                ..whole
            });
        }
        let whole = if whole.bits.is_some() {
            self.read(whole).into()
        } else {
            whole
        };
        let is_open_ended = whole.ty == Type::UNKNOWN && whole.is_variable;
        let ty = if field.ty == Type::UNKNOWN && !is_open_ended {
            Type::INTEGER
        } else {
            field.ty
        };
        let size = whole.record_words.unwrap_or(whole.ty.words());
        let positions = (size + 1).saturating_sub(if ty == Type::UNKNOWN { 1 } else { ty.words() });
        let is_bounded =
            (!is_open_ended || whole.record_words.is_some()) && !(runs_on && whole.is_variable);
        let operand = match (field.displacement.constant(), whole.operand) {
            (Some(words), _) if words < positions => whole.operand.plus(words),
            (Some(words), Operand::Cell(cell))
                if self.is_1974() && whole.is_variable && is_bounded && words < size =>
            {
                self.expose(cell);
                self.extend(cell.plus(words), ty.words());
                whole.operand.plus(words)
            }
            (_, Operand::Cell(cell)) if !is_bounded => {
                let address = self.address_of(cell);
                self.pointed_to(address, field.displacement).into()
            }
            (Some(words), _) => {
                return span.error(format!(
                    "this {ty} field, at word {}, is not within a value of {}",
                    signed(words),
                    counted(size as usize, "word")
                ));
            }
            (None, _) => {
                self.ops.push(Op::CheckSubscript {
                    offset: field.displacement,
                    lower: 0,
                    count: positions,
                });
                if positions > 1 {
                    self.word_of(whole.operand, size, field.displacement).into()
                } else {
                    whole.operand
                }
            }
        };
        Ok(Place {
            ty,
            operand,
            bits: field.bits,
            is_variable: whole.is_variable,
            record_words: None,
        })
    }

    /// The word of a value that is chosen at run time, for which the value must be in core.
    fn word_of(&mut self, value: Operand, size: u32, position: Operand) -> Cell {
        let cell = value
            .cell()
            .filter(|cell| self.home(cell.word) != Home::Temporary)
            .unwrap_or_else(|| {
                let copy = self.hidden_variable(size);
                self.copy(copy, value, size);
                copy
            });
        self.expose(cell);
        self.indexed(cell, position)
    }

    /// The word at an address plus a displacement.
    pub(super) fn pointed_to(&mut self, pointer: Operand, displacement: Operand) -> Cell {
        if let Some(address) = pointer.constant() {
            let reach = displacement
                .constant()
                .map(|words| signed(words).max(0) as u32);
            self.allocator.name(
                address,
                reach.map_or(u32::MAX, |words| words + Type::UNKNOWN.words()),
            );
        }
        match displacement.constant().map(signed) {
            Some(words @ 0..) => self.indexed(StorageId::CORE.cell(words as u32), pointer),
            _ => {
                let address = self.binary(Add, pointer, displacement);
                self.indexed(StorageId::CORE.cell(0), address)
            }
        }
    }
}
