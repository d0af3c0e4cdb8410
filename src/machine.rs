//! One run of a program.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use twinvm_minimal as minimal;
use twinvm_pcode as pcode;
use twinvm_runtime::debuggee::View;
use twinvm_runtime::{
    Addr, Binding, Deadline, Debuggee, FileId, GuestAtWork, Stop, StopReason, System,
};
use twinvm_stdproc::external::Externals;
use twinvm_stdproc::pascal::externals::PascalExternals;
use twinvm_stdproc::spitbol::{self, Log};
use twinvm_stdproc::spl::SplExternals;

use crate::host::{Abort, AddedExternals, Guest, Registers, Return};
use crate::program::Executable;
use crate::{Buffer, Engine, Error, Location, Outcome, Program, snobol};

/// One run of a [`Program`], with memory and files of its own.
///
/// Set it up, then [`run`](Self::run) it or take a [`stepper`](Self::stepper). Unless told
/// otherwise it has the process's standard streams, directory and environment.
#[must_use]
pub struct Machine {
    pub(crate) program: Program,
    pub(crate) system: System,
    pub(crate) engine: Option<Engine>,
    /// Whether SPITBOL stops once it has compiled the program.
    pub(crate) compile_only: bool,
    /// Whether SNOBOL4's errors are to be reported in colour.
    pub(crate) colours: fn() -> bool,
    externals: AddedExternals,
    timeout: Option<Duration>,
}

impl Machine {
    /// A machine that will run the program on the fastest engine that this host has.
    pub fn new(program: &Program) -> Self {
        Self {
            program: program.clone(),
            system: System::new(),
            engine: None,
            compile_only: false,
            colours: || false,
            externals: AddedExternals::default(),
            timeout: None,
        }
    }

    /// Insists on an engine. If it cannot run here, [`run`](Self::run) fails.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = Some(engine);
        self
    }

    /// Supplies standard input.
    pub fn stdin(mut self, contents: impl Into<Vec<u8>>) -> Self {
        self.system
            .files
            .redirect(FileId::STDIN, Buffer::new(contents));
        self
    }

    /// Collects standard output, that of shell commands included.
    pub fn stdout(mut self, buffer: &Buffer) -> Self {
        self.system.files.redirect(FileId::STDOUT, buffer.clone());
        self
    }

    /// Collects standard error, which is SNOBOL4's `terminal`.
    pub fn stderr(mut self, buffer: &Buffer) -> Self {
        self.system.files.redirect(FileId::STDERR, buffer.clone());
        self
    }

    /// Makes a guest's file, such as `PRD`, a buffer in memory.
    pub fn bind(mut self, name: &str, buffer: &Buffer) -> Self {
        self.system.files.bind(name, buffer.clone());
        self
    }

    /// Makes a guest's file a file of the host, as `--file` does; `-` is the standard stream.
    pub fn bind_path(mut self, name: &str, path: impl Into<PathBuf>) -> Self {
        self.system.files.bind(name, Binding::parse(path.into()));
        self
    }

    /// Adds to the guest's command-line arguments.
    pub fn args(mut self, args: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.system.args.extend(args.into_iter().map(Into::into));
        self
    }

    /// Denies shell commands, pipes, `load()`, the environment and every file that is not bound.
    pub fn sandbox(mut self) -> Self {
        self.system.enter_sandbox();
        self
    }

    /// Stops the guest once this much time has passed since it started.
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.timeout = Some(limit);
        self
    }

    /// Limits the guest's heap or data area to this many bytes.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.system.limits.memory = bytes;
        self
    }

    /// Serves a MINIMAL program's `exp name`. It wins over an OSINT procedure of the same name.
    ///
    /// ```
    /// use twinvm::host::Return;
    /// use twinvm::{Machine, Outcome, Program};
    ///
    /// let program = Program::from_bytes("twice.min", "
    ///        sec
    /// twice  exp  0
    /// sysej  exp  0
    ///        sec
    /// seven  equ  7
    ///        sec
    ///        sec
    ///        sec
    ///        mov  wb,=seven
    ///        jsr  twice
    ///        zer  xl
    ///        jsr  sysej
    ///        sec
    ///        sec
    ///        end")?;
    /// let machine = Machine::new(&program).external("twice", |registers, _guest| {
    ///     registers.wb *= 2;
    ///     Ok(Return::Normal)
    /// });
    /// assert_eq!(machine.run()?, Outcome::Exit(14));
    /// # Ok::<(), twinvm::Error>(())
    /// ```
    pub fn external(
        mut self,
        name: &str,
        body: impl FnMut(&mut Registers, &mut Guest<'_>) -> Result<Return, Abort> + Send + 'static,
    ) -> Self {
        self.externals.add(name, Box::new(body));
        self
    }

    /// A handle by which another thread can stop this machine.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.system.stop.clone())
    }

    /// Runs the program to its end and closes its files. An error means that it never started.
    pub fn run(self) -> Result<Outcome, Error> {
        Ok(self.start()?.finish())
    }

    /// Starts the program on the interpreter, paused before its first instruction.
    pub fn stepper(self) -> Result<Stepper, Error> {
        Ok(Stepper {
            running: self.engine(Engine::Interp).start()?,
            outcome: None,
        })
    }

    pub(crate) fn start(self) -> Result<Running, Error> {
        let Self {
            program,
            mut system,
            engine,
            compile_only,
            colours,
            externals,
            timeout,
        } = self;
        let _deadline = start_timer(&system.stop, timeout)?;

        let mut families: Vec<Box<dyn Externals>> = vec![Box::new(externals)];
        let log = Log::default();
        let core: Box<dyn Core> = match &program.0.code {
            Executable::PCode(code) => Box::new(pcode::Machine::new(code.clone(), system, engine)?),
            Executable::Minimal(code, options) => {
                families.extend(built_in_externals(&program, code, options, &system));
                let code = code.clone();
                Box::new(minimal::Machine::new(code, system, families, engine)?)
            }
            Executable::Snobol(snobol) => {
                provide_sources(&program, &mut system);
                let mut options = snobol.options(&system);
                (options.log, options.colours) = (log.clone(), colours);
                if compile_only {
                    options.compile_only();
                }
                families.extend(snobol.externals(options));
                let code = snobol.program().clone();
                Box::new(minimal::Machine::new(code, system, families, engine)?)
            }
        };
        Ok(Running {
            core,
            program,
            log,
            _deadline,
            _at_work: GuestAtWork::begin(),
        })
    }
}

