//! The forms that an operand takes.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1, take_while};
use nom::character::complete::{self as character, char, digit1, space0};
use nom::combinator::{opt, recognize};
use nom::error::{ErrorKind, ParseError};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use super::literal::character_literal;

/// What should have been at some place in the text.
#[derive(Debug)]
pub(crate) struct Expected<'a> {
    pub(crate) at: &'a [u8],
    pub(crate) what: &'static str,
}

impl<'a> ParseError<&'a [u8]> for Expected<'a> {
    fn from_error_kind(at: &'a [u8], _: ErrorKind) -> Self {
        let what = "an operand";
        Expected { at, what }
    }

    fn append(_: &'a [u8], _: ErrorKind, other: Self) -> Self {
        other
    }
}

pub(super) type Failure<'a> = nom::Err<Expected<'a>>;
pub(crate) type Parsed<'a, T> = IResult<&'a [u8], T, Expected<'a>>;

/// Fails at `at`.
pub(super) fn expected<'a, T>(what: &'static str, at: &'a [u8]) -> Parsed<'a, T> {
    Err(nom::Err::Error(Expected { at, what }))
}

/// Runs `parser`, and names what it was for if it fails.
pub(super) fn expect<'a, T>(
    what: &'static str,
    mut parser: impl Parser<&'a [u8], Output = T, Error = Expected<'a>>,
    input: &'a [u8],
) -> Parsed<'a, T> {
    parser.parse(input).or_else(|_| expected(what, input))
}

/// Whether a statement has no more operands.
pub(crate) fn is_at_end(input: &[u8]) -> bool {
    matches!(input, [] | [b'\n' | b';', ..])
}

/// Something that can follow a mnemonic.
pub(super) trait Operand<'a>: Sized {
    /// Reads it from the start of `input`, which goes on to the end of the file.
    fn parse(input: &'a [u8]) -> Parsed<'a, Self>;
}

/// Reads an operand after the blanks or comma that set it apart.
pub(super) fn field<'a, T: Operand<'a>>(input: &mut &'a [u8]) -> Result<T, Failure<'a>> {
    let (start, _) = (space0, opt(terminated(char(','), space0))).parse(*input)?;
    let (rest, operand) = T::parse(start)?;
    *input = rest;
    Ok(operand)
}

impl<'a, T: Operand<'a>> Operand<'a> for Option<T> {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        if is_at_end(input) {
            return Ok((input, None));
        }
        T::parse.map(Some).parse(input)
    }
}

impl<'a> Operand<'a> for i32 {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        expect("a 32-bit integer", character::i32, input)
    }
}

/// A length, level or count. It fits an `i32` too.
impl<'a> Operand<'a> for u32 {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let natural = character::i32.map_opt(|value| u32::try_from(value).ok());
        expect("a number from 0 to 2147483647", natural, input)
    }
}

/// The letter that says what an instruction works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Type(pub(crate) u8);

impl<'a> Operand<'a> for Type {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        match input {
            [letter, rest @ ..]
                if letter.is_ascii_alphanumeric()
                    && !rest.first().is_some_and(u8::is_ascii_alphanumeric) =>
            {
                Ok((rest, Type(letter.to_ascii_uppercase())))
            }
            _ => expected("a type letter", input),
        }
    }
}

/// What a call returns, and the language of the callee.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CallType {
    pub(crate) result: Type,
    /// Whether the callee takes a list of addresses, as Fortran and assembler routines do.
    pub(crate) is_foreign: bool,
}

impl<'a> Operand<'a> for CallType {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let (letter, is_foreign, rest) = match input {
            [letter, b'F' | b'A', rest @ ..] => (*letter, true, rest),
            // Until 1982 the Fortran types had letters of their own.
            [b'F', rest @ ..] => (b'P', true, rest),
            [b'X', rest @ ..] => (b'B', true, rest),
            [b'Y', rest @ ..] => (b'I', true, rest),
            [b'Z', rest @ ..] => (b'R', true, rest),
            _ => Type::parse(input).map(|(rest, Type(letter))| (letter, false, rest))?,
        };
        let result = Type(letter);
        Ok((rest, CallType { result, is_foreign }))
    }
}

