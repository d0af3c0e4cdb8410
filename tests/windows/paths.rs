//! Drive letters, backslashes, devices and names that are not ASCII.

use std::fs::{self, File};

use rstest::rstest;

use crate::cli::guests::{On, holding};
use crate::common::{Run, Scratch, TWINVM};
use crate::snobol::guest::{assert_prints, guest, prints, run};

/// Reads a line that is a file's specification, and associates a channel with that.
fn opening(direction: &str) -> String {
    format!("read\n {direction} \"1\",buffer\n")
}

#[rstest]
fn paths_and_names_may_be_in_any_script(#[values(On::PCode, On::Minimal)] on: On) {
    let scratch = Scratch::new();
    let copier = scratch.read(on.copier(&scratch));
    let program = format!("données\\копия-{}", on.factorial());
    scratch.write(&program, copier);
    let target = scratch.path("données\\写し 🐢.txt");
    let binding = format!("--file=PRR={}", target.display());
    let arguments = ["run", &program, "--file=PRD=.\\in.txt", &binding];
    scratch.run_on_both(&arguments, "").success();
    assert_eq!(fs::read(target).unwrap(), b"alpha\nbeta\n");
}

#[test]
fn arguments_and_variables_are_utf_8() {
    let scratch = guest(
        "mov wa,%0\n try syshs\n text xl\n mov wa,%4\n mov xl,\"WORD\"\n try syshs\n text xl",
    );
    let mut command = scratch.twinvm(["run", "guest.min", "--", "żółw \"🐢\""]);
    let run = Run::of(command.env("WORD", "черепаха"), "");
    assert_prints(
        &run,
        &["syshs exit 3", "żółw \"🐢\"", "syshs exit 3", "черепаха"],
    );
}

#[rstest]
fn a_specification_may_have_a_drive_and_options(#[values("[-a]", " -a")] options: &str) {
    let scratch = guest(&(opening("output") + "write \"second\""));
    scratch.write("my files\\é.txt", "first\r\n");
    let line = format!("{}{options}\n", scratch.path("my files\\é.txt").display());
    Run::of(&mut scratch.twinvm(["run", "guest.min"]), line).success();
    assert_eq!(scratch.read("my files\\é.txt"), "first\r\nsecond\n");
}

#[test]
fn a_name_that_is_not_utf_8_is_latin_1() {
    let scratch = guest(&(opening("input") + "read"));
    scratch.write("café", "found\n");
    let run = scratch.run_on_both(&["run", "guest.min"], b"caf\xe9\n");
    assert_eq!(run.stdout_bytes(), b"caf\xe9\nfound\n");
}

#[test]
fn a_search_path_has_semicolons_and_may_have_blanks() {
    let scratch =
        guest("mov xl,\"part\"\n mov xr,buffer\n mov 1(xr),#999\n try sysif\n text buffer");
    let folder = scratch.path("Program Files (x86)");
    scratch.write("Program Files (x86)\\part", "");
    let mut command = scratch.twinvm(["run", "guest.min"]);
    command.env("SNOLIB", format!("C:\\absent;{}", folder.display()));
    assert_prints(
        &Run::of(&mut command, ""),
        &[folder.join("part").to_str().unwrap()],
    );
}

#[rstest]
fn the_null_device_is_empty(#[values("NUL", "nul", r"\\.\NUL", "/dev/null")] name: &str) {
    prints(
        &format!(
            "output \"1\",\"{name}\"\n write \"lost\"\n zer fcb\n input \"2\",\"{name}\"\n read"
        ),
        &["end of file"],
    );
    let guest = On::PCode.hello();
    let scratch = holding(&guest);
    scratch.run(["translate", guest.0, "-o", name]).success();
    assert_eq!(scratch.listing(), [guest.0]);
}

#[test]
fn the_standard_streams_have_their_usual_names() {
    let scratch = guest(
        "input \"1\",\"/dev/stdin\"\n read\n zer fcb\n output \"2\",\"/dev/stderr\"\n write buffer",
    );
    let run = run(&scratch, &[], "line\n");
    assert_eq!((run.success(), &*run.stderr), ("line\n", "line\n"));
}

#[test]
fn an_input_is_known_under_any_name() {
    let guest = On::PCode.hello();
    let scratch = holding(&guest);
    fs::hard_link(scratch.path(guest.0), scratch.path("link")).unwrap();
    for name in ["GUEST.PCODE", "link"] {
        let run = scratch.run(["translate", guest.0, "-o", name]);
        run.fails(2, &["is an input"]);
    }
}

#[rstest]
fn an_output_is_replaced_even_while_it_is_being_read(#[values(false, true)] is_open: bool) {
    let guest = On::PCode.hello();
    let scratch = holding(&guest);
    scratch.write("out.min", "old");
    let _reader = is_open.then(|| File::open(scratch.path("out.min")).unwrap());
    scratch
        .run(["translate", guest.0, "-o", "out.min"])
        .success();
    assert_eq!(scratch.run(["run", "out.min"]).success(), "hello\n");
    assert_eq!(scratch.listing(), [guest.0, "out.min"]);
}

#[test]
fn a_copy_of_the_command_acts_by_its_name() {
    let scratch = holding(&On::PCode.hello());
    fs::copy(TWINVM, scratch.path("PCINT.EXE")).unwrap();
    let run = scratch.shell("pcint pcode=guest.pcode debug=n");
    assert_eq!(run.success(), "hello\n");
    fs::rename(scratch.path("PCINT.EXE"), scratch.path("Spitbol.exe")).unwrap();
    scratch
        .shell("Spitbol.exe -Q")
        .fails(1, &["Illegal option"]);
}

#[test]
fn a_toolchain_is_replaced_whole_and_listed_by_its_plain_path() {
    let scratch = Scratch::with_toolchains();
    scratch.write("checkout\\sbl.min", On::Minimal.hello().1);
    let home = scratch.path("home é");
    let add = ["toolchain", "add", "checkout"];
    for _ in 0..2 {
        Run::of(scratch.twinvm(add).env("TWINVM_HOME", &home), "").success();
    }
    let listed = Run::of(
        scratch
            .twinvm(["toolchain", "list"])
            .env("TWINVM_HOME", &home),
        "",
    );
    assert!(!listed.success().contains(r"\\?\"), "{listed:?}");
    assert_eq!(fs::read_dir(home.join("toolchains")).unwrap().count(), 1);
}
