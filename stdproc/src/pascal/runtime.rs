//! The state behind the procedures.

use twinvm_runtime::{Addr, Halt, Memory, System, Trap};

use super::{Procedure, Procedures, Routine, Value};

/// How a dialect lays out its file variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileLayout {
    /// Since 1982: an eight-byte header, then the buffer variable.
    Wide,
    /// In 1979: nothing but the one-character buffer variable.
    OneByte,
}

/// Where the machine has put the things that the procedures touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The main program's frame, which holds the standard files, `date`, `time` and `osparm`.
    pub globals: Addr,
    /// The form of file variables.
    pub files: FileLayout,
    /// The four-byte cell that holds the first free address of the string work area.
    pub string_top: Addr,
    /// The end of the string work area.
    pub string_end: Addr,
    /// Everything from here up belongs to the runtime, which grows memory as it needs.
    pub heap: Addr,
}

/// One program's files and heap.
pub struct Runtime {
    procedures: Procedures,
}

impl Runtime {
    /// Declares the standard files and sets `date`, `time` and `osparm`.
    pub fn new(
        _layout: Layout,
        procedures: Procedures,
        _memory: &mut Memory,
        _system: &System,
    ) -> Result<Self, Trap> {
        Ok(Runtime { procedures })
    }

    /// Calls a standard procedure. `args` holds at least what its signature takes, deepest first.
    pub fn call(
        &mut self,
        procedure: Procedure,
        args: &[Value],
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<Value, Halt> {
        match procedure {
            Procedure::Added(index) => {
                (self.procedures.added[usize::from(index)].body)(args, memory, system)
            }
            Procedure::Standard(_) => Err(Trap::Undefined.into()),
        }
    }

    /// Calls a library routine. `args` holds at least its parameters.
    pub fn call_routine(
        &mut self,
        _routine: Routine,
        _args: &[Value],
        _memory: &mut Memory,
        _system: &mut System,
    ) -> Result<Value, Halt> {
        Err(Trap::Undefined.into())
    }
}
