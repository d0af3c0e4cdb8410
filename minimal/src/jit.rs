//! The native engine: a meta-tracing compiler.
//!
//! The whole program is first compiled an instruction at a time, into [`plain`] code. Where that
//! runs often, the interpreter takes a turn while a [`trace`] of its path is recorded, optimised and
//! compiled. A trace is made for one value of the code pointer, so an interpreter of threaded code
//! is unrolled along the program that it is running. Exits that are taken often get traces of their
//! own. Traces are [`kept`] for the program's next run.
//!
//! A trace of any program does what the interpreter would, word for word. The [`guide`] adds hints
//! about SPITBOL, with which a trace also takes code for constants, leaves dead words unwritten,
//! and makes no block for a number that is used at once.

mod assumptions;
mod blocks;
mod cached;
mod guide;
mod kept;
mod pace;
mod plain;
mod registers;
mod routines;
#[expect(unsafe_code, reason = "it runs the generated code")]
mod run;
mod select;
mod services;
mod trace;
mod traces;

pub(crate) use self::pace::Pace;
pub(crate) use self::run::run;
