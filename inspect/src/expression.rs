//! The expressions that a user gives the debugger, in the notation of any of the languages.
//!
//! There is one parser and one evaluator. A language's view supplies names, parts and assignment.

mod evaluate;
mod functions;
mod lexer;
mod operators;
mod parser;

use std::rc::Rc;

use twinvm_runtime::Relation;
use twinvm_runtime::debuggee::{Atom, Notation, Object};

pub(crate) use self::evaluate::Environment;
pub(crate) use self::lexer::number;
use crate::Refusal;

/// An expression that has been read. Its names are looked up each time that it is evaluated.
#[derive(Clone)]
pub struct Expression {
    text: String,
    pub(crate) notation: Notation,
    pub(crate) root: Node,
}

impl Expression {
    pub(crate) fn parse(text: &str, notation: Notation) -> Result<Self, Refusal> {
        let root = parser::expression(text, notation)?;
        Ok(Self::new(text, notation, root))
    }

    /// The two sides of `TARGET = VALUE`.
    pub(crate) fn parse_assignment(text: &str, notation: Notation) -> Result<[Self; 2], Refusal> {
        let sides = parser::assignment(text, notation)?;
        Ok(sides.map(|(text, root)| Self::new(text, notation, root)))
    }

    pub(crate) fn new(text: &str, notation: Notation, root: Node) -> Self {
        let text = text.trim().to_owned();
        Self {
            text,
            notation,
            root,
        }
    }

    /// The names of the variables in it.
    pub(crate) fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.root.clone().for_each_name(&mut |name| {
            names.push(name.to_owned());
            None
        });
        names
    }

    /// As the user wrote it.
    pub fn text(&self) -> &str {
        &self.text
    }
}

#[derive(Clone)]
pub(crate) enum Node {
    Literal(Atom),
    Name(String),
    /// What a name has been found to mean, once and for all.
    Bound(Rc<dyn Object>),
    Apply(Operation, Vec<Node>),
}

impl Node {
    /// Calls `visit` on each name, which it may replace.
    pub(crate) fn for_each_name(&mut self, visit: &mut impl FnMut(&str) -> Option<Node>) {
        match self {
            Node::Name(name) => {
                if let Some(meaning) = visit(name) {
                    *self = meaning;
                }
            }
            Node::Apply(_, operands) => {
                (operands.iter_mut()).for_each(|operand| operand.for_each_name(visit));
            }
            Node::Literal(_) | Node::Bound(_) => {}
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operation {
    Binary(Binary),
    Negate,
    Complement,
    Not,
    And,
    Or,
    Field(String),
    /// The first operand, subscripted by the others.
    Subscript,
    Target,
    /// The variable whose name is the operand.
    Indirect,
    /// The machine's word at an address.
    Word,
    /// A built-in function or, failing that, a field.
    Call(String),
    /// The set of one member, or of those from the first operand to the second.
    Range,
    /// The union of such sets.
    Set,
}

/// An operator that needs the values of both its operands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Binary {
    Arithmetic(Arithmetic),
    Bitwise(Bitwise),
    Compare(Relation),
    Concatenate,
    In,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// It truncates the quotient of two integers.
    Divide,
    /// Pascal's `/`.
    DivideAsReals,
    Remainder,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bitwise {
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}
