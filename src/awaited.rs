//! Stand-ins for parts that have not landed yet.

use twinvm_runtime::{Diagnostic, Diagnostics, Source};

pub(crate) fn compile_with_warnings(_: &Source) -> Result<(String, Diagnostics), Diagnostics> {
    Err(Diagnostic::error("SPL is not wired in yet").into())
}
