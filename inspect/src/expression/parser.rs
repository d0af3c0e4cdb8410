//! From tokens to a tree, by the precedence of their operators.
//!
//! Relations bind more tightly than `not`, `and` and `or` in every notation, so that a condition
//! needs no parentheses.

use twinvm_runtime::Relation;
use twinvm_runtime::debuggee::Atom;
use twinvm_runtime::debuggee::Notation::{self, Machine, Pascal, Snobol, Spl};

use super::lexer::{Kind, Token, tokens};
use super::{Arithmetic, Binary, Bitwise, Node, Operation};

/// How tightly an operator binds, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Nothing,
    Or,
    And,
    Not,
    Relation,
    /// SNOBOL4's concatenation, and SPL's `MOD`.
    Loose,
    Sum,
    Product,
    /// SNOBOL4 multiplies before it divides.
    TightProduct,
    Sign,
    Power,
    Prefix,
}

type Parsed<T = Node> = Result<T, String>;

pub(super) fn expression(text: &str, notation: Notation) -> Parsed {
    Parser::new(text, notation)?.rest()
}

/// The target and the value, each with its text.
pub(super) fn assignment(text: &str, notation: Notation) -> Parsed<[(&str, Node); 2]> {
    let mut parser = Parser::new(text, notation)?;
    let target = parser.above(Binding::Relation)?;
    let target = (&text[..parser.next().offset], target);
    if !["=", ":=", "_", "←"].iter().any(|sign| parser.take(sign)) {
        return parser.expected("`=` and a value");
    }
    let value_text = &text[parser.next().offset..];
    let value = match (&parser.next().kind, notation) {
        (Kind::End, Snobol) => Node::Literal(Atom::Text(Vec::new())),
        _ => parser.rest()?,
    };
    Ok([target, (value_text, value)])
}

fn infix(text: &str, notation: Notation) -> Option<(Operation, Binding)> {
    use Arithmetic::*;
    let compare = |relation| (Binary::Compare(relation), Binding::Relation);
    let arithmetic = |operator, binding| (Binary::Arithmetic(operator), binding);
    let bitwise = |operator, binding| (Binary::Bitwise(operator), binding);
    let (binary, binding) = match (&*text.to_lowercase(), notation) {
        ("or" | "||", _) => return Some((Operation::Or, Binding::Or)),
        ("and" | "&&", _) => return Some((Operation::And, Binding::And)),
        ("=" | "==", _) => compare(Relation::Equal),
        ("<>" | "!=" | "#" | "≠", _) => compare(Relation::NotEqual),
        ("<", _) => compare(Relation::Less),
        ("<=", _) => compare(Relation::LessOrEqual),
        (">", _) => compare(Relation::Greater),
        (">=", _) => compare(Relation::GreaterOrEqual),
        ("in", Pascal) => (Binary::In, Binding::Relation),
        ("+", _) => arithmetic(Add, Binding::Sum),
        ("-", _) => arithmetic(Subtract, Binding::Sum),
        ("*", Snobol) => arithmetic(Multiply, Binding::TightProduct),
        ("*", _) => arithmetic(Multiply, Binding::Product),
        ("/", Pascal) => arithmetic(DivideAsReals, Binding::Product),
        ("/", _) | ("div", Pascal) => arithmetic(Divide, Binding::Product),
        ("mod", Spl { .. }) => arithmetic(Remainder, Binding::Loose),
        ("mod", Pascal | Machine) | ("%", _) => arithmetic(Remainder, Binding::Product),
        ("**", _) | ("^" | "!", Snobol) => arithmetic(Power, Binding::Power),
        ("v'", Spl { .. }) | ("|", Machine) => bitwise(Bitwise::Or, Binding::Sum),
        ("e'", Spl { .. }) | ("^", Machine) => bitwise(Bitwise::Xor, Binding::Sum),
        ("a'", Spl { .. }) | ("&", Machine) => bitwise(Bitwise::And, Binding::Product),
        ("lsh", Spl { .. }) | ("<<", Machine) => bitwise(Bitwise::ShiftLeft, Binding::Product),
        ("rsh", Spl { .. }) | (">>", Machine) => bitwise(Bitwise::ShiftRight, Binding::Product),
        _ => return None,
    };
    Some((Operation::Binary(binary), binding))
}

