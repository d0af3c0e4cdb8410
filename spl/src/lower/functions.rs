//! Function headings, returns and the start of the program (sections 5 and 9.2).

use twinvm_runtime::Trap;
use twinvm_stdproc::spl::Service;

use super::symbols::Symbol;
use super::{Lowerer, Value};
use crate::ir::{Body, Callee, Exit, Fault, Function, FunctionId, Op, Operand, StorageId};
use crate::name::Name;
use crate::report::{Error, Result, Span};
use crate::syntax::ast::{Expr, Heading, Named, StatementKind};
use crate::types::{Base, Mode, Type};

/// What calls need to know about a function, beyond what the emitter does.
pub struct Signature {
    pub span: Span,
    pub result: Base,
    pub can_fail: bool,
    /// Whether its formals were declared without error.
    pub is_sound: bool,
    /// The positions of the formals that receive addresses.
    pub references: Vec<usize>,
}

impl Lowerer<'_, '_> {
    /// Makes every function known to every block.
    pub(super) fn name_functions(&mut self) {
        for (id, block) in self.blocks.iter().enumerate() {
            self.turn_to(id);
            let mut body = Body {
                name: block.name.map(|named| named.name),
                ..Body::default()
            };
            for heading in block.headings() {
                let Named { name, span } = heading.named;
                let function = self.program.functions.len();
                if self
                    .globals
                    .insert(name, Symbol::Function(function))
                    .is_some()
                {
                    self.report.error(
                        span,
                        format!("there is already a function or a global named {name}"),
                    );
                }
                if body.entries.is_empty() {
                    body.line = self.line_of(span);
                } else if heading.can_fail && !body.can_fail && !self.is_1974() {
                    self.report.error(
                        span,
                        format!("{name} has FRETURN, so the first function of its block must too"),
                    );
                }
                body.entries.push(function);
                body.can_fail |= heading.can_fail;
                let entry = self.label();
                let kept = self.live.as_mut().map(|live| live.function_number(name));
                self.program.functions.push(Function {
                    name,
                    block: id,
                    entry,
                    formals: Vec::new(),
                    number: kept.unwrap_or(function as u32 + 1),
                    takes: Vec::new(),
                    is_value: false,
                });
                let Heading {
                    result, can_fail, ..
                } = *heading;
                self.signatures.push(Signature {
                    span,
                    result,
                    can_fail,
                    is_sound: true,
                    references: Vec::new(),
                });
            }
            let first = block
                .statements
                .iter()
                .find(|statement| !matches!(statement.kind, StatementKind::Empty));
            if let Some(first) = first.filter(|first| first.labels.is_empty())
                && !matches!(first.kind, StatementKind::Heading(_) | StatementKind::End)
                && block.spoiled.is_empty()
                && !self.is_1974()
            {
                self.report.warning(
                    first.span,
                    "this statement is never reached, since no FUNCTION comes before it",
                );
            }
            self.program.bodies.push(body);
        }
    }

    pub(super) fn function_value(&mut self, function: FunctionId) -> Value {
        self.program.functions[function].is_value = true;
        let ty = Type {
            base: self.signatures[function].result,
            mode: Mode::Function,
        };
        Value::new(
            ty,
            Operand::integer(self.program.functions[function].number),
        )
    }

    /// Takes the arguments at the next heading. Control that comes from above passes that by.
    pub(super) fn enter_function(&mut self) {
        let function = self
            .function
            .map_or(self.body().entries[0], |previous| previous + 1);
        self.function = Some(function);
        let past = self.label();
        self.ops
            .extend(self.falls_through().then_some(Op::Jump(past)));
        let Function { entry, formals, .. } = &self.program.functions[function];
        self.ops.extend([Op::Heading(function), Op::Label(*entry)]);
        for (position, &(ty, to)) in formals.iter().enumerate() {
            self.ops.push(Op::Move {
                to,
                from: StorageId::ARGUMENTS.slot(position).into(),
                words: ty.words(),
            });
        }
        self.ops.push(Op::Label(past));
    }

