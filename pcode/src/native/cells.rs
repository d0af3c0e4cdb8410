//! The variables whose values the optimiser follows, and what each instruction does to them.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Range, Sub, SubAssign};

use rustc_hash::FxHashMap;

use super::flow::Flow;
use super::ir::{Address, Callee, End, Function, Inst};
use super::lower::Lowered;
use super::{Context, owners};
use crate::{ProcId, Var, Width};

/// Only this many of a function's variables are followed, which keeps every pass linear.
pub const MAX_CELLS: usize = u128::BITS as usize;

/// A variable that is accessed directly, at one width. Cells may overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell(u8);

impl Cell {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CellSet(u128);

impl CellSet {
    pub const NONE: CellSet = CellSet(0);
    pub const ALL: CellSet = CellSet(u128::MAX);

    pub fn contains(self, cell: Cell) -> bool {
        self.0 >> cell.0 & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

impl From<Cell> for CellSet {
    fn from(cell: Cell) -> CellSet {
        CellSet(1 << cell.0)
    }
}

impl FromIterator<Cell> for CellSet {
    fn from_iter<I: IntoIterator<Item = Cell>>(cells: I) -> CellSet {
        cells
            .into_iter()
            .fold(CellSet::NONE, |set, cell| set | cell)
    }
}

pub struct Members(u128);

impl Iterator for Members {
    type Item = Cell;

    fn next(&mut self) -> Option<Cell> {
        let lowest = (self.0 != 0).then(|| Cell(self.0.trailing_zeros() as u8));
        self.0 &= self.0.wrapping_sub(1);
        lowest
    }
}

impl IntoIterator for CellSet {
    type Item = Cell;
    type IntoIter = Members;

    fn into_iter(self) -> Members {
        Members(self.0)
    }
}

macro_rules! set_operators {
    ($($Op:ident $op:ident, $Assign:ident $assign:ident: |$a:ident, $b:ident| $bits:expr;)*) => {$(
        impl<T: Into<CellSet>> $Op<T> for CellSet {
            type Output = CellSet;

            fn $op(self, other: T) -> CellSet {
                let ($a, $b) = (self.0, other.into().0);
                CellSet($bits)
            }
        }

        impl<T: Into<CellSet>> $Assign<T> for CellSet {
            fn $assign(&mut self, other: T) {
                *self = self.$op(other);
            }
        }
    )*};
}

set_operators! {
    BitOr bitor, BitOrAssign bitor_assign: |a, b| a | b;
    BitAnd bitand, BitAndAssign bitand_assign: |a, b| a & b;
    Sub sub, SubAssign sub_assign: |a, b| a & !b;
}

/// What an instruction does to the cells' memory. It reads before it writes.
#[derive(Clone, Copy, Default)]
pub struct Effects {
    /// Those that it may read.
    pub reads: CellSet,
    /// Those that it may change.
    pub writes: CellSet,
    /// Those whose earlier contents nothing can see afterwards.
    pub kills: CellSet,
}

struct Described {
    var: Var,
    width: Width,
    overlaps: CellSet,
    covers: CellSet,
}

pub struct Cells<'a> {
    context: &'a Context<'a>,
    root: ProcId,
    /// In the order of their addresses.
    cells: Vec<Described>,
    /// The start of the function's own frame.
    frame: Var,
    /// Those that a computed address or the host can reach.
    pub exposed: CellSet,
    /// Those that a called procedure can reach, apart from its own frame.
    shared: CellSet,
    /// Those that matter once the function has returned.
    lasting: CellSet,
}

impl<'a> Cells<'a> {
    /// Chooses the most used of the variables that are sure to be in memory.
    pub fn new(context: &'a Context<'a>, root: ProcId, lowered: &Lowered, flow: &Flow) -> Self {
        let function = &lowered.function;
        let mut uses = FxHashMap::<(Var, Width), f32>::default();
        for &id in &function.order {
            for &value in &function[id].insts {
                if let Inst::Load(width, address) | Inst::Store(width, address, _) = function[value]
                    && let Some(var) = address
                        .direct()
                        .filter(|&var| context.is_valid(root, var, width.size()))
                {
                    *uses.entry((var, width)).or_default() += flow.frequency(id);
                }
            }
        }
        let mut chosen: Vec<_> = uses.into_iter().collect();
        if chosen.len() > MAX_CELLS {
            chosen.select_nth_unstable_by(MAX_CELLS, |(_, a), (_, b)| b.total_cmp(a));
            chosen.truncate(MAX_CELLS);
        }
        chosen.sort_unstable_by_key(|&((var, width), _)| key(var, width));

        let none = CellSet::NONE;
        let described = |((var, width), _)| Described {
            var,
            width,
            overlaps: none,
            covers: none,
        };
        let frame = match context.program.procedure(root).level {
            1 => Var::absolute(context.program.globals()),
            level => Var { level, offset: 0 },
        };
        let cells = chosen.into_iter().map(described).collect();
        let mut cells = Cells {
            context,
            root,
            cells,
            frame,
            exposed: none,
            shared: none,
            lasting: none,
        };
        cells.classify(lowered);
        cells
    }

