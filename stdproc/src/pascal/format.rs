//! The layout of values as text, which `write` and `writestr` share.
//!
//! A negative width asks for leading zeros in a number and for left alignment in anything else.

use twinvm_runtime::{Addr, Halt};

use super::NIL;
use super::maths::{POWERS_OF_TEN, half_up, shows_minus};

/// Where formatted text goes.
pub(super) trait Sink {
    fn put(&mut self, text: &[u8]) -> Result<(), Halt>;
    fn repeat(&mut self, byte: u8, count: usize) -> Result<(), Halt>;
}

/// The characters of an exponent form that are not decimals, with room for a sign and a blank.
const EXPONENT_OVERHEAD: usize = 8;
/// No real has more decimals than this that are not zero.
const EXACT_DECIMALS: usize = 1100;

/// A short number, built from its last digit backwards over a background of blanks.
struct Numeral {
    bytes: [u8; Self::ROOM],
    start: usize,
}

impl Numeral {
    const ROOM: usize = 32;

    #[inline]
    fn new() -> Self {
        Numeral {
            bytes: [b' '; Self::ROOM],
            start: Self::ROOM,
        }
    }

    #[inline]
    fn prepend(&mut self, byte: u8) {
        self.start -= 1;
        self.bytes[self.start % Self::ROOM] = byte;
    }

    /// Prepends the last digit of `number`, and returns the rest.
    #[inline]
    fn prepend_digit(&mut self, number: u64) -> u64 {
        self.prepend(b'0' + (number % 10) as u8);
        number / 10
    }

    #[inline]
    fn prepend_digits(&mut self, mut number: u64) {
        while number >= 10 {
            number = self.prepend_digit(number);
        }
        self.prepend(b'0' + number as u8);
    }

    #[inline]
    fn emit(mut self, sink: &mut impl Sink, minus: bool, width: i32) -> Result<(), Halt> {
        // The usual field is a piece of the buffer, blanks included.
        let Some(field_start) = Self::ROOM.checked_sub(width as usize) else {
            return number(sink, minus, &self.bytes[self.start..], width);
        };
        if minus {
            self.prepend(b'-');
        }
        sink.put(&self.bytes[self.start.min(field_start)..])
    }
}

/// Writes what precedes `len` characters of a number: the padding and the sign.
fn lead(sink: &mut impl Sink, minus: bool, len: usize, width: i32) -> Result<(), Halt> {
    let sign: &[u8] = if minus { b"-" } else { b"" };
    let padding = (width.unsigned_abs() as usize).saturating_sub(len + sign.len());
    if width < 0 {
        sink.put(sign)?;
        sink.repeat(b'0', padding)
    } else {
        sink.repeat(b' ', padding)?;
        sink.put(sign)
    }
}

fn number(sink: &mut impl Sink, minus: bool, digits: &[u8], width: i32) -> Result<(), Halt> {
    lead(sink, minus, digits.len(), width)?;
    sink.put(digits)
}

/// An integer, in at least `width` characters.
#[inline]
pub(super) fn integer(sink: &mut impl Sink, value: i32, width: i32) -> Result<(), Halt> {
    let mut numeral = Numeral::new();
    numeral.prepend_digits(value.unsigned_abs().into());
    numeral.emit(sink, value < 0, width)
}

/// What [`integer`] writes and its length, for up to eight digits in a field of up to sixteen.
///
/// The digits are worked out side by side in one word, so that their number causes no branch.
#[inline(always)]
pub(super) fn short_integer(value: i32, width: i32) -> Option<([u8; 16], usize)> {
    const ZEROS: u64 = u64::from_ne_bytes([b'0'; 8]);
    const BLANKS: u128 = u128::from_ne_bytes([b' '; 16]);

    if !(0..100_000_000).contains(&value) || !(1..=16).contains(&width) {
        return None;
    }
    // Each step splits every part in two, with the leading half in the lower bits. The products
    // divide by 100 and by 10.
    let value = value as u64;
    let fours = (value / 10_000) | (value % 10_000) << 32;
    let leading = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let twos = leading | (fours - 100 * leading) << 16;
    let leading = ((twos * 103) >> 10) & 0xf_000f_000f_000f;
    let digits = leading | (twos - 10 * leading) << 8;

    let unused = (digits | 1 << 56).trailing_zeros() / 8;
    let numeral = u128::from((digits | ZEROS) >> (8 * unused));
    let padding = (width as u32).saturating_sub(8 - unused);
    // Every digit has the blank's bit already.
    let field = numeral << (8 * padding) | BLANKS;
    Some((field.to_le_bytes(), (padding + 8 - unused) as usize))
}

