//! A function for each row of the instruction table.
//!
//! ```
//! use twinvm_minimal::write::{Add, Push, Wa, Xs};
//! Add(Push(Xs), Wa);
//! ```
//!
//! An operand of the wrong class does not compile. `anb` takes only a work register first:
//!
//! ```compile_fail,E0277
//! use twinvm_minimal::write::{Anb, Push, Wa, Xs};
//! Anb(Push(Xs), Wa);
//! ```

use twinvm_runtime::Relation;

use super::operand::{self, Operand, Opn, Opv, Plbl};
use crate::isa::{Mnemonic, table};

/// A mnemonic with operands that it can take.
#[derive(Clone, Debug)]
#[must_use]
pub struct Instruction {
    pub(super) mnemonic: Mnemonic,
    pub(super) operands: [Option<Operand>; 3],
}

impl Instruction {
    fn new<const N: usize>(mnemonic: Mnemonic, given: [Option<Operand>; N]) -> Self {
        const { assert!(N <= 3) };
        let mut given = given.into_iter();
        let operands = std::array::from_fn(|_| given.next().flatten());
        Instruction { mnemonic, operands }
    }
}

/// Turns a row's classes into parameters one at a time, because each expansion makes an `operand`
/// that is distinct from the others.
macro_rules! constructor {
    ($name:ident [$($done:tt)*] $class:ident $($rest:tt)*) => {
        constructor!($name [$($done)* operand: $class] $($rest)*);
    };
    ($name:ident [$($operand:ident: $class:ident)*] $(; $optional:ident)?) => {
        #[expect(non_snake_case, reason = "it is named as its row")]
        pub fn $name(
            $($operand: impl Into<operand::$class>,)*
            $(last: Option<operand::$optional>)?
        ) -> Instruction {
            Instruction::new(Mnemonic::$name, [
                $(Some(Operand::from($operand.into())),)*
                $(last.map(<Operand as From<operand::$optional>>::from))?
            ])
        }
    };
}

macro_rules! define_constructors {
    (|$_this:ident, $_operands:ident| $($_role:ident { $(
        $name:ident [$($class:ident $($_operand:ident)?),* $(; $optional:ident $($_last:ident)?)?]
        $(=> $_op:expr)?;
    )* })*) => {
        $($(constructor!($name [] $($class)* $(; $optional)?);)*)*
    };
}
table!(define_constructors);

/// The branch that is taken if two unsigned words stand in this relation.
pub fn branch_if(
    relation: Relation,
    a: impl Into<Opn>,
    b: impl Into<Opv>,
    to: Plbl,
) -> Instruction {
    match relation {
        Relation::Less => Blt(a, b, to),
        Relation::Equal => Beq(a, b, to),
        Relation::LessOrEqual => Ble(a, b, to),
        Relation::Greater => Bgt(a, b, to),
        Relation::NotEqual => Bne(a, b, to),
        Relation::GreaterOrEqual => Bge(a, b, to),
    }
}
