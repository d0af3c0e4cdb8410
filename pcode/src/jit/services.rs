//! What generated code asks of Rust.
//!
//! Operands are in the slots that have the numbers of their positions on the operand stack.

use rustc_hash::FxHashMap;
use twinvm_native::{SLOTS, ServiceFunction, SharedState};
use twinvm_runtime::{Halt, Memory, Stop, Trap};
use twinvm_stdproc::pascal::{Procedure, Routine, StdProc, Value};

use crate::interp::Cpu;
use crate::state::State;
use crate::{Intrinsic, MAX_DEPTH, Op, Pc, ProcId, Program};

/// The slot in which a failed range check leaves its value.
pub const REFUSED: u8 = 0;
/// The slot for the length of a string result.
pub const SECOND_RESULT: u8 = 254;
/// The slot that stops being 0 when a service fails.
pub const FAILED: u8 = 255;

// Lowering puts up to two operands of its own on a full stack.
const _: () = assert!(MAX_DEPTH + 2 <= SECOND_RESULT as usize && (FAILED as usize) < SLOTS);

/// Effects are written as for [`Op`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Service {
    Standard(Procedure),
    Routine(Routine),
    /// The [`Op::Intrinsic`] at this position.
    Intrinsic(Pc),
    /// The operation at this position, for which there is no code: the interpreter carries it out.
    Step(Pc),
    /// `frame depth --`: notes a call of a procedure that long jumps can land in.
    Activate(ProcId),
    /// Forgets the latest such call.
    Deactivate,
    /// `frame -- depth`: forgets the calls within the one that has this frame.
    Unwind(ProcId),
    /// `frame --`: keeps this many operands from the bottom of the stack.
    Stash(u8),
    /// `frame --`: puts them back.
    Unstash,
}

impl Service {
    /// The function that performs it, and what that takes after the number of the first slot.
    pub fn entry<'a>(self, program: &Program) -> (ServiceFunction<Services<'a>>, u32) {
        /// The busiest procedures get a function of their own, which needs no dispatch.
        macro_rules! dedicated {
            ($called:ident, $table:ident::{$($name:ident),*}, $own:ident, $shared:ident) => {{
                let function: ServiceFunction<Services<'a>> = match $called {
                    $($table::$name => $own::<{ $table::$name as usize }> as ServiceFunction<Services<'a>>,)*
                    _ => $shared as ServiceFunction<Services<'a>>,
                };
                (function, $called as u32)
            }};
        }
        match self {
            Service::Standard(Procedure::Standard(
                procedure @ (StdProc::Wln | StdProc::Wrc | StdProc::Wri | StdProc::Wrs),
            )) => {
                dedicated!(procedure, StdProc::{Wln, Wrc, Wri, Wrs}, brief_write, standard)
            }
            Service::Standard(Procedure::Standard(procedure)) => dedicated!(
                procedure,
                StdProc::{Get, Put, Peek, Eof, Eln, Rln, Rdc, Rfc, Rfs, Rfv, Wrr, Wrv},
                one_standard,
                standard
            ),
            Service::Standard(Procedure::Added(index)) => (added, index.into()),
            Service::Routine(called) => {
                dedicated!(called, Routine::{PasMem, New, PasRdi, PasStr1, Dsin, Dcos, Datan, Dexp, Dlog}, one_routine, routine)
            }
            Service::Intrinsic(pc) => for_intrinsic(program.op(pc), pc),
            Service::Step(pc) => (step, pc.0),
            Service::Activate(procedure) => (activate, procedure.0),
            Service::Deactivate => (deactivate, 0),
            Service::Unwind(procedure) => (unwind, procedure.0),
            Service::Stash(count) => (stash, count.into()),
            Service::Unstash => (unstash, 0),
        }
    }
}

/// A call of a procedure that has landings.
struct Activation {
    procedure: ProcId,
    frame: Value,
    /// How many service calls were open when it began.
    depth: Value,
}

pub struct Services<'a> {
    program: &'a Program,
    state: &'a mut State,
    activations: Vec<Activation>,
    /// Operands that wait for a call, by the address of their frame.
    stashes: FxHashMap<i32, Vec<u64>>,
    /// Why a service failed.
    pub halt: Option<Halt>,
}

