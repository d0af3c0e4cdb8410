//! The procedures that have nothing to do with files.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

use rstest::rstest;

use super::guest::{assert_prints, guest, prints, program_with, run};
use crate::common::{CAT, ENGINES, Run, Scratch, heeding_signals, send};

#[rstest]
#[case(7, 7)]
#[case(999, 231)]
fn sysej_ends_with_the_code(#[case] code: u32, #[case] status: i32) {
    let scratch = guest(&format!("text \"flushed\"\n mov wb,#{code}\n jsr sysej"));
    assert_eq!(
        run(&scratch, &[], "").fails(status, &[]).stdout,
        "flushed\n"
    );
}

#[rstest]
fn a_notification_keeps_the_registers(
    #[values("sysax", "sysbp", "sysbx", "sysdc", "sysdm", "sysgc", "systt")] name: &str,
) {
    let registers = ["wa", "wb", "wc", "xl", "xr"];
    let set = registers
        .iter()
        .zip(1..)
        .map(|(r, n)| format!("mov {r},#{n}\n"));
    let show = registers.map(|register| format!("number {register}\n"));
    let body = format!("{}jsr {name}\n{}", set.collect::<String>(), show.concat());
    prints(&body, &["1", "2", "3", "4", "5"]);
}

#[test]
fn sysem_gives_the_text_of_an_error() {
    prints(
        "mov wa,#97\n jsr sysem\n text xr\n mov wa,#500\n jsr sysem\n text xr",
        &["stack overflow", ""],
    );
}

#[test]
fn sysea_names_the_place_of_an_error() {
    let body = r#"mov xl,"prog.sno"
                  mov wb,#12
                  mov wc,#4
                  try sysea
                  bze xr,none
                  text xr
                  none: number wb"#;
    prints(body, &["12"]);
    let scratch = Scratch::new();
    scratch.write("guest.min", program_with(&[".csfn"], body));
    assert_prints(&run(&scratch, &[], ""), &["prog.sno(12,5) : ", "12"]);
}

#[test]
fn sysmm_adds_memory_after_the_data_area() {
    prints(
        "jsr sysmm
         bze xr,none
         wtb xr
         add xr,heapend
         mov (xr),#42
         number (xr)
         none: jsr sysmx
         number wa",
        &["42", "16777216"],
    );
}

#[rstest]
#[case("abc", "abc", None)]
#[case("abd", "abc", Some(2))]
#[case("ab", "abc", Some(3))]
fn strings_are_compared(
    #[case] first: &str,
    #[case] second: &str,
    #[case] exit: Option<u8>,
    #[values("syscb", "syscm")] name: &str,
) {
    let body = format!(
        "mov xr,\"{first}\"\n mov wb,1(xr)\n plc xr
         mov xl,\"{second}\"\n mov wa,1(xl)\n plc xl\n try {name}"
    );
    let line = exit.map(|exit| format!("{name} exit {exit}"));
    prints(&body, line.as_deref().as_slice());
}

#[test]
fn numbers_become_strings() {
    prints(
        "mov xr,%-9223372036854775808
         ldi 1(xr)
         jsr sysci
         text xl
         ldr real
         mov wa,#15
         zer wb
         mov wc,#30
         mov xr,buffer
         jsr syscr
         text xr
         number wa",
        &["-9223372036854775808", "2.5", "3"],
    );
}

/// The output with each digit replaced by 9.
fn shape(body: &str) -> String {
    let run = guest(body).run(["run", "guest.min"]);
    run.success().replace(|c: char| c.is_ascii_digit(), "9")
}

#[rstest]
#[case("#0", "99/99/99 99:99:99\n")]
#[case("%1", "99/99/9999 99:99:99\n")]
#[case("#2", "9999-99-99 99:99:99\n")]
fn sysdt_has_three_styles(#[case] style: &str, #[case] expected: &str) {
    assert_eq!(
        shape(&format!("mov xr,{style}\n jsr sysdt\n text xl")),
        expected
    );
}

#[test]
fn sysid_gives_the_machine_and_the_date() {
    let heading = shape("jsr sysid\n text xr\n text xl");
    assert!(heading.starts_with('\n'), "{heading}");
    assert!(heading.ends_with(" 99:99:99 9999\n\n"), "{heading}");
}

