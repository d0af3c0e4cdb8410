//! From the text of an expression to its tokens.

use twinvm_runtime::debuggee::{Atom, Notation};

/// It bounds the depth of the parser's recursion, and of the evaluator's.
const MOST_TOKENS: usize = 200;

/// The longer come first.
const SYMBOLS: [&str; 12] = [
    "**", "<=", ">=", "<>", "==", "!=", ":=", "..", "&&", "||", "<<", ">>",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Literal(Atom),
    /// A name, or an operator that is spelled like one.
    Word,
    Symbol,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) offset: usize,
    pub(super) follows_blank: bool,
}

/// The last is [`Kind::End`].
pub(super) fn tokens(text: &str, notation: Notation) -> Result<Vec<Token<'_>>, String> {
    let (mut tokens, mut end) = (Vec::new(), 0);
    while tokens.len() <= MOST_TOKENS {
        let rest = text[end..].trim_start();
        let offset = text.len() - rest.len();
        let (kind, length) = token(rest, notation)?;
        tokens.push(Token {
            kind,
            text: &rest[..length],
            offset,
            follows_blank: offset > end,
        });
        if length == 0 {
            return Ok(tokens);
        }
        end = offset + length;
    }
    Err(format!("an expression has at most {MOST_TOKENS} tokens"))
}

fn token(text: &str, notation: Notation) -> Result<(Kind, usize), String> {
    let Some(first) = text.chars().next() else {
        return Ok((Kind::End, 0));
    };
    let (starts, continues) = match notation {
        Notation::Machine | Notation::Pascal => ("_$", "_$"),
        Notation::Snobol => ("&", "._"),
        Notation::Spl { .. } => ("", "'"),
    };
    if first.is_ascii_digit() {
        let (numeral, _) = text.split_at(numeral_length(text));
        let value = numeral_value(numeral, notation);
        let value = value.ok_or_else(|| format!("`{numeral}` is not a number, or is too large"))?;
        Ok((Kind::Literal(value), numeral.len()))
    } else if first == '\'' || first == '"' {
        quoted(text, notation)
    } else if !text.starts_with("&&") && (first.is_alphabetic() || starts.contains(first)) {
        let rest = &text[first.len_utf8()..];
        let rest = rest.trim_start_matches(|c: char| c.is_alphanumeric() || continues.contains(c));
        Ok((Kind::Word, text.len() - rest.len()))
    } else {
        let long = SYMBOLS.iter().find(|symbol| text.starts_with(**symbol));
        Ok((Kind::Symbol, long.map_or(first.len_utf8(), |s| s.len())))
    }
}

fn numeral_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let belongs = |at: usize| match bytes[at] {
        // Not in `1..5`, nor in SPL's `100.NEXT`.
        b'.' => (bytes.get(at + 1)).is_none_or(|next| *next != b'.' && !next.is_ascii_alphabetic()),
        b'+' | b'-' => b"eEdD".contains(&bytes[at - 1]) && !text.starts_with("0x"),
        byte => byte.is_ascii_alphanumeric(),
    };
    (0..bytes.len()).take_while(|&at| belongs(at)).count()
}

/// A decimal or `0x` number.
pub(crate) fn number(word: &str) -> Option<u64> {
    match word.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => word.parse().ok(),
    }
}

fn numeral_value(numeral: &str, notation: Notation) -> Option<Atom> {
    if numeral.starts_with("0x") {
        return number(numeral).map(|bits| Atom::Integer(bits.cast_signed()));
    }
    if numeral.bytes().all(|byte| byte.is_ascii_digit()) {
        return numeral.parse().ok().map(Atom::Integer);
    }
    match numeral.split_once(['B', 'b']) {
        Some((digits, zeros)) if matches!(notation, Notation::Spl { .. }) => {
            let scale = 8_i64.checked_pow(format!("0{zeros}").parse().ok()?)?;
            let value = i64::from_str_radix(digits, 8).ok()?.checked_mul(scale)?;
            Some(Atom::Integer(value))
        }
        _ => (numeral.replace(['d', 'D'], "e").parse().ok())
            .filter(|real: &f64| real.is_finite())
            .map(Atom::Real),
    }
}

fn quoted(text: &str, notation: Notation) -> Result<(Kind, usize), String> {
    let (quote, mut rest) = (text.as_bytes()[0], &text.as_bytes()[1..]);
    let mut contents = Vec::new();
    loop {
        let (byte, after) = match (notation, rest) {
            (_, []) => return Err(format!("{text} lacks its closing quote")),
            (Notation::Spl { .. }, [b'&', byte @ (b'&' | b'\'' | b'"'), after @ ..]) => {
                (byte, after)
            }
            (Notation::Pascal, [one, two, after @ ..]) if [*one, *two] == [quote; 2] => {
                (one, after)
            }
            (_, [byte, ..]) if *byte == quote => break,
            (_, [byte, after @ ..]) => (byte, after),
        };
        contents.push(*byte);
        rest = after;
    }
    let length = text.len() - rest.len() + 1;
    let is_number = match notation {
        Notation::Spl { .. } => quote == b'\'',
        Notation::Machine => contents.len() == 1,
        Notation::Pascal | Notation::Snobol => false,
    };
    if !is_number {
        return Ok((Kind::Literal(Atom::Text(contents)), length));
    }
    if contents.len() > 3 {
        return Err(format!("{} does not fit a word", &text[..length]));
    }
    let code = |byte: u8| match notation {
        Notation::Spl { code_offset } => byte.wrapping_sub(code_offset),
        _ => byte,
    };
    let packed = (contents.iter()).fold(0, |word, &byte| word << 8 | i64::from(code(byte)));
    Ok((Kind::Literal(Atom::Integer(packed)), length))
}
