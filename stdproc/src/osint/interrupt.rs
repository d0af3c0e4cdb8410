//! Ctrl-C, as the program's user interrupt.
//!
//! A program that calls `syspl` is given Ctrl-C; any other is stopped by it.

use twinvm_runtime::{Memory, Trap};

use super::dialect::Counters;
use super::job::Stage;
use super::{Osint, Reply};
use crate::external::{Call, Return};

/// SPITBOL's error number for it.
pub(super) const USER_INTERRUPT: u16 = 320;

/// Statements between polls: some milliseconds of the simplest ones.
const INTERVAL: u64 = 1 << 20;

#[derive(Debug, Default)]
pub(super) struct Interrupts {
    /// A Ctrl-C that the next poll will report.
    waiting: bool,
    polls: u64,
}

impl Osint {
    fn counters(&self) -> Option<Counters> {
        self.dialect.spitbol?.counters
    }

    /// Brings SPITBOL's next poll forward after a Ctrl-C. Slow statements nearly always read, write
    /// or collect garbage, so they come through here long before their batch ends.
    #[inline]
    pub(super) fn notice_interrupt(&mut self, call: &mut Call<'_>) -> Result<(), Trap> {
        if !call.system.stop.take_interrupt() {
            return Ok(());
        }
        self.interrupts.waiting = true;
        self.counters()
            .map_or(Ok(()), |counters| end_batch(call.memory, counters))
    }

    /// Raises the user interrupt in a statement that was waiting for input.
    pub(super) fn interrupt_wait(&mut self, call: &mut Call<'_>) -> Option<Return> {
        self.interrupts.waiting |= call.system.stop.take_interrupt();
        self.counters()?;
        std::mem::take(&mut self.interrupts.waiting).then_some(Return::Error(USER_INTERRUPT))
    }

    pub(super) fn poll(&mut self, call: &mut Call<'_>) -> Reply {
        if call.registers.wa != 0 {
            return Ok(Return::Normal);
        }
        if self.job.stage == Stage::Running {
            call.system.stop.give_interrupts_to_guest(true);
        }
        // With no statement limit SPITBOL leaves a word on its stack at each poll, so polls must
        // grow rarer for a run of days to fit.
        self.interrupts.polls += 1;
        call.registers.wa = INTERVAL * (1 + self.interrupts.polls / 1024);

        let interrupted = std::mem::take(&mut self.interrupts.waiting);
        if let Some(counters) = self.counters() {
            let batch: i64 = call.memory.load(counters.batch)?;
            let allowance: i64 = call.memory.load(counters.allowance)?;
            // `&stlimit` is tested between batches, so one must end where the limit does. SPITBOL
            // sees to that itself if the limit is shorter than a batch.
            if call.memory.load::<i64>(counters.limit)? > INTERVAL as i64
                && let Ok(left @ 1..) = u64::try_from(allowance.saturating_sub(batch))
            {
                call.registers.wa = call.registers.wa.min(left);
            }
            if interrupted {
                // The error exit skips the start of the next batch, which would end all polling.
                call.memory.store(counters.batch, batch.wrapping_add(1))?;
                call.memory.store(counters.batch_left, 1_u64)?;
            }
        }
        Ok(match interrupted {
            true => Return::Exit(1),
            false => Return::Normal,
        })
    }
}

/// Makes the next statement the batch's last, keeping the count of those that have run.
fn end_batch(memory: &mut Memory, counters: Counters) -> Result<(), Trap> {
    let batch: u64 = memory.load(counters.batch)?;
    let left: u64 = memory.load(counters.batch_left)?;
    if left > 1 {
        memory.store(counters.batch, batch.wrapping_sub(left - 1))?;
        memory.store(counters.batch_left, 1_u64)?;
    }
    memory.store(counters.polls_left, 1_u64)
}
