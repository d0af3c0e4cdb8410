//! The dialect of 1974.

use rstest::rstest;
use twinvm::SplDialect::{self, Of1969, Of1974};
use twinvm_runtime::{Outcome, Trap};

use super::harness::{compile_in, main, prints_in, run_in};
use crate::cli::seeing::assert_in_order;
use crate::common::{Run, Scratch};

#[rstest]
#[case::comments(
    "",
    "SHOW(1);* DON'T; SHOW(0);\n  * NOR THIS;\nL: * NOR \"THIS\n SHOW(2 \n * 3);",
    "1 6"
)]
#[case::relations("", "SHOW(1 =< 2); SHOW(1 => 2);", "1 0")]
#[case::parameters(
    "DECLARE PARAMETER N ← 2, N ← N + 1, REAL PARAMETER H ← 0.5, INTEGER PARAMETER ← 4;",
    "SHOW(N); SHOWR(H); SHOW(PARAMETER);",
    "3 0.5 4"
)]
#[case::fields(
    "DECLARE FIXED LONG FIELD BOTH(0), INTEGER FIELD TOP(0:0), SECOND(1), LONG L ← (5, 6), INTEGER P, ARRAY A[3];",
    "P ← @A[0]; BOTH(P) ← L; SHOW(SECOND(P)); SHOW((-1)$TOP); A[1]$SECOND ← 7; SHOW(A[2]);",
    "6 1 7"
)]
#[case::types_as_functions(
    "DECLARE REAL X, LONG L ← (20000000B, 0);",
    "X ← 2.0; OCT(INTEGER(X)); SHOWR(REAL(L)); SHOWR(REAL(20010000B)); INTEGER(X) ← 0; SHOWR(X);",
    "20010000 1.0 2.0 0.0"
)]
#[case::variables_are_converted("DECLARE I, REAL X;", "I ← 3; X ← I; SHOWR(X);", "3.0")]
#[case::elements_given_later(
    r#"DECLARE ARRAY A[4], A[1] ← (5, 6,), STRING(8) ARRAY S[2] ← "A", S[1] ← "B";"#,
    "SHOW(A[2]); PUTLINE(S[1]);",
    "6 B"
)]
#[case::scalars_lie_in_order(
    "DECLARE A, B, REAL X, INTEGER C;",
    "SHOW(C); B ← 2; C ← 3; SHOW((@A)[1]); SHOW((@A)[4]);",
    "0 2 3"
)]
#[case::addresses_beyond_g("DECLARE A = 40000B;", r#"A ← 5; PUTLINE("SAFE"); SHOW(A);"#, "SAFE 5")]
#[case::codes(
    "",
    "SHOW(' '); SHOW('0'); SHOW('a'); OCT('AB'); OCT(6'AB'); OCT('&/'); OCT('&J'); OCT('&101'); OCT('←');",
    "0 16 65 20442 4142 307 352 101 77"
)]
#[case::one_code_in_every_size(
    "DECLARE STRING S(9), SIX(9:6), WIDE(9:12);",
    r#"CNS(12, SIX); APPEND(SIX, "Ab"); APPEND(WIDE, SIX); WCI(GCI(WIDE), S); WCI(GCD(SIX), S); PUTLINE(WIDE); PUTLINE(S); SHOW(CSN(WIDE));"#,
    "2AB 1B 2"
)]
#[case::layout("", r#"PUTLINE("A&/B&203C&300&152D");"#, "A B   C D")]
#[case::pointers_lag(
    "DECLARE STRING S(9), INTEGER FIELD RP(1), ARRAY A[2];",
    r#"APPEND(S, "ABCD"); GCI(S); GCI(S); SHOW($(S$RP) = 'B'); $INCDES(S$RP, 2) ← '!'; PUTLINE(S); SHOW(GETR(S)); SHOW(GETW(S));
    $INCDES(50B6 + @A[0], 3) ← 5; SHOW(A[1]);"#,
    "1 C! 2 4 5"
)]
#[case::bytes_one_by_one(
    "DECLARE I, N, STRING S(20);",
    "WCI(I * 25, S) FOR I ← 1 TO 11; N ← N + GCI(S // DONE) WHILE 1; DONE: SHOW(N);",
    "1394"
)]
#[case::exponents(
    "DECLARE FIELD EXPONENT(0:1, 11), REAL X, DOUBLE D;",
    "X ← 1.0; OCT(X$EXPONENT); X ← X / 8; OCT(X$EXPONENT); X$EXPONENT ← 2003B; SHOWR(X); D ← X; OCT(D$EXPONENT); OCT(0.0$EXPONENT);",
    "2000 1775 8.0 2003 0"
)]
#[case::descriptors_by_hand(
    "DECLARE FIELD BASE(1), ARRAY A[4], B, STRING S;",
    r#"B ← A; B$BASE ← 4B6 + @A[1]; B[1] ← 7; SHOW(A[2]); B ← AR'DESC(2, @A[2], 1, 1); SHOW(B[1]);
    B ← AR'DESC(3); B[2] ← 8; SHOW(B[2]); S ← ST'DESC(3, @A[0], 8, 2); APPEND(S, "ABC"); SHOW(A[0] = 'A'); PUTLINE(S);"#,
    "7 7 8 1 ABC"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints_in(Of1974, &main(declarations, statements), expected);
}

