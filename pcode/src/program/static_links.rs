//! Which call of an enclosing procedure a frame belongs to.
//!
//! The display says so only for the innermost frame, and only at the levels that nested code uses.
//! So the answer is worked out from the chain of calls.

use twinvm_runtime::{Addr, CodePos, Debuggee};

use crate::{Op, Program, Var};

/// How many procedure parameters are followed, each to find the frame that holds the one before.
const PATIENCE: u32 = 32;

impl Program {
    /// The index of the frame at a static level, as seen from the frame at `index`. `frames` are
    /// the machine's. `None` if it cannot be told for sure.
    pub fn frame_at_level(
        &self,
        machine: &dyn Debuggee,
        frames: &[CodePos],
        index: usize,
        level: u8,
    ) -> Option<usize> {
        let chain = Chain {
            program: self,
            machine,
            frames,
        };
        chain.find(index, level, PATIENCE)
    }

    /// The procedure parameter that an instruction calls, if it calls one.
    fn parameter_called_at(&self, at: CodePos) -> Option<Var> {
        match *self.ops_at(at) {
            [Op::Load(_, closure), ref rest @ ..] => {
                let is_indirect = |op: &Op| matches!(op, Op::CallIndirect { .. });
                rest.iter().any(is_indirect).then_some(closure)
            }
            _ => None,
        }
    }
}

struct Chain<'a> {
    program: &'a Program,
    machine: &'a dyn Debuggee,
    frames: &'a [CodePos],
}

impl Chain<'_> {
    fn find(&self, index: usize, level: u8, patience: u32) -> Option<usize> {
        let program = self.program;
        let procedure = |index: usize| Some(program.procedure_of(*self.frames.get(index)?));
        let enclosing = |&id: &_| program.procedure(id).parent;
        let owner = std::iter::successors(procedure(index), enclosing)
            .find(|&id| program.procedure(id).level == level)?;
        let calls = (index..self.frames.len()).filter(|&index| procedure(index) == Some(owner));
        let calls: Vec<_> = calls.collect();
        if let [only] = calls[..] {
            return Some(only);
        }

        // A procedure that is called by name sees the same frames as its caller.
        let mut inner = index;
        let closure = loop {
            if procedure(inner)? == owner {
                return Some(inner);
            }
            inner += 1;
            if let Some(closure) = program.parameter_called_at(*self.frames.get(inner)?) {
                break closure;
            }
        };

        // One that was passed brings its own display.
        if !program.procedure(owner).in_display {
            return None;
        }
        let start = |index| Some(self.machine.frame_memory(index)?.start);
        let holder = self.find(inner, closure.level, patience.checked_sub(1)?)?;
        let entry = start(holder)?.offset(closure.offset) + 4 * u32::from(level);
        let frame = Addr(self.machine.memory().load(entry).ok()?);
        let found = calls.binary_search_by(|&call| Some(frame).cmp(&start(call)));
        found.ok().map(|at| calls[at])
    }
}
