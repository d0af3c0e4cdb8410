//! What the user chose: the program's sources and arguments, memory sizes and listing style.

use std::ffi::OsString;
use std::path::PathBuf;

use super::save::Origin;
use crate::external::Layout;
use crate::spitbol::Log;

/// Whose habits OSINT follows where native SPITBOL's are surprising.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conventions {
    /// Native SPITBOL's: input lines are cut at 1,024 bytes, errors print on both standard streams,
    /// and a run-time error exits with `&code`.
    Native,
    /// Those of `twinvm run`: lines are read whole, reports go to standard error alone, and every
    /// error has a failing exit status.
    Twinvm,
}

/// Everything that configures [`Osint`](super::Osint).
#[derive(Clone, Debug)]
pub struct Options {
    /// Whose habits to follow.
    pub conventions: Conventions,
    /// The whole command line, from the command's name, as `host(2, n)` shows it.
    pub arguments: Vec<OsString>,
    /// The index in `arguments` of the first source file.
    pub first_source: usize,
    /// How many arguments from there may be source files. Those after `end` are left unread.
    pub source_count: usize,
    /// What `host(0)` returns (`-u`).
    pub user_string: Option<Vec<u8>>,
    /// Whether `input` continues after the `end` statement (`-r`).
    pub data_follows_end: bool,
    /// File names with options, by channel number (`-#=`).
    pub channels: Vec<(u64, Vec<u8>)>,
    /// Where `terminal` output goes instead of standard error (`-T`).
    pub terminal_file: Option<PathBuf>,
    /// Where listings and reports go (`-o`).
    pub listing_file: Option<PathBuf>,
    /// Whether to write a save file after compiling (`-y`).
    pub write_save_file: bool,
    /// Whether to write an executable after compiling (`-w`).
    pub write_executable: bool,
    /// The answer to `syspp`.
    pub print: PrintOptions,
    /// Memory sizes.
    pub sizes: Sizes,
    /// What a save file says of the program that wrote it.
    pub origin: Origin,
    /// Where to note what SPITBOL compiles and reports, under [`Conventions::Twinvm`].
    pub log: Log,
    /// Whether those reports are to be in colour. It is asked only when there is one.
    pub colours: fn() -> bool,
}

impl Options {
    /// The defaults, for a program with these sources and arguments.
    pub fn new(
        conventions: Conventions,
        command: OsString,
        sources: Vec<OsString>,
        arguments: Vec<OsString>,
    ) -> Self {
        Options {
            conventions,
            first_source: 1,
            source_count: sources.len(),
            arguments: [vec![command], sources, arguments].concat(),
            user_string: None,
            data_follows_end: false,
            channels: Vec::new(),
            terminal_file: None,
            listing_file: None,
            write_save_file: false,
            write_executable: false,
            print: PrintOptions::default(),
            sizes: Sizes::default(),
            origin: Origin::default(),
            log: Log::default(),
            colours: || false,
        }
    }

    /// Stops the run after compilation, as `-n` does.
    pub fn compile_only(&mut self) {
        self.print.set(Switch::NoExecution, true);
    }

    /// The name of the first source file, if there is one.
    pub fn main_source(&self) -> Option<&OsString> {
        let first = self.arguments.get(self.first_source);
        first.filter(|_| self.source_count > 0)
    }
}

/// The shape of the listing and the compiler's switches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PrintOptions {
    /// Characters in a line (`-t`).
    pub line_width: u64,
    /// Lines in a page, or 0 for no pages (`-g`).
    pub page_length: u64,
    pub(super) switches: u64,
}

/// A bit of the word that `syspp` returns in WC.
#[derive(Clone, Copy, Debug)]
pub(super) enum Switch {
    CopyErrorsToTerminal = 0,
    PrinterIsTerminal = 1,
    NoListing = 2,
    NoCompileStatistics = 3,
    NoRunStatistics = 4,
    ExtendedListing = 5,
    NoExecution = 6,
    AssociateTerminal = 7,
    StandardListing = 8,
    NoHeading = 9,
    ListControlLines = 10,
    StopOnCompileErrors = 11,
    FoldCase = 12,
}

impl PrintOptions {
    pub(super) fn has(self, switch: Switch) -> bool {
        self.switches & (1 << switch as u8) != 0
    }

    pub(super) fn set(&mut self, switch: Switch, on: bool) {
        self.switches &= !(1 << switch as u8);
        self.switches |= u64::from(on) << switch as u8;
    }
}

impl Default for PrintOptions {
    fn default() -> Self {
        let switches = [
            Switch::CopyErrorsToTerminal,
            Switch::NoListing,
            Switch::NoCompileStatistics,
            Switch::NoRunStatistics,
            Switch::AssociateTerminal,
            Switch::ListControlLines,
            Switch::StopOnCompileErrors,
            Switch::FoldCase,
        ];
        PrintOptions {
            line_width: 120,
            page_length: 60,
            switches: switches.iter().map(|&switch| 1 << switch as u8).sum(),
        }
    }
}

/// Memory sizes in bytes. Any value is accepted, and moved to the nearest that works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    /// The most that the heap may grow to (`-d`).
    pub max_heap: u64,
    /// The heap's first size and its growth step (`-i`). Without one, the step grows with the heap.
    pub heap_step: Option<u64>,
    /// The largest object, and the first value of `&maxlngth` (`-m`).
    pub max_object: u64,
    /// The stack (`-s`).
    pub stack: u64,
}

impl Default for Sizes {
    fn default() -> Self {
        Sizes {
            max_heap: 128 << 20,
            heap_step: None,
            max_object: 16 << 20,
            stack: 4 << 20,
        }
    }
}

impl Sizes {
    const DEFAULT_STEP: u64 = 1 << 20;
    /// Enough for SPITBOL's static area with the widest print line, and a small compilation.
    const MIN_HEAP: u64 = 64 << 10;
    /// The address space above the data area's base, less room for results placed over the heap.
    const MAX_HEAP: u64 = 0xA000_0000;

    /// These sizes, each within what the machine and SPITBOL can work with.
    pub(super) fn workable(self) -> Self {
        let words =
            |bytes: u64, least: u64, most: u64| bytes.clamp(least, most).next_multiple_of(8);
        let max_heap = words(self.max_heap, Self::MIN_HEAP, Self::MAX_HEAP);
        Sizes {
            max_heap,
            heap_step: self.heap_step.map(|step| words(step, 4 << 10, max_heap)),
            // The collector tells pointers from lengths by size, so no length may reach the heap.
            max_object: self.max_object.clamp(1 << 10, Layout::STACK_BASE.word()),
            stack: words(self.stack, 16 << 10, Layout::MAX_STACK.into()),
        }
    }

    /// The least amount by which the heap grows.
    pub(super) fn step(self) -> u64 {
        self.heap_step.unwrap_or(Self::DEFAULT_STEP)
    }

    /// The heap's size at the start.
    pub(super) fn first_heap(self) -> u64 {
        self.step().clamp(Self::MIN_HEAP, self.max_heap)
    }
}
