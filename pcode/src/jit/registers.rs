//! What each register is for. A call may change all but the first.

use twinvm_native::{FReg, Reg};
use twinvm_stdproc::pascal::Kind;

use super::ir::REGISTER_ARGUMENTS;

/// The address of the running procedure's frame, unless that is the main program's.
pub const FRAME: Reg = Reg::ALL[0];

/// For use within one instruction. These are the two that the assembler borrows most cheaply.
pub const TEMPORARIES: [Reg; 2] = {
    let [.., second, first] = Reg::ALL;
    [first, second]
};
pub const REAL_TEMPORARIES: [FReg; 4] = {
    let first = FReg::COUNT - 4;
    [
        FReg::new(first),
        FReg::new(first + 1),
        FReg::new(first + 2),
        FReg::new(first + 3),
    ]
};

/// The last is free only in the main program.
const INTEGERS: [Reg; Reg::ALL.len() - TEMPORARIES.len()] = {
    let [_, others @ .., _, _] = Reg::ALL;
    let mut integers = [FRAME; Reg::ALL.len() - TEMPORARIES.len()];
    integers
        .split_at_mut(others.len())
        .0
        .copy_from_slice(&others);
    integers
};
const REALS: usize = REAL_TEMPORARIES[0].index();

const _: () = assert!(REGISTER_ARGUMENTS <= INTEGERS.len() && REGISTER_ARGUMENTS <= REALS);

/// Where a value is, for all its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Integer(Reg),
    Real(FReg),
    /// A word of host memory. Since no value lives across a call, all functions share them.
    Spilled(u32),
}

impl Location {
    /// The first register for integers.
    pub const FIRST_INTEGER: Reg = INTEGERS[0];

    /// How many registers there are for values of a kind.
    pub const fn count(kind: Kind, is_main: bool) -> usize {
        match kind {
            Kind::Int if is_main => INTEGERS.len(),
            Kind::Int => INTEGERS.len() - 1,
            Kind::Real => REALS,
        }
    }

    /// One of them. Argument `n` is passed in register `n` of its kind, and a result in the first.
    pub const fn register(kind: Kind, number: usize) -> Location {
        match kind {
            Kind::Int => Location::Integer(INTEGERS[number]),
            Kind::Real => Location::Real(FReg::new(number)),
        }
    }
}
