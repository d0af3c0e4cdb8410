//! P-Code to MINIMAL, in one pass.
//!
//! The translation keeps the P-Code machine's memory byte for byte and at the same addresses.
//! XR is the running procedure's frame, XL is for addressing, and operands live in WA, WB, WC and
//! RA. MINIMAL's own stack holds return links, and the operands that wait for a call to return.

mod access;
mod arithmetic;
mod calls;
mod control;
mod data;
mod intrinsics;
mod operands;
mod procedure;
mod support;

use std::sync::Arc;

use twinvm_minimal::{self as minimal, OperandOrder};
use twinvm_pcode::{Layout, ProcId, Program};
use twinvm_runtime::{Diagnostics, Engine, Limits, Source, StartError, System};
use twinvm_stdproc::pascal::externals::PascalExternals;

use self::procedure::Translator;

/// The name of a translation that is loaded, for a place that no Pascal line accounts for.
pub(crate) const TRANSLATION: &str = "the translation";

/// What a translation's `@line` comments give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Marks {
    /// The Pascal line.
    Lines,
    /// The P-Code instruction, counted from 1, or 0 for code that only leads from one to another.
    Instructions,
}

/// Why a program has no translation.
#[derive(Debug, thiserror::Error)]
#[error("the program is too large to translate: its constants need more than {} MiB", data::ROOM >> 20)]
pub struct TooLarge;

/// The text of a MINIMAL program that does what `program` does within these limits.
pub fn translate(program: &Program, limits: &Limits) -> Result<String, TooLarge> {
    translate_with(program, limits, Marks::Lines)
}

pub(crate) fn translate_with(
    program: &Program,
    limits: &Limits,
    marks: Marks,
) -> Result<String, TooLarge> {
    let mut translator = Translator::new(program, Layout::new(program, limits), marks);
    translator.start_up();
    // MINIMAL starts at its first instruction, and must not fall into a procedure.
    translator.procedure(program.main_id());
    let ids = (0..program.procedures().len() as u32).map(ProcId);
    for id in ids.filter(|&id| id != program.main_id()) {
        translator.procedure(id);
    }
    translator.heading("support routines");
    translator.text.comment("@file");
    translator.dispatchers();
    translator.finish()
}

pub(crate) fn load(translation: String) -> Result<Arc<minimal::Program>, Diagnostics> {
    let options = minimal::Options {
        order: Some(OperandOrder::DestinationFirst),
        ..minimal::Options::default()
    };
    minimal::Program::load(&Source::generated(TRANSLATION, translation), &options).map(Arc::new)
}

/// A machine for a translation, with the standard procedures of its original.
pub(crate) fn machine(
    original: &Program,
    translation: Arc<minimal::Program>,
    system: System,
    engine: Engine,
) -> Result<minimal::Machine, StartError> {
    let externals = PascalExternals::new(original.standard_procedures().clone());
    minimal::Machine::new(translation, system, vec![Box::new(externals)], Some(engine))
}
