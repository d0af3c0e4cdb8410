//! `twinvm toolchain`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Subcommand};

use super::report;
use crate::Error;
use crate::home::Home;
use crate::toolchain::{self, Kind};

/// Keep your copies of Stanford Pascal and SPITBOL
#[derive(Args)]
#[command(after_help = "Example:
  twinvm toolchain add https://github.com/spitbol/x64")]
pub(super) struct Toolchain {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Add Stanford Pascal or SPITBOL, from a git address or a checkout
    #[command(after_help = "Example:
  twinvm toolchain add https://github.com/StanfordPascal/Pascal
  twinvm toolchain add ~/src/x64")]
    Add {
        /// A checkout, or an address for `git clone`
        #[arg(value_name = "DIR|URL", value_hint = clap::ValueHint::DirPath)]
        place: PathBuf,
    },
    /// Show the toolchains that have been added
    #[command(after_help = "Example:\n  twinvm toolchain list")]
    List,
    /// Delete twinvm's copy of a toolchain
    #[command(after_help = "Example:\n  twinvm toolchain remove spitbol")]
    Remove {
        /// Which toolchain
        #[arg(ignore_case = true)]
        name: Kind,
    },
}

impl Toolchain {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        let home = Home::from_environment();
        toolchain::Toolchain::clear_leftovers(&home);
        let text = match self.action {
            Action::Add { place } => {
                let added = toolchain::Toolchain::add(&home, &place)?;
                format!(
                    "added {} {} as `{}`\n",
                    added.kind,
                    added.version,
                    added.kind.name()
                )
            }
            Action::List => list(&home)?,
            Action::Remove { name } if toolchain::Toolchain::remove(&home, name)? => {
                format!("removed {name}\n")
            }
            Action::Remove { name } => {
                return Err(Error::missing(format!(
                    "the {name} toolchain has not been added"
                )));
            }
        };
        report::print(|out| out.write_all(text.as_bytes()))
    }
}

fn list(home: &Home) -> Result<String, Error> {
    let mut text = String::new();
    for kind in Kind::ALL {
        if let Some(found) = toolchain::Toolchain::find(home, kind)? {
            text += &format!(
                "{:8} {kind} {}, from {}\n",
                kind.name(),
                found.version,
                found.origin
            );
        }
    }
    if text.is_empty() {
        text += "no toolchains; add one with `twinvm toolchain add DIR|URL`\n";
    }
    Ok(text)
}
