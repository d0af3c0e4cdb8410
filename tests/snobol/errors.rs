//! How `run`, `check` and the library report SNOBOL4's errors. Every test here needs SPITBOL.

use rstest::rstest;
use twinvm::{Buffer, Machine, Outcome, Program, Trap};

use super::spitbol::program;
use crate::common::{Run, Scratch, cases};

/// Runs a program on the interpreter, in native code and in traces, which must say the same.
fn run(scratch: &Scratch, arguments: &[&str], input: &[u8]) -> Run {
    let arguments = [&["run"], arguments].concat();
    let run = scratch.run_on_both(&arguments, input);
    let eager = Run::of(scratch.twinvm(&arguments).env("TWINVM_EAGER", "1"), input);
    assert_eq!(eager, run);
    assert!(
        !run.stderr.contains(".min") && !run.stderr.contains("stmts"),
        "{run:#?}"
    );
    run
}

/// What the carets of the first excerpt are under.
fn marked(report: &str) -> &str {
    let mut pairs = report.lines().zip(report.lines().skip(1));
    let is_carets = |line: &str| line.trim_start_matches([' ', '|']).starts_with('^');
    let (text, carets) = pairs.find(|(_, below)| is_carets(below)).expect(report);
    &text[carets.find('^').unwrap()..carets.len().min(text.len())]
}

fn backtrace(report: &str) -> Vec<&str> {
    let lines = report.lines();
    lines
        .filter_map(|line| line.strip_prefix("  in "))
        .collect()
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn the_everyday_cases_pass() {
    for case in cases("tests/cases/everyday", "sno") {
        let text = |extension| {
            case.companion(extension)
                .map(|it| String::from_utf8(it).unwrap())
        };
        if text("out").is_some() {
            case.check();
        }
        let name = case.program.file_name().unwrap().to_str().unwrap();
        let status = match (text("status"), text("out")) {
            (Some(status), _) => status.trim().parse().unwrap(),
            (None, Some(_)) => 0,
            // It is for `check`.
            (None, None) => continue,
        };
        let run = run(
            &case.scratch(),
            &[name],
            &case.companion("in").unwrap_or_default(),
        );
        let says = text("says").unwrap_or_default();
        run.fails(status, &says.lines().collect::<Vec<_>>());
        assert_eq!(run.stdout, text("out").unwrap_or_default(), "{name}");
    }
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn a_report_has_an_excerpt_and_a_backtrace() {
    let scratch = Scratch::with_toolchains();
    scratch.copy("tests/cases/everyday/backtrace.sno");
    let expected = "\
error: division caused integer overflow (SPITBOL error 014)
 --> backtrace.sno:3:9
  |
3 | ratio   ratio = a / b                           :(return)
  |         ^^^^^^^^^^^^^
  in ratio, line 3 of backtrace.sno
  in score, line 4 of backtrace.sno
  in main program, line 5 of backtrace.sno
";
    assert_eq!(run(&scratch, &["backtrace.sno"], b"").stderr, expected);
}

#[rstest]
#[case::among_others(&["x = 1; y = x / z; z = ';'"], "error 014", "y = x / z")]
#[case::function(&["x = size(1) +", ":+ Rpadd(1)"], "called: `rpadd`", "Rpadd")]
#[case::applied(&["apply('no' 'such', 1)"], "called: `nosuch`", "apply('no' 'such', 1)")]
#[case::label_only(&["x = f()", ":f"], "`define` is called", "f")]
#[case::label(&["ident(1) :s(end)f(retrun)"], "did you mean `return`", "retrun")]
#[case::computed(&[":l :($('a' &stno))"], "label: `a1`", ":($('a' &stno))")]
#[case::entry(&["define('f()', 'body'); f()"], "entry label: `body`", "f()")]
#[case::in_the_goto(&["x = 1 :(return)"], "error 242", ":(return)")]
#[case::its_own(&["&errtext = 'mine'; &errtype = 500"], "mine (SPITBOL error 500)", "&errtype = 500")]
#[case::passed_on(
    &["&errlimit = 1; setexit(.h)", ":l :(lost)", ":h x = 1 :(abort)"],
    "`lost` (SPITBOL error 038)",
    ":(abort)"
)]
#[case::another_dialect(&["input(.x, 10, , 'f')"], "third argument", "input(.x, 10, , 'f')")]
#[case::limit(&["&stlimit = 9000", ":l x = x + 1 :(l)"], "error 244", "x = x + 1")]
#[case::in_a_hot_loop(
    &["t = array(9000, 'l'); t[9000] = 'gone'", ":l i = i + 1 :($t[i])"],
    "label: `gone`",
    ":($t[i])"
)]
#[case::called_in_a_hot_loop(
    &["t = array(9000, 'size'); t[9000] = 'gone'", ":l apply(t[i = i + 1], i) :(l)"],
    "called: `gone`",
    "apply(t[i = i + 1], i)"
)]
#[case::pattern(&["p = *p 'a'", "'aaa' p"], "stack", "'aaa' p")]
#[case::wild_access(
    &["t = table(11); t[1] = 1; k = -9223372036854775807 - 1", "x = t[k]"],
    "in SPITBOL's routine",
    "x = t[k]"
)]
#[ignore = "needs the SPITBOL toolchain"]
fn an_error_is_marked_and_explained(
    #[case] lines: &[&str],
    #[case] says: &str,
    #[case] part: &str,
) {
    let run = run(&program(lines), &["p.sno"], b"");
    assert_eq!(marked(&run.fails(70, &[says]).stderr), part);
}

