//! Calls, nesting, procedure parameters, long jumps and linking.

use rstest::rstest;
use twinvm_pcode::Options;
use twinvm_runtime::{Outcome, Trap};
use twinvm_stdproc::pascal::{Kind, Value};

use super::harness::{Run, expand, load, load_with, program};

/// `fib(n)`, which holds an operand across a call.
pub const FIBONACCI: &str = "FIB: ENT I,2,L1 FIBONACCI,TFFFF|LOC 2
    LOD I,2,112 ; N|LDC I,2|LES I|FJP L2|LOD I,2,112|STR I,2,72|RET I
    L2: LAB|LOC 3|MST 1,0|LOD I,2,112|DEC I,1|STR I,2,232|CUP I,3,FIB,120
    MST 1,0|LOD I,2,112|DEC I,2|STR I,2,232|CUP I,3,FIB,120|ADI|STR I,2,72|RET I
    L1: DEF I,240";

#[test]
fn a_function_calls_itself() {
    let main = "MST 1,0|LDC I,15|STR I,1,1112|CUP I,3,FIB,1000|SHOW";
    assert_eq!(Run::new(&program(FIBONACCI, main)).success(), "610");
}

#[rstest]
#[case("I", "LDC I,-70000|STR I,2,72", "SHOW", "-70000")]
#[case("H", "LDC I,-7|STR H,2,72", "SHOW", "-7")]
#[case("C", "LDC I,200|STR C,2,72", "SHOW", "200")]
#[case("B", "LDC B,1|STR B,2,72", "SHOW", "1")]
#[case("A", "LDC N|STR A,2,72", "SHOW", "-1")]
#[case("R", "LDC R,1.25|STR R,2,72", "SHOWR", "1.25")]
#[case("V", "LDA 2,72|LCA M,'text'|VC2 4|VST 0,-1", "SHOWV", "text")]
fn results_land_on_the_callers_operands(
    #[case] ty: &str,
    #[case] body: &str,
    #[case] show: &str,
    #[case] result: &str,
) {
    let function = format!("F: ENT {ty},2,L1|{body}|RET {ty}|L1: DEF I,120");
    let call = format!("MST 1,0|CUP {ty},1,F,1000|{show}");
    let main = format!("{call}|LDC I,1|{call}|LDC R,2.0|LDC I,3|{call}|SHOW|SHOWR|SHOW");
    assert_eq!(
        Run::new(&program(&function, &main)).success(),
        format!("{result} {result} {result} 3 2.00 1")
    );
}

#[rstest]
#[case("CUP I,1,F,1000|STR 0,0,0")]
#[case("CUP P,1,F,1000|STR 0,0,0")]
#[case("CUP P,1,F,1000")]
fn a_result_may_be_dropped(#[case] call: &str) {
    let function = "F: ENT I,2,L1|LDC I,5|SHOW|LDC I,0|STR I,2,72|RET I|L1: DEF I,120";
    let text = program(function, &format!("MST 1,0|{call}"));
    assert!(load(&text).unwrap().warnings().is_empty());
    assert_eq!(Run::new(&text).success(), "5");
}

/// `outer(n)` calls `outer(n - 1)` from its nested procedure, which then shows `n`.
#[test]
fn a_nested_procedure_sees_the_latest_call_of_its_parent() {
    let procedures = "INNER: ENT P,3,L1|LOD I,2,112|FJP L2
        MST 1,0|LOD I,2,112|DEC I,1|STR I,3,232|CUP P,3,OUTER,120
        L2: LAB|LOD I,2,112|SHOW|RET P|L1: DEF I,240
        OUTER: ENT P,2,L1|MST 2,0|CUP P,1,INNER,120|RET P|L1: DEF I,120";
    let main = "MST 1,0|LDC I,2|STR I,1,1112|CUP P,3,OUTER,1000";
    assert_eq!(Run::new(&program(procedures, main)).success(), "0 1 2");
}

