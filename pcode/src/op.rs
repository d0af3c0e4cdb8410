//! The operations that the engines execute.
//!
//! Loading rewrites each P-Code instruction, whatever its dialect, into one or more [`Op`]s. They
//! work on a stack of 32-bit integers and 64-bit reals. Characters, Booleans and addresses are
//! integers, a set is its address, and a string is two integers: an address under a length.
//!
//! The verifier guarantees that
//! - every operation finds operands of the right kind;
//! - the stack is empty on entry to a procedure, at every jump target and after every jump;
//! - it is never deeper than [`MAX_DEPTH`](crate::MAX_DEPTH);
//! - control never runs off the end of a procedure, and only [`Op::LongJump`] jumps out of one.
//!
//! Effects are written `before -- after`, with the top of the stack on the right.

mod arithmetic;
mod intrinsic;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Addr, Relation};
use twinvm_stdproc::pascal::{self, Kind, ResultType, Routine};

pub use self::arithmetic::{IntOp, RealOp};
pub use self::intrinsic::{Intrinsic, MAX_SET_SIZE, MAX_STRING_LENGTH};
use crate::Program;

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize)]
        pub struct $name(pub u32);

        impl $name {
            /// Its place in the program's table.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices! {
    /// An operation's position in [`Program::code`](crate::Program::code).
    Pc;
    /// One of [`Program::procedures`](crate::Program::procedures).
    ProcId;
    /// A table for [`Program::case`](crate::Program::case).
    CaseId;
    /// A name for [`Program::undefined`](crate::Program::undefined).
    UndefinedId;
}

impl Pc {
    /// The position after this one.
    #[inline]
    #[must_use]
    pub fn next(self) -> Pc {
        Pc(self.0 + 1)
    }
}

impl ProcId {
    /// The integer that stands for this procedure when it is passed as a parameter.
    pub fn value(self) -> i32 {
        self.0 as i32 + 1
    }
}

/// A variable, by the static level of its frame and its offset there.
///
/// Level 0 means that the offset is an address. Level 1 is the main program's frame, which is at
/// [`Program::globals`](crate::Program::globals). The running procedure's own level means its own
/// frame. Any level between is found in the [display](crate::Program::display).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub struct Var {
    /// The static level, which is never above the running procedure's.
    pub level: u8,
    /// Bytes from the start of the frame. It need not lie within the frame.
    pub offset: i32,
}

impl Var {
    /// The variable at a fixed address.
    pub const fn absolute(at: Addr) -> Var {
        Var {
            level: 0,
            offset: at.0 as i32,
        }
    }

    /// The variable `bytes` further on.
    #[must_use]
    pub const fn plus(self, bytes: i32) -> Var {
        Var {
            level: self.level,
            offset: self.offset.wrapping_add(bytes),
        }
    }
}

/// How a value lies in memory. A store keeps the low bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub enum Width {
    /// One byte, unsigned.
    Byte,
    /// Two bytes, signed.
    Half,
    /// Four bytes.
    Int,
    /// An eight-byte real.
    Real,
}

impl Width {
    /// Its size in bytes.
    pub const fn size(self) -> u32 {
        match self {
            Width::Byte => 1,
            Width::Half => 2,
            Width::Int => 4,
            Width::Real => 8,
        }
    }

    /// What it is on the stack.
    pub const fn kind(self) -> Kind {
        match self {
            Width::Byte | Width::Half | Width::Int => Kind::Int,
            Width::Real => Kind::Real,
        }
    }
}

/// What a call leaves on the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub enum Returns {
    /// Nothing: it is a procedure.
    Nothing,
    /// An integer.
    Int,
    /// A real.
    Real,
    /// The address of some text, then its length.
    String,
}

