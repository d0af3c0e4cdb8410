//! A trace: one path through the program, in SSA form.
//!
//! The guest's registers, and the words of memory that are known, exist only while a trace is
//! [recorded](record). What remains are the values computed, the accesses that had to be made, and
//! *guards*, which leave by an [`Exit`] if the program is about to take another path. An exit's
//! [`Binding`]s say what the guest's state is there, so the stores that were put off are made only
//! if it is taken.

mod allocate;
pub(super) mod emit;
pub(super) mod exits;
pub(super) mod record;
pub(super) mod restore;

use std::ops::RangeInclusive;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_native::{Binary, Cond, Division, FBinary, Size};
use twinvm_runtime::{Addr, CodePos, Relation};

use super::assumptions::Assumption;
use super::guide::{Number, RegSet};
use super::routines::Lookup;
use crate::op::{Reg, Unit, WordOp};

/// The result of an instruction, by that instruction's index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub(super) struct Value(u16);

impl Value {
    fn index(self) -> usize {
        self.0.into()
    }
}

/// `base + offset`, wrapping. Stepping a pointer or a counter thus takes no instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub(super) struct Word {
    base: Option<Value>,
    offset: u64,
}

impl Word {
    const ZERO: Word = Word::constant(0);

    const fn constant(offset: u64) -> Word {
        Word { base: None, offset }
    }

    fn as_constant(self) -> Option<u64> {
        self.base.is_none().then_some(self.offset)
    }

    fn plus(self, by: u64) -> Word {
        Word {
            offset: self.offset.wrapping_add(by),
            ..self
        }
    }

    /// The one form of all that name the same place: only the low half of an address counts.
    fn as_address(self) -> Word {
        let offset = match self.base {
            Some(_) => i64::from(self.offset as i32).cast_unsigned(),
            None => (self.offset as u32).into(),
        };
        Word { offset, ..self }
    }
}

impl From<Value> for Word {
    fn from(value: Value) -> Word {
        Word {
            base: Some(value),
            offset: 0,
        }
    }
}

impl From<Addr> for Word {
    fn from(at: Addr) -> Word {
        Word::constant(at.word())
    }
}

/// Where native code keeps a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Location {
    /// By its index among those that are [allocated](allocate).
    Register(u8),
    Slot(u8),
}

/// What an instruction does with its arguments, `a`, `b` and `c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Opcode {
    /// A value that is there when the trace starts.
    Input {
        at: Location,
        is_real: bool,
    },
    /// The address of a block for the number `a`, which has not been made. No code computes it,
    /// and only bindings can use it.
    Boxed(Number),

    /// Reads at `a`.
    Load(Size),
    LoadReal,
    /// Writes `b` at `a`.
    Store(Size),
    /// Moves `c` bytes from `a` to `b`.
    Move(Unit),
    /// The same for characters, which may be followed by anything but must be padded.
    Append,
    /// Maps `c` characters at `a` through the table at `b`.
    Map,
    /// Compares `c` bytes at `a` and `b`, and gives -1, 0 or 1 in 32 bits.
    Compare,

    Word(WordOp),
    Multiply,
    FoldCase(u8),
    /// Exits on signed overflow.
    Checked(Binary),
    /// Exits if there is no quotient, unless `b` is a constant.
    Divide(Division),

    /// These exit if the result is abnormal, or does not fit.
    Real(FBinary),
    Sqrt,
    Truncate,
    Negate,
    ToReal,

    /// Exits unless `a cond b`.
    Guard(Cond),
    /// Exits unless the low half of `a` is from `b` to `c`.
    GuardAddress,
    /// Exits unless `(a & b != 0)` is as given.
    GuardBits(bool),
    /// Exits unless `(a relation 0.0)` is as given.
    GuardReal(Relation, bool),
    GuardFinite,
}

impl Opcode {
    fn gives_real(self) -> bool {
        use Opcode::{Input, LoadReal, Negate, Real, Sqrt, ToReal};
        matches!(
            self,
            Input { is_real: true, .. } | LoadReal | Real(_) | Sqrt | Negate | ToReal
        )
    }
}

