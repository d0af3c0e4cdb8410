//! What the port does differently from Unix.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::time::Duration;

use rstest::rstest;

use super::{console, maths};
use crate::files::tests::{Rig, rig};
use crate::{FileId, Mode, StopReason, System};

#[rstest]
fn a_command_shares_the_standard_streams_in_order(mut rig: Rig) {
    let files = &mut rig.system.files;
    assert_eq!(files.read_line(FileId::STDIN, 9).unwrap().unwrap(), b"one");
    files.write_line(FileId::STDOUT, b"before").unwrap();
    let status = files.shell(OsStr::new("echo during&exit 3")).unwrap();
    files.write_line(FileId::STDOUT, b"after").unwrap();

    assert_eq!(status.code(), Some(3));
    assert_eq!(files.read_line(FileId::STDIN, 9).unwrap().unwrap(), b"two");
    files.finish().unwrap();
    assert_eq!(rig.output.text(), "before\nduring\r\nafter\n");
}

#[rstest]
fn a_stop_request_ends_a_blocked_read_and_its_command(mut rig: Rig) {
    let System { files, stop, .. } = &mut rig.system;
    let endless = OsStr::new("for /l %i in (1,1,2000000000) do @rem");
    let silent = files.open_pipe(endless, Mode::Read).unwrap();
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

#[test]
fn a_character_may_be_written_in_pieces() {
    let mut unfinished = Vec::new();
    let pieces: [&[u8]; 4] = [b"a\xf0\x9f", b"\x90", b"\xa2\xff", b"\xc3b"];
    let shown = pieces.map(|piece| String::from_utf16(&console::decode(&mut unfinished, piece)));
    assert_eq!(
        shown.map(Result::unwrap),
        ["a", "", "🐢\u{fffd}", "\u{fffd}b"]
    );
}

/// The results are those of Linux. MinGW's C library has other digits for the first.
#[test]
fn reals_have_the_digits_and_signs_that_linux_gives() {
    assert_eq!(maths::sin(std::f64::consts::PI), 1.2246467991473532e-16);
    assert_eq!(maths::cos(1e22), 0.523214785395139);
    assert!(maths::ln(-1.0).is_nan() && maths::ln(-1.0).is_sign_negative());
}
