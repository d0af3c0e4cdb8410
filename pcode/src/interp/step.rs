//! One operation, in the plainest way. This is the definition of what it means.

use twinvm_runtime::{Addr, Halt, Memory, Trap};
use twinvm_stdproc::pascal::Value;

use super::Cpu;
use crate::layout::{FRESH, NIL};
use crate::state::State;
use crate::{Op, Program, Returns, Var, Width};

impl Cpu {
    /// Carries out the operation at `pc`. If it halts, `pc` stays there.
    pub(crate) fn step(&mut self, program: &Program, state: &mut State) -> Result<(), Halt> {
        let memory = &mut state.memory;
        let mut next = self.pc.next();
        match program.code()[self.pc.index()] {
            Op::Nop => {}
            Op::Int(value) => self.push_int(value),
            Op::Real(value) => self.push(Value::real(value)),
            Op::Pop => _ = self.pop(),
            Op::Pick(above) => self.push(self.register(self.depth - 1 - above)),
            Op::Roll(above) => {
                let from = self.depth - 1 - above;
                self.registers[from.into()..self.depth.into()].rotate_left(1);
            }

            Op::Address(var) => self.push(Value::addr(self.address(var, program, memory)?)),
            Op::Load(width, var) => {
                self.push(load(memory, width, self.address(var, program, memory)?)?)
            }
            Op::Store(width, var) => {
                let at = self.address(var, program, memory)?;
                store(memory, width, at, self.pop())?;
            }
            Op::LoadIndirect(width, offset) => {
                let at = self.pop().as_addr().offset(offset);
                self.push(load(memory, width, at)?);
            }
            Op::StoreIndirect(width) => {
                let (at, value) = self.pop_two(|value| value);
                store(memory, width, at.as_addr(), value)?;
            }
            Op::Index(stride) => {
                let (base, index) = self.pop_two(Value::as_int);
                self.push_int(base.wrapping_add(index.wrapping_mul(stride)));
            }

            Op::IntBinary(op) => {
                let (a, b) = self.pop_two(Value::as_int);
                self.push_int(op.apply(a, b)?);
            }
            Op::IntCompare(relation) => {
                let (a, b) = self.pop_two(Value::as_int);
                self.push_int(relation.holds(a, b));
            }
            Op::RealBinary(op) => {
                let (a, b) = self.pop_two(Value::as_real);
                self.push(Value::real(op.apply(a, b)?));
            }
            Op::RealCompare(relation) => {
                let (a, b) = self.pop_two(Value::as_real);
                self.push_int(relation.holds(a, b));
            }
            Op::IntNegate => self.change_top(|a| Value::int(a.as_int().wrapping_neg())),
            Op::IntAbs => self.change_top(|a| Value::int(a.as_int().wrapping_abs())),
            Op::RealNegate => self.change_top(|a| Value::real(-a.as_real())),
            Op::RealAbs => self.change_top(|a| Value::real(a.as_real().abs())),
            Op::Float => self.change_top(|a| Value::real(a.as_int().into())),

            Op::Check { low, high } if (low..=high).contains(&self.top().as_int()) => {}
            Op::Check { .. } => return Err(Trap::Range.into()),
            Op::CheckPointer => check_pointer(self.top().as_int())?,
            Op::Raise => {
                let detail = format!("the program raised error {}", self.pop().as_int());
                return Err(Halt::trap(Trap::ErrorCall, detail));
            }
            Op::Intrinsic(intrinsic) => {
                let mut operands = [0; 4];
                for (operand, value) in operands.iter_mut().zip(self.pop_many(intrinsic.takes())) {
                    *operand = value.as_int();
                }
                // After a fault the operands stay, for the report.
                let results = intrinsic.apply(operands, memory, &state.layout);
                let results = results.inspect_err(|_| self.depth += intrinsic.takes() as u8)?;
                results[..intrinsic.gives()]
                    .iter()
                    .for_each(|&result| self.push_int(result));
            }

            Op::Jump(target) => next = target,
            Op::JumpIfFalse(target) if self.pop().as_int() == 0 => next = target,
            Op::JumpIfFalse(_) => {}
            Op::Case(table) => next = program.case(table).target(self.pop().as_int()),
            Op::LongJump { procedure, target } => {
                self.unwind_to(procedure, program, memory)?;
                next = target;
            }

            Op::Call { callee, frame, .. } => next = self.call(callee, frame, program, state)?,
            Op::CallIndirect { frame, returns, .. } => {
                let callee = program.passed_procedure(self.pop().as_int(), returns);
                next = self.call(callee.ok_or(Trap::BadBranch)?, frame, program, state)?;
            }
            Op::Return(_) => next = self.leave(program, memory).ok_or(Halt::Exit(0))?,
            Op::CallStandard {
                procedure,
                takes,
                keeps,
                returns,
            } => {
                let arguments = self.pop_many(takes.into());
                let result = state
                    .runtime
                    .call(procedure, arguments, memory, &mut state.system)?;
                self.depth += keeps;
                self.push_result(result, returns);
            }
            Op::CallRoutine(routine) => {
                let arguments = self.pop_many(routine.params().len());
                let result =
                    state
                        .runtime
                        .call_routine(routine, arguments, memory, &mut state.system)?;
                self.push_result(result, routine.into());
            }
            Op::CallUndefined { .. } => return Err(Trap::Undefined.into()),
        }
        self.pc = next;
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, value: Value) {
        self.set_register(self.depth, value);
        self.depth += 1;
    }