    pub(super) fn return_values(
        &mut self,
        failing: bool,
        exprs: &[Expr],
        span: Span,
    ) -> Result<()> {
        if self.is_declaring {
            return span.error("this expression must be constant");
        } else if failing && !self.body().can_fail && self.current().spoiled.is_empty() {
            return span.error("FRETURN needs `, FRETURN` after the heading of its function");
        }
        let mut values = self.arguments(exprs)?;
        let result = self
            .function
            .map_or(Base::Integer, |function| self.signatures[function].result)
            .yielded();
        // With several entries it is not known here which type the caller expects.
        let is_only_entry = self.body().entries.len() == 1;
        match values.first_mut() {
            _ if failing => {}
            None if is_only_entry => values.push(Value {
                ty: result,
                ..Value::NONE
            }),
            None => values.push(Value::NONE),
            Some(first) if first.ty == Type::UNKNOWN && is_only_entry => first.ty = result,
            Some(first) => *first = self.promoted_constant(*first, result),
        }
        if let ([only], [expr], false) = (&values[..], exprs, failing)
            && is_only_entry
            && !only.ty.agrees_with(result)
            && !self.is_1974()
        {
            self.report.warning(
                expr.span,
                format!(
                    "this is {}, so a call that uses it as {result} will fault",
                    only.ty
                ),
            );
        }
        self.fill_slots(StorageId::ARGUMENTS, &values);
        self.ops.push(Op::Return {
            failing,
            types: values.iter().map(|value| value.ty).collect(),
        });
        Ok(())
    }

    pub(super) fn start_program(&mut self) {
        if self.uses_zones {
            let zone = self.allocator.take_zone();
            self.make_standard_zone(zone);
        }
        self.program.permanent_end = self.allocator.next;
        let called = self.call_main();
        self.report.check(called);
        self.program.start.append(&mut self.ops);
    }

    /// Takes its address and its size.
    pub(super) fn make_standard_zone(&mut self, zone: [u32; 2]) {
        let zone = zone.map(|word| Value::integer(Operand::integer(word)));
        let fault = Fault(
            Trap::HeapFull,
            "there is no room for the standard zone".into(),
        );
        self.serve(Service::InitStorage, &zone, Some(Exit::Fault(fault)));
        self.give_error_routine();
    }

    fn call_main(&mut self) -> Result<()> {
        let name = Name::new("MAIN");
        let Some(&Symbol::Function(main)) = self.globals.get(&name) else {
            let last = self.blocks.last().and_then(|block| block.name);
            let span = last.map(|named| named.span).unwrap_or_default();
            // Files that are only checked may be part of a program.
            let may_be_part = self.is_1974() || self.program.parts.len() > 1;
            if self.report.has_errors() {
                return Err(Error::Consequent);
            } else if self.report.is_strict && may_be_part {
                self.report.give_up(span);
                return Ok(());
            }
            return span.error("the program has no FUNCTION MAIN() to start at");
        };
        let Signature { span, result, .. } = self.signatures[main];
        let function = &self.program.functions[main];
        if !function.formals.is_empty() || !result.yielded().agrees_with(Type::INTEGER) {
            return span
                .error("MAIN takes no arguments, and its result is the INTEGER exit status");
        }
        let fault = Fault(
            Trap::Mismatch,
            "the result of MAIN is not an INTEGER".into(),
        );
        self.ops.extend([
            Op::Call(
                Callee::Direct(main),
                Exit::Fault(Fault(Trap::Failed, "MAIN failed".into())),
            ),
            Op::Expect {
                block: Some(function.block),
                failing: false,
                types: vec![Type::INTEGER],
                fault,
            },
            Op::Stop(StorageId::ARGUMENTS.slot(0).into()),
        ]);
        Ok(())
    }
}
