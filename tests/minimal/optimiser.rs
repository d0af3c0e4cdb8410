//! Hot code guesses at control flow. These programs keep to one path until it has been compiled,
//! and then leave it.

use twinvm_runtime::{Outcome, Trap};

use super::harness::{Sections, run};

#[test]
fn threaded_code_may_change_under_its_compiled_form() {
    let run = run(Sections {
        constants: "double: dac twice; treble: dac thrice; again: dac repeat",
        working: "turns: dac 0; code: dac double; dac double; dac again",
        program: "
            mov wa,=1; begin: mov xr,=code; lcp xr; next: lcw xr; bri (xr);
            twice: ent; add wa,wa; icv wa; brn next;
            thrice: ent; mov wb,wa; add wa,wb; add wa,wb; brn next;
            repeat: ent; jsr probe; icv turns; bne turns,=200,same; mov code,=treble;
            same: blt turns,=400,begin; zer wb; jsr leave",
        ..Sections::default()
    });
    let turn = |wa: &mut u64, turn| {
        let first = if turn < 200 {
            wa.wrapping_mul(2) + 1
        } else {
            wa.wrapping_mul(3)
        };
        *wa = first.wrapping_mul(2) + 1;
        Some(*wa)
    };
    let seen: Vec<u64> = run.probes.iter().map(|probe| probe.wa).collect();
    assert_eq!(seen, (0..400).scan(1, turn).collect::<Vec<_>>());
}

#[test]
fn an_inlined_procedure_returns_through_the_link_that_it_finds() {
    // On turn 300 a store through XR swaps the link for another call's.
    let run = run(Sections {
        working: "other: dac 0; sink: dac 0",
        program: "
            jsr keep; bze wb,loop; jsr leave;
            loop: icv wb; mov xr,=sink; bne wb,=300,call; mov xr,xs; dca xr;
            call: jsr store; brn loop;
            keep: prc r,0; mov other,(xs); exi; enp;
            store: prc r,0; mov (xr),other; exi; enp",
        ..Sections::default()
    });
    assert_eq!(run.outcome, Outcome::Exit(300));
}

#[test]
fn a_fault_in_hot_code_sees_the_stack_as_it_is() {
    let run = run(Sections {
        program: "
            loop: jsr outer; brn loop;
            outer: prc r,0; mov -(xs),wa; jsr inner; ica xs; exi; enp;
            inner: prc r,0; add xr,*64; mov wa,(xr); exi; enp",
        ..Sections::default()
    });
    let Outcome::Fault(fault) = run.outcome else {
        panic!("{run:?}")
    };
    assert_eq!((fault.trap, fault.backtrace.len()), (Trap::BadAddress, 3));
}

#[test]
fn every_short_move_and_comparison_is_exact() {
    // Moves each length up to 70 to an odd address, then compares it, and one character more.
    let run = run(Sections {
        constants: "text: dtc /The five boxing wizards jump quickly, so pack my box with five dozen liquor jugs./",
        working: "area: dac 0",
        program: "
            icv xr; mov area,xr;
            loop: mov xl,=text; mov xr,area; mov wa,wb; mvc; lch wc,(xr); bnz wc,wrong;
            mov xl,=text; mov xr,area; mov wa,wb; cmc wrong,wrong;
            icv wb; mov xl,=text; mov xr,area; mov wa,wb; cmc wrong,more;
            wrong: jsr leave;
            more: ble wb,=70,loop; jsr leave",
        ..Sections::default()
    });
    assert_eq!(run.outcome, Outcome::Exit(71));
}