    fn push_int(&mut self, value: impl Into<i32>) {
        self.push(Value::int(value.into()));
    }

    fn push_result(&mut self, result: Value, returns: Returns) {
        match returns {
            Returns::Nothing => {}
            Returns::Int => self.push_int(result.as_int()),
            Returns::Real => self.push(result),
            Returns::String => {
                let (len, text) = result.as_varchar();
                self.push(Value::addr(text));
                self.push_int(len);
            }
        }
    }

    /// Takes the top `count` operands, deepest first.
    fn pop_many(&mut self, count: usize) -> &[Value] {
        self.depth -= count as u8;
        &self.registers[self.depth.into()..][..count]
    }

    fn pop(&mut self) -> Value {
        self.depth -= 1;
        self.register(self.depth)
    }

    fn pop_two<T>(&mut self, convert: fn(Value) -> T) -> (T, T) {
        let top = convert(self.pop());
        (convert(self.pop()), top)
    }

    fn top(&self) -> Value {
        self.register(self.depth - 1)
    }

    pub(super) fn address(
        &self,
        var: Var,
        program: &Program,
        memory: &Memory,
    ) -> Result<Addr, Trap> {
        let running = || program.procedure(program.procedure_at(self.pc));
        let base = match var.level {
            0 => Addr(0),
            1 => program.globals(),
            level if level == running().level => self.frame(),
            level => Addr(memory.load(program.display(level))?),
        };
        Ok(base.offset(var.offset))
    }

    fn change_top(&mut self, change: impl FnOnce(Value) -> Value) {
        self.set_register(self.depth - 1, change(self.top()));
    }
}

fn load(memory: &Memory, width: Width, at: Addr) -> Result<Value, Trap> {
    Ok(match width {
        Width::Byte => Value::int(memory.load::<u8>(at)?.into()),
        Width::Half => Value::int(memory.load::<i16>(at)?.into()),
        Width::Int => Value::int(memory.load(at)?),
        Width::Real => Value(memory.load(at)?),
    })
}

fn store(memory: &mut Memory, width: Width, at: Addr, value: Value) -> Result<(), Trap> {
    memory.write(at, &value.0.to_le_bytes()[..width.size() as usize])
}

fn check_pointer(pointer: i32) -> Result<(), Trap> {
    const UNDEFINED: i32 = i32::from_le_bytes([FRESH; 4]);
    match pointer {
        0 | NIL => Err(Trap::NilPointer),
        UNDEFINED => Err(Trap::BadAddress),
        _ => Ok(()),
    }
}
