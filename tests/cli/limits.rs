//! Truncated files, and files and programs that are past a limit.

use std::fs::File;

use rstest::rstest;

use super::guests::{Guest, On, factorials, holding, minimal, pcode};
use crate::common::Scratch;

/// Leaves less address space than native code reserves, where a shell can do that.
const CRAMPED: &str = if cfg!(unix) { "ulimit -v 1000000;" } else { "" };

#[rstest]
fn a_file_that_is_cut_short_anywhere_is_refused(#[values(On::PCode, On::Minimal)] on: On) {
    let text = factorials().read(on.factorial());
    for length in 0..text.trim_end().len() {
        let error = twinvm::Program::from_bytes(on.factorial(), &text[..length]).unwrap_err();
        assert_eq!(error.kind(), twinvm::ErrorKind::Malformed, "{length}");
    }
}

#[rstest]
#[case(On::PCode, "STP")]
#[case(On::Minimal, "end")]
fn the_refusal_names_what_is_missing(#[case] on: On, #[case] last: &str) {
    let (name, text) = on.hello();
    let guest = (name, text.trim_end().strip_suffix(last).unwrap().to_owned());
    assert_eq!(
        holding(&guest).run(["run", name]).fails(65, &[last]).stdout,
        ""
    );
}

#[rstest]
fn a_huge_or_endless_file_is_refused(
    #[values("pcode", "pas", "min", "sno", "splm")] extension: &str,
) {
    let scratch = Scratch::new();
    File::create(scratch.path(&format!("huge.{extension}")))
        .unwrap()
        .set_len(3 << 30)
        .unwrap();
    scratch
        .shell(&format!("{CRAMPED} twinvm run huge.{extension}"))
        .fails(65, &["64 MiB"]);
    #[cfg(unix)]
    scratch
        .shell(&format!(
            "{CRAMPED} twinvm run --lang {extension} /dev/zero"
        ))
        .fails(65, &["64 MiB"]);
}

#[rstest]
#[case::includes(pcode("%INCLUDE pcode"), "includ")]
#[case::conditionals(minimal(&".if    .a\n".repeat(100_000)), "nest")]
#[case::parentheses(("deep.splm", format!("PROGRAM P; FUNCTION MAIN(); RETURN {}", "(".repeat(100_000))), "nest")]
#[case::errors(minimal(&"       muv\n".repeat(100_000)), "stopped after 1000 errors")]
fn a_program_past_a_limit_is_refused(#[case] guest: Guest, #[case] phrase: &str) {
    holding(&guest)
        .shell(&format!("{CRAMPED} twinvm run {}", guest.0))
        .fails(65, &[phrase]);
}

#[cfg(unix)]
#[rstest]
fn without_address_space_only_an_explicit_native_engine_fails(
    #[values(On::PCode, On::Minimal)] on: On,
) {
    let guest = on.hello();
    let scratch = holding(&guest);
    assert_eq!(
        scratch
            .shell(&format!("{CRAMPED} twinvm run {}", guest.0))
            .success(),
        "hello\n"
    );
    let run = scratch.shell(&format!("{CRAMPED} twinvm run --engine native {}", guest.0));
    run.fails(74, &["native engine cannot run"]);
}

#[rstest]
#[case::by_option("twinvm run --max-memory 8m")]
#[cfg_attr(unix, case::by_the_host("ulimit -v 1000000; twinvm run"))]
fn a_guest_that_allocates_for_ever_gets_a_fault(#[case] command: &str) {
    let guest = pcode("L2 LAB\n LDA 1,400\n NEW 1000000,4\n UJP L2");
    holding(&guest)
        .shell(&format!("{command} {}", guest.0))
        .fails(70, &["at line 3"]);
}

#[cfg(unix)]
#[test]
fn a_program_that_the_host_has_no_room_to_load_is_refused() {
    let guest = minimal(&" zer wb\n".repeat(4_000_000));
    holding(&guest)
        .shell("ulimit -v 200000; twinvm run guest.min")
        .fails(65, &["too large"]);
}
