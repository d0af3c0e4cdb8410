//! Sections 5 and 9: functions, calls, returns and failure.

use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{compile, faults, main, prints, refused};

#[rstest]
#[case::recursion(
    "PROGRAM F; FUNCTION FIB(N); RETURN (N IF N < 2 ELSE FIB(N - 1) + FIB(N - 2)); END;
    PROGRAM M; FUNCTION MAIN(); SHOW(FIB(20)); END;",
    "6765"
)]
#[case::typed_functions(r#"PROGRAM A; REAL FUNCTION HALF(REAL X); RETURN X / 2; END;
    PROGRAM B; FUNCTION STRING PICK(I, STRING S, T); RETURN (S IF I ELSE T); END;
    PROGRAM C; COMPLEX ENTRY ONE(); RETURN 1; END;
    PROGRAM M; FUNCTION MAIN(); SHOWR(HALF(3.0)); PUTLINE(PICK(0, "A", "B")); SHOWR(RE(ONE())); END;"#, "1.5 B 1.0")]
#[case::declared_formals(
    "PROGRAM A; DECLARE REAL X, Y; FUNCTION F(X, REAL Y); SHOWR(X + Y); END;
    PROGRAM M; FUNCTION MAIN(); F(1.0, 2.0); END;",
    "3.0"
)]
#[case::arguments_are_copied(
    r#"PROGRAM A; FUNCTION F(N, STRING S); N ← GCI(S); END;
    PROGRAM M; DECLARE N, STRING S; FUNCTION MAIN(); S ← "AB"; F(N, S); SHOW(N); PUTLINE(S); END;"#,
    "0 AB"
)]
#[case::simple_arguments_come_last(
    "PROGRAM A; FUNCTION F(A, B, C); SHOW(A); SHOW(B); SHOW(C); END;
    PROGRAM M; DECLARE X; FUNCTION MAIN(); X ← 1; F(X, X + 0, X ← 5); END;",
    "5 1 5"
)]
#[case::several_entries(
    "PROGRAM S; FIXED; DECLARE TOP, ARRAY A[4];
    FUNCTION POP(), FRETURN; FRETURN IF TOP = 0; RETURN A[TOP ← TOP - 1];
    ENTRY DOUBLED(X); X ← 2 * X;
    ENTRY PUSH(X); A[TOP] ← X; TOP ← TOP + 1; END;
    PROGRAM M; FUNCTION MAIN(); PUSH(1); DOUBLED(4); SHOW(POP(// RETURN)) WHILE 1; END;",
    "8 1"
)]
#[case::several_results(r#"PROGRAM A; FUNCTION F(); RETURN (1, 2.5, "C"); END;
    PROGRAM M; DECLARE I, REAL R, STRING S; FUNCTION MAIN(); SHOW(F(: I, R, S) + I); SHOWR(R); PUTLINE(S); F(: I); END;"#, "2 2.5 C")]
