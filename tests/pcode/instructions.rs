//! Instructions on scalars, blocks and the heap, with the results that the PAIL-4 paper defines.

use std::sync::Arc;

use rstest::rstest;
use twinvm_runtime::{Engine, Outcome, Trap};

use super::harness::{Run, load, machine, output, program, trap};

/// Each case runs twice: on constants, which an engine may fold, and on variables.
#[rstest]
#[case(7, "ADI", -9, -2)]
#[case(i32::MAX, "ADI", 1, i32::MIN)]
#[case(1000, "ADA", 24, 1024)]
#[case(7, "SBI", 9, -2)]
#[case(1024, "SBA", 1000, 24)]
#[case(-6, "MPI", 7, -42)]
#[case(65536, "MPI", 65537, 65536)]
#[case(17, "DVI", 5, 3)]
#[case(-17, "DVI", 5, -3)]
#[case(i32::MIN, "DVI", -1, i32::MIN)]
#[case(17, "MOD", 5, 2)]
#[case(-17, "MOD", 5, -2)]
#[case(i32::MIN, "MOD", -1, 0)]
#[case(1000, "IXA 8", -3, 976)]
#[case(1, "AND", 0, 0)]
#[case(1, "AND B", 1, 1)]
#[case(12, "AND I", 10, 8)]
#[case(0, "IOR", 1, 1)]
#[case(0, "IOR B", 0, 0)]
#[case(12, "IOR I", 10, 14)]
#[case(1, "XOR", 1, 0)]
#[case(1, "XOR B", 0, 1)]
#[case(12, "XOR I", 10, 6)]
#[case(3, "POP", 4, 3)]
fn two_integers(#[case] a: i32, #[case] instruction: &str, #[case] b: i32, #[case] result: i32) {
    let constants = format!("LDC I,{a}|LDC I,{b}");
    let variables = format!("{constants}|STR I,1,404|STR I,1,400|LOD I,1,400|LOD I,1,404");
    let both = format!("{constants}|{instruction}|SHOW|{variables}|{instruction}|SHOW");
    assert_eq!(output(&both), format!("{result} {result}"));
}

#[rstest]
#[case("LDC I,-5|ABI", 5)]
#[case("LDC I,5|NGI", -5)]
#[case("LDC I,-2147483648|NGI|ABI", i32::MIN)]
#[case("LDC I,-12|SQI", 144)]
#[case("LDC I,5|INC I,3", 8)]
#[case("LDC C,'c'|DEC C,2", 97)]
#[case("LDC I,5|SUC", 6)]
#[case("LDC I,5|PRE I", 4)]
#[case("LDC I,-3|ODD", 1)]
#[case("LDC I,4|ODD", 0)]
#[case("LDC C,'A'|ORD", 65)]
#[case("LDC C,'''", 39)]
#[case("LDC I,321|CHR", 65)]
#[case("LDC B,1|NOT", 0)]
#[case("LDC B,0|NOT B", 1)]
#[case("LDC I,5|NOT I", -6)]
#[case("LDC N", -1)]
#[case("LDC H,-7", -7)]
#[case("LDC R,-2.7|TRC", -2)]
#[case("LDC R,2.5|RND", 3)]
#[case("LDC R,-2.5|RND", -3)]
#[case("LDC R,10.0|XPO", 3)]
#[case("LDC R,-0.25|XPO", -2)]
#[case("LDC I,9|CHK I,-9,9", 9)]
#[case("LDC C,'m'|CHK C,'a','z'", 109)]
#[case("LDC I,0|CHK J,0,0|CHK S,0,63", 0)]
#[case("LDC N|CHK A,-1,0", -1)]
#[case("LDA 1,404|CHK A,0,0|LDA 1,400|SBA", 4)]
#[case("LDC I,1|DBG 1|TON|TOF PC|LOC 7", 1)]
#[case("XBG 1|LDC I,1|XEN 1,0|XBG 2|LDC I,2|XBG 3|NGI|XEN 3,0|XEN 2,1", 2)]
fn an_integer_result(#[case] code: &str, #[case] result: i32) {
    assert_eq!(output(&format!("{code}|SHOW")), result.to_string());
}

