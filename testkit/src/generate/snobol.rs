//! SNOBOL4 whose hot loops change in mid-run, which is hard on an optimiser's view of SPITBOL.
//!
//! | A program never | Because |
//! |---|---|
//! | Runs for ever | Every loop, call and error burns fuel |
//! | Stops at its first error | A `setexit` handler notes the error, and the statement fails |
//! | Fills memory | A string is cut back wherever it grows, and only `p0` and `p1` hold patterns made of variables |
//! | Backtracks for long | Subjects are short, and a match has at most two parts that stretch |
//! | Shows when garbage is collected | It prints no free space, and lists only a table whose keys are strings |
//!
//! The first line is a comment that holds the options to run it with.

mod changes;
mod control;
mod expressions;
mod frame;
mod patterns;
mod statements;
mod template;
mod writer;

pub use frame::{ERROR_MARK, LAST_WORDS, options};
pub use writer::write;
