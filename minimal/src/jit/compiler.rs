//! The state of one compilation, and the plain code.

use std::collections::BinaryHeap;

use twinvm_native::Width::W64;
use twinvm_native::{Assembler, Binary, Code, Cond, Error, Flag, Label, Shift};
use twinvm_runtime::{CodePos, Listing};

use super::control::Flow;
use super::facts::Facts;
use super::graph::{Graph, NodeId};
use super::hot::Job;
use super::operands::Site;
use super::profile::Profile;
use super::registers::{TEMP, TICKS};
use super::routines::{Routines, Tables};
use crate::layout::WORD;
use crate::op::{Op, Reg};
use crate::program::{Callee, Program};
use crate::state::State;

pub(super) type Asm = Assembler<State>;

/// A program's native code.
pub(super) struct Compiled {
    pub code: Code<State>,
    /// Runs from the position in the first temporary.
    pub entry: Label,
}

pub(super) struct Compiler<'a> {
    pub program: &'a Program,
    pub stack_limit: u64,
    pub asm: Asm,
    pub tables: Tables,
    pub routines: Routines,
    /// The instruction being compiled, and what is known there.
    pub at: CodePos,
    pub facts: Facts,

    /// The first of one label for the plain code of each position.
    plain: Label,
    /// Where control goes to run a position: to its hot code, or its tick, or its plain code.
    arrivals: Vec<Label>,

    pub graph: &'a Graph,
    /// The node being compiled, unless this is plain code.
    pub node: Option<NodeId>,
    /// The value of the current instruction's selector, where it is known.
    pub selector: u64,
    /// The first of one label for each node; only joins use theirs.
    pub node_labels: Label,
    pub is_emitted: Vec<bool>,
    /// Hot code that remains to be emitted, hottest first.
    pub jobs: BinaryHeap<Job>,
}

pub(super) fn compile(
    program: &Program,
    stack_limit: u64,
    profile: &Profile,
) -> Result<Compiled, Error> {
    let positions = program.code.len();
    if positions >= Site::POSITIONS as usize {
        return Err(Error::TooLarge);
    }
    let mut is_counted = counted_positions(program);
    let graph = Graph::new(program, profile, &is_counted);

    let mut asm = Asm::new(3 * positions + 10 * graph.len());
    let (plain, node_labels) = (asm.labels(positions), asm.labels(graph.len()));
    let arrival = |(index, &counted)| {
        if counted {
            asm.label()
        } else {
            plain.nth(index)
        }
    };
    let mut arrivals: Vec<Label> = is_counted.iter().enumerate().map(arrival).collect();
    for &root in &graph.roots {
        let index = graph.node(root).start.index();
        (arrivals[index], is_counted[index]) = (node_labels.nth(root.0 as usize), false);
    }
    let tables = Tables::new(&mut asm, program, &arrivals);

    let mut compiler = Compiler {
        program,
        stack_limit,
        routines: Routines::emit(&mut asm, &tables),
        asm,
        tables,
        at: CodePos(0),
        facts: Facts::NONE,
        plain,
        arrivals,
        graph: &graph,
        node: None,
        selector: 0,
        node_labels,
        is_emitted: vec![false; graph.len()],
        jobs: BinaryHeap::new(),
    };
    compiler.emit_hot_code();
    compiler.emit_plain_code(&is_counted);

    // Only the shared routines are called, and they call nothing.
    let code = compiler.asm.finish(4)?;
    Ok(Compiled {
        code,
        entry: compiler.routines.dispatch,
    })
}

/// Where plain code ticks. Every cycle in the program passes one of these, unless it is made by
/// a table or a tampered link; then it merely stays plain.
fn counted_positions(program: &Program) -> Vec<bool> {
    let mut is_counted = vec![false; program.code.len()];
    for (index, &op) in program.code.iter().enumerate() {
        match op {
            Op::Jump(to) | Op::Branch(_, to) | Op::Count(_, to) if to.index() <= index => {
                is_counted[to.index()] = true;
            }
            Op::Call(id) => {
                if let Callee::Internal(procedure) = program.call(id).callee {
                    is_counted[procedure.body.index()] = true;
                }
            }
            _ => {}
        }
    }
    for entry in &program.entries {
        is_counted[entry.at.index()] = true;
    }
    is_counted
}