impl Returns {
    /// The values, deepest first.
    pub const fn kinds(self) -> &'static [Kind] {
        match self {
            Returns::Nothing => &[],
            Returns::Int => &[Kind::Int],
            Returns::Real => &[Kind::Real],
            Returns::String => &[Kind::Int, Kind::Int],
        }
    }
}

impl From<Option<Kind>> for Returns {
    fn from(result: Option<Kind>) -> Self {
        match result {
            None => Returns::Nothing,
            Some(Kind::Int) => Returns::Int,
            Some(Kind::Real) => Returns::Real,
        }
    }
}

impl From<Routine> for Returns {
    fn from(routine: Routine) -> Self {
        match routine.result() {
            None => Returns::Nothing,
            Some(ResultType::Int) => Returns::Int,
            Some(ResultType::Real) => Returns::Real,
            Some(ResultType::Varchar) => Returns::String,
        }
    }
}

/// One step of a verified program. Address arithmetic wraps, and every access to memory can fault.
///
/// The faster engines leave an operation that they do not know to the interpreter's `step`. That
/// suits any which pops what [`effect`](Op::effect) says, pushes at most two values, does not jump,
/// and reaches memory only through its operands.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub enum Op {
    /// Stands for an instruction that has no effect at run time, such as `MST`.
    Nop,
    /// `-- integer`
    Int(i32),
    /// `-- real`
    Real(f64),
    /// `x --`
    Pop,
    /// Pushes a copy of the value that has this many above it: `Pick(0)` duplicates.
    Pick(u8),
    /// Moves to the top the value that has this many above it: `Roll(1)` swaps.
    Roll(u8),

    /// `-- address`
    Address(Var),
    /// `-- value`
    Load(Width, Var),
    /// `value --`
    Store(Width, Var),
    /// `address -- value`, from the address plus this offset.
    LoadIndirect(Width, i32),
    /// `address value --`
    StoreIndirect(Width),
    /// `address index -- address + index * stride`
    Index(i32),

    /// `a b -- a op b`
    IntBinary(IntOp),
    /// `a -- -a`, wrapping.
    IntNegate,
    /// `a -- |a|`, wrapping.
    IntAbs,
    /// `a b -- 1 or 0`, comparing signed integers.
    IntCompare(Relation),
    /// `a b -- a op b`
    RealBinary(RealOp),
    /// `a -- -a`: flips the sign bit.
    RealNegate,
    /// `a -- |a|`: clears the sign bit.
    RealAbs,
    /// `a b -- 1 or 0`
    RealCompare(Relation),
    /// `integer -- real`
    Float,

    /// `a -- a`, or `RANGEERR` unless `low <= a <= high`.
    Check { low: i32, high: i32 },
    /// `a -- a`, or `NILPOINTER` for 0 and -1, or `UNDEFPOINTER` for fresh storage (`0x81818181`).
    CheckPointer,
    /// `code --`: faults with `$ERROR_CALL`.
    Raise,
    /// Pops [`Intrinsic::takes`] integers and pushes [`Intrinsic::gives`].
    Intrinsic(Intrinsic),

    /// Jumps within the procedure.
    Jump(Pc),
    /// `condition --`: jumps if it is 0.
    JumpIfFalse(Pc),
    /// `selector --`: jumps through a table.
    Case(CaseId),
    /// Abandons calls until the innermost one of `procedure` whose frame is the one now in force at
    /// its level, and goes on at `target` there. Faults with `BADLBRANCH` if there is none.
    /// The display stays as it is: the operations at `target` repair it.
    LongJump { procedure: ProcId, target: Pc },

    /// `-- results`: runs `callee` in a frame that starts `frame` bytes into the caller's, where the
    /// arguments already are. The caller's operands are kept. `frame` is at least
    /// [`frame::MIN_CALL_OFFSET`](crate::layout::frame::MIN_CALL_OFFSET), which bounds the depth of calls.
    ///
    /// Faults with `STACKCOLL`, in the caller, if the callee's frame would end beyond
    /// [`Layout::stack_end`](crate::Layout::stack_end). See also
    /// [`Procedure::in_display`](crate::Procedure::in_display).
    Call {
        callee: ProcId,
        frame: u32,
        /// How many arguments the text declares. The rest of the callee's frame is unset.
        arguments: u16,
    },
    /// `procedure -- results`: like `Call`, on a [`ProcId::value`]. Faults with `BADBRANCH` unless
    /// that procedure [is passed](crate::Procedure::is_passed) somewhere and agrees with `returns`.
    /// The operations around this one switch the display.
    CallIndirect {
        frame: u32,
        arguments: u16,
        returns: Returns,
    },
    /// `results --`, which are all that the stack holds. In the main program, exits with status 0.
    Return(Returns),
    /// Calls a standard procedure with the top `takes` values, of which the deepest `keeps` stay.
    CallStandard {
        procedure: pascal::Procedure,
        takes: u8,
        keeps: u8,
        returns: Returns,
    },
    /// `arguments -- results`: calls the built-in library, with one value for each parameter.
    CallRoutine(Routine),
    /// `-- results` in form only: faults with `UNDEFEXTERN`.
    CallUndefined { name: UndefinedId, returns: Returns },
}

