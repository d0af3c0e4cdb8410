//! Text from IBM mainframes, in code page 037 or 1047.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use super::cards;
use super::decode::SAMPLE;

/// The record lengths that are considered.
const WIDTHS: RangeInclusive<usize> = 72..=256;

/// The least [`alignment`] that is believed.
const ALIGNED: usize = 8;

const BLANK: u8 = 0x40;
const NEW_LINE: u8 = 0x15;
const LINE_FEED: u8 = 0x25;

/// Code page 037 to Latin-1.
#[rustfmt::skip]
const CP037: [u8; 256] = [
    0x00, 0x01, 0x02, 0x03, 0x9c, 0x09, 0x86, 0x7f, 0x97, 0x8d, 0x8e, 0x0b, 0x0c, 0x0d, 0x0e, 0x0f,
    0x10, 0x11, 0x12, 0x13, 0x9d, 0x85, 0x08, 0x87, 0x18, 0x19, 0x92, 0x8f, 0x1c, 0x1d, 0x1e, 0x1f,
    0x80, 0x81, 0x82, 0x83, 0x84, 0x0a, 0x17, 0x1b, 0x88, 0x89, 0x8a, 0x8b, 0x8c, 0x05, 0x06, 0x07,
    0x90, 0x91, 0x16, 0x93, 0x94, 0x95, 0x96, 0x04, 0x98, 0x99, 0x9a, 0x9b, 0x14, 0x15, 0x9e, 0x1a,
    0x20, 0xa0, 0xe2, 0xe4, 0xe0, 0xe1, 0xe3, 0xe5, 0xe7, 0xf1, 0xa2, 0x2e, 0x3c, 0x28, 0x2b, 0x7c,
    0x26, 0xe9, 0xea, 0xeb, 0xe8, 0xed, 0xee, 0xef, 0xec, 0xdf, 0x21, 0x24, 0x2a, 0x29, 0x3b, 0xac,
    0x2d, 0x2f, 0xc2, 0xc4, 0xc0, 0xc1, 0xc3, 0xc5, 0xc7, 0xd1, 0xa6, 0x2c, 0x25, 0x5f, 0x3e, 0x3f,
    0xf8, 0xc9, 0xca, 0xcb, 0xc8, 0xcd, 0xce, 0xcf, 0xcc, 0x60, 0x3a, 0x23, 0x40, 0x27, 0x3d, 0x22,
    0xd8, 0x61, 0x62, 0x63, 0x64, 0x65, 0x66, 0x67, 0x68, 0x69, 0xab, 0xbb, 0xf0, 0xfd, 0xfe, 0xb1,
    0xb0, 0x6a, 0x6b, 0x6c, 0x6d, 0x6e, 0x6f, 0x70, 0x71, 0x72, 0xaa, 0xba, 0xe6, 0xb8, 0xc6, 0xa4,
    0xb5, 0x7e, 0x73, 0x74, 0x75, 0x76, 0x77, 0x78, 0x79, 0x7a, 0xa1, 0xbf, 0xd0, 0xdd, 0xde, 0xae,
    0x5e, 0xa3, 0xa5, 0xb7, 0xa9, 0xa7, 0xb6, 0xbc, 0xbd, 0xbe, 0x5b, 0x5d, 0xaf, 0xa8, 0xb4, 0xd7,
    0x7b, 0x41, 0x42, 0x43, 0x44, 0x45, 0x46, 0x47, 0x48, 0x49, 0xad, 0xf4, 0xf6, 0xf2, 0xf3, 0xf5,
    0x7d, 0x4a, 0x4b, 0x4c, 0x4d, 0x4e, 0x4f, 0x50, 0x51, 0x52, 0xb9, 0xfb, 0xfc, 0xf9, 0xfa, 0xff,
    0x5c, 0xf7, 0x53, 0x54, 0x55, 0x56, 0x57, 0x58, 0x59, 0x5a, 0xb2, 0xd4, 0xd6, 0xd2, 0xd3, 0xd5,
    0x30, 0x31, 0x32, 0x33, 0x34, 0x35, 0x36, 0x37, 0x38, 0x39, 0xb3, 0xdb, 0xdc, 0xd9, 0xda, 0x9f,
];

