//! Debugging, tracing and profiling SNOBOL4. Every test here needs SPITBOL.

use rstest::rstest;

use super::spitbol::program;
use crate::cli::seeing::assert_in_order;
use crate::common::{Run, Scratch};

fn tally() -> Scratch {
    let scratch = Scratch::with_toolchains();
    scratch.copy("tests/snobol/fixtures/tally.sno");
    scratch
}

/// Obeys commands that are separated by `; `.
fn debug(scratch: &Scratch, arguments: &[&str], commands: &str) -> Run {
    scratch.write("commands", commands.replace("; ", "\n"));
    scratch.run([&["debug", "--script", "commands"], arguments].concat())
}

#[rstest]
#[case::places(
    "break 9; break check; break DONE; c; c; delete 2; c",
    &["breakpoint 1 main program, line 9", "breakpoint 2 check, line 7", "main program, line 13"]
)]
#[case::steps(
    "break 8; c; delete; step; print datatype(t); step 4; next; finish; next",
    &["line 8", "line 8", "'table'", "sum, line 5", "sum, line 6", "line 11", "line 12"]
)]
#[case::backwards(
    "break 13; c; back; back; backn; print i; break sum; rewind; print n",
    &["line 13", "line 10", "check, line 7", "line 12", "i = 3", "sum, line 5", "n = 0"]
)]
#[case::conditions(
    "break sum if gt(n, 2); break 12 if ident(t['k2'], 3); c; print i; c; print n",
    &["breakpoint 2 main program, line 12", "i = 2", "breakpoint 1 sum", "n = 3"]
)]
#[case::frames(
    "break 5 if eq(n, 1) eq(i, 3); c; backtrace; locals; up; up; locals; down; print n * 10 + half",
    &[
        "#0 sum, line 5 of tally.sno, with n = 1 #1 sum, line 6 of tally.sno, with n = 2",
        "#2 sum, line 6 of tally.sno, with n = 3 #3 main program, line 11",
        "n = 1 sum = '' half = ''",
        "n = 3 sum = '' half = 1",
        "= 21",
    ]
)]
#[case::values(
    "break done; c; p t; p t<'k' i> + 1; p grid; p grid[1,0]; p list; p value(next(list)); p $'i'; p &stno",
    &[
        "t = table #1 {['k1'] = 1, ['k2'] = 3, ['k3'] = 6}",
        "= 7",
        "array(2,-1:1) #2 [0, 6, 0, 0, 0, 0]",
        "= 6",
        "node #4 (value = 1, next = node #3 (value = 'two', next = ''))",
        "= 'two'",
        "= 3",
        "&stno = 13",
    ]
)]
#[case::watches(
    "watch i; c; delete; watch t['k2']; c; delete; watch grid[1,0]; c; rewind; delete; watch &fnclevel; c",
    &[
        "from '' to 1 in main program, line 10",
        "from '' to 3 in main program, line 11",
        "from 3 to 6",
        "about to change from 3 to 6",
        "&fnclevel: changed from 0 to 1",
    ]
)]
#[case::displays("break 12; c; display i * 2; c; c", &["= 2", "= 4", "= 6"])]
#[case::assignments(
    "break done; c; set t['new'] = 'n' i; set t['k3'] = 2.5; set value(list) = grid[1,0]; set &anchor = 1; set zero = 1; c",
    &["2.5 6 n3 1 1 the program ended with status 0"]
)]
#[case::a_saved_value(
    "break 5 if eq(n, 0); c; up; up; set n = 'outer'; down; print n; delete; break 12; c; print n",
    &["n = 'outer'", "n = 1", "line 12", "n = 'outer'"]
)]
#[case::an_error_mended(
    "c; print zero; back; set zero = -1; c",
    &["(SPITBOL error 014) main program, line 14", "zero = ''", "-1 the program ended with status 0"]
)]
#[case::the_machine_below(
    "break cmpil; c; backtrace; print stage; delete; break 11; c; break tfind; c; print wc; print i",
    &["cmpil, line", "#1 start", "0x0000000000000000", "main program, line 11", "tfind, line", "wc", "i = 1"]
)]
#[ignore = "needs the SPITBOL toolchain"]
fn the_debugger_speaks_snobol(#[case] commands: &str, #[case] says: &[&str]) {
    assert_in_order(debug(&tally(), &["tally.sno"], commands).success(), says);
}

