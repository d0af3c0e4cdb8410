//! The open channels, and the file control blocks by which the program names them.
//!
//! A control block holds only numbers, so the collector may move it and a save file may keep it.
//! Several blocks with different record formats may share a channel.

use std::io::{self, ErrorKind, SeekFrom};
use std::num::NonZeroU8;
use std::path::PathBuf;

use twinvm_runtime::{FileId, Files, Memory, Mode, Trap};

use super::associate::Association;
use super::free_slot;
use super::line_end::LineEnd;
use crate::blocks::{Block, WORD};

/// How a control block divides its channel into records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    /// This many bytes on input, and no line ends on output (`-r`, `-q`, `-c`).
    Raw(u32),
    /// Lines, cut on input and folded on output at this length (`-l`).
    Lines(u32),
    /// Lines with no stated length.
    WholeLines,
}

/// The shape of a channel's records, as one control block sees them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Format {
    pub framing: Framing,
    pub line_end: LineEnd,
}

impl Format {
    /// That of the standard files.
    pub const STANDARD: Format = Format {
        framing: Framing::WholeLines,
        line_end: LineEnd::USUAL,
    };
}

/// A file control block. Its first two words are the program's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fcb(pub Block);

impl Fcb {
    const SLOT: u64 = 2;
    const SERIAL: u64 = 3;
    /// The low half is positive for lines of that length, negative for raw records, and 0 for
    /// whole lines. The next two bytes are the line end.
    const FORMAT: u64 = 4;
    pub const BYTES: u64 = 5 * WORD;

    #[inline]
    pub fn format(self, memory: &Memory) -> Result<Format, Trap> {
        let word = self.0.field(memory, Self::FORMAT)?;
        let framing = match word as i32 {
            0 => Framing::WholeLines,
            length @ 1.. => Framing::Lines(length.unsigned_abs()),
            length => Framing::Raw(length.unsigned_abs()),
        };
        let line_end = LineEnd {
            first: (word >> 32) as u8,
            second: NonZeroU8::new((word >> 40) as u8),
        };
        Ok(Format { framing, line_end })
    }

    pub fn set_format(self, memory: &mut Memory, format: Format) -> Result<(), Trap> {
        let length = match format.framing {
            Framing::WholeLines => 0,
            Framing::Lines(length) => length,
            Framing::Raw(length) => length.wrapping_neg(),
        };
        let LineEnd { first, second } = format.line_end;
        let end = u16::from_le_bytes([first, second.map_or(0, NonZeroU8::get)]);
        let word = u64::from(length) | u64::from(end) << 32;
        self.0.set_field(memory, Self::FORMAT, word)
    }
}

/// Where a channel's file was found.
#[derive(Clone, Debug)]
pub(super) enum Place {
    Path(PathBuf),
    /// A name that the file layer binds, such as `PRD`.
    Name(String),
    /// A pipe or a descriptor, which cannot be opened a second time.
    Stream,
}

impl Place {
    pub fn open(&self, files: &mut Files, mode: Mode) -> io::Result<FileId> {
        match self {
            Place::Path(path) => files.open_path(path, mode),
            Place::Name(name) => files.open(name, mode),
            Place::Stream => Err(ErrorKind::Unsupported.into()),
        }
    }
}

#[derive(Debug)]
pub(super) struct Channel {
    pub file: FileId,
    pub place: Place,
    pub reads: bool,
    pub writes: bool,
    /// The file is also the standard input or output, so closing the channel leaves it open.
    pub shared: bool,
    pub at_terminal: bool,
    /// Nothing has been transferred since `sysrw`, so the next transfer may go either way.
    pub rewound: bool,
    /// The same file, open in the other direction, once the channel has been turned round.
    pub reverse: Option<FileId>,
}

impl Channel {
    pub fn close(self, files: &mut Files) -> io::Result<()> {
        let closed = match self.shared {
            true => files.flush(self.file),
            false => files.close(self.file),
        };
        closed.and(self.reverse.map_or(Ok(()), |file| files.close(file)))
    }

    /// Whether the next transfer may go in this direction.
    pub fn allows(&self, for_output: bool) -> bool {
        let can_turn = !matches!(self.place, Place::Stream) && !self.file.is_standard();
        self.faces(for_output) || self.rewound && can_turn
    }

    fn faces(&self, for_output: bool) -> bool {
        if for_output { self.writes } else { self.reads }
    }

