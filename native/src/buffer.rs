//! Where emitted bytes collect: sections, labels, fix-ups, sites and the data block.
//!
//! `dynasm!` encodes into anything with the right method names. Dense tables take the place of
//! dynasmrt's own label registry, which hashes.

use crate::Error;
use crate::state::Header;

/// A position in the code, which can be used before it is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(u32);

impl Label {
    /// The label `count` places further along in a run from
    /// [`Assembler::labels`](crate::Assembler::labels).
    pub const fn nth(self, count: usize) -> Label {
        Label(self.0 + count as u32)
    }
}

/// A jump table, which any number of jumps can share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table {
    pub(crate) offset: i32,
    pub(crate) len: u32,
}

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

const SECTIONS: usize = 4;
/// Sections start on a page, so that they can be protected apart.
pub(crate) const SECTION_ALIGNMENT: usize = 4096;
/// The most code that positions and 32-bit displacements are sure to span.
pub(crate) const MAX_CODE_BYTES: usize = 1 << 29;

/// A section and an offset within it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Position(u32);

impl Position {
    const UNBOUND: Position = Position(u32::MAX);
    const OFFSET_BITS: u32 = 30;

    fn new(section: Section, offset: usize) -> Position {
        Position((section as u32) << Self::OFFSET_BITS | offset as u32)
    }

    fn section(self) -> usize {
        (self.0 >> Self::OFFSET_BITS) as usize
    }

    fn offset(self) -> usize {
        (self.0 & ((1 << Self::OFFSET_BITS) - 1)) as usize
    }
}

/// A 32-bit displacement that ends at `end` and is relative to it.
struct Fixup {
    end: Position,
    target: Label,
}

pub(crate) struct Buffer {
    /// The current section's bytes; its entry in `parked` is empty meanwhile.
    bytes: Vec<u8>,
    section: Section,
    parked: [Vec<u8>; SECTIONS],
    labels: Vec<Position>,
    fixups: Vec<Fixup>,
    site: u32,
    /// For each section, the offsets at which the site changes.
    sites: [Vec<(u32, u32)>; SECTIONS],
    /// The data block. Until linking, a jump table's words hold label numbers.
    data: Vec<u64>,
    tables: Vec<Table>,
}

impl Buffer {
    pub fn new(instructions: usize) -> Buffer {
        // Capacity that is never touched costs nothing, whereas growing copies.
        let mut buffer = Buffer {
            bytes: Vec::with_capacity(instructions * 8),
            section: Section::Hot,
            parked: Default::default(),
            labels: Vec::with_capacity(instructions / 2),
            fixups: Vec::with_capacity(instructions / 2),
            site: 0,
            sites: Default::default(),
            data: vec![0; size_of::<Header>() / 8],
            tables: Vec::new(),
        };
        buffer.parked[Section::Cold as usize].reserve(instructions * 4);
        buffer.sites[Section::Hot as usize].reserve(instructions / 2);
        buffer
    }

    /// The offset of the next byte within the current section.
    pub fn offset(&self) -> usize {
        self.bytes.len()
    }

    /// Sends further code to `section`, and returns the section it went to before.
    pub fn switch_to(&mut self, section: Section) -> Section {
        let previous = std::mem::replace(&mut self.section, section);
        std::mem::swap(&mut self.bytes, &mut self.parked[previous as usize]);
        std::mem::swap(&mut self.bytes, &mut self.parked[section as usize]);
        self.set_site(self.site);
        previous
    }

    /// Emits a macro instruction's slow path out of line.
    pub fn stub(&mut self, emit: impl FnOnce(&mut Buffer)) {
        let previous = self.switch_to(Section::Stubs);
        emit(self);
        self.switch_to(previous);
    }

    #[inline]
    pub fn set_site(&mut self, site: u32) {
        self.site = site;
        let offset = self.bytes.len() as u32;
        let sites = &mut self.sites[self.section as usize];
        match sites.last_mut() {
            Some((_, last)) if *last == site => {}
            Some((start, last)) if *start == offset => *last = site,
            _ => sites.push((offset, site)),
        }
    }

    #[inline]
    pub fn labels(&mut self, count: usize) -> Label {
        let first = self.labels.len();
        self.labels.resize(first + count, Position::UNBOUND);
        Label(first as u32)
    }

    #[inline]
    pub fn label(&mut self) -> Label {
        self.labels.push(Position::UNBOUND);
        Label(self.labels.len() as u32 - 1)
    }

