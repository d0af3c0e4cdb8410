//! The tree of calls, and what each procedure has cost.

use std::collections::HashMap;

use indexmap::IndexMap;

/// A procedure's number in a [`CallTree`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Callee(usize);

/// No procedure occurs twice on a path: recursion folds back on itself.
#[derive(Debug)]
struct Node {
    procedure: Callee,
    parent: Option<usize>,
    instructions: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Totals {
    calls: u64,
    own: u64,
    /// Its activations on the stack.
    active: usize,
    /// The clock when the outermost of them began.
    since: u64,
    /// Instructions in finished outermost activations, callees included.
    inclusive: u64,
}

/// What a procedure has cost, in instructions.
pub struct Cost<'a> {
    pub name: &'a str,
    pub own: u64,
    /// With all that it called.
    pub total: u64,
    pub calls: u64,
}

#[derive(Debug, Default)]
pub(super) struct CallTree {
    /// Instructions charged so far.
    pub(super) clock: u64,
    procedures: IndexMap<String, Totals>,
    nodes: Vec<Node>,
    children: HashMap<(Option<usize>, Callee), usize>,
    /// A node for each active call, and the depth of the program in it.
    stack: Vec<(usize, usize)>,
}

impl CallTree {
    pub(super) fn callee(&mut self, name: &str) -> Callee {
        let known = self.procedures.get_index_of(name);
        Callee(known.unwrap_or_else(|| {
            self.procedures
                .insert_full(name.to_owned(), Totals::default())
                .0
        }))
    }

    /// The depth of the program in the innermost call.
    pub(super) fn depth(&self) -> Option<usize> {
        self.stack.last().map(|&(_, depth)| depth)
    }

    /// Notes that a procedure is running at a depth, which may mean calls, returns or a jump from
    /// one MINIMAL routine into another.
    pub(super) fn move_to(&mut self, procedure: Callee, depth: usize) {
        self.unwind(depth + 1);
        match self.stack.last() {
            Some(&(node, level)) if level == depth && self.nodes[node].procedure == procedure => {}
            _ => self.enter(procedure, depth),
        }
    }

    /// Starts a new call at a depth.
    pub(super) fn enter(&mut self, procedure: Callee, depth: usize) {
        self.unwind(depth);
        let parent = self.stack.last().map(|&(node, _)| node);
        let nodes = &mut self.nodes;
        let node = *self.children.entry((parent, procedure)).or_insert_with(|| {
            let earlier = ancestry(nodes, parent).find(|&node| nodes[node].procedure == procedure);
            earlier.unwrap_or_else(|| {
                nodes.push(Node {
                    procedure,
                    parent,
                    instructions: 0,
                });
                nodes.len() - 1
            })
        });
        self.stack.push((node, depth));

        let totals = &mut self.procedures[procedure.0];
        if totals.active == 0 {
            totals.since = self.clock;
        }
        totals.active += 1;
        totals.calls += 1;
    }

    /// Ends the calls at this depth and beyond.
    pub(super) fn unwind(&mut self, depth: usize) {
        while let Some((node, _)) = self.stack.pop_if(|(_, level)| *level >= depth) {
            let totals = &mut self.procedures[self.nodes[node].procedure.0];
            totals.active -= 1;
            if totals.active == 0 {
                totals.inclusive += self.clock - totals.since;
            }
        }
    }

    /// Charges instructions to the innermost call.
    pub(super) fn charge(&mut self, instructions: u64) {
        if let Some(&(node, _)) = self.stack.last() {
            let node = &mut self.nodes[node];
            node.instructions += instructions;
            self.procedures[node.procedure.0].own += instructions;
            self.clock += instructions;
        }
    }

    pub(super) fn costs(&self) -> impl Iterator<Item = Cost<'_>> {
        let called = self
            .procedures
            .iter()
            .filter(|(_, totals)| totals.calls > 0);
        called.map(|(name, totals)| Cost {
            name,
            own: totals.own,
            total: totals.inclusive
                + if totals.active > 0 {
                    self.clock - totals.since
                } else {
                    0
                },
            calls: totals.calls,
        })
    }

    /// Each path of calls with its instructions, in the form that flame graphs are made from.
    pub(super) fn folded(&self) -> Vec<String> {
        let name = |node: usize| {
            let entry = self.procedures.get_index(self.nodes[node].procedure.0);
            entry.map_or("", |(name, _)| name)
        };
        let folded = self.nodes.iter().enumerate().map(|(index, node)| {
            let mut names = Vec::from_iter(ancestry(&self.nodes, Some(index)).map(name));
            names.reverse();
            format!("{} {}", names.join(";"), node.instructions)
        });
        folded.collect()
    }
}

/// A node, then its parent, and so on.
fn ancestry(nodes: &[Node], start: Option<usize>) -> impl Iterator<Item = usize> {
    std::iter::successors(start, |&node| nodes[node].parent)
}
