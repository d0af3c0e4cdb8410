//! Named files and pipes: `sysfc`, `sysio`, and the procedures that take a control block.

use rstest::rstest;

use super::guest::{assert_prints, guest, prints, run};
use crate::common::Run;

const CLOSE: &str = "mov wa,fcb\n try sysen";

#[test]
fn lines_are_written_and_read_back() {
    let scratch = guest(&format!(
        r#"output "1","notes"
           write "one"
           write ""
           write "three"
           {CLOSE}
           input "1","notes"
           read
           read
           read
           read"#
    ));
    assert_prints(
        &run(&scratch, &[], ""),
        &["one", "", "three", "end of file"],
    );
    assert_eq!(scratch.read("notes"), "one\n\nthree\n");
}

#[rstest]
#[case::folded("f[-l4]", "abcd\nefgh\nij\nk\n")]
#[case::raw("f -r4", "abcdefghijk")]
#[case::two_ends("f[-m13 -n10 -l6]", "abcdef\r\nghij\r\nk\r\n")]
#[case::null_end("f -m0 -n0", "abcdefghij\0k\0")]
#[case::unbuffered("f[-w -b9]", "abcdefghij\nk\n")]
fn options_shape_the_output(#[case] spec: &str, #[case] contents: &str) {
    let scratch = guest(&format!(
        "output \"1\",\"{spec}\"\n write \"abcdefghij\"\n write \"k\""
    ));
    run(&scratch, &[], "").success();
    assert_eq!(scratch.read("f"), contents);
}

#[rstest]
#[case::default("f", &["1024", "1", "abcdef", "gh"])]
#[case::cut("f[-l3]", &["3", "1", "abc", "gh"])]
#[case::raw("f[-r3]", &["3", "0", "abc", "def"])]
#[case::characters("f[-c]", &["1", "0", "a", "b"])]
fn options_shape_the_input(#[case] spec: &str, #[case] lines: &[&str]) {
    let scratch = guest(&format!(
        "input \"1\",\"{spec}\"\n mov wa,fcb\n jsr sysil\n number wa\n number wc\n read\n read"
    ));
    scratch.write("f", "abcdef\ngh");
    assert_prints(&run(&scratch, &[], ""), lines);
}

#[rstest]
#[case::either_way("[-m13 -n10]", "one\r\ntwo\r\r\nend", ["one", "two", "", "end"])]
#[case::cut("[-m59 -l3]", "one;twofold;;end;", ["one", "two", "", "end"])]
#[case::control_z("[-e]", "one\n\x1a\n\nend", ["one", "\x1a", "", "end"])]
fn a_line_end_serves_reading_and_backspacing(
    #[case] options: &str,
    #[case] contents: &str,
    #[case] lines: [&str; 4],
) {
    let back = "mov wa,fcb\n try sysbs\n";
    let scratch = guest(&format!(
        "input \"1\",\"two words{options}\"\n read\n read\n read\n {}{}",
        back.repeat(3),
        "read\n".repeat(5)
    ));
    scratch.write("two words", contents);
    let expected = [&lines[..3], &lines, &["end of file"]].concat();
    assert_prints(&run(&scratch, &[], ""), &expected);
}

#[test]
fn a_file_can_be_appended_to_and_updated() {
    let scratch = guest(&format!(
        r#"output "1","f"
           write "aaa"
           write "bbb"
           {CLOSE}
           output "1","f[-a]"
           write "ccc"
           {CLOSE}
           input "1","f[-u]"
           read
           output "1",""
           write "BBB"
           read"#
    ));
    assert_prints(&run(&scratch, &[], ""), &["aaa", "ccc"]);
    assert_eq!(scratch.read("f"), "aaa\nBBB\nccc\n");
}

#[cfg(unix)]
#[test]
fn an_executable_file_can_be_run() {
    let scratch = guest("output \"1\",\"hello[-x]\"\n write \"echo hello\"");
    run(&scratch, &[], "").success();
    assert_eq!(scratch.shell("./hello").success(), "hello\n");
}

#[rstest]
#[case::bad_option(r#"input "1","guest.min[-z]""#, "sysfc exit 1")]
#[case::no_channel(r#"input "","guest.min""#, "sysfc exit 1")]
#[case::unbound(r#"input "no-such-channel","""#, "sysfc exit 1")]
#[case::in_use(
    "input \"1\",\"guest.min\"\n input \"1\",\"guest.min\"",
    "sysfc exit 2"
)]
#[case::absent(r#"input "1","absent""#, "sysio exit 1")]
#[case::no_directory(r#"output "1","absent/f""#, "sysio exit 1")]
#[case::two_way_pipe(r#"input "1","!*cat*[-u]""#, "sysio exit 1")]
#[case::wrong_direction("input \"1\",\"guest.min\"\n output \"1\",\"\"", "sysio exit 2")]
#[case::directory("input \"1\",\".\"\n read", "read error")]
#[case::write_to_input("input \"1\",\"guest.min\"\n write \"x\"", "sysou exit 2")]
#[case::eject_input("input \"1\",\"guest.min\"\n mov wa,fcb\n try sysef", "sysef exit 2")]
#[case::close_standard("zer wa\n try sysen", "sysen exit 2")]
fn a_bad_request_takes_its_exit(#[case] body: &str, #[case] line: &str) {
    prints(body, &[line]);
}

