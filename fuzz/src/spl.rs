//! SPL is refused, or compiles to MINIMAL that assembles and runs alike on every engine.

use crate::{minimal, world};

/// Compiles a file and, if it is well formed, runs it.
pub fn check(file: &[u8]) {
    let compile = |source| world::accepted(twinvm_spl::compile(&source));
    if let Some(text) = world::source("input.splm", file).and_then(compile) {
        minimal::engines_agree(&minimal::assemble_generated(&text), None);
    }
}
