//! REAL, DOUBLE and COMPLEX.
//!
//! Both floating formats are laid out as IEEE 754 would: a sign, an 11-bit exponent, and a 36-bit
//! or 84-bit fraction. So a REAL is the top 48 bits of an `f64` and the top half of a DOUBLE.
//! Results are rounded to nearest, too small a one is zero, and too large a one is a fault.

use std::cmp::Ordering;

use rustc_apfloat::ieee::{self, IeeeFloat, Semantics};
use rustc_apfloat::{Float, FloatConvert, Round};
use twinvm_runtime::os::maths;
use twinvm_runtime::{Halt, Trap};

use super::format::{WORD_BITS, WORD_MASK, Words, word};

/// The longest number that is read, which bounds the time that rounding it takes.
const MAX_NUMERAL: usize = 400;

/// One of the two floating formats.
pub trait Format: Semantics {
    /// The letter that starts its exponent.
    const LETTER: char;
}

/// The 48-bit format.
pub enum Real {}

/// The 96-bit format.
pub enum Double {}

impl Semantics for Real {
    const BITS: usize = 48;
    const EXP_BITS: usize = 11;
}

impl Semantics for Double {
    const BITS: usize = 96;
    const EXP_BITS: usize = 11;
}

impl Format for Real {
    const LETTER: char = 'E';
}

impl Format for Double {
    const LETTER: char = 'D';
}

#[derive(Clone, Copy)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

fn unpack<F: Format>(words: Words) -> IeeeFloat<F> {
    let join = |bits, word: &u32| bits << WORD_BITS | u128::from(word & WORD_MASK);
    IeeeFloat::from_bits(words.iter().fold(0, join) >> (Double::BITS - F::BITS))
}

fn pack<F: Format>(number: IeeeFloat<F>) -> Result<Words, Halt> {
    if !number.is_finite() {
        return Err(Halt::trap(
            Trap::Range,
            "a floating-point result is undefined or too large",
        ));
    }
    let bits = if number.is_normal() {
        number.to_bits()
    } else {
        0
    };
    let bits = bits << (Double::BITS - F::BITS);
    Ok([3, 2, 1, 0].map(|place| (bits >> (place * WORD_BITS)) as u32 & WORD_MASK))
}

fn to_host<F: Format>(number: IeeeFloat<F>) -> f64 {
    let host: ieee::Double = number.convert(&mut false).value;
    f64::from_bits(host.to_bits() as u64)
}

fn from_host<F: Format>(number: f64) -> IeeeFloat<F> {
    ieee::Double::from_bits(number.to_bits().into())
        .convert(&mut false)
        .value
}

pub(super) fn arithmetic<F: Format>(
    operation: Operation,
    a: Words,
    b: Words,
) -> Result<Words, Halt> {
    let (a, b) = (unpack::<F>(a), unpack::<F>(b));
    pack(match operation {
        Operation::Add => (a + b).value,
        Operation::Subtract => (a - b).value,
        Operation::Multiply => (a * b).value,
        Operation::Divide | Operation::Remainder if b.is_zero() => {
            return Err(Trap::ZeroDivide.into());
        }
        Operation::Divide => (a / b).value,
        Operation::Remainder => {
            let quotient = (a / b).value.round_to_integral(Round::TowardZero).value;
            (a - (quotient * b).value).value
        }
        Operation::Power if a.is_zero() && b.is_negative() => return Err(Trap::ZeroDivide.into()),
        Operation::Power => power(a, b),
    })
}

/// Whole powers have the format's full precision; others have the host's.
fn power<F: Format>(base: IeeeFloat<F>, exponent: IeeeFloat<F>) -> IeeeFloat<F> {
    let Some(exponent) = to_integer(exponent).filter(|_| exponent.is_integer()) else {
        return from_host(maths::pow(to_host(base), to_host(exponent)));
    };
    let one = ieee::Quad::from_i128(1).value;
    let base = base.convert(&mut false).value;
    let result = by_squaring(one, base, exponent.unsigned_abs(), |a, b| (a * b).value);
    let result = if exponent < 0 {
        (one / result).value
    } else {
        result
    };
    result.convert(&mut false).value
}

