//! Calls and returns.

use twinvm_runtime::{Diagnostic, printable};
use twinvm_stdproc::pascal::{Param, ParamType, Routine};

use super::scalars::width_of;
use super::sets::VALUE_SIZE;
use super::stack::{SWAP, Slot};
use super::{Context, Output, Rewriter, level_of};
use crate::isa::{CallType, Instruction, Type};
use crate::layout::{MAX_FRAME, frame};
use crate::load::Uses;
use crate::syntax::Statement;
use crate::{Intrinsic, Op, ProcId, Returns, UndefinedId, Var, Width};

/// Bytes in a procedure parameter: the procedure, then the display from level 1 to 9.
const CLOSURE_SIZE: u32 = 40;

/// An `MST` that waits for its `CUP`.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    /// The depth of the stack under any PAIL-4 arguments.
    depth: usize,
    /// For a call of a parameter: where that is, and where to keep the display meanwhile.
    closure: Option<(Var, Var)>,
}

/// What a name in `CUP` leads to.
#[derive(Clone, Copy)]
enum Callee {
    Procedure(ProcId),
    Library(Routine),
    Undefined,
}

/// What a procedure of this type returns. A PAIL-4 set is returned by its address.
pub(super) fn returns_of(ty: Type) -> Option<Returns> {
    match ty.0 {
        b'P' => Some(Returns::Nothing),
        b'V' => Some(Returns::String),
        b'S' => Some(Returns::Int),
        _ => width_of(ty).map(|width| Some(width.kind()).into()),
    }
}

/// The count in `CUP` is twice the number of arguments, perhaps plus one.
fn declared_arguments(count: u32) -> u16 {
    (count / 2).try_into().unwrap_or(u16::MAX)
}

fn routine_named(name: &[u8]) -> Option<Routine> {
    Routine::named(str::from_utf8(name).ok()?)
}

/// The operation that loads a library routine's argument from the frame that starts at `frame`.
fn load_argument(frame: Var, param: &Param) -> Op {
    let width = match param.ty {
        ParamType::Int => Width::Int,
        ParamType::Byte => Width::Byte,
        ParamType::Real => Width::Real,
    };
    Op::Load(width, frame.plus(param.offset as i32))
}

impl Output<'_> {
    /// Adds a procedure that calls a library routine, so that the routine can be passed.
    pub(super) fn wrap(&mut self, routine: Routine, statement: &Statement, context: &Context) {
        let (level, returns) = (2, routine.into());
        let file = &context.files[statement.source as usize];
        let mut procedure = self.declare(routine.name().as_bytes(), level, returns, file);
        self.begin(statement);
        // A caller cannot know that the routine is Fortran's, and passes its arguments in Pascal's place.
        let first = routine
            .params()
            .first()
            .map_or(0, |param| param.offset as i32);
        let frame = Var {
            level,
            offset: frame::PARAMETERS - first,
        };
        let arguments = routine
            .params()
            .iter()
            .map(|param| load_argument(frame, param));
        self.code
            .extend(arguments.chain([Op::CallRoutine(routine), Op::Return(returns)]));
        procedure.code.end = self.pc();
        self.procedures.push(procedure);
        self.uses.push(Uses::default());
    }
}

impl<'a> Rewriter<'a, '_, '_> {
    /// `MST`. For a call of a parameter, its first operand is ten times the parameter's offset plus
    /// its level, and its second is the offset of room for the display.
    pub(super) fn mark_stack(&mut self, place: i32, save_area: Option<i32>) {
        let closure = save_area.filter(|&offset| offset != 0).map(|offset| {
            (
                self.var(place.rem_euclid(10) as u32, place / 10),
                self.local(offset),
            )
        });
        let depth = self.stack.len();
        self.marks.push(Mark { depth, closure });
    }

    /// `PAR`
    pub(super) fn argument(&mut self, ty: Type) {
        if ty != Type(b'S') {
            let slot = self.width(ty).into();
            self.rewrite(&[slot], &[slot], []);
        }
    }

    /// The procedure that a module defines under this name, if it is one that may be called from here.
    fn procedure_named(&mut self, name: &'a [u8]) -> Option<ProcId> {
        let symbols = self.context.symbols;
        let id = symbols.procedures.find(self.body.module, name)?;
        match level_of(&symbols.bodies[id.index()]) {
            1 => self.error("the main program cannot be called"),
            level if level > self.procedure.level + 1 => {
                let (name, own) = (printable(name), self.procedure.level);
                self.error(format!(
                    "`{name}` is at level {level}, out of reach from level {own}"
                ));
            }
            _ => self.uses.callees.push((id, self.statement())),
        }
        Some(id)
    }

