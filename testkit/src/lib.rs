//! Generated programs, for the tests and the fuzz targets.
//!
//! [`search`] draws [`Sketch`]es, a writer from [`generate`] turns each into text, and the caller's
//! check runs that. Nothing here depends on the machines under test.

#![forbid(unsafe_code)]

mod dice;
pub mod generate;
mod search;
mod sketch;

pub use dice::Dice;
pub use search::{sample, search};
pub use sketch::{Node, Sketch};
