//! Programs whose blocks lie in several files.

use crate::cli::seeing::assert_in_order;
use crate::common::{Run, Scratch};

const SHARED: &str = "COMMON SHARED; MACRO INT ← DECLARE INTEGER; INT TOTAL; END;\n";
const SUMS: &str =
    "PROGRAM SUMS; INCLUDE SHARED;\nINT N;\nFUNCTION ADD(N);\nTOTAL ← TOTAL + 60 / N; END;\n";
const START: &str =
    "PROGRAM START; INCLUDE SHARED;\nFUNCTION MAIN(); ADD(4); ADD(TOTAL - 15); END;\n";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("shared.splm", SHARED)
        .write("sums.splm", SUMS)
        .write("start.splm", START);
    scratch
}

#[test]
fn files_share_common_blocks_in_any_order() {
    let scratch = scratch();
    scratch
        .run(["check", "start.splm", "sums.splm", "shared.splm"])
        .success();
    scratch.run(["check", "shared.splm", "sums.splm"]).success();
    scratch
        .run(["check", "sums.splm"])
        .fails(65, &["no COMMON block named SHARED"]);
}

#[test]
fn an_error_names_its_own_file_and_line() {
    let scratch = scratch();
    scratch.write("sums.splm", SUMS.replace("60", "SIXTY"));
    let run = scratch.run(["check", "shared.splm", "start.splm", "sums.splm"]);
    run.fails(65, &["SIXTY is not declared", "sums.splm:4:"]);
}

#[test]
fn files_that_clash_are_programs_of_their_own() {
    let scratch = scratch();
    scratch
        .write("again.splm", START)
        .write("alone.splm", "PROGRAM P; FUNCTION MAIN(); END;");
    let all = [
        "check",
        "alone.splm",
        "start.splm",
        "again.splm",
        "sums.splm",
        "shared.splm",
    ];
    scratch.run(all).success();
    scratch.write("sums.splm", SUMS.replace("60", "SIXTY"));
    let run = scratch.run(all);
    assert_eq!(run.fails(65, &[]).stderr.matches("error:").count(), 1);
}

#[test]
fn a_file_of_functions_goes_with_each_program_that_calls_it() {
    let (scratch, caller) = (
        Scratch::new(),
        START.replace("INCLUDE SHARED;", "DECLARE TOTAL;"),
    );
    scratch
        .write("a.splm", &caller)
        .write("b.splm", &caller)
        .write("sums.splm", format!("{SHARED}{SUMS}"));
    scratch
        .run(["check", "sums.splm", "a.splm", "b.splm"])
        .success();
}

#[test]
fn a_run_and_the_debugger_know_each_file() {
    let (scratch, files) = (scratch(), ["start.splm", "sums.splm", "shared.splm"]);
    let run = scratch.run_on_both(&[&["run"][..], &files].concat(), "");
    run.fails(
        70,
        &["ZERODIV", "line 4 of sums.splm", "line 2 of start.splm"],
    );
    let mut debug = scratch.twinvm(["debug"].iter().chain(&files));
    let run = Run::of(&mut debug, "b ADD\nc\nn\nc\np TOTAL\n");
    assert_in_order(
        &run.stdout,
        &["of sums.splm", "TOTAL + 60 / N", "TOTAL = 15"],
    );
}

#[test]
fn in_1974_check_names_each_need_once_and_guesses_at_no_macro() {
    let scratch = scratch();
    let needy = "PROGRAM NEEDY; DECLARE X; FUNCTION F(), SP'ENTRY ← 2; .CAB; .CBA; G(); G();
        PROGRAM WRONG; INCLUDE SHARED; DECLARE X; INT Y; FUNCTION H(); X ← (1;";
    scratch.write("NEEDY", format!("{SUMS}{needy}"));
    let run = scratch.run(["check", "--dialect", "1974", "NEEDY"]);
    let phrases = [
        "named SHARED",
        "SP'ENTRY entry",
        "machine instruction",
        "function G",
        "expected `)`",
    ];
    assert_eq!(
        run.fails(65, &phrases).stderr.matches("error:").count(),
        phrases.len()
    );
}
