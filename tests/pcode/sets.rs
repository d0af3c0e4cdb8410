//! Sets of every mix of sizes, against `BTreeSet`.

use std::collections::BTreeSet;

use proptest::prelude::*;
use rstest::rstest;
use twinvm_runtime::Trap;

use super::harness::{Run, expand, output, trap};

type Model = BTreeSet<i32>;

/// A set expression. Each leaf has a size in bytes.
#[derive(Clone, Debug)]
enum Expression {
    Literal(i32, Model),
    Element(i32, i32),
    Range(i32, i32, i32),
    Binary(&'static str, Box<Expression>, Box<Expression>),
}

fn size() -> impl Strategy<Value = i32> {
    prop_oneof![prop::sample::select(&[1, 4, 8, 32, 252]), 0..=40, 0..=256]
}

/// Small numbers are likely, so that sets of different sizes overlap.
fn element() -> impl Strategy<Value = i32> {
    prop_oneof![3 => 0..12, 2 => 0..70, 1 => -9..2100]
}

fn expression() -> impl Strategy<Value = Expression> {
    let literal =
        (size(), prop::collection::btree_set(element(), 0..12)).prop_map(|(size, mut members)| {
            members.retain(|member| (0..size * 8).contains(member));
            Expression::Literal(size, members)
        });
    let single = (size(), element()).prop_map(|(size, element)| Expression::Element(size, element));
    let range = (size(), element(), element())
        .prop_map(|(size, low, high)| Expression::Range(size, low.max(0), high.min(size * 8 - 1)));
    prop_oneof![2 => literal, 1 => single, 1 => range].prop_recursive(3, 8, 2, |inner| {
        let operator = prop::sample::select(&["UNI", "INT", "DIF"]);
        (operator, inner.clone(), inner)
            .prop_map(|(op, a, b)| Expression::Binary(op, a.into(), b.into()))
    })
}

fn bytes(set: &Model, size: i32) -> Vec<u8> {
    let byte = |index: i32| {
        (0..8).fold(0, |byte, bit| {
            byte << 1 | u8::from(set.contains(&(index * 8 + bit)))
        })
    };
    (0..size).map(byte).collect()
}

fn hex(set: &Model, size: i32) -> String {
    bytes(set, size)
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect()
}

impl Expression {
    /// The code, with temporaries from `at` as the compiler lays them out; the size; the value.
    fn compile(&self, at: i32) -> (String, i32, Model) {
        match *self {
            Expression::Literal(size, ref set) => (
                format!("LCA S,X{size}'{}'|SLD {size},{at}", hex(set, size)),
                size,
                set.clone(),
            ),
            Expression::Element(size, element) => {
                let set = Some(element).filter(|element| (0..size * 8).contains(element));
                let code = match size {
                    0 => format!("SCL 0,{at}|LDC I,{element}|ASE 0"),
                    _ => format!("LDC I,{element}|SCL {size},{at}|ASE -{size}"),
                };
                (code, size, set.into_iter().collect())
            }
            Expression::Range(size, low, high) => (
                format!("SCL {size},{at}|LDC I,{low}|LDC I,{high}|ASR {size},1"),
                size,
                (low..=high).collect(),
            ),
            Expression::Binary(operator, ref left, ref right) => {
                let (code, (left_size, left), (right_size, right)) = compile_both(left, right, at);
                let (size, set) = match operator {
                    "UNI" => (left_size.max(right_size), &left | &right),
                    "INT" => (left_size.min(right_size), &left & &right),
                    _ => (left_size, &left - &right),
                };
                (format!("{code}|{operator}"), size, set)
            }
        }
    }
}

fn compile_both(
    left: &Expression,
    right: &Expression,
    at: i32,
) -> (String, (i32, Model), (i32, Model)) {
    let (left_code, left_size, left) = left.compile(at);
    let (right_code, right_size, right) = right.compile(at + (left_size + 3) / 4 * 4);
    (
        format!("{left_code}|{right_code}"),
        (left_size, left),
        (right_size, right),
    )
}

fn run(code: &str) -> String {
    Run::new(&expand(&format!(
        "M: ENT P,1,L1|{code}|RET P|L1: DEF I,4000|STP"
    )))
    .success()
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    /// The byte after the variable must stay fresh.
    #[test]
    fn assignment_gives_the_models_value(expression in expression(), to in size()) {
        let (code, size, set) = expression.compile(1000);
        let expected = format!("LCA M,X'{}81'", hex(&set, to));
        let code = format!("LDA 1,400|{code}|SMV {to},{size}|LDA 1,400|{expected}|MCC {}|SHOW", to + 1);
        prop_assert_eq!(run(&code), "0");
    }

    #[test]
    fn membership_and_cardinality_agree(expression in expression(), element in element()) {
        let (code, _, set) = expression.compile(1000);
        let expected = format!("{} {}", u8::from(set.contains(&element)), set.len());
        prop_assert_eq!(run(&format!("LDC I,{element}|{code}|INN|SHOW|{code}|CRD|SHOW")), expected);
    }

    #[test]
    fn comparisons_agree(left in expression(), right in expression(), nested: bool) {
        let right = if nested { Expression::Binary("UNI", right.into(), left.clone().into()) } else { right };
        let (code, (_, a), (_, b)) = compile_both(&left, &right, 1000);
        let expected = [a == b, a != b, a.is_subset(&b), a.is_superset(&b)].map(|holds| u8::from(holds).to_string());
        let code = ["EQU", "NEQ", "LEQ", "GEQ"].map(|relation| format!("{code}|{relation} S|SHOW|"));
        prop_assert_eq!(run(&code.concat()), expected.join(" "));
    }
}

/// Each case leaves a set, whose first two bytes are shown.
#[rstest]
#[case("LCA S,X2'8001'|SLD 2,500", "128 1")]
#[case("LCA S,(16384,0)|SLD 4,500", "64 0")]
#[case("LCA S,(258,|0)|SLD 4,500", "1 2")]
#[case("LCA S,E()|SLD 0,500", "0 0")]
#[case("LCA S,C32'A'|INC A,8|SLD 4,500", "64 0")]
#[case("SCL 4,500|LDC I,3|LDC I,3|ASR 4,1", "16 0")]
#[case("SCL 4,500|LDC I,9|LDC I,6|ASR 4,2", "3 192")]
#[case("LDC I,6|LDC I,9|SCL 4,500|ASR -4,1", "3 192")]
#[case("LDC I,9|LDC I,6|SCL 252,500|ASR -252,2", "3 192")]
#[case("SCL 4,500|LDC I,99|LDC I,98|ASR 4,1", "0 0")]
#[case("LCA S,X1'80'|SLD 1,600|LCA S,X2'0101'|SLD 2,500|UNI", "129 1")]
fn forms(#[case] code: &str, #[case] result: &str) {
    assert_eq!(
        output(&format!(
            "{code}|LDA 1,400|SMV -2,4|LOD C,1,400|SHOW|LOD C,1,401|SHOW"
        )),
        result
    );
}

#[rstest]
#[case(0, 32)]
#[case(-1, 3)]
fn a_range_must_lie_within_the_set(#[case] low: i32, #[case] high: i32) {
    assert_eq!(
        trap(&format!("SCL 4,500|LDC I,{low}|LDC I,{high}|ASR 4,1|POP")),
        Trap::Range
    );
}

#[test]
fn a_test_of_membership_may_get_either_of_two_literals() {
    let test = |condition: u8| {
        run(&format!(
            "LDC I,0|LDC B,{condition}|FJP L7|LCA S,X1'80'|UJP L8|L7: LAB|LCA S,X1'40'|L8: LAB|INN|SHOW"
        ))
    };
    assert_eq!([1, 0].map(test), ["1", "0"]);
}
