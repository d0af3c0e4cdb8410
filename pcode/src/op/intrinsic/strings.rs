//! Strings of varying length, and the work area that holds intermediate results.

use twinvm_runtime::{Addr, Memory, Trap};

use super::MAX_STRING_LENGTH;
use crate::Layout;
use crate::layout::STRING_TOP;

/// Offsets in a string variable.
const CAPACITY: u32 = 0;
const LENGTH: u32 = 2;
const BODY: u32 = 4;

/// A string on the operand stack.
#[derive(Clone, Copy)]
pub(super) struct Text {
    pub(super) at: Addr,
    pub(super) len: u32,
}

impl Text {
    #[inline]
    pub(super) fn new(at: Addr, len: i32) -> Result<Text, Trap> {
        let len = u32::try_from(len).map_err(|_| Trap::UndefinedString)?;
        Ok(Text { at, len })
    }

    #[inline]
    pub(super) fn bytes(self, memory: &Memory) -> Result<&[u8], Trap> {
        memory.bytes(self.at, self.len)
    }
}

/// The bounds of the work area.
#[derive(Clone, Copy)]
pub(super) struct WorkArea {
    start: Addr,
    end: Addr,
}

impl WorkArea {
    #[inline]
    pub(super) fn of(layout: &Layout) -> WorkArea {
        WorkArea {
            start: layout.stack_end,
            end: layout.string_end,
        }
    }

    #[inline]
    fn allocate(self, memory: &mut Memory, len: u64) -> Result<Text, Trap> {
        if len > MAX_STRING_LENGTH as u64 {
            return Err(Trap::StringSize);
        }
        let at = Addr(memory.load(STRING_TOP)?);
        if at < self.start || at.word() + len > self.end.word() {
            return Err(Trap::StringSpace);
        }
        let len = len as u32;
        memory.store(STRING_TOP, at.0 + len)?;
        Ok(Text { at, len })
    }

    #[inline]
    pub(super) fn character(self, memory: &mut Memory, character: u8) -> Result<Text, Trap> {
        let text = self.allocate(memory, 1)?;
        memory.store(text.at, character)?;
        Ok(text)
    }

    #[inline]
    pub(super) fn join(self, memory: &mut Memory, parts: &[Text]) -> Result<Text, Trap> {
        let joined = self.allocate(memory, parts.iter().map(|part| u64::from(part.len)).sum())?;
        let mut next = joined.at;
        for part in parts {
            memory.copy(next, part.at, part.len)?;
            next = next + part.len;
        }
        Ok(joined)
    }

    pub(super) fn repeat(self, memory: &mut Memory, text: Text, count: i32) -> Result<Text, Trap> {
        let count = u64::try_from(count).map_err(|_| Trap::StringRange)?;
        let repeated = self.allocate(memory, u64::from(text.len) * count)?;
        for offset in (0..repeated.len).step_by(text.len.max(1) as usize) {
            memory.copy(repeated.at + offset, text.at, text.len)?;
        }
        Ok(repeated)
    }
}

/// The text of a variable that is known to have this capacity.
#[inline]
fn contents(memory: &Memory, variable: Addr, capacity: i16) -> Result<Text, Trap> {
    let len: i16 = memory.load(variable + LENGTH)?;
    if capacity > 0 && len > capacity {
        return Err(Trap::UndefinedString);
    }
    let at = match capacity {
        0.. => variable + BODY,
        _ => Addr(memory.load(variable + BODY)?),
    };
    Text::new(at, len.into())
}

/// The capacity that the instruction gives, or else the one in the variable.
#[inline]
fn capacity_of(memory: &Memory, variable: Addr, declared: i16) -> Result<i16, Trap> {
    match declared {
        1.. => Ok(declared),
        _ => memory.load(variable + CAPACITY),
    }
}

#[inline]
pub(super) fn load(memory: &mut Memory, variable: Addr, declared: i16) -> Result<Text, Trap> {
    let text = contents(memory, variable, capacity_of(memory, variable, declared)?)?;
    if declared > 0 {
        memory.store(variable + CAPACITY, declared)?;
    }
    Ok(text)
}

#[inline]
pub(super) fn store(
    memory: &mut Memory,
    variable: Addr,
    declared: i16,
    text: Text,
) -> Result<(), Trap> {
    let capacity = capacity_of(memory, variable, declared)?;
    if i64::from(text.len) > capacity.into() {
        return Err(Trap::StringSize);
    }
    memory.copy(variable + BODY, text.at, text.len)?;
    memory.store(variable + CAPACITY, capacity)?;
    memory.store(variable + LENGTH, text.len as i16)
}

#[inline]
pub(super) fn extend(
    memory: &mut Memory,
    variable: Addr,
    declared: i16,
    len: i32,
    count: i32,
) -> Result<Addr, Trap> {
    if len < 0 || count < 0 {
        return Err(Trap::UndefinedString);
    }
    let capacity = capacity_of(memory, variable, declared)?;
    if count > i32::from(capacity).saturating_sub(len) {
        return Err(Trap::StringSize);
    }
    memory.store(variable + CAPACITY, capacity)?;
    memory.store(variable + LENGTH, (len + count) as i16)?;
    Ok(variable + BODY + len as u32)
}

#[inline]
pub(super) fn describe(memory: &mut Memory, variable: Addr, text: Text) -> Result<(), Trap> {
    let descriptor = text.at.word() << 32 | u64::from(text.len as u16) << 16 | 0xffff;
    memory.store(variable, descriptor)
}

#[inline]
pub(super) fn index(memory: &Memory, variable: Addr, index: i32) -> Result<Addr, Trap> {
    let text = contents(memory, variable, memory.load(variable + CAPACITY)?)?;
    let offset = (index as u32).wrapping_sub(1);
    if offset >= text.len {
        return Err(Trap::StringRange);
    }
    Ok(text.at + offset)
}

#[inline]
pub(super) fn pad(memory: &mut Memory, to: Addr, len: u32, text: Text) -> Result<(), Trap> {
    let blanks = len.checked_sub(text.len).ok_or(Trap::StringSize)?;
    memory.bytes(to, len)?;
    memory.copy(to, text.at, text.len)?;
    memory.fill(to + text.len, blanks, b' ')
}
