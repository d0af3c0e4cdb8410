//! Pascal source: its way through the Stanford compiler, and what the debugger knows of it.
//!
//! The compiler runs unmodified (`compiler`), on a text that avoids its traps (`adapt`). What it
//! says (`transcript`) is brought back to the user's lines, and added to (`advice`). `tokens`,
//! `outline` and `types` read as much of the source as that and the debugger's `view` need.

mod adapt;
mod advice;
mod compiler;
mod linking;
mod outline;
mod remark;
mod tokens;
mod transcript;
mod types;
mod view;

use std::path::Path;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Diagnostic, Diagnostics, Engine, Outcome, Source, Stop};

use self::adapt::Adapted;
pub(crate) use self::adapt::Purpose;
use self::advice::Adviser;
pub(crate) use self::compiler::inline_includes;
use self::compiler::{Compiler, Output};
pub(crate) use self::linking::relocate;
use self::outline::Outline;
use self::remark::{Remark, Weight};
use self::tokens::Token;
pub(crate) use self::view::view;
use crate::Error;
use crate::home::Home;

/// What comes of a source that compiles.
#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Compilation {
    remarks: Vec<Remark>,
    pcode: Vec<u8>,
    /// The compiler's account of the variables.
    pub(crate) dbginfo: Vec<u8>,
}

impl Compilation {
    pub(crate) fn of(
        source: &Source,
        purpose: Purpose,
        home: &Home,
        engine: Option<Engine>,
        stop: &Stop,
    ) -> Result<Self, Error> {
        Self::cached(source, &Compiler::find(home, engine, stop)?, purpose)
    }

    fn cached(source: &Source, compiler: &Compiler, purpose: Purpose) -> Result<Self, Error> {
        let entry = compiler
            .entry
            .derived("pascal text", &[source.text(), &[purpose as u8]]);
        entry.get_or_make(|| compile(source, compiler, purpose))
    }

    /// The warnings, with or without those of declarations that nothing uses.
    pub(crate) fn warnings(&self, source: &Source, with_unused: bool) -> Diagnostics {
        let is_wanted = |remark: &&Remark| with_unused || remark.weight != Weight::Unused;
        remark::diagnostics(self.remarks.iter().filter(is_wanted), source)
    }

    /// One self-contained P-Code text.
    pub(crate) fn into_pcode(self, source: &Source) -> Source {
        Source::generated(pcode_name(source), self.pcode)
    }
}

/// The DBGINFO of a source that has been compiled, even if it turns debugging off.
fn dbginfo(source: &Source, home: &Home) -> Option<Vec<u8>> {
    let turns_off = |token: &Token| token.options(b'D').any(|(_, setting)| setting != b'+');
    let purpose = match tokens::scan(source.text()).iter().any(turns_off) {
        true => Purpose::Symbols,
        false => Purpose::Code,
    };
    let compiler = Compiler::find(home, None, &Stop::default()).ok()?;
    Some(
        Compilation::cached(source, &compiler, purpose)
            .ok()?
            .dbginfo,
    )
}

fn pcode_name(source: &Source) -> String {
    Path::new(source.name())
        .with_extension("pcode")
        .to_string_lossy()
        .into_owned()
}

fn compile(original: &Source, compiler: &Compiler, purpose: Purpose) -> Result<Compilation, Error> {
    let source = original.without_sequence_numbers();
    let tokens = tokens::scan(source.text());
    let outline = Outline::read(&tokens);
    let attempt = |purpose| {
        let adapted = Adapted::new(&source, &tokens, &outline, purpose);
        compiler.run(&adapted.text).map(|output| (adapted, output))
    };
    let (adapted, output) = match attempt(purpose)? {
        (
            _,
            Output {
                outcome: Outcome::Fault(_),
                ..
            },
        ) => attempt(Purpose::Inquest)?,
        finished => finished,
    };

    let adviser = Adviser::new(&source, &tokens, &outline, &adapted);
    let mut remarks = adviser.remarks(transcript::complaints(&output.transcript));
    let has_errors = remarks.iter().any(|remark| remark.weight == Weight::Error);
    let cause = match &output.outcome {
        Outcome::Exit(0) if !has_errors => {
            let (pcode, dbginfo) = (adapted.restore(&output.pcode), output.dbginfo);
            return Ok(Compilation {
                remarks,
                pcode,
                dbginfo,
            });
        }
        Outcome::Exit(_) if has_errors => None,
        Outcome::Fault(fault) => {
            let finished = transcript::last_line_listed(&output.listing.contents());
            remarks.push(adviser.compiler_fault(fault, finished));
            None
        }
        Outcome::Exit(status) => Some(format!("it ended with status {status}")),
        Outcome::Stopped(reason) => Some(reason.to_string()),
        other => Some(format!("{other:?}")),
    };
    let worth_showing = remarks
        .iter()
        .filter(|remark| remark.weight != Weight::Unused);
    let mut diagnostics = remark::diagnostics(worth_showing, original);
    diagnostics.extend(cause.map(|cause| {
        let error =
            Diagnostic::error("the Stanford compiler did not get to the end of this program");
        error.in_file(source.name()).note(cause)
    }));
    Err(diagnostics.into())
}
