//! Initialization (section 2.6).

use std::rc::Rc;

use twinvm_stdproc::spl::format::signed;

use super::symbols::{Elements, Symbol, Variable};
use super::{Lowerer, Value};
use crate::ir::{Cell, Operand};
use crate::report::{Result, counted};
use crate::syntax::ast::{Expr, ExprKind, Item, Literal, Named, Provider};
use crate::types::{Base, Mode, Type};

impl Lowerer<'_, '_> {
    /// Gives a variable its value: once if its block is permanent, and otherwise at each entry.
    pub(super) fn initialize(&mut self, cell: Cell, value: Operand, words: u32) {
        match (self.fixed_address(cell.word), value) {
            (Some(address), Operand::Constant(value)) if self.is_permanent() => {
                self.preset(address, &value[..words as usize]);
            }
            _ => self.copy(cell, value, words),
        }
    }

    /// A constant of the given type, or the descriptor of a stacked array.
    pub(super) fn initial_value(&mut self, ty: Type, expr: &Expr) -> Result<Operand> {
        if ty.mode == Mode::Scalar && matches!(ty.base, Base::Long | Base::LongLong) {
            return self.long_value(ty, expr);
        }
        if let Some(name) = expr
            .name()
            .filter(|_| self.is_1974() && ty.mode == Mode::Function)
            && self.find(name).is_none()
        {
            let named = Named {
                name,
                span: expr.span,
            };
            return Ok(self
                .external_value(named, ty.base, Provider::Program)?
                .operand);
        }
        let array = self.variable_named_by(expr);
        let value = match array.as_deref() {
            Some(Variable {
                ty,
                cell,
                elements: Some(elements),
                ..
            }) => Value::new(*ty, elements.descriptor.unwrap_or((*cell).into())),
            _ => self.constant(expr)?,
        };
        self.assignable(value, ty, expr.span)
            .map(|value| value.operand)
    }

    fn long_value(&mut self, ty: Type, expr: &Expr) -> Result<Operand> {
        let words = match (&expr.bare().kind, self.named_by(expr)) {
            (ExprKind::Literal(Literal::String(size, bytes)), _) => size.pack(bytes),
            (_, Some(Symbol::Constant(value))) if value.ty == ty => return Ok(value.operand),
            _ => {
                let words = expr
                    .members()
                    .iter()
                    .map(|member| self.initial_value(Type::INTEGER, member));
                words
                    .map(|word| Ok(word?.constant().unwrap_or(0)))
                    .collect::<Result<_>>()?
            }
        };
        if words.len() > ty.words() as usize {
            return expr
                .span
                .error(format!("a {ty} has only {} words", ty.words()));
        }
        Ok(Operand::Constant(std::array::from_fn(|at| {
            words.get(at).copied().unwrap_or(0)
        })))
    }

    /// Stores a list in the elements from the one at `position` on.
    pub(super) fn initialize_elements(
        &mut self,
        ty: Type,
        elements: &Elements,
        position: u32,
        list: &Expr,
    ) -> Result<()> {
        let size = elements.shape.element;
        let room = elements.shape.words() / size - position;
        if let Some(extra) = list.members().get(room as usize) {
            return extra.span.error(format!(
                "there are more values than the {} left for them",
                counted(room as usize, "element")
            ));
        }
        let part_type = ty.base.yielded();
        for (position, member) in (position..).zip(list.members()) {
            // An element that is larger than its type takes a list of its own.
            let is_record = size != part_type.words() || part_type == Type::UNKNOWN;
            let parts = if is_record {
                member.members()
            } else {
                std::slice::from_ref(member)
            };
            let mut filled = 0;
            for part in parts {
                let value = match part_type {
                    Type::UNKNOWN => self.constant(part)?,
                    ty => Value::new(ty, self.initial_value(ty, part)?),
                };
                let (cell, words) = (
                    elements.first.plus(position * size + filled),
                    value.ty.words(),
                );
                filled += words;
                if filled > size {
                    return part.span.error(format!(
                        "this does not fit an element of {}",
                        counted(size as usize, "word")
                    ));
                }
                match (self.fixed_address(cell.word), value.operand) {
                    (Some(address), Operand::Constant(value)) => {
                        self.preset(address, &value[..words as usize])
                    }
                    _ => self.copy(cell, value.operand, words),
                }
            }
        }
        Ok(())
    }

    /// The array that `X[n] ← ...` goes on with, if the item is such a clause. In 1969 it must have
    /// been initialized before.
    pub(super) fn continued_array(&mut self, item: &Item) -> Option<Rc<Variable>> {
        let name = item.named.name;
        item.initial
            .as_ref()
            .and(item.attributes.dimension.as_ref())?;
        let is_1974 = self.is_1974();
        let symbol = match item.attributes.mode {
            Mode::Scalar => self.find(name)?,
            _ => self.scopes.own(name)?.clone(),
        };
        match symbol {
            Symbol::Variable(array) if array.elements.as_ref()?.is_initialized || is_1974 => {
                Some(array)
            }
            _ => None,
        }
    }

    pub(super) fn initialize_further(&mut self, item: &Item, array: &Variable) -> Result<()> {
        let (Some(elements), Some(subscripts), Some(list)) =
            (&array.elements, &item.attributes.dimension, &item.initial)
        else {
            return Ok(());
        };
        let shape = &elements.shape;
        let given: Vec<&Expr> = subscripts.first.iter().flatten().collect();
        if given.len() != shape.extents.len() {
            return subscripts.span.error(format!(
                "{} takes {}",
                item.named.name,
                counted(shape.extents.len(), "subscript")
            ));
        }
        let mut position = 0;
        for (subscript, &extent) in given.into_iter().zip(&shape.extents) {
            let bounds = signed(shape.lower)..=signed(shape.lower + extent - 1);
            position = position * extent
                + self.integer_in(subscript, bounds, "this subscript")? as u32
                - shape.lower;
        }
        self.initialize_elements(array.ty, elements, position, list)
    }
}
