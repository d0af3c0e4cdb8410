//! Token macros (section 11). A macro has the scope of a declared name.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::parser::Parser;
use super::token::{Kind, Mark, Token};
use crate::name::Name;
use crate::report::{Error, Result, counted};
use crate::scopes::Scopes;

/// The most tokens that expansion may handle for one statement. No macro contains a semicolon,
/// so this also ends any expansion that would go on for ever.
const STATEMENT_BUDGET: usize = 1 << 18;

/// The most for a whole program.
const PROGRAM_BUDGET: usize = 1 << 23;

pub struct Macro {
    /// The number of formals, if it has a list of them.
    arity: Option<usize>,
    body: Vec<Token>,
}

pub struct Macros {
    pub scopes: Scopes<Rc<Macro>>,
    budget: usize,
}

impl Macros {
    pub fn new() -> Self {
        Macros {
            scopes: Scopes::default(),
            budget: PROGRAM_BUDGET,
        }
    }

    /// Carries out a `MACRO` statement, given its tokens as they stand in the text.
    pub fn define(&mut self, tokens: &[Token]) -> Result<()> {
        let mut parser = Parser::new(tokens);
        parser.expect(Mark::Macro)?;
        let name = parser.name()?;
        if self.scopes.get(name.name).is_some() {
            return name.span.error(format!(
                "{} is a macro already, which cannot be overridden",
                name.name
            ));
        }
        let mut formals = FxHashMap::default();
        let has_formals = parser.take(Mark::Open);
        if has_formals && !parser.take(Mark::Close) {
            for (position, formal) in parser.list(Parser::name)?.into_iter().enumerate() {
                if formals.insert(formal.name, position).is_some() {
                    return formal
                        .span
                        .error(format!("there are two formals named {}", formal.name));
                }
            }
            parser.expect(Mark::Close)?;
        }
        parser.expect(Mark::Arrow)?;

        let mut body = parser.rest().to_vec();
        body.pop();
        for token in &mut body {
            if let Some(&position) = token.name().and_then(|name| formals.get(&name)) {
                token.kind = Kind::Formal(position);
            }
        }
        let definition = Macro {
            arity: has_formals.then_some(formals.len()),
            body: self.expand(body, &[])?,
        };
        self.scopes.define(name.name, Rc::new(definition));
        Ok(())
    }

    /// Expands a statement. One that defines a macro or names blocks is left as it stands, once
    /// its first word has shown that.
    pub fn expand_statement(&mut self, tokens: &[Token]) -> Result<Vec<Token>> {
        let words = [Mark::Macro, Mark::Include, Mark::Program, Mark::Common];
        self.expand(tokens.to_vec(), &words)
    }

    /// Replaces each call by the macro's body, and scans the result again. It stops if the first
    /// token turns out to be one of `literal`.
    pub fn expand(&mut self, tokens: Vec<Token>, literal: &[Mark]) -> Result<Vec<Token>> {
        let floor = self.budget.saturating_sub(STATEMENT_BUDGET);
        let mut expanded = Vec::with_capacity(tokens.len());
        let mut unread = tokens;
        unread.reverse();
        while let Some(call) = unread.pop() {
            if expanded.is_empty() && literal.iter().any(|&word| call.is(word)) {
                return Ok([call].into_iter().chain(unread.into_iter().rev()).collect());
            }
            let known = call
                .name()
                .and_then(|name| Some((name, self.scopes.get(name)?.clone())));
            let Some((name, definition)) = known else {
                expanded.push(call);
                continue;
            };
            // At the end of a macro's body, the actuals may come from where that macro is called.
            if definition.arity.is_some() && unread.is_empty() {
                expanded.push(call);
                continue;
            }
            let unread_before = unread.len();
            let actuals = match definition.arity {
                Some(arity) => take_actuals(&call, name, arity, &mut unread)?,
                None => Vec::new(),
            };
            let produced = definition.body.iter().map(|token| match token.kind {
                Kind::Formal(position) => actuals[position].len().max(1),
                _ => 1,
            });
            let cost = 1 + (unread_before - unread.len()) + produced.sum::<usize>();
            if cost > self.budget - floor {
                return call.span.error(format!(
                    "the macro {name} expands without end, or to too many tokens"
                ));
            }
            self.budget -= cost;
            for token in definition.body.iter().rev() {
                match token.kind {
                    Kind::Formal(position) => {
                        unread.extend(actuals[position].iter().rev().cloned())
                    }
                    _ => unread.push(Token {
                        kind: token.kind.clone(),
                        span: call.span,
                        origin: Some(name),
                    }),
                }
            }
        }
        Ok(expanded)
    }
}

/// Takes a call's list of actuals from `unread`, whose next token is its last.
fn take_actuals(
    call: &Token,
    name: Name,
    arity: usize,
    unread: &mut Vec<Token>,
) -> Result<Vec<Vec<Token>>> {
    let error = |problem: String| Error::At(call.span, format!("the macro {name} {problem}"));
    if unread.pop_if(|next| next.is(Mark::Open)).is_none() {
        return Err(error("needs a list of actuals in parentheses".into()));
    }
    let mut depth = 0;
    let close = unread.iter().rposition(|token| {
        depth += i32::from(token.is(Mark::Open)) - i32::from(token.is(Mark::Close));
        depth < 0
    });
    let close = close.ok_or_else(|| error("has no `)` after its actuals".into()))?;
    let mut list = unread.split_off(close + 1);
    list.reverse();
    unread.pop();
    if arity == 0 && list.is_empty() {
        return Ok(Vec::new());
    }
    // Only parentheses protect a comma, but brackets are let to when the call makes no sense else.
    let mut actuals = split(&list, &[Mark::Open], &[Mark::Close]);
    if actuals.len() > arity {
        actuals = split(
            &list,
            &[Mark::Open, Mark::OpenBracket],
            &[Mark::Close, Mark::CloseBracket],
        );
    }
    match actuals.len() {
        count if count == arity => Ok(actuals),
        count => Err(error(format!(
            "has {}, but this call has {}",
            counted(arity, "formal"),
            counted(count, "actual")
        ))),
    }
}

fn split(list: &[Token], opening: &[Mark], closing: &[Mark]) -> Vec<Vec<Token>> {
    let mut depth = 0;
    let parts = list.split(|token| {
        let among = |marks: &[Mark]| i32::from(marks.iter().any(|&mark| token.is(mark)));
        depth += among(opening) - among(closing);
        depth == 0 && token.is(Mark::Comma)
    });
    parts.map(<[Token]>::to_vec).collect()
}
