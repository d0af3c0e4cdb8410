//! A machine that can also run backwards.
//!
//! Each step records the registers and the memory that it replaced. Undoing a step swaps them
//! with the current ones, which turns the record into what redoes it. So a stretch that has been
//! run once is replayed, never run again, and its input and output happen only once.

use std::collections::VecDeque;

use twinvm_runtime::{Debuggee, Outcome, Overwritten, Snapshot};

/// The most steps that are remembered, and the most bytes of memory that they may hold.
const STEPS: usize = 200_000;
const BYTES: usize = 64 << 20;

/// What is on the other side of one instruction.
struct Record {
    state: Snapshot,
    /// In the order in which they are to be swapped.
    writes: Vec<Overwritten>,
}

impl Record {
    fn bytes(&self) -> usize {
        self.writes.iter().map(|write| write.bytes.len()).sum()
    }

    /// Takes the machine to the other side, and remembers this one.
    fn cross(&mut self, machine: &mut dyn Debuggee) {
        let here = machine.snapshot();
        for write in &mut self.writes {
            if let Ok(bytes) = machine
                .memory_mut()
                .bytes_mut(write.at, write.bytes.len() as u32)
            {
                bytes.swap_with_slice(&mut write.bytes);
            }
        }
        self.writes.reverse();
        machine.restore(&std::mem::replace(&mut self.state, here));
    }
}

pub(super) struct Timeline<'a> {
    pub(super) machine: &'a mut dyn Debuggee,
    past: VecDeque<Record>,
    future: Vec<Record>,
    /// Bytes held by the records, past and future.
    bytes: usize,
    is_recording: bool,
    /// What the instruction after the last record does, if it ends the run.
    ending: Option<Outcome>,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(machine: &'a mut dyn Debuggee) -> Self {
        Self {
            machine,
            past: VecDeque::new(),
            future: Vec::new(),
            bytes: 0,
            is_recording: true,
            ending: None,
        }
    }

    /// How the run ended, even if the machine has been taken back since.
    pub(super) fn ending(&self) -> Option<&Outcome> {
        self.ending.as_ref()
    }

    /// Steps that are not recorded are several times faster, but cut off all that went before.
    pub(super) fn set_recording(&mut self, is_recording: bool) {
        self.is_recording = is_recording;
    }

    /// Runs or replays one instruction, unless the run ends there.
    pub(super) fn forward(&mut self) -> Result<(), Outcome> {
        if let Some(mut record) = self.future.pop() {
            record.cross(self.machine);
            self.past.push_back(record);
            return Ok(());
        }
        if let Some(outcome) = &self.ending {
            return Err(outcome.clone());
        }
        let outcome = if self.is_recording {
            self.step_recorded()
        } else {
            self.past.clear();
            self.bytes = 0;
            self.machine.step()
        };
        let Some(outcome) = outcome else {
            return Ok(());
        };
        if !matches!(outcome, Outcome::Stopped(_)) {
            self.ending = Some(outcome.clone());
        }
        Err(outcome)
    }

    /// A step that ends the run is undone, so that its operands can be seen.
    fn step_recorded(&mut self) -> Option<Outcome> {
        let state = self.machine.snapshot();
        self.machine.memory_mut().start_journal();
        let outcome = self.machine.step();
        let mut record = Record {
            state,
            writes: self.machine.memory_mut().take_journal(),
        };
        record.writes.reverse();
        match outcome {
            Some(_) => record.cross(self.machine),
            None => self.remember(record),
        }
        outcome
    }

    /// Undoes one instruction. Returns false if no more are remembered.
    pub(super) fn backward(&mut self) -> bool {
        let Some(mut record) = self.past.pop_back() else {
            return false;
        };
        record.cross(self.machine);
        self.future.push(record);
        true
    }

    fn remember(&mut self, record: Record) {
        self.bytes += record.bytes();
        self.past.push_back(record);
        while self.past.len() > STEPS || self.bytes > BYTES {
            self.bytes -= self.past.pop_front().map_or(0, |oldest| oldest.bytes());
        }
    }
}
