//! `twinvm translate` and `twinvm crosscheck`, as a user meets them.

use std::process::Stdio;

use twinvm_testkit::shorthand::pcode::compiled;

use crate::common::{Run, Scratch};

const MODULE: &str = " LOC 7
TWICE ENT I,2,L1  TWICE               ,TFFFF,2,1,,        ,120
 LOD I,2,112
 LDC I,2
 MPI
 CHK I,0,100
 STR I,2,72
 RET I
L1 DEF I,128
 STP
";

fn with_module(argument: i32) -> Scratch {
    let scratch = Scratch::new();
    let call = format!("LOC 3|MST 1,0|LDC I,{argument}|STR I,1,1112|CUP I,3,TWICE,1000|CSP XIT");
    scratch
        .write("main.pcode", compiled(&call))
        .write("twice.pcode", MODULE);
    scratch
}

#[test]
fn modules_go_into_the_one_file() {
    let scratch = with_module(21);
    let translation = scratch.run(["translate", "main.pcode", "twice.pcode"]);
    let alone = Scratch::new();
    assert_eq!(
        alone
            .write("x.min", translation.success())
            .run_on_both(&["run", "x.min"], "")
            .status,
        42
    );
    assert!(
        scratch
            .run(["crosscheck", "main.pcode", "twice.pcode"])
            .success()
            .ends_with("exit status 42\n")
    );
}

#[test]
fn a_fault_in_the_translation_speaks_of_the_pascal_source() {
    let scratch = with_module(51);
    scratch
        .run(["translate", "main.pcode", "twice.pcode", "-o", "x.min"])
        .success();
    let translated = scratch.run_on_both(&["run", "x.min"], "");
    translated.fails(
        70,
        &[
            "RANGEERR at line 7: the value 102 is outside 0..100",
            "TWICE, line 7 of twice.pas",
            "line 3 of main.pas",
        ],
    );
    assert_eq!(
        translated,
        scratch.run(["run", "main.pcode", "twice.pcode"])
    );
    assert!(
        scratch
            .run(["crosscheck", "main.pcode", "twice.pcode"])
            .success()
            .ends_with("RANGEERR at line 7, from line 3\n")
    );
}

#[test]
fn the_memory_limit_applies_to_a_translation() {
    let scratch = Scratch::new();
    scratch.write("x.pcode", compiled("LDA 1,400|NEW 2000000,8"));
    scratch
        .run(["translate", "x.pcode", "-o", "x.min"])
        .success();
    scratch.run_on_both(&["run", "x.min"], "").success();
    scratch
        .run_on_both(&["run", "x.min", "--max-memory", "1m"], "")
        .fails(70, &["the heap of `new` is full"]);
}

#[test]
fn only_sound_pcode_is_taken() {
    let scratch = Scratch::new();
    scratch
        .copy("samples/bridge/gaps.min")
        .write("bad.pcode", compiled("ADI"));
    for command in ["translate", "crosscheck"] {
        scratch
            .run([command, "gaps.min"])
            .fails(2, &["needs P-Code or Pascal"]);
        scratch
            .run([command, "bad.pcode"])
            .fails(65, &["bad.pcode"]);
        scratch
            .run([command, "none.pcode"])
            .fails(66, &["none.pcode"]);
    }
}

#[test]
fn translate_does_not_overwrite_its_input() {
    let scratch = with_module(1);
    scratch
        .run([
            "translate",
            "main.pcode",
            "twice.pcode",
            "-o",
            "twice.pcode",
        ])
        .fails(2, &["is an input"]);
    assert_eq!(scratch.read("twice.pcode"), MODULE);
}

#[test]
fn crosscheck_leaves_files_as_they_were() {
    let scratch = Scratch::new();
    scratch
        .copy("samples/bridge/primes.pcode")
        .write("kept.txt", "precious");
    let run = scratch.run(["crosscheck", "primes.pcode", "--file", "PRR=kept.txt"]);
    assert!(
        run.success().contains("643 bytes of file kept.txt"),
        "{run:?}"
    );
    scratch
        .run(["crosscheck", "primes.pcode", "--results-only"])
        .success();
    assert_eq!(scratch.listing(), ["kept.txt", "primes.pcode"]);
    assert_eq!(scratch.read("kept.txt"), "precious");
}

