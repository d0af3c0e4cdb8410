//! Whatever a program does, it ends in a guest fault that says where, and the same on each engine.

use std::sync::Arc;
use std::time::Duration;

use rstest::rstest;
use twinvm_minimal::Options;
use twinvm_runtime::{Engine, Fault, Outcome, StopReason, System, Trap};
use twinvm_stdproc::external::Layout;

use super::harness::{EXTERNALS, Sections, load, machine, run};

fn fault(program: &str) -> Fault {
    let constants = "zero: dic +0; wild: dac 2882400000; huge: dic -8";
    match run(Sections {
        constants,
        program,
        ..Sections::default()
    })
    .outcome
    {
        Outcome::Fault(fault) => fault,
        other => panic!("ended with {other:?}"),
    }
}

#[rstest]
#[case::load_through_zero("zer xr; mov wa,3(xr)", Trap::NilPointer)]
#[case::wild_load("mov xr,wild; mov wa,(xr)", Trap::BadAddress)]
#[case::wild_store("mov xr,wild; mov (xr)+,=1", Trap::BadAddress)]
#[case::wild_character("mov xl,wild; lch wa,(xl)", Trap::BadAddress)]
#[case::wild_code_word("mov wa,wild; lcp wa; lcw xr", Trap::BadAddress)]
#[case::past_the_data_area("loop: mov (xr)+,=1; brn loop", Trap::BadAddress)]
#[case::move_past_the_data_area(
    "mov xl,xr; ica xl; loop: mov wa,=40; mvc; brn loop",
    Trap::BadAddress
)]
#[case::move_of_any_length("mov xl,xr; mov wa,huge; mvw", Trap::BadAddress)]
#[case::move_backwards_from_zero("zer xl; mov wa,=8; mwb", Trap::NilPointer)]
#[case::comparison_without_end(
    "mov xl,xr; mov wa,huge; cmc out,out; out: jsr leave",
    Trap::BadAddress
)]
#[case::jump_to_a_number("mov wa,=12345; bri wa", Trap::BadBranch)]
#[case::jump_beside_an_entry("mov wa,=here; icv wa; bri wa; here: ent", Trap::BadBranch)]
#[case::jump_to_a_link("jsr proc; proc: prc r,0; bri (xs)+; enp", Trap::BadBranch)]
#[case::identity_of_no_entry("mov xr,wild; lei xr", Trap::BadBranch)]
#[case::overwritten_link("jsr proc; proc: prc r,0; mov (xs),=1; exi; enp", Trap::BadBranch)]
#[case::exit_that_the_call_lacks(
    "jsr one; one: prc r,0; brn two1; enp; two: prc r,2; two1: exi 2; enp",
    Trap::BadBranch
)]
#[case::exit_without_a_label("jsr proc; ppm; proc: prc e,1; exi 1; enp", Trap::BadBranch)]
#[case::exit_that_an_external_call_lacks("mov wa,=1; jsr choose", Trap::BadBranch)]
#[case::switch_without_the_case("mov xr,=1; top: bsw xr,2; iff 0,top; esw", Trap::BadBranch)]
#[case::falling_into_a_procedure("zer wa; proc: prc e,0; exi; enp", Trap::BadBranch)]
#[case::falling_off_the_end("zer wa", Trap::BadBranch)]
#[case::quotient_by_zero("dvi zero", Trap::ZeroDivide)]
#[case::remainder_by_zero("rmi zero", Trap::ZeroDivide)]
#[case::endless_recursion("jsr proc; proc: prc r,0; jsr proc; exi; enp", Trap::StackOverflow)]
#[case::overflow_with_no_handler("loop: zer -(xs); chk; brn loop", Trap::StackOverflow)]
#[case::error_with_no_handler("erb 007,broken", Trap::ErrorCall)]
#[case::undefined_external("jsr absent", Trap::Undefined)]
fn ends_in(#[case] program: &str, #[case] trap: Trap) {
    assert_eq!(fault(program).trap, trap);
}

#[test]
fn a_backtrace_follows_both_kinds_of_link() {
    let fault = fault(
        "jsr outer;
         outer: prc r,0; mov -(xs),=5; jsr middle; exi; enp;
         middle: prc n,0; jsr inner; exi; enp;
         inner: prc e,0; zer xr; mov -(xs),(xr); exi; enp",
    );
    let frames: Vec<_> = fault
        .backtrace
        .iter()
        .map(|at| (&*at.procedure, at.line))
        .collect();
    assert_eq!(
        frames,
        [
            ("inner", 25),
            ("middle", 20),
            ("outer", 16),
            ("program", 13)
        ]
    );
}

#[test]
fn generated_code_speaks_of_its_own_source() {
    let origin = "*      @file sum.splm\n*      @procedure TOTAL\n*      @line 77\n       jsr";
    let sections = Sections {
        constants: "zero: dic +0",
        program: "jsr help; help: prc e,0; dvi zero",
        ..Sections::default()
    };
    let text = sections
        .text(EXTERNALS)
        .replace("       jsr", origin)
        .replace("\nhelp", "\n*      @file\nhelp");
    let run = super::harness::run_program(load(&text, &Options::default()).unwrap());
    let Outcome::Fault(fault) = run.outcome else {
        panic!("{run:?}")
    };
    assert_eq!(fault.backtrace[0].to_string(), "TOTAL, line 77 of sum.splm");
}

#[rstest]
fn a_deadline_stops_an_endless_loop(
    #[values("spin: brn spin", "spin: ent; mov wa,=spin; bri wa")] program: &str,
) {
    let text = Sections {
        program,
        ..Sections::default()
    }
    .text(EXTERNALS);
    let program = Arc::new(load(&text, &Options::default()).unwrap());
    for &engine in Engine::AVAILABLE {
        let system = System::new();
        let _deadline = system.stop.after(Duration::from_millis(30)).unwrap();
        assert_eq!(
            machine(&program, system, engine).run(),
            Outcome::Stopped(StopReason::Timeout)
        );
    }
}

#[test]
fn an_overflow_leaves_its_section_half_the_stack() {
    let run = run(Sections {
        program: "jsr probe; loop: zer -(xs); chk; brn loop",
        overflow: "jsr probe; lct wa,=10000; more: zer -(xs); chk; bct wa,more; zer wb; jsr leave",
        ..Sections::default()
    });
    assert_eq!(run.outcome, Outcome::Exit(0));
    let depths: Vec<_> = run
        .probes
        .iter()
        .map(|at| run.probes[0].xs - at.xs)
        .collect();
    assert_eq!(depths, [0, u64::from(Layout::default().stack_bytes) / 2]);
}
