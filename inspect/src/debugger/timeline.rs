//! A machine that can also run backwards.
//!
//! Time is a count of instructions. The past is a series of records, each with the registers and
//! the memory that a stretch of the run replaced.
//!
//! Instructions that keep to the machine are recorded in long *strides*. To reach a moment within
//! one, the whole stride is undone and its first part is run again. Any other instruction has a
//! record to itself. Undoing that swaps its contents with the machine's, which turns it into what
//! redoes it, so input and output happen only once.

use std::collections::VecDeque;

use twinvm_runtime::debuggee::Reach;
use twinvm_runtime::os::IS_WEB;
use twinvm_runtime::{CodePos, Debuggee, FileId, Journal, Memory, Outcome, Snapshot, StopReason};

/// The most instructions in a stride. Longer ones take less room, but longer to run again.
const STRIDE: u64 = 1 << 15;

/// The most bytes that the records may take, and about what each takes besides its journal.
const BYTES: usize = if IS_WEB { 64 << 20 } else { 256 << 20 };
const RECORD_BYTES: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stretch {
    Stride,
    /// One instruction that reaches beyond the machine.
    Once(Reach),
    /// An assignment by the user, which takes no time: it is part of the moment when it was made.
    Edit,
}

/// What is on the other side of a stretch of the run.
struct Record {
    stretch: Stretch,
    start: u64,
    state: Snapshot,
    journals: [Journal; 2],
    /// The bytes of standard output before it.
    printed: u64,
}

impl Record {
    /// Pairs each journal with its memory: the machine's, and its twin's if it has one.
    fn each(&mut self, machine: &mut dyn Debuggee, action: impl Fn(&mut Memory, &mut Journal)) {
        let [own, twins] = &mut self.journals;
        action(machine.memory_mut(), own);
        if let Some(memory) = machine.twin_memory_mut() {
            action(memory, twins);
        }
    }

    fn close(&mut self, machine: &mut dyn Debuggee) {
        self.each(machine, |memory, journal| *journal = memory.take_journal());
    }

    /// Takes the machine to the other side, and remembers this one.
    fn cross(&mut self, machine: &mut dyn Debuggee) {
        let here = machine.snapshot();
        self.each(machine, Memory::exchange);
        machine.restore(&std::mem::replace(&mut self.state, here));
    }

    fn size(&self) -> usize {
        RECORD_BYTES + self.journals.iter().map(Journal::size).sum::<usize>()
    }
}

/// The instruction that ends the run. It is left undone, so that its operands can be seen.
struct Ending {
    at: u64,
    reach: Reach,
    outcome: Outcome,
}

/// The positions at which [`Timeline::forward`] comes back to its caller.
pub(super) struct Marks(Vec<bool>);

impl Marks {
    pub(super) fn add(&mut self, positions: impl IntoIterator<Item = CodePos>) {
        for at in positions {
            if let Some(mark) = self.0.get_mut(at.index()) {
                *mark = true;
            }
        }
    }
}

