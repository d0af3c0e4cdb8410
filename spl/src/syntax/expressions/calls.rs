//! The grammar of calls (section 9).

use super::super::ast::{Call, Expr, ExprKind, Failure};
use super::super::parser::Parser;
use super::super::token::Mark;
use super::Level;
use crate::report::Result;

impl<'a> Parser<'a> {
    pub(super) fn call(&mut self, callee: Expr) -> Result<Call> {
        let ends = |parser: &Self| {
            matches!(
                parser.mark(),
                Some(Mark::Close | Mark::Colon | Mark::Failure)
            )
        };
        let arguments = if ends(self) {
            Vec::new()
        } else {
            self.list_with_gaps(Self::expression)?
        };
        let stores = self.stores()?;
        let failure = self.after(Mark::Failure, |parser| {
            let is_marked = parser.take_value_word();
            let level = match is_marked || parser.is_1974 {
                true => Self::expression,
                false => Self::failure_transfer,
            };
            Ok(Failure {
                result: parser.nested(level)?,
                is_unmarked: parser.is_1974 && !is_marked,
                stores: parser.stores()?,
            })
        })?;
        self.expect(Mark::Close)?;
        Ok(Call {
            callee,
            arguments,
            stores,
            failure,
        })
    }

    /// A list whose members may be left out. By 1974 a gap at the end counted for nothing.
    pub(super) fn list_with_gaps(&mut self, level: Level<'a>) -> Result<Vec<Expr>> {
        let mut members = self.list(|parser| match parser.mark() {
            Some(Mark::Comma | Mark::Close | Mark::Colon | Mark::Failure) => {
                Ok(Expr::new(ExprKind::Omitted, parser.peek().span))
            }
            _ => level(parser),
        })?;
        let is_idle = |last: &mut Expr| self.is_1974 && matches!(last.kind, ExprKind::Omitted);
        while members.pop_if(is_idle).is_some() {}
        Ok(members)
    }

    fn stores(&mut self) -> Result<Vec<Expr>> {
        let store: Level<'a> = |parser| parser.nested(Self::tailing);
        let stores = self.after(Mark::Colon, |parser| match parser.is_1974 {
            true => parser.list_with_gaps(store),
            false => parser.list(store),
        })?;
        let stores = stores.unwrap_or_default();
        stores.iter().for_each(|target| self.alter(target));
        Ok(stores)
    }

    /// A label may be named `VALUE`.
    fn take_value_word(&mut self) -> bool {
        let stands_alone = self.ahead(1).is(Mark::Close) || self.ahead(1).is(Mark::Colon);
        let found = self.sees_word("VALUE") && !stands_alone;
        if found {
            self.advance();
        }
        found
    }

    fn failure_transfer(&mut self) -> Result<Expr> {
        match self.mark() {
            Some(Mark::Return | Mark::Freturn) => self.return_with(Self::expression),
            _ if self.peek().is(Mark::Goto) || self.peek().name().is_some() => self.goto(),
            _ => self.unexpected("a label, GOTO, RETURN, FRETURN or VALUE"),
        }
    }
}
