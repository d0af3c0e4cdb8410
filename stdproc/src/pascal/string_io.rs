//! `readstr` and `writestr`: reading from strings and writing to them.

use twinvm_runtime::{Addr, Halt, Memory};

use super::error::LibraryError;
use super::format::{self, Sink};
use super::scan::{self, Token};
use super::{Value, strings};

/// A string that `readstr` is reading, with the variable that holds its position, from 1.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub string: Addr,
    pub position: Addr,
    /// The width of the field, or negative if none was given.
    pub width: i32,
}

impl Source {
    /// The position, and the text from there on. In a field of no width there is none.
    fn rest(self, memory: &Memory) -> Result<(i32, &[u8]), Halt> {
        let position = memory.load::<i32>(self.position)?.max(1);
        let rest = strings::text(self.string, memory)?.get(position as usize - 1..);
        Ok((
            position,
            rest.filter(|_| self.width != 0).unwrap_or_default(),
        ))
    }

    /// The position after a value, and the value.
    pub fn token<T: Token>(self, token: &T, memory: &Memory) -> Result<(i32, Value), Halt> {
        let (position, rest) = self.rest(memory)?;
        let (value, used) = if let Ok(width) = usize::try_from(self.width) {
            let field = &rest[..width.min(rest.len())];
            (token.parse_field(field)?, field.len())
        } else {
            match rest.split_at(scan::blanks(rest)) {
                (blanks, []) => (None, blanks.len()),
                (blanks, text) => {
                    let (value, len) = token.parse(text, false)?;
                    (Some(value), blanks.len() + len)
                }
            }
        };
        let value = value.map_or_else(|| T::END_OF_STRING.map_or(Ok(Value::NONE), Err), Ok)?;
        Ok((position + used as i32, value))
    }

    /// Moves on to where [`token`](Self::token) ended, and returns its value.
    pub fn advance(
        self,
        (position, value): (i32, Value),
        memory: &mut Memory,
    ) -> Result<Value, Halt> {
        memory.store(self.position, position)?;
        Ok(value)
    }

    pub fn read(self, token: &impl Token, memory: &mut Memory) -> Result<Value, Halt> {
        self.advance(self.token(token, memory)?, memory)
    }

    /// Reads up to `most` characters into `out`, and moves past them or the whole field.
    pub fn characters(
        self,
        most: usize,
        out: &mut Vec<u8>,
        memory: &mut Memory,
    ) -> Result<(), Halt> {
        let (position, rest) = self.rest(memory)?;
        out.clear();
        if rest.is_empty() {
            return Ok(());
        }
        let field = usize::try_from(self.width).ok();
        out.extend_from_slice(&rest[..rest.len().min(most).min(field.unwrap_or(most))]);
        let step = field.unwrap_or(out.len()) as i32;
        Ok(memory.store(self.position, position.saturating_add(step))?)
    }
}

/// The text that one item of a `writestr` adds.
pub(super) struct Item<'a>(&'a mut Vec<u8>);

impl Item<'_> {
    /// A real as `write` shows it, except that one with an exponent has from 1 to 17 decimals.
    pub fn real(&mut self, value: f64, width: i32, decimals: i32) -> Result<(), Halt> {
        const EXPONENT_WIDTHS: (u32, u32) = (9, 25);

        if width == 0 {
            return Ok(());
        }
        if decimals >= 0 {
            return format::real(self, value, width, decimals);
        }
        let used = width
            .unsigned_abs()
            .clamp(EXPONENT_WIDTHS.0, EXPONENT_WIDTHS.1);
        self.repeat(b' ', width.unsigned_abs().saturating_sub(used) as usize)?;
        format::real(self, value, used as i32, decimals)
    }
}

impl Sink for Item<'_> {
    fn put(&mut self, text: &[u8]) -> Result<(), Halt> {
        self.0.extend_from_slice(text);
        Ok(())
    }

    fn repeat(&mut self, byte: u8, count: usize) -> Result<(), Halt> {
        if count > strings::MAX_LEN {
            return Err(LibraryError::StringFull.into());
        }
        self.0.resize(self.0.len() + count, byte);
        Ok(())
    }
}

/// Appends what `write` yields to the string at `target`, which the `first` item empties.
pub(super) fn append(
    target: Addr,
    first: bool,
    scratch: &mut Vec<u8>,
    memory: &mut Memory,
    write: impl FnOnce(&mut Item, &Memory) -> Result<(), Halt>,
) -> Result<(), Halt> {
    scratch.clear();
    write(&mut Item(scratch), memory)?;
    let kept = if first {
        0
    } else {
        strings::text(target, memory)?.len()
    };
    strings::replace_tail(target, kept, scratch, memory)
}
