//! A checked program, as ops on 24-bit words.

use std::collections::BTreeMap;

use twinvm_runtime::{Relation, Trap};
use twinvm_stdproc::spl::format::{Dimension, WORD_BITS, WORD_MASK, Words, signed};
use twinvm_stdproc::spl::{Dialect, Service};

use crate::files::Part;
use crate::name::Name;
use crate::scopes::BlockId;
use crate::types::Type;

#[derive(Debug, Default)]
pub struct Program {
    pub dialect: Dialect,
    /// The files in which the source's lines lie, if there are several.
    pub parts: Vec<Part>,
    pub storages: Vec<Storage>,
    /// Each label's name in the source, if it has one.
    pub labels: Vec<Option<Name>>,
    /// The labels that are used as values. Each is under the first word of its value.
    pub label_values: BTreeMap<u32, (BlockId, Label)>,
    pub functions: Vec<Function>,
    /// The code of each block.
    pub bodies: Vec<Body>,
    /// What sets up the permanent variables and calls `MAIN`.
    pub start: Vec<Op>,
    /// The words of core that do not start as zero.
    pub image: BTreeMap<u32, u32>,
    /// The first address above the permanent storage of each region.
    pub permanent_end: [u32; 2],
    /// Where each region's stack ends, if the program is [live](crate::live).
    pub stack_ends: Option<[u32; 2]>,
}

impl Program {
    pub fn storage(&self, id: StorageId) -> &Storage {
        &self.storages[id.0 as usize]
    }
}

/// The two parts of core. Each has permanent storage at its start, and then a stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    /// What strings can point into.
    Near,
    /// Arrays too large for the Model I's whole memory.
    Far,
}

impl Region {
    pub const ALL: [Region; 2] = [Region::Near, Region::Far];

    /// The region for storage of this size.
    pub fn for_size(words: u32) -> Region {
        if words > 1 << 18 {
            Region::Far
        } else {
            Region::Near
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StorageId(pub u32);

impl StorageId {
    /// All of core.
    pub const CORE: StorageId = StorageId(0);
    /// Four words for each argument or result of a function.
    pub const ARGUMENTS: StorageId = StorageId(1);
    /// Four words for each argument or result of a service.
    pub const SERVICE: StorageId = StorageId(2);
}

/// The words of a variable, or of anything else that holds values.
#[derive(Debug)]
pub struct Storage {
    pub name: Option<Name>,
    pub home: Home,
    pub words: u32,
    /// Whether it can be reached by address or under another name.
    pub is_exposed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// At this address in core.
    Permanent(u32),
    /// In each activation of its block: in core if exposed, and otherwise on MINIMAL's stack.
    Stacked,
    /// Needed only from the first op that names it to the last.
    Temporary,
    /// In MINIMAL's working storage.
    Slots,
}

/// A word at a fixed place in some storage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Word {
    pub storage: StorageId,
    pub offset: u32,
}

/// Where a value starts: at `word`, plus the contents of `index`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    pub word: Word,
    pub index: Option<Word>,
}

impl StorageId {
    pub fn cell(self, offset: u32) -> Cell {
        Cell {
            word: Word {
                storage: self,
                offset,
            },
            index: None,
        }
    }

    /// The cell of an argument or a result.
    pub fn slot(self, position: usize) -> Cell {
        self.cell(4 * position as u32)
    }
}

impl Cell {
    pub fn plus(mut self, words: u32) -> Cell {
        self.word.offset += words;
        self
    }

    fn storages(self) -> impl Iterator<Item = StorageId> {
        self.index
            .into_iter()
            .chain([self.word])
            .map(|word| word.storage)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Constant(Words),
    Cell(Cell),
}

impl Operand {
    pub const ZERO: Operand = Operand::integer(0);

    pub const fn integer(word: u32) -> Operand {
        Operand::Constant([word & WORD_MASK, 0, 0, 0])
    }

    /// The first word, if it is constant.
    pub fn constant(self) -> Option<u32> {
        match self {
            Operand::Constant(words) => Some(words[0]),
            Operand::Cell(_) => None,
        }
    }

    pub fn cell(self) -> Option<Cell> {
        match self {
            Operand::Constant(_) => None,
            Operand::Cell(cell) => Some(cell),
        }
    }

    /// What starts this many words further on.
    pub fn plus(self, words: u32) -> Operand {
        match self {
            Operand::Constant(all) => Operand::Constant(
                [0, 1, 2, 3].map(|at| *all.get(at + words as usize).unwrap_or(&0)),
            ),
            Operand::Cell(cell) => cell.plus(words).into(),
        }
    }
}

impl From<Cell> for Operand {
    fn from(cell: Cell) -> Self {
        Operand::Cell(cell)
    }
}

impl From<Word> for Operand {
    fn from(word: Word) -> Self {
        Operand::Cell(Cell { word, index: None })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

pub type FunctionId = usize;

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub block: BlockId,
    pub entry: Label,
    /// The type of each formal, and where it is kept.
    pub formals: Vec<(Type, Cell)>,
    /// The type of each argument, which is not its formal's if that receives the address.
    pub takes: Vec<Type>,
    /// Its value, which is never 0.
    pub number: u32,
    /// Whether it can be called through that.
    pub is_value: bool,
}

#[derive(Debug, Default)]
pub struct Body {
    pub name: Option<Name>,
    /// The line of the first heading.
    pub line: u32,
    pub entries: Vec<FunctionId>,
    pub can_fail: bool,
    /// The word that tells the block's activations apart, if any of its labels is a value.
    pub activation: Option<StorageId>,
    /// Those labels.
    pub label_values: Vec<Label>,
    /// In a live program, all the variables of an activation.
    pub variables: Vec<StorageId>,
    /// What is done on entry by any function.
    pub prologue: Vec<Op>,
    pub ops: Vec<Op>,
}

/// A run-time error.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fault(pub Trap, pub String);

/// Where a failure leads.
#[derive(Clone, Debug)]
pub enum Exit {
    To(Label),
    Fault(Fault),
}

#[derive(Debug)]
pub enum Callee {
    Direct(FunctionId),
    /// A function's value, and the types of the arguments.
    Indirect(Operand, Vec<Type>),
}

#[derive(Debug)]
pub enum Op {
    /// What follows comes from this line.
    Line(u32),
    /// What follows comes after this function's heading.
    Heading(FunctionId),
    /// The bounds of a loop, which is entered from outside only here or by a named label.
    LoopStart,
    LoopEnd,
    /// Where a live program can be suspended: at the start of a statement, and within one.
    Statement,
    Waypoint,

