//! What each register is for. A call may change all but the first two.

use twinvm_native::{FReg, Reg};
use twinvm_stdproc::pascal::Kind;

use super::ir::REGISTER_ARGUMENTS;

/// The address of the running procedure's frame.
pub const FRAME: Reg = Reg::PRESERVED[0];
/// The address of the main program's frame. Processors forward a store to a later load much
/// sooner when both name a register.
pub const GLOBALS: Reg = Reg::PRESERVED[1];

/// For use within one instruction. These are the two that the assembler borrows most cheaply.
pub const TEMPORARIES: [Reg; 2] = [Reg::VOLATILE[7], Reg::VOLATILE[6]];
pub const REAL_TEMPORARIES: [FReg; 4] =
    [FReg::new(11), FReg::new(12), FReg::new(13), FReg::new(14)];

/// The last is free only in the main program, which has [`GLOBALS`] for its frame.
const INTEGERS: [Reg; 10] = {
    let ([_, _, a, b, c], [d, e, f, g, h, i, _, _]) = (Reg::PRESERVED, Reg::VOLATILE);
    [a, b, c, d, e, f, g, h, i, FRAME]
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
