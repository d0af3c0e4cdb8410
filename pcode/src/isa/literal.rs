//! Characters, reals, strings and sets as `LDC`, `LCA` and `DFC` write them.

use std::borrow::Cow;

use nom::Parser;
use nom::bytes::complete::take_while1;
use nom::character::complete::{self as character, char, multispace0, space0};
use nom::combinator::opt;
use nom::multi::separated_list0;
use nom::sequence::{delimited, preceded, terminated};

use super::operand::{Name, Operand, Ordinal, Parsed, Type, expect, expected, field};
use crate::{MAX_SET_SIZE, Width};

/// A string or a set. The padding is left until it is placed in memory, where there is a limit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Bytes<'a> {
    pub(crate) written: Cow<'a, [u8]>,
    /// The whole length, which is at least that of `written`.
    pub(crate) len: u32,
    pub(crate) padding: u8,
}

impl<'a> Bytes<'a> {
    pub(crate) fn new(written: impl Into<Cow<'a, [u8]>>, len: u32, padding: u8) -> Self {
        let written = written.into();
        Bytes {
            len: len.max(written.len() as u32),
            written,
            padding,
        }
    }
}

/// The operand of `LDC`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Constant<'a> {
    Ordinal(Width, i32),
    Nil,
    Real(f64),
    Set(Bytes<'a>),
}

impl<'a> Operand<'a> for Constant<'a> {
    fn parse(start: &'a [u8]) -> Parsed<'a, Self> {
        let mut input = start;
        let Type(letter) = field(&mut input)?;
        let mut ordinal = |width| field(&mut input).map(|Ordinal(n)| Constant::Ordinal(width, n));
        let constant = match letter {
            b'B' | b'C' | b'Q' => ordinal(Width::Byte)?,
            b'H' => ordinal(Width::Half)?,
            b'I' | b'D' | b'A' => ordinal(Width::Int)?,
            b'N' => Constant::Nil,
            b'R' | b'X' => Constant::Real(field(&mut input)?),
            b'S' => Constant::Set(field::<SetValue>(&mut input)?.0),
            _ => return expected("one of the types B, C, H, I, N, R and S", start),
        };
        Ok((input, constant))
    }
}

/// The operand of `LCA`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Literal<'a> {
    Text(Bytes<'a>),
    /// A string without a type, as PAIL-4 has it.
    BareText(Bytes<'a>),
    Set(Bytes<'a>),
    /// A section or a procedure.
    Symbol(&'a [u8]),
}

impl<'a> Operand<'a> for Literal<'a> {
    fn parse(start: &'a [u8]) -> Parsed<'a, Self> {
        let mut input = start;
        if input.starts_with(b"'") {
            return Text::parse
                .map(|text| Literal::BareText(text.0))
                .parse(input);
        }
        let literal = match field(&mut input)? {
            Type(b'M') => Literal::Text(field::<Text>(&mut input)?.0),
            Type(b'S') => Literal::Set(field::<Set>(&mut input)?.0),
            Type(b'P') => Literal::Symbol(field::<Name>(&mut input)?.0),
            _ => return expected("one of the types M, P and S", start),
        };
        Ok((input, literal))
    }
}

/// The operand of `DFC`, as it will lie in memory.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Datum<'a> {
    Bytes(Bytes<'a>),
    Nil,
}

impl<'a> Operand<'a> for Datum<'a> {
    fn parse(start: &'a [u8]) -> Parsed<'a, Self> {
        let mut input = start;
        let number = |bytes: &[u8]| Bytes::new(bytes.to_vec(), 0, 0);
        let bytes = match field(&mut input)? {
            Type(b'0') => Bytes::new(&[], field(&mut input)?, 0),
            Type(b'M') => field::<Text>(&mut input)?.0,
            Type(b'S') => field::<Set>(&mut input)?.0,
            _ => {
                let constant;
                (input, constant) = Constant::parse(start)?;
                match constant {
                    Constant::Ordinal(width, n) => {
                        number(&n.to_le_bytes()[..width.size() as usize])
                    }
                    Constant::Nil => return Ok((input, Datum::Nil)),
                    Constant::Real(real) => number(&real.to_le_bytes()),
                    Constant::Set(bytes) => bytes,
                }
            }
        };
        Ok((input, Datum::Bytes(bytes)))
    }
}

impl<'a> Operand<'a> for f64 {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let digits = take_while1(|byte: u8| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
        let real = digits.map_opt(|text| str::from_utf8(text).ok()?.parse().ok());
        expect("a real number", real, input)
    }
}

/// One character between quotes. The compilers do not double a quote here.
pub(super) fn character_literal(input: &[u8]) -> Parsed<'_, u8> {
    match input {
        [b'\'', b'\'', b'\'', b'\'', rest @ ..] => Ok((rest, b'\'')),
        [b'\'', byte, b'\'', rest @ ..] => Ok((rest, *byte)),
        // A Latin-1 character in a file that has since been saved as Unicode.
        [
            b'\'',
            lead @ (0xc2 | 0xc3),
            tail @ 0x80..=0xbf,
            b'\'',
            rest @ ..,
        ] => Ok((rest, lead << 6 | tail & 0x3f)),
        _ => expected("a character between quotes", input),
    }
}

/// Text between quotes. A quote within it is doubled, and a comma after it carries it on to the
/// next line.
fn quoted(input: &[u8]) -> Parsed<'_, Cow<'_, [u8]>> {
    let (mut rest, _) = expect("a string between quotes", char('\''), input)?;
    let mut text = Cow::Borrowed(&rest[..0]);
    loop {
        let end = memchr::memchr2(b'\'', b'\n', rest).unwrap_or(rest.len());
        if text.is_empty() {
            text = Cow::Borrowed(&rest[..end]);
        } else {
            text.to_mut().extend_from_slice(&rest[..end]);
        }
        rest = match &rest[end..] {
            [b'\'', b'\'', rest @ ..] => {
                text.to_mut().push(b'\'');
                rest
            }
            [b'\'', b',', rest @ ..] => {
                let reopening = preceded(multispace0, char('\''));
                expect("the string to go on after this comma", reopening, rest)?.0
            }
            [b'\'', rest @ ..] => return Ok((rest, text)),
            rest => return expected("a closing quote", rest),
        };
    }
}

/// Bytes that are written between quotes as digits of `bits` bits each.
fn quoted_digits(bits: u32, input: &[u8]) -> Parsed<'_, Vec<u8>> {
    let (rest, digits) = quoted(input)?;
    let byte = |digits: &[u8]| {
        let next =
            |byte: u8, &digit| Some(byte << bits | char::from(digit).to_digit(1 << bits)? as u8);
        digits.iter().try_fold(0, next)
    };
    match digits.rchunks(8 / bits as usize).rev().map(byte).collect() {
        Some(bytes) => Ok((rest, bytes)),
        None if bits == 1 => expected("binary digits", input),
        None => expected("hexadecimal digits", input),
    }
}

/// `[length,]['X' or 'B']'text'`
struct Text<'a>(Bytes<'a>);