    /// The file for a transfer that is about to be made.
    #[inline]
    pub fn file_for(&mut self, files: &mut Files, for_output: bool) -> io::Result<FileId> {
        if self.rewound {
            if !self.faces(for_output) && self.allows(for_output) {
                self.turn(files)?;
            }
            self.rewound = false;
        }
        Ok(self.file)
    }

    /// Writing then overwrites in place, as it does on an output channel that has been rewound.
    #[cold]
    fn turn(&mut self, files: &mut Files) -> io::Result<()> {
        let mode = if self.reads { Mode::Update } else { Mode::Read };
        let here = files.seek(self.file, SeekFrom::Current(0))?;
        let reverse = match self.reverse {
            Some(file) => file,
            None => *self.reverse.insert(self.place.open(files, mode)?),
        };
        files.seek(reverse, SeekFrom::Start(here))?;
        self.reverse = Some(std::mem::replace(&mut self.file, reverse));
        std::mem::swap(&mut self.reads, &mut self.writes);
        Ok(())
    }
}

/// An open channel's identity. A serial number is never used again, so a control block that
/// outlives its channel finds nothing, even when the slot has a new tenant.
#[derive(Clone, Copy, Debug)]
pub(super) struct ChannelId {
    pub slot: usize,
    serial: u64,
}

impl ChannelId {
    #[inline]
    pub fn in_block(memory: &Memory, fcb: Fcb) -> Result<Self, Trap> {
        Ok(ChannelId {
            slot: fcb.0.field(memory, Fcb::SLOT)? as usize,
            serial: fcb.0.field(memory, Fcb::SERIAL)?,
        })
    }

    pub fn store(self, memory: &mut Memory, fcb: Fcb) -> Result<(), Trap> {
        fcb.0.set_field(memory, Fcb::SLOT, self.slot as u64)?;
        fcb.0.set_field(memory, Fcb::SERIAL, self.serial)
    }
}

#[derive(Debug, Default)]
pub(super) struct Channels {
    /// Each with its serial number.
    slots: Vec<Option<(u64, Channel)>>,
    /// The latest serial number.
    pub serial: u64,
    /// What `sysfc` has checked and `sysio` is about to do.
    pub pending: Option<Association>,
    /// Whether any channel has ever been a terminal.
    any_terminal: bool,
}

impl Channels {
    pub fn add(&mut self, channel: Channel) -> ChannelId {
        let slot = free_slot(&mut self.slots);
        self.serial = self.serial.wrapping_add(1);
        self.any_terminal |= channel.at_terminal;
        self.slots[slot] = Some((self.serial, channel));
        ChannelId {
            slot,
            serial: self.serial,
        }
    }

    /// The channel of a control block, if it is open.
    #[inline]
    pub fn find(&self, memory: &Memory, fcb: Fcb) -> Result<Option<&Channel>, Trap> {
        let slot = self.slot_of(memory, fcb)?;
        Ok(slot.and_then(|slot| Some(&self.slots[slot].as_ref()?.1)))
    }

    #[inline]
    pub fn find_mut(&mut self, memory: &Memory, fcb: Fcb) -> Result<Option<&mut Channel>, Trap> {
        let slot = self.slot_of(memory, fcb)?;
        Ok(slot.and_then(|slot| Some(&mut self.slots[slot].as_mut()?.1)))
    }

    pub fn remove(&mut self, memory: &Memory, fcb: Fcb) -> Result<Option<Channel>, Trap> {
        let slot = self.slot_of(memory, fcb)?;
        Ok(slot.and_then(|slot| Some(self.slots[slot].take()?.1)))
    }

    #[inline]
    fn slot_of(&self, memory: &Memory, fcb: Fcb) -> Result<Option<usize>, Trap> {
        if fcb.0.is_number() {
            return Ok(None);
        }
        let id = ChannelId::in_block(memory, fcb)?;
        let is_open =
            matches!(self.slots.get(id.slot), Some(Some((serial, _))) if *serial == id.serial);
        Ok(is_open.then_some(id.slot))
    }

    #[inline]
    pub fn reads_terminal(&self, file: FileId) -> bool {
        let mut channels = self.slots.iter().flatten();
        self.any_terminal && channels.any(|(_, open)| open.file == file && open.at_terminal)
    }

    /// Closes every channel, the latest first, and reports the first failure.
    pub fn close_all(&mut self, files: &mut Files) -> io::Result<()> {
        let mut open: Vec<_> = self.slots.drain(..).flatten().collect();
        open.sort_by_key(|&(serial, _)| std::cmp::Reverse(serial));
        open.into_iter()
            .map(|(_, channel)| channel.close(files))
            .fold(Ok(()), Result::and)
    }
}
