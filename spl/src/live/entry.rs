//! Builds the [frames](super::frames) of a task, so that the machine can go on with it.

use std::ops::Range;

use rustc_hash::FxHashMap;
use twinvm_runtime::{Addr, CodePos, Debuggee, Value};

use super::Image;
use super::frames::UNFIT;
use super::task::{Call, Task};
use crate::emit::{ACTIVATION, CORE_STACKS, INVOKE, LiveFrame, MAKE};
use crate::ir::{Callee, Op, Region};
use crate::scopes::BlockId;
use crate::view::WORD_BYTES;

const NO_ROOM: &str = "the stack has no room for the variables that the calls now have";

/// The links that the support routines leave, by the block that is called. `None` is for `MAKE`.
type Links = FxHashMap<Option<BlockId>, Option<u64>>;

impl Image {
    /// Gives a call the variables that its block has gained, set up as they would be on entry.
    pub fn furnish(&mut self, task: &mut Task, index: usize) -> Result<(), String> {
        self.furnish_all(task, index..index + 1, false)
    }

    /// Those of loops are wanted only to run, since their absence shows that a loop is new.
    fn furnish_all(
        &mut self,
        task: &mut Task,
        indices: Range<usize>,
        with_loops: bool,
    ) -> Result<(), String> {
        let program = self.build.program();
        let (starts, ends) = (
            program.permanent_end,
            program.stack_ends.unwrap_or_default(),
        );
        task.tops = [0, 1].map(|region| task.tops[region].clamp(starts[region], ends[region]));
        let mut first_raised = None;
        for index in indices {
            let call = &mut task.calls[index];
            let block = self.build.block(call.block).ok_or(UNFIT)?;
            let (mut kept, mut gained) = (Vec::new(), Vec::new());
            let mut tops = task.tops;
            for local in &self.build.findings.blocks[block].locals {
                let words = self.build.program().storage(local.storage).words;
                let region = Region::for_size(words) as usize;
                match call.address_of(local.key) {
                    Some(address) => kept.push(address..address.saturating_add(words)),
                    None if local.in_loop.is_some() && !with_loops => {}
                    None if tops[region] + words > ends[region] => return Err(NO_ROOM.to_owned()),
                    None => {
                        gained.push((local.key, tops[region], words));
                        tops[region] += words;
                    }
                }
            }
            if gained.is_empty() {
                continue;
            }
            for (key, address, words) in gained {
                call.variables.push((key, address));
                self.write(address, &vec![0; words as usize]);
            }
            task.tops = tops;
            first_raised.get_or_insert(index + 1);
            let kept = Vec::from_iter(kept.into_iter().map(|it| (it.start, self.read(it))));
            self.run_prologue(&task.calls[index], block, tops)?;
            kept.iter().for_each(|(at, words)| self.write(*at, words));
        }
        // The new variables lie above those of the later calls, whose returns must spare them.
        for call in task
            .calls
            .iter_mut()
            .skip(first_raised.unwrap_or(usize::MAX))
        {
            call.floors = task.tops;
        }
        Ok(())
    }

    fn run_prologue(&mut self, call: &Call, block: BlockId, tops: [u32; 2]) -> Result<(), String> {
        let last = self.build.program().bodies[block].prologue.len() - 1;
        let [start, end] = [0, last].map(|op| self.build.site(block, op));
        let mut stack = vec![0];
        self.push_frame(&mut stack, call, block, tops, 0)?;
        self.install(&stack, tops, start.ok_or(UNFIT)?)?;
        while Some(self.machine.position()) != end {
            self.machine.step().map_or(Ok(()), |_| Err(UNFIT))?;
        }
        Ok(())
    }

