//! Builds and runs programs in a shorthand.
//!
//! `|` ends a line, and `L1: LAB` has a label. These words stand for several instructions, and
//! write a value from the stack and a blank:
//! `SHOW` (an integer), `SHOWR` (a real), `SHOWV` (a string) and `SHOWM n` (an array's address).

use std::sync::Arc;

use twinvm_pcode::{Machine, Options, Program};
use twinvm_runtime::{
    Buffer, Debuggee, Diagnostics, Engine, FileId, Limits, Outcome, Source, System, Trap,
};

/// Where `OUTPUT` lies since 1982.
pub const OUTPUT: u32 = 260;

/// Writes out the shorthand, for a program whose `OUTPUT` is at this offset.
pub fn expand_for(output: u32, shorthand: &str) -> String {
    let show = |save: &str, write: &str| {
        let blank = "LDC C,' '|LDC I,1|CSP WRC";
        expand_for(
            output,
            &format!("{save}|LDA 1,{output}|CSP SIO|{write}|{blank}|CSP EIO"),
        )
    };
    let lines = shorthand.split(['|', '\n']).map(str::trim);
    let line = |line: &str| match line.split_once(' ').unwrap_or((line, "")) {
        ("", _) => String::new(),
        ("SHOW", _) => show("STR I,1,360", "LOD I,1,360|LDC I,1|CSP WRI"),
        ("SHOWR", _) => show("STR R,1,360", "LOD R,1,360|LDC I,1|LDC I,2|CSP WRR"),
        ("SHOWV", _) => show(
            "LDA 1,360|VST 1,-1|POP",
            "LOD A,1,364|LOD H,1,362|LOD H,1,362|CSP WRS",
        ),
        ("SHOWM", n) => show(
            "STR A,1,360",
            &format!("LOD A,1,360|LDC I,{n}|LDC I,{n}|CSP WRS"),
        ),
        (label, rest) if label.ends_with(':') => {
            format!("{} {rest}\n", label.trim_end_matches(':'))
        }
        _ => format!(" {line}\n"),
    };
    lines.map(line).collect()
}

pub fn expand(shorthand: &str) -> String {
    expand_for(OUTPUT, shorthand)
}

/// A main program of 2,000 bytes after some procedures. Its variables may start at 400.
pub fn program(procedures: &str, main: &str) -> String {
    expand(&format!(
        "{procedures}|$PASMAIN: ENT P,1,L999 MAIN|{main}|RET P|L999: DEF I,2000|STP"
    ))
}

pub fn load_with(texts: &[&str], options: &Options) -> Result<Program, Diagnostics> {
    let source = |text: &&str| Source::new("test.pcode", *text).unwrap();
    Program::load(&texts.iter().map(source).collect::<Vec<_>>(), options)
}

pub fn load(text: &str) -> Result<Program, Diagnostics> {
    load_with(&[text], &Options::default())
}

/// A machine with small limits, and the buffer that takes its output.
pub fn machine(program: &Arc<Program>, engine: Engine, input: &str) -> (Machine, Buffer) {
    let mut system = System::with_limits(Limits {
        memory: 1 << 20,
        stack: 4 << 20,
        ..Limits::default()
    });
    let output = Buffer::default();
    system.files.redirect(FileId::STDIN, Buffer::new(input));
    system.files.redirect(FileId::STDOUT, output.clone());
    (
        Machine::new(program.clone(), system, Some(engine)).unwrap(),
        output,
    )
}

/// What a run wrote, without blanks at the end, and how it ended.
#[derive(Debug, PartialEq)]
pub struct Run {
    pub output: String,
    pub outcome: Outcome,
}

impl Run {
    /// Runs a program in every way, all of which must agree.
    pub fn of(program: Program, input: &str) -> Run {
        let program = Arc::new(program);
        let run = |engine, drive: fn(&mut Machine) -> Outcome| {
            let (mut machine, output) = machine(&program, engine, input);
            let outcome = drive(&mut machine);
            let output = output.text().trim_end().into();
            Run { output, outcome }
        };
        let stepped = run(Engine::Interp, |machine| {
            std::iter::repeat_with(|| machine.step())
                .flatten()
                .next()
                .unwrap()
        });
        for &engine in Engine::AVAILABLE {
            assert_eq!(
                run(engine, Machine::run),
                stepped,
                "{engine} against single steps"
            );
        }
        stepped
    }

    pub fn new(text: &str) -> Run {
        Run::of(load(text).unwrap(), "")
    }

    /// The output of a run that must have ended well.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.outcome, Outcome::Exit(0));
        self.output
    }

    /// The trap and the source lines of the backtrace, of a run that must have faulted.
    #[track_caller]
    pub fn fault(&self) -> (Trap, Vec<u32>) {
        let Outcome::Fault(fault) = &self.outcome else {
            panic!("no fault in {self:?}");
        };
        (
            fault.trap,
            fault.backtrace.iter().map(|at| at.line).collect(),
        )
    }
}

/// The output of a main program.
#[track_caller]
pub fn output(main: &str) -> String {
    Run::new(&program("", main)).success()
}

/// The trap that ends a main program.
#[track_caller]
pub fn trap(main: &str) -> Trap {
    Run::new(&program("", main)).fault().0
}
