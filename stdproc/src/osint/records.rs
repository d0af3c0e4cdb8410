//! Reading, writing and positioning the records of a channel.

use std::io::{self, ErrorKind, SeekFrom};

use twinvm_runtime::{FileId, Files, Halt, Mode, Trap};

use super::channels::{Channel, Fcb, Format, Framing};
use super::line_end::LineEnd;
use super::{Osint, Reply};
use crate::blocks::{Block, Value};
use crate::external::{Call, Return};

/// The length of an input line when the program names none.
pub(super) const DEFAULT_LENGTH: u32 = 1024;

/// How a read ended.
pub(super) enum Record {
    Read,
    End,
    Failed(io::Error),
}

impl Osint {
    /// Reads a line into `buffer`. What exceeds its `capacity` is dropped, unless `whole` is set
    /// and SPITBOL's heap lets the buffer be stretched.
    #[inline]
    pub(super) fn read_into(
        &mut self,
        call: &mut Call<'_>,
        (file, end): (FileId, LineEnd),
        buffer: Block,
        capacity: u64,
        whole: bool,
    ) -> Result<Record, Halt> {
        let max_object = self.options.sizes.max_object;
        let spitbol = self.dialect.spitbol.filter(|_| whole);
        let longest = spitbol.map_or(capacity, |_| max_object + 1);
        let line = match call.system.files.read_until(
            file,
            end.first,
            longest.try_into().unwrap_or(usize::MAX),
        ) {
            Ok(Some(line)) => line,
            Ok(None) => return Ok(Record::End),
            Err(error) => return Ok(Record::Failed(error)),
        };
        let length = line.len() as u64;
        if let Some(spitbol) = spitbol.filter(|_| length > capacity) {
            if length > max_object {
                let name = call.system.files.name(file);
                let detail = format!("a line of {name} is longer than {max_object} bytes");
                return Err(Halt::trap(Trap::StringSize, detail));
            }
            self.heap.stretch(call.memory, spitbol, buffer, length)?;
        }
        buffer.set_text(call.memory, line)?;
        let skipped = end.skip_second(&mut call.system.files, file);
        Ok(skipped.map_or_else(Record::Failed, |()| Record::Read))
    }

    pub(super) fn record_length(&mut self, call: &mut Call<'_>) -> Reply {
        let framing = match call.registers.wa {
            0 => Some(Framing::WholeLines),
            fcb => self
                .opened(call, Fcb(Block(fcb)))?
                .map(|(_, format)| format.framing),
        };
        (call.registers.wa, call.registers.wc) = match framing {
            Some(Framing::Raw(length)) => (length.into(), 0),
            Some(Framing::Lines(length)) => (length.into(), 1),
            Some(Framing::WholeLines) => (DEFAULT_LENGTH.into(), 1),
            None => (0, 1),
        };
        Ok(Return::Normal)
    }

    pub(super) fn read_record(&mut self, call: &mut Call<'_>) -> Reply {
        let buffer = Block(call.registers.xr);
        let (file, format) = match call.registers.wa {
            0 => (self.standard_input(call)?, Format::STANDARD),
            fcb => match self.opened(call, Fcb(Block(fcb)))? {
                Some((channel, format)) => match channel.file_for(&mut call.system.files, false) {
                    Ok(file) => (file, format),
                    Err(error) => return self.fail(call, error, 2),
                },
                None => return Ok(Return::Exit(1)),
            },
        };
        let lines = (file, format.line_end);
        let record = match format.framing {
            Framing::WholeLines => {
                let whole = self.tidies_spitbol();
                self.read_into(call, lines, buffer, DEFAULT_LENGTH.into(), whole)?
            }
            Framing::Lines(length) => self.read_into(call, lines, buffer, length.into(), false)?,
            Framing::Raw(length) => self.read_raw(call, file, buffer, length)?,
        };
        match record {
            Record::Read => Ok(Return::Normal),
            Record::End => Ok(Return::Exit(1)),
            Record::Failed(error) => self.fail(call, error, 2),
        }
    }

