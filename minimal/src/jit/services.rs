//! What generated code asks of Rust without ending its run.

use twinvm_native::{Assembler, SharedState};
use twinvm_runtime::{Addr, CodePos, Halt, Memory, Stop};

use super::assumptions::{Assumptions, Moment};
use super::blocks::{FROM, LEN, TO};
use super::guide::{Duty, Guide};
use super::registers::{respill, spilled};
use super::trace::Reason;
use super::traces::Traces;
use crate::op::{CallId, Mem, Unit};
use crate::state::State;

pub(super) type Asm<'a> = Assembler<Services<'a>>;

pub(super) struct Services<'a> {
    pub state: &'a mut State,
    pub guide: &'a Guide,
    pub assumptions: Assumptions,
    pub traces: Traces,
    /// How often an exit is taken before it gets a trace, and the one that just has been.
    pub patience: u32,
    pub hot_exit: Option<u32>,
}

impl twinvm_native::Services for Services<'_> {
    fn memory(&self) -> &Memory {
        &self.state.memory
    }

    fn stop(&self) -> &Stop {
        &self.state.system.stop
    }
}

impl Services<'_> {
    /// Runs one instruction, and checks the assumptions that it may have broken.
    pub fn step(&mut self) -> Result<(), Halt> {
        let at = self.state.cpu.pc;
        match (self.guide.role(at).duty, &self.guide.trust) {
            (Duty::Barrier, _) => {
                let written = match self.state.program.code[at.index()].written() {
                    Some(Mem::Static(at)) => at,
                    Some(Mem::Indexed(reg, offset)) => {
                        Addr::from_word(self.state.cpu[reg]).offset(offset)
                    }
                    _ => return self.state.step(),
                };
                self.state.step()?;
                self.assumptions.check(written, &self.state.memory);
                Ok(())
            }
            (Duty::Collected, Some(trust)) => {
                self.assumptions.check_all(trust, &self.state.memory);
                self.state.step()
            }
            _ => self.state.step(),
        }
    }

    /// Brings the guest's state up to date for an exit from a trace.
    pub fn restore(&mut self, exit: u32, shared: &mut SharedState) -> Result<(), Halt> {
        Ok(self
            .traces
            .recipe(exit)
            .follow(shared, self.state, self.guide.trust.as_ref())?)
    }

    pub fn now(&self) -> Moment {
        self.assumptions
            .now(self.guide.trust.as_ref(), &self.state.memory)
    }

    /// The address below which blocks have lasted since a moment.
    pub fn lasting(&mut self, since: Moment) -> u64 {
        self.assumptions.lasting(since, self.now())
    }

    /// The position at which generated code goes on, or a number that is none if it must leave.
    #[inline]
    fn next_position(&mut self, result: Result<CodePos, Halt>) -> u64 {
        match result {
            Ok(next) if !self.assumptions.are_broken() => return next.0.into(),
            Ok(next) => self.state.cpu.pc = next,
            Err(halt) => self.state.halt = Some(halt),
        }
        u64::MAX
    }
}

/// Runs the instruction at a position, and gives the next.
pub(super) extern "C" fn interpret(
    services: &mut Services,
    shared: &mut SharedState,
    at: u64,
) -> u64 {
    services.state.cpu.read_from(shared);
    services.state.cpu.pc = CodePos(at as u32);
    let result = services.step().map(|()| services.state.cpu.pc);
    services.state.cpu.write_to(shared);
    services.next_position(result)
}

/// Takes an exit from a trace, and gives the position that it leads to.
pub(super) extern "C" fn take_exit(
    services: &mut Services,
    shared: &mut SharedState,
    exit: u64,
) -> u64 {
    let exit = exit as u32;
    let result = services
        .restore(exit, shared)
        .map(|()| services.state.cpu.pc);
    services.state.cpu.write_to(shared);
    if services.traces.heat[exit as usize].count == 0 {
        services.traces.heat[exit as usize].since = services.now();
    }
    let heat = &mut services.traces.heat[exit as usize];
    heat.count = heat.count.wrapping_add(1);
    if heat.count == services.patience
        && result.is_ok()
        && services.traces.departure(exit).exit().reason != Reason::Rare
    {
        services.hot_exit = Some(exit);
        return u64::MAX;
    }
    services.next_position(result)
}

/// As [`interpret`], for a call of an external procedure, whose registers are in slots.
pub(super) extern "C" fn call_external(
    services: &mut Services,
    shared: &mut SharedState,
    id: u64,
    external: u64,
    _: u64,
    _: u64,
) -> u64 {
    let state = &mut *services.state;
    let (id, mut registers) = (CallId(id as u32), spilled(shared));
    state.cpu.pc = state.program.call(id).at;
    let result = state.call_external(id, external as u32, &mut registers);
    if result.is_ok() {
        respill(registers, shared);
    }
    services.next_position(result)
}

/// Makes a move of units of so many bytes for the block routine. Gives 0 if it would fault.
pub(super) extern "C" fn move_block(
    services: &mut Services,
    shared: &mut SharedState,
    unit_bytes: u64,
) -> u64 {
    let unit = if unit_bytes == 1 {
        Unit::Char
    } else {
        Unit::Word
    };
    let [from, to] = [FROM, TO].map(|reg| Addr::from_word(shared[reg]));
    let len = u32::try_from(shared[LEN]);
    len.is_ok_and(|len| services.state.copy_up(from, to, len, unit).is_ok())
        .into()
}
