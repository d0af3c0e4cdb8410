//! Emits the graph of hot paths.
//!
//! Code follows the likeliest edge from node to node, and what is known flows along with it into
//! any node that has no other way in. The other edges become jobs for later.

use std::cmp::Ordering;

use twinvm_native::Width::W64;
use twinvm_native::{Cond, Label};
use twinvm_runtime::{CodePos, Listing};

use super::compiler::Compiler;
use super::control::Flow;
use super::facts::Facts;
use super::graph::{Edge, NodeId};
use crate::op::{Op, Operand, Place, Reg, Unit, WordOp};

/// The most values of a selector that are tried before a table is.
const MAX_GUESSES: usize = 8;

pub(super) struct Job {
    /// How often the samples came this way.
    count: u32,
    /// Bound to the job's code, unless that is just the node's own.
    label: Option<Label>,
    facts: Facts,
    node: NodeId,
    /// To go on inside the node: its last instruction, and how many guesses at it have failed.
    retry: Option<(CodePos, usize)>,
}

impl Ord for Job {
    fn cmp(&self, other: &Self) -> Ordering {
        self.count.cmp(&other.count)
    }
}

impl PartialOrd for Job {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Job {
    fn eq(&self, other: &Self) -> bool {
        self.count == other.count
    }
}

impl Eq for Job {}

impl<'a> Compiler<'a> {
    pub(super) fn emit_hot_code(&mut self) {
        let graph = self.graph;
        for &node in graph.roots.iter().chain(&graph.anchors) {
            self.need_join(node);
        }
        while let Some(job) = self.jobs.pop() {
            match job.label {
                Some(label) => self.asm.bind(label),
                None if self.is_emitted[job.node.0 as usize] => continue,
                None => {}
            }
            self.facts = job.facts;
            let mut next = match job.retry {
                Some((at, failed)) => {
                    (self.node, self.at) = (Some(job.node), at);
                    self.emit_rest_of_node(failed)
                }
                None => Some(job.node),
            };
            while let Some(node) = next {
                next = self.emit_node(node);
            }
        }
    }

    pub(super) fn node_label(&self, node: NodeId) -> Label {
        self.node_labels.nth(node.0 as usize)
    }

    /// Makes sure that a join's label will be bound.
    fn need_join(&mut self, id: NodeId) {
        let node = self.graph.node(id);
        let facts = Facts::at_join(node.cp());
        self.jobs.push(Job {
            count: node.count,
            label: None,
            facts,
            node: id,
            retry: None,
        });
    }

    /// Goes on into a node, and returns the one that should follow it.
    fn emit_node(&mut self, id: NodeId) -> Option<NodeId> {
        let node = self.graph.node(id);
        let was_emitted = std::mem::replace(&mut self.is_emitted[id.0 as usize], true);
        match (node.is_join(), was_emitted) {
            (false, false) => {}
            (false, true) => return self.leave_hot_code(node.start),
            (true, _) => {
                self.facts
                    .prepare_for_join(node.cp().is_some(), &mut self.asm);
                if was_emitted {
                    self.asm.jump(self.node_label(id));
                    return None;
                }
                self.asm.bind(self.node_label(id));
                self.facts = Facts::at_join(node.cp());
            }
        }
        let program = self.program;
        self.asm.name(|| program.location(node.start).procedure);
        (self.node, self.at) = (Some(id), node.start);
        self.emit_rest_of_node(0)
    }

    fn emit_rest_of_node(&mut self, failed_guesses: usize) -> Option<NodeId> {
        loop {
            let op = self.program.code[self.at.index()];
            self.limit_lags();
            self.selector = 0;
            if let Some(selector) = op.selector() {
                self.selector = self.guess(op, selector, failed_guesses)?;
            }
            self.prepare_for_loop(op);
            self.prefetch_for_walk(op);
            let to = match self.emit(op) {
                Flow::To(next) if !op.ends_block() => {
                    self.at = next;
                    continue;
                }
                Flow::To(to) | Flow::Past(to) => to,
                Flow::Gone => return None,
            };
            return match self.edge(to) {
                Some(edge) => Some(edge.to),
                None => self.leave_hot_code(to),
            };
        }
    }

    fn leave_hot_code(&mut self, to: CodePos) -> Option<NodeId> {
        self.facts.load_all(&mut self.asm);
        self.asm.jump(self.arrival(to));
        None
    }

    fn edges(&self) -> &'a [Edge] {
        self.node.map_or(&[], |node| &self.graph.node(node).edges)
    }

    /// The edge from the current node to a position, if the samples have one that fits.
    fn edge(&self, to: CodePos) -> Option<Edge> {
        let cp = self.facts.known(Reg::Cp);
        self.edges().iter().copied().find(|edge| {
            let node = self.graph.node(edge.to);
            edge.selector == self.selector
                && node.start == to
                && node.cp().is_none_or(|_| node.cp() == cp)
        })
    }

