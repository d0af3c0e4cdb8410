//! MINIMAL with loops, threaded code, every kind of procedure, altered links and wild accesses.

mod control;
mod simple;
mod writer;

pub use writer::{DATA_BYTES, write};
