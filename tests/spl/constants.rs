//! Sections 3 and 4: constants and data formats.

use rstest::rstest;

use super::harness::{main, prints, refused};

#[rstest]
#[case::integers(
    "",
    "SHOW(17B); SHOW(1B3); SHOW(4B7); SHOW(77777777B); SHOW(8388607); SHOW(-8388608);",
    "15 512 -8388608 -1 8388607 -8388608"
)]
#[case::characters(
    "",
    "SHOW('A'); OCT('ABC'); SHOW(8'AB' - 'AB'); OCT(6'AB 1'); SHOW(''); SHOW(' ');",
    "65 20241103 0 41420021 0 32"
)]
#[case::escapes("", r#"SHOW('&''); SHOW('&&'); SHOW('&A'); SHOW('&101'); SHOW('"'); PUTLINE("it's &"a&"; /* b & c");"#, r#"39 38 1 65 34 it's "a"; /* b & c"#)]
#[case::reals(
    "",
    "SHOWR(1.5); SHOWR(2.); SHOWR(.25); SHOWR(1E3); SHOWR(12.5E-1); SHOWR(1.E+20); SHOWR(0.1); SHOWR(1E-7); SHOWR(0.);",
    "1.5 2.0 0.25 1000.0 1.25 1.0E20 0.1 1.0E-7 0.0"
)]
#[case::doubles(
    "",
    "SHOWD(1D0); SHOWD(.5D-2); SHOWD(1.234567890123456789012345D30);",
    "1.0D0 0.005D0 1.234567890123456789012345D30"
)]
#[case::imaginaries(
    "",
    "SHOWR(IM(2I)); SHOWR(RE(1.5 - 2.5E1I)); SHOWR(IM(1.5 - 2.5E1I)); SHOWR(RE(2I * 2I));",
    "2.0 1.5 -25.0 -4.0"
)]
#[case::numbers_before_words("DECLARE I;", "SHOW(I) FOR I←1BY 2TO 3; SHOW(2IF 1);", "1 3 2")]
#[case::expressions(
    "DECLARE ARRAY A[FIX(2.5 * 2) + (1 IF 2 > 1 AND NOT 0 ELSE 1 / 0) + 2 ** 2];",
    "A[9] ← 1; SHOW(A[9]);",
    "1"
)]
#[case::a_real_has_36_bits(
    "DECLARE REAL E, INTEGER N;",
    "E ← 1; (E ← E / 2) & (N ← N + 1) WHILE 1 + E / 2 > 1; SHOW(N);",
    "36"
)]
#[case::a_double_has_84_bits(
    "DECLARE DOUBLE E, INTEGER N;",
    "E ← 1; (E ← E / 2) & (N ← N + 1) WHILE 1 + E / 2 > 1; SHOW(N);",
    "84"
)]
#[case::complex_layout(
    "DECLARE COMPLEX C, REAL FIELD SECOND(2);",
    "C ← 3 + 4I; SHOWR(C$SECOND);",
    "4.0"
)]
#[case::string_descriptor(
    "DECLARE STRING S(5:12, 1000B), INTEGER FIELD BP(0), RP(1), WP(2), EP(3);",
    "WCI(1, S); OCT(S$BP); OCT(S$RP); OCT(S$WP); OCT(S$EP);",
    "50001000 50001000 51001000 51001002"
)]
#[case::field_descriptor(
    "DECLARE SIGNED FIELD F(-1:6, 23), FIELD G(2);",
    "OCT(F); OCT(G);",
    "34433777 26000002"
)]
#[case::array_descriptor(
    "DECLARE ARRAYONE A[9:2, 1000B], ARRAY B[3:5, 2000B], FIELD W0(0), W1(1);",
    "OCT(A$W0); OCT(A$W1); OCT(B$W0);",
    "70400011 1000 62100002"
)]
#[case::read_from_constant_strings(
    r#"DECLARE STRING S ← "17.5X", INTEGER A ← GC(S), B ← GCD("AZ"), C ← CSN(S, 8), D ← GCI(SETR(S, 4)), REAL R ← CSR(S);"#,
    "SHOW(A); SHOW(B); SHOW(C); SHOW(D); SHOWR(R); PUTLINE(S);",
    "49 90 15 88 17.5 17.5X"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::octal_digit("", "SHOW(18B);", "digits 0 to 7")]
#[case::too_large("", "SHOW(16777216);", "does not fit")]
#[case::scaled_too_far("", "SHOW(1B8);", "does not fit")]
#[case::real_too_large("", "SHOWR(1E400);", "too large")]
#[case::four_characters("", "SHOW('ABCD');", "at most 3")]
#[case::five_small_characters("", "SHOW(6'ABCDE');", "at most 4")]
#[case::no_small_code("", "SHOW(6'&A');", "no 6-bit code")]
#[case::line_end_in_a_string("", "PUTLINE(\"A);\n", "no closing")]
#[case::division_by_zero("DECLARE N ← 1 / 0;", "", "division by zero")]
#[case::undefined_label("", "GOTO NOWHERE;", "NOWHERE is not declared")]
#[case::arithmetic_on_longs("DECLARE LONG A;", "A ← A + A;", "an operand is LONG")]
#[case::read_from_an_empty_string(r#"DECLARE A ← GCI("");"#, "", "the string is empty")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}
