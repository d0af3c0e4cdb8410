//! What the debugger, tracer and profiler need from a machine, so that they serve both alike.

mod statements;
mod view;

use std::any::Any;
use std::fmt;
use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};

pub use self::statements::{Event, Found, Statement, Statements};
pub use self::view::{
    Atom, Notation, Object, Parts, Reading, Scope, Selected, Selector, Variable, View,
};
use crate::{Addr, Location, Memory, Outcome, System};

/// An instruction's index in its program.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    BorshSerialize,
    BorshDeserialize,
)]
pub struct CodePos(pub u32);

impl CodePos {
    /// The position that follows.
    #[inline]
    #[must_use]
    pub fn next(self) -> CodePos {
        CodePos(self.0 + 1)
    }

    /// The position as an index into per-instruction tables.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The contents of a register or an operand-stack slot, typed for display.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A signed integer, character or Boolean.
    Integer(i64),
    /// An address, or a word whose use is unknown.
    Word(u64),
    /// A floating-point number.
    Real(f64),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Value::Integer(integer) => write!(f, "{integer}"),
            // Nothing is mapped this low, so it is a count or a character rather than an address.
            Value::Word(word) if word < u64::from(Memory::LOWEST.0) => write!(f, "{word}"),
            Value::Word(word) => write!(f, "{word:#x}"),
            Value::Real(real) => write!(f, "{real:?}"),
        }
    }
}

/// A loaded program, as a person reads it.
pub trait Listing {
    /// The number of instructions; positions run from 0 up to it.
    fn instruction_count(&self) -> u32;

    /// The instruction's mnemonic and operands.
    fn instruction(&self, at: CodePos) -> String;

    /// The label on the instruction, if it has one.
    fn label(&self, at: CodePos) -> Option<String>;

    /// The procedure and source line that the instruction came from.
    fn location(&self, at: CodePos) -> Location;

    /// Where a label or procedure of this name, in either letter case, starts.
    fn find(&self, name: &str) -> Option<CodePos>;

    /// The address of named data, in languages that name it.
    fn find_data(&self, _name: &str) -> Option<Addr> {
        None
    }
}

/// A machine's state outside guest memory and files.
pub type Snapshot = Box<dyn Any + Send>;

/// What an instruction does besides changing registers and guest memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// Nothing, and it depends on nothing else. From the same state it does the same again.
    Machine,
    /// It asks the host something, such as the time, but leaves no mark that a guest could see.
    Asks,
    /// It may change what cannot be undone, such as a file.
    Changes,
}

/// A machine that can run one instruction at a time.
pub trait Debuggee: Any {
    /// The program.
    fn listing(&self) -> &dyn Listing;

    /// Runs one instruction, and returns the outcome if that ended the run.
    /// After a fault the position stays at the instruction that made it.
    fn step(&mut self) -> Option<Outcome>;

    /// Runs at least one instruction and at most `most`, until it comes to a position that is
    /// marked. Returns how many it completed, and the outcome if the one after them ended the run.
    fn run_to(&mut self, marks: &[bool], most: u32) -> (u32, Option<Outcome>) {
        let mut count = 0;
        loop {
            if let Some(outcome) = self.step() {
                return (count, Some(outcome));
            }
            count += 1;
            if count >= most || marks.get(self.position().index()) != Some(&false) {
                return (count, None);
            }
        }
    }

    /// How far the instruction at a position reaches. The debugger goes back by running again
    /// those that keep to the machine, and has to record each of the others.
    fn reach(&self, _at: CodePos) -> Reach {
        Reach::Changes
    }

    /// The next instruction to run.
    fn position(&self) -> CodePos;

    /// The number of calls in progress. It takes constant time.
    fn depth(&self) -> usize;

    /// The current position, then the call that each active procedure was entered from.
    fn frames(&self) -> Vec<CodePos>;

    /// The first `limit` of those, which after runaway recursion may be much quicker to find.
    fn innermost_frames(&self, limit: usize) -> Vec<CodePos> {
        self.frames().into_iter().take(limit).collect()
    }

    /// The memory of the frame at this index of [`frames`](Self::frames), if frames have any.
    fn frame_memory(&self, _index: usize) -> Option<Range<Addr>> {
        None
    }

    /// The bytes in one of the machine's words.
    fn word_bytes(&self) -> u32;

    /// The registers other than the program counter, by name.
    fn registers(&self) -> Vec<(&'static str, Value)>;

    /// The register of this name, in either letter case.
    fn register(&self, name: &str) -> Option<Value> {
        let mut registers = self.registers().into_iter();
        registers.find_map(|(known, value)| known.eq_ignore_ascii_case(name).then_some(value))
    }

    /// Changes a register, and says whether that is possible.
    fn set_register(&mut self, _name: &str, _value: Value) -> bool {
        false
    }

    /// At most `limit` values from the operand stack, topmost first.
    fn stack(&self, limit: usize) -> Vec<Value>;

    /// The address of a variable or of named data, as seen from the current position.
    fn find_variable(&self, name: &str) -> Option<Addr> {
        self.listing().find_data(name)
    }

    /// The data that the code names, in the frame at this index or, given none, outside all.
    fn named_data(&self, _frame: Option<usize>) -> Vec<(String, Addr)> {
        Vec::new()
    }

    /// Guest memory.
    fn memory(&self) -> &Memory;

    /// Guest memory, to journal or undo writes.
    fn memory_mut(&mut self) -> &mut Memory;

    /// The memory of a second machine that moves with this one, to be journalled likewise.
    fn twin_memory_mut(&mut self) -> Option<&mut Memory> {
        None
    }

    /// The guest's files, through which a tool's own output stays in order with the guest's.
    fn system_mut(&mut self) -> &mut System;

    /// Captures the state, cheaply enough to be called before every step.
    fn snapshot(&self) -> Snapshot;

    /// Returns to a state that this machine's [`snapshot`](Self::snapshot) captured.
    fn restore(&mut self, snapshot: &Snapshot);
}
