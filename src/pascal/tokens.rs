//! Pascal text, divided as the Stanford compiler's scanner divides it.

mod scanner;

use std::ops::Range;

pub(super) use self::scanner::scan;

/// The compiler tells names apart by this many characters.
const SIGNIFICANT: usize = 20;

const KEYWORDS: &str = "and array begin break case const continue div do downto else end external \
    file for fortran forward function goto if in label local mod module not of or otherwise packed \
    procedure program record repeat return set static then to type until var while with xor";

/// Symbols of more than one character or more than one spelling, with the usual spelling.
const SYMBOLS: [(&str, &str); 12] = [
    (":=", ":="),
    ("..", ".."),
    ("<=", "<="),
    (">=", ">="),
    ("<>", "<>"),
    ("||", "||"),
    ("(.", "["),
    ("(/", "["),
    (".)", "]"),
    ("/)", "]"),
    ("->", "^"),
    ("@", "^"),
];

/// What opens and what closes each kind of comment.
const COMMENTS: [(&str, &str); 5] = [
    ("(*", "*)"),
    ("/*", "*/"),
    ("{", "}"),
    ("\"", "\""),
    ("//", "\n"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A name or a keyword.
    Word,
    Integer,
    Real,
    /// In apostrophes, perhaps after `x` or `b`.
    String,
    Symbol,
    Comment,
    /// A character that the language has no use for.
    Stray,
    /// A string that its line does not close.
    Broken,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a [u8],
    /// Where it starts in the source.
    pub(super) at: usize,
}

impl<'a> Token<'a> {
    pub(super) fn span(&self) -> Range<usize> {
        self.at..self.at + self.text.len()
    }

    /// Whether it is this word in either case, or this symbol in any spelling.
    pub(super) fn is(&self, wanted: &str) -> bool {
        let is_other_spelling =
            |&(other, usual): &(&str, &str)| usual == wanted && other.as_bytes() == self.text;
        self.text.eq_ignore_ascii_case(wanted.as_bytes())
            || self.kind == Kind::Symbol && SYMBOLS.iter().any(is_other_spelling)
    }

    pub(super) fn is_any(&self, wanted: &[&str]) -> bool {
        wanted.iter().any(|wanted| self.is(wanted))
    }

    pub(super) fn is_name(&self) -> bool {
        self.kind == Kind::Word && !KEYWORDS.split(' ').any(|keyword| self.is(keyword))
    }

    /// The text of a word or a number.
    pub(super) fn spelling(&self) -> &'a str {
        str::from_utf8(self.text).unwrap_or_default()
    }

    /// By how much it deepens the nesting of brackets.
    pub(super) fn nesting(&self) -> isize {
        isize::from(self.is_any(&["(", "["])) - isize::from(self.is_any(&[")", "]"]))
    }

    /// By how much it deepens the nesting of statements, if it is in one.
    pub(super) fn statement_nesting(&self) -> isize {
        isize::from(self.is_any(&["begin", "case"])) - isize::from(self.is("end"))
    }

    pub(super) fn integer(&self) -> Option<i32> {
        let digits = self.spelling().replace('_', "").to_ascii_lowercase();
        let (digits, radix) = match digits.split_at_checked(2) {
            Some(("0x", digits)) => (digits, 16),
            Some(("0b", digits)) => (digits, 2),
            _ => (&*digits, 10),
        };
        u32::from_str_radix(digits, radix)
            .ok()
            .map(u32::cast_signed)
    }

    pub(super) fn real(&self) -> Option<f64> {
        self.spelling().replace('_', "").parse().ok()
    }

    /// The characters of a string.
    pub(super) fn characters(&self) -> Option<Vec<u8>> {
        let (radix, per_byte, digits) = match self.text {
            [b'x' | b'X', b'\'', digits @ .., b'\''] => (16, 2, digits),
            [b'b' | b'B', b'\'', digits @ .., b'\''] => (2, 8, digits),
            [b'\'', text @ .., b'\''] => {
                let mut bytes = text.iter().copied();
                let next = || {
                    bytes
                        .next()
                        .inspect(|&byte| _ = (byte == b'\'').then(|| bytes.next()))
                };
                return Some(std::iter::from_fn(next).collect());
            }
            _ => return None,
        };
        let digits: Vec<_> = digits
            .iter()
            .copied()
            .filter(|&digit| digit != b'_')
            .collect();
        let byte = |digits| u8::from_str_radix(str::from_utf8(digits).ok()?, radix).ok();
        digits.rchunks(per_byte).rev().map(byte).collect()
    }

    /// Where a comment such as `{$D-,N+}` gives an option, and what follows the letter there.
    pub(super) fn options(&self, letter: u8) -> impl Iterator<Item = (usize, u8)> + use<'a> {
        let text = if self.kind == Kind::Comment {
            self.text
        } else {
            &[]
        };
        let opening = COMMENTS
            .iter()
            .find(|(opening, _)| text.starts_with(opening.as_bytes()));
        let start = opening.map_or(0, |(opening, _)| opening.len());
        let len = match text.get(start) {
            Some(b'$') => text
                .iter()
                .take_while(|byte| !byte.is_ascii_whitespace())
                .count(),
            _ => 0,
        };
        let triples = text[..len].windows(3).enumerate();
        triples.filter_map(move |(at, triple)| {
            (b"$,+-".contains(&triple[0]) && triple[1] == letter).then_some((at + 2, triple[2]))
        })
    }
}

