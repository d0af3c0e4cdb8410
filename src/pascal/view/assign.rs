//! `set`: stores a value as an assignment would, with every check.

use std::any::Any;
use std::rc::Rc;

use twinvm_pcode::layout::NIL;
use twinvm_runtime::Debuggee;
use twinvm_runtime::debuggee::{Atom, Object, Reading};

use super::parts::ordinal_in;
use super::value::Value;
use crate::pascal::types::{Form, Type};

impl Value {
    pub(super) fn store(
        &self,
        machine: &mut dyn Debuggee,
        value: &dyn Object,
    ) -> Result<(), String> {
        let bytes = self.encode(machine, value)?;
        let written = machine.memory_mut().write(self.address(), &bytes);
        written.map_err(|_| "it lies outside the program's memory".to_owned())
    }

    /// The bytes that it would start with.
    fn encode(&self, machine: &dyn Debuggee, value: &dyn Object) -> Result<Vec<u8>, String> {
        let Reading {
            atom, type_name, ..
        } = value.read(machine)?;
        let typed = (value as &dyn Any).downcast_ref::<Value>();
        let (Type { form, .. }, size) = (self.of_type(), self.of_type().size as usize);
        let too_long =
            |text: &[u8], room| format!("{} characters do not fit in {room}", text.len());
        Ok(match (form, atom) {
            (Form::Ordinal(range), _) => {
                ordinal_in(range, machine, value)?.to_le_bytes()[..size].to_vec()
            }
            (Form::Real, Some(Atom::Real(real))) => real.to_le_bytes().to_vec(),
            (Form::Real, Some(Atom::Integer(whole))) => (whole as f64).to_le_bytes().to_vec(),
            (Form::Pointer(_), Some(Atom::Reference(at)))
                if typed.is_none_or(|typed| self.may_point_like(typed)) =>
            {
                at.map_or(NIL as u32, |at| at.0).to_le_bytes().to_vec()
            }
            (&Form::String { capacity }, Some(Atom::Text(text))) => {
                let capacity = self
                    .string(machine, capacity)?
                    .capacity
                    .ok_or("the string has no room of its own")?;
                if text.len() > capacity as usize {
                    return Err(too_long(&text, capacity));
                }
                [
                    &(capacity as u16).to_le_bytes()[..],
                    &(text.len() as u16).to_le_bytes(),
                    &text,
                ]
                .concat()
            }
            (Form::Array { .. }, Some(Atom::Text(mut text))) if self.is_text() => {
                if text.len() > size {
                    return Err(too_long(&text, size as u32));
                }
                text.resize(size, b' ');
                text
            }
            (Form::Set(range), Some(Atom::Set(members))) => {
                let mut bits = vec![0; size];
                for member in members {
                    let byte = usize::try_from(member)
                        .ok()
                        .filter(|_| range.contains(member))
                        .and_then(|member| bits.get_mut(member / 8));
                    *byte.ok_or_else(|| format!("{} cannot hold {member}", self.type_name()))? |=
                        0x80 >> (member % 8);
                }
                bits
            }
            (Form::Unknown, _) => return self.read(machine).map(|_| Vec::new()),
            _ => match typed.filter(|typed| self.has_layout_of(typed)) {
                Some(typed) => typed.bytes(machine)?.to_vec(),
                None => return Err(format!("{} cannot be set to {type_name}", self.type_name())),
            },
        })
    }

    /// Whether both are the same record or array type.
    fn has_layout_of(&self, other: &Value) -> bool {
        let is_composite = matches!(self.of_type().form, Form::Array { .. } | Form::Record(_));
        is_composite && Rc::ptr_eq(&self.types, &other.types) && self.ty == other.ty
    }

    /// Whether a pointer may be copied to this one. Types of different files, or that only DBGINFO
    /// gives, can be told apart only by their sizes.
    fn may_point_like(&self, other: &Value) -> bool {
        match (&self.of_type().form, &other.of_type().form) {
            (&Form::Pointer(Some(own)), &Form::Pointer(Some(given))) => {
                let (own, given) = (&self.types[own], &other.types[given]);
                own.size == given.size
                    && own
                        .name
                        .as_ref()
                        .zip(given.name.as_ref())
                        .is_none_or(|(own, given)| own.eq_ignore_ascii_case(given))
            }
            _ => true,
        }
    }
}
