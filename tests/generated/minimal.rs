//! MINIMAL's engines agree on registers, memory and faults.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use twinvm_minimal::{Machine, OperandOrder, Options, Program};
use twinvm_runtime::{Debuggee, Engine, Halt, Outcome, Source, System};
use twinvm_stdproc::external::{Call, ExternalId, Externals, Layout, Registers, Return, Symbols};
use twinvm_testkit::generate::minimal::{DATA_BYTES, write};
use twinvm_testkit::{sample, search};

/// A program that has overwritten its own fuel may run for ever, and is not compared.
const MAX_STEPS: usize = 5_000_000;
const PATIENCE: Duration = Duration::from_secs(20);

/// The procedures that generated programs call. Both report the registers.
struct Watch(mpsc::Sender<[u64; 9]>);

impl Externals for Watch {
    fn find(&self, name: &str) -> Option<ExternalId> {
        let known = ["watch", "leave"].iter().position(|known| *known == name);
        known.map(|index| ExternalId(index as u32))
    }

    fn layout(&self, _: &dyn Symbols) -> Option<Layout> {
        Some(Layout {
            stack_bytes: 8 << 10,
            data_bytes: DATA_BYTES,
        })
    }

    fn call(&mut self, id: ExternalId, call: &mut Call<'_>) -> Result<Return, Halt> {
        self.0.send(call.registers.to_words()).unwrap();
        let Registers { wa, wb, wc, .. } = *call.registers;
        // An external may change any register, and choose its exit.
        call.registers.wb = wb.rotate_left(7) ^ wa;
        match id.0 {
            0 if wc % 4 == 1 => Ok(Return::Exit(1)),
            0 => Ok(Return::Normal),
            _ => Err(Halt::Exit(0)),
        }
    }
}

/// All that a run leaves behind.
struct Run {
    reports: Vec<[u64; 9]>,
    outcome: Outcome,
    machine: Machine,
}

impl Run {
    fn new(
        program: &Arc<Program>,
        engine: Engine,
        drive: fn(&mut Machine) -> Option<Outcome>,
    ) -> Option<Run> {
        let (sender, reports) = mpsc::channel();
        let system = System::new();
        let _deadline = system.stop.after(PATIENCE).unwrap();
        let externals: Vec<Box<dyn Externals>> = vec![Box::new(Watch(sender))];
        let mut machine = Machine::new(program.clone(), system, externals, Some(engine)).unwrap();
        let outcome = drive(&mut machine)?;
        Some(Run {
            reports: reports.try_iter().collect(),
            outcome,
            machine,
        })
    }

    fn memory(&self) -> &[u8] {
        let memory = self.machine.memory();
        memory
            .bytes(memory.start(), memory.end().0 - memory.start().0)
            .unwrap()
    }

    fn compare(&self, other: &Run) -> Result<(), String> {
        let mut reports = self.reports.iter().zip(&other.reports).enumerate();
        if let Some((index, (expected, found))) = reports.find(|(_, (a, b))| a != b) {
            let names = "XL XR XS WA WB WC CP IA RA";
            return Err(format!(
                "report {index} of {names} is\n{found:x?}, not\n{expected:x?}"
            ));
        }
        let (expected, found) = (
            (&self.outcome, self.reports.len()),
            (&other.outcome, other.reports.len()),
        );
        if found != expected {
            return Err(format!(
                "the outcome and the number of reports are {found:?}, not {expected:?}"
            ));
        }
        if self.memory() == other.memory() {
            return Ok(());
        }
        let offset = self
            .memory()
            .iter()
            .zip(other.memory())
            .take_while(|(a, b)| a == b)
            .count();
        let at = self.machine.memory().start() + offset as u32;
        let (expected, found) = (self.memory()[offset], other.memory()[offset]);
        Err(format!(
            "the byte at {at} is {found:#x}, not {expected:#x}, after {:?}",
            self.outcome
        ))
    }
}

fn assemble(text: &str) -> Result<Arc<Program>, String> {
    let options = Options {
        order: Some(OperandOrder::DestinationFirst),
        ..Options::default()
    };
    let program = Program::load(&Source::generated("generated.min", text), &options);
    program.map(Arc::new).map_err(|errors| errors.to_string())
}

fn step_by_step(machine: &mut Machine) -> Option<Outcome> {
    (0..MAX_STEPS).find_map(|_| machine.step())
}

fn optimised(machine: &mut Machine) -> Option<Outcome> {
    machine.optimise_eagerly();
    Some(machine.run())
}

fn engines_agree(text: &str) -> Result<(), String> {
    let program = assemble(text)?;
    let Some(reference) = Run::new(&program, Engine::Interp, step_by_step) else {
        return Ok(());
    };
    let check = |engine, drive, name: &str| {
        let run = Run::new(&program, engine, drive).unwrap();
        reference
            .compare(&run)
            .map_err(|difference| format!("on {name}, {difference}"))
    };
    for &engine in Engine::AVAILABLE {
        check(engine, |machine| Some(machine.run()), engine.name())?;
        if engine == Engine::Native {
            check(engine, optimised, "native, optimised eagerly")?;
        }
    }
    Ok(())
}

#[test]
fn minimal_engines_agree() {
    let failure = concat!(env!("CARGO_TARGET_TMPDIR"), "/generated.min");
    search(failure, write, engines_agree);
}

/// Agreement would mean little if most programs ran for ever or faulted at once.
#[test]
fn minimal_programs_mostly_run_to_their_end() {
    let outcomes = sample(write, |text| {
        Run::new(&assemble(text).unwrap(), Engine::Interp, step_by_step).map(|run| run.outcome)
    });
    let count =
        |wanted: fn(&Option<Outcome>) -> bool| outcomes.iter().filter(|each| wanted(each)).count();
    assert!(count(|outcome| outcome.is_none()) * 20 < outcomes.len());
    assert!(count(|outcome| *outcome == Some(Outcome::Exit(0))) * 2 > outcomes.len());
    assert!(count(|outcome| matches!(outcome, Some(Outcome::Fault(_)))) > 0);
}
