//! Runs programs on every engine.

use std::sync::Arc;

use twinvm_pcode::{Machine, Options, Program};
use twinvm_runtime::{
    Buffer, Debuggee, Diagnostics, Engine, FileId, Limits, Outcome, Source, System, Trap,
};
pub use twinvm_testkit::shorthand::pcode::{expand, expand_for, program};

pub fn load_with(texts: &[&str], options: &Options) -> Result<Program, Diagnostics> {
    let source = |text: &&str| Source::new("test.pcode", *text).unwrap();
    Program::load(&texts.iter().map(source).collect::<Vec<_>>(), options)
}

pub fn load(text: &str) -> Result<Program, Diagnostics> {
    load_with(&[text], &Options::default())
}

/// A machine with small limits, and the buffer that takes its output.
pub fn machine(program: &Arc<Program>, engine: Engine, input: &str) -> (Machine, Buffer) {
    let mut system = System::with_limits(Limits {
        memory: 1 << 20,
        stack: 4 << 20,
        ..Limits::default()
    });
    let output = Buffer::default();
    system.files.redirect(FileId::STDIN, Buffer::new(input));
    system.files.redirect(FileId::STDOUT, output.clone());
    (
        Machine::new(program.clone(), system, Some(engine)).unwrap(),
        output,
    )
}

/// What a run wrote, without blanks at the end, and how it ended.
#[derive(Debug, PartialEq)]
pub struct Run {
    pub output: String,
    pub outcome: Outcome,
}

impl Run {
    /// Runs a program in every way, all of which must agree.
    pub fn of(program: Program, input: &str) -> Run {
        let program = Arc::new(program);
        let run = |engine, drive: fn(&mut Machine) -> Outcome| {
            let (mut machine, output) = machine(&program, engine, input);
            let outcome = drive(&mut machine);
            let output = output.text().trim_end().into();
            Run { output, outcome }
        };
        let stepped = run(Engine::Interp, |machine| {
            std::iter::repeat_with(|| machine.step())
                .flatten()
                .next()
                .unwrap()
        });
        for &engine in Engine::AVAILABLE {
            assert_eq!(
                run(engine, Machine::run),
                stepped,
                "{engine} against single steps"
            );
        }
        stepped
    }

    pub fn new(text: &str) -> Run {
        Run::of(load(text).unwrap(), "")
    }

    /// The output of a run that must have ended well.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.outcome, Outcome::Exit(0));
        self.output
    }

    /// The trap and the source lines of the backtrace, of a run that must have faulted.
    #[track_caller]
    pub fn fault(&self) -> (Trap, Vec<u32>) {
        let Outcome::Fault(fault) = &self.outcome else {
            panic!("no fault in {self:?}");
        };
        (
            fault.trap,
            fault.backtrace.iter().map(|at| at.line).collect(),
        )
    }
}

/// The output of a main program.
#[track_caller]
pub fn output(main: &str) -> String {
    Run::new(&program("", main)).success()
}

/// The trap that ends a main program.
#[track_caller]
pub fn trap(main: &str) -> Trap {
    Run::new(&program("", main)).fault().0
}
