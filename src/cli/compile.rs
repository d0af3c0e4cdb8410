//! `twinvm compile`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueHint};
use twinvm_runtime::{Diagnostics, Source};

use super::options::Reading;
use super::report;
use crate::pascal::Purpose;
use crate::{Error, Language};

/// Compile Pascal to P-Code, or SPL to MINIMAL
#[derive(Args)]
#[command(after_help = "Examples:
  twinvm compile queens.pas -o queens.pcode
  twinvm compile sieve.splm -o sieve.min")]
pub(super) struct Compile {
    /// A .pas or .splm file
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,

    /// Where to write the result; `-` is standard output
    #[arg(short, long, value_name = "OUT", default_value = "-", value_hint = ValueHint::FilePath)]
    output: PathBuf,

    /// Also write Pascal's DBGINFO, which the debugger seeks as NAME.dbginfo
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    dbginfo: Option<PathBuf>,

    #[command(flatten)]
    reading: Reading,
}

impl Compile {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        let loader = self.reading.loader();
        let language = loader.file_language(&self.file)?;
        if !matches!(language, Language::Pascal | Language::Spl) {
            return Err(Error::usage(format!(
                "{} is {language}, which `twinvm run` takes as it is; only Pascal and SPL are compiled",
                self.file.display()
            )));
        }
        if self.dbginfo.is_some() && language != Language::Pascal {
            return Err(Error::usage("only Pascal has a DBGINFO"));
        }
        let source = Source::read(&self.file)?;
        let compiled = if language == Language::Pascal {
            let compilation = loader.compile_pascal(&source, Purpose::Export)?;
            report::diagnostics(&compilation.warnings(&source, false));
            if let Some(path) = &self.dbginfo {
                report::write_output(path, &compilation.dbginfo, &[&self.file])?;
            }
            compilation.into_pcode(&source)
        } else {
            let mut warnings = Diagnostics::new();
            let compiled = loader.lower(&source, &mut warnings)?;
            report::diagnostics(&warnings);
            compiled
        };
        report::write_output(&self.output, compiled.text(), &[&self.file])
    }
}
