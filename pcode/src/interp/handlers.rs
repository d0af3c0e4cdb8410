//! Threaded code: three-address instructions, each with a function specialised to its operands.
//!
//! A handler ends by calling the next one, which the optimiser turns into a jump. Where it does
//! not, the shortness of a block bounds the recursion.

use twinvm_runtime::{Addr, Memory, Relation, Scalar, Trap};
use twinvm_stdproc::pascal::Value;

use super::{Activation, Cpu};
use crate::layout::START;
use crate::state::State;
use crate::{CaseId, IntOp, Intrinsic, Op, Pc, Program, RealOp};

/// Carries out the first instruction and those after it, and returns where the next block starts.
pub(super) type Handler = fn(&mut Cpu, &mut State, &Program, &[Decoded]) -> Pc;

/// What a handler returns when it has set [`Cpu::halt`].
const HALTED: Pc = Pc(u32::MAX);

/// A register plus an offset. The handler knows whether that is the value or its address.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Operand {
    pub(super) offset: i32,
    pub(super) register: u8,
    /// The operation to blame if the address is bad.
    pub(super) origin: Pc,
}

/// `to = a op b`, or whatever the handler makes of these fields.
#[derive(Clone, Copy)]
pub(super) struct Decoded {
    pub(super) handler: Handler,
    pub(super) a: Operand,
    pub(super) b: Operand,
    pub(super) to: Operand,
    /// The operation that it stands for.
    pub(super) origin: Pc,
    /// A stride, a target, a table or a callee.
    pub(super) immediate: u32,
    /// The values that pass a check: `low` and the `span` above it.
    pub(super) low: i32,
    pub(super) span: u32,
    /// The depth of the operand stack before it.
    pub(super) depth: u8,
}

/// Why an instruction could not be carried out, and which operation that was.
struct Fault(Trap, Pc);

/// A way to interpret an [`Operand`].
pub(super) trait Mode {
    /// `None` if the address is bad.
    fn get(cpu: &Cpu, memory: &mut Memory, operand: &Operand) -> Option<Value>;
    /// `None` if the address is bad.
    fn set(cpu: &mut Cpu, memory: &mut Memory, operand: &Operand, value: Value) -> Option<()>;
}

/// The sum itself. A real has no offset, and as a target it is just the register.
pub(super) struct Sum;

impl Mode for Sum {
    #[inline(always)]
    fn get(cpu: &Cpu, _: &mut Memory, operand: &Operand) -> Option<Value> {
        let register = cpu.register(operand.register);
        Some(Value(register.0.wrapping_add(operand.offset as u64)))
    }

    #[inline(always)]
    fn set(cpu: &mut Cpu, _: &mut Memory, operand: &Operand, value: Value) -> Option<()> {
        cpu.set_register(operand.register, value);
        Some(())
    }
}

#[inline(always)]
fn address(cpu: &Cpu, operand: &Operand) -> Addr {
    cpu.register(operand.register)
        .as_addr()
        .offset(operand.offset)
}

#[inline(always)]
fn bytes_at(memory: &mut Memory, at: Addr, len: usize) -> Option<&mut [u8]> {
    let index = at.0.wrapping_sub(START.0) as usize;
    memory.all_mut().get_mut(index..index.wrapping_add(len))
}

/// Each of these types is also a mode: the number of that type in memory at the sum.
macro_rules! memory_modes {
    ($($number:ty),*) => {$(
        impl Mode for $number {
            #[inline(always)]
            fn get(cpu: &Cpu, memory: &mut Memory, operand: &Operand) -> Option<Value> {
                let bytes = bytes_at(memory, address(cpu, operand), Self::SIZE)?;
                Some(Value(Self::read(bytes) as u64))
            }

            #[inline(always)]
            fn set(cpu: &mut Cpu, memory: &mut Memory, operand: &Operand, value: Value) -> Option<()> {
                bytes_at(memory, address(cpu, operand), Self::SIZE).map(|bytes| (value.0 as Self).write(bytes))
            }
        }
    )*};
}

memory_modes!(u8, i16, u32, i64);

