//! The value of an expression in one frame of a paused machine.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use twinvm_runtime::debuggee::{Atom, Notation, Object, Selector, Variable, View};
use twinvm_runtime::{Addr, Debuggee, printable};

use super::operators::Rules;
use super::{Arithmetic, Expression, Node, Operation};
use crate::Refusal;
use crate::machine_view::Word;

/// The most members that a range in a set may have.
const LONGEST_RANGE: i64 = 1 << 16;

type Evaluated<T = Rc<dyn Object>> = Result<T, Refusal>;

/// Where names get their meanings.
pub(crate) struct Environment<'a> {
    machine: &'a dyn Debuggee,
    /// Each with the frame to look in. The first that knows a name has it.
    views: Vec<(&'a dyn View, usize)>,
    /// Every variable and part that an evaluation has come by.
    visited: RefCell<Vec<Rc<dyn Object>>>,
}

impl<'a> Environment<'a> {
    pub(crate) fn new(machine: &'a dyn Debuggee, views: Vec<(&'a dyn View, usize)>) -> Self {
        Self {
            machine,
            views,
            visited: RefCell::default(),
        }
    }

    /// A name's meaning, and the notation of the view that knows it.
    pub(crate) fn lookup(&self, name: &str) -> Option<(Variable, Notation)> {
        (self.views.iter()).find_map(|(view, frame)| {
            Some((view.lookup(self.machine, *frame, name)?, view.notation()))
        })
    }

    /// The objects on which the values so far have depended.
    pub(crate) fn into_visited(self) -> Vec<Rc<dyn Object>> {
        self.visited.into_inner()
    }

    /// SNOBOL4's failure is given as false.
    pub(crate) fn evaluate(&self, expression: &Expression) -> Evaluated {
        match self.evaluator(expression).object(&expression.root) {
            Err(Refusal::Failure) => Ok(Rc::new(Atom::Boolean(false))),
            result => result,
        }
    }

    pub(crate) fn holds(&self, condition: &Expression) -> Evaluated<bool> {
        self.evaluator(condition).holds(&condition.root)
    }

    /// The value of an expression that must not fail.
    pub(crate) fn value(&self, expression: &Expression) -> Evaluated {
        self.evaluator(expression).object(&expression.root)
    }

    fn evaluator(&self, expression: &Expression) -> Evaluator<'_, 'a> {
        Evaluator {
            environment: self,
            rules: Rules(expression.notation),
        }
    }
}

struct Evaluator<'e, 'a> {
    environment: &'e Environment<'a>,
    rules: Rules,
}

impl Evaluator<'_, '_> {
    fn object(&self, node: &Node) -> Evaluated {
        match node {
            Node::Literal(atom) => Ok(Rc::new(atom.clone())),
            Node::Bound(object) => Ok(self.visit(object.clone())),
            Node::Name(name) => self.named(name),
            Node::Apply(operation, operands) => self.apply(operation, operands),
        }
    }

    fn visit(&self, object: Rc<dyn Object>) -> Rc<dyn Object> {
        self.environment.visited.borrow_mut().push(object.clone());
        object
    }

    fn named(&self, name: &str) -> Evaluated {
        if let Some((variable, _)) = self.environment.lookup(name) {
            return Ok(self.visit(variable.object));
        }
        Ok(Rc::new(match (&*name.to_lowercase(), self.rules.0) {
            ("true", Notation::Pascal) => Atom::Boolean(true),
            ("false", Notation::Pascal) => Atom::Boolean(false),
            ("nil", Notation::Pascal) => Atom::Reference(None),
            ("maxint", Notation::Pascal) => Atom::Integer(i32::MAX.into()),
            (_, notation) => return Err(Refusal::Unknown(name.to_owned(), notation)),
        }))
    }

    fn atom(&self, node: &Node) -> Evaluated<Atom> {
        self.atom_of(&*self.object(node)?)
    }

    fn atom_of(&self, object: &dyn Object) -> Evaluated<Atom> {
        let reading = object.read(self.environment.machine)?;
        let refusal = || format!("{} cannot be an operand", reading.type_name).into();
        reading.atom.clone().ok_or_else(refusal)
    }

    fn holds(&self, node: &Node) -> Evaluated<bool> {
        match (self.atom(node), self.rules.0) {
            (Err(Refusal::Failure), _) => Ok(false),
            (Err(refusal), _) => Err(refusal),
            (Ok(_), Notation::Snobol) => Ok(true),
            (Ok(Atom::Boolean(truth)), _) => Ok(truth),
            (Ok(Atom::Integer(integer)), _) => Ok(integer != 0),
            (Ok(other), _) => self.rules.refuse(&other, "true or false"),
        }
    }

