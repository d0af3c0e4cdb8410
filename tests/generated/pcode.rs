//! P-Code and its translation agree, each on both engines.

use std::sync::Arc;

use twinvm_bridge::{Agreement, CrossCheck, Verdict};
use twinvm_pcode::{Options, Program};
use twinvm_runtime::{Outcome, Source, System};
use twinvm_testkit::generate::pcode::write;
use twinvm_testkit::{sample, search};

fn cross_check(text: &str) -> Result<Agreement, String> {
    let program = Program::load(
        &[Source::generated("generated.pcode", text)],
        &Options::default(),
    );
    let program = Arc::new(program.map_err(|errors| errors.to_string())?);
    match CrossCheck::default()
        .run(&program, &System::new)
        .map_err(|error| error.to_string())?
    {
        // These programs set every variable, so no value has an excuse to stray.
        Verdict::Agree(agreement) if agreement.stray.is_none() => Ok(agreement),
        verdict => Err(verdict.to_string()),
    }
}

#[test]
fn pcode_agrees_four_ways() {
    let failure = concat!(env!("CARGO_TARGET_TMPDIR"), "/generated.pcode");
    search(failure, write, |text| cross_check(text).map(drop));
}

/// Agreement would mean little if most programs faulted at once.
#[test]
fn pcode_programs_mostly_run_to_their_end() {
    let runs = sample(write, |text| cross_check(text).unwrap());
    let count = |wanted: fn(&Agreement) -> bool| runs.iter().filter(|run| wanted(run)).count();
    assert!(count(|run| *run.outcome() == Outcome::Exit(0)) * 2 > runs.len());
    assert!(count(|run| run.events > Some(200)) * 3 > runs.len());
    assert!(count(|run| matches!(run.outcome(), Outcome::Fault(_))) > 0);
}
