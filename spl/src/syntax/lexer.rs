//! Cuts the text into tokens (sections 1.1, 2.1 and 3).

mod line;

use std::rc::Rc;

use twinvm_runtime::printable;
use twinvm_stdproc::spl::format::{ByteSize, WORD_MASK};
use twinvm_stdproc::spl::number::{self, Double, Real};
use twinvm_stdproc::spl::{Dialect, NEW_LINE, NEW_PAGE};

pub use self::line::{Lexeme, lexemes};
use super::ast::Literal;
use super::token::{Kind, Mark, Token};
use crate::name::Name;
use crate::report::{Report, Span};

/// The longest sign, in bytes of UTF-8.
const LONGEST_SIGN: usize = 3;

/// The most tokens in a program, which keeps the compiler's memory below a gigabyte.
const MAX_TOKENS: usize = 3_000_000;

type Scanned = Result<Kind, String>;

pub struct Lexer<'a> {
    text: &'a [u8],
    dialect: Dialect,
    at: usize,
    /// Tokens that may still be read, or made by macros.
    allowance: usize,
}

fn in_name(character: u8) -> bool {
    character.is_ascii_alphanumeric() || character == b'\''
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a [u8], dialect: Dialect) -> Self {
        Lexer {
            text,
            dialect,
            at: 0,
            allowance: MAX_TOKENS,
        }
    }

    /// Counts tokens that macros have made.
    pub fn count(&mut self, tokens: usize) {
        self.allowance = self.allowance.saturating_sub(tokens);
    }

    /// Whether the rest of the text has been left unread.
    pub fn has_given_up(&self) -> bool {
        !self.rest().is_empty()
    }

    /// The tokens up to and including the next semicolon, which is supplied if it is missing.
    pub fn statement(&mut self, report: &mut Report<'_>) -> Option<Vec<Token>> {
        let mut tokens: Vec<Token> = Vec::new();
        while !tokens.last().is_some_and(|last| last.is(Mark::Semicolon)) {
            let ends_label = |last: &Token| last.is(Mark::Colon);
            self.skip_blanks(tokens.last().is_none_or(ends_label));
            let start = self.at as u32;
            let (kind, span) = if self.rest().is_empty() {
                let span = tokens.last()?.span;
                report.error(span, "the file ends in a statement that has no `;`");
                (Kind::Mark(Mark::Semicolon), span)
            } else {
                let scanned = self.token();
                let span = Span {
                    start,
                    end: self.at as u32,
                };
                let kind = report.check(scanned.or_else(|message| span.error(message)));
                (kind.unwrap_or(Kind::Invalid), span)
            };
            tokens.push(Token {
                kind,
                span,
                origin: None,
            });
            self.count(1);
            if self.allowance == 0 {
                report.error(
                    span,
                    format!(
                        "a program can have at most {MAX_TOKENS} tokens, with its macros expanded"
                    ),
                );
            }
            if self.allowance == 0 || report.is_full() {
                return None;
            }
        }
        Some(tokens)
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    fn take(&mut self, count: usize) -> &'a [u8] {
        let taken = &self.rest()[..count];
        self.at += count;
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        self.take(self.rest().iter().take_while(|&&c| wanted(c)).count())
    }

    fn is_1974(&self) -> bool {
        self.dialect == Dialect::Of1974
    }

    /// By 1974 control characters counted for nothing, and a comment could follow a statement.
    fn skip_blanks(&mut self, starts_statement: bool) {
        let is_1974 = self.is_1974();
        loop {
            self.take_while(|c| c.is_ascii_whitespace() || is_1974 && c.is_ascii_control());
            let starts_line = self.at == 0 || self.text[self.at - 1] == b'\n';
            match self.rest() {
                [b'*', ..] if starts_line || is_1974 && starts_statement => {
                    self.take_while(|c| c != b'\n');
                }
                [b'/', b'*', comment @ ..] => {
                    let ends =
                        |at: &usize| matches!(comment[*at..], [b'\n', ..] | [b'*', b'/', ..]);
                    let length = (0..comment.len()).find(ends).unwrap_or(comment.len());
                    self.at += 2 + length + 2 * usize::from(comment[length..].starts_with(b"*/"));
                }
                _ => return,
            }
        }
    }

    fn token(&mut self) -> Scanned {
        match *self.rest() {
            [b'\'' | b'"', ..] => self.quoted(ByteSize::Eight),
            [size @ (b'6' | b'8'), b'\'' | b'"', ..] => {
                self.at += 1;
                self.quoted(if size == b'6' {
                    ByteSize::Six
                } else {
                    ByteSize::Eight
                })
            }
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number().map(Kind::Literal),
            [letter, ..] if letter.is_ascii_alphabetic() => self.word(),
            [b'=', order @ (b'<' | b'>'), ..] if self.is_1974() => {
                self.at += 2;
                Ok(Kind::Mark(if order == b'<' {
                    Mark::LessOrEqual
                } else {
                    Mark::GreaterOrEqual
                }))
            }
            _ => self.sign(),
        }
    }

    fn word(&mut self) -> Scanned {
        // One of the surviving sources has a name with a letter that has decayed to `\`.
        let is_1974 = self.is_1974();
        let text = self.take_while(|c| in_name(c) || is_1974 && c == b'\\');
        if text.len() > Name::MAX_LENGTH {
            return Err(format!(
                "a name has at most {} characters",
                Name::MAX_LENGTH
            ));
        }
        let name = Name::new(text);
        Ok(Mark::spelled(name.as_str()).map_or(Kind::Name(name), Kind::Mark))
    }

    fn sign(&mut self) -> Scanned {
        for length in (1..=LONGEST_SIGN).rev() {
            let text = self
                .rest()
                .get(..length)
                .and_then(|text| str::from_utf8(text).ok());
            if let Some(mark) = text.and_then(Mark::spelled) {
                self.at += length;
                return Ok(Kind::Mark(mark));
            }
        }
        let continuation = self.rest()[1..]
            .iter()
            .take_while(|&&byte| byte & 0xc0 == 0x80);
        let character = printable(self.take(1 + continuation.take(3).count()));
        let hint = match character.is_ascii() {
            true => "",
            false => "; `←` and `≠` must be saved as Unicode, or be written `_` and `#`",
        };
        Err(format!(
            "the character `{character}` has no meaning in SPL{hint}"
        ))
    }

    /// Passes over a letter that ends a constant, unless it starts a word such as `BY` or `IF`.
    fn suffix(&mut self, letter: u8) -> bool {
        let found = matches!(self.rest(), [first, second, ..]
            if first.to_ascii_uppercase() == letter && !second.is_ascii_alphabetic());
        self.at += usize::from(found);
        found
    }

    fn number(&mut self) -> Result<Literal, String> {
        let numeral = self.take(number::numeral_length(self.rest(), b"ED"));
        let too_large = || "this constant is too large or too long for its type".to_owned();
        if numeral.iter().any(|c| c.eq_ignore_ascii_case(&b'D')) {
            return number::parse::<Double>(numeral)
                .map(Literal::Double)
                .ok_or_else(too_large);
        }
        if self.suffix(b'I') {
            return number::parse::<Real>(numeral)
                .map(Literal::Imaginary)
                .ok_or_else(too_large);
        }
        if !numeral.iter().all(u8::is_ascii_digit) {
            return number::parse::<Real>(numeral)
                .map(Literal::Real)
                .ok_or_else(too_large);
        }
        let (radix, zeros) = match (self.suffix(b'B'), self.rest()) {
            (false, _) => (10, 0),
            (true, [b'0'..=b'9', ..]) => (8, self.take(1)[0] - b'0'),
            (true, _) => (8, 0),
        };
        let mut value = 0;
        for &digit in numeral
            .iter()
            .chain(std::iter::repeat_n(&b'0', zeros.into()))
        {
            let digit = char::from(digit).to_digit(radix);
            value = value * radix + digit.ok_or("an octal constant has only the digits 0 to 7")?;
            if value > WORD_MASK {
                return Err("this constant does not fit a 24-bit word".into());
            }
        }
        Ok(Literal::Integer(value))
    }

    /// A character constant or a string constant.
    fn quoted(&mut self, size: ByteSize) -> Scanned {
        let quote = self.take(1)[0];
        let start = self.at;
        let mut bytes = Vec::new();
        while self.rest().first() != Some(&quote) {
            let Some(character) = self.pseudo_character() else {
                // If the line ends a statement, the next one can still be read.
                let line = self.text[start..self.at].trim_ascii_end();
                self.at = start + line.strip_suffix(b";").unwrap_or(line).len();
                return Err(format!(
                    "this constant has no closing {} on its line",
                    quote as char
                ));
            };
            bytes.push(character);
        }
        self.at += 1;
        if size == ByteSize::Six
            && bytes
                .iter()
                .any(|c| !(b' '..=b'_').contains(&c.to_ascii_uppercase()))
        {
            return Err("a character of this constant has no 6-bit code".into());
        }
        let bytes = bytes
            .into_iter()
            .map(|c| self.dialect.encode(size, c.into()));
        Ok(Kind::Literal(if quote == b'"' {
            Literal::String(size, bytes.map(|byte| byte as u8).collect::<Rc<[u8]>>())
        } else if bytes.len() <= size.per_word() as usize {
            Literal::Integer(bytes.fold(0, |word, byte| word << size.bits() | byte))
        } else {
            let (most, bits) = (size.per_word(), size.bits());
            return Err(format!(
                "a character constant has at most {most} characters of {bits} bits"
            ));
        }))
    }

    /// The next character of a constant, in ASCII.
    fn pseudo_character(&mut self) -> Option<u8> {
        let coded = |code: u8| self.dialect.decode(ByteSize::Eight, code.into()) as u8;
        let (length, character) = match *self.rest() {
            [] | [b'\n', ..] => return None,
            [b'&', escaped @ (b'&' | b'\'' | b'"' | b'\n'), ..] => (2, escaped),
            [b'&', letter, ..] if letter.is_ascii_alphabetic() => (2, letter & 0o37),
            [b'&', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                (4, coded((a & 7) << 6 | (b & 7) << 3 | c & 7))
            }
            [b'&', b'/', ..] if self.is_1974() => (2, coded(NEW_LINE)),
            [b'&', b'%', ..] if self.is_1974() => (2, coded(NEW_PAGE)),
            // The arrows of the time have the codes of today's `_` and `^`.
            _ if self.is_1974() && self.rest().starts_with("←".as_bytes()) => ("←".len(), b'_'),
            _ if self.is_1974() && self.rest().starts_with("↑".as_bytes()) => ("↑".len(), b'^'),
            [character, ..] => (1, character),
        };
        self.at += length;
        Some(character)
    }
}
