//! `twinvm spl`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, ValueHint};
use twinvm_runtime::{Binding, Source, System};
use twinvm_spl::Options;
use twinvm_spl_system::Setup;

use super::debug::typed_commands;
use super::options::{self, Bindings, Choices};
use crate::home::Home;
use crate::{Error, SplDialect};

const DIALECTS: Choices<SplDialect> = &[
    ("1969", &[], SplDialect::Of1969),
    ("1974", &[], SplDialect::Of1974),
];

/// Edit, run and debug SPL in one workspace
///
/// This is SPL's own interactive system. A line that starts with `*` or `:` goes to
/// the editor, and one with `=` or `-` to the debugger; `?` lists the commands.
/// They are read from the terminal, or else from standard input.
#[derive(Args)]
#[command(
    verbatim_doc_comment,
    after_help = "Examples:
  twinvm spl primes.splm
  printf '= MAIN();\\n' | twinvm spl primes.splm"
)]
pub(super) struct Spl {
    /// The text to start with
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    source: Option<PathBuf>,

    /// The dialect
    #[arg(long, default_value = "1969", value_parser = options::choice(DIALECTS))]
    dialect: SplDialect,

    #[command(flatten)]
    bindings: Bindings,

    /// Deny every file but FILE and those that are bound
    #[arg(long)]
    sandbox: bool,

    /// Interrupt each run after this long
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    timeout: Option<Duration>,

    /// Accepted as for `debug`: a workspace always runs on the interpreter
    #[arg(long, hide = true, ignore_case = true, value_parser = options::engines())]
    engine: Option<options::EngineChoice>,
}

impl Spl {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        let source = self.source.as_ref().map(Source::read).transpose()?;
        let (mut system, home) = (System::new(), Home::from_environment());
        if self.sandbox {
            system.enter_sandbox();
            if let Some(path) = self.source {
                // A name with a blank is none that a program can open.
                system.files.bind("the workspace", Binding::Path(path));
            }
        }
        self.bindings.apply(&mut system.files);

        let commands = typed_commands(|| home.own_file("spl-history"))?;
        // This comes second, since the line editor takes Ctrl-C for itself when it is made.
        system.stop.on_signals();
        let setup = Setup {
            options: Options {
                dialect: self.dialect,
                ..Options::default()
            },
            source,
            timeout: self.timeout,
            rescue: commands
                .is_interactive()
                .then(|| home.own_file("unsaved.splm"))
                .flatten(),
        };
        twinvm_spl_system::converse(system, commands, setup).map_err(Error::host)?;
        Ok(ExitCode::SUCCESS)
    }
}
