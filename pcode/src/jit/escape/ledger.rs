//! Where addresses go and how far they are followed, and what that exposes.
//!
//! Addresses flow forwards, from holder to holder. What is accessed through a holder, its
//! *extent*, flows backwards to every address that it may hold. So a `var` parameter is looked at
//! once, however many variables are passed to it.

use rustc_hash::FxHashMap;

use super::FrameUse;
use super::spans::{Span, Spans};
use crate::jit::interval::Interval;
use crate::layout::{MAX_FRAME, frame};
use crate::{IntOp, ProcId, Program, Width};

/// The size and alignment of the stores and loads that an address is followed through.
pub const WORD: u32 = Width::Int.size();

/// In the main program's frame: the display, the standard files, the date, the time and the
/// arguments, which the machine and the library reach unasked.
const SYSTEM_VARIABLES: Span = frame::DISPLAY as i64..frame::MIN_GLOBALS as i64;

/// A byte in the frames of a procedure.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    pub owner: ProcId,
    pub offset: i32,
}

impl Place {
    pub fn span(self, len: u32) -> Span {
        i64::from(self.offset)..i64::from(self.offset) + i64::from(len)
    }

    pub fn is_word(self, len: u32) -> bool {
        len == WORD && self.offset % WORD as i32 == 0
    }
}

/// Stands for any of several values: those stored in a word, or those that meet at a label.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Holder(u32);

#[derive(Clone, Copy)]
pub enum Origin {
    Address(Place),
    Holder(Holder),
}

/// A value that may be an address in a frame: an origin plus some offset.
#[derive(Clone, Copy)]
pub struct Pointer {
    pub origin: Origin,
    pub offset: Interval,
}

impl From<Holder> for Pointer {
    fn from(holder: Holder) -> Pointer {
        Pointer {
            origin: Origin::Holder(holder),
            offset: Interval::point(0),
        }
    }
}

/// The offsets, from an address, of the bytes that are reached through it.
pub type Extent = Interval;

#[derive(Clone, Copy, Default)]
struct Reach {
    extent: Option<Extent>,
    widenings: u8,
}

/// A store of a pointer to a word.
struct Deposit {
    place: Place,
    value: Pointer,
    /// An argument belongs to its callee. No pointer to a variable of the caller can see it.
    is_argument: bool,
}

#[derive(Clone, Copy)]
pub struct DepositId(usize);

/// What may happen to the bytes of a frame at times that are not known.
#[derive(Clone, Default)]
pub struct Hazards {
    /// Accessed through a pointer.
    lent: Spans,
    /// Read by name, other than as a whole word.
    pub read: Spans,
    /// Written by name, other than as a whole word.
    pub patched: Spans,
    /// Handed to a callee as arguments.
    pub passed: Spans,
}

pub struct Ledger<'a> {
    pub program: &'a Program,
    pub frames: Vec<FrameUse>,
    pub hazards: Vec<Hazards>,
    holders: Vec<Reach>,
    /// What each holder may hold.
    sources: Vec<(Holder, Pointer)>,
    /// The holders of the words that are loaded without knowing which store comes before.
    words: FxHashMap<Place, Holder>,
    deposits: Vec<Deposit>,
    /// The holders whose sources have yet to learn of their extent.
    changed: Vec<Holder>,
}

impl<'a> Ledger<'a> {
    pub fn new(program: &'a Program) -> Self {
        let count = program.procedures().len();
        let mut ledger = Ledger {
            program,
            frames: vec![FrameUse::default(); count],
            hazards: vec![Hazards::default(); count],
            holders: Vec::new(),
            sources: Vec::new(),
            words: FxHashMap::default(),
            deposits: Vec::new(),
            changed: Vec::new(),
        };
        ledger.lend(program.main_id(), SYSTEM_VARIABLES);
        ledger
    }

    pub fn holder(&mut self) -> Holder {
        self.holders.push(Reach::default());
        Holder(self.holders.len() as u32 - 1)
    }

    /// The holder of whatever is stored in a word.
    pub fn word(&mut self, place: Place) -> Holder {
        self.words.get(&place).copied().unwrap_or_else(|| {
            let holder = self.holder();
            self.words.insert(place, holder);
            holder
        })
    }

    pub fn feed(&mut self, holder: Holder, value: Pointer) {
        self.sources.push((holder, value));
    }

    pub fn deposit(&mut self, place: Place, value: Pointer) -> DepositId {
        self.deposits.push(Deposit {
            place,
            value,
            is_argument: false,
        });
        DepositId(self.deposits.len() - 1)
    }

    pub fn mark_as_argument(&mut self, DepositId(index): DepositId) {
        self.deposits[index].is_argument = true;
    }

    /// Gives up on a value, which can now reach all of any variable that it points into.
    pub fn leak(&mut self, value: Option<Pointer>) {
        if let Some(pointer) = value {
            self.reach(pointer, Extent::ANY);
        }
    }

