//! Lowering for a [live](crate::live) program: it need not be whole, it has direct statements,
//! and its ops mark the places at which it can be suspended.

mod direct;
mod marks;
mod storage;

use std::collections::BTreeSet;

use borsh::BorshSerialize;
use rustc_hash::FxHashMap;
use twinvm_runtime::{Source, Trap};
use xxhash_rust::xxh3::xxh3_64;

pub use self::direct::Purpose;
pub use self::marks::Marked;
use self::storage::Plots;
pub use self::storage::{Local, Need};
use super::layout::{ABSOLUTE_WORDS, Starts};
use super::symbols::Symbol;
use super::{Lowerer, clear_starts, lowerer};
use crate::ir::{Label, Op, Operand, Program};
use crate::live::ledger::{Key, Ledger};
use crate::live::{Direct, LineId};
use crate::name::Name;
use crate::report::{Report, Result};
use crate::syntax::ast::{Block, Named, Statement};
use crate::view::Names;

/// What is to be lowered.
pub struct Input<'a> {
    pub blocks: &'a [Block],
    pub directs: &'a [(&'a Direct, Vec<Statement>)],
    pub source: &'a Source,
    /// The identity of each line of the source.
    pub lines: &'a [LineId],
}

/// What it takes to suspend the program's calls, and to take them up again.
#[derive(Default)]
pub struct Findings {
    pub blocks: Vec<BlockFindings>,
    pub directs: FxHashMap<LineId, Purpose>,
    /// The permanent storage that the program has.
    pub plots: Vec<Key>,
    /// The functions that are called and that no block has.
    pub undefined: BTreeSet<String>,
}

#[derive(Default)]
pub struct BlockFindings {
    /// The line that opens it.
    first_line: u32,
    /// In the order of their lines, which is also that of their ops.
    pub statements: Vec<Marked>,
    pub locals: Vec<Local>,
}

impl BlockFindings {
    pub fn has_line(&self, number: u32) -> bool {
        self.statements
            .iter()
            .any(|statement| match statement.is_direct {
                true => statement.lines.0 == number,
                false => (self.first_line..=statement.lines.1).contains(&number),
            })
    }
}

pub struct Lowered {
    pub program: Program,
    pub names: Names,
    pub findings: Findings,
    pub ledger: Ledger,
}

/// What the lowerer keeps besides, for a live program.
pub(super) struct Live<'a> {
    ledger: Ledger,
    lines: &'a [LineId],
    plots: Plots,
    findings: Findings,
    /// The direct statement that is being lowered.
    direct: Option<&'a Direct>,
}

/// The program is fit to be emitted only if no error has been reported.
pub fn lower_live(input: &Input<'_>, report: &mut Report<'_>, ledger: &Ledger) -> Lowered {
    let starts = clear_starts(input.blocks, input.source, report);
    let (mut ledger, named) = (ledger.clone(), 0..starts.variables);
    ledger.reserve(named);
    ledger.reserve(ABSOLUTE_WORDS..starts.constants);
    if input.blocks.iter().any(|block| block.origin.is_some()) {
        let (_, trial) = lower_once(input, &mut report.unheard(), ledger.clone(), starts);
        trial.into_iter().for_each(|placed| ledger.reserve(placed));
    }
    lower_once(input, report, ledger, starts).0
}

/// Also gives the words that origins have claimed.
fn lower_once(
    input: &Input<'_>,
    report: &mut Report<'_>,
    ledger: Ledger,
    starts: Starts,
) -> (Lowered, Vec<std::ops::Range<u32>>) {
    let mut lowerer = lowerer(starts, input.blocks, input.source, report);
    let blocks = input.blocks.iter().map(|block| BlockFindings {
        first_line: block.name.map_or(0, |named| lowerer.line_of(named.span)),
        ..BlockFindings::default()
    });
    lowerer.live = Some(Live {
        ledger,
        lines: input.lines,
        plots: Plots::default(),
        findings: Findings {
            blocks: blocks.collect(),
            ..Findings::default()
        },
        direct: None,
    });
    lowerer.lower_blocks();
    for (direct, statements) in input.directs {
        lowerer.lower_direct(direct, statements);
    }
    lowerer.make_all_values();
    lowerer.start_live();
    let (names, program, live) = (lowerer.take_names(), lowerer.program, lowerer.live);
    live.expect("it was set above").finish(program, names)
}

/// It is kept in dumps, so it depends on neither the host nor the release of Rust.
fn digest(what: impl BorshSerialize) -> u64 {
    xxh3_64(&borsh::to_vec(&what).unwrap_or_default())
}

impl Live<'_> {
    pub(super) fn function_number(&mut self, name: Name) -> u32 {
        self.ledger.function_number(name.as_str())
    }

    pub(super) fn label_number(&mut self, program: &Program, block: usize, label: Label) -> u32 {
        let names = [program.bodies[block].name, program.labels[label.0 as usize]];
        let [block, label] = names.map(|name| name.map(|it| it.to_string()).unwrap_or_default());
        self.ledger.label_number(&block, &label)
    }
}

impl Lowerer<'_, '_> {
    /// Any function or label may be held in a variable that an earlier program has set.
    fn make_all_values(&mut self) {
        for function in 0..self.program.functions.len() {
            self.function_value(function);
        }
        for block in 0..self.blocks.len() {
            self.block = block;
            self.activation();
            for named in (self.current().statements.iter()).flat_map(|statement| &statement.labels)
            {
                if let Some(&Symbol::Label(label)) = self.scopes.own_of(block, named.name) {
                    self.label_number(label);
                }
            }
        }
    }

    /// The start-up code sets up the permanent storage, and calls nothing.
    fn start_live(&mut self) {
        if let Some(zone) = self.room_for_zone() {
            self.make_standard_zone(zone);
        }
        self.ops.push(Op::Stop(Operand::ZERO));
        self.program.start.append(&mut self.ops);
    }

    /// Lets a function be missing until its call is made, and returns the message for that. The
    /// fault comes before the arguments too, since the statement will be started again.
    pub(super) fn await_function(&mut self, Named { name, span }: Named) -> Result<String> {
        let message = format!("{name} has not been compiled");
        match &mut self.live {
            Some(live) if live.direct.is_none() => live.findings.undefined.insert(name.to_string()),
            _ => return span.error(message),
        };
        self.fault(Trap::Undefined, &message);
        Ok(message)
    }
}
