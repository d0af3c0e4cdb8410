//! Interrupting a run, and leaving.

use std::io::Write;

use super::{converse, scratch};
use crate::cli::failures::{await_line, interrupt, start};
use crate::common::Run;

const SPINNING: &str = "*APPEND
PROGRAM SPINNING;
INCLUDE SHARED;
DECLARE I;
FUNCTION SPIN();
   PUTLINE(\"STARTED\");
   SHOW(SUM(3) + ((I ← 7 WHILE TOTAL = 0) & I));
END;
\x02
";

#[test]
fn a_timeout_suspends_an_endless_loop_in_the_middle_of_its_statement() {
    let typed = "= SPIN();\n SPIN();\n*SUBSTITUTE /J, I/I/ <SPINNING>#3\n= TOTAL ← 1;\nCONTINUE\nEXAMINE COUNT\n";
    let output = converse(
        &scratch(),
        &["--timeout", "1", "base.splm"],
        &[SPINNING, typed].concat(),
    );
    assert!(
        output.starts_with("STARTED\nout of time at <SPINNING>#6 in SPIN\n"),
        "{output}"
    );
    assert!(
        output.ends_with("time limit was reached\n1 substitution\nGOT 13\nCOUNT = 6\n"),
        "{output}"
    );
}

#[test]
fn ctrl_c_suspends_a_run_that_waits_for_input() {
    let scratch = scratch();
    let mut child = start(&mut scratch.twinvm(["spl", "base.splm"]));
    let mut keys = child.stdin.take().unwrap();
    writeln!(
        keys,
        "= PUTLINE(\"READY\") & GETLINE(NOTE) & PUTLINE(NOTE);"
    )
    .unwrap();
    await_line(&mut child, "READY");
    interrupt(&child);
    await_line(&mut child, "interrupted at a direct statement");
    writeln!(keys, " APPEND(NOTE, \"A \");\nCONTINUE\nLINE").unwrap();
    drop(keys);
    assert_eq!(Run::wait(child).success(), "A LINE\n");
}

#[cfg(unix)]
mod on_a_terminal {
    use std::fs::{self, File};
    use std::process::Child;

    use super::*;
    use crate::cli::failures::await_text;
    use crate::common::{Scratch, heeding_signals, send_until_ended, terminal};

    /// A dialogue in which a block has been typed, all at once, and not saved.
    fn with_unsaved_text(scratch: &Scratch) -> (File, Child) {
        let (mut screen, device) = terminal();
        let mut command = scratch.twinvm(["spl"]);
        command
            .env("TERM", "xterm")
            .stdin(device.try_clone().unwrap())
            .stdout(device);
        let child = heeding_signals(&mut command).spawn().unwrap();
        await_text(&mut screen, "\x1b[?2004h");
        write!(
            screen,
            "A\rCOMMON C;\rDECLARE\tX;\rEND;\r\x02E#2\r\x7f, Y;\rV\r"
        )
        .unwrap();
        await_text(&mut screen, "<C>#2 = <>#2");
        await_text(&mut screen, "\x1b[?2004h");
        (screen, child)
    }

    const TEXT: &str = "COMMON C;\nDECLARE\tX, Y;\nEND;\n";

    #[test]
    fn leaving_with_unsaved_text_asks_first() {
        let scratch = scratch();
        let (mut screen, mut child) = with_unsaved_text(&scratch);
        write!(
            screen,
            ".FINISHED\rN\rWRITE nowhere/c\r.F\rN\rWRITE c\r.F\r"
        )
        .unwrap();
        for text in ["Leave? (Y or N)", "cannot write", "Leave? (Y or N)"] {
            await_text(&mut screen, text);
        }
        assert!(child.wait().unwrap().success());
        assert_eq!(scratch.read("c"), TEXT);
    }

    #[test]
    fn unsaved_text_outlives_a_hangup() {
        let scratch = scratch();
        let (_screen, mut child) = with_unsaved_text(&scratch);
        send_until_ended("HUP", &mut child);
        assert_eq!(
            fs::read_to_string(scratch.home().join("unsaved.splm")).unwrap(),
            TEXT
        );
    }
}
