//! The form that a procedure takes between operations and host code: blocks of instructions,
//! each of which defines a value once.
//!
//! Two rules keep the later passes simple. No value lives across a call, and until
//! [`refine`](super::refine) none crosses a loop header except as one of its parameters. Whatever
//! must survive either waits in guest memory.

mod edit;

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;
use twinvm_native::{FUnary, Scale};
use twinvm_runtime::{Relation, Trap};
use twinvm_stdproc::pascal::Kind;

pub use self::edit::Replacements;
use super::interval::Interval;
use super::region::Region;
use super::services;
use super::sites::Site;
use crate::{IntOp, Pc, ProcId, RealOp, Returns, Var, Width};

/// The most arguments that a call passes in registers.
pub const REGISTER_ARGUMENTS: usize = 6;

/// An instruction, and the value that it defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(u32);

impl Value {
    /// Every function's first value is the integer 0.
    pub const ZERO: Value = Value(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub u32);

impl BlockId {
    pub const ENTRY: BlockId = BlockId(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What an address starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    /// The frame in force at a level. Level 0 is address 0, and stands in for level 1 as well.
    Frame(u8),
    Value(Value),
}

/// `base + index * scale + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub base: Base,
    pub index: Option<(Value, Scale)>,
    pub offset: i32,
}

impl Address {
    pub fn of(var: Var) -> Address {
        Address {
            base: Base::Frame(var.level),
            index: None,
            offset: var.offset,
        }
    }

    /// The variable that it names, unless it is computed.
    pub fn direct(self) -> Option<Var> {
        match self {
            Address {
                base: Base::Frame(level),
                index: None,
                offset,
            } => Some(Var { level, offset }),
            _ => None,
        }
    }

    pub fn plus(self, bytes: u32) -> Address {
        Address {
            offset: self.offset.wrapping_add_unsigned(bytes),
            ..self
        }
    }

    fn visit(&mut self, visit: &mut impl FnMut(&mut Value)) {
        if let Base::Value(base) = &mut self.base {
            visit(base);
        }
        if let Some((index, _)) = &mut self.index {
            visit(index);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Direct(ProcId),
    /// The procedure that the first argument stands for.
    Passed(Returns),
}

/// A condition is any integer, and holds unless it is 0. Comparisons give 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inst {
    Int(i32),
    /// A real, by its bits.
    Real(u64),
    /// The address of a variable in a frame other than the main program's.
    FrameAddress(Var),
    /// A parameter of a block. Those of the entry block are the procedure's.
    Parameter(Width),

    Load(Width, Address),
    Store(Width, Address, Value),
    /// Copies from 8 to [`Inst::MAX_COPY`] bytes, as if through a buffer.
    Copy {
        to: Address,
        from: Address,
        len: u16,
    },
    Fill {
        to: Address,
        byte: u8,
        len: u16,
    },
    /// -1, 0 or 1, by the first bytes that differ.
    CompareBytes {
        left: Address,
        right: Address,
        len: u16,
    },
    /// Ends the life of an inlined procedure's frame.
    Discard {
        frame: Var,
        len: u32,
    },
    /// Reads a slot. Slots carry values to, from and across service calls.
    Slot(Kind, u8),
    SetSlot(u8, Value),

    /// Division faults unless the divisor is a constant other than 0.
    Binary(IntOp, Value, Value),
    /// Divides a value that is not negative by a positive constant.
    DivideNatural(IntOp, Value, i32),
    /// Fills with zeros.
    ShiftRight(Value, u8),
    /// `1 << (n & 31)`
    Bit(Value),
    Abs(Value),
    /// What a store and a load of this width make of a value.
    Narrow(Width, Value),
    /// `if condition { then } else { otherwise }`
    Select(Value, Value, Value),
    /// Never faults: a [`Inst::Require`] guards a division.
    RealBinary(RealOp, Value, Value),
    RealUnary(FUnary, Value),
    Float(Value),
    /// Pascal's `trunc`.
    Truncate(Value),
    /// `And`, `Or` or `Xor` of the bits of two reals, which stand for eight bytes of a set.
    WideBinary(IntOp, Value, Value),
    /// The real with the bits `flag << (n & 63)`.
    WideBit {
        flag: Value,
        n: Value,
    },
    /// The two halves of a real's bits, joined by `Or`.
    Gather(Value),

    Compare(Relation, Value, Value),
    RealCompare(Relation, Value, Value),
    InRange(Value, i32, i32),
    /// Whether a word has [`Inst::Bit`] of a number.
    HasBit(Value, Value),
    /// Whether the stack has this many bytes from the start of the frame.
    HasRoom(u32),
    /// Faults unless the condition holds.
    Require(Value, Trap),
    /// Faults unless the value is in the range. The program's own value is `shift` more.
    Check {
        value: Value,
        low: i32,
        high: i32,
        shift: i32,
        trap: Trap,
    },
    /// Faults if a string's index exceeds its length.
    CheckIndex {
        index: Value,
        length: Value,
    },

    /// How many calls are open.
    CallDepth,
    /// Gives the callee's first result. Unused arguments are [`Value::ZERO`].
    Call {
        callee: Callee,
        frame: u32,
        arguments: [Value; REGISTER_ARGUMENTS],
        result: Kind,
    },
    /// Calls a service with the operands in the slots from `first` on, and gives its first result.
    Service {
        service: services::Service,
        first: u8,
        result: Kind,
    },
}

impl Inst {
    pub const MAX_COPY: u32 = 64;

