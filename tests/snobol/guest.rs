//! Builds small MINIMAL programs around a few statements, so that OSINT is tested without SPITBOL.
//!
//! The statements are in the test kit's shorthand, one to a line. These are added:
//!
//! | Form | Meaning |
//! |---|---|
//! | `"text"`, `#12` | The address of a string block; a literal number |
//! | `%12` | The address of an integer block |
//! | `try PROC` | Calls it. An exit prints `PROC exit N`, and the program goes on |
//! | `text X`, `number X` | Prints the string block at X, or X as a number |
//! | `input CHANNEL,SPEC`, `output CHANNEL,SPEC` | `sysfc` and `sysio`, given and giving `fcb` |
//! | `read`, `write "text"` | `sysil` and `sysin`, printing the record; `sysou` |
//!
//! `buffer` is a string block of 2,000 characters, and `heap` and `heapend` are XR and XL as they
//! were at the start.

use std::fmt::Write;

use twinvm_testkit::shorthand::statements;

use crate::common::{Run, Scratch};

/// Every procedure, with its number of exits.
const PROCEDURES: &str = "ax0 bp0 bs3 bx0 cb3 ci0 cm3 cr0 dc0 dm0 dt0 ea1 ef3 ej0 em0 en3 ep0 ex3 \
    fc2 gc0 hs8 id0 if1 il0 in3 io2 ld3 mm0 mx0 ou2 pi1 pl3 pp0 pr1 rd1 ri1 rw3 st5 tm0 tt0 ul0 xi2";

const START: &str = "
    mov heap,xr
    mov heapend,xl
    mov buffer,xr
    mov 1(xr),#2000
    add xr,#2016
    mov free,xr";

const SUPPORT: &str = r#"
    zer wa
    zer wb
    zer xl
    jsr sysej
b_icl: ent
b_rcl: ent
b_scl: ent
    erb 99,a type word was entered
show: prc e,0
    mov -(xs),wa
    mov -(xs),wb
    mov -(xs),xr
    mov xr,shown
    mov wa,1(xr)
    jsr syspr
    err 98,cannot print
    mov xr,(xs)+
    mov wb,(xs)+
    mov wa,(xs)+
    exi
    enp
shownumber: prc e,0
    mov -(xs),xl
    sti savedia
    ldi shown
    jsr sysci
    mov shown,xl
    jsr show
    ldi savedia
    mov xl,(xs)+
    exi
    enp
associate: prc e,0
    mov -(xs),xl
    mov -(xs),wb
    mov wa,fcb
    zer wc
    jsr sysfc
    ppm badspec
    ppm inuse
    bze wa,haveblock
    mov fcb,free
    add free,wa
haveblock: mov wa,fcb
    mov wb,(xs)+
    mov xl,(xs)+
    try sysio
    exi
badspec: text "sysfc exit 1"
    brn refused
inuse: text "sysfc exit 2"
refused: ica xs
    ica xs
    exi
    enp
readrecord: prc e,0
    mov wa,fcb
    jsr sysil
    mov xr,buffer
    mov 1(xr),wa
    mov wa,fcb
    jsr sysin
    ppm atend
    ppm readerror
    ppm readerror
    text buffer
    exi
atend: text "end of file"
    exi
readerror: text "read error"
    exi
    enp"#;

#[derive(Default)]
struct Builder {
    definitions: String,
    constants: String,
    code: String,
    labels: usize,
}

impl Builder {
    fn label(&mut self) -> String {
        self.labels += 1;
        format!("gen{}", self.labels)
    }

    fn emit(&mut self, label: &str, operation: &str, operands: &str) {
        writeln!(self.code, "{label:6} {operation:4} {operands}").unwrap();
    }

    /// Replaces the added forms of operand by literals.
    fn literals(&mut self, operands: &str) -> String {
        let mut replaced = String::new();
        for (index, part) in operands.split('"').enumerate() {
            if index % 2 == 1 {
                let (label, length) = (self.label(), part.len());
                writeln!(self.constants, "{label} dac b_scl\n dac {length}").unwrap();
                if length > 0 {
                    writeln!(self.constants, " dtc ~{part}~").unwrap();
                }
                write!(replaced, "={label}").unwrap();
            } else {
                let pieces: Vec<_> = part.split(',').map(|it| self.number(it)).collect();
                replaced += &pieces.join(",");
            }
        }
        replaced
    }

