//! Where things are in guest memory.
//!
//! | From | Holds |
//! |---|---|
//! | [`START`] | the machine's cells, then statics and literals: [`Program::image`] |
//! | [`Program::globals`] | the main program's frame, then the frames of calls, growing upwards |
//! | [`Layout::stack_end`] | the string work area |
//! | [`Layout::string_end`] | the heap of `NEW`, growing downwards from its end |
//! | [`Layout::heap_end`] | what the standard procedures allocate, growing with memory |
//!
//! Operands and return addresses are not in guest memory.

use std::ops::Range;

use twinvm_runtime::{Addr, Limits, Memory, Trap};
use twinvm_stdproc::pascal;

use crate::{MAX_DEPTH, Program};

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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// No frame may end beyond this. The string work area starts here.
    pub stack_end: Addr,
    /// The end of the string work area, and the lowest address that `NEW` may give out.
    pub string_end: Addr,
    /// The end of the heap of `NEW`, and of memory when a run starts.
    pub heap_end: Addr,
}

impl Layout {
    const STRING_AREA: u32 = 16 << 20;
    const MAX_STACK: usize = 256 << 20;
    const MAX_HEAP: usize = 512 << 20;
    /// How much of the stack starts out [`FRESH`]. The rest is zero, and costs nothing until used.
    const FRESH_STACK: u32 = 64 << 10;

    /// The layout of a run of `program`.
    pub fn new(program: &Program, limits: &Limits) -> Layout {
        // Frames get a quarter of the stack limit: the engines keep records of their own per call.
        let stack = (limits.stack / 4).min(Self::MAX_STACK) as u32;
        let heap = limits.memory.min(Self::MAX_HEAP) as u32;
        let page_end = |at: Addr| Addr(at.0.next_multiple_of(Memory::PAGE));

        let stack_end = page_end(program.globals() + program.main().frame_size + stack);
        let string_end = stack_end + Self::STRING_AREA;
        Layout {
            stack_end,
            string_end,
            heap_end: page_end(string_end + heap),
        }
    }

    /// The stretch that is [`FRESH`] when a run starts: the globals and the first frames.
    pub fn fresh(&self, program: &Program) -> Range<Addr> {
        let end = program.globals() + program.main().frame_size + Self::FRESH_STACK;
        program.globals()..end.min(self.stack_end)
    }

    /// What the standard procedures need to know.
    pub fn for_runtime(&self, program: &Program) -> pascal::Layout {
        pascal::Layout {
            globals: program.globals(),
            files: program.file_layout(),
            string_top: STRING_TOP,
            string_end: self.string_end,
            heap: self.heap_end,
        }
    }

    /// Gives zeroed memory its initial contents.
    pub(crate) fn initialise(&self, program: &Program, memory: &mut Memory) -> Result<(), Trap> {
        let fresh = self.fresh(program);
        memory.write(START, program.image())?;
        memory.fill(fresh.start, fresh.end.0 - fresh.start.0, FRESH)?;
        memory.store(program.display(1), program.globals().0)?;
        memory.store(STRING_TOP, self.stack_end.0)?;
        memory.store(HEAP_TOP, self.heap_end.0)
    }
}
