//! From text to tokens.

use super::{COMMENTS, Kind, SYMBOLS, Token};

/// It comes with text that is copied from a web page.
const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();

/// Every token, comments included. Only white space lies between them.
pub(in crate::pascal) fn scan(text: &[u8]) -> Vec<Token<'_>> {
    let (mut tokens, mut at, mut comments_nest) = (Vec::new(), 0, false);
    loop {
        at += run(&text[at..], u8::is_ascii_whitespace);
        if text[at..].starts_with(NO_BREAK_SPACE) {
            at += NO_BREAK_SPACE.len();
            continue;
        }
        if at == text.len() {
            return tokens;
        }
        let (kind, len) = first_token(&text[at..], comments_nest);
        let token = Token {
            kind,
            text: &text[at..at + len],
            at,
        };
        if let Some((_, setting)) = token.options(b'N').last() {
            comments_nest = setting == b'+';
        }
        tokens.push(token);
        at += len;
    }
}

fn run(text: &[u8], belongs: impl Fn(&u8) -> bool) -> usize {
    text.iter().take_while(|byte| belongs(byte)).count()
}

fn first_token(text: &[u8], comments_nest: bool) -> (Kind, usize) {
    let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"_$".contains(byte);
    let starts = |&&(start, _): &&(&str, &str)| text.starts_with(start.as_bytes());
    match text {
        [b'\'', ..] => string(text, 1),
        [b'x' | b'X' | b'b' | b'B', b'\'', ..] => string(text, 2),
        [b'0', b'x' | b'X' | b'b' | b'B', ..] => (Kind::Integer, run(text, in_word)),
        [b'0'..=b'9', ..] => number(text),
        [first, ..] if in_word(first) => (Kind::Word, run(text, in_word)),
        [first, rest @ ..] if !first.is_ascii_graphic() => (
            Kind::Stray,
            1 + run(rest, |byte| byte & 0xc0 == 0x80).min(3),
        ),
        _ => match COMMENTS.iter().find(starts) {
            Some(&(opening, closing)) => (
                Kind::Comment,
                comment(text, opening, closing, comments_nest),
            ),
            None => (
                Kind::Symbol,
                SYMBOLS
                    .iter()
                    .find(starts)
                    .map_or(1, |(symbol, _)| symbol.len()),
            ),
        },
    }
}

fn string(text: &[u8], mut at: usize) -> (Kind, usize) {
    loop {
        match text[at..] {
            [b'\'', b'\'', ..] => at += 2,
            [b'\'', ..] => return (Kind::String, at + 1),
            [] | [b'\n', ..] => return (Kind::Broken, at),
            _ => at += 1,
        }
    }
}

fn number(text: &[u8]) -> (Kind, usize) {
    let digits_from =
        |at: usize| at + run(&text[at..], |byte| byte.is_ascii_digit() || *byte == b'_');
    let whole = digits_from(0);
    let fraction = match text[whole..] {
        [b'.', b'0'..=b'9', ..] => digits_from(whole + 1),
        _ => whole,
    };
    let end = match text[fraction..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            digits_from(fraction + 2)
        }
        _ => fraction,
    };
    (
        if end == whole {
            Kind::Integer
        } else {
            Kind::Real
        },
        end,
    )
}

/// The length of a comment. One that is not closed takes all the rest.
fn comment(text: &[u8], opening: &str, closing: &str, nests: bool) -> usize {
    if closing == "\n" {
        return run(text, |&byte| byte != b'\n');
    }
    let (opening, closing) = (opening.as_bytes(), closing.as_bytes());
    let (mut at, mut depth) = (opening.len(), 1);
    while depth > 0 && at < text.len() {
        if text[at..].starts_with(closing) {
            (at, depth) = (at + closing.len(), depth - 1);
        } else if nests && text[at..].starts_with(opening) {
            // The asterisk of an inner `(*)` also closes it.
            (at, depth) = (at + 1, depth + 1);
        } else if nests && opening.len() == 2 && text[at] == opening[0] {
            // The scanner loses the character that it has looked at in vain.
            at += 2;
        } else {
            at += 1;
        }
    }
    at.min(text.len())
}
