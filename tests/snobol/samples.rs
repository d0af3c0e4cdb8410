//! The samples, and the recorded SNOBOL4 cases.

use crate::common::{Case, Scratch, cases, repository};

#[test]
fn minimal_samples_give_their_results() {
    cases("samples/minimal", "min").iter().for_each(Case::check);
}

#[test]
fn minimal_follows_its_reference() {
    cases("tests/cases/spec", "min")
        .iter()
        .for_each(Case::check);
}

#[test]
fn the_sort_sample_outgrows_its_first_memory() {
    let mut lines: Vec<_> = (0..60_000_u64)
        .map(|n| format!("{:x}\n", n * n % 65_521))
        .collect();
    let scratch = Scratch::new();
    scratch
        .copy("samples/minimal/sort.min")
        .write("PRD", lines.concat());
    let run = scratch.run_on_both(&["run", "sort.min", "--file", "PRR=-"], "");
    lines.sort();
    assert!(run.success() == lines.concat());
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn snobol_cases_give_their_results() {
    cases("tests/cases/snobol", "sno")
        .iter()
        .for_each(Case::check);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn snobol_samples_give_their_results() {
    for name in ["concordance", "derive"] {
        Case::new(repository(&format!("samples/snobol/{name}.sno"))).check();
    }
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn the_checkpoint_sample_resumes() {
    let scratch = Scratch::with_toolchains();
    scratch.copy("samples/snobol/checkpoint.sno");
    assert_eq!(
        scratch.run(["run", "checkpoint.sno"]).success(),
        "saving primes.spx\n"
    );
    let run = scratch.run_on_both(&["run", "primes.spx", "--", "97", "1001", "0"], "");
    assert_eq!(
        run.success(),
        "97 is prime\n1001 is divisible by 13\n0 is out of range\n"
    );
}
