//! Builds small programs and runs them every way there is.

use std::sync::{Arc, Mutex};

use twinvm_minimal::{Machine, Options, Program};
use twinvm_runtime::{Engine, Halt, Outcome, Source, System};
use twinvm_stdproc::external::{Call, ExternalId, Externals, Registers, Return};
pub use twinvm_testkit::shorthand::minimal::Sections;

pub const EXTERNALS: &str = "probe: exp 0; leave: exp 0; choose: exp 2; absent: exp 0";

/// `probe` records the registers, `leave` exits with WB, and `choose` takes exit WA.
#[derive(Clone, Default)]
struct Probe(Arc<Mutex<Vec<Registers>>>);

impl Externals for Probe {
    fn find(&self, name: &str) -> Option<ExternalId> {
        let index = ["probe", "leave", "choose"]
            .iter()
            .position(|&own| own == name)?;
        Some(ExternalId(index as u32))
    }

    fn call(&mut self, id: ExternalId, call: &mut Call<'_>) -> Result<Return, Halt> {
        match (id.0, call.registers.wa) {
            (0, _) => self.0.lock().unwrap().push(*call.registers),
            (1, _) => return Err(Halt::Exit(call.registers.wb as i32)),
            (_, 0) => {}
            (_, exit) => return Ok(Return::Exit(exit as u8)),
        }
        Ok(Return::Normal)
    }
}

#[derive(Debug, PartialEq)]
pub struct Run {
    pub outcome: Outcome,
    pub probes: Vec<Registers>,
}

pub fn load(text: &str, options: &Options) -> Result<Program, String> {
    let source = Source::new("test.min", text).unwrap();
    Program::load(&source, options).map_err(|errors| errors.to_string())
}

pub fn machine(program: &Arc<Program>, system: System, engine: Engine) -> Machine {
    Machine::new(
        program.clone(),
        system,
        vec![Box::new(Probe::default())],
        Some(engine),
    )
    .unwrap()
}

/// Runs on the interpreter and on plain and optimised native code, which must all agree.
pub fn run_program(program: Program) -> Run {
    let program = Arc::new(program);
    let run = |engine, eager| {
        let probe = Probe::default();
        let families: Vec<Box<dyn Externals>> = vec![Box::new(probe.clone())];
        let mut machine =
            Machine::new(program.clone(), System::new(), families, Some(engine)).unwrap();
        if eager {
            machine.optimise_eagerly();
        }
        let outcome = machine.run();
        Run {
            outcome,
            probes: probe.0.lock().unwrap().clone(),
        }
    };
    let reference = run(Engine::Interp, false);
    if Engine::AVAILABLE.contains(&Engine::Native) {
        assert_eq!(run(Engine::Native, false), reference, "plain native code");
        assert_eq!(
            run(Engine::Native, true),
            reference,
            "optimised native code"
        );
    }
    reference
}

pub fn run(sections: Sections<'_>) -> Run {
    let program = load(&sections.text(EXTERNALS), &Options::default());
    run_program(program.unwrap_or_else(|errors| panic!("{errors}")))
}