/// The arguments of a handler, with its own instruction picked out.
struct Step<'a> {
    cpu: &'a mut Cpu,
    state: &'a mut State,
    program: &'a Program,
    this: &'a Decoded,
}

impl Step<'_> {
    #[inline(always)]
    fn bad_address(&self, operand: &Operand) -> Fault {
        let at = address(self.cpu, operand);
        let is_nil = !(Memory::LOWEST..Memory::HIGHEST).contains(&at);
        Fault(
            if is_nil {
                Trap::NilPointer
            } else {
                Trap::BadAddress
            },
            operand.origin,
        )
    }

    #[inline(always)]
    fn get<M: Mode>(&mut self, operand: &Operand) -> Result<Value, Fault> {
        M::get(self.cpu, &mut self.state.memory, operand).ok_or_else(|| self.bad_address(operand))
    }

    #[inline(always)]
    fn a<M: Mode>(&mut self) -> Result<Value, Fault> {
        self.get::<M>(&self.this.a)
    }

    #[inline(always)]
    fn b<M: Mode>(&mut self) -> Result<Value, Fault> {
        self.get::<M>(&self.this.b)
    }

    /// Stores the result, and goes on to the next instruction.
    #[inline(always)]
    fn set<M: Mode>(&mut self, value: Value) -> Flow {
        match M::set(self.cpu, &mut self.state.memory, &self.this.to, value) {
            Some(()) => Ok(Next::On),
            None => Err(self.bad_address(&self.this.to)),
        }
    }

    /// Blames this instruction's own operation for a trap.
    #[inline(always)]
    fn own<T>(&self, result: Result<T, Trap>) -> Result<T, Fault> {
        result.map_err(|trap| Fault(trap, self.this.origin))
    }

    #[inline(always)]
    fn checked(&mut self, value: Value) -> Result<Value, Fault> {
        if value.as_int().wrapping_sub(self.this.low) as u32 <= self.this.span {
            return Ok(value);
        }
        // The report looks for what was refused on top of the stack, where `step` leaves it.
        self.cpu.set_operands(&[value]);
        self.own(Err(Trap::Range))
    }

    #[inline(always)]
    fn jump_unless(&mut self, condition: bool) -> Flow {
        if condition {
            return Ok(Next::On);
        }
        self.cpu.depth = 0;
        Ok(Next::Block(Pc(self.this.immediate)))
    }
}

/// What follows an instruction.
enum Next {
    On,
    Block(Pc),
    /// It has met an unusual case and changed nothing. The plain interpreter takes over.
    Plainly,
}

type Flow = Result<Next, Fault>;

/// Runs a block.
#[inline(always)]
pub(super) fn dispatch(
    cpu: &mut Cpu,
    state: &mut State,
    program: &Program,
    code: &[Decoded],
) -> Pc {
    match code.first() {
        Some(first) => (first.handler)(cpu, state, program, code),
        None => HALTED,
    }
}

#[cold]
#[inline(never)]
fn fail(cpu: &mut Cpu, trap: Trap, at: Pc) -> Pc {
    cpu.pc = at;
    cpu.halt = Some(trap.into());
    // Hiding the constant keeps this a tail call, so that handlers need no stack frame.
    std::hint::black_box(HALTED)
}

