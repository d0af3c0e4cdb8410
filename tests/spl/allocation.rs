//! Section 6: permanency, origins and absolute locations.

use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{faults, main, prints, refused};

#[rstest]
#[case::absolute_locations(
    "DECLARE A = 40B, ARRAY B[30] = 41B, INTEGER LAST = 37777B, P ← @A;",
    "A ← 3; B[29] ← 4; SHOW($40B + 0); SHOW(($42B)[29]); OCT(P); OCT(@B); OCT(@LAST);",
    "3 4 40 41 37777"
)]
#[case::placed_elements(
    "DECLARE ARRAY A[4:, 500B], STRING S(6:, 500B);",
    r#"APPEND(S, "ABCDE"); SHOW(A[0] = 'ABC'); OCT(@A[1]);"#,
    "1 501"
)]
#[case::fixed_origin(
    "FIXED, ORIGIN 2000B; DECLARE A, REAL B, INTEGER C;",
    "OCT(@A); OCT(@C);",
    "2000 2003"
)]
#[case::code_origin("ORIGIN 40000B;", "SHOW(1);", "1")]
#[case::fixed_fields(
    "DECLARE FIXED SIGNED FIELD F(0:22, 23), FIXED FIELD G(0:22, 23);",
    "SHOW(3$F); SHOW(3$G);",
    "-1 3"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::fixed_variables_last(
    "PROGRAM C; FIXED; DECLARE N, STRING S(9);
    FUNCTION COUNT(); N ← N + 1; PUTLINE(CNS(N, S)); END;
    PROGRAM M; FUNCTION MAIN(); COUNT(); COUNT(); COUNT(); END;",
    "1 12 123"
)]
#[case::stacked_variables_are_distinct("PROGRAM R; DECLARE X, Y, ARRAY A[2], STRING S(3);
    FUNCTION F(N); X ← N; $@Y ← N; A[1] ← N; CNS(N, S); F(N - 1) IF N > 1; SHOW(X + Y + A[1]); PUTLINE(S); END;
    PROGRAM M; FUNCTION MAIN(); F(2); END;", "3 1 6 2")]
#[case::common_origins("COMMON A; ORIGIN 1000B; DECLARE X, REAL Y; END; COMMON B; ORIGIN; DECLARE Z; END;
    COMMON C; ORIGIN 50000B; DECLARE W; END; COMMON D; DECLARE V, AT ← @V; END;
    PROGRAM M; INCLUDE A, B, C, D; FUNCTION MAIN(); OCT(@X); OCT(@Z); OCT(@W); V ← 5; SHOW($AT); END;", "1000 1003 50000 5")]
#[case::common_is_within_reach(
    "COMMON A; DECLARE ARRAY BIG[20000], T[3], INTEGER U, V, W = @V, X = G'[@U + 1], Y = @BIG[9]; END;
    COMMON B; INCLUDE A; ORIGIN @T[1]; DECLARE Z; END;
    PROGRAM M; INCLUDE A, B; FUNCTION MAIN(); V ← 7; T[1] ← 8; BIG[9] ← 9;
    SHOW(W); SHOW(X); SHOW(Z); SHOW(Y); SHOW(@V < 40000B); END;",
    "7 7 8 9 1"
)]
#[case::fixed_origin_is_not_checked(
    "COMMON A; DECLARE ARRAY T[9]; END;
    PROGRAM M; INCLUDE A; FIXED, ORIGIN @T[0] - 1; DECLARE X, Y; FUNCTION MAIN(); Y ← 4; SHOW(T[0]); SHOW(G'[GC(\"A\")]); END;",
    "4 0"
)]
#[case::common_avoids_what_is_named(
    "COMMON A; DECLARE V; END;
    PROGRAM M; INCLUDE A; DECLARE W = 20000B; FUNCTION MAIN(); V ← 1; W ← 2; SHOW(V); SHOW(@V < 40000B); END;",
    "1 1"
)]
#[case::common_avoids_a_zone_at_a_number(
    "COMMON A; DECLARE V; END;
    PROGRAM M; INCLUDE A; FUNCTION MAIN(); V ← 1; STORINIT(100, 9000); MAKE(8900); SHOW(V); END;",
    "1"
)]
#[case::origin_of_constants(
    r#"COMMON A; ORIGIN 50000B; DECLARE ARRAY T[2] ← (1, 2), STRING S ← "HI", INTEGER ARRAY U[1] ← 3; END;
    COMMON B; ORIGIN; DECLARE ARRAY V[1] ← 4; END;
    PROGRAM M; INCLUDE A, B; FUNCTION MAIN(); OCT(@T[0]); OCT(@V[0]); PUTLINE(S); END;"#,
    "50000 50004 HI"
)]
#[case::constants_among_placed_variables(
    r#"COMMON A; ORIGIN 50000B; DECLARE X, STRING S ← "HI", INTEGER ARRAY M[2, 2], SCALAR Y; END;
    PROGRAM M; INCLUDE A; FUNCTION MAIN(); Y ← M[1, 1] ← 5; PUTLINE(S); SHOW(Y); OCT(@X); END;"#,
    "HI 5 50000"
)]
#[case::addresses_of_labels_and_constants(
    "PROGRAM M; DECLARE C ← 5000, P ← @THERE; FUNCTION MAIN(); SHOW(P = @THERE); SHOW(@C = @C);
    GOTO $P; SHOW(0); THERE: SHOW($@C); END;",
    "1 1 5000"
)]
#[case::deep_recursion(
    "PROGRAM R; DECLARE STRING S(6);
    FUNCTION DEPTH(N); CNS(N, S); RETURN 0 IF N = 0; RETURN DEPTH(N - 1) + (CSN(S) = N); END;
    PROGRAM M; FUNCTION MAIN(); SHOW(DEPTH(200000)); END;",
    "200000"
)]
fn accepted_programs(#[case] program: &str, #[case] expected: &str) {
    prints(program, expected);
}

#[rstest]
#[case::location_out_of_range("DECLARE A = 40000B;", "", "from 0 to 16383")]
#[case::address_of_a_stacked_variable("DECLARE A, P ← @A;", "", "must be constant")]
#[case::variable_origin("ORIGIN 1.5;", "", "must be INTEGER")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::fixed_common("COMMON C; FIXED; END;", "cannot be FIXED")]
#[case::origin_in_use(
    "COMMON A; DECLARE ARRAY X[10000]; END; COMMON B; ORIGIN 40010B; DECLARE Y; END;",
    "no room"
)]
fn rejected_programs(#[case] program: &str, #[case] phrase: &str) {
    refused(program, phrase);
}

#[rstest]
#[case::endless_recursion("", "RETURN MAIN() + 1;", Trap::StackOverflow, "line 2")]
#[case::endless_recursion_in_core(
    "DECLARE ARRAY A[100];",
    "A[0] ← 1; RETURN MAIN();",
    Trap::StackOverflow,
    "line 2"
)]
#[case::wild_pointer("DECLARE P;", "P ← -1;\n$P ← 1;", Trap::BadAddress, "line 3")]
fn faulting(
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] trap: Trap,
    #[case] phrase: &str,
) {
    faults(&main(declarations, statements), trap, phrase);
}