impl<'a> Services<'a> {
    pub fn new(program: &'a Program, state: &'a mut State) -> Self {
        Services {
            program,
            state,
            activations: Vec::new(),
            stashes: FxHashMap::default(),
            halt: None,
        }
    }

    #[inline(always)]
    fn call(&mut self, procedure: Procedure, arguments: &[Value]) -> Result<Value, Halt> {
        let State {
            runtime,
            memory,
            system,
            ..
        } = self.state;
        runtime.call(procedure, arguments, memory, system)
    }

    #[inline(always)]
    fn apply(
        &mut self,
        intrinsic: Intrinsic,
        shared: &mut SharedState,
        first: u64,
    ) -> Result<Value, Halt> {
        let State { memory, layout, .. } = self.state;
        let [first, second] =
            intrinsic.apply(operands(shared, first).map(Value::as_int), memory, layout)?;
        shared.slots[usize::from(SECOND_RESULT)] = Value::int(second).0;
        Ok(Value::int(first))
    }

    #[inline(always)]
    fn call_routine(
        &mut self,
        routine: Routine,
        shared: &mut SharedState,
        first: u64,
    ) -> Result<Value, Halt> {
        let State {
            runtime,
            memory,
            system,
            ..
        } = self.state;
        let result =
            runtime.call_routine(routine, &operands::<5>(shared, first), memory, system)?;
        shared.slots[usize::from(SECOND_RESULT)] = result.as_varchar().0.into();
        Ok(result)
    }

    #[cold]
    fn fail(&mut self, shared: &mut SharedState, halt: Halt) -> u64 {
        self.halt = Some(halt);
        shared.slots[usize::from(FAILED)] = 1;
        0
    }
}

impl twinvm_native::Services for Services<'_> {
    fn memory(&self) -> &Memory {
        &self.state.memory
    }

    fn stop(&self) -> &Stop {
        &self.state.system.stop
    }
}

/// The first `N` operands of a service. Slots beyond the last operand hold something harmless.
#[inline(always)]
fn operands<const N: usize>(shared: &SharedState, first: u64) -> [Value; N] {
    std::array::from_fn(|at| Value(shared.slots[(first as usize + at) % SLOTS]))
}

/// Defines services whose bodies give a `Result<Value, Halt>`.
macro_rules! services {
    ($(fn $name:ident $(<const $constant:ident: usize>)? ($services:ident, $shared:ident, $first:pat, $detail:pat) $body:block)*) => {$(
        #[inline(never)]
        extern "C" fn $name $(<const $constant: usize>)? ($services: &mut Services, $shared: &mut SharedState, $first: u64, $detail: u64, _: u64, _: u64) -> u64 {
            let result: Result<Value, Halt> = $body;
            match result {
                Ok(value) => value.0,
                Err(halt) => $services.fail($shared, halt),
            }
        }
    )*};
}

