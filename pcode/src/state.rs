//! The state of a run that both engines share.

use twinvm_runtime::{Halt, OwnedMemory, System, Trap};
use twinvm_stdproc::pascal::{HEAP_FULL, Runtime, describe_index_fault, describe_range_fault};

use crate::{Intrinsic, Layout, Op, Pc, Program};

/// Everything that a running program can change, apart from its operands and its chain of calls.
pub(crate) struct State {
    pub(crate) memory: OwnedMemory,
    pub(crate) layout: Layout,
    pub(crate) runtime: Runtime,
    pub(crate) system: System,
}

/// Why an engine stopped, and where.
pub(crate) struct Stopped {
    pub(crate) halt: Halt,
    /// The operation that stopped it, then the call that each active procedure came from.
    pub(crate) frames: Vec<Pc>,
    /// The value or the string index that has been found out of range, if that is what stopped it.
    pub(crate) refused: i32,
}

/// Adds to a bare trap what the operation that made it can tell.
pub(crate) fn explain(halt: Halt, program: &Program, at: Pc, refused: i32) -> Halt {
    let Halt::Trap(trap, None) = halt else {
        return halt;
    };
    let detail = match (trap, program.op(at)) {
        (Trap::Range, Op::Check { low, high }) => describe_range_fault(refused, low, high),
        (Trap::StringRange, Op::Intrinsic(Intrinsic::StringIndex)) => describe_index_fault(refused),
        (Trap::StackOverflow, Op::Intrinsic(_)) => HEAP_FULL.into(),
        (Trap::Undefined, Op::CallUndefined { name, .. }) => {
            format!(
                "`{}` is called, but nothing defines it",
                program.undefined(name)
            )
        }
        _ => return halt,
    };
    Halt::trap(trap, detail)
}
