//! What the optimiser takes on trust about SPITBOL. Every test here needs its toolchain.

use rstest::rstest;

use crate::common::{Run, Scratch, TWINVM};

/// No run finds the traces of another test's.
fn program(lines: &[&str]) -> Scratch {
    super::spitbol::program(lines).with_own_home("spitbol")
}

fn run(scratch: &Scratch, engine: &str, is_eager: bool) -> Run {
    run_on("", scratch, engine, is_eager)
}

fn run_on(input: &str, scratch: &Scratch, engine: &str, is_eager: bool) -> Run {
    let mut command = scratch.command(TWINVM);
    command.args(["spitbol", "--engine", engine, "p.sno"]);
    if is_eager {
        command.env("TWINVM_EAGER", "1");
    }
    Run::of(&mut command, input)
}

#[rstest]
#[case::a_label_is_redefined(&[
    ":again i = lt(i, 9000) i + 1 :f(done)",
    "x = eq(i, 8000) code('step n = n + 1000 :(again)') :(step)",
    ":step n = n + 1 :(again)",
    ":done output = n",
], "1008999\n")]
#[case::a_variable_gains_an_association(&[
    ":again x = i = lt(i, 9000) i + 1 :f(end)",
    "eq(i, 8998) output(.x) :(again)",
], "8999\n9000\n")]
#[case::a_keyword_changes(&[
    ":again i = lt(i, 9000) i + 1 :f(done)",
    "&anchor = eq(i, 8000) 1",
    "n = ?('ab' ? 'b') n + 1 :(again)",
    ":done output = n",
], "7999\n")]
#[case::a_pattern_moves_in_a_collection(&[
    "junk = dupl('x', 5000); p = span('ab') . w 'c'",
    ":again i = lt(i, 9000) i + 1 :f(done)",
    "junk = eq(i, 8000) ?collect(junk = )",
    "n = ?('xabac' ? p) n + size(w) :(again)",
    ":done output = n",
], "27000\n")]
#[case::a_sum_overflows(&[
    "&errlimit = 1; setexit(.caught); n = 9223372036854775807 - 8000",
    ":again i = i + 1; n = n + 1 :(again)",
    ":caught output = i ' ' &errtype ' ' &stcount",
], "8001 3 16006\n")]
#[case::an_integer_stops_being_negative(&[
    "i = -9000",
    ":again i = lt(i, 3) i + 1 :f(end)",
    "output = substr('abcdef', i, 2) :(again)",
], "ab\nbc\ncd\n")]
#[ignore = "needs the SPITBOL toolchain"]
fn a_hot_loop_sees_each_change(#[case] lines: &[&str], #[case] output: &str) {
    let scratch = program(lines);
    for (engine, is_eager) in [("interp", false), ("native", false), ("native", true)] {
        assert_eq!(run(&scratch, engine, is_eager).stdout, output, "{engine}");
    }
}

/// Each input makes other blocks, or the same ones with other contents, at the same addresses.
#[rstest]
#[case::a_pattern("p = eval(input)", "n = ?('abcabc' ? p . w) n + size(w)",
    ["len(1)", "len(2)", "tab(2)", "span('ab')"])]
#[case::code("code('step n = n ' input ' :(again)')", " :(step)", ["+ 1", "- 1", "+ 2", "* 2"])]
#[case::a_function("opsyn(.f, input)", "n = n + size(f('ab  '))", ["trim", "size", "copy", "eval"])]
#[case::a_function_of_the_users("define(input)", "n = n + f(i, 2)",
    ["f(a,b)", "f(b,a)", "f(b)a", "f(a,b)i"])]
#[case::a_keyword("&anchor = input", "n = ?('ab' ? 'b') n + 1", ["0", "1", "0", "2"])]
#[ignore = "needs the SPITBOL toolchain"]
fn traces_from_other_runs_are_used_only_if_they_hold(
    #[case] set_up: &str,
    #[case] work: &str,
    #[case] inputs: [&str; 4],
) {
    // These make enough traces for them to be kept.
    let padding: Vec<_> = (1..=40)
        .map(|factor| format!("m = eq(remdr(i * {factor}, 41), 3) m + 1"))
        .collect();
    let mut lines = vec![set_up, ":again i = lt(i, 20000) i + 1 :f(done)"];
    lines.extend(padding.iter().map(String::as_str));
    lines.extend([work, " :(again)", ":f f = a - b :(return)"]);
    lines.push(":done output = n ' ' m");
    let scratch = program(&lines);
    let entries = || {
        std::fs::read_dir(scratch.home().join("cache"))
            .unwrap()
            .count()
    };

    let output = |input: &str, engine, is_eager| {
        let run = run_on(&format!("{input}\n"), &scratch, engine, is_eager);
        run.success().to_owned()
    };
    let expected = inputs.map(|input| output(input, "interp", false));
    assert_ne!(expected[0], expected[1]);
    for is_eager in [false, true] {
        let before = entries();
        for (input, expected) in inputs.iter().zip(&expected).cycle().take(6) {
            assert_eq!(&output(input, "native", is_eager), expected, "{input}");
        }
        // The first native run also keeps the plain code.
        assert_eq!(entries(), before + 1 + usize::from(!is_eager));
    }
}

/// Without this, a name that the hints have wrong would only make everything slow.
#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn a_number_that_is_used_at_once_takes_no_memory() {
    let scratch = program(&[
        ":again i = lt(i, 200000) (i + 5) * 3 / 3 - 4 :s(again)",
        "output = i; x = i / 0",
    ]);
    let [interpreted, native] = ["interp", "native"].map(|engine| {
        let report = run(&scratch, engine, false).stdout;
        assert!(report.starts_with("200000\n"), "{report}");
        let mut counts = report
            .lines()
            .filter_map(|line| line.strip_prefix("regenerations"));
        counts.next().unwrap().trim().parse::<u32>().unwrap()
    });
    assert!(
        2 * native < interpreted,
        "{native} collections against {interpreted}"
    );
}

/// The least integer hashes to a negative number, so SPITBOL looks outside the table.
#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn a_fault_inside_spitbol_names_its_callers() {
    let scratch = program(&[
        "t = table(11); t[1] = 1; keys = array(9000, 12); keys[9000] = -9223372036854775807 - 1",
        ":again i = i + 1; x = t[keys[i]] :s(again)",
    ]);
    let [interpreted, native] =
        ["interp", "native"].map(|engine| run(&scratch, engine, true).stderr);
    assert!(interpreted.contains("in o_aov"), "{interpreted}");
    assert_eq!(native, interpreted);
}
