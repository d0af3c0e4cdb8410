//! Why the debugger will not do what it is asked.

use std::fmt;

use twinvm_runtime::debuggee::Notation;

/// Why an expression has no value, or a request cannot be met.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// Nothing in scope has this name, which was used in this notation.
    Unknown(String, Notation),
    /// An expression of SNOBOL4 failed.
    Failure,
    /// Anything else, in a sentence.
    Other(String),
}

impl From<String> for Refusal {
    fn from(sentence: String) -> Self {
        Refusal::Other(sentence)
    }
}

impl From<&str> for Refusal {
    fn from(sentence: &str) -> Self {
        Refusal::Other(sentence.to_owned())
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::Unknown(name, Notation::Machine) => {
                write!(f, "`{name}` is no register or data label")
            }
            Refusal::Unknown(name, _) => write!(f, "there is no variable `{name}` here"),
            Refusal::Failure => f.write_str("the expression fails"),
            Refusal::Other(sentence) => f.write_str(sentence),
        }
    }
}

impl std::error::Error for Refusal {}
