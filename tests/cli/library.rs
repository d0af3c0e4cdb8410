//! The `twinvm` crate, as a program that embeds it uses it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use rstest::rstest;
use twinvm::host::{Abort, Operand, OperandKind, Return};
use twinvm::{Buffer, Engine, ErrorKind, Loader, Machine, Outcome, Program, StopReason, Trap};

use super::guests::{Guest, On, minimal, pcode};
use crate::common::{Scratch, repository};

fn load((name, text): Guest) -> Program {
    Program::from_bytes(name, text).unwrap()
}

/// A quiet machine for each engine.
fn machines(program: &Program) -> impl Iterator<Item = Machine> {
    Engine::AVAILABLE.iter().map(|&engine| {
        Machine::new(program)
            .engine(engine)
            .stdout(&Buffer::default())
    })
}

#[rstest]
fn machines_run_in_parallel_with_files_in_memory(#[values(On::PCode, On::Minimal)] on: On) {
    let scratch = Scratch::new();
    let program = Program::load(scratch.path(on.copier(&scratch))).unwrap();
    thread::scope(|scope| {
        for (index, machine) in (0..4).flat_map(|_| machines(&program)).enumerate() {
            let text = format!("machine {index}\n").repeat(2000);
            let (prd, prr) = (Buffer::new(&*text), Buffer::default());
            let machine = machine.bind("PRD", &prd).bind("PRR", &prr);
            scope.spawn(move || {
                assert_eq!(machine.run().unwrap(), Outcome::Exit(0));
                assert_eq!(prr.text(), text);
            });
        }
    });
}

#[rstest]
fn stopping_one_machine_leaves_another_running(#[values(On::PCode, On::Minimal)] on: On) {
    let program = load(on.hello_then_spin());
    for (patient, hasty) in machines(&program).zip(machines(&program)) {
        let interrupter = patient.interrupter();
        let patient = thread::spawn(|| patient.run().unwrap());
        let outcome = hasty.timeout(Duration::from_millis(50)).run().unwrap();
        assert_eq!(outcome, Outcome::Stopped(StopReason::Timeout));
        interrupter.interrupt();
        assert_eq!(
            patient.join().unwrap(),
            Outcome::Stopped(StopReason::Interrupt)
        );
    }
}

#[rstest]
#[case(On::PCode, 5, 19)]
#[case(On::Minimal, 6, 27)]
fn a_stepper_sees_every_call_and_the_fault(
    #[case] on: On,
    #[case] deepest: usize,
    #[case] line: u32,
) {
    let program = Program::load(repository("tests/cli/fixtures").join(on.factorial())).unwrap();
    let output = Buffer::default();
    let mut stepper = Machine::new(&program).stdout(&output).stepper().unwrap();
    let mut depth = 0;
    while stepper.step().is_none() {
        depth = depth.max(stepper.backtrace().len());
    }
    assert_eq!((depth, stepper.location().line), (deepest, line));
    assert!(stepper.instruction().to_lowercase().starts_with("dvi"));
    assert!(matches!(stepper.finish(), Outcome::Fault(fault) if fault.trap == Trap::ZeroDivide));
    assert!(output.text().starts_with("start\n"));
}

#[rstest]
fn a_stepper_can_be_left_to_finish(
    #[values(On::PCode, On::Minimal)] on: On,
    #[values(0, 3, 5)] steps: usize,
) {
    let output = Buffer::default();
    let mut stepper = Machine::new(&load(on.hello()))
        .stdout(&output)
        .stepper()
        .unwrap();
    (0..steps).for_each(|_| assert_eq!(stepper.step(), None));
    assert_eq!(
        (stepper.finish(), output.text().as_str()),
        (Outcome::Exit(0), "hello\n")
    );
}