    fn classify(&mut self, lowered: &Lowered) {
        let Context {
            program,
            frames,
            plan,
            ..
        } = self.context;
        let owners = owners(program, self.root);
        for cell in self.all() {
            let (var, width) = self.describe(cell);
            let (size, described) = (width.size(), cell.index());
            (self.cells[described].overlaps, self.cells[described].covers) =
                self.touching(var, size);

            let offset = i64::from(var.offset)
                - if var.level == 0 {
                    program.globals().word() as i64
                } else {
                    0
                };
            let is_own = var.level == self.frame.level && offset >= 0;
            let owner = &frames[owners[usize::from(var.level)].index()];
            let is_exposed = if is_own {
                let mut copies = lowered.frames.iter();
                copies.any(|&(id, shift)| {
                    frames[id.index()]
                        .exposed
                        .overlaps(offset - i64::from(shift), size)
                })
            } else {
                // Switching the display changes what an outer level means, so nothing may be
                // left unwritten there.
                let is_unsteady = var.level > 0 && plan.traits(self.root).names_display;
                offset < 0 || is_unsteady || owner.exposed.overlaps(offset, size)
            };
            for (set, holds) in [
                (&mut self.exposed, is_exposed),
                (
                    &mut self.shared,
                    is_exposed || !is_own || owner.shared.overlaps(offset, size),
                ),
                (&mut self.lasting, is_exposed || !is_own),
            ] {
                if holds {
                    *set |= cell;
                }
            }
        }
        if !lowered.function.landings.is_empty() {
            // Any call may go on at a landing.
            self.shared = CellSet::ALL;
        }
    }

    pub fn all(&self) -> CellSet {
        (0..self.cells.len() as u8).map(Cell).collect()
    }

    pub fn describe(&self, cell: Cell) -> (Var, Width) {
        let Described { var, width, .. } = self.cells[cell.index()];
        (var, width)
    }

    pub fn at(&self, address: Address, width: Width) -> Option<Cell> {
        let wanted = key(address.direct()?, width);
        let found = self
            .cells
            .binary_search_by_key(&wanted, |cell| key(cell.var, cell.width));
        found.ok().map(|index| Cell(index as u8))
    }

    /// The cells that share a byte with this one, itself included.
    pub fn overlapping(&self, cell: Cell) -> CellSet {
        self.cells[cell.index()].overlaps
    }

    /// The cells that share a byte with the `len` from `start`, and those that lie wholly within.
    fn touching(&self, start: Var, len: u32) -> (CellSet, CellSet) {
        let bytes = |var: Var, len: u32| -> Range<i64> {
            let start = (i64::from(var.level) << 40) + i64::from(var.offset);
            start..start + i64::from(len)
        };
        let span = bytes(start, len);
        let first = self
            .cells
            .partition_point(|cell| bytes(cell.var, Width::Real.size()).end <= span.start);
        let (mut overlaps, mut covers) = (CellSet::NONE, CellSet::NONE);
        for (index, cell) in self.cells.iter().enumerate().skip(first) {
            let own = bytes(cell.var, cell.width.size());
            if own.start >= span.end {
                break;
            } else if own.end > span.start {
                overlaps |= Cell(index as u8);
                if own.start >= span.start && own.end <= span.end {
                    covers |= Cell(index as u8);
                }
            }
        }
        (overlaps, covers)
    }

    /// The cells that an access may touch, and those that it surely covers.
    fn accessed(&self, address: Address, len: u32) -> (CellSet, CellSet) {
        address
            .direct()
            .map_or((self.exposed, CellSet::NONE), |var| self.touching(var, len))
    }

    fn accessed_as(&self, address: Address, width: Width) -> (CellSet, CellSet) {
        match self
            .at(address, width)
            .map(|cell| &self.cells[cell.index()])
        {
            Some(cell) => (cell.overlaps, cell.covers),
            None => self.accessed(address, width.size()),
        }
    }

