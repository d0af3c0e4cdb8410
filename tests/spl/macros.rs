//! Section 11: macros.

use rstest::rstest;

use super::harness::{main, prints, refused};

#[rstest]
#[case::tokens_are_substituted(
    "MACRO TWO ← 1 + 1; MACRO SQUARE(X) ← X * X;",
    r#"SHOW(TWO * 3); SHOW(SQUARE(2 + 3)); PUTLINE("TWO");"#,
    "4 11 TWO"
)]
#[case::commas_in_parentheses(
    "DECLARE ARRAY A[2, 2]; MACRO FIRST(X, Y) ← X; MACRO NONE() ← ;",
    "SHOW(FIRST(LNGDES(0, 0), 9) NONE()); SHOW(FIRST(A[1, 1], 9) + FIRST(, 2) 3);",
    "0 3"
)]
#[case::rescanning(
    "MACRO LATE ← NEXT(1); MACRO NEXT(X) ← X + 1; MACRO APPLY(F, X) ← F(X); MACRO ALIAS ← NEXT;",
    "SHOW(LATE); SHOW(NEXT(NEXT(1))); SHOW(APPLY(NEXT, 5)); SHOW(ALIAS(7));",
    "2 3 6 8"
)]
#[case::expanded_when_defined(
    "DECLARE X ← 1; MACRO INNER ← X; MACRO OUTER(X) ← INNER + X;",
    "SHOW(OUTER(10));",
    "11"
)]
#[case::parts_of_statements(
    "MACRO UNLESS(C) ← IF NOT (C) DO; MACRO FI ← ENDIF; MACRO OPEN ← (; MACRO VAR ← DECLARE REAL; VAR R;",
    "UNLESS(0); R ← 2; SHOWR OPEN R); FI;",
    "2.0"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::scoped_like_names(
    "COMMON C; MACRO N ← 3; END;
    PROGRAM A; INCLUDE C; MACRO M ← 4; FUNCTION F(); RETURN N * M; END;
    PROGRAM B; DECLARE N ← 1, M ← 2; FUNCTION MAIN(); SHOW(F() + N + M); END;",
    "15"
)]
#[case::any_statement(
    "COMMON D; DECLARE K ← 2; END;
    COMMON C; MACRO DEFINE(N, B) ← MACRO N ← B; MACRO DM ← MACRO; MACRO USE ← INCLUDE; MACRO OTHERS ← D;
    MACRO BEGIN(N) ← PROGRAM N; MACRO STAY ← FIXED; END;
    BEGIN(P); INCLUDE C; USE OTHERS; STAY; DEFINE(FIVE, 5); DM TWICE(X) ← K * X;
    FUNCTION MAIN(); SHOW(TWICE(FIVE)); END;",
    "10"
)]
fn accepted_programs(#[case] program: &str, #[case] expected: &str) {
    prints(program, expected);
}

#[rstest]
#[case::no_actuals("MACRO F(X) ← X;", "SHOW(F);", "needs a list of actuals")]
#[case::wrong_count("MACRO F(X) ← X;", "SHOW(F(1, 2));", "2 actuals")]
#[case::unclosed_actuals("MACRO F(X) ← X;", "F(1;", "has no `)`")]
#[case::defined_twice("MACRO A ← 1; MACRO A ← 2;", "", "cannot be overridden")]
#[case::declared("MACRO A ← 1; DECLARE A;", "", "from the macro A")]
#[case::formal_twice("MACRO F(X, X) ← X;", "", "two formals")]
#[case::calls_itself("MACRO A ← A;", "SHOW(A);", "expands without end")]
#[case::grows(
    "MACRO A ← B + B; MACRO B ← (B, B);",
    "SHOW(A);",
    "expands without end"
)]
#[case::applies_itself("MACRO W(X) ← X(X);", "SHOW(W(W));", "expands without end")]
#[case::doubles_its_actual("MACRO D(X) ← D(X X);", "SHOW(D(1));", "expands without end")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::overridden(
    "COMMON C; MACRO A ← 1; END; PROGRAM P; INCLUDE C; MACRO A ← 2; END;",
    "cannot be overridden"
)]
fn rejected_programs(#[case] program: &str, #[case] phrase: &str) {
    refused(program, phrase);
}
