//! P-Code with recorded results, run with no toolchain and no modules.

use std::fs;

use rstest::rstest;
use twinvm_stdproc::pascal::{Routine, StdProc};

use crate::common::{cases, repository};

#[rstest]
#[case::current("tests/cases/pascal", "pcode")]
#[case::historic("tests/cases/historic", "prr")]
#[case::corrected("tests/cases/corrected", "pcode")]
#[case::library("tests/cases/library", "pcode")]
#[case::engines("tests/cases/engines", "pcode")]
#[case::spec("tests/cases/spec", "pcode")]
#[case::samples("samples/pcode", "pcode")]
fn programs_give_their_recorded_results(#[case] folder: &str, #[case] extension: &str) {
    for case in cases(folder, extension) {
        case.check();
    }
}

#[test]
fn every_procedure_and_routine_has_a_test() {
    let programs = cases("tests/cases/library", "pcode")
        .into_iter()
        .map(|case| case.program);
    let tests = [
        "pascal",
        "pascal/procedures",
        "pascal/library",
        "pascal/heap",
    ]
    .map(|name| repository(&format!("tests/{name}.rs")));
    let text: String = programs
        .chain(tests)
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    let words: Vec<_> = text
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '$')
        .collect();

    // No program names `PEEK` or `HOLD`: the linker inserts them, which the tests of input show.
    let procedures = StdProc::ALL
        .iter()
        .filter(|form| !matches!(form, StdProc::Peek | StdProc::Hold));
    let routines = Routine::ALL.iter().map(|routine| routine.name());
    let names = procedures.map(|form| form.name()).chain(routines);
    let untested: Vec<_> = names.filter(|name| !words.contains(name)).collect();
    assert_eq!(untested, [""; 0]);
}
