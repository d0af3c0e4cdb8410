//! P-Code and its translation agree, each on both engines.

use std::sync::Arc;

use twinvm_bridge::{Agreement, CrossCheck, Lockstep, Turn, Verdict};
use twinvm_pcode::{Options, Program, layout};
use twinvm_runtime::{Buffer, Clock, Debuggee, FileId, Outcome, Source, System, Value};
use twinvm_testkit::generate::pcode::write;
use twinvm_testkit::{sample, search};

fn load(text: &str) -> Result<Arc<Program>, String> {
    let program = Program::load(
        &[Source::generated("generated.pcode", text)],
        &Options::default(),
    );
    program.map(Arc::new).map_err(|errors| errors.to_string())
}

fn cross_check(text: &str) -> Result<Agreement, String> {
    match CrossCheck::default()
        .run(&load(text)?, &System::new)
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

/// Whenever MINIMAL has caught up, the machines are in the same frame with the same contents.
fn keep_step(text: &str) -> Result<(), String> {
    let systems = [(); 2].map(|()| {
        let mut system = System::new();
        system.files.redirect(FileId::STDOUT, Buffer::default());
        system.files.isolate();
        system.clock = Clock::fixed();
        system
    });
    let mut both = Lockstep::new(&load(text)?, systems).map_err(|error| error.to_string())?;
    loop {
        let before = both.progress().turn;
        if both.step().is_some() {
            return Ok(());
        }
        let at = || both.listing().instruction(both.position());
        match (before, both.progress().turn) {
            (_, Turn::Parted) => return Err(format!("MINIMAL has parted before {}", at())),
            (Turn::Minimal(_), Turn::PCode) => {
                let mut frame = both.frame_memory(0).unwrap();
                let is_in_frame =
                    both.twin().register("xr") == Some(Value::Word(frame.start.word()));
                // Each machine fills in the first words at its own moment of a call.
                frame.start = frame.start.offset(layout::frame::RESULT);
                let [own, twins] = [both.original(), both.twin()]
                    .map(|it| it.memory().bytes(frame.start, frame.end.0 - frame.start.0));
                if own != twins || !is_in_frame {
                    return Err(format!("the frames differ before {}", at()));
                }
            }
            _ => {}
        }
    }
}

#[test]
fn the_machines_keep_in_step() {
    let failure = concat!(env!("CARGO_TARGET_TMPDIR"), "/lockstep.pcode");
    search(failure, write, keep_step);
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