    /// Whether it belongs to no block, and is made afresh wherever it is used.
    pub fn is_constant(&self) -> bool {
        matches!(self, Inst::Int(_) | Inst::Real(_) | Inst::FrameAddress(_))
    }

    pub fn is_call(&self) -> bool {
        matches!(self, Inst::Call { .. } | Inst::Service { .. })
    }

    /// Whether it changes memory or slots.
    pub fn writes(&self) -> bool {
        self.is_call()
            || matches!(
                self,
                Inst::Store(..) | Inst::Copy { .. } | Inst::Fill { .. } | Inst::SetSlot(..)
            )
    }

    /// The address and the length of what it writes, or of what a load reads.
    pub fn access(&self) -> Option<(Address, u32)> {
        match *self {
            Inst::Load(width, address) | Inst::Store(width, address, _) => {
                Some((address, width.size()))
            }
            Inst::Copy { to, len, .. } | Inst::Fill { to, len, .. } => Some((to, len.into())),
            _ => None,
        }
    }

    pub fn is_comparison(&self) -> bool {
        use Inst::*;
        matches!(
            self,
            Compare(..) | RealCompare(..) | InRange(..) | HasBit(..) | HasRoom(_)
        )
    }

    /// The relation to a constant that a [`Inst::Check`] asks for, if it has only one thing to test.
    pub fn sole_bound(&self) -> Option<(Relation, i32)> {
        match *self {
            Inst::Check {
                low: i32::MIN,
                high,
                ..
            } => Some((Relation::LessOrEqual, high)),
            Inst::Check {
                low,
                high: i32::MAX,
                ..
            } => Some((Relation::GreaterOrEqual, low)),
            Inst::Check { low, high, .. } if low == high => Some((Relation::Equal, low)),
            _ => None,
        }
    }

    /// The kind of value that it defines, if any.
    pub fn kind(&self) -> Option<Kind> {
        use Inst::*;
        match *self {
            Store(..)
            | Copy { .. }
            | Fill { .. }
            | Discard { .. }
            | SetSlot(..)
            | Require(..)
            | Check { .. }
            | CheckIndex { .. } => None,
            Slot(kind, _) | Call { result: kind, .. } | Service { result: kind, .. } => Some(kind),
            Parameter(width) | Load(width, _) => Some(width.kind()),
            Real(_)
            | RealBinary(..)
            | RealUnary(..)
            | Float(_)
            | WideBinary(..)
            | WideBit { .. } => Some(Kind::Real),
            Int(_)
            | FrameAddress(_)
            | CompareBytes { .. }
            | Binary(..)
            | DivideNatural(..)
            | ShiftRight(..)
            | Bit(_)
            | Abs(_)
            | Narrow(..)
            | Select(..)
            | Truncate(_)
            | Gather(_)
            | Compare(..)
            | RealCompare(..)
            | InRange(..)
            | HasBit(..)
            | HasRoom(_)
            | CallDepth => Some(Kind::Int),
        }
    }

