//! `twinvm spl`, the interactive system.

mod dumps;
mod moving;
mod stopping;

use std::fs;

use rstest::rstest;

use crate::common::{Run, Scratch, repository};

/// A directory with the program that most dialogues start from.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("tests/spl_system/base.splm");
    scratch
}

/// What the system prints for some lines, in which `^B` and `^L` stand for control characters.
fn converse(scratch: &Scratch, args: &[&str], typed: &str) -> String {
    let typed = typed.replace("^B", "\x02").replace("^L", "\x0c");
    let run = Run::of(scratch.twinvm(["spl"]).args(args), typed);
    run.success().replace('\x0c', "^L")
}

fn fixture(name: &str) -> String {
    fs::read_to_string(repository(&format!("tests/spl_system/{name}"))).unwrap()
}

/// In these files a line that starts with `|` is printed, and any other is typed. The host's own
/// words for an error are left out, after `...`.
#[rstest]
fn a_dialogue_goes_as_it_is_written(
    #[values(
        "addresses",
        "breakpoints",
        "changes",
        "continuing",
        "data",
        "examine",
        "executive",
        "faults",
        "files",
        "input",
        "levels",
        "listing",
        "loops",
        "modes",
        "restrictions",
        "substitute",
        "values",
        "watcher"
    )]
    name: &str,
) {
    let dialogue = fixture(&format!("dialogues/{name}.txt"));
    let (printed, typed): (Vec<_>, Vec<_>) = dialogue.lines().partition(|it| it.starts_with('|'));
    let output = converse(&scratch(), &["base.splm"], &(typed.join("\n") + "\n"));
    let mut lines = output.lines().map(str::trim_end);
    for expected in printed.iter().map(|line| line.get(2..).unwrap_or_default()) {
        let line = lines.next().unwrap_or("(nothing)");
        let start = expected
            .strip_suffix("...")
            .filter(|start| line.starts_with(start));
        assert!(
            start.is_some() || line == expected,
            "`{line}` is not `{expected}`, in\n{output}"
        );
    }
    assert_eq!(lines.next(), None);
}

#[rstest]
fn a_program_is_typed_in_and_run(#[values("enter_and_run", "files")] name: &str) {
    let [typed, says] = ["in", "says"].map(|end| fixture(&format!("cases/{name}.{end}")));
    for typed in ["\u{feff}".to_owned() + &typed.replace('\n', "\r\n"), typed] {
        assert_eq!(converse(&Scratch::new(), &[], &typed), says);
    }
}

#[test]
fn help_lists_the_commands_of_the_mode() {
    let [editor, debugger] = ["?\n", "=HELP\n"].map(|typed| converse(&scratch(), &[], typed));
    assert!(editor.contains("SUBSTITUTE /NEW/OLD/") && editor.contains(".DUMP FILE"));
    assert!(debugger.contains("/ EXAMINE") && !debugger.contains("SUBSTITUTE"));
}

#[test]
fn text_is_written_as_it_was_read() {
    let (scratch, text) = (scratch(), b"* caf\xe9\t \n\nPROGRAM  A;\x0c\nEND;\n");
    scratch.write("old", text);
    converse(&scratch, &["old"], "*.SET FORMAT 3\nWRITE new\n");
    assert_eq!(fs::read(scratch.path("new")).unwrap(), text);
}

#[test]
fn a_missing_file_is_refused_at_the_start() {
    assert_eq!(scratch().run(["spl", "none.splm"]).status, 66);
}

#[test]
fn the_sandbox_holds_for_commands_and_for_the_program() {
    let (scratch, args) = (scratch(), ["--sandbox", "base.splm", "--file", "PRR=out"]);
    let typed =
        "*WRITE other\n.DUMP other\nREAD other\n.RECOVER other\nDELETE <START>\nWRITE base.splm
= PUTLINE(\"A\", FILE(5));\n PUTLINE(\"B\", FILE(3));\n";
    let output = converse(&scratch, &args, typed);
    assert_eq!(
        output.matches("the sandbox does not allow").count(),
        5,
        "{output}"
    );
    assert_eq!(scratch.listing(), ["base.splm", "out"]);
    assert_eq!(scratch.read("out"), "B\n");
    assert!(!scratch.read("base.splm").contains("MAIN"));
}

#[test]
fn the_dialect_of_1974_is_read_and_is_kept_in_a_dump() {
    let (scratch, program) = (
        scratch(),
        "COMMON C; DECLARE STRING S(9);* a comment\nEND;\n",
    );
    scratch.write("c.splm", program);
    let typed = "= APPEND(S, \"AB\");\n*.DUMP dump\n";
    assert_eq!(
        converse(&scratch, &["--dialect", "1974", "c.splm"], typed),
        ""
    );
    let typed = "*.RECOVER dump\n=EXAMINE S\nEXAMINE GC(S)\nEXAMINE 1.5 * 2\n";
    assert_eq!(
        converse(&scratch, &[], typed),
        "S = \"AB\"\nGC(S) = 33\n1.5 * 2 = 3.0\n"
    );
}
