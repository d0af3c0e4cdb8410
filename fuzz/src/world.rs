//! The sandbox that a guest runs in, and how long it may run.

use std::fmt::Display;
use std::hint::black_box;
use std::time::Duration;

use twinvm_runtime::{
    Buffer, Clock, CodePos, Debuggee, FileId, Limits, Listing, Outcome, Source, System,
};

const INPUT: &str = "12 -3 4.5e1\n(6 + 1) * 6\n\npear apple\r\ntrue x";

/// A program that takes more steps than this is taken to run for ever.
const MAX_STEPS: usize = 20_000;
/// For stepping, where one step may fill all memory.
pub const STEPPING: Duration = Duration::from_millis(500);
/// For a program that is known to end. Reaching it is a bug.
pub const PATIENCE: Duration = Duration::from_secs(20);
/// For a program that may not end, which tests that it can be stopped.
const GLANCE: Duration = Duration::from_millis(3);

/// The files that a guest can write.
pub struct Files([Buffer; 4]);

/// A new sandbox, always the same.
pub fn sandbox() -> (System, Files) {
    let mut system = System::with_limits(Limits {
        memory: 1 << 20,
        stack: 256 << 10,
        open_files: 16,
    });
    system.enter_sandbox();
    system.clock = Clock::fixed();
    let [stdout, stderr, prr] = Default::default();
    let prd = Buffer::new(INPUT);
    let files = &mut system.files;
    files.redirect(FileId::STDIN, Buffer::new(INPUT));
    files.redirect(FileId::STDOUT, Buffer::clone(&stdout));
    files.redirect(FileId::STDERR, Buffer::clone(&stderr));
    files.bind("PRR", Buffer::clone(&prr));
    files.bind("PRD", prd.clone());
    (system, Files([stdout, stderr, prr, prd]))
}

/// How a run ended, and what it wrote.
#[derive(Debug, PartialEq)]
pub struct Ending {
    outcome: Outcome,
    files: [String; 4],
}

impl Ending {
    /// Lets `drive` run a machine. `None` if it gives up, or the time runs out.
    pub fn of<M: Debuggee>(
        machine: &mut M,
        files: &Files,
        limit: Duration,
        drive: impl FnOnce(&mut M) -> Option<Outcome>,
    ) -> Option<Ending> {
        /// A longer file is compared by its length alone.
        const KEPT: usize = 1 << 16;

        let _deadline = machine.system_mut().stop.after(limit).unwrap();
        let outcome = drive(machine)?;
        let outcome = machine.system_mut().conclude(outcome);
        machine.system_mut().stop.check().ok()?;
        let text = |file: &Buffer| match file.len() {
            ..KEPT => file.contents().escape_ascii().to_string(),
            len => format!("{len} bytes"),
        };
        let files = files.0.each_ref().map(text);
        Some(Ending { outcome, files })
    }
}

/// The time for a run that should end as `reference` did.
pub fn time_to_match(reference: Option<&Ending>) -> Duration {
    reference.map_or(GLANCE, |_| PATIENCE)
}

/// Runs as the debugger does, and then asks what the debugger would.
pub fn step_by_step(machine: &mut impl Debuggee) -> Option<Outcome> {
    let outcome = (0..MAX_STEPS).find_map(|_| {
        let stopped = machine.system_mut().stop.check().err();
        stopped.map(Outcome::Stopped).or_else(|| machine.step())
    });
    black_box((machine.registers(), machine.stack(8), machine.frames()));
    outcome
}

/// Asks for all that `twinvm disasm` shows.
pub fn list(program: &dyn Listing) {
    for at in (0..program.instruction_count()).map(CodePos) {
        black_box((
            program.instruction(at),
            program.label(at),
            program.location(at),
        ));
    }
}

/// Writes a refusal out, since marking an excerpt can go wrong too.
pub fn accepted<T>(result: Result<T, impl Display>) -> Option<T> {
    result
        .inspect_err(|refusal| assert!(!refusal.to_string().is_empty()))
        .ok()
}

/// Decodes a program file. It has no path, so it can include nothing.
pub fn source(name: &str, file: &[u8]) -> Option<Source> {
    accepted(Source::new(name, file))
}