#[rstest]
#[case("print grid[3,0]", "[3,0] is outside array(2,-1:1)")]
#[case("print grid[1]", "takes 2 subscripts")]
#[case("print value(t)", "table has no field")]
#[case("set &stno = 1", "only SPITBOL can change")]
#[case("set &anchor = -1", "an integer from 0")]
#[case("break nowhere", "`nowhere`")]
#[ignore = "needs the SPITBOL toolchain"]
fn a_wrong_request_is_refused(#[case] command: &str, #[case] says: &str) {
    let run = debug(
        &tally(),
        &["tally.sno"],
        &format!("break done; c; {command}"),
    );
    assert_in_order(&run.fails(2, &[]).stdout, &["error:", says]);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn the_machine_level_knows_only_spitbol() {
    let run = debug(
        &tally(),
        &["--level", "machine", "tally.sno"],
        "break 9; break sum",
    );
    assert_in_order(
        &run.fails(2, &[]).stdout,
        &["start, line", "sbl.min", "error: `sum`"],
    );
    assert!(!run.stdout.contains("tally.sno"), "{run:#?}");
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn what_is_set_outlives_collections_and_is_found_by_spitbol() {
    let scratch = program(&[
        "junk = dupl('x', 9000); t = table(); key = array(1); s = 'old'; output(.shown); name = .s",
        "junk = ; collect()",
        "output = t['a key of more than three words'] t[-7] t[2.5] t[key] t[''] ident(s) shown",
    ]);
    let commands = "break 2; c; delete; set t['a key of more than three words'] = 1; set t[-7] = 2; \
        set t[2.5] = 3; set t[key] = 4; set t[''] = 5; set $name = ''; set shown = 6; watch t; c";
    let run = debug(&scratch, &["p.sno"], commands);
    assert_in_order(run.success(), &["(twinvm) c 123456 the program ended"]);
}

#[rstest]
#[case::no_entry("define('f(n)', 'lost')", "f(5)", "", &["error 286", "n = 1"])]
#[case::overflow("define('f(n)')", "f(1)", ":f f(n + 1)", &["error 246", "n - &fnclevel = 0"])]
#[ignore = "needs the SPITBOL toolchain"]
fn a_call_that_is_abandoned_leaves_its_callers_values(
    #[case] definition: &str,
    #[case] call: &str,
    #[case] body: &str,
    #[case] says: &[&str],
) {
    let scratch = program(&["n = 1", definition, call, body]);
    let run = debug(
        &scratch,
        &["p.sno"],
        "record off; c; print n; print n - &fnclevel",
    );
    assert_in_order(&run.stdout, says);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn includes_code_and_eval_are_followed() {
    let scratch = program(&[
        ":-include 'twice.inc'",
        "define('made(y)'); code('made made = twice(y) :(return)')",
        "output = eval('made(4)')",
    ]);
    let include = " define('twice(x)') :(done)\ntwice twice = 2 * x :(return)\ndone\n";
    scratch.write("twice.inc", include);
    let run = debug(
        &scratch,
        &["p.sno"],
        "break made; break twice.inc:2; c; c; backtrace",
    );
    let says = [
        "breakpoint 1 made, line 8 of code()",
        "2 twice twice = 2 * x",
        "#0 twice, line 2 of twice.inc, with x = 4 #1 made, line 8 of code(), with y = 4",
        "#2 main program, line 3 of p.sno",
    ];
    assert_in_order(run.success(), &says);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn a_save_file_is_debugged_from_where_it_was_written() {
    let scratch = program(&[
        "define('f(n)'); f(7) :(end)",
        ":f exit(-3)",
        "x = n",
        "output = x :(return)",
    ]);
    scratch.run(["run", "p.sno"]).success();
    let run = debug(&scratch, &["a.spx"], "break 4; c; backtrace; print x");
    let says = [
        "f, line 3 of p.sno",
        "#0 f, line 4 of p.sno, with n = 7 #1 main program, line 1",
        "x = 7",
    ];
    assert_in_order(run.success(), &says);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn the_trace_is_by_statement() {
    let run = tally().run(["run", "--trace", "tally.sno"]);
    let says = [
        "11 t['k' i] =",
        "sum, line 5 of tally.sno, with n = 1 5 sum half = n / 2 6 sum =",
    ];
    assert_in_order(&run.fails(70, &[]).stderr, &says);
    assert!(!run.stderr.contains("sbl.min"));
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn the_profile_is_by_function_and_statement() {
    let scratch = tally();
    let run = scratch.run(["run", "--flamegraph", "graph.svg", "tally.sno"]);
    let says = ["39 statements", "9 sum", "3 check", "9 tally.sno:6"];
    assert_in_order(&run.fails(70, &[]).stderr, &says);
    assert!(scratch.read("graph.svg").contains("<title>sum ("));
    let machine = scratch.run(["run", "--profile", "--level", "machine", "tally.sno"]);
    machine.fails(70, &["scane"]);
}
