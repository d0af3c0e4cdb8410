//! Tells the stores that pass arguments from those that set variables.
//!
//! The same slots serve every call, so what one callee does with an address must not be taken for
//! what the others do.

use std::collections::BTreeMap;

use super::scan::{Operand, Scan};
use super::{Origin, Place, Pointer};
use crate::ProcId;
use crate::native::interval::Interval;

/// Where a callee's first parameter lies in its frame.
const FIRST_PARAMETER: i32 = 112;

/// A store that may yet turn out to be an argument.
struct Pending {
    value: Operand,
    /// The number of jumps before it, or `None` once it has been loaded.
    unread_since: Option<u32>,
}

/// The latest integers stored in the procedure's own frame, by offset.
#[derive(Default)]
pub(super) struct Stores {
    pending: BTreeMap<i32, Pending>,
    /// Those that a call has taken, and that are still there.
    passed: BTreeMap<i32, Operand>,
    pub jumps: u32,
}

impl Scan<'_, '_> {
    fn own(&self, offset: i32) -> Place {
        Place {
            owner: self.id,
            offset,
        }
    }

    pub(super) fn note_store(&mut self, place: Place, value: Operand) {
        let pending = Pending {
            value,
            unread_since: Some(self.stores.jumps),
        };
        if let Some(earlier) = self.stores.pending.insert(place.offset, pending) {
            self.flow_into(place, earlier.value);
        }
    }

    pub(super) fn note_overwriting(&mut self, place: Place) {
        if place.owner == self.id {
            self.stores.passed.remove(&place.offset);
        }
    }

    pub(super) fn note_reading(&mut self, place: Place, len: u32) {
        if place.owner != self.id {
            return;
        }
        let stores = self
            .stores
            .pending
            .range_mut(place.offset..place.offset.saturating_add_unsigned(len));
        stores.for_each(|(_, pending)| pending.unread_since = None);
        if let Some(&value) = self.stores.passed.get(&place.offset) {
            self.analysis.frames[self.id.index()].reuses_arguments = true;
            self.flow_into(place, value);
        }
    }

    /// Hands the stores at and above `frame` to the callee.
    pub(super) fn pass_arguments(&mut self, callee: Option<ProcId>, frame: u32) {
        let frame = frame as i32;
        let fresh = self.stores.pending.split_off(&frame);
        let mut arguments: Vec<_> = fresh
            .iter()
            .map(|(&offset, pending)| (offset, pending.value))
            .collect();

        // A call that stores some arguments but not its first relies on an earlier call's.
        let first = frame + FIRST_PARAMETER;
        if let Some((&stored, _)) = fresh.range(first..).next()
            && self.stores.passed.contains_key(&first)
        {
            self.analysis.frames[self.id.index()].reuses_arguments = true;
            arguments.extend(
                self.stores
                    .passed
                    .range(first..stored)
                    .map(|(&offset, &value)| (offset, value)),
            );
        }
        for (offset, value) in arguments {
            match callee {
                Some(owner) => self.flow_into(
                    Place {
                        owner,
                        offset: offset - frame,
                    },
                    value,
                ),
                None => self.leak(value),
            }
        }
        for (
            offset,
            Pending {
                value,
                unread_since,
            },
        ) in fresh
        {
            self.stores.passed.insert(offset, value);
            if unread_since != Some(self.stores.jumps) {
                self.flow_into(self.own(offset), value);
            }
        }
    }

    /// A library routine's argument is stored and loaded back. This gives what was stored.
    pub(super) fn trace_argument(&mut self, loaded: Operand) -> Operand {
        if let Operand::Pointer(Pointer {
            origin: Origin::Variable(number),
            offset,
        }) = loaded
            && offset == Interval::point(0)
            && let Some((&place, _)) = self.analysis.variables.get_index(number)
            && place.owner == self.id
            && let Some(Pending { value, .. }) = self.stores.pending.remove(&place.offset)
        {
            self.stores.passed.insert(place.offset, value);
            return value;
        }
        loaded
    }

    /// What no call has taken by the end of the procedure is in a variable.
    pub(super) fn settle_stores(&mut self) {
        for (offset, pending) in std::mem::take(&mut self.stores.pending) {
            self.flow_into(self.own(offset), pending.value);
        }
    }
}