#[test]
fn a_closed_channel_stays_closed_when_another_opens() {
    let attempts = [
        "sysen", "sysrw", "sysbs", "sysef", "sysst", "sysin", "sysou",
    ]
    .map(|name| format!("mov wa,keep\n mov xr,buffer\n try {name}\n"));
    prints(
        &format!(
            "output \"1\",\"f\"\n mov keep,fcb\n {CLOSE}\n output \"2\",\"g\"\n{}",
            attempts.concat()
        ),
        &[
            "sysen exit 1",
            "sysrw exit 1",
            "sysbs exit 1",
            "sysef exit 1",
            "sysst exit 3",
            "sysin exit 1",
            "sysou exit 1",
        ],
    );
}

#[test]
fn sysfc_pops_the_stacked_fields() {
    prints(
        r#"mov keep,xs
           mov -(xs),"f"
           mov -(xs),"more"
           mov wc,#2
           mov xl,"1"
           mov xr,"f"
           zer wa
           zer wb
           try sysfc
           sub keep,xs
           number keep"#,
        &["0"],
    );
}

#[test]
fn sysio_lends_a_control_block_to_a_program_without_one() {
    let scratch =
        guest("mov xl,\"1\"\n mov xr,\"f\"\n zer wa\n zer wb\n try sysio\n mov fcb,xl\n read");
    scratch.write("f", "found\n");
    assert_prints(&run(&scratch, &[], ""), &["found"]);
}

#[test]
fn rewind_and_backspace_move_by_records() {
    let back = "mov wa,fcb\n try sysbs";
    let scratch = guest(&format!(
        r#"input "1","f"
           read
           read
           read
           {back}
           {back}
           read
           {back}
           {back}
           {back}
           read
           input "1","[-r2]"
           read
           {back}
           read
           mov wa,fcb
           try sysrw
           read"#
    ));
    scratch.write("f", "one\ntwo\nthree");
    let lines = ["one", "two", "three", "two", "one", "tw", "tw", "on"];
    assert_prints(&run(&scratch, &[], ""), &lines);
}

#[rstest]
#[case::output_first("output \"1\",\"f\"\n write \"one\"\n write \"two\"")]
#[case::input_first("input \"1\",\"f\"\n read\n read")]
fn after_a_rewind_the_next_transfer_goes_either_way(#[case] start: &str) {
    let rewind = "mov wa,fcb\n try sysrw";
    let scratch = guest(&format!(
        r#"{start}
           {rewind}
           write "ONE"
           {rewind}
           input "1",""
           read
           read
           {rewind}
           output "1",""
           write "1st"
           {rewind}
           read"#
    ));
    for engine in crate::common::ENGINES {
        scratch.write("f", "one\ntwo\n");
        let run = scratch.run(["run", "--engine", engine, "guest.min"]);
        let shown = run.success();
        assert_eq!(shown.trim_start_matches("one\ntwo\n"), "ONE\ntwo\n1st\n");
        assert_eq!(scratch.read("f"), "1st\ntwo\n");
    }
}

#[test]
fn an_output_file_can_be_backspaced_and_ejected() {
    let scratch = guest(
        r#"output "1","f"
           write "one"
           write "two"
           mov wa,fcb
           try sysbs
           write "TWO"
           mov wa,fcb
           try sysef"#,
    );
    assert_prints(&run(&scratch, &[], ""), &[]);
    assert_eq!(scratch.read("f"), "one\nTWO\n\x0c\n");
}

#[rstest]
#[case::from_start("%6", "%0", &["6", "67"])]
#[case::from_here("%-1", "%1", &["1", "12"])]
#[case::from_end("\"-3\"", "\"2\"", &["7", "78"])]
#[case::before_start("%-99", "%1", &["0", "01"])]
#[case::by_letter("\"E\"", "%-2", &["8", "89"])]
#[case::new_length("\"c\"", "%5", &["2", "23456"])]
#[case::bad_offset("\"far\"", "%0", &["sysst exit 1", "0", "23"])]
#[case::bad_whence("%0", "%3", &["sysst exit 2", "0", "23"])]
fn sysst_sets_the_position(#[case] second: &str, #[case] third: &str, #[case] lines: &[&str]) {
    let scratch = guest(&format!(
        r#"input "1","f[-r2]"
           read
           mov wa,fcb
           mov wb,{second}
           mov wc,{third}
           ldi spare
           try sysst
           sti keep
           number keep
           read"#
    ));
    scratch.write("f", "0123456789");
    assert_prints(&run(&scratch, &[], ""), &[&["01"], lines].concat());
}