#[rstest]
#[case::operator(&["x = y/2"], "a blank on each side", "/")]
#[case::not_indented(&[":output = 1"], "indent the statement", "=")]
#[case::continued(&["x = 1 +", ":+ ) 2"], "p.sno:2:3", ")")]
#[case::duplicate(&[":twice", ":twice x = 1"], "error 217", "twice")]
#[case::constant(&[":l x = 1 / 0 :(l)"], "error 014", "x = 1 / 0")]
#[ignore = "needs the SPITBOL toolchain"]
fn a_compile_error_is_marked(#[case] lines: &[&str], #[case] says: &str, #[case] part: &str) {
    let scratch = program(lines);
    let run = run(&scratch, &["p.sno"], b"");
    assert!(
        marked(&run.fails(65, &[says]).stderr).starts_with(part),
        "{run:#?}"
    );
    assert_eq!(scratch.run(["check", "p.sno"]), run);
}

#[rstest]
#[case::from_a_hot_function(
    &[":f f = 1 / (9000 - n) :(return)", ":main f(i = i + 1) :(main)"],
    &["f, line 2 of p.sno", "main program, line 3 of p.sno"]
)]
#[case::from_a_trace(
    &[":f f = 1 / z :(return)", ":main &trace = 9; trace(.x, 'value', , .f)", "x = 1"],
    &["f, line 2 of p.sno", "main program, line 4 of p.sno"]
)]
#[case::from_a_pattern(
    &[":f e = *eval(e); eval(e)", ":main p = *~(f(), 1)", "'a' p"],
    &["f, line 2 of p.sno", "main program, line 4 of p.sno"]
)]
#[case::from_code(
    &[":main code('f f = 1 / z')", "f()"],
    &["f, line 5 of code()", "main program, line 3 of p.sno"]
)]
#[case::from_an_include(
    &[":-include 'empty.inc'", ":main :(last)", ":-include 'f.inc'", ":last f()"],
    &["f, line 2 of f.inc", "main program, line 5 of p.sno"]
)]
#[case::from_an_include_in_code(
    &[":main code(\"-include 'f.inc'\")", "f()"],
    &["f, line 2 of f.inc", "main program, line 3 of p.sno"]
)]
#[ignore = "needs the SPITBOL toolchain"]
fn the_backtrace_is_the_users(#[case] lines: &[&str], #[case] expected: &[&str]) {
    let scratch = program(&[&["define('f(n)') :(main)"], lines].concat());
    scratch.write("empty.inc", "* Nothing.\n");
    scratch.write("f.inc", "* One statement.\nf f = 1 / z\n");
    let run = run(&scratch, &["p.sno"], b"");
    assert_eq!(backtrace(&run.fails(70, &[]).stderr), expected);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn a_statement_at_the_end_of_one_file_is_not_the_next_files() {
    let scratch = program(&[]);
    scratch.write("first.sno", " x = 1 / z\n");
    let run = run(&scratch, &["first.sno", "p.sno"], b"");
    assert_eq!(
        backtrace(&run.stderr),
        ["main program, line 1 of first.sno"]
    );
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn an_error_after_a_save_is_placed_with_or_without_the_source() {
    let scratch = program(&["define('f()'); exit(-3); f()", ":f f = 1 / z"]);
    scratch.run(["run", "p.sno"]).success();
    let frames = ["f, line 2 of p.sno", "main program, line 1 of p.sno"];
    let report = run(&scratch, &["a.spx"], b"").stderr;
    assert_eq!(
        (marked(&report), &backtrace(&report)[..]),
        ("f f = 1 / z", &frames[..])
    );
    std::fs::remove_file(scratch.path("p.sno")).unwrap();
    assert_eq!(backtrace(&run(&scratch, &["a.spx"], b"").stderr), frames);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn endless_recursion_leaves_room_for_the_dump_and_keeps_its_code() {
    let scratch = program(&[
        "&dump = 1; &code = 9; kept = 'here'; define('f()')",
        ":f f()",
    ]);
    let says = ["error 246", "in f, line 2", "more\n", "kept = 'here'"];
    run(&scratch, &["p.sno"], b"").fails(9, &says);
}

#[rstest]
#[case::heap(
    "t = table()",
    ":l t[i = i + 1] = dupl('x', 90000) :(l)",
    "4m",
    "error 204"
)]
#[case::collector(
    "data('n(a,b)')",
    ":l x = n(n(n(x,1),1),1) :(l)",
    "2g",
    "garbage collection"
)]
#[ignore = "needs the SPITBOL toolchain"]
fn exhaustion_is_reported_at_the_users_line(
    #[case] first: &str,
    #[case] second: &str,
    #[case] memory: &str,
    #[case] says: &str,
) {
    let run = program(&[first, second]).run(["run", "--max-memory", memory, "p.sno"]);
    assert_eq!(
        backtrace(&run.fails(70, &[says]).stderr),
        ["main program, line 2 of p.sno"]
    );
    assert!(!run.stderr.contains("stmts"), "{run:#?}");
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn an_error_that_is_caught_is_not_reported_and_a_listing_is_kept() {
    let scratch = program(&[
        ":-list",
        "&errlimit = 1; setexit(.h); f()",
        ":h output = &errtype",
    ]);
    let run = run(&scratch, &["p.sno"], b"");
    assert_eq!(run.success(), "22\n");
    assert!(run.stderr.contains("h output = &errtype") && !run.stderr.contains("error"));
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn the_library_gives_a_status_for_an_error_and_the_users_place_for_a_fault() {
    let run = |text: &str| {
        let (program, report) = (
            Program::from_bytes("p.sno", text).unwrap(),
            Buffer::default(),
        );
        let outcome = Machine::new(&program).stderr(&report).run().unwrap();
        (outcome, report.text())
    };
    let (outcome, report) = run(" x = 1 / z\nend\n");
    assert_eq!((outcome, marked(&report)), (Outcome::Exit(70), "x = 1 / z"));
    assert_eq!(run(" x = (\nend\n").0, Outcome::Exit(65));
    let (Outcome::Fault(fault), _) = run(" e = *eval(e)\n eval(e)\nend\n") else {
        panic!("no fault");
    };
    assert_eq!((fault.trap, fault.line()), (Trap::StackOverflow, Some(2)));
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn a_build_that_cannot_be_read_reports_for_itself() {
    // Without real numbers, some of the names are missing.
    let scratch = program(&["x = 1 / z"]);
    let arguments = ["run", "--define", ".cnra", "--undefine", ".cmth", "p.sno"];
    scratch.run(arguments).fails(70, &["p.sno(1) : error 014"]);
}
