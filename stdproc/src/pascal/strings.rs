//! Strings of varying length: their layout, and the functions on them.

use std::ops::Range;

use memchr::memmem;
use twinvm_runtime::{Addr, Halt, Memory, Trap};

use super::error::LibraryError;
use super::{Layout, Value};

/// A string starts with its capacity and its length, of 16 bits each. The text follows, or, if
/// the capacity is negative, the address of the text.
const HEADER: u32 = 4;
/// No string is longer.
pub(super) const MAX_LEN: usize = i16::MAX as usize;

/// The text of the string at `at`.
#[inline]
pub(super) fn text(at: Addr, memory: &Memory) -> Result<&[u8], Trap> {
    let len = u32::try_from(memory.load::<i16>(at + 2)?).map_err(|_| Trap::UndefinedString)?;
    let start = match memory.load::<i16>(at)? {
        0.. => at + HEADER,
        _ => Addr(memory.load(at + HEADER)?),
    };
    memory.bytes(start, len)
}

/// The capacity of the string variable at `at`.
pub(super) fn capacity(at: Addr, memory: &Memory) -> Result<usize, Trap> {
    usize::try_from(memory.load::<i16>(at)?).map_err(|_| Trap::UndefinedString)
}

/// Makes the variable at `at` a string of that capacity which holds `text`, then blanks.
#[inline]
pub(super) fn define(
    at: Addr,
    capacity: usize,
    text: &[u8],
    memory: &mut Memory,
) -> Result<(), Trap> {
    let field = i16::try_from(capacity).map_err(|_| Trap::StringSize)?;
    memory.store(at, field)?;
    memory.store(at + 2, text.len().min(capacity) as i16)?;
    store_padded(at + HEADER, capacity, text, memory)
}

/// Replaces all but the first `kept` characters of the string variable at `at`.
pub(super) fn replace_tail(
    at: Addr,
    kept: usize,
    tail: &[u8],
    memory: &mut Memory,
) -> Result<(), Halt> {
    let len = kept + tail.len();
    if len > capacity(at, memory)? {
        return Err(LibraryError::StringFull.into());
    }
    memory.write(at + HEADER + kept as u32, tail)?;
    Ok(memory.store(at + 2, len as i16)?)
}

/// Fills the character array of `len` at `at` with as much of `text` as fits, then blanks.
#[inline]
pub(super) fn store_padded(
    at: Addr,
    len: usize,
    text: &[u8],
    memory: &mut Memory,
) -> Result<(), Trap> {
    let fitting = text.len().min(len);
    let (start, rest) = memory.bytes_mut(at, len as u32)?.split_at_mut(fitting);
    start.copy_from_slice(&text[..fitting]);
    rest.fill(b' ');
    Ok(())
}

/// Puts a function's result into the work area.
pub(super) fn result(text: &[u8], layout: &Layout, memory: &mut Memory) -> Result<Value, Halt> {
    let start = Addr(memory.load(layout.string_top)?);
    let len = text.len() as u32;
    if layout.string_end.0.saturating_sub(start.0) < len {
        return Err(Trap::StringSpace.into());
    }
    memory.write(start, text)?;
    memory.store(layout.string_top, (start + len).0)?;
    Ok(Value::varchar(len as u16, start))
}

/// `$PASSTR1`: appends to `out` a string made from `text` and up to two integers.
pub(super) fn reshape(
    code: i32,
    text: &[u8],
    first: i32,
    second: i32,
    out: &mut Vec<u8>,
) -> Result<(), Halt> {
    match code {
        1 => out.extend_from_slice(&text[span(text, first, second)?]),
        2 => {
            let deleted = span(text, first, second)?;
            out.extend_from_slice(&text[..deleted.start]);
            out.extend_from_slice(&text[deleted.end..]);
        }
        3 => out.extend_from_slice(trim_end(text)),
        4 => out.extend_from_slice(trim_start(text)),
        5 => out.extend_from_slice(trim_start(trim_end(text))),
        6 => {
            out.extend_from_slice(text);
            out.dedup_by(|a, b| *a == b' ' && *b == b' ');
        }
        7 => {
            out.extend_from_slice(text);
            out.resize(new_length(first)?, b' ');
        }
        8 => {
            let len = new_length(first)?;
            out.resize(len.saturating_sub(text.len()), b' ');
            out.extend_from_slice(&text[text.len().saturating_sub(len)..]);
        }
        _ => return Err(LibraryError::FunctionCode.into()),
    }
    Ok(())
}

/// The `len` characters from position `start`, or all the rest if `len` is negative.
fn span(text: &[u8], start: i32, len: i32) -> Result<Range<usize>, LibraryError> {
    let start = usize::try_from(start)
        .ok()
        .and_then(|start| start.checked_sub(1));
    let span = start.map(|start| match usize::try_from(len) {
        Ok(len) => start..start + len,
        Err(_) => start..text.len().max(start + 1),
    });
    span.filter(|span| span.end <= text.len())
        .ok_or(LibraryError::Substring)
}

fn new_length(len: i32) -> Result<usize, Halt> {
    match usize::try_from(len) {
        Ok(len @ ..=MAX_LEN) => Ok(len),
        Ok(_) => Err(Trap::StringSize.into()),
        Err(_) => Err(LibraryError::Substring.into()),
    }
}

pub(super) fn trim_start(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|&&byte| byte == b' ').count()..]
}

pub(super) fn trim_end(text: &[u8]) -> &[u8] {
    &text[..text
        .iter()
        .rposition(|&byte| byte != b' ')
        .map_or(0, |last| last + 1)]
}

/// `$PASSTR2`: a position in `text`, from 1, or 0 if there is none.
pub(super) fn search(code: i32, text: &[u8], pattern: &[u8]) -> Result<i32, Halt> {
    let found = match (code, pattern) {
        (1 | 3, []) => None,
        (1, &[byte]) => memchr::memchr(byte, text),
        (1, _) => memmem::find(text, pattern),
        (2, _) => {
            let mut allowed = [false; 256];
            pattern
                .iter()
                .for_each(|&byte| allowed[usize::from(byte)] = true);
            text.iter().position(|&byte| !allowed[usize::from(byte)])
        }
        (3, _) => memmem::rfind(text, pattern),
        _ => return Err(LibraryError::FunctionCode.into()),
    };
    Ok(found.map_or(0, |index| index as i32 + 1))
}

/// `$PASSTR3`: appends `text` to `out` with each character of `from` replaced by its partner in
/// `to`. Without `from`, `to` lists the replacements of all 256 characters.
pub(super) fn translate(
    code: i32,
    text: &[u8],
    to: &[u8],
    from: &[u8],
    out: &mut Vec<u8>,
) -> Result<(), Halt> {
    if code != 1 {
        return Err(LibraryError::FunctionCode.into());
    }
    let mut table: [u8; 256] = std::array::from_fn(|code| code as u8);
    match (from.len(), to.len()) {
        (0, 256) => table.copy_from_slice(to),
        (len @ 1.., to_len) if len == to_len => {
            for (&old, &new) in from.iter().zip(to) {
                table[usize::from(old)] = new;
            }
        }
        _ => return Err(LibraryError::TranslateTable.into()),
    }
    out.extend(text.iter().map(|&byte| table[usize::from(byte)]));
    Ok(())
}