#[derive(Clone, Copy, Debug)]
struct Inst {
    opcode: Opcode,
    /// Those that the opcode does not use are zero.
    args: [Word; 3],
    /// Where a guard leaves. For an access, where to go should it fault.
    exit: Option<ExitIndex>,
    /// The guest instruction that it comes from.
    at: CodePos,
}

impl Inst {
    /// Whether it must be done even if its result is not needed.
    fn has_effect(&self) -> bool {
        self.exit.is_some() || matches!(self.opcode, Opcode::Store(_))
    }
}

/// An exit's number within its trace.
type ExitIndex = u16;

/// A part of the guest's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
enum Holder {
    Reg(Reg),
    Ra,
    /// The word at this address, whose store has been put off.
    Memory(Word),
}

/// What a holder holds at a run of exits.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
struct Binding {
    holder: Holder,
    value: Word,
    exits: RangeInclusive<ExitIndex>,
}

/// The circumstances of a position. Code is kept apart by them, as paths tend to follow them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub(super) struct Context {
    /// The links of the latest open calls.
    callers: [u32; 3],
    /// The pattern node being matched, or 0.
    node: u32,
    /// Tells apart the turns of an unrolled loop, and nodes that are known only by their types.
    variant: u32,
    /// Whether the hints are followed.
    is_trusting: bool,
}

/// A place at which a trace can start, with all that it knows there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub(super) struct Key {
    pub at: CodePos,
    /// The value of CP, if the trace is for just one.
    pub cp: Option<u32>,
    /// The registers that hold the context's node, and a word that does.
    node_registers: RegSet,
    node_word: Option<Addr>,
    context: Context,
}

impl Key {
    /// A position at which nothing is known.
    pub fn general(at: CodePos, is_trusting: bool) -> Key {
        let context = Context {
            is_trusting,
            ..Context::default()
        };
        Key {
            at,
            cp: None,
            node_registers: RegSet::default(),
            node_word: None,
            context,
        }
    }

    /// What a lookup is looking for, if CP and XR are addresses.
    pub fn wanted_by(lookup: Lookup, cp: u64, xr: u64, is_trusting: bool) -> Option<Key> {
        let mut key = Key {
            cp: Some(cp.try_into().ok()?),
            ..Key::general(lookup.at, is_trusting)
        };
        if lookup.by_node {
            key.context.node = xr.try_into().ok().filter(|&node| node != 0)?;
            key.node_registers = RegSet::of([Reg::Xr]);
        }
        Some(key)
    }

    /// The value of a register, if it is part of the key. It is then not kept at home.
    pub fn known(&self, reg: Reg) -> Option<u32> {
        match reg {
            Reg::Cp => self.cp,
            _ => self
                .node_registers
                .contains(reg)
                .then_some(self.context.node),
        }
    }

    /// The registers that hold something at the key, given what the hints say.
    pub fn live(&self, hinted: RegSet) -> RegSet {
        if self.context.is_trusting {
            hinted
        } else {
            RegSet::ALL
        }
    }
}

/// Why an exit is taken, which decides what may be compiled for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) enum Reason {
    /// The program goes the other way.
    Branch,
    /// A guess about the instruction was wrong, as so many before it were.
    Guess { earlier: u8 },
    /// The heap is full, or an access has faulted: a matter for plain code.
    Rare,
}

/// A way out of a trace.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct Exit {
    /// Where the program goes on.
    pub at: CodePos,
    pub reason: Reason,
    context: Context,
}

/// Where a trace goes once all stores are made and the registers are at home.
#[derive(Clone, Copy, Debug)]
pub(super) enum End {
    /// To the trace for this key.
    Link(Key),
    Plain(CodePos),
    Lookup(Lookup),
    /// Rust runs the instruction at `at`, and most likely says to go on at the key.
    Service {
        at: CodePos,
        then: Key,
    },
}

pub(super) struct Trace {
    insts: Vec<Inst>,
    exits: Vec<Exit>,
    bindings: Vec<Binding>,
    /// What goes to the registers' homes, RA last, if anything must.
    results: [Option<Word>; Reg::ALL.len() + 1],
    pub end: End,
    /// The words that it takes for constants.
    pub assumed: Vec<Assumption>,
}
