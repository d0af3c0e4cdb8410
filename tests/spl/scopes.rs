//! Section 1: blocks, lexical format and scopes.

use rstest::rstest;
use twinvm_runtime::Outcome;

use super::harness::{compile, main, prints, refused, run_with};

#[rstest]
#[case::comments(
    "DECLARE X;",
    "X ← 2 /* doubled */* 3;\n* X ← 0; is a comment\n SHOW(X /* to the end of the line\n  * 7);",
    "42"
)]
#[case::both_spellings("DECLARE X;", "X _ 1; SHOW(X # 1); SHOW(X ≠ 2);", "0 1")]
#[case::either_case("declare Count'1;", "COUNT'1 ← 4; show(count'1);", "4")]
#[case::words_that_are_not_reserved(
    "DECLARE VALUE, ORIGIN, POP, LENGTH;",
    "VALUE ← ORIGIN ← POP ← LENGTH ← 3; SHOW(VALUE + LENGTH);",
    "6"
)]
#[case::several_labels("", "GOTO B; SHOW(1); A: B: SHOW(2); GOTO C; SHOW(3); C:", "2")]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::locals_are_distinct(
    "PROGRAM A; DECLARE X; FUNCTION SET(); X ← 2; END;
    PROGRAM MAIN; DECLARE X; FUNCTION MAIN(); X ← 1; SET(); SHOW(X); END;",
    "1"
)]
#[case::common_is_shared(
    "COMMON C; DECLARE X; END;
    PROGRAM A; INCLUDE C; FUNCTION SET(); X ← 2; END;
    PROGRAM B; INCLUDE C; FUNCTION MAIN(); X ← 1; SET(); SHOW(X); END;",
    "2"
)]
#[case::nearer_declarations_override(
    "COMMON A; DECLARE X ← 1, Y ← 1, Z ← 1, W ← 1; END;
    COMMON B; INCLUDE A; DECLARE Y ← 2, Z ← 2; END;
    PROGRAM P; INCLUDE B; DECLARE Z ← 3;
    FUNCTION MAIN(); SHOW(X); SHOW(Y); SHOW(Z); F(4); RETURN; ENTRY F(W); SHOW(W); END;",
    "1 2 3 4"
)]
#[case::order_of_the_memo(
    "COMMON A; DECLARE BA ← 1, EA ← 1, ONLY ← 1; END;
    COMMON B; INCLUDE A; DECLARE BA ← 2, EB ← 2; END;
    COMMON C; INCLUDE B; DECLARE DC ← 3, CE ← 3; END;
    COMMON D; INCLUDE B; DECLARE DC ← 4; END;
    COMMON E; INCLUDE A; DECLARE CE ← 5, EB ← 5, EA ← 5; END;
    PROGRAM P; INCLUDE E, C, D;
    FUNCTION MAIN(); SHOW(ONLY); SHOW(DC); SHOW(CE); SHOW(EB); SHOW(EA); SHOW(BA); END;",
    "1 4 3 5 5 2"
)]
#[case::several_include_statements(
    "COMMON A; DECLARE X ← 1; END; COMMON B; DECLARE X ← 2; END;
    PROGRAM P; INCLUDE B; INCLUDE A; FUNCTION MAIN(); SHOW(X); END;",
    "1"
)]
#[case::functions_are_global(
    "PROGRAM A; FUNCTION MAIN(); SHOW(LATER(20)); END;
    PROGRAM B; FUNCTION LATER(N); RETURN N + 1; END;",
    "21"
)]
fn accepted_programs(#[case] program: &str, #[case] expected: &str) {
    prints(program, expected);
}

#[rstest]
#[case::undeclared("", "X ← 1; X ← 2;", "X is not declared")]
#[case::long_name("DECLARE ABCDEFGHIJKLMNOPQ;", "", "at most 16 characters")]
#[case::reserved_word("DECLARE WHILE;", "", "the reserved word WHILE")]
#[case::stray_character("DECLARE X;", "X ← 1 ? 2;", "`?` has no meaning")]
#[case::indented_comment("", "\n * note;", "only in the first column")]
#[case::blank_in_a_token("DECLARE X;", "SHOW(X < = 1);", "expected an operand")]
#[case::late_declaration("", "SHOW(1); DECLARE X;", "declarations must come before")]
#[case::late_fixed("DECLARE X; FIXED;", "", "must come before")]
#[case::label_twice("", "L: SHOW(1); L: SHOW(2);", "appears twice")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::same_block_name(
    "COMMON A; END; PROGRAM A; FUNCTION MAIN(); END;",
    "two blocks named A"
)]
#[case::include_of_a_later_block(
    "PROGRAM P; INCLUDE C; FUNCTION MAIN(); END; COMMON C; END;",
    "no COMMON block named C"
)]
#[case::include_of_itself("COMMON C; INCLUDE C; END;", "no COMMON block named C")]
#[case::include_of_a_program("PROGRAM A; END; PROGRAM P; INCLUDE A; END;", "A is a PROGRAM")]
#[case::late_include(
    "COMMON C; END; PROGRAM P; DECLARE X; INCLUDE C; END;",
    "INCLUDE must come before"
)]
#[case::not_included(
    "COMMON C; DECLARE X; END; PROGRAM P; FUNCTION MAIN(); X ← 1; END;",
    "X is not declared"
)]
#[case::override_after_use(
    "COMMON C; DECLARE N ← 2; END; PROGRAM P; INCLUDE C; DECLARE ARRAY A[N], REAL N; END;",
    "has already used"
)]
#[case::action_in_common("COMMON C; DECLARE X; X ← 1; END;", "only declarations")]
#[case::no_end("PROGRAM P; FUNCTION MAIN(); RETURN;", "P has no END")]
#[case::outside_a_block("DECLARE X; END;", "PROGRAM or COMMON")]
#[case::no_main("PROGRAM P; FUNCTION F(); END;", "no FUNCTION MAIN")]
#[case::main_with_formals("PROGRAM P; FUNCTION MAIN(X); END;", "MAIN takes no arguments")]
fn rejected_programs(#[case] program: &str, #[case] phrase: &str) {
    refused(program, phrase);
}

#[test]
fn the_result_of_main_is_the_status() {
    assert_eq!(
        run_with(&main("", "RETURN 42;"), "").outcome,
        Outcome::Exit(42)
    );
}

#[test]
fn every_error_is_reported_with_its_line() {
    let program = main(
        "DECLARE X, REAL R;",
        "\nX ← (1;\nY ← 1;\nIF X DO;\nX ← R;\nENDIF;\nX + 1;",
    );
    let errors = compile(&program).unwrap_err();
    let lines: Vec<_> = errors.iter().map(|error| error.line().unwrap()).collect();
    assert_eq!(lines, [3, 4, 6, 8]);
    let shown = errors.to_string();
    assert!(
        shown.contains("test.splm:6") && shown.contains("X ← R;"),
        "{shown}"
    );
}
