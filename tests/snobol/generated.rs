//! Generated SNOBOL4, which the engines must run alike however eager the optimiser is.

use std::process::Command;
use std::time::Duration;

use twinvm_testkit::generate::snobol::{ERROR_MARK, LAST_WORDS, options, write};
use twinvm_testkit::{sample, search};

use crate::common::{ENGINES, Run, Scratch};

const PATIENCE: Duration = Duration::from_secs(5);
const INPUT: &str = "7\nab,c  \n2.5\n";
/// How the lines of a fatal error's report start, if they depend on the clock or the collector.
const UNSTEADY: [&str; 4] = ["execution time", "stmt / ", "regenerations", "memory "];

fn command(scratch: &Scratch, text: &str, engine: &str) -> Command {
    scratch.write("generated.sno", text);
    let mut command = scratch.twinvm(["spitbol", "--engine", engine]);
    command.args(options(text)).arg("generated.sno");
    command.env("TWINVM_EAGER", "1");
    command
}

fn run(scratch: &Scratch, text: &str, engine: &str) -> Run {
    Run::of(&mut command(scratch, text, engine), INPUT)
}

/// What must not depend on the engine, a line at a time.
fn transcript(run: &Run) -> Vec<String> {
    let is_steady = |line: &&str| !UNSTEADY.iter().any(|start| line.starts_with(start));
    let lines = run.stdout.lines().chain(run.stderr.lines());
    let status = format!("status {}", run.status);
    lines
        .filter(is_steady)
        .map(String::from)
        .chain([status])
        .collect()
}

fn engines_agree(scratch: &Scratch, text: &str) -> Result<(), String> {
    // SPITBOL's own error section can loop for ever after an error within `eval`.
    let Some(reference) = Run::within(PATIENCE, &mut command(scratch, text, "interp"), INPUT)
    else {
        return Ok(());
    };
    let expected = transcript(&reference);
    // The second run has the traces that the first has kept.
    let others = ENGINES.iter().filter(|&&engine| engine != "interp");
    for engine in others.clone().chain(others) {
        let found = transcript(&run(scratch, text, engine));
        let mut lines = (1..).zip(found.iter().zip(&expected));
        if let Some((number, (found, expected))) = lines.find(|(_, (a, b))| a != b) {
            return Err(format!(
                "on {engine}, line {number} is\n{found}\nand not\n{expected}"
            ));
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn snobol_engines_agree() {
    let scratch = Scratch::new().with_own_home("spitbol");
    let failure = concat!(env!("CARGO_TARGET_TMPDIR"), "/generated.sno");
    search(failure, write, |text| engines_agree(&scratch, text));
}

/// Agreement would mean little if programs did not compile, or did nothing but fail.
#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn snobol_programs_mostly_run_to_their_end() {
    let scratch = Scratch::new().with_own_home("spitbol");
    let runs = sample(write, |text| run(&scratch, text, "interp"));
    for run in &runs {
        run.success();
    }
    let count = |wanted: fn(&str) -> bool| runs.iter().filter(|run| wanted(&run.stdout)).count();
    assert!(count(|output| output.contains(LAST_WORDS)) * 10 > runs.len() * 8);
    assert!(count(|output| output.contains(ERROR_MARK)) * 2 > runs.len());
    assert!(count(|output| output.matches(ERROR_MARK).count() < 500) * 2 > runs.len());
}
