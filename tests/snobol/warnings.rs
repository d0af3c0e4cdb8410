//! What `check` says of SNOBOL4's labels and functions. Every test here needs SPITBOL.

use rstest::rstest;

use super::spitbol::program;
use crate::common::Scratch;

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn misspelt_names_are_warned_of() {
    let scratch = Scratch::with_toolchains();
    scratch.copy("tests/cases/everyday/typos.sno");
    let says = [
        "label `dnoe`",
        "typos.sno:2:52",
        "`done`?",
        "function `rpadd`",
        "`rpad`?",
    ];
    scratch
        .run_on_both(&["check", "typos.sno"], "")
        .fails(0, &says);
}

#[rstest]
#[case::built_in(&["x = SIZE(1) :s(return)f(END)"], &[])]
#[case::defined_later(&["F(n(1)) :(Last)", ":last define('f(x)', .last); data('n(v)')"], &[])]
#[case::once_each(&["f() f() :(f)", "f() :(f)"], &["function `f`", "label `f`"])]
#[case::entry(&["define('f()'); define('g()', 'body')"], &["label `f`", "label `body`"])]
#[case::included(&["g() :(there)", ":-include 'g.inc'"], &["function `h`"])]
#[case::any_function(&["define(input); f() :(l)"], &["label `l`"])]
#[case::constant_code(&["code('l x = 1'); f() :s(l)f(m)"], &["function `f`", "label `m`"])]
#[case::any_code(&["code(input); f() :(l)"], &[])]
#[case::case_kept(&[":-case 0", ":Here :s(Here)f(here)"], &["label `here`"])]
#[ignore = "needs the SPITBOL toolchain"]
fn only_what_cannot_be_defined_is_warned_of(#[case] lines: &[&str], #[case] expected: &[&str]) {
    let scratch = program(lines);
    scratch.write("g.inc", " define('g()', 'there')\nthere h()\n");
    let run = scratch.run(["check", "p.sno"]);
    let lines = run.fails(0, &[]).stderr.lines();
    let warned = lines.filter_map(|line| line.strip_prefix("warning: nothing defines the "));
    assert_eq!(warned.collect::<Vec<_>>(), expected);
}
