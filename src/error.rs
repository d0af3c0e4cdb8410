//! Why a program cannot be loaded or started.

use std::{fmt, io};

use twinvm_runtime::{Diagnostic, Diagnostics, Severity, SourceError, StartError};

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The request makes no sense, such as modules for a language that has none.
    Usage,
    /// The program is not well formed, or is past a limit.
    Malformed,
    /// A file or a toolchain is not there.
    Missing,
    /// The host cannot do it: a disk is full, or an engine cannot run here.
    Host,
}

/// Why a program cannot be loaded or started. Its text is a complete report, with excerpts.
pub struct Error {
    kind: ErrorKind,
    diagnostics: Diagnostics,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            diagnostics: Diagnostic::error(message).into(),
        }
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn missing(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Missing, message)
    }

    pub(crate) fn host(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Host, cause.to_string())
    }

    /// For `map_err`: gives `cannot WHAT: CAUSE`.
    pub(crate) fn cannot(what: impl fmt::Display) -> impl FnOnce(io::Error) -> Self {
        move |cause| {
            Self::host(format!(
                "cannot {what}: {}",
                twinvm_runtime::describe(&cause)
            ))
        }
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn diagnostics(&self) -> &Diagnostics {
        &self.diagnostics
    }

    /// Adds what a later error says that this one does not.
    pub(crate) fn absorb(&mut self, later: Error) {
        if later.diagnostics != self.diagnostics {
            self.diagnostics.extend(later.diagnostics);
        }
    }

    fn diagnosed(diagnostics: impl Into<Diagnostics>) -> Self {
        let diagnostics = diagnostics.into();
        let lacks_file = diagnostics
            .iter()
            .any(|d| d.severity() == Severity::Missing);
        let kind = if lacks_file {
            ErrorKind::Missing
        } else {
            ErrorKind::Malformed
        };
        Self { kind, diagnostics }
    }
}

#[doc(hidden)]
impl From<Diagnostics> for Error {
    fn from(diagnostics: Diagnostics) -> Self {
        Self::diagnosed(diagnostics)
    }
}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::diagnosed(diagnostic)
    }
}

#[doc(hidden)]
impl From<SourceError> for Error {
    fn from(error: SourceError) -> Self {
        Self::diagnosed(error)
    }
}

#[doc(hidden)]
impl From<StartError> for Error {
    fn from(error: StartError) -> Self {
        Self::host(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.fmt(f)
    }
}

/// The same as `Display`, so that an error returned from `main` is readable.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.fmt(f)
    }
}

impl std::error::Error for Error {}
