//! A program with its memory, files and externals, ready to run.

use std::sync::Arc;

use twinvm_runtime::{
    Addr, CodePos, Debuggee, Engine, Halt, Listing, Memory, Outcome, OwnedMemory, Snapshot,
    StartError, System, Value,
};
use twinvm_stdproc::external::{Externals, Layout};

use crate::instr::{Instr, Reg, WORD};
use crate::interp;
use crate::native::{self, Pace};
use crate::program::{Callee, Program};
use crate::state::{Cpu, State};

/// Room below the stack limit. The reference lets a program push 100 words between one `chk` and
/// the next, and real programs push more.
const STACK_MARGIN: u32 = 0x4000;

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

        let stack_limit = Program::DATA.offset(-stack_bytes.cast_signed());
        let bottom = stack_limit.offset(-STACK_MARGIN.cast_signed());
        let scratch = Program::DATA + (program.data.len() as u32).next_multiple_of(Memory::PAGE);
        let data_area = scratch + Layout::SCRATCH_BYTES;
        let bytes = (data_area.0 - bottom.0).saturating_add(data_bytes);
        let may_fall_back = engine.is_none();
        let (mut memory, engine) = OwnedMemory::for_engine(bottom, bytes, engine)?;
        memory
            .write(Program::DATA, &program.data)
            .map_err(|_| StartError::OutOfMemory(bytes.into()))?;

        let mut cpu = Cpu {
            pc: program.start,
            ..Cpu::default()
        };
        cpu[Reg::Xs] = Program::DATA.word();
        cpu[Reg::Wa] = Program::DATA.word();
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
            pace: Pace::for_size(state.program.code.len()),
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

    /// The `exp` procedures that nothing defines. Calling one is a fault.
    pub fn undefined_externals(&self) -> impl Iterator<Item = &str> {
        let externals = self.state.program.externals().zip(&self.state.bindings);
        externals.filter_map(|(name, binding)| binding.is_none().then_some(name))
    }

    /// Runs the program to its end, and flushes its files.
    pub fn run(&mut self) -> Outcome {
        let _attendance = self.state.system.stop.attend();
        let Err(halt) = self.start().and_then(|()| match self.engine {
            Engine::Native => native::run(&mut self.state, self.pace, self.may_fall_back),
            Engine::Interp => interp::run(&mut self.state),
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
        let outcome = halt.into_outcome(|| state.frames().into_iter().map(locate).collect());
        self.state.system.finish(outcome)
    }

    fn step_counting_calls(&mut self) -> Result<(), Halt> {
        self.start()?;
        let instr = self.state.program.code[self.state.cpu.pc.index()];
        self.state.step()?;
        self.depth = match instr {
            Instr::Call(id)
                if matches!(self.state.program.call(id).callee, Callee::Internal(_)) =>
            {
                self.depth + 1
            }
            Instr::Exit(..) => self.depth.saturating_sub(1),
            // The error section abandons the calls in progress.
            Instr::Error(_) => 0,
            _ => self.depth,
        };
        Ok(())
    }
}

impl Debuggee for Machine {
    fn listing(&self) -> &dyn Listing {
        &*self.state.program
    }

    fn step(&mut self) -> Option<Outcome> {
        let halt = self.step_counting_calls().err()?;
        Some(self.finish(halt))
    }

    fn position(&self) -> CodePos {
        self.state.cpu.pc
    }

    fn depth(&self) -> usize {
        self.depth
    }

    fn frames(&self) -> Vec<CodePos> {
        self.state.frames()
    }

    fn word_bytes(&self) -> u32 {
        WORD
    }

    fn system_mut(&mut self) -> &mut System {
        &mut self.state.system
    }

    fn registers(&self) -> Vec<(&'static str, Value)> {
        let cpu = &self.state.cpu;
        let value = |reg| match reg {
            Reg::Ia => Value::Integer(cpu[reg].cast_signed()),
            _ => Value::Word(cpu[reg]),
        };
        let words = Reg::ALL.into_iter().map(|reg| (reg.name(), value(reg)));
        words.chain([("ra", Value::Real(cpu.ra))]).collect()
    }

    fn stack(&self, limit: usize) -> Vec<Value> {
        (self.state.cpu[Reg::Xs]..Program::DATA.word())
            .step_by(WORD as usize)
            .take(limit)
            .map_while(|at| self.state.load(Addr::from_word(at)).ok())
            .map(Value::Word)
            .collect()
    }

    fn memory(&self) -> &Memory {
        &self.state.memory
    }

    fn memory_mut(&mut self) -> &mut Memory {
        &mut self.state.memory
    }

    fn snapshot(&self) -> Snapshot {
        Box::new((self.state.cpu, self.depth))
    }

    fn restore(&mut self, snapshot: &Snapshot) {
        if let Some(&saved) = snapshot.downcast_ref::<(Cpu, usize)>() {
            (self.state.cpu, self.depth) = saved;
        }
    }
}