impl Op {
    /// How many operands it pops, and what it pushes. The values that `Pick` and `Roll` move have
    /// no kinds of their own, and are left out.
    pub(crate) fn effect(self, program: &Program) -> (usize, &'static [Kind]) {
        self.effect_given(|callee| program.procedure(callee).returns)
    }

    /// The same, for a program that is not complete.
    #[inline]
    pub(crate) fn effect_given(
        self,
        returns_of: impl Fn(ProcId) -> Returns,
    ) -> (usize, &'static [Kind]) {
        const INT: &[Kind] = &[Kind::Int];
        const REAL: &[Kind] = &[Kind::Real];
        let of_width = |width: Width| Returns::from(Some(width.kind())).kinds();

        match self {
            Op::Pick(_) | Op::Roll(_) => (0, &[]),
            Op::Nop | Op::Jump(_) | Op::LongJump { .. } => (0, &[]),
            Op::IntNegate | Op::IntAbs | Op::Check { .. } | Op::CheckPointer => (0, &[]),
            Op::RealNegate | Op::RealAbs => (0, &[]),
            Op::Int(_) | Op::Address(_) => (0, INT),
            Op::Real(_) => (0, REAL),
            Op::Pop | Op::Store(..) | Op::Raise | Op::JumpIfFalse(_) | Op::Case(_) => (1, &[]),
            Op::Load(width, _) => (0, of_width(width)),
            Op::LoadIndirect(width, _) => (1, of_width(width)),
            Op::StoreIndirect(_) => (2, &[]),
            Op::Index(_) | Op::IntBinary(_) | Op::IntCompare(_) | Op::RealCompare(_) => (2, INT),
            Op::RealBinary(_) => (2, REAL),
            Op::Float => (1, REAL),
            Op::Intrinsic(intrinsic) => (intrinsic.takes(), &[Kind::Int; 2][..intrinsic.gives()]),
            Op::Call { callee, .. } => (0, returns_of(callee).kinds()),
            Op::CallIndirect { returns, .. } => (1, returns.kinds()),
            Op::Return(returns) => (returns.kinds().len(), &[]),
            Op::CallStandard {
                takes,
                keeps,
                returns,
                ..
            } => (usize::from(takes - keeps), returns.kinds()),
            Op::CallRoutine(routine) => (routine.params().len(), Returns::from(routine).kinds()),
            Op::CallUndefined { returns, .. } => (0, returns.kinds()),
        }
    }

    /// Whether control never passes to the next operation.
    pub const fn ends_flow(self) -> bool {
        matches!(
            self,
            Op::Jump(_) | Op::Case(_) | Op::LongJump { .. } | Op::Return(_)
        )
    }
}
