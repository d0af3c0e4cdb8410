//! What the loader refuses, and what it says.

use proptest::prelude::*;
use rstest::rstest;

use super::calls::FIBONACCI;
use super::harness::{expand, load, program};

/// Each error's line and message.
fn errors(text: &str) -> Vec<(u32, String)> {
    let diagnostics = load(text).unwrap_err();
    diagnostics
        .iter()
        .map(|d| (d.line().unwrap_or(0), d.message().into()))
        .collect()
}

/// The code follows `ENT`, so its first line is line 2.
#[rstest]
#[case("FOO 1", 2, "unknown instruction `FOO`")]
#[case("LDC I,x", 2, "expected an integer or a character")]
#[case("LDC I,2147483648", 2, "expected an integer or a character")]
#[case("LOD I,1", 2, "expected a 32-bit integer")]
#[case("ADI 3", 2, "unexpected text after the operands")]
#[case("LDC R,1.2.3", 2, "expected a real number")]
#[case("LCA M,'open", 2, "expected a closing quote")]
#[case("LCA M,X'4G'", 2, "expected hexadecimal digits")]
#[case("LCA S,X999'00'", 2, "expected a set of at most 256 bytes")]
#[case("LDC S,(1,2)", 2, "expected four halfwords")]
#[case("LOD Z,1,400|POP", 2, "this instruction has no type `Z`")]
#[case("LOD I,2,400|POP", 2, "level 2 is not visible")]
#[case("UJP L4", 2, "label `L4` is not defined")]
#[case("UJP L999", 2, "label `L999` is a value, not code")]
#[case("L1: LAB|L1: LAB", 3, "label `L1` is defined twice")]
#[case("UXJ #####001", 2, "no `XLB` has the label")]
#[case("UXJ 2,L1|L1: XLB", 2, "`L1` is at level 1, not 2")]
#[case("LDC I,1|ADI|SHOW", 3, "stack underflow")]
#[case(
    "LDC I,1|LDC R,1.0|ADI",
    4,
    "expected an integer or address on the stack, but found a real"
)]
#[case("LDC I,1|LDA 1,400|INN|POP", 4, "expected a set on the stack")]
#[case("LDC I,1|VLM|POP", 3, "expected a string on the stack")]
#[case(
    "L1: LAB|LDC I,1|UJP L1",
    4,
    "the stack depth at `L1` is 1 on this path, but 0 on another"
)]
#[case(
    "LDC I,1|LDC B,1|FJP L1|FLT|L1: LAB|POP",
    6,
    "different types on different paths"
)]
#[case(
    "LDC I,1|XJP N,L1|L1: LAB|UJP L2|L2: LAB",
    3,
    "pairs of `DEF` and `UJP`"
)]
#[case(
    "LDC I,1|XJP L1|L1: DEF 0|L2: DEF 2147483647|L3: LAB|UJP L4|L4: LAB",
    3,
    "a `UJP` for each value"
)]
#[case("CUP P,1,HALT,400", 2, "`CUP` has no `MST`")]
#[case(
    "MST 1,0|CUP P,1,HALT,0",
    3,
    "a callee's frame must start at an offset from 80"
)]
#[case("MST 1,0|CUP P,1,$PASMAIN,400", 3, "the main program cannot be called")]
#[case("CSP XYZ", 2, "unknown standard procedure `XYZ`")]
#[case("CSP TRA", 2, "`TRA` is reserved, but was never defined")]
#[case("SCL 300,400|POP", 2, "a set has at most 256 bytes")]
#[case("LDA 1,400|NEW 8,3", 3, "a power of two")]
#[case("XEN 1,0", 2, "has no `XBG 1`")]
#[case("0: DFC I,1", 2, "`DFC` needs a `CST`")]
#[case(
    "C#: CST C|2000000000: DFC I,1",
    0,
    "statics and literals take more than 128 MiB"
)]
#[case("RET I", 2, "the type differs from that of the procedure's `ENT`")]
fn one_mistake_gives_one_error(#[case] code: &str, #[case] line: u32, #[case] message: &str) {
    let errors = errors(&program("", code));
    assert!(
        matches!(&errors[..], [(at, text)] if *at == line && text.contains(message)),
        "{errors:?}"
    );
}

