//! The portable interpreter.
//!
//! [`Cpu::step`] carries out one operation in the plainest way, and defines what it means.
//! [`run`] gets the same results faster, by translating runs of operations into threaded code.

mod calls;
mod handlers;
mod translate;

use twinvm_runtime::{Addr, Halt, Memory, Trap};
use twinvm_stdproc::pascal::Value;

pub(crate) use self::calls::Activation;
use self::handlers::Instruction;
use crate::guest::{Guest, raised};
use crate::layout::{FRESH, NIL, frame};
use crate::{MAX_DEPTH, Op, Pc, Program, Returns, Var, Width};

/// The register that always holds zero. Adding a level gives the register in which threaded code
/// keeps that entry of the display.
const ZERO: u8 = FRAME - 1 - frame::MAX_LEVEL;
/// The register that holds the address of the running procedure's frame.
const FRAME: u8 = u8::MAX;
const _: () = assert!(MAX_DEPTH + 4 < ZERO as usize);

/// The state of the machine outside guest memory.
pub(crate) struct Cpu {
    pub(crate) pc: Pc,
    /// The running procedure's operands from 0 up, then [`ZERO`], the display and [`FRAME`].
    /// A byte indexes it, which needs no bounds check.
    registers: [Value; 256],
    depth: u8,
    pub(crate) calls: Vec<Activation>,
    /// The operands of the callers.
    pub(crate) held: Vec<Value>,
    /// Why threaded code has stopped.
    halt: Option<Halt>,
}

impl Cpu {
    pub(crate) fn new(program: &Program) -> Cpu {
        let mut cpu = Cpu {
            pc: program.main().code.start,
            registers: [Value::NONE; 256],
            depth: 0,
            calls: Vec::new(),
            held: Vec::new(),
            halt: None,
        };
        cpu.set_frame(program.globals());
        cpu
    }

    #[inline(always)]
    pub(crate) fn frame(&self) -> Addr {
        self.register(FRAME).as_addr()
    }

    #[inline(always)]
    pub(crate) fn set_frame(&mut self, frame: Addr) {
        self.set_register(FRAME, Value::addr(frame));
    }

    /// The running procedure's operands, deepest first.
    pub(crate) fn operands(&self) -> &[Value] {
        &self.registers[..self.depth.into()]
    }

    pub(crate) fn set_operands(&mut self, operands: &[Value]) {
        self.registers[..operands.len()].copy_from_slice(operands);
        self.depth = operands.len() as u8;
    }

    /// The current operation, then the call that each active procedure came from.
    pub(crate) fn frames(&self) -> impl Iterator<Item = Pc> {
        let calls = self.calls.iter().rev().map(|activation| activation.call);
        std::iter::once(self.pc).chain(calls)
    }

    #[inline(always)]
    fn register(&self, index: u8) -> Value {
        self.registers[usize::from(index)]
    }

    #[inline(always)]
    fn set_register(&mut self, index: u8, value: Value) {
        self.registers[usize::from(index)] = value;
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

    fn address(&self, var: Var, program: &Program, memory: &Memory) -> Result<Addr, Trap> {
        let running = || program.procedure(program.procedure_at(self.pc));
        let base = match var.level {
            0 => Addr(0),
            1 => program.globals(),
            level if level == running().level => self.frame(),
            level => Addr(memory.load(program.display(level))?),
        };
        Ok(base.offset(var.offset))
    }

    /// Carries out the operation at `pc`. If it halts, `pc` stays there.
    pub(crate) fn step(&mut self, program: &Program, guest: &mut Guest) -> Result<(), Halt> {
        let memory = &mut guest.memory;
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
            Op::Raise => return Err(raised(self.pop().as_int())),
            Op::Intrinsic(intrinsic) => {
                let mut operands = [0; 4];
                for (operand, value) in operands.iter_mut().zip(self.pop_many(intrinsic.takes())) {
                    *operand = value.as_int();
                }
                let results = intrinsic.apply(operands, memory, &guest.layout)?;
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

            Op::Call { callee, frame, .. } => next = self.call(callee, frame, program, guest)?,
            Op::CallIndirect { frame, returns, .. } => {
                let callee = program.passed_procedure(self.pop().as_int(), returns);
                next = self.call(callee.ok_or(Trap::BadBranch)?, frame, program, guest)?;
            }
            Op::Return(_) => next = self.leave(program, memory).ok_or(Halt::Exit(0))?,
            Op::CallStandard {
                procedure,
                takes,
                keeps,
                returns,
            } => {
                let arguments = self.pop_many(takes.into());
                let result = guest
                    .runtime
                    .call(procedure, arguments, memory, &mut guest.system)?;
                self.depth += keeps;
                self.push_result(result, returns);
            }
            Op::CallRoutine(routine) => {
                let arguments = self.pop_many(routine.params().len());
                let result =
                    guest
                        .runtime
                        .call_routine(routine, arguments, memory, &mut guest.system)?;
                self.push_result(result, routine.into());
            }
            Op::CallUndefined { .. } => return Err(Trap::Undefined.into()),
        }
        self.pc = next;
        Ok(())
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

/// Runs until the program halts. Each block is translated when control first reaches it.
pub(crate) fn run(cpu: &mut Cpu, program: &Program, guest: &mut Guest) -> Halt {
    let mut blocks: Vec<Option<Box<[Instruction]>>> = vec![None; program.code().len()];
    let stop = guest.system.stop.clone();
    cpu.read_display(program, &guest.memory);
    let mut pc = cpu.pc;
    // A handler that halts returns a position beyond the program.
    while let Some(block) = blocks.get_mut(pc.index()) {
        if let Err(reason) = stop.check() {
            cpu.pc = pc;
            return reason.into();
        }
        let block = block.get_or_insert_with(|| translate::block(program, pc, cpu.depth));
        pc = handlers::dispatch(cpu, guest, program, block);
    }
    cpu.halt.take().unwrap_or(Trap::BadBranch.into())
}
