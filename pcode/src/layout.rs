//! Where things are in guest memory.
//!
//! | From | Holds |
//! |---|---|
//! | [`START`] | the machine's cells, then statics and literals: [`Program::image`](crate::Program::image) |
//! | [`Program::globals`](crate::Program::globals) | the main program's frame, then the frames of calls, growing upwards |
//! | [`Layout::stack_end`] | the string work area |
//! | [`Layout::string_end`] | the heap of `NEW`, growing downwards from its end |
//! | [`Layout::heap_end`] | what the standard procedures allocate, growing with memory |
//!
//! Operands and return addresses are not in guest memory.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::Addr;

/// The most operands that one procedure may hold at once.
pub const MAX_DEPTH: usize = 230;

/// The lowest valid address. It lies above MINIMAL's stack and working storage, so that a
/// translated program can use the very same addresses.
pub const START: Addr = Addr(0x4100_0000);
/// The cell that holds the first free address of the string work area.
pub const STRING_TOP: Addr = START;
/// The cell that holds the address of the latest block from `NEW`.
pub const HEAP_TOP: Addr = START.offset(4);
/// Eight bytes for each operand, where values wait from one operation to a later one, never
/// across a call.
pub const SCRATCH: Addr = START.offset(8);
/// Where statics and literals begin.
pub(crate) const CONSTANTS: Addr = SCRATCH.offset(8 * MAX_DEPTH as i32);

/// The byte that storage holds before the program has written to it.
pub const FRESH: u8 = 0x81;
/// The nil pointer.
pub const NIL: i32 = -1;

/// The largest frame.
pub(crate) const MAX_FRAME: u32 = 1 << 30;

/// Offsets in a frame.
pub mod frame {
    /// The display entry that this frame replaced: see [`crate::Procedure::in_display`].
    pub const SAVED_ENTRY: i32 = 0;
    /// A copy of the display, in a procedure that a long jump can land in.
    pub const SAVED_DISPLAY: i32 = 4;
    /// A function's result.
    pub const RESULT: i32 = 72;
    /// The first parameter, since 1982.
    pub const PARAMETERS: i32 = 112;
    /// In the main program's frame, the display: one address for each level from 0.
    pub const DISPLAY: i32 = 80;
    /// The least size of the main program's frame: it has the standard files, `date` and `osparm`.
    pub const MIN_GLOBALS: u32 = 352;
    /// The deepest static level.
    pub const MAX_LEVEL: u8 = 16;
    /// A frame is at least this big, and a callee's starts at least this far into its caller's.
    pub const MIN_CALL_OFFSET: u32 = 80;
}

/// The parts of memory whose size depends on the limits of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Layout {
    /// No frame may end beyond this. The string work area starts here.
    pub stack_end: Addr,
    /// The end of the string work area, and the lowest address that `NEW` may give out.
    pub string_end: Addr,
    /// The end of the heap of `NEW`, and of memory when a run starts.
    pub heap_end: Addr,
}