pub(super) struct Timeline<'a> {
    pub(super) machine: &'a mut dyn Debuggee,
    /// By position.
    reaches: Vec<Reach>,
    now: u64,
    /// The latest moment that the run has come to.
    frontier: u64,
    past: VecDeque<Record>,
    past_bytes: usize,
    /// The stride that is being recorded, whose journal the memory has.
    open: Option<Record>,
    /// What has been undone and cannot be run again, the earliest last.
    future: Vec<Record>,
    is_recording: bool,
    ending: Option<Ending>,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(machine: &'a mut dyn Debuggee) -> Self {
        let positions = 0..machine.listing().instruction_count();
        Self {
            reaches: positions.map(|at| machine.reach(CodePos(at))).collect(),
            machine,
            now: 0,
            frontier: 0,
            past: VecDeque::new(),
            past_bytes: 0,
            open: None,
            future: Vec::new(),
            is_recording: true,
            ending: None,
        }
    }

    pub(super) fn now(&self) -> u64 {
        self.now
    }

    /// The earliest moment that is remembered.
    pub(super) fn earliest(&self) -> u64 {
        let first = self.past.front().or(self.open.as_ref());
        first.map_or(self.now, |record| record.start)
    }

    /// The bytes of standard output up to this moment, unless that is all of it.
    pub(super) fn printed(&self) -> Option<u64> {
        self.future.last().map(|record| record.printed)
    }

    /// How the run ended, even if the machine has been taken back since.
    pub(super) fn ending(&self) -> Option<&Outcome> {
        self.ending.as_ref().map(|ending| &ending.outcome)
    }

    /// Steps that are not recorded are faster, but cut off all that went before.
    pub(super) fn set_recording(&mut self, is_recording: bool) {
        self.is_recording = is_recording;
    }

    /// The marks that the timeline itself needs.
    pub(super) fn marks(&self) -> Marks {
        Marks(Vec::from_iter(
            self.reaches.iter().map(|&reach| reach != Reach::Machine),
        ))
    }

    /// How far the next instruction reaches. The first also sets up the machine's externals.
    fn reach(&self) -> Reach {
        let reach = self.reaches.get(self.machine.position().index());
        let reach = reach.copied().unwrap_or(Reach::Changes);
        if self.now == 0 {
            reach.max(Reach::Asks)
        } else {
            reach
        }
    }

    /// Whether the next instruction might wait for the world outside.
    pub(super) fn may_wait(&self) -> bool {
        self.now >= self.frontier && self.reach() == Reach::Changes
    }

    /// Runs or replays at least one instruction and at most `most`, and none beyond a mark.
    pub(super) fn forward(&mut self, marks: &Marks, most: u64) -> Result<(), Outcome> {
        if let Some(ending) = self.ending.as_ref().filter(|ending| ending.at == self.now) {
            return Err(ending.outcome.clone());
        }
        let outcome = match self.future.last().map(|record| record.start) {
            Some(start) if start == self.now => {
                self.redo();
                None
            }
            Some(start) => self.run(marks, most.min(start - self.now)),
            None if self.now < self.frontier => self.run(marks, most.min(self.frontier - self.now)),
            None => self.run(marks, most),
        };
        while (self.future.last())
            .is_some_and(|r| r.stretch == Stretch::Edit && r.start == self.now)
        {
            self.redo();
        }
        self.frontier = self.frontier.max(self.now);
        outcome.map_or(Ok(()), Err)
    }

    fn run(&mut self, marks: &Marks, most: u64) -> Option<Outcome> {
        let is_recorded = self.is_recording || self.now < self.frontier;
        let reach = self.reach();
        let (count, outcome) = if !is_recorded {
            self.close_stride();
            (self.past, self.past_bytes) = Default::default();
            self.machine.run_to(&marks.0, most.min(STRIDE) as u32)
        } else if reach == Reach::Machine {
            let room = self.open_stride();
            self.machine.run_to(&marks.0, most.min(room) as u32)
        } else {
            let step = |machine: &mut dyn Debuggee| machine.step().map_or(Ok(()), Err);
            let outcome = self.record(Stretch::Once(reach), step).err();
            (outcome.is_none().into(), outcome)
        };
        self.now += u64::from(count);
        let outcome = outcome?;
        if self.open.is_some() {
            // The last instruction may have done part of its work.
            let now = self.now;
            self.undo();
            self.catch_up(now);
        }
        if !matches!(outcome, Outcome::Stopped(_)) {
            self.ending = Some(Ending {
                at: self.now,
                reach: if is_recorded { reach } else { Reach::Changes },
                outcome: outcome.clone(),
            });
        }
        Some(outcome)
    }

    /// Returns how many more instructions the stride has room for.
    fn open_stride(&mut self) -> u64 {
        let start = self.open.as_ref().map(|stride| stride.start);
        if let Some(start) = start.filter(|start| self.now - start < STRIDE) {
            return STRIDE - (self.now - start);
        }
        self.open = Some(self.begin(Stretch::Stride));
        STRIDE
    }

    fn close_stride(&mut self) {
        if let Some(mut stride) = self.open.take() {
            stride.close(self.machine);
            self.remember(stride);
        }
    }

    fn begin(&mut self, stretch: Stretch) -> Record {
        self.close_stride();
        let mut record = Record {
            stretch,
            start: self.now,
            state: self.machine.snapshot(),
            journals: Default::default(),
            printed: self.machine.system_mut().files.written(FileId::STDOUT),
        };
        record.each(self.machine, |memory, _| memory.start_journal());
        record
    }

    /// Records an action, or undoes it if it fails.
    fn record<E>(
        &mut self,
        stretch: Stretch,
        action: impl FnOnce(&mut dyn Debuggee) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut record = self.begin(stretch);
        let result = action(self.machine);
        record.close(self.machine);
        match result {
            Ok(()) => self.remember(record),
            Err(_) => record.cross(self.machine),
        }
        result
    }

    /// The latest record is kept however large it is.
    fn remember(&mut self, record: Record) {
        self.past_bytes += record.size();
        while self.past_bytes > BYTES
            && let Some(oldest) = self.past.pop_front()
        {
            self.past_bytes -= oldest.size();
        }
        self.past.push_back(record);
    }

    fn redo(&mut self) {
        self.close_stride();
        if let Some(mut record) = self.future.pop() {
            record.cross(self.machine);
            self.now += u64::from(record.stretch != Stretch::Edit);
            self.remember(record);
        }
    }

    /// Undoes the latest record, and says whether there was one.
    fn undo(&mut self) -> bool {
        self.close_stride();
        let Some(mut record) = self.past.pop_back() else {
            return false;
        };
        self.past_bytes -= record.size();
        record.cross(self.machine);
        self.now = record.start;
        if record.stretch != Stretch::Stride {
            self.future.push(record);
        }
        true
    }

    /// Goes to a moment that the run has passed, or as near as is remembered.
    pub(super) fn seek(&mut self, moment: u64) {
        let moment = moment.max(self.earliest());
        while self.now > moment && self.undo() {}
        self.catch_up(moment);
    }

    /// Replays. A request to stop is put off, so that the machine is not left at a stray moment.
    fn catch_up(&mut self, moment: u64) {
        self.frontier = self.frontier.max(moment);
        let (marks, stop) = (self.marks(), self.machine.system_mut().stop.clone());
        let mut put_off = None;
        while self.now < moment && put_off != Some(StopReason::Terminate) {
            if let Err(reason) = stop.check() {
                put_off = Some(reason);
                stop.clear();
            } else if self.forward(&marks, moment - self.now).is_err() && stop.check().is_ok() {
                break;
            }
        }
        put_off.into_iter().for_each(|reason| stop.request(reason));
    }

    /// Changes the machine, after which the run takes a new course.
    ///
    /// That is refused if the old course has had effects that cannot be taken back.
    pub(super) fn edit(
        &mut self,
        change: impl FnOnce(&mut dyn Debuggee) -> Result<(), String>,
    ) -> Result<(), String> {
        let lasting = Stretch::Once(Reach::Changes);
        if self.future.iter().any(|record| record.stretch == lasting) {
            return Err(
                "the program has since done input, output or the like, which cannot be \
                        taken back; go forward past that first"
                    .to_owned(),
            );
        }
        if (self.ending.as_ref()).is_some_and(|ending| ending.reach == Reach::Changes) {
            return Err("the program has ended, and that cannot be taken back".to_owned());
        }
        self.record(Stretch::Edit, change)?;
        self.future.clear();
        (self.frontier, self.ending) = (self.now, None);
        Ok(())
    }
}

/// The machine may run on by itself, and must not then keep a journal.
impl Drop for Timeline<'_> {
    fn drop(&mut self) {
        self.close_stride();
    }
}
