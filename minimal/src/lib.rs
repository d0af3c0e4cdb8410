//! The MINIMAL machine: an assembler, an interpreter and a native engine.
//!
//! A [`Program`] is assembled from source text, and a [`Machine`] runs it. Everything that a
//! program asks of the host goes through the `Externals` that its machine was given.

#![deny(unsafe_code)]

mod arithmetic;
mod assemble;
mod backtrace;
mod instr;
mod interp;
mod isa;
mod machine;
mod native;
mod options;
mod program;
mod state;
mod text;

pub use machine::Machine;
pub use options::{OperandOrder, Options};
pub use program::Program;
