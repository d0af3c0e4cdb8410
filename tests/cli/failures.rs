//! Timeouts, Ctrl-C, the sandbox, and output that cannot be written.

use std::io::Read;
use std::process::{Child, Command, Stdio};

use rstest::rstest;

use super::guests::{On, holding, pcode};
use crate::common::{CAT, ENGINES, Run, Scratch, heeding_signals, killed_by, send};

/// Starts a command whose input stays open and silent.
pub fn start(command: &mut Command) -> Child {
    heeding_signals(command)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Reads a command's output up to the end of a line, and no further.
pub fn await_line(child: &mut Child, line: &str) {
    await_text(child.stdout.as_mut().unwrap(), &format!("{line}\n"));
}

pub fn await_text(output: &mut impl Read, text: &str) {
    let (mut seen, mut byte) = (Vec::new(), [0]);
    while !seen.ends_with(text.as_bytes()) {
        output.read_exact(&mut byte).unwrap();
        seen.extend(byte);
    }
}

pub fn interrupt(child: &Child) {
    send("INT", child);
}

#[rstest]
fn a_timeout_stops_an_endless_loop(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_then_spin();
    let run = holding(&guest).run_on_both(&["run", "--timeout", "1", guest.0], "");
    assert_eq!(run.fails(124, &["time limit"]).stdout, "hello\n");
}

#[rstest]
fn a_timeout_stops_a_blocked_read_or_write(
    #[values(On::PCode, On::Minimal)] on: On,
    #[values(On::hello_then_read, On::hello_for_ever)] guest: fn(On) -> super::guests::Guest,
) {
    let guest = guest(on);
    let scratch = holding(&guest);
    for engine in ENGINES {
        let mut child =
            start(&mut scratch.twinvm(["run", "--engine", engine, "--timeout=0.2", guest.0]));
        let _unread = child.stdout.take();
        Run::wait(child).fails(124, &["time limit"]);
    }
}

#[rstest]
fn ctrl_c_ends_a_guest_that_waits_at_its_prompt(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_then_read();
    let scratch = holding(&guest);
    for engine in ENGINES {
        let mut child = start(&mut scratch.twinvm(["run", "--engine", engine, guest.0]));
        await_line(&mut child, "hello");
        interrupt(&child);
        Run::wait(child).fails(killed_by("INT"), &["interrupted"]);
    }
}

#[rstest]
#[case("INT", "interrupted")]
#[case("TERM", "terminated")]
#[case("HUP", "terminated")]
fn a_signal_flushes_the_output_and_then_kills(
    #[values(On::PCode, On::Minimal)] on: On,
    #[case] signal: &str,
    #[case] word: &str,
) {
    let guest = on.hello_for_ever();
    let scratch = holding(&guest);
    for engine in ENGINES {
        let mut child =
            start(&mut scratch.twinvm(["run", "--engine", engine, guest.0, "--file=OUTPUT=log"]));
        while scratch.path("log").metadata().map_or(0, |log| log.len()) == 0 {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::yield_now();
        }
        send(signal, &child);
        Run::wait(child).fails(killed_by(signal), &[word]);
        // Full buffers do not end at the end of a word, so only a flush makes the file do so.
        assert!(scratch.read("log").trim_end().ends_with("hello"));
        std::fs::remove_file(scratch.path("log")).unwrap();
    }
}

#[rstest]
fn so_does_a_signal_that_ends_the_debugger(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_for_ever();
    let scratch = holding(&guest);
    scratch.write("commands", "continue\ncontinue\n");
    let child =
        start(&mut scratch.twinvm(["debug", "-x", "commands", guest.0, "--file=OUTPUT=log"]));
    while scratch.path("log").metadata().map_or(0, |log| log.len()) == 0 {
        std::thread::yield_now();
    }
    send("TERM", &child);
    let run = Run::wait(child);
    assert_eq!(
        run.fails(killed_by("TERM"), &[])
            .stdout
            .matches("terminated")
            .count(),
        1
    );
    assert!(scratch.read("log").trim_end().ends_with("hello"));
}

#[rstest]
#[cfg(target_os = "linux")]
fn a_full_disk_is_never_silent(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello();
    let scratch = holding(&guest);
    let copier = on.copier(&scratch);
    for line in [
        format!("twinvm run {} > /dev/full", guest.0),
        format!("twinvm run {copier} --file PRD=in.txt --file PRR=/dev/full"),
        format!("twinvm disasm {copier} > /dev/full"),
        format!("ulimit -f 0; twinvm run {} > limited", guest.0),
    ] {
        let run = scratch.shell(&line);
        assert!(
            run.status != 0 && run.stderr.contains("cannot write"),
            "{line}: {run:?}"
        );
    }
}

#[rstest]
fn a_closed_pipe_ends_an_endless_writer(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_for_ever();
    let scratch = holding(&guest);
    for engine in ENGINES {
        let mut child = start(&mut scratch.twinvm(["run", "--engine", engine, guest.0]));
        drop(child.stdout.take());
        let run = Run::wait(child);
        assert!(
            run.status != 0 && run.stderr.contains("standard output: Broken pipe"),
            "{run:?}"
        );
    }
}

#[rstest]
#[case(On::PCode, "cannot write absent/out: No such file")]
#[case(On::Minimal, "cannot create prr")]
fn a_missing_directory_is_reported(#[case] on: On, #[case] phrase: &str) {
    let scratch = Scratch::new();
    let run = scratch.run([
        "run",
        on.copier(&scratch),
        "--file=PRD=in.txt",
        "--file=PRR=absent/out",
    ]);
    assert!(run.status != 0 && run.stderr.contains(phrase), "{run:?}");
}

#[rstest]
fn the_sandbox_admits_only_files_bound_on_the_command_line(
    #[values(On::PCode, On::Minimal)] on: On,
) {
    let scratch = Scratch::new();
    let args = ["run", "--sandbox", on.copier(&scratch), "--file=PRD=in.txt"];
    let before = scratch.listing();
    assert_ne!(
        Run::of(scratch.twinvm(args).env("DD_PRR", "leak"), "").status,
        0
    );
    assert_eq!(scratch.listing(), before);

    Run::of(scratch.twinvm(args).arg("--file=PRR=out"), "").success();
    assert_eq!(scratch.read("out"), "alpha\nbeta\n");
}

#[rstest]
#[case("private/notes.txt")]
#[case("txt")]
#[case("bak1")]
#[cfg_attr(unix, case("pcode1"))]
fn the_sandbox_keeps_includes_from_other_files(#[case] name: &str) {
    let scratch = holding(&pcode(&format!("%INCLUDE {name}")));
    for private in ["private/notes.txt", "guest.txt", "guest.bak1"] {
        scratch.write(private, " DIARY\n");
    }
    #[cfg(unix)]
    std::os::unix::fs::symlink("private/notes.txt", scratch.path("guest.pcode1")).unwrap();
    scratch.run(["run", "guest.pcode"]).fails(65, &["DIARY"]);
    let run = scratch.run(["run", "--sandbox", "guest.pcode"]);
    assert!(!run.fails(65, &["own parts"]).stderr.contains("DIARY"));
}

#[rstest]
#[case::environment(" output = host(4, 'SHELL')")]
#[case::shell(" host(1, 'cat secret')")]
#[case::exit(" exit('cat secret')")]
#[case::pipe(" input(.line, 3, '!*cat secret'); output = line")]
#[case::file(" input(.line, 3, 'secret'); output = line")]
#[case::include("-include 'secret'")]
#[ignore = "needs the SPITBOL toolchain"]
fn the_sandbox_denies_snobol_the_host(#[case] attempt: &str) {
    let scratch = Scratch::with_toolchains();
    scratch
        .write("try.sno", format!("{attempt}\nend\n").replace("cat", CAT))
        .write("secret", " output = '/bin/sh'\n");
    assert!(scratch.run(["run", "try.sno"]).stdout.contains("/bin/sh"));
    let run = scratch.run_on_both(&["run", "--sandbox", "try.sno"], "");
    assert!(!(run.stdout + &run.stderr).contains("/bin/sh"));
}

#[rstest]
fn file_names_never_pass_through_a_shell(#[values(On::PCode, On::Minimal)] on: On) {
    let scratch = Scratch::new();
    let name = if cfg!(windows) {
        "!a b & mkdir c %OS% [-a]"
    } else {
        "!*a b; touch c $(touch d) [-a]"
    };
    let binding = format!("--file=PRR={name}");
    scratch
        .run(["run", on.copier(&scratch), "--file=PRD=in.txt", &binding])
        .success();
    assert_eq!(scratch.read(name), "alpha\nbeta\n");
    assert_eq!(scratch.listing().len(), 3);
}
