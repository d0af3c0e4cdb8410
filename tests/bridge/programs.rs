//! Real programs, with their recorded results.

use rstest::rstest;

use crate::common::{Case, Run, Scratch, cases, repository};

/// Every P-Code program in the tests and samples.
pub fn all() -> impl Iterator<Item = Case> {
    FOLDERS
        .iter()
        .flat_map(|&(folder, extension)| cases(folder, extension))
}

const FOLDERS: [(&str, &str); 8] = [
    ("tests/cases/pascal", "pcode"),
    ("tests/cases/library", "pcode"),
    ("tests/cases/corrected", "pcode"),
    ("tests/cases/historic", "prr"),
    ("tests/cases/engines", "pcode"),
    ("tests/cases/spec", "pcode"),
    ("samples/pcode", "pcode"),
    ("samples/bridge", "pcode"),
];

fn name(case: &Case, extension: &str) -> String {
    format!(
        "{}.{extension}",
        case.program.file_stem().unwrap().display()
    )
}

#[rstest]
fn translations_give_the_recorded_results_without_the_pcode(
    #[values(0, 1, 2, 3, 4, 5, 6, 7)] folder: usize,
) {
    let (folder, extension) = FOLDERS[folder];
    for case in cases(folder, extension) {
        let (scratch, pcode, minimal) =
            (case.scratch(), name(&case, extension), name(&case, "min"));
        scratch.run(["translate", &pcode, "-o", &minimal]).success();
        std::fs::remove_file(scratch.path(&pcode)).unwrap();
        Case::new(scratch.path(&minimal)).check();
    }
}

#[rstest]
fn programs_agree_four_ways(#[values(0, 1, 2, 3, 4, 5, 6, 7)] folder: usize) {
    let (folder, extension) = FOLDERS[folder];
    for case in cases(folder, extension) {
        let scratch = case.scratch();
        let mut command = scratch.twinvm(["crosscheck", &name(&case, extension)]);
        if case.companion("prd").is_some() {
            command.arg(format!("--file=PRD={}", name(&case, "prd")));
        }
        let run = Run::of(&mut command, case.companion("in").unwrap_or_default());
        let output = format!(
            " {} bytes of standard output",
            case.companion("out").unwrap_or_default().len()
        );
        assert!(
            run.success().contains(&output) && !run.stdout.contains("note:"),
            "{}: {}",
            case.program.display(),
            run.stdout
        );
    }
}

fn read_the_primes(scratch: &Scratch, reader: &str) {
    scratch
        .copy("samples/bridge/primes.pcode")
        .copy(&format!("samples/bridge/{reader}"));
    scratch
        .run(["run", "primes.pcode", "--file", "PRR=primes.txt"])
        .success();
    let run = scratch.run_on_both(&["run", reader, "--file", "PRD=primes.txt"], "");
    let expected = Case::new(repository(&format!("samples/bridge/{reader}"))).companion("out");
    assert_eq!(run.success().as_bytes(), expected.unwrap());
}

#[test]
fn minimal_reads_what_pascal_writes() {
    read_the_primes(&Scratch::new(), "gaps.min");
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn snobol_reads_what_pascal_writes() {
    read_the_primes(&Scratch::with_toolchains(), "twins.sno");
}
