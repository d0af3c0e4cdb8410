//! What a procedure last stored in its own frame, where that is known on every path.
//!
//! One word serves as a `with` statement's pointer, then as a loop's limit, then as an argument of
//! this call and of that. Were they taken together, the uses of the numbers would leak the
//! addresses. So a load that follows a known store gets just what that stored, and any other gets
//! all that the word ever holds. Forgetting a store is therefore always safe.
//!
//! Only the procedure's own stores by name are followed. Any other store has leaked its value
//! already, so it does no harm that it goes unnoticed here.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::ledger::{DepositId, Holder, Ledger, Place, Pointer, WORD};
use super::spans::Span;
use crate::layout::frame;
use crate::{Dialect, Pc, ProcId, Width};

/// How many stores are remembered, and how many across a jump. The highest are kept, as
/// temporaries and arguments lie there.
const MAX_STORES: usize = 256;
const MAX_CARRIED: usize = 12;

#[derive(Clone, Copy)]
struct Store {
    end: i64,
    value: Option<Pointer>,
    /// Its entry in the ledger, unless its address has been taken since.
    deposit: Option<DepositId>,
    /// Whether it may yet turn out to be an argument: no jump or call has dealt with it.
    is_fresh: bool,
}

pub struct Contents {
    id: ProcId,
    /// Declared variables have one purpose each, so stores to them need not be told apart.
    lowest: i64,
    /// By their offsets. They do not overlap.
    stores: BTreeMap<i64, Store>,
    /// For each label that has been reached, the stores known there. Each arrival feeds the holders.
    labels: FxHashMap<Pc, Vec<(Span, Holder)>>,
}

impl Contents {
    pub fn new(ledger: &Ledger, id: ProcId) -> Contents {
        let procedure = ledger.program.procedure(id);
        Contents {
            id,
            lowest: procedure.variables_end.unwrap_or(0).into(),
            stores: BTreeMap::new(),
            labels: (procedure.landings.iter())
                .map(|&pc| (pc, Vec::new()))
                .collect(),
        }
    }

    fn place(&self, offset: i64) -> Place {
        Place {
            owner: self.id,
            offset: offset as i32,
        }
    }

    /// The stores that share a byte with `span`, from the top down.
    fn overlapping(&self, span: &Span) -> impl Iterator<Item = (i64, Store)> {
        let below = self.stores.range(..span.end).rev();
        (below.map(|(&start, &store)| (start, store)))
            .take_while(|(_, store)| store.end > span.start)
    }

    fn exactly(&self, span: &Span) -> Option<&Store> {
        let store = self.stores.get(&span.start);
        store.filter(|store| store.end == span.end)
    }

    /// What a load of a whole word gives.
    pub fn load(&self, ledger: &mut Ledger, place: Place) -> Option<Pointer> {
        let span = place.span(WORD);
        if let Some(store) = self.exactly(&span) {
            store.value
        } else if self.overlapping(&span).next().is_none() {
            Some(ledger.word(place).into())
        } else {
            self.read(ledger, span);
            None
        }
    }

    /// Notes that bytes are read in any other way.
    pub fn read(&self, ledger: &mut Ledger, span: Span) {
        let mut unknown_end = span.end;
        for (start, store) in self.overlapping(&span) {
            ledger.leak(store.value);
            (ledger.hazards[self.id.index()].read).add(store.end..unknown_end);
            unknown_end = start;
        }
        (ledger.hazards[self.id.index()].read).add(span.start..unknown_end);
    }

    /// Notes a store to a whole word.
    pub fn store(&mut self, ledger: &mut Ledger, place: Place, value: Option<Pointer>) {
        let deposit = value.map(|value| ledger.deposit(place, value));
        self.replace(place.span(WORD), value, deposit);
    }

    /// Notes that all these bytes are written in any other way.
    pub fn write(&mut self, ledger: &mut Ledger, span: Span) {
        ledger.hazards[self.id.index()].patched.add(span.clone());
        self.replace(span, None, None);
    }

    /// Notes that some of these bytes may be written, which could alter an address.
    pub fn disturb(&self, ledger: &mut Ledger, span: Span) {
        if !span.is_empty() {
            (self.overlapping(&span)).for_each(|(_, store)| ledger.leak(store.value));
            ledger.hazards[self.id.index()].patched.add(span);
        }
    }

