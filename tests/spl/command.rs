//! SPL through the command.

use crate::common::{Scratch, cases};

const FAULTY: &str = "\
PROGRAM HALVES;
FUNCTION SHARE(N, WAYS);
   RETURN N / WAYS;
END;
PROGRAM START;
FUNCTION MAIN();
   PUTLINE(\"before\");
   RETURN SHARE(6, 2) + SHARE(1, 0);
END;
";

#[test]
fn samples_and_cases_give_their_recorded_output() {
    for folder in ["samples/spl", "tests/cases/spl"] {
        cases(folder, "splm").iter().for_each(|case| case.check());
    }
}

#[test]
fn compiled_minimal_runs_without_its_source() {
    let scratch = Scratch::new();
    scratch
        .copy("tests/cases/spl/divide.splm")
        .copy("tests/cases/spl/divide.out");
    scratch
        .run(["compile", "divide.splm", "-o", "divide.min"])
        .success();
    std::fs::remove_file(scratch.path("divide.splm")).unwrap();
    let run = scratch.run_on_both(&["run", "divide.min"], "");
    assert_eq!(run.success(), scratch.read("divide.out"));
}

#[test]
fn the_result_of_main_is_the_exit_status() {
    let scratch = Scratch::new();
    scratch.write("x.splm", "PROGRAM P; FUNCTION MAIN(); RETURN 7; END;");
    scratch.run_on_both(&["run", "x.splm"], "").fails(7, &[]);
}

#[test]
fn a_fault_speaks_of_the_source_and_keeps_the_output() {
    let scratch = Scratch::new();
    scratch.write("x.splm", FAULTY);
    let run = scratch.run_on_both(&["run", "x.splm"], "");
    run.fails(
        70,
        &[
            "ZERODIV at line 3",
            "in SHARE, line 3 of x.splm",
            "in MAIN, line 8",
        ],
    );
    assert_eq!(run.stdout_bytes(), b"before\n");
}

#[test]
fn errors_are_shown_with_excerpts() {
    let scratch = Scratch::new();
    scratch.write(
        "x.splm",
        FAULTY
            .replace("N / WAYS", "N / WAY")
            .replace("(6, 2)", "(6 2)"),
    );
    let phrases = ["x.splm:3", "RETURN N / WAY;", "x.splm:8", "expected `)`"];
    scratch.run(["run", "x.splm"]).fails(65, &phrases);
}

#[test]
fn the_debugger_stops_at_source_lines() {
    let scratch = Scratch::new();
    scratch.write("x.splm", FAULTY);
    let run = crate::common::Run::of(
        &mut scratch.twinvm(["debug", "x.splm"]),
        "break 3\ncontinue\nbacktrace\nquit\n",
    );
    let shown = String::from_utf8_lossy(run.stdout_bytes());
    assert!(
        shown.contains("RETURN N / WAYS;") && shown.contains("MAIN, line 8"),
        "{shown}"
    );
}

#[test]
fn the_profile_names_functions_and_lines() {
    let scratch = Scratch::new();
    scratch.copy("samples/spl/primes.splm");
    let phrases = ["MARK", "COMPOSITE[J] ← 1 FOR J"];
    scratch
        .run(["run", "--profile", "primes.splm"])
        .fails(0, &phrases);
}

#[test]
fn files_are_bound_by_name() {
    let scratch = Scratch::new();
    let program = "PROGRAM P; DECLARE STRING S(9); FUNCTION MAIN(); PUTLINE(GETLINE(S, FILE(4)), FILE(5)); END;";
    scratch.write("x.splm", program).write("from", "text\n");
    scratch
        .run_on_both(
            &["run", "x.splm", "--file", "QRD=from", "--file", "QRR=to"],
            "",
        )
        .success();
    assert_eq!(scratch.read("to"), "text\n");
}
