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
use crate::report::Report;
pub use crate::syntax::{Lexeme, lexemes};
use crate::view::{Compiled, SplView};

/// Room for the most deeply nested expression that is accepted, even in an unoptimised build.
const STACK_BYTES: usize = 32 << 20;

/// How to read a program.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The generation of SPL that it is written in.
    pub dialect: Dialect,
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
    with_room(|| run_passes(&Files::join(sources), options))
}

/// The debugger's view of a program, given the MINIMAL that it was compiled to.
pub fn view(sources: &[Source], options: Options, listing: &dyn Listing) -> Option<Box<dyn View>> {
    let compile = || {
        let files = Files::join(sources);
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
    let (source, mut report) = (files.whole(), Report::on(files, options));
    let blocks = syntax::parse(source, &mut report);
    let program = lower::lower(&blocks, source, &mut report);
    drop(blocks);
    let warnings = report.finish()?;
    Ok((emit::emit(&program, source, None), warnings))
}