    /// Notes that the bytes at `extent` from `pointer` are accessed.
    pub fn reach(&mut self, pointer: Pointer, extent: Extent) {
        /// An extent that keeps growing, as in a pointer that steps through memory, has no bound.
        const MAX_WIDENINGS: u8 = 40;

        let extent = pointer.offset.apply(IntOp::Add, extent);
        match pointer.origin {
            Origin::Address(place) => self.lend(place.owner, self.bytes(place, extent)),
            Origin::Holder(holder) => {
                let reach = &mut self.holders[holder.0 as usize];
                let wider = reach.extent.map_or(extent, |known| known.hull(extent));
                if reach.extent != Some(wider) {
                    reach.widenings += 1;
                    let is_bounded = reach.widenings < MAX_WIDENINGS;
                    reach.extent = Some(if is_bounded { wider } else { Extent::ANY });
                    self.changed.push(holder);
                }
            }
        }
    }

    fn lend(&mut self, owner: ProcId, span: Span) {
        self.frames[owner.index()].exposed.add(span.clone());
        self.hazards[owner.index()].lent.add(span);
    }

    /// The bytes at `extent` from a place, as far as they can belong to the variable there.
    fn bytes(&self, place: Place, extent: Extent) -> Span {
        let procedure = self.program.procedure(place.owner);
        let (start, size) = (i64::from(place.offset), i64::from(procedure.frame_size));
        let boundary = procedure.variables_end.map(i64::from);
        if extent != Extent::ANY {
            let (first, end) = (start + extent.low, start + extent.high + 1);
            let mut limits = boundary.into_iter().flat_map(|boundary| [boundary, size]);
            let limit = limits.find(|&limit| start.max(first) < limit);
            return first..limit.map_or(end, |limit| limit.min(end));
        }
        let header = i64::from(frame::MIN_CALL_OFFSET);
        let first = if start < header { 0 } else { header };
        match boundary {
            // Such an address has had an array's lower bound taken off, so it shows no variable.
            _ if !(0..size).contains(&start) => 0..MAX_FRAME.into(),
            Some(boundary) if start < boundary => first..boundary,
            Some(boundary) if start > boundary => boundary..size,
            _ => first..size,
        }
    }

    pub fn solve(mut self) -> Vec<FrameUse> {
        /// Each round can find more words that hold addresses and are seen. Real programs need three.
        const ROUNDS: usize = 8;

        for Deposit { place, value, .. } in &self.deposits {
            let holder = self.words.get(place);
            self.sources.extend(holder.map(|&holder| (holder, *value)));
        }
        self.sources.sort_unstable_by_key(|&(holder, _)| holder);
        for hazards in &mut self.hazards {
            hazards.read.tidy();
            hazards.patched.tidy();
            hazards.passed.tidy();
        }

        for round in 1..=ROUNDS {
            self.propagate();
            if !self.leak_what_is_seen(round == ROUNDS) {
                break;
            }
        }
        self.propagate();
        self.conclude()
    }

    /// Passes each holder's extent on to what it may hold.
    fn propagate(&mut self) {
        while let Some(holder) = self.changed.pop() {
            let extent = self.holders[holder.0 as usize].extent;
            let mut next = self.sources.partition_point(|&(other, _)| other < holder);
            while let Some(&(_, source)) = self.sources.get(next).filter(|own| own.0 == holder) {
                self.reach(source, extent.expect("it has changed"));
                next += 1;
            }
        }
    }

    /// Leaks the addresses that can be read or altered in ways that are not followed, or just
    /// `everything` that is stored. Returns whether there were any.
    fn leak_what_is_seen(&mut self, everything: bool) -> bool {
        self.hazards.iter_mut().for_each(|own| own.lent.tidy());
        let is_in = |spans: &Spans, place: Place| spans.overlaps(place.offset.into(), WORD);
        let is_seen = |deposit: &mut Deposit| {
            let (place, hazards) = (deposit.place, &self.hazards[deposit.place.owner.index()]);
            everything
                || is_in(&hazards.read, place)
                || (is_in(&hazards.lent, place) && !deposit.is_argument)
                || (is_in(&hazards.patched, place) && is_used(&self.words, &self.holders, place))
        };
        let seen: Vec<_> = self.deposits.extract_if(.., is_seen).collect();
        seen.iter().for_each(|seen| self.leak(Some(seen.value)));
        !seen.is_empty()
    }

    fn conclude(mut self) -> Vec<FrameUse> {
        for &place in self.words.keys() {
            let passed = &self.hazards[place.owner.index()].passed;
            self.frames[place.owner.index()].reuses_arguments |= passed
                .overlaps(place.offset.into(), WORD)
                && is_used(&self.words, &self.holders, place);
        }
        for (frame, hazards) in self.frames.iter_mut().zip(&self.hazards) {
            frame.exposed.tidy();
            frame.shared.tidy();
            frame.reuses_arguments |= hazards.passed.intersects(&hazards.read);
            if frame.exposed.overlaps(0, frame::RESULT as u32) {
                frame.header_used = frame::RESULT;
            }
        }
        self.frames
    }
}

/// Whether anything depends on a load of this word that may follow any store. Every use of a value
/// gives it an extent, if only by leaking it.
fn is_used(words: &FxHashMap<Place, Holder>, holders: &[Reach], place: Place) -> bool {
    let holder = words.get(&place);
    holder.is_some_and(|holder| holders[holder.0 as usize].extent.is_some())
}
