//! `new`, `dispose`, `mark` and `release` together, on both machines.

use super::library::memory;
use super::program;
use crate::common::{Run, Scratch};

const SHOW_IF_SAME: &str = "LOD A,1,400 | LOD A,1,404 | EQU A | SHOW";

fn dispose(variable: u32) -> String {
    memory(8, &format!("LOD A,1,{variable}")) + " | POP"
}

/// Runs a main program and its translation in a heap of 1 MiB.
fn run(parts: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.write("t.pcode", program(&parts.join("|")));
    scratch
        .run(["translate", "t.pcode", "-o", "t.min"])
        .success();
    let [direct, translated] =
        ["t.pcode", "t.min"].map(|file| scratch.run_on_both(&["run", "--max-memory=1m", file], ""));
    assert_eq!(
        (direct.status, &direct.stdout),
        (translated.status, &translated.stdout)
    );
    direct
}

/// Repeats a body 1000 times, counting at 500.
fn often(label: u32, body: &str) -> String {
    format!(
        "LDC I,0 | STR I,1,500 | L{label}: LAB | {body} | LOD I,1,500 | INC I,1 | STR I,1,500
         LOD I,1,500 | LDC I,1000 | EQU I | FJP L{label}"
    )
}

#[test]
fn storage_that_is_disposed_of_serves_again_in_any_size() {
    let (large, small) = ("LDA 1,400 | NEW 600000,8", "LDA 1,400 | NEW 500,4");
    run(&[
        &often(5, &format!("{large} | {}", dispose(400))),
        &often(6, small),
    ])
    .success();
    run(&[&dispose(400), large, large]).fails(70, &["the heap of `new` is full"]);
}

#[test]
fn a_block_is_fresh_when_it_is_given_out_again() {
    let write_and_read = "LOD A,1,400 | LDC I,7 | STO I";
    let show = |variable| format!("LOD A,1,{variable} | IND I,0 | SHOW");
    let parts = [
        "LDA 1,400 | NEW 8,4",
        write_and_read,
        &dispose(400),
        &show(400),
        "LDA 1,404 | NEW 8,4",
        &show(404),
        SHOW_IF_SAME,
    ];
    assert_eq!(run(&parts).success(), "7 -2122219135 1 ");
}

#[test]
fn disposing_of_what_is_not_in_use_does_nothing() {
    let parts = [
        &dispose(400),
        "LDC N | STR A,1,400",
        &dispose(400),
        "LDA 1,400 | NEW 8,4",
        &dispose(400),
        &dispose(400),
        "LDA 1,400 | NEW 8,4 | LDA 1,404 | NEW 8,4",
        SHOW_IF_SAME,
    ];
    assert_eq!(run(&parts).success(), "0 ");
}

#[test]
fn release_takes_back_blocks_whether_disposed_of_or_not() {
    let round = format!(
        "LDA 1,408 | SAV | LDA 1,400 | NEW 5000,8 | LDA 1,404 | NEW 16,8 | {} | LOD A,1,408 | RST",
        dispose(404)
    );
    // The second block would lie within the first if it were still listed as free.
    let apart =
        "LDA 1,400 | NEW 6000,8 | LDA 1,404 | NEW 16,8 | LOD A,1,404 | LOD A,1,400 | LES A | SHOW";
    assert_eq!(run(&[&often(5, &round), apart]).success(), "1 ");
}

#[test]
fn the_routines_may_be_called_by_name() {
    let call = super::library::call;
    let mark = call("A", "$MARK", &[]) + " | STR A,1,408";
    let new = |variable| format!("{} | STR A,1,{variable}", call("A", "$NEW", &["LDC I,8"]));
    let release = call("P", "$RELEASE", &["LOD A,1,408"]);
    assert_eq!(
        run(&[&mark, &new(400), &release, &new(404), SHOW_IF_SAME]).success(),
        "1 "
    );
}
