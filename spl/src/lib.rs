//! Compiles SPL, the Model I systems language, to MINIMAL.
//!
//! `syntax` reads the text and expands macros, `lower` checks the program and turns it into the
//! ops on 24-bit words of `ir`, and `emit` turns those into MINIMAL. The result calls the
//! `exp` procedures of [`twinvm_stdproc::spl`]. Section numbers in comments are those of
//! the SPL Reference Manual (SPL/M-1.2).

#![forbid(unsafe_code)]

mod emit;
mod ir;
mod lower;
mod name;
mod report;
mod scopes;
mod syntax;
mod types;

use std::{panic, thread};

use twinvm_runtime::{Diagnostic, Diagnostics, Source};

use crate::report::Report;

/// Room for the most deeply nested expression that is accepted, even in an unoptimised build.
const STACK_BYTES: usize = 32 << 20;

/// Compiles a program to the text of a MINIMAL source file.
pub fn compile(source: &Source) -> Result<String, Diagnostics> {
    compile_with_warnings(source).map(|(minimal, _)| minimal)
}

/// As [`compile`], and also returns the warnings.
pub fn compile_with_warnings(source: &Source) -> Result<(String, Diagnostics), Diagnostics> {
    // The caller's stack may be small, so the recursive passes get one of their own.
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(STACK_BYTES);
        match builder.spawn_scoped(scope, || run_passes(&source.without_sequence_numbers())) {
            Ok(compiler) => compiler
                .join()
                .unwrap_or_else(|cause| panic::resume_unwind(cause)),
            Err(error) => {
                Err(Diagnostic::error(format!("cannot start the SPL compiler: {error}")).into())
            }
        }
    })
}

fn run_passes(source: &Source) -> Result<(String, Diagnostics), Diagnostics> {
    let mut report = Report::new(source);
    let blocks = syntax::parse(source, &mut report);
    let program = lower::lower(&blocks, source, &mut report);
    drop(blocks);
    let warnings = report.finish()?;
    Ok((emit::emit(&program, source), warnings))
}