    /// Warns, once, of an external that nothing defines.
    fn undefined(&mut self, name: &[u8]) -> UndefinedId {
        let name = printable(name);
        let message = format!("nothing defines the external `{name}`");
        let (index, is_new) = self.out.undefined.insert_full(name);
        if is_new {
            let note = "calling it is a fault; name the module that defines it after the program";
            self.reporter
                .report(self.statement(), Diagnostic::warning(message).note(note));
        }
        UndefinedId(index as u32)
    }

    /// `LCA P`: the address of a section, or the value of a procedure.
    pub(super) fn symbol(&mut self, name: &'a [u8]) -> i32 {
        let symbols = self.context.symbols;
        if let Some(section) = symbols.sections.find(self.body.module, name) {
            return section.0 as i32;
        }
        let id = self.procedure_named(name).or_else(|| {
            let routine = routine_named(name)?;
            let statement = self.statement();
            let wrapped = &mut self.out.links.wrapped;
            let index = wrapped
                .iter()
                .position(|&(other, _)| other == routine)
                .unwrap_or_else(|| {
                    wrapped.push((routine, statement));
                    wrapped.len() - 1
                });
            let id = ProcId((symbols.bodies.len() + index) as u32);
            self.uses.callees.push((id, statement));
            Some(id)
        });
        self.out.links.passed.extend(id);
        id.map(ProcId::value).unwrap_or_else(|| {
            self.undefined(name);
            0
        })
    }

    /// `CUP`. Without a frame offset it is PAIL-4's, and the arguments are on the stack.
    pub(super) fn call(&mut self, ty: CallType, count: u32, name: &'a [u8], frame: Option<u32>) {
        let expected = returns_of(ty.result).unwrap_or_else(|| {
            self.bad_type(ty.result);
            Returns::Nothing
        });
        let mark = self.marks.pop().unwrap_or_else(|| {
            self.stack_error("`CUP` has no `MST` before it");
            let depth = self.stack.len();
            Mark {
                depth,
                closure: None,
            }
        });
        let frame = match frame {
            Some(frame @ frame::MIN_CALL_OFFSET..=MAX_FRAME) => frame,
            Some(_) => {
                let least = frame::MIN_CALL_OFFSET;
                self.error(format!(
                    "a callee's frame must start at an offset from {least} to {MAX_FRAME}"
                ));
                least
            }
            None => self.store_arguments(mark.depth, ty, count, name),
        };

        let returns = match mark.closure {
            Some((closure, save_area)) => {
                self.call_closure(closure, save_area, count, frame, expected)
            }
            None => self.call_name(name, ty, count, frame, expected),
        };
        self.push(Slot::results(returns));
        match ty.result.0 {
            b'P' if returns == Returns::Nothing => {}
            // The compiler calls some functions as procedures, and may then drop the result itself.
            b'P' if matches!(self.ahead(1), Some(Instruction::Str(Type(b'0'), ..))) => {}
            b'P' => self.discard(),
            _ if returns != expected => {
                self.error(format!(
                    "`{}` does not return a value of this type",
                    printable(name)
                ));
                self.is_confused = true;
            }
            b'S' => self.load_set_value(),
            b'B' | b'C' => self.rewrite(&[Slot::Int], &[Slot::Byte], []),
            _ => {}
        }
    }

    fn call_name(
        &mut self,
        name: &'a [u8],
        ty: CallType,
        count: u32,
        frame: u32,
        expected: Returns,
    ) -> Returns {
        let fits =
            |routine: &Routine| expected == Returns::Nothing || expected == (*routine).into();
        let callee = match self.procedure_named(name) {
            Some(id) => Callee::Procedure(id),
            None => routine_named(name)
                .filter(fits)
                .map_or(Callee::Undefined, Callee::Library),
        };
        let arguments = self.local(frame as i32);
        match callee {
            Callee::Procedure(callee) => {
                if ty.is_foreign {
                    // A Pascal procedure stands in for a foreign one, with variable parameters.
                    let parameters = self.context.survey.parameters(callee, count) as i32;
                    self.copy_variable(arguments.plus(parameters), arguments, count / 2 * 4);
                }
                self.emit([Op::Call {
                    callee,
                    frame,
                    arguments: declared_arguments(count),
                }]);
                self.returns_of_callee(callee)
            }
            Callee::Library(routine) => {
                let loads = routine
                    .params()
                    .iter()
                    .map(|param| load_argument(arguments, param));
                self.out
                    .code
                    .extend(loads.chain([Op::CallRoutine(routine)]));
                routine.into()
            }
            Callee::Undefined => {
                let (name, returns) = (self.undefined(name), expected);
                self.emit([Op::CallUndefined { name, returns }]);
                returns
            }
        }
    }

