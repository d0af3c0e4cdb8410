//! The file layer on Unix's devices and commands.

use std::ffi::OsStr;
use std::io::{ErrorKind, SeekFrom};
use std::path::Path;
use std::time::Duration;

use rstest::rstest;

use crate::files::tests::{Rig, lines, rig};
use crate::{FileId, Mode, Source, SourceError, StopReason, System};

#[rstest]
#[cfg(target_os = "linux")]
fn output_that_a_quiet_flush_could_not_write_is_reported_at_the_end(mut rig: Rig) {
    let files = &mut rig.system.files;
    let file = files
        .open_path(Path::new("/dev/full"), Mode::Write)
        .unwrap();
    files.write(file, b"precious").unwrap();
    let other = rig.directory.path().join("other");
    files.open_path(&other, Mode::Write).unwrap();
    assert_eq!(files.finish().unwrap_err().kind(), ErrorKind::StorageFull);
}

#[rstest]
fn a_command_shares_the_standard_streams_in_order(mut rig: Rig) {
    let files = &mut rig.system.files;
    assert_eq!(files.read_line(FileId::STDIN, 9).unwrap().unwrap(), b"one");
    files.write_line(FileId::STDOUT, b"before").unwrap();
    let status = files
        .shell(OsStr::new("sh -c 'read line; echo got $line; exit 3'"))
        .unwrap();
    files.write_line(FileId::STDOUT, b"after").unwrap();

    assert_eq!(status.code(), Some(3));
    assert_eq!(lines(files, FileId::STDIN, 9), ["three"]);
    files.finish().unwrap();
    assert_eq!(rig.output.text(), "before\ngot two\nafter\n");
}

#[rstest]
fn pipes_go_both_ways(mut rig: Rig) {
    let files = &mut rig.system.files;
    let from = files
        .open_pipe(OsStr::new("echo b; echo a"), Mode::Read)
        .unwrap();
    let to = files.open_pipe(OsStr::new("sort"), Mode::Write).unwrap();
    assert_eq!(
        files.seek(from, SeekFrom::Start(0)).unwrap_err().kind(),
        ErrorKind::NotSeekable
    );
    for line in lines(files, from, 9) {
        files.write_line(to, line.as_bytes()).unwrap();
    }
    files.finish().unwrap();
    assert_eq!(rig.output.text(), "a\nb\n");
}

#[rstest]
fn a_stop_request_ends_a_blocked_read_and_its_command(mut rig: Rig) {
    let System { files, stop, .. } = &mut rig.system;
    let silent = files
        .open_pipe(OsStr::new("exec sleep 600"), Mode::Read)
        .unwrap();
    let _deadline = stop.after(Duration::from_millis(10)).unwrap();
    assert_eq!(
        files.peek(silent).unwrap_err().kind(),
        ErrorKind::Interrupted
    );
    assert_eq!(stop.check(), Err(StopReason::Timeout));
    assert_eq!(
        files.close(silent).unwrap_err().kind(),
        ErrorKind::Interrupted
    );
}

#[rstest]
fn twinvms_own_descriptors_are_out_of_reach(mut rig: Rig) {
    let own = tempfile::tempfile().unwrap();
    let number = std::os::fd::AsRawFd::as_raw_fd(&own);
    assert!(
        rig.system
            .files
            .open_inherited(number, Mode::Write)
            .is_err()
    );
}

#[test]
fn an_endless_file_is_refused() {
    assert!(matches!(
        Source::read("/dev/zero"),
        Err(SourceError::TooLarge { .. })
    ));
}
