//! What sets the older dialects apart.

use rstest::rstest;
use twinvm_pcode::{Dialect, Options};
use twinvm_runtime::Trap;

use super::harness::{Run, expand, expand_for, load, load_with, program};

fn pail4(procedures: &str, main: &str) -> String {
    let text = format!(
        "BGN F,F,F,DEMO|{procedures}|$MAINBLK: ENT P,1,L9 $MAINBLK,T,T,T,0|{main}|RET P|L9: DEF 600|STP"
    );
    expand_for(249, &text)
}

#[rstest]
#[case("LDA 1,249|CSP SIO|CSP EIO", Dialect::Pail4)]
#[case("LCA 'old'|POP", Dialect::Pail4)]
#[case("LDA 1,260|CSP SIO|CSP EIO|LAO 400|POP", Dialect::McGill)]
#[case("LCA M,'newer'|POP", Dialect::McGill)]
#[case("LDA 1,260|CSP SIO,400|CSP EIO,400", Dialect::Modern)]
#[case("LCA M,'new'|POP|DEF I,3", Dialect::Modern)]
fn the_text_shows_its_dialect(#[case] code: &str, #[case] dialect: Dialect) {
    let text = expand(&format!("M: ENT P,1,L1|{code}|RET P|L1: DEF 400|STP"));
    assert_eq!(load(&text).unwrap().dialect(), dialect);
    for &chosen in Dialect::ALL {
        let options = Options {
            dialect: Some(chosen.name().parse().unwrap()),
            ..Options::default()
        };
        assert_eq!(load_with(&[&text], &options).unwrap().dialect(), chosen);
    }
}

#[test]
fn a_newer_library_does_not_change_the_dialect() {
    let program = expand("M: ENT P,1,L1|LCA M,'1982'|POP|RET P|L1: DEF 400|STP");
    let library = expand("P: ENT P,2,L1|VPU 2,112|RET P|L1: DEF I,120|STP");
    let linked = load_with(&[&program, &library], &Options::default()).unwrap();
    assert_eq!(linked.dialect(), Dialect::McGill);
}

#[test]
fn arguments_are_aligned_by_their_types() {
    let procedure = "SST P P 2 24 0 0 0|P: ENT P,2,L1 P,T,T,T,1
        LOD C,2,80|SHOW|LOD B,2,81|SHOW|LOD I,2,84|SHOW|LOD C,2,88|SHOW|LOD S,2,92|CRD|SHOW|LOD R,2,104|SHOWR
        RET P|L1: DEF 112";
    let main = "MST 1|LDC C,'a'|LDC I,1|LDC I,2|LES I|LDC C,'b'|ORD|LDC I,7|PAR C|LDC S,(0,0,0,7)|PAR S|LDC R,1.5|CUP P,12,P";
    assert_eq!(
        Run::new(&pail4(procedure, main)).success(),
        "97 1 98 7 3 1.50"
    );
}

#[test]
fn an_odd_count_leaves_room_for_floating_point_registers() {
    let function = "HALF: ENT R,2,L1|LOD R,2,112|LDC R,2.0|DVR|STR R,2,72|RET R|L1: DEF 120";
    assert_eq!(
        Run::new(&pail4(
            function,
            "MST 1|MST 1|LDC R,5.0|CUP R,3,HALF|CUP R,3,HALF|SHOWR"
        ))
        .success(),
        "1.25"
    );
}

#[rstest]
fn parameters_are_where_the_callee_reads_them(
    #[values(1, 2, 3)] count: u32,
    #[values(249, 260)] output: u32,
) {
    let text = format!(
        "SQUARE: ENT I,2,L1|LOD I,2,80|SQI|STR I,2,72|RET I|L1: DEF 88
        M: ENT P,1,L1|MST 1|LDC I,5|PAR I|CUP I,{count},SQUARE|SHOW|RET P|L1: DEF 400|STP"
    );
    assert_eq!(Run::new(&expand_for(output, &text)).success(), "25");
}

#[test]
fn the_files_after_the_standard_ones_need_no_declaration() {
    let main = "LAO 254|CSP SIO|CSP CLS|CSP EIO|LAO 279|CSP SIO|CSP CLS|CSP EIO|LDC I,1|SHOW";
    assert_eq!(Run::new(&pail4("", main)).success(), "1");
}

