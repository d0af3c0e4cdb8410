//! Program files as other systems leave them, and includes.

use std::fs;

use rstest::rstest;
use twinvm_pcode::{Options, Program};
use twinvm_runtime::{Diagnostics, Source};

use super::harness::{Run, expand, program};

fn clean() -> String {
    program(
        "BGN DEMO 10:00:00",
        "LDC C,' ' ; BLANK|SHOW|LCA M,5,'a; ',|'''b'|SHOWM 5|LCA S,(0,|1)|SLD 4,400|CRD|SHOW",
    )
}

fn each_line(change: fn(usize, &str) -> String) -> Vec<u8> {
    let lines = clean()
        .lines()
        .enumerate()
        .map(|(index, line)| change(index, line))
        .collect::<String>();
    lines.into()
}

#[rstest]
#[case::clean(clean().into())]
#[case::crlf(each_line(|_, line| format!("{line}\r\n")))]
#[case::blank_lines(each_line(|_, line| format!("\n{line}\n  \n")))]
#[case::padded(each_line(|_, line| format!("{line:80}\n")))]
#[case::cards(each_line(|_, line| format!("{line:80}")))]
#[case::numbered(each_line(|index, line| format!("{line:72}{:08}\n", index * 10)))]
#[case::tabs(each_line(|_, line| format!("{}\n", line.replacen(' ', "\t", 1))))]
#[case::byte_order_mark(format!("\u{feff}{}", clean()).into())]
#[case::utf16(format!("\u{feff}{}", clean()).encode_utf16().flat_map(u16::to_le_bytes).collect())]
#[case::unended(clean().trim_end().into())]
#[case::control_z(format!("{}\x1a", clean()).into())]
fn every_form_gives_the_clean_files_result(#[case] bytes: Vec<u8>) {
    let source = Source::new("test.prr", bytes).unwrap();
    let program = Program::load(&[source], &Options::default()).unwrap();
    assert_eq!(Run::of(program, "").success(), "32 a; 'b 1");
}

#[test]
fn bytes_above_127_survive() {
    let text = program("", "LDC C,'?'|SHOW|LCA M,'x?'|IND C,1|SHOW");
    let bytes: Vec<_> = text
        .bytes()
        .map(|byte| if byte == b'?' { 0xe4 } else { byte })
        .collect();
    let program = Program::load(
        &[Source::new("test.prr", bytes).unwrap()],
        &Options::default(),
    );
    assert_eq!(Run::of(program.unwrap(), "").success(), "228 228");
}

/// Loads `sub/x.pcode`, which includes `name`, beside `sub/x.pcode1` and below `outside.txt`.
fn including(name: &str, confine_includes: bool) -> Result<Program, Diagnostics> {
    let directory = tempfile::tempdir().unwrap();
    let path = |name| directory.path().join(name);
    fs::create_dir(path("sub")).unwrap();
    fs::write(
        path("sub/x.pcode"),
        format!("M ENT P,1,L1\n%INCLUDE {name}\n"),
    )
    .unwrap();
    for included in ["sub/x.pcode1", "outside.txt"] {
        fs::write(path(included), expand("LDC I,6|SHOW|RET P|L1: DEF 400|STP")).unwrap();
    }
    let options = Options {
        confine_includes,
        ..Options::default()
    };
    Program::load(&[Source::read(path("sub/x.pcode")).unwrap()], &options)
}

#[rstest]
#[case("pcode1", true)]
#[case("PCODE1", true)]
#[case("x.pcode1", false)]
#[case("../outside.txt", false)]
fn an_include_continues_the_text(#[case] name: &str, #[case] confined: bool) {
    assert_eq!(
        Run::of(including(name, confined).unwrap(), "").success(),
        "6"
    );
}

#[rstest]
#[case("pcode2", "cannot read")]
#[case("txt", "the sandbox allows only includes of the program")]
#[case("../outside.txt", "the sandbox allows only includes of the program")]
#[case("", "needs a name")]
fn a_bad_include_is_named(#[case] name: &str, #[case] message: &str) {
    let shown = including(name, true).unwrap_err().to_string();
    assert!(
        shown.contains(message) && shown.contains("x.pcode:2"),
        "{shown}"
    );
}
