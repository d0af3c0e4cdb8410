//! The port to WebAssembly in a web page: a host with a clock and nothing else.
//!
//! A guest's files are buffers there. Whatever needs a disk, a process or a thread is refused.

use std::convert::Infallible;
use std::ffi::{OsString, c_void};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::ptr::NonNull;

pub(super) use super::rounded as maths;

/// What separates the directories of a search path.
pub const LIST_SEPARATOR: u8 = b':';

/// The command, argument or variable's name that a guest means by these bytes.
pub fn string_from(bytes: &[u8]) -> OsString {
    crate::printable(bytes).into()
}

pub(crate) fn usual_words(_: &io::Error) -> Option<&'static str> {
    None
}

fn lacks<T>(what: &str) -> io::Result<T> {
    Err(io::Error::other(format!("a web page has no {what}")))
}

fn no_file<T>() -> io::Result<T> {
    let usual = "No such file or directory";
    Err(io::Error::new(ErrorKind::NotFound, usual))
}

/// A library of native code, of which there can be none.
pub struct Library(Infallible);

impl Library {
    /// Fails.
    ///
    /// # Safety
    ///
    /// There is nothing to uphold on this host.
    pub unsafe fn open(_: &Path) -> Result<Self, String> {
        lacks("libraries").map_err(|error| error.to_string())
    }

    pub fn symbol(&self, _: &[u8]) -> Option<NonNull<c_void>> {
        match self.0 {}
    }
}

pub(super) mod clock {
    use std::time::Duration;

    use crate::DateTime;

    // The page supplies these, and writes nothing but the array that it is lent.
    #[link(wasm_import_module = "clock")]
    unsafe extern "C" {
        /// Gives the fields of a [`DateTime`], in their order.
        safe fn date(fields: &mut [u32; 8]);
        safe fn milliseconds() -> f64;
    }

    pub(crate) fn local_time() -> Option<DateTime> {
        let mut fields = [0; 8];
        date(&mut fields);
        let [_, month, day, hour, minute, second, _, weekday] = fields.map(|field| field as u8);
        Some(DateTime {
            year: fields[0].cast_signed(),
            month,
            day,
            hour,
            minute,
            second,
            nanosecond: fields[6],
            weekday,
        })
    }

    /// A page can tell only the time that has passed.
    pub(crate) fn thread_time() -> Duration {
        Duration::try_from_secs_f64(milliseconds() / 1000.0).unwrap_or_default()
    }
}

pub(super) mod executable {
    pub(crate) fn executable_identity() -> Option<Vec<u8>> {
        None
    }
}

/// Defines functions that only fail, as all must that are given a file or a path.
macro_rules! refusing {
    ($($visibility:vis fn $name:ident($($argument:ty),*) -> $result:ty;)+) => {$(
        $visibility fn $name($(_: $argument),*) -> std::io::Result<$result> {
            super::no_file()
        }
    )+};
}

pub(super) mod file {
    use std::fs::{File, Metadata};
    use std::path::{Path, PathBuf};

    pub(crate) use crate::os::file::lacking::{create_nameless, exchange, give_name};
    use crate::os::file::{Access, Status};

    refusing! {
        pub fn real_path(&Path) -> PathBuf;
        pub(crate) fn create(&Path, Access) -> File;
        pub(crate) fn status_at(&Path) -> Status;
        pub(crate) fn status_of(&File) -> Status;
        pub(crate) fn imitate(&File, &File) -> ();
        pub(crate) fn make_executable(&File) -> ();
        pub(crate) fn sync(&File) -> ();
        pub(crate) fn try_lock(&File) -> ();
        pub(crate) fn open_to_lock(&Path) -> File;
    }

    pub(crate) fn space_taken(file: &Metadata) -> u64 {
        file.len()
    }
}

pub(super) mod trust {
    use std::fs::{File, Metadata};
    use std::io;
    use std::path::Path;

    refusing! {
        pub(crate) fn open_without_following(&Path) -> File;
        pub(crate) fn create_private(&Path) -> ();
    }

    pub(crate) enum User {}

    impl User {
        pub(crate) fn this() -> io::Result<Self> {
            super::lacks("users")
        }

        pub(crate) fn alone_writes(&self, _: &File, _: &Metadata) -> io::Result<bool> {
            match *self {}
        }

        pub(crate) fn trusts(&self, _: &Path, _: &Metadata, _: bool) -> io::Result<bool> {
            match *self {}
        }
    }
}

pub(super) mod stream {
    use std::fs::{File, OpenOptions};
    use std::io;
    use std::path::Path;

    pub(crate) use crate::os::stream::standard_named as standard_behind;
    use crate::{FileId, Stop};

