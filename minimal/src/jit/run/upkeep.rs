//! When traces are recalled, woken, put to sleep and thrown away.

use super::Engine;
use crate::jit::plain::Map;
use crate::jit::routines::Lookup;
use crate::jit::services::Services;
use crate::jit::traces::Traces;

impl Engine<'_, '_> {
    /// Takes the chance that a missed lookup gives of waking traces, though ever more seldom.
    /// Returns whether the lookup has been counted out, as all but the first have.
    pub(super) fn note_lookup(&mut self) -> bool {
        self.lookups = self.lookups.saturating_add(1);
        let is_first = self.lookups == 1;
        if is_first {
            self.wind_lookups();
            self.keeper.identify(self.services, self.pace);
        } else {
            self.recall();
        }
        if self.lookups >= self.next_waking {
            self.next_waking = self.lookups.saturating_add(self.lookups / 4);
            self.wake();
        }
        !is_first
    }

    /// Puts an earlier run's traces in the place of this one's, once it is known not to be short.
    pub(super) fn recall(&mut self) {
        self.keeper.identify(self.services, self.pace);
        let Some((extensions, traces)) = self.keeper.recall() else {
            return;
        };
        self.close_tables();
        self.services.traces = match self.code.adopt(extensions) {
            Ok(()) => traces,
            Err(_) => Traces::default(),
        };
        if self.services.traces.are_few() {
            self.pace = self.pace.for_many_runs();
            self.services.patience = self.pace.exits;
        }
        self.wind_lookups();
        self.wake();
    }

    /// Wakes the traces whose assumptions hold.
    fn wake(&mut self) {
        let Services {
            state,
            guide,
            assumptions,
            traces,
            ..
        } = &mut *self.services;
        let holds = |assumed: &[_]| match &guide.trust {
            Some(trust) => assumptions.renew(assumed, trust, &state.memory),
            None => assumed.is_empty(),
        };
        if traces.wake(self.code, &self.map, holds).is_err() {
            self.drop_traces();
        }
    }

    /// After an assumption has been broken. Most traces will not have made it, and soon wake.
    pub(super) fn lose_traces(&mut self) {
        let traces = &mut self.services.traces;
        if traces.are_many() || traces.put_to_sleep(self.code).is_err() {
            return self.drop_traces();
        }
        self.losses += 1;
        self.start_counting();
    }

    pub(super) fn drop_traces(&mut self) {
        self.code.truncate();
        self.services.traces = Traces::default();
        self.losses += 1;
        self.start_counting();
    }

    /// Starts as if there were no traces. The very next lookup comes to the engine.
    pub(super) fn start_counting(&mut self) {
        self.close_tables();
        for counters in [self.map.routines.skips, self.map.routines.misses] {
            self.code.values_mut(counters).fill(0);
        }
        (self.lookups, self.next_waking, self.refusals) = (0, 0, 0);
    }

    fn wind_lookups(&mut self) {
        let skips = self.pace().skips.into();
        self.code.values_mut(self.map.routines.skips).fill(skips);
    }

    /// Leaves no way from plain code into a trace.
    fn close_tables(&mut self) {
        let Map {
            routines,
            gate_targets,
            counters,
            ..
        } = self.map;
        let [missed, counted_out] =
            [routines.missed, routines.counted_out].map(|label| self.code.entry(label));
        for bucket in 0..Lookup::BUCKETS {
            self.code.retarget(routines.directory, bucket, missed);
        }
        for gate in 0..self.map.gates.len() {
            self.code.retarget(gate_targets, gate, counted_out);
        }
        let turns = self.pace().turns.into();
        self.code.values_mut(counters).fill(turns);
        self.traffic.clear();
        self.sought.clear();
        self.services.assumptions.clear();
    }
}
