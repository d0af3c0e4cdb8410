//! Section 2: attributes, equivalence and initialization.

use rstest::rstest;

use super::harness::{main, prints, refused};

#[rstest]
#[case::running_state("DECLARE INTEGER A, B, STRING C, ARRAY D, E[5], ARRAY[10] F, G(5:12);", r#"A ← B ← 1; C ← "AB"; D ← E; D[4] ← C; F[9] ← E[4]; PUTLINE(F[9]); WCI(4095, G[9]); WCI(7, G[8]); SHOW(GCI(G[9])); SHOW(@G[1] - @G[0]); SHOW(LNGDES($@G[3], (@G[3])[3]));"#, "AB 4095 4 5")]
#[case::a_type_resets_the_mode(
    "DECLARE REAL ARRAY A[2], INTEGER N, ARRAY B[2], SCALAR M;",
    "A[1] ← 1.5; B[1] ← N ← M ← 2; SHOWR(A[1] * B[1]);",
    "3.0"
)]
#[case::a_length_in_the_state("DECLARE STRING(2) A, B, C(3);", r#"APPEND(A, "xy"); APPEND(B, A); APPEND(C, "abc"); PUTLINE(B); PUTLINE(C); SHOW(WCI(1, B // VALUE -1));"#, "xy abc -1")]
#[case::kinds_of_integer(
    "DECLARE OCTAL A, CHARACTER B, POINTER C;",
    "A ← B ← C ← 'A'; SHOW(A + B + C);",
    "195"
)]
#[case::sizes("DECLARE ARRAY I[2], LONG ARRAY L[2], LONGLONG ARRAY LL[2], REAL ARRAY R[2], DOUBLE ARRAY D[2],
        COMPLEX ARRAY C[2], LABEL ARRAY B[2], FUNCTION ARRAY F[2], STRING ARRAY S[2], FIELD ARRAY G[2], ARRAY ARRAY A[2];
        MACRO SIZE(X) ← SHOW(@X[1] - @X[0]);", "SIZE(I); SIZE(L); SIZE(LL); SIZE(R); SIZE(D); SIZE(C); SIZE(B); SIZE(F); SIZE(S); SIZE(G); SIZE(A);", "1 2 4 2 4 4 2 1 4 1 2")]
#[case::equivalence(
    "DECLARE A, B = A, ARRAY M[2, 3], INTEGER C = M[1, 2];",
    "A ← 1; B ← B + 1; SHOW(A); C ← 9; SHOW(M[1, 2]);",
    "2 9"
)]
#[case::equivalence_of_other_types(
    "DECLARE ARRAY W[4], STRING S = W[0], REAL R, INTEGER HIGH = R, LONG L = HIGH, INTEGER FIELD LOW(1);",
    r#"S ← "ABCD"; SHOW(LNGDES(W[1], W[2])); R ← 1.5; OCT(HIGH); SHOW(L$LOW);"#,
    "4 17774000 0"
)]
#[case::equivalence_of_descriptors("DECLARE ARRAY A[3], B = A;", "A[2] ← 5; SHOW(B[2]);", "5")]
#[case::environments(
    "DECLARE A = L'[3], B = L'[3], C = G'[100B], D = 100B;",
    "A ← 7; C ← 8; SHOW(B); SHOW(D); SHOW(L'[3] + G'[100B]);",
    "7 8 15"
)]
#[case::constants(
    "DECLARE N ← 3, BIG ← N * 100000, REAL R ← N, DOUBLE D ← 0.5, COMPLEX C ← 1 + 2I, INTEGER ARRAY A[N + 1];",
    "A[N] ← BIG; SHOW(A[3]); SHOWR(R); SHOWD(D); SHOWR(IM(C)); SHOW($@BIG);",
    "300000 3.0 0.5D0 2.0 300000"
)]
#[case::a_counter(
    "DECLARE N ← 0, FIELD A(N); DECLARE N ← N + 1, FIELD B(N); DECLARE N ← N + 1, N ← N * 10, ARRAY W[2];",
    "(@W[0]).B ← 5; SHOW(W[1]); SHOW(N);",
    "5 20"
)]
#[case::longs(r#"DECLARE LONG A ← (1, 2), B ← "ABCD", LONGLONG C ← 6"A", D ← (1, 2, 3, 4), LONG V, INTEGER FIELD W0(0), W1(1), W3(3);"#, "V ← A; SHOW(V$W1); OCT(B$W1); OCT(C$W0); SHOW(D$W3); SHOW(V = A); SHOW(V = B);", "2 21000000 41000000 4 1 0")]
#[case::strings(
    r#"DECLARE STRING S ← "12 rest", INTEGER N ← LENGTH(S);"#,
    "PUTLINE(S); SHOW(CSN(S)); SHOW(N - LENGTH(S));",
    "12 rest 12 2"
)]
#[case::functions(
    "DECLARE FUNCTION F ← SHOW, FUNCTION ARRAY T[2] ← (SHOW, OCT), INTEGER FUNCTION G;",
    "F(8); G ← T[1]; G(8);",
    "8 10"
)]
#[case::arrays(r#"DECLARE ARRAY A[4] ← (1, 2, 3), M[2, 2] ← (1, 2, 3, 4), REAL ARRAY R ← (1, 2.5), STRING ARRAY S[2] ← ("a", "b");"#, "A[0] ← 6; SHOW(A[0] + A[2] + A[3]); SHOW(M[1, 0]); SHOWR(R[0] + R[1]); PUTLINE(S[1]);", "9 3 3.5 b")]
#[case::further_elements(
    "DECLARE ARRAYONE A[2, 3] ← (1, 2); DECLARE A[2, 2] ← (5, 6), X = A[2, 1] ← 4;",
    "SHOW(A[1, 2]); SHOW(A[2, 1]); SHOW(A[2, 3]);",
    "2 4 6"
)]
#[case::arrays_of_fields_and_arrays(
    "DECLARE FIELD HI(0:0, 11), LO(0:12, 23), F, ARRAY A[2], B[3], ROW; DECLARE FIELD ARRAY FS[2] ← (HI, LO), ARRAY ARRAY AS[2] ← (A, B);",
    "F ← FS[1]; OCT(12345670B$F); OCT(12345670B$FS[0]); ROW ← AS[1]; ROW[2] ← 7; SHOW(B[2]); SHOW(AS[1][2] + 0);",
    "5670 1234 7 7"
)]
#[case::arrays_of_labels(
    "DECLARE LABEL ARRAY T[2] ← (A, B), INTEGER I;",
    "I ← 1; GOTO T[I]; A: SHOW(0); B: SHOW(1);",
    "1"
)]
#[case::arrays_of_records(r#"DECLARE ARRAY T[2:2] ← ((1, 2), 3), LONG ARRAY L[2] ← ((4, 5), "A"), INTEGER FIELD W0(0), W1(1);"#, "SHOW(T[0]$W1); SHOW(T[1]$W0); SHOW(L[0]$W1);", "2 3 5")]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::initialized_common_variables(
    "COMMON C; DECLARE X, START = X ← 5, ARRAY A[3], INTEGER LAST = A[2] ← 6; END;
    PROGRAM P; INCLUDE C; FUNCTION MAIN(); X ← X + 1; SHOW(START + A[2]); END;",
    "12"
)]
#[case::a_counter_is_per_block(
    "COMMON C; DECLARE N ← 1; END;
    PROGRAM A; INCLUDE C; DECLARE N ← N + 1; FUNCTION F(); RETURN N; END;
    PROGRAM B; INCLUDE C; FUNCTION MAIN(); SHOW(F()); SHOW(N); END;",
    "2 1"
)]
fn accepted_programs(#[case] program: &str, #[case] expected: &str) {
    prints(program, expected);
}

