//! `twinvm check`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;
use twinvm_runtime::{Diagnostic, Diagnostics, Source, System};
use twinvm_stdproc::spitbol::undefined_names;

use super::options::Input;
use super::report;
use crate::machine::built_in_externals;
use crate::program::Executable;
use crate::snobol::Snobol;
use crate::{Buffer, Engine, Error, Language, Loader, Machine, Outcome, Program, SplDialect};

/// Report all the errors in programs without running them
///
/// P-Code and Pascal modules are linked to the program that they follow, and SPL
/// files share their COMMON blocks and functions; every other file is checked by
/// itself. Nothing is printed if all is well.
#[derive(Args)]
#[command(
    verbatim_doc_comment,
    after_help = "Example:\n  twinvm check main.pcode module.pcode sort.min"
)]
pub(super) struct Check {
    #[command(flatten)]
    input: Input,
}

impl Check {
    pub(super) fn execute(self) -> Result<ExitCode, Error> {
        let mut loader = self.input.reading.loader_of_parts();
        (loader.warns_of_unused, loader.spl.is_strict) = (true, true);
        let is_spl =
            |path: &PathBuf| path.is_file() && loader.known_language(path) == Some(Language::Spl);
        let (spl, others): (Vec<_>, Vec<_>) = self.input.files.into_iter().partition(is_spl);
        let programs = others.chunk_by(|one, next| links(&loader, one) && is_module(&loader, next));
        let mut failures = Vec::from_iter(programs.filter_map(|files| {
            check(&loader, files)
                .err()
                .map(|error| report::error(&error))
        }));
        check_spl(&spl, loader.spl.dialect, |error| {
            failures.push(report::error(&error))
        });
        Ok(failures.into_iter().next().unwrap_or(ExitCode::SUCCESS))
    }
}

fn check_spl(files: &[PathBuf], dialect: SplDialect, mut fail: impl FnMut(Error)) {
    let read = |path| Source::read(path).map_err(|error| fail(error.into())).ok();
    let sources = Vec::from_iter(files.iter().filter_map(read));
    // A file may be part of several programs.
    let mut shown = HashSet::new();
    for all in twinvm_spl::check(&sources, dialect) {
        let mut found = Diagnostics::new();
        found.extend(all.into_iter().filter(|it| shown.insert(it.to_string())));
        match found.into_result() {
            Ok(warnings) => report::diagnostics(&warnings),
            Err(errors) => fail(errors.into()),
        }
    }
}

fn check(loader: &Loader, files: &[PathBuf]) -> Result<(), Error> {
    let program = super::options::load(loader, files)?;
    report::diagnostics(&program.0.warnings);
    match &program.0.code {
        Executable::PCode(_) => {}
        Executable::Minimal(code, options) => {
            let families = built_in_externals(&program, code, options, &System::new());
            let is_unknown =
                |name: &&str| families.iter().all(|family| family.find(name).is_none());
            for name in code.externals().filter(is_unknown) {
                let warning = Diagnostic::warning(format!("nothing defines the external `{name}`"));
                report::diagnostics(&warning.in_file(files[0].to_string_lossy()).into());
            }
        }
        Executable::Snobol(snobol) => compile_snobol(&program, snobol, loader.engine)?,
    }
    Ok(())
}

/// Whether the file is whole P-Code, or compiles to it, and lacks a main program's `BGN`.
fn is_module(loader: &Loader, path: &Path) -> bool {
    let lower = || loader.lower(&Source::read(path)?, &mut Diagnostics::new());
    let has = |pcode: &Source, mnemonic: &[u8]| {
        pcode
            .lines()
            .any(|line| line.text.split(u8::is_ascii_whitespace).nth(1) == Some(mnemonic))
    };
    path.is_file()
        && links(loader, path)
        && lower().is_ok_and(|pcode| has(&pcode, b"STP") && !has(&pcode, b"BGN"))
}

fn links(loader: &Loader, path: &Path) -> bool {
    loader
        .file_language(path)
        .is_ok_and(Language::links_as_pcode)
}

/// SNOBOL4's errors are known only to SPITBOL, so it is run as far as the end of compilation.
fn compile_snobol(program: &Program, snobol: &Snobol, engine: Option<Engine>) -> Result<(), Error> {
    let messages = Buffer::default();
    let mut machine = Machine::new(program)
        .stdin("")
        .stdout(&Buffer::default())
        .stderr(&messages);
    (machine.engine, machine.compile_only) = (engine, true);
    let mut running = machine.start()?;
    let outcome = running.finish();
    let log = running.log.clone();
    match (outcome, log.errors()) {
        // `-errors` lets a program run despite its errors.
        (Outcome::Exit(0), mut found) => {
            let memory = running.debuggee().memory();
            found.extend(undefined_names(&**snobol.program(), memory, &log));
            report::diagnostics(&found);
            Ok(())
        }
        (Outcome::Fault(fault), mut errors) => {
            errors.push(Diagnostic::error(fault.to_string()));
            Err(errors.into())
        }
        (_, errors) if errors.has_errors() => Err(errors.into()),
        _ => Err(Diagnostic::error("SPITBOL cannot compile this program")
            .in_file(program.main_file().to_string_lossy())
            .note(messages.text().trim())
            .into()),
    }
}
