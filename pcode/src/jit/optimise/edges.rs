//! Carries knowledge from block to block.

use rustc_hash::FxHashMap;

use super::Optimiser;
use super::knowledge::Knowledge;
use crate::jit::cell_set::{Cell, CellSet};
use crate::jit::interval::Interval;
use crate::jit::ir::{BlockId, End, Inst, Role, Value};

/// With more values than this where paths meet, most would only be spilled.
const MAX_PASSING: usize = 20;

/// A cell that a block takes as a parameter.
#[derive(Clone, Copy)]
pub struct Carried {
    cell: Cell,
    parameter: Value,
    /// Whether the block takes it that memory may not have the value.
    is_unwritten: bool,
}

type Arrival = (BlockId, Box<Knowledge>);

impl Optimiser<'_> {
    /// Ends the current block, and passes what is known on to those that follow it.
    pub(super) fn depart(&mut self, mut end: End) {
        let block = self.block;
        match end {
            End::Jump(target) => self.jump(target),
            End::Return(_) | End::LongJump { .. } => self.write_back(self.cells.read_after(&end)),
            End::Branch {
                condition,
                ref mut then,
                ref mut otherwise,
            } => {
                let known = self.spare.copy(&self.known);
                self.assume(condition, true);
                *then = self.branch(block, *then);
                self.adopt(known);
                self.assume(condition, false);
                *otherwise = self.branch(block, *otherwise);
            }
            End::Switch { .. } => {
                let (known, mut edges) = (self.spare.copy(&self.known), FxHashMap::default());
                end.retarget(|target| {
                    *edges.entry(target).or_insert_with(|| {
                        let copy = self.spare.copy(&known);
                        self.adopt(copy);
                        self.branch(block, target)
                    })
                });
            }
        }
        self.out[block].end = end;
    }

    /// Takes one of several ways out of `from`. Where ways meet, each gets a block of its own for
    /// the loads, stores and moves that make them agree.
    fn branch(&mut self, from: BlockId, target: BlockId) -> BlockId {
        if self.flow.entries(target) == 1 && self.flow.loop_at(target).is_none() {
            self.block = from;
            self.jump(target);
            return target;
        }
        let edge = self.out.add_block();
        self.out.order.push(edge);
        self.out[edge].end = End::Jump(target);
        self.out[edge].role = Role::Edge;
        let share = if target <= from { 1.0 } else { 0.5 };
        self.out[edge].frequency =
            (self.flow.frequency(from) * share).min(self.flow.frequency(target));
        self.block = edge;
        self.jump(target);
        edge
    }

    fn adopt(&mut self, known: Box<Knowledge>) {
        self.spare.give(std::mem::replace(&mut self.known, known));
    }

    /// Hands over what is known, which means nothing afterwards.
    fn jump(&mut self, target: BlockId) {
        let has_begun = self.copied_up_to >= target;
        match self.flow.loop_at(target).filter(|_| has_begun) {
            Some(number) => self.conform(&self.headers[number].clone(), CellSet::NONE),
            None => {
                let known = std::mem::replace(&mut self.known, self.spare.take());
                self.arrivals[target.index()].push((self.block, known));
            }
        }
    }

    /// Gives a block's parameters their values, and writes whatever else it will not know to be
    /// unwritten.
    fn conform(&mut self, carried: &[Carried], mut left_unwritten: CellSet) {
        for &Carried {
            cell,
            parameter,
            is_unwritten,
        } in carried
        {
            let value = self.read(cell);
            self.out[self.block].arguments.push((parameter, value));
            if is_unwritten {
                left_unwritten |= cell;
            }
        }
        self.write_back(CellSet::ALL - left_unwritten);
    }

    /// Works out what is known at the start of a block. False if nothing leads there.
    pub(super) fn arrive(&mut self, id: BlockId) -> bool {
        self.copied_up_to = id;
        let mut arrivals = std::mem::take(&mut self.arrivals[id.index()]);
        let (heads, is_single) = (self.flow.loop_at(id), arrivals.len() == 1);
        let is_landing = self
            .source
            .landings
            .binary_search_by_key(&id, |&(_, landing)| landing)
            .is_ok();
        if id == BlockId::ENTRY
            || is_landing
            || heads.is_some_and(|number| !self.flow.loops[number].is_closed)
        {
            self.settle(arrivals, &[], Box::new(Knowledge::nothing(self.room)));
        } else if arrivals.is_empty() {
            return false;
        } else if let Some(number) = heads {
            self.enter_loop(id, number, arrivals);
        } else if let Some((_, known)) = arrivals.pop_if(|_| is_single) {
            self.adopt(known);
        } else {
            self.join(id, arrivals);
        }
        true
    }

    /// Makes each arrival agree with `known`, and goes on with that.
    fn settle(&mut self, arrivals: Vec<Arrival>, carried: &[Carried], mut known: Box<Knowledge>) {
        for (from, arriving) in arrivals {
            self.block = from;
            self.adopt(arriving);
            self.conform(carried, known.unwritten);
        }
        for &Carried {
            cell,
            parameter,
            is_unwritten,
        } in carried
        {
            known.hold(cell, parameter);
            if is_unwritten {
                known.unwritten |= cell;
            }
        }
        self.adopt(known);
    }

    /// What all the arrivals know alike.
    fn common(&mut self, arrivals: &[Arrival]) -> Box<Knowledge> {
        let mut common = self.spare.copy(&arrivals[0].1);
        for (_, other) in &arrivals[1..] {
            let agrees = |&cell: &Cell| common.value(cell) == other.value(cell);
            common.held = (common.held & other.held)
                .into_iter()
                .filter(agrees)
                .collect();
            common.unwritten = (common.unwritten | other.unwritten) & common.held;
            common.facts.retain(|(value, bounds)| {
                other
                    .fact(*value)
                    .map(|also| *bounds = bounds.hull(also))
                    .is_some()
            });
            common.recent.retain(|value| other.recent.contains(value));
            common.ordered = common.ordered.filter(|_| common.ordered == other.ordered);
            common.room = common.room.min(other.room);
        }
        common
    }

    /// The bounds of what a cell holds on arrival.
    fn arriving_bounds(&self, cell: Cell, arrivals: &[Arrival]) -> Interval {
        let unknown = self
            .counter_bounds(cell)
            .unwrap_or(Interval::of_width(self.cells.describe(cell).1));
        let bounds = |(_, known): &Arrival| {
            known
                .value(cell)
                .map_or(unknown, |value| self.bounds_given(known, value))
        };
        arrivals
            .iter()
            .map(bounds)
            .reduce(Interval::hull)
            .unwrap_or(unknown)
    }

    fn carry(&mut self, id: BlockId, cell: Cell, bounds: Interval, is_unwritten: bool) -> Carried {
        self.block = id;
        let parameter = self.add_parameter(Inst::Parameter(self.cells.describe(cell).1), bounds);
        Carried {
            cell,
            parameter,
            is_unwritten,
        }
    }

    fn join(&mut self, id: BlockId, arrivals: Vec<Arrival>) {
        let mut known = self.common(&arrivals);
        let (mut everywhere, mut somewhere, mut unwritten) =
            (CellSet::ALL, CellSet::NONE, CellSet::NONE);
        for (_, arriving) in &arrivals {
            everywhere &= arriving.held;
            somewhere |= arriving.held;
            unwritten |= arriving.unwritten;
        }
        // A loop's busiest variables are loaded again on the rare paths that have lost them.
        let busy = self
            .flow
            .within(id)
            .map_or(CellSet::NONE, |number| self.outlook.loops[number].carried);
        let is_mostly_held = |&cell: &Cell| {
            let vote = |(from, known): &Arrival| {
                self.out[*from].frequency * if known.held.contains(cell) { 1.0 } else { -1.0 }
            };
            arrivals.iter().map(vote).sum::<f32>() >= 0.0
        };
        let restored: CellSet = ((somewhere - everywhere) & busy)
            .into_iter()
            .filter(is_mostly_held)
            .collect();

        let mut passing = (everywhere | restored) & self.outlook.wanted[id.index()];
        let constants = known.constants(&self.out);
        if (passing - constants).into_iter().count() > MAX_PASSING {
            known.forget(passing - constants - busy);
            passing &= busy;
        }

        let mut carried = Vec::new();
        let mut taken = known.held;
        for cell in passing - known.held {
            if (self.cells.overlapping(cell) & taken).is_empty() {
                taken |= cell;
                let bounds = self.arriving_bounds(cell, &arrivals);
                carried.push(self.carry(id, cell, bounds, unwritten.contains(cell)));
            }
        }
        self.settle(arrivals, &carried, known);
    }

    fn enter_loop(&mut self, id: BlockId, number: usize, arrivals: Vec<Arrival>) {
        let mut known = self.common(&arrivals);
        let counter = self.find_counter(number, &known);
        let survey = &self.outlook.loops[number];
        let (cells, changed, has_calls) = (survey.carried, survey.unsteady, survey.calls > 0.0);
        let stored = survey.stored - self.cells.exposed;
        let unwritten = arrivals
            .iter()
            .fold(CellSet::NONE, |cells, (_, known)| cells | known.unwritten);

        known.keep_only_constants(&self.out, CellSet::ALL - changed);
        known.unwritten = CellSet::NONE;
        let mut carried = Vec::new();
        for cell in cells - known.held {
            let bounds = match self.counter_bounds(cell) {
                Some(bounds) => bounds,
                None if changed.contains(cell) => Interval::of_width(self.cells.describe(cell).1),
                None => self.arriving_bounds(cell, &arrivals),
            };
            let is_unwritten = stored.contains(cell) || (unwritten.contains(cell) && !has_calls);
            carried.push(self.carry(id, cell, bounds, is_unwritten));
        }
        let counting = carried.iter().filter(|own| Some(own.cell) == counter);
        self.out
            .counters
            .extend(counting.map(|own| (own.parameter, self.bounds[own.parameter.index()])));
        self.settle(arrivals, &carried, known);
        self.headers[number] = carried;
    }
}
