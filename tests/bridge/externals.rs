//! Pascal's procedures, called from hand-written MINIMAL.

use std::collections::BTreeSet;

use rstest::rstest;
use twinvm_testkit::shorthand::minimal::Sections;
use twinvm_testkit::shorthand::statements;

use crate::common::{Run, Scratch};

/// Runs statements separated by `;`. `outfl` is the file variable of `output`.
fn run(body: &str, input: &str) -> Run {
    let body =
        format!("mov -(xs),=num01; jsr pfile; mov outfl,wa; {body}; mov -(xs),=num00; jsr psxit");
    let called = statements(&body, ';').filter_map(|(_, statement)| statement.strip_prefix("jsr "));
    let externals: BTreeSet<_> = called.map(|name| format!("{name}: exp 0;")).collect();
    let numbers: String = (0..100).map(|n| format!("num{n:02}: equ {n};")).collect();
    let sections = Sections {
        definitions: &numbers,
        constants: "twopt: drc +2.25",
        working: "outfl: dac 0; value: dac 0",
        program: &body,
        ..Sections::default()
    };
    let text = sections.text(&String::from_iter(externals));
    Scratch::new()
        .write("x.min", text)
        .run_on_both(&["run", "x.min"], input)
}

/// Writes WA in a field of four.
const WRITE: &str = "mov -(xs),outfl; mov -(xs),wa; mov -(xs),=num04; jsr pswri";

#[test]
fn an_integer_result_is_in_ia_with_its_sign_and_in_wa_without() {
    let read = "mov -(xs),=num00; jsr pfile; mov -(xs),wa; zer wa; dcv wa; mov -(xs),wa; jsr plrdi";
    let run = run(
        &format!("{read}; rsh wa,24; {WRITE}; sti value; mov wa,value; rsh wa,56; {WRITE}"),
        "-5\n",
    );
    assert_eq!(run.success(), " 255 255");
}

#[test]
fn reals_are_passed_as_words_and_come_back_in_ra() {
    let write = "str value; mov -(xs),outfl; mov -(xs),value; mov -(xs),=num06; mov -(xs),=num02; jsr pswrr";
    let run = run(
        &format!("mov -(xs),twopt; jsr pssqt; {write}; mov -(xs),=twopt; jsr plsqt; {write}"),
        "",
    );
    assert_eq!(run.success(), "  1.50  1.50");
}

#[test]
fn a_call_pops_its_arguments_and_keeps_the_other_registers() {
    let run = run(
        &format!(
            "mov wb,=num07; mov wc,xs; zer wa; {WRITE}; mov wa,wb; {WRITE}; mov wa,xs; sub wa,wc; {WRITE}"
        ),
        "",
    );
    assert_eq!(run.success(), "   0   7   0");
}

#[rstest]
#[case("mov -(xs),=num06; jsr pfile", "BADFILE")]
#[case("mov -(xs),=value; jsr pswln", "BADFILE")]
#[case("zer xs; jsr pswln", "NILPOINTER")]
#[case(
    "mov wa,=num01; mov wb,=num02; mov wc,=num09; jsr pfail",
    "outside 2..9"
)]
#[case("mov wa,=num99; jsr pfail", "has no fault 99")]
#[case("zer wa; zer wb; zer wc; zer xl; zer xr; jsr pstrt", "NILPOINTER")]
fn errors_are_faults(#[case] body: &str, #[case] phrase: &str) {
    run(body, "").fails(70, &[phrase]);
}