    #[inline]
    pub fn visit_operands(&mut self, mut visit: impl FnMut(&mut Value)) {
        use Inst::*;
        match self {
            Int(_) | Real(_) | FrameAddress(_) | Parameter(_) | Discard { .. } | Slot(..) => {}
            HasRoom(_) | CallDepth | Service { .. } => {}
            Load(_, address) | Fill { to: address, .. } => address.visit(&mut visit),
            Store(_, address, value) => {
                address.visit(&mut visit);
                visit(value);
            }
            Copy { to: a, from: b, .. }
            | CompareBytes {
                left: a, right: b, ..
            } => {
                a.visit(&mut visit);
                b.visit(&mut visit);
            }
            SetSlot(_, a)
            | DivideNatural(_, a, _)
            | ShiftRight(a, _)
            | Bit(a)
            | Abs(a)
            | Narrow(_, a)
            | RealUnary(_, a)
            | Float(a)
            | Truncate(a)
            | Gather(a)
            | InRange(a, ..)
            | Check { value: a, .. }
            | Require(a, _) => visit(a),
            Binary(_, a, b)
            | RealBinary(_, a, b)
            | WideBinary(_, a, b)
            | WideBit { flag: a, n: b }
            | Compare(_, a, b)
            | RealCompare(_, a, b)
            | CheckIndex {
                index: a,
                length: b,
            }
            | HasBit(a, b) => {
                visit(a);
                visit(b);
            }
            Select(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Call { arguments, .. } => arguments.iter_mut().for_each(visit),
        }
    }

    #[inline]
    pub fn for_each_operand(mut self, mut visit: impl FnMut(Value)) {
        self.visit_operands(|&mut value| visit(value));
    }
}

/// How a block ends.
#[derive(Clone, Debug)]
pub enum End {
    Jump(BlockId),
    Branch {
        condition: Value,
        then: BlockId,
        otherwise: BlockId,
    },
    /// The cases are in ascending order.
    Switch {
        selector: Value,
        cases: Vec<(i32, BlockId)>,
        default: BlockId,
    },
    /// Gives the first result, or [`Value::ZERO`].
    Return(Value),
    /// Goes on at a landing, in `frame`, with `depth` calls open.
    LongJump {
        depth: Value,
        frame: Value,
        landing: Pc,
    },
}

impl End {
    pub fn operands(&self) -> [Value; 2] {
        match *self {
            End::Jump(_) => [Value::ZERO; 2],
            End::Branch {
                condition: value, ..
            }
            | End::Switch {
                selector: value, ..
            }
            | End::Return(value) => [value, Value::ZERO],
            End::LongJump { depth, frame, .. } => [depth, frame],
        }
    }

    pub fn visit_operands(&mut self, visit: impl Fn(&mut Value)) {
        match self {
            End::Jump(_) => {}
            End::Branch {
                condition: value, ..
            }
            | End::Switch {
                selector: value, ..
            }
            | End::Return(value) => visit(value),
            End::LongJump { depth, frame, .. } => [depth, frame].into_iter().for_each(visit),
        }
    }

    /// The blocks that it leads to, with repeats.
    pub fn successors(&self) -> impl Iterator<Item = BlockId> {
        let (named, cases): (_, &[_]) = match *self {
            End::Jump(target) => ([Some(target), None], &[]),
            End::Branch {
                then, otherwise, ..
            } => ([Some(then), Some(otherwise)], &[]),
            End::Switch {
                ref cases, default, ..
            } => ([Some(default), None], cases),
            End::Return(_) | End::LongJump { .. } => ([None, None], &[]),
        };
        named
            .into_iter()
            .flatten()
            .chain(cases.iter().map(|&(_, target)| target))
    }

