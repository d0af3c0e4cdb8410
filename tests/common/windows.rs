//! What the tests need of Windows.

// A symbolic link would take a privilege.
pub(super) use std::fs::copy as link;
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::{env, mem, ptr};

use windows_sys::Win32::Foundation::{CloseHandle, STATUS_CONTROL_C_EXIT};
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, CTRL_CLOSE_EVENT};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};
use windows_sys::Win32::System::Threading::{CreateRemoteThread, LPTHREAD_START_ROUTINE};
use windows_sys::core::s;

use super::{Scratch, TWINVM};

/// Nothing needs to be done here.
pub fn heeding_signals(command: &mut Command) -> &mut Command {
    command
}

/// Gives a command the console's signal that stands for `INT`, `TERM` or `HUP`, as the console would:
/// by a new thread. Asking the console would reach the tests as well.
pub fn send(signal: &str, child: &impl AsRawHandle) {
    let event = match signal {
        "INT" => CTRL_C_EVENT,
        "TERM" => CTRL_BREAK_EVENT,
        "HUP" => CTRL_CLOSE_EVENT,
        _ => panic!("no signal {signal}"),
    };
    // SAFETY: the routine is made to start a thread with an event's number, and its library lies
    // at one address in every process.
    unsafe {
        let routine = GetProcAddress(GetModuleHandleA(s!("kernelbase")), s!("CtrlRoutine"));
        let routine = mem::transmute::<unsafe extern "system" fn() -> isize, LPTHREAD_START_ROUTINE>(
            routine.unwrap(),
        );
        let (child, event) = (
            child.as_raw_handle(),
            ptr::without_provenance(event as usize),
        );
        let thread = CreateRemoteThread(child, ptr::null(), 0, routine, event, 0, ptr::null_mut());
        assert_ne!(CloseHandle(thread), 0);
    }
}

/// The status of a command that a signal has ended.
pub fn killed_by(_: &str) -> i32 {
    STATUS_CONTROL_C_EXIT
}

/// The exit status, unless it is that of a crash.
pub(super) fn status(status: ExitStatus) -> Option<i32> {
    status
        .code()
        .filter(|&code| code >= 0 || code == STATUS_CONTROL_C_EXIT)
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
