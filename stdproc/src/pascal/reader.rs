//! Reading files.
//!
//! Pascal keeps the next character in the buffer variable, which taken literally would make
//! `readln` wait for the following line before the program could prompt for it. So a line from a
//! terminal or standard input stays *pending* until something depends on it. Only `input`
//! is told when the program looks at its buffer variable, so any other file has to show the first
//! character of a pending line at once. A terminal, or a file given to `termin`, is exempt, as that
//! would hold up prompts.

use twinvm_runtime::{Addr, FileId, Halt, Memory, System, Trap};

use super::Value;
use super::error::byte_order_remark;
use super::file::{File, State};
use super::scan::{self, Token};

/// A line may be this long.
const LONGEST_LINE: usize = 256 << 20;

/// How far a file has been read. Closing the file empties this.
#[derive(Default)]
pub(super) struct Input {
    /// The current line, without its end.
    line: Vec<u8>,
    position: usize,
    /// Nothing has been read from this line, not even an empty string.
    fresh: bool,
    /// The line has been used up, and the next one has not been fetched.
    pending: bool,
    /// `line` is the start of the pending one: the debugger retries a wait that Ctrl-C has ended.
    interrupted: bool,
    /// Lines are fetched only when needed.
    lazy: bool,
    /// The first character of a pending line is fetched at once, though not consumed.
    looks_ahead: bool,
    /// That character, unless the line is empty.
    ahead: Option<u8>,
    /// The line is the last, and has no line feed.
    unended: bool,
    eof: bool,
}

impl Input {
    /// Whether a character of the line comes next. If so, this is a text file open for reading,
    /// which is all that the short paths need to know.
    #[inline(always)]
    fn within_line(&self) -> bool {
        self.position < self.line.len()
    }

    /// What the buffer variable holds.
    #[inline(always)]
    fn next(&self) -> u8 {
        let next = self.line.get(self.position).copied();
        next.unwrap_or_else(|| self.line_end())
    }

    /// The character that stands for the end of the line. pcint shows a missing one as zero.
    #[inline]
    fn line_end(&self) -> u8 {
        match (self.pending, self.unended) {
            (true, _) => self.ahead.unwrap_or(b' '),
            (false, true) => 0,
            (false, false) => b' ',
        }
    }
}

