//! The tokens of one line, for an editor.

use std::ops::Range;

use twinvm_stdproc::spl::Dialect;

use super::super::token::{Kind, Mark};
use super::Lexer;

/// A token as it stands in a line.
#[derive(Clone, Debug)]
pub struct Lexeme {
    /// Where it is, in bytes.
    pub span: Range<usize>,
    /// What it has in common with every other way of writing it, such as `_` for `←`.
    pub spelling: Vec<u8>,
    /// Whether it is a name, a constant or a closing bracket.
    pub ends_operand: bool,
}

/// The tokens of a line, without its comments. Whatever is no token counts as one.
pub fn lexemes(line: &[u8], dialect: Dialect) -> Vec<Lexeme> {
    let text = [line, b"\n"].concat();
    let (mut lexer, mut lexemes) = (Lexer::new(&text, dialect), Vec::new());
    loop {
        let ends_one = |last: &Lexeme| matches!(last.spelling[..], [b';' | b':']);
        lexer.skip_blanks(lexemes.last().is_none_or(ends_one));
        let start = lexer.at;
        if start >= line.len() {
            return lexemes;
        }
        let kind = lexer.token();
        let span = start..lexer.at.min(line.len());
        let ends_operand = matches!(
            kind,
            Ok(Kind::Name(_) | Kind::Literal(_) | Kind::Mark(Mark::Close | Mark::CloseBracket))
        );
        let spelling = match (kind, &line[span.clone()]) {
            (Ok(Kind::Mark(mark)), _) if !mark.is_word() => mark.text().into(),
            (_, quoted @ ([b'"' | b'\'', ..] | [b'6' | b'8', b'"' | b'\'', ..])) => quoted.to_vec(),
            (_, other) => other.to_ascii_uppercase(),
        };
        lexemes.push(Lexeme {
            span,
            spelling,
            ends_operand,
        });
    }
}

impl Lexer<'_> {
    /// Passes over the start of the text.
    pub fn starting_at(self, at: usize) -> Self {
        Lexer { at, ..self }
    }
}
