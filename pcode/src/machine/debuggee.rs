//! The machine as the debugger, the tracer and the profiler see it.

use std::collections::BTreeMap;
use std::ops::Range;

use twinvm_runtime::debuggee::Reach;
use twinvm_runtime::{Addr, CodePos, Debuggee, Listing, Memory, Outcome, Snapshot, System, Value};
use twinvm_stdproc::pascal::{self, Kind};

use super::Machine;
use super::snapshot::State;
use crate::layout::{HEAP_TOP, START, STRING_TOP, frame};
use crate::{Op, Pc, Procedure};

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
        std::iter::once((self.cpu.pc, self.cpu.frame())).chain(callers)
    }

    /// The running procedure and those around it, innermost first, with their frames. The display
    /// has only those that nested code needs. Each other one is taken to be its procedure's latest.
    fn visible(&self) -> Vec<(&Procedure, Addr)> {
        let enclosing = |inner: &&Procedure| inner.parent.map(|id| self.program.procedure(id));
        let mut activations = self.activations();
        std::iter::successors(Some(self.procedure_at(self.cpu.pc)), enclosing)
            .filter_map(|procedure| {
                let frame = if procedure.level == 1 {
                    self.program.globals()
                } else if procedure.in_display {
                    Addr(
                        self.state
                            .memory
                            .load(self.program.display(procedure.level))
                            .ok()?,
                    )
                } else {
                    activations.find(|(pc, _)| procedure.code.contains(pc))?.1
                };
                Some((procedure, frame))
            })
            .collect()
    }

    /// An integer is shown as an address if it is one.
    fn typed(&self, value: pascal::Value, kind: Kind) -> Value {
        match kind {
            Kind::Real => Value::Real(value.as_real()),
            Kind::Int if (START..self.state.memory.end()).contains(&value.as_addr()) => {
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
            if outcome.is_some() || self.program.starts_instruction(self.cpu.pc) {
                return outcome;
            }
        }
    }

    fn reach(&self, at: CodePos) -> Reach {
        let reaches = self.program.ops_at(at).iter().map(|op| match *op {
            Op::CallStandard { procedure, .. } => procedure.reach(),
            Op::CallRoutine(routine) => routine.reach(),
            _ => Reach::Machine,
        });
        reaches.max().unwrap_or(Reach::Machine)
    }

    fn position(&self) -> CodePos {
        self.program.position(self.cpu.pc)
    }

    fn depth(&self) -> usize {
        self.cpu.calls.len()
    }

    fn frames(&self) -> Vec<CodePos> {
        self.innermost_frames(usize::MAX)
    }

    fn innermost_frames(&self, limit: usize) -> Vec<CodePos> {
        let frames = self.cpu.frames().take(limit);
        frames.map(|pc| self.program.position(pc)).collect()
    }

    fn frame_memory(&self, index: usize) -> Option<Range<Addr>> {
        let (pc, frame) = self.activations().nth(index)?;
        Some(frame..frame + self.procedure_at(pc).frame_size)
    }

    fn registers(&self) -> Vec<(&'static str, Value)> {
        let word = |at: Addr| Value::Word(at.word());
        let cell = |at: Addr| word(Addr(self.state.memory.load(at).unwrap_or(0)));
        let mut registers = vec![
            ("mp", word(self.cpu.frame())),
            ("np", cell(HEAP_TOP)),
            ("strings", cell(STRING_TOP)),
        ];

        let frames = self.visible().into_iter().rev();
        registers.extend(frames.map(|(procedure, frame)| {
            (DISPLAY_NAMES[usize::from(procedure.level) - 1], word(frame))
        }));
        registers
    }

    /// Looks in the running procedure, then in those around it, then for a global anywhere.
    fn find_variable(&self, name: &str) -> Option<Addr> {
        let visible = self.visible();
        let frame_at = |level| {
            visible
                .iter()
                .find(|(procedure, _)| procedure.level == level)
        };
        let named = |procedure| self.program.variables_named(procedure, name);
        let mut in_scope = visible.iter().flat_map(|&(procedure, _)| named(procedure));
        let mut anywhere = self.program.procedures().iter().flat_map(named);
        let var = in_scope
            .next()
            .or_else(|| anywhere.find(|var| var.level == 1))?;
        frame_at(var.level).map(|(_, frame)| frame.offset(var.offset))
    }

    /// Only integers, since a word of anything else would mislead.
    fn named_data(&self, frame: Option<usize>) -> Vec<(String, Addr)> {
        let (procedures, level, start) = match frame.map(|index| self.activations().nth(index)) {
            None => (self.program.procedures(), 1, self.program.globals()),
            Some(Some((pc, start))) if self.procedure_at(pc).level > 1 => {
                let procedure = self.procedure_at(pc);
                (std::slice::from_ref(procedure), procedure.level, start)
            }
            Some(_) => return Vec::new(),
        };
        let mentions = procedures
            .iter()
            .flat_map(|procedure| self.program.mentions(procedure));
        let own = mentions.filter(|(_, var)| var.level == level);
        let mut named = BTreeMap::new();
        for (at, var) in own {
            let Some(name) = self.program.name_at(at) else {
                continue;
            };
            let (offset, is_integer, is_whole) =
                named.entry(name).or_insert((var.offset, false, true));
            *is_integer |= self.program.instruction(at).starts_with("LOD I");
            *is_whole &= *offset == var.offset;
        }
        let integers = named
            .into_iter()
            .filter(|&(_, (_, is_integer, is_whole))| is_integer && is_whole);
        let mut integers: Vec<_> = integers
            .map(|(name, (offset, ..))| (name, start.offset(offset)))
            .collect();
        integers.sort_by_key(|&(_, at)| at);
        integers
    }

    fn stack(&self, limit: usize) -> Vec<Value> {
        let operands = self
            .cpu
            .operands()
            .iter()
            .zip(self.program.kinds_at(self.cpu.pc));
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
        &self.state.memory
    }

    fn memory_mut(&mut self) -> &mut Memory {
        &mut self.state.memory
    }

    fn system_mut(&mut self) -> &mut System {
        &mut self.state.system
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
