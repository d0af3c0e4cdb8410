//! Comparisons, for both machines and the compilers that write for them.

use borsh::{BorshDeserialize, BorshSerialize};

use self::Relation::*;

/// How two values may compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub enum Relation {
    Less,
    Equal,
    LessOrEqual,
    Greater,
    NotEqual,
    GreaterOrEqual,
}

impl Relation {
    /// Each of them, in the order of its code.
    pub const ALL: [Relation; 6] = [Less, Equal, LessOrEqual, Greater, NotEqual, GreaterOrEqual];

    /// Whether `a` stands in this relation to `b`. Only `NotEqual` holds of a NaN.
    #[inline(always)]
    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Less => a < b,
            Equal => a == b,
            LessOrEqual => a <= b,
            Greater => a > b,
            NotEqual => a != b,
            GreaterOrEqual => a >= b,
        }
    }

    /// Whether it asks which is greater, rather than only whether they differ.
    pub fn is_ordering(self) -> bool {
        !matches!(self, Equal | NotEqual)
    }

    /// The relation that holds between two integers exactly when this one does not.
    #[must_use]
    pub fn negated(self) -> Relation {
        match self {
            Less => GreaterOrEqual,
            Equal => NotEqual,
            LessOrEqual => Greater,
            Greater => LessOrEqual,
            NotEqual => Equal,
            GreaterOrEqual => Less,
        }
    }

    /// The same relation with its operands exchanged.
    #[must_use]
    pub fn swapped(self) -> Relation {
        match self {
            Equal | NotEqual => self,
            Less => Greater,
            LessOrEqual => GreaterOrEqual,
            Greater => Less,
            GreaterOrEqual => LessOrEqual,
        }
    }
}
