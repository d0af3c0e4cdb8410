//! The syntax of operands, before their names mean anything.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while1};
use nom::character::complete::{char, one_of, u64 as number};
use nom::combinator::{all_consuming, map_opt, opt, verify};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use crate::op::Reg;

/// A number or a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Atom<'a> {
    Number(u64),
    Name(&'a [u8]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Syntax<'a> {
    Register(Reg),
    Plain(Atom<'a>),
    /// `(x)` or `atom(x)`
    Indexed(Option<Atom<'a>>, Reg),
    /// `(x)+`
    Pop(Reg),
    /// `-(x)`
    Push(Reg),
    /// `=atom`
    Literal(Atom<'a>),
    /// `*atom`: so many words, in bytes.
    Words(Atom<'a>),
}

impl<'a> Syntax<'a> {
    pub(crate) fn parse(text: &'a [u8]) -> Option<Self> {
        let operand = alt((
            preceded(char('='), atom).map(Syntax::Literal),
            preceded(char('*'), atom).map(Syntax::Words),
            preceded(char('-'), index).map(Syntax::Push),
            terminated(index, char('+')).map(Syntax::Pop),
            (opt(atom), index).map(|(offset, reg)| Syntax::Indexed(offset, reg)),
            register.map(Syntax::Register),
            atom.map(Syntax::Plain),
        ));
        whole(operand, text)
    }
}

/// The operand of `equ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Expression<'a> {
    /// `*`: the loader supplies the value.
    Supplied,
    Value(Atom<'a>),
    Sum(Atom<'a>, Atom<'a>),
    Difference(Atom<'a>, Atom<'a>),
}

impl<'a> Expression<'a> {
    pub(crate) fn parse(text: &'a [u8]) -> Option<Self> {
        let terms = (atom, opt((one_of("+-"), atom))).map(|terms| match terms {
            (value, None) => Expression::Value(value),
            (left, Some(('+', right))) => Expression::Sum(left, right),
            (left, Some((_, right))) => Expression::Difference(left, right),
        });
        whole(alt((tag("*").map(|_| Expression::Supplied), terms)), text)
    }
}

type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

fn whole<'a, P: Parser<&'a [u8], Error = ()>>(parser: P, text: &'a [u8]) -> Option<P::Output> {
    all_consuming(parser).parse(text).ok().map(|(_, out)| out)
}

fn name(text: &[u8]) -> Parsed<'_, &[u8]> {
    let word = take_while1(|byte: u8| byte.is_ascii_alphanumeric() || b"_$".contains(&byte));
    verify(word, |word: &[u8]| !word[0].is_ascii_digit()).parse(text)
}

fn atom(text: &[u8]) -> Parsed<'_, Atom<'_>> {
    alt((number.map(Atom::Number), name.map(Atom::Name))).parse(text)
}

fn register(text: &[u8]) -> Parsed<'_, Reg> {
    map_opt(name, |name: &[u8]| {
        let letters: [u8; 2] = name.try_into().ok()?;
        match &letters.map(|letter| letter.to_ascii_lowercase()) {
            b"xl" | b"xt" => Some(Reg::Xl),
            b"xr" => Some(Reg::Xr),
            b"xs" => Some(Reg::Xs),
            b"wa" => Some(Reg::Wa),
            b"wb" => Some(Reg::Wb),
            b"wc" => Some(Reg::Wc),
            _ => None,
        }
    })
    .parse(text)
}

fn index(text: &[u8]) -> Parsed<'_, Reg> {
    let index_register = verify(register, |reg| reg.is_index());
    delimited(char('('), index_register, char(')')).parse(text)
}