    refusing! {
        pub fn reserve_standard_streams() -> (File, File);
        pub(crate) fn standard(FileId) -> File;
        pub(crate) fn inherited(i32) -> File;
        pub(crate) fn try_open(&Path, OpenOptions) -> Option<File>;
        pub(crate) fn read(&File, &mut [u8], &Stop) -> usize;
        pub(crate) fn write(&File, &[u8], &Stop) -> usize;
        pub(crate) fn offer(&File, &[u8]) -> usize;
        pub(crate) fn close(File) -> ();
    }

    pub(crate) fn pipe() -> io::Result<(File, File)> {
        super::lacks("shell")
    }

    pub(crate) fn inherited_behind(_: &Path) -> Option<File> {
        None
    }

    pub(crate) fn can_seek(_: &File) -> bool {
        false
    }

    pub(crate) fn has_input(_: &File) -> bool {
        false
    }

    #[derive(Debug)]
    pub(crate) enum RawMode {}

    impl RawMode {
        pub(crate) fn enter(_: &File) -> Option<Self> {
            None
        }
    }
}

pub(super) mod pages {
    use std::convert::Infallible;
    use std::fs::File;
    use std::io;
    use std::mem::MaybeUninit;
    use std::ops::Range;

    use crate::os::pages::Protection;

    pub(crate) const RUNS_NATIVE_CODE: bool = false;

    pub fn page_size() -> usize {
        64 << 10
    }

    pub fn supply<T>(_: &mut [MaybeUninit<T>]) {}

    /// There can be none, so all memory comes from the allocator.
    pub struct Pages(Infallible);

    impl Pages {
        pub fn reserved(_: usize) -> io::Result<Self> {
            super::lacks("address space to reserve")
        }

        pub fn filled(len: usize) -> io::Result<Self> {
            Self::reserved(len)
        }

        pub fn stack(len: usize) -> io::Result<Self> {
            Self::reserved(len)
        }

        pub(crate) fn reserved_at(_: usize, _: usize) -> Option<Self> {
            None
        }

        pub(crate) fn of_file(_: &File, len: usize) -> io::Result<Self> {
            Self::reserved(len)
        }

        pub fn addresses(&self) -> Range<usize> {
            match self.0 {}
        }

        pub fn protect(&self, _: Range<usize>, _: Protection) -> io::Result<()> {
            match self.0 {}
        }

        pub(crate) fn show_again(&self, _: Range<usize>, _: usize) -> Option<Self> {
            match self.0 {}
        }

        pub(crate) fn prefer_large_from(&self, _: usize) {}
    }
}

pub(super) mod process {
    use std::ffi::OsStr;
    use std::io;
    use std::path::Path;
    use std::process::{Command, ExitStatus};

    pub(crate) const SHELL: &str = "the shell";
    pub const LAUNCHER_EXTENSION: &str = "out";

    pub(crate) fn shell(line: &OsStr) -> Command {
        Command::new(line)
    }

    pub fn was_killed(_: ExitStatus) -> bool {
        false
    }

    pub fn exit_code(status: ExitStatus) -> i32 {
        status.code().unwrap_or_default()
    }

    pub use exit_code as system_result;

    pub fn command_name(_: &Path) -> Option<String> {
        None
    }

    /// Nothing can be launched, so such a file is a plain save file.
    pub fn launcher(_: Option<(&Path, &[&str])>, _: &str) -> Vec<u8> {
        Vec::new()
    }

    #[derive(Debug)]
    pub(crate) enum Process {}

    impl Process {
        pub(crate) fn start(_: &mut Command, _: Option<&Group>) -> io::Result<Self> {
            super::lacks("shell")
        }

        pub(crate) fn status(&mut self) -> io::Result<Option<ExitStatus>> {
            match *self {}
        }

        pub(crate) fn end(self) -> io::Result<()> {
            match self {}
        }
    }

    #[derive(Debug)]
    pub(crate) enum Group {}

    impl Group {
        pub(crate) fn new() -> Option<Self> {
            None
        }

        pub(crate) fn end(self) {}
    }
}

/// Nothing interrupts a guest here. The page stops it between two calls, or ends its worker.
pub(super) mod signals {
    use crate::StopReason;

    pub(crate) struct Reception;

    impl Reception {
        pub(crate) fn for_guest() -> Self {
            Self
        }

        pub(crate) fn without_endings() -> Self {
            Self
        }
    }

    pub fn prepare_process() {}
    pub fn forget_line_editor() {}
    pub fn set_wake_hook(_: fn()) {}
    pub(crate) fn on_interrupt(_: fn()) {}
    pub(crate) fn on_termination(_: fn()) {}
    pub(crate) fn end_process_after(_: u32, _: StopReason) {}
    pub(crate) fn spare_process() {}
    pub(crate) fn wake(_: i32) {}

    pub(crate) fn this_thread() -> i32 {
        0
    }

    pub(crate) fn end_process(_: StopReason) -> ! {
        std::process::abort()
    }

    pub(crate) fn exit_saying(_: &str, _: u8) -> ! {
        std::process::abort()
    }
}