#[rstest]
#[case("LDC I,0|LDC S,(0,0,0,1)|INN", "1")]
#[case("LDC I,63|LDC S,(32768,0,0,0)|INN", "1")]
#[case("LDC I,64|LDC S,(65535,65535,65535,65535)|INN", "0")]
#[case("LDC I,17|SGS|LDC S,(0,0,2,0)|EQU S", "1")]
#[case(
    "LDC I,1|SGS|LDC I,2|SGS|UNI|LDC S,(0,0,0,12)|DIF|LDC S,(0,0,0,2)|EQU S",
    "1"
)]
#[case(
    "LDC S,(1,0,0,6)|STR S,1,400|LOD S,1,400|LDC S,(0,0,0,3)|INT|CRD|LDO S,400|CRD|ADI",
    "4"
)]
#[case(
    "LDA 1,408|LDC S,(1,1,1,1)|STO S|LDA 1,400|IND S,8|SRO S,416|LDO S,416|CRD",
    "4"
)]
#[case(
    "LDC I,5|SGS|MST 1|LDC I,6|CUP S,2,ONLY|MST 1|LDC I,7|CUP S,2,ONLY|UNI|UNI|LDC S,(0,0,0,224)|EQU S",
    "1"
)]
fn sets_are_values(#[case] code: &str, #[case] result: &str) {
    let function = "ONLY: ENT S,2,L1|LOD I,2,80|SGS|STR S,2,72|RET S|L1: DEF 88";
    assert_eq!(
        Run::new(&pail4(function, &format!("{code}|SHOW"))).success(),
        result
    );
}

#[test]
fn fortran_types_have_their_own_letters() {
    let main = "MST 0|LDC R,16.0|STR R,1,400|LDA 1,400|CUP Z,2,DSQRT|SHOWR";
    assert_eq!(Run::new(&pail4("", main)).success(), "4.00");
}

#[test]
fn a_fortran_argument_may_be_stored_under_the_wrong_type() {
    let main = "MST 0|LDC R,8.0|LDC I,2|FLT|DVR|STR I,1,400|LDA 1,400|CUP Z,2,DSQRT|SHOWR";
    assert_eq!(Run::new(&pail4("", main)).success(), "2.00");
}

#[test]
fn every_for_loop_may_start_at_l0() {
    let count_down = |var: u32, body: &str| {
        format!(
            "LDC I,2|SRO I,{var}|L0: LAB|{body}|LDO I,{var}|PRE|SRO I,{var}|LDO I,{var}|FJP L{var}|UJP L0|L{var}: LAB"
        )
    };
    let nested = count_down(400, &count_down(404, "LDO I,400|LDO I,404|IXA 10|SHOW"));
    let main = format!("{nested}|{}", count_down(408, "LDO I,408|SHOW"));
    assert_eq!(Run::new(&pail4("", &main)).success(), "22 12 21 11 2 1");
}

#[test]
fn skp_may_lack_its_eio() {
    let main = "LDC B,1|FJP L1|LDA 1,249|CSP SIO|LDC I,1|CSP SKP|L1: LAB|LDC I,5|SHOW";
    assert_eq!(Run::new(&pail4("", main)).success(), "\n5");
}

#[test]
fn the_s1_has_short_frames() {
    let text = "SST I TWICE 2 4 0 0 4|TWICE: ENT I,2,L1 TWICE 1 0 0|LOD I,2,8|LDC I,2|MPI|STR I,2,0|RET I|L1: DEF 12
        $MAINBLK: ENT P,1,L1 MAIN 1 0 0|LDC I,21|SRO I,44|MST 2,4,4|LDO I,44|PAR I|CUP I,2,TWICE|SHOW|RET P|L1: DEF 400|STP";
    assert_eq!(Run::new(&expand_for(13, text)).success(), "42");
}

#[test]
fn only_the_stanford_compiler_may_read_through_nil() {
    let main = "LDC N|IND C,6|SHOW|LOD A,1,348|LCA P,C#|IND A,0|EQU A|SHOW";
    let text = |name| program(&format!("C#: CST C|0: DFC N|BGN {name} 10:00:00"), main);
    assert_eq!(Run::new(&text("PASCALCOMPILER")).success(), "129 1");
    assert_eq!(Run::new(&text("OTHER")).fault().0, Trap::NilPointer);
}
