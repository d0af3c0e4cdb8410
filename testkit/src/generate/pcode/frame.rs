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
pub const SET_SIZES: [u32; 4] = [4, 8, 12, 36];
pub const CAPACITIES: [u32; 3] = [8, 8, 200];
/// Bytes in what a pointer points to.
pub const RECORD: u32 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Int,
    /// Of a `for` statement. Nothing else assigns to it.
    Counter,
    Pointer,
    /// Of the heap or of the string work area.
    Mark,
    Array,
    Real,
    Half,
    Char,
    Text,
    Set,
    String,
}

impl Sort {
    const ALL: [Sort; 11] = {
        use Sort::*;
        [
            Int, Counter, Pointer, Mark, Array, Real, Half, Char, Text, Set, String,
        ]
    };

    /// The size of each variable of this sort.
    pub fn sizes(self) -> Vec<u32> {
        match self {
            Sort::Int => vec![4; 6],
            Sort::Counter | Sort::Mark => vec![4; 4],
            Sort::Pointer => vec![4; 2],
            Sort::Array => vec![32; 2],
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

/// As `level,offset`.
impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let earlier_sorts = Sort::ALL
            .iter()
            .filter(|&&sort| sort < self.sort)
            .flat_map(|sort| sort.sizes());
        let before: u32 = earlier_sorts
            .chain(self.sort.sizes().into_iter().take(self.index))
            .sum();
        let start = if self.level == 1 { GLOBALS } else { LOCALS };
        write!(f, "{},{}", self.level, start + before)
    }
}
