//! Programs for the tests and the fuzz targets: generated ones, and short ones in a [`shorthand`].
//!
//! [`search`] draws [`Sketch`]es, a writer from [`generate`] turns each into text, and the caller's
//! check runs that. Nothing here depends on the machines under test.

#![forbid(unsafe_code)]

mod dice;
pub mod generate;
mod search;
pub mod shorthand;
mod sketch;

pub use dice::Dice;
pub use search::{sample, search};
pub use sketch::{Node, Sketch};
