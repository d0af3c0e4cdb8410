//! Finds out, for the whole program, which bytes of each frame a pointer can reach.
//!
//! P-Code does not say where a variable ends: the field of a record that is passed by reference
//! looks just like the scalar after it. So the extent of an address is worked out from what is done
//! with it: range-checked indexing, field offsets, and whatever is done with the variables and
//! parameters that it is stored in. An address that gets away reaches all the variables above it.

mod arguments;
mod roles;
mod scan;

use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use self::scan::Scan;
use super::interval::Interval;
use crate::layout::frame;
use crate::{ProcId, Program, Width};

/// In the main program's frame: the display, the standard files, the date, the time and the
/// arguments, which the machine and the library reach unasked.
const SYSTEM_VARIABLES: Range<i64> = frame::DISPLAY as i64..352;

/// Byte offsets in a frame.
#[derive(Clone, Default)]
pub struct Spans(Vec<Range<i64>>);

impl Spans {
    fn add(&mut self, span: Range<i64>) {
        if !span.is_empty() && self.0.last() != Some(&span) {
            self.0.push(span);
        }
    }

    /// Sorts and merges, as [`overlaps`](Self::overlaps) needs.
    fn tidy(&mut self) {
        self.0.sort_unstable_by_key(|span| span.start);
        self.0.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
    }

    pub fn overlaps(&self, offset: i64, len: u32) -> bool {
        let next = self.0.partition_point(|span| span.end <= offset);
        self.0
            .get(next)
            .is_some_and(|span| span.start < offset + i64::from(len))
    }
}

/// How the program uses one procedure's frame.
#[derive(Clone, Default)]
pub struct FrameUse {
    /// What a computed address or the host can reach.
    pub exposed: Spans,
    /// What nested procedures name.
    pub shared: Spans,
    /// What the procedure reads before it writes, which is best passed in registers.
    pub parameters: Vec<(i32, Width)>,
    /// The header is unused from here to [`frame::RESULT`].
    pub header_used: i32,
    /// Whether the procedure's operations read or switch the display.
    pub names_display: bool,
    /// Whether it lets a call find arguments that were stored for an earlier one, as `readstr` does.
    pub reuses_arguments: bool,
    /// What block operations read, pointers and all.
    copied: Spans,
    /// The lowest offset at which a callee's frame starts. The variables end before it.
    calls_from: Option<u32>,
}

/// A byte in the frames of a procedure.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    owner: ProcId,
    offset: i32,
}

/// Where a value that may be an address came from.
#[derive(Clone, Copy)]
enum Origin {
    /// It is the address of this place.
    Address(Place),
    /// It was loaded from the integer variable with this number.
    Variable(usize),
}

/// An origin plus some offset.
#[derive(Clone, Copy)]
struct Pointer {
    origin: Origin,
    offset: Interval,
}

/// The offsets, from an address, of the bytes that are reached through it.
type Extent = Interval;

/// An integer variable, which may hold addresses.
#[derive(Default)]
struct Variable {
    extent: Option<Extent>,
    /// What is stored in it.
    sources: Vec<Pointer>,
    widenings: u8,
}

struct Analysis<'a> {
    program: &'a Program,
    frames: Vec<FrameUse>,
    variables: IndexMap<Place, Variable, FxBuildHasher>,
    /// The variables whose sources have yet to learn of their extent.
    changed: Vec<usize>,
}

/// The use of each procedure's frame.
pub fn analyse(program: &Program) -> Vec<FrameUse> {
    let frames = vec![FrameUse::default(); program.procedures().len()];
    let mut analysis = Analysis {
        program,
        frames,
        variables: IndexMap::default(),
        changed: Vec::new(),
    };
    analysis.frames[program.main_id().index()]
        .exposed
        .add(SYSTEM_VARIABLES);
    for (id, procedure) in (0..).map(ProcId).zip(program.procedures()) {
        if procedure.reachable {
            Scan::new(&mut analysis, id).run();
        }
    }
    analysis.solve();
    analysis.frames
}

impl Analysis<'_> {
    fn variable(&mut self, place: Place) -> usize {
        let entry = self.variables.entry(place);
        let number = entry.index();
        entry.or_default();
        number
    }

    /// Notes that the bytes at `extent` from `pointer` are accessed.
    fn reach(&mut self, pointer: Pointer, extent: Extent) {
        /// An extent that keeps growing, as in a pointer that steps through memory, has no bound.
        const MAX_WIDENINGS: u8 = 40;

        let extent = pointer.offset.apply(crate::IntOp::Add, extent);
        match pointer.origin {
            Origin::Address(place) => self.expose(place, extent),
            Origin::Variable(number) => {
                let variable = &mut self.variables[number];
                let wider = variable.extent.map_or(extent, |known| known.hull(extent));
                if variable.extent != Some(wider) {
                    variable.widenings += 1;
                    let is_bounded = variable.widenings < MAX_WIDENINGS;
                    variable.extent = Some(if is_bounded { wider } else { Extent::ANY });
                    self.changed.push(number);
                }
            }
        }
    }

    fn expose(&mut self, place: Place, extent: Extent) {
        let start = i64::from(place.offset);
        let frame = &mut self.frames[place.owner.index()];
        let variables_end = frame.calls_from.map(i64::from).filter(|&end| start < end);
        let end = variables_end.unwrap_or(self.program.procedure(place.owner).frame_size.into());
        frame.exposed.add(match extent {
            Extent::ANY => start..end,
            Extent { low, high } => start + low..start + high + 1,
        });
    }

    fn solve(&mut self) {
        /// Each round can expose more variables that hold addresses. Real programs need two.
        const ROUNDS: usize = 6;

        for round in 0..=ROUNDS {
            self.propagate();
            for frame in &mut self.frames {
                frame.exposed.tidy();
                frame.copied.tidy();
            }
            for (number, (place, variable)) in self.variables.iter_mut().enumerate() {
                let frame = &self.frames[place.owner.index()];
                let is_read_unseen = [&frame.exposed, &frame.copied]
                    .iter()
                    .any(|spans| spans.overlaps(place.offset.into(), Width::Int.size()));
                if (is_read_unseen || round + 1 == ROUNDS) && variable.extent != Some(Extent::ANY) {
                    variable.extent = Some(Extent::ANY);
                    self.changed.push(number);
                }
            }
            if self.changed.is_empty() {
                break;
            }
        }
        for frame in &mut self.frames {
            frame.shared.tidy();
            if frame.exposed.overlaps(0, frame::RESULT as u32) {
                frame.header_used = frame::RESULT;
            }
        }
    }

    /// Passes each variable's extent on to what is stored in it.
    fn propagate(&mut self) {
        while let Some(number) = self.changed.pop() {
            let sources = std::mem::take(&mut self.variables[number].sources);
            if let Some(extent) = self.variables[number].extent {
                sources
                    .iter()
                    .for_each(|&source| self.reach(source, extent));
            }
            self.variables[number].sources = sources;
        }
    }
}
