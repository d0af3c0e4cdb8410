//! The operations that the engines execute: the few that MINIMAL's hundred-odd mnemonics come down to.

pub(crate) mod arithmetic;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Addr, CodePos, Relation};

pub(crate) use self::arithmetic::{Arithmetic, RealFunction, WordOp};
use crate::layout::WORD;

/// A one-word register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub(crate) enum Reg {
    Xl,
    Xr,
    Xs,
    Wa,
    Wb,
    Wc,
    Cp,
    Ia,
}

impl Reg {
    pub(crate) const ALL: [Reg; 8] = {
        use Reg::{Cp, Ia, Wa, Wb, Wc, Xl, Xr, Xs};
        [Xl, Xr, Xs, Wa, Wb, Wc, Cp, Ia]
    };

    pub(crate) fn name(self) -> &'static str {
        ["xl", "xr", "xs", "wa", "wb", "wc", "cp", "ia"][self as usize]
    }

    pub(crate) fn is_index(self) -> bool {
        matches!(self, Reg::Xl | Reg::Xr | Reg::Xs)
    }
}

/// A word or character in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Mem {
    /// `label`
    Static(Addr),
    /// `(x)`, `n(x)` or `label(x)`, with the offset in bytes.
    Indexed(Reg, i32),
    /// `(x)+`: the register steps forward after the access.
    Pop(Reg),
    /// `-(x)`: the register steps back before it.
    Push(Reg),
}

/// Something that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Place {
    Reg(Reg),
    Mem(Mem),
}

/// Something that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Operand {
    Reg(Reg),
    Mem(Mem),
    Imm(u64),
}

impl Operand {
    /// The register that reading this steps, if any.
    pub(crate) fn stepped(self) -> Option<Reg> {
        match self {
            Operand::Mem(Mem::Pop(reg) | Mem::Push(reg)) => Some(reg),
            _ => None,
        }
    }
}

impl From<Place> for Operand {
    fn from(place: Place) -> Self {
        match place {
            Place::Reg(reg) => Operand::Reg(reg),
            Place::Mem(mem) => Operand::Mem(mem),
        }
    }
}

/// What a conditional branch asks. The left operand is read first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Test {
    /// Two words, unsigned.
    Words(Relation, Place, Operand),
    Odd(Place),
    Even(Place),
    /// IA against zero.
    Integer(Relation),
    /// RA against zero.
    Real(Relation),
    /// Whether the instruction before overflowed IA, or did not.
    IntegerOverflow(bool),
    /// Whether RA is infinite or undefined, or is not.
    RealOverflow(bool),
}

/// The unit of a block move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Unit {
    Char,
    Word,
}

impl Unit {
    pub(crate) fn bytes(self) -> u32 {
        match self {
            Unit::Char => 1,
            Unit::Word => WORD,
        }
    }
}

/// Where a procedure keeps the link that its `exi` returns through.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Linkage {
    /// Types `r` and `e`.
    Stack,
    /// Type `n`: a word of its own, past working storage.
    Slot(Addr),
}

impl Linkage {
    /// Where a call puts the link.
    pub(crate) fn on_entry(self) -> Mem {
        match self {
            Linkage::Stack => Mem::Push(Reg::Xs),
            Linkage::Slot(slot) => Mem::Static(slot),
        }
    }

    /// Where an exit finds it.
    pub(crate) fn on_exit(self) -> Mem {
        match self {
            Linkage::Stack => Mem::Pop(Reg::Xs),
            Linkage::Slot(slot) => Mem::Static(slot),
        }
    }
}

/// A `jsr`, numbered in source order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub(crate) struct CallId(pub u32);

/// Why control must not reach an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum DeadEnd {
    /// A `ppm` with no label.
    UnexpectedExit,
    ProcedureStart,
    ProcedureEnd,
    SectionEnd,
}

/// One statement of the program, stack overflow or error section.
///
/// The faster engines leave an operation that they do not know to the interpreter's `step`.
///
/// A source operand is read, and its register stepped, before the destination is addressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Op {
    Nop,
    Move(Place, Operand),
    Word(WordOp, Place, Operand),
    /// `aov`
    AddWithCarry(Place, Operand, CodePos),
    /// `ctw` and `ctb`: characters to whole words, plus so many words, counted in this unit.
    RoundUp(Reg, u64, Unit),
    /// `plc` and `psc`
    PointAtChar(Reg, Operand),
    LoadChar(Reg, Mem),
    StoreChar(Reg, Mem),
    /// `flc`: changes the case of the 26 letters from this one on.
    FoldCase(Reg, u8),

    /// An operation on IA. If `tested`, the next instruction is `iov` or `ino`.
    Integer {
        op: Arithmetic,
        operand: Operand,
        tested: bool,
    },
    NegateInteger,
    /// `mfi` with a label.
    StoreUnsigned(Place, CodePos),
    /// `cvm`
    AppendDigit(CodePos),
    /// `cvd`
    TakeDigit,

    LoadReal(Mem),
    StoreReal(Mem),
    Real(Arithmetic, Mem),
    RealFunction(RealFunction),
    IntegerToReal,
    RealToInteger(Option<CodePos>),

    MoveUp(Unit),
    MoveDown(Unit),
    CompareChars {
        less: CodePos,
        greater: CodePos,
    },
    /// `trc`
    MapChars,

    Jump(CodePos),
    Branch(Test, CodePos),
    /// `bct`
    Count(Reg, CodePos),
    /// `bsw`, with the index of its table.
    Switch(Reg, u32),
    /// `bri`
    JumpToEntry(Place),
    /// `lei`
    Identify(Reg),
    Call(CallId),
    /// `exi`: 0 is the normal return.
    Exit(Linkage, u8),
    /// `err` and `erb`
    Error(u16),
    CheckStack,
    DeadEnd(DeadEnd),
}

impl Op {
    /// The word or character of memory that it writes, if that is one of its operands.
    pub(crate) fn written(self) -> Option<Mem> {
        match self {
            Op::Move(Place::Mem(to), _)
            | Op::Word(_, Place::Mem(to), _)
            | Op::AddWithCarry(Place::Mem(to), ..)
            | Op::StoreUnsigned(Place::Mem(to), _)
            | Op::StoreChar(_, to)
            | Op::StoreReal(to) => Some(to),
            _ => None,
        }
    }

    pub(crate) fn is_procedure_start(self) -> bool {
        self == Op::DeadEnd(DeadEnd::ProcedureStart)
    }
}
