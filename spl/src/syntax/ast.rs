//! The program as it is written, after macro expansion.
//!
//! Runs of operators are lists and statements do not nest, so only parentheses make a tree deep.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use twinvm_runtime::Relation;
use twinvm_stdproc::spl::format::{ByteSize, Words};

use crate::ir::Operator;
use crate::name::Name;
use crate::report::Span;
use crate::scopes::BlockId;
use crate::types::{Base, Mode};

#[derive(Clone, Copy, Debug)]
pub struct Named {
    pub name: Name,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Block {
    pub name: Option<Named>,
    pub is_common: bool,
    pub includes: Vec<BlockId>,
    pub is_fixed: bool,
    /// Where its variables start. A program's `ORIGIN` statement, which places code, is not this.
    pub origin: Option<Origin>,
    pub code_origin: Option<Expr>,
    pub items: Vec<Item>,
    pub statements: Vec<Statement>,
    /// The names that something may assign to or overlay. Any other array keeps its descriptor.
    pub altered: FxHashSet<Name>,
    /// The names that follow `@` in its actions.
    pub addressed: FxHashSet<Name>,
    /// The names that precede `(` in its actions.
    pub called: FxHashSet<Name>,
    /// The names in declarations that could not be read, about which nothing more is said.
    pub spoiled: FxHashSet<Name>,
    /// The blocks that it names and that are not there.
    pub lacks: Vec<Name>,
    /// Whether it includes a block that is not there, so that any name might be a macro.
    pub is_incomplete: bool,
}

#[derive(Debug)]
pub enum Origin {
    At(Expr),
    AfterPrevious,
}

/// A declared name, with the state of its declaration.
#[derive(Debug)]
pub struct Item {
    pub named: Named,
    pub attributes: Attributes,
    pub equivalence: Option<Expr>,
    pub initial: Option<Expr>,
    /// Whether a type or a mode stands directly before it.
    pub is_adorned: bool,
    /// Whether it is a formal that receives its argument's address.
    pub is_reference: bool,
}

/// Where a function that is only declared is to be found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provider {
    /// In some block, as `EXTERNAL` says.
    Program,
    /// In the Model I's monitor, or in its utility, or at a programmed operator.
    System,
}

#[derive(Clone, Debug)]
pub struct Attributes {
    pub base: Base,
    pub mode: Mode,
    /// Whether any type or mode has been written so far.
    pub specified: bool,
    pub provider: Option<Provider>,
    pub dimension: Option<Rc<Modifier>>,
    pub form: Option<Rc<Modifier>>,
    pub length: Option<Rc<Modifier>>,
}

/// A dimension, a form or a length, all of which have the shape `first, ... : second, third`.
#[derive(Debug)]
pub struct Modifier {
    pub span: Span,
    pub first: Vec<Option<Expr>>,
    pub second: Option<Expr>,
    pub third: Option<Expr>,
}

#[derive(Debug)]
pub struct Statement {
    pub labels: Vec<Named>,
    pub span: Span,
    pub kind: StatementKind,
}

#[derive(Debug)]
pub enum StatementKind {
    Heading(Heading),
    Action(Expr),
    If(Expr),
    ElseIf(Expr),
    Else,
    EndIf,
    For(Box<LoopClause>),
    EndFor,
    /// Inline machine instructions.
    Machine,
    Empty,
    End,
}

/// A `FUNCTION` or `ENTRY` statement.
#[derive(Debug)]
pub struct Heading {
    pub named: Named,
    pub result: Base,
    pub formals: Vec<Item>,
    pub can_fail: bool,
    /// The kind of transfer vector that leads to it.
    pub location: Option<Named>,
}

#[derive(Debug)]
pub enum LoopClause {
    While(Expr),
    Count {
        variable: Expr,
        first: Expr,
        step: Option<Expr>,
        limit: Option<Expr>,
    },
    Iterate {
        variable: Expr,
        first: Expr,
        next: Option<Expr>,
        condition: Expr,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Integer(u32),
    /// Floating numbers have the exponents of IEEE 754, whatever the dialect.
    Real(Words),
    Double(Words),
    Imaginary(Words),
    String(ByteSize, Rc<[u8]>),
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Whether evaluating it may change a variable.
    pub has_effects: bool,
    pub depth: u16,
}

#[derive(Debug)]
pub enum ExprKind {
    Literal(Literal),
    Name(Name),
    /// `G'[n]`.
    GlobalWord(Box<Expr>),
    /// `L'[n]`.
    LocalWord(Box<Expr>),
    /// Parentheses, which hold a list only after `RETURN` or in an initialization.
    Group(Vec<Expr>),
    Unary(Unary, Box<Expr>),
    /// Operators of one precedence, applied from the left.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Power(Box<[Expr; 2]>),
    Compare(Relation, Box<[Expr; 2]>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    /// The target, then the value.
    Assign(Box<[Expr; 2]>),
    /// Each consequent with its condition, and what follows the last `ELSE`.
    Conditional(Vec<[Expr; 2]>, Option<Box<Expr>>),
    /// The operands of `&` or `WHERE` in the order of evaluation.
    Sequence(Vec<Expr>),
    Loop(Box<Expr>, Box<LoopClause>),
    Return {
        failing: bool,
        values: Vec<Expr>,
    },
    Goto(Box<Expr>),
    /// The left operand, then the field.
    Tail(Tail, Box<[Expr; 2]>),
    Subscript(Box<Expr>, Vec<Expr>),
    Call(Box<Call>),
    /// A type used as a function: the same words, taken to be of that type.
    Retyped(Base, Box<Expr>),
    /// An argument or a result that is left out.
    Omitted,
    /// What could not be read.
    Invalid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Plus,
    Minus,
    Complement,
    Not,
    Indirect,
    Address,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    /// `pointer . field`
    Through,
    /// `value $ field`
    Within,
    /// `value @ field`
    Position,
}

#[derive(Debug)]
pub struct Call {
    pub callee: Expr,
    pub arguments: Vec<Expr>,
    pub stores: Vec<Expr>,
    pub failure: Option<Failure>,
}

#[derive(Debug)]
pub struct Failure {
    /// A `GOTO`, a return, or the expression after `VALUE`.
    pub result: Expr,
    /// Whether the result is an expression without `VALUE`, which is gone to if it is a label.
    pub is_unmarked: bool,
    pub stores: Vec<Expr>,
}

impl Block {
    pub fn headings(&self) -> impl Iterator<Item = &Heading> {
        self.statements
            .iter()
            .filter_map(|statement| match &statement.kind {
                StatementKind::Heading(heading) => Some(heading),
                _ => None,
            })
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        let children = kind.children();
        let acts = matches!(
            kind,
            ExprKind::Assign(_) | ExprKind::Call(_) | ExprKind::Loop(..)
        );
        Expr {
            has_effects: acts || children.iter().any(|child| child.has_effects),
            depth: children.iter().map(|child| child.depth).max().unwrap_or(0) + 1,
            kind,
            span,
        }
    }

