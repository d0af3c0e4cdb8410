//! The machine as the debugger, the tracer and the profiler see it.

use std::ops::Range;

use twinvm_runtime::{Addr, CodePos, Debuggee, Listing, Memory, Outcome, Snapshot, System, Value};
use twinvm_stdproc::pascal::{self, Kind};

use super::Machine;
use super::snapshot::State;
use crate::layout::{HEAP_TOP, START, STRING_TOP, frame};
use crate::{Pc, Procedure};

const DISPLAY_NAMES: [&str; frame::MAX_LEVEL as usize] = [
    "d1", "d2", "d3", "d4", "d5", "d6", "d7", "d8", "d9", "d10", "d11", "d12", "d13", "d14", "d15",
    "d16",
];

impl Machine {
    fn procedure_at(&self, pc: Pc) -> &Procedure {
        self.program.procedure(self.program.procedure_at(pc))
    }

    /// The position and frame of each active procedure, innermost first.
    fn activations(&self) -> impl Iterator<Item = (Pc, Addr)> {
        let callers = self
            .cpu
            .calls
            .iter()
            .rev()
            .map(|caller| (caller.call, caller.frame));
        std::iter::once((self.pc(), self.frame())).chain(callers)
    }

    /// An integer is shown as an address if it is one.
    fn typed(&self, value: pascal::Value, kind: Kind) -> Value {
        match kind {
            Kind::Real => Value::Real(value.as_real()),
            Kind::Int if (START..self.guest.memory.end()).contains(&value.as_addr()) => {
                Value::Word(value.as_addr().word())
            }
            Kind::Int => Value::Integer(value.as_int().into()),
        }
    }
}

impl Debuggee for Machine {
    fn listing(&self) -> &dyn Listing {
        &*self.program
    }

    /// One instruction of the text, which may be several operations.
    fn step(&mut self) -> Option<Outcome> {
        loop {
            let outcome = self.step_op();
            if outcome.is_some() || self.program.starts_instruction(self.pc()) {
                return outcome;
            }
        }
    }

    fn position(&self) -> CodePos {
        self.program.position(self.pc())
    }

    fn depth(&self) -> usize {
        self.cpu.calls.len()
    }

    fn frames(&self) -> Vec<CodePos> {
        self.cpu
            .frames()
            .map(|pc| self.program.position(pc))
            .collect()
    }

    fn frame_memory(&self, index: usize) -> Option<Range<Addr>> {
        let (pc, frame) = self.activations().nth(index)?;
        Some(frame..frame + self.procedure_at(pc).frame_size)
    }

    fn registers(&self) -> Vec<(&'static str, Value)> {
        let word = |at: Addr| Value::Word(at.word());
        let cell = |at: Addr| word(Addr(self.guest.memory.load(at).unwrap_or(0)));
        let mut registers = vec![
            ("mp", word(self.frame())),
            ("np", cell(HEAP_TOP)),
            ("strings", cell(STRING_TOP)),
        ];

        // The display holds only the frames that nested code needs. Each other one is taken to be
        // the latest of its procedure.
        let outer = registers.len();
        let mut enclosing = Some(self.program.procedure_at(self.pc()));
        let mut activations = self.activations();
        while let Some(procedure) = enclosing.map(|id| self.program.procedure(id)) {
            let frame = if procedure.in_display || procedure.level == 1 {
                Some(cell(self.program.display(procedure.level)))
            } else {
                let latest = activations.find(|(pc, _)| procedure.code.contains(pc));
                latest.map(|(_, frame)| word(frame))
            };
            registers.extend(
                frame.map(|frame| (DISPLAY_NAMES[usize::from(procedure.level) - 1], frame)),
            );
            enclosing = procedure.parent;
        }
        registers[outer..].reverse();
        registers
    }

    fn stack(&self, limit: usize) -> Vec<Value> {
        let operands = self.operands().iter().zip(self.program.kinds_at(self.pc()));
        operands
            .rev()
            .take(limit)
            .map(|(&value, kind)| self.typed(value, kind))
            .collect()
    }

    fn word_bytes(&self) -> u32 {
        4
    }

    fn memory(&self) -> &Memory {
        &self.guest.memory
    }

    fn memory_mut(&mut self) -> &mut Memory {
        &mut self.guest.memory
    }

    fn system_mut(&mut self) -> &mut System {
        &mut self.guest.system
    }

    fn snapshot(&self) -> Snapshot {
        Box::new(self.history.capture(&self.cpu))
    }

    fn restore(&mut self, snapshot: &Snapshot) {
        if let Some(state) = snapshot.downcast_ref::<State>() {
            self.history.restore(state, &mut self.cpu);
            (self.outcome, self.has_stepped) = (None, true);
        }
    }
}
