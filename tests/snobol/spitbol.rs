//! What only the real SPITBOL shows. Every test here needs its toolchain.

use rstest::rstest;

use super::guest::assert_prints;
use super::services::interrupt;
use crate::common::{ENGINES, Run, Scratch, killed_by, launched};

/// A directory in which these lines are `p.sno`. A line that starts with `:` has a label.
pub(super) fn program(lines: &[&str]) -> Scratch {
    let indent = |line: &&str| match line.strip_prefix(':') {
        Some(labelled) => format!("{labelled}\n"),
        None => format!(" {line}\n"),
    };
    let scratch = Scratch::with_toolchains();
    scratch.write(
        "p.sno",
        lines.iter().map(indent).collect::<String>() + "end\n",
    );
    scratch
}

#[rstest]
#[case::compile_error("x = (1", "p.sno(2,7) : error 226", "", 65, 231)]
#[case::run_time_error("x = x + &ucase", "p.sno(2) : error 002", "before\n", 70, 0)]
#[case::own_code("&code = 3; f()", "p.sno(2) : error 022", "before\n", 3, 3)]
#[ignore = "needs the SPITBOL toolchain"]
fn errors_follow_each_commands_conventions(
    #[case] statement: &str,
    #[case] message: &str,
    #[case] output: &str,
    #[case] run_status: i32,
    #[case] native_status: i32,
) {
    let scratch = program(&["output = 'before'", statement]);
    let run = scratch.run(["run", "p.sno"]);
    let (_, number) = message.split_once(" : ").unwrap();
    assert_eq!(run.fails(run_status, &["p.sno:2:"]).stdout, output);
    assert_eq!(run.stderr.matches(number).count(), 1);
    let native = scratch.run(["spitbol", "p.sno"]);
    assert!(
        native
            .fails(native_status, &[message])
            .stdout
            .contains(message)
    );
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn a_program_without_its_end_is_refused() {
    let scratch = program(&[]);
    scratch.write("p.sno", " output = 1\n");
    scratch.run(["run", "p.sno"]).fails(65, &["No END"]);
    scratch.run(["spitbol", "p.sno"]).fails(1, &["No END"]);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn only_spitbol_ends_a_statement_at_a_blank_line() {
    let scratch = program(&["output = 6 *", "", "", ":+ 7", "output = &line"]);
    assert_prints(&scratch.run_on_both(&["run", "p.sno"], ""), &["42", "5"]);
    scratch.run(["spitbol", "p.sno"]).fails(231, &["error 221"]);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn only_spitbol_cuts_long_lines() {
    let scratch = program(&[
        "input(.named, 1, 'lines')",
        ":next output = size(input) ' ' size(named) :s(next)",
    ]);
    let lines = [5, 1025, 3_000_000, 0]
        .map(|length| "x".repeat(length) + "\n")
        .concat();
    scratch.write("lines", &lines);
    let whole = ["5 5", "1025 1025", "3000000 3000000", "0 0"];
    assert_prints(&scratch.run_on_both(&["run", "p.sno"], &lines), &whole);
    let cut = ["5 5", "1024 1024", "1024 1024", "0 0"];
    assert_prints(&scratch.run_on_both(&["spitbol", "p.sno"], &lines), &cut);

    let scratch = program(&[&format!("output = size('{}')", "x".repeat(5000))]);
    assert_prints(&scratch.run_on_both(&["run", "p.sno"], ""), &["5000"]);
}

#[rstest]
#[ignore = "needs the SPITBOL toolchain"]
fn no_size_is_too_absurd(
    #[values("-d", "-i", "-m", "-s", "-t", "-g")] option: &str,
    #[values("", "1", "100", "1k", "4000m", "99999999999999999999")] size: &str,
) {
    let size = match option {
        "-t" | "-g" => size.trim_end_matches(['k', 'm']),
        _ => size,
    };
    let scratch = program(&[
        ":next s = lt(size(s), 500) s 'x' :s(next)",
        "output = size(s)",
    ]);
    let arguments = ["spitbol", "-a", &format!("{option}{size}"), "p.sno"];
    assert_prints(&scratch.run_on_both(&arguments, ""), &["500"]);
}

#[rstest]
#[case::saved_by_exit("exit(-3)", "p.sno", "a.spx")]
#[case::checkpoint("eq(exit(-4, 'state'), 1) :s(end)", "p.sno", "state")]
#[case::compiled("", "-yn p.sno", "p")]
#[ignore = "needs the SPITBOL toolchain"]
fn a_save_file_resumes(#[case] statement: &str, #[case] save: &str, #[case] resume: &str) {
    let scratch = program(&[
        "t = table(); t['key'] = 2.5; define('f(n)') :(main)",
        ":f f = gt(n, 0) n + f(n - 1) :s(return)",
        statement,
        " :(return)",
        ":main sum = f(100); big = dupl('x', 3000000); collect()",
        "output = sum ' ' t['key'] ' ' size(big) ' ' host(2, host(3))",
    ]);
    assert_prints(&scratch.shell(&format!("twinvm spitbol {save}")), &[]);
    std::fs::remove_file(scratch.path("p.sno")).unwrap();
    let run = scratch.run_on_both(&["spitbol", resume, "word"], "");
    assert_prints(&run, &["5050 2.5 3000000 word"]);
}

#[rstest]
#[case("exit(3)", "p.sno", "a")]
#[case("", "-wn p.sno", "p")]
#[ignore = "needs the SPITBOL toolchain"]
fn an_executable_runs(#[case] statement: &str, #[case] save: &str, #[case] name: &str) {
    let scratch = program(&[statement, "output = input ' ' host(0); &code = 6"]);
    let command = launched(name);
    let run = scratch
        .write("data", "in\n")
        .shell(&format!("twinvm spitbol {save} && {command} -a b <data"));
    assert_eq!(run.fails(6, &[]).stdout, "in -a b\n");
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn another_spitbol_is_refused() {
    let scratch = program(&["exit(-3)"]);
    scratch.run(["run", "p.sno"]).success();
    scratch.copy("samples/minimal/pi.min");
    let mut command = scratch.twinvm(["run", "a.spx"]);
    let run = Run::of(command.env("TWINVM_SPITBOL", "pi.min"), "");
    run.fails(65, &["a.spx was saved by a different SPITBOL"]);
}

#[rstest]
#[case::busy(":loop n = n + 1 :(loop)")]
#[case::waiting(":loop n = input :(loop)")]
#[ignore = "needs the SPITBOL toolchain"]
fn ctrl_c_is_a_user_interrupt(#[case] statement: &str) {
    let scratch = program(&[
        "&errlimit = 1; setexit(.caught); n = 0; terminal = 'ready'",
        statement,
        ":caught output = &errtext ' ' lt(&stcount - n, 10) 'counted'",
    ]);
    for engine in ENGINES {
        let run = interrupt(&scratch, &["spitbol", "--engine", engine, "p.sno"]);
        assert_prints(&run, &["user interrupt counted"]);
    }
}

#[rstest]
#[ignore = "needs the SPITBOL toolchain"]
fn a_user_interrupt_that_nothing_catches_kills(#[values("run", "spitbol")] command: &str) {
    let scratch = program(&["terminal = 'ready'", ":loop n = input :(loop)"]);
    for engine in ENGINES {
        let run = interrupt(&scratch, &[command, "--engine", engine, "p.sno"]);
        run.fails(killed_by("INT"), &["user interrupt"]);
    }
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn set_comes_with_its_conditional_symbol() {
    // Release 4.0f spells it `zet`.
    let scratch = program(&["input(.f, 1, 'p.sno[-r5]'); output = zet(1, 1, 0) ' ' f"]);
    let run = scratch.run_on_both(&["spitbol", "--define", ".cust", "p.sno"], "");
    assert_prints(&run, &["1 input"]);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn a_denial_names_the_users_line() {
    let scratch = program(&["output = 'before'", "host(1, 'touch made')"]);
    let run = scratch.run_on_both(&["run", "--sandbox", "p.sno"], "");
    assert_eq!(
        run.fails(70, &["DENIED", "line 2 of p.sno"]).stdout,
        "before\n"
    );
    assert_eq!(scratch.listing(), ["p.sno"]);
}

#[rstest]
#[case::at_the_start(0, "10")]
#[case::small(3000, "&stcount + 20")]
#[case::within_a_batch(3_000_000, "&stcount + 20")]
#[case::at_a_batchs_end(10, "&stcount + 1048576")]
#[case::over_several_batches(10, "3000000")]
#[ignore = "needs the SPITBOL toolchain"]
fn exactly_the_statements_of_the_limit_run(#[case] before: u32, #[case] limit: &str) {
    let scratch = program(&[
        "&errlimit = 1; setexit(.spent)",
        &format!(":wait m = lt(m, {before}) m + 1 :s(wait)"),
        &format!("&stlimit = limit = {limit}"),
        ":spin last = &stcount :(spin)",
        ":spent output = &errtype ' ' (last - limit)",
    ]);
    assert_prints(&scratch.run_on_both(&["run", "p.sno"], ""), &["244 0"]);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn a_limit_that_has_been_passed_acts_at_once() {
    let scratch = program(&[
        ":wait m = lt(m, 3000) m + 1 :s(wait)",
        "&stlimit = 100",
        "output = 'too late'",
    ]);
    for engine in ENGINES {
        let run = scratch.run(["run", "--engine", engine, "p.sno"]);
        assert_eq!(run.fails(70, &["error 244"]).stdout, "");
    }
}

#[rstest]
#[ignore = "needs the SPITBOL toolchain"]
fn lifting_the_limit_again_and_again_takes_no_stack(#[values("", "&profile = 1")] start: &str) {
    let scratch = program(&[
        start,
        ":next &stlimit = -1; n = lt(n, 100000) n + 1 :s(next)",
        "&profile = 0; terminal = n",
    ]);
    let run = scratch.run(["spitbol", "-s16k", "p.sno"]);
    assert_eq!(run.stderr, "100000\n");
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn naming_spitbols_operand_order_leaves_its_aov_alone() {
    let scratch = program(&["output = dupl('ab', 2)"]);
    let arguments = ["spitbol", "--operand-order", "destination-first", "p.sno"];
    assert_prints(&scratch.run_on_both(&arguments, ""), &["abab"]);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn only_run_gives_the_standard_streams_to_any_channel_without_a_file() {
    let scratch = program(&[
        "input(.card, 'cards', '[-l3]'); output(.print, 9)",
        "print = card; endfile(9); output = input",
    ]);
    let run = scratch.run_on_both(&["run", "p.sno"], "abcdef\nghij\n");
    assert_prints(&run, &["abc", "ghij"]);
    scratch.run(["spitbol", "p.sno"]).fails(0, &["error 116"]);
}
