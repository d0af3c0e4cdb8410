//! The shape of a program, in no language yet.
//!
//! Each statement grows from a seed of its own, and any sketch makes a valid program. So shrinking
//! can drop procedures and statements and simplify expressions, and the rest stays much as it was.

use proptest::collection::vec;
use proptest::prelude::*;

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

fn node(body: impl Strategy<Value = Vec<Node>>) -> impl Strategy<Value = Node> {
    let parts = (body, 0..=4_u8, any::<u64>().no_shrink());
    parts.prop_map(|(body, detail, seed)| Node { seed, detail, body })
}

fn statement(depth: u32) -> BoxedStrategy<Node> {
    let simple = node(Just(Vec::new()));
    match depth {
        0 => simple.boxed(),
        _ => prop_oneof![5 => simple, 2 => node(vec(statement(depth - 1), 1..6))].boxed(),
    }
}

pub fn sketches() -> impl Strategy<Value = Sketch> {
    let procedure = || node(vec(statement(3), 0..12));
    let parts = (vec(procedure(), 0..7), procedure());
    parts.prop_map(|(procedures, main)| Sketch { procedures, main })
}