#[rstest]
#[case("", "holds no P-Code")]
#[case("LDC I,1|STP", "outside any procedure")]
#[case("M: ENT P,1,L1|RET P|STP", "label `L1` is not defined")]
#[case("M: ENT P,1,L1|RET P|L1: DEF 2000000000|STP", "beyond the limit")]
#[case("M: ENT P,99,L1|RET P|L1: DEF 400|STP", "a level must be from 1 to 16")]
#[case(
    "P: ENT P,2,L1|LDC I,1|STR I,2,112|L1: DEF 400|STP",
    "control runs off the end of `P`"
)]
#[case(
    "A: ENT P,1,L1|RET P|L1: DEF 0|B: ENT P,1,L1|RET P|L1: DEF 0|STP",
    "a second main program"
)]
#[case(
    "P: ENT P,2,L1|RET P|L1: DEF 0|P: ENT P,1,L1|RET P|L1: DEF 0|STP",
    "`P` is defined twice"
)]
#[case(
    "P: ENT P,3,L1|RET P|L1: DEF 0|M: ENT P,1,L1|MST 1,0|CUP P,1,P,400|RET P|L1: DEF 0|STP",
    "out of reach"
)]
#[case(
    "P: ENT P,2,L1|RET P|L1: DEF 0|M: ENT P,1,L1|MST 1,0|CUP I,1,P,400|POP|RET P|L1: DEF 0|STP",
    "does not return"
)]
fn structure(#[case] text: &str, #[case] message: &str) {
    let errors = errors(&expand(text));
    assert!(
        matches!(&errors[..], [(_, text)] if text.contains(message)),
        "{errors:?}"
    );
}

#[test]
fn every_error_is_reported_in_order_with_its_excerpt() {
    let text = program(
        "",
        "UJP L7|L1: LAB|BAD|L2: LAB|ADI|L3: LAB|LDC I,|STR I,1,400|NOT|STR I,1,400|CSP NOP",
    );
    let lines: Vec<_> = errors(&text).into_iter().map(|(line, _)| line).collect();
    assert_eq!(lines, [2, 4, 6, 8, 10, 12]);
    let shown = load(&text).unwrap_err().to_string();
    assert!(
        shown.contains("test.pcode:4") && shown.contains(" BAD\n"),
        "{shown}"
    );
}

#[test]
fn a_file_that_is_cut_anywhere_is_refused() {
    let text = program(FIBONACCI, "LCA M,'text'|POP");
    for len in 1..text.len() - "P\n".len() {
        assert!(load(&text[..len]).is_err(), "{len}");
    }
    let cut = text.find("L2 LAB").unwrap();
    assert!(
        matches!(&errors(&text[..cut])[..], [(_, text)] if text.contains("ends without `STP`"))
    );
}

#[test]
fn the_operand_stack_has_a_limit() {
    let errors = errors(&program("", &"LDC I,1|".repeat(100_000)));
    assert!(matches!(&errors[..], [(_, text)] if text.contains("operands are on the stack")));
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::with_cases(2000) })]

    /// Whatever loads keeps the promises that the engines rely on.
    #[test]
    fn shuffled_lines_are_refused_or_sound(edits in prop::collection::vec((any::<prop::sample::Index>(), any::<prop::sample::Index>()), 1..4)) {
        let main = "LDA 1,400|LDC C,'x'|VC1|LDC I,2|VRP|VST 0,8|LDC I,1|SCL 4,500|ASE -4|LDA 1,400|SMV -4,4
            MST 1|LDC R,1.0|FLR|CUP I,2,FIB|XJP N,L1|L1: LAB|DEF I,1|UJP L2|L2: LAB|X: XLB|LDC I,1|SHOW";
        let text = program(FIBONACCI, main);
        let mut lines: Vec<_> = text.split_inclusive('\n').collect();
        for (from, to) in edits {
            let line = lines.remove(from.index(lines.len()));
            lines.insert(to.index(lines.len()), line);
        }
        if let Ok(program) = load(&lines.concat()) {
            let mut stack = Vec::new();
            for &op in program.code() {
                program.apply_to_kinds(op, &mut stack);
                prop_assert!(stack.is_empty() || !op.ends_flow());
            }
            prop_assert!(program.procedures().iter().all(|p| program.code()[p.code.end.index() - 1].ends_flow()));
        }
    }
}
