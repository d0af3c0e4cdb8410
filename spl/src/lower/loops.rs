//! `FOR` and `WHILE`, as statements and as operators (section 10.3). The test is at the bottom.

use twinvm_runtime::Relation;
use twinvm_stdproc::spl::format::signed;

use super::{Lowerer, Value};
use crate::ir::{Label, Op, Operand, Operator};
use crate::report::{Result, Span};
use crate::syntax::ast::{Expr, LoopClause};
use crate::types::Type;

/// A loop whose body is being lowered.
pub struct OpenLoop<'e> {
    top: Label,
    /// Where the first round starts or, in a counting loop, where the last one ends.
    other: Label,
    kind: Kind<'e>,
    /// Whether the first value is also each later one, as in `FOR C ← GCI(S) WHILE C`.
    is_repeated: bool,
}

enum Kind<'e> {
    Tested {
        next: Option<(&'e Expr, &'e Expr)>,
        condition: &'e Expr,
    },
    Counting {
        variable: &'e Expr,
        step: Bound<'e>,
        limit: Option<Bound<'e>>,
    },
}

/// A step or a limit.
#[derive(Clone, Copy)]
enum Bound<'e> {
    /// Evaluated each time round.
    Simple(&'e Expr),
    Saved(Value),
}

impl Bound<'_> {
    /// Whether it is found through other variables, of which the counter may be one.
    fn is_indirect(self) -> bool {
        matches!(self, Bound::Simple(expr) if expr.depth > 1)
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn begin_loop<'e>(&mut self, clause: &'e LoopClause) -> Result<OpenLoop<'e>> {
        let (top, other) = (self.label(), self.label());
        let kind = match clause {
            LoopClause::While(condition) => Kind::Tested {
                next: None,
                condition,
            },
            LoopClause::Iterate {
                variable,
                first,
                next,
                condition,
            } => {
                if next.is_some() {
                    self.assign(variable, first, false)?;
                }
                Kind::Tested {
                    next: Some((variable, next.as_ref().unwrap_or(first))),
                    condition,
                }
            }
            LoopClause::Count {
                variable,
                first,
                step,
                limit,
            } => self.begin_count(variable, first, [step.as_ref(), limit.as_ref()], other)?,
        };
        self.ops.push(Op::LoopStart);
        if matches!(kind, Kind::Tested { .. }) {
            self.ops.push(Op::Jump(other));
        }
        self.ops.push(Op::Label(top));
        let is_repeated = matches!(clause, LoopClause::Iterate { next: None, .. });
        Ok(OpenLoop {
            top,
            other,
            kind,
            is_repeated,
        })
    }

    fn begin_count<'e>(
        &mut self,
        variable: &'e Expr,
        first: &Expr,
        bounds: [Option<&'e Expr>; 2],
        end: Label,
    ) -> Result<Kind<'e>> {
        let target = self.target(variable)?;
        let ty = target.0.ty;
        if ![Type::INTEGER, Type::REAL, Type::DOUBLE].contains(&ty) {
            return variable.span.error(format!(
                "a loop can count only in an INTEGER, a REAL or a DOUBLE, and this is {ty}"
            ));
        }
        let start = self.value(first)?;
        let start = self.assignable(start, ty, first.span)?;
        let start = self.saved_if(
            bounds.iter().flatten().any(|bound| bound.has_effects),
            start,
        );
        let step = bounds[0].map(|step| self.bound(step, ty)).transpose()?;
        let step = step.unwrap_or(Bound::Saved(Value::integer(Operand::integer(1))));
        let limit = bounds[1].map(|limit| self.bound(limit, ty)).transpose()?;
        self.store(target, start);
        if let Some(limit) = limit {
            let counter = self.read(target.0);
            let values = [
                counter,
                self.current_value(step, ty)?,
                self.current_value(limit, ty)?,
            ];
            self.test_limit(Relation::Greater, values, end, variable.span)?;
        }
        Ok(Kind::Counting {
            variable,
            step,
            limit,
        })
    }

    fn bound<'e>(&mut self, expr: &'e Expr, ty: Type) -> Result<Bound<'e>> {
        if expr.is_simple() {
            return Ok(Bound::Simple(expr));
        }
        let mut value = self.current_value(Bound::Simple(expr), ty)?;
        if value.operand.constant().is_none() {
            let saved = self.hidden_variable(value.ty.words());
            self.copy(saved, value.operand, value.ty.words());
            value.operand = saved.into();
        }
        Ok(Bound::Saved(value))
    }

    fn current_value(&mut self, bound: Bound<'_>, ty: Type) -> Result<Value> {
        match bound {
            Bound::Simple(expr) => {
                let value = self.value(expr)?;
                Ok(Value::new(value.ty.or(ty), value.operand))
            }
            Bound::Saved(value) => Ok(value),
        }
    }

    /// Jumps if the counter has `relation` to the limit, or the reverse for a negative step.
    fn test_limit(
        &mut self,
        relation: Relation,
        [counter, step, limit]: [Value; 3],
        target: Label,
        span: Span,
    ) -> Result<()> {
        let (downward, past) = (self.label(), self.label());
        let start = self.ops.len();
        self.compare(
            Relation::Less,
            [step, Value::integer(Operand::ZERO)],
            downward,
            span,
        )?;
        if step.operand.constant().is_some() {
            let is_downward = !self.ops.split_off(start).is_empty();
            return self.compare(
                if is_downward {
                    relation.swapped()
                } else {
                    relation
                },
                [counter, limit],
                target,
                span,
            );
        }
        self.compare(relation, [counter, limit], target, span)?;
        self.ops.extend([Op::Jump(past), Op::Label(downward)]);
        self.compare(relation.swapped(), [counter, limit], target, span)?;
        self.ops.push(Op::Label(past));
        Ok(())
    }

    pub(super) fn end_loop(&mut self, open: &OpenLoop<'_>) -> Result<()> {
        match open.kind {
            Kind::Tested { next, condition } => {
                self.ops
                    .extend(open.is_repeated.then_some(Op::Label(open.other)));
                if let Some((variable, next)) = next {
                    self.assign(variable, next, false)?;
                }
                self.ops
                    .extend((!open.is_repeated).then_some(Op::Label(open.other)));
                self.branch(condition, true, open.top)?;
                self.ops.push(Op::LoopEnd);
            }
            Kind::Counting {
                variable,
                step,
                limit,
            } => {
                self.count(variable, step, limit, open.top)?;
                self.ops.extend([Op::LoopEnd, Op::Label(open.other)]);
            }
        }
        Ok(())
    }

    fn count(
        &mut self,
        variable: &Expr,
        step: Bound<'_>,
        limit: Option<Bound<'_>>,
        top: Label,
    ) -> Result<()> {
        let (place, cell) = self.target(variable)?;
        let counter = self.read(place);
        let increment = self.current_value(step, place.ty)?;
        let is_counter = |value: Value| {
            value
                .operand
                .cell()
                .is_some_and(|other| other.word == cell.word)
        };
        let increment = self.saved_if(step.is_indirect() || is_counter(increment), increment);

        let early = limit.filter(|limit| !limit.is_indirect());
        if let Some(early) = early
            .map(|limit| self.current_value(limit, place.ty))
            .transpose()?
            && [counter, increment, early]
                .iter()
                .all(|value| value.ty == Type::INTEGER)
            && !is_counter(early)
            && may_wrap(increment.operand, early.operand)
        {
            self.ops.push(Op::Step {
                variable: cell,
                step: increment.operand,
                limit: early.operand,
                target: top,
            });
            return Ok(());
        }

        let sum = self.arithmetic(Operator::Add, counter, increment, variable.span)?;
        let sum = self.assignable(sum, place.ty, variable.span)?;
        self.store((place, cell), sum);
        match limit
            .map(|limit| self.current_value(limit, place.ty))
            .transpose()?
        {
            Some(limit) => self.test_limit(
                Relation::LessOrEqual,
                [counter, increment, limit],
                top,
                variable.span,
            ),
            None => {
                self.ops.push(Op::Jump(top));
                Ok(())
            }
        }
    }
}

/// Whether a counter could pass the end of the integers before it passes its limit.
fn may_wrap(step: Operand, limit: Operand) -> bool {
    let sum = step
        .constant()
        .zip(limit.constant())
        .map(|(step, limit)| signed(step) + signed(limit));
    sum.is_none_or(|sum| signed(sum as u32) != sum)
}