    pub(super) fn likeliest_successor(&self) -> Option<CodePos> {
        self.edges()
            .first()
            .map(|edge| self.graph.node(edge.to).start)
    }

    /// Whether code should fall through to `taken` rather than to `next`.
    pub(super) fn is_likelier(&self, taken: CodePos, next: CodePos) -> bool {
        let is_behind = |edge: &Edge| self.is_emitted[edge.to.0 as usize];
        // Code cannot fall through to a node that has been emitted, as a loop's head has.
        let weight = |to| self.edge(to).map(|edge| (!is_behind(&edge), edge.count));
        match (weight(taken), weight(next)) {
            (Some((false, _)), None) => false,
            (None, Some((false, _))) => true,
            (taken, next) => taken > next,
        }
    }

    /// A branch that often goes to a join loads the registers first, to get there in one jump.
    fn prepare_for_loop(&mut self, op: Op) {
        let (Op::Branch(..) | Op::Count(..), [first, rest @ ..]) = (op, self.edges()) else {
            return;
        };
        let first_is_behind = self.is_emitted[first.to.0 as usize];
        let jumped = if first_is_behind {
            Some(first)
        } else {
            rest.first()
        };
        if let Some(edge) = jumped
            && edge.count >= first.count / 4
            && let node = self.graph.node(edge.to)
            && node.is_join()
        {
            self.facts
                .prepare_for_join(node.cp().is_some(), &mut self.asm);
        }
    }

    /// A loop that steps a pointer by a computed amount is walking over blocks of varying length.
    /// Each step needs a word of the block before, so nothing else would fetch ahead.
    fn prefetch_for_walk(&mut self, op: Op) {
        /// Far enough to hide a miss in the outer cache.
        const AHEAD: i32 = 1024;

        let Op::Word(WordOp::Add, Place::Reg(pointer), Operand::Reg(_)) = op else {
            return;
        };
        let mut rest = self.program.code.iter().skip(self.at.index()).take(4);
        let closes_loop =
            matches!(rest.find(|op| op.ends_block()), Some(&Op::Jump(to)) if to < self.at);
        if pointer.is_index() && closes_loop {
            let ahead = self.facts.operand(self.facts.locate(pointer, AHEAD));
            self.asm.prefetch(ahead);
        }
    }

    /// A label by which the current instruction can jump to a position.
    pub(super) fn edge_to(&mut self, to: CodePos) -> Label {
        let Some(edge) = self.edge(to) else {
            return self.leave_for(self.arrival(to));
        };
        let node = self.graph.node(edge.to);
        if node.is_join() && self.facts.is_ready_for_join(node.cp().is_some()) {
            self.need_join(edge.to);
            return self.node_label(edge.to);
        }
        self.defer(edge.count, edge.to, None)
    }

    fn defer(&mut self, count: u32, node: NodeId, retry: Option<(CodePos, usize)>) -> Label {
        let label = self.asm.label();
        self.jobs.push(Job {
            count,
            label: Some(label),
            facts: self.facts,
            node,
            retry,
        });
        label
    }

    /// Makes the selector's value known, by a guard if need be, so that the instruction comes down
    /// to a jump. With no guess worth making, goes on without one and returns `None`.
    fn guess(&mut self, op: Op, selector: Operand, failed: usize) -> Option<u64> {
        if let Some(value) = self.known(selector) {
            return Some(value);
        }
        let (id, guesses) = (self.node?, self.guesses(op));
        let Some(guess) = guesses.get(failed) else {
            if op.loads_code_pointer() {
                self.facts.load_all(&mut self.asm);
                self.asm.jump(self.plain(self.at));
            } else if let Flow::To(to) = self.emit(op) {
                self.leave_hot_code(to);
            }
            return None;
        };

        let actual = self.peek(selector);
        let missed = match guesses.get(failed + 1) {
            Some(next) => self.defer(next.count, id, Some((self.at, failed + 1))),
            None if guesses.len() < self.edges().len() => {
                self.defer(0, id, Some((self.at, failed + 1)))
            }
            None => self.leave_for(self.plain(self.at)),
        };
        self.asm
            .branch(Cond::Ne, W64, actual, guess.selector.cast_signed(), missed);
        match selector {
            Operand::Reg(reg) => self.facts.learn(reg, guess.selector),
            Operand::Mem(mem) => self
                .facts
                .learn_word(self.peek_location(mem, Unit::Word), guess.selector),
            Operand::Imm(_) => {}
        }
        Some(guess.selector)
    }

    /// The edges whose selectors are worth a guard.
    fn guesses(&self, op: Op) -> &'a [Edge] {
        let edges = self.edges();
        let node = self.node.map(|id| self.graph.node(id));
        // A table loses the context, but `bri` with CP unknown has none to lose.
        let least = match (op, node) {
            (Op::JumpToEntry(_), Some(node)) if node.cp().is_none() => node.count / 3,
            _ => 0,
        };
        let worthwhile = edges.iter().take_while(|edge| edge.count >= least).count();
        &edges[..worthwhile.min(MAX_GUESSES)]
    }
}
