//! P-Code with defined behaviour, in the shapes that the Stanford compiler writes.

mod calls;
mod expressions;
mod frame;
mod statements;
mod writer;

pub use writer::write;
