//! Text input is the same from a file, a pipe and a terminal, and never read ahead of a prompt.

use std::io::{Read, Write};
use std::process::Stdio;

use rstest::rstest;

use super::library::call;
use super::{reading, run};
use crate::common::{CAT, Case, ENGINES, Scratch, repository, with_variable};

fn case(path: &str) -> Case {
    Case::new(repository(path))
}

#[rstest]
fn the_source_of_input_makes_no_difference(
    #[values(
        "tests/cases/library/read_text.pcode",
        "samples/pcode/calculator.pcode"
    )]
    path: &str,
    #[values(
        &format!("{CAT} in | RUN"),
        "RUN < in",
        &with_variable("DD_INPUT=in", "RUN"),
        "RUN < crlf",
        "RUN < unended"
    )]
    line: &str,
) {
    let case = case(path);
    let input = String::from_utf8(case.companion("in").unwrap()).unwrap();
    let scratch = Scratch::new();
    scratch
        .write("in", &input)
        .write("crlf", input.replace('\n', "\r\n"));
    scratch.write("unended", input.strip_suffix('\n').unwrap());
    for engine in ENGINES {
        let command = format!(
            "twinvm run --engine {engine} \"{}\"",
            case.program.display()
        );
        let run = scratch.shell(&line.replace("RUN", &command));
        assert_eq!(run.success().as_bytes(), case.companion("out").unwrap());
    }
}

type Connection = (Box<dyn Write>, Stdio);

fn pipe() -> Connection {
    let (reader, writer) = std::io::pipe().unwrap();
    (Box::new(writer), reader.into())
}

#[cfg(unix)]
fn terminal() -> Connection {
    let (keyboard, device) = crate::common::terminal();
    (Box::new(keyboard), device.into())
}

#[rstest]
#[case(pipe)]
#[cfg_attr(unix, case(terminal))]
fn each_prompt_appears_before_its_line_is_typed(#[case] connect: fn() -> Connection) {
    let program = repository("samples/pcode/calculator.pcode");
    for engine in ENGINES {
        let (mut keyboard, device) = connect();
        let scratch = Scratch::new();
        // Should the program wait too early, the timeout ends it and the prompt goes missing.
        let mut command = scratch.twinvm(["run", "--timeout", "20", "--engine", engine]);
        let mut child = command
            .arg(&program)
            .stdin(device)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut screen = child.stdout.take().unwrap();
        for (shown, typed) in [
            ("> ", "1 + 2\n"),
            ("3.0000\n> ", " (4)\n"),
            ("4.0000\n> ", ""),
        ] {
            let mut text = vec![0; shown.len()];
            screen.read_exact(&mut text).unwrap();
            assert_eq!(text, shown.as_bytes());
            keyboard.write_all(typed.as_bytes()).unwrap();
        }
        child.kill().unwrap();
        child.wait().unwrap();
    }
}

#[test]
fn a_missing_file_is_named() {
    let scratch = Scratch::new();
    let run = scratch
        .copy("samples/pcode/words.pcode")
        .run_on_both(&["run", "words.pcode"], "");
    run.fails(70, &["FILENOTFOUND", "file PRD"]);
}

/// Reads and shows an integer, as the compiler does it.
fn read_integer() -> String {
    call("I", "$PASRDI", &["LDA 1,248", "LDC I,-1"]) + " | SHOW"
}

#[test]
fn reading_numbers_past_the_end_is_warned_of_once() {
    let read = read_integer();
    assert_eq!(run(&[&read], "7").stderr, "");
    let run = run(&[&read, &read, &read], "7\n");
    assert_eq!(run.success(), "7 0 0 ");
    assert_eq!(run.stderr.matches("INPUT with no input left").count(), 1);
}

#[test]
fn a_byte_order_mark_that_spoils_a_number_is_named() {
    let real = call("R", "$PASRDR", &["LDA 1,248", "LDC I,-1"]) + " | SHOWR";
    for read in [read_integer(), real, reading("LDA 1,400 | CSP RDI")] {
        run(&[&read], "\u{feff}12\n").fails(70, &["byte-order mark"]);
        assert!(
            !run(&[&read], "x12\n")
                .fails(70, &[])
                .stderr
                .contains("mark")
        );
    }
}
