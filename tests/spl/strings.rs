//! Section 12.2: strings.

use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{faults, main, prints, refused};

#[rstest]
#[case::both_ends(
    "DECLARE STRING S(4);",
    "SHOW(WCI('A', S)); WCI('B', S); WCI('C', S); SHOW(GC(S)); SHOW(GCI(S)); SHOW(GCD(S)); SHOW(WCD('Z', S)); PUTLINE(S); SHOW(LENGTH(S));",
    "65 65 65 67 90 ZB 2"
)]
#[case::failures(
    "DECLARE STRING S(1);",
    "SHOW(GCI(S // VALUE -1)); SHOW(GCD(S // VALUE -2)); SHOW(WCD(1, S // VALUE -3)); WCI(1, S); SHOW(WCI(1, S // VALUE -4));",
    "-1 -2 -3 -4"
)]
#[case::byte_sizes(
    "DECLARE B, I, P, STRING S, INTEGER ARRAYONE BITS[4] ← (6, 8, 12, 24);",
    "FOR B ← 1 TO 4 DO; SETUP(S, 5, P ← MAKE(5), BITS[B]); WCI(-I, S) FOR I ← 1 TO 5; OCT($P); GCI(S); SHOW(GCI(S)); ENDFOR;",
    "77767574 62 77777375 254 77777776 4094 77777777 -2"
)]
#[case::setup_makes_space("DECLARE STRING S, T, INTEGER FIELD AT(0:6, 23), SIZE(-1:6, 23);", r#"T ← SETUP(S, 7); SHOW((S$AT).SIZE); SHOW(S = T); SETUP(S, 7, , 12); SHOW((S$AT).SIZE); PUTLINE(APPEND(S, "1234567"));"#, "3 1 4 1234567")]
#[case::pointers("DECLARE STRING S(8), INTEGER FIELD BP(0), RP(1);", r#"APPEND(S, "ABCDEFG"); S$RP ← INCDES(S$BP, 5); PUTLINE(S); SHOW(LNGDES(S$RP, S$BP)); S$RP ← INCDES(S$RP, -4); PUTLINE(S);"#, "FG -5 BCDEFG")]
#[case::setting_the_reader("DECLARE STRING S(8);", r#"APPEND(S, "ABCD"); PUTLINE(SETR(S, 2)); SHOW(LENGTH(SETR(S, 7))); SETR(S, -1); PUTLINE(S); GCI(S); PUTLINE(SETR(S));"#, "CD 0 ABCD ABCD")]
#[case::setting_the_writer("DECLARE STRING S;", r#"S ← "ABCDEF"; SETR(S, 3); PUTLINE(SETW(S, 5)); SETW(S, 2); PUTLINE(SETW(S, 99)); SETW(S, -1); PUTLINE(SETW(S, 1)); PUTLINE(SETS(S, 2, 4)); SHOW(LENGTH(SETS(S)));"#, "DE CDEF A CD 0")]
#[case::copying("DECLARE STRING S(5), T;", r#"T ← "xABC"; GCI(T); APPEND(S, "12"); PUTLINE(APPEND(S, T)); PUTLINE(SCOPY(S, T)); PUTLINE(T); APPEND(S, S // A); SHOW(0); A: SCOPY(S, "123456" // B); SHOW(0); B: GCI(S); PUTLINE(SCOPY(S, S));"#, "12ABC ABC ABC BC")]
#[case::text_in_six_bits(
    "DECLARE STRING S(9:6), T(9);",
    r#"APPEND(S, "Ab"); CNS(-1, S); SHOW(GC(S) = 6'A'); PUTLINE(S); PUTLINE(APPEND(T, 6"XY"));"#,
    "1 AB-1 XY"
)]
#[case::in_arrays(
    "DECLARE I, STRING ARRAY A[2](4);",
    "CNS(I ← I + 1, A[I - 1]); CNS(7, A[I]); GCI(A[0] : I); SHOW(I); SHOW(LENGTH(A[0])); PUTLINE(A[1]);",
    "49 0 7"
)]
#[case::across_banks(
    "DECLARE I, STRING S;",
    "SETUP(S, 9, 777776B); WCI('0' + I, S) FOR I ← 1 TO 9; GCI(S) FOR I ← 1 TO 7; PUTLINE(S);",
    "89"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::not_a_string("", "SHOW(GCI(1));", "must be STRING")]
#[case::arguments_exchanged("DECLARE STRING S(1);", "WCI(S, 'A');", "must be")]
#[case::concatenation("DECLARE STRING S;", r#"S ← "A" + "B";"#, "an operand is STRING")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::empty("DECLARE STRING S;", "GCI(S);", Trap::Failed, "the string is empty")]
#[case::full(
    "DECLARE STRING S(1);",
    r#"APPEND(S, "AB");"#,
    Trap::Failed,
    "has no room"
)]
#[case::byte_size(
    "DECLARE STRING S;",
    "SETUP(S, 1, 100, 7);",
    Trap::Range,
    "6, 8, 12 or 24"
)]
fn faulting(
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] trap: Trap,
    #[case] phrase: &str,
) {
    faults(&main(declarations, statements), trap, phrase);
}
