//! Stand-ins for parts that have not landed yet.

use twinvm_runtime::{Diagnostic, Diagnostics, Source};

pub(crate) fn compile_with_warnings(_: &Source) -> Result<(String, Diagnostics), Diagnostics> {
    Err(Diagnostic::error("SPL is not wired in yet").into())
}


pub(crate) mod pascal {
    use super::*;
    use crate::{Engine, Error, home::Home};

    pub(crate) fn compile(
        _: &Source,
        _: &Home,
        _: Option<Engine>,
        _: &twinvm_runtime::Stop,
    ) -> Result<(Source, Diagnostics), Error> {
        Err(Error::usage("Pascal is not wired in yet"))
    }
}
