//! Simplifies arithmetic, conditions and addresses.
//!
//! Constants move to the right and outwards, where they end up in an address's offset.

use twinvm_native::{FUnary, Scale};
use twinvm_runtime::{Relation, Trap};

use super::Optimiser;
use crate::jit::interval::Interval;
use crate::jit::ir::{Address, Base, Inst, Value};
use crate::{IntOp, RealOp, Width};

impl Optimiser<'_> {
    /// The value of an instruction that neither reads nor writes memory.
    pub(super) fn fold(&mut self, inst: Inst) -> Value {
        if let Some(simpler) = self.simplify(inst) {
            return simpler;
        }
        self.add_once(inst, self.result_bounds(inst))
    }

    /// Adds an instruction whose result is within `bounds`, unless that result is at hand.
    fn add_once(&mut self, inst: Inst, bounds: Interval) -> Value {
        if let Some(&same) = self
            .known
            .recent
            .iter()
            .find(|&&recent| self.out[recent] == inst)
        {
            self.known.remember(same);
            return same;
        }
        if bounds.low == bounds.high && !self.cells.may_fault(&self.out, &inst) {
            return self.int(bounds.low as i32);
        }
        let value = self.append_within(inst, bounds);
        // A condition is best worked out afresh by each branch that uses it.
        if !bounds.is_within(Interval::BOOLEAN) {
            self.known.remember(value);
        }
        value
    }

    fn simplify(&mut self, inst: Inst) -> Option<Value> {
        let real = |value: Value| match self.out[value] {
            Inst::Real(bits) => Some(f64::from_bits(bits)),
            _ => None,
        };
        let simpler = match inst {
            Inst::Binary(op, left, right) => return self.simplify_binary(op, left, right),
            Inst::Compare(relation, left, right) => {
                return self.simplify_compare(relation, left, right);
            }
            Inst::InRange(value, low, high) => self.simplify_range(value, low, high)?,
            Inst::HasRoom(bytes) if bytes <= self.known.room => Inst::Int(1),
            Inst::ShiftRight(value, 0) => return Some(value),
            Inst::ShiftRight(value, count) => {
                Inst::Int((self.out.int(value)? as u32 >> count) as i32)
            }
            Inst::Bit(bit) => match self.without_bit_mask(bit) {
                Some(bit) => Inst::Bit(bit),
                None => Inst::Int(1_i32.wrapping_shl(self.out.int(bit)? as u32)),
            },
            Inst::HasBit(word, bit) => match self.without_bit_mask(bit) {
                Some(bit) => Inst::HasBit(word, bit),
                None => {
                    let mask = 1_i32.wrapping_shl(self.out.int(bit)? as u32);
                    Inst::Compare(
                        Relation::NotEqual,
                        self.with_constant(IntOp::And, word, mask),
                        Value::ZERO,
                    )
                }
            },
            Inst::Abs(value) if self.bounds_of(value).low >= 0 => return Some(value),
            Inst::Narrow(width, value)
                if self.bounds_of(value).is_within(Interval::of_width(width)) =>
            {
                return Some(value);
            }
            Inst::Narrow(Width::Byte, value) => Inst::Int((self.out.int(value)? as u8).into()),
            Inst::Select(condition, then, otherwise) => {
                return Some(if self.out.int(condition)? != 0 {
                    then
                } else {
                    otherwise
                });
            }

            Inst::WideBit { flag, n } => {
                Inst::Real((self.out.int(flag)? as u64).wrapping_shl(self.out.int(n)? as u32))
            }
            Inst::WideBinary(op, left, right) => match (self.out[left], self.out[right]) {
                (Inst::Real(a), Inst::Real(b)) => {
                    let half = |shift: u32| {
                        op.apply((a >> shift) as i32, (b >> shift) as i32)
                            .map(|half| u64::from(half as u32) << shift)
                    };
                    Inst::Real(half(0).ok()? | half(32).ok()?)
                }
                (Inst::Real(0), _) => return Some(if op == IntOp::And { left } else { right }),
                (_, Inst::Real(0)) => return Some(if op == IntOp::And { right } else { left }),
                _ => return None,
            },

            Inst::Float(value) => Inst::Real(f64::from(self.out.int(value)?).to_bits()),
            Inst::RealUnary(FUnary::Neg, value) => Inst::Real((-real(value)?).to_bits()),
            Inst::RealCompare(relation, left, right) => {
                Inst::Int(relation.holds(real(left)?, real(right)?).into())
            }
            Inst::RealBinary(op, left, right) => match (real(left), real(right)?) {
                (Some(left), right) => Inst::Real(op.apply(left, right).ok()?.to_bits()),
                (None, divisor) if op == RealOp::Div && has_exact_reciprocal(divisor) => {
                    Inst::RealBinary(
                        RealOp::Mul,
                        left,
                        self.constant(Inst::Real(divisor.recip().to_bits())),
                    )
                }
                _ => return None,
            },
            _ => return None,
        };
        Some(self.add(simpler))
    }

    pub(super) fn with_constant(&mut self, op: IntOp, left: Value, right: i32) -> Value {
        let right = self.int(right);
        self.add(Inst::Binary(op, left, right))
    }

    fn without_bit_mask(&self, bit: Value) -> Option<Value> {
        self.out
            .split(IntOp::And, bit)
            .filter(|&(_, mask)| mask == 31)
            .map(|(bit, _)| bit)
    }

    fn simplify_binary(&mut self, op: IntOp, left: Value, right: Value) -> Option<Value> {
        use IntOp::{Add, And, Div, Mod, Mul, Or, Sub, Xor};

        let Some(constant) = self.out.int(right) else {
            let commutes = !matches!(op, Sub | Div | Mod);
            return if commutes && self.out.int(left).is_some() {
                Some(self.add(Inst::Binary(op, right, left)))
            } else if let (Add | Sub, Some((left, offset))) = (op, self.out.split(Add, left)) {
                let rest = self.add(Inst::Binary(op, left, right));
                Some(self.with_constant(Add, rest, offset))
            } else if let (Add, Some((right, offset))) = (op, self.out.split(Add, right)) {
                let rest = self.add(Inst::Binary(op, left, right));
                Some(self.with_constant(Add, rest, offset))
            } else if op == And {
                self.join_bounds(left, right).or_else(|| {
                    let Inst::Binary(And, earlier, previous) = self.out[left] else {
                        return None;
                    };
                    let joined = self.join_bounds(previous, right)?;
                    Some(self.add(Inst::Binary(And, earlier, joined)))
                })
            } else {
                None
            };
        };
        if let Some(left) = self.out.int(left) {
            return op.apply(left, constant).ok().map(|result| self.int(result));
        }
        let bounds = self.bounds_of(left);
        let is_below = |limit: i64| {
            bounds.is_within(Interval {
                low: 0,
                high: limit - 1,
            })
        };
        Some(match (op, constant, self.out[left]) {
            (Add | Sub | Or | Xor, 0, _) | (Mul | Div, 1, _) | (And, -1, _) => left,
            (Mul | And, 0, _) => Value::ZERO,
            (And, mask, _)
                if (mask as u32 + 1).is_power_of_two() && is_below(i64::from(mask) + 1) =>
            {
                left
            }
            (Mod, 1.., _) if is_below(constant.into()) => left,
            (Mod, 1.., _) if bounds.low >= 0 && constant.count_ones() == 1 => {
                self.with_constant(And, left, constant - 1)
            }
            (Mod, 3.., _) if constant.count_ones() > 1 => self.remainder(left, constant),
            (Div | Mod, 1.., _) if bounds.low >= 0 => {
                self.add(Inst::DivideNatural(op, left, constant))
            }
            (Sub, ..) => self.with_constant(Add, left, constant.wrapping_neg()),
            (Add, _, Inst::FrameAddress(var)) => {
                self.constant(Inst::FrameAddress(var.plus(constant)))
            }
            (Xor, 1, Inst::Compare(relation, a, b)) => {
                self.add(Inst::Compare(relation.negated(), a, b))
            }
            (Add | Mul | And | Xor, _, Inst::Binary(inner_op, ..)) if inner_op == op => {
                let (inner, first) = self.out.split(op, left)?;
                self.with_constant(op, inner, op.apply(first, constant).ok()?)
            }
            (Mul, ..) => {
                let (inner, offset) = self.out.split(Add, left)?;
                let product = self.with_constant(Mul, inner, constant);
                self.with_constant(Add, product, offset.wrapping_mul(constant))
            }
            _ => return None,
        })
    }

    /// Goes by way of the quotient, as the host would, so that a `div` nearby can share it.
    fn remainder(&mut self, dividend: Value, divisor: i32) -> Value {
        let bounds = (self.bounds_of(dividend)).apply(IntOp::Mod, Interval::point(divisor));
        let quotient = self.with_constant(IntOp::Div, dividend, divisor);
        let multiple = self.with_constant(IntOp::Mul, quotient, divisor);
        if self.out[multiple].is_constant() {
            return self.add(Inst::Binary(IntOp::Sub, dividend, multiple));
        }
        self.add_once(Inst::Binary(IntOp::Sub, dividend, multiple), bounds)
    }

    /// Makes one test of a lower and an upper bound on the same value.
    fn join_bounds(&mut self, first: Value, second: Value) -> Option<Value> {
        let bound = |condition: Value| match self.out[condition] {
            Inst::Compare(relation, value, limit) if relation != Relation::NotEqual => Some((
                value,
                Interval::ANY.satisfying(relation, Interval::point(self.out.int(limit)?))?,
            )),
            _ => None,
        };
        let ((value, first), (other, second)) = (bound(first)?, bound(second)?);
        let Interval { low, high } = first.intersection(second).filter(|_| value == other)?;
        Some(self.add(Inst::InRange(value, low as i32, high as i32)))
    }

    fn simplify_compare(&mut self, relation: Relation, left: Value, right: Value) -> Option<Value> {
        let (a, b) = (self.bounds_of(left), self.bounds_of(right));
        Some(if a.satisfying(relation, b).is_none() {
            Value::ZERO
        } else if a.satisfying(relation.negated(), b).is_none() {
            self.int(1)
        } else if self.out.int(left).is_some() {
            self.add(Inst::Compare(relation.swapped(), right, left))
        } else if relation.is_ordering() {
            return None;
        } else if let Some((inner, flipped)) = self.out.split(IntOp::Xor, left) {
            let right = self.int(self.out.int(right)? ^ flipped);
            self.add(Inst::Compare(relation, inner, right))
        } else if self.is_boolean(left) {
            let wants_true = (self.out.int(right)? == 1) == (relation == Relation::Equal);
            self.with_constant(IntOp::Xor, left, (!wants_true).into())
        } else if let Some((inner, divisor @ 1..)) = self.out.split(IntOp::Mod, left)
            && (divisor as u32).is_power_of_two()
            && right == Value::ZERO
        {
            let low_bits = self.with_constant(IntOp::And, inner, divisor - 1);
            self.add(Inst::Compare(relation, low_bits, right))
        } else {
            return None;
        })
    }

    fn simplify_range(&mut self, value: Value, low: i32, high: i32) -> Option<Inst> {
        let bounds = self.bounds_of(value);
        let moved = self.range_of_term(value, low, high);
        let moved = moved.map(|(term, low, high)| Inst::InRange(term, low, high));
        match bounds.intersection(Interval::new(low, high)) {
            None => Some(Inst::Int(0)),
            Some(common) if common == bounds => Some(Inst::Int(1)),
            Some(_) if moved.is_some() => moved,
            Some(_) if low == high => Some(Inst::Compare(Relation::Equal, value, self.int(low))),
            // A range from 0 is one unsigned comparison already.
            Some(_) if low == 0 => None,
            Some(common) if common.low == bounds.low => {
                Some(Inst::Compare(Relation::LessOrEqual, value, self.int(high)))
            }
            Some(common) if common.high == bounds.high => Some(Inst::Compare(
                Relation::GreaterOrEqual,
                value,
                self.int(low),
            )),
            Some(_) => None,
        }
    }

    /// Of a sum with a constant, the other term and the range that keeps the sum in this one.
    fn range_of_term(&self, sum: Value, low: i32, high: i32) -> Option<(Value, i32, i32)> {
        let (term, offset) = self.out.split(IntOp::Add, sum)?;
        Some((term, low.checked_sub(offset)?, high.checked_sub(offset)?))
    }

    /// Adds what is not known already of a range check.
    pub(super) fn check(&mut self, value: Value, (low, high): (i32, i32), shift: i32, trap: Trap) {
        let bounds = self.bounds_of(value);
        let common = bounds.intersection(Interval::new(low, high));
        if common == Some(bounds) {
            return;
        }
        if let Some((term, term_low, term_high)) = self.range_of_term(value, low, high) {
            let shift = shift.wrapping_add(low.wrapping_sub(term_low));
            return self.check(term, (term_low, term_high), shift, trap);
        }
        let (low, high) = match common {
            // These take one comparison already.
            _ if low == 0 || low == high => (low, high),
            Some(common) if common.low == bounds.low => (i32::MIN, high),
            Some(common) if common.high == bounds.high => (low, i32::MAX),
            _ => (low, high),
        };
        self.append(Inst::Check {
            value,
            low,
            high,
            shift,
            trap,
        });
        if let Some(common) = common {
            self.narrow(value, Relation::Equal, common);
        }
    }

    /// The simplest condition that holds when `value` is not 0.
    pub(super) fn condition(&mut self, value: Value) -> Value {
        self.add(Inst::Compare(Relation::NotEqual, value, Value::ZERO))
    }

    /// Moves into an address what the host can compute there for nothing.
    pub(super) fn fold_address(&self, mut address: Address) -> Address {
        let scaled = |value| match self.out.split(IntOp::Mul, value) {
            Some((index, 4)) => (index, Scale::X4),
            Some((index, 8)) => (index, Scale::X8),
            _ => (value, Scale::X1),
        };
        while let Base::Value(base) = address.base {
            let is_unindexed = address.index.is_none();
            let (base, more) = match (self.out[base], self.out.split(IntOp::Add, base)) {
                (Inst::Int(offset), _) => (Base::Frame(0), offset),
                (Inst::FrameAddress(var), _) => (Base::Frame(var.level), var.offset),
                (_, Some((inner, offset))) => (Base::Value(inner), offset),
                (Inst::Binary(IntOp::Add, a, b), _) if is_unindexed => {
                    let is_index = |value: Value| scaled(value).1 != Scale::X1;
                    let (base, index) = if self.out[b].is_constant() || is_index(a) {
                        (b, a)
                    } else {
                        (a, b)
                    };
                    address.index = Some(scaled(index));
                    (Base::Value(base), 0)
                }
                _ if is_unindexed && scaled(base).1 != Scale::X1 => {
                    address.index = Some(scaled(base));
                    (Base::Frame(0), 0)
                }
                _ => break,
            };
            address = Address {
                base,
                ..address.plus(more as u32)
            };
        }
        if let Some((index, scale)) = address.index
            && let Some(index) = self.out.int(index)
        {
            address = Address {
                index: None,
                ..address.plus((index as u32).wrapping_mul(scale.factor()))
            };
        }
        address
    }
}

/// Whether multiplying by the reciprocal gives just what dividing does: a power of two.
fn has_exact_reciprocal(divisor: f64) -> bool {
    let fraction_bits = f64::MANTISSA_DIGITS - 1;
    divisor.to_bits().trailing_zeros() >= fraction_bits
        && divisor.is_normal()
        && divisor.recip().is_normal()
}