#[test]
fn systm_counts_milliseconds() {
    prints(
        "jsr systm
         sti keep
         again: jsr systm
         sbi keep
         ieq again
         mfi wa
         bgt wa,#900,done
         text \"ticked\"
         done: zer wa",
        &["ticked"],
    );
}

#[rstest]
#[case::all_arguments("%0", "\"\"", "text xl", &["syshs exit 3", "one two words"])]
#[case::argument("%2", "%2", "text xl", &["syshs exit 3", "two words"])]
#[case::no_argument("\"2\"", "\"4\"", "", &["syshs exit 6"])]
#[case::first_argument("%3", "\"\"", "number 1(xr)", &["syshs exit 8", "1"])]
#[case::variable("%4", "\"SHELL\"", "text xl", &["syshs exit 3", "/bin/sh"])]
#[case::no_variable("%4", "\"NO_SUCH_NAME\"", "", &["syshs exit 6"])]
#[case::shell("%1", "\"echo hi&& exit 3\"", "number 1(xr)", &["hi", "syshs exit 8", "768"])]
#[case::word_size("%-1", "%6", "number 1(xr)", &["syshs exit 8", "8"])]
#[case::unknown("%99", "\"\"", "", &["syshs exit 1"])]
#[case::not_a_command("%1", "%1", "", &["syshs exit 1"])]
fn syshs_answers(
    #[case] first: &str,
    #[case] second: &str,
    #[case] show: &str,
    #[case] lines: &[&str],
) {
    let scratch = guest(&format!(
        "mov wa,{first}\n mov xl,{second}\n try syshs\n {show}"
    ));
    assert_prints(&run(&scratch, &["--", "one", "two words"], ""), lines);
}

#[test]
fn syshs_describes_the_host() {
    let run = run(&guest("mov wa,\"\"\n try syshs\n text xl"), &[], "");
    assert!(
        run.success()
            .ends_with(&format!(":{} :twinvm\n", std::env::consts::FAMILY)),
        "{run:?}"
    );
}

#[test]
fn syshs_reports_a_shell_that_cannot_start() {
    let scratch = guest(
        "mov wa,%1\n mov xl,\"true\"\n mov xr,xl\n psc xr\n zer wb\n sch wb,(xr)\n csc xr\n try syshs",
    );
    // No argument of a process can hold the NUL that the command now starts with.
    assert_prints(&run(&scratch, &[], ""), &["syshs exit 2"]);
}

#[cfg(unix)]
#[rstest]
#[case::from_a_file("twinvm run guest.min <lines")]
#[case::from_a_pipe("cat lines | twinvm run guest.min")]
fn a_command_shares_the_standard_input(#[case] line: &str) {
    let scratch = guest("read\n mov wa,%1\n mov xl,\"read x; echo shell $x\"\n try syshs\n read");
    scratch.write("lines", "1\n2\n3\n");
    assert_prints(&scratch.shell(line), &["1", "shell 2", "syshs exit 8", "3"]);
}

#[test]
fn sysxi_hands_over_to_a_command() {
    let scratch = guest(&format!(
        r#"output "1","f"
           write "closed first"
           text "before"
           mov xl,"{CAT} f&& exit 5"
           try sysxi
           text "after""#,
    ));
    assert_eq!(
        run(&scratch, &[], "").fails(5, &[]).stdout,
        "before\nclosed first\n"
    );
}

#[test]
fn syspl_reports_ctrl_c() {
    let scratch = guest(
        r#"zer wa
           try syspl
           mov xr,"ready"
           zer wa
           try sysou
           again: zer wa
           jsr syspl
           ppm caught
           ppm again
           ppm again
           brn again
           caught: text "caught""#,
    );
    for engine in ENGINES {
        let run = interrupt(&scratch, &["run", "--engine", engine, "guest.min"]);
        assert_prints(&run, &["caught"]);
    }
}

/// Runs the command, and sends it Ctrl-C once it has written a line on standard error.
pub fn interrupt(scratch: &Scratch, arguments: &[&str]) -> Run {
    let mut command = scratch.twinvm(arguments);
    heeding_signals(&mut command)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let _open_input = child.stdin.take();
    let mut ready = String::new();
    let stderr = child.stderr.as_mut().unwrap();
    BufReader::with_capacity(1, stderr)
        .read_line(&mut ready)
        .unwrap();
    assert_eq!(ready, "ready\n");
    std::thread::sleep(Duration::from_millis(100));
    send("INT", &child);
    Run::wait(child)
}
