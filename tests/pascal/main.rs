//! Pascal as its users meet it: recorded programs, the run-time library, input, and pcint.

#[path = "../common/mod.rs"]
mod common;

mod cases;
mod compiling;
mod generated;
mod input;
mod library;
mod pcint;
mod procedures;

use common::{Run, Scratch};

/// A main program in P-Code, whose instructions are separated by `|`. Offsets from 400 to 999
/// are free for variables, and a callee's frame goes at 1000.
fn program(body: &str) -> String {
    let lines: String = body
        .split('|')
        .map(|line| format!(" {}\n", line.trim()))
        .collect();
    format!(
        " LOC 1\n BGN TEST\n$PASMAIN ENT P,1,L3 $PASMAIN            ,TFFFF,2,0,, ,120\n LOC 1\n\
         {lines} RET P\nL3 DEF I,1000\n STP\n"
    )
}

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
