//! Compiles SPL, the Model I systems language, to MINIMAL.
//!
//! `syntax` reads the text and expands macros, `lower` checks the program and turns it into the
//! ops on 24-bit words of `ir`, and `emit` turns those into MINIMAL. The result calls the
//! `exp` procedures of [`twinvm_stdproc::spl`]. Section numbers in comments are those of
//! the SPL Reference Manual (SPL/M-1.2).

#![forbid(unsafe_code)]

mod emit;
mod files;
mod ir;
pub mod live;
mod lower;
mod name;
mod report;
mod scopes;
mod syntax;
mod types;
mod view;

use std::{io, panic, thread};

use twinvm_runtime::debuggee::View;
use twinvm_runtime::{Diagnostic, Diagnostics, Listing, Source};
pub use twinvm_stdproc::spl::Dialect;

use crate::emit::{Notes, Situations};
use crate::files::Files;
use crate::ir::Program;
use crate::report::Report;
pub use crate::report::{counted, needs_hardware};
pub use crate::syntax::{Lexeme, lexemes};
use crate::view::{Compiled, SplView};

/// Room for the most deeply nested expression that is accepted, even in an unoptimised build.
const STACK_BYTES: usize = 32 << 20;

/// How to read a program.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The generation of SPL that it is written in.
    pub dialect: Dialect,
    /// Whether it is an error in the dialect of 1974 to need the hardware or a function that is
    /// not there. Otherwise that is a warning, and a fault if the run comes to it.
    pub is_strict: bool,
}

/// Compiles a program of the manual's dialect to the text of a MINIMAL source file.
pub fn compile(source: &Source) -> Result<String, Diagnostics> {
    compile_files(std::slice::from_ref(source), Options::default()).map(|(minimal, _)| minimal)
}

/// Compiles the blocks of several files as one program, and also returns the warnings.
pub fn compile_files(
    sources: &[Source],
    options: Options,
) -> Result<(String, Diagnostics), Diagnostics> {
    with_room(|| run_passes(&Files::arrange(sources, options.dialect), options))
}

/// The errors and warnings of each program, or part of one, that some files make up. They are judged
/// [strictly](Options::is_strict), and not compiled.
pub fn check(sources: &[Source], dialect: Dialect) -> Vec<Diagnostics> {
    let options = Options {
        dialect,
        is_strict: true,
    };
    let check_program = |files: Vec<usize>| {
        let sources = Vec::from_iter(files.into_iter().map(|file| sources[file].clone()));
        let found = parse_and_lower(&Files::arrange(&sources, dialect), options)
            .1
            .finish();
        found.unwrap_or_else(|errors| errors)
    };
    let passes = || match sources {
        [] => Vec::new(),
        [_] => vec![check_program(vec![0])],
        _ => Vec::from_iter(
            files::programs(sources, dialect)
                .into_iter()
                .map(check_program),
        ),
    };
    with_room(|| Ok(passes())).unwrap_or_else(|error| vec![error])
}

/// The debugger's view of a program, given the MINIMAL that it was compiled to.
pub fn view(sources: &[Source], options: Options, listing: &dyn Listing) -> Option<Box<dyn View>> {
    let compile = || {
        let files = Files::arrange(sources, options.dialect);
        let source = files.whole();
        let (mut report, mut notes) = (Report::on(&files, options), Notes::default());
        let blocks = syntax::parse(source, &mut report);
        let (program, names) = lower::lower_with_names(&blocks, source, &mut report);
        report.finish().ok()?;
        let text = emit::emit(&program, source, Some(&mut notes));
        Some((program, names, notes, text))
    };
    let (program, names, notes, text) = on_own_stack(compile).ok()??;
    let situations = Situations::new(notes, &text, listing)?;
    Some(Box::new(SplView::new(
        Compiled {
            program,
            situations,
        },
        names,
    )))
}

/// The caller's stack may be small, so the recursive passes get one of their own.
fn on_own_stack<T: Send>(passes: impl FnOnce() -> T + Send) -> io::Result<T> {
    // A web page has one stack, which the linker makes large enough.
    if twinvm_runtime::os::IS_WEB {
        return Ok(passes());
    }
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(STACK_BYTES);
        let joined = builder.spawn_scoped(scope, passes)?.join();
        Ok(joined.unwrap_or_else(|cause| panic::resume_unwind(cause)))
    })
}

fn with_room<T: Send>(
    passes: impl FnOnce() -> Result<T, Diagnostics> + Send,
) -> Result<T, Diagnostics> {
    on_own_stack(passes).unwrap_or_else(|error| {
        Err(Diagnostic::error(format!("cannot start the SPL compiler: {error}")).into())
    })
}

fn run_passes(files: &Files, options: Options) -> Result<(String, Diagnostics), Diagnostics> {
    let (program, report) = parse_and_lower(files, options);
    let warnings = report.finish()?;
    Ok((emit::emit(&program, files.whole(), None), warnings))
}

fn parse_and_lower(files: &Files, options: Options) -> (Program, Report<'_>) {
    judge(options, |options| {
        let mut report = Report::on(files, options);
        let blocks = syntax::parse(files.whole(), &mut report);
        (lower::lower(&blocks, files.whole(), &mut report), report)
    })
}

/// Makes some passes. If they fail, the other dialect is tried, for the sake of the messages.
fn judge<'a, T>(options: Options, passes: impl Fn(Options) -> (T, Report<'a>)) -> (T, Report<'a>) {
    let (result, mut report) = passes(options);
    if report.has_errors() {
        let dialect = match options.dialect {
            Dialect::Of1974 => Dialect::Of1969,
            _ => Dialect::Of1974,
        };
        report.compare_with(&passes(Options { dialect, ..options }).1);
    }
    (result, report)
}