/// `outer(n, p)` passes its own `tell` down, and the innermost call runs the one it was given.
#[test]
fn a_procedure_parameter_keeps_its_display() {
    let procedures = "TELL: ENT P,3,L1|LOD I,2,112|SHOW|RET P|L1: DEF I,120
        OUTER: ENT P,2,L1|LOD I,2,112|FJP L2
        MST 1,0|LOD I,2,112|DEC I,1|STR I,2,312
        LCA P,TELL|STR A,2,316|LDA 2,320|LDA 1,84|MOV 36|CUP P,5,OUTER,200|RET P
        L2: LAB|MST 1162,160|CUP P,1,*PFPARM*,200|MST 2,0|CUP P,1,TELL,200|RET P|L1: DEF I,360";
    let main = "MST 1,0|LDC I,3|STR I,1,1112|CUP P,5,OUTER,1000";
    assert_eq!(Run::new(&program(procedures, main)).success(), "1 0");
}

#[test]
fn a_library_routine_can_be_passed() {
    let main = "LCA P,TOUPPER|STR A,1,400|LDA 1,404|LDA 1,84|MOV 36
        MST 4001,500|LDC C,'a'|STR C,1,1112|CUP C,3,*PFPARM*,1000|SHOW";
    assert_eq!(Run::new(&program("", main)).success(), "65");
}

#[rstest]
#[case("LDC I,12345")]
#[case("LDC I,0")]
#[case("LCA P,FIB")]
fn a_parameter_that_is_no_such_procedure_faults(#[case] value: &str) {
    let main = format!("LOC 9|{value}|STR A,1,400|MST 4001,500|CUP P,1,*PFPARM*,1000");
    assert_eq!(
        Run::new(&program(FIBONACCI, &main)).fault(),
        (Trap::BadBranch, vec![9])
    );
}

/// The jump abandons `NEAR`, which had taken over the display entry that `LEAF` needs for `MIDDLE`.
#[test]
fn a_long_jump_repairs_the_display() {
    let procedures =
        "DEEP: ENT P,4,L1|LDC I,9|LOD I,3,112|SHOW|POP|UXJ #####001|RET P|L1: DEF I,120
        NEAR: ENT P,3,L1|LDC I,2|STR I,3,112|MST 3,0|CUP P,1,DEEP,120|RET P|L1: DEF I,120
        LANDER: ENT P,2,L1|LDC I,7|MST 2,0|CUP P,1,NEAR,120|SHOW|#####001: XLB|RET P|L1: DEF I,120
        LEAF: ENT P,4,L1|MST 1,0|CUP P,1,LANDER,120|LOD I,3,112|SHOW|RET P|L1: DEF I,120
        MIDDLE: ENT P,3,L1|LDC I,1|STR I,3,112|MST 3,0|CUP P,1,LEAF,120|RET P|L1: DEF I,120
        TOP: ENT P,2,L1|MST 2,0|CUP P,1,MIDDLE,120|UXJ #####002|L1: DEF I,120";
    let main = "MST 1,0|CUP P,1,TOP,1000|LDC I,8|SHOW|#####002: XLB|LDC I,3|SHOW";
    assert_eq!(Run::new(&program(procedures, main)).success(), "2 1 3");
}

#[test]
fn a_long_jump_into_a_finished_call_faults() {
    let procedures = "LEAP: ENT P,3,L1|LOC 2|UXJ #####001|L1: DEF I,120
        OUTER: ENT P,2,L1|LCA P,LEAP|STR A,1,400|LDA 1,404|LDA 1,84|MOV 36|#####001: XLB|RET P|L1: DEF I,120";
    let main = "MST 1,0|CUP P,1,OUTER,1000|LOC 8|MST 4001,500|CUP P,1,*PFPARM*,1000";
    assert_eq!(
        Run::new(&program(procedures, main)).fault(),
        (Trap::BadLongBranch, vec![2, 8])
    );
}