#[rstest]
#[case("LDC R,1.5|LDC R,2.25|ADR", "3.75")]
#[case("LDC R,1.5|LDC R,2.25|SBR", "-0.75")]
#[case("LDC R,1.5|LDC R,-2.5E1|MPR", "-37.50")]
#[case("LDC R,7.0|LDC R,2.0|DVR", "3.50")]
#[case("LDC R,1.5|NGR", "-1.50")]
#[case("LDC R,-1.5|ABR", "1.50")]
#[case("LDC R,-1.5|SQR", "2.25")]
#[case("LDC R,-1.5|FLR", "-2.00")]
#[case("LDC I,-3|FLT", "-3.00")]
#[case("LDC I,3|LDC R,0.5|FLO|SBR", "2.50")]
#[case("LDC I,3|LDC I,4|FLO|FLT|DVR", "0.75")]
fn a_real_result(#[case] code: &str, #[case] result: &str) {
    assert_eq!(output(&format!("{code}|SHOWR")), result);
}

/// `low` is compared with `high`, `high` with itself, and `high` with `low`.
#[rstest]
fn comparisons(
    #[values(("EQU", "0 1 0"), ("NEQ", "1 0 1"), ("LES", "1 0 0"), ("LEQ", "1 1 0"), ("GRT", "0 0 1"), ("GEQ", "0 1 1"))]
    relation: (&str, &str),
) {
    for (ty, low, high) in [
        ("I", "LDC I,-2147483648", "LDC I,1"),
        ("A", "LDA 1,400", "LDA 1,401"),
        ("B", "LDC B,0", "LDC B,1"),
        ("C", "LDC C,'z'", "LDC I,200|CHR"),
        ("R", "LDC R,-1.0", "LDC R,0.5"),
        ("M,3", "LCA M,'abcz'", "LCA M,'abda'"),
        ("V", "LCA M,'ab'|VC2 2", "LCA M,'ab!'|VC2 3"),
    ] {
        let pairs = [(low, high), (high, high), (high, low)];
        let code = pairs.map(|(a, b)| format!("{a}|{b}|{} {ty}|SHOW|", relation.0));
        assert_eq!(output(&code.concat()), relation.1, "{ty}");
    }
}

#[rstest]
#[case("LCA M,'ab'|LCA M,'ab  '|EQU M,2,4", "1")]
#[case("LCA M,'ab x'|LCA M,'ab'|GRT M,4,2", "1")]
#[case("LDC C,'a'|LCA M,'a  '|EQU 1,1,3", "1")]
#[case("LDC C,'a'|LCA M,'ab'|GEQ 1,1,2", "0")]
#[case("LCA M,'b '|LDC C,'a'|GRT 2,2,1", "1")]
fn arrays_are_padded_with_blanks(#[case] code: &str, #[case] result: &str) {
    assert_eq!(output(&format!("{code}|SHOW")), result);
}

#[rstest]
#[case(
    "LDC I,-2|STR I,1,400|LOD I,1,400|SHOW|LOD H,1,400|SHOW|LOD C,1,400|SHOW",
    "-2 -2 254"
)]
#[case(
    "LDC I,0|STR I,1,400|LDC I,513|STR B,1,400|LDC I,1|STR H,1,402|LOD I,1,400|SHOW",
    "65537"
)]
#[case("LDC R,2.5|STR R,1,401|LOD R,1,401|SHOWR", "2.50")]
#[case("LDA 1,404|LDC I,7|STO I|LDA 1,400|IND I,4|SHOW", "7")]
#[case("LDA 1,400|LDC R,0.25|STO R|LDA 1,408|IND R,-8|SHOWR", "0.25")]
#[case(
    "LDA 1,400|LDC I,-3|STO H|LDA 1,400|IAC H,0|SHOW|IND C,1|SHOW",
    "-3 255"
)]
#[case("LDC I,6|SRO I,400|LDO I,400|SHOW|LAO 400|IND I,0|SHOW", "6 6")]
#[case("LOD I,1,400|SHOW", "-2122219135")]
fn loads_and_stores(#[case] code: &str, #[case] result: &str) {
    assert_eq!(output(code), result);
}

