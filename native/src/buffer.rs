//! Where emitted bytes collect: sections, labels, fix-ups, sites and the data block.
//!
//! `dynasm!` encodes into anything with the right method names. Dense tables take the place of
//! dynasmrt's own label registry, which hashes.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::os::pages::page_size;

use crate::data::Data;
use crate::layout::{Layout, Position, SECTION_ALIGNMENT, SECTIONS, Section};
use crate::target::reach::{MAX_CODE_BYTES, Reach};
use crate::{Entry, Error};

/// A position in the code, which can be used before it is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Label(u32);

impl Label {
    /// The label `count` places further along in a run from
    /// [`Assembler::labels`](crate::Assembler::labels).
    pub const fn nth(self, count: usize) -> Label {
        Label(self.0 + count as u32)
    }

    /// One of the labels that every assembler starts with.
    pub(crate) const fn fixed(number: u32) -> Label {
        Label(number)
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A reference to a label, in the four bytes before `end`.
#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Fixup {
    pub end: Position,
    pub target: Label,
    pub reach: Reach,
}

impl Fixup {
    /// Where its bytes start.
    pub fn offset(&self, layout: &Layout) -> usize {
        layout.resolve(self.end) - 4
    }

    /// Changes its bytes so that they lead to an offset.
    pub fn aim(&self, bytes: &mut [u8; 4], target: usize, layout: &Layout) -> Result<(), Error> {
        let (old, end) = (u32::from_le_bytes(*bytes), layout.resolve(self.end));
        *bytes = self.reach.encode(old, end, target, layout)?.to_le_bytes();
        Ok(())
    }
}

/// A buffer's code with every reference resolved.
pub(crate) struct Linked {
    pub bytes: Vec<u8>,
    pub layout: Layout,
    pub data: Data,
    pub fixups: Vec<Fixup>,
}

pub(crate) struct Buffer {
    /// The current section's bytes; its entry in `parked` is empty meanwhile.
    bytes: Vec<u8>,
    section: Section,
    parked: [Vec<u8>; SECTIONS],
    labels: Vec<Position>,
    pub fixups: Vec<Fixup>,
    #[cfg(target_arch = "aarch64")]
    pub served: crate::target::reach::Served,
    site: u32,
    /// For each section, the offsets at which the site changes.
    sites: [Vec<(u32, u32)>; SECTIONS],
    pub data: Data,
    /// The guest address that a register leads to.
    pub anchor: u32,
}

impl Buffer {
    pub fn new(instructions: usize, anchor: u32, data: Data) -> Buffer {
        // Capacity that is never touched costs nothing, whereas growing copies.
        let mut buffer = Buffer {
            bytes: Vec::with_capacity(instructions * 8),
            section: Section::Hot,
            parked: Default::default(),
            labels: Vec::with_capacity(instructions / 2),
            fixups: Vec::with_capacity(instructions / 2),
            #[cfg(target_arch = "aarch64")]
            served: Default::default(),
            anchor,
            site: 0,
            sites: Default::default(),
            data,
        };
        buffer.parked[Section::Cold as usize].reserve(instructions * 4);
        buffer.sites[Section::Hot as usize].reserve(instructions / 2);
        buffer
    }

    /// The offset of the next byte within the current section.
    pub fn offset(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub fn position(&self) -> Position {
        Position::new(self.section, self.offset())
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
    #[cfg(not(target_arch = "aarch64"))]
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
        let position = &mut self.labels[label.index()];
        assert!(*position == Position::UNBOUND, "a label is bound twice");
        *position = Position::new(self.section, self.bytes.len());
    }

    /// How many bytes back `label` lies, if it is already bound in the current section.
    #[inline]
    pub fn distance_back_to(&self, label: Label) -> Option<usize> {
        let position = self.labels[label.index()];
        let is_here = position != Position::UNBOUND && position.section() == self.section as usize;
        is_here.then(|| self.offset() - position.offset())
    }

    /// Notes that the four bytes just emitted refer to `target`.
    #[inline]
    pub fn refer(&mut self, target: Label, reach: Reach) {
        let end = self.position();
        self.fixups.push(Fixup { end, target, reach });
    }

    /// Makes `label` stand for a place in earlier code.
    pub fn import(&mut self, label: Label, entry: Entry) {
        self.labels[label.index()] = Position::new(Section::Routines, entry.0 as usize);
    }

    /// Lays the sections out from offset `start`; only at 0 are there routines.
    pub fn link(mut self, start: usize) -> Result<Linked, Error> {
        self.parked[self.section as usize] = self.bytes;
        let size: usize = self.parked.iter().map(Vec::len).sum();
        if (start + size).max(self.data.end()) > MAX_CODE_BYTES {
            return Err(Error::TooLarge);
        }
        // The routines have a page of their own, so that they can be protected apart.
        let routines = if start == 0 { page_size() } else { 0 };
        let mut bytes = Vec::with_capacity(routines + size + SECTIONS * SECTION_ALIGNMENT);
        let mut starts = [0; SECTIONS];
        bytes.extend_from_slice(&self.parked[Section::Routines as usize]);
        bytes.resize(routines, 0);
        for (section_start, section) in starts.iter_mut().zip(&self.parked).skip(1) {
            *section_start = start + bytes.len();
            bytes.extend_from_slice(section);
            bytes.resize(bytes.len().next_multiple_of(SECTION_ALIGNMENT), 0);
        }
        let layout = Layout {
            starts,
            end: start + bytes.len(),
            labels: self.labels.into(),
            sites: self.sites.into(),
        };

        for fixup in &self.fixups {
            let own = &mut bytes[fixup.offset(&layout) - start..].as_chunks_mut().0[0];
            fixup.aim(own, layout.offset_of(fixup.target)?, &layout)?;
        }
        self.data.link(&layout)?;
        Ok(Linked {
            bytes,
            layout,
            data: self.data,
            fixups: self.fixups,
        })
    }
}

/// The methods that `dynasm!` calls.
#[cfg_attr(
    target_arch = "aarch64",
    expect(dead_code, reason = "instructions are all one size")
)]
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

    #[cfg(target_arch = "aarch64")]
    #[inline]
    pub fn push_u32(&mut self, value: u32) {
        self.extend(&value.to_le_bytes());
    }
}
