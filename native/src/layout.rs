//! What is known of linked code besides its bytes.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Deferred, Table};

use crate::{Error, Label};

/// The parts of the code, in the order in which they are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    /// Entry and exit, which must still run when a stop has disabled the rest.
    ///
    /// It always starts at offset 0, so a position in it can name any place in earlier code.
    Routines,
    Hot,
    Cold,
    /// The slow paths of macro instructions, which may be wanted from either other section.
    Stubs,
}

pub(crate) const SECTIONS: usize = 4;
/// What the start of a section is a multiple of: a cache line.
pub(crate) const SECTION_ALIGNMENT: usize = 64;

/// A section and an offset within it.
#[derive(Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Position(u32);

impl Position {
    pub const UNBOUND: Position = Position(u32::MAX);
    const OFFSET_BITS: u32 = 30;

    pub fn new(section: Section, offset: usize) -> Position {
        Position((section as u32) << Self::OFFSET_BITS | offset as u32)
    }

    pub fn section(self) -> usize {
        (self.0 >> Self::OFFSET_BITS) as usize
    }

    pub fn offset(self) -> usize {
        (self.0 & ((1 << Self::OFFSET_BITS) - 1)) as usize
    }
}

/// Where one assembler's work lies. Offsets count from the start of the whole code.
#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Layout {
    pub starts: [usize; SECTIONS],
    pub end: usize,
    pub labels: Table<Position>,
    /// For each section, the offsets within it at which the site changes, and the new sites.
    pub sites: Deferred<[Vec<(u32, u32)>; SECTIONS]>,
}

impl Layout {
    pub fn start(&self) -> usize {
        self.starts[Section::Hot as usize]
    }

    pub fn offset_of(&self, label: Label) -> Result<usize, Error> {
        match self.labels.get(label.index()) {
            None | Some(&Position::UNBOUND) => Err(Error::UnboundLabel),
            Some(&position) => Ok(self.resolve(position)),
        }
    }

    pub fn resolve(&self, position: Position) -> usize {
        self.starts[position.section()] + position.offset()
    }

    /// Where each section but the routines starts, and a name for it.
    pub fn sections(&self) -> impl Iterator<Item = (usize, &str)> {
        self.starts[1..]
            .iter()
            .copied()
            .zip(["[hot]", "[cold]", "[stubs]"])
    }

    /// The site that was current when the byte at `offset` was emitted.
    pub fn site_at(&self, offset: usize) -> u32 {
        let section = self.starts.partition_point(|&start| start <= offset) - 1;
        let within = offset - self.starts[section];
        let sites = &self.sites[section];
        let following = sites.partition_point(|&(start, _)| start as usize <= within);
        sites[..following].last().map_or(0, |&(_, site)| site)
    }
}
