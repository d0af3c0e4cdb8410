//! What is known of linked code besides its bytes, and how that is stored.

use crate::state::Header;
use crate::{Error, Label, Table};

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

/// The code itself is position-independent: every host address is in the data block.
pub(crate) struct Image {
    pub starts: [usize; SECTIONS],
    pub labels: Vec<Position>,
    /// For each section, the offsets at which the site changes, and the new sites.
    pub sites: [Vec<(u32, u32)>; SECTIONS],
    /// The data block, which starts with a [`Header`].
    pub data: Vec<u64>,
    pub tables: Vec<Table>,
    /// The offsets of the data words that hold host functions.
    pub functions: Vec<i32>,
}

impl Image {
    pub fn offset_of(&self, label: Label) -> Result<usize, Error> {
        match self.labels.get(label.number() as usize) {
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

    /// Adjusts the host addresses for code and an executable that have moved by these amounts.
    pub fn relocate(&mut self, code: u64, executable: u64) {
        for word in self.tables.iter().flat_map(|table| table.words()) {
            self.data[word] = self.data[word].wrapping_add(code);
        }
        for word in self.functions.iter().map(|&offset| offset as usize / 8) {
            self.data[word] = self.data[word].wrapping_add(executable);
        }
    }

    /// Appends the image to `out`, leaving out the header.
    pub fn write(&self, out: &mut Vec<u8>) {
        write_list(out, &self.starts, |&start| start.to_le_bytes());
        write_list(out, &self.labels, |position| position.0.to_le_bytes());
        for sites in &self.sites {
            write_list(out, sites, |&(offset, site)| pair(offset, site));
        }
        write_list(out, &self.data[HEADER_WORDS..], |word| word.to_le_bytes());
        write_list(out, &self.tables, |table| {
            pair(table.offset as u32, table.len)
        });
        write_list(out, &self.functions, |offset| offset.to_le_bytes());
    }

    /// Takes what [`write`](Self::write) wrote from the front of `input`.
    pub fn read(input: &mut &[u8]) -> Option<Image> {
        let starts = read_list(input)?
            .map(usize::from_le_bytes)
            .collect::<Vec<_>>();
        let labels = read_list(input)?
            .map(|bytes| Position(u32::from_le_bytes(bytes)))
            .collect();
        let mut sites: [Vec<_>; SECTIONS] = Default::default();
        for sites in &mut sites {
            sites.extend(read_list(input)?.map(unpair));
        }
        let mut data = vec![0; HEADER_WORDS];
        data.extend(read_list(input)?.map(u64::from_le_bytes));
        let table = |(offset, len)| Table {
            offset: offset as i32,
            len,
        };
        let tables = read_list(input)?.map(unpair).map(table).collect();
        let functions = read_list(input)?.map(i32::from_le_bytes).collect();
        Some(Image {
            starts: starts.try_into().ok()?,
            labels,
            sites,
            data,
            tables,
            functions,
        })
    }
}

fn pair(low: u32, high: u32) -> [u8; 8] {
    (u64::from(high) << 32 | u64::from(low)).to_le_bytes()
}

fn unpair(bytes: [u8; 8]) -> (u32, u32) {
    let both = u64::from_le_bytes(bytes);
    (both as u32, (both >> 32) as u32)
}

pub(crate) fn write_list<T, const N: usize>(
    out: &mut Vec<u8>,
    items: &[T],
    encode: impl Fn(&T) -> [u8; N],
) {
    out.extend((items.len() as u32).to_le_bytes());
    out.extend(items.iter().flat_map(encode));
}

pub(crate) fn read_list<'a, const N: usize>(
    input: &mut &'a [u8],
) -> Option<impl Iterator<Item = [u8; N]> + use<'a, N>> {
    let count = u32::from_le_bytes(input.split_off(..4)?.try_into().ok()?);
    let items = input.split_off(..count as usize * N)?;
    Some(items.as_chunks().0.iter().copied())
}
