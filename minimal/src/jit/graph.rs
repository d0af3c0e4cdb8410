//! The hot paths: a flow graph in which a block has a copy for each context it was seen in.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::CodePos;

use super::profile::{Profile, Sample, Transfer};
use crate::op::{CallId, Op};
use crate::program::{Callee, Program};

/// How many calls deep a block's copies are told apart.
const INLINE_DEPTH: usize = 3;
/// The most values of CP that get code of their own.
const MAX_CODE_POINTERS: usize = 1024;
/// How often a block must have been seen in a context to be compiled for it.
const HOT_BLOCK: u32 = 2;

/// What tells the copies of a block apart. Only `cp` is a promise; the rest makes guesses good.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Context {
    /// The value of CP on arrival.
    cp: Option<u64>,
    /// The entry point that `bri` last went to.
    entry: Option<CodePos>,
    /// The innermost calls in progress, latest first.
    calls: [Option<CallId>; INLINE_DEPTH],
    /// The entry point that the instruction before has just identified.
    identified: Option<u32>,
}

impl Context {
    /// The context in which plain code arrives at a position.
    fn root(at: CodePos, program: &Program) -> Self {
        let is_entry = program
            .entries
            .binary_search_by_key(&at, |entry| entry.at)
            .is_ok();
        Context {
            entry: is_entry.then_some(at),
            ..Context::default()
        }
    }

    fn after(mut self, transfer: &Transfer, program: &Program, hot: &FxHashSet<u64>) -> Self {
        self.cp = self.cp.map(|_| transfer.cp);
        self.identified = None;
        match program.code[transfer.from.index()] {
            op if op.loads_code_pointer() => {
                self = Context::root(transfer.to, program);
                self.cp = hot.get(&transfer.cp).copied();
            }
            Op::JumpToEntry(_) => {
                self.entry = Some(transfer.to);
                self.calls = Default::default();
            }
            Op::Identify(_) => self.identified = Some(transfer.selector as u32),
            Op::Call(id) if matches!(program.call(id).callee, Callee::Internal(_)) => {
                self.calls.rotate_right(1);
                self.calls[0] = Some(id);
            }
            Op::Exit(..) => {
                self.calls[0] = None;
                self.calls.rotate_left(1);
            }
            _ => {}
        }
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeId(pub u32);

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub selector: u64,
    pub to: NodeId,
    pub count: u32,
}

/// The instructions from `start` to the first that ends a block, in one context.
#[derive(Debug)]
pub(super) struct Node {
    pub start: CodePos,
    context: Context,
    pub count: u32,
    /// To hot nodes, most often taken first.
    pub edges: Vec<Edge>,
    /// From hot nodes and from plain code.
    predecessors: u32,
}

impl Node {
    /// The value that CP has whenever this node is entered.
    pub(super) fn cp(&self) -> Option<u64> {
        self.context.cp
    }

    /// Whether it can be reached in more than one way.
    pub(super) fn is_join(&self) -> bool {
        self.predecessors > 1
    }
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    index: FxHashMap<(CodePos, Context), NodeId>,
    /// The nodes that plain code enters in place of its own version of a position.
    pub roots: Vec<NodeId>,
    /// The nodes that plain code enters after an `lcp`, if it loaded their value.
    pub anchors: Vec<NodeId>,
}

impl Graph {
    /// `is_counted` says where plain code ticks, and so may hand over to hot code.
    pub(super) fn new(program: &Program, profile: &Profile, is_counted: &[bool]) -> Self {
        let mut graph = Graph::default();
        // Code for one value of CP falls back on code for any, so every sample is used for both.
        let (none, hot) = (FxHashSet::default(), hot_code_pointers(program, profile));
        for sample in profile.samples() {
            graph.add(sample, program, &none);
            if !hot.is_empty() {
                graph.add(sample, program, &hot);
            }
        }
        graph.keep_hot_edges();
        graph.find_ways_in(program, is_counted);
        graph
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize]
    }

    fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.0 as usize]
    }

    /// Adds a sample's path. If some values of CP are `hot`, adds only the parts that have them.
    fn add(&mut self, sample: &Sample, program: &Program, hot: &FxHashSet<u64>) {
        let wanted = |context: &Context| hot.is_empty() || context.cp.is_some();
        let mut context = Context::root(sample.start, program);
        let mut here = wanted(&context).then(|| self.intern(sample.start, context));
        for transfer in &sample.transfers {
            context = context.after(transfer, program, hot);
            if let Some(here) = here {
                self.node_mut(here).count += 1;
            }
            here = match here {
                _ if !wanted(&context) => None,
                None => Some(self.intern(transfer.to, context)),
                Some(here) => Some(self.follow(here, transfer, context, program)),
            };
        }
    }

    fn intern(&mut self, start: CodePos, context: Context) -> NodeId {
        *self.index.entry((start, context)).or_insert_with(|| {
            self.nodes.push(Node {
                start,
                context,
                count: 0,
                edges: Vec::new(),
                predecessors: 0,
            });
            NodeId(self.nodes.len() as u32 - 1)
        })
    }

    /// Counts the edge that a transfer takes, and returns where it leads.
    fn follow(
        &mut self,
        from: NodeId,
        transfer: &Transfer,
        context: Context,
        program: &Program,
    ) -> NodeId {
        // Code for any CP does not guess at `lcp`.
        if context.cp.is_none() && program.code[transfer.from.index()].loads_code_pointer() {
            return self.intern(transfer.to, context);
        }
        let selector = transfer.selector;
        let known =
            self.node(from).edges.iter().position(|edge| {
                edge.selector == selector && self.node(edge.to).start == transfer.to
            });
        let index = known.unwrap_or_else(|| {
            let to = self.intern(transfer.to, context);
            let edges = &mut self.node_mut(from).edges;
            edges.push(Edge {
                selector,
                to,
                count: 0,
            });
            edges.len() - 1
        });
        let edge = &mut self.node_mut(from).edges[index];
        edge.count += 1;
        edge.to
    }

    fn keep_hot_edges(&mut self) {
        for id in (0..self.len() as u32).map(NodeId) {
            let mut edges = std::mem::take(&mut self.node_mut(id).edges);
            edges.retain(|edge| self.node(id).count.min(self.node(edge.to).count) >= HOT_BLOCK);
            edges.sort_by_key(|edge| Reverse(edge.count));
            for edge in &edges {
                self.node_mut(edge.to).predecessors += 1;
            }
            self.node_mut(id).edges = edges;
        }
    }

    fn find_ways_in(&mut self, program: &Program, is_counted: &[bool]) {
        for (id, node) in (0..).map(NodeId).zip(&mut self.nodes) {
            let any_cp = Context {
                cp: None,
                ..node.context
            };
            if node.count < HOT_BLOCK || any_cp != Context::root(node.start, program) {
                continue;
            }
            let before = node.start.index().checked_sub(1);
            let follows_lcp =
                before.is_some_and(|before| program.code[before].loads_code_pointer());
            match node.cp() {
                None if follows_lcp || is_counted[node.start.index()] => self.roots.push(id),
                Some(_) if follows_lcp => self.anchors.push(id),
                _ => continue,
            }
            // Plain code may come from any number of places.
            node.predecessors += 2;
        }
    }
}

/// The values that `lcp` was most often seen to load.
fn hot_code_pointers(program: &Program, profile: &Profile) -> FxHashSet<u64> {
    let mut counts = FxHashMap::<u64, u32>::default();
    for transfer in profile.samples().flat_map(|sample| &sample.transfers) {
        if program.code[transfer.from.index()].loads_code_pointer() {
            *counts.entry(transfer.cp).or_default() += 1;
        }
    }
    let mut hot: Vec<_> = counts
        .into_iter()
        .filter(|&(_, count)| count >= profile.hot_code_pointer())
        .collect();
    hot.sort_unstable_by_key(|&(cp, count)| (Reverse(count), cp));
    hot.into_iter()
        .take(MAX_CODE_POINTERS)
        .map(|(cp, _)| cp)
        .collect()
}