#[cfg(unix)]
#[test]
fn pipes_keep_their_place_in_the_output() {
    prints(
        &format!(
            r#"input "1","!*echo first; echo second"
               read
               read
               read
               {CLOSE}
               output "1","!/sort/"
               write "pear"
               write "apple"
               mov wa,fcb
               try sysrw
               mov wa,fcb
               try sysbs
               mov wa,fcb
               mov wb,%0
               mov wc,%0
               try sysst
               {CLOSE}
               output "1","!*tr a-z A-Z"
               write "at the end"
               text "last""#
        ),
        &[
            "first",
            "second",
            "end of file",
            "sysrw exit 2",
            "sysbs exit 2",
            "sysst exit 4",
            "apple",
            "pear",
            "last",
            "AT THE END",
        ],
    );
}

#[cfg(unix)]
#[test]
fn descriptors_share_the_standard_streams() {
    let scratch = guest(
        r#"input "1","[-f0]"
           read
           zer fcb
           read
           output "2","[-f1 -r9]"
           write "no end, "
           text "then one"
           zer fcb
           output "3","[-f3]"
           write "third""#,
    );
    let run = scratch.shell("printf 'a\\nb\\n' | twinvm run guest.min 3>three");
    assert_prints(&run, &["a", "b", "no end, then one"]);
    assert_eq!(scratch.read("three"), "third\n");
}

#[rstest]
fn pascals_files_are_channels(#[values(("prd", "PRR"), ("QRD", "qrr"))] names: (&str, &str)) {
    let (from, to) = names;
    let scratch = guest(&format!(
        "input \"{from}\",\"\"\n read\n zer fcb\n output \"{to}\",\"\"\n write buffer"
    ));
    let (from, to) = (from.to_uppercase(), to.to_uppercase());
    scratch
        .write(&from, "by default\n")
        .write("a", "by option\n")
        .write("b", "by DD\n");

    assert_prints(&run(&scratch, &[], ""), &["by default"]);
    assert_eq!(scratch.read(&to), "by default\n");
    let bindings = [format!("--file={from}=a"), format!("--file={to}=-")];
    let bound = run(&scratch, &[&bindings[0], &bindings[1]], "");
    assert_prints(&bound, &["by option", "by option"]);
    let mut command = scratch.twinvm(["run", "guest.min"]);
    assert_prints(
        &Run::of(command.env(format!("DD_{from}"), "b"), ""),
        &["by DD"],
    );
}

#[test]
fn the_environment_names_a_channels_file_and_options() {
    let scratch = guest("input \"words\",\"\"\n read");
    scratch.write("f", "abcdef\n");
    assert_prints(
        &Run::of(
            scratch.twinvm(["run", "guest.min"]).env("words", "f[-l2]"),
            "",
        ),
        &["ab"],
    );
}

#[cfg(target_os = "linux")]
#[rstest]
#[case("sysen")]
#[case("sysrw")]
#[case("sysbs")]
fn a_full_disk_takes_the_error_exit(#[case] name: &str) {
    let body = format!("output \"1\",\"/dev/full\"\n write \"x\"\n mov wa,fcb\n try {name}");
    assert_eq!(
        run(&guest(&body), &[], "").stdout,
        format!("{name} exit 3\n")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_is_lost_at_the_end_fails_the_run() {
    let scratch = guest("output \"1\",\"/dev/full\"\n write \"x\"");
    run(&scratch, &[], "").fails(74, &["/dev/full", "No space"]);
}

#[rstest]
#[case::read(r#"input "1","secret""#)]
#[case::write(r#"output "1","made""#)]
#[case::unbound_prr(r#"output "prr","""#)]
#[case::pipe_in(r#"input "1","!*touch made""#)]
#[case::pipe_out(r#"output "1","!*touch made""#)]
#[case::descriptor(r#"output "1","[-f3]""#)]
#[case::shell("mov wa,%1\n mov xl,\"touch made\"\n try syshs")]
#[case::exit_to_command("mov xl,\"touch made\"\n try sysxi")]
#[case::save_file("zer xl\n mov wa,\"made\"\n mov xr,%-4\n ldi 1(xr)\n try sysxi")]
#[case::include("mov xl,\"secret\"\n mov xr,buffer\n try sysif")]
#[case::load("mov xl,\"secret\"\n mov xr,\"f\"\n try sysld")]
fn the_sandbox_denies(#[case] body: &str) {
    let scratch = guest(body);
    scratch.write("secret", "hidden\n");
    run(&scratch, &["--sandbox"], "").fails(70, &["DENIED", "sandbox"]);
    assert_eq!(scratch.listing(), ["guest.min", "secret"]);
}

#[test]
fn the_sandbox_has_bound_files_and_no_environment() {
    let scratch = guest(
        r#"mov wa,%4
           mov xl,"SHELL"
           try syshs
           input "SHELL",""
           input "7",""
           read"#,
    );
    scratch.write("f", "allowed\n");
    let run = run(&scratch, &["--sandbox", "--file", "7=f"], "");
    assert_prints(&run, &["syshs exit 6", "sysfc exit 1", "allowed"]);
}
