//! The grammar of expressions, from the loosest operator to the tightest (sections 7.2 and 9).

mod calls;

use twinvm_runtime::{Limits, Relation};

use super::ast::{Expr, ExprKind, LoopClause, Tail, Unary};
use super::declarations::base_named;
use super::parser::Parser;
use super::token::{Kind, Mark};
use crate::ir::Operator;
use crate::report::{Result, Span, needs_hardware};

/// The deepest tree that is accepted. One level of parentheses can hold several of operators.
const MAX_DEPTH: usize = 8 * Limits::NESTING;

type Level<'a> = fn(&mut Parser<'a>) -> Result<Expr>;

fn too_deep<T>(span: Span) -> Result<T> {
    span.error(format!(
        "expressions can be nested only {} deep",
        Limits::NESTING
    ))
}

impl<'a> Parser<'a> {
    fn node(&self, kind: ExprKind, start: Span) -> Result<Expr> {
        let expr = Expr::new(kind, self.since(start));
        if usize::from(expr.depth) > MAX_DEPTH {
            too_deep(start)
        } else {
            Ok(expr)
        }
    }

    /// Every cycle in the grammar passes through here.
    fn nested(&mut self, level: Level<'a>) -> Result<Expr> {
        if self.nesting > Limits::NESTING {
            return too_deep(self.peek().span);
        }
        self.nesting += 1;
        let expr = level(self);
        self.nesting -= 1;
        expr
    }

    /// The object of an equivalence, which the `←` of an initialization may follow.
    pub fn object(&mut self) -> Result<Expr> {
        self.in_object = true;
        let object = self.remainder();
        self.in_object = false;
        object.inspect(|object| self.alter(object))
    }

    /// Notes that a target's variable may change.
    pub fn alter(&mut self, target: &Expr) {
        match &target.bare().kind {
            ExprKind::Name(name) => self.altered.push(*name),
            ExprKind::Tail(Tail::Within, operands) => self.alter(&operands[0]),
            ExprKind::Retyped(_, operand) => self.alter(operand),
            _ => {}
        }
    }

    pub fn expression(&mut self) -> Result<Expr> {
        let mut expr = self.conditional()?;
        while matches!(self.mark(), Some(Mark::For | Mark::While)) {
            let (start, clause) = (expr.span, self.loop_clause(Self::conditional)?);
            expr = self.node(ExprKind::Loop(Box::new(expr), Box::new(clause)), start)?;
        }
        Ok(expr)
    }

    /// From `FOR` or `WHILE` on, with a condition of the given level.
    pub fn loop_clause(&mut self, condition: Level<'a>) -> Result<LoopClause> {
        if self.advance().is(Mark::While) {
            return Ok(LoopClause::While(condition(self)?));
        }
        let named = self.name()?;
        let variable = Expr::new(ExprKind::Name(named.name), named.span);
        self.alter(&variable);
        self.expect(Mark::Arrow)?;
        let first = self.conditional()?;
        let next = self.after(Mark::Comma, Self::conditional)?;
        if next.is_some() || self.peek().is(Mark::While) {
            self.expect(Mark::While)?;
            return Ok(LoopClause::Iterate {
                variable,
                first,
                next,
                condition: condition(self)?,
            });
        }
        let mut step = self.after(Mark::By, Self::conditional)?;
        let limit = self.after(Mark::To, Self::conditional)?;
        if step.is_none() {
            step = self.after(Mark::By, Self::conditional)?;
        }
        Ok(LoopClause::Count {
            variable,
            first,
            step,
            limit,
        })
    }

    fn conditional(&mut self) -> Result<Expr> {
        let start = self.peek().span;
        let mut arms = Vec::new();
        let otherwise = loop {
            let consequent = self.where_chain()?;
            if !self.take(Mark::If) {
                if arms.is_empty() {
                    return Ok(consequent);
                }
                break Some(Box::new(consequent));
            }
            arms.push([consequent, self.where_chain()?]);
            if !self.take(Mark::Else) {
                break None;
            }
        };
        self.node(ExprKind::Conditional(arms, otherwise), start)
    }

    /// Operands with `operator` between, or one alone.
    fn run(
        &mut self,
        operator: Mark,
        level: Level<'a>,
        join: fn(Vec<Expr>) -> ExprKind,
    ) -> Result<Expr> {
        let first = level(self)?;
        let Some(mut operands) =
            self.after(operator, |parser| parser.separated(operator, level))?
        else {
            return Ok(first);
        };
        let start = first.span;
        operands.insert(0, first);
        self.node(join(operands), start)
    }

