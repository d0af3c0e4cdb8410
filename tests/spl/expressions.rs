//! Section 7: precedence, types and the meaning of the operators.

use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{faults, main, prints, refused};

#[rstest]
#[case::precedence(
    "DECLARE A;",
    "A ← 2; SHOW(1 + A * 3); SHOW(5 + 4 MOD A + 2); SHOW(-A ** 2); SHOW(A ** 3 ** A); SHOW(1 + 1 LSH A); SHOW(1 V' 6 A' A); SHOW(8 - A - 1); SHOW(N' A + 1);",
    "7 1 -4 512 5 3 5 -2"
)]
#[case::boolean_precedence(
    "DECLARE A;",
    "A ← 2; SHOW(NOT A = 3); SHOW(1 OR 0 AND 0); SHOW(NOT 0 AND A); SHOW(A OR 0); SHOW(NOT A);",
    "1 1 1 1 0"
)]
#[case::assignment_binds_tightly(
    "DECLARE A, B;",
    "SHOW(A ← 3 < 5); SHOW(A); SHOW(1 + A ← B ← 2 + 3); SHOW(A + B); SHOW(9 = A ← 9);",
    "1 3 6 10 1"
)]
#[case::wrapping(
    "DECLARE A;",
    "A ← 8388607; SHOW(A + 1); SHOW(A * A); SHOW(-A - 2); A ← A + 1; SHOW(-A); SHOW(A / -1); SHOW(A < 1);",
    "-8388608 1 8388607 -8388608 -8388608 1"
)]
#[case::division_truncates(
    "DECLARE A, B;",
    "A ← -7; B ← 2; SHOW(A / B); SHOW(A MOD B); SHOW(A / -2); SHOW(7 MOD -B);",
    "-3 -1 3 1"
)]
#[case::shifts(
    "DECLARE A, N;",
    "A ← 40000001B; N ← 3; OCT(A RSH N); OCT(A LSH N); OCT(A LCY N); OCT(A RCY 3); SHOW(A LSH 24); OCT(A LCY 24);",
    "4000000 10 14 14000000 0 40000001"
)]
#[case::short_circuits(
    "DECLARE A;",
    "SHOW(0 AND (A ← 1)); SHOW(1 OR (A ← 2)); SHOW(A); SHOW(A OR (A ← 3)); SHOW(A);",
    "0 1 0 1 3"
)]
#[case::conditionals(
    "DECLARE X, Y;",
    "Y ← 5; X ← Y IF Y < 3 ELSE X ← 1; SHOW(X); SHOW(1 IF Y = 1 ELSE 2 IF Y = 5 ELSE 3); SHOW(7 IF Y = 0); SHOWR(1 IF Y ELSE 2.5);",
    "1 2 0 1.0"
)]
#[case::unused_consequents_may_differ(
    "DECLARE X, REAL R;",
    "R ← 1.5 IF X ELSE X ← 2; SHOW(X);",
    "2"
)]
#[case::a_consequent_may_leave(
    "DECLARE X;",
    "SHOW(X IF X ELSE GOTO OUT); SHOW(1); OUT: SHOW(2);",
    "2"
)]
#[case::sequences(
    "DECLARE X, Y;",
    "SHOW(X + Y WHERE X ← Y * 2 WHERE Y ← 3); SHOW(X ← 1 & Y ← 2 & X + Y); SHOW(X & Y WHERE Y ← 8 & X ← 0);",
    "9 3 8"
)]
#[case::left_to_right(
    "DECLARE X, ARRAY A[3];",
    "X ← 1; SHOW(X + (X ← 5) + X); X ← 0; A[X] ← X ← 2; SHOW(A[2]); A[X ← 1] ← X; SHOW(A[1]);",
    "11 2 2"
)]
#[case::mixed_numbers(
    "DECLARE I, REAL R, DOUBLE D, COMPLEX C;",
    "I ← 3; R ← 0.5; D ← 2; C ← 1I; SHOWR(I + R); SHOWD(R * D - I); SHOWR(IM(C * I / R)); SHOW(I > R); SHOW(D = 2); SHOW(C * C = -1); SHOW(D <= R);",
    "3.5 -2.0D0 6.0 1 1 1 0"
)]
#[case::real_remainders(
    "DECLARE REAL R, DOUBLE D;",
    "R ← -7.5; D ← 7.5; SHOWR(R MOD 2); SHOWD(D MOD 2);",
    "-1.5 1.5D0"
)]
#[case::powers(
    "DECLARE I, REAL R, DOUBLE D, COMPLEX C;",
    "I ← 3; R ← 4; D ← 10; C ← 1 + 1I; SHOW(I ** I); SHOW(I ** 0); SHOWR(R ** -2); SHOWR(R ** 0.5); SHOWR(2 ** R); SHOWD(D ** 24 + 1); SHOWR(IM(C ** 2)); SHOWR(RE(1I ** 1I));",
    "27 1 0.0625 2.0 16.0 1.000000000000000000000001D24 2.0 0.20787957635"
)]
#[case::zero_has_no_sign(
    "DECLARE REAL R;",
    "SHOW(-R = R); SHOW(R * -1 = 0); SHOW(1E-300 * (R + 1E-300) = 0);",
    "1 1 1"
)]
#[case::equality_of_any_type("DECLARE STRING S, T, LABEL L, INTEGER FUNCTION F;", r#"S ← T ← "A"; SHOW(S = T); SHOW(S = "A"); L ← HERE; HERE: SHOW(L = HERE); F ← SHOW; SHOW(F ≠ OCT);"#, "1 0 1 1")]
#[case::indirection(
    "DECLARE X, P, Q, REAL R;",
    "P ← @X; Q ← @P; $P ← 4; SHOW($$Q + 1); P[0] ← 6; SHOW(X); P ← @R; $P ← 1.5; SHOWR($P * 2.0); R ← $P; SHOWR($P);",
    "5 6 3.0 1.5"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::variable_not_converted("DECLARE I, REAL R;", "R ← I;", "only constants are converted")]