/// Each case starts with `abcdef` at 400.
#[rstest]
#[case("LDA 1,400|LCA M,'XY'|MOV 2", "XYcdef")]
#[case("LCA M,'XYZ'|LDA 1,401|MOV -3", "aXYZef")]
#[case("LDA 1,401|LDA 1,400|MOV 4", "aabcdf")]
#[case("LDA 1,400|LCA M,'XY'|MV1 2|INC A,5|LDC C,'!'|STO C", "XYcde!")]
#[case("LCA M,'XYZ'|LDA 1,400|MV1 -1|INC A,2|LDA 1,404|MOV -1", "XbcdZf")]
#[case("LDA 1,402|LCA M,'XYZ'|LDC I,3|MCP", "abXYZf")]
#[case("LDA 1,402|LDC N|LDC I,-1|MCP", "abcdef")]
#[case("LDA 1,401|LDC C,'*'|MFI 3", "a***ef")]
#[case("LDA 1,400|LCA M,'XY'|LDC C,'.'|MFI -5|MOV 2", "XY...f")]
#[case("LDA 1,400|LDC C,'-'|LDC I,2|MSE 0", "--cdef")]
#[case("LDA 1,400|LDC I,3|LDC C,'-'|MSE 1", "---def")]
#[case("LDA 1,401|MZE 4|LDA 1,401|LOD I,1,401|INC I,48|MFI 4", "a0000f")]
#[case("LCA M,X'580059005A00'|LDA 1,400|PAK 3 2 1", "XYZdef")]
#[case(
    "LCA M,'XY'|LDA 1,420|PAK 2 1 4|LDA 1,400|LOD I,1,424|INC I,1|STO C",
    "Zbcdef"
)]
#[case("LDA 1,400|LCA M,5,'i''m'|MOV 5", "i'm  f")]
#[case("LDA 1,400|LCA M,4,'x',|'yz'|MOV 4", "xyz ef")]
#[case("LDA 1,400|LCA M,1,B'01000001'|MOV 1", "Abcdef")]
fn blocks(#[case] code: &str, #[case] result: &str) {
    assert_eq!(
        output(&format!(
            "LDA 1,400|LCA M,'abcdef'|MOV 6|{code}|LDA 1,400|SHOWM 6"
        )),
        result
    );
}

#[test]
fn blocks_compare_by_their_first_difference() {
    let blocks = "LCA M,'abcd'|LCA M,'abed'";
    let code = format!(
        "{blocks}|MCC 2|SHOW|{blocks}|MCC 4|SHOW|{blocks}|LDC I,3|MCV|SHOW|{blocks}|LDC I,0|MCV|SHOW"
    );
    assert_eq!(output(&code), "0 -2 -2 0");
}

#[test]
fn sections_hold_constants_and_statics() {
    let section = "TABLE#: CST TABLE 0,F,F,F|0: DFC I,-5|4: DFC H,300|6: DFC B,1|7: DFC C,'x'
        8: DFC R, 1.5|16: DFC N|20: DFC M,4,'hi'|24: DFC S,X1'40'|28: DFC 0,4|END";
    let fields = [
        "I,0|SHOW",
        "H,4|SHOW",
        "B,6|SHOW",
        "C,7|SHOW",
        "R,8|SHOWR",
        "A,16|SHOW",
        "C,23|SHOW",
        "C,24|SHOW",
        "I,28|SHOW",
    ];
    let main = fields
        .map(|field| format!("LCA P,TABLE#|IND {field}|"))
        .concat();
    assert_eq!(
        Run::new(&program(section, &main)).success(),
        "-5 300 1 120 1.50 -1 32 64 0"
    );
}

