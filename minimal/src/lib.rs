//! The MINIMAL machine.
//!
//! [`Program::load`] reads text (`syntax`, by the table in `isa`), then links, verifies and rewrites
//! it into operations (`load`). A [`Machine`] runs those, on the interpreter (`interp`) or as native
//! code (`jit`). `layout` says where things are in memory. All that a program asks of the outside
//! world goes through the `Externals` that its machine was given.
//!
//! [`write`](mod@write) goes the other way, for the compilers that have MINIMAL as their target.

#![deny(unsafe_code)]

mod interp;
mod isa;
mod jit;
mod layout;
mod load;
mod machine;
mod op;
mod options;
mod program;
mod state;
mod syntax;
pub mod write;

pub use machine::Machine;
pub use options::{OperandOrder, Options};
pub use program::Program;