    /// A terminal gives its keys at once, unechoed, for as long as the read lasts.
    fn read_raw(
        &self,
        call: &mut Call<'_>,
        file: FileId,
        buffer: Block,
        length: u32,
    ) -> Result<Record, Trap> {
        let files = &mut call.system.files;
        let at_terminal = self.channels.reads_terminal(file);
        if at_terminal {
            files.set_raw(file, true);
        }
        let record = match files.read(file, length as usize) {
            Ok([]) => Ok(Record::End),
            Ok(bytes) => buffer.set_text(call.memory, bytes).map(|()| Record::Read),
            Err(error) => Ok(Record::Failed(error)),
        };
        if at_terminal {
            files.set_raw(file, false);
        }
        record
    }

    pub(super) fn write_record(&mut self, call: &mut Call<'_>) -> Reply {
        let mut record = Block(call.registers.xr);
        let mut length = record.length(call.memory)?;
        if let Some(buffer_type) = self.dialect.buffer_type
            && record.field(call.memory, 0)? == buffer_type
        {
            length = record.field(call.memory, 2)?;
            record = Block(record.field(call.memory, 3)?);
        }
        let (file, format) = match call.registers.wa {
            0 => (self.terminal(), Format::STANDARD),
            1 => (self.printer(call)?, Format::STANDARD),
            fcb => match self.opened(call, Fcb(Block(fcb)))? {
                Some((channel, format)) => match channel.file_for(&mut call.system.files, true) {
                    Ok(file) => (file, format),
                    Err(error) => return self.fail(call, error, 2),
                },
                None => return Ok(Return::Exit(1)),
            },
        };
        let text = record.characters(call.memory, length)?;
        match write(&mut call.system.files, file, format, text) {
            Ok(()) => Ok(Return::Normal),
            Err(error) => self.fail_to_write(call, file, error, 2),
        }
    }

    /// The open channel of a control block.
    #[inline]
    fn opened(
        &mut self,
        call: &Call<'_>,
        fcb: Fcb,
    ) -> Result<Option<(&mut Channel, Format)>, Trap> {
        match self.channels.find_mut(call.memory, fcb)? {
            Some(channel) => Ok(Some((channel, fcb.format(call.memory)?))),
            None => Ok(None),
        }
    }

    /// Acts on the channel in WA, for a procedure whose exits mean that it is not open, that it
    /// does not allow the action, and that the action failed.
    fn act_on_channel(
        &mut self,
        call: &mut Call<'_>,
        action: impl FnOnce(&mut Files, &mut Channel, Format) -> io::Result<()>,
    ) -> Reply {
        let Some((channel, format)) = self.opened(call, Fcb(Block(call.registers.wa)))? else {
            return Ok(Return::Exit(1));
        };
        match action(&mut call.system.files, channel, format) {
            Ok(()) => Ok(Return::Normal),
            Err(error) if is_not_allowed(&error) => Ok(Return::Exit(2)),
            Err(error) => self.fail(call, error, 3),
        }
    }

    pub(super) fn eject_file(&mut self, call: &mut Call<'_>) -> Reply {
        self.act_on_channel(call, |files, channel, format| {
            let file = channel.file_for(files, true)?;
            write(files, file, format, b"\x0c")
        })
    }

    pub(super) fn rewind(&mut self, call: &mut Call<'_>) -> Reply {
        self.act_on_channel(call, |files, channel, _| {
            files.seek(channel.file, SeekFrom::Start(0))?;
            channel.rewound = true;
            Ok(())
        })
    }

