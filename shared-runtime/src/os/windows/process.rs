//! Shell commands: starting them, and ending them with all that they have started.

use std::ffi::OsStr;
use std::os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::{io, ptr};

use windows_sys::Win32::Foundation::{HANDLE, NTSTATUS, STATUS_CONTROL_C_EXIT};
use windows_sys::Win32::Storage::FileSystem::GetShortPathNameW;
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_BREAKAWAY_OK,
    JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE, JOBOBJECT_EXTENDED_LIMIT_INFORMATION,
    JobObjectExtendedLimitInformation, SetInformationJobObject, TerminateJobObject,
};
use windows_sys::Win32::System::Threading::CREATE_SUSPENDED;

use super::{checked, path_by, wide};
use crate::os::process::BATCH_FILE;

#[link(name = "ntdll")]
unsafe extern "system" {
    /// `ResumeThread` needs a handle that `std` keeps to itself.
    fn NtResumeProcess(process: HANDLE) -> NTSTATUS;
}

/// The program that runs commands. It is not `%ComSpec%`, which may have another syntax.
pub(crate) const SHELL: &str = "cmd.exe";
/// Ends the name of a file that starts with a [`launcher`].
pub const LAUNCHER_EXTENSION: &str = "cmd";

/// The number of Unix's signal for Ctrl-C.
const INTERRUPT: i32 = 2;

/// The command that has the shell carry out a line.
pub(crate) fn shell(line: &OsStr) -> Command {
    let mut command = Command::new(SHELL);
    // The shell takes off the outer quotes, and leaves all between them as it is.
    let quoted = ["\"".as_ref(), line, "\"".as_ref()].join(OsStr::new(""));
    command.args(["/d", "/s", "/c"]).raw_arg(quoted);
    command
}

/// Whether Ctrl-C ended a command.
pub fn was_killed(status: ExitStatus) -> bool {
    status.code() == Some(STATUS_CONTROL_C_EXIT)
}

/// How a command ended, as the one number that C's `system` would return on Unix. Guests expect that.
pub fn system_result(status: ExitStatus) -> i32 {
    match was_killed(status) {
        true => INTERRUPT,
        false => exit_code(status) << 8,
    }
}

/// The exit code that a shell would report on Unix. One that needs more than a byte gives 255.
pub fn exit_code(status: ExitStatus) -> i32 {
    match status.code() {
        Some(code @ 0..=255) => code,
        _ if was_killed(status) => 128 + INTERRUPT,
        _ => 255,
    }
}

/// The name by which a user would call the program at a path.
pub fn command_name(program: &Path) -> Option<String> {
    let name = program.file_name()?.to_str()?.to_lowercase();
    Some(name.strip_suffix(".exe").unwrap_or(&name).to_owned())
}

/// The start of a batch file that passes its own path and its arguments to a command.
///
/// It runs the `preferred` program with the words given, if that program still exists, and
/// otherwise the command line `fallback`.
pub fn launcher(preferred: Option<(&Path, &[&str])>, fallback: &str) -> Vec<u8> {
    let run = |command: &str| format!("@{command} \"%~f0\" %*\r\n@exit /b %errorlevel%\r\n");
    let mut script = BATCH_FILE.to_owned();
    if let Some((program, words)) = preferred {
        let program = format!("\"{}\"", in_ascii(program).replace('%', "%%"));
        script += &format!("@if not exist {program} goto fallback\r\n");
        script += &run(&[&[program.as_str()], words].concat().join(" "));
        script += ":fallback\r\n";
    }
    (script + &run(fallback)).into_bytes()
}

/// A batch file is read in whichever code page the console has. So a path that is not ASCII is
/// given by its short names, if the disk has those.
fn in_ascii(path: &Path) -> String {
    let long = wide(path);
    // SAFETY: the call reads a string that ends in a zero, and writes no more than `room` units.
    let short = || path_by(|into, room| unsafe { GetShortPathNameW(long.as_ptr(), into, room) });
    let short = (!path.as_os_str().is_ascii()).then(short).flatten();
    short.as_deref().unwrap_or(path).display().to_string()
}

/// Holds processes, and all that they start.
#[derive(Debug)]
struct Job(OwnedHandle);

impl Job {
    fn new(limits: u32) -> io::Result<Self> {
        // SAFETY: both arguments may be null, and the result is null or a new handle.
        let handle =
            unsafe { HandleOrNull::from_raw_handle(CreateJobObjectW(ptr::null(), ptr::null())) };
        let job = Self(handle.try_into().map_err(|_| io::Error::last_os_error())?);
        job.limit(limits)?;
        Ok(job)
    }

    fn limit(&self, flags: u32) -> io::Result<()> {
        let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
        // A program that asks to leave would otherwise fail to start.
        limits.BasicLimitInformation.LimitFlags = flags | JOB_OBJECT_LIMIT_BREAKAWAY_OK;
        // SAFETY: the call reads one structure, of the type and size that it is given.
        checked(unsafe {
            SetInformationJobObject(
                self.0.as_raw_handle(),
                JobObjectExtendedLimitInformation,
                (&raw const limits).cast(),
                size_of_val(&limits) as u32,
            )
        })
    }

    /// Fails only within another program's job that forbids it, where the command still has to run.
    fn add(&self, child: &Child) {
        // SAFETY: both handles are open.
        unsafe { AssignProcessToJobObject(self.0.as_raw_handle(), child.as_raw_handle()) };
    }

    fn end(&self) {
        // SAFETY: the handle is open.
        unsafe {
            TerminateJobObject(
                self.0.as_raw_handle(),
                STATUS_CONTROL_C_EXIT.cast_unsigned(),
            )
        };
    }
}

/// A child process.
#[derive(Debug)]
pub(crate) struct Process {
    child: Child,
    family: Job,
}

impl Process {
    pub(crate) fn start(command: &mut Command, group: Option<&Group>) -> io::Result<Self> {
        let family = Job::new(0)?;
        // It must not start another before it is in its jobs.
        let child = command.creation_flags(CREATE_SUSPENDED).spawn()?;
        let outer = group.map(|group| &group.0);
        outer
            .into_iter()
            .chain([&family])
            .for_each(|job| job.add(&child));
        // SAFETY: the handle is open.
        let status = unsafe { NtResumeProcess(child.as_raw_handle()) };
        let process = Self { child, family };
        if status < 0 {
            process.end()?;
            return Err(io::Error::other("it could not be resumed"));
        }
        Ok(process)
    }

    /// Its status, if it has ended.
    pub(crate) fn status(&mut self) -> io::Result<Option<ExitStatus>> {
        self.child.try_wait()
    }

    /// Ends a process that is still running, and its descendants.
    pub(crate) fn end(mut self) -> io::Result<()> {
        let killed = self.child.kill();
        self.family.end();
        killed.and_then(|()| self.child.wait()).map(drop)
    }
}

/// Holds commands together, so that what they leave in the background can be ended too. The host
/// ends them if twinvm dies.
#[derive(Debug)]
pub(crate) struct Group(Job);

impl Group {
    pub(crate) fn new() -> Option<Self> {
        Job::new(JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE).ok().map(Self)
    }

    /// Ends the members and their descendants.
    pub(crate) fn end(self) {
        self.0.end();
    }
}

impl Drop for Group {
    /// Leaves the members running.
    fn drop(&mut self) {
        self.0.limit(0).ok();
    }
}
