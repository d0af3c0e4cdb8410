//! The printer and the terminal.
//!
//! The printer is the standard output while the program runs. Before and after, it carries
//! SPITBOL's own listing and reports, which may go elsewhere.

use std::io::{self, ErrorKind};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use twinvm_runtime::{Buffering, FileId, Halt, Mode};

use super::job::{Stage, status};
use super::line_end::LineEnd;
use super::options::Switch;
use super::records::Record;
use super::{Osint, Reply};
use crate::blocks::Block;
use crate::external::{Call, Return};

/// SPITBOL places text at fixed columns, which must lie inside its print buffer.
const LINE_WIDTHS: RangeInclusive<u64> = 24..=32_767;

#[derive(Debug, Default)]
pub(super) struct Printer {
    /// The standard output, once it has been opened.
    output: Option<FileId>,
    listing: Option<FileId>,
    terminal: Option<FileId>,
    /// Whether the last line of a report on standard error had text.
    in_paragraph: bool,
}

impl Osint {
    /// Opens the files of `-o` and `-T`.
    pub(super) fn open_listings(&mut self, call: &mut Call<'_>) -> Result<(), Halt> {
        let mut create = |option: &str, path: Option<PathBuf>| {
            let opened = path.map(|path| call.system.files.open_path(&path, Mode::Write));
            opened.transpose().map_err(|error| {
                let message = format!("{option} file open error: {error}");
                self.refuse(call, &message, status::MISSING)
            })
        };
        let listing = create("-o", self.listing_path())?;
        let terminal = create("-T", self.options.terminal_file.clone())?;
        if let Some(terminal) = terminal {
            call.system.files.set_buffering(terminal, Buffering::Line);
        }
        (self.printer.listing, self.printer.terminal) = (listing, terminal);
        Ok(())
    }

    /// The listing's file, unless it goes to the standard output.
    fn listing_path(&self) -> Option<PathBuf> {
        let is_device = |path: &Path| path.exists() && !path.is_file() && !path.is_dir();
        let path = match &self.options.listing_file {
            Some(path) if path.extension().is_some() || is_device(path) => path.clone(),
            Some(path) => path.with_extension("lst"),
            None if self.options.print.has(Switch::NoListing) => return None,
            None => Path::new(self.options.main_source()?).with_extension("lst"),
        };
        (path != Path::new("-.lst")).then_some(path)
    }

    #[inline]
    pub(super) fn standard_output(&mut self, call: &mut Call<'_>) -> Result<FileId, Halt> {
        if let Some(file) = self.printer.output {
            return Ok(file);
        }
        let opened = call.system.files.open("OUTPUT", Mode::Write);
        let file = opened.map_err(|error| call.system.halt(error))?;
        Ok(*self.printer.output.insert(file))
    }

    /// Whether the printer is carrying something that `twinvm run` keeps off the standard output.
    fn is_reporting(&self) -> bool {
        let job = &self.job;
        self.tidies_spitbol() && (job.stage == Stage::Compiling || job.early_end.is_some())
    }

    #[inline]
    pub(super) fn printer(&mut self, call: &mut Call<'_>) -> Result<FileId, Halt> {
        match self.printer.listing {
            Some(listing) if self.job.stage != Stage::Running => Ok(listing),
            _ if self.is_reporting() => Ok(FileId::STDERR),
            _ => self.standard_output(call),
        }
    }

    pub(super) fn terminal(&self) -> FileId {
        self.printer.terminal.unwrap_or(FileId::STDERR)
    }

    pub(super) fn print(&mut self, call: &mut Call<'_>) -> Reply {
        let length = call.registers.wa;
        if self.is_reporting() {
            self.report_failed_collection(call)?;
            // Page throws are runs of blank lines, of which one is enough.
            let after_text = std::mem::replace(&mut self.printer.in_paragraph, length > 0);
            if length == 0 && !after_text {
                return Ok(Return::Normal);
            }
        }
        let printer = self.printer(call)?;
        self.print_line(call, printer, Block(call.registers.xr), length, 1)
    }

    pub(super) fn print_on_terminal(&mut self, call: &mut Call<'_>) -> Reply {
        let (line, length) = (Block(call.registers.xr), call.registers.wa);
        self.print_line(call, self.terminal(), line, length, 1)
    }

    #[inline]
    pub(super) fn print_line(
        &mut self,
        call: &mut Call<'_>,
        file: FileId,
        line: Block,
        length: u64,
        failure_exit: u8,
    ) -> Reply {
        let text = line.characters(call.memory, length)?;
        match call.system.files.write_line(file, text) {
            Ok(()) => Ok(Return::Normal),
            Err(error) => self.fail_to_write(call, file, error, failure_exit),
        }
    }

    /// The unwritten output stays buffered, so the run still fails at its end.
    #[cold]
    pub(super) fn fail_to_write(
        &mut self,
        call: &mut Call<'_>,
        file: FileId,
        error: io::Error,
        exit: u8,
    ) -> Reply {
        // Nobody is reading any more. A program that ignores errors would otherwise never end.
        if file == FileId::STDOUT && error.kind() == ErrorKind::BrokenPipe {
            return Err(Halt::Host(error));
        }
        self.fail(call, error, exit)
    }

    pub(super) fn eject_printer(&mut self, call: &mut Call<'_>) -> Reply {
        let printer = self.printer(call)?;
        let written = call.system.files.write(printer, b"\x0c");
        written.map_err(|error| call.system.halt(error))?;
        Ok(Return::Normal)
    }

    pub(super) fn read_terminal(&mut self, call: &mut Call<'_>) -> Reply {
        let buffer = Block(call.registers.xr);
        let capacity = buffer.length(call.memory)?;
        let whole = self.tidies_spitbol();
        let terminal = (FileId::STDERR, LineEnd::USUAL);
        match self.read_into(call, terminal, buffer, capacity, whole)? {
            Record::Read => Ok(Return::Normal),
            Record::End => Ok(Return::Exit(1)),
            Record::Failed(error) => self.fail(call, error, 1),
        }
    }

    pub(super) fn print_parameters(&mut self, call: &mut Call<'_>) -> Reply {
        let mut print = self.options.print;
        let printer = self.printer.listing.unwrap_or(FileId::STDOUT);
        if self.tidies_spitbol() || call.system.files.is_terminal(printer) {
            print.page_length = 0;
            print.set(Switch::PrinterIsTerminal, true);
            print.set(Switch::NoHeading, true);
        }
        let registers = &mut *call.registers;
        registers.wa = (print.line_width).clamp(*LINE_WIDTHS.start(), *LINE_WIDTHS.end());
        registers.wb = print.page_length.min(u32::MAX.into());
        registers.wc = print.switches;
        Ok(Return::Normal)
    }
}