    pub(super) fn backspace(&mut self, call: &mut Call<'_>) -> Reply {
        self.act_on_channel(call, |files, channel, format| {
            let here = files.seek(channel.file, SeekFrom::Current(0))?;
            let start = match format.framing {
                Framing::Raw(length) => here.saturating_sub(length.into()),
                _ if channel.reads => format.line_end.previous_line(files, channel.file, here)?,
                _ => {
                    let reader = channel.place.open(files, Mode::Read)?;
                    let start = format.line_end.previous_line(files, reader, here);
                    files.close(reader).and(start)?
                }
            };
            files.seek(channel.file, SeekFrom::Start(start)).map(drop)
        })
    }

    pub(super) fn end_file(&mut self, call: &mut Call<'_>) -> Reply {
        // Zero stands for a standard file.
        if call.registers.wa == 0 {
            return Ok(Return::Exit(2));
        }
        let fcb = Fcb(Block(call.registers.wa));
        match self.channels.remove(call.memory, fcb)? {
            None => Ok(Return::Exit(1)),
            Some(channel) => match channel.close(&mut call.system.files) {
                Ok(()) => Ok(Return::Normal),
                Err(error) => self.fail(call, error, 3),
            },
        }
    }

    /// `set(channel, offset, whence)`, or `set(channel, letter, number)` in the older style.
    pub(super) fn set_position(&mut self, call: &mut Call<'_>) -> Reply {
        let registers = *call.registers;
        let fcb = Fcb(Block(registers.wa));
        let Some((&mut Channel { file, .. }, format)) = self.opened(call, fcb)? else {
            return Ok(Return::Exit(3));
        };
        let types = self.dialect.types;
        let second = match self.dialect.real_positions {
            true => Some(Value::Integer(registers.ra as i64)),
            false => types.read(call.memory, Block(registers.wb))?,
        };
        let third = types.read(call.memory, Block(registers.wc))?;
        let Some(third) = third.as_ref().and_then(Value::to_integer) else {
            return Ok(Return::Exit(2));
        };
        let (offset, whence) = match (second.as_ref().and_then(Value::to_integer), second) {
            (Some(offset), _) => (offset, third),
            (None, Some(Value::String(letter))) => match &letter.to_ascii_lowercase()[..] {
                b"p" => (third, 0),
                b"r" => (third, 1),
                b"e" => (third, 2),
                b"c" if matches!(format.framing, Framing::Raw(_)) => {
                    if !(1..=self.options.sizes.max_object as i64).contains(&third) {
                        return Ok(Return::Exit(2));
                    }
                    let framing = Framing::Raw(third as u32);
                    fcb.set_format(call.memory, Format { framing, ..format })?;
                    (0, 1)
                }
                _ => return Ok(Return::Exit(1)),
            },
            (None, _) => return Ok(Return::Exit(1)),
        };
        let base = match whence {
            0 => SeekFrom::Start(0),
            1 => SeekFrom::Current(0),
            2 => SeekFrom::End(0),
            _ => return Ok(Return::Exit(2)),
        };
        let files = &mut call.system.files;
        let moved = files
            .seek(file, base)
            .and_then(|base| files.seek(file, SeekFrom::Start(base.saturating_add_signed(offset))));
        match moved {
            Ok(position) if self.dialect.real_positions => call.registers.ra = position as f64,
            Ok(position) => call.registers.ia = position as i64,
            Err(error) if is_not_allowed(&error) => return Ok(Return::Exit(4)),
            Err(error) => return self.fail(call, error, 5),
        }
        Ok(Return::Normal)
    }
}

fn is_not_allowed(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::NotSeekable | ErrorKind::Unsupported
    )
}

#[inline]
fn write(files: &mut Files, file: FileId, format: Format, text: &[u8]) -> io::Result<()> {
    match format.framing {
        Framing::Raw(_) => files.write(file, text),
        Framing::Lines(length) if text.len() > length as usize => text
            .chunks(length as usize)
            .try_for_each(|line| format.line_end.write_line(files, file, line)),
        Framing::Lines(_) | Framing::WholeLines => format.line_end.write_line(files, file, text),
    }
}
