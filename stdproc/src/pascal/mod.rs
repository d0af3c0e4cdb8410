//! Pascal's standard procedures and run-time library.
//!
//! Two tables say what exists and what it takes: [`StdProc`] for `CSP`, and [`Routine`] for the
//! externals that `CUP` reaches. A [`Runtime`] carries the calls out. It sees only values, guest
//! memory and the system, so the interpreter, native code and translated MINIMAL all share it.

mod maths;
mod procedures;
mod routines;
mod runtime;
mod value;

pub use maths::{round, trunc};
pub use procedures::{Procedure, Procedures, Signature, StdProc};
pub use routines::{Param, ParamType, ResultType, Routine};
pub use runtime::{FileLayout, Layout, Runtime};
pub use value::{Kind, Value};

/// No standard procedure from the table and no library routine takes more arguments than this.
pub const MAX_ARGS: usize = 5;
