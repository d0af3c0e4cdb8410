//! Formals (section 5.1).

use rustc_hash::FxHashSet;

use super::Lowerer;
use super::symbols::{Symbol, Variable};
use crate::ir::Cell;
use crate::name::Name;
use crate::report::{Error, Result};
use crate::syntax::ast::{Attributes, Item, Named};
use crate::types::Type;

impl Lowerer<'_, '_> {
    pub(super) fn declare_formals(&mut self) {
        for (heading, function) in self.current().headings().zip(self.body().entries.clone()) {
            let mut names = FxHashSet::default();
            for (position, item) in heading.formals.iter().enumerate() {
                let declared = match names.insert(item.named.name) {
                    true => self.declare_formal(item),
                    false => item
                        .named
                        .span
                        .error(format!("there are two formals named {}", item.named.name)),
                };
                self.signatures[function].is_sound &= declared.is_ok();
                let declared = declared.and_then(|formal| {
                    let mut taken = formal.0;
                    if item.is_reference {
                        self.signatures[function].references.push(position);
                        self.address_takers.insert(function);
                        taken = self.declared_type(item)?;
                    }
                    self.program.functions[function].formals.push(formal);
                    self.program.functions[function].takes.push(taken);
                    Ok(())
                });
                self.settle_declaration(item, declared);
            }
        }
    }

    fn declare_formal(&mut self, item: &Item) -> Result<(Type, Cell)> {
        let Named { name, span } = item.named;
        let Attributes {
            specified,
            form,
            length,
            ..
        } = &item.attributes;
        if let Some(modifier) = form.as_ref().or(length.as_ref()) {
            return modifier
                .span
                .error("a formal cannot have a length or a form");
        } else if let Some(initial) = &item.initial {
            return initial.span.error("a formal cannot be initialized");
        }
        let is_specified = if self.is_1974() {
            item.is_adorned || item.is_reference
        } else {
            *specified
        };
        match self
            .scopes
            .own(name)
            .cloned()
            .or_else(|| self.common_formal(name))
        {
            Some(Symbol::Variable(variable)) if variable.text.is_none() => {
                let ty = if is_specified {
                    self.formal_type(item)?
                } else {
                    variable.ty
                };
                if ty != variable.ty {
                    return span.error(format!(
                        "these attributes are not those with which {name} is declared, as {}",
                        variable.ty
                    ));
                }
                Ok((ty, variable.cell))
            }
            Some(Symbol::Invalid) => Err(Error::Consequent),
            Some(_) => span.error(format!(
                "{name} is a constant or a label of this block, and cannot be a formal"
            )),
            None if self.current().spoiled.contains(&name) => Err(Error::Consequent),
            None => {
                self.check_new(item.named, false)?;
                let ty = self.formal_type(item)?;
                let cell = self.own_cell(item, ty)?;
                self.scopes.define(
                    name,
                    Variable {
                        heading: Some(span),
                        ..Variable::new(ty, cell)
                    }
                    .into(),
                );
                Ok((ty, cell))
            }
        }
    }

    fn formal_type(&mut self, item: &Item) -> Result<Type> {
        match item.is_reference {
            true => Ok(Type::INTEGER),
            false => self.declared_type(item),
        }
    }

    /// In 1974 a formal that has the name of an included variable is that variable.
    fn common_formal(&mut self, name: Name) -> Option<Symbol> {
        let symbol = self.is_1974().then(|| self.scopes.peek(name))??;
        matches!(symbol, Symbol::Variable(variable) if variable.text.is_none())
            .then(|| symbol.clone())
    }
}
