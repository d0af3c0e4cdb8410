//! A cursor over the tokens of one statement.

use twinvm_stdproc::spl::Dialect;

use super::ast::Named;
use super::token::{Kind, Mark, Token};
use crate::name::Name;
use crate::report::{Error, Result, Span};

pub struct Parser<'a> {
    /// The last is the semicolon, which is never passed.
    tokens: &'a [Token],
    at: usize,
    pub is_1974: bool,
    /// How many operands are open.
    pub nesting: usize,
    /// Whether the object of an equivalence is being read.
    pub in_object: bool,
    /// The statement's share of [`Block::altered`](super::ast::Block::altered).
    pub altered: Vec<Name>,
}

impl<'a> Parser<'a> {
    pub fn new(tokens: &'a [Token]) -> Self {
        Parser {
            tokens,
            at: 0,
            is_1974: false,
            nesting: 0,
            in_object: false,
            altered: Vec::new(),
        }
    }

    pub fn in_dialect(self, dialect: Dialect) -> Self {
        Parser {
            is_1974: dialect == Dialect::Of1974,
            ..self
        }
    }

    pub fn rest(&self) -> &'a [Token] {
        &self.tokens[self.at..]
    }

    /// The token `count` places after the next.
    pub fn ahead(&self, count: usize) -> &'a Token {
        &self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> &'a Token {
        self.ahead(0)
    }

    pub fn mark(&self) -> Option<Mark> {
        match self.peek().kind {
            Kind::Mark(mark) => Some(mark),
            _ => None,
        }
    }

    pub fn advance(&mut self) -> &'a Token {
        let token = self.peek();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        token
    }

    /// From `start` to the last token that was read.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    pub fn take(&mut self, mark: Mark) -> bool {
        let found = self.peek().is(mark);
        if found {
            self.advance();
        }
        found
    }

    /// Whether a word comes next that has a meaning here but is not reserved.
    pub fn sees_word(&self, word: &str) -> bool {
        self.peek().name() == Some(Name::new(word))
    }

    pub fn unexpected<T>(&self, wanted: &str) -> Result<T> {
        match self.peek() {
            Token {
                kind: Kind::Invalid,
                ..
            } => Err(Error::Consequent),
            found => found
                .span
                .error(format!("expected {wanted}, but found {found}")),
        }
    }

    pub fn expect(&mut self, mark: Mark) -> Result<()> {
        match self.take(mark) {
            true => Ok(()),
            false => self.unexpected(&format!("`{}`", mark.text())),
        }
    }

    pub fn name(&mut self) -> Result<Named> {
        match self.peek().name() {
            Some(name) => Ok(Named {
                name,
                span: self.advance().span,
            }),
            None => self.unexpected("a name"),
        }
    }

    /// What follows `mark`, if that comes next.
    pub fn after<T>(
        &mut self,
        mark: Mark,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.take(mark).then(|| parse(self)).transpose()
    }

    /// One or more of something, with `separator` between.
    pub fn separated<T>(
        &mut self,
        separator: Mark,
        mut parse: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut members = vec![parse(self)?];
        while self.take(separator) {
            members.push(parse(self)?);
        }
        members.shrink_to_fit();
        Ok(members)
    }

    pub fn list<T>(&mut self, parse: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.separated(Mark::Comma, parse)
    }
}