#[rstest]
#[case::twice("DECLARE A, REAL A;", "", "declared twice")]
#[case::unknown_scalar("DECLARE UNKNOWN U;", "U ← 1;", "UNKNOWN SCALAR")]
#[case::dimension_on_a_scalar("DECLARE A[3];", "", "only an ARRAY has a dimension")]
#[case::dimension_on_a_field("DECLARE ARRAY FIELD A[3];", "", "only an ARRAY has a dimension")]
#[case::length_on_an_integer("DECLARE A(3);", "", "only a STRING")]
#[case::length_on_a_function("DECLARE STRING FUNCTION F(3);", "", "only a STRING")]
#[case::byte_size("DECLARE STRING S(3:7);", "", "6, 8, 12 or 24")]
#[case::variable_dimension("DECLARE N, ARRAY A[N];", "", "must be constant")]
#[case::real_dimension("DECLARE ARRAY A[1.5];", "", "must be INTEGER")]
#[case::later_object("DECLARE A = B, B;", "", "B is not declared")]
#[case::object_without_storage(
    "DECLARE ARRAY A, INTEGER B = A[1];",
    "",
    "object of an equivalence"
)]
#[case::object_subscripts("DECLARE ARRAY A[2, 2], INTEGER B = A[1];", "", "takes 2 subscripts")]
#[case::object_out_of_bounds("DECLARE ARRAY A[2], INTEGER B = A[2];", "", "not in 0..1")]
#[case::initialized_stacked_object("DECLARE A, B = A ← 1;", "", "permanent")]
#[case::assignment_to_a_constant("DECLARE N ← 1;", "N ← 2;", "N is a constant")]
#[case::assignment_to_a_constant_string(
    r#"DECLARE STRING S ← "A";"#,
    r#"S ← "B";"#,
    "S is a constant"
)]
#[case::initial_type("DECLARE N ← 1.5;", "", "REAL is given where INTEGER")]
#[case::initial_variable("DECLARE A, B ← A;", "", "must be constant")]
#[case::initialized_string_with_length(
    r#"DECLARE STRING S(3) ← "A";"#,
    "",
    "must not have a length"
)]
#[case::initialized_field("DECLARE FIELD F ← 1;", "", "cannot be initialized")]
#[case::string_initialized_again(r#"DECLARE STRING S ← "A", S ← "B";"#, "", "declared twice")]
#[case::too_many_values("DECLARE ARRAY A[2] ← (1, 2, 3);", "", "more values")]
#[case::long_too_long(r#"DECLARE LONG L ← "ABCDEFG";"#, "", "only 2 words")]
#[case::label_declared("DECLARE L;", "L: RETURN;", "is a label")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}