    fn select(&self, object: &Rc<dyn Object>, selector: Selector<'_>) -> Evaluated {
        let Environment { machine, views, .. } = self.environment;
        let own = views
            .iter()
            .find(|(view, _)| view.notation() == self.rules.0);
        let part = match own {
            Some((view, frame)) => view.select(*machine, *frame, &**object, selector)?,
            None => object.select(*machine, selector)?,
        };
        // An element does not depend on the rest of its array.
        if let (Some(whole), Some(piece)) = (object.storage(), part.storage())
            && whole.contains(&piece.start)
        {
            let mut visited = self.environment.visited.borrow_mut();
            let position = visited.iter().rposition(|seen| Rc::ptr_eq(seen, object));
            position.map(|position| visited.remove(position));
        }
        Ok(self.visit(part))
    }

    fn objects(&self, nodes: &[Node]) -> Evaluated<Vec<Rc<dyn Object>>> {
        nodes.iter().map(|node| self.object(node)).collect()
    }

    /// The parser has seen to the number of operands.
    fn apply(&self, operation: &Operation, operands: &[Node]) -> Evaluated {
        let rules = self.rules;
        let atom = |index: usize| self.atom(&operands[index]);
        let holds = |index: usize| self.holds(&operands[index]);
        let select = |selector| self.select(&self.object(&operands[0])?, selector);
        Ok(Rc::new(match operation {
            Operation::Field(name) => return select(Selector::Field(name)),
            Operation::Target => return select(Selector::Target),
            Operation::Subscript => {
                let objects = self.objects(operands)?;
                return self.select(&objects[0], Selector::Subscripts(&objects[1..]));
            }
            Operation::Indirect => {
                let operand = self.object(&operands[0])?;
                return match self.atom_of(&*operand).and_then(|atom| rules.text(&atom)) {
                    Ok(name) => self.named(&printable(&name)),
                    Err(_) => self.select(&operand, Selector::Target),
                };
            }
            Operation::Word => {
                let at = Addr::from_word(rules.integer(&atom(0)?)?.cast_unsigned());
                return Ok(self.visit(Rc::new(Word::at(at, self.environment.machine))));
            }
            Operation::Call(name) => return self.call(name, &self.objects(operands)?),
            Operation::Binary(operator) => rules.binary(*operator, &atom(0)?, &atom(1)?)?,
            Operation::Negate => {
                rules.arithmetic(Arithmetic::Multiply, &Atom::Integer(-1), &atom(0)?)?
            }
            Operation::Complement => rules.fit((!rules.integer(&atom(0)?)?).into())?,
            Operation::Not => rules.truth(!holds(0)?)?,
            Operation::And => rules.truth(holds(0)? && holds(1)?)?,
            Operation::Or => rules.truth(holds(0)? || holds(1)?)?,
            Operation::Range => {
                let first = rules.ordinal(&atom(0)?)?;
                let last = match operands {
                    [_, last] => rules.ordinal(&self.atom(last)?)?,
                    _ => first,
                };
                if last.saturating_sub(first) >= LONGEST_RANGE {
                    return Err(format!("{first}..{last} is too long for a set").into());
                }
                Atom::Set((first..=last).collect())
            }
            Operation::Set => {
                let mut members = BTreeSet::new();
                for range in operands {
                    if let Atom::Set(more) = self.atom(range)? {
                        members.extend(more);
                    }
                }
                Atom::Set(members.into_iter().collect())
            }
        }))
    }

    /// A program's own field comes before a built-in function of the same name.
    fn call(&self, name: &str, arguments: &[Rc<dyn Object>]) -> Evaluated {
        let lower = name.to_lowercase();
        let mut refusal = format!("the debugger cannot call `{name}`").into();
        if let ([only], Notation::Snobol) = (arguments, self.rules.0) {
            if lower == "datatype" {
                let type_name = only.read(self.environment.machine)?.type_name;
                return Ok(Rc::new(Atom::Text(type_name.into_bytes())));
            }
            match self.select(only, Selector::Field(name)) {
                Ok(field) => return Ok(field),
                Err(why) => refusal = why,
            }
        }
        let atoms = arguments.iter().map(|argument| self.atom_of(&**argument));
        let result = (self.rules).call(&lower, &atoms.collect::<Evaluated<Vec<_>>>()?)?;
        Ok(Rc::new(result.ok_or(refusal)?))
    }
}
