//! Sections 12.3 and 12.4: the storage allocator and blocks of words.

use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{faults, main, prints, refused};

#[rstest]
#[case::blocks_have_their_size(
    "DECLARE P, Q, FIELD SIZE(-1:6, 23);",
    "P ← MAKE(5); Q ← MAKE(1); SHOW(P.SIZE); SHOW(Q.SIZE); SHOW(Q > P + 5); SHOW(MAKE(0).SIZE);",
    "5 1 1 0"
)]
#[case::freed_space_is_used_again(
    "DECLARE I, P;",
    "P ← MAKE(9); FREE(P); SHOW(MAKE(9) = P); FREE(MAKE(1000 + I)) FOR I ← 1 TO 2000; SHOW(MAKE(150000) > 0);",
    "1 1"
)]
#[case::an_area_of_ones_own(
    "DECLARE Z, P, ARRAY A[50];",
    "Z ← STORINIT(@A[0], 50); SHOW(Z = INFINITY'ZONE AND Z = CURRENT'ZONE); P ← MAKE(30); SHOW(P > @A[0] AND P + 29 <= @A[49]); SHOW(MAKE(30 // VALUE 0));",
    "1 1 0"
)]
#[case::zones(
    "DECLARE Z, P, ARRAY A[5, 10];",
    "Z ← SETARRAY(A); SHOW(Z = CURRENT'ZONE); P ← MAKE(40, Z); FREE(P, Z); SETZONE(Z); SHOW(Z = CURRENT'ZONE); SHOW(MAKE(40) = P);",
    "0 1 1"
)]
#[case::neighbours_are_merged(
    "DECLARE Z, N, I, ARRAY A[100], P[100];",
    "Z ← SETARRAY(A); FOR N ← 0 DO; P[N] ← MAKE(2, Z // FULL); ENDFOR; FULL: SHOW(N); FREE(P[I]) FOR I ← 0 TO N - 1; SHOW(MAKE(90, Z) = P[0]);",
    "31 1"
)]
#[case::extensions(
    "DECLARE Z, B, P, ARRAY A[20];",
    "Z ← SETARRAY(A); EXTZONE(Z, B ← MAKE(100)); P ← MAKE(80, Z); SHOW(P > B AND P < B + 100); FREE(P); SHOW(MAKE(80) = P); FREEZONE(Z); SHOW(MAKE(100) = B);",
    "1 0 1"
)]
#[case::one_zone_into_another(
    "DECLARE Y, Z, ARRAY A[20], B[100];",
    "Y ← SETARRAY(A); Z ← SETARRAY(B); MAKE(50, Z); FREEZONE(Z, Y); SHOW(MAKE(90, Y) > @B[0]); SHOW(MAKE(1, Z // VALUE 0));",
    "1 0"
)]
#[case::failures(
    "DECLARE Z, P, ARRAY A[20], B[2];",
    "Z ← SETARRAY(A); P ← MAKE(1); SHOW(FREE(P, Z // VALUE 1)); FREE(P); SHOW(FREE(P // VALUE 2)); SHOW(SETARRAY(B // VALUE 3)); SHOW(SETZONE(P // VALUE 4)); SHOW(MAKE(-1 // VALUE 5)); SHOW(EXTZONE(Z, 7 // VALUE 6)); SHOW(STORINIT(-9, 99 // VALUE 7)); SHOW(FREEZONE(P // VALUE 8));",
    "1 2 3 4 5 6 7 8"
)]
#[case::overflow_that_extends(
    "DECLARE Z, ARRAY A[20];",
    "Z ← SETARRAY(A); Z[1] ← MORE; SHOW(MAKE(50, Z) > 0); RETURN; ENTRY MORE(N, ZONE); SHOW(N); EXTZONE(ZONE, MAKE(N + 10));",
    "50 1"
)]
#[case::overflow_that_supplies(
    "DECLARE Z, ARRAY A[20], FIELD SIZE(-1:6, 23);",
    "Z ← SETARRAY(A); Z[1] ← MORE; SHOW(MAKE(50, Z).SIZE); RETURN; ENTRY MORE(N, ZONE); RETURN MAKE(N + 1);",
    "51"
)]
#[case::overflow_that_cannot_help(
    "DECLARE Z, ARRAY A[20];",
    "Z ← SETARRAY(A); Z[1] ← MORE; SHOW(MAKE(50, Z // VALUE -1)); RETURN; ENTRY MORE(N, ZONE); SHOW(N);",
    "50 -1"
)]
#[case::overflow_starts_as_the_error_routine(
    "DECLARE Z, ARRAY A[20];",
    "Z ← SETARRAY(A); SHOW(Z[1] ≠ 0); SHOW(Z[1] = INFINITY'ZONE[1]); SHOW(MAKE(50, Z // VALUE -1));",
    "1 1 -1"
)]
#[case::copying_and_setting(
    "DECLARE I, P, Q, ARRAY A[5] ← (1, 2, 3, 4, 5);",
    "BCOPY(@A[1], @A[0], 3); SHOW(A[3]); BCOPY(@A[0], @A[2], 3); SHOW(A[0]); P ← MAKE(2); Q ← MAKE(3); BSET(P, 7); BSET(Q, 9, 3); BCOPY(Q, P); SHOW(Q[I]) FOR I ← 0 TO 2;",
    "3 2 7 7 9"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::zone_of_an_integer("", "SETARRAY(1);", "must be UNKNOWN ARRAY")]
#[case::size_of_a_real("", "MAKE(1.5);", "must be INTEGER")]
#[case::no_source("", "BCOPY(1);", "argument 2 of BCOPY is missing")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::exhaustion("", "MAKE(1000) WHILE 1;", Trap::HeapFull, "line 2")]
#[case::chained_to_the_error_routine(
    "FIXED; DECLARE Z, ARRAY A[20], FUNCTION OLD;",
    "Z ← SETARRAY(A); OLD ← Z[1]; Z[1] ← MORE; MAKE(50, Z); RETURN; ENTRY MORE(N, ZONE);\nRETURN OLD(N, ZONE);",
    Trap::HeapFull,
    "line 3"
)]
#[case::freed_twice(
    "DECLARE P;",
    "FREE(P ← MAKE(1)); FREE(P);",
    Trap::Failed,
    "FREE failed"
)]
#[case::overwritten(
    "DECLARE P;",
    "P ← MAKE(1); P[1] ← 0; MAKE(5);",
    Trap::BadAddress,
    "overwritten"
)]
#[case::copy_beyond_memory("", "BCOPY(0, 1, 8000000);", Trap::BadAddress, "line 2")]
fn faulting(
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] trap: Trap,
    #[case] phrase: &str,
) {
    faults(&main(declarations, statements), trap, phrase);
}