#[rstest]
#[case::ends_are_optional(
    "COMMON C; DECLARE N ← 4; PROGRAM A; INCLUDE C; FUNCTION F(); SHOW(N); PROGRAM B; FUNCTION MAIN(); SHOW(F());",
    "4 0"
)]
#[case::externals(
    "COMMON C; DECLARE REAL EXTERNAL HALF, ARRAY EXTERNAL SAME, STRING EXTERNAL CNS, INTEGER EXTERNAL UNUSED; INTEGER UTILITY TELL ← 45;
    PROGRAM M; INCLUDE C; DECLARE ARRAY A[2] ← (1, 2), B, REAL FUNCTION G ← HALF;
    FUNCTION MAIN(); SHOWR(HALF(3.0) + G(1.0)); B ← SAME(A); TELL(B[1]);
    PROGRAM N; UNKNOWN FUNCTION HALF(REAL X); RETURN X / 2; ARRAY ENTRY SAME(ARRAY V); RETURN V; ENTRY TELL(K); SHOW(K);",
    "2.0 2"
)]
#[case::formals_that_take_addresses(
    r#"PROGRAM A; DECLARE POINTER P, STRING S, T, FIELD WHOLE(0);
    FUNCTION ADD(STRING @P, T); S ← P.WHOLE; APPEND(S, T); P.WHOLE ← S; RETURN;
    ENTRY BUMP(@Q); RETURN $Q ← $Q + 1;
    ENTRY KEEP(N); RETURN N;
    PROGRAM M; DECLARE I, ARRAY V[2], FUNCTION F, STRING S(9);
    FUNCTION MAIN(); ADD(S, "AB"); ADD(S, "C"); PUTLINE(S); BUMP(I); BUMP(V[I]); SHOW(V[1]); SHOW(BUMP(I + 5)); SHOW(I);
    F ← BUMP; F(I); F ← KEEP; SHOW(F(I));"#,
    "ABC 1 7 1 2"
)]
#[case::a_formal_may_be_common(
    "COMMON C; DECLARE LAST; PROGRAM A; INCLUDE C; FUNCTION NOTE(REAL X, LAST); RETURN;
    PROGRAM M; INCLUDE C; FUNCTION MAIN(); NOTE(1.0, 8); SHOW(LAST);",
    "8"
)]
#[case::skipped_results(
    "PROGRAM A; FUNCTION OTHER(); RETURN; FUNCTION F(OK), FRETURN; RETURN (1, 2.0, 3) IF OK; FRETURN (4, 5);
    PROGRAM M; DECLARE X, Y; FUNCTION MAIN(); SHOW(F(1 : , , X,)); SHOW(X); F(0, // L : , Y); L: SHOW(Y);",
    "1 3 5"
)]
#[case::any_expression_on_failure(
    "PROGRAM A; FUNCTION F(), FRETURN; FRETURN 9;
    PROGRAM M; DECLARE X, LABEL ARRAY T[1] ← L; FUNCTION MAIN(); SHOW(F(// -1)); F(// SHOW(X) : X); SHOW(F(// X));
    SHOW(F(// X ← 2 & X + 1)); F(// RETURN 1 IF X = 0); F(// T[0]); SHOW(0); L: F(// SHOW(4) & RETURN); SHOW(0);",
    "-1 9 9 3 4"
)]
#[case::own_copies_of_intrinsics(
    r#"PROGRAM A; FUNCTION CSN(STRING @S, INTEGER RADIX), FRETURN; RETURN RADIX;
    PROGRAM B; FUNCTION GC(STRING S); .LDA S, LSHA -16; RETURN;
    PROGRAM M; FUNCTION MAIN(); SHOW(CSN("1")); SHOW(GC("!"));"#,
    "10 1"
)]
fn accepted_programs(#[case] program: &str, #[case] expected: &str) {
    prints_in(Of1974, program, expected);
}

