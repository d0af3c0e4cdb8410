//! The routines that a Pascal program declares `external` and finds in upstream's `pasutils`.
//!
//! Their layouts of dates, dumps and numbers follow that library's, for compatibility.

use std::iter;

use twinvm_runtime::{Addr, FileId, Halt, Memory, System, os};

use super::format::Sink;
use super::runtime::arguments;
use super::strings::store_padded;
use super::{scan, strings};

/// Runs the command at `at`, which any of `ends` ends, and returns what C's `system` would.
pub(super) fn shell(
    at: Addr,
    ends: &[u8],
    memory: &Memory,
    system: &mut System,
) -> Result<i32, Halt> {
    let mut len = 0;
    while !ends.contains(&memory.load(at + len)?) {
        len += 1;
    }
    let status = system.files.shell(&os::string_from(memory.bytes(at, len)?));
    status
        .map(os::process::system_result)
        .map_err(|error| system.halt(error))
}

/// `DATETIME`, or `DATTIM10` if `long`: the date and the time, in eight or ten characters each.
pub(super) fn date_time(
    [date, time]: [Addr; 2],
    long: bool,
    memory: &mut Memory,
    system: &System,
) -> Result<(), Halt> {
    let now = system.clock.now();
    let (day, month, year) = (now.day, now.month, now.year);
    let (len, text) = match long {
        false => (8, format!("{day:02}/{month:02}/{:02}", year % 100)),
        true => (10, format!("{day:02}.{month:02}.{year:04}")),
    };
    store_padded(date, len, text.as_bytes(), memory)?;
    Ok(store_padded(time, len, now.time().as_bytes(), memory)?)
}

/// `CLRSCRN`, which leaves a file or a pipe alone.
pub(super) fn clear_screen(system: &mut System) -> Result<(), Halt> {
    if !system.files.is_terminal(FileId::STDOUT) {
        return Ok(());
    }
    let written = system.files.write(FileId::STDOUT, b"\x1b[H\x1b[2J");
    written.map_err(|error| system.halt(error))
}

/// `MOVEPARM`: overwrites the start of an array with the arguments, less their blanks.
pub(super) fn move_arguments(
    target: Addr,
    len: u32,
    memory: &mut Memory,
    system: &System,
) -> Result<(), Halt> {
    let mut text = arguments(system);
    text.retain(|&byte| byte != b' ');
    text.truncate(len as usize);
    Ok(memory.write(target, &text)?)
}

/// `DUMPSTOR`: sixteen bytes a line, in hexadecimal and as text.
pub(super) fn dump(
    out: &mut impl Sink,
    first: Addr,
    last: Addr,
    memory: &Memory,
) -> Result<(), Halt> {
    const PUNCTUATION: &[u8] = b" ,.-;:_!\"$%&/()=?+*#";

    for row in (first.0 & !15..=last.0).step_by(16) {
        let (mut digits, mut text) = (String::new(), String::new());
        for at in (0..16).map(|column| Addr(row) + column) {
            if (first..=last).contains(&at) {
                let byte = memory.load::<u8>(at)?;
                let printable = byte.is_ascii_alphanumeric() || PUNCTUATION.contains(&byte);
                digits += &format!("{byte:02x}");
                text.push(if printable { byte.into() } else { '.' });
            } else {
                digits += "..";
                text.push(' ');
            }
            if at.0 % 4 == 3 {
                digits.push(' ');
            }
        }
        out.put(format!("{row:08X}: {digits} *{text}*\n").as_bytes())?;
    }
    Ok(())
}

/// `INTTOSTR`: fills `field` from the right, and drops what does not fit.
pub(super) fn int_to_str(field: &mut [u8], value: i32, zeros: bool) {
    let shifted = |&rest: &u32| (rest >= 10).then_some(rest / 10);
    let digits =
        iter::successors(Some(value.unsigned_abs()), shifted).map(|rest| b'0' + (rest % 10) as u8);
    let sign = (value < 0 && !zeros).then_some(b'-');
    let padding = iter::repeat(if zeros { b'0' } else { b' ' });
    for (place, byte) in field
        .iter_mut()
        .rev()
        .zip(digits.chain(sign).chain(padding))
    {
        *place = byte;
    }
    if let (true, [first @ b'0', ..]) = (value < 0 && zeros, field) {
        *first = b'-';
    }
}

/// `IVALSTR`: the integer after any blanks, or zero.
pub(super) fn integer_in(text: &[u8]) -> i32 {
    scan::integer(strings::trim_start(text)).map_or(0, |(value, _)| value)
}

/// `DVALSTR`: the real after any blanks, with a decimal point or comma, or zero.
pub(super) fn real_in(text: &[u8]) -> f64 {
    let (minus, rest) = scan::sign(strings::trim_start(text));
    let (whole, rest) = scan::digits(rest);
    let fraction = match rest {
        [b'.' | b',', rest @ ..] => scan::digits(rest).0,
        _ => &[],
    };
    let size = scan::decimal(whole, fraction, b"");
    if minus { -size } else { size }
}