#[case::constant_not_lowered("DECLARE I;", "I ← 1.0;", "only upwards")]
#[case::double_with_complex(
    "DECLARE DOUBLE D, COMPLEX C;",
    "C ← C + D;",
    "cannot be operands together"
)]
#[case::ordered_complex("DECLARE COMPLEX C;", "SHOW(C < C);", "only = and ≠")]
#[case::ordered_strings("", r#"SHOW("A" < "B");"#, "only = and ≠")]
#[case::unlike_equality("", r#"SHOW("A" = 1);"#, "cannot be compared")]
#[case::complex_remainder("DECLARE COMPLEX C;", "C ← C MOD 2;", "MOD")]
#[case::real_shift("", "SHOW(1.5 LSH 1);", "need integers")]
#[case::real_complement("", "SHOW(N' 1.5);", "must be INTEGER")]
#[case::real_condition("", "SHOW(1 IF 1.5);", "must be INTEGER")]
#[case::real_boolean("", "SHOW(1 AND 1.5);", "must be INTEGER")]
#[case::used_consequents_differ("", r#"SHOW(1 IF 1 ELSE "A");"#, "must agree")]
#[case::negative_power("", "SHOW(2 ** -1);", "negative power")]
#[case::two_relations("", "SHOW(1 < 2 < 3);", "expected `)`")]
#[case::assignment_to_a_sum("DECLARE A;", "(A + 1) ← 2;", "cannot be assigned to")]
#[case::modes_differ("DECLARE X, ARRAY A[2];", "X ← A;", "INTEGER ARRAY is given")]
#[case::goto_an_integer("DECLARE X;", "GOTO X;", "must be LABEL")]
#[case::address_of_a_value("", "SHOW(@(1 + 2));", "only a variable")]
#[case::real_pointer("", "SHOW($1.5);", "must be INTEGER")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::division("DECLARE Z;", "\nSHOW(1 / Z);", Trap::ZeroDivide, "line 3")]
#[case::constant_remainder("", "SHOW(1 MOD 0);", Trap::ZeroDivide, "line 2")]
#[case::real_division("DECLARE REAL Z;", "\nSHOWR(1 / Z);", Trap::ZeroDivide, "line 3")]
#[case::complex_division("DECLARE COMPLEX Z;", "Z ← 1 / Z;", Trap::ZeroDivide, "line 2")]
#[case::real_overflow("DECLARE REAL R;", "R ← 1E300; R ← R * R;", Trap::Range, "too large")]
#[case::negative_power("DECLARE N;", "N ← -1; SHOW(2 ** N);", Trap::Range, "negative power")]
fn faulting(
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] trap: Trap,
    #[case] phrase: &str,
) {
    faults(&main(declarations, statements), trap, phrase);
}
