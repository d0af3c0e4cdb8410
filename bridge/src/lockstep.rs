//! Both machines running one program together, as one thing for the debugger to move.
//!
//! The P-Code machine carries out an instruction. If the translation has statements for that, the
//! MINIMAL machine then runs them, until it comes to those of another instruction.

use std::ops::Range;
use std::sync::Arc;

use twinvm_minimal as minimal;
use twinvm_pcode as pcode;
use twinvm_runtime::debuggee::Reach;
use twinvm_runtime::{
    Addr, CodePos, Debuggee, Engine, Listing, Location, Memory, Outcome, Snapshot, System, Value,
};

use crate::CheckError;
use crate::translate::{Marks, TRANSLATION, load, translate_with};

/// After so many instructions of both, MINIMAL is left behind, so that a long run takes a fraction
/// of the time.
const PATIENCE: u64 = 20_000_000;

/// Which machine moves next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// MINIMAL has done all that P-Code has.
    PCode,
    /// It is catching up with this instruction.
    Minimal(CodePos),
    /// The run is long, so P-Code goes on alone.
    LeftBehind,
    /// MINIMAL has ended or gone another way, so P-Code goes on alone.
    Parted,
}

/// How far the machines have got.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub turn: Turn,
    /// The instructions that P-Code has run, and MINIMAL after its start-up.
    pub steps: [u64; 2],
}

/// A P-Code machine and its translation's.
///
/// Its positions are the P-Code's, and then MINIMAL's. In all else it is the P-Code machine.
pub struct Lockstep {
    original: pcode::Machine,
    twin: minimal::Machine,
    progress: Progress,
    /// For each MINIMAL instruction, the P-Code instruction that it is emitted for.
    owners: Vec<Option<CodePos>>,
    /// For each P-Code instruction, the first of those. One that only pushes an operand has none.
    starts: Vec<Option<CodePos>>,
}

impl Lockstep {
    /// `systems` are P-Code's and MINIMAL's. They must be alike in all that a guest can see.
    pub fn new(program: &Arc<pcode::Program>, systems: [System; 2]) -> Result<Self, CheckError> {
        let [own, twins] = systems;
        let text = translate_with(program, &twins.limits, Marks::Instructions)?;
        let translation = load(text).map_err(CheckError::Malformed)?;
        let mut starts = vec![None; program.instruction_count() as usize];
        let owners = (0..translation.instruction_count()).map(CodePos).map(|at| {
            let Location { file, line, .. } = translation.location(at);
            let owner = CodePos(line.checked_sub(1).filter(|_| file != TRANSLATION)?);
            starts[owner.index()].get_or_insert(at);
            Some(owner)
        });
        let mut both = Self {
            owners: owners.collect(),
            starts,
            original: pcode::Machine::new(program.clone(), own, Some(Engine::Interp))?,
            twin: crate::translate::machine(program, translation, twins, Engine::Interp)?,
            progress: Progress {
                turn: Turn::Minimal(CodePos::default()),
                steps: [0; 2],
            },
        };
        // The translation first has to lay out P-Code's memory.
        while let Turn::Minimal(_) = both.progress.turn {
            both.step();
        }
        both.progress.steps = [0; 2];
        Ok(both)
    }

    pub fn original(&self) -> &dyn Debuggee {
        &self.original
    }

    /// The MINIMAL machine. Its instructions are those of [`translate`](crate::translate).
    pub fn twin(&self) -> &dyn Debuggee {
        &self.twin
    }

    pub fn progress(&self) -> Progress {
        self.progress
    }

    /// For each of the twin's instructions, the P-Code instruction that it is emitted for.
    pub fn owners(&self) -> &[Option<CodePos>] {
        &self.owners
    }

    fn in_twin(&self, at: CodePos) -> Option<CodePos> {
        at.0.checked_sub(self.starts.len() as u32).map(CodePos)
    }

    fn is_twin_at_a_start(&self) -> bool {
        let at = self.twin.position();
        let owner = self.owners.get(at.index()).copied().flatten();
        owner.is_some_and(|owner| self.starts[owner.index()] == Some(at))
    }

    fn is_out_of_patience(&self) -> bool {
        self.progress.steps.iter().sum::<u64>() > PATIENCE
    }

