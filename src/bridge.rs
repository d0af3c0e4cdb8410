//! Translating P-Code to MINIMAL, and checking the machines against each other.

use std::fmt;

use twinvm_bridge::{self as bridge, CheckError, Verdict};
use twinvm_runtime::{Diagnostic, Limits};

use crate::{Error, Location, Machine, Program};

fn too_large(cause: bridge::TooLarge) -> Error {
    Diagnostic::error(cause.to_string()).into()
}

impl Program {
    /// The text of one MINIMAL file that does what this P-Code or Pascal program does.
    pub fn translate(&self) -> Result<String, Error> {
        bridge::translate(self.pcode()?, &Limits::default()).map_err(too_large)
    }
}

/// What came of running P-Code and its MINIMAL translation, each on both engines.
///
/// It displays as `twinvm crosscheck` reports it.
///
/// ```
/// use twinvm::{CrossCheck, Machine, Program};
///
/// let program = Program::load("samples/pcode/calculator.pcode")?;
/// let check = CrossCheck::run(|| Machine::new(&program).stdin("6 * 7\n"))?;
/// assert!(check.agrees(), "{check}");
/// # Ok::<(), twinvm::Error>(())
/// ```
#[derive(Debug)]
pub struct CrossCheck(Verdict);

impl CrossCheck {
    /// Compares the runs of the machines that `machine` sets up, which should all be alike.
    /// Their engines and timeouts are ignored, their output is collected, the clock is fixed, and
    /// they write to private copies of the host's files.
    pub fn run(machine: impl Fn() -> Machine) -> Result<Self, Error> {
        let check = Self::with(bridge::CrossCheck::default(), machine)?;
        Ok(check.expect("there is no time limit"))
    }

    /// `None` if the time is up first.
    pub(crate) fn with(
        check: bridge::CrossCheck<'_>,
        machine: impl Fn() -> Machine,
    ) -> Result<Option<Self>, Error> {
        match check.run(machine().program.pcode()?, &|| machine().system) {
            Ok(verdict) => Ok(Some(CrossCheck(verdict))),
            Err(CheckError::TimedOut) => Ok(None),
            Err(CheckError::TooLarge(cause)) => Err(too_large(cause)),
            Err(CheckError::Malformed(diagnostics)) => Err(diagnostics.into()),
            Err(CheckError::Start(cause)) => Err(cause.into()),
            Err(CheckError::Thread(cause)) => Err(Error::cannot("start a thread")(cause)),
        }
    }

    /// Whether the runs agree in output, files and ending, and in the stack at the first million
    /// calls and returns.
    pub fn agrees(&self) -> bool {
        matches!(self.0, Verdict::Agree(_))
    }

    /// Where they first differ, if they do and a source line accounts for it.
    pub fn location(&self) -> Option<&Location> {
        match &self.0 {
            Verdict::Agree(_) => None,
            Verdict::Differ(difference) => difference.location.as_ref(),
        }
    }
}

impl fmt::Display for CrossCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