/// The two layouts hold the same numbers, so only a look at the bits tells them apart.
#[test]
fn arithmetic_is_that_of_the_other_dialect() {
    let program = main(
        "DECLARE I, J, COMPLEX C, REAL X, Y, ARRAY A[9] ← (0.0, 1.0, -0.1, 3.0, 7.5E-5, 1E153, -1E-154, 2.3E-308, 8E6);",
        r#"FOR I ← 0 TO 8 DO; X ← A[I]; SHOW(FIX(X)) IF X < 9E6; SHOWR(FLOAT(I) * 2.2E307);
        FOR J ← 1 TO 6 DO; Y ← A[J]; SHOWR(X + Y); SHOWR(X - Y); SHOWR(X * Y); SHOWR(X / Y); SHOW(X < Y); SHOWD(X * 1D0 + Y);
        C ← (X + 2I) * Y; SHOWR(RE(C)); SHOWR(IM(C)); ENDFOR; ENDFOR; SHOWR(CSR("-1.7E308")); SHOW(ENTIER(2.0 ** 0.5));"#,
    );
    let run = run_in(Of1974, &program, "");
    assert_eq!(run.outcome, Outcome::Exit(0));
    assert_eq!(run, run_in(Of1969, &program, ""));
}

#[test]
fn lines_are_converted_both_ways() {
    let program = main(
        "DECLARE STRING S(40);",
        "GETLINE(S); SHOW(GC(S)); PUTLINE(S);",
    );
    let line = "Any\ttext, café, 砂 ← ~\n";
    assert_eq!(run_in(Of1974, &program, line).output, format!("33\n{line}"));
}

#[rstest]
#[case::instruction(
    "",
    ".LDA 1, STA X'[2];",
    "an inline machine instruction needs the Model I hardware"
)]
#[case::system_call(
    "UNKNOWN MONITOR LET'GO ← 3;",
    "LET'GO(1 // RETURN);",
    "the system call LET'GO needs"
)]
#[case::function(
    "",
    "SHOW(ELSEWHERE(1) + 1);",
    "no block defines the function ELSEWHERE"
)]
fn a_need_is_a_warning_until_it_is_reached(
    #[case] declarations: &str,
    #[case] statement: &str,
    #[case] phrase: &str,
) {
    let program = main(declarations, &format!("SHOW(1);\n{statement}"));
    let (_, warnings) = compile_in(Of1974, &program).unwrap();
    assert!(warnings.to_string().contains(phrase), "{warnings}");
    let run = run_in(Of1974, &program, "");
    let Outcome::Fault(fault) = run.outcome else {
        panic!("{run:?}");
    };
    assert_eq!((fault.trap, run.output.as_str()), (Trap::Undefined, "1\n"));
    assert!(fault.to_string().contains(phrase), "{fault}");
}