/// A name in the form in which the compiler compares it.
pub(super) fn key(name: &str) -> String {
    let letters = name.chars().take(SIGNIFICANT);
    letters.map(|letter| letter.to_ascii_uppercase()).collect()
}

pub(super) fn is_same_name(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|name| name.get(..SIGNIFICANT).unwrap_or(name));
    one.eq_ignore_ascii_case(other)
}

/// The tokens that the compiler's parser sees. It takes `#` for a blank.
pub(super) fn significant<'a>(tokens: &[Token<'a>]) -> Vec<Token<'a>> {
    let is_seen = |token: &Token| token.kind != Kind::Comment && token.text != b"#";
    tokens.iter().copied().filter(is_seen).collect()
}

/// The items between the bracket that `tokens` start with and its partner, and how many tokens
/// all that takes.
pub(super) fn bracketed<'t, 'a>(tokens: &'t [Token<'a>]) -> Option<(Vec<&'t [Token<'a>]>, usize)> {
    /// No list is looked into further, so that looking into nested ones takes linear time.
    const LONGEST: usize = 2000;

    tokens.first().filter(|first| first.nesting() > 0)?;
    let (mut items, mut start, mut depth) = (Vec::new(), 1, 0);
    for (index, token) in tokens.iter().enumerate().take(LONGEST) {
        depth += token.nesting();
        if depth == 0 || depth == 1 && token.is(",") {
            items.push(&tokens[start..index]);
            start = index + 1;
        }
        if depth == 0 {
            return Some((items, start));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("a[-3..3]:=1.5e-3", "a [ - 3 .. 3 ] := 1.5e-3")]
    #[case("p->(.1.)||x'4_1'", "p -> (. 1 .) || x'4_1'")]
    #[case("'it''s'(*'*)'{'", "'it''s' (*'*) '{'")]
    #[case("'open\na//b\nc\"d\"", "'open a //b c \"d\"")]
    #[case("(*(**)a*)", "(*(**) a * )")]
    #[case("{$N+}(*(**)a*)b", "{$N+} (*(**)a*) b")]
    fn text_is_divided_as_by_the_compiler(#[case] text: &str, #[case] expected: &str) {
        let tokens: Vec<_> = scan(text.as_bytes()).iter().map(Token::spelling).collect();
        assert_eq!(tokens.join(" "), expected);
    }

    #[test]
    fn constants_have_their_values() {
        let tokens = scan(b"0x1_F 'a''b' x'141' b'1000001' 1_0.5");
        assert_eq!(tokens[0].integer(), Some(31));
        let strings: Vec<_> = tokens[1..4].iter().flat_map(Token::characters).collect();
        assert_eq!(strings, [&b"a'b"[..], b"\x01A", b"A"]);
        assert_eq!(tokens[4].real(), Some(10.5));
    }
}
