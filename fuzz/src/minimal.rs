//! MINIMAL is refused, or runs alike on every engine.

use std::sync::Arc;

use twinvm_minimal::{Machine, OperandOrder, Options, Program};
use twinvm_runtime::{Addr, Debuggee, Engine, FileId, Halt, Outcome, Source};
use twinvm_stdproc::external::{Call, ExternalId, Externals, Layout, Return, Symbols};
use twinvm_stdproc::osint::{self, Conventions, Osint, SaveFile};
use twinvm_stdproc::pascal::externals::PascalExternals;
use twinvm_stdproc::spl::SplExternals;
use twinvm_testkit::generate::minimal::DATA_BYTES;

use crate::world::{self, Ending, Files};

/// Assembles a file and, if it is well formed, runs it.
pub fn check(file: &[u8]) {
    let assemble = |source| world::accepted(Program::load(&source, &Options::default()));
    if let Some(program) = world::source("input.min", file).and_then(assemble) {
        world::list(&program);
        engines_agree(&Arc::new(program), None);
    }
}

/// Assembles what a compiler or a generator wrote, which must be well formed.
pub(crate) fn assemble_generated(text: &str) -> Arc<Program> {
    let options = Options {
        order: Some(OperandOrder::DestinationFirst),
        ..Options::default()
    };
    match Program::load(&Source::generated("generated.min", text), &options) {
        Ok(program) => Arc::new(program),
        Err(errors) => panic!("the generated MINIMAL does not assemble:\n{errors}"),
    }
}

/// Compares each way to run a program with single steps: the outcome, the files and the memory.
pub(crate) fn engines_agree(program: &Arc<Program>, saved: Option<&Arc<SaveFile>>) {
    type Drive = fn(&mut Machine) -> Option<Outcome>;
    let plainly: Drive = |machine| Some(machine.run());
    let eagerly: Drive = |machine| {
        machine.optimise_eagerly();
        Some(machine.run())
    };

    let Some((mut reference, files)) = start(program, saved, Engine::Interp) else {
        return;
    };
    let expected = Ending::of(&mut reference, &files, world::STEPPING, world::step_by_step);
    let limit = world::time_to_match(expected.as_ref());
    for (name, engine, drive) in [
        ("the interpreter", Engine::Interp, plainly),
        ("native code", Engine::Native, plainly),
        ("optimised native code", Engine::Native, eagerly),
    ] {
        let Some((mut machine, files)) = start(program, saved, engine) else {
            continue;
        };
        let found = Ending::of(&mut machine, &files, limit, drive);
        if expected.is_some() {
            assert_eq!(found, expected, "{name} against single steps");
            compare_memory(name, &machine, &reference);
        }
    }
}

fn compare_memory(name: &str, found: &Machine, expected: &Machine) {
    /// Bytes to compare on each side of the stack's base. Touching more takes too long.
    const REACH: u32 = 256 << 10;

    let (found, expected) = (found.memory(), expected.memory());
    assert_eq!(found.end(), expected.end(), "the end of memory in {name}");
    let start = expected.start().0.max(Layout::STACK_BASE.0 - REACH);
    let len = expected.end().0.min(Layout::STACK_BASE.0 + REACH) - start;
    let [found, expected] = [found, expected].map(|memory| memory.bytes(Addr(start), len).unwrap());
    if found != expected {
        let same = found.iter().zip(expected).take_while(|(a, b)| a == b);
        panic!("{name} differs at {}", Addr(start) + same.count() as u32);
    }
}

/// `None` if the program asks for more memory than there can be.
fn start(
    program: &Arc<Program>,
    saved: Option<&Arc<SaveFile>>,
    engine: Engine,
) -> Option<(Machine, Files)> {
    let (system, files) = world::sandbox();
    let mut options = osint::Options::new(Conventions::Twinvm, "twinvm".into(), vec![], vec![]);
    options.sizes.max_heap = system.limits.memory as u64;
    options.sizes.stack = system.limits.stack as u64;
    let osint = match saved {
        Some(saved) => Osint::resuming(options, saved.clone()),
        None => Osint::new(options),
    };
    let families: Vec<Box<dyn Externals>> = vec![
        Box::new(SplExternals::default()),
        Box::new(PascalExternals::default()),
        Box::new(osint),
        Box::new(Watch),
    ];
    let machine = Machine::new(program.clone(), system, families, Some(engine));
    Some((world::accepted(machine)?, files))
}

/// The procedures that generated programs call. Both print the registers.
struct Watch;

impl Watch {
    const WATCH: ExternalId = ExternalId(0);
    const LEAVE: ExternalId = ExternalId(1);
}

impl Externals for Watch {
    fn find(&self, name: &str) -> Option<ExternalId> {
        match name {
            "watch" => Some(Self::WATCH),
            "leave" => Some(Self::LEAVE),
            _ => None,
        }
    }

    fn layout(&self, _: &dyn Symbols) -> Option<Layout> {
        Some(Layout {
            stack_bytes: 8 << 10,
            data_bytes: DATA_BYTES,
        })
    }

    fn call(&mut self, id: ExternalId, call: &mut Call<'_>) -> Result<Return, Halt> {
        let report = format!("{:x?}", call.registers);
        let files = &mut call.system.files;
        let written = files.write_line(FileId::STDOUT, report.as_bytes());
        written.map_err(Halt::Host)?;
        // An external may change any register, and choose its exit.
        call.registers.wb ^= call.registers.wa;
        match id {
            Self::LEAVE => Err(Halt::Exit(0)),
            _ if call.registers.wc % 4 == 1 => Ok(Return::Exit(1)),
            _ => Ok(Return::Normal),
        }
    }
}
