//! What names stand for (section 1.2).

use std::rc::Rc;

use indexmap::IndexSet;
use twinvm_stdproc::spl::format::Shape;
use twinvm_stdproc::spl::zones::{CURRENT_ZONE, INFINITY_ZONE};

use super::{Lowerer, Value, intrinsics};
use crate::ir::{Cell, FunctionId, Home, Label, Operand, StorageId};
use crate::name::Name;
use crate::report::{Error, Result, Span};
use crate::syntax::ast::{Expr, Named, Provider};
use crate::types::{Base, Mode, Type};
use crate::view::{Meaning, Names};

#[derive(Clone)]
pub enum Symbol {
    Constant(Value),
    Variable(Rc<Variable>),
    Label(Label),
    Function(FunctionId),
    /// A function that is declared with the type of its result, and defined elsewhere if at all.
    External(Base, Provider),
    /// A name about which an error has been reported.
    Invalid,
}

pub struct Variable {
    pub ty: Type,
    /// The variable itself, or an array's descriptor.
    pub cell: Cell,
    pub elements: Option<Elements>,
    /// The value of an initialized string. It has a cell too, so that it can be read through.
    pub text: Option<Operand>,
    /// Where a formal's heading declares it.
    pub heading: Option<Span>,
}

/// The storage that an array's declaration gives it.
pub struct Elements {
    pub first: Cell,
    pub shape: Shape,
    /// What the descriptor starts as, if that is constant.
    pub descriptor: Option<Operand>,
    /// Whether the descriptor never changes, so that subscripting can pass it by.
    pub is_direct: bool,
    pub is_initialized: bool,
}

impl Variable {
    pub fn new(ty: Type, cell: Cell) -> Self {
        Variable {
            ty,
            cell,
            elements: None,
            text: None,
            heading: None,
        }
    }
}

impl From<Variable> for Symbol {
    fn from(variable: Variable) -> Self {
        Symbol::Variable(Rc::new(variable))
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn predefine(&mut self) {
        // In the order of the constants of `StorageId`.
        for home in [Home::Permanent(0), Home::Slots, Home::Slots] {
            self.storage(None, home, 0);
        }
        self.expose(StorageId::CORE.cell(0));
        for (name, address) in [
            ("INFINITY'ZONE", INFINITY_ZONE),
            ("CURRENT'ZONE", CURRENT_ZONE),
        ] {
            let variable = Variable::new(Type::INTEGER, StorageId::CORE.cell(address));
            self.globals.insert(Name::new(name), variable.into());
        }
    }

    /// The names of the finished program, as the debugger needs them.
    pub(super) fn take_names(&mut self) -> Names {
        let (scopes, is_live) = (std::mem::take(&mut self.scopes), self.live.is_some());
        let meaning = |symbol: &Symbol| match symbol {
            Symbol::Constant(Value { ty, operand }) => match operand {
                Operand::Constant(words) => Some(Meaning::Constant(*ty, *words)),
                Operand::Cell(_) => None,
            },
            Symbol::Variable(variable) => {
                let direct = variable
                    .elements
                    .as_ref()
                    .filter(|elements| elements.is_direct || is_live);
                Some(Meaning::Variable {
                    ty: variable.ty,
                    word: variable.cell.word,
                    elements: direct.map(|elements| (elements.first.word, elements.shape.clone())),
                })
            }
            Symbol::Function(id) => {
                let (base, mode) = (self.signatures[*id].result, Mode::Function);
                Some(Meaning::Constant(
                    Type { base, mode },
                    [self.program.functions[*id].number, 0, 0, 0],
                ))
            }
            Symbol::External(..) | Symbol::Label(_) | Symbol::Invalid => None,
        };
        let mut scopes = scopes.map(meaning);
        let blocks = self.blocks.iter().enumerate().map(|(id, block)| {
            scopes.enter(id);
            let formals = block.headings().flat_map(|heading| &heading.formals);
            let names: IndexSet<_> = block
                .items
                .iter()
                .chain(formals)
                .map(|item| item.named.name)
                .collect();
            let own = names
                .into_iter()
                .filter_map(|name| Some((name, scopes.own(name)?.clone()?)));
            (block.is_common, own.collect())
        });
        let globals = self.globals.iter();
        Names {
            blocks: blocks.collect(),
            globals: globals
                .filter_map(|(name, symbol)| Some((*name, meaning(symbol)?)))
                .collect(),
            scopes,
        }
    }

    pub(super) fn declare_labels(&mut self) {
        for &Named { name, span } in self
            .current()
            .statements
            .iter()
            .flat_map(|statement| &statement.labels)
        {
            if self.scopes.own(name).is_some() {
                self.report.error(
                    span,
                    format!("the label {name} appears twice in this block"),
                );
            }
            let label = self.label();
            self.program.labels[label.0 as usize] = Some(name);
            self.scopes.define(name, Symbol::Label(label));
        }
    }

    pub(super) fn find(&mut self, name: Name) -> Option<Symbol> {
        if self.is_in_direct_statement() {
            return self.find_directly(name);
        }
        self.scopes
            .get(name)
            .or_else(|| self.globals.get(&name))
            .cloned()
    }

    /// What an expression stands for, if it is just a name.
    pub(super) fn named_by(&mut self, expr: &Expr) -> Option<Symbol> {
        self.find(expr.name()?)
    }

    pub(super) fn variable_named_by(&mut self, expr: &Expr) -> Option<Rc<Variable>> {
        match self.named_by(expr)? {
            Symbol::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    pub(super) fn resolve(&mut self, name: Name, span: Span) -> Result<Symbol> {
        match self.find(name) {
            Some(Symbol::Variable(variable))
                if variable
                    .heading
                    .is_some_and(|heading| span.start < heading.start) =>
            {
                span.error(format!(
                    "{name} is used before the heading that declares it"
                ))
            }
            Some(symbol) => Ok(symbol),
            None if self.spoiled.contains(&name) => Err(Error::Consequent),
            None if intrinsics::find(name, self.program.dialect).is_some() => span.error(format!(
                "{name} is an intrinsic function, which can only be called"
            )),
            None => {
                if !self.is_declaring {
                    self.scopes.define(name, Symbol::Invalid);
                }
                let home = self.scopes.definer(name).map(|block| &self.blocks[block]);
                let hint = match (name.as_str().as_bytes(), home.and_then(|block| block.name)) {
                    (_, Some(home)) => format!("; it needs `INCLUDE {}`", home.name),
                    ([b'A' | b'E' | b'N' | b'V', b'\'', ..], _) => {
                        "; an operator such as N' needs a blank after it".to_owned()
                    }
                    _ => String::new(),
                };
                span.error(format!(
                    "{name} is not declared in this block or in one that it includes{hint}"
                ))
            }
        }
    }
}
