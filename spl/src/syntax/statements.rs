//! The grammar of actions (section 10), and of the names of blocks.

use super::ast::{Expr, ExprKind, LoopClause, Named, StatementKind};
use super::parser::Parser;
use super::token::{Kind, Mark, Token};
use crate::name::Name;
use crate::report::{Result, Span};

/// What takes the place of an unreadable statement that starts with `first`.
pub fn stand_in(first: &Token) -> StatementKind {
    let invalid = |span: Span| Expr::new(ExprKind::Invalid, span);
    match first.kind {
        Kind::Mark(Mark::If) => StatementKind::If(invalid(first.span)),
        Kind::Mark(Mark::For | Mark::While) => {
            StatementKind::For(Box::new(LoopClause::While(invalid(first.span))))
        }
        Kind::Mark(Mark::EndIf) => StatementKind::EndIf,
        Kind::Mark(Mark::EndFor) => StatementKind::EndFor,
        Kind::Mark(Mark::End) => StatementKind::End,
        _ => StatementKind::Empty,
    }
}

impl Parser<'_> {
    /// Blocks have names of their own, which may be reserved words.
    pub fn block_name(&mut self) -> Result<Named> {
        match self.mark() {
            Some(word) if word.is_word() => Ok(Named {
                name: Name::new(word.text()),
                span: self.advance().span,
            }),
            _ => self.name(),
        }
    }

    pub fn action(&mut self) -> Result<StatementKind> {
        let span = self.peek().span;
        let (kind, opens) = match self.mark() {
            _ if self.sees_heading() => (StatementKind::Heading(self.heading()?), false),
            Some(Mark::Semicolon) => (StatementKind::Empty, false),
            Some(Mark::For | Mark::While) => (
                StatementKind::For(Box::new(self.loop_clause(Self::expression)?)),
                true,
            ),
            Some(Mark::Dot) => {
                while !self.peek().is(Mark::Semicolon) {
                    self.advance();
                }
                (StatementKind::Machine, false)
            }
            Some(Mark::Star) => {
                return span.error("a `*` starts a comment only in the first column");
            }
            _ if self.take(Mark::If) => (StatementKind::If(self.expression()?), true),
            _ if self.take(Mark::ElseIf) => (StatementKind::ElseIf(self.expression()?), true),
            _ if self.take(Mark::Else) => (StatementKind::Else, true),
            _ if self.take(Mark::EndIf) => (StatementKind::EndIf, false),
            _ if self.take(Mark::EndFor) => (StatementKind::EndFor, false),
            _ if self.take(Mark::End) => (StatementKind::End, false),
            _ => (StatementKind::Action(self.expression()?), false),
        };
        if opens {
            self.expect(Mark::Do)?;
        }
        Ok(kind)
    }
}
