//! The machine as the debugger, the tracer and the profiler see it.

use std::ops::Range;

use twinvm_runtime::debuggee::Reach;
use twinvm_runtime::{
    Addr, CodePos, Debuggee, Halt, Listing, Memory, Outcome, Snapshot, System, Value,
};

use super::Machine;
use crate::layout::{DATA, WORD};
use crate::op::{Op, Place, Reg};
use crate::program::{Callee, Meaning};
use crate::state::Cpu;

fn word_register(name: &str) -> Option<Reg> {
    Reg::ALL
        .into_iter()
        .find(|reg| reg.name().eq_ignore_ascii_case(name))
}

impl Machine {
    fn value_of(&self, reg: Reg) -> Value {
        match reg {
            Reg::Ia => Value::Integer(self.state.cpu[reg].cast_signed()),
            _ => Value::Word(self.state.cpu[reg]),
        }
    }

    fn step_counting_calls(&mut self) -> Result<(), Halt> {
        self.start()?;
        let op = self.state.program.code[self.state.cpu.pc.index()];
        let top = Addr::from_word(self.state.cpu[Reg::Xs]);
        self.state.step()?;
        self.depth = match op {
            Op::Call(id) if matches!(self.state.program.call(id).callee, Callee::Internal(_)) => {
                self.depth + 1
            }
            Op::Exit(..) => self.depth.saturating_sub(1),
            // The error section abandons the calls in progress.
            Op::Error(_) => 0,
            // This is how a compiler's code jumps out of calls.
            Op::Move(Place::Reg(Reg::Xs), _) if self.state.program.names.has_generated_code => {
                let cut = top..Addr::from_word(self.state.cpu[Reg::Xs]);
                self.depth.saturating_sub(self.state.links_in(cut))
            }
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

    fn reach(&self, at: CodePos) -> Reach {
        let state = &self.state;
        match state.program.code[at.index()] {
            Op::Call(id) => match state.program.call(id).callee {
                Callee::Internal(_) => Reach::Machine,
                Callee::External(external) => (state.bindings[external as usize])
                    .map_or(Reach::Machine, |(family, id)| {
                        state.families[family].reach(id)
                    }),
            },
            // The externals take note of it.
            Op::Error(_) => Reach::Asks,
            _ => Reach::Machine,
        }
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

    fn innermost_frames(&self, limit: usize) -> Vec<CodePos> {
        let activations = self.state.activations(limit).into_iter();
        activations.take(limit).map(|(at, _)| at).collect()
    }

    fn frame_memory(&self, index: usize) -> Option<Range<Addr>> {
        let mut activations = self.state.activations(index.saturating_add(1)).into_iter();
        activations.nth(index).map(|(_, stack)| stack)
    }

    fn word_bytes(&self) -> u32 {
        WORD
    }

    fn system_mut(&mut self) -> &mut System {
        &mut self.state.system
    }

    fn registers(&self) -> Vec<(&'static str, Value)> {
        let words = Reg::ALL
            .into_iter()
            .map(|reg| (reg.name(), self.value_of(reg)));
        words
            .chain([("ra", Value::Real(self.state.cpu.ra))])
            .collect()
    }

    fn register(&self, name: &str) -> Option<Value> {
        match word_register(name) {
            Some(reg) => Some(self.value_of(reg)),
            None => name
                .eq_ignore_ascii_case("ra")
                .then_some(Value::Real(self.state.cpu.ra)),
        }
    }

    fn set_register(&mut self, name: &str, value: Value) -> bool {
        let cpu = &mut self.state.cpu;
        match (word_register(name), value) {
            (Some(reg), Value::Word(word)) => cpu[reg] = word,
            (Some(reg), Value::Integer(integer)) => cpu[reg] = integer.cast_unsigned(),
            (None, Value::Real(real)) if name.eq_ignore_ascii_case("ra") => cpu.ra = real,
            _ => return false,
        }
        true
    }

    fn named_data(&self, frame: Option<usize>) -> Vec<(String, Addr)> {
        let names = &self.state.program.names;
        let variables = (0..names.meanings.len()).filter_map(|index| match names.meanings[index] {
            Meaning::Variable(at) if frame.is_none() => {
                Some((names.symbols.get(index).to_owned(), at))
            }
            _ => None,
        });
        let mut variables = Vec::from_iter(variables);
        variables.sort_by_key(|&(_, at)| at);
        variables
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
