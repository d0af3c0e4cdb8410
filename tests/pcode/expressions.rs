//! Random statements, on which the engines must agree with single steps, faults and all.

use proptest::prelude::*;
use proptest::sample::select;

use super::harness::{Run, program};

/// Twelve bytes at each level, read and written at every width.
fn variable() -> impl Strategy<Value = String> + Clone {
    (select(&[(1, 400), (2, 112), (3, 112)]), select(&[0, 4, 8]))
        .prop_map(|((level, start), offset)| format!("{level},{}", start + offset))
}

fn width() -> impl Strategy<Value = &'static str> {
    select(&["I", "I", "H", "C"])
}

/// Code that leaves an integer. Nothing in it depends on where memory is.
fn expression() -> impl Strategy<Value = String> + Clone {
    let constant = prop_oneof![-3..9, any::<i32>()].prop_map(|value| format!("LDC I,{value}"));
    let load = (width(), variable()).prop_map(|(ty, var)| format!("LOD {ty},{var}"));
    prop_oneof![constant, load].prop_recursive(4, 16, 2, |inner| {
        let unary = select(&["NGI", "ABI", "SQI", "INC I,3", "CHR", "NOT B", "ODD", "FLT|SQR|XPO", "CHK I,-2000000000,2000000000", "MST 1,0|CUP I,1,BUMP,200|ADI"]);
        let binary = select(&["ADI", "SBI", "MPI", "DVI", "MOD", "XOR I", "AND I", "LES I", "EQU I", "IXA 3", "POP", "FLO|FLT|GEQ R", "FLO|FLT|SBR|TRC"]);
        let index = select(&["LDC I,1|AND I|CHK J,0,1", "LDC I,3|AND I|CHK J,1,3|DEC I,1", "LDC I,1|AND I"]);
        prop_oneof![
            2 => (inner.clone(), unary).prop_map(|(a, op)| format!("{a}|{op}")),
            4 => (inner.clone(), inner.clone(), binary).prop_map(|(a, b, op)| format!("{a}|{b}|{op}")),
            1 => (inner, index, width()).prop_map(|(i, index, ty)| format!("LDA 1,400|{i}|{index}|IXA 4|IND {ty},0")),
        ]
    })
}

fn statement() -> impl Strategy<Value = String> {
    prop_oneof![
        (expression(), width(), variable())
            .prop_map(|(value, ty, var)| format!("{value}|STR {ty},{var}")),
        (variable(), expression(), width())
            .prop_map(|(var, value, ty)| format!("LDA {var}|{value}|STO {ty}")),
        (variable(), variable(), select(&[-4, -3, 1, 2, 4]))
            .prop_map(|(a, b, len)| format!("LDA {a}|LDA {b}|MOV {len}")),
        (expression(), expression(), variable())
            .prop_map(|(kept, value, var)| format!("{kept}|{value}|STR I,{var}|SHOW")),
        (expression(), expression())
            .prop_map(|(condition, value)| format!("{condition}|FJP @|{value}|SHOW|@: LAB")),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_engines_agree(statements in prop::collection::vec(statement(), 1..12)) {
        let labelled = statements.iter().enumerate().map(|(index, code)| code.replace('@', &format!("S{index}")));
        let numbered = |(line, code): (usize, &str)| format!("LOC {}|{code}|", line + 1);
        let body: String = labelled.collect::<Vec<_>>().join("|").split('|').enumerate().map(numbered).collect();
        let each = |level, start, action: &str| [0, 4, 8].map(|offset| action.replace('@', &format!("{level},{}", start + offset))).concat();
        let (set, show) = ("LDC I,5|STR I,@|", "LOD I,@|SHOW|");
        let procedures = format!(
            "BUMP: ENT I,2,L1|LOD I,1,404|INC I,1|STR I,1,404|LOD I,1,404|STR I,2,72|RET I|L1: DEF I,120
            INNER: ENT P,3,L1|{}{body}{}RET P|L1: DEF I,200
            OUTER: ENT P,2,L1|{}MST 2,0|CUP P,1,INNER,200|{}RET P|L1: DEF I,200",
            each(3, 112, set), each(3, 112, show), each(2, 112, set), each(2, 112, show),
        );
        let main = format!("{}MST 1,0|CUP P,1,OUTER,1000|{}", each(1, 400, set), each(1, 400, show));
        let run = Run::new(&program(&procedures, &main));
        prop_assert!(matches!(run.outcome, twinvm_runtime::Outcome::Fault(_)) || run.output.split(' ').count() >= 9);
    }
}