fn prefix(text: &str, notation: Notation) -> Option<(Operation, Binding)> {
    Some(match (&*text.to_lowercase(), notation) {
        ("-", Snobol) => (Operation::Negate, Binding::Prefix),
        ("-", _) => (Operation::Negate, Binding::Sign),
        ("~", Snobol) | ("!", Machine | Pascal | Spl { .. }) => (Operation::Not, Binding::Prefix),
        ("not", _) => (Operation::Not, Binding::Not),
        ("n'", Spl { .. }) | ("~", Machine) => (Operation::Complement, Binding::Sign),
        ("$", Snobol) => (Operation::Indirect, Binding::Prefix),
        ("$", Spl { .. }) => (Operation::Target, Binding::Prefix),
        _ => return None,
    })
}

struct Parser<'a> {
    /// In reverse, so that the end is never taken.
    tokens: Vec<Token<'a>>,
    notation: Notation,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, notation: Notation) -> Parsed<Self> {
        let mut tokens = tokens(text, notation)?;
        tokens.reverse();
        Ok(Self { tokens, notation })
    }

    fn next(&self) -> &Token<'a> {
        self.ahead(0)
    }

    fn ahead(&self, distance: usize) -> &Token<'a> {
        &self.tokens[self.tokens.len().saturating_sub(distance + 1)]
    }

    fn advance(&mut self) {
        self.tokens.pop_if(|token| token.kind != Kind::End);
    }

    fn take(&mut self, symbol: &str) -> bool {
        self.tokens.pop_if(|token| token.text == symbol).is_some()
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        Err(match self.next() {
            token if token.kind == Kind::End => format!("expected {what} at the end"),
            token => format!("expected {what}, not `{}`", token.text),
        })
    }

    /// A closing `>` may have been read as the start of `>=` or `>>`.
    fn close(&mut self, bracket: &str) -> Parsed<()> {
        let last = self.tokens.len() - 1;
        let token = &mut self.tokens[last];
        match token.text.strip_prefix(bracket) {
            Some("") => self.advance(),
            Some(rest) => (token.text, token.offset) = (rest, token.offset + bracket.len()),
            None => return self.expected(&format!("`{bracket}`")),
        }
        Ok(())
    }

    fn rest(&mut self) -> Parsed {
        let node = self.above(Binding::Nothing)?;
        match self.next().kind {
            Kind::End => Ok(node),
            _ => self.expected("an operator"),
        }
    }

    /// An expression whose operators all bind more tightly than `floor`.
    fn above(&mut self, floor: Binding) -> Parsed {
        let mut left = self.operand()?;
        loop {
            let concatenates = self.at_concatenation();
            let operator = match concatenates {
                true => Some((Operation::Binary(Binary::Concatenate), Binding::Loose)),
                false => infix(self.next().text, self.notation),
            };
            let Some((operation, binding)) = operator.filter(|(_, binding)| *binding > floor)
            else {
                return Ok(left);
            };
            if !concatenates {
                self.advance();
            }
            let right = match binding {
                Binding::Power => self.above(Binding::Sign)?,
                _ => self.above(binding)?,
            };
            left = Node::Apply(operation, vec![left, right]);
        }
    }

    /// In SNOBOL4 a blank before an operand is an operator, so `a -1` is not `a - 1`.
    fn at_concatenation(&self) -> bool {
        let token = self.next();
        let starts_operand = || match token.kind {
            Kind::Literal(_) => true,
            Kind::Word => infix(token.text, Snobol).is_none(),
            Kind::Symbol if matches!(token.text, "+" | "-") => !self.ahead(1).follows_blank,
            Kind::Symbol => matches!(token.text, "(" | "$" | "~"),
            Kind::End => false,
        };
        self.notation == Snobol && token.follows_blank && starts_operand()
    }

    fn operand(&mut self) -> Parsed {
        // `not` is also a name that SNOBOL4 programs may use.
        let operator = prefix(self.next().text, self.notation);
        if let Some((operation, binding)) = operator.filter(|_| self.ahead(1).kind != Kind::End) {
            self.advance();
            // SPL's `$P.F` is `($P).F`.
            if operation == Operation::Target && self.ahead(1).text == "." {
                let target = Node::Apply(operation, vec![self.primary()?]);
                return self.selections(target);
            }
            return Ok(Node::Apply(operation, vec![self.above(binding)?]));
        }
        if self.take("+") {
            let zero = Node::Literal(Atom::Integer(0));
            let add = Operation::Binary(Binary::Arithmetic(Arithmetic::Add));
            return Ok(Node::Apply(add, vec![zero, self.above(Binding::Sign)?]));
        }
        let primary = self.primary()?;
        self.selections(primary)
    }

    fn primary(&mut self) -> Parsed {
        let Token { kind, text, .. } = self.next().clone();
        if kind == Kind::End || kind == Kind::Symbol && !matches!(text, "(" | "[") {
            return self.expected("a value");
        }
        self.advance();
        Ok(match (kind, text) {
            (Kind::Literal(atom), _) => Node::Literal(atom),
            (_, "(") => {
                let inner = self.above(Binding::Nothing)?;
                self.close(")").map(|()| inner)?
            }
            (_, "[") if self.notation == Pascal => self.set()?,
            (_, "[") => {
                let address = self.above(Binding::Nothing)?;
                self.close("]")?;
                Node::Apply(Operation::Word, vec![address])
            }
            _ if !self.at_concatenation() && self.take("(") => {
                let arguments = self.list(Vec::new(), Binding::Nothing, ")")?;
                Node::Apply(Operation::Call(text.to_owned()), arguments)
            }
            _ => Node::Name(text.to_owned()),
        })
    }

    fn selections(&mut self, mut node: Node) -> Parsed {
        loop {
            let sign = self.next().text.trim_start_matches('.');
            node = if self.take("[") {
                let operands = self.list(vec![node], Binding::Nothing, "]")?;
                Node::Apply(Operation::Subscript, operands)
            } else if self.at_angle_bracket() && self.take("<") {
                let operands = self.list(vec![node], Binding::Relation, ">")?;
                Node::Apply(Operation::Subscript, operands)
            } else if self.notation != Snobol && self.take(".")
                || matches!(self.notation, Spl { .. }) && self.take("$")
            {
                let Token { kind, text, .. } = self.next().clone();
                if kind != Kind::Word {
                    return self.expected("the name of a field");
                }
                self.advance();
                Node::Apply(Operation::Field(format!("{sign}{text}")), vec![node])
            } else if self.notation == Pascal && ["^", "@", "↑"].iter().any(|s| self.take(s)) {
                Node::Apply(Operation::Target, vec![node])
            } else {
                return Ok(node);
            };
        }
    }

    /// Tells SNOBOL4's `t<k>` from `n<3`.
    fn at_angle_bracket(&self) -> bool {
        let closes = |token: &Token<'_>| token.text.starts_with('>') && !token.follows_blank;
        let within = |token: &&Token<'_>| !matches!(token.text, "and" | "or" | "&&" | "||");
        self.notation == Snobol
            && !self.next().follows_blank
            && self.tokens.iter().rev().take_while(within).any(closes)
    }

    fn list(&mut self, mut nodes: Vec<Node>, floor: Binding, bracket: &str) -> Parsed<Vec<Node>> {
        loop {
            nodes.push(self.above(floor)?);
            if !self.take(",") {
                return self.close(bracket).map(|()| nodes);
            }
        }
    }

    fn set(&mut self) -> Parsed {
        let mut bounds = Vec::new();
        while !self.take("]") {
            if !bounds.is_empty() && !self.take(",") {
                return self.expected("`]`");
            }
            let first = self.above(Binding::Nothing)?;
            let last = self.take("..").then(|| self.above(Binding::Nothing));
            let range = [first].into_iter().chain(last.transpose()?);
            bounds.push(Node::Apply(Operation::Range, range.collect()));
        }
        Ok(Node::Apply(Operation::Set, bounds))
    }
}
