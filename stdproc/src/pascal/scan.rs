//! The syntax of values in text, which `read` and `readstr` share.

use twinvm_runtime::Halt;

use super::Value;
use super::error::LibraryError;
use super::maths::POWERS_OF_TEN;
use super::names::Names;

/// A type of value that can be read.
pub(super) trait Token {
    /// The error for a field of a file that holds only blanks.
    const BLANK_FIELD: LibraryError;
    /// The error for anything but blanks in the rest of a field, if that matters.
    const AFTER: Option<LibraryError> = None;
    /// The error at the end of a string. Without one, the value is zero.
    const END_OF_STRING: Option<LibraryError> = None;

    /// The value that `text` starts with, and its length. `in_field` says that a width was given.
    fn parse(&self, text: &[u8], in_field: bool) -> Result<(Value, usize), Halt>;

    /// The value in a field of fixed width, or `None` if it is blank.
    fn parse_field(&self, field: &[u8]) -> Result<Option<Value>, Halt> {
        let text = &field[blanks(field)..];
        if text.is_empty() {
            return Ok(None);
        }
        let (value, len) = self.parse(text, true)?;
        match Self::AFTER {
            Some(error) if blanks(&text[len..]) < text.len() - len => Err(error.into()),
            _ => Ok(Some(value)),
        }
    }
}

/// The length of the run that `text` starts with.
#[inline]
fn run(text: &[u8], belongs: impl Fn(&u8) -> bool) -> usize {
    text.iter()
        .position(|byte| !belongs(byte))
        .unwrap_or(text.len())
}

/// The number of blanks and tabs that `text` starts with.
#[inline]
pub(super) fn blanks(text: &[u8]) -> usize {
    run(text, |byte| matches!(byte, b' ' | b'\t'))
}

/// Whether `text` starts with a minus, and what follows its sign.
#[inline]
pub(super) fn sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

/// Splits `text` after its leading digits.
#[inline]
pub(super) fn digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(run(text, u8::is_ascii_digit))
}

/// The integer that `text` starts with, wrapped to 32 bits, and its length.
#[inline]
pub(super) fn integer(text: &[u8]) -> Option<(i32, usize)> {
    let (minus, unsigned) = sign(text);
    let (mut size, mut count) = (0_i32, 0);
    for digit in unsigned.iter().take_while(|byte| byte.is_ascii_digit()) {
        size = size.wrapping_mul(10).wrapping_add((digit - b'0').into());
        count += 1;
    }
    let value = if minus { size.wrapping_neg() } else { size };
    (count > 0).then_some((value, text.len() - unsigned.len() + count))
}

/// The real nearest to `whole.fraction` followed by `exponent`, which is empty or like `e-7`.
pub(super) fn decimal(whole: &[u8], fraction: &[u8], exponent: &[u8]) -> f64 {
    if exponent.is_empty() && whole.len() + fraction.len() < POWERS_OF_TEN.len() {
        // Both sides of the division are exact, so its one rounding is the right one.
        let all = whole.iter().chain(fraction);
        let scaled = all.fold(0_i64, |sum, digit| sum * 10 + i64::from(digit - b'0'));
        return scaled as f64 / POWERS_OF_TEN[fraction.len()];
    }
    let text = [b"0", whole, b".", fraction, exponent].concat();
    String::from_utf8_lossy(&text).parse().unwrap_or(f64::NAN)
}

pub(super) struct Integer;

impl Token for Integer {
    const BLANK_FIELD: LibraryError = LibraryError::Integer;

    #[inline]
    fn parse(&self, text: &[u8], _: bool) -> Result<(Value, usize), Halt> {
        let (value, len) = integer(text).ok_or_else(|| LibraryError::Integer.in_text(text))?;
        Ok((Value::int(value), len))
    }
}

pub(super) struct Real;

impl Token for Real {
    const BLANK_FIELD: LibraryError = LibraryError::Real;

    fn parse(&self, text: &[u8], _: bool) -> Result<(Value, usize), Halt> {
        let (minus, rest) = sign(text);
        let (whole, rest) = digits(rest);
        let (fraction, rest) = match rest {
            [b'.', rest @ ..] => digits(rest),
            _ if whole.is_empty() => return Err(LibraryError::Real.in_text(text)),
            _ => (&[][..], rest),
        };
        let exponent_len = match rest {
            [b'.', ..] => return Err(LibraryError::SecondPoint.into()),
            [b'e' | b'E', power @ ..] => 1 + integer(power).ok_or(LibraryError::Exponent)?.1,
            _ => 0,
        };
        let size = decimal(whole, fraction, &rest[..exponent_len]);
        let value = Value::real(if minus { -size } else { size });
        Ok((value, text.len() - rest.len() + exponent_len))
    }
}

/// One letter, `T` or `F`; in a field, any start of `TRUE` or `FALSE`.
pub(super) struct Boolean;

impl Token for Boolean {
    const BLANK_FIELD: LibraryError = LibraryError::Boolean;
    const AFTER: Option<LibraryError> = Some(LibraryError::AfterBoolean);
    const END_OF_STRING: Option<LibraryError> = Some(LibraryError::BooleanWord);

    fn parse(&self, text: &[u8], in_field: bool) -> Result<(Value, usize), Halt> {
        let (value, word): (_, &[u8]) = match text.first() {
            Some(b'F' | b'f') => (0, b"FALSE"),
            Some(b'T' | b't') => (1, b"TRUE"),
            _ => return Err(LibraryError::Boolean.into()),
        };
        let most = if in_field { word.len() } else { 1 };
        let len = run(text, u8::is_ascii_alphabetic).min(most);
        if !text[..len].eq_ignore_ascii_case(&word[..len]) {
            return Err(LibraryError::BooleanWord.into());
        }
        Ok((Value::int(value), len))
    }
}

impl Token for Names<'_> {
    const BLANK_FIELD: LibraryError = LibraryError::Name;
    const AFTER: Option<LibraryError> = Some(LibraryError::AfterName);
    const END_OF_STRING: Option<LibraryError> = Some(LibraryError::NoName);

    fn parse(&self, text: &[u8], _: bool) -> Result<(Value, usize), Halt> {
        let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$');
        let len = run(text, in_name).min(self.longest.into());
        if len == 0 {
            return Err(LibraryError::Name.into());
        }
        if len < self.shortest_prefix.into() {
            return Err(LibraryError::ShortName.into());
        }
        let ordinal = self.find(&text[..len])?.ok_or(LibraryError::UnknownName)?;
        Ok((Value::int(ordinal), len))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn reals_are_rounded_correctly(text in "[-+]?[0-9]{1,12}(\\.[0-9]{0,9})?([eE][-+]?[0-9]{1,3})?") {
            let (value, len) = Real.parse(format!("{text},5").as_bytes(), false).unwrap();
            prop_assert_eq!((value.as_real(), len), (text.parse().unwrap(), text.len()));
        }

        #[test]
        fn integers_are_read_back(value: i32) {
            let text = value.to_string();
            prop_assert_eq!(integer(format!("{text}.").as_bytes()), Some((value, text.len())));
        }
    }
}
