//! P-Code is refused, or runs on both engines and translates to MINIMAL.

use std::env;
use std::sync::Arc;

use twinvm_pcode::{Machine, Options, Program};
use twinvm_runtime::{Engine, Limits, Outcome};

use crate::minimal;
use crate::world::{self, Ending};

/// Loads a file and, if it is well formed, runs and translates it.
///
/// Mutated programs often read what they have not set, which native code may show, or overwrite the
/// display, which both engines cache. Such differences count only if `TWINVM_FUZZ_STRICT` is set.
pub fn check(file: &[u8]) {
    let load = |source| world::accepted(Program::load(&[source], &Options::default()));
    let Some(program) = world::source("input.pcode", file).and_then(load) else {
        return;
    };
    let program = Arc::new(program);
    world::list(&*program);

    let run = |engine, limit, drive: fn(&mut Machine) -> Option<Outcome>| {
        let (system, files) = world::sandbox();
        let mut machine = world::accepted(Machine::new(program.clone(), system, Some(engine)))?;
        Ending::of(&mut machine, &files, limit, drive)
    };
    let to_the_end = |machine: &mut Machine| Some(machine.run());
    let expected = run(Engine::Interp, world::STEPPING, world::step_by_step);
    let limit = world::time_to_match(expected.as_ref());
    let interpreted = run(Engine::Interp, limit, to_the_end);
    // Even a program that ended may go on for ever here.
    let native = run(Engine::Native, limit.min(world::STEPPING), to_the_end);
    let is_strict = env::var_os("TWINVM_FUZZ_STRICT").is_some();
    let uses_display = program.procedures().iter().any(|each| each.in_display);
    if expected.is_some() && (is_strict || !uses_display) {
        assert_eq!(interpreted, expected, "the interpreter against steps");
    }
    if expected.is_some() && native.is_some() && is_strict {
        assert_eq!(native, expected, "native code against steps");
    }

    if let Some(text) = world::accepted(twinvm_bridge::translate(&program, &Limits::default())) {
        minimal::assemble_generated(&text);
    }
}
