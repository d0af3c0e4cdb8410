//! Shell commands and pipes, which share the guest's standard streams.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek};
use std::process::{ExitStatus, Stdio};
use std::thread;
use std::time::Duration;

use super::device::Device;
use super::error::{cannot, check, denied};
use super::stream::Stream;
use super::{FileId, Files, Mode};
use crate::os::process::{self, Group, Process};
use crate::os::stream::{self, PATIENCE};

/// A wait for a command starts with the first pause and lengthens it up to the second.
const PAUSES: (Duration, Duration) = (Duration::from_micros(100), Duration::from_millis(10));

/// A running command.
#[derive(Debug)]
pub(super) struct Job {
    process: Process,
    /// Temporary files that collect its output for standard streams that are held in memory.
    captured: Vec<(FileId, File)>,
}

impl Files {
    /// Runs a command by the system's shell and waits for it.
    ///
    /// The command reads standard input from where the guest has got to, and the guest goes on
    /// from where the command stopped.
    pub fn shell(&mut self, command: &OsStr) -> io::Result<ExitStatus> {
        if let Some(stdin) = self.shareable_stdin()? {
            let job = self.spawn(command, stdin, None)?;
            return self.wait(job, None);
        }
        // Input that was read ahead cannot be put back, so the command gets it through a new
        // pipe. Holding the reading end lets the guest have whatever the command leaves.
        let (mut reader, writer) = stream::pipe()?;
        let job = self.spawn(command, reader.try_clone()?.into(), None)?;
        let status = self.wait(job, Some(writer));
        let mut left = Vec::new();
        reader.read_to_end(&mut left)?;
        self.stream(FileId::STDIN).push_back(left);
        status
    }

    /// Starts a command, to read its output (`Mode::Read`) or to write its input.
    pub fn open_pipe(&mut self, command: &OsStr, mode: Mode) -> io::Result<FileId> {
        self.free_slot()?;
        let (reader, writer) = stream::pipe()?;
        let (ours, job, mode) = if mode == Mode::Read {
            let stdin = self.shareable_stdin()?.unwrap_or_else(Stdio::null);
            (reader, self.spawn(command, stdin, Some(writer))?, mode)
        } else {
            let job = self.spawn(command, reader.into(), None)?;
            (writer, job, Mode::Write)
        };
        let name = format!("the pipe `{}`", command.display());
        self.add(Stream::new(name, Device::pipe(ours, Some(job)), mode))
    }

    /// Closes a device, and waits for its command if it has one.
    pub(super) fn end_command(&mut self, device: Device) -> io::Result<()> {
        if let Device::Host(host) = device {
            drop(host.file);
            host.job.map(|job| self.wait(job, None)).transpose()?;
        }
        Ok(())
    }

    /// Standard input as a child can inherit it, unless that would skip part of it.
    fn shareable_stdin(&mut self) -> io::Result<Option<Stdio>> {
        let stdin = self.stream(FileId::STDIN);
        stdin.give_back_input()?;
        Ok(match &stdin.device {
            Device::Closed => Some(Stdio::null()),
            Device::Host(_) if stdin.unread().is_empty() || stdin.device.is_terminal() => {
                Some(Stdio::inherit())
            }
            Device::Host(_) | Device::Memory { .. } => None,
        })
    }

    fn spawn(&mut self, line: &OsStr, stdin: Stdio, pipe: Option<File>) -> io::Result<Job> {
        if self.sandboxed {
            return Err(denied("shell commands"));
        }
        self.flush_all_quietly();
        let mut captured = Vec::new();
        let mut command = process::shell(line);
        command.stdin(stdin);
        match pipe {
            Some(writer) => command.stdout(writer),
            None => command.stdout(self.child_output(FileId::STDOUT, &mut captured)?),
        };
        command.stderr(self.child_output(FileId::STDERR, &mut captured)?);
        if self.commands.is_none() && self.stop.has_deadline() {
            self.commands = Group::new();
        }
        let process = Process::start(&mut command, self.commands.as_ref())
            .map_err(|cause| cannot("run", process::SHELL, &cause))?;
        Ok(Job { process, captured })
    }

    fn child_output(
        &mut self,
        to: FileId,
        captured: &mut Vec<(FileId, File)>,
    ) -> io::Result<Stdio> {
        if !matches!(self.stream(to).device, Device::Memory { .. }) {
            return Ok(Stdio::inherit());
        }
        let file = tempfile::tempfile()?;
        captured.push((to, file.try_clone()?));
        Ok(file.into())
    }

    /// Waits for a command, passing standard input on through `feed`. A stop request ends it,
    /// and what it has started.
    fn wait(&mut self, mut job: Job, mut feed: Option<File>) -> io::Result<ExitStatus> {
        let (mut pause, longest) = PAUSES;
        let mut stopping = false;
        let status = loop {
            if let Some(status) = job.process.status()? {
                break status;
            }
            // A command that is merely draining the guest's last output gets time to finish.
            if let Err(stopped) = check(&self.stop) {
                if stopping {
                    job.process.end()?;
                    return Err(stopped);
                }
                (stopping, pause) = (true, PATIENCE);
            }
            if stopping || !self.relay_stdin(&mut feed) {
                thread::sleep(pause);
                pause = longest.min(pause + pause / 4);
            }
        };
        for (to, mut file) in job.captured {
            let mut output = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut output))?;
            self.write(to, &output)?;
        }
        Ok(status)
    }

    /// Moves a little input on if that cannot block, and says whether it did.
    fn relay_stdin(&mut self, feed: &mut Option<File>) -> bool {
        let Some(pipe) = feed else { return false };
        let stdin = self.stream(FileId::STDIN);
        let would_block = stdin.unread().is_empty()
            && matches!(&stdin.device, Device::Host(host) if !stream::has_input(&host.file));
        if would_block {
            return false;
        }
        let input = self.fill_buf(FileId::STDIN).unwrap_or_default();
        match (!input.is_empty()).then(|| stream::offer(pipe, input)) {
            Some(Ok(count)) => self.consume(FileId::STDIN, count),
            Some(Err(error)) if error.kind() == ErrorKind::WouldBlock => return false,
            Some(Err(_)) | None => *feed = None,
        }
        true
    }
}