fn by_squaring<T: Copy>(one: T, base: T, exponent: u32, multiply: impl Fn(T, T) -> T) -> T {
    (0..u32::BITS - exponent.leading_zeros())
        .rev()
        .fold(one, |result, bit| {
            let square = multiply(result, result);
            if exponent >> bit & 1 == 1 {
                multiply(square, base)
            } else {
                square
            }
        })
}

pub(super) fn compare<F: Format>(a: Words, b: Words) -> Words {
    let order = unpack::<F>(a).partial_cmp(&unpack(b));
    word(order.unwrap_or(Ordering::Equal) as i32)
}

/// An integer as a REAL, which is also the same number as a DOUBLE or a COMPLEX.
pub(super) fn float(integer: i32) -> Result<Words, Halt> {
    pack(from_host::<Real>(integer.into()))
}

/// The whole part, if it fits a word.
fn to_integer<F: Format>(number: IeeeFloat<F>) -> Option<i32> {
    let whole = to_host(number.round_to_integral(Round::TowardZero).value);
    let limit = f64::from(1 << (WORD_BITS - 1));
    (-limit..limit).contains(&whole).then_some(whole as i32)
}

fn fix(number: IeeeFloat<Double>) -> Result<Words, Halt> {
    let too_large = || {
        Halt::trap(
            Trap::Range,
            format!("{:e} is too large for an integer", to_host(number)),
        )
    };
    to_integer(number).map(word).ok_or_else(too_large)
}

pub(super) fn truncate(double: Words) -> Result<Words, Halt> {
    fix(unpack(double))
}

pub(super) fn round(double: Words) -> Result<Words, Halt> {
    fix(unpack(double)
        .round_to_integral(Round::NearestTiesToAway)
        .value)
}

/// The nearest number to an unsigned numeral such as `1.5E3`, unless that is too large or too long.
pub fn parse<F: Format>(numeral: &[u8]) -> Option<Words> {
    let numeral = str::from_utf8(numeral)
        .ok()
        .filter(|text| text.len() <= MAX_NUMERAL)?;
    let numeral = numeral.replace(['D', 'd'], "E");
    pack(
        IeeeFloat::<F>::from_str_r(&numeral, Round::NearestTiesToEven)
            .ok()?
            .value,
    )
    .ok()
}

/// The length of the unsigned numeral that `text` starts with, whose exponent may start with any
/// of `letters`; 0 if there is none.
pub fn numeral_length(text: &[u8], letters: &[u8]) -> usize {
    let digits = |from: usize| {
        text[from..]
            .iter()
            .take_while(|c| c.is_ascii_digit())
            .count()
    };
    let whole = digits(0);
    let mantissa = match text.get(whole) {
        Some(b'.') if whole + digits(whole + 1) > 0 => whole + 1 + digits(whole + 1),
        _ => whole,
    };
    let marked = text
        .get(mantissa)
        .is_some_and(|c| letters.contains(&c.to_ascii_uppercase()));
    if mantissa == 0 || !marked {
        return mantissa;
    }
    let exponent = mantissa + 1 + usize::from(matches!(text.get(mantissa + 1), Some(b'+' | b'-')));
    match digits(exponent) {
        0 => mantissa,
        count => exponent + count,
    }
}

/// The number with the other sign.
pub fn negate<F: Format>(number: Words) -> Result<Words, Halt> {
    pack(-unpack::<F>(number))
}

