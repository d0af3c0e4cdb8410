//! From source text to statements: conditional assembly, fields and operand syntax.

mod conditions;
mod operand;
mod statement;

pub(crate) use conditions::Conditions;
pub(crate) use operand::{Atom, Expression, Syntax};
pub(crate) use statement::{Statement, read};

fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// Splits off what comes before the first blank.
fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let end = text.iter().position(|&byte| is_blank(byte));
    text.split_at(end.unwrap_or(text.len()))
}