#[case::a_sum_in_parentheses(
    "PROGRAM A; FUNCTION F(X); RETURN (X + 1) * 2; END; PROGRAM M; FUNCTION MAIN(); SHOW(F(2)); END;",
    "6"
)]
#[case::failure_clauses("PROGRAM D; FUNCTION DIVIDE(A, B), FRETURN; FRETURN (A, 99) IF B = 0; RETURN (A / B, A MOD B); END;
    PROGRAM A; FUNCTION PASS(B), FRETURN; RETURN DIVIDE(6, B // FRETURN (7, 8)); END;
    PROGRAM B; FUNCTION SAFE(B); RETURN 1 + DIVIDE(6, B // RETURN -5); END;
    PROGRAM M; DECLARE X, Y, LABEL L; FUNCTION MAIN();
    DIVIDE(1, 0 // A); SHOW(0); A: DIVIDE(3, 0 : Y // GOTO B : X, Y); SHOW(0); B: SHOW(X + Y);
    SHOW(10 + DIVIDE(4, 0 // VALUE X * 2 : X)); SHOW(PASS(2 // C)); L ← C; PASS(0 // L : X, Y); SHOW(0);
    C: SHOW(X * Y); SHOW(SAFE(0)); SHOW(SAFE(3)); END;", "102 18 3 56 -5 3")]
#[case::function_values("PROGRAM D; FUNCTION DIVIDE(A, B), FRETURN; FRETURN (A, 99) IF B = 0; RETURN (A / B, A MOD B); END;
    PROGRAM A; FUNCTION TWICE(FUNCTION F, INTEGER X); RETURN F(F(X)); ENTRY NEXT(X); RETURN X + 1; END;
    PROGRAM B; FUNCTION FUNCTION CHOOSE(); RETURN DIVIDE; END;
    PROGRAM M; DECLARE Q, R, FUNCTION G; FUNCTION MAIN();
    SHOW(TWICE(NEXT, 5)); G ← CHOOSE(); G(7, 2 : Q, R // RETURN 1); SHOW(Q * 10 + R); SHOW(G(1, 0 // VALUE -1)); END;", "7 31 -1")]
#[case::announced_functions(
    "PROGRAM M; DECLARE REAL FUNCTION PI; FUNCTION MAIN(); SHOWR(PI()); END;
    PROGRAM A; REAL FUNCTION PI(); RETURN 3.25; END;",
    "3.25"
)]
#[case::goto_restores_the_activation("PROGRAM A; DECLARE STRING S(3);
    FUNCTION DIG(N, LABEL OUT); CNS(N, S); GOTO OUT IF N = 0; DIG(N - 1, (HERE IF N = 3 ELSE OUT)); SHOW(N); RETURN;
    HERE: PUTLINE(S); END;
    PROGRAM M; FUNCTION MAIN(); DIG(5, NEVER); RETURN; NEVER: SHOW(-1); END;", "3 4 5")]
#[case::goto_frees_the_stack("PROGRAM A; DECLARE ARRAY BIG[5000]; FUNCTION LEAVE(LABEL L); BIG[0] ← 1; GOTO L; END;
    PROGRAM M; DECLARE N; FUNCTION MAIN(); AGAIN: LEAVE(AGAIN) IF (N ← N + 1) < 1000; SHOW(N); END;", "1000")]
#[case::intrinsics_can_be_replaced(
    "PROGRAM A; FUNCTION GCD(A, B); RETURN (GCD(B, A MOD B) IF B ELSE A); ENTRY MAIN(); SHOW(GCD(12, 18)); END;",
    "6"
)]
fn accepted_programs(#[case] program: &str, #[case] expected: &str) {
    prints(program, expected);
}

#[rstest]
#[case::freturn_not_declared("", "FRETURN;", "needs `, FRETURN`")]
#[case::first_function_cannot_fail(
    "",
    "RETURN; ENTRY F(), FRETURN; FRETURN;",
    "the first function"
)]
#[case::defined_twice("", "RETURN; ENTRY MAIN();", "already a function")]
#[case::formal_with_a_length("", "RETURN; ENTRY F(STRING S(3));", "length or a form")]
#[case::formal_with_a_form("", "RETURN; ENTRY F(FIELD S(3));", "length or a form")]
#[case::formal_disagrees("DECLARE X;", "RETURN; ENTRY F(REAL Y, X);", "not those with which X")]
#[case::formal_used_early("", "X ← 1; ENTRY F(X);", "used before")]
#[case::formal_twice("", "RETURN; ENTRY F(X, X);", "two formals")]
#[case::not_a_function("DECLARE X;", "X(1);", "only a FUNCTION")]
#[case::function_types_differ("DECLARE REAL FUNCTION F;", "F ← SHOW;", "INTEGER FUNCTION is given")]
#[case::missing_argument("", "SHOW(1, );", "argument is missing")]
#[case::value_of_another_type("DECLARE STRING S;", "SHOW(GCI(S // VALUE 1.5));", "REAL is given")]
#[case::initialized_string_array(
    r#"DECLARE STRING ARRAY S[1] ← ("A");"#,
    "F(S); ENTRY F(STRING ARRAY T);",
    "cannot be an argument"
)]
#[case::pop("", "RETURN; ENTRY F(), POP ← 3;", "Model I hardware")]
#[case::monitor("", "RETURN; ENTRY F(), MONITOR ← 3;", "Model I hardware")]
#[case::trap_entry("", "RETURN; ENTRY F(), TRAP'ENTRY ← 3;", "Model I hardware")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::no_failure_clause("PROGRAM D; FUNCTION DIVIDE(A, B), FRETURN; FRETURN (A, 99) IF B = 0; RETURN (A / B, A MOD B); END;
    PROGRAM M; FUNCTION MAIN(); SHOW(DIVIDE(1, 1)); END;", "needs a failure clause")]
fn rejected_programs(#[case] program: &str, #[case] phrase: &str) {
    refused(program, phrase);
}

#[rstest]
#[case::argument_count("", "SHOW(1, 2);", Trap::Mismatch, "SHOW takes 1 argument")]
#[case::argument_type("", "SHOWR(1);", Trap::Mismatch, "must be REAL, not INTEGER")]
#[case::indirect_argument_type(
    "DECLARE FUNCTION F;",
    "F ← SHOWR;\nF(1);",
    Trap::Mismatch,
    "line 3"
)]
#[case::indirect_argument_count(
    "DECLARE FUNCTION F;",
    "F ← SHOW; F();",
    Trap::Mismatch,
    "do not agree"
)]
#[case::result_type(
    "DECLARE REAL R;",
    "F(: R); ENTRY F(); RETURN 1;",
    Trap::Mismatch,
    "did not return the REAL"
)]
#[case::too_few_results(
    "DECLARE A, B;",
    "F(: A, B); ENTRY F(); RETURN 1;",
    Trap::Mismatch,
    "did not return"
)]
#[case::function_without_a_value("DECLARE FUNCTION F;", "F();", Trap::BadBranch, "not a function")]
#[case::label_without_a_value("DECLARE LABEL L;", "GOTO L;", Trap::BadLongBranch, "line 2")]
#[case::label_of_a_finished_call(
    "",
    "GOTO F(); LABEL ENTRY F(); L: RETURN L;",
    Trap::BadLongBranch,
    "has returned"
)]
fn faulting(
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] trap: Trap,
    #[case] phrase: &str,
) {
    faults(&main(declarations, statements), trap, phrase);
}

#[test]
fn a_call_that_will_fault_gets_a_warning() {
    let (_, warnings) = compile(&main("", "SHOW(1.5) IF 0;")).unwrap();
    assert!(
        warnings.to_string().contains("this call will fault"),
        "{warnings}"
    );
}

#[test]
fn a_backtrace_names_functions_and_lines() {
    let program =
        "PROGRAM A;\nFUNCTION OUTER(FUNCTION F);\nF(0);\nENTRY INNER(N);\nRETURN 1 / N;\nEND;
        PROGRAM M; FUNCTION MAIN();\nSHOW(1);\nOUTER(INNER); END;";
    let fault = faults(program, Trap::ZeroDivide, "test.splm");
    let frames: Vec<_> = fault
        .backtrace
        .iter()
        .map(|frame| (&*frame.procedure, frame.line))
        .collect();
    assert_eq!(frames, [("INNER", 5), ("OUTER", 3), ("MAIN", 9)]);
}
