//! `twinvm disasm`.

use std::process::ExitCode;

use clap::Args;

use super::options::Input;
use super::report;
use crate::Error;

/// List a program's instructions, with its source interleaved
#[derive(Args)]
#[command(after_help = "Example:\n  twinvm disasm queens.pcode | less")]
pub(super) struct Disasm {
    #[command(flatten)]
    input: Input,
}

impl Disasm {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        let program = self
            .input
            .load_with(&self.input.reading.loader_of_parts())?;
        let map = program.source_map();
        report::print(|out| twinvm_inspect::write_listing(out, program.listing(), &map))
    }
}