/// A label, or the name of a procedure or section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Name<'a>(pub(crate) &'a [u8]);

impl<'a> Operand<'a> for Name<'a> {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let word = take_till1(|byte: u8| byte <= b' ' || b",;".contains(&byte));
        expect("a name", word.map(Name), input)
    }
}

/// An integer or a character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ordinal(pub(crate) i32);

impl<'a> Operand<'a> for Ordinal {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let ordinal = alt((character::i32, character_literal.map(i32::from)));
        expect("an integer or a character", ordinal.map(Ordinal), input)
    }
}

/// The operand of `DEF`, which has had a type since 2016.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Definition {
    pub(crate) value: i32,
    pub(crate) is_typed: bool,
}

impl<'a> Operand<'a> for Definition {
    fn parse(mut input: &'a [u8]) -> Parsed<'a, Self> {
        let is_typed = input.first().is_some_and(u8::is_ascii_alphabetic);
        if is_typed {
            field::<Type>(&mut input)?;
        }
        let Ordinal(value) = field(&mut input)?;
        Ok((input, Definition { value, is_typed }))
    }
}

/// The operand of `XJP`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CaseLabel<'a> {
    /// `N,Ln`: `Ln` is a table of `DEF` and `UJP` pairs, and the next label is the default.
    Pairs(&'a [u8]),
    /// `Ln`: it and the next three are the lowest value, the highest, the table and the default.
    Bounds(&'a [u8]),
}

impl<'a> Operand<'a> for CaseLabel<'a> {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let pairs = preceded(tag("N,"), Name::parse).map(|name| CaseLabel::Pairs(name.0));
        alt((pairs, Name::parse.map(|name| CaseLabel::Bounds(name.0)))).parse(input)
    }
}

/// The operands of `UXJ`. The reference gives the label's level, which the compilers leave out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FarLabel<'a> {
    pub(crate) level: Option<u32>,
    pub(crate) name: &'a [u8],
}

impl<'a> Operand<'a> for FarLabel<'a> {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let level = opt(terminated(u32::parse, (space0, char(','), space0)));
        let mut label = (level, Name::parse).map(|(level, Name(name))| FarLabel { level, name });
        label.parse(input)
    }
}

/// The operands of `ENT` that mean something away from a mainframe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry<'a> {
    pub(crate) result: Type,
    pub(crate) level: u32,
    /// The label whose value is the size of the frame.
    pub(crate) size: &'a [u8],
    /// The name in the Pascal source, if it is given.
    pub(crate) name: &'a [u8],
}

impl<'a> Operand<'a> for Entry<'a> {
    fn parse(mut input: &'a [u8]) -> Parsed<'a, Self> {
        let CallType { result, .. } = field(&mut input)?;
        let level = field(&mut input)?;
        let separator = || take_while(|byte| b" \t,".contains(&byte));
        // A label of four characters runs into the name.
        let numbered = recognize((char('L'), digit1));
        let size = preceded(separator(), alt((numbered, Name::parse.map(|name| name.0))));
        let (input, size) = expect("the label of the frame size", size, input)?;
        let name = preceded(separator(), take_till(|byte| b" ,;\n".contains(&byte)));
        let (input, name) = terminated(name, Rest::parse).parse(input)?;
        let entry = Entry {
            result,
            level,
            size,
            name,
        };
        Ok((input, entry))
    }
}

/// The operands of `CST`: a procedure's name and, of use to the debugger, its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Owner(pub(crate) Option<u32>);

impl<'a> Operand<'a> for Owner {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let number = opt(preceded((Name::parse, space0), u32::parse));
        terminated(number, Rest::parse).map(Owner).parse(input)
    }
}

/// The remainder of the line, which does not matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rest;

impl<'a> Operand<'a> for Rest {
    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        take_till(|byte| byte == b'\n').map(|_| Rest).parse(input)
    }
}
