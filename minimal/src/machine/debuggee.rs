//! The machine as the debugger, the tracer and the profiler see it.

use twinvm_runtime::{
    Addr, CodePos, Debuggee, Halt, Listing, Memory, Outcome, Snapshot, System, Value,
};

use super::Machine;
use crate::layout::{DATA, WORD};
use crate::op::{Op, Reg};
use crate::program::Callee;
use crate::state::Cpu;

impl Machine {
    fn step_counting_calls(&mut self) -> Result<(), Halt> {
        self.start()?;
        let op = self.state.program.code[self.state.cpu.pc.index()];
        self.state.step()?;
        self.depth = match op {
            Op::Call(id) if matches!(self.state.program.call(id).callee, Callee::Internal(_)) => {
                self.depth + 1
            }
            Op::Exit(..) => self.depth.saturating_sub(1),
            // The error section abandons the calls in progress.
            Op::Error(_) => 0,
            _ => self.depth,
        };
        Ok(())
    }
}

impl Debuggee for Machine {
    fn listing(&self) -> &dyn Listing {
        &*self.state.program
    }

    fn step(&mut self) -> Option<Outcome> {
        let halt = self.step_counting_calls().err()?;
        Some(self.finish(halt))
    }

    fn position(&self) -> CodePos {
        self.state.cpu.pc
    }

    fn depth(&self) -> usize {
        self.depth
    }

    fn frames(&self) -> Vec<CodePos> {
        self.state.frames()
    }

    fn word_bytes(&self) -> u32 {
        WORD
    }

    fn system_mut(&mut self) -> &mut System {
        &mut self.state.system
    }

    fn registers(&self) -> Vec<(&'static str, Value)> {
        let cpu = &self.state.cpu;
        let value = |reg| match reg {
            Reg::Ia => Value::Integer(cpu[reg].cast_signed()),
            _ => Value::Word(cpu[reg]),
        };
        let words = Reg::ALL.into_iter().map(|reg| (reg.name(), value(reg)));
        words.chain([("ra", Value::Real(cpu.ra))]).collect()
    }

    fn stack(&self, limit: usize) -> Vec<Value> {
        (self.state.cpu[Reg::Xs]..DATA.word())
            .step_by(WORD as usize)
            .take(limit)
            .map_while(|at| self.state.load(Addr::from_word(at)).ok())
            .map(Value::Word)
            .collect()
    }

    fn memory(&self) -> &Memory {
        &self.state.memory
    }

    fn memory_mut(&mut self) -> &mut Memory {
        &mut self.state.memory
    }

    fn snapshot(&self) -> Snapshot {
        Box::new((self.state.cpu, self.depth))
    }

    fn restore(&mut self, snapshot: &Snapshot) {
        if let Some(&saved) = snapshot.downcast_ref::<(Cpu, usize)>() {
            (self.state.cpu, self.depth) = saved;
        }
    }
}
