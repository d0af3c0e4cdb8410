//! A wrong translation is caught, and the report says where.

use std::sync::Arc;

use twinvm_bridge::{CrossCheck, Difference, Verdict, Way};
use twinvm_pcode::{Options, Program};
use twinvm_runtime::{Engine, Source, System};

use crate::common::repository;

fn primes() -> Arc<Program> {
    let source = Source::read(repository("samples/bridge/primes.pcode")).unwrap();
    Arc::new(Program::load(&[source], &Options::default()).unwrap())
}

/// Cross-checks the sample `primes`, with the first `right` from this source line on made `wrong`.
fn sabotage(line: u32, right: &str, wrong: &str, watch_calls: bool) -> Difference {
    let revise = |text: String| {
        let (before, after) = text.split_at(text.find(&format!("@line {line}\n")).unwrap());
        assert!(after.contains(right), "{after}");
        before.to_owned() + &after.replacen(right, wrong, 1)
    };
    let [together, in_turn] = [false, true].map(|takes_turns| {
        let check = CrossCheck {
            watch_calls,
            takes_turns,
            revise: &revise,
            ..CrossCheck::default()
        };
        match check.run(&primes(), &System::new).unwrap() {
            Verdict::Differ(difference) => difference,
            Verdict::Agree(agreement) => panic!("{agreement}"),
        }
    });
    assert_eq!(together.to_string(), in_turn.to_string());
    together
}

fn place(difference: &Difference) -> (&str, u32) {
    let location = difference.location.as_ref().unwrap();
    (&location.procedure, location.line)
}

fn values(difference: &Difference) -> [&str; 2] {
    [&difference.expected, &difference.found]
}

#[test]
fn a_wrong_variable_is_seen_at_the_return() {
    let difference = sabotage(15, "add  wa,wb", "add  wa,wa", true);
    assert_eq!(
        difference.what,
        "the frame's contents at offset 128 at the return from STRIKE"
    );
    assert_eq!(place(&difference).0, "STRIKE");
    assert_eq!(
        values(&difference),
        ["1002 (0x000003ea)", "1024 (0x00000400)"]
    );
    let engines = Engine::AVAILABLE.iter().rev();
    assert_eq!(
        difference.ways,
        engines
            .map(|&engine| Way::Minimal(engine))
            .collect::<Vec<_>>()
    );
}

#[test]
fn a_wrong_argument_is_seen_at_the_call() {
    let difference = sabotage(27, "       xob", "       icv  wa\n       xob", true);
    let report = difference.to_string();
    assert!(report.starts_with("the runs differ in the argument at offset 112 at the call of STRIKE\n  in $PASMAIN, line 27 of "), "{report}");
    assert!(
        report.contains("\n  P-Code, interp   2\n  MINIMAL, interp  3"),
        "{report}"
    );
}

#[test]
fn a_wrong_operand_of_a_standard_procedure_is_seen_there() {
    let difference = sabotage(28, "-(xs),=num01", "-(xs),=num02", true);
    assert_eq!(difference.what, "operand 3 at the call of WRI");
    assert_eq!(
        (place(&difference), values(&difference)),
        (("$PASMAIN", 28), ["1", "2"])
    );
}

#[test]
fn a_wrong_fault_is_seen_where_it_happens() {
    let difference = sabotage(
        14,
        "blt  wa,",
        "zer  xl\n       lch  wa,(xl)\n       blt  wa,",
        true,
    );
    assert_eq!(difference.what, "what happens next");
    assert_eq!(place(&difference), ("STRIKE", 14));
    assert!(
        difference.expected.starts_with("the return from STRIKE"),
        "{difference}"
    );
    assert_eq!(difference.found, "NILPOINTER at line 14, from line 27");
}

#[test]
fn wrong_output_is_traced_to_the_line_that_writes_it() {
    let difference = sabotage(31, "jsr  pswrs", "add  xs,*num04", true);
    assert_eq!(difference.what, "line 1 of standard output");
    assert_eq!(
        (place(&difference), values(&difference)),
        (("$PASMAIN", 31), ["`168 primes`", "`168`"])
    );
}

#[test]
fn a_wrong_file_is_seen_without_watching_calls() {
    let difference = sabotage(28, "-(xs),=num01", "-(xs),=num02", false);
    assert_eq!(difference.what, "line 1 of file PRR");
    assert_eq!(
        (place(&difference), values(&difference)),
        (("$PASMAIN", 28), ["`2`", "` 2`"])
    );
}

#[test]
fn a_wrong_exit_status_is_seen() {
    let difference = sabotage(31, "-(xs),=num00", "-(xs),=num01", false);
    assert_eq!(values(&difference), ["exit status 0", "exit status 1"]);
}

#[test]
fn a_fault_that_the_probes_hide_is_seen() {
    let revise = |text: String| match text.contains("jsr  pua") {
        true => text,
        false => text.replace("jsr  pswrs", "add  xs,*4"),
    };
    let check = CrossCheck {
        revise: &revise,
        ..CrossCheck::default()
    };
    let report = check.run(&primes(), &System::new).unwrap().to_string();
    assert!(
        report.starts_with("the runs differ in line 1 of standard output"),
        "{report}"
    );
}
