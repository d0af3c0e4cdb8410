//! The native engine.
//!
//! The whole program is first compiled an instruction at a time. That *plain* code counts
//! its loops, calls and dispatches, and now and then hands over to the interpreter, which records a
//! short [sample](profile) of the path taken. Once there are enough samples the program is compiled
//! again, with a [graph] of the paths seen in front of the plain code. Those *hot* paths have their
//! calls inlined, their indirect jumps replaced by guards, and a copy of their own for each value
//! of the code pointer, which unrolls a threaded-code interpreter along the program it is running.
//!
//! Hot code only ever guesses at control flow. It makes every store that the interpreter makes, so
//! a failed guard need only bring the registers up to date and jump into plain code. Hot code does
//! not count, so a program that stays on its hot paths is never sampled again.

mod blocks;
mod compiler;
mod control;
mod emit;
mod facts;
mod graph;
mod hot;
mod operands;
mod profile;
mod registers;
mod routines;
#[expect(unsafe_code, reason = "it runs the generated code")]
mod run;

pub(crate) use self::profile::Pace;
pub(crate) use self::run::run;
