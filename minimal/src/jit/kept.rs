//! Keeps traces in the cache for a program's next run.
//!
//! They come back asleep, so the key need not show that they are right for this run, only that
//! they fit its plain code and its memory, and are likely to wake.

use twinvm_native::{Code, Extensions};
use twinvm_runtime::{Addr, CacheEntry};

use super::cached;
use super::pace::Pace;
use super::services::Services;
use super::traces::{Compiled, Traces};

/// Fewer traces than this are made about as quickly as they are kept and found again.
const FEWEST: usize = 12;

#[derive(Default)]
pub(super) struct Keeper {
    entry: Option<CacheEntry>,
    has_looked: bool,
}

impl Keeper {
    /// Settles which entry is this run's, unless that has been done.
    ///
    /// Before SPITBOL's first statement, its heap is the user's program, compiled.
    pub fn identify(&mut self, services: &Services, pace: Pace) {
        /// A resumed program's heap may be huge.
        const MOST_BYTES: u32 = 1 << 20;

        self.entry.get_or_insert_with(|| {
            let Services { state, guide, .. } = services;
            let heap = guide.trust.as_ref().and_then(|trust| {
                let start: u32 = state.memory.load(trust.heap_start).ok()?;
                let free: u32 = state.memory.load(trust.heap_free).ok()?;
                let len = free.saturating_sub(start).min(MOST_BYTES);
                state.memory.bytes(Addr(start), len).ok()
            });
            let layout = (state.memory.start(), state.stack_limit, state.scratch);
            let settings = borsh::to_vec(&(layout, pace, guide.trust.is_some()));
            let derive = |settings: Vec<u8>| {
                let inputs = [&settings, heap.unwrap_or_default()];
                cached::entry(&state.program).derived("traces", &inputs)
            };
            settings.map(derive).unwrap_or_default()
        });
    }

    /// What an earlier run kept. It is given only once.
    pub fn recall(&mut self) -> Option<(Extensions, Traces)> {
        if std::mem::replace(&mut self.has_looked, true) {
            return None;
        }
        let kept: Option<(Extensions, Vec<Compiled>)> = self.entry.as_ref()?.get()?;
        kept.map(|(extensions, compiled)| (extensions, Traces::recalled(compiled)))
    }

    /// Keeps the traces, if this run has added enough to what was kept. The code then has none.
    pub fn keep(&self, code: &mut Code<Services>, traces: &Traces) {
        let (recalled, new) = traces.by_run();
        let Some(entry) = self.entry.as_ref().filter(|_| self.has_looked) else {
            return;
        };
        if new.len() < FEWEST.max(recalled.len() / 16) || traces.are_many() {
            return;
        }
        // Traces that fit other input would pile up. The next run had better start with none.
        let served = recalled.iter().filter(|trace| trace.has_served()).count();
        let are_fit = 2 * served >= recalled.len();
        entry.put(&are_fit.then(|| (code.take_extensions(), traces.all())));
    }
}
