//! Opens and closes the ways into traces.

use twinvm_native::{Code, Error};

use super::{Compiled, Origin, Traces};
use crate::jit::assumptions::Assumption;
use crate::jit::plain::Map;
use crate::jit::services::Services;

impl Traces {
    /// Wakes each trace whose place no other has taken, if `holds` takes on its assumptions.
    pub fn wake(
        &mut self,
        code: &mut Code<Services>,
        map: &Map,
        mut holds: impl FnMut(&[Assumption]) -> bool,
    ) -> Result<(), Error> {
        if self.awake == self.compiled.len() {
            return Ok(());
        }
        let mut links = Vec::new();
        for index in 0..self.compiled.len() {
            let trace = &self.compiled[index];
            if !trace.is_awake && self.is_vacant(trace.origin) && holds(&trace.assumed) {
                links.push(trace.exit_numbers.end);
                self.open(code, map, index)?;
            }
        }
        (links.into_iter()).try_for_each(|link| self.close_link(code, link))
    }

    fn is_vacant(&self, origin: Origin) -> bool {
        match origin {
            Origin::Root(key) => !self.roots.contains_key(&key),
            Origin::Exit(exit) => {
                self.owner(exit).0.is_awake && !self.heat[exit as usize].has_trace
            }
        }
    }

    /// Makes a trace's origin lead to it.
    pub(super) fn open(
        &mut self,
        code: &mut Code<Services>,
        map: &Map,
        index: usize,
    ) -> Result<(), Error> {
        let trace = &mut self.compiled[index];
        (trace.is_awake, trace.has_served) = (true, true);
        self.awake += 1;
        let Compiled {
            origin,
            extension,
            start,
            listing,
            gate,
            ..
        } = *trace;
        let start = code.entry_in(extension, start);
        match origin {
            Origin::Root(key) => _ = self.roots.insert(key, start),
            Origin::Exit(exit) => {
                self.heat[exit as usize].has_trace = true;
                let (parent, index) = self.owner(exit);
                code.redirect(parent.extension, parent.stubs.nth(index), start)?;
            }
        }
        if let Some(listing) = listing {
            let (directory, bucket) = (map.routines.directory, listing.bucket);
            code.redirect(extension, listing.next, code.target(directory, bucket))?;
            code.retarget(directory, bucket, code.entry_in(extension, listing.check));
            code.values_mut(map.routines.skips)[bucket] = 0;
        }
        if let Some(gate) = gate {
            code.retarget(map.gate_targets, gate, start);
            code.values_mut(map.counters)[gate] = 0;
        }
        Ok(())
    }

    /// Makes a link lead straight to the trace at its key, if one is awake.
    pub fn close_link(&self, code: &mut Code<Services>, link: u32) -> Result<(), Error> {
        let (trace, index) = self.owner(link);
        match trace.link.and_then(|(key, _)| self.root(&key)) {
            Some(next) => code.redirect(trace.extension, trace.stubs.nth(index), next),
            None => Ok(()),
        }
    }

    /// Closes the ways from one trace into another. Those from plain code are the caller's to close.
    pub fn put_to_sleep(&mut self, code: &mut Code<Services>) -> Result<(), Error> {
        for trace in &mut self.compiled {
            trace.is_awake = false;
        }
        for heat in &mut self.heat {
            (heat.count, heat.has_trace) = (0, false);
        }
        self.awake = 0;
        self.roots.clear();
        code.undo_redirections()
    }
}
