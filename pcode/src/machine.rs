//! A run of a program.

mod debuggee;
mod snapshot;

use std::io;
use std::sync::Arc;

use twinvm_runtime::os::IS_WEB;
use twinvm_runtime::{Addr, Engine, Halt, Outcome, OwnedMemory, StartError, System};
use twinvm_stdproc::pascal::Runtime;

use self::snapshot::History;
use crate::interp::{self, Cpu};
use crate::layout::START;
use crate::state::{State, Stopped, explain};
use crate::{Layout, Program};

/// The P-Code machine, with one program loaded.
pub struct Machine {
    program: Arc<Program>,
    engine: Engine,
    /// Whether the interpreter takes over if there can be no native code after all.
    may_fall_back: bool,
    state: State,
    cpu: Box<Cpu>,
    history: History,
    /// Whether it has been stepped, after which only the interpreter can go on.
    has_stepped: bool,
    /// How the run ended, once it has.
    outcome: Option<Outcome>,
}

/// Memory for a run. If the host cannot spare that much address space, the limits shrink to fit.
fn allocate(
    program: &Program,
    system: &System,
    engine: Option<Engine>,
) -> Result<(Layout, OwnedMemory, Engine), StartError> {
    const LEAST: usize = 4 << 20;
    let mut limits = system.limits;
    loop {
        let layout = Layout::new(program, &limits);
        match OwnedMemory::for_engine(START, layout.heap_end.0 - START.0, engine) {
            Err(StartError::OutOfMemory(_)) if limits.memory > LEAST => {
                limits.memory /= 4;
                limits.stack /= 2;
            }
            result => return result.map(|(memory, engine)| (layout, memory, engine)),
        }
    }
}

impl Machine {
    /// Sets up a run on `engine` or, given `None`, on the fastest one that can run.
    pub fn new(
        program: Arc<Program>,
        system: System,
        engine: Option<Engine>,
    ) -> Result<Self, StartError> {
        let may_fall_back = engine.is_none();
        let (layout, mut memory, engine) = allocate(&program, &system, engine)?;
        let procedures = program.standard_procedures().clone();
        let runtime = layout
            .initialise(&program, &mut memory)
            .and_then(|()| {
                Runtime::new(
                    layout.for_runtime(&program),
                    procedures,
                    &mut memory,
                    &system,
                )
            })
            .map_err(|_| StartError::OutOfMemory((layout.heap_end.0 - START.0).into()))?;
        Ok(Machine {
            cpu: Box::new(Cpu::new(&program)),
            program,
            engine,
            may_fall_back,
            state: State {
                memory,
                layout,
                runtime,
                system,
            },
            history: History::default(),
            has_stepped: false,
            outcome: None,
        })
    }

    /// The engine that [`run`](Self::run) uses.
    pub fn engine(&self) -> Engine {
        if self.has_stepped {
            Engine::Interp
        } else {
            self.engine
        }
    }

    /// Runs to the end, and flushes the files. Once it has ended, it only says again how.
    pub fn run(&mut self) -> Outcome {
        if let Some(outcome) = &self.outcome {
            return outcome.clone();
        }
        let _attendance = self.state.system.stop.attend();
        let stopped = match self.engine() {
            // The test keeps the compiler out of a web page's download.
            Engine::Native if !IS_WEB => match crate::jit::run(&self.program, &mut self.state) {
                Ok(stopped) => stopped,
                Err(_) if self.may_fall_back => self.interpret(),
                Err(error) => self.stopped_here(Halt::Host(io::Error::other(error))),
            },
            Engine::Native | Engine::Interp => self.interpret(),
        };
        self.conclude(stopped)
    }

    fn interpret(&mut self) -> Stopped {
        self.engine = Engine::Interp;
        self.history.forget_from(0);
        let halt = interp::run(&mut self.cpu, &self.program, &mut self.state);
        self.stopped_here(halt)
    }

    /// Interprets one [`Op`](crate::Op), and returns the outcome if that ended the run.
    fn step_op(&mut self) -> Option<Outcome> {
        if self.outcome.is_some() {
            return self.outcome.clone();
        }
        self.has_stepped = true;
        if let Err(reason) = self.state.system.stop.check() {
            return Some(self.state.system.finish(Outcome::Stopped(reason)));
        }
        let result = self.cpu.step(&self.program, &mut self.state);
        self.history.forget_from(self.cpu.calls.len());
        result
            .err()
            .map(|halt| self.conclude(self.stopped_here(halt)))
    }

    fn stopped_here(&self, halt: Halt) -> Stopped {
        let frames = self.cpu.frames().collect();
        let refused = self.cpu.operands().last().map_or(0, |top| top.as_int());
        Stopped {
            halt,
            frames,
            refused,
        }
    }

    fn conclude(
        &mut self,
        Stopped {
            halt,
            frames,
            refused,
        }: Stopped,
    ) -> Outcome {
        let halt = match frames.first() {
            Some(&at) => explain(halt, &self.program, at, refused),
            None => halt,
        };
        let backtrace = || {
            frames
                .iter()
                .map(|&pc| self.program.location_of(pc))
                .collect()
        };
        let outcome = self.state.system.finish(halt.into_outcome(backtrace));
        self.outcome.insert(outcome).clone()
    }

    /// How often each `CTI` has run, by its number.
    pub fn counters(&self) -> Vec<u32> {
        let cells = (self.program.counters.start.0..self.program.counters.end.0).step_by(4);
        cells
            .filter_map(|cell| self.state.memory.load(Addr(cell)).ok())
            .collect()
    }

    /// Gives back the files and the rest of the world.
    pub fn into_system(self) -> System {
        self.state.system
    }
}