    fn where_chain(&mut self) -> Result<Expr> {
        self.run(Mark::Where, Self::sequence, |parts| {
            ExprKind::Sequence(parts.into_iter().rev().collect())
        })
    }

    fn sequence(&mut self) -> Result<Expr> {
        self.run(Mark::Ampersand, Self::returning, ExprKind::Sequence)
    }

    fn returning(&mut self) -> Result<Expr> {
        match self.mark() {
            Some(Mark::Return | Mark::Freturn) => self.return_with(Self::alternation),
            _ => self.alternation(),
        }
    }

    fn return_with(&mut self, level: Level<'a>) -> Result<Expr> {
        use Mark::*;
        let word = self.advance();
        let values = match self.mark() {
            Some(Semicolon | Close | CloseBracket | Comma | Colon | Failure) => Vec::new(),
            Some(If | Else | For | While | Where | Ampersand | Do) => Vec::new(),
            _ => match level(self)? {
                Expr {
                    kind: ExprKind::Group(values),
                    ..
                } => values,
                value => vec![value],
            },
        };
        self.node(
            ExprKind::Return {
                failing: word.is(Freturn),
                values,
            },
            word.span,
        )
    }

    fn alternation(&mut self) -> Result<Expr> {
        self.run(Mark::Or, Self::conjunction, ExprKind::Or)
    }

    fn conjunction(&mut self) -> Result<Expr> {
        self.run(Mark::And, Self::relation, ExprKind::And)
    }

    fn relation(&mut self) -> Result<Expr> {
        let left = self.remainder()?;
        let relation = match self.mark() {
            Some(Mark::Equal) => Relation::Equal,
            Some(Mark::NotEqual) => Relation::NotEqual,
            Some(Mark::Less) => Relation::Less,
            Some(Mark::LessOrEqual) => Relation::LessOrEqual,
            Some(Mark::Greater) => Relation::Greater,
            Some(Mark::GreaterOrEqual) => Relation::GreaterOrEqual,
            _ => return Ok(left),
        };
        self.advance();
        let (start, right) = (left.span, self.remainder()?);
        self.node(ExprKind::Compare(relation, Box::new([left, right])), start)
    }

    fn chain(&mut self, level: Level<'a>, operators: &[(Mark, Operator)]) -> Result<Expr> {
        let first = level(self)?;
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = operators.iter().find(|(mark, _)| self.peek().is(*mark)) {
            self.advance();
            rest.push((operator, level(self)?));
        }
        rest.shrink_to_fit();
        let start = first.span;
        if rest.is_empty() {
            Ok(first)
        } else {
            self.node(ExprKind::Chain(Box::new(first), rest), start)
        }
    }

    fn remainder(&mut self) -> Result<Expr> {
        self.chain(Self::sum, &[(Mark::Mod, Operator::Remainder)])
    }

    fn sum(&mut self) -> Result<Expr> {
        let operators = [
            (Mark::Plus, Operator::Add),
            (Mark::Minus, Operator::Subtract),
            (Mark::BitOr, Operator::Or),
            (Mark::BitXor, Operator::Xor),
        ];
        self.chain(Self::term, &operators)
    }

    fn term(&mut self) -> Result<Expr> {
        let operators = [
            (Mark::Star, Operator::Multiply),
            (Mark::Slash, Operator::Divide),
            (Mark::Lsh, Operator::ShiftLeft),
            (Mark::Rsh, Operator::ShiftRight),
            (Mark::Lcy, Operator::CycleLeft),
            (Mark::Rcy, Operator::CycleRight),
            (Mark::BitAnd, Operator::And),
        ];
        self.chain(Self::factor, &operators)
    }

    /// `←`, `NOT` and `GOTO` are read here, since they bind tightly to their left.
    fn factor(&mut self) -> Result<Expr> {
        self.nested(|parser| match parser.mark() {
            Some(Mark::Plus) => parser.prefix(Unary::Plus, Self::factor),
            Some(Mark::Minus) => parser.prefix(Unary::Minus, Self::factor),
            Some(Mark::BitNot) => parser.prefix(Unary::Complement, Self::factor),
            Some(Mark::Not) => parser.prefix(Unary::Not, Self::relation),
            Some(Mark::Goto) => parser.goto(),
            _ => parser.power_or_assignment(),
        })
    }

