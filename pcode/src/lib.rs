//! The Stanford Pascal P-Code machine.
//!
//! [`Program::load`] reads text of any [`Dialect`] (`syntax`, by the table in `isa`), then links,
//! verifies and rewrites it into [`Op`]s (`load`). A [`Machine`] runs those, on the interpreter
//! (`interp`) or as native code (`jit`). [`layout`] says where things are in memory.

#![deny(unsafe_code)]

mod interp;
mod isa;
mod jit;
pub mod layout;
mod load;
mod machine;
mod op;
mod options;
mod program;
mod state;
mod syntax;

pub use layout::{Layout, MAX_DEPTH};
pub use machine::Machine;
pub use op::{
    CaseId, IntOp, Intrinsic, MAX_SET_SIZE, MAX_STRING_LENGTH, Op, Pc, ProcId, RealOp, Returns,
    UndefinedId, Var, Width,
};
pub use options::{Dialect, Options};
pub use program::{CaseTable, Procedure, Program};