/// A real, in at least `width` characters: with an exponent if `decimals` is negative.
#[inline]
pub(super) fn real(
    sink: &mut impl Sink,
    value: f64,
    width: i32,
    decimals: i32,
) -> Result<(), Halt> {
    /// Below this many last places, the error of scaling shows only in what is all but a half.
    const ROUGH: f64 = 1e13;

    if let Some(&scale) = POWERS_OF_TEN.get(decimals as usize) {
        let last_places = half_up(value, scale);
        if last_places < ROUGH {
            let mut numeral = Numeral::new();
            let whole =
                (0..decimals).fold(last_places as u64, |rest, _| numeral.prepend_digit(rest));
            if decimals > 0 {
                numeral.prepend(b'.');
            }
            numeral.prepend_digits(whole);
            return numeral.emit(sink, shows_minus(value), width);
        }
    }
    long_real(sink, value, width, usize::try_from(decimals).ok())
}

fn long_real(
    sink: &mut impl Sink,
    value: f64,
    width: i32,
    decimals: Option<usize>,
) -> Result<(), Halt> {
    let size = value.abs();
    if !value.is_finite() {
        let name = match (value.is_nan(), decimals) {
            (true, Some(_)) => b"nan",
            (true, None) => b"NAN",
            (false, Some(_)) => b"inf",
            (false, None) => b"INF",
        };
        return number(sink, value < 0.0, name, width.saturating_abs());
    }

    let places = decimals.unwrap_or_else(|| {
        let room = (width.unsigned_abs() as usize).checked_sub(EXPONENT_OVERHEAD);
        room.unwrap_or(6)
    });
    let exact = places.min(EXACT_DECIMALS);
    let (digits, exponent) = if decimals.is_some() {
        (fixed_point(size, exact), String::new())
    } else {
        let mut digits = format!("{size:.exact$e}");
        let exponent = digits.split_off(digits.find('e').unwrap_or(0));
        let exponent: i32 = exponent[1..].parse().unwrap_or(0);
        (digits, format!("E{exponent:+03}"))
    };
    let zeros = places - exact;
    lead(
        sink,
        value.is_sign_negative(),
        digits.len() + zeros + exponent.len(),
        width,
    )?;
    sink.put(digits.as_bytes())?;
    sink.repeat(b'0', zeros)?;
    sink.put(exponent.as_bytes())
}

/// The nearest number with so many decimals. A half goes up, where `format!` would go to even.
fn fixed_point(size: f64, decimals: usize) -> String {
    if decimals == 0 {
        return format!("{:.0}", size.round());
    }
    // A half is an odd multiple of 2^-(decimals + 1), and so ends in 25 or 75. Nothing carries.
    let is_half = size * 2_f64.powi(decimals as i32 + 1) % 2.0 == 1.0;
    let mut digits = format!("{size:.decimals$}");
    if is_half && digits.ends_with('2') {
        digits.pop();
        digits.push('3');
    }
    digits
}

/// Text in exactly `width` characters, cut short if need be.
#[inline(always)]
pub(super) fn text(sink: &mut impl Sink, text: &[u8], width: i32) -> Result<(), Halt> {
    let room = width.unsigned_abs() as usize;
    if let Some(fitting) = text.get(..room) {
        sink.put(fitting)
    } else if width < 0 {
        sink.put(text)?;
        sink.repeat(b' ', room - text.len())
    } else {
        sink.repeat(b' ', room - text.len())?;
        sink.put(text)
    }
}

/// The width for a string, for which 0 means its own length.
#[inline]
pub(super) fn width_or_own(width: i32, text: &[u8]) -> i32 {
    if width == 0 { text.len() as i32 } else { width }
}

