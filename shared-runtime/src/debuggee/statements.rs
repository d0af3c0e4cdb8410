//! The course of a program that the machine's own program interprets, as SPITBOL does SNOBOL4.

use super::{CodePos, Debuggee};
use crate::Location;

/// A statement's number, which is its own for the whole run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Statement(pub u32);

/// What the user's program is doing. At each of these, its frames and variables can be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// A statement is about to start.
    Statement(Statement),
    /// The function of this name has been entered, and is counted in the depth.
    Call(String),
    /// A function has returned or failed, and this statement of its caller goes on.
    Return(Statement),
    /// An error that will end the run, with its message on one line. No frame is unwound yet.
    Error(String),
}

/// What a name of a label or function stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    /// The labelled statement, or the function's first.
    At(Statement),
    /// Nothing yet, but the program looks as if it will define it.
    Later,
    /// Nothing of the user's.
    Nowhere,
}

/// The statements and calls of an interpreted program, read from its interpreter's memory.
pub trait Statements {
    /// The machine's positions at which there can be an [`event`](Self::event).
    fn marks(&self) -> Vec<CodePos>;

    /// What is happening, if the machine is about to run one of the marks. It is asked at every
    /// statement, so it takes constant time.
    fn event(&self, machine: &dyn Debuggee) -> Option<Event>;

    /// The number of the user's calls in progress. It takes constant time.
    fn depth(&self, machine: &dyn Debuggee) -> usize;

    /// At most `limit` frames: the current statement, then the one that made each call, each
    /// with the function that is running it. There are none before the program has started.
    fn frames(&self, machine: &dyn Debuggee, limit: usize) -> Vec<Location>;

    /// Every statement that has been compiled and can still run, with its file and first line.
    /// It is asked when the first statement is about to start.
    fn lines(&self, machine: &dyn Debuggee) -> Vec<(Statement, String, u32)>;

    /// A label or function, as the user typed it. It is asked at every statement while there is a
    /// breakpoint on the name, since a program can change its meaning.
    fn find(&self, machine: &dyn Debuggee, name: &str) -> Found;
}
