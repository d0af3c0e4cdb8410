//! Strings of varying length.

use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{Run, output, program, trap};

/// Puts `abc` in a variable of capacity 8 at 400.
const ABC: &str = "LDA 1,400|LCA M,'abc'|VC2 3|VST 0,8";

#[rstest]
#[case("LDC C,'x'|VC1|SHOWV", "x")]
#[case("LDA 1,400|VLD 0,8|SHOWV|LOD H,1,400|SHOW|LOD H,1,402|SHOW", "abc 8 3")]
#[case("LDA 1,400|VLD 0,0|LDC C,'d'|VC1|VCC|SHOWV", "abcd")]
#[case("LDA 1,400|VLD 1,8|LDC C,'X'|STR C,1,404|SHOWV", "abc")]
#[case("LDA 1,400|VLD 0,8|LDC C,'X'|STR C,1,404|SHOWV", "Xbc")]
#[case("LDC C,'z'|VC1|LDA 1,400|VST 1,0|LDA 1,400|VLD 0,0|SHOWV", "z")]
#[case(
    "LDA 1,400|VLD 0,8|LDA 1,420|VST 1,-1|VLD 0,0|SHOWV|LOD H,1,420|SHOW",
    "abc -1"
)]
#[case(
    "LDA 1,420|LDA 1,400|VLD 0,8|VST 0,-1|LDA 1,420|LDC I,3|VIX|IND C,0|SHOW",
    "99"
)]
#[case("LDA 1,400|LDC I,1|VIX|IND C,0|SHOW", "97")]
#[case("LDA 1,400|VLD 0,8|VLM|SHOW", "3")]
#[case("LDA 1,400|VLD 0,8|LDC I,3|VRP|SHOWV", "abcabcabc")]
#[case("LDA 1,400|VLD 0,8|LDC I,0|VRP|VLM|SHOW", "0")]
#[case(
    "LDA 1,420|LDA 1,400|VLD 0,8|VMV 5|LDA 1,420|SHOWM 5|LDC I,1|SHOW",
    "abc   1"
)]
#[case("LDA 1,400|VLD 0,8|LDA 1,420|VMV -3|LDA 1,420|SHOWM 3", "abc")]
#[case("LDA 1,420|VSM 77|IND H,0|SHOW", "77")]
#[case("LDC N|VC2 0|VLM|SHOW|VC2 0|VLM|SHOW", "0 0")]
#[case("LDA 1,400|VLD 0,8|LCA M,'abc  '|VC2 5|EQU V|SHOW", "1")]
#[case(
    "VPU 1,420|LDA 1,400|VLD 1,8|POP|VPU 1,424|VPO 1,420|VPU 1,428
    LOD A,1,424|LOD A,1,420|SBA|SHOW|LOD A,1,428|LOD A,1,420|SBA|SHOW",
    "3 0"
)]
fn operations(#[case] code: &str, #[case] result: &str) {
    assert_eq!(output(&format!("{ABC}|{code}")), result);
}

#[rstest]
#[case("LDA 1,400|LCA M,9,' '|VC2 9|VST 0,0", Trap::StringSize)]
#[case("LDA 1,420|LDA 1,400|VLD 0,8|VMV 2", Trap::StringSize)]
#[case("LDA 1,400|VLD 0,8|LDC I,2147483647|VRP|POP", Trap::StringSize)]
#[case("LDA 1,400|VLD 0,8|LDC I,-1|VRP|POP", Trap::StringRange)]
#[case("LDA 1,400|LDC I,0|VIX|POP", Trap::StringRange)]
#[case("LDA 1,400|LDC I,4|VIX|POP", Trap::StringRange)]
#[case("LDA 1,400|VLD 0,2|POP", Trap::UndefinedString)]
#[case("LDA 1,420|VLD 0,8|POP", Trap::UndefinedString)]
#[case("L1: LAB|LCA M,30000,' '|VC2 30000|POP|UJP L1", Trap::StringSpace)]
#[case("VPO 1,420|LDC C,'x'|VC1|POP", Trap::StringSpace)]
fn faults(#[case] code: &str, #[case] expected: Trap) {
    assert_eq!(trap(&format!("{ABC}|{code}")), expected);
}

/// `s := s || tail`, for the variable at 400.
fn append(capacity: u32, tail: &str) -> String {
    format!("LDA 1,400|LDA 1,400|VLD 0,{capacity}|{tail}|VST 0,{capacity}")
}

#[rstest]
#[case::character("LDC C,'d'|VC1|VCC", "abcd")]
#[case::text("LCA M,'defgh'|VC2 5|VCC", "abcdefgh")]
#[case::nothing("LDC N|VC2 0|VCC", "abc")]
#[case::itself("LDA 1,400|VLD 0,8|VCC", "abcabc")]
#[case::several(
    "LDC C,'-'|VC1|VCC|LDA 1,400|VLD 0,8|VCC|LDC C,'.'|VC1|VCC",
    "abc-abc."
)]
#[case::parenthesised("LDC C,'d'|VC1|LDC C,'e'|VC1|VCC|VCC", "abcde")]
#[case::repeated("LDC C,'d'|VC1|VCC|LDC I,2|VRP", "abcdabcd")]
#[case::changed_before("LDC I,1|STR H,1,402|LDC C,'X'|STR C,1,404|LDC C,'d'|VC1|VCC", "Xbcd")]
#[case::changed_between("LDC C,'d'|VC1|VCC|LDC C,'X'|STR C,1,404|LDC C,'e'|VC1|VCC", "abcde")]
fn appending_is_joining_and_assigning(
    #[case] tail: &str,
    #[case] result: &str,
    #[values(8, 0)] capacity: u32,
) {
    let code = append(capacity, tail);
    assert_eq!(
        output(&format!("{ABC}|{code}|LDA 1,400|VLD 0,0|SHOWV")),
        result
    );
}

#[test]
fn appending_needs_no_work_area_and_stops_at_the_capacity() {
    let one = append(8, "LDC C,'d'|VC1|VCC");
    assert_eq!(
        output(&format!("{ABC}|VPO 1,420|{one}|LOD H,1,402|SHOW")),
        "4"
    );
    assert_eq!(
        trap(&format!("{ABC}|L1: LAB|{one}|UJP L1")),
        Trap::StringSize
    );
    assert_eq!(
        trap(&format!("{ABC}|{}", append(0, "LCA M,6,' '|VC2 6|VCC"))),
        Trap::StringSize
    );
}

#[test]
fn joining_to_another_variable_is_no_append() {
    let other = "LDA 1,420|LDA 1,400|VLD 0,8|LDC C,'d'|VC1|VCC|VST 0,8";
    let show = |at| format!("LDA 1,{at}|VLD 0,8|SHOWV");
    assert_eq!(
        output(&format!("{ABC}|{other}|{}|{}", show(400), show(420))),
        "abc abcd"
    );
}

#[rstest]
#[case("LDC I,0", "the index 0 is below 1")]
#[case("LOD H,1,402|DEC I,5", "the index -2 is below 1")]
#[case("LOD H,1,402|INC I,1", "the index 4 is beyond the length")]
fn a_bad_index_is_told(#[case] index: &str, #[case] expected: &str) {
    let outcome = Run::new(&program("", &format!("{ABC}|LDA 1,400|{index}|VIX|POP"))).outcome;
    assert!(format!("{outcome:?}").contains(expected), "{outcome:?}");
}