#[test]
fn pcode_calls_standard_procedures_of_ones_own() {
    use OperandKind::{Integer, Real};

    let heard = Arc::new(Mutex::new(Vec::new()));
    let ear = heard.clone();
    let (name, text) =
        pcode(" LCA M,2,'hi'\n LDC I,2\n CSP SAY\n LDC R,1.5\n LDC I,4\n CSP MUL\n TRC\n CSP XIT");
    let program = Loader::new()
        .standard_procedure("SAY", &[Integer, Integer], None, move |operands, guest| {
            let text = guest.read(operands[0].address(), operands[1].integer() as u32)?;
            ear.lock().unwrap().extend_from_slice(text);
            Ok(Operand::default())
        })
        .standard_procedure("MUL", &[Real, Integer], Some(Real), |operands, _| {
            Ok((operands[0].real() * f64::from(operands[1].integer())).into())
        })
        .load_bytes(name, text)
        .unwrap();
    machines(&program).for_each(|machine| assert_eq!(machine.run().unwrap(), Outcome::Exit(6)));
    assert_eq!(
        *heard.lock().unwrap(),
        b"hi".repeat(Engine::AVAILABLE.len())
    );
}

#[test]
fn trp_calls_the_registered_handler() {
    let (name, text) = pcode(" LDC I,7\n LDA 1,400\n CSP TRP\n LOD I,1,400\n CSP XIT");
    let loader = Loader::new()
        .on_trap(|code, variable, guest| guest.write(variable, &(code * 6).to_le_bytes()));
    for machine in machines(&loader.load_bytes(name, text).unwrap()) {
        assert_eq!(machine.run().unwrap(), Outcome::Exit(42));
    }
}

#[test]
fn minimal_calls_externals_of_ones_own() {
    let program = load(minimal(
        "calls  jsr  extra\n       ppm  leave\n       brn  calls",
    ));
    for machine in machines(&program) {
        let counter = machine.external("EXTRA", |registers, _| {
            registers.wb += 1;
            Ok(if registers.wb < 7 {
                Return::Normal
            } else {
                Return::Exit(1)
            })
        });
        assert_eq!(counter.run().unwrap(), Outcome::Exit(7));
    }
    for machine in machines(&program) {
        let outcome = machine
            .external("extra", |_, _| Err(Abort::fault("not today")))
            .run()
            .unwrap();
        assert!(
            matches!(outcome, Outcome::Fault(fault) if fault.to_string().contains("21: not today"))
        );
    }
}

#[test]
fn a_panic_in_a_procedure_of_ones_own_unwinds() {
    let loader = Loader::new()
        .standard_procedure("BAD", &[], None, |_, _| panic!("my own"))
        .on_trap(|_, _, _| panic!("my own"));
    for (name, text) in [
        On::PCode.hello_then(" CSP BAD", ""),
        On::PCode.hello_then(" LDC I,7\n LDA 1,400\n CSP TRP", ""),
        On::Minimal.hello_then("", " jsr extra\n ppm leave"),
    ] {
        for machine in machines(&loader.load_bytes(name, text).unwrap()) {
            let output = Buffer::default();
            let machine = machine
                .stdout(&output)
                .external("extra", |_, _| panic!("my own"));
            let payload = catch_unwind(AssertUnwindSafe(|| machine.run())).unwrap_err();
            assert_eq!(payload.downcast_ref(), Some(&"my own"));
            assert_eq!(output.text(), "hello\n");
        }
    }
}

#[test]
fn errors_have_a_kind_and_a_full_report() {
    let malformed = Program::from_bytes("bad.min", minimal("       muv").1).unwrap_err();
    assert_eq!(malformed.kind(), ErrorKind::Malformed);
    assert!(malformed.to_string().contains("--> bad.min:21"));

    let scratch = Scratch::new();
    let without_toolchain = Loader::new()
        .home(scratch.path("home"))
        .load_bytes("x.pas", "program X;");
    assert_eq!(without_toolchain.unwrap_err().kind(), ErrorKind::Missing);
    assert_eq!(
        Program::from_bytes("x.txt", "").unwrap_err().kind(),
        ErrorKind::Usage
    );
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn snobol_runs_from_memory_in_the_sandbox() {
    let program = Program::from_bytes("echo.sno", " output = reverse(input)\nend\n").unwrap();
    let output = Buffer::default();
    let outcome = Machine::new(&program)
        .sandbox()
        .stdin("abc\n")
        .stdout(&output)
        .run()
        .unwrap();
    assert_eq!(
        (outcome, output.text().as_str()),
        (Outcome::Exit(0), "cba\n")
    );
}
