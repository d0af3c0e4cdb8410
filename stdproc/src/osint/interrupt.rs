//! Ctrl-C, as the program's user interrupt.
//!
//! A program that calls `syspl` is given Ctrl-C; any other is stopped by it.

use twinvm_runtime::Trap;

use super::batches::{self, LONGEST_BATCH};
use super::job::Stage;
use super::{Osint, Reply};
use crate::external::{Call, Return};
use crate::spitbol::Counters;

/// SPITBOL's error number for it.
pub(super) const USER_INTERRUPT: u16 = 320;

#[derive(Debug, Default)]
pub(super) struct Interrupts {
    /// A Ctrl-C that the next poll will report.
    waiting: bool,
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
            .map_or(Ok(()), |counters| batches::cut_short(call.memory, counters))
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
        call.registers.wa = LONGEST_BATCH;
        let interrupted = std::mem::take(&mut self.interrupts.waiting);
        Ok(match (self.counters(), interrupted) {
            (None, false) => Return::Normal,
            (None, true) => Return::Exit(1),
            (Some(counters), false) => batches::start_next(call, counters)?,
            (Some(counters), true) => {
                batches::prolong(call.memory, counters)?;
                Return::Exit(1)
            }
        })
    }
}
