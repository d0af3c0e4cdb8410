//! Recognises how a text file was saved, and undoes it.

use super::{cards, ebcdic};

const CTRL_Z: u8 = 0x1a;

/// How much of a file is examined to recognise its encoding.
pub(super) const SAMPLE: usize = 2048;

/// Gives text with line feeds as line ends, or the rest of a sentence about the file.
pub(super) fn to_text(mut bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    let mut text = match bytes.as_slice() {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("is UTF-32 text; save it as UTF-8".to_owned());
        }
        [0x1f, 0x8b | 0x9d, ..] | [b'P', b'K', 3, 4, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            return Err("is compressed; unpack it first".to_owned());
        }
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, ..] => bytes.split_off(3),
        all if is_unmarked_utf16(all, u16::from_le_bytes) => from_utf16(all, u16::from_le_bytes)?,
        all if is_unmarked_utf16(all, u16::from_be_bytes) => from_utf16(all, u16::from_be_bytes)?,
        all if ebcdic::recognise(all) => ebcdic::to_text(all)?,
        _ => bytes,
    };
    drop_end_marks(&mut text);
    if is_binary(&text) {
        return Err("is not a text file".to_owned());
    }
    if memchr::memchr(b'\n', &text).is_some() {
        drop_returns_before_line_feeds(&mut text);
    } else if text.contains(&b'\r') {
        text.iter_mut()
            .filter(|byte| **byte == b'\r')
            .for_each(|byte| *byte = b'\n');
    } else if cards::is_deck(&text) {
        text = cards::to_lines(&text, cards::WIDTH);
    }
    Ok(text)
}

fn units(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> impl Iterator<Item = u16> {
    bytes.as_chunks().0.iter().copied().map(unit)
}

/// Programs are mostly ASCII, which in UTF-16 makes every other byte zero.
fn is_unmarked_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> bool {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let ascii = units(sample, unit)
        .filter(|unit| (1..128).contains(unit))
        .count();
    ascii * 3 > sample.len()
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Vec<u8>, String> {
    if bytes.len() % 2 == 1 && bytes.last() != Some(&CTRL_Z) {
        return Err("is UTF-16 text that ends in the middle of a character".to_owned());
    }
    char::decode_utf16(units(bytes, unit))
        .collect::<Result<String, _>>()
        .map(String::into_bytes)
        .map_err(|error| format!("is damaged UTF-16 text: {error}"))
}

/// DOS closes a file with Ctrl-Z; CP/M and tape archives fill the last block with it or with NUL.
fn drop_end_marks(text: &mut Vec<u8>) {
    let is_filler = |byte: &&u8| matches!(**byte, CTRL_Z | 0) || byte.is_ascii_whitespace();
    let tail = text.len() - text.iter().rev().take_while(is_filler).count();
    if let Some(mark) = memchr::memchr2(CTRL_Z, 0, &text[tail..]) {
        text.truncate(tail + mark);
    }
}

/// A literal may hold a few control characters, but not a fifth of a program.
fn is_binary(text: &[u8]) -> bool {
    let sample = &text[..text.len().min(SAMPLE)];
    let controls = sample
        .iter()
        .filter(|byte| **byte < b' ' && !byte.is_ascii_whitespace());
    sample.contains(&0) && sample.len() >= 256 && controls.count() * 5 > sample.len()
}

/// Removes runs of them, since each careless conversion to CRLF adds one more.
fn drop_returns_before_line_feeds(text: &mut Vec<u8>) {
    if memchr::memchr(b'\r', text).is_none() {
        return;
    }
    let mut clean = Vec::with_capacity(text.len());
    for line in text.split(|&byte| byte == b'\n') {
        let returns = line.iter().rev().take_while(|&&byte| byte == b'\r').count();
        clean.extend_from_slice(&line[..line.len() - returns]);
        clean.push(b'\n');
    }
    clean.pop();
    *text = clean;
}
