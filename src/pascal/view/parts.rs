//! A value's fields, its elements, and what it points to.

use std::any::Any;

use twinvm_pcode::layout::NIL;
use twinvm_runtime::debuggee::{Atom, Object, Reading, Selector};
use twinvm_runtime::{Addr, Debuggee};

use super::value::{Home, StringParts, Value};
use crate::pascal::tokens::is_same_name;
use crate::pascal::types::{Base, FILE_HEADER, Field, Fields, Form, Ordinal, Types};

impl Value {
    /// The fields that are in force, with their addresses. Without a tag, every variant is.
    pub(super) fn fields(
        &self,
        machine: &dyn Debuggee,
        fields: &Fields,
        at: Addr,
        of_every_variant: bool,
    ) -> Vec<(Field, Addr)> {
        let own = fields.fixed.iter().chain(&fields.tag);
        let mut found: Vec<_> = own
            .map(|field| (field.clone(), at + field.offset))
            .collect();
        let tag = fields.tag.as_ref().filter(|_| !of_every_variant);
        let tag = tag.map(|tag| self.inner(tag.ty, at + tag.offset).number(machine));
        for (labels, variant) in &fields.variants {
            if tag
                .as_ref()
                .is_none_or(|tag| tag.as_ref().is_ok_and(|tag| labels.contains(tag)))
            {
                found.extend(self.fields(
                    machine,
                    variant,
                    at + fields.variants_offset,
                    of_every_variant,
                ));
            }
        }
        found
    }

    /// `patience` bounds the fields declared after `with` that it looks into.
    pub(super) fn field(
        &self,
        machine: &dyn Debuggee,
        name: &str,
        patience: &mut u32,
    ) -> Option<Value> {
        let Form::Record(fields) = &self.of_type().form else {
            return None;
        };
        let fields = self.fields(machine, fields, self.address(), true);
        if let Some((field, at)) = fields
            .iter()
            .find(|(field, _)| is_same_name(&field.name, name))
        {
            return Some(self.inner(field.ty, *at));
        }
        fields
            .iter()
            .filter(|(field, _)| field.is_open)
            .find_map(|(field, at)| {
                *patience = patience.checked_sub(1)?;
                let open = self.inner(field.ty, *at);
                open.target(machine)
                    .unwrap_or(open)
                    .field(machine, name, patience)
            })
    }

    pub(super) fn element(
        &self,
        machine: &dyn Debuggee,
        subscript: &dyn Object,
    ) -> Result<Value, String> {
        match &self.of_type().form {
            Form::Array { index, element } => {
                let position = ordinal_in(index, machine, subscript)?.abs_diff(index.low);
                Ok(self.inner(
                    *element,
                    self.address() + position * self.types[*element].stride(),
                ))
            }
            &Form::String { capacity } => {
                let StringParts { text, length, .. } = self.string(machine, capacity)?;
                let high = length.ok_or("the string has no value")? as i32;
                let position = ordinal_in(
                    &Ordinal {
                        base: Base::Integer,
                        low: 1,
                        high,
                    },
                    machine,
                    subscript,
                )?;
                Ok(self.inner(Types::CHAR, text.offset(position - 1)))
            }
            _ => Err(Selector::Subscripts(&[]).refusal(&self.type_name())),
        }
    }

    pub(super) fn target(&self, machine: &dyn Debuggee) -> Result<Value, String> {
        match self.of_type().form {
            Form::Pointer(Some(_)) if self.is_fresh(machine) => {
                Err("the pointer has not been set".to_owned())
            }
            Form::Pointer(Some(target)) => match self.number(machine)? {
                NIL | 0 => Err("the pointer is nil".to_owned()),
                at => Ok(Value::new(
                    &self.types,
                    target,
                    Home::Memory {
                        at: Addr(at as u32),
                        is_constant: false,
                    },
                )),
            },
            Form::Pointer(None) => Err("anyptr does not say what it points to".to_owned()),
            Form::File(Some(component)) => Ok(self.inner(component, self.address() + FILE_HEADER)),
            _ => Err(Selector::Target.refusal(&self.type_name())),
        }
    }
}

/// The number of a value, which must be of a type and within its range. A number serves for an
/// enumeration's value, and anything for a type whose base is not known.
pub(super) fn ordinal_in(
    range: &Ordinal,
    machine: &dyn Debuggee,
    value: &dyn Object,
) -> Result<i32, String> {
    let Reading {
        atom, type_name, ..
    } = value.read(machine)?;
    let own_form = (value as &dyn Any)
        .downcast_ref::<Value>()
        .map(|value| &value.of_type().form);
    let is_foreign = matches!(own_form, Some(Form::Ordinal(Ordinal { base: base @ Base::Enumeration(_), .. })) if *base != range.base);
    let number = match (&range.base, atom) {
        (Base::Unknown, Some(Atom::Integer(number))) => number,
        (Base::Integer | Base::Enumeration(_), Some(Atom::Integer(number))) if !is_foreign => {
            number
        }
        (Base::Char | Base::Unknown, Some(Atom::Text(text))) if text.len() == 1 => text[0].into(),
        (Base::Boolean | Base::Unknown, Some(Atom::Boolean(truth))) => truth.into(),
        _ => {
            return Err(format!(
                "a value of {} is needed, not {type_name}",
                range.describe()
            ));
        }
    };
    let (spell, &Ordinal { low, high, .. }) = (|value| range.base.spell(value), range);
    match i32::try_from(number) {
        Ok(number) if (low..=high).contains(&number) => Ok(number),
        narrow => Err(format!(
            "{} is outside {}..{}",
            narrow.map_or(number.to_string(), spell),
            spell(low),
            spell(high)
        )),
    }
}
