//! `input^` is current, however its address was reached.

use rstest::rstest;

use super::harness::{Run, load, program};
use crate::common::Scratch;

const READLN: &str = "LDA 1,248|CSP SIO|CSP RLN|CSP EIO";

/// Each case takes an address, and after a `readln` leaves the character that it finds there.
#[rstest]
#[case::named("", "LOD C,1,256")]
#[case::field_of_the_file("", "LDA 1,248|IND C,8")]
#[case::address_of_the_buffer("", "LDA 1,256|IND C,0")]
#[case::step("", "LDA 1,248|INC A,8|IND C,0")]
#[case::sum("", "LDA 1,248|LDC I,4|IXA 2|IND C,0")]
#[case::wider_load("", "LOD H,1,256|CHR")]
#[case::pointer_to_the_file("LDA 1,248|STR A,1,400", "LOD A,1,400|IND C,8")]
#[case::pointer_to_the_buffer("LDA 1,256|STR A,1,400", "LOD A,1,400|IND C,0")]
#[case::block_move("LDA 1,256|STR A,1,400", "LDA 1,404|LOD A,1,400|MOV 1|LOD C,1,404")]
fn in_the_main_program(#[case] before: &str, #[case] after: &str) {
    let look = format!("{READLN}|{after}|SHOW");
    assert_eq!(shown("", &format!("{before}|{look}|{look}")), "98 99");
}

#[rstest]
#[case::parameter("", "LOD A,2,112|IND C,8")]
#[case::pointer_to_the_parameter("LDA 2,112|STR A,2,116", "LOD A,2,116|IND A,0|IND C,8")]
#[case::copy_in_a_global("LOD A,2,112|STR A,1,400", "LOD A,1,400|IND C,8")]
#[case::kept_buffer("LOD A,2,112|INC A,8|STR A,2,116", "LOD A,2,116|IND C,0")]
#[case::ptradd("LOD A,2,112|LDC I,8|ADA|STR A,2,116", "LOD A,2,116|IND C,0")]
fn through_a_parameter(#[case] before: &str, #[case] after: &str) {
    let look = format!("{READLN}|{after}|SHOW");
    let callee = format!("LOOK: ENT P,2,L1|{before}|{look}|{look}|RET P|L1: DEF I,120");
    let call = "MST 1,0|LDA 1,248|STR A,1,1112|CUP P,3,LOOK,1000";
    assert_eq!(shown(&callee, call), "98 99");
}

#[test]
fn so_is_the_buffer_of_another_file_on_standard_input() {
    let look = |call| format!("LDA 1,272|CSP SIO|CSP {call}|CSP EIO|LOD C,1,280|SHOW");
    let main = ["RES", "RLN", "RLN", "RLN"].map(look).join("|");
    let run = Scratch::new()
        .write("p.pcode", program("", &main))
        .run_on_both(&["run", "p.pcode", "--file=PRD=-"], "a\nb\n\nc\n");
    assert_eq!(run.success().trim_end(), "97 98 32 99");
}

fn shown(procedures: &str, main: &str) -> String {
    Run::of(load(&program(procedures, main)).unwrap(), "a\nb\nc\n").success()
}