/// The shortest constant in SPL's syntax that is read back as this number.
pub fn show<F: Format>(words: Words) -> Result<String, Halt> {
    let words = pack(unpack::<F>(words))?;
    let number = unpack::<F>(words);
    let scientific = |precision: usize| format!("{:width$.precision$}", number.abs(), width = 0);
    let reads_back = |text: &String| parse::<F>(text.as_bytes()).map(unpack) == Some(number.abs());
    let text = (1..30)
        .map(scientific)
        .find(reads_back)
        .unwrap_or_else(|| scientific(30));
    let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    let digits = mantissa.replace('.', "");
    let exponent: i32 = exponent.parse().unwrap_or(0);

    let plain = (-5..11).contains(&exponent);
    let point = if plain { exponent + 1 } else { 1 };
    let zeros = "0".repeat(usize::try_from(1 - point).unwrap_or(0));
    let point = point.max(1) as usize;
    let digits = format!("{:0<1$}", zeros + digits.trim_end_matches('0'), point + 1);
    let (whole, fraction) = digits.split_at(point);
    let sign = if number.is_negative() { "-" } else { "" };
    Ok(match (plain, F::LETTER) {
        (true, 'E') => format!("{sign}{whole}.{fraction}"),
        (true, letter) => format!("{sign}{whole}.{fraction}{letter}0"),
        (false, letter) => format!("{sign}{whole}.{fraction}{letter}{exponent}"),
    })
}

/// A complex number in the host's precision, which is rounded only when an operation is over.
#[derive(Clone, Copy)]
pub(super) struct Complex(f64, f64);

pub(super) fn complex(
    a: Words,
    b: Words,
    operation: fn(Complex, Complex) -> Result<Complex, Trap>,
) -> Result<Words, Halt> {
    let part = |high, low| to_host(unpack::<Real>([high, low, 0, 0]));
    let [a, b] = [a, b].map(|words| Complex(part(words[0], words[1]), part(words[2], words[3])));
    let Complex(re, im) = operation(a, b)?;
    let (re, im) = (pack(from_host::<Real>(re))?, pack(from_host::<Real>(im))?);
    Ok([re[0], re[1], im[0], im[1]])
}

impl Complex {
    const ONE: Self = Complex(1.0, 0.0);

    pub(super) fn add(self, other: Self) -> Self {
        Complex(self.0 + other.0, self.1 + other.1)
    }

    pub(super) fn subtract(self, other: Self) -> Self {
        Complex(self.0 - other.0, self.1 - other.1)
    }

    pub(super) fn multiply(self, other: Self) -> Self {
        Complex(
            self.0 * other.0 - self.1 * other.1,
            self.0 * other.1 + self.1 * other.0,
        )
    }

    pub(super) fn divide(self, other: Self) -> Result<Self, Trap> {
        // Scaling keeps the divisor's squared length in range.
        let scale = other.0.abs().max(other.1.abs());
        if scale == 0.0 {
            return Err(Trap::ZeroDivide);
        }
        let (re, im) = (other.0 / scale, other.1 / scale);
        let divisor = other.0 * re + other.1 * im;
        let product = self.multiply(Complex(re, -im));
        Ok(Complex(product.0 / divisor, product.1 / divisor))
    }

    pub(super) fn power(self, exponent: Self) -> Result<Self, Trap> {
        let whole = exponent.0 as i32;
        if exponent.1 == 0.0 && f64::from(whole) == exponent.0 {
            let result = by_squaring(Self::ONE, self, whole.unsigned_abs(), Self::multiply);
            return if whole < 0 {
                Self::ONE.divide(result)
            } else {
                Ok(result)
            };
        }
        let length = maths::hypot(self.0, self.1);
        if length == 0.0 {
            return if exponent.0 > 0.0 {
                Ok(self)
            } else {
                Err(Trap::ZeroDivide)
            };
        }
        let Complex(log, angle) =
            Complex(maths::ln(length), maths::atan2(self.1, self.0)).multiply(exponent);
        let length = maths::exp(log);
        Ok(Complex(
            length * maths::cos(angle),
            length * maths::sin(angle),
        ))
    }
}