impl File {
    /// Positions a newly opened file on its first component.
    pub fn start_input(
        &mut self,
        id: FileId,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<(), Halt> {
        let is_terminal = system.files.is_terminal(id) || self.block.is_terminal(memory)?;
        self.input = Input {
            lazy: id.is_standard() || is_terminal,
            looks_ahead: !self.announces_peeks && !is_terminal,
            ..Input::default()
        };
        if !self.is_text() {
            return self.next_component(id, memory, system);
        }
        let mut reader = Reader {
            file: self,
            id,
            system,
        };
        reader.end_line()?;
        reader.show_next(memory)
    }

    /// Runs `action` on the current line of a text file, and updates the buffer variable.
    #[inline(always)]
    pub fn read<T>(
        &mut self,
        memory: &mut Memory,
        system: &mut System,
        action: impl FnOnce(&mut Reader, &mut Memory) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        if !self.is_text() {
            return Err(self.fault(Trap::BadFile, "is not a text file"));
        }
        let id = self.for_reading(memory, system)?;
        let mut reader = Reader {
            file: self,
            id,
            system,
        };
        if reader.file.input.pending {
            reader.fetch_line()?;
        }
        let result = action(&mut reader, memory)?;
        reader.show_next(memory)?;
        Ok(result)
    }

    /// Makes the buffer variable valid, if that has been put off.
    #[inline]
    pub fn peek(&mut self, memory: &mut Memory, system: &mut System) -> Result<(), Halt> {
        match self.state {
            State::Closed if self.announces_peeks => self.read(memory, system, |_, _| Ok(())),
            State::Reading(_) if self.input.pending => self.read(memory, system, |_, _| Ok(())),
            _ => Ok(()),
        }
    }

    /// Makes the buffer variable valid, and never puts that off again.
    #[cold]
    pub fn hold(&mut self, memory: &mut Memory, system: &mut System) -> Result<(), Halt> {
        self.is_held = true;
        self.peek(memory, system)
    }

    /// Reads a character, or the first of a field if `width` is not negative.
    #[inline(always)]
    pub fn character(
        &mut self,
        width: i32,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<u8, Halt> {
        if width < 0 && self.input.within_line() {
            return Ok(self.step(memory)?);
        }
        self.read_slowly(width, memory, system)
    }

    #[inline(never)]
    fn read_slowly(
        &mut self,
        width: i32,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<u8, Halt> {
        self.read(memory, system, |reader, _| reader.character(width))
    }

    /// Passes over a character within the line, and returns it.
    #[inline(always)]
    fn step(&mut self, memory: &mut Memory) -> Result<u8, Trap> {
        let current = self.input.next();
        self.input.position += 1;
        self.input.fresh = false;
        memory
            .store(self.buffer, self.input.next())
            .map(|()| current)
    }

    /// `get`. On a text file that was never opened it is `reset`, as in pcint.
    #[inline(always)]
    pub fn get(&mut self, memory: &mut Memory, system: &mut System) -> Result<(), Halt> {
        if self.input.within_line() {
            return Ok(self.step(memory).map(drop)?);
        }
        self.get_slowly(memory, system)
    }

    #[inline(never)]
    fn get_slowly(&mut self, memory: &mut Memory, system: &mut System) -> Result<(), Halt> {
        if !self.is_text() {
            let id = self.for_reading(memory, system)?;
            return self.next_component(id, memory, system);
        }
        let was_open = matches!(self.state, State::Reading(_));
        self.read(memory, system, |reader, _| {
            if !was_open || reader.at_eof() {
                Ok(())
            } else if reader.at_eoln() && !reader.file.announces_peeks {
                // The program is bound to look at the buffer variable next, and will not say so.
                reader.fetch_line()
            } else {
                reader.character(-1).map(drop)
            }
        })
    }

    /// `eof`, which is true of a file that is being written.
    #[inline(always)]
    pub fn eof(&mut self, memory: &mut Memory, system: &mut System) -> Result<bool, Halt> {
        Ok(!self.input.within_line() && (!self.settle(memory, system)? || self.input.eof))
    }

    /// `eoln`, which is false of a file that is being written.
    #[inline(always)]
    pub fn eoln(&mut self, memory: &mut Memory, system: &mut System) -> Result<bool, Halt> {
        Ok(!self.input.within_line() && self.settle(memory, system)? && !self.input.within_line())
    }

    /// Finds out what comes next, unless the file is being written. Returns whether it did.
    #[inline(never)]
    fn settle(&mut self, memory: &mut Memory, system: &mut System) -> Result<bool, Halt> {
        match self.state {
            State::Rewritten(_) | State::Writing(_) => return Ok(false),
            State::Closed if self.name == "OUTPUT" => return Ok(false),
            State::Closed => drop(self.reset(memory, system)?),
            State::Reading(_) => {}
        }
        self.peek(memory, system).map(|()| true)
    }

    /// Copies the current component of a binary file to `target`, and moves on.
    pub fn read_component(
        &mut self,
        target: Addr,
        size: u32,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<(), Halt> {
        if self.eof(memory, system)? {
            self.for_reading(memory, system)?;
            return Err(self.past_end());
        }
        memory.copy(target, self.buffer, size)?;
        self.get(memory, system)
    }

    fn next_component(
        &mut self,
        id: FileId,
        memory: &mut Memory,
        system: &mut System,
    ) -> Result<(), Halt> {
        let buffer = memory.bytes_mut(self.buffer, self.component)?;
        match system.files.read(id, buffer.len()) {
            Ok(bytes) => {
                let (present, missing) = buffer.split_at_mut(bytes.len());
                present.copy_from_slice(bytes);
                missing.fill(0);
                self.input.eof = bytes.is_empty();
                Ok(())
            }
            Err(error) => Err(system.halt(error)),
        }
    }

    fn past_end(&self) -> Halt {
        self.fault(Trap::BadIo, "was read past its end")
    }
}

/// A text file whose current line is at hand.
pub(super) struct Reader<'a> {
    file: &'a mut File,
    id: FileId,
    system: &'a mut System,
}

impl Reader<'_> {
    /// What is left of the line.
    #[inline]
    pub fn rest(&self) -> &[u8] {
        let input = &self.file.input;
        input.line.get(input.position..).unwrap_or_default()
    }

    #[inline]
    pub fn at_eoln(&self) -> bool {
        self.rest().is_empty()
    }

    #[inline]
    pub fn at_eof(&self) -> bool {
        self.file.input.eof
    }

    #[inline(always)]
    fn show_next(&self, memory: &mut Memory) -> Result<(), Halt> {
        Ok(memory.store(self.file.buffer, self.file.input.next())?)
    }

    /// Reads up to `count` characters of the line.
    #[inline]
    pub fn take(&mut self, count: usize) -> &[u8] {
        let count = count.min(self.rest().len());
        let input = &mut self.file.input;
        input.fresh &= count == 0;
        input.position += count;
        &input.line[input.position - count..input.position]
    }

    fn fetch_line(&mut self) -> Result<(), Halt> {
        let input = &mut self.file.input;
        (input.position, input.fresh, input.pending) = (0, true, false);
        if !std::mem::take(&mut input.interrupted) {
            input.line.clear();
        }
        let ended = loop {
            let at_hand = match self.system.files.fill_buf(self.id) {
                Ok([]) => break false,
                Ok(at_hand) => at_hand,
                Err(error) => {
                    (input.pending, input.interrupted) = (true, true);
                    input.position = input.line.len();
                    return Err(self.system.halt(error));
                }
            };
            let end = memchr::memchr(b'\n', at_hand);
            let len = end.unwrap_or(at_hand.len());
            input.line.extend_from_slice(&at_hand[..len]);
            self.system
                .files
                .consume(self.id, len + usize::from(end.is_some()));
            if end.is_some() {
                break true;
            }
            if input.line.len() > LONGEST_LINE {
                return Err(self
                    .file
                    .fault(Trap::BadIo, "has a line of more than 256 MiB"));
            }
        };
        input.eof = !ended && input.line.is_empty();
        input.unended = !ended && !input.eof;
        input.line.pop_if(|&mut last| last == b'\r');
        Ok(())
    }

    #[inline]
    fn end_line(&mut self) -> Result<(), Halt> {
        let input = &mut self.file.input;
        if !input.lazy || self.file.is_held {
            return self.fetch_line();
        }
        if input.looks_ahead {
            let next = self.system.files.peek(self.id);
            let next = next.map_err(|error| self.system.halt(error))?;
            input.ahead = next.filter(|byte| !b"\r\n".contains(byte));
        }
        (input.position, input.pending) = (input.line.len(), true);
        Ok(())
    }

    #[inline]
    fn expect_more(&self) -> Result<(), Halt> {
        if self.at_eof() {
            Err(self.file.past_end())
        } else {
            Ok(())
        }
    }

    /// `readln`.
    #[inline]
    pub fn line_end(&mut self) -> Result<(), Halt> {
        self.expect_more()?;
        self.end_line()
    }

    /// The first character of a field. Without a width, a line end is read as a blank.
    #[inline]
    fn character(&mut self, width: i32) -> Result<u8, Halt> {
        self.expect_more()?;
        if width < 0 && self.at_eoln() {
            let line_end = self.file.input.line_end();
            return self.end_line().map(|()| line_end);
        }
        let field = self.take(usize::try_from(width).unwrap_or(1));
        Ok(field.first().copied().unwrap_or(b' '))
    }

    /// Up to `width` characters of this line or, if earlier reads have used it up, of the next.
    #[inline]
    pub fn string(&mut self, width: usize) -> Result<&[u8], Halt> {
        self.expect_more()?;
        if width > 0 {
            if self.at_eoln() && !self.file.input.fresh {
                self.fetch_line()?;
            }
            self.file.input.fresh = false;
        }
        Ok(self.take(width))
    }

    /// Moves to the next character on this line that is not blank, or to its end.
    #[inline]
    pub fn skip_blanks(&mut self) {
        self.take(scan::blanks(self.rest()));
    }

    /// Moves to the next character that is not blank, or to the end of the file.
    #[inline]
    pub fn skip_to_text(&mut self) -> Result<(), Halt> {
        self.skip_blanks();
        while self.at_eoln() && !self.at_eof() {
            self.fetch_line()?;
            self.skip_blanks();
        }
        Ok(())
    }

    /// Reads as the library does: the next value, or a field of `width` if that is not negative.
    /// There is none at the end of the file, or in a field without width.
    #[inline]
    pub fn token<T: Token>(&mut self, token: &T, width: i32) -> Result<Option<Value>, Halt> {
        if width < 0 {
            self.skip_to_text()?;
        } else if width > 0 && self.at_eoln() && !self.at_eof() {
            self.fetch_line()?;
        }
        if width == 0 || self.at_eof() {
            return Ok(None);
        }
        if width > 0 {
            let value = token.parse_field(self.take(width as usize))?;
            return Ok(Some(value.ok_or(T::BLANK_FIELD)?));
        }
        let (value, len) = token.parse(self.rest(), false)?;
        self.take(len);
        Ok(Some(value))
    }

    /// Reads as the older standard procedures do, for which a missing value is an error.
    pub fn number(&mut self, token: &impl Token) -> Result<Value, Halt> {
        self.skip_to_text()?;
        self.expect_more()?;
        let (value, len) = token.parse(self.rest(), false).map_err(|_| {
            let complaint = format!("holds no number here{}", byte_order_remark(self.rest()));
            self.file.fault(Trap::BadIo, &complaint)
        })?;
        self.take(len);
        Ok(value)
    }

    /// Reads as `RDB` does: `T` or `F`, or 1978's `1` or `0`.
    pub fn boolean(&mut self) -> Result<bool, Halt> {
        self.skip_to_text()?;
        match self.character(-1)? {
            b'T' | b't' | b'1' => Ok(true),
            b'F' | b'f' | b'0' => Ok(false),
            _ => Err(self.file.fault(Trap::BadBoolean, "holds no Boolean here")),
        }
    }
}