    #[inline]
    pub fn bind(&mut self, label: Label) {
        let position = &mut self.labels[label.0 as usize];
        assert!(*position == Position::UNBOUND, "a label is bound twice");
        *position = Position::new(self.section, self.bytes.len());
    }

    /// How many bytes back `label` lies, if it is already bound in the current section.
    #[inline]
    pub fn distance_back_to(&self, label: Label) -> Option<usize> {
        let position = self.labels[label.0 as usize];
        let is_here = position != Position::UNBOUND && position.section() == self.section as usize;
        is_here.then(|| self.offset() - position.offset())
    }

    /// Adds words to the data block, and returns the offset of the first.
    pub fn add_data(&mut self, words: impl IntoIterator<Item = u64>) -> i32 {
        let offset = self.data.len() * 8;
        self.data.extend(words);
        offset as i32
    }

    pub fn add_table(&mut self, targets: impl IntoIterator<Item = Label>) -> Table {
        let start = self.data.len();
        let offset = self.add_data(targets.into_iter().map(|label| label.0.into()));
        let table = Table {
            offset,
            len: (self.data.len() - start) as u32,
        };
        self.tables.push(table);
        table
    }

    /// The bytes that [`Buffer::link`] needs.
    pub fn linked_size(&self) -> usize {
        let sections = self.parked.iter().chain([&self.bytes]);
        sections
            .map(|bytes| bytes.len().next_multiple_of(SECTION_ALIGNMENT))
            .sum()
    }

    /// Lays the sections out in `code`, where they will run, and resolves every reference.
    pub fn link(mut self, code: &mut [u8]) -> Result<Linked, Error> {
        if self.linked_size().max(self.data.len() * 8) > MAX_CODE_BYTES {
            return Err(Error::TooLarge);
        }
        self.parked[self.section as usize] = self.bytes;
        let mut starts = [0; SECTIONS];
        let mut end = 0;
        for (start, bytes) in starts.iter_mut().zip(&self.parked) {
            *start = end;
            code[end..][..bytes.len()].copy_from_slice(bytes);
            end += bytes.len().next_multiple_of(SECTION_ALIGNMENT);
        }
        let layout = Layout {
            starts,
            labels: self.labels,
            sites: self.sites,
        };

        for Fixup { end, target } in self.fixups {
            let end = starts[end.section()] + end.offset();
            let displacement = layout.offset_of(target)? as i32 - end as i32;
            code[end - 4..end].copy_from_slice(&displacement.to_le_bytes());
        }
        for table in self.tables {
            for word in &mut self.data[table.offset as usize / 8..][..table.len as usize] {
                *word = (code.as_ptr().addr() + layout.offset_of(Label(*word as u32))?) as u64;
            }
        }
        Ok(Linked {
            layout,
            data: self.data,
        })
    }
}

/// The methods that `dynasm!` calls.
impl Buffer {
    #[inline]
    pub fn push(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    #[inline]
    pub fn extend<const N: usize>(&mut self, bytes: &[u8; N]) {
        self.bytes.extend_from_slice(bytes);
    }

    #[inline]
    pub fn push_i8(&mut self, value: i8) {
        self.push(value as u8);
    }

    #[inline]
    pub fn push_i16(&mut self, value: i16) {
        self.extend(&value.to_le_bytes());
    }

    #[inline]
    pub fn push_i32(&mut self, value: i32) {
        self.extend(&value.to_le_bytes());
    }

    #[inline]
    pub fn push_i64(&mut self, value: i64) {
        self.extend(&value.to_le_bytes());
    }

    /// Notes that the instruction just emitted ends in a 32-bit displacement to `target`.
    #[inline]
    pub fn dynamic_reloc(&mut self, target: Label, addend: isize, field: u8, from: u8, _: (u8,)) {
        debug_assert_eq!((addend, field, from), (0, 4, 0));
        self.fixups.push(Fixup {
            end: Position::new(self.section, self.offset()),
            target,
        });
    }
}

pub(crate) struct Linked {
    pub layout: Layout,
    pub data: Vec<u64>,
}

/// Where labels and sites lie in linked code.
pub(crate) struct Layout {
    starts: [usize; SECTIONS],
    labels: Vec<Position>,
    sites: [Vec<(u32, u32)>; SECTIONS],
}

impl Layout {
    pub fn offset_of(&self, label: Label) -> Result<usize, Error> {
        match self.labels.get(label.0 as usize) {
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
