//! Running SNOBOL4: SPITBOL's MINIMAL source, loaded, with OSINT set up for the user's files.

mod compiler;
mod saved;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use twinvm_minimal as minimal;
use twinvm_runtime::System;
use twinvm_stdproc::external::Externals;
use twinvm_stdproc::osint::{Conventions, Options, Origin, Osint, SaveFile};
use twinvm_stdproc::pascal::externals::PascalExternals;
use twinvm_stdproc::spl::SplExternals;

use crate::home::Home;
use crate::{Error, Language};

/// Under `twinvm run`, enough stack for half a million nested SNOBOL4 calls.
const STACK_BYTES: usize = 64 << 20;

/// A SNOBOL4 program with the SPITBOL that will compile it, or a save file with its program.
pub(crate) struct Snobol {
    program: Arc<minimal::Program>,
    origin: Origin,
    files: Vec<PathBuf>,
    saved: Option<Arc<SaveFile>>,
}

impl Snobol {
    /// `files` are the sources, or a save file and perhaps the MINIMAL program that wrote it.
    pub(crate) fn load(
        files: &[PathBuf],
        reading: &minimal::Options,
        home: &Home,
    ) -> Result<Self, Error> {
        match files {
            [first, others @ ..] if SaveFile::is_at(first) => {
                let named = match others {
                    [] => None,
                    [program] if Language::of(program) == Some(Language::Minimal) => {
                        Some(program.as_path())
                    }
                    _ => {
                        return Err(Error::usage(
                            "only the MINIMAL program that wrote a save file may follow it\n\
                             arguments for the program go after `--`",
                        ));
                    }
                };
                let saved = saved::read(first)?;
                let (program, origin) = saved::find_program(first, &saved, named, home)?;
                Ok(Snobol {
                    program: Arc::new(program),
                    origin,
                    files: vec![first.clone()],
                    saved: Some(Arc::new(saved)),
                })
            }
            _ => {
                let (path, program, reading) = compiler::load(reading, home)?;
                Ok(Snobol {
                    program: Arc::new(program),
                    origin: saved::origin(&path, &reading),
                    files: files.to_vec(),
                    saved: None,
                })
            }
        }
    }

    /// The MINIMAL program that the machine runs.
    pub(crate) fn program(&self) -> &Arc<minimal::Program> {
        &self.program
    }

    /// OSINT's options, as `twinvm run` has them.
    pub(crate) fn options(&self, system: &System) -> Options {
        run_options(Path::new("twinvm"), &self.files, system)
    }

    /// The externals. The first source in the options must be the first of the files loaded.
    pub(crate) fn externals(&self, mut options: Options) -> Vec<Box<dyn Externals>> {
        options.origin = self.origin.clone();
        match &self.saved {
            // Any MINIMAL program may have saved itself. OSINT is first, to lay out the memory.
            Some(saved) => vec![
                Box::new(Osint::resuming(options, saved.clone())),
                Box::new(SplExternals::default()),
                Box::new(PascalExternals::default()),
            ],
            None => vec![Box::new(Osint::new(options))],
        }
    }
}

/// OSINT for a MINIMAL program that is run by its own name.
///
/// If it is SPITBOL, its arguments are its source files; with none it compiles the standard input.
pub(crate) fn osint(
    program: &minimal::Program,
    source: &Path,
    reading: &minimal::Options,
    system: &System,
) -> Box<dyn Externals> {
    let mut options = run_options(source, &[], system);
    if Osint::is_spitbol(program) {
        options.source_count = system.args.len();
    }
    options.origin = saved::origin(source, reading);
    Box::new(Osint::new(options))
}

fn run_options(command: &Path, sources: &[PathBuf], system: &System) -> Options {
    let sources = sources.iter().map(Into::into).collect();
    let arguments = system.args.clone();
    let mut options = Options::new(Conventions::Twinvm, command.into(), sources, arguments);
    options.sizes.max_heap = system.limits.memory as u64;
    options.sizes.stack = system.limits.stack.min(STACK_BYTES) as u64;
    options
}
