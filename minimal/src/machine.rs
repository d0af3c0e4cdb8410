//! A program with its memory, files and externals, ready to run.

mod backtrace;
mod debuggee;
mod transplant;

use std::sync::Arc;

use twinvm_runtime::os::IS_WEB;
use twinvm_runtime::{Engine, Halt, Listing, Memory, Outcome, OwnedMemory, StartError, System};
use twinvm_stdproc::external::{Externals, Layout};

use crate::interp;
use crate::jit::{self, Pace};
use crate::layout::{DATA, STACK_MARGIN, WORD};
use crate::op::Reg;
use crate::program::Program;
use crate::state::{Cpu, State};

/// A MINIMAL machine.
pub struct Machine {
    state: State,
    engine: Engine,
    /// Whether the interpreter takes over if there can be no native code after all.
    may_fall_back: bool,
    pace: Pace,
    started: bool,
    /// Calls less exits, as counted while stepping.
    depth: usize,
}

impl Machine {
    /// Sets up a machine on the engine given or, for `None`, on the fastest that can run.
    pub fn new(
        program: Arc<Program>,
        system: System,
        families: Vec<Box<dyn Externals>>,
        engine: Option<Engine>,
    ) -> Result<Self, StartError> {
        let layout = families.iter().find_map(|family| family.layout(&*program));
        let Layout {
            stack_bytes,
            data_bytes,
        } = layout.unwrap_or_default();
        let stack_bytes = stack_bytes.min(Layout::MAX_STACK).next_multiple_of(WORD);
        let data_bytes = data_bytes.max(WORD) / WORD * WORD;

        let stack_limit = DATA.offset(-stack_bytes.cast_signed());
        let bottom = stack_limit.offset(-STACK_MARGIN.cast_signed());
        let scratch = DATA + (program.data.len() as u32).next_multiple_of(Memory::PAGE);
        let data_area = scratch + Layout::SCRATCH_BYTES;
        let bytes = (data_area.0 - bottom.0).saturating_add(data_bytes);
        let may_fall_back = engine.is_none();
        let (mut memory, engine) = OwnedMemory::for_engine(bottom, bytes, engine)?;
        memory
            .write(DATA, &program.data)
            .map_err(|_| StartError::OutOfMemory(bytes.into()))?;

        let mut cpu = Cpu {
            pc: program.start,
            ..Cpu::default()
        };
        cpu[Reg::Xs] = DATA.word();
        cpu[Reg::Wa] = DATA.word();
        cpu[Reg::Xr] = data_area.word();
        cpu[Reg::Xl] = (data_area + (data_bytes - WORD)).word();

        let bind = |name| {
            let mut families = families.iter().enumerate();
            families.find_map(|(index, family)| Some((index, family.find(name)?)))
        };
        let state = State {
            cpu,
            stack_limit: stack_limit.word(),
            memory,
            system,
            bindings: program.externals().map(bind).collect(),
            program,
            scratch,
            families,
            halt: None,
        };

        Ok(Machine {
            pace: Pace::from_environment(),
            state,
            engine,
            may_fall_back,
            started: false,
            depth: 0,
        })
    }

    /// The engine that [`run`](Self::run) uses.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// Makes the native engine optimise after a few instructions rather than a few million, so
    /// that short tests exercise its optimiser.
    pub fn optimise_eagerly(&mut self) {
        self.pace = Pace::EAGER;
    }

    /// Runs the program to its end, and flushes its files.
    pub fn run(&mut self) -> Outcome {
        let _attendance = self.state.system.stop.attend();
        let Err(halt) = self.start().and_then(|()| match self.engine {
            // The test keeps the compiler out of a web page's download.
            Engine::Native if !IS_WEB => jit::run(&mut self.state, self.pace, self.may_fall_back),
            Engine::Native | Engine::Interp => interp::run(&mut self.state),
        });
        self.finish(halt)
    }

    /// Gives back the files and the rest of the world outside the guest.
    pub fn into_system(self) -> System {
        self.state.system
    }

    fn start(&mut self) -> Result<(), Halt> {
        if std::mem::replace(&mut self.started, true) {
            return Ok(());
        }
        self.state.start()
    }

    fn finish(&mut self, halt: Halt) -> Outcome {
        let state = &self.state;
        let locate = |at| state.program.location(at);
        let mut outcome = halt.into_outcome(|| state.frames().into_iter().map(locate).collect());
        if let Outcome::Fault(fault) = &mut outcome {
            self.state.restate(fault);
        }
        self.state.system.finish(outcome)
    }
}
