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

use twinvm_pcode::{Layout, ProcId, Program};
use twinvm_runtime::Limits;

use self::procedure::Translator;

/// Why a program has no translation.
#[derive(Debug, thiserror::Error)]
#[error("the program is too large to translate: its constants need more than {} MiB", data::ROOM >> 20)]
pub struct TooLarge;

/// The text of a MINIMAL program that does what `program` does within these limits.
pub fn translate(program: &Program, limits: &Limits) -> Result<String, TooLarge> {
    let mut translator = Translator::new(program, Layout::new(program, limits));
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
