//! Sections 2.3.3 and 7.4: fields and the three kinds of tailing.

use rstest::rstest;

use super::harness::{main, prints, refused};

#[rstest]
#[case::through_a_pointer(
    "DECLARE P, ARRAY W[3], FIELD A(0), B(1:0, 7), C(1:8, 23), BACK(-1);",
    "P ← @W[1]; P.A ← 1; P.C ← -1; P.B ← 257; P.BACK ← 9; OCT(W[2]); SHOW(P.B); SHOW(P.C); SHOW(W[0] + W[1]);",
    "377777 1 65535 10"
)]
#[case::signed(
    "DECLARE X, SIGNED FIELD S(0:4, 7), FIELD U(0:4, 7);",
    "X$S ← -3; SHOW(X$S); SHOW(X$U); OCT(X); X$U ← 7; SHOW(X$S);",
    "-3 13 3200000 7"
)]
#[case::nested(
    "DECLARE X, FIELD OUTER(0:9, 14), INNER(0:15, 20);",
    "X$OUTER$INNER ← -1; OCT(X); X ← -1; OCT(X$OUTER$INNER);",
    "70000 7"
)]
#[case::positioning(
    "DECLARE X, FIELD A(0:0, 2), B(5:21, 23);",
    "X ← 15; OCT(X@A V' 2@B);",
    "70000002"
)]
#[case::within_longer_values(
    "DECLARE LONGLONG L, INTEGER FIELD LAST(3:12, 23), WHOLE(3);",
    "L$LAST ← -1; OCT(L$WHOLE); OCT((L IF 1)$LAST);",
    "7777 7777"
)]
#[case::typed("DECLARE P, REAL FIELD R(0), STRING FIELD S(2), FUNCTION FIELD F(6), ARRAY FIELD A(7), INTEGER ARRAY V[2];", r#"P ← MAKE(9); P.R ← 2; P.S ← "AB"; P.F ← SHOW; P.A ← V; SHOWR(P.R); GCI(P.S); PUTLINE(P.S); P.F(3); P.A[1] ← 4; SHOW(V[1]);"#, "2.0 B 3 4")]
#[case::chained(
    "DECLARE P, Q, FIELD NEXT(0), N(1), LOW(0:21, 23);",
    "P ← MAKE(2); P.NEXT ← MAKE(2); P.NEXT.N ← 14; Q ← @P; SHOW($Q.NEXT.N$LOW); SHOW(P@NEXT = P); SHOW(@(P.N) - P); P ← P.NEXT; SHOW(P.N);",
    "6 1 1 14"
)]
#[case::variables(
    "DECLARE P, LONG L, INTEGER FIELD F, A(1:0, 11), SIGNED FIELD B(-1:20, 23);",
    "P ← MAKE(3) + 1; F ← A; P.F ← 5; OCT(P[1]); L$F ← 6; SHOW(L$A); OCT(1@F); F ← B; P.F ← 15; SHOW(P.F); SHOW(P[-1]);",
    "50000 6 10000 -1 15"
)]
#[case::of_records(
    "DECLARE I, ARRAY T[3:3], FIELD A(0), B(2:0, 11);",
    "T[I]$B ← I + 1 FOR I ← 0 TO 2; T[0] ← T[2]; SHOW(T[0]$B); SHOW((@T[1]).B); SHOW(($@T[1])$B);",
    "3 2 2"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::as_arguments("PROGRAM G; FUNCTION GET(P, FIELD F); RETURN P.F; END;
    PROGRAM M; DECLARE X, FIELD LOW(0:18, 23), ALL(0); FUNCTION MAIN(); X ← 100; SHOW(GET(@X, LOW)); SHOW(GET(@X, ALL)); END;", "36 100")]
fn accepted_programs(#[case] program: &str, #[case] expected: &str) {
    prints(program, expected);
}

#[rstest]
#[case::across_words("DECLARE FIELD F(0:20, 24);", "", "from 20 to 23")]
#[case::backwards("DECLARE FIELD F(0:9, 8);", "", "from 9 to 23")]
#[case::one_bit_number("DECLARE FIELD F(0:9);", "", "or neither")]
#[case::displacement("DECLARE FIELD F(1024);", "", "from -1024 to 1023")]
#[case::real_in_part_of_a_word("DECLARE REAL FIELD F(0:0, 9);", "", "does not fit")]
#[case::not_a_field("DECLARE P, N;", "SHOW(P.N);", "a FIELD must follow")]
#[case::real_pointer("DECLARE REAL P, INTEGER FIELD F(0);", "SHOW(P.F);", "must be INTEGER")]
#[case::beyond_the_value("DECLARE X, FIELD F(1);", "SHOW(X$F);", "not within")]
#[case::assignment_to_a_form("DECLARE FIELD F(1), G(2);", "F ← G;", "F is a constant")]
#[case::assignment_to_a_position(
    "DECLARE X, FIELD F(0:1, 2);",
    "X@F ← 1;",
    "cannot be assigned to"
)]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}
