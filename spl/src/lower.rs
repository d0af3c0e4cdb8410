//! Checks a program and turns it into ops on words.
//!
//! The first pass takes the declarations and headings of every block, so that the second, which
//! takes the statements, can call any function. An error ends its own statement and no more.

mod allocation;
mod arithmetic;
mod arrays;
mod assignment;
mod builder;
mod calls;
mod declarations;
mod expressions;
mod externals;
mod fields;
mod formals;
mod functions;
mod initial;
mod intrinsics;
mod layout;
pub mod live;
mod loops;
mod passing;
mod places;
mod results;
mod spaces;
mod statements;
mod symbols;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::Source;
use twinvm_stdproc::spl::Dialect;

use self::allocation::Scalars;
pub use self::fields::FieldForm;
use self::functions::Signature;
pub use self::layout::{ABSOLUTE_WORDS, FIRST_VARIABLE, PERMANENT_LIMIT, ZONE_END};
use self::layout::{Allocator, Placing, Starts};
use self::live::Live;
use self::symbols::Symbol;
use crate::ir::{Body, Cell, FunctionId, Label, Op, Operand, Program};
use crate::name::Name;
use crate::report::{Report, Span};
use crate::scopes::{BlockId, Scopes};
use crate::syntax::ast::Block;
use crate::types::Type;
use crate::view::Names;

/// The result of an expression. It is read from its cell only when it is used.
#[derive(Clone, Copy, Debug)]
struct Value {
    ty: Type,
    operand: Operand,
}

impl Value {
    /// The value of a transfer of control, which agrees with every type.
    const NONE: Value = Value {
        ty: Type::UNKNOWN,
        operand: Operand::ZERO,
    };

    fn new(ty: Type, operand: impl Into<Operand>) -> Self {
        let operand = operand.into();
        Value { ty, operand }
    }

    fn integer(operand: impl Into<Operand>) -> Self {
        Value::new(Type::INTEGER, operand)
    }
}

struct Lowerer<'a, 's> {
    source: &'a Source,
    blocks: &'a [Block],
    report: &'a mut Report<'s>,
    program: Program,
    allocator: Allocator,
    scopes: Scopes<Symbol>,
    globals: FxHashMap<Name, Symbol>,
    signatures: Vec<Signature>,
    /// The functions that have a formal which receives an address.
    address_takers: IndexSet<FunctionId>,
    label_numbers: FxHashMap<Label, u32>,
    /// The names by which any block may alter a COMMON variable.
    altered_in_common: FxHashSet<Name>,
    /// The names in statements that could not be read.
    spoiled: FxHashSet<Name>,
    /// Where the constants whose addresses are taken have been put.
    constant_copies: FxHashMap<(Name, Vec<u32>), Operand>,
    uses_zones: bool,
    live: Option<Live<'a>>,

    block: BlockId,
    /// The function whose heading came last.
    function: Option<FunctionId>,
    /// What `L'` counts from, in each block that uses it.
    local_environments: FxHashMap<BlockId, Cell>,
    scalars: Scalars,
    /// Whether expressions must be constant, as they are throughout the first pass.
    is_declaring: bool,
    ops: Vec<Op>,
}

/// The program is fit to be emitted only if no error has been reported.
pub fn lower(blocks: &[Block], source: &Source, report: &mut Report<'_>) -> Program {
    lower_all(blocks, source, report).program
}

/// Also gives what the program's names stand for.
pub fn lower_with_names(
    blocks: &[Block],
    source: &Source,
    report: &mut Report<'_>,
) -> (Program, Names) {
    let mut lowerer = lower_all(blocks, source, report);
    let names = lowerer.take_names();
    (lowerer.program, names)
}

fn lower_all<'a, 's>(
    blocks: &'a [Block],
    source: &'a Source,
    report: &'a mut Report<'s>,
) -> Lowerer<'a, 's> {
    let starts = clear_starts(blocks, source, report);
    lower_from(starts, blocks, source, report)
}

