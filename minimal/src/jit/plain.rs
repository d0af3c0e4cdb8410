//! Plain code: the whole program, compiled an instruction at a time.
//!
//! Each instruction starts with every register at home, so any can be jumped to. It makes its
//! accesses before it changes a register, so the interpreter can take over from one that faults.
//! Before the head of a loop, and after `lcp`, stands a *gate*, which leads to a trace if there
//! is one and otherwise counts towards making one.

mod compute;
mod control;
mod operands;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_native::Width::{W32, W64};
use twinvm_native::{ANCHOR_REACH, Error, FixedTable, Image, Label, Table, Values};
use twinvm_runtime::{CodePos, Listing};

use super::guide::{Duty, Guide, Junction, Role};
use super::registers::TEMP;
use super::routines::{Lookup, Routines, Site};
use super::services::Asm;
use crate::layout::{DATA, WORD};
use crate::op::{Op, Reg, Test, Unit};
use crate::program::{CallSite, Program};

/// A program's plain code. It depends on nothing but the program, so it can be kept.
#[derive(BorshSerialize, BorshDeserialize)]
pub(super) struct Plain {
    pub image: Image,
    pub map: Map,
    pub guide: Guide,
}

/// Where things are in the plain code.
#[derive(BorshSerialize, BorshDeserialize)]
pub(super) struct Map {
    pub routines: Routines,
    /// The first of one label for each position, which lies past any gate.
    positions: Label,
    /// The gates that count: where they are, their counters, and where each leads once it has run out.
    pub gates: Vec<CodePos>,
    pub counters: Values,
    pub gate_targets: Table,
}

impl Map {
    pub fn position(&self, at: CodePos) -> Label {
        self.positions.nth(at.index())
    }
}

/// What plain code looks up when it follows a code address.
struct Tables {
    positions: FixedTable,
    /// For each entry point, its code and what `lei` gives.
    entries: Table,
    identities: Values,
    /// For each call: the code of its normal return, its position and its number of exits.
    returns: Table,
    calls: Values,
    exit_counts: Values,
}

struct Compiler<'a, 'services> {
    program: &'a Program,
    asm: Asm<'services>,
    map: Map,
    tables: Tables,
    /// Where control goes to run each position: to its gate, if it has one.
    arrivals: Vec<Label>,
    /// The instruction being compiled.
    at: CodePos,
    /// How far it has yet to step each register.
    steps: [i32; Reg::ALL.len()],
}

pub(super) fn compile(program: &Program) -> Result<Plain, Error> {
    /// A routine, and the service that it calls.
    const CALL_DEPTH: usize = 4;

    let guide = Guide::new(program);
    let mut compiler = Compiler::new(program, &guide);
    let mut scopes = program.names.scopes.iter().peekable();
    for (at, &op) in (0..).map(CodePos).zip(program.code.iter()) {
        if scopes.next_if(|scope| scope.start == at).is_some() {
            compiler
                .asm
                .name(|| format!("{} (plain)", program.location(at).procedure));
        }
        compiler.at = at;
        compiler.instruction(op, guide.role(at));
    }
    Ok(Plain {
        image: compiler.asm.link(CALL_DEPTH)?,
        map: compiler.map,
        guide,
    })
}

impl Junction {
    fn counts(self) -> bool {
        matches!(self, Junction::Counted | Junction::Loop)
    }

    fn looks_up(self) -> bool {
        matches!(self, Junction::Code | Junction::Node { is_gate: true })
    }
}

impl<'a> Compiler<'a, '_> {
    fn new(program: &'a Program, guide: &Guide) -> Self {
        let len = program.code.len();
        // Working storage comes last.
        let out_of_reach = (program.data.len() as u32).saturating_sub(ANCHOR_REACH);
        let mut asm = Asm::anchored(3 * len, DATA + out_of_reach.next_multiple_of(WORD));
        let first = asm.labels(len);
        let all = || (0..len as u32).map(CodePos);
        let arrival = |at: CodePos| match guide.role(at).junction {
            junction if junction.counts() || junction.looks_up() => asm.label(),
            _ => first.nth(at.index()),
        };
        let arrivals: Vec<Label> = all().map(arrival).collect();
        let arrival = |at: CodePos| arrivals[at.index()];

        let mut for_calls = |value: fn(&CallSite) -> u32| {
            asm.values(program.calls.iter().map(|call| value(call).into()))
        };
        let tables = Tables {
            calls: for_calls(|call| call.at.0),
            exit_counts: for_calls(|call| call.exits.into()),
            returns: asm.table(
                program
                    .calls
                    .iter()
                    .map(|call| arrival(call.normal_return())),
            ),
            positions: asm.fixed_table((0..len).map(|index| first.nth(index))),
            entries: asm.table(program.entries.iter().map(|entry| arrival(entry.at))),
            identities: asm.values(program.entries.iter().map(|entry| entry.identity)),
        };
        let routines = Routines::emit(&mut asm, tables.positions);
        let gates: Vec<CodePos> = all()
            .filter(|&at| guide.role(at).junction.counts())
            .collect();
        let map = Map {
            routines,
            positions: first,
            counters: asm.values(gates.iter().map(|_| 0)),
            gate_targets: asm.table(gates.iter().map(|_| routines.counted_out)),
            gates,
        };
        Compiler {
            program,
            asm,
            map,
            tables,
            arrivals,
            at: CodePos(0),
            steps: [0; Reg::ALL.len()],
        }
    }

    fn arrival(&self, at: CodePos) -> Label {
        self.arrivals[at.index()]
    }

    fn instruction(&mut self, op: Op, role: Role) {
        if let Op::Branch(Test::IntegerOverflow(_), _) = op {
            return self.overflow_test();
        }
        self.gate(role.junction);
        self.asm.bind(self.map.position(self.at));
        match role.duty {
            Duty::Barrier | Duty::Collected => self.interpret(),
            Duty::Appends => self.move_up(Unit::Char, true),
            _ => self.emit(op),
        }
        self.step_registers();
    }

    /// An operation makes its own test, and runs on past this. Only the interpreter stops between.
    fn overflow_test(&mut self) {
        let (position, interpreter) = (self.map.position(self.at), self.interpreter_label());
        self.asm.cold(|asm| {
            asm.bind(position);
            asm.jump(interpreter);
        });
    }

    fn gate(&mut self, junction: Junction) {
        let Map {
            routines,
            counters,
            gate_targets,
            ..
        } = self.map;
        if junction.looks_up() {
            self.asm.bind(self.arrival(self.at));
            let lookup = Lookup {
                at: self.at,
                by_node: false,
            };
            let search = self.asm.cold(|asm| {
                let search = asm.here();
                lookup.search(asm, routines.directory, routines.missed);
                search
            });
            lookup.find_bucket(&mut self.asm);
            self.asm.count_down(routines.skips, TEMP[1], search);
        } else if junction.counts() {
            let number = self.map.gates.partition_point(|&gate| gate < self.at) as u32;
            let run_out = self.asm.cold(|asm| {
                let run_out = asm.here();
                asm.mov(W32, TEMP[0], number);
                asm.jump_indexed(W64, TEMP[0], 0, gate_targets, routines.counted_out);
                run_out
            });
            self.asm.bind(self.arrival(self.at));
            self.asm.count_down(counters, number, run_out);
        }
    }

    /// Tags the accesses that follow.
    fn mark_site(&mut self) {
        self.asm.site(Site::Plain(self.at).code());
    }
}