    pub fn retarget(&mut self, mut replace: impl FnMut(BlockId) -> BlockId) {
        match self {
            End::Jump(target) => *target = replace(*target),
            End::Branch {
                then, otherwise, ..
            } => (*then, *otherwise) = (replace(*then), replace(*otherwise)),
            End::Switch { cases, default, .. } => {
                cases
                    .iter_mut()
                    .for_each(|(_, target)| *target = replace(*target));
                *default = replace(*default);
            }
            End::Return(_) | End::LongJump { .. } => {}
        }
    }
}

#[derive(Clone, Debug)]
pub struct Block {
    pub parameters: Vec<Value>,
    pub insts: Vec<Value>,
    /// The values that an [`End::Jump`] gives its target's parameters: `(parameter, value)`.
    pub arguments: Vec<(Value, Value)>,
    pub end: End,
    /// An estimate of how often it runs for each call of the procedure.
    pub frequency: f32,
    pub role: Role,
}

/// What decides where a block's code goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Ordinary,
    /// It only makes one of a branch's ways agree with the block that it leads to.
    Edge,
    /// It seldom runs, so it should not lie between others.
    Rare,
}

impl Block {
    /// The value that its jump gives a parameter.
    pub fn argument(&self, parameter: Value) -> Option<Value> {
        let found = self.arguments.iter().find(|&&(own, _)| own == parameter);
        found.map(|&(_, argument)| argument)
    }
}

impl Default for Block {
    fn default() -> Block {
        let end = End::Return(Value::ZERO);
        Block {
            parameters: Vec::new(),
            insts: Vec::new(),
            arguments: Vec::new(),
            end,
            frequency: 0.0,
            role: Role::Ordinary,
        }
    }
}

/// A procedure together with those that are inlined into it.
#[derive(Debug)]
pub struct Function {
    insts: Vec<Inst>,
    sites: Vec<Site>,
    pub blocks: Vec<Block>,
    /// The blocks in source order. A jump backwards in it is a loop.
    pub order: Vec<BlockId>,
    /// Where long jumps arrive.
    pub landings: Vec<(Pc, BlockId)>,
    /// The parameters that count the rounds of `for` loops, and their bounds. None wraps.
    pub counters: FxHashMap<Value, Interval>,
    /// What is known of the computed addresses that are loaded from or written to.
    regions: FxHashMap<Value, Region>,
}

impl Function {
    pub fn with_capacity(insts: usize) -> Function {
        let mut function = Function {
            insts: Vec::with_capacity(insts),
            sites: Vec::with_capacity(insts),
            blocks: Vec::new(),
            order: Vec::new(),
            landings: Vec::new(),
            counters: FxHashMap::default(),
            regions: FxHashMap::default(),
        };
        function.define(Inst::Int(0), Site::NONE);
        function
    }

    pub fn value_count(&self) -> usize {
        self.insts.len()
    }

    /// A new value, which is in no block yet.
    pub fn define(&mut self, inst: Inst, site: Site) -> Value {
        self.insts.push(inst);
        self.sites.push(site);
        Value(self.insts.len() as u32 - 1)
    }

    pub fn add_block(&mut self) -> BlockId {
        self.blocks.push(Block::default());
        BlockId(self.blocks.len() as u32 - 1)
    }

    pub fn site(&self, value: Value) -> Site {
        self.sites[value.index()]
    }

    pub fn int(&self, value: Value) -> Option<i32> {
        match self[value] {
            Inst::Int(constant) => Some(constant),
            _ => None,
        }
    }

    /// `(x, c)` if `value` is `x op c`.
    pub fn split(&self, op: IntOp, value: Value) -> Option<(Value, i32)> {
        match self[value] {
            Inst::Binary(own, left, right) if own == op => Some((left, self.int(right)?)),
            _ => None,
        }
    }

    /// Bounds on the bytes that an instruction loads or writes, whenever it is reached.
    pub fn region(&self, access: Value) -> Option<Region> {
        let (address, len) = self[access].access()?;
        let direct = address.direct().map(|var| Region::of(var, len));
        direct.or_else(|| self.regions.get(&access).copied())
    }

    pub fn set_region(&mut self, access: Value, region: Region) {
        self.regions.insert(access, region);
    }

    /// Every `(parameter, value)` that a jump passes, in the order of the parameters.
    pub fn sorted_arguments(&self) -> Vec<(Value, Value)> {
        let arguments = self.order.iter().flat_map(|&id| &self[id].arguments);
        let mut arguments: Vec<_> = arguments.copied().collect();
        arguments.sort_unstable();
        arguments
    }

    /// The kind of a value that is used as an operand.
    pub fn kind(&self, value: Value) -> Kind {
        self[value].kind().expect("an operand has a value")
    }
}

impl Index<Value> for Function {
    type Output = Inst;

    fn index(&self, value: Value) -> &Inst {
        &self.insts[value.index()]
    }
}

impl IndexMut<Value> for Function {
    fn index_mut(&mut self, value: Value) -> &mut Inst {
        &mut self.insts[value.index()]
    }
}

impl Index<BlockId> for Function {
    type Output = Block;

    fn index(&self, block: BlockId) -> &Block {
        &self.blocks[block.index()]
    }
}

impl IndexMut<BlockId> for Function {
    fn index_mut(&mut self, block: BlockId) -> &mut Block {
        &mut self.blocks[block.index()]
    }
}