impl<'a> Operand<'a> for Text<'a> {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let (input, len) = opt(terminated(u32::parse, char(','))).parse(input)?;
        let (rest, written) = match input {
            [b'X', digits @ ..] => quoted_digits(4, digits).map(|(rest, b)| (rest, b.into()))?,
            [b'B', digits @ ..] => quoted_digits(1, digits).map(|(rest, b)| (rest, b.into()))?,
            _ => quoted(input)?,
        };
        Ok((rest, Text(Bytes::new(written, len.unwrap_or(0), b' '))))
    }
}

/// `(n,n,...)`: sixteen bits each, on as many lines as it takes.
fn halfwords(input: &[u8]) -> Parsed<'_, Vec<u16>> {
    let halfword = character::i32.map_opt(|n| (-0x8000..=0xffff).contains(&n).then_some(n as u16));
    let list = separated_list0(
        (char(','), multispace0),
        delimited(space0, halfword, space0),
    );
    let list = delimited(char('('), list, (space0, char(')')));
    expect("a list of halfwords in parentheses", list, input)
}

/// A set in memory: `E()`, `Xlength'digits'`, `Clength'members'` or halfwords from element 0 up.
struct Set<'a>(Bytes<'a>);

impl<'a> Operand<'a> for Set<'a> {
    fn parse(start: &'a [u8]) -> Parsed<'a, Self> {
        let (rest, written, len) = match start {
            [b'X', input @ ..] => {
                let (input, len) = u32::parse(input)?;
                let (rest, bytes) = quoted_digits(4, input)?;
                (rest, bytes, len)
            }
            [b'C', input @ ..] => {
                let (rest, (len, members)) = (u32::parse, quoted).parse(input)?;
                let mut bytes =
                    vec![0; members.iter().max().map_or(0, |&m| usize::from(m / 8) + 1)];
                for member in members.iter() {
                    bytes[usize::from(member / 8)] |= 0x80 >> (member % 8);
                }
                (rest, bytes, len)
            }
            _ => {
                let (rest, halves) = preceded(opt(char('E')), halfwords).parse(start)?;
                (
                    rest,
                    halves.into_iter().flat_map(u16::to_be_bytes).collect(),
                    0,
                )
            }
        };
        let set = Bytes::new(written, len, 0);
        if set.len > MAX_SET_SIZE.into() {
            return expected("a set of at most 256 bytes", start);
        }
        Ok((rest, Set(set)))
    }
}

/// A PAIL-4 set value: four halfwords, from element 63 down.
struct SetValue<'a>(Bytes<'a>);

impl<'a> Operand<'a> for SetValue<'a> {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let (rest, halves) = halfwords(input)?;
        if halves.len() != 4 {
            return expected("four halfwords", input);
        }
        let bits = halves
            .into_iter()
            .fold(0, |bits, half| bits << 16 | u64::from(half));
        let bytes = bits.reverse_bits().to_be_bytes().to_vec();
        Ok((rest, SetValue(Bytes::new(bytes, 0, 0))))
    }
}