/// A character at the right of `width` characters; nothing unless that is positive.
#[inline(always)]
pub(super) fn character(sink: &mut impl Sink, byte: u8, width: i32) -> Result<(), Halt> {
    if width == 1 {
        return sink.put(&[byte]);
    }
    text(sink, &[byte], width.max(0))
}

pub(super) fn boolean(sink: &mut impl Sink, value: i32, width: i32) -> Result<(), Halt> {
    let name: &[u8] = match value {
        0 => b"FALSE",
        1 => b"TRUE",
        _ => b"WRB:?",
    };
    text(sink, name, width)
}

/// A pointer as eight hexadecimal digits, or `nil`.
pub(super) fn pointer(sink: &mut impl Sink, value: Addr, width: i32) -> Result<(), Halt> {
    let width = if width > 0 { width.max(8) } else { 0 };
    if value == NIL {
        text(sink, b"nil", width)
    } else {
        text(sink, format!("{:08X}", value.0).as_bytes(), width)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rstest::rstest;

    use super::*;

    impl Sink for String {
        fn put(&mut self, text: &[u8]) -> Result<(), Halt> {
            self.extend(text.iter().copied().map(char::from));
            Ok(())
        }

        fn repeat(&mut self, byte: u8, count: usize) -> Result<(), Halt> {
            self.put(&vec![byte; count])
        }
    }

    fn shown(write: impl FnOnce(&mut String) -> Result<(), Halt>) -> String {
        let mut text = String::new();
        write(&mut text).unwrap();
        text
    }

    #[rstest]
    #[case(2.675, 6, 2, "  2.68")]
    #[case(-0.001, 1, 2, "-0.00")]
    #[case(-1.5, -7, 1, "-0001.5")]
    #[case(99.5, 1, 0, "100")]
    #[case(0.5, 1, 18, "0.500000000000000000")]
    #[case(1e15, 1, 1, "1000000000000000.0")]
    #[case(1e15 + 0.25, 1, 1, "1000000000000000.3")]
    #[case(1e15 + 0.5, 1, 0, "1000000000000001")]
    #[case(std::f64::consts::PI, 1, 15, "3.141592653589793")]
    #[case(0.1, 1, 20, "0.10000000000000000555")]
    #[case(1234.5, 14, -1, "  1.234500E+03")]
    #[case(-1e-120, 9, -1, "-1.0E-120")]
    #[case(25.0, 8, -1, "   2E+01")]
    #[case(0.0, 1, -1, "0.000000E+00")]
    #[case(f64::NEG_INFINITY, -6, 2, "  -inf")]
    fn reals(#[case] value: f64, #[case] width: i32, #[case] decimals: i32, #[case] want: &str) {
        assert_eq!(shown(|sink| real(sink, value, width, decimals)), want);
    }

    proptest! {
        #[test]
        fn a_short_integer_is_laid_out_as_any_other(
            value in (any::<i32>(), 0..32).prop_map(|(bits, shift)| bits >> shift),
            width in -1..18,
        ) {
            if let Some((field, len)) = short_integer(value, width) {
                let mut expected = String::new();
                integer(&mut expected, value, width).unwrap();
                prop_assert_eq!(&field[..len], expected.as_bytes());
            }
        }

        #[test]
        fn integers_match_the_standard_library(value: i32, width in 0..50_usize) {
            let blanks = shown(|sink| integer(sink, value, width as i32));
            let zeros = shown(|sink| integer(sink, value, -(width as i32)));
            prop_assert_eq!(blanks, format!("{value:width$}"));
            prop_assert_eq!(zeros, format!("{value:0width$}"));
        }

        #[test]
        fn a_real_is_rounded_correctly_unless_it_is_all_but_a_half(
            mantissa in -10.0..10.0_f64, exponent in -8..20, width in -40..40, decimals in 0..20,
        ) {
            let value = mantissa * 10_f64.powi(exponent);
            let written = shown(|sink| real(sink, value, width, decimals));
            let exactly = |value| shown(|sink| long_real(sink, value, width, Some(decimals as usize)));
            let is_short = value.abs() * 10_f64.powi(decimals) < 1e13;
            let leeway = if is_short { 4.0 * f64::EPSILON } else { 0.0 };
            prop_assert!([value, value + value * leeway].map(exactly).contains(&written), "{written}");
        }
    }
}
