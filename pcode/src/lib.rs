//! The Stanford Pascal P-Code machine.
//!
//! [`Program::load`] reads text of any [`Dialect`] (`syntax`), links its modules (`load`), and
//! verifies each procedure while rewriting it into [`Op`]s (`lower`). A [`Machine`] runs those, on
//! the interpreter (`interp`) or as host code (`native`). [`layout`] says where things are in memory.

mod dialect;
mod guest;
mod interp;
mod intrinsic;
pub mod layout;
mod load;
mod lower;
mod machine;
mod native;
mod op;
mod program;
mod syntax;

pub use dialect::Dialect;
pub use intrinsic::{Intrinsic, MAX_SET_SIZE, MAX_STRING_LENGTH};
pub use layout::Layout;
pub use load::Options;
pub use machine::Machine;
pub use op::{
    CaseId, IntOp, MAX_DEPTH, Op, Pc, ProcId, RealOp, Relation, Returns, UndefinedId, Var, Width,
};
pub use program::{CaseTable, Procedure, Program};
