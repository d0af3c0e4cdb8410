//! Expressions, for their value, their truth or their effect (section 7.4).

use twinvm_runtime::Relation;
use twinvm_stdproc::spl::format::WORD_MASK;

use super::symbols::Symbol;
use super::{Lowerer, Value};
use crate::ir::{Label, Op, Operand, Operator};
use crate::report::{Error, Result, Span};
use crate::syntax::ast::{Expr, ExprKind, Literal, Unary};
use crate::types::Type;

impl Lowerer<'_, '_> {
    pub(super) fn value(&mut self, expr: &Expr) -> Result<Value> {
        self.locate(expr).map(|place| self.read(place))
    }

    /// The operand of a value that must be of type `ty`, as `what` is.
    pub(super) fn typed(
        &mut self,
        value: Value,
        ty: Type,
        span: Span,
        what: &str,
    ) -> Result<Operand> {
        match value.ty.agrees_with(ty) {
            true => Ok(value.operand),
            false => span.error(format!("{what} must be {ty}, but this is {}", value.ty)),
        }
    }

    pub(super) fn integer(&mut self, expr: &Expr, what: &str) -> Result<Operand> {
        let value = self.value(expr)?;
        self.typed(value, Type::INTEGER, expr.span, what)
    }

    /// The value of an expression that names no storage and is not a call.
    pub(super) fn computed(&mut self, expr: &Expr) -> Result<Value> {
        match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal, expr.span),
            ExprKind::Unary(Unary::Address, operand) => self.address(operand).map(Value::integer),
            ExprKind::Unary(Unary::Complement, operand) => {
                let operand = self.integer(operand, "the operand of N'")?;
                Ok(Value::integer(self.binary(
                    Operator::Xor,
                    operand,
                    Operand::integer(WORD_MASK),
                )))
            }
            ExprKind::Unary(sign @ (Unary::Plus | Unary::Minus), operand) => {
                let operator = if *sign == Unary::Plus {
                    Operator::Add
                } else {
                    Operator::Subtract
                };
                let operand = self.value(operand)?;
                self.arithmetic(operator, Value::integer(Operand::ZERO), operand, expr.span)
            }
            ExprKind::Chain(first, rest) => {
                rest.iter()
                    .try_fold(self.value(first)?, |left, (operator, right)| {
                        let left = self.saved_if(right.has_effects, left);
                        let value = self.value(right)?;
                        self.arithmetic(*operator, left, value, first.span.to(right.span))
                    })
            }
            ExprKind::Power(operands) => self
                .operands(operands)
                .and_then(|values| self.power(values, expr.span)),
            ExprKind::Unary(Unary::Not, _)
            | ExprKind::Compare(..)
            | ExprKind::And(_)
            | ExprKind::Or(_) => self.truth(expr),
            ExprKind::Assign(operands) => self.assign(&operands[0], &operands[1], true),
            ExprKind::Conditional(arms, otherwise) => {
                self.conditional_value(arms, otherwise.as_deref())
            }
            ExprKind::Sequence(parts) => {
                let (last, before) = parts.split_last().ok_or(Error::Consequent)?;
                before.iter().try_for_each(|part| self.effect(part))?;
                self.value(last)
            }
            ExprKind::Loop(..) | ExprKind::Goto(_) | ExprKind::Return { .. } => {
                self.effect(expr).map(|()| Value::NONE)
            }
            ExprKind::Group(_) => expr.span.error(
                "a list in parentheses can only be returned, or initialize an array or a LONG",
            ),
            ExprKind::Omitted => expr.span.error("an argument is missing"),
            ExprKind::Invalid => Err(Error::Consequent),
            ExprKind::Name(_)
            | ExprKind::GlobalWord(_)
            | ExprKind::LocalWord(_)
            | ExprKind::Unary(Unary::Indirect, _)
            | ExprKind::Tail(..)
            | ExprKind::Subscript(..)
            | ExprKind::Retyped(..)
            | ExprKind::Call(_) => self.value(expr),
        }
    }

    fn literal(&mut self, literal: &Literal, span: Span) -> Result<Value> {
        let dialect = self.program.dialect;
        let (ty, operand) = match *literal {
            Literal::Integer(word) => (Type::INTEGER, Operand::integer(word)),
            Literal::Real(words) => (Type::REAL, Operand::Constant(dialect.to_core(words))),
            Literal::Double(words) => (Type::DOUBLE, Operand::Constant(dialect.to_core(words))),
            Literal::Imaginary(words) => {
                let [high, low, ..] = dialect.to_core(words);
                (Type::COMPLEX, Operand::Constant([0, 0, high, low]))
            }
            Literal::String(size, ref bytes) => {
                (Type::STRING, self.string_constant(size, bytes, span)?)
            }
        };
        Ok(Value { ty, operand })
    }

    fn operands(&mut self, [left, right]: &[Expr; 2]) -> Result<[Value; 2]> {
        let left = self.value(left)?;
        Ok([self.saved_if(right.has_effects, left), self.value(right)?])
    }

    /// Evaluates an expression whose value is not used.
    pub(super) fn effect(&mut self, expr: &Expr) -> Result<()> {
        let expr = expr.bare();
        match &expr.kind {
            ExprKind::Assign(operands) => self.assign(&operands[0], &operands[1], false).map(drop),
            ExprKind::Call(call) => self.call(&call.callee, call, false).map(drop),
            ExprKind::Sequence(parts) => parts.iter().try_for_each(|part| self.effect(part)),
            ExprKind::Conditional(arms, otherwise) => {
                self.conditional_effect(arms, otherwise.as_deref())
            }
            ExprKind::Loop(body, clause) => {
                let open = self.begin_loop(clause)?;
                self.effect(body)?;
                self.end_loop(&open)
            }
            ExprKind::Return { failing, values } => self.return_values(*failing, values, expr.span),
            ExprKind::Goto(label) => {
                let op = match self.jump_target(expr) {
                    Some(target) => Op::Jump(target),
                    None => {
                        let value = self.value(label)?;
                        Op::Goto(self.typed(
                            value,
                            Type::LABEL,
                            label.span,
                            "the operand of GOTO",
                        )?)
                    }
                };
                self.ops.push(op);
                Ok(())
            }
            _ => self.value(expr).map(drop),
        }
    }

    /// The label of the current block that an expression does nothing but go to.
    pub(super) fn jump_target(&mut self, expr: &Expr) -> Option<Label> {
        let ExprKind::Goto(label) = &expr.bare().kind else {
            return None;
        };
        match self.named_by(label)? {
            Symbol::Label(target) => Some(target),
            _ => None,
        }
    }

    /// Jumps to `target` if the expression's truth is `when`.
    pub(super) fn branch(&mut self, expr: &Expr, when: bool, target: Label) -> Result<()> {
        let expr = expr.bare();
        let wanted = |relation: Relation| if when { relation } else { relation.negated() };
        match &expr.kind {
            ExprKind::Unary(Unary::Not, operand) => self.branch(operand, !when, target),
            ExprKind::Compare(relation, operands) => {
                let values = self.operands(operands)?;
                self.compare(wanted(*relation), values, target, expr.span)
            }
            ExprKind::And(operands) | ExprKind::Or(operands) => {
                let deciding = matches!(expr.kind, ExprKind::Or(_));
                let past = self.label();
                let (last, before) = operands.split_last().ok_or(Error::Consequent)?;
                for operand in before {
                    self.branch(
                        operand,
                        deciding,
                        if deciding == when { target } else { past },
                    )?;
                }
                self.branch(last, when, target)?;
                self.ops.push(Op::Label(past));
                Ok(())
            }
            _ => {
                let operand = self.integer(expr, "a condition")?;
                self.branch_if(wanted(Relation::NotEqual), operand, Operand::ZERO, target);
                Ok(())
            }
        }
    }

    fn truth(&mut self, expr: &Expr) -> Result<Value> {
        let (start, result) = (self.ops.len(), self.temporary(1));
        let (no, end) = (self.label(), self.label());
        self.branch(expr, false, no)?;
        self.copy(result, Operand::integer(1), 1);
        self.ops.extend([Op::Jump(end), Op::Label(no)]);
        self.copy(result, Operand::ZERO, 1);
        self.ops.push(Op::Label(end));
        Ok(self.settled(start, result, Type::INTEGER))
    }

    fn conditional_effect(&mut self, arms: &[[Expr; 2]], otherwise: Option<&Expr>) -> Result<()> {
        let end = self.label();
        for [consequent, condition] in arms {
            if let Some(target) = self.jump_target(consequent) {
                self.branch(condition, true, target)?;
                continue;
            }
            let next = self.label();
            self.branch(condition, false, next)?;
            self.effect(consequent)?;
            self.ops.extend([Op::Jump(end), Op::Label(next)]);
        }
        otherwise.map_or(Ok(()), |otherwise| self.effect(otherwise))?;
        self.ops.push(Op::Label(end));
        Ok(())
    }

    fn conditional_value(&mut self, arms: &[[Expr; 2]], otherwise: Option<&Expr>) -> Result<Value> {
        let (start, end) = (self.ops.len(), self.label());
        // The type is known only after the last consequent, so each leaves a gap for its store.
        let mut gaps = Vec::new();
        let mut leave = |this: &mut Self, value: Value, span: Span| {
            gaps.push((this.ops.len(), value, span));
            this.ops.extend([Op::Jump(end), Op::Jump(end)]);
        };
        for [consequent, condition] in arms {
            let next = self.label();
            self.branch(condition, false, next)?;
            let value = self.value(consequent)?;
            leave(self, value, consequent.span);
            self.ops.push(Op::Label(next));
        }
        let last = otherwise.map_or(Ok(Value::NONE), |otherwise| self.value(otherwise))?;
        leave(
            self,
            last,
            otherwise.map_or(Span::default(), |otherwise| otherwise.span),
        );
        self.ops.push(Op::Label(end));

        let types = gaps.iter().map(|(_, value, _)| value.ty);
        let ty = types.fold(Type::UNKNOWN, |ty, next| {
            if ty == Type::UNKNOWN || ty.is_below(next) {
                next
            } else {
                ty
            }
        });
        let result = self.temporary(ty.words());
        for (gap, value, span) in gaps {
            let value = self.promoted_constant(value, ty);
            if !value.ty.agrees_with(ty) {
                return span.error(format!("the value of this IF is used, so its consequents must agree, but they are {} and {ty}", value.ty));
            }
            self.ops[gap] = Op::Move {
                to: result,
                from: value.operand,
                words: ty.words(),
            };
        }
        Ok(self.settled(start, result, ty))
    }
}
