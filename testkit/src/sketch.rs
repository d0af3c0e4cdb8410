//! The shape of a program, in no language yet.
//!
//! Each statement grows from a seed of its own, and any sketch makes a valid program. So shrinking
//! can drop procedures and statements and simplify expressions, and the rest stays much as it was.

#[derive(Clone, Debug)]
pub struct Node {
    pub seed: u64,
    /// How elaborate its expressions may be.
    pub detail: u8,
    /// The statements within it. A simple statement has none.
    pub body: Vec<Node>,
}

impl Node {
    /// The body in two parts, for the arms of a choice.
    pub fn halves(&self) -> (&[Node], &[Node]) {
        self.body.split_at(self.body.len().div_ceil(2))
    }
}

#[derive(Clone, Debug)]
pub struct Sketch {
    pub procedures: Vec<Node>,
    pub main: Node,
}