#[rstest]
#[case::comment(Of1969, "", "SHOW(1);* WHY;", true)]
#[case::parameter(Of1969, "DECLARE PARAMETER N ← 1;", "SHOW(N);", true)]
#[case::external(Of1969, "DECLARE EXTERNAL SHOW;", "SHOW(1);", true)]
#[case::skipped_result(Of1969, "DECLARE X;", "SHOW(1 : , X);", true)]
#[case::failure_clause(Of1969, "", r#"GCI("A" // 0);"#, true)]
#[case::intrinsic(Of1969, "", r#"SHOW(GETR("A"));"#, true)]
#[case::code_of_six_bits(Of1974, "", "SHOW(6'&132&137&177');", false)]
#[case::code_that_moves(Of1974, "DECLARE ARRAY A['A' - 64];", "", true)]
#[case::macros_from_elsewhere(Of1969, "INCLUDE NOWHERE;", "SHOW(X);", false)]
#[case::misspelling(Of1969, "", "SHOE(1);", false)]
#[case::undeclared(Of1974, "", "X ← 1;", false)]
#[case::hardware(Of1969, "", ".LDA 1;", false)]
fn an_error_says_if_the_other_dialect_cures_it(
    #[case] dialect: SplDialect,
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] is_cured: bool,
) {
    let errors = compile_in(dialect, &main(declarations, statements)).unwrap_err();
    let other = if dialect == Of1969 { Of1974 } else { Of1969 };
    let advice = format!("`--dialect {other}` accepts this");
    assert_eq!(errors.to_string().contains(&advice), is_cured, "{errors}");
}

const SAMPLE: &str = "\x0c PROGRAM P;\r\n DECLARE C, REAL X, STRING S(9);* NO END\r\n FUNCTION MAIN();\r\n \
    C ← 'A'; X ← 1.5; APPEND(S, \"a&/b\");\r\n PUTLINE(CRS(X, S));\r\n";

#[test]
fn the_option_makes_a_file_spl_and_compiled_minimal_does_without_it() {
    let scratch = Scratch::new();
    scratch.write("OLD", SAMPLE).write("old.spl", SAMPLE);
    scratch.run(["check", "OLD"]).fails(2, &["--dialect 1974"]);
    scratch.run(["check", "--dialect", "1974", "OLD"]).success();
    scratch
        .run(["compile", "--dialect", "1974", "OLD", "-o", "old.min"])
        .success();
    for args in [
        &["run", "old.min"][..],
        &["run", "--dialect", "1974", "old.spl"],
    ] {
        assert_eq!(scratch.run_on_both(args, "").success(), "a\nb1.5\n");
    }
}

#[test]
fn the_library_takes_the_dialect() {
    let loader = twinvm::Loader::new().spl_dialect(Of1974);
    let program = loader.load_bytes("OLD", "PROGRAM P; FUNCTION MAIN(); RETURN 'A';");
    let outcome = twinvm::Machine::new(&program.unwrap()).run().unwrap();
    assert_eq!(outcome, Outcome::Exit(33));
}

#[test]
fn the_debugger_knows_the_codes_and_the_exponents() {
    let scratch = Scratch::new();
    scratch.write("OLD", SAMPLE);
    let commands = "b 5\nc\nlocals\np C = 'A'\nset X = X * 3\nset S = \"hi \"\nc\n";
    let run = Run::of(
        &mut scratch.twinvm(["debug", "--dialect", "1974", "OLD"]),
        commands,
    );
    assert_in_order(
        &run.stdout,
        &[
            "C = 33",
            "X = 1.5",
            "S = \"a&/b\"",
            "= 1",
            "X = 4.5",
            "hi 4.5",
        ],
    );
}
