//! Section 10: actions, IF, FOR and assembly language.

use rstest::rstest;

use super::harness::{main, prints, refused};

#[rstest]
#[case::actions(
    "DECLARE X;",
    "(X ← 1); X ← 2 & SHOW(X); SHOW(X) WHERE X ← 3; SHOW(4) IF X; SHOW(0) IF 0 ELSE SHOW(5); X ← X - 1 WHILE X; SHOW(X);",
    "2 3 4 5 0"
)]
#[case::alternatives(
    "DECLARE I;",
    "FOR I ← 1 TO 4 DO; IF I = 1 DO; SHOW(10); ELSEIF I < 4 DO; IF I = 2 DO; SHOW(20); ENDIF; ELSE DO; SHOW(40); ENDIF; ENDFOR;",
    "10 20 40"
)]
#[case::counting(
    "DECLARE I;",
    "FOR I ← 1 BY 3 TO 8 DO; SHOW(I); ENDFOR; SHOW(I); SHOW(I) FOR I ← 1 BY -1 TO -1; SHOW(0) FOR I ← 2 TO 1; SHOW(I);",
    "1 4 7 10 1 0 -1 2"
)]
#[case::the_sign_of_the_step(
    "DECLARE I, S;",
    "FOR S ← -2 BY 4 TO 2 DO; SHOW(I) FOR I ← 0 BY S TO 2 * S; SHOW(9) FOR I ← 0 BY S TO -S; ENDFOR;",
    "0 -2 -4 0 2 4"
)]
#[case::no_limit(
    "DECLARE I;",
    "FOR I ← 5 DO; GOTO OUT IF I * I > 50; ENDFOR; OUT: SHOW(I);",
    "8"
)]
#[case::simple_limits_are_read_again(
    "DECLARE I, N, ARRAY A[3];",
    "N ← 3; FOR I ← 1 TO N DO; N ← 2; SHOW(I); ENDFOR; A[0] ← 1; A[1] ← 1; SHOW(I) FOR I ← 0 TO A[I];",
    "1 2 0 1"
)]
#[case::compound_limits_are_not(
    "DECLARE I, N;",
    "N ← 3; FOR I ← 1 BY N - 2 TO N + 0 DO; N ← 0; SHOW(I); ENDFOR;",
    "1 2 3"
)]
#[case::a_step_through_a_field(
    "DECLARE I, N, P, X, FIELD F(0:20, 23);",
    "P ← @X; X ← 2; N ← 5; SHOW(I) FOR I ← 0 BY P.F TO N;",
    "0 2 4"
)]
#[case::to_the_end_of_the_integers(
    "DECLARE I;",
    "SHOW(I) FOR I ← 8388606 TO 8388607; SHOW(I) FOR I ← -8388607 BY -2 TO -8388608;",
    "8388606 8388607 -8388607"
)]
#[case::counting_in_reals(
    "DECLARE REAL X, S, DOUBLE D;",
    "SHOWR(X) FOR X ← 1 BY 0.5 TO 2; S ← -1; SHOWR(X) FOR X ← 1 BY S TO 0; SHOWD(D) FOR D ← 1 TO 2;",
    "1.0 1.5 2.0 1.0 0.0 1.0D0 2.0D0"
)]
#[case::iterating("DECLARE I, STRING S;", r#"FOR I ← 1, I * 3 WHILE I < 20 DO; SHOW(I); ENDFOR; S ← "AB"; SHOW(I) FOR I ← GCI(S // VALUE 0) WHILE I;"#, "1 3 9 65 66")]
#[case::while_loops(
    "DECLARE I;",
    "WHILE I < 2 DO; I ← I + 1; SHOW(I); ENDFOR; WHILE 0 DO; SHOW(9); ENDFOR;",
    "1 2"
)]
#[case::the_last_operator_is_outermost(
    "DECLARE I, J;",
    "SHOW(10 * I + J) FOR I ← 1 TO 2 FOR J ← 1 TO 2;",
    "11 21 12 22"
)]
#[case::a_loop_within_an_expression(
    "DECLARE I, S;",
    "S ← 1; SHOW(S * 100 + ((S ← S + I FOR I ← 1 TO 4) & S));",
    "111"
)]
#[case::jumps_within_a_loop(
    "DECLARE I;",
    "I ← 2; GOTO IN; FOR I ← 1 TO 4 DO; GOTO NEXT IF I = 3; IN: SHOW(I); NEXT: ENDFOR;",
    "2 4"
)]
#[case::a_counter_changed_through_its_address(
    "DECLARE I, P, N;",
    "P ← @I; FOR I ← 1 TO 9 DO; $P ← I + 2; N ← N + 1; ENDFOR; SHOW(N);",
    "3"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::a_sum("DECLARE X;", "X + 1;", "must be an action")]
#[case::equals_for_assignment("DECLARE X;", "X = 1;", "assignment is written")]
#[case::assignment_within_a_relation("DECLARE X;", "X ← 1 < 2;", "binds more tightly")]
#[case::idle_operand("DECLARE X;", "X ← 1 & X;", "must be an action")]
#[case::idle_where("DECLARE X;", "X WHERE X ← 1;", "must be an action")]
#[case::idle_body("DECLARE X;", "X FOR X ← 1 TO 2;", "must be an action")]
#[case::idle_consequent("DECLARE X;", "X ← 1 IF X ELSE 2;", "must be an action")]
#[case::call_within_a_sum("", "SHOW(1) + 1;", "must be an action")]
#[case::no_endif("", "IF 1 DO;", "no ENDIF")]
#[case::no_endfor("", "WHILE 1 DO;", "no ENDFOR")]
#[case::stray_endif("", "ENDIF;", "has no IF")]
#[case::stray_endfor("", "ENDFOR;", "has no FOR")]
#[case::stray_else("", "ELSE DO;", "has no IF")]
#[case::after_else("", "IF 1 DO; ELSE DO; ELSEIF 1 DO; ENDIF;", "can follow ELSE")]
#[case::no_do("", "IF 1; ENDIF;", "expected `DO`")]
#[case::complex_counter("DECLARE COMPLEX C;", "FOR C ← 1 TO 2 DO; ENDFOR;", "can count only")]
#[case::real_step("DECLARE I;", "FOR I ← 1 BY 0.5 TO 2 DO; ENDFOR;", "REAL is given")]
#[case::machine_instruction("DECLARE X;", ".LDA X, STA X;", "Model I hardware")]
#[case::machine_register("", "SHOW(X'[1]);", "Model I hardware")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}
