use std::ffi::OsStr;
use std::fs;
use std::io::{ErrorKind, SeekFrom};
use std::path::Path;

use rstest::{fixture, rstest};
use tempfile::TempDir;

use crate::{Binding, Buffer, FileId, Files, Limits, Mode, System, is_denial};

/// A system whose standard streams are buffers, and a directory for its files.
pub(crate) struct Rig {
    pub system: System,
    pub output: Buffer,
    pub directory: TempDir,
}

#[fixture]
pub(crate) fn rig() -> Rig {
    let (directory, output) = (TempDir::new().unwrap(), Buffer::default());
    let mut system = System::new();
    system
        .files
        .redirect(FileId::STDIN, Buffer::new("one\ntwo\nthree\n"));
    system.files.redirect(FileId::STDOUT, output.clone());
    system.files.redirect(FileId::STDERR, Buffer::default());
    Rig {
        system,
        output,
        directory,
    }
}

pub(crate) fn lines(files: &mut Files, file: FileId, longest: usize) -> Vec<String> {
    let next = || Some(String::from_utf8(files.read_line(file, longest).unwrap()?.into()).unwrap());
    std::iter::from_fn(next).collect()
}

#[rstest]
#[case::empty("", 9, &[])]
#[case::blank_lines("\n\n", 9, &["", ""])]
#[case::no_final_line_feed("a\nb", 9, &["a", "b"])]
#[case::returns_are_kept("a\r\n", 9, &["a\r"])]
#[case::cut("abcdef\ngh\nijklm", 3, &["abc", "gh", "ijk"])]
#[case::cut_to_nothing("abc", 0, &[""])]
fn lines_are_read(mut rig: Rig, #[case] text: &str, #[case] longest: usize, #[case] want: &[&str]) {
    let files = &mut rig.system.files;
    let file = files
        .open_buffer("text", Buffer::new(text), Mode::Read)
        .unwrap();
    assert_eq!(lines(files, file, longest), want);
}

#[rstest]
fn lines_longer_than_the_buffer_survive_a_round_trip(mut rig: Rig) {
    let files = &mut rig.system.files;
    let written = ["a".repeat(65_535), "b".repeat(200_000), "c".to_owned()];
    let path = rig.directory.path().join("data");
    let file = files.open_path(&path, Mode::Update).unwrap();
    written
        .iter()
        .for_each(|line| files.write_line(file, line.as_bytes()).unwrap());

    files.seek(file, SeekFrom::Start(0)).unwrap();
    assert_eq!(lines(files, file, usize::MAX), written);
    files.seek(file, SeekFrom::Start(0)).unwrap();
    assert_eq!(lines(files, file, 2), ["aa", "bb", "c"]);
}

#[rstest]
fn reads_and_writes_alternate_in_place(mut rig: Rig, #[values(false, true)] isolated: bool) {
    let path = rig.directory.path().join("data");
    fs::write(&path, "0123456789").unwrap();
    let files = &mut rig.system.files;
    if isolated {
        files.isolate();
    }
    let file = files.open_path(&path, Mode::Update).unwrap();
    assert_eq!(files.read(file, 2).unwrap(), b"01");
    files.write(file, b"ab").unwrap();
    assert_eq!(files.read(file, 1).unwrap(), b"4");
    files.write_repeated(file, b'-', 2).unwrap();
    assert_eq!(files.seek(file, SeekFrom::Current(0)).unwrap(), 7);
    files.close(file).unwrap();

    let file = files.open_path(&path, Mode::Append).unwrap();
    files.write(file, b"!").unwrap();
    let file = files.open_path(&path, Mode::Read).unwrap();
    assert_eq!(lines(files, file, 99), ["01ab4--789!"]);
    assert_eq!(fs::read(path).unwrap() == b"0123456789", isolated);
}

#[rstest]
fn names_follow_their_bindings(mut rig: Rig) {
    let (files, prr) = (&mut rig.system.files, Buffer::new("stale"));
    files.isolate();
    files.bind("prr", prr.clone());
    files.bind("QRR", Binding::parse("-"));
    for name in ["PRR", "qrr", "output", "other"] {
        let file = files.open(name, Mode::Write).unwrap();
        files.write_line(file, name.as_bytes()).unwrap();
    }
    files.finish().unwrap();
    assert_eq!(prr.text(), "PRR\n");
    assert_eq!(rig.output.text(), "qrr\noutput\n");
    let (path, other) = files.private_copies().next().unwrap();
    assert_eq!((path, &*other.text()), (Path::new("OTHER"), "other\n"));
}

#[rstest]
fn errors_name_the_file_and_the_cause(mut rig: Rig) {
    let files = &mut rig.system.files;
    let error = files
        .open_path(Path::new("absent/file"), Mode::Write)
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "cannot write absent/file: No such file or directory"
    );
    let error = files.open_path(Path::new("."), Mode::Read).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::IsADirectory);
    assert!(files.write(FileId::STDIN, b"x").is_err());
    assert!(files.peek(FileId::STDOUT).is_err());
}

#[rstest]
fn the_sandbox_admits_only_what_is_bound(mut rig: Rig) {
    rig.system.enter_sandbox();
    assert_eq!(rig.system.env("PATH"), None);
    let files = &mut rig.system.files;
    let [report, other] = ["report", "other"].map(|name| rig.directory.path().join(name));
    files.bind("PRR", report.clone());
    files.open("PRR", Mode::Write).unwrap();
    files.open_path(&report, Mode::Read).unwrap();

    let refusals = [
        files.open("QRR", Mode::Write).err(),
        files.open_path(&other, Mode::Write).err(),
        files.replace(&other, b"", false).err(),
        files.open_inherited(3, Mode::Read).err(),
        files.open_pipe(OsStr::new("true"), Mode::Read).err(),
        files.shell(OsStr::new("true")).err(),
    ];
    assert!(
        refusals
            .iter()
            .all(|error| error.as_ref().is_some_and(is_denial)),
        "{refusals:?}"
    );
    assert_eq!(fs::read_dir(&rig.directory).unwrap().count(), 1);
}

#[test]
fn open_files_are_limited_and_their_slots_reused() {
    let mut system = System::with_limits(Limits {
        open_files: 4,
        ..Limits::default()
    });
    let open = |files: &mut Files| files.open_buffer("text", Buffer::default(), Mode::Update);
    let files = &mut system.files;
    let first = open(files).unwrap();
    assert_eq!(open(files).unwrap_err().kind(), ErrorKind::QuotaExceeded);
    files.close(first).unwrap();
    open(files).unwrap();
}

#[rstest]
fn a_file_can_be_filtered_onto_itself(mut rig: Rig, #[values(1, 50_000)] count: usize) {
    let path = rig.directory.path().join("data");
    fs::write(&path, "line\n".repeat(count)).unwrap();
    let files = &mut rig.system.files;
    let input = files.open_path(&path, Mode::Read).unwrap();
    let alias = rig.directory.path().join("./data");
    let output = files.open_path(&alias, Mode::Write).unwrap();
    for _ in 0..count {
        assert_eq!(files.read_line(input, 9).unwrap().unwrap(), b"line");
        files.write(output, b"a longer line\n").unwrap();
    }
    files.close(output).unwrap();
    assert_eq!(files.read_line(input, 9).unwrap(), None);
    assert!(fs::read_to_string(path).unwrap() == "a longer line\n".repeat(count));
}
