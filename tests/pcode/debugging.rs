//! The machine as a debugger drives it.

use std::sync::Arc;

use twinvm_pcode::Machine;
use twinvm_runtime::{Buffer, CodePos, Debuggee, Engine, Outcome, Value};

use super::calls::FIBONACCI;
use super::harness::{load, machine, program};

fn start() -> (Machine, Buffer) {
    let main = "LOC 7|LDC R,0.5|LDA 1,400 ; TOTAL|MST 1,0|LDC I,6|STR I,1,1112|CUP I,3,FIB,1000|STO I|POP|LOD I,1,400|SHOW";
    machine(
        &Arc::new(load(&program(FIBONACCI, main)).unwrap()),
        Engine::Interp,
        "",
    )
}

fn step_to(machine: &mut Machine, name: &str) {
    let target = machine.listing().find(name).unwrap();
    while machine.position() != target {
        assert_eq!(machine.step(), None);
    }
}

#[test]
fn the_listing_has_the_original_text() {
    let (machine, _) = start();
    let listing = machine.listing();
    let at = listing.find("fibonacci.l2").unwrap();
    assert_eq!(
        (listing.find("fib"), listing.find("L2")),
        (Some(CodePos(0)), Some(at))
    );
    assert_eq!(
        (listing.label(at).unwrap(), listing.instruction(at)),
        ("L2".into(), "MST 1,0".into())
    );
    assert_eq!(
        listing.location(at).to_string(),
        "FIBONACCI, line 3 of test.pas"
    );
}

#[test]
fn a_step_is_one_instruction() {
    let (mut machine, _) = start();
    let first = machine.position().0;
    for next in first + 1..first + 6 {
        machine.step();
        assert_eq!(machine.position(), CodePos(next));
    }
    let total = machine.find_variable("total").unwrap();
    assert_eq!(
        machine.stack(9),
        [
            Value::Integer(6),
            Value::Word(total.word()),
            Value::Real(0.5)
        ]
    );
}

#[test]
fn frames_and_variables_follow_the_calls() {
    let (mut machine, _) = start();
    step_to(&mut machine, "L2");
    let frame = machine.frame_memory(0).unwrap().start;
    assert_eq!((machine.depth(), machine.frames().len()), (1, 2));
    assert_eq!(machine.frame_memory(1).unwrap().start + 1000, frame);
    assert!(
        machine
            .registers()
            .contains(&("d2", Value::Word(frame.word())))
    );
    assert_eq!(
        machine
            .memory()
            .load::<i32>(machine.find_variable("n").unwrap()),
        Ok(6)
    );
    assert_eq!(machine.find_variable("nothing"), None);
}

#[test]
fn every_step_can_be_undone_and_the_run_then_finishes() {
    let (mut machine, output) = start();
    let view = |machine: &Machine| (machine.frames(), machine.stack(9), machine.registers());
    let mut history = Vec::new();
    for _ in 0..300 {
        let (snapshot, seen) = (machine.snapshot(), view(&machine));
        machine.memory_mut().start_journal();
        assert_eq!(machine.step(), None);
        history.push((snapshot, seen, machine.memory_mut().take_journal()));
    }
    for (snapshot, seen, mut journal) in history.drain(100..).rev() {
        machine.memory_mut().exchange(&mut journal);
        machine.restore(&snapshot);
        assert_eq!(view(&machine), seen);
    }
    assert_eq!(
        (machine.run(), output.text()),
        (Outcome::Exit(0), "8 ".into())
    );
}