    /// One whose `ENT` has a bad type is reported there.
    pub(super) fn returns_of_callee(&self, callee: ProcId) -> Returns {
        returns_of(self.context.symbols.bodies[callee.index()].entry.result)
            .unwrap_or(Returns::Nothing)
    }

    /// The callee runs under the display that was in force when it was passed.
    fn call_closure(
        &mut self,
        closure: Var,
        save_area: Var,
        count: u32,
        frame: u32,
        returns: Returns,
    ) -> Returns {
        let display = Var {
            level: 1,
            offset: frame::DISPLAY,
        };
        self.emit([Op::Load(Width::Int, closure)]);
        self.copy_variable(save_area, display, CLOSURE_SIZE);
        self.copy_variable(display.plus(4), closure.plus(4), CLOSURE_SIZE - 4);
        self.emit([Op::CallIndirect {
            frame,
            arguments: declared_arguments(count),
            returns,
        }]);
        self.copy_variable(display, save_area, CLOSURE_SIZE);
        returns
    }

    /// Moves PAIL-4 arguments from the stack to a new frame beyond this one, and returns its offset.
    fn store_arguments(&mut self, depth: usize, ty: CallType, count: u32, name: &'a [u8]) -> u32 {
        let frame = self.reserve_temporaries(self.stack.len());
        let callee = self.context.symbols.procedures.find(self.body.module, name);
        let mut end = frame
            + match (ty.is_foreign, callee) {
                (true, _) => 0,
                (false, None) => frame::PARAMETERS as u32,
                (false, Some(callee)) => self.context.survey.parameters(callee, count),
            };
        let arguments = self.stack.split_off(depth.min(self.stack.len()));
        let place = |slot: &Slot| {
            let (size, align) = match slot {
                Slot::Byte => (1, 1),
                Slot::Set(_) => (VALUE_SIZE.into(), 4),
                _ => (slot.width().size(), slot.width().size()),
            };
            end = end.next_multiple_of(align) + size;
            self.local((end - size) as i32)
        };
        let places: Vec<Var> = arguments.iter().map(place).collect();
        for (slot, place) in arguments.into_iter().zip(places).rev() {
            match slot {
                Slot::Set(set) => {
                    let assign = Intrinsic::SetAssign {
                        to: VALUE_SIZE,
                        from: set.len,
                    };
                    self.emit([Op::Address(place), SWAP, Op::Intrinsic(assign)]);
                }
                Slot::Byte => self.emit([Op::Store(Width::Byte, place)]),
                _ => self.emit([Op::Store(slot.width(), place)]),
            }
        }
        if self.stack.last() == Some(&Slot::Text) {
            self.stack_error("a string lies across this call's `MST`");
        }
        self.procedure.frame_size = self.procedure.frame_size.max(end.next_multiple_of(8));
        frame
    }

    /// `RET`
    pub(super) fn return_from(&mut self, ty: Type) {
        let returns = self.procedure.returns;
        if returns_of(ty) != Some(returns) {
            self.error("the type differs from that of the procedure's `ENT`");
        }
        self.drop_leaks();
        if !self.stack.is_empty() && !self.is_confused {
            let problem = Diagnostic::warning("values are left on the stack, and will be dropped");
            self.reporter.report(self.statement(), problem);
        }
        self.discard_to(0);

        let result = self.local(frame::RESULT);
        match (ty.0, width_of(ty)) {
            (b'V', _) => self.emit([
                Op::Load(Width::Int, result.plus(4)),
                Op::Load(Width::Half, result.plus(2)),
            ]),
            (b'S', _) => self.emit([Op::Address(result)]),
            (_, Some(width)) => self.emit([Op::Load(width, result)]),
            (_, None) => {}
        }
        self.end_flow(Op::Return(returns));
    }
}
