//! Sets of the variables that are followed, and facts about them that flow backwards.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Range, Sub, SubAssign};

use super::ir::{End, Function};

/// Only this many of a function's variables are followed, which keeps every pass linear.
pub const MAX_CELLS: usize = u128::BITS as usize;

/// A variable that is accessed directly, at one width. Cells may overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell(u8);

impl Cell {
    pub fn new(index: usize) -> Cell {
        debug_assert!(index < MAX_CELLS);
        Cell(index as u8)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CellSet(u128);

impl CellSet {
    pub const NONE: CellSet = CellSet(0);
    pub const ALL: CellSet = CellSet(u128::MAX);

    /// The cells with these numbers.
    pub fn of_range(numbers: Range<usize>) -> CellSet {
        let below = |number: usize| {
            1_u128
                .checked_shl(number as u32)
                .map_or(u128::MAX, |bit| bit - 1)
        };
        CellSet(below(numbers.end) & !below(numbers.start))
    }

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
