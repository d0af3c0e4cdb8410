//! Everything outside the guest.

use std::env;
use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};

use crate::files::{denied, is_denial};
use crate::{Clock, Files, Halt, Limits, Outcome, Stop, Trap};

/// A guest's whole view of the host. A machine owns one while it runs.
#[derive(Debug)]
#[non_exhaustive]
pub struct System {
    /// Files, pipes and shell commands.
    pub files: Files,
    /// Ends the run from outside. Clone it; the files hold a clone too.
    pub stop: Stop,
    /// How much memory the guest may have.
    pub limits: Limits,
    /// The guest's command-line arguments, without the program's name.
    pub args: Vec<OsString>,
    /// The date, and the processor time used.
    pub clock: Clock,
}

impl System {
    /// The process's own streams, environment and clock, with the default limits.
    pub fn new() -> Self {
        Self::with_limits(Limits::default())
    }

    /// As [`new`](Self::new), with other limits.
    pub fn with_limits(limits: Limits) -> Self {
        let stop = Stop::default();
        Self {
            files: Files::new(stop.clone(), limits.open_files),
            stop,
            limits,
            args: Vec::new(),
            clock: Clock::real(),
        }
    }

    /// Denies shell commands, pipes, inherited descriptors, the environment and every file that
    /// is not bound. There is no way back.
    pub fn enter_sandbox(&mut self) {
        self.files.sandboxed = true;
    }

    /// Whether the guest is in the sandbox.
    pub fn is_sandboxed(&self) -> bool {
        self.files.sandboxed
    }

    /// Fails in the sandbox with "the sandbox does not allow `what`".
    pub fn permit(&self, what: &str) -> io::Result<()> {
        if self.is_sandboxed() {
            Err(denied(what))
        } else {
            Ok(())
        }
    }

    /// An environment variable. The sandbox has none.
    pub fn env(&self, name: impl AsRef<OsStr>) -> Option<OsString> {
        env::var_os(name).filter(|_| !self.is_sandboxed())
    }

    /// Flushes the files when a machine stops. If that fails, the outcome says so.
    pub fn finish(&mut self, outcome: Outcome) -> Outcome {
        self.settle(outcome, Files::flush_all)
    }

    /// Closes the files for good and waits for pipes. If that fails, the outcome says so.
    pub fn conclude(&mut self, outcome: Outcome) -> Outcome {
        self.settle(outcome, Files::finish)
    }

    fn settle(&mut self, outcome: Outcome, action: fn(&mut Files) -> io::Result<()>) -> Outcome {
        let _attendance = self.stop.attend();
        let Err(error) = action(&mut self.files) else {
            return outcome;
        };
        let loss = error.to_string();
        match outcome {
            Outcome::Exit(_) if error.kind() == ErrorKind::Interrupted => self
                .stop
                .check()
                .map_or_else(Outcome::Stopped, |()| Outcome::HostFailure(loss)),
            Outcome::Fault(mut fault) => {
                let detail = fault
                    .detail
                    .get_or_insert_with(|| fault.trap.meaning().to_owned());
                if !detail.contains(&loss) {
                    *detail += &format!(" (also: {loss})");
                }
                Outcome::Fault(fault)
            }
            Outcome::Stopped(_) if error.kind() == ErrorKind::Interrupted => outcome,
            Outcome::Stopped(reason) => Outcome::HostFailure(format!("{reason} (also: {loss})")),
            Outcome::Exit(_) => Outcome::HostFailure(loss),
            Outcome::HostFailure(_) => outcome,
        }
    }

    /// How a file error ends the run, for a guest that has no way to handle it.
    pub fn halt(&self, error: io::Error) -> Halt {
        let trap = match (error.kind(), self.stop.check()) {
            (ErrorKind::Interrupted, Err(reason)) => return Halt::Stopped(reason),
            _ if is_denial(&error) => Trap::Denied,
            (ErrorKind::NotFound, _) => Trap::FileNotFound,
            (ErrorKind::Unsupported | ErrorKind::NotConnected, _) => Trap::BadFile,
            _ => Trap::BadIo,
        };
        Halt::trap(trap, error.to_string())
    }
}

impl Default for System {
    fn default() -> Self {
        Self::new()
    }
}
