//! File errors that name the file and keep their kind.

use std::fmt::Display;
use std::io::{self, ErrorKind};

#[derive(Debug, thiserror::Error)]
#[error("the sandbox does not allow {0}")]
struct Denial(String);

/// The sandbox's refusal of `what`.
pub(crate) fn denied(what: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::PermissionDenied, Denial(what.into()))
}

/// Whether the sandbox, rather than the host, refused.
pub fn is_denial(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|inner| inner.is::<Denial>())
}

/// An error's text without the `(os error 2)` that means nothing to a user.
pub fn describe(error: &io::Error) -> String {
    if let (Some(_), Some(words)) = (error.raw_os_error(), crate::os::usual_words(error)) {
        return words.to_owned();
    }
    let mut text = error.to_string();
    if let (Some(_), Some(code)) = (error.raw_os_error(), text.rfind(" (os error")) {
        text.truncate(code);
    }
    text
}

/// Gives `cannot ACTION NAME: CAUSE`.
pub(super) fn cannot(action: &str, name: impl Display, cause: &io::Error) -> io::Error {
    io::Error::new(
        cause.kind(),
        format!("cannot {action} {name}: {}", describe(cause)),
    )
}

/// Fails with `Interrupted` if the guest has been asked to stop.
pub(super) fn check(stop: &crate::Stop) -> io::Result<()> {
    stop.check()
        .map_err(|reason| io::Error::new(ErrorKind::Interrupted, reason.to_string()))
}
