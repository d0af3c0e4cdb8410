//! What generated code asks of the host.
//!
//! Operands are in the slots that have the numbers of their positions on the operand stack.

use rustc_hash::FxHashMap;
use twinvm_native::{HostFunction, SLOTS, State};
use twinvm_runtime::{Halt, Memory, Stop, Trap};
use twinvm_stdproc::pascal::{Procedure, Routine, StdProc, Value};

use crate::guest::{Guest, raised};
use crate::{Intrinsic, MAX_DEPTH, Op, Pc, ProcId, Program};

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
    /// `code --`
    Raise,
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
    pub fn entry<'a>(self, program: &Program) -> (HostFunction<Host<'a>>, u32) {
        /// The busiest procedures get a function of their own, which needs no dispatch.
        macro_rules! dedicated {
            ($called:ident, $table:ident::{$($name:ident),*}, $own:ident, $shared:ident) => {{
                let function: HostFunction<Host<'a>> = match $called {
                    $($table::$name => $own::<{ $table::$name as usize }> as HostFunction<Host<'a>>,)*
                    _ => $shared as HostFunction<Host<'a>>,
                };
                (function, $called as u32)
            }};
        }
        match self {
            Service::Standard(Procedure::Standard(procedure)) => dedicated!(
                procedure,
                StdProc::{Get, Put, Peek, Eof, Eln, Rln, Rdc, Rfc, Rfs, Rfv, Wln, Wrc, Wri, Wrr, Wrs, Wrv},
                one_standard,
                standard
            ),
            Service::Standard(Procedure::Added(index)) => (added, index.into()),
            Service::Routine(called) => {
                dedicated!(called, Routine::{PasMem, PasRdi, PasStr1}, one_routine, routine)
            }
            Service::Intrinsic(pc) => (for_intrinsic(program.code()[pc.index()]), pc.0),
            Service::Raise => (raise, 0),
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
    /// How many host calls were open when it began.
    depth: Value,
}

pub struct Host<'a> {
    program: &'a Program,
    guest: &'a mut Guest,
    activations: Vec<Activation>,
    /// Operands that wait for a call, by the address of their frame.
    stashes: FxHashMap<i32, Vec<u64>>,
    /// Why a service failed.
    pub halt: Option<Halt>,
}

impl<'a> Host<'a> {
    pub fn new(program: &'a Program, guest: &'a mut Guest) -> Self {
        Host {
            program,
            guest,
            activations: Vec::new(),
            stashes: FxHashMap::default(),
            halt: None,
        }
    }

    #[inline(always)]
    fn call(&mut self, procedure: Procedure, arguments: &[Value]) -> Result<Value, Halt> {
        let Guest {
            runtime,
            memory,
            system,
            ..
        } = self.guest;
        runtime.call(procedure, arguments, memory, system)
    }

    #[inline(always)]
    fn apply(
        &mut self,
        intrinsic: Intrinsic,
        state: &mut State,
        first: u64,
    ) -> Result<Value, Halt> {
        let Guest { memory, layout, .. } = self.guest;
        let [first, second] =
            intrinsic.apply(operands(state, first).map(Value::as_int), memory, layout)?;
        state.slots[usize::from(SECOND_RESULT)] = Value::int(second).0;
        Ok(Value::int(first))
    }

    #[inline(always)]
    fn call_routine(
        &mut self,
        routine: Routine,
        state: &mut State,
        first: u64,
    ) -> Result<Value, Halt> {
        let Guest {
            runtime,
            memory,
            system,
            ..
        } = self.guest;
        let result = runtime.call_routine(routine, &operands::<5>(state, first), memory, system)?;
        state.slots[usize::from(SECOND_RESULT)] = result.as_varchar().0.into();
        Ok(result)
    }

    #[cold]
    fn fail(&mut self, state: &mut State, halt: Halt) -> u64 {
        self.halt = Some(halt);
        state.slots[usize::from(FAILED)] = 1;
        0
    }
}

impl twinvm_native::Host for Host<'_> {
    fn memory(&self) -> &Memory {
        &self.guest.memory
    }

    fn stop(&self) -> &Stop {
        &self.guest.system.stop
    }
}

