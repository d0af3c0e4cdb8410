//! The standard input, includes, the printer and the terminal.

use super::guest::{assert_prints, guest, prints, run};

const READ: &str = "mov xr,buffer\n mov wc,#5\n try sysrd\n text buffer";

#[test]
fn sysrd_cuts_lines_and_repeats_the_end_of_file() {
    let scratch = guest(&[READ; 5].join("\n"));
    let output = run(&scratch, &[], "abcdefg\ncr\r\nlast");
    let expected = "abcde\ncr\r\nlast\nsysrd exit 1\n\nsysrd exit 1\n\n";
    assert_eq!(output.success(), expected);
}

#[test]
fn input_and_output_can_be_bound() {
    let scratch = guest(READ);
    scratch.write("in", "bound\n");
    assert_prints(
        &run(&scratch, &["--file=INPUT=in", "--file=OUTPUT=out"], "no"),
        &[],
    );
    assert_eq!(scratch.read("out"), "bound\n");
}

#[cfg(unix)]
#[test]
fn includes_nest_and_are_searched_for() {
    let include = |name| {
        format!("mov xl,\"{name}\"\n mov xr,buffer\n mov 1(xr),#99\n try sysif\n text buffer")
    };
    let (outer, inner) = (include("outer"), include("inner"));
    let leave = "zer xl\n try sysif";
    let steps = [&outer, READ, &inner, READ, READ, leave, READ, leave, READ];
    let scratch = guest(&format!(
        "{}\n mov xl,\"absent\"\n try sysif",
        steps.join("\n")
    ));
    scratch
        .write("lib/outer", "o1\r\no2\r\n")
        .write("lib/inner", "i1");
    for variable in ["SNOLIB", "SETL4PATH"] {
        assert_prints(
            &scratch.shell(&format!(
                "echo main | {variable}=none:lib twinvm run guest.min"
            )),
            &[
                "lib/outer",
                "o1",
                "lib/inner",
                "i1",
                "sysrd exit 1",
                "",
                "o2",
                "main",
                "sysif exit 1",
            ],
        );
    }
}

#[test]
fn the_printer_and_the_terminal_stay_in_order() {
    let scratch = guest(
        r#"mov xr,"printed, and no more"
           mov wa,#7
           try syspr
           mov xr,"terminal"
           mov wa,#4
           try syspi
           mov wa,#1
           mov xr,"output"
           try sysou
           zer wa
           mov xr,"error"
           try sysou
           jsr sysep"#,
    );
    let apart = run(&scratch, &[], "");
    assert_eq!(apart.success(), "printed\noutput\n\x0c");
    assert_eq!(apart.stderr, "term\nerror\n");
    let together = scratch.shell("twinvm run guest.min 2>&1");
    assert_eq!(together.success(), "printed\nterm\noutput\nerror\n\x0c");
}

#[cfg(unix)]
#[test]
fn a_terminal_that_is_a_pipe_has_no_input() {
    let scratch = guest("mov xr,buffer\n try sysri");
    let run = scratch.shell("twinvm run --timeout 20 guest.min 2>&1 | cat");
    assert_prints(&run, &["sysri exit 1"]);
}

#[cfg(unix)]
#[test]
fn the_terminal_is_read_through_standard_error() {
    let scratch = guest("mov xr,buffer\n try sysri\n text buffer\n try sysri");
    scratch.write("typed", "hello\n");
    let run = scratch.shell("twinvm run guest.min 2<typed");
    assert_prints(&run, &["hello", "sysri exit 1"]);
}

#[test]
fn syspp_gives_the_default_listing() {
    prints(
        "jsr syspp\n number wa\n number wb\n number wc",
        &["120", "60", "7325"],
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_printer_takes_the_exit_and_fails_the_run() {
    let scratch = guest(
        r#"again: mov xr,"line"
           mov wa,#4
           jsr syspr
           ppm full
           brn again
           full: mov xr,"told"
           mov wa,#4
           try syspi"#,
    );
    let run = scratch.shell("twinvm run guest.min >/dev/full");
    run.fails(74, &["told", "standard output", "No space"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_terminal_takes_the_exit() {
    let scratch = guest("mov xr,\"x\"\n mov wa,#1\n try syspi");
    let run = scratch.shell("twinvm run guest.min 2>/dev/full");
    assert_eq!((run.stdout.as_str(), run.status), ("syspi exit 1\n", 74));
}

#[cfg(unix)]
#[test]
fn a_closed_pipe_ends_a_program_that_ignores_errors() {
    let scratch = guest("again: mov xr,\"y\"\n mov wa,#1\n jsr syspr\n ppm again\n brn again");
    let run = scratch.shell("{ twinvm run guest.min; echo $? >status; } | head -1");
    assert_eq!(run.stdout, "y\n");
    assert_eq!(scratch.read("status"), "74\n");
}
