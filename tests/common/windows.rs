//! What the tests need of Windows.

use std::env;
// A symbolic link would take a privilege.
pub(super) use std::fs::copy as link;
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitStatus};

use super::{Scratch, TWINVM};

/// Nothing needs to be done here.
pub fn heeding_signals(command: &mut Command) -> &mut Command {
    command
}

/// The exit status, unless it is that of a crash.
pub(super) fn status(status: ExitStatus) -> Option<i32> {
    status.code().filter(|&code| code >= 0)
}

pub(super) fn shell(scratch: &Scratch, line: &str) -> Command {
    let own = std::path::absolute(Path::new(TWINVM).parent().unwrap()).unwrap();
    let path = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths([own].into_iter().chain(env::split_paths(&path))).unwrap();
    let mut command = scratch.command("cmd");
    command
        .env("PATH", path)
        .raw_arg(format!("/d /s /c \"{line}\""));
    command
}

/// A line of the shell that runs a command with a `NAME=value` in its environment.
pub fn with_variable(setting: &str, command: &str) -> String {
    format!("set \"{setting}\"& {command}")
}
