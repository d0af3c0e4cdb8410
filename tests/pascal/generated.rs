//! Generated Pascal, which the Stanford compiler must accept and the engines must run alike.

use std::time::Duration;

use twinvm::{Buffer, Engine, Loader, Machine, Outcome, Program};
use twinvm_testkit::generate::pascal::write;
use twinvm_testkit::search;

use crate::common::Scratch;

const PATIENCE: Duration = Duration::from_secs(20);

/// No generated program means to fault.
fn output(program: &Program, engine: Engine) -> Result<Vec<u8>, String> {
    let output = Buffer::default();
    let machine = Machine::new(program).engine(engine).stdout(&output);
    match machine.timeout(PATIENCE).run() {
        Ok(Outcome::Exit(0)) => Ok(output.contents()),
        ending => Err(format!("on {}, it ends with {ending:?}", engine.name())),
    }
}

fn engines_agree(program: &Program) -> Result<(), String> {
    let expected = output(program, Engine::Interp)?;
    for &engine in Engine::AVAILABLE
        .iter()
        .filter(|&&engine| engine != Engine::Interp)
    {
        let found = output(program, engine)?;
        if found != expected {
            let [found, expected] = [&found, &expected].map(|text| String::from_utf8_lossy(text));
            return Err(format!(
                "on {}, it writes\n{found}and not\n{expected}",
                engine.name()
            ));
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn generated_programs_run_alike_on_each_engine() {
    let scratch = Scratch::new().with_own_home("pascal");
    // This leaves it no cache, which thousands of programs would only flood.
    std::fs::write(scratch.home().join("cache"), "").unwrap();
    let loader = Loader::new().home(scratch.home());
    let failure = concat!(env!("CARGO_TARGET_TMPDIR"), "/generated.pas");
    search(failure, write, |text| {
        let program = loader.load_bytes("generated.pas", text);
        engines_agree(&program.map_err(|error| error.to_string())?)
    });
}
