//! Bounds on 32-bit integers.

use twinvm_runtime::Relation;

use crate::{IntOp, Width};

/// The integers `low..=high`. The ends are wide so that arithmetic on them cannot overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const ANY: Interval = Interval::new(i32::MIN, i32::MAX);
    pub const BOOLEAN: Interval = Interval::new(0, 1);

    pub const fn new(low: i32, high: i32) -> Interval {
        Interval {
            low: low as i64,
            high: high as i64,
        }
    }

    pub const fn point(value: i32) -> Interval {
        Interval::new(value, value)
    }

    /// What a load of this width can give.
    pub const fn of_width(width: Width) -> Interval {
        match width {
            Width::Byte => Interval::new(0, u8::MAX as i32),
            Width::Half => Interval::new(i16::MIN as i32, i16::MAX as i32),
            Width::Int | Width::Real => Interval::ANY,
        }
    }

    /// What wrapping arithmetic makes of the exact results `low..=high`.
    fn wrapped(low: i64, high: i64) -> Interval {
        let exact = Interval { low, high };
        if exact.is_within(Interval::ANY) {
            exact
        } else {
            Interval::ANY
        }
    }

    pub fn is_within(self, other: Interval) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn hull(self, other: Interval) -> Interval {
        Interval {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    pub fn intersection(self, other: Interval) -> Option<Interval> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Interval { low, high })
    }

    /// Bounds on `self op other`, where that does not fault.
    pub fn apply(self, op: IntOp, other: Interval) -> Interval {
        let (a, b) = (self, other);
        let corners = |combine: fn(i64, i64) -> i64| {
            let [w, x, y, z] = [
                (a.low, b.low),
                (a.low, b.high),
                (a.high, b.low),
                (a.high, b.high),
            ]
            .map(|(a, b)| combine(a, b));
            Interval::wrapped(w.min(x).min(y).min(z), w.max(x).max(y).max(z))
        };
        let from_zero = |high| Interval { low: 0, high };
        match op {
            IntOp::Add => Interval::wrapped(a.low + b.low, a.high + b.high),
            IntOp::Sub => Interval::wrapped(a.low - b.high, a.high - b.low),
            IntOp::Mul => corners(|a, b| a * b),
            IntOp::Div if b.low > 0 => corners(|a, b| a / b),
            IntOp::Mod => {
                let largest = (b.low.abs().max(b.high.abs()) - 1).max(0);
                Interval {
                    low: a.low.clamp(-largest, 0),
                    high: a.high.clamp(0, largest),
                }
            }
            IntOp::And if a.low >= 0 && b.low >= 0 => from_zero(a.high.min(b.high)),
            IntOp::And if b.low >= 0 => from_zero(b.high),
            IntOp::Or | IntOp::Xor if a.low >= 0 && b.low >= 0 => {
                from_zero((a.high.max(b.high) as u64 + 1).next_power_of_two() as i64 - 1)
            }
            IntOp::Div | IntOp::And | IntOp::Or | IntOp::Xor => Interval::ANY,
        }
    }

    /// The part of `self` that stands in `relation` to something in `other`.
    pub fn satisfying(self, relation: Relation, other: Interval) -> Option<Interval> {
        let Interval { low, high } = self;
        let is_only = |value| other.low == value && other.high == value;
        self.intersection(match relation {
            Relation::Equal => other,
            Relation::Less => Interval {
                low,
                high: other.high - 1,
            },
            Relation::LessOrEqual => Interval {
                low,
                high: other.high,
            },
            Relation::Greater => Interval {
                low: other.low + 1,
                high,
            },
            Relation::GreaterOrEqual => Interval {
                low: other.low,
                high,
            },
            Relation::NotEqual => Interval {
                low: low + i64::from(is_only(low)),
                high: high - i64::from(is_only(high)),
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    /// An interval and one of its members.
    fn member() -> impl Strategy<Value = (Interval, i32)> {
        let number = || prop_oneof![-9..9, any::<i32>(), Just(i32::MIN), Just(i32::MAX)];
        [number(), number(), number()].prop_map(|mut numbers| {
            numbers.sort_unstable();
            (Interval::new(numbers[0], numbers[2]), numbers[1])
        })
    }

    proptest! {
        #[test]
        fn arithmetic_stays_within_its_bounds(
            (left, a) in member(),
            (right, b) in member(),
            op in { use IntOp::*; select(&[Add, Sub, Mul, Div, Mod, And, Or, Xor][..]) },
        ) {
            if let Ok(result) = op.apply(a, b) {
                prop_assert!(Interval::point(result).is_within(left.apply(op, right)));
            }
        }

        #[test]
        fn narrowing_keeps_what_satisfies_the_relation(
            (left, a) in member(),
            (right, b) in member(),
            relation in select(&[Relation::Less, Relation::Equal, Relation::Greater][..]),
        ) {
            let relation = if relation.holds(a, b) { relation } else { relation.negated() };
            prop_assert!(relation.swapped().holds(b, a));
            prop_assert!(Interval::point(a).is_within(left.satisfying(relation, right).unwrap()));
        }
    }
}