    pub fn effects(&self, inst: &Inst) -> Effects {
        let none = Effects::default();
        let writing = |(writes, kills)| Effects {
            writes,
            kills,
            ..none
        };
        let read = |address, len: u16| self.accessed(address, len.into()).0;
        match *inst {
            Inst::Load(width, address) => Effects {
                reads: self.accessed_as(address, width).0,
                ..none
            },
            Inst::Store(width, address, _) => writing(self.accessed_as(address, width)),
            Inst::Copy { to, from, len } => Effects {
                reads: read(from, len),
                ..writing(self.accessed(to, len.into()))
            },
            Inst::Fill { to, len, .. } => writing(self.accessed(to, len.into())),
            Inst::CompareBytes { left, right, len } => Effects {
                reads: read(left, len) | read(right, len),
                ..none
            },
            Inst::Discard { frame, len } => {
                // A function may return the address of something in its frame.
                let dead = self.touching(frame, len).1 - self.exposed;
                writing((dead, dead))
            }
            Inst::Host { .. } => Effects {
                reads: self.exposed,
                writes: self.exposed,
                ..none
            },
            Inst::Call { callee, frame, .. } => {
                self.call_effects(callee, self.frame.plus(frame as i32))
            }
            _ => none,
        }
    }

    fn call_effects(&self, callee: Callee, start: Var) -> Effects {
        let (above, _) = self.touching(start, i32::MAX as u32);
        let (mut arguments, mut kills) = (above, CellSet::NONE);
        if let Callee::Direct(id) = callee {
            (arguments, _) = self.touching(start, self.context.program.procedure(id).frame_size);
            for &(offset, width) in &self.context.frames[id.index()].parameters {
                kills |= self.accessed_as(Address::of(start.plus(offset)), width).1;
            }
        }
        Effects {
            reads: (self.shared | arguments) - kills,
            writes: self.shared | above,
            kills,
        }
    }

    /// The cells that may be read after control has left the function at `end`.
    pub fn read_after(&self, end: &End) -> CellSet {
        match end {
            End::Return(_) => self.lasting,
            End::LongJump { .. } => self.shared,
            End::Jump(_) | End::Branch { .. } | End::Switch { .. } => CellSet::NONE,
        }
    }

    /// Whether an instruction can end the run.
    pub fn may_fault(&self, function: &Function, inst: &Inst) -> bool {
        let is_unsure = |address: Address, len: u32| {
            !address
                .direct()
                .is_some_and(|var| self.context.is_valid(self.root, var, len))
        };
        match *inst {
            Inst::Load(width, address) | Inst::Store(width, address, _) => {
                is_unsure(address, width.size())
            }
            Inst::Fill { to, len, .. } => is_unsure(to, len.into()),
            Inst::Copy {
                to: a,
                from: b,
                len,
            }
            | Inst::CompareBytes {
                left: a,
                right: b,
                len,
            } => is_unsure(a, len.into()) || is_unsure(b, len.into()),
            Inst::Binary(crate::IntOp::Div | crate::IntOp::Mod, _, divisor) => {
                function.int(divisor).is_none_or(|divisor| divisor == 0)
            }
            Inst::Require(..) | Inst::Call { .. } | Inst::Host { .. } => true,
            _ => false,
        }
    }
}

fn key(var: Var, width: Width) -> i64 {
    (i64::from(var.level) << 44) + (i64::from(var.offset) << 4) + i64::from(width.size())
}

/// What a block does to a property of cells that flows backwards, such as being read later.
#[derive(Clone, Copy, Default)]
pub struct Transfer {
    gives: CellSet,
    ends: CellSet,
}

impl Transfer {
    /// Adds a step at the start of the block.
    pub fn prepend(&mut self, gives: CellSet, ends: CellSet) {
        self.gives = (self.gives - ends) | gives;
        self.ends |= ends;
    }

    /// The cells that have the property at the start of each block.
    pub fn solve(function: &Function, transfers: &[Transfer]) -> Vec<CellSet> {
        /// Only a tangle of jumps needs more; then every cell is taken to have the property.
        const MAX_PASSES: usize = 24;

        let mut at_start = vec![CellSet::NONE; transfers.len()];
        for _ in 0..MAX_PASSES {
            let mut has_changed = false;
            for &id in function.order.iter().rev() {
                let Transfer { gives, ends } = transfers[id.index()];
                let cells = (Self::at_end(&function[id].end, &at_start) - ends) | gives;
                has_changed |= std::mem::replace(&mut at_start[id.index()], cells) != cells;
            }
            if !has_changed {
                return at_start;
            }
        }
        vec![CellSet::ALL; transfers.len()]
    }

    pub fn at_end(end: &End, at_start: &[CellSet]) -> CellSet {
        end.successors()
            .fold(CellSet::NONE, |cells, next| cells | at_start[next.index()])
    }
}
