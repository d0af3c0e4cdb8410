//! Looks ahead at each loop: what it changes, what it should keep in registers, how it counts.

use twinvm_stdproc::pascal::Kind;

use super::Optimiser;
use super::knowledge::Knowledge;
use crate::jit::cell_set::{Cell, CellSet, MAX_CELLS, Transfer};
use crate::jit::cells::Cells;
use crate::jit::flow::{Flow, ForLoop, TRIPS};
use crate::jit::interval::Interval;
use crate::jit::ir::{BlockId, Function, Inst, Value};
use crate::jit::registers::Location;

/// How many variables of each kind a loop may keep, leaving some registers for expressions.
const MAX_CARRIED: usize = Location::count(Kind::Int, false) - 2;
/// How many more it may keep if it neither changes them nor calls. Spilling those costs nothing.
const MAX_STEADY: usize = 10;

#[derive(Clone)]
pub struct Survey {
    /// The cells that it may change in any way.
    changed: CellSet,
    /// Those that it may change and then go round again.
    pub unsteady: CellSet,
    /// Those that more than one instruction may change.
    changed_twice: CellSet,
    /// Those that it stores to directly.
    pub stored: CellSet,
    /// How often it calls and then may go round again.
    pub calls: f32,
    /// How often it writes through a pointer.
    pointer_writes: f32,
    /// How often it accesses each cell.
    uses: [f32; MAX_CELLS],
    /// The cells that it keeps in registers from one round to the next.
    pub carried: CellSet,
}

impl Survey {
    const EMPTY: Survey = Survey {
        changed: CellSet::NONE,
        unsteady: CellSet::NONE,
        changed_twice: CellSet::NONE,
        stored: CellSet::NONE,
        calls: 0.0,
        pointer_writes: 0.0,
        uses: [0.0; MAX_CELLS],
        carried: CellSet::NONE,
    };

    fn note_change(&mut self, cells: CellSet) {
        self.changed_twice |= self.changed & cells;
        self.changed |= cells;
    }

    /// Notes an instruction after which the loop may go round again.
    fn note(&mut self, inst: &Inst, cell: Option<Cell>, writes: CellSet, frequency: f32) {
        self.unsteady |= writes;
        if let Some(cell) = cell {
            self.uses[cell.index()] += frequency;
        }
        match (*inst, cell) {
            (Inst::Store(..), Some(cell)) => self.stored |= cell,
            (Inst::Store(_, to, _) | Inst::Copy { to, .. } | Inst::Fill { to, .. }, _)
                if to.direct().is_none() =>
            {
                self.pointer_writes += frequency;
            }
            _ if inst.is_call() => self.calls += frequency,
            _ => {}
        }
    }

    fn absorb(&mut self, inner: &Survey) {
        self.note_change(inner.changed);
        self.changed_twice |= inner.changed_twice;
        self.unsteady |= inner.unsteady;
        self.stored |= inner.stored;
        self.calls += inner.calls;
        self.pointer_writes += inner.pointer_writes;
        self.uses
            .iter_mut()
            .zip(inner.uses)
            .for_each(|(uses, more)| *uses += more);
    }

    /// The accesses that keeping a cell in a register saves, less those that it adds: a load on
    /// entry, and a load and perhaps a store for whatever makes it forgotten.
    fn gain(&self, cells: &Cells, cell: Cell, entries: f32) -> f32 {
        let cost = match cells.exposed.contains(cell) {
            true => self.calls + self.pointer_writes,
            false if self.stored.contains(cell) => 2.0 * self.calls,
            false => self.calls,
        };
        self.uses[cell.index()] - cost - entries
    }
}

pub struct Outlook {
    pub loops: Vec<Survey>,
    /// For each block, the cells that may be loaded from there on before any store or call.
    pub wanted: Vec<CellSet>,
}

impl Outlook {
    pub fn new(function: &Function, flow: &Flow, cells: &Cells) -> Outlook {
        let mut loops = vec![Survey::EMPTY; flow.loops.len()];
        let mut transfers = vec![Transfer::default(); function.blocks.len()];
        for (&id, transfer) in function.order.iter().zip(&mut transfers) {
            for &value in function[id].insts.iter().rev() {
                let inst = &function[value];
                let cell = match *inst {
                    Inst::Load(width, address) | Inst::Store(width, address, _) => {
                        cells.at(address, width)
                    }
                    _ => None,
                };
                match (inst, cell) {
                    (Inst::Load(..), Some(cell)) => transfer.prepend(cell.into(), CellSet::NONE),
                    (_, Some(cell)) => transfer.prepend(CellSet::NONE, cells.overlapping(cell)),
                    (Inst::Discard { .. }, _) => {
                        transfer.prepend(CellSet::NONE, cells.effects(inst).kills)
                    }
                    _ if inst.is_call() => transfer.prepend(CellSet::NONE, CellSet::ALL),
                    _ => {}
                }
                let Some(number) = flow.within(id) else {
                    continue;
                };
                let writes = cells.effects(inst).writes;
                loops[number].note_change(writes);
                if let Some(number) = flow.circling(id) {
                    loops[number].note(inst, cell, writes, flow.frequency(id));
                }
            }
        }
        for (number, inner) in flow.loops.iter().enumerate().rev() {
            if let Some(parent) = inner.parent {
                let (outer, rest) = loops.split_at_mut(number);
                outer[parent].absorb(&rest[0]);
            }
        }
        let mut outlook = Outlook {
            loops,
            wanted: Transfer::solve(function, &transfers),
        };
        for number in (0..flow.loops.len()).filter(|&number| flow.loops[number].is_closed) {
            outlook.loops[number].carried = outlook.choose_carried(flow, cells, number);
        }
        outlook
    }

