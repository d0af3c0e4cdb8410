//! The memory of a run of one program.

use std::ops::Range;

use twinvm_runtime::{Addr, Limits, Memory, Trap};
use twinvm_stdproc::pascal;

use super::Program;
use crate::layout::{FRESH, HEAP_TOP, Layout, START, STRING_TOP};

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
