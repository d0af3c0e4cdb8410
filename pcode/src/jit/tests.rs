//! Checks that the optimisations happen. The integration tests check that they are harmless.

use twinvm_runtime::{Limits, Source};
use twinvm_testkit::shorthand::pcode::program;

use super::ir::Inst;
use super::*;
use crate::Options;

/// The instructions that are left of a main program.
fn optimised(procedures: &str, main: &str) -> Vec<Inst> {
    let source = Source::generated("test.pcode", program(procedures, main));
    let program = Program::load(&[source], &Options::default()).unwrap();
    let context = Context::new(&program, Layout::new(&program, &Limits::default()));
    let Prepared { function, .. } = prepare(&context, &mut Sites::default(), program.main_id());
    let values = function.order.iter().flat_map(|&id| &function[id].insts);
    values.map(|&value| function[value]).collect()
}

/// `for i := 1 to 100 do body`, where `i` follows an array of 100 integers at 400.
fn counting(body: &str) -> String {
    format!(
        "LDC I,1|STR I,1,800|L1: LAB|{body}
         LOD I,1,800|LDC I,100|NEQ I|FJP L2|LOD I,1,800|INC I,1|STR I,1,800|UJP L1|L2: LAB"
    )
}

const ELEMENT: &str = "LDA 1,400|LOD I,1,800|CHK J,1,100|DEC I,1|IXA 4";

/// Whether `insts` are one indexed store, and the loop's own comparison and step.
fn is_bare_loop(insts: &[Inst]) -> bool {
    matches!(insts, [Inst::Store(_, to, _), Inst::Compare(..), Inst::Binary(..)] if to.index.is_some())
}

#[test]
fn a_counter_beside_an_array_needs_no_memory_and_no_check() {
    let insts = optimised("", &counting(&format!("{ELEMENT}|LOD I,1,800|STO I")));
    assert!(is_bare_loop(&insts), "{insts:#?}");
}

#[test]
fn a_call_with_a_reference_parameter_leaves_no_trace() {
    let assign = "SET: ENT P,2,L1|LOD A,2,112|LOD I,2,116|STO I|RET P|L1: DEF I,120";
    let call = format!("MST 1,0|{ELEMENT}|STR A,1,1112|LOD I,1,800|STR I,1,1116|CUP P,5,SET,1000");
    let insts = optimised(assign, &counting(&call));
    assert!(is_bare_loop(&insts), "{insts:#?}");
}

#[test]
fn a_temporary_that_has_held_an_address_can_go_on_to_hold_a_limit() {
    let with = "LDA 1,400|STR A,1,900|L5: LAB|LOD A,1,900|LDC I,0|STO I";
    let limited = counting(&format!("{ELEMENT}|LOD I,1,800|STO I"));
    let limited = limited.replace("LDC I,100|NEQ", "LOD I,1,900|NEQ");
    let insts = optimised(
        "",
        &format!("VPU 1,804|{with}|LDC I,100|STR I,1,900|{limited}"),
    );
    assert!(is_bare_loop(&insts[1..]), "{insts:#?}");
}

#[test]
fn a_short_choice_needs_no_branch() {
    let greater = "LOD I,1,800|LOD I,1,804|GRT I|FJP L1|LOD I,1,800|STR I,1,804|L1: LAB";
    let insts = optimised(
        "",
        &format!("LOD I,1,804|POP|{greater}|LOD I,1,804|CHK I,0,9|POP"),
    );
    assert!(
        insts.iter().any(|inst| matches!(inst, Inst::Select(..))),
        "{insts:#?}"
    );
}

#[test]
fn a_loop_of_a_few_rounds_is_folded_away() {
    let sum = counting("LOD I,1,804|LOD I,1,800|ADI|STR I,1,804").replace("LDC I,100", "LDC I,4");
    let insts = optimised(
        "",
        &format!("LDC I,0|STR I,1,804|{sum}|LOD I,1,804|CHK I,10,10|POP"),
    );
    assert!(insts.is_empty(), "{insts:#?}");
}

#[test]
fn what_one_round_stores_the_next_need_not_load() {
    let previous = "LDA 1,400|LOD I,1,800|CHK J,1,100|IXA 4|IND I,-8";
    let insts = optimised(
        "",
        &counting(&format!("{ELEMENT}|{previous}|INC I,1|STO I")),
    );
    let is_indexed_load = |inst: &Inst| matches!(inst, Inst::Load(_, from) if from.index.is_some());
    assert!(!insts.iter().any(is_indexed_load), "{insts:#?}");
}

#[test]
fn an_array_is_cleared_by_blocks() {
    let insts = optimised("", &counting(&format!("{ELEMENT}|LDC I,0|STO I")));
    assert!(
        insts.iter().any(|inst| matches!(inst, Inst::Fill { .. })),
        "{insts:#?}"
    );
}

#[test]
fn a_small_set_is_kept_in_a_register() {
    let include = "LDA 1,804|LDA 1,804|SLD 4,900|LOD I,1,800|SCL 252,904|ASE -252|UNI|SMV 4,252";
    let test = "LDC I,3|LDA 1,804|SLD 4,900|INN|CHK I,1,1|POP";
    let insts = optimised(
        "",
        &format!("LDC I,0|STR I,1,804|{}|{test}", counting(include)),
    );
    assert!(
        insts.iter().any(|inst| matches!(inst, Inst::Bit(_))),
        "{insts:#?}"
    );
    assert!(
        !insts
            .iter()
            .any(|inst| inst.writes() || matches!(inst, Inst::Load(..))),
        "{insts:#?}"
    );
}
