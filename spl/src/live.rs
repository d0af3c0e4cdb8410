//! A program that is compiled again while it runs, for the interactive system.
//!
//! Every change compiles the whole text and starts a new machine, to which the state of the old
//! one is moved. SPL's pointers are plain integers, so nothing that one could point to may move:
//!
//! - The *ledger* gives each permanent variable, string constant, function and label the address
//!   or number that it had before. Core can then be copied as it is.
//! - All the variables of a call are in core too, and its frame has a pointer to each. So a frame
//!   can be rebuilt, with more variables or fewer, while their contents stay where they are.
//! - A suspended call is kept outside the machine, as a [`Call`] that names its statement by its
//!   line's identity. Frames and links are made from those whenever a [`Task`] is to run.
//!
//! A direct statement is compiled into the block whose names it uses, after that block's `END`.

mod build;
mod data;
mod entry;
mod examine;
mod frames;
pub(crate) mod ledger;
mod task;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_minimal::Machine;
use twinvm_runtime::{Addr, Debuggee, Diagnostic, Diagnostics, Outcome, Source, System};

use self::build::Build;
pub use self::build::Statement;
pub use self::data::Data;
pub use self::examine::{Environment, Format, Quantity, Shown};
use self::ledger::Ledger;
pub use self::task::{Call, Obstacle, Task};
use crate::Options;
use crate::view::Core;

/// What a line is known by, wherever it moves and however it is edited.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, BorshSerialize, BorshDeserialize,
)]
pub struct LineId(pub u32);

/// A program's text, with the identity of each of its lines.
#[derive(Clone, Debug)]
pub struct Script {
    /// The blocks.
    pub source: Source,
    /// In order.
    pub lines: Vec<LineId>,
}

/// A line of SPL that is typed to be run at once.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Direct {
    /// An identity that no line of the program has.
    pub line: LineId,
    /// What it asks for.
    pub request: Request,
}

/// What a direct statement says, and where.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Request {
    /// Statements or an expression, ending in a semicolon.
    pub text: Vec<u8>,
    /// Whether it is an expression whose value is wanted.
    pub is_examined: bool,
    /// The PROGRAM whose variables it shares. Without one, it sees every COMMON block.
    pub block: Option<String>,
    /// The block that is asked first about a name which is not in scope.
    pub near: Option<String>,
}

impl Direct {
    /// What diagnostics call it.
    pub fn file_name(&self) -> String {
        format!("direct{}", self.line.0)
    }
}

/// A compiled program and the machine that has its data.
pub struct Image {
    options: Options,
    build: Build,
    machine: Machine,
    ledger: Ledger,
    core: Core,
    /// Where XS points when no call is in progress.
    stack_base: Addr,
}

impl Image {
    /// An empty program.
    pub fn new(options: Options, mut system: System) -> Result<Self, Diagnostics> {
        let mut image = Self::empty(options, Data::default())?;
        std::mem::swap(image.system(), &mut system);
        Ok(image)
    }

    /// Puts another program in this one's place, with the same data and files. Nothing changes if
    /// it has errors.
    pub fn recompile(&mut self, script: &Script, directs: &[Direct]) -> Result<(), Diagnostics> {
        let (build, ledger) = Build::new(self.options, script, directs, &self.ledger)?;
        let mut next = Self::start(self.options, build, ledger, self.data())?;
        next.machine.exchange_externals(&mut self.machine);
        self.give_way_to(next);
        Ok(())
    }

    /// Empties the program, closes its files, and takes other data.
    pub fn replace(&mut self, options: Options, data: Data) -> Result<(), Diagnostics> {
        let next = Self::empty(options, data)?;
        let closed = self.system().files.finish();
        closed.map_err(|error| Diagnostic::error(error.to_string()))?;
        self.give_way_to(next);
        Ok(())
    }

    fn empty(options: Options, data: Data) -> Result<Self, Diagnostics> {
        let (source, lines) = (Source::generated("", ""), Vec::new());
        let (build, ledger) = Build::new(options, &Script { source, lines }, &[], &data.ledger)?;
        Self::start(options, build, ledger, data)
    }

    fn give_way_to(&mut self, mut next: Image) {
        std::mem::swap(next.system(), self.system());
        *self = next;
    }

    /// How the program is read.
    pub fn options(&self) -> Options {
        self.options
    }

    /// The files and the means of stopping, which outlast every program.
    pub fn system(&mut self) -> &mut System {
        self.machine.system_mut()
    }

    /// The machine, to be looked at.
    pub fn machine(&self) -> &dyn Debuggee {
        &self.machine
    }

    /// The machine, for a debugger to run once a task has been [entered](Self::enter).
    pub fn machine_mut(&mut self) -> &mut dyn Debuggee {
        &mut self.machine
    }

    /// Runs the task that has been entered, at full speed, until it ends or is stopped.
    pub fn run(&mut self) -> Outcome {
        self.machine.run()
    }
}