impl Compiler<'_> {
    pub(super) fn arrival(&self, at: CodePos) -> Label {
        self.arrivals[at.index()]
    }

    /// The instruction's plain code, even if it has hot code too.
    pub(super) fn plain(&self, at: CodePos) -> Label {
        self.plain.nth(at.index())
    }

    /// A label that brings the registers up to date and goes on to `target`.
    pub(super) fn leave_for(&mut self, target: Label) -> Label {
        if self.facts.is_ready_for_join(false) {
            return target;
        }
        let mut facts = self.facts;
        self.asm.cold(|asm| {
            let label = asm.here();
            facts.load_all(asm);
            asm.jump(target);
            label
        })
    }

    /// After the interpreter has run an instruction, with every register loaded.
    pub(super) fn forget_all_but_cp(&mut self) {
        let cp = self.facts.known(Reg::Cp);
        self.facts = Facts::NONE;
        if let Some(cp) = cp {
            self.facts.learn(Reg::Cp, cp);
        }
    }

    /// Each instruction starts and ends with every register loaded, so any can be jumped to.
    fn emit_plain_code(&mut self, is_counted: &[bool]) {
        let program = self.program;
        self.node = None;
        let mut scopes = program.names.scopes.iter().peekable();
        for (at, &op) in (0..).map(CodePos).zip(program.code.iter()) {
            if scopes.next_if(|scope| scope.start == at).is_some() {
                self.asm
                    .name(|| format!("{} (plain)", program.location(at).procedure));
            }
            (self.at, self.facts) = (at, Facts::NONE);
            if is_counted[at.index()] {
                self.asm.bind(self.arrival(at));
                self.tick(at);
            }
            self.asm.bind(self.plain(at));

            let (Flow::To(to) | Flow::Past(to)) = self.emit(op) else {
                continue;
            };
            self.facts.load_all(&mut self.asm);
            if op.loads_code_pointer() {
                self.seek_anchor(to);
            }
            let comes_next = is_counted[to.index()] || self.arrival(to) == self.plain(to);
            if to != at.next() || !comes_next {
                self.asm.jump(self.arrival(to));
            }
        }
    }

    /// Counts towards the next sample, which would start at `at`.
    fn tick(&mut self, at: CodePos) {
        let sample = self.routines.sample;
        let due = self.asm.cold(|asm| {
            let due = asm.here();
            asm.mov(W64, TEMP[0], at.0);
            asm.jump(sample);
            due
        });
        self.asm
            .binary_and_branch(Binary::Sub, W64, TICKS, 1, Flag::Zero, due);
    }

    /// After `lcp`, goes to the hot code for the new value of CP if there is any.
    fn seek_anchor(&mut self, at: CodePos) {
        let graph = self.graph;
        let anchors = graph
            .anchors
            .iter()
            .filter(|&&id| graph.node(id).start == at);
        let anchors: Vec<(u64, NodeId)> = anchors
            .filter_map(|&id| Some((graph.node(id).cp()?, id)))
            .collect();
        if !anchors.is_empty() {
            let mut buckets = vec![Vec::new(); (2 * anchors.len()).next_power_of_two()];
            let mask = buckets.len() - 1;
            for (cp, id) in anchors {
                buckets[(cp / u64::from(WORD)) as usize & mask].push((cp, id));
            }
            let (first, missed) = (self.asm.labels(buckets.len()), self.asm.label());
            let label = |(index, bucket): (usize, &Vec<_>)| {
                if bucket.is_empty() {
                    missed
                } else {
                    first.nth(index)
                }
            };
            let table = self.asm.table(buckets.iter().enumerate().map(label));

            self.asm.mov(W64, TEMP[0], Reg::Cp.host());
            self.asm.shift(Shift::Right, W64, TEMP[0], WORD.ilog2());
            self.asm.binary(Binary::And, W64, TEMP[0], mask as i64);
            self.asm.jump_indexed(W64, TEMP[0], 0, table, missed);
            for (index, bucket) in buckets
                .iter()
                .enumerate()
                .filter(|(_, bucket)| !bucket.is_empty())
            {
                self.asm.bind(first.nth(index));
                for &(cp, id) in bucket {
                    let node = self.node_label(id);
                    self.asm
                        .branch(Cond::Eq, W64, Reg::Cp.host(), cp.cast_signed(), node);
                }
                self.asm.jump(missed);
            }
            self.asm.bind(missed);
        }
        // Hot code for any CP does not tick, yet a value that keeps coming deserves its own.
        self.tick(at);
    }
}
