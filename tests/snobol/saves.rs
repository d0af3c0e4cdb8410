//! Save files and executables, written by MINIMAL programs.

use std::fs;

use rstest::rstest;

use super::guest::{assert_prints, guest, prints, run};
use crate::common::{ENGINES, Run, Scratch};

/// What `suspend.min` prints when it is resumed.
const RESUMED: [&str; 6] = ["-3", "4", "6", "1", "2", "3"];

fn suspended() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("tests/snobol/fixtures/suspend.min");
    assert_prints(&scratch.run(["run", "suspend.min"]), &[]);
    scratch
}

fn exit(code: i32, name: &str) -> String {
    format!("zer xl\n mov wa,\"{name}\"\n mov xr,%{code}\n ldi 1(xr)\n try sysxi\n")
}

#[test]
fn a_file_of_format_1_still_resumes() {
    let scratch = Scratch::new();
    scratch.copy("tests/snobol/fixtures/suspend.min");
    scratch.copy("tests/snobol/fixtures/version1.spx");
    assert_prints(&scratch.run_on_both(&["run", "version1.spx"], ""), &RESUMED);
}

#[test]
fn either_engine_resumes_what_either_wrote() {
    let scratch = suspended();
    for engine in ENGINES {
        scratch
            .run(["run", "--engine", engine, "suspend.min"])
            .success();
        assert_prints(&scratch.run_on_both(&["run", "a.spx"], ""), &RESUMED);
        assert_prints(&scratch.run_on_both(&["spitbol", "a"], ""), &RESUMED);
    }
}

#[test]
fn checking_a_file_does_not_resume_it() {
    let scratch = guest(&(exit(-3, "") + "output \"1\",\"made\""));
    run(&scratch, &[], "").success();
    scratch.run(["check", "a.spx"]).success();
    scratch.run(["spitbol", "-n", "a.spx"]).success();
    assert_eq!(scratch.listing(), ["a.spx", "guest.min"]);
}

#[test]
fn a_checkpoint_goes_on_with_its_files_closed() {
    let scratch = guest(&format!(
        r#"output "1","f"
           write "kept"
           {}
           number wa
           mov keep,fcb
           zer fcb
           output "2","g"
           mov fcb,keep
           write "refused""#,
        exit(-4, "state")
    ));
    assert_prints(&run(&scratch, &[], ""), &["1", "sysou exit 1"]);
    let resumed = scratch.run_on_both(&["spitbol", "state"], "");
    assert_prints(&resumed, &["0", "sysou exit 1"]);
    assert_eq!(
        (scratch.read("f"), scratch.read("g")),
        ("kept\n".into(), "".into())
    );
}

#[cfg(unix)]
#[test]
fn an_executable_runs_from_anywhere_with_its_own_arguments() {
    let scratch = guest(&(exit(3, "") + "mov wa,%2\n mov xl,%1\n try syshs\n text xl\n read"));
    assert_prints(&run(&scratch, &[], ""), &[]);
    let run = scratch.shell("mkdir far && mv a.out far && cd far && echo data | ./a.out -x");
    assert_prints(&run, &["syshs exit 3", "-x", "data"]);
}

#[cfg(unix)]
#[test]
fn an_executable_in_the_place_of_a_private_file_stays_private() {
    let scratch = guest(&exit(3, ""));
    let run = scratch.shell("(umask 77; : > a.out); twinvm run guest.min; ls -l a.out");
    assert!(run.success().starts_with("-rwx------"), "{run:?}");
}

#[test]
fn what_cannot_be_saved_takes_an_exit() {
    prints(&exit(0, ""), &["sysxi exit 1"]);
    let run = run(&guest(&exit(-3, "absent/a.spx")), &[], "");
    assert_eq!(run.fails(0, &["absent/a.spx"]).stdout, "sysxi exit 2\n");
}

#[rstest]
#[case::empty(Vec::clear, "not a twinvm save file")]
#[case::cut(|file: &mut Vec<u8>| file.truncate(200), "damaged")]
#[case::changed(|file: &mut Vec<u8>| file[200] ^= 1, "damaged")]
#[case::extended(|file: &mut Vec<u8>| file.push(0), "damaged")]
fn a_damaged_file_is_refused(#[case] damage: fn(&mut Vec<u8>), #[case] cause: &str) {
    let scratch = suspended();
    let mut file = fs::read(scratch.path("a.spx")).unwrap();
    damage(&mut file);
    scratch.write("a.spx", file);
    scratch.run(["run", "a.spx"]).fails(65, &["a.spx", cause]);
    scratch
        .run(["spitbol", "a.spx"])
        .fails(1, &["a.spx", cause]);
}

#[test]
fn only_the_same_program_resumes_a_file() {
    let scratch = suspended();
    let source = scratch.read("suspend.min");
    let resume = || scratch.run(["run", "a.spx"]);

    scratch.write("suspend.min", format!("*      a new comment\n{source}"));
    assert_prints(&resume(), &RESUMED);
    scratch.write("suspend.min", source.replace("+6.0", "+7.0"));
    resume().fails(65, &["a.spx", "different", "suspend.min"]);
    fs::remove_file(scratch.path("suspend.min")).unwrap();
    resume().fails(66, &["a.spx", "suspend.min"]);

    scratch.write("renamed.min", source);
    assert_prints(&scratch.run(["run", "a.spx", "renamed.min"]), &RESUMED);
    let mut command = scratch.twinvm(["spitbol", "a.spx"]);
    assert_prints(
        &Run::of(command.env("TWINVM_SPITBOL", "renamed.min"), ""),
        &RESUMED,
    );
}

#[test]
fn a_file_remembers_its_conditional_symbols() {
    let scratch = guest(&(exit(-3, "") + "text \"plain\""));
    let choice = ".if    .cspc\n dtc ~other~\n.else\n dtc ~plain~\n.fi";
    scratch.write(
        "guest.min",
        scratch.read("guest.min").replace(" dtc ~plain~", choice),
    );
    run(&scratch, &["--define", "cspc"], "").success();
    assert_prints(&scratch.run(["run", "a.spx"]), &["other"]);
}

#[test]
fn a_resumed_program_can_call_the_pascal_and_spl_externals() {
    let program = "
       sec
sysxi  exp  2
pfile  exp  0
pswri  exp  0
splex  exp  0
       sec
one    equ  1
seven  equ  7
       sec
noname dac  0
       dac  0
save   dic  -3
       sec
       sec
       zer  xl
       mov  wa,=noname
       ldi  save
       jsr  sysxi
       ppm
       ppm
       mov  -(xs),=one
       jsr  pfile
       mov  -(xs),wa
       mov  -(xs),=seven
       mov  -(xs),=one
       jsr  pswri
       zer  wa
       jsr  splex
       sec
       sec
       end";
    let scratch = Scratch::new();
    scratch.write("mixed.min", program);
    assert_prints(&scratch.run(["run", "mixed.min"]), &[]);
    for command in ["run", "spitbol"] {
        assert_eq!(scratch.run_on_both(&[command, "a.spx"], "").success(), "7");
    }
}