/// Where storage can start without meeting the words that the program names by number.
///
/// Those are found by lowering it with every variable out of reach, so that no address that comes
/// from `@` is taken for one of them.
fn clear_starts(blocks: &[Block], source: &Source, report: &Report<'_>) -> Starts {
    let has_variables = |block: &Block| block.is_common || block.is_fixed;
    if !blocks.iter().any(has_variables) && report.dialect == Dialect::Of1969 {
        return Starts::USUAL;
    }
    let mut unheard = report.unheard();
    lower_from(Starts::OUT_OF_REACH, blocks, source, &mut unheard)
        .allocator
        .clear
}

fn lower_from<'a, 's>(
    starts: Starts,
    blocks: &'a [Block],
    source: &'a Source,
    report: &'a mut Report<'s>,
) -> Lowerer<'a, 's> {
    let mut lowerer = lowerer(starts, blocks, source, report);
    lowerer.lower_blocks();
    lowerer.start_program();
    lowerer
}

fn lowerer<'a, 's>(
    starts: Starts,
    blocks: &'a [Block],
    source: &'a Source,
    report: &'a mut Report<'s>,
) -> Lowerer<'a, 's> {
    let program = Program {
        dialect: report.dialect,
        parts: report.parts.to_vec(),
        ..Program::default()
    };
    Lowerer {
        source,
        blocks,
        report,
        program,
        allocator: Allocator::new(starts),
        scopes: Scopes::default(),
        globals: FxHashMap::default(),
        signatures: Vec::new(),
        address_takers: IndexSet::new(),
        label_numbers: FxHashMap::default(),
        altered_in_common: blocks.iter().flat_map(altered_in_common).collect(),
        spoiled: blocks
            .iter()
            .flat_map(|block| &block.spoiled)
            .copied()
            .collect(),
        constant_copies: FxHashMap::default(),
        uses_zones: false,
        live: None,
        block: 0,
        function: None,
        local_environments: FxHashMap::default(),
        scalars: Scalars::Apart,
        is_declaring: true,
        ops: Vec::new(),
    }
}

fn altered_in_common(block: &Block) -> FxHashSet<Name> {
    let mut altered = block.altered.clone();
    if !block.is_common {
        for item in block
            .items
            .iter()
            .chain(block.headings().flat_map(|heading| &heading.formals))
        {
            altered.remove(&item.named.name);
        }
    }
    altered
}

impl<'a> Lowerer<'a, '_> {
    fn lower_blocks(&mut self) {
        self.predefine();
        self.name_functions();
        (0..self.blocks.len()).for_each(|block| self.declare_block(block));
        self.is_declaring = false;
        self.allocator.placing = Placing::Nothing;
        (0..self.blocks.len()).for_each(|block| self.lower_statements(block));
        self.report.is_muted = false;
    }

    fn current(&self) -> &'a Block {
        &self.blocks[self.block]
    }

    fn is_1974(&self) -> bool {
        self.program.dialect == Dialect::Of1974
    }

    /// Makes a block current. Nothing is said of one whose names may be declared elsewhere.
    fn turn_to(&mut self, block: BlockId) {
        self.block = block;
        self.report.is_muted = self.current().is_incomplete;
    }

    fn body(&mut self) -> &mut Body {
        &mut self.program.bodies[self.block]
    }

    /// Whether the current block's variables last for the whole run.
    fn is_permanent(&self) -> bool {
        self.current().is_common || self.current().is_fixed
    }

    fn line_of(&self, span: Span) -> u32 {
        self.source
            .line_at(span.start as usize)
            .map_or(0, |line| line.number)
    }

    fn declare_block(&mut self, id: BlockId) {
        self.turn_to(id);
        let block = self.current();
        self.scopes.open(block.is_common);
        block
            .includes
            .iter()
            .for_each(|&included| self.scopes.include(included));
        let placed = self.take_origin();
        self.report.check(placed);
        self.scalars = self.keeping_of_scalars();
        self.declare_labels();
        for item in &block.items {
            let declared = self.declare(item);
            self.settle_declaration(item, declared);
        }
        self.declare_formals();

        let mut ops = std::mem::take(&mut self.ops);
        match self.is_permanent() {
            true => self.program.start.append(&mut ops),
            false => self.body().prologue.append(&mut ops),
        }
    }
}
