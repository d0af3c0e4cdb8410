//! The batches in which SPITBOL counts statements.
//!
//! `&stlimit` is tested only between batches, so one must end where the limit does. When the limit
//! is assigned, SPITBOL starts a batch without regard to the statements already run, of the length
//! that `syspl` last gave. So that length is kept at 1, which brings the next statement here, and
//! the long batches are started here in place of SPITBOL's `stgcc`.

use twinvm_runtime::{Memory, Trap};

use crate::blocks::WORD;
use crate::external::{Call, Return};
use crate::spitbol::Counters;

/// Statements between polls: some milliseconds of the simplest ones.
pub(super) const LONGEST_BATCH: u64 = 1 << 20;

/// Answers a poll.
pub(super) fn start_next(call: &mut Call<'_>, counters: Counters) -> Result<Return, Trap> {
    call.registers.wa = 1;
    // The compiler polls too, as it reads.
    if call.link != counters.poll {
        return Ok(Return::Normal);
    }
    let memory = &mut *call.memory;
    let length = if memory.load::<i64>(counters.limit)? < 0 {
        // With no limit, SPITBOL would never pop the length of the batch that has ended.
        call.registers.xs = call.registers.xs.wrapping_add(WORD);
        LONGEST_BATCH
    } else {
        // SPITBOL would take a limit that has already been passed for no limit.
        let allowance = memory
            .load::<i64>(counters.allowance)?
            .max(0)
            .cast_unsigned();
        memory.store(counters.allowance, allowance)?;
        match allowance.saturating_sub(memory.load(counters.batch)?) {
            // The last batch ends as the first statement too many starts.
            left @ ..=LONGEST_BATCH => left + 1,
            _ => LONGEST_BATCH,
        }
    };
    for watcher in counters.watchers {
        if memory.load::<u64>(watcher)? != 0 {
            return Ok(Return::Normal);
        }
    }
    memory.store(counters.batch, length)?;
    memory.store(counters.batch_left, length)?;
    memory.store(counters.own_batch, 1_u64)?;
    memory.store(counters.polls_left, 1_u64)?;
    Ok(Return::After(counters.restart as u32))
}

/// Adds a statement to the batch that has ended. A poll's error exit skips the start of the next
/// batch, which would end all polling.
pub(super) fn prolong(memory: &mut Memory, counters: Counters) -> Result<(), Trap> {
    let batch: u64 = memory.load(counters.batch)?;
    memory.store(counters.batch, batch.wrapping_add(1))?;
    memory.store(counters.batch_left, 1_u64)
}

/// Makes the next statement the batch's last, keeping the count of those that have run.
pub(super) fn cut_short(memory: &mut Memory, counters: Counters) -> Result<(), Trap> {
    let batch: u64 = memory.load(counters.batch)?;
    let left: u64 = memory.load(counters.batch_left)?;
    if left > 1 {
        memory.store(counters.batch, batch.wrapping_sub(left - 1))?;
        memory.store(counters.batch_left, 1_u64)?;
    }
    memory.store(counters.polls_left, 1_u64)
}
