//! Loads, stores and calls: keeps what is known of memory true.

use arrayvec::ArrayVec;

use super::Optimiser;
use crate::Width;
use crate::jit::cell_set::{Cell, CellSet};
use crate::jit::cells::Effects;
use crate::jit::interval::Interval;
use crate::jit::ir::{Address, BlockId, Inst, Value};
use crate::jit::region::Region;

/// The most pieces that a copy is split into.
const MAX_FIELDS: usize = 6;

impl Optimiser<'_> {
    pub(super) fn load(&mut self, width: Width, address: Address) -> Value {
        let address = self.fold_address(address);
        if let Some(cell) = self.cells.at(address, width) {
            return self.read(cell);
        }
        let inst = Inst::Load(width, address);
        for &recent in self.known.recent.iter().rev() {
            match self.out[recent] {
                same if same == inst => return recent,
                Inst::Store(own, to, value) if (own, to) == (width, address) => {
                    return self.narrowed(width, value);
                }
                _ => {}
            }
        }
        let value = self.access(inst);
        self.remember_access(value, address);
        value
    }

    /// The value of a cell, which is loaded if it is not at hand.
    pub(super) fn read(&mut self, cell: Cell) -> Value {
        if let Some(value) = self.known.value(cell) {
            return value;
        }
        self.write_back(self.cells.overlapping(cell));
        let (var, width) = self.cells.describe(cell);
        let bounds = self
            .counter_bounds(cell)
            .unwrap_or(Interval::of_width(width));
        let value = self.append_within(Inst::Load(width, Address::of(var)), bounds);
        self.known.hold(cell, value);
        value
    }

    pub(super) fn store(&mut self, width: Width, address: Address, value: Value) -> Value {
        let address = self.fold_address(address);
        let Some(cell) = self.cells.at(address, width) else {
            let store = self.access(Inst::Store(width, address, value));
            self.remember_access(store, address);
            return store;
        };
        let is_parameter =
            self.block == BlockId::ENTRY && matches!(self.out[value], Inst::Parameter(_));
        let value = self.narrowed(width, value);
        if self.known.value(cell) == Some(value) {
            return value;
        }
        self.known.forget(cell.into());
        let inst = Inst::Store(width, address, value);
        if (is_parameter || self.deferred.contains(cell)) && !self.cells.exposed.contains(cell) {
            self.make_way(inst, None);
            self.known.unwritten |= cell;
        } else {
            self.access(inst);
        }
        self.known.hold(cell, value);
        value
    }

    fn narrowed(&mut self, width: Width, value: Value) -> Value {
        match width {
            Width::Byte | Width::Half => self.add(Inst::Narrow(width, value)),
            Width::Int | Width::Real => value,
        }
    }

    /// An access that overlaps a cell is not remembered, so a cell's store need not make it forgotten.
    fn remember_access(&mut self, value: Value, address: Address) {
        let is_clear_of_cells = || {
            let Effects { reads, writes, .. } = self.cells.effects(&self.out[value]);
            (reads | writes).is_empty() && !self.cells.may_fault(&self.out, &self.out[value])
        };
        if address.direct().is_none() || is_clear_of_cells() {
            self.known.remember(value);
        }
    }

    pub(super) fn access_block(&mut self, mut inst: Inst) -> Value {
        if let Inst::Copy { to, .. } | Inst::Fill { to, .. } | Inst::CompareBytes { left: to, .. } =
            &mut inst
        {
            *to = self.fold_address(*to);
        }
        if let Inst::Copy { from, .. } | Inst::CompareBytes { right: from, .. } = &mut inst {
            *from = self.fold_address(*from);
        }
        if let Inst::Copy { to, from, len } = inst
            && let Some(fields) = self.fields([to, from], len.into())
        {
            let values: Vec<_> = fields
                .iter()
                .map(|&(at, width)| self.load(width, from.plus(at)))
                .collect();
            for (&(at, width), value) in fields.iter().zip(values) {
                self.store(width, to.plus(at), value);
            }
            return Value::ZERO;
        }
        self.access(inst)
    }

    /// The offsets and widths by which to copy a small record, if some of its fields are cells at
    /// either end. Their values can then be followed through the copy.
    fn fields(&self, ends: [Address; 2], len: u32) -> Option<ArrayVec<(u32, Width), MAX_FIELDS>> {
        ends.iter().find_map(|end| end.direct())?;
        let (mut fields, mut at, mut has_cell) = (ArrayVec::new(), 0, false);
        while at < len {
            let fitting = [Width::Real, Width::Int, Width::Half, Width::Byte]
                .into_iter()
                .filter(|width| at + width.size() <= len);
            let is_cell = |&width: &Width| {
                ends.iter()
                    .any(|end| self.cells.at(end.plus(at), width).is_some())
            };
            let of_cell = fitting.clone().find(is_cell);
            let width = of_cell.or_else(|| {
                fitting
                    .skip_while(|&width| width == Width::Real)
                    .find(|width| at % width.size() == 0)
            })?;
            fields.try_push((at, width)).ok()?;
            has_cell |= of_cell.is_some();
            at += width.size();
        }
        has_cell.then_some(fields)
    }

    pub(super) fn call(&mut self, inst: Inst) -> Value {
        let Effects { writes, kills, .. } = self.cells.effects(&inst);
        self.write_back(CellSet::ALL - kills);
        self.known
            .keep_only_constants(&self.out, CellSet::ALL - writes - kills);
        self.append(inst)
    }

    fn access(&mut self, inst: Inst) -> Value {
        let computed = inst
            .access()
            .filter(|(address, _)| address.direct().is_none());
        let region = computed.and_then(|(address, len)| {
            Region::at(&self.out, address, len, |value| self.bounds_of(value))
        });
        self.make_way(inst, region);
        let value = self.append(inst);
        if let Some(region) = region {
            self.out.set_region(value, region);
        }
        value
    }

    /// Brings memory up to date for an access, and forgets what that may change. A computed
    /// address may have a `region`.
    fn make_way(&mut self, inst: Inst, region: Option<Region>) {
        let Effects {
            reads,
            writes,
            kills,
        } = self.cells.effects(&inst);
        self.write_back(reads | (writes - kills));
        let misses = |other: Option<Region>| {
            region
                .zip(other)
                .is_some_and(|(own, other)| self.cells.are_apart(own, other))
        };
        let is_hit = |&cell: &Cell| {
            let (var, width) = self.cells.describe(cell);
            !misses(Some(Region::of(var, width.size())))
        };
        self.known.forget(
            (writes & self.known.held)
                .into_iter()
                .filter(is_hit)
                .collect(),
        );

        let is_private = |to, width| {
            self.cells
                .at(to, width)
                .is_some_and(|cell| !self.cells.exposed.contains(cell))
        };
        let (to, len) = match inst {
            Inst::Store(width, to, _) if !is_private(to, width) => (to, width.size()),
            Inst::Copy { to, len, .. } | Inst::Fill { to, len, .. } => (to, len.into()),
            _ => return,
        };
        self.known.recent.retain(|recent| match self.out[*recent] {
            Inst::Load(width, other) | Inst::Store(width, other, _) => {
                are_apart((to, len), (other, width.size())) || misses(self.out.region(*recent))
            }
            _ => true,
        });
    }

    /// Makes the stores to these cells that have been put off.
    pub(super) fn write_back(&mut self, cells: CellSet) {
        for cell in self.known.unwritten & cells {
            let ((var, width), value) = (self.cells.describe(cell), self.read(cell));
            self.append(Inst::Store(width, Address::of(var), value));
        }
        self.known.unwritten -= cells;
    }
}

/// Whether two blocks are different parts of one record or array.
fn are_apart((a, a_len): (Address, u32), (b, b_len): (Address, u32)) -> bool {
    let distance = b.offset.wrapping_sub(a.offset) as u32;
    (a.base, a.index) == (b.base, b.index) && distance >= a_len && distance.wrapping_neg() >= b_len
}