#[test]
fn every_run_has_the_same_clock() {
    let scratch = Scratch::new();
    let wait = "L2: LAB|LDC I,0|CSP CLK|LDC I,50|GEQ I|FJP L2|CSP TIM|LDC I,0|CSP CLK|CSP XIT";
    let run = scratch
        .write("x.pcode", compiled(wait))
        .run(["crosscheck", "x.pcode"]);
    assert!(run.success().ends_with("exit status 51\n"), "{run:?}");
}

/// Runs `crosscheck` with a standard input that never ends.
fn with_open_input(scratch: &Scratch, args: &[&str]) -> Run {
    let mut command = scratch.twinvm(["crosscheck"].iter().chain(args));
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let _still_open = child.stdin.take();
    Run::wait(child)
}

#[test]
fn crosscheck_waits_for_input_only_if_the_program_does() {
    let scratch = Scratch::new();
    scratch
        .copy("samples/pcode/words.pcode")
        .copy("samples/pcode/words.prd");
    with_open_input(&scratch, &["words.pcode", "--file", "PRD=words.prd"]).success();
    let waiting = with_open_input(
        &scratch,
        &["words.pcode", "--file", "PRD=-", "--timeout", "1"],
    );
    waiting.fails(124, &["time limit"]);
}

#[test]
fn an_endless_program_meets_the_time_limit() {
    let scratch = Scratch::new();
    for body in ["L2: LAB|UJP L2", "L2: LAB|CSP TIM|UJP L2"] {
        scratch.write("x.pcode", compiled(body));
        scratch
            .run(["crosscheck", "x.pcode", "--timeout", "0.3"])
            .fails(124, &["time limit"]);
    }
}

/// Each run starts a shell of its own, which prints its process number.
#[cfg(unix)]
#[test]
fn a_difference_has_status_1() {
    let scratch = Scratch::new();
    let winx = "MST 1,0|LCA M,9,'echo $$ #'|STR A,1,1112|LDA 1,400|STR A,1,1116|CUP P,5,WINX,1000";
    let run = scratch
        .write("x.pcode", compiled(&format!("LOC 4|{winx}")))
        .run(["crosscheck", "x.pcode"]);
    assert_eq!(run.status, 1, "{run:?}");
    assert!(
        run.stdout
            .starts_with("the runs differ in line 1 of standard output\n"),
        "{run:?}"
    );
}

/// `LEAVE` leaves 7 in a variable, and `TAKE`, in the same place, returns that variable unset.
const UNSET: &str = " LOC 7
LEAVE ENT I,2,L1  LEAVE               ,TFFFF,2,1,,        ,112
 LDC I,7
 STR I,2,120
 LOD I,2,120
 STR I,2,72
 RET I
L1 DEF I,128
 LOC 9
TAKE ENT I,2,L1  TAKE                ,TFFFF,2,2,,        ,112
 LOD I,2,120
 STR I,2,72
 RET I
L1 DEF I,128
 STP
";

#[test]
fn an_unset_variable_that_has_no_effect_is_no_difference() {
    let scratch = Scratch::new();
    let calls = "MST 1,0|CUP I,1,LEAVE,1000|POP|MST 1,0|CUP I,1,TAKE,1000|POP";
    scratch
        .write("x.pcode", compiled(calls))
        .write("unset.pcode", UNSET);
    let run = scratch.run(["crosscheck", "x.pcode", "unset.pcode"]);
    assert!(
        run.success().contains("the stack at 5 calls and returns"),
        "{run:?}"
    );
}

#[test]
fn the_report_says_how_far_the_stack_was_watched() {
    let scratch = Scratch::new();
    let calls = "LDC I,0|STR I,1,400|L2: LAB|MST 1,0|CUP I,1,LEAVE,1000|LOD I,1,400|ADI|
                 STR I,1,400|LOD I,1,400|LDC I,4200000|GEQ I|FJP L2|LDC I,3|CSP XIT";
    scratch
        .write("x.pcode", compiled(calls))
        .write("unset.pcode", UNSET);
    for (option, watched) in [
        (
            None,
            "the first 1048576 calls and returns; it was watched no further\n",
        ),
        (
            Some("--every-call"),
            "the stack at 1200001 calls and returns\n",
        ),
    ] {
        let run = scratch.run(
            ["crosscheck", "x.pcode", "unset.pcode"]
                .into_iter()
                .chain(option),
        );
        let report = run.success();
        assert!(
            report.contains(watched) && report.ends_with("exit status 3\n"),
            "{report}"
        );
    }
}
