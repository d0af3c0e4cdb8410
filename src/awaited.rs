//! Stand-ins for parts that have not landed yet.

use twinvm_runtime::{Diagnostic, Diagnostics, Source};

pub(crate) fn compile_with_warnings(_: &Source) -> Result<(String, Diagnostics), Diagnostics> {
    Err(Diagnostic::error("SPL is not wired in yet").into())
}

pub(crate) mod pcode {
    use super::*;

    #[derive(Debug, Default)]
    pub(crate) struct Options {
        pub dialect: Option<twinvm_pcode::Dialect>,
        pub procedures: twinvm_stdproc::pascal::Procedures,
        pub confine_includes: bool,
    }

    pub(crate) fn load(_: &[Source], _: &Options) -> Result<twinvm_pcode::Program, Diagnostics> {
        Err(Diagnostic::error("P-Code is not wired in yet").into())
    }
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

pub(crate) mod snobol {
    use std::path::{Path, PathBuf};
    use std::sync::Arc;

    use twinvm_minimal as minimal;
    use twinvm_runtime::System;
    use twinvm_stdproc::external::Externals;
    use twinvm_stdproc::osint::{Conventions, Options, Osint};

    use crate::{Error, home::Home};

    pub(crate) enum Snobol {}

    impl Snobol {
        pub(crate) fn load(_: &[PathBuf], _: &minimal::Options, _: &Home) -> Result<Self, Error> {
            Err(Error::usage("SNOBOL4 is not wired in yet"))
        }
        pub(crate) fn program(&self) -> &Arc<minimal::Program> {
            match *self {}
        }
        pub(crate) fn externals(&self, _: &System, _: bool) -> Box<dyn Externals> {
            match *self {}
        }
    }

    pub(crate) fn osint(
        _: &minimal::Program,
        source: &Path,
        _: &minimal::Options,
        system: &System,
    ) -> Box<dyn Externals> {
        Box::new(Osint::new(Options::new(
            Conventions::Twinvm,
            source.into(),
            vec![],
            system.args.clone(),
        )))
    }
}