/// Requests a stop after the limit, if there is one, unless the result is dropped first.
pub(crate) fn start_timer(stop: &Stop, limit: Option<Duration>) -> Result<Option<Deadline>, Error> {
    let deadline = limit.map(|limit| stop.after(limit)).transpose();
    deadline.map_err(Error::cannot("start the timer"))
}

/// All that a MINIMAL program may declare with `exp`. The order decides who lays out its memory.
pub(crate) fn built_in_externals(
    program: &Program,
    code: &minimal::Program,
    options: &minimal::Options,
    system: &System,
) -> [Box<dyn Externals>; 3] {
    [
        Box::new(SplExternals::default()),
        Box::new(PascalExternals::default()),
        snobol::osint(code, program.main_file(), options, system),
    ]
}

/// SPITBOL opens its program itself, so the text that was loaded is bound to the program's name.
fn provide_sources(program: &Program, system: &mut System) {
    for source in &program.0.sources {
        system.files.bind(source.name(), Buffer::new(source.text()));
    }
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine")
            .field("program", &self.program)
            .finish_non_exhaustive()
    }
}

/// Stops a [`Machine`] from another thread.
#[derive(Clone, Debug)]
pub struct Interrupter(Stop);

impl Interrupter {
    /// Ends the run with [`StopReason::Interrupt`].
    pub fn interrupt(&self) {
        self.0.request(StopReason::Interrupt);
    }
}

/// Either machine, once it has started.
trait Core: Debuggee + Send {
    fn run(&mut self) -> Outcome;
}

impl Core for pcode::Machine {
    fn run(&mut self) -> Outcome {
        self.run()
    }
}

impl Core for minimal::Machine {
    fn run(&mut self) -> Outcome {
        self.run()
    }
}

/// A machine that has started.
pub(crate) struct Running {
    core: Box<dyn Core>,
    pub(crate) program: Program,
    /// What OSINT notes of a SNOBOL4 program.
    pub(crate) log: Log,
    _deadline: Option<Deadline>,
    _at_work: GuestAtWork,
}

impl Running {
    pub(crate) fn finish(&mut self) -> Outcome {
        let outcome = self.core.run();
        self.conclude(outcome)
    }

    /// The run at source level, if its language has more to say than its machine.
    pub(crate) fn view(&self) -> Option<Box<dyn View>> {
        match &self.program.0.code {
            Executable::Snobol(snobol) => spitbol::view(snobol.program(), &self.log),
            _ => self.program.view(),
        }
    }

    pub(crate) fn debuggee(&mut self) -> &mut dyn Debuggee {
        &mut *self.core
    }

    pub(crate) fn conclude(&mut self, outcome: Outcome) -> Outcome {
        self.core.system_mut().conclude(outcome)
    }
}

/// A [`Machine`] that runs one instruction at a time.
pub struct Stepper {
    running: Running,
    outcome: Option<Outcome>,
}

impl Stepper {
    /// Runs one instruction. Once the run has ended, its files are closed and this gives the outcome.
    pub fn step(&mut self) -> Option<Outcome> {
        if self.outcome.is_none() {
            let machine = self.running.debuggee();
            let stopped = machine
                .system_mut()
                .stop
                .check()
                .err()
                .map(Outcome::Stopped);
            let outcome = stopped.or_else(|| machine.step())?;
            self.outcome = Some(self.running.conclude(outcome));
        }
        self.outcome.clone()
    }

    /// Runs the rest of the program.
    pub fn finish(mut self) -> Outcome {
        self.outcome.take().unwrap_or_else(|| self.running.finish())
    }

    /// The next instruction, as a listing shows it.
    pub fn instruction(&self) -> String {
        let machine = &self.running.core;
        machine.listing().instruction(machine.position())
    }

    /// Where the next instruction is in the source.
    pub fn location(&self) -> Location {
        let machine = &self.running.core;
        machine.listing().location(machine.position())
    }

    /// That location, then the call that each active procedure was entered from.
    pub fn backtrace(&self) -> Vec<Location> {
        let machine = &self.running.core;
        machine
            .frames()
            .into_iter()
            .map(|at| machine.listing().location(at))
            .collect()
    }

    /// The registers, by the names that the debugger uses.
    pub fn registers(&self) -> Vec<(&'static str, crate::Value)> {
        self.running.core.registers()
    }

    /// At most `limit` values from the operand stack, topmost first.
    pub fn stack(&self, limit: usize) -> Vec<crate::Value> {
        self.running.core.stack(limit)
    }

    /// The bytes at a guest address, if they are all in memory.
    pub fn read(&self, address: u32, length: u32) -> Option<&[u8]> {
        self.running.core.memory().bytes(Addr(address), length).ok()
    }
}

impl fmt::Debug for Stepper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("outcome", &self.outcome)
            .finish_non_exhaustive()
    }
}