/// The first `N` operands of a service. Slots beyond the last operand hold something harmless.
#[inline(always)]
fn operands<const N: usize>(state: &State, first: u64) -> [Value; N] {
    std::array::from_fn(|at| Value(state.slots[(first as usize + at) % SLOTS]))
}

/// Defines host functions whose bodies give a `Result<Value, Halt>`.
macro_rules! services {
    ($(fn $name:ident $(<const $constant:ident: usize>)? ($host:ident, $state:ident, $first:pat, $detail:pat) $body:block)*) => {$(
        extern "C" fn $name $(<const $constant: usize>)? ($host: &mut Host, $state: &mut State, $first: u64, $detail: u64, _: u64, _: u64) -> u64 {
            let result: Result<Value, Halt> = $body;
            match result {
                Ok(value) => value.0,
                Err(halt) => $host.fail($state, halt),
            }
        }
    )*};
}

services! {
    fn standard(host, state, first, code) {
        let procedure = Procedure::Standard(StdProc::ALL[code as usize]);
        host.call(procedure, &operands::<4>(state, first))
    }

    fn one_standard<const CODE: usize>(host, state, first, _) {
        host.call(Procedure::Standard(StdProc::ALL[CODE]), &operands::<4>(state, first))
    }

    fn added(host, state, first, index) {
        let arguments: Vec<_> = state.slots[first as usize..].iter().copied().map(Value).collect();
        host.call(Procedure::Added(index as u16), &arguments)
    }

    fn routine(host, state, first, code) {
        host.call_routine(Routine::ALL[code as usize], state, first)
    }

    fn one_routine<const CODE: usize>(host, state, first, _) {
        host.call_routine(Routine::ALL[CODE], state, first)
    }

    fn any_intrinsic(host, state, first, pc) {
        match host.program.code()[pc as usize] {
            Op::Intrinsic(intrinsic) => host.apply(intrinsic, state, first),
            _ => unreachable!("the service is made from an intrinsic"),
        }
    }

    fn raise(host, state, first, _) {
        let [code] = operands(state, first);
        Err(raised(code.as_int()))
    }

    fn activate(host, state, first, procedure) {
        let [frame, depth] = operands(state, first);
        host.activations.push(Activation { procedure: ProcId(procedure as u32), frame, depth });
        Ok(Value::NONE)
    }

    fn deactivate(host, state, _, _) {
        host.activations.pop();
        Ok(Value::NONE)
    }

    fn unwind(host, state, first, procedure) {
        let [frame] = operands(state, first);
        let wanted = (ProcId(procedure as u32), frame.as_addr());
        let calls = &mut host.activations;
        let found = calls.iter().rposition(|call| (call.procedure, call.frame.as_addr()) == wanted);
        found.ok_or(Trap::BadLongBranch.into()).map(|position| {
            calls.truncate(position + 1);
            calls[position].depth
        })
    }

    fn stash(host, state, first, count) {
        let [frame] = operands(state, first);
        host.stashes.insert(frame.as_int(), state.slots[..count as usize].to_vec());
        Ok(Value::NONE)
    }

    fn unstash(host, state, first, _) {
        let [frame] = operands(state, first);
        let stashed = host.stashes.remove(&frame.as_int()).unwrap_or_default();
        state.slots[..stashed.len()].copy_from_slice(&stashed);
        Ok(Value::NONE)
    }
}

/// Defines `for_intrinsic`, which chooses among functions that each know what they will be given.
macro_rules! intrinsics {
    ($($name:ident: $pattern:pat,)*) => {
        fn for_intrinsic<'a>(op: Op) -> HostFunction<Host<'a>> {
            match op {
                $(Op::Intrinsic($pattern) => $name as HostFunction<Host<'a>>,)*
                _ => any_intrinsic as HostFunction<Host<'a>>,
            }
        }

        services! {$(
            fn $name(host, state, first, pc) {
                match host.program.code()[pc as usize] {
                    Op::Intrinsic(intrinsic @ $pattern) => host.apply(intrinsic, state, first),
                    _ => unreachable!("the function is chosen by the intrinsic"),
                }
            }
        )*}
    };
}

intrinsics! {
    copy_block: Intrinsic::Move(_),
    store_string: Intrinsic::StringStore { .. },
    copy_string: Intrinsic::StringCopy,
    join_strings: Intrinsic::StringConcat,

}