#[test]
fn endless_recursion_faults_at_the_same_depth_everywhere() {
    let procedure = "P: ENT P,2,L1|LOC 2|LDC I,1|MST 1,0|CUP P,1,P,1024|SHOW|RET P|L1: DEF I,1024";
    let (trap, lines) = Run::new(&program(procedure, "LOC 5|MST 1,0|CUP P,1,P,1000")).fault();
    assert_eq!(
        (trap, lines[0], lines[lines.len() - 1]),
        (Trap::StackOverflow, 2, 5)
    );
    assert!(lines.len() > 1000);
}

#[test]
fn an_undefined_external_is_named_at_load_and_faults_when_called() {
    let text = program("", "LDC I,1|SHOW|MST 1,0|CUP I,1,MISSING ,1000|SHOW");
    let warnings = load(&text).unwrap().warnings().to_string();
    assert!(warnings.contains("nothing defines the external `MISSING`"));
    let run = Run::new(&text);
    assert_eq!((run.output.as_str(), run.fault().0), ("1", Trap::Undefined));
}

fn module(name: &str, shown: i32) -> String {
    expand(&format!(
        "LOCAL: ENT P,2,L1|LDC I,{shown}|SHOW|RET P|L1: DEF I,120
        {name}: ENT P,2,L1|MST 1,0|CUP P,1,LOCAL,120|RET P|L1: DEF I,120|STP"
    ))
}

#[test]
fn a_module_sees_its_own_names_first_and_wins_over_the_library() {
    let main = program(
        "",
        "MST 1,0|CUP P,1,HALT,1000|MST 1,0|CUP P,1,OTHER,1000|MST 1,0|CUP P,1,LOCAL,1000",
    );
    let linked = load_with(
        &[&module("HALT", 1), &main, &module("OTHER", 2)],
        &Options::default(),
    )
    .unwrap();
    assert_eq!(Run::of(linked, "").success(), "1 2 1");
    assert_eq!(Run::new(&main).outcome, Outcome::Exit(8));
}

#[test]
fn a_module_stands_alone_only_when_asked() {
    let alone = module("P", 1);
    assert!(
        load(&alone)
            .unwrap_err()
            .to_string()
            .contains("there is no main program")
    );
    let options = Options {
        main_is_optional: true,
        ..Options::default()
    };
    assert_eq!(
        Run::of(load_with(&[&alone], &options).unwrap(), "").success(),
        ""
    );
}

#[rstest]
#[case("", "3.00")]
#[case(
    "DSQRT: ENT R,2,L1|LOD A,2,112|IND R,0|NGR|STR R,2,72|RET R|L1: DEF I,120",
    "-9.00"
)]
fn a_fortran_call_passes_addresses(#[case] procedure: &str, #[case] result: &str) {
    let main = "MST 0,0|LDC R,9.0|STR R,1,992|LDA 1,992|STR A,1,1000|CUP RF,3,DSQRT   ,1000|SHOWR";
    assert_eq!(Run::new(&program(procedure, main)).success(), result);
}

#[test]
fn the_host_can_add_a_standard_procedure() {
    let mut options = Options::default();
    options.procedures.add(
        "POW",
        &[Kind::Real, Kind::Int],
        Some(Kind::Real),
        |args, _, _| Ok(Value::real(args[0].as_real().powi(args[1].as_int()))),
    );
    let text = program("", "LDC R,1.5|LDC I,2|CSP POW|SHOWR");
    assert_eq!(
        Run::of(load_with(&[&text], &options).unwrap(), "").success(),
        "2.25"
    );
}

#[test]
fn a_file_parameter_may_be_standard_input() {
    let procedure = "FIRST: ENT P,2,L1|LOD A,2,112|IND C,8|SHOW|RET P|L1: DEF I,120";
    let main = "LDA 1,248|CSP SIO|CSP RES|CSP EIO|MST 1,0|LDA 1,248|STR A,1,1112|CUP P,3,FIRST,1000
        LDA 1,248|CSP SIO|CSP GET|CSP EIO|LOD C,1,256|SHOW";
    assert_eq!(
        Run::of(load(&program(procedure, main)).unwrap(), "AB\n").success(),
        "65 66"
    );
}