    /// The expression without the parentheses around it.
    pub fn bare(&self) -> &Expr {
        match &self.kind {
            ExprKind::Group(inner) if inner.len() == 1 => inner[0].bare(),
            _ => self,
        }
    }

    pub fn name(&self) -> Option<Name> {
        match self.bare().kind {
            ExprKind::Name(name) => Some(name),
            _ => None,
        }
    }

    /// The members of a list in parentheses, or else the expression alone.
    pub fn members(&self) -> &[Expr] {
        match &self.kind {
            ExprKind::Group(members) => members,
            _ => std::slice::from_ref(self),
        }
    }

    /// Whether it is evaluated late as an argument, and anew each time round a loop (section 9.1).
    pub fn is_simple(&self) -> bool {
        let is_name = |expr: &Expr| matches!(expr.kind, ExprKind::Name(_));
        match &self.kind {
            ExprKind::Literal(_) | ExprKind::Name(_) => true,
            ExprKind::Unary(Unary::Indirect, pointer) => is_name(pointer),
            ExprKind::Subscript(array, subscripts) => {
                is_name(array) && matches!(&subscripts[..], [subscript] if is_name(subscript))
            }
            ExprKind::Tail(Tail::Through, operands) => {
                let [pointer, field] = &**operands;
                let is_indirect = matches!(&pointer.kind, ExprKind::Unary(Unary::Indirect, inner) if is_name(inner));
                (is_name(pointer) || is_indirect) && is_name(field)
            }
            _ => false,
        }
    }

    /// The part that keeps it from being an action expression, if any (section 10.1).
    pub fn idle_part(&self) -> Option<&Expr> {
        match &self.bare().kind {
            ExprKind::Assign(_)
            | ExprKind::Goto(_)
            | ExprKind::Return { .. }
            | ExprKind::Call(_)
            | ExprKind::Invalid => None,
            ExprKind::Sequence(parts) => parts.iter().find_map(Expr::idle_part),
            ExprKind::Loop(body, _) => body.idle_part(),
            ExprKind::Conditional(arms, otherwise) => {
                let consequents = arms.iter().map(|[consequent, _]| consequent);
                consequents
                    .chain(otherwise.as_deref())
                    .find_map(Expr::idle_part)
            }
            _ => Some(self),
        }
    }
}

impl ExprKind {
    fn children(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match self {
            Literal(_) | Name(_) | Omitted | Invalid => Vec::new(),
            GlobalWord(only) | LocalWord(only) | Unary(_, only) | Goto(only) | Retyped(_, only) => {
                vec![only]
            }
            Group(list) | And(list) | Or(list) | Sequence(list) | Return { values: list, .. } => {
                list.iter().collect()
            }
            Power(pair) | Compare(_, pair) | Assign(pair) | Tail(_, pair) => pair.iter().collect(),
            Chain(first, rest) => rest
                .iter()
                .map(|(_, operand)| operand)
                .chain([&**first])
                .collect(),
            Conditional(arms, otherwise) => {
                arms.iter().flatten().chain(otherwise.as_deref()).collect()
            }
            Subscript(array, subscripts) => subscripts.iter().chain([&**array]).collect(),
            Loop(body, clause) => match &**clause {
                LoopClause::While(condition) => vec![body, condition],
                LoopClause::Count {
                    first, step, limit, ..
                } => [body, first].into_iter().chain(step).chain(limit).collect(),
                LoopClause::Iterate {
                    first,
                    next,
                    condition,
                    ..
                } => [body, first, condition].into_iter().chain(next).collect(),
            },
            Call(call) => {
                let failure = call
                    .failure
                    .iter()
                    .flat_map(|failure| failure.stores.iter().chain([&failure.result]));
                call.arguments
                    .iter()
                    .chain(&call.stores)
                    .chain([&call.callee])
                    .chain(failure)
                    .collect()
            }
        }
    }
}
