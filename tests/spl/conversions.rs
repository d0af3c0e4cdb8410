//! Section 12.1: conversions.

use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{faults, main, prints, refused};

#[rstest]
#[case::to_integers(
    "DECLARE REAL R, DOUBLE D;",
    "R ← -2.7; D ← 2.5; SHOW(FIX(R)); SHOW(ENTIER(R)); SHOW(FIX(-R)); SHOW(ENTIER(R / 2)); SHOW(ENTIER(D)); SHOW(FIX(D));",
    "-2 -3 2 -1 3 2"
)]
#[case::from_integers(
    "DECLARE I;",
    "I ← -8388608; SHOWR(FLOAT(I)); SHOWD(DFLOAT(I + 1)); SHOW(FIX(FLOAT(I)));",
    "-8388608.0 -8388607.0D0 -8388608"
)]
#[case::parts(
    "DECLARE COMPLEX C;",
    "C ← (1 + 2I) / (3 - 4I); SHOWR(RE(C)); SHOWR(IM(C));",
    "-0.2 0.4"
)]
#[case::reading_integers("DECLARE STRING S;", r#"S ← "-12+7,FFG"; SHOW(CSN(S)); SHOW(CSN(S)); SHOW(CSN(S // VALUE 99)); GCI(S); SHOW(CSN(S, 16)); PUTLINE(S); SHOW(CSN("178", 8)); SHOW(CSN(6"42"));"#, "-12 7 99 255 G 15 42")]
#[case::failure_reads_nothing("DECLARE STRING S;", r#"S ← "-X"; CSN(S // A); SHOW(0); A: CSR(S // B); SHOW(0); B: PUTLINE(S); SHOW(CSN(" 1" // VALUE 9));"#, "-X 9")]
#[case::reading_reals("DECLARE STRING S;", r#"S ← "-1.5E2.25Ex"; SHOWR(CSR(S)); SHOWR(CSR(S)); PUTLINE(S); SHOWD(CSD("0.1")); SHOWD(CSD("1D-1")); SHOWR(CSR("7"));"#, "-150.0 0.25 Ex 0.1D0 0.1D0 7.0")]
#[case::writing_integers(
    "DECLARE STRING S(40); MACRO BAR ← WCI('|', S);",
    "CNS(-5, S, 4); BAR; CNS(12345, S, 3); BAR; CNS(-2, S, 4B7, 8); BAR; CNS(255, S, , 16); BAR; CNS(-8388608, S); BAR; PUTLINE(CNS(0, S));",
    "  -5|345|77777776|FF|-8388608|0"
)]
#[case::failure_writes_nothing(
    "DECLARE STRING S(3);",
    "CNS(1, S); CNS(234, S // A); SHOW(0); A: CRS(1.5, S // B); SHOW(0); B: CDS(1.5D0, S // C); SHOW(0); C: PUTLINE(S);",
    "1"
)]
#[case::what_is_written_reads_back(
    "DECLARE REAL R, DOUBLE D, STRING S(60);",
    "R ← 1 / 3.0; D ← 1 / 3D0; CRS(R, S); SHOW(CSR(S) = R); CDS(D, S); SHOW(CSD(S) = D); SHOWR(R);",
    "1 1 0.333333333332"
)]
fn accepted(#[case] declarations: &str, #[case] statements: &str, #[case] expected: &str) {
    prints(&main(declarations, statements), expected);
}

#[rstest]
#[case::fix_of_an_integer("DECLARE I;", "SHOW(FIX(I));", "argument 1 of FIX must be REAL")]
#[case::float_of_a_real("", "SHOWR(FLOAT(1.5));", "must be INTEGER")]
#[case::part_of_a_real("DECLARE REAL R;", "SHOWR(RE(R));", "must be COMPLEX")]
#[case::missing_argument("", "CNS(1);", "argument 2 of CNS is missing")]
#[case::extra_argument("", "SHOW(FIX(1.5, 2));", "at most 1")]
#[case::as_a_value("DECLARE FUNCTION F;", "F ← FIX;", "can only be called")]
fn rejected(#[case] declarations: &str, #[case] statements: &str, #[case] phrase: &str) {
    refused(&main(declarations, statements), phrase);
}

#[rstest]
#[case::too_large(
    "DECLARE REAL R;",
    "R ← 8388608.0; SHOW(FIX(R));",
    Trap::Range,
    "too large for an integer"
)]
#[case::no_failure_clause("", "\nSHOW(CSN(\"X\"));", Trap::Failed, "line 3: CSN failed")]
#[case::radix("", r#"SHOW(CSN("1", 1));"#, Trap::Range, "radix")]
fn faulting(
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] trap: Trap,
    #[case] phrase: &str,
) {
    faults(&main(declarations, statements), trap, phrase);
}