/// Whether the bytes make clearly more sense as EBCDIC than as ASCII.
pub(super) fn recognise(bytes: &[u8]) -> bool {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let count = |wanted: u8| memchr::memchr_iter(wanted, sample).count();
    let is_plain = |byte: &&u8| matches!(CP037[usize::from(**byte)], b' '..=b'~' | b'\n' | 0x85);
    count(BLANK) > count(b' ') + count(b'\n')
        && sample.iter().filter(is_plain).count() * 4 > sample.len() * 3
        && !sample.is_ascii()
}

/// Converts lines or fixed records to Latin-1 lines.
pub(super) fn to_text(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let table = code_page(bytes);
    let text: Vec<u8> = bytes.iter().map(|&byte| table[usize::from(byte)]).collect();
    // A stray line-end code in a literal must not hide that the file is made of records.
    let line_ends = memchr::memchr2_iter(NEW_LINE, LINE_FEED, bytes).count();
    if line_ends * 256 > bytes.len() {
        let ends = [table[usize::from(NEW_LINE)], b'\n'];
        return Ok(text
            .iter()
            .map(|byte| if ends.contains(byte) { b'\n' } else { *byte })
            .collect());
    }
    let width = record_length(&text).ok_or_else(|| {
        let (least, most) = WIDTHS.into_inner();
        format!("is EBCDIC, but has neither line ends nor fixed records of {least} to {most} bytes")
    })?;
    Ok(cards::to_lines(&text, width))
}

/// The two code pages differ in where the brackets and the caret are.
fn code_page(bytes: &[u8]) -> [u8; 256] {
    let count = |left, right| memchr::memchr2_iter(left, right, bytes).count();
    let mut table = CP037;
    if count(0xad, 0xbd) > count(0xba, 0xbb) {
        for (in_1047, in_037) in [(0xad, 0xba), (0xbd, 0xbb), (0x5f, 0xb0)] {
            table.swap(in_1047, in_037);
        }
    }
    table
}

/// The width at which the records line up best. The last one may be short.
fn record_length(text: &[u8]) -> Option<usize> {
    // Cards are by far the most likely, so they need only be plausible.
    if alignment(text, cards::WIDTH) >= ALIGNED && text.len().is_multiple_of(cards::WIDTH) {
        return Some(cards::WIDTH);
    }
    let rank = |width: usize| {
        let divides = text.len().is_multiple_of(width);
        (
            alignment(text, width),
            divides,
            width == cards::WIDTH,
            Reverse(width),
        )
    };
    let best = WIDTHS
        .max_by_key(|&width| rank(width))
        .filter(|&width| alignment(text, width) >= ALIGNED);
    best.or_else(|| {
        text.len()
            .is_multiple_of(cards::WIDTH)
            .then_some(cards::WIDTH)
    })
}

/// How many tenths of the first records of this width look like lines: they start near the margin,
/// and end in padding or a sequence number.
fn alignment(text: &[u8], width: usize) -> usize {
    const RECORDS: usize = 100;
    const MARGIN: usize = 16;

    let is_blank = |bytes: &[u8]| bytes.trim_ascii().is_empty();
    let records = text
        .chunks_exact(width)
        .filter(|record| !is_blank(record))
        .take(RECORDS);
    let is_line = |record: &&[u8]| {
        !is_blank(&record[..MARGIN]) && matches!(record[width - 1], b' ' | b'0'..=b'9')
    };
    (records.clone().filter(is_line).count() * 10)
        .checked_div(records.count())
        .unwrap_or(0)
}
