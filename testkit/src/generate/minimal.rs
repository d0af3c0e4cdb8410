//! MINIMAL with loops, threaded code, every kind of procedure, altered links, wild accesses, and
//! pointers and values that go astray in mid-run.

mod aliases;
mod control;
mod limits;
mod simple;
mod threaded;
mod writer;

pub use writer::{DATA_BYTES, write};
