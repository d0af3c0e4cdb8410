//! The variables that every generated procedure has.

use std::fmt;

/// Offsets of the parameters.
pub const FIRST: u32 = 112;
pub const REFERENCE: u32 = 116;
pub const REAL: u32 = 120;
pub const SECOND: u32 = 128;
pub const CLOSURE: u32 = 132;
/// Where a procedure's variables start, and the main program's.
pub const LOCALS: u32 = 176;
pub const GLOBALS: u32 = 368;
/// The main program's own counters, as `level,offset`.
pub const FUEL: &str = "1,352";
pub const TOTAL: &str = "1,356";
pub const ROUND: &str = "1,360";

pub const ARRAY_BOUNDS: [(i32, i32); 2] = [(1, 8), (-3, 4)];
pub const TEXT_LENGTH: u32 = 12;
pub const SET_SIZES: [u32; 6] = [4, 8, 12, 16, 32, 36];
pub const CAPACITIES: [u32; 3] = [8, 8, 200];
/// Bytes in what a pointer points to.
pub const RECORD: u32 = 12;
/// Bytes in a variable of [`Sort::Table`].
pub const TABLE: u32 = 96;
/// Integers in a variable of [`Sort::Record`].
pub const FIELDS: u32 = 4;
/// The variables of [`Sort::Alias`] that a pointer passes through. Those before them hold one each.
pub const ROUTE_CELLS: [usize; 2] = [4, 5];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    /// An integer that only [aliases](super::aliases) use.
    Lone,
    /// Likewise, a record of integers.
    Record,
    /// A pointer to one of those.
    Alias,
    Int,
    /// Of a `for` statement. Nothing else assigns to it.
    Counter,
    Pointer,
    /// Of the heap.
    Mark,
    Array,
    /// A longer array, which only [sweeps](super::sweeps) use.
    Table,
    Real,
    Half,
    Char,
    Text,
    Set,
    String,
    /// The top of the string work area. The compiler puts it between variables and temporaries.
    StringMark,
}

impl Sort {
    const ALL: [Sort; 16] = {
        use Sort::*;
        [
            Lone, Record, Alias, Int, Counter, Pointer, Mark, Array, Table, Real, Half, Char, Text,
            Set, String, StringMark,
        ]
    };

    /// The size of each variable of this sort.
    pub fn sizes(self) -> Vec<u32> {
        match self {
            Sort::Int | Sort::Lone | Sort::Alias => vec![4; 6],
            Sort::Record => vec![4 * FIELDS; 3],
            Sort::Counter | Sort::Mark => vec![4; 4],
            Sort::Pointer => vec![4; 2],
            Sort::StringMark => vec![4],
            Sort::Array => vec![32; 2],
            Sort::Table => vec![TABLE; 2],
            Sort::Real => vec![8; 3],
            Sort::Half => vec![2; 2],
            Sort::Char => vec![1; 4],
            Sort::Text => vec![TEXT_LENGTH; 2],
            Sort::Set => SET_SIZES.to_vec(),
            Sort::String => CAPACITIES.map(|capacity| capacity + 4).to_vec(),
        }
    }

    /// The letter for it in `LOD` and `STR`.
    pub fn letter(self) -> char {
        match self {
            Sort::Pointer | Sort::Mark => 'A',
            Sort::Real => 'R',
            Sort::Half => 'H',
            Sort::Char => 'C',
            _ => 'I',
        }
    }
}

/// Where a frame's variables end.
pub fn variables_end(level: u32) -> u32 {
    let start = if level == 1 { GLOBALS } else { LOCALS };
    start + Sort::ALL.iter().flat_map(|sort| sort.sizes()).sum::<u32>()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable {
    pub level: u32,
    pub sort: Sort,
    pub index: usize,
}

impl Variable {
    pub fn size(self) -> u32 {
        self.sort.sizes()[self.index]
    }

    /// A byte within it, as `level,offset`.
    pub fn plus(self, bytes: u32) -> String {
        let earlier_sorts = Sort::ALL
            .iter()
            .filter(|&&sort| sort < self.sort)
            .flat_map(|sort| sort.sizes());
        let before: u32 = earlier_sorts
            .chain(self.sort.sizes().into_iter().take(self.index))
            .sum();
        let start = if self.level == 1 { GLOBALS } else { LOCALS };
        format!("{},{}", self.level, start + before + bytes)
    }
}

/// As `level,offset`.
impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plus(0))
    }
}