    fn step_twin(&mut self) {
        self.progress.steps[1] += 1;
        if self.twin.step().is_some() {
            self.progress.turn = Turn::Parted;
        } else if self.is_twin_at_a_start() {
            self.progress.turn = Turn::PCode;
        } else if self.is_out_of_patience() {
            self.progress.turn = Turn::LeftBehind;
        }
    }

    fn step_original(&mut self) -> Option<Outcome> {
        let at = self.original.position();
        let outcome = self.original.step();
        self.progress.steps[0] += 1;
        if let (Turn::PCode, Some(start)) = (self.progress.turn, self.starts[at.index()]) {
            self.progress.turn = if self.twin.position() != start {
                Turn::Parted
            } else if self.is_out_of_patience() {
                Turn::LeftBehind
            } else {
                Turn::Minimal(at)
            };
        }
        outcome
    }
}

/// MINIMAL's instructions belong to no line, so that a line's breakpoint pauses once.
impl Listing for Lockstep {
    fn instruction_count(&self) -> u32 {
        (self.starts.len() + self.owners.len()) as u32
    }

    fn instruction(&self, at: CodePos) -> String {
        match self.in_twin(at) {
            Some(at) => self.twin.listing().instruction(at),
            None => self.original.listing().instruction(at),
        }
    }

    fn label(&self, at: CodePos) -> Option<String> {
        match self.in_twin(at) {
            Some(at) => self.twin.listing().label(at),
            None => self.original.listing().label(at),
        }
    }

    fn location(&self, at: CodePos) -> Location {
        match self.in_twin(at) {
            Some(at) => Location {
                line: 0,
                ..self.twin.listing().location(at)
            },
            None => self.original.listing().location(at),
        }
    }

    fn find(&self, name: &str) -> Option<CodePos> {
        self.original.listing().find(name)
    }
}

impl Debuggee for Lockstep {
    fn listing(&self) -> &dyn Listing {
        self
    }

    fn step(&mut self) -> Option<Outcome> {
        let Turn::Minimal(_) = self.progress.turn else {
            return self.step_original();
        };
        self.step_twin();
        None
    }

    fn reach(&self, at: CodePos) -> Reach {
        (self.in_twin(at)).map_or_else(|| self.original.reach(at), |at| self.twin.reach(at))
    }

    fn position(&self) -> CodePos {
        match self.progress.turn {
            Turn::Minimal(_) => CodePos(self.starts.len() as u32 + self.twin.position().0),
            _ => self.original.position(),
        }
    }

    fn depth(&self) -> usize {
        self.original.depth()
    }

    fn frames(&self) -> Vec<CodePos> {
        self.original.frames()
    }

    fn innermost_frames(&self, limit: usize) -> Vec<CodePos> {
        self.original.innermost_frames(limit)
    }

    fn frame_memory(&self, index: usize) -> Option<Range<Addr>> {
        self.original.frame_memory(index)
    }

    fn word_bytes(&self) -> u32 {
        self.original.word_bytes()
    }

    fn registers(&self) -> Vec<(&'static str, Value)> {
        self.original.registers()
    }

    fn stack(&self, limit: usize) -> Vec<Value> {
        self.original.stack(limit)
    }

    fn find_variable(&self, name: &str) -> Option<Addr> {
        self.original.find_variable(name)
    }

    fn named_data(&self, frame: Option<usize>) -> Vec<(String, Addr)> {
        self.original.named_data(frame)
    }

    fn memory(&self) -> &Memory {
        self.original.memory()
    }

    fn memory_mut(&mut self) -> &mut Memory {
        self.original.memory_mut()
    }

    fn twin_memory_mut(&mut self) -> Option<&mut Memory> {
        Some(self.twin.memory_mut())
    }

    fn system_mut(&mut self) -> &mut System {
        self.original.system_mut()
    }

    fn snapshot(&self) -> Snapshot {
        let machines = [self.original.snapshot(), self.twin.snapshot()];
        Box::new((machines, self.progress))
    }

    fn restore(&mut self, snapshot: &Snapshot) {
        if let Some(([own, twins], progress)) = snapshot.downcast_ref::<([Snapshot; 2], Progress)>()
        {
            self.original.restore(own);
            self.twin.restore(twins);
            self.progress = *progress;
        }
    }
}