macro_rules! handlers {
    ($($(#[$doc:meta])* fn $name:ident [$($generics:tt)*] ($step:ident) $body:block)*) => {$(
        $(#[$doc])*
        pub(super) fn $name<$($generics)*>(
            cpu: &mut Cpu,
            state: &mut State,
            program: &Program,
            code: &[Decoded],
        ) -> Pc {
            // Every block ends in a spare instruction, so that one test covers this and the next.
            let [this, next, ..] = code else { return HALTED };
            let body = |$step: &mut Step| -> Flow { $body };
            match body(&mut Step { cpu, state, program, this }) {
                Ok(Next::On) => (next.handler)(cpu, state, program, &code[1..]),
                Ok(Next::Block(target)) => target,
                Ok(Next::Plainly) => step_plainly(cpu, state, program, this),
                Err(Fault(trap, at)) => fail(cpu, trap, at),
            }
        }
    )*};
}

handlers! {
    /// `to = a`
    fn copy[A: Mode, To: Mode](step) {
        let value = step.a::<A>()?;
        step.set::<To>(value)
    }

    /// `to = a`, which is checked.
    fn check[A: Mode, To: Mode](step) {
        let value = step.a::<A>()?;
        let value = step.checked(value)?;
        step.set::<To>(value)
    }

    /// `to` = the real whose halves are `low` and `span`.
    fn real[To: Mode](step) {
        let bits = u64::from(step.this.span) << 32 | u64::from(step.this.low as u32);
        step.set::<To>(Value(bits))
    }

    /// `to = a + b * immediate`, where `b` is checked.
    fn element[A: Mode, B: Mode](step) {
        let (base, index) = (step.a::<A>()?, step.b::<B>()?);
        let offset = step.checked(index)?.as_int().wrapping_mul(step.this.immediate as i32);
        step.set::<Sum>(Value::int(base.as_int().wrapping_add(offset)))
    }

    /// `to = a op b`
    fn int_binary[const OP: u8, A: Mode, B: Mode, To: Mode](step) {
        let (a, b) = (step.a::<A>()?.as_int(), step.b::<B>()?.as_int());
        let result = step.own(const { IntOp::ALL[OP as usize] }.apply(a, b))?;
        step.set::<To>(Value::int(result))
    }

    /// `to = a op b`
    fn real_binary[const OP: u8, A: Mode, B: Mode, To: Mode](step) {
        let (a, b) = (step.a::<A>()?.as_real(), step.b::<B>()?.as_real());
        let result = step.own(const { RealOp::ALL[OP as usize] }.apply(a, b))?;
        step.set::<To>(Value::real(result))
    }

    /// `to = real(a)`
    fn float[A: Mode, To: Mode](step) {
        let value = step.a::<A>()?.as_int();
        step.set::<To>(Value::real(value.into()))
    }

    /// `to = a relation b`
    fn int_compare[const RELATION: u8, A: Mode, B: Mode](step) {
        let (a, b) = (step.a::<A>()?.as_int(), step.b::<B>()?.as_int());
        let holds = const { Relation::ALL[RELATION as usize] }.holds(a, b);
        step.set::<Sum>(Value::int(holds.into()))
    }

    /// `to = a relation b`
    fn real_compare[const RELATION: u8, A: Mode, B: Mode](step) {
        let (a, b) = (step.a::<A>()?.as_real(), step.b::<B>()?.as_real());
        let holds = const { Relation::ALL[RELATION as usize] }.holds(a, b);
        step.set::<Sum>(Value::int(holds.into()))
    }

    /// Jumps to `immediate` unless `a relation b`.
    fn branch[const RELATION: u8, A: Mode, B: Mode](step) {
        let (a, b) = (step.a::<A>()?.as_int(), step.b::<B>()?.as_int());
        step.jump_unless(const { Relation::ALL[RELATION as usize] }.holds(a, b))
    }

    /// Jumps to `immediate` unless `a relation b`.
    fn real_branch[const RELATION: u8, A: Mode, B: Mode](step) {
        let (a, b) = (step.a::<A>()?.as_real(), step.b::<B>()?.as_real());
        step.jump_unless(const { Relation::ALL[RELATION as usize] }.holds(a, b))
    }

    /// `to = a in b`, a set of `immediate` bytes.
    fn contains[A: Mode](step) {
        let operands = [step.a::<A>()?.as_int(), step.b::<Sum>()?.as_int(), 0, 0];
        let contains = Intrinsic::SetContains { len: step.this.immediate as u16 };
        let result = contains.apply(operands, &mut step.state.memory, &step.state.layout);
        step.set::<Sum>(Value::int(step.own(result)?[0]))
    }

    /// The intrinsic at `origin`, on `a`, `b` and `to`. Its results go to the registers from `depth`.
    fn intrinsic[](step) {
        let Decoded { a, b, to, origin, depth, .. } = step.this;
        let [a, b, c] = [a, b, to].map(|operand| address(step.cpu, operand).0 as i32);
        if let Op::Intrinsic(intrinsic) = step.program.code()[origin.index()] {
            let results = intrinsic.apply([a, b, c, 0], &mut step.state.memory, &step.state.layout);
            let results = results.inspect_err(|_| step.cpu.set_operands(&[Value::int(c)]));
            let [first, second] = step.own(results)?.map(Value::int);
            step.cpu.set_register(*depth, first);
            step.cpu.set_register(*depth + 1, second);
        }
        Ok(Next::On)
    }

    /// Exchanges the registers `a` and `b`.
    fn swap[](step) {
        step.cpu.registers.swap(step.this.a.register.into(), step.this.b.register.into());
        Ok(Next::On)
    }

    /// Goes on at `origin`.
    fn go_on[](step) {
        step.cpu.depth = step.this.depth;
        Ok(Next::Block(step.this.origin))
    }

    /// Jumps through table `immediate`, by `a`.
    fn case[A: Mode](step) {
        let selector = step.a::<A>()?.as_int();
        step.cpu.depth = 0;
        Ok(Next::Block(step.program.case(CaseId(step.this.immediate)).target(selector)))
    }

    /// Enters a frame `immediate` bytes on, which needs `span` bytes from the start of this one,
    /// and takes over display entry `low`, if that is not 0. The block goes on in the callee.
    fn call[const HOLDS_ONE: bool, const IN_DISPLAY: bool](step) {
        let Step { cpu, state, program, this } = step;
        let (frame, operand) = (cpu.frame(), cpu.register(0));
        if frame.word() + u64::from(this.span) > state.layout.stack_end.word()
            || cpu.calls.len() == cpu.calls.capacity()
            || HOLDS_ONE && cpu.held.len() == cpu.held.capacity()
        {
            return Ok(Next::Plainly);
        }
        let (call, held, display_level) = (this.origin, HOLDS_ONE.into(), this.low as u8);
        cpu.calls.push(Activation { call, frame, held, display_level });
        if HOLDS_ONE {
            cpu.held.push(operand);
        }
        cpu.set_frame(frame + this.immediate);
        if IN_DISPLAY {
            cpu.enter_display(display_level, program, &mut state.memory);
        }
        Ok(Next::On)
    }

    /// Returns `depth` results, which is `a` or nothing. If `STAYS`, the call was in this block,
    /// and the block goes on after it.
    fn leave[const STAYS: bool, const IN_DISPLAY: bool, A: Mode](step) {
        let result = step.a::<A>()?;
        let Step { cpu, state, program, this } = step;
        let Some(&caller) = cpu.calls.last().filter(|caller| caller.held <= 1) else {
            cpu.set_register(0, result);
            return Ok(Next::Plainly);
        };
        cpu.calls.pop();
        if IN_DISPLAY {
            cpu.leave_display(caller.display_level, program, &mut state.memory);
        }
        if caller.held == 1 {
            let operand = cpu.held.pop().unwrap_or_default();
            cpu.set_register(0, operand);
        }
        cpu.set_register(caller.held, result);
        cpu.set_frame(caller.frame);
        if STAYS {
            return Ok(Next::On);
        }
        cpu.depth = caller.held + this.depth;
        Ok(Next::Block(caller.call.next()))
    }

    /// Follows an operation that has changed the display in memory.
    fn read_display[](step) {
        step.cpu.read_display(step.program, &step.state.memory);
        Ok(Next::On)
    }

    /// Leaves the operation at `origin` to the plain interpreter. If `JUMPS`, the block ends.
    fn plain[const JUMPS: bool](step) {
        Ok(match step_plainly(step.cpu, step.state, step.program, step.this) {
            next if JUMPS || next == HALTED => Next::Block(next),
            _ => Next::On,
        })
    }
}

/// Kept apart so that no handler has a `Halt` in its frame, which would stop its tail call.
#[inline(never)]
fn step_plainly(cpu: &mut Cpu, state: &mut State, program: &Program, this: &Decoded) -> Pc {
    (cpu.pc, cpu.depth) = (this.origin, this.depth);
    match cpu.step(program, state) {
        Ok(()) => cpu.pc,
        Err(halt) => {
            cpu.halt = Some(halt);
            HALTED
        }
    }
}