    fn number(&mut self, operand: &str) -> String {
        let label = self.label();
        if let Some(number) = operand.strip_prefix('#') {
            writeln!(self.definitions, "{label} equ {number}").unwrap();
        } else if let Some(number) = operand.strip_prefix('%') {
            let number: i64 = number.parse().unwrap();
            writeln!(self.constants, "{label} dac b_icl\n dic {number:+}").unwrap();
        } else {
            return operand.to_owned();
        }
        format!("={label}")
    }

    fn statements(&mut self, text: &str) {
        for (label, statement) in statements(text, '\n') {
            let (operation, operands) = statement.split_once(' ').unwrap_or((statement, ""));
            let operands = self.literals(operands);
            self.statement(label, operation, &operands);
        }
    }

    fn statement(&mut self, label: &str, operation: &str, operands: &str) {
        match operation {
            "try" => self.try_call(label, operands),
            "text" | "number" => {
                self.emit(label, "mov", &format!("shown,{operands}"));
                self.emit(
                    "",
                    "jsr",
                    if operation == "text" {
                        "show"
                    } else {
                        "shownumber"
                    },
                );
            }
            "input" | "output" => {
                let (channel, spec) = operands.split_once(',').unwrap();
                self.emit(label, "mov", &format!("xl,{channel}"));
                let direction = if operation == "input" { 0 } else { 3 };
                self.statements(&format!(
                    "mov xr,{spec}\nmov wb,#{direction}\njsr associate"
                ));
            }
            "read" => self.emit(label, "jsr", "readrecord"),
            "write" => {
                self.emit(label, "mov", "wa,fcb");
                self.statements(&format!("mov xr,{operands}\ntry sysou"));
            }
            _ => self.emit(label, operation, operands),
        }
    }

    fn try_call(&mut self, label: &str, name: &str) {
        let (_, exits) = procedures().find(|(known, _)| known == name).unwrap();
        let handlers: Vec<_> = (0..exits).map(|_| self.label()).collect();
        let after = self.label();
        self.emit(label, "jsr", name);
        for handler in &handlers {
            self.emit("", "ppm", handler);
        }
        for (handler, exit) in handlers.iter().zip(1..) {
            self.statements(&format!(
                "brn {after}\n{handler}: text \"{name} exit {exit}\""
            ));
        }
        self.emit(&after, "zer", "shown");
    }
}

fn procedures() -> impl Iterator<Item = (String, usize)> {
    let entries = PROCEDURES.split_whitespace().map(|entry| entry.split_at(2));
    entries.map(|(name, exits)| (format!("sys{name}"), exits.parse().unwrap()))
}

/// A whole program. `conditions` are defined, and may change the contracts.
pub fn program_with(conditions: &[&str], body: &str) -> String {
    let mut builder = Builder::default();
    for part in [START, body, SUPPORT] {
        builder.statements(part);
    }
    let mut text = String::new();
    for condition in conditions {
        writeln!(text, ".def   {condition}").unwrap();
    }
    text += " sec\n";
    for (name, exits) in procedures() {
        writeln!(text, "{name} exp {exits}").unwrap();
    }
    for name in ["show", "shownumber", "associate", "readrecord"] {
        writeln!(text, "{name} inp e,0").unwrap();
    }
    write!(
        text,
        " sec\n{} sec\n{} sec\n",
        builder.definitions, builder.constants
    )
    .unwrap();
    for variable in "heap heapend buffer free fcb shown savedia keep spare".split(' ') {
        writeln!(text, "{variable} dac 0").unwrap();
    }
    text += "real drc +2.5\n";
    let ending = " sec\n erb 97,stack overflow\n sec\n mov wb,wa\n jsr sysej\n end\n";
    format!("{text} sec\n{}{ending}", builder.code)
}

/// A directory in which the statements are the program `guest.min`.
pub fn guest(body: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("guest.min", program_with(&[], body));
    scratch
}

/// Runs `guest.min` on both engines, with further arguments and standard input.
pub fn run(scratch: &Scratch, arguments: &[&str], input: &str) -> Run {
    scratch.run_on_both(&[&["run", "guest.min"], arguments].concat(), input)
}

/// Asserts that the statements succeed and print these lines.
#[track_caller]
pub fn prints(body: &str, lines: &[&str]) {
    assert_prints(&run(&guest(body), &[], ""), lines);
}

#[track_caller]
pub fn assert_prints(run: &Run, lines: &[&str]) {
    assert_eq!(run.success().lines().collect::<Vec<_>>(), lines);
}
