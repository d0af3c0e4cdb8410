//! Pascal's standard procedures and run-time library.
//!
//! Two tables say what exists and what it takes: [`StdProc`] for `CSP`, and [`Routine`] for the
//! externals that `CUP` reaches. A [`Runtime`] carries the calls out. It sees only values, guest
//! memory and the system, so the interpreter, native code and translated MINIMAL all share it.

mod error;
pub mod externals;
mod file;
mod format;
mod heap;
mod library;
mod maths;
mod names;
mod procedures;
mod reach;
mod reader;
mod routines;
mod runtime;
mod scan;
mod standard;
mod string_io;
mod strings;
mod utilities;
mod value;
mod writer;

pub use error::{HEAP_FULL, describe_index_fault, describe_range_fault};
pub use maths::{ROUND_NUDGE, round, trunc};
pub use procedures::{Procedure, Procedures, Signature, StdProc};
pub use routines::{Param, ParamType, ResultType, Routine};
pub use runtime::{FileLayout, Layout, Runtime};
use twinvm_runtime::Addr;
pub use value::{Kind, Value};

const NIL: Addr = Addr(u32::MAX);
/// What storage holds before the program writes to it, as in pcint.
const FRESH: u8 = 0x81;

/// What precedes the first zero byte.
#[inline]
fn before_nul(text: &[u8]) -> &[u8] {
    // Most texts are short, and for those a call to `memchr` costs more than the search.
    let end = match text.len() {
        ..16 => text.iter().position(|&byte| byte == 0),
        _ => memchr::memchr(0, text),
    };
    &text[..end.unwrap_or(text.len())]
}