#[rstest]
#[case("NEW 12,4", "SAV", "RST", 12)]
#[case("NEW 12", "SAV", "RST", 16)]
#[case("LDC I,12|CSP NEW", "CSP SAV", "CSP RST", 16)]
fn the_heap_grows_down_and_is_released(
    #[case] new: &str,
    #[case] mark: &str,
    #[case] release: &str,
    #[case] size: i32,
) {
    let code = format!(
        "LDA 1,400|{mark}|LDA 1,404|{new}|LOD A,1,400|LOD A,1,404|SBA|SHOW
        LOD A,1,400|{release}|LDA 1,408|{new}|LOD A,1,404|LOD A,1,408|EQU A|SHOW"
    );
    assert_eq!(output(&code), format!("{size} 1"));
}

#[test]
fn counters_count() {
    let code = "CTI 0|CTS L1|CTI 2|CTI 0|CTI 2|L1: DEF 4";
    let program = Arc::new(load(&program("", code)).unwrap());
    for &engine in Engine::AVAILABLE {
        let (mut machine, _) = machine(&program, engine, "");
        assert_eq!(machine.run(), Outcome::Exit(0));
        assert_eq!(machine.counters(), [1, 0, 2]);
    }
}

#[test]
fn eof_is_an_instruction_too() {
    let text = program("", "LDA 1,248|CSP SIO|CSP RES|CSP EIO|LDA 1,248|EOF|SHOW");
    let at_end = |input| Run::of(load(&text).unwrap(), input).success();
    assert_eq!((at_end(""), at_end("x\n")), ("1".into(), "0".into()));
}

#[rstest]
#[case("LDC I,1|LDC I,0|DVI|SHOW", Trap::ZeroDivide)]
#[case("LDC I,1|LDC I,0|MOD|SHOW", Trap::ZeroDivide)]
#[case("LDC R,1.0|LDC R,-0.0|DVR|SHOWR", Trap::ZeroDivide)]
#[case("LDC I,10|CHK I,-9,9|SHOW", Trap::Range)]
#[case("LDC I,0|CHK J,1,0|SHOW", Trap::Range)]
#[case("LDC I,77|CHK E,0,0", Trap::ErrorCall)]
#[case("LDC N|CHK A,0,0|POP", Trap::NilPointer)]
#[case("LDC N|CHK A,-1,2|POP", Trap::NilPointer)]
#[case("LOD A,1,400|CHK A,0,0|POP", Trap::BadAddress)]
#[case("LDC N|IND I,8|SHOW", Trap::NilPointer)]
#[case("LDC N|LDC I,1|STO C", Trap::NilPointer)]
#[case("LOD A,1,400|IND I,0|SHOW", Trap::BadAddress)]
#[case("LOD I,1,2000000000|SHOW", Trap::BadAddress)]
#[case("LDA 1,400|LDC N|MOV 4", Trap::NilPointer)]
#[case("LDA 1,400|LDC C,'x'|LDC I,2147483647|MSE 0", Trap::BadAddress)]
#[case("L1: LAB|LDA 1,400|NEW 1000,8|UJP L1", Trap::StackOverflow)]
#[case("LDC N|RST|LDA 1,400|NEW 8,8", Trap::StackOverflow)]
fn faults(#[case] code: &str, #[case] expected: Trap) {
    assert_eq!(trap(code), expected);
}

#[test]
fn a_fault_keeps_the_output_and_names_its_own_line() {
    let code = "LOC 3|LDC I,1|SHOW|LDC N|LOC 4|IND I,0|LOC 5|LDC I,1|LDC I,0|DVI|ADI|SHOW";
    let run = Run::new(&program("", code));
    assert_eq!(
        (run.output.as_str(), run.fault()),
        ("1", (Trap::NilPointer, vec![4]))
    );
}
