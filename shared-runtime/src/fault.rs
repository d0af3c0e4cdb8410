//! The ways a run ends.
//!
//! Hot code returns a one-byte [`Trap`]. An external returns a [`Halt`], which can say more.
//! The machine adds the backtrace on the way out and reports an [`Outcome`].

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::{fmt, io};

use crate::{Diagnostic, StopReason};

macro_rules! traps {
    ($($variant:ident $name:literal $meaning:literal,)*) => {
        /// A guest's run-time error. The names are pcint's where it has one.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        #[non_exhaustive]
        pub enum Trap {
            $(#[doc = $meaning] $variant,)*
        }

        impl Trap {
            /// Every trap, in the order of its code: `Trap::ALL[trap as usize] == trap`.
            pub const ALL: &'static [Trap] = &[$(Trap::$variant),*];

            /// The name that a fault report shows, such as `RANGEERR`.
            pub fn name(self) -> &'static str {
                match self { $(Trap::$variant => $name,)* }
            }

            /// What went wrong, in a phrase.
            pub fn meaning(self) -> &'static str {
                match self { $(Trap::$variant => $meaning,)* }
            }
        }
    };
}

traps! {
    BadFile         "BADFILE"       "the file is not open for this operation",
    BadIo           "BADIO"         "input or output failed",
    FileNotFound    "FILENOTFOUND"  "the file cannot be opened",
    Range           "RANGEERR"      "a value is out of range",
    StackOverflow   "STACKCOLL"     "the stack is full",
    BadBranch       "BADBRANCH"     "control passed to something that is not code",
    BadLongBranch   "BADLBRANCH"    "a non-local jump has no live target",
    SetLength       "SETLERROR"     "a set is too long",
    TooManyFiles    "TOOMUCHFILES"  "too many files are open",
    HeapFull        "NOMOREHEAP"    "the heap is full",
    BadBoolean      "BADBOOL"       "a Boolean is neither false nor true",
    ForeignLanguage "EXTLANGNSUP"   "a routine in another language was called",
    StringSpace     "STRINGSPACE"   "the string work area is full",
    UndefinedString "UNDEFSTRING"   "a string was used before it had a value",
    StringSize      "STRINGSIZE"    "a string is too long for its variable",
    StringRange     "STRINGRANGE"   "a string index is out of range",
    NilPointer      "NILPOINTER"    "access through a nil pointer",
    BadAddress      "UNDEFPOINTER"  "access outside the program's memory",
    ErrorCall       "$ERROR_CALL"   "the program raised an error",
    ZeroDivide      "ZERODIV"       "division by zero",
    Undefined       "UNDEFEXTERN"   "an external that nothing defines was called",
    Denied          "DENIED"        "the sandbox forbids this",
    Mismatch        "TYPEERR"       "a call and its function disagree in type or number",
    Failed          "FRETURN"       "a function failed and its call has no failure clause",
}

impl fmt::Display for Trap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl std::error::Error for Trap {}

/// Why execution cannot go on, before the machine has said where.
#[derive(Debug)]
#[non_exhaustive]
pub enum Halt {
    /// The guest asked to end with this status.
    Exit(i32),
    /// The guest made an error. The text, if any, replaces the trap's general meaning.
    Trap(Trap, Option<Box<str>>),
    /// A timeout or Ctrl-C.
    Stopped(StopReason),
    /// The host failed in a way that the guest cannot be told about.
    Host(io::Error),
    /// A procedure panicked. The panic goes on in [`into_outcome`](Self::into_outcome).
    Panic(Box<dyn Any + Send>),
}

impl Halt {
    /// A trap with a description of this occurrence.
    pub fn trap(trap: Trap, detail: impl Into<Box<str>>) -> Self {
        Halt::Trap(trap, Some(detail.into()))
    }

    /// Calls a procedure that may panic. Nothing can unwind through native code, so the panic
    /// leaves the engine as a halt.
    pub fn on_panic<T>(procedure: impl FnOnce() -> Result<T, Halt>) -> Result<T, Halt> {
        // The panic is resumed, so no one sees broken state who would not have seen it anyway.
        panic::catch_unwind(AssertUnwindSafe(procedure)).map_err(Halt::Panic)?
    }

    /// Completes the report. `backtrace` is called only if the outcome has a place for it.
    pub fn into_outcome(self, backtrace: impl FnOnce() -> Vec<Location>) -> Outcome {
        match self {
            Halt::Exit(status) => Outcome::Exit(status),
            Halt::Trap(trap, detail) => Outcome::Fault(Fault {
                trap,
                detail: detail.map(String::from),
                backtrace: backtrace(),
                marked: None,
            }),
            Halt::Stopped(reason) => Outcome::Stopped(reason),
            Halt::Host(error) => Outcome::HostFailure(error.to_string()),
            Halt::Panic(payload) => panic::resume_unwind(payload),
        }
    }
}

impl From<Trap> for Halt {
    fn from(trap: Trap) -> Self {
        Halt::Trap(trap, None)
    }
}

impl From<StopReason> for Halt {
    fn from(reason: StopReason) -> Self {
        Halt::Stopped(reason)
    }
}

/// A place in the guest's source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    /// The procedure or routine, by its source name.
    pub procedure: String,
    /// The source file.
    pub file: String,
    /// The line in that file, from 1; 0 if the program does not say.
    pub line: u32,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, line {} of {}", self.procedure, self.line, self.file)
    }
}

/// A run-time error and where it happened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The kind of error.
    pub trap: Trap,
    /// What was particular about this one.
    pub detail: Option<String>,
    /// The active procedures, innermost first.
    pub backtrace: Vec<Location>,
    /// Its place in the text, if that is known. The message is not used.
    #[doc(hidden)]
    pub marked: Option<Diagnostic>,
}

impl Fault {
    /// The source line at which the error happened.
    pub fn line(&self) -> Option<u32> {
        self.backtrace.first().map(|location| location.line)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.trap.name())?;
        if let Some(line) = self.line() {
            write!(f, " at line {line}")?;
        }
        let detail = self.detail.as_deref().unwrap_or(self.trap.meaning());
        write!(f, ": {detail}")?;
        if let Some(marked) = &self.marked {
            for line in marked.to_string().lines().skip(1) {
                write!(f, "\n{line}")?;
            }
        }
        Backtrace(&self.backtrace).fmt(f)
    }
}

/// The active procedures, innermost first, each shown on a new line.
#[derive(Clone, Copy, Debug)]
pub struct Backtrace<'a>(pub &'a [Location]);

impl fmt::Display for Backtrace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// Frames shown at each end of a long backtrace.
        const ENDS: usize = 10;

        let hidden = ENDS..self.0.len().saturating_sub(ENDS);
        for (depth, location) in self.0.iter().enumerate() {
            if !hidden.contains(&depth) {
                write!(f, "\n  in {location}")?;
            } else if depth == hidden.start {
                write!(f, "\n  ... {} more", hidden.len())?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Fault {}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The guest ended by itself, with this status.
    Exit(i32),
    /// The guest made an error.
    Fault(Fault),
    /// A timeout or Ctrl-C ended it.
    Stopped(StopReason),
    /// The host failed: a full disk, say.
    HostFailure(String),
}
