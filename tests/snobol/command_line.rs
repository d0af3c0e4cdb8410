//! `twinvm spitbol`, with a small MINIMAL program standing in for SPITBOL.

use rstest::rstest;

use super::guest::{assert_prints, guest};
use crate::common::{Run, Scratch, launched, with_variable};

/// Lists its sources up to a line of three characters, then runs `body`, then prints a report.
fn compiler(body: &str) -> Scratch {
    let scratch = guest(&format!(
        r#"next: mov xr,buffer
           mov wc,#80
           jsr sysrd
           ppm compiled
           text buffer
           bne 1(xr),#3,next
           compiled: jsr sysbx
           {body}
           jsr sysax
           text "report""#
    ));
    scratch
        .write("a.spt", "first\n")
        .write("b.sbl", "end\nafter\n");
    scratch
}

fn spitbol(scratch: &Scratch, line: &str) -> Run {
    scratch.shell(&with_variable(
        "TWINVM_SPITBOL=guest.min",
        &format!("twinvm spitbol {line}"),
    ))
}

#[test]
fn sources_are_read_until_the_end_and_the_rest_are_arguments() {
    let scratch = compiler("read\n mov wa,%0\n try syshs\n text xl");
    scratch.write("data", "datum\n");
    assert_prints(
        &spitbol(&scratch, "a b x -y <data"),
        &["first", "end", "datum", "syshs exit 3", "x -y", "report"],
    );
    assert_prints(
        &spitbol(&scratch, "-r -u \"my text\" b <data"),
        &["end", "after", "syshs exit 3", "my text", "report"],
    );
}

#[rstest]
#[case::windows("\u{feff}first\r\nend\r\n\x1a".to_owned())]
#[case::numbered_cards(format!("{:72}00000010\n{:72}00000020\n", "first", "end"))]
fn a_source_is_read_as_clean_text(#[case] text: String) {
    let scratch = compiler("");
    scratch.write("saved.sbl", text);
    let run = spitbol(&scratch, "saved.sbl");
    let lines: Vec<_> = run.success().lines().map(str::trim_end).collect();
    assert_eq!(lines, ["first", "end", "report"]);
}

#[test]
fn a_script_line_is_skipped_and_ends_the_sources() {
    let scratch = compiler("mov wa,%0\n try syshs\n text xl");
    scratch.write("script", "#!/usr/bin/env spitbol\nonly\n");
    let run = spitbol(&scratch, "script b.sbl");
    assert_prints(&run, &["only", "syshs exit 3", "b.sbl", "report"]);
}

#[rstest]
#[case("-o=list b", "list.lst")]
#[case("-o list.txt b", "list.txt")]
#[case("-l b.sbl", "b.lst")]
fn the_listing_has_all_but_the_programs_output(#[case] line: &str, #[case] listing: &str) {
    let scratch = compiler("text \"output\"");
    assert_prints(&spitbol(&scratch, line), &["output"]);
    assert_eq!(scratch.read(listing), "end\nreport\n");
}

#[test]
fn channels_and_the_terminal_have_files() {
    let scratch = compiler("input \"12\",\"\"\n read\n zer fcb\n write \"to the terminal\"");
    let run = spitbol(&scratch, "\"-12=a.spt[-l2]\" -T=screen b");
    assert_prints(&run, &["end", "fi", "report"]);
    assert_eq!(scratch.read("screen"), "to the terminal\n");
}

#[test]
fn sizes_and_switches_reach_the_program() {
    let scratch = compiler(
        "jsr syspp\n number wa\n number wb\n number wc\n jsr sysmx\n number wa
         jsr sysmm\n number xr\n jsr sysmm\n number xr\n jsr sysmm\n number xr",
    );
    let run = spitbol(&scratch, "-t80g20 -aefhkn -o=- -m8k -i64k -d160k b");
    assert_prints(
        &run,
        &[
            "end", "80", "20", "1728", "8192", "8192", "4096", "0", "report",
        ],
    );
}

#[test]
fn compiled_programs_are_saved() {
    let scratch = compiler("text \"ran\"");
    assert_prints(&spitbol(&scratch, "-yw b"), &["end", "ran", "report"]);
    assert_prints(&spitbol(&scratch, "b.spx"), &["ran", "report"]);
    assert_prints(&scratch.shell(&launched("b")), &["ran", "report"]);
}

#[rstest]
#[case("", 0, "usage: spitbol")]
#[case("\"-?\" b", 0, "usage: spitbol")]
#[case("-Q b", 1, "Illegal option -Q?")]
#[case("absent", 1, "Can't open absent")]
#[case("-o=absent/list b", 1, "-o file open error")]
fn misuse_has_natives_status(#[case] line: &str, #[case] status: i32, #[case] message: &str) {
    assert_eq!(
        spitbol(&compiler(""), line)
            .fails(status, &[message])
            .stdout,
        ""
    );
}

#[rstest]
fn a_link_takes_spitbols_command_line(#[values("spitbol", "sbl")] name: &str) {
    let scratch = compiler("");
    let mut link = scratch.linked(name);
    let run = Run::of(
        link.env("TWINVM_SPITBOL", "guest.min").args(["-b", "b"]),
        "",
    );
    assert_prints(&run, &["end", "report"]);
}

#[rstest]
fn a_missing_toolchain_is_explained(#[values("run", "spitbol")] command: &str) {
    let scratch = Scratch::new();
    scratch.write("hello.sno", "end\n");
    scratch
        .run([command, "hello.sno"])
        .fails(66, &["twinvm toolchain add"]);
}
