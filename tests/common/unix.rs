//! What the tests need of Unix.

use std::fs::File;
use std::os::fd::{FromRawFd, OwnedFd};
pub(super) use std::os::unix::fs::symlink as link;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};
use std::ptr::null_mut;

use super::{Scratch, TWINVM};

/// Lets signals reach a command even if the tests run in the background or under `nohup`.
pub fn heeding_signals(command: &mut Command) -> &mut Command {
    // SAFETY: between fork and exec only system calls are allowed, and `signal` is one.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        })
    }
}

/// The two ends of a new terminal: the keyboard, and what the program reads.
pub fn terminal() -> (File, OwnedFd) {
    let (mut keyboard, mut device) = (0, 0);
    // SAFETY: the call writes two descriptors through the references, and accepts null for the rest.
    let status = unsafe {
        libc::openpty(
            &mut keyboard,
            &mut device,
            null_mut(),
            null_mut(),
            null_mut(),
        )
    };
    assert_eq!(status, 0);
    // SAFETY: both descriptors are open, and nothing else owns them.
    unsafe { (File::from_raw_fd(keyboard), OwnedFd::from_raw_fd(device)) }
}

fn number(signal: &str) -> i32 {
    match signal {
        "INT" => libc::SIGINT,
        "TERM" => libc::SIGTERM,
        "HUP" => libc::SIGHUP,
        _ => panic!("no signal {signal}"),
    }
}

/// Sends `INT`, `TERM` or `HUP` to a command that has not been waited for.
pub fn send(signal: &str, child: &Child) {
    // SAFETY: the call takes no pointer.
    let result = unsafe { libc::kill(child.id().cast_signed(), number(signal)) };
    assert_eq!(result, 0);
}

/// The line editor misses a signal that comes just before it starts to read.
pub fn send_until_ended(signal: &str, child: &mut Child) {
    while child.try_wait().unwrap().is_none() {
        send(signal, child);
        // Without a pause, the command would never get out of its handler.
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

/// The status of a command that a signal has ended.
pub fn killed_by(signal: &str) -> i32 {
    -number(signal)
}

/// The exit status or, negated, the signal by which a command was asked to end.
pub(super) fn status(status: ExitStatus) -> Option<i32> {
    let asked_for = |signal: &i32| [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].contains(signal);
    (status.code()).or(status.signal().filter(asked_for).map(|signal| -signal))
}

pub(super) fn shell(scratch: &Scratch, line: &str) -> Command {
    let script = format!("twinvm() {{ \"$TWINVM\" \"$@\"; }}\n{line}");
    let mut command = scratch.command("/bin/sh");
    command.env("TWINVM", TWINVM).args(["-c", &script]);
    command
}

/// A line of the shell that runs a command with a `NAME=value` in its environment.
pub fn with_variable(setting: &str, command: &str) -> String {
    format!("export '{setting}'; {command}")
}
