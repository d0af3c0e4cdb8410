//! Runs Stanford Pascal P-Code and MINIMAL programs, and through them Pascal, SNOBOL4 and SPL.
//!
//! A [`Program`] is loaded and verified once. Each [`Machine`] is one run of it, with memory and
//! files of its own, so machines can run in parallel threads.
//!
//! ```
//! use twinvm::{Buffer, Machine, Outcome, Program};
//!
//! let program = Program::load("samples/minimal/sort.min")?;
//! let (unsorted, sorted) = (Buffer::new("pear\napple\n"), Buffer::default());
//! let machine = Machine::new(&program).bind("PRD", &unsorted).bind("PRR", &sorted);
//! assert_eq!(machine.run()?, Outcome::Exit(0));
//! assert_eq!(sorted.text(), "apple\npear\n");
//! # Ok::<(), twinvm::Error>(())
//! ```
//!
//! A [`Loader`] links modules and sets options, a [`Stepper`] runs one instruction at a time, and
//! [`host`] is for procedures of your own.

#![forbid(unsafe_code)]
#![warn(missing_docs)]
#![cfg_attr(
    target_family = "wasm",
    expect(dead_code, reason = "a web page has no command")
)]

mod bridge;
#[cfg(not(target_family = "wasm"))]
mod cli;
mod error;
mod home;
pub mod host;
mod language;
mod loader;
mod machine;
mod pascal;
#[doc(hidden)]
pub mod playground;
mod program;
mod snobol;
mod toolchain;

pub use bridge::CrossCheck;
#[cfg(not(target_family = "wasm"))]
pub use cli::run_command;
pub use error::{Error, ErrorKind};
pub use language::Language;
pub use loader::Loader;
pub use machine::{Interrupter, Machine, Stepper};
pub use program::Program;
pub use twinvm_minimal::OperandOrder;
pub use twinvm_pcode::Dialect;
pub use twinvm_runtime::{Buffer, Engine, Fault, Location, Outcome, StopReason, Trap, Value};
pub use twinvm_spl::Dialect as SplDialect;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryGuide;
