//! What users type, and what they are told when it is wrong.

use rstest::rstest;

use crate::common::{Run, Scratch, cases};

fn run(command: &str, text: &str) -> Run {
    let scratch = Scratch::with_toolchains();
    scratch.write("t.pas", text);
    let run = scratch.run_on_both(&[command, "t.pas"], "");
    assert!(!run.stderr.contains(".pcode"), "{}", run.stderr);
    run
}

/// A program whose declarations are on line 2 and whose statements are on line 3.
fn program(declarations: &str, statements: &str) -> String {
    format!("program t(output);\n{declarations}\nbegin {statements}\nend.\n")
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn the_cases_give_their_results() {
    cases("tests/cases/everyday", "pas")
        .iter()
        .for_each(|case| case.check());
}

#[rstest]
#[case("j := 1 div i")]
#[case("if i = 0 then j := 1 div i // why\n\nelse j := 2")]
#[case("repeat j := 1 div i\n{ why } until true")]
#[case("while 0 < 1 div i\ndo j := 1")]
#[case("case i of 0: begin divide(i)\nend\nend")]
#[ignore = "needs the Pascal toolchain"]
fn a_statement_keeps_its_line_when_no_semicolon_ends_it(#[case] statements: &str) {
    let declarations = "var i, j: integer; procedure divide(n: integer); begin j := 1 div n end;";
    let text = program(declarations, &format!("i := 0; {statements}"));
    run("run", &text).fails(70, &["ZERODIV", "$PASMAIN, line 3 "]);
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn strings_and_comments_may_be_of_any_length() {
    let (words, quoted) = ("a b (* ".repeat(30), "it''s é ".repeat(60));
    let text = program(
        &format!("const c = '{words}'; var s: string(600);"),
        &format!(
            "{{ {words} }}\u{a0}writeln(c); (* {words} *) s := '{quoted}'; writeln(s) // {words}"
        ),
    );
    assert_eq!(
        run("run", &text).success(),
        format!("{words}\n{}\n", quoted.replace("''", "'"))
    );
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn a_long_real_keeps_its_last_bit() {
    let text = program(
        "const c = -1.2345678901234567890123e-100; t: array[1..1] of real = (0.012345678901234567890123); var x: real;",
        "x := c; writeln(x:24); x := t[1]; writeln(x:24)",
    );
    assert_eq!(
        run("run", &text).success(),
        "-1.2345678901234567E-100\n  1.2345678901234568E-02\n"
    );
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn places_after_a_long_line_are_the_users() {
    let declarations = "var a: array[-1..1] of integer; i: integer;";
    let filler = "i := 1; if i in [1..2] then i := 2; ".repeat(10);
    run(
        "run",
        &program(declarations, &format!("{filler}\n{filler} a[i] := 0")),
    )
    .fails(70, &["RANGEERR at line 4: the value 2 is outside -1..1"]);
    // The name is tried in every column, so it also comes to end a piece of the line.
    for blanks in (0..130).step_by(3) {
        let statements = format!("{filler}{} i := j + 1", " ".repeat(blanks));
        let place = format!(
            "t.pas:3:{}\n",
            "begin ".len() + statements.find('j').unwrap() + 1
        );
        Scratch::with_toolchains()
            .write("t.pas", program(declarations, &statements))
            .run(["check", "t.pas"])
            .fails(65, &[&place, "`j`"]);
    }
}

#[rstest]
#[ignore = "needs the Pascal toolchain"]
#[case("var i: integer;", "dec(i, i + 1)", "`i := i - (i + 1)`")]
#[case("var a: array[1..2] of integer;", "inc(a[1])", "`a[1] := a[1] + 1`")]
#[case("uses crt;", "", "no `uses`")]
#[case("var s: string;", "", "`string(255)`")]
#[case("var s: string[20];", "", "`string(20)`")]
#[case("var f: text;", "assign(f, 'a.txt')", "--file NAME=PATH")]
#[case("var i: longint;", "", "`integer`")]
#[case("var s: string(9);", "s := s + s", "`||`")]
#[case("var s: string(9);", "delete(s, 1, 2)", "`s := delete(s, 1, 2)`")]
#[case("var i: integer;", "case i of 1: ; else i := 0 end", "`otherwise`")]
#[case("", "writeln(‘a’)", "U+2018")]
#[case("", "writeln(#13)", "`chr(13)`")]
#[case("var s: set of -1..1;", "", "cannot hold a negative number")]
#[case(
    "var n: integer;",
    "for n := 1 to n do",
    "`n` is set before this limit"
)]
#[case("procedure far(i: integer); external;", "far(1)", "t.pas:3:7")]
#[case("var a: array[1..5000000] of integer;", "", "16 MiB")]
fn a_slip_gets_its_remedy(
    #[case] declarations: &str,
    #[case] statements: &str,
    #[case] hint: &str,
) {
    let said = run("check", &program(declarations, statements)).stderr;
    assert!(said.contains(hint), "{said}");
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn an_undeclared_procedure_is_reported_once() {
    let said = run("run", &program("", "absent; absent"))
        .fails(70, &["t.pas:3", "`absent`"])
        .stderr
        .clone();
    assert_eq!(said.matches("warning").count(), 1, "{said}");
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn only_check_tells_of_what_is_not_used() {
    let text = program("var spare: integer;", "");
    assert_eq!(run("run", &text).stderr, "");
    run("check", &text).fails(0, &["NOT USED", "t.pas:2:5"]);
}
