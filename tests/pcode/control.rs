//! Jumps and case tables.

use std::sync::Arc;
use std::time::Duration;

use rstest::rstest;
use twinvm_runtime::{Debuggee, Engine, Outcome, StopReason};

use super::harness::{Run, expand, load, machine, output, program};

#[test]
fn a_loop_counts() {
    let code = "LDC I,0|STR I,1,400
        L1: LAB|LOD I,1,400|LDC I,3|LES I|FJP L2
        LOD I,1,400|SHOW|LOD I,1,400|INC I,1|STR I,1,400|UJP L1
        L2: LAB";
    assert_eq!(output(code), "0 1 2");
}

#[rstest]
#[case(1, "9.50 7")]
#[case(0, "0.50 7")]
fn operands_are_carried_across_jumps(#[case] condition: i32, #[case] result: &str) {
    let code = format!(
        "LDC I,7|LDC R,4.5|LDC B,{condition}|FJP L1
        LDC R,5.0|ADR|UJP L2
        L1: LDC R,4.0|SBR
        L2: LAB|L3: LAB|SHOWR|SHOW"
    );
    assert_eq!(output(&code), result);
}

const ARMS: &str = "L1: LAB|LDC I,10|SHOW|UJP L9|L2: LAB|LDC I,20|SHOW|UJP L9";

#[rstest]
#[case(-5, "10")]
#[case(97, "20")]
#[case(2_000_000_000, "10")]
#[case(0, "0")]
#[case(i32::MIN, "0")]
fn a_table_of_pairs(#[case] selector: i32, #[case] result: &str) {
    let code = format!(
        "LDC I,{selector}|XJP N,L5|{ARMS}
        L5: LAB|DEF C,'a'|UJP L2|DEF I,-5|UJP L1|DEF I,2000000000|UJP L1
        L6: LAB|LDC I,0|SHOW|L9: LAB"
    );
    assert_eq!(output(&code), result);
}

#[rstest]
#[case(2, "0")]
#[case(3, "20")]
#[case(4, "0")]
#[case(5, "10")]
#[case(6, "0")]
fn a_table_with_four_labels(#[case] selector: i32, #[case] result: &str) {
    let code = format!(
        "LDC I,{selector}|XJP L5|{ARMS}
        L5: DEF 3|L6: DEF 5|L7: LAB|UJP L2|UJP L8|UJP L1
        L8: LAB|LDC I,0|SHOW|L9: LAB"
    );
    assert_eq!(output(&code), result);
}

#[test]
fn reaching_stp_ends_the_run() {
    let text = expand("BGN DEMO|M: ENT P,1,L1|LDC I,4|SHOW|L1: DEF 400|STP");
    assert_eq!(Run::new(&text).success(), "4");
}

#[rstest]
#[case("XBG 1|LDA 1,400|LDC I,1|IXA 4|XEN 1,1|LDC I,80|STR I,1,404")]
#[case("LOD A,1,400|LDC I,80|STR I,1,404")]
#[case("LOD A,1,400|LDC I,80|LDC I,1|GRT I|FJP L2|L2: LAB")]
fn addresses_that_the_compiler_ignores_are_dropped(#[case] statement: &str) {
    let text = program(
        "",
        &format!("LDC B,1|FJP L7|{statement}|L7: LAB|LDC I,1|SHOW"),
    );
    assert!(load(&text).unwrap().warnings().is_empty());
    assert_eq!(Run::new(&text).success(), "1");
}

#[test]
fn an_endless_loop_can_be_stopped() {
    let program = Arc::new(load(&program("", "L1: LAB|UJP L1")).unwrap());
    for &engine in Engine::AVAILABLE {
        let (mut machine, _) = machine(&program, engine, "");
        let _deadline = machine
            .system_mut()
            .stop
            .after(Duration::from_millis(20))
            .unwrap();
        assert_eq!(machine.run(), Outcome::Stopped(StopReason::Timeout));
    }
}
