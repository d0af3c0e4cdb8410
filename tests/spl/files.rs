//! Input and output.

use rstest::rstest;
use twinvm_runtime::{Outcome, Trap};

use super::harness::{faults, main, refused, run_with};

#[rstest]
#[case::not_a_string("", "PUTLINE(1);", "must be STRING")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::end_of_file("DECLARE STRING S(9);", "GETLINE(S);", Trap::Failed, "at its end")]
#[case::no_such_file("", r#"PUTLINE("A", FILE(6));"#, Trap::BadFile, "no file 6")]
#[case::writing_input("", r#"PUTLINE("A", FILE(0));"#, Trap::BadFile, "cannot be written")]
fn faulting(
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] trap: Trap,
    #[case] phrase: &str,
) {
    faults(&main(declarations, statements), trap, phrase);
}

#[test]
fn lines_are_appended_and_left_unread() {
    let statements = "GETLINE(S, FILE(0) // DONE) & PUTLINE(S, FILE(1)) WHILE 1; DONE: PUTLINE(S);";
    let run = run_with(&main("DECLARE STRING S(9);", statements), "a\n\né\nc");
    assert_eq!(run.output, "a\na\naé\naéc\naéc\n");
}

#[test]
fn a_file_that_is_written_can_be_read_back() {
    let statements = "PUTLINE(GETLINE(S, FILE(2)), FILE(3)); PUTLINE(GETLINE(S, FILE(3)));";
    let run = run_with(&main("DECLARE STRING S(9);", statements), "ab\n");
    assert_eq!((&*run.prr, &*run.output), ("ab\n", "abab\n"));
}

#[test]
fn a_line_is_never_cut() {
    let run = run_with(
        &main("DECLARE STRING S(2);", "PUTLINE(GETLINE(SETS(S))) WHILE 1;"),
        "ab\nabc\n",
    );
    assert_eq!(run.output, "ab\n");
    assert!(matches!(run.outcome, Outcome::Fault(fault) if fault.trap == Trap::StringSize));
}