    fn replace(&mut self, span: Span, value: Option<Pointer>, deposit: Option<DepositId>) {
        if span.is_empty() {
            return;
        }
        loop {
            let Some((start, earlier)) = self.overlapping(&span).next() else {
                break;
            };
            self.stores.remove(&start);
            for Span { start, end } in [start..span.start, span.end..earlier.end] {
                if start < end {
                    let remnant = Store {
                        end,
                        deposit: None,
                        ..earlier
                    };
                    self.stores.insert(start, remnant);
                }
            }
        }
        if span.start >= self.lowest {
            let store = Store {
                end: span.end,
                value,
                deposit,
                is_fresh: true,
            };
            self.stores.insert(span.start, store);
        }
        self.keep_highest(MAX_STORES);
    }

    fn keep_highest(&mut self, count: usize) {
        while self.stores.len() > count {
            self.stores.pop_first();
        }
    }

    /// What is stored here is a variable, whatever else it may be.
    pub fn note_address_taken(&mut self, place: Place) {
        if let Some(store) = self.stores.get_mut(&place.offset.into()) {
            store.deposit = None;
        }
    }

    /// Notes a call of the library, which has loaded an argument from this place.
    pub fn pass_to_library(&mut self, ledger: &mut Ledger, offset: i32) {
        if let Some(store) = self.stores.get_mut(&offset.into())
            && std::mem::take(&mut store.is_fresh)
            && let Some(deposit) = store.deposit
        {
            ledger.mark_as_argument(deposit);
        }
    }

    /// Notes a call with `count` arguments, whose frame replaces whatever lies from `frame` on.
    pub fn pass(&mut self, ledger: &mut Ledger, callee: Option<ProcId>, frame: u32, count: usize) {
        let frame = i64::from(frame);
        let mut fresh = self.stores.split_off(&frame);
        if let Some(mut last) = self.stores.last_entry() {
            last.get_mut().end = last.get().end.min(frame);
        }
        fresh.retain(|_, store| store.is_fresh);

        let first = frame + i64::from(frame::PARAMETERS);
        let earliest = match ledger.program.dialect() {
            Dialect::Pail4 => frame + i64::from(frame::MIN_CALL_OFFSET),
            Dialect::McGill | Dialect::Modern => first,
        };
        let arguments = || fresh.range(earliest..).take(count);
        if arguments().count() < count || arguments().next().is_some_and(|(&at, _)| at > first) {
            // Some were stored earlier, and may be anything that has ever been there.
            ledger.hazards[self.id.index()].read.add(frame..i64::MAX);
            ledger.frames[self.id.index()].reuses_arguments = true;
        }
        for deposit in arguments().filter_map(|(_, store)| store.deposit) {
            ledger.mark_as_argument(deposit);
        }
        // One argument may take several stores, so the callee may see any of them.
        for (&start, store) in fresh.range(earliest..) {
            ledger.hazards[self.id.index()].passed.add(start..store.end);
        }
        for (start, store) in fresh {
            let offset = (start - frame) as i32;
            let parameter = callee.map(|owner| Place { owner, offset });
            let len = (store.end - start) as u32;
            match (parameter.filter(|place| place.is_word(len)), store.value) {
                (Some(parameter), Some(value)) => drop(ledger.deposit(parameter, value)),
                (_, value) => ledger.leak(value),
            }
        }
    }

    /// Notes that control may go from here to each of `targets`.
    pub fn branch(&mut self, ledger: &mut Ledger, targets: impl IntoIterator<Item = Pc>) {
        self.stores.retain(|start, store| {
            store.is_fresh = false;
            store.end - start <= Width::Real.size().into()
        });
        self.keep_highest(MAX_CARRIED);
        for target in targets {
            let carried = |(&start, store): (&i64, &Store)| (start..store.end, ledger.holder());
            let known = (self.labels.remove(&target))
                .unwrap_or_else(|| self.stores.iter().map(carried).collect());
            for (span, holder) in &known {
                self.feed(ledger, span, *holder);
            }
            self.labels.insert(target, known);
        }
    }

    /// Adds to `holder` whatever may be in `span` now.
    fn feed(&self, ledger: &mut Ledger, span: &Span, holder: Holder) {
        if let Some(store) = self.exactly(span) {
            return (store.value.into_iter()).for_each(|value| ledger.feed(holder, value));
        }
        let first = span.start - span.start % i64::from(WORD);
        for offset in (first..span.end).step_by(WORD as usize) {
            let word = ledger.word(self.place(offset));
            ledger.feed(holder, word.into());
        }
    }

    /// Goes on at a label, with the stores that are known there.
    pub fn arrive(&mut self, label: Pc) {
        let known = self.labels.entry(label).or_default().iter();
        let stores = known.map(|(span, holder)| {
            let store = Store {
                end: span.end,
                value: Some((*holder).into()),
                deposit: None,
                is_fresh: false,
            };
            (span.start, store)
        });
        self.stores = stores.collect();
    }
}
