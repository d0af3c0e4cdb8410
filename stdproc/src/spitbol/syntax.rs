//! Just enough of SNOBOL4's syntax to point at the parts of a statement. SPITBOL has parsed it.

use std::collections::VecDeque;
use std::iter::from_fn;

use super::symbols::Role;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Label,
    Name,
    /// A name that is called, or that is the whole of a goto.
    Use(Role),
    /// A string, with its quotes.
    Literal,
    Number,
    /// An operator or a bracket.
    Sign(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    /// A slice of the line that it was found in.
    pub text: &'a [u8],
}

impl<'a> Token<'a> {
    /// The characters of a literal.
    pub fn literal(&self) -> Option<&'a [u8]> {
        match (self.kind, self.text) {
            (Kind::Literal, [_, characters @ .., _]) => Some(characters),
            _ => None,
        }
    }

    pub fn is(&self, sign: u8) -> bool {
        self.kind == Kind::Sign(sign)
    }
}

pub(super) fn is_continuation(line: &[u8]) -> bool {
    matches!(line, [b'+' | b'.', ..])
}

fn is_in_name(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | 0x80..)
}

/// The tokens of each statement in some lines. An empty statement counts, as it does for SPITBOL.
pub(super) fn statements<'a>(
    lines: impl Iterator<Item = &'a [u8]>,
) -> impl Iterator<Item = Vec<Token<'a>>> {
    let mut lines = lines.filter(|line| !line.is_empty());
    let mut found: VecDeque<Vec<Token>> = VecDeque::new();
    from_fn(move || {
        // Only the start of another shows that a statement is not continued.
        while found.len() < 2
            && let Some(mut rest) = lines.next()
        {
            if is_continuation(rest) {
                let mut tokens = found.pop_back().unwrap_or_default();
                rest = scan(&rest[1..], &mut tokens);
                found.push_back(tokens);
            }
            while !matches!(rest, [] | [b'*' | b'-', ..]) {
                let is_in_label = |byte: &u8| !byte.is_ascii_whitespace() && *byte != b';';
                let (text, body) = rest.split_at(run(rest, is_in_label));
                let kind = Kind::Label;
                let mut tokens = Vec::from_iter((!text.is_empty()).then_some(Token { kind, text }));
                rest = scan(body, &mut tokens);
                found.push_back(tokens);
            }
        }
        found.pop_front().map(with_gotos)
    })
}

fn run(text: &[u8], belongs: impl Fn(&u8) -> bool) -> usize {
    text.iter().take_while(|byte| belongs(byte)).count()
}

/// Adds the tokens up to a semicolon, and returns what follows it.
fn scan<'a>(mut rest: &'a [u8], tokens: &mut Vec<Token<'a>>) -> &'a [u8] {
    loop {
        rest = rest.trim_ascii_start();
        let (kind, length) = match *rest {
            [] => return rest,
            [b';', ..] => return &rest[1..],
            [quote @ (b'\'' | b'"'), ..] => {
                let characters = run(&rest[1..], |&byte| byte != quote);
                (Kind::Literal, rest.len().min(characters + 2))
            }
            [b'0'..=b'9', ..] => (Kind::Number, run(rest, is_in_name)),
            [b'a'..=b'z' | b'A'..=b'Z' | 0x80.., ..] => match run(rest, is_in_name) {
                length if rest.get(length) == Some(&b'(') => (Kind::Use(Role::Function), length),
                length => (Kind::Name, length),
            },
            [sign, ..] => (Kind::Sign(sign), 1),
        };
        let text;
        (text, rest) = rest.split_at(length);
        tokens.push(Token { kind, text });
    }
}

/// Where the goto field starts, or the end.
pub(super) fn goto_field(tokens: &[Token]) -> usize {
    let colon = tokens.iter().position(|token| token.is(b':'));
    colon.unwrap_or(tokens.len())
}

/// Marks the labels in a goto field, where `s(` and `f(` are not calls.
fn with_gotos(mut tokens: Vec<Token>) -> Vec<Token> {
    let mut depth = 0;
    for index in goto_field(&tokens)..tokens.len() {
        let is_alone = |tokens: &[Token]| {
            tokens[index - 1].is(b'(') && tokens.get(index + 1).is_some_and(|next| next.is(b')'))
        };
        match tokens[index].kind {
            Kind::Use(_) if depth == 0 => tokens[index].kind = Kind::Name,
            Kind::Name if depth == 1 && is_alone(&tokens) => {
                tokens[index].kind = Kind::Use(Role::Label);
            }
            kind => depth += nesting(kind),
        }
    }
    tokens
}

fn nesting(kind: Kind) -> i32 {
    match kind {
        Kind::Sign(b'(' | b'<' | b'[') => 1,
        Kind::Sign(b')' | b'>' | b']') => -1,
        _ => 0,
    }
}

/// The arguments of a call, given the tokens that follow the function's name.
pub(super) fn arguments<'t, 'a>(tokens: &'t [Token<'a>]) -> Vec<&'t [Token<'a>]> {
    let (mut arguments, mut start, mut depth) = (Vec::new(), 1, 0);
    for (index, token) in tokens.iter().enumerate().skip(1) {
        depth += nesting(token.kind);
        if depth < 0 || depth == 0 && token.is(b',') {
            arguments.push(&tokens[start..index]);
            start = index + 1;
        }
        if depth < 0 {
            break;
        }
    }
    arguments
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    /// Each statement's labels, calls and gotos.
    fn outline(text: &str) -> String {
        let show = |token: &Token| {
            let text = token.text.escape_ascii();
            match token.kind {
                Kind::Label => format!("{text}:"),
                Kind::Use(Role::Function) => format!("{text}()"),
                Kind::Use(Role::Label) => format!(">{text}"),
                _ => String::new(),
            }
        };
        let statements = statements(text.lines().map(str::as_bytes));
        let outlines = statements.map(|tokens| tokens.iter().map(show).collect::<String>());
        outlines.collect::<Vec<_>>().join("|")
    }

    #[rstest]
    #[case("a x = f(g (1)) :s(b)f(c)", "a:f()>b>c")]
    #[case(" x = 'f(;' \"'\" h.i() :($(j(k)))", "h.i()j()")]
    #[case(" :s<f(x)>f( done )", "f()>done")]
    #[case("a;b f();; g();* h()", "a:|b:f()||g()")]
    #[case("don't f(\n\n+ g()) :(\n. a); h()", "don\\'t:f()g()>a|h()")]
    #[case("* f()\n-include 'g()'\n x = 1e3(2) 'open", "")]
    fn statements_are_outlined(#[case] text: &str, #[case] expected: &str) {
        assert_eq!(outline(text), expected);
    }

    #[test]
    fn arguments_end_at_their_own_commas() {
        let tokens = statements([&b" f(g(1,2) t<3,4>,,'a,b') (5,6)"[..]].into_iter()).next();
        let tokens = tokens.unwrap();
        let lengths: Vec<_> = arguments(&tokens[1..]).iter().map(|it| it.len()).collect();
        assert_eq!(lengths, [12, 0, 1]);
    }
}