    fn choose_carried(&self, flow: &Flow, cells: &Cells, number: usize) -> CellSet {
        let (survey, header) = (&self.loops[number], flow.loops[number].header);
        let entries = flow.frequency(header) / TRIPS;
        let outer = flow.loops[number]
            .parent
            .map_or(CellSet::NONE, |parent| self.loops[parent].carried);
        let gain = |cell: Cell| {
            // What the loop around holds needs no load on entry, and would need one afterwards.
            survey.gain(
                cells,
                cell,
                if outer.contains(cell) {
                    -entries
                } else {
                    entries
                },
            )
        };
        let wanted = self.wanted[header.index()] & cells.all();
        let mut candidates: Vec<_> = wanted
            .into_iter()
            .map(|cell| (gain(cell), cell))
            .filter(|&(gain, _)| gain > 0.0)
            .collect();
        candidates.sort_by(|(a, _), (b, _)| b.total_cmp(a));

        let (mut carried, mut integers, mut reals, mut steady) = (CellSet::NONE, 0, 0, 0);
        for (_, cell) in candidates {
            let (count, most) = match cells.describe(cell).1.kind() {
                _ if !flow.loops[number].has_calls && !survey.unsteady.contains(cell) => {
                    (&mut steady, MAX_STEADY)
                }
                Kind::Int => (&mut integers, MAX_CARRIED),
                Kind::Real => (&mut reals, MAX_CARRIED),
            };
            if *count < most && (cells.overlapping(cell) & carried).is_empty() {
                *count += 1;
                carried |= cell;
            }
        }
        carried
    }
}

/// The variable of a `for` loop, which stays between its first value and its limit.
pub struct Counter {
    cell: Cell,
    bounds: Interval,
    /// The last block of the loop.
    pub last: BlockId,
}

impl Optimiser<'_> {
    pub(super) fn counter_bounds(&self, cell: Cell) -> Option<Interval> {
        self.counters
            .iter()
            .rfind(|counter| counter.cell == cell)
            .map(|counter| counter.bounds)
    }

    /// Finds the counter of a loop that is entered with `known`, if it moves towards its limit.
    pub(super) fn find_counter(&mut self, number: usize, known: &Knowledge) -> Option<Cell> {
        /// Deeper counters go unnoticed, which keeps the search for one short.
        const MAX_COUNTERS: usize = 16;

        let counter = self
            .counter(number, known)
            .filter(|_| self.counters.len() < MAX_COUNTERS)?;
        let cell = counter.cell;
        self.counters.push(counter);
        Some(cell)
    }

    fn counter(&self, number: usize, known: &Knowledge) -> Option<Counter> {
        let (source, survey) = (self.source, &self.outlook.loops[number]);
        let ForLoop {
            counter: cell,
            limit,
            step,
            ..
        } = self.flow.for_loop(source, self.cells, number)?;
        let (width, last) = (self.cells.describe(cell).1, self.flow.loops[number].last);
        let loaded = |value: Value| match source[value] {
            Inst::Load(width, address) => self.cells.at(address, width),
            _ => None,
        };

        let first = known
            .value(cell)
            .filter(|_| !survey.changed_twice.contains(cell))?;
        let (limit, limit_bounds) = match source.int(limit) {
            Some(limit) => (None, Interval::point(limit)),
            None => {
                let limit =
                    known.value(loaded(limit).filter(|&limit| !survey.changed.contains(limit))?)?;
                (Some(limit), self.bounds_given(known, limit))
            }
        };
        let ends = [
            (Some(first), self.bounds_given(known, first)),
            (limit, limit_bounds),
        ];
        let [(low, low_bounds), (high, high_bounds)] =
            if step == 1 { ends } else { [ends[1], ends[0]] };
        let is_ordered = low_bounds.high <= high_bounds.low
            || (known.ordered.is_some() && known.ordered == low.zip(high));
        let bounds = Interval {
            low: low_bounds.low,
            high: high_bounds.high,
        };
        (is_ordered && bounds.is_within(Interval::of_width(width))).then_some(Counter {
            cell,
            bounds,
            last,
        })
    }
}
