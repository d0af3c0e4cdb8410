//! Sections 2.3.1 and 8: arrays.

use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{faults, main, prints, refused};

#[rstest]
#[case::bounds(
    "DECLARE I, ARRAY A[3], ARRAYONE B[3];",
    "A[I] ← B[I + 1] ← I * I FOR I ← 0 TO 2; SHOW(A[2] + B[3] + B[1]);",
    "8"
)]
#[case::last_subscript_fastest(
    "DECLARE I, J, REAL ARRAY M[3, 4];",
    "I ← 2; J ← 1; SHOW(@M[I, J] - @M[0, 0]); M[I, J] ← 2.5; SHOWR(M[2, 1]);",
    "18 2.5"
)]
#[case::seven_dimensions(
    "DECLARE I, ARRAYONE A[2, 2, 2, 2, 2, 2, 3], B[,,,,,,];",
    "I ← 2; A[I, 1, I, 1, I, 1, 3] ← 5; B ← A; SHOW(B[2, 1, 2, 1, 2, 1, 3]); SHOW(@B[2, 2, 2, 2, 2, 2, 3] - @A[1, 1, 1, 1, 1, 1, 1]);",
    "5 191"
)]
#[case::element_sizes(
    "DECLARE ARRAY A[2:64], B[4:3], C, REAL R;",
    "SHOW(@A[1] - @A[0]); B[1] ← 2.5; R ← B[1]; SHOWR(R); C ← B; SHOW(@C[3] - @B[0]);",
    "64 2.5 9"
)]
#[case::descriptors_can_change("DECLARE ARRAY A[2], B[5];", "B[4] ← 3; A ← B; SHOW(A[4]);", "3")]
#[case::larger_than_a_descriptor(
    "DECLARE ARRAY A[200000], B[1000000], C, M[2, 140000], N[,];",
    "A[199999] ← 1; B[999999] ← 2; M[1, 139999] ← 3; C ← A; SHOW(C[199999]); C ← B; SHOW(C[999999]); N ← M; SHOW(N[1, 139999]);",
    "1 2 3"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::as_arguments("COMMON C; DECLARE ARRAYONE V[3] ← (1, 2, 3), REAL ARRAY M[2, 3] ← (1, 2, 3, 4, 5, 6); END;
    PROGRAM A; DECLARE I, S; FUNCTION SUM(ARRAY X, INTEGER A, B); S ← S + X[I] FOR I ← A TO B; RETURN S; END;
    PROGRAM B; REAL FUNCTION CORNER(REAL ARRAY X[,]); RETURN X[1, 2]; END;
    PROGRAM M; INCLUDE C; FUNCTION MAIN(); SHOW(SUM(V, 1, 3)); SHOWR(CORNER(M)); END;", "6 6.0")]
#[case::common_descriptors_can_change(
    "COMMON C; DECLARE ARRAY A[1] ← (1), B[1] ← (2); END;
    PROGRAM M; INCLUDE C; FUNCTION MAIN(); SWAP(); SHOW(A[0]); END;
    PROGRAM S; INCLUDE C; FUNCTION SWAP(); A ← B; END;",
    "2"
)]
fn accepted_programs(#[case] program: &str, #[case] expected: &str) {
    prints(program, expected);
}

#[rstest]
#[case::eight_dimensions("DECLARE ARRAY A[1, 1, 1, 1, 1, 1, 1, 1];", "", "at most 7")]
#[case::large_elements("DECLARE ARRAY A[2:65];", "", "from 1 to 64")]
#[case::no_elements("DECLARE ARRAY A[0];", "", "a dimension must be from 1")]
#[case::too_large("DECLARE ARRAY A[4000, 4000, 4000];", "", "at most")]
#[case::too_few_subscripts("DECLARE ARRAY A[2, 2];", "A[1] ← 1;", "takes 2 subscripts")]
#[case::too_many_subscripts("DECLARE ARRAY A;", "A[1, 1] ← 1;", "takes 1 subscript")]
#[case::real_subscript("DECLARE ARRAY A[2];", "A[1.0] ← 1;", "must be INTEGER")]
#[case::subscripted_real("DECLARE REAL R;", "R[1] ← 1;", "can be subscripted")]
#[case::types_differ("DECLARE ARRAY A, REAL ARRAY B[2];", "A ← B;", "REAL ARRAY is given")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::above(
    "DECLARE I, ARRAY A[3];",
    "I ← 3;\nA[I] ← 1;",
    Trap::Range,
    "line 3: the subscript 3 is not in 0..2"
)]
#[case::below(
    "DECLARE I, ARRAYONE A[3];",
    "SHOW(A[I]);",
    Trap::Range,
    "0 is not in 1..3"
)]
#[case::negative(
    "DECLARE I, ARRAY A[3];",
    "SHOW(A[I - 1]);",
    Trap::Range,
    "-1 is not in 0..2"
)]
#[case::constant("DECLARE ARRAY A[3];", "A[3] ← 1;", Trap::Range, "3 is not in 0..2")]
#[case::each_dimension(
    "DECLARE I, ARRAY A[3, 2];",
    "I ← 2; A[0, I] ← 1;",
    Trap::Range,
    "2 is not in 0..1"
)]
#[case::through_a_descriptor(
    "DECLARE ARRAYONE A[3, 2], B[,];",
    "B ← A; B[3, 0] ← 1;",
    Trap::Range,
    "0 is not in 1..2"
)]
#[case::no_storage("DECLARE ARRAY A;", "A[0] ← 1;", Trap::Range, "no storage")]
#[case::dimensions_differ(
    "DECLARE ARRAY A[2, 2], B;",
    "B ← A; B[0] ← 1;",
    Trap::Mismatch,
    "too few subscripts"
)]
fn faulting(
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] trap: Trap,
    #[case] phrase: &str,
) {
    faults(&main(declarations, statements), trap, phrase);
}
