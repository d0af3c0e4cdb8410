//! The statements of a program block (section 10).

use super::Lowerer;
use super::loops::OpenLoop;
use super::symbols::Symbol;
use crate::ir::{Label, Op};
use crate::report::{Result, Span};
use crate::scopes::BlockId;
use crate::syntax::ast::{Expr, ExprKind, Named, Statement, StatementKind};

/// An `IF` or a loop that has not been closed.
enum Open<'e> {
    /// `next` is where the last condition goes if it is false; there is none after `ELSE`.
    If { next: Option<Label>, end: Label },
    /// The loop is missing if its first statement had an error.
    For(Option<Box<OpenLoop<'e>>>),
}

type Nest<'e> = Vec<(Open<'e>, Span)>;

impl<'a> Lowerer<'a, '_> {
    pub(super) fn lower_statements(&mut self, block: BlockId) {
        self.turn_to(block);
        self.function = None;
        self.scopes.enter(block);
        self.lower_sequence(&self.current().statements);
        self.body().ops = std::mem::take(&mut self.ops);
    }

    pub(super) fn lower_sequence(&mut self, statements: &'a [Statement]) {
        let mut nest = Vec::new();
        for statement in statements {
            self.ops.push(Op::Line(self.line_of(statement.span)));
            for label in &statement.labels {
                if let Some(&Symbol::Label(label)) = self.scopes.own(label.name) {
                    self.ops.push(Op::Label(label));
                }
            }
            let lowered = self.marked(statement, |this| this.statement(statement, &mut nest));
            if self.report.check(lowered).is_none() || self.report.is_muted {
                self.report.give_up(statement.span);
            }
        }
        for (open, span) in nest {
            self.report.error(
                span,
                match open {
                    Open::If { .. } => "this IF has no ENDIF",
                    Open::For(_) => "this loop has no ENDFOR",
                },
            );
        }
    }

    fn statement(&mut self, statement: &'a Statement, nest: &mut Nest<'a>) -> Result<()> {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Heading(heading) => {
                self.enter_function();
                if let Some(Named { name, span }) = heading.location {
                    return self
                        .report_hardware(span, &format!("a {name} entry in a transfer vector"));
                }
            }
            StatementKind::Machine => {
                return self.need_hardware(span, "an inline machine instruction");
            }
            StatementKind::Action(expr) => return self.action(expr),
            StatementKind::If(condition) => {
                let (next, end) = (self.label(), self.label());
                nest.push((
                    Open::If {
                        next: Some(next),
                        end,
                    },
                    span,
                ));
                return self.branch(condition, false, next);
            }
            StatementKind::ElseIf(condition) => {
                let next = self.label();
                self.next_arm(nest, Some(next), span)?;
                return self.branch(condition, false, next);
            }
            StatementKind::Else => return self.next_arm(nest, None, span),
            StatementKind::EndIf => {
                match nest.pop_if(|(open, _)| matches!(open, Open::If { .. })) {
                    Some((Open::If { next, end }, _)) => self
                        .ops
                        .extend(next.into_iter().chain([end]).map(Op::Label)),
                    _ => {
                        return span
                            .error("this ENDIF has no IF, or a loop within its IF has no ENDFOR");
                    }
                }
            }
            StatementKind::For(clause) => {
                let open = self.begin_loop(clause);
                nest.push((Open::For(self.report.check(open).map(Box::new)), span));
            }
            StatementKind::EndFor => {
                match nest.pop_if(|(open, _)| matches!(open, Open::For(_))) {
                    Some((Open::For(Some(open)), start)) => {
                        self.ops.push(Op::Line(self.line_of(start)));
                        return self.end_loop(&open);
                    }
                    Some(_) => {}
                    None => return span.error(
                        "this ENDFOR has no FOR or WHILE, or an IF within its loop has no ENDIF",
                    ),
                }
            }
            StatementKind::End if self.falls_through() => {
                return self.return_values(false, &[], span);
            }
            StatementKind::Empty | StatementKind::End => {}
        }
        Ok(())
    }

    fn action(&mut self, expr: &Expr) -> Result<()> {
        let Some(idle) = expr.idle_part() else {
            return self.effect(expr);
        };
        let hint = match &idle.bare().kind {
            ExprKind::Compare(..) | ExprKind::And(_) | ExprKind::Or(_) if idle.has_effects => {
                "; `←` binds more tightly than relations, AND and OR, so its value may need parentheses"
            }
            ExprKind::Compare(..) => "; assignment is written `←` or `_`",
            _ => "",
        };
        idle.span.error(format!(
            "a statement must be an action, but the value of this expression is thrown away{hint}"
        ))
    }

    fn next_arm(
        &mut self,
        nest: &mut Nest<'_>,
        following: Option<Label>,
        span: Span,
    ) -> Result<()> {
        let Some((Open::If { next, end }, _)) = nest.last_mut() else {
            return span.error("this alternative has no IF, or a loop within its IF has no ENDFOR");
        };
        let Some(start) = std::mem::replace(next, following) else {
            return span.error("no alternative can follow ELSE");
        };
        // The jump ends the previous alternative, and belongs to its last line.
        let line = self.ops.pop_if(|op| matches!(op, Op::Line(_)));
        self.ops
            .extend([Op::Jump(*end), Op::Label(start)].into_iter().chain(line));
        Ok(())
    }
}
