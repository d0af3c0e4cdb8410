//! Pascal as its users meet it: recorded programs, the run-time library, input, and pcint.

mod cases;
mod compiling;
mod debugging;
mod everyday;
mod generated;
mod heap;
mod input;
mod library;
mod pcint;
mod procedures;

use twinvm_testkit::shorthand::pcode::compiled as program;

use crate::common::{Run, Scratch};

/// A group of calls on `input`.
fn reading(calls: &str) -> String {
    format!("LDA 1,248 | CSP SIO | {calls} | CSP EIO")
}

/// A group of calls on `output`.
fn writing(calls: &str) -> String {
    format!("LDA 1,260 | CSP SIO | {calls} | CSP EIO")
}

/// Runs the parts of a main program, one after the other, on both engines.
fn run(parts: &[&str], input: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("t.pcode", program(&parts.join("|")));
    scratch.run_on_both(&["run", "t.pcode"], input)
}
