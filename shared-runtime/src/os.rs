//! Every call to the host that `std` does not make portable.
//!
//! This file lists what the rest of twinvm may use, in terms that suit any host. A port is one
//! module that defines the items taken from `port` below, where each is documented.

#[cfg(any(unix, windows))]
mod entry;
#[cfg(any(unix, windows))]
mod library;
#[cfg(not(unix))]
mod rounded;
mod status;
pub(crate) mod trust;
#[cfg(unix)]
mod unix;
#[cfg(target_family = "wasm")]
mod web;
#[cfg(windows)]
mod windows;

use std::path::PathBuf;

#[cfg(any(unix, windows))]
pub use entry::{enter, expect_exit};
#[cfg(any(unix, windows))]
pub use library::Library;
pub(crate) use port::executable::executable_identity;
pub(crate) use port::usual_words;
pub use port::{LIST_SEPARATOR, string_from};
#[cfg(unix)]
use unix as port;
#[cfg(target_family = "wasm")]
use web as port;
#[cfg(target_family = "wasm")]
pub use web::Library;
#[cfg(windows)]
use windows as port;

/// Whether the host is a web page, which has one thread and little memory.
pub const IS_WEB: bool = cfg!(target_family = "wasm");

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
    pub use super::port::file::real_path;
    pub(crate) use super::port::file::{
        create, create_nameless, exchange, give_name, imitate, make_executable, open_to_lock,
        space_taken, sync, try_lock,
    };
    pub(crate) use super::status::Kind;
    pub use super::status::Status;

    /// Who may use a new file, before the user's own defaults are applied.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) enum Access {
        Private,
        Data,
        Program,
    }

    /// What a port offers in place of the calls that only Linux has.
    #[cfg(not(target_os = "linux"))]
    pub(super) mod lacking {
        use std::fs::File;
        use std::io;
        use std::path::Path;

        pub(crate) fn create_nameless(_: &Path, _: super::Access) -> Option<File> {
            None
        }

        pub(crate) fn give_name(_: &File, _: &Path) -> io::Result<()> {
            Err(io::ErrorKind::Unsupported.into())
        }

        pub(crate) fn exchange(_: &Path, _: &Path) -> io::Result<()> {
            Err(io::ErrorKind::Unsupported.into())
        }
    }
}

/// The functions of reals whose last digit depends on who computes them.
pub mod maths {
    pub use super::port::maths::{
        acos, asin, atan, atan2, cos, cosh, exp, hypot, ln, log10, pow, sin, sinh, tan, tanh,
    };
}

/// Address space, for guest memory and generated code.
pub mod pages {
    pub(crate) use super::port::pages::RUNS_NATIVE_CODE;
    pub use super::port::pages::{Pages, page_size, supply};

    /// Whether the allocator makes and grows a large block without touching its pages.
    pub(crate) const HAS_LAZY_ALLOCATOR: bool = cfg!(unix);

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
    pub use super::port::process::{
        LAUNCHER_EXTENSION, command_name, exit_code, launcher, system_result, was_killed,
    };

    /// The first line of a [`launcher`], on Unix and on Windows.
    pub(super) const SHELL_SCRIPT: &str = "#!/bin/sh\n";
    pub(super) const BATCH_FILE: &str = "@rem twinvm\r\n";

    /// Whether a file starts with a [`launcher`]. Save files move between hosts, so every host
    /// must recognise the launchers of all.
    pub fn has_launcher(file: &[u8]) -> bool {
        [SHELL_SCRIPT, BATCH_FILE]
            .iter()
            .any(|line| file.starts_with(line.as_bytes()))
    }
}

/// Ctrl-C and requests to terminate, waking a thread, and ending the process.
pub mod stopping {
    pub(crate) use super::port::signals::{
        Reception, end_process, end_process_after, exit_saying, on_interrupt, on_termination,
        spare_process, this_thread, wake,
    };
    pub use super::port::signals::{forget_line_editor, prepare_process, set_wake_hook};

    /// The status that `timeout` has made usual.
    pub(super) const TIMED_OUT: u8 = 124;
    pub(super) const TIMED_OUT_MESSAGE: &str = "stopped: the time limit was reached\n";
}

/// Open files, pipes and terminals, and those that the process has inherited.
pub mod stream {
    use std::path::Path;
    use std::time::Duration;

    pub use super::port::stream::reserve_standard_streams;
    pub(crate) use super::port::stream::{
        RawMode, can_seek, close, has_input, inherited, inherited_behind, offer, pipe, read,
        standard, standard_behind, try_open, write,
    };
    use crate::FileId;

    /// The path under which the process can open its standard input.
    pub(crate) const STANDARD_INPUT: &str = "/dev/stdin";

    /// How long a wait lasts at most before it looks for a stop request whose wake-up it missed.
    pub(crate) const PATIENCE: Duration = Duration::from_millis(100);

    /// The standard streams have these names even where the host lacks them.
    pub(crate) fn standard_named(path: &Path) -> Option<FileId> {
        match path.to_str()? {
            STANDARD_INPUT => Some(FileId::STDIN),
            "/dev/stdout" => Some(FileId::STDOUT),
            "/dev/stderr" => Some(FileId::STDERR),
            _ => None,
        }
    }
}
