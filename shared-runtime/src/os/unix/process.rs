//! Shell commands: starting them, and ending them with all that they have started.

mod family;

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Mutex, PoisonError};
use std::{io, ptr};

use super::signals;
use crate::os::process::SHELL_SCRIPT;

/// The program that runs commands. It is not `$SHELL`, which may have another syntax.
pub(crate) const SHELL: &str = "/bin/sh";
/// Ends the name of a file that starts with a [`launcher`].
pub const LAUNCHER_EXTENSION: &str = "out";

/// The command that has the shell carry out a line.
pub(crate) fn shell(line: &OsStr) -> Command {
    let mut command = Command::new(SHELL);
    command.arg("-c").arg(line);
    command
}

/// Whether a signal, such as Ctrl-C's, ended a command.
pub fn was_killed(status: ExitStatus) -> bool {
    status.code().is_none()
}

/// How a command ended, as the one number that C's `system` would return. Guests expect that.
pub fn system_result(status: ExitStatus) -> i32 {
    status.into_raw()
}

/// The exit code that the shell would report for a command, even one that was killed.
pub fn exit_code(status: ExitStatus) -> i32 {
    status.code().unwrap_or(128 + status.signal().unwrap_or(0))
}

/// The name by which a user would call the program at a path.
pub fn command_name(program: &Path) -> Option<String> {
    Some(program.file_name()?.to_str()?.to_owned())
}

/// The start of an executable file that passes its own path and its arguments to a command.
///
/// It runs the `preferred` program with the words given, if that program still exists, and
/// otherwise the command line `fallback`.
pub fn launcher(preferred: Option<(&Path, &[&str])>, fallback: &str) -> Vec<u8> {
    const ARGUMENTS: &str = r#""$0" "$@""#;

    let mut script = Vec::from(SHELL_SCRIPT);
    if let Some((program, words)) = preferred {
        let program = program.as_os_str().as_encoded_bytes();
        let parts: Vec<_> = program.split(|&byte| byte == b'\'').collect();
        let words = [words, &[ARGUMENTS]].concat().join(" ");
        script.extend([&b"t='"[..], &parts.join(&br"'\''"[..]), b"'\n"].concat());
        script.extend(format!("[ -x \"$t\" ] && exec \"$t\" {words}\n").bytes());
    }
    script.extend(format!("exec {fallback} {ARGUMENTS}\n").bytes());
    script
}

/// A child process whose status can be collected, even if the parent ignores `SIGCHLD`.
#[derive(Debug)]
pub(crate) struct Process {
    child: Child,
    _statuses: KeptStatuses,
}

impl Process {
    pub(crate) fn start(command: &mut Command, group: Option<&Group>) -> io::Result<Self> {
        if let Some(group) = group {
            command.process_group(group.id());
        }
        let _statuses = KeptStatuses::new();
        let child = command.spawn()?;
        Ok(Self { child, _statuses })
    }

    /// Its status, if it has ended.
    pub(crate) fn status(&mut self) -> io::Result<Option<ExitStatus>> {
        self.child.try_wait()
    }

    /// Ends a process that is still running, and its descendants.
    pub(crate) fn end(mut self) -> io::Result<()> {
        let id = self.child.id().cast_signed();
        family::end(|process| process.id == id);
        self.child.kill()?;
        self.child.wait().map(drop)
    }
}

/// Holds commands together, so that what they leave in the background can be ended too.
///
/// Its first member is a guard, which keeps the group's number from being reused. A signal that is
/// sent to twinvm's own group no longer reaches the commands, so the guard also kills them if
/// twinvm dies.
#[derive(Debug)]
pub(crate) struct Group {
    guard: Process,
}

impl Group {
    /// `None` at a terminal, where a command outside our own group could neither read what is
    /// typed nor get Ctrl-C.
    pub(crate) fn new() -> Option<Self> {
        const GUARD: &str = "trap '' HUP INT TERM; read line; kill -s KILL 0";

        if File::open("/dev/tty").is_ok() {
            return None;
        }
        let mut command = shell(OsStr::new(GUARD));
        command.process_group(0).stdin(Stdio::piped());
        command.stdout(Stdio::null()).stderr(Stdio::null());
        let guard = Process::start(&mut command, None).ok()?;
        Some(Self { guard })
    }

    fn id(&self) -> i32 {
        self.guard.child.id().cast_signed()
    }

    /// Ends the members and their descendants.
    pub(crate) fn end(mut self) {
        let id = self.id();
        family::end(|process| process.group == id && process.id != id);
        // Waiting closes the guard's input.
        self.guard.child.wait().ok();
    }
}

impl Drop for Group {
    /// Leaves the members running.
    fn drop(&mut self) {
        let guard = &mut self.guard.child;
        guard.kill().and_then(|()| guard.wait()).ok();
    }
}

/// While one of these lives, the system keeps the status of a child that has ended.
#[derive(Debug)]
struct KeptStatuses(());

/// How many [`KeptStatuses`] there are, and the action for `SIGCHLD` that they have set aside.
static KEEPERS: Mutex<(usize, Option<libc::sigaction>)> = Mutex::new((0, None));

impl KeptStatuses {
    fn new() -> Self {
        let (count, set_aside) = &mut *KEEPERS.lock().unwrap_or_else(PoisonError::into_inner);
        *count += 1;
        let earlier = signals::action(libc::SIGCHLD);
        let mut keeping = earlier;
        keeping.sa_flags &= !libc::SA_NOCLDWAIT;
        if keeping.sa_sigaction == libc::SIG_IGN {
            keeping.sa_sigaction = libc::SIG_DFL;
        }
        if (keeping.sa_sigaction, keeping.sa_flags) != (earlier.sa_sigaction, earlier.sa_flags) {
            *set_aside = Some(earlier);
            // SAFETY: the handler is the default, or the one that was installed already.
            unsafe { libc::sigaction(libc::SIGCHLD, &keeping, ptr::null_mut()) };
        }
        Self(())
    }
}

impl Drop for KeptStatuses {
    fn drop(&mut self) {
        let (count, set_aside) = &mut *KEEPERS.lock().unwrap_or_else(PoisonError::into_inner);
        *count -= 1;
        if let Some(earlier) = set_aside.take_if(|_| *count == 0) {
            // SAFETY: this is the action that the process had before.
            unsafe { libc::sigaction(libc::SIGCHLD, &earlier, ptr::null_mut()) };
        }
    }
}
