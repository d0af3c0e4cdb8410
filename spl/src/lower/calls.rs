//! Calls of the program's own functions (section 9).

use twinvm_runtime::Trap;

use super::results::Giver;
use super::symbols::Symbol;
use super::{Lowerer, Value, intrinsics};
use crate::ir::{Callee, Fault, FunctionId, Op, StorageId};
use crate::report::Result;
use crate::syntax::ast::{Call, Expr, Named, Provider, StatementKind};
use crate::types::{Base, Mode};

/// What a call turns out to be of.
enum Called {
    /// A function of the program's, with the type of result that the caller knows it by.
    Function(FunctionId, Base),
    Intrinsic(&'static intrinsics::Intrinsic),
    Missing(Named, Base, Provider),
    /// Whatever function an expression yields.
    Value,
}

impl Lowerer<'_, '_> {
    fn called(&mut self, callee: &Expr) -> Called {
        let Some(name) = callee.name() else {
            return Called::Value;
        };
        let (symbol, span) = (self.find(name), callee.span);
        let (base, provider) = match symbol {
            Some(Symbol::External(base, provider)) => (base, provider),
            Some(Symbol::Function(_)) | None => (Base::Unknown, Provider::Program),
            Some(_) => return Called::Value,
        };
        let intrinsic = intrinsics::find(name, self.program.dialect);
        match (self.defined_function(name), intrinsic) {
            (Some(function), Some(intrinsic)) if self.is_in_machine_code(function) => {
                Called::Intrinsic(intrinsic)
            }
            (Some(function), _) if base != Base::Unknown => Called::Function(function, base),
            (Some(function), _) => Called::Function(function, self.signatures[function].result),
            (None, Some(intrinsic)) if provider == Provider::Program => {
                Called::Intrinsic(intrinsic)
            }
            (None, _) if self.is_1974() || self.live.is_some() => {
                Called::Missing(Named { name, span }, base, provider)
            }
            (None, _) => Called::Value,
        }
    }

    /// The sources bring their own copies of intrinsic functions, some of which cannot run here.
    fn is_in_machine_code(&self, function: FunctionId) -> bool {
        let block = &self.blocks[self.program.functions[function].block];
        self.is_1974()
            && block
                .statements
                .iter()
                .any(|it| matches!(it.kind, StatementKind::Machine))
    }

    pub(super) fn call(&mut self, callee: &Expr, call: &Call, is_wanted: bool) -> Result<Value> {
        let (target, result) = match self.called(callee) {
            Called::Intrinsic(intrinsic) => return self.call_intrinsic(intrinsic, call, is_wanted),
            _ if self.is_declaring => return callee.span.error("this expression must be constant"),
            Called::Function(function, result) => {
                self.pass_directly(function, call, callee.span)?;
                (Some(Callee::Direct(function)), result)
            }
            Called::Missing(named, result, provider) => {
                self.call_missing(named, provider, call)?;
                (None, result)
            }
            Called::Value => {
                let function = self.value(callee)?;
                if function.ty.mode != Mode::Function {
                    return callee.span.error(format!(
                        "only a FUNCTION can be called, and this is {}",
                        function.ty
                    ));
                }
                (
                    Some(self.pass_indirectly(function, call)?),
                    function.ty.base,
                )
            }
        };
        let name = callee
            .name()
            .map_or_else(|| "the function".to_owned(), |name| name.to_string());
        let block = match target {
            Some(Callee::Direct(function)) => Some(self.program.functions[function].block),
            _ => None,
        };
        let exit = self.failure_exit(call, || {
            Fault(
                Trap::Failed,
                format!("{name} failed, and this call has no failure clause"),
            )
        });
        self.ops
            .extend(target.map(|target| Op::Call(target, exit.clone())));

        let (giver, ty) = (Giver { name: &name, block }, result.yielded());
        let mut value = Value::NONE;
        if is_wanted {
            self.expect(giver, false, vec![ty]);
            value = self.saved(Value::new(ty, StorageId::ARGUMENTS.slot(0)));
        }
        self.take_results(giver, false, &call.stores)?;
        self.failure_clause(call, &exit, value, |this, stores| {
            this.take_results(giver, true, stores)
        })?;
        Ok(value)
    }
}
