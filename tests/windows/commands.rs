//! Commands and pipes through `cmd`, and launchers.

use std::fs;
use std::time::{Duration, Instant};

use rstest::rstest;

use crate::cli::guests::On;
use crate::common::{ENGINES, Run, Scratch, TWINVM};
use crate::snobol::guest::{assert_prints, guest, program_with, run};

/// Reads a line and has the shell carry it out. Its result is printed.
const SHELL: &str =
    "read\n mov wa,%1\n mov xl,buffer\n mov (xl),=b_scl\n try syshs\n number 1(xr)\n";

/// Adds `NAME.cmd`, which runs a guest.
fn add_command(scratch: &Scratch, name: &str, program: &str) {
    let command = std::path::absolute(TWINVM).unwrap();
    let line = format!("@\"{}\" run {name}.min\r\n", command.display());
    scratch.write(&format!("{name}.cmd"), line);
    scratch.write(&format!("{name}.min"), program);
}

#[rstest]
#[case("exit 3", "768")]
#[case("exit 256", "65280")]
#[case("exit -1073741510", "2")]
fn a_commands_result_is_as_on_unix(#[case] line: &str, #[case] result: &str) {
    let run = run(&guest(SHELL), &[], &format!("{line}\n"));
    assert_prints(&run, &[line, "syshs exit 8", result]);
}

#[test]
fn quotes_and_letters_reach_the_shell_unchanged() {
    let scratch = guest(SHELL);
    run(&scratch, &[], "echo \"a & b\">\"żółw 1.txt\"\n").success();
    assert_eq!(scratch.read("żółw 1.txt"), "\"a & b\"\r\n");
}

#[test]
fn pipes_go_both_ways_and_keep_their_place() {
    let scratch = guest(
        r#"input "1","!*echo first&echo second*[-m13 -n10]"
           read
           read
           read
           mov wa,fcb
           try sysrw
           zer fcb
           output "2","!*copier"
           write "at the end"
           text "last""#,
    );
    add_command(&scratch, "copier", &program_with(&[], "read"));
    let expected = "first\nsecond\nend of file\nsysrw exit 2\nlast\nat the end\n";
    assert_eq!(run(&scratch, &[], "").success(), expected);
}

#[rstest]
fn a_command_shares_the_standard_input(
    #[values("twinvm run guest.min <lines", "type lines | twinvm run guest.min")] line: &str,
) {
    let scratch = guest(&format!("{SHELL} read"));
    // More than a pipe holds.
    let rest = "line\n".repeat(50_000);
    scratch.write("lines", format!("rem\n{rest}"));
    assert_prints(&scratch.shell(line), &["rem", "syshs exit 8", "0", "line"]);

    let count = "zer keep\n more: zer wa\n mov xr,buffer\n mov 1(xr),#9\n jsr sysin
        ppm done\n ppm done\n ppm done\n icv keep\n brn more\n done: number keep";
    add_command(&scratch, "count", &program_with(&[], count));
    scratch.write("lines", format!("count\n{rest}"));
    assert_prints(
        &scratch.shell(line),
        &["count", "50000", "syshs exit 8", "0", "end of file"],
    );
}

#[rstest]
#[case::awaited(SHELL, "spin\n")]
#[case::in_the_background(&format!("{SHELL} spins: brn spins"), "start /b cmd /c spin\n")]
#[case::read("input \"1\",\"!*spin\"\n read\n read", "")]
#[case::written("output \"1\",\"!*spin\"\n again: write \"unread\"\n brn again", "")]
fn a_timeout_ends_commands_and_what_they_started(#[case] body: &str, #[case] input: &str) {
    let scratch = guest(body);
    add_command(&scratch, "spin", &On::Minimal.hello_then_spin().1);
    for engine in ENGINES {
        // A survivor would hold the output open, and so keep this waiting.
        let started = Instant::now();
        let mut command = scratch.twinvm(["run", "--engine", engine, "--timeout=1.5", "guest.min"]);
        Run::of(&mut command, input).fails(124, &["time limit"]);
        assert!(started.elapsed() < Duration::from_secs(60));
    }
}

#[test]
fn an_executable_is_a_batch_file_that_runs_from_anywhere() {
    let scratch = guest(
        "zer xl\n mov wa,\"\"\n mov xr,%3\n ldi 1(xr)\n try sysxi
         mov wa,%2\n mov xl,%1\n try syshs\n text xl\n read\n zer wa\n mov wb,#6\n zer xl\n jsr sysej",
    );
    assert_prints(&run(&scratch, &[], ""), &[]);
    scratch.write("far é\\data", "datum\n");
    fs::rename(scratch.path("a.cmd"), scratch.path("far é\\my.cmd")).unwrap();
    let run = scratch.shell("cd \"far é\" && my \"two words\" <data");
    assert_eq!(run.fails(6, &[]).stdout, "syshs exit 3\ntwo words\ndatum\n");
}
