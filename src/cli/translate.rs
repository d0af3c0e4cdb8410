//! `twinvm translate`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use twinvm_runtime::{Diagnostic, Limits};

use super::options::Input;
use super::report;
use crate::Error;

/// Translate P-Code or Pascal to one MINIMAL file
///
/// The result holds the program, its modules and its support routines, and `twinvm
/// run` needs nothing else to run it.
#[derive(Args)]
#[command(
    verbatim_doc_comment,
    after_help = "Examples:
  twinvm translate queens.pcode -o queens.min
  twinvm translate main.pcode module.pcode -o main.min"
)]
pub(super) struct Translate {
    #[command(flatten)]
    input: Input,

    /// Where to write the result; `-` is standard output
    #[arg(short, long, value_name = "OUT", default_value = "-", value_hint = ValueHint::FilePath)]
    output: PathBuf,
}

impl Translate {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        let translation = self.input.load()?.translate()?;
        if translation.len() > Limits::SOURCE_SIZE {
            let limit = Limits::SOURCE_SIZE >> 20;
            let warning =
                format!("the translation is over {limit} MiB, which is more than twinvm loads");
            report::diagnostics(&Diagnostic::warning(warning).into());
        }
        report::write_output(&self.output, translation.as_bytes(), &self.input.files)
    }
}
