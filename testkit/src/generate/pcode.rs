//! P-Code with defined behaviour, in the shapes that the Stanford compiler writes.

mod aliases;
mod calls;
mod expressions;
mod frame;
mod helpers;
mod statements;
mod sweeps;
mod writer;

pub use writer::write;
