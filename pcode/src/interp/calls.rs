//! Calls, returns and the display.

use twinvm_runtime::{Addr, Memory, Trap};
use twinvm_stdproc::pascal::Value;

use super::{Cpu, ZERO};
use crate::layout::frame;
use crate::state::State;
use crate::{Pc, ProcId, Program, Var};

/// A call in progress, from the caller's side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Activation {
    pub(crate) call: Pc,
    pub(crate) frame: Addr,
    /// How many operands the caller has put aside.
    pub(crate) held: u8,
    /// The level of the display entry that the callee has taken over, or 0.
    pub(super) display_level: u8,
}

impl Cpu {
    /// Enters a procedure from the call at `pc`, and returns where it starts.
    pub(super) fn call(
        &mut self,
        callee: ProcId,
        offset: u32,
        program: &Program,
        state: &mut State,
    ) -> Result<Pc, Trap> {
        let callee = program.procedure(callee);
        let frame = self.frame() + offset;
        let held = std::mem::take(&mut self.depth);
        if frame.word() + u64::from(callee.frame_size) > state.layout.stack_end.word()
            || self.calls.try_reserve(1).is_err()
            || self.held.try_reserve(held.into()).is_err()
        {
            return Err(Trap::StackOverflow);
        }
        self.held.extend_from_slice(&self.registers[..held.into()]);
        self.calls.push(Activation {
            call: self.pc,
            frame: self.frame(),
            held,
            display_level: if callee.in_display { callee.level } else { 0 },
        });
        self.set_frame(frame);
        if callee.in_display {
            self.enter_display(callee.level, program, &mut state.memory);
        }
        Ok(callee.code.start)
    }

    /// Returns the operands to the caller, and says where it goes on. The main program has none.
    pub(super) fn leave(&mut self, program: &Program, memory: &mut Memory) -> Option<Pc> {
        let caller = self.calls.pop()?;
        if caller.display_level > 0 {
            self.leave_display(caller.display_level, program, memory);
        }
        let (results, held) = (usize::from(self.depth), usize::from(caller.held));
        let kept = self.held.len() - held;
        self.registers.copy_within(..results, held);
        self.registers[..held].copy_from_slice(&self.held[kept..]);
        self.held.truncate(kept);
        self.depth += caller.held;
        self.set_frame(caller.frame);
        Some(caller.call.next())
    }

    /// Puts the running frame in the display.
    pub(super) fn enter_display(&mut self, level: u8, program: &Program, memory: &mut Memory) {
        let frame = self.frame();
        let replaced = self.exchange_entry(level, frame, program, memory);
        write_cell(memory, frame.offset(frame::SAVED_ENTRY), replaced);
    }

    /// Takes it out again.
    pub(super) fn leave_display(&mut self, level: u8, program: &Program, memory: &mut Memory) {
        let replaced = read_cell(memory, self.frame().offset(frame::SAVED_ENTRY));
        self.exchange_entry(level, replaced, program, memory);
    }

    fn exchange_entry(
        &mut self,
        level: u8,
        frame: Addr,
        program: &Program,
        memory: &mut Memory,
    ) -> Addr {
        let replaced = read_cell(memory, program.display(level));
        write_cell(memory, program.display(level), frame);
        self.set_register(ZERO + level, Value::addr(frame));
        replaced
    }

    /// Brings the registers' copy of the display up to date.
    pub(super) fn read_display(&mut self, program: &Program, memory: &Memory) {
        for level in 2..=frame::MAX_LEVEL {
            self.set_register(
                ZERO + level,
                Value::addr(read_cell(memory, program.display(level))),
            );
        }
    }

    /// Abandons every call since the live one of `procedure`.
    pub(super) fn unwind_to(
        &mut self,
        procedure: ProcId,
        program: &Program,
        memory: &Memory,
    ) -> Result<(), Trap> {
        let procedure = program.procedure(procedure);
        let start = Var {
            level: procedure.level,
            offset: 0,
        };
        let frame = self.address(start, program, memory)?;
        let is_target =
            |caller: &Activation| caller.frame == frame && procedure.code.contains(&caller.call);
        let depth = self
            .calls
            .iter()
            .rposition(is_target)
            .ok_or(Trap::BadLongBranch)?;
        let abandoned: usize = self
            .calls
            .drain(depth..)
            .map(|caller| usize::from(caller.held))
            .sum();
        self.held.truncate(self.held.len() - abandoned);
        self.set_frame(frame);
        Ok(())
    }
}

/// The display and the headers of frames always lie in memory, so these cannot fail.
fn read_cell(memory: &Memory, at: Addr) -> Addr {
    Addr(memory.load(at).unwrap_or(0))
}

fn write_cell(memory: &mut Memory, at: Addr, value: Addr) {
    let result = memory.store(at, value.0);
    debug_assert!(result.is_ok());
}
