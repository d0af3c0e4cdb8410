//! What is known of linked code besides its bytes.

use crate::state::Header;
use crate::{Error, Label};

pub(crate) const HEADER_WORDS: usize = size_of::<Header>() / 8;

/// The parts of the code, in the order in which they are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Hot,
    Cold,
    /// The slow paths of macro instructions, which may be wanted from either other section.
    Stubs,
    /// Entry and exit, which must still run when a stop has disabled the rest.
    Routines,
}

pub(crate) const SECTIONS: usize = 4;
/// Sections start on a page, so that they can be protected apart.
pub(crate) const SECTION_ALIGNMENT: usize = 4096;

/// A section and an offset within it.
#[derive(Clone, Copy, PartialEq, Eq)]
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

pub(crate) struct Image {
    pub starts: [usize; SECTIONS],
    pub labels: Vec<Position>,
    /// For each section, the offsets at which the site changes, and the new sites.
    pub sites: [Vec<(u32, u32)>; SECTIONS],
    /// The data block, which starts with a [`Header`].
    pub data: Vec<u64>,
}

impl Image {
    pub fn offset_of(&self, label: Label) -> Result<usize, Error> {
        match self.labels.get(label.index()) {
            None | Some(&Position::UNBOUND) => Err(Error::UnboundLabel),
            Some(position) => Ok(self.starts[position.section()] + position.offset()),
        }
    }

    /// Where each section starts, and a name for it.
    pub fn sections(&self) -> impl Iterator<Item = (usize, &str)> {
        self.starts
            .into_iter()
            .zip(["[hot]", "[cold]", "[stubs]", "[routines]"])
    }

    /// Where the client's code ends and the fixed routines begin.
    pub fn routines_start(&self) -> usize {
        self.starts[Section::Routines as usize]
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
