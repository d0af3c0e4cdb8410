//! Compiles and runs test programs.

use std::sync::Arc;

use twinvm_minimal::{Machine, Options, Program};
use twinvm_runtime::{Buffer, Diagnostics, Engine, Fault, FileId, Outcome, Source, System, Trap};
use twinvm_stdproc::spl::{Dialect, SplExternals};

/// Functions that print a number on a line, which follow every program.
const PRINTERS: &str = "
PROGRAM PRINTERS; DECLARE STRING TEXT(60);
FUNCTION SHOW(N); PUTLINE(CNS(N, TEXT)); RETURN;
ENTRY OCT(N); PUTLINE(CNS(N, TEXT, 4B7, 8)); RETURN;
ENTRY SHOWR(REAL R); PUTLINE(CRS(R, TEXT)); RETURN;
ENTRY SHOWD(DOUBLE D); PUTLINE(CDS(D, TEXT)); RETURN;
END;";

#[derive(Debug, PartialEq)]
pub struct Run {
    pub outcome: Outcome,
    pub output: String,
    pub prr: String,
}

/// A block with these declarations on line 1 and a `MAIN` with these statements from line 2.
pub fn main(declarations: &str, statements: &str) -> String {
    format!("PROGRAM TEST; {declarations}\nFUNCTION MAIN(); {statements} END;\n")
}

pub fn compile(program: &str) -> Result<(String, Diagnostics), Diagnostics> {
    compile_in(Dialect::Of1969, program)
}

pub fn compile_in(dialect: Dialect, program: &str) -> Result<(String, Diagnostics), Diagnostics> {
    let options = twinvm_spl::Options {
        dialect,
        ..Default::default()
    };
    let source = Source::generated("test.splm", format!("{program}{PRINTERS}"));
    twinvm_spl::compile_files(&[source], options)
}

/// Runs a program with `input` as both INPUT and PRD, and checks that the engines agree.
#[track_caller]
pub fn run_with(program: &str, input: &str) -> Run {
    run_in(Dialect::Of1969, program, input)
}

#[track_caller]
pub fn run_in(dialect: Dialect, program: &str, input: &str) -> Run {
    let (text, _) = compile_in(dialect, program).unwrap();
    let assembled =
        Program::load(&Source::generated("test.min", text), &Options::default()).unwrap();
    assert!(assembled.warnings().is_empty(), "{}", assembled.warnings());
    let assembled = Arc::new(assembled);
    let run = |engine, is_optimised| {
        let (mut system, output, prr) = (System::new(), Buffer::default(), Buffer::default());
        system.files.redirect(FileId::STDIN, Buffer::new(input));
        system.files.redirect(FileId::STDOUT, output.clone());
        system.files.bind("PRD", Buffer::new(input));
        system.files.bind("PRR", prr.clone());
        let externals = Box::new(SplExternals::default());
        let mut machine = Machine::new(assembled.clone(), system, vec![externals], engine).unwrap();
        if is_optimised {
            machine.optimise_eagerly();
        }
        Run {
            outcome: machine.run(),
            output: output.text(),
            prr: prr.text(),
        }
    };
    let interpreted = run(Some(Engine::Interp), false);
    assert_eq!(run(None, false), interpreted);
    assert_eq!(run(None, true), interpreted);
    interpreted
}

/// Asserts success and the output, in which `expected` has a blank for each line end but the last.
#[track_caller]
pub fn prints(program: &str, expected: &str) {
    prints_in(Dialect::Of1969, program, expected);
}

#[track_caller]
pub fn prints_in(dialect: Dialect, program: &str, expected: &str) {
    let run = run_in(dialect, program, "");
    assert_eq!(run.outcome, Outcome::Exit(0), "after {:?}", run.output);
    assert_eq!(run.output.lines().collect::<Vec<_>>().join(" "), expected);
}

#[track_caller]
pub fn faults(program: &str, trap: Trap, phrase: &str) -> Fault {
    match run_with(program, "").outcome {
        Outcome::Fault(fault) if fault.trap == trap && fault.to_string().contains(phrase) => fault,
        other => panic!("expected {trap} with {phrase:?}, but got {other:?}"),
    }
}

/// Asserts that a program has just one error, which has a line and says `phrase`.
#[track_caller]
pub fn refused(program: &str, phrase: &str) {
    let errors = compile(program)
        .map(drop)
        .expect_err("the program is accepted");
    let [error] = errors.iter().collect::<Vec<_>>()[..] else {
        panic!("expected one error, but got:\n{errors}");
    };
    assert!(
        error.message().contains(phrase) && error.line().is_some(),
        "{error}"
    );
}