    fn prefix(&mut self, operator: Unary, level: Level<'a>) -> Result<Expr> {
        let start = self.advance().span;
        let operand = level(self)?;
        if operator == Unary::Address {
            self.alter(&operand);
        }
        self.node(ExprKind::Unary(operator, Box::new(operand)), start)
    }

    /// In a failure clause the word itself is optional.
    fn goto(&mut self) -> Result<Expr> {
        let start = self.peek().span;
        self.take(Mark::Goto);
        let label = self.tailing()?;
        self.node(ExprKind::Goto(Box::new(label)), start)
    }

    fn power_or_assignment(&mut self) -> Result<Expr> {
        let left = self.tailing()?;
        let start = left.span;
        let kind = if self.take(Mark::Power) {
            ExprKind::Power(Box::new([left, self.factor()?]))
        } else if !self.in_object && self.take(Mark::Arrow) {
            self.alter(&left);
            ExprKind::Assign(Box::new([left, self.remainder()?]))
        } else {
            return Ok(left);
        };
        self.node(kind, start)
    }

    fn tailing(&mut self) -> Result<Expr> {
        let mut expr = self.reference()?;
        loop {
            let tail = match self.mark() {
                Some(Mark::Dot) => Tail::Through,
                Some(Mark::Dollar) => Tail::Within,
                Some(Mark::At) => Tail::Position,
                _ => return Ok(expr),
            };
            self.advance();
            let (start, field) = (expr.span, self.primary()?);
            let tailed = self.node(ExprKind::Tail(tail, Box::new([expr, field])), start)?;
            expr = self.applications(tailed)?;
        }
    }

    fn reference(&mut self) -> Result<Expr> {
        let operand: Level<'a> = |parser| parser.nested(Self::reference);
        match self.mark() {
            Some(Mark::Dollar) => self.prefix(Unary::Indirect, operand),
            Some(Mark::At) => self.prefix(Unary::Address, operand),
            _ => self
                .primary()
                .and_then(|primary| self.applications(primary)),
        }
    }

    /// Any subscripts and calls after `expr`.
    fn applications(&mut self, mut expr: Expr) -> Result<Expr> {
        loop {
            let start = expr.span;
            let kind = if self.take(Mark::OpenBracket) {
                let subscripts = self.list(Self::expression)?;
                self.expect(Mark::CloseBracket)?;
                ExprKind::Subscript(Box::new(expr), subscripts)
            } else if self.take(Mark::Open) {
                ExprKind::Call(Box::new(self.call(expr)?))
            } else {
                return Ok(expr);
            };
            expr = self.node(kind, start)?;
        }
    }

    fn primary(&mut self) -> Result<Expr> {
        let token = self.peek();
        if let Some(base) =
            base_named(token).filter(|_| self.is_1974 && self.ahead(1).is(Mark::Open))
        {
            self.advance();
            let operand = Box::new(self.group()?);
            return self.node(ExprKind::Retyped(base, operand), token.span);
        }
        let kind = match &token.kind {
            Kind::Name(name) => ExprKind::Name(*name),
            Kind::Literal(literal) => ExprKind::Literal(literal.clone()),
            Kind::Mark(Mark::Open) => return self.group(),
            Kind::Mark(Mark::Global) => return self.environment_word(ExprKind::GlobalWord),
            Kind::Mark(Mark::Local) => return self.environment_word(ExprKind::LocalWord),
            Kind::Mark(Mark::Register) => {
                return token.span.error(needs_hardware("addressing by X' or R'"));
            }
            _ => return self.unexpected("an operand"),
        };
        self.advance();
        self.node(kind, token.span)
    }

    fn group(&mut self) -> Result<Expr> {
        let start = self.advance().span;
        let members = if self.peek().is(Mark::Close) {
            Vec::new()
        } else if self.is_1974 {
            self.list_with_gaps(Self::expression)?
        } else {
            self.list(Self::expression)?
        };
        self.expect(Mark::Close)?;
        self.node(ExprKind::Group(members), start)
    }

    fn environment_word(&mut self, kind: fn(Box<Expr>) -> ExprKind) -> Result<Expr> {
        let start = self.advance().span;
        self.expect(Mark::OpenBracket)?;
        let position = self.expression()?;
        self.expect(Mark::CloseBracket)?;
        self.node(kind(Box::new(position)), start)
    }
}
