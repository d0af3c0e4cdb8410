//! `check`, `disasm`, `--trace` and `--profile`.

use std::fs;

use rstest::rstest;

use super::guests::{Guest, On, factorials, holding, minimal, pcode};

/// Asserts that the phrases occur in this order, whatever the spacing.
#[track_caller]
pub fn assert_in_order(text: &str, phrases: &[&str]) {
    let squeezed = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let mut rest = squeezed.as_str();
    for phrase in phrases {
        rest = rest
            .split_once(phrase)
            .unwrap_or_else(|| panic!("no {phrase:?} in:\n{text}"))
            .1;
    }
}

#[rstest]
#[case(pcode(" MUV I\n LDC I,x\n UJP L9"), ["MUV I", "LDC I,x", "UJP L9"])]
#[case(minimal("       muv  wa,wb\n       mov  wa\n       brn  lost_"), ["muv wa,wb", "mov wa", "brn lost_"])]
fn check_reports_every_error(#[case] guest: Guest, #[case] excerpts: [&str; 3]) {
    let run = holding(&guest).run(["check", guest.0]);
    assert_in_order(&run.fails(65, &[]).stderr, &excerpts);
}

#[test]
fn check_takes_unrelated_programs_and_runs_none() {
    let scratch = factorials();
    scratch
        .write("other.pcode", On::PCode.hello().1)
        .write("bad.min", "nonsense");
    let run = scratch.run(["check", "factorial.pcode", "other.pcode", "factorial.min"]);
    assert_eq!((run.success(), run.stderr.as_str()), ("", ""));
    scratch
        .run(["check", "bad.min", "factorial.min", "absent.min"])
        .fails(65, &["bad.min", "absent.min"]);
}

#[test]
fn check_takes_a_module_with_or_without_its_program() {
    let scratch = factorials();
    let module = "HELPER ENT P,2,L1 HELPER,TFFFF,2,1,,,120\n RET P\nL1 DEF I,200\n STP\n";
    scratch
        .write("module.pcode", module)
        .write("caller.pcode", pcode(" MST 1,0\n CUP P,1,HELPER,416").1);
    assert_eq!(scratch.run(["check", "module.pcode"]).stderr, "");
    assert_eq!(
        scratch
            .run(["check", "caller.pcode", "module.pcode"])
            .stderr,
        ""
    );
    scratch
        .run(["check", "caller.pcode"])
        .fails(0, &["warning", "HELPER"]);
    scratch.write("module.pcode", module.replace("RET P", "UJP L7"));
    scratch
        .run(["check", "module.pcode"])
        .fails(65, &["module.pcode:2"]);
}

#[test]
fn check_warns_of_an_external_that_nothing_defines() {
    let guest = On::Minimal.hello();
    let run = holding(&guest).run(["check", guest.0]);
    assert!(!run.fails(0, &["external `extra`"]).stderr.contains("syspr"));
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn check_has_spitbol_compile_snobol_without_running_it() {
    let scratch = crate::common::Scratch::with_toolchains();
    scratch
        .write("good.sno", " output = 'ran'\nend\n")
        .write("bad.sno", " x = (1\n y = 'a\nend\n");
    assert_eq!(scratch.run(["check", "good.sno"]).success(), "");
    scratch
        .run(["check", "bad.sno"])
        .fails(65, &["bad.sno:1:", "bad.sno:2:"]);
}

#[test]
fn disasm_interleaves_the_pascal_where_it_is_at_hand() {
    let scratch = factorials();
    let listing = scratch.run(["disasm", "factorial.pcode"]);
    assert_in_order(
        listing.success(),
        &[
            "FACT,",
            "7 if N <= 1 then",
            "LEQ I",
            "8 FACT := 1",
            "MPI",
            "DVI",
        ],
    );

    fs::remove_file(scratch.path("factorial.pas")).unwrap();
    assert_in_order(
        scratch.run(["disasm", "factorial.pcode"]).success(),
        &["(line 7)", "LEQ I"],
    );
}

#[test]
fn disasm_lists_minimal_with_lines_and_labels() {
    let listing = factorials().run(["disasm", "factorial.min"]);
    assert_in_order(
        listing.success(),
        &["17 @0", "mov xr,=greet", "facto,", "fdone exi"],
    );
}

#[rstest]
#[case(On::PCode, &["16 TOTAL := FACT(4);", "LDC I,4 top=4", "FACT,", "MPI top=24", "DVI fault"])]
#[case(On::Minimal, &["mov wa,=four_ wa=4", "facto,", "mli (xs) ia=24", "dvi total fault"])]
fn a_trace_shows_instructions_and_their_effects(#[case] on: On, #[case] phrases: &[&str]) {
    let run = factorials().run(["run", "--trace", on.factorial()]);
    assert_in_order(&run.fails(70, &[]).stderr, phrases);
    assert_eq!(run.stdout, factorials().run(["run", on.factorial()]).stdout);
}

#[rstest]
#[case(On::PCode, &["4 FACT ", "1 $PASMAIN", "factorial.pas:7 if N <= 1 then"])]
#[case(On::Minimal, &["5 facto ", "factorial.min:32 ldi unity"])]
fn a_profile_ranks_procedures_and_lines(#[case] on: On, #[case] phrases: &[&str]) {
    let scratch = factorials();
    let run = scratch.run([
        "run",
        "--profile",
        "--flamegraph",
        "flames.svg",
        on.factorial(),
    ]);
    assert_in_order(&run.fails(70, &["100.0%"]).stderr, phrases);

    let svg = scratch.read("flames.svg").to_lowercase();
    assert!(svg.contains("<svg") && svg.contains("<title>fact"), "{svg}");
}

#[rstest]
fn a_run_that_is_cut_short_still_has_a_profile(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_then_spin();
    let run = holding(&guest).run(["run", "--profile", "--timeout", "0.2", guest.0]);
    run.fails(124, &["profile: "]);
}