    /// Makes the machine ready to go on with a task, whose calls must have no obstacles.
    pub fn enter(&mut self, task: &mut Task) -> Result<(), String> {
        self.furnish_all(task, 0..task.calls.len(), true)?;
        // Nothing returns from the outermost call, so its link leads nowhere.
        let (mut stack, mut previous, mut links) = (vec![0], 0, Links::default());
        for (index, call) in task.calls.iter().enumerate() {
            let (block, op) = self.build.locate(call).map_err(|_| UNFIT)?;
            let site = self.build.site(block, op).ok_or(UNFIT)?;
            let callee = task.calls.get(index + 1);
            let ceilings = callee.map_or(task.tops, |callee| callee.floors);
            previous = self.push_frame(&mut stack, call, block, ceilings, previous)?;
            let Some(callee) = callee else {
                return self.install(&stack, task.tops, site);
            };
            stack.push(self.machine.link_from(site).ok_or(UNFIT)?);
            let called = Some(self.build.block(callee.block).ok_or(UNFIT)?);
            let mut link = |to| *links.entry(to).or_insert_with(|| self.support_link(to));
            match self.build.op(block, op) {
                Some(Op::Call(Callee::Direct(_), _)) => continue,
                Some(Op::Call(..)) => {}
                _ => {
                    stack.extend(call.held.iter().map(|&word| u64::from(word)));
                    stack.push(link(None).ok_or(UNFIT)?);
                }
            }
            stack.push(link(called).ok_or(UNFIT)?);
        }
        Err(UNFIT.to_owned())
    }

    /// The link that `INVOKE` leaves when it calls a block or, given none, `MAKE` when it calls that.
    fn support_link(&self, block: Option<BlockId>) -> Option<u64> {
        let (routine, callee) = match block {
            Some(block) => (INVOKE, self.build.compiled.situations.procedure(block)?),
            None => (MAKE, INVOKE),
        };
        let listing = self.machine.listing();
        let positions =
            (listing.find(routine.as_str())?.0..listing.instruction_count()).map(CodePos);
        let calls = positions.filter_map(|at| Some((at, self.machine.link_from(at)?)));
        let mut wanted =
            calls.filter(|(at, _)| listing.instruction(*at).ends_with(callee.as_str()));
        wanted.next().map(|(_, link)| link)
    }

    /// Adds a frame to a picture of the stack, whose first word is its highest, and returns the
    /// address that the frame will have.
    fn push_frame(
        &self,
        stack: &mut Vec<u64>,
        call: &Call,
        block: BlockId,
        ceilings: [u32; 2],
        previous: u64,
    ) -> Result<u64, String> {
        let (frame, length) = self.build.compiled.situations.frame(block).ok_or(UNFIT)?;
        let pointer = |address: u32| self.core.locate(address).word();
        let mut words = vec![0; *length as usize];
        let mut set = |index: u32, word: u64| words[index as usize] = word;
        set(LiveFrame::SERIAL, call.serial.into());
        set(LiveFrame::BLOCK, block as u64);
        set(LiveFrame::PREVIOUS, previous);
        for (region, start) in self.build.program().permanent_end.into_iter().enumerate() {
            set(
                LiveFrame::FLOORS[region],
                pointer(call.floors[region].max(start)),
            );
            set(
                LiveFrame::CEILINGS[region],
                pointer(ceilings[region].max(start)),
            );
        }
        for local in &self.build.findings.blocks[block].locals {
            let index = frame.pointers.get(&local.storage);
            if let Some((&index, address)) = index.zip(call.address_of(local.key)) {
                set(index, pointer(address));
            }
        }
        for (index, &word) in (frame.words..*length).zip(&call.temporaries) {
            set(index, word.into());
        }
        stack.extend(words.into_iter().rev());
        Ok(self.below_base(stack.len()).word())
    }

    fn below_base(&self, words: usize) -> Addr {
        let bytes = u32::try_from(words * WORD_BYTES as usize).unwrap_or(u32::MAX);
        Addr(self.stack_base.0.saturating_sub(bytes))
    }

    fn install(&mut self, stack: &[u64], tops: [u32; 2], at: CodePos) -> Result<(), String> {
        let top = self.below_base(stack.len());
        let bytes = Vec::from_iter(stack.iter().rev().map(|word| word.to_le_bytes()));
        let written = self.machine.memory_mut().write(top, bytes.as_flattened());
        written.map_err(|_| NO_ROOM)?;
        self.set_cell(ACTIVATION, top.word());
        for ([cell, _], address) in CORE_STACKS.into_iter().zip(tops) {
            self.set_cell(cell, self.core.locate(address).word());
        }
        for (register, at) in [("xs", top), ("xl", self.core.0)] {
            self.machine.set_register(register, Value::Word(at.word()));
        }
        self.machine.jump(at);
        Ok(())
    }
}