    Label(Label),
    Jump(Label),
    /// Compares two integers.
    Branch {
        relation: Relation,
        left: Operand,
        right: Operand,
        target: Label,
    },
    /// Adds `step` to `variable` and jumps unless the true sum is beyond `limit`.
    Step {
        variable: Cell,
        step: Operand,
        limit: Operand,
        target: Label,
    },
    /// Goes to the label whose value this is, in its own activation.
    Goto(Operand),
    Fault(Fault),

    Move {
        to: Cell,
        from: Operand,
        words: u32,
    },
    Binary {
        operator: Operator,
        to: Word,
        left: Operand,
        right: Operand,
    },
    /// The address of exposed, stacked storage.
    Address {
        to: Word,
        of: Word,
    },
    /// Faults unless `offset`, which is a subscript less `lower`, is below `count`.
    CheckSubscript {
        offset: Operand,
        lower: u32,
        count: u32,
    },
    /// An element's address from a descriptor, which is quick if that is as `expected`.
    Subscript {
        to: Word,
        descriptor: Operand,
        subscript: Operand,
        expected: Dimension,
    },

    Service(Service, Option<Exit>),
    Call(Callee, Exit),
    /// Faults unless the results of the last call, to `block` if that is known, start with `types`.
    Expect {
        block: Option<BlockId>,
        failing: bool,
        types: Vec<Type>,
        fault: Fault,
    },
    Return {
        failing: bool,
        types: Vec<Type>,
    },
    /// Ends the program with this status.
    Stop(Operand),
}

impl Op {
    /// Each storage that the op names, as often as it does.
    pub fn storages(&self) -> impl Iterator<Item = StorageId> {
        let none = Operand::ZERO;
        let operands = match *self {
            Op::Branch { left, right, .. } => [left, right, none],
            Op::Step {
                variable,
                step,
                limit,
                ..
            } => [variable.into(), step, limit],
            Op::Move { to, from, .. } => [to.into(), from, none],
            Op::Binary {
                to, left, right, ..
            } => [to.into(), left, right],
            Op::Address { to, of } => [to.into(), of.into(), none],
            Op::Subscript {
                to,
                descriptor,
                subscript,
                ..
            } => [to.into(), descriptor, subscript],
            Op::Goto(only)
            | Op::Stop(only)
            | Op::CheckSubscript { offset: only, .. }
            | Op::Call(Callee::Indirect(only, _), _) => [only, none, none],
            Op::Line(_)
            | Op::Heading(_)
            | Op::LoopStart
            | Op::LoopEnd
            | Op::Statement
            | Op::Waypoint
            | Op::Label(_)
            | Op::Jump(_)
            | Op::Fault(_)
            | Op::Service(..)
            | Op::Call(Callee::Direct(_), _)
            | Op::Expect { .. }
            | Op::Return { .. } => [none; 3],
        };
        operands
            .into_iter()
            .filter_map(Operand::cell)
            .flat_map(Cell::storages)
    }
}

/// An operator on two integers. Its result wraps to 24 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    CycleLeft,
    CycleRight,
}

impl Operator {
    /// The result, unless the divisor is zero. A negative count shifts the other way.
    pub fn apply(self, a: u32, b: u32) -> Option<u32> {
        let shift_left = |count: i32| match count {
            0.. => a.unbounded_shl(count.unsigned_abs()),
            _ => a.unbounded_shr(count.unsigned_abs()),
        };
        let cycle_left = |count: i32| {
            let count = count.rem_euclid(WORD_BITS as i32);
            shift_left(count) | shift_left(count - WORD_BITS as i32)
        };
        let result = match self {
            Operator::Add => a + b,
            Operator::Subtract => a.wrapping_sub(b),
            Operator::Multiply => a.wrapping_mul(b),
            Operator::Divide => signed(a).checked_div(signed(b))? as u32,
            Operator::Remainder => signed(a).checked_rem(signed(b))? as u32,
            Operator::And => a & b,
            Operator::Or => a | b,
            Operator::Xor => a ^ b,
            Operator::ShiftLeft => shift_left(signed(b)),
            Operator::ShiftRight => shift_left(signed(b.wrapping_neg())),
            Operator::CycleLeft => cycle_left(signed(b)),
            Operator::CycleRight => cycle_left(signed(b.wrapping_neg())),
        };
        Some(result & WORD_MASK)
    }

    /// The right operand that leaves the left one as it is.
    pub fn identity(self) -> Option<u32> {
        match self {
            Operator::Remainder => None,
            Operator::Multiply | Operator::Divide => Some(1),
            Operator::And => Some(WORD_MASK),
            _ => Some(0),
        }
    }

    pub fn is_commutative(self) -> bool {
        matches!(
            self,
            Operator::Add | Operator::Multiply | Operator::And | Operator::Or | Operator::Xor
        )
    }
}
