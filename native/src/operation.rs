//! The operations and conditions that instructions are parameterised by.

use twinvm_runtime::Relation;

/// A wrapping integer operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
}

/// A shift. The count is taken modulo the width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shift {
    Left,
    /// Fills with zeros.
    Right,
    /// Fills with the sign.
    RightSigned,
    /// Fills with the bits that fall out.
    RotateRight,
}

/// An integer operation on one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    Neg,
}

/// Which result of a signed, truncating division is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Division {
    Quotient,
    /// Has the sign of the dividend.
    Remainder,
}

/// What is known of a dividend; knowing more saves instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dividend {
    Any,
    NonNegative,
}

/// Something that happened in an arithmetic operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    /// The signed result did not fit.
    Overflow,
    NoOverflow,
    /// An unsigned sum carried, or an unsigned difference borrowed.
    Carry,
    NoCarry,
    /// The result is zero. Not for [`Binary::Mul`].
    Zero,
    NotZero,
}

/// A relation between two integers. `Below` and `Above` are unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cond {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Below,
    BelowEq,
    Above,
    AboveEq,
}

impl Cond {
    pub const fn signed(relation: Relation) -> Cond {
        match relation {
            Relation::Equal => Cond::Eq,
            Relation::NotEqual => Cond::Ne,
            Relation::Less => Cond::Lt,
            Relation::LessOrEqual => Cond::Le,
            Relation::Greater => Cond::Gt,
            Relation::GreaterOrEqual => Cond::Ge,
        }
    }

    pub const fn unsigned(relation: Relation) -> Cond {
        match relation {
            Relation::Equal => Cond::Eq,
            Relation::NotEqual => Cond::Ne,
            Relation::Less => Cond::Below,
            Relation::LessOrEqual => Cond::BelowEq,
            Relation::Greater => Cond::Above,
            Relation::GreaterOrEqual => Cond::AboveEq,
        }
    }

    /// The relation that holds exactly when this one does not.
    pub const fn negated(self) -> Cond {
        match self {
            Cond::Eq => Cond::Ne,
            Cond::Ne => Cond::Eq,
            Cond::Lt => Cond::Ge,
            Cond::Le => Cond::Gt,
            Cond::Gt => Cond::Le,
            Cond::Ge => Cond::Lt,
            Cond::Below => Cond::AboveEq,
            Cond::BelowEq => Cond::Above,
            Cond::Above => Cond::BelowEq,
            Cond::AboveEq => Cond::Below,
        }
    }

    /// The same relation with its operands exchanged.
    pub const fn swapped(self) -> Cond {
        match self {
            Cond::Eq | Cond::Ne => self,
            Cond::Lt => Cond::Gt,
            Cond::Le => Cond::Ge,
            Cond::Gt => Cond::Lt,
            Cond::Ge => Cond::Le,
            Cond::Below => Cond::Above,
            Cond::BelowEq => Cond::AboveEq,
            Cond::Above => Cond::Below,
            Cond::AboveEq => Cond::BelowEq,
        }
    }
}

/// IEEE arithmetic on two reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FBinary {
    Add,
    Sub,
    Mul,
    Div,
}

/// IEEE arithmetic on one real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FUnary {
    Neg,
    Abs,
    Sqrt,
}

/// Kinds of real that a guest treats specially.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatClass {
    /// Infinite or NaN.
    NotFinite,
    /// Infinite, NaN or subnormal: anything but zero and the normal numbers.
    Abnormal,
}