services! {
    fn standard(services, shared, first, code) {
        let procedure = Procedure::Standard(StdProc::ALL[code as usize]);
        services.call(procedure, &operands::<4>(shared, first))
    }

    fn one_standard<const CODE: usize>(services, shared, first, _) {
        services.call(Procedure::Standard(StdProc::ALL[CODE]), &operands::<4>(shared, first))
    }

    fn added(services, shared, first, index) {
        let arguments: Vec<_> = shared.slots[first as usize..].iter().copied().map(Value).collect();
        services.call(Procedure::Added(index as u16), &arguments)
    }

    fn routine(services, shared, first, code) {
        services.call_routine(Routine::ALL[code as usize], shared, first)
    }

    fn one_routine<const CODE: usize>(services, shared, first, _) {
        services.call_routine(Routine::ALL[CODE], shared, first)
    }

    fn copy_block(services, shared, first, len) {
        services.apply(Intrinsic::Move(len as u32), shared, first)
    }

    fn store_string(services, shared, first, capacity) {
        services.apply(Intrinsic::StringStore { capacity: capacity as i16 }, shared, first)
    }

    fn copy_counted(services, shared, first, _) {
        services.apply(Intrinsic::Copy, shared, first)
    }

    fn fill_counted(services, shared, first, _) {
        services.apply(Intrinsic::Fill, shared, first)
    }

    fn compare_strings(services, shared, first, _) {
        services.apply(Intrinsic::StringCompare, shared, first)
    }

    fn copy_string(services, shared, first, _) {
        services.apply(Intrinsic::StringCopy, shared, first)
    }

    fn join_strings(services, shared, first, _) {
        services.apply(Intrinsic::StringConcat, shared, first)
    }

    fn any_intrinsic(services, shared, first, pc) {
        match services.program.op(Pc(pc as u32)) {
            Op::Intrinsic(intrinsic) => services.apply(intrinsic, shared, first),
            _ => unreachable!("the service is made from an intrinsic"),
        }
    }

    fn step(services, shared, first, pc) {
        let (pc, program) = (Pc(pc as u32), services.program);
        let (pops, _) = program.op(pc).effect(program);
        let mut cpu = Cpu::new(program);
        cpu.pc = pc;
        cpu.set_operands(&operands::<MAX_DEPTH>(shared, first)[..pops]);
        cpu.step(program, services.state).map(|()| {
            let result = |at: usize| cpu.operands().get(at).copied().unwrap_or(Value::NONE);
            shared.slots[usize::from(SECOND_RESULT)] = result(1).0;
            result(0)
        })
    }

    fn activate(services, shared, first, procedure) {
        let [frame, depth] = operands(shared, first);
        services.activations.push(Activation { procedure: ProcId(procedure as u32), frame, depth });
        Ok(Value::NONE)
    }

    fn deactivate(services, shared, _, _) {
        services.activations.pop();
        Ok(Value::NONE)
    }

    fn unwind(services, shared, first, procedure) {
        let [frame] = operands(shared, first);
        let wanted = (ProcId(procedure as u32), frame.as_addr());
        let calls = &mut services.activations;
        let found = calls.iter().rposition(|call| (call.procedure, call.frame.as_addr()) == wanted);
        found.ok_or(Trap::BadLongBranch.into()).map(|position| {
            calls.truncate(position + 1);
            calls[position].depth
        })
    }

    fn stash(services, shared, first, count) {
        let [frame] = operands(shared, first);
        services.stashes.insert(frame.as_int(), shared.slots[..count as usize].to_vec());
        Ok(Value::NONE)
    }

    fn unstash(services, shared, first, _) {
        let [frame] = operands(shared, first);
        let stashed = services.stashes.remove(&frame.as_int()).unwrap_or_default();
        shared.slots[..stashed.len()].copy_from_slice(&stashed);
        Ok(Value::NONE)
    }
}

/// As [`one_standard`], but it tries a shorter way first.
extern "C" fn brief_write<const CODE: usize>(
    services: &mut Services,
    shared: &mut SharedState,
    first: u64,
    _: u64,
    _: u64,
    _: u64,
) -> u64 {
    let State {
        runtime,
        memory,
        system,
        ..
    } = services.state;
    match runtime.write_briefly(StdProc::ALL[CODE], operands(shared, first), memory, system) {
        Some(()) => Value::NONE.0,
        None => one_standard::<CODE>(services, shared, first, 0, 0, 0),
    }
}

/// The busiest intrinsics get a function of their own, which need not look at the program.
fn for_intrinsic<'a>(op: Op, pc: Pc) -> (ServiceFunction<Services<'a>>, u32) {
    match op {
        Op::Intrinsic(Intrinsic::Move(len)) => (copy_block, len),
        Op::Intrinsic(Intrinsic::StringStore { capacity }) => (store_string, capacity as u32),
        Op::Intrinsic(Intrinsic::StringCompare) => (compare_strings, 0),
        Op::Intrinsic(Intrinsic::Copy) => (copy_counted, 0),
        Op::Intrinsic(Intrinsic::Fill) => (fill_counted, 0),
        Op::Intrinsic(Intrinsic::StringCopy) => (copy_string, 0),
        Op::Intrinsic(Intrinsic::StringConcat) => (join_strings, 0),
        _ => (any_intrinsic, pc.0),
    }
}
