//! What the dialect of 1974 lets a program use without having it: functions that no block
//! defines, the Model I's operating system, and its hardware.

use twinvm_runtime::Trap;

use super::symbols::Symbol;
use super::{Lowerer, Value, intrinsics};
use crate::ir::{FunctionId, Operand};
use crate::name::Name;
use crate::report::{Error, Result, Span, needs_hardware};
use crate::syntax::ast::{Call, ExprKind, Item, Named, Provider};
use crate::types::{Base, Mode, Type};

impl Lowerer<'_, '_> {
    pub(super) fn declare_external(&mut self, item: &Item, provider: Provider) -> Result<()> {
        let Named { name, span } = item.named;
        let attributes = &item.attributes;
        if item.initial.is_some()
            || item.equivalence.is_some()
            || attributes.dimension.is_some()
            || attributes.length.is_some()
        {
            return span.error(format!(
                "{name} is a function that is defined elsewhere, and has no storage here"
            ));
        } else if !matches!(self.scopes.own(name), Some(Symbol::External(..))) {
            self.check_new(item.named, false)?;
        }
        self.scopes
            .define(name, Symbol::External(attributes.base, provider));
        Ok(())
    }

    /// The function of this name that some block defines.
    pub(super) fn defined_function(&self, name: Name) -> Option<FunctionId> {
        match self.globals.get(&name)? {
            Symbol::Function(function) => Some(*function),
            _ => None,
        }
    }

    /// The value of a declared function. If there is no such function, it cannot be called.
    pub(super) fn external_value(
        &mut self,
        named: Named,
        base: Base,
        provider: Provider,
    ) -> Result<Value> {
        let operand = match self.defined_function(named.name) {
            Some(function) => self.function_value(function).operand,
            None => self
                .report_missing(named, provider)
                .map(|_| Operand::ZERO)?,
        };
        Ok(Value::new(
            Type {
                base,
                mode: Mode::Function,
            },
            operand,
        ))
    }

    /// Lowers a call of a function that is not there to a fault. Its parts are still checked.
    pub(super) fn call_missing(
        &mut self,
        named: Named,
        provider: Provider,
        call: &Call,
    ) -> Result<()> {
        let message = match self.live.is_some() && provider == Provider::Program {
            true => self.await_function(named)?,
            false => self.report_missing(named, provider)?,
        };
        for argument in &call.arguments {
            if !matches!(argument.kind, ExprKind::Omitted) {
                self.value(argument)?;
            }
        }
        self.fault(Trap::Undefined, message);
        Ok(())
    }

    fn report_missing(
        &mut self,
        Named { name, span }: Named,
        provider: Provider,
    ) -> Result<String> {
        if self.report.is_muted || self.spoiled.contains(&name) && self.report.has_errors() {
            return Err(Error::Consequent);
        }
        let message = match provider {
            Provider::Program if intrinsics::find(name, self.program.dialect).is_some() => {
                return span.error(format!(
                    "{name} is an intrinsic function, which can only be called"
                ));
            }
            Provider::Program => format!("no block defines the function {name}"),
            Provider::System => needs_hardware(&format!("the system call {name}")),
        };
        self.report.need(None, span, message.clone());
        Ok(message)
    }

    /// Reports something that only the Model I could do, once in a block.
    pub(super) fn report_hardware(&mut self, span: Span, what: &str) -> Result<()> {
        if !self.is_1974() {
            return span.error(needs_hardware(what));
        }
        self.report
            .need(Some(self.block), span, needs_hardware(what));
        Ok(())
    }

    /// As [`report_hardware`](Self::report_hardware), where control cannot go on without it.
    pub(super) fn need_hardware(&mut self, span: Span, what: &str) -> Result<()> {
        self.report_hardware(span, what)?;
        self.fault(Trap::Undefined, needs_hardware(what));
        Ok(())
    }
}
