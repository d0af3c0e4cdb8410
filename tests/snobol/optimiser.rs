//! What the optimiser takes on trust about SPITBOL. Every test here needs its toolchain.

use rstest::rstest;

use super::spitbol::program;
use crate::common::{Run, Scratch, TWINVM};

fn run(scratch: &Scratch, engine: &str, is_eager: bool) -> Run {
    let mut command = scratch.command(TWINVM);
    command.args(["spitbol", "--engine", engine, "p.sno"]);
    if is_eager {
        command.env("TWINVM_EAGER", "1");
    }
    Run::of(&mut command, "")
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
