//! Every call to the host that `std` does not make portable.
//!
//! This file lists what the rest of twinvm may use, in terms that suit any host. A port is one
//! module that defines the items taken from `port` below, where each is documented.

#[cfg(unix)]
mod unix;

use std::path::PathBuf;

pub use port::entry::{enter, expect_exit};
pub(crate) use port::executable::executable_identity;
pub use port::library::Library;
pub use port::{LIST_SEPARATOR, NULL_DEVICE, string_from};
#[cfg(unix)]
use unix as port;

/// The path that a guest means by these bytes. `OsStr::as_encoded_bytes` goes the other way.
pub fn path_from(bytes: &[u8]) -> PathBuf {
    string_from(bytes).into()
}

/// The date and the processor time.
pub(crate) mod clock {
    pub(crate) use super::port::clock::{local_time, thread_time};
}

/// Files on a disk: their identity, permissions, locks and names.
pub mod file {
    pub use super::port::file::is_same_file;
    pub(crate) use super::port::file::{
        changed_at, create, create_nameless, exchange, give_name, imitate, make_executable, names,
        open_to_lock, space_taken, sync, try_lock, version,
    };

    /// Who may use a new file, before the user's own defaults are applied.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) enum Access {
        Private,
        Data,
        Program,
    }
}

/// Address space, for guest memory and generated code.
pub mod pages {
    pub(crate) use super::port::pages::RUNS_NATIVE_CODE;
    pub use super::port::pages::{Pages, page_size, supply};

    /// What may be done with a page. None is both writable and executable.
    #[derive(Clone, Copy, Debug)]
    pub enum Protection {
        Guard,
        Read,
        ReadWrite,
        ReadExecute,
    }
}

/// Shell commands, and files that start a command.
pub mod process {
    pub(crate) use super::port::process::{Group, Process, SHELL, shell};
    pub use super::port::process::{exit_code, launcher, system_result};

    /// Whether a file starts with a [`launcher`]. Save files move between hosts, so every host
    /// must recognise the launchers of all.
    pub fn has_launcher(file: &[u8]) -> bool {
        file.starts_with(b"#!/bin/sh\n")
    }
}

/// Ctrl-C and requests to terminate, waking a thread, and ending the process.
pub mod stopping {
    pub(crate) use super::port::signals::{
        Reception, end_process, end_process_after, exit_saying, on_interrupt, on_termination,
        spare_process, this_thread, wake,
    };
    pub use super::port::signals::{prepare_process, set_wake_hook};
}

/// Open files, pipes and terminals, and those that the process has inherited.
pub mod stream {
    pub use super::port::stream::reserve_standard_streams;
    pub(crate) use super::port::stream::{
        ATOMIC_WRITE, RawMode, STANDARD_INPUT, close, inherited, inherited_behind, pipe, ready,
        standard, standard_behind, try_open,
    };

    #[derive(Clone, Copy)]
    pub(crate) enum Readiness {
        Read,
        Write,
    }
}

/// Files that no other user can have written.
pub(crate) mod trust {
    pub(crate) use super::port::trust::{check_directory, create_directory, open};
}
