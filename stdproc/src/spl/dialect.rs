//! The two dialects, and how each keeps characters, strings and floating numbers in core.
//!
//! The services work on ASCII, on pointers to the next byte and on IEEE 754's exponents, which is
//! how the dialect of 1969 keeps them. Values of 1974 are converted on their way in and out.

use std::fmt;

use super::format::{ByteSize, CharPointer, Text, Words};

/// A generation of SPL.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// The language of the reference manual, with ASCII characters.
    #[default]
    Of1969,
    /// The language of the surviving sources, with the Model I's characters and REALs.
    Of1974,
}

/// The Model I's code for a line end, which is written `&/`.
pub const NEW_LINE: u8 = 0o307;

/// Its code for a new page, which is written `&%`.
pub const NEW_PAGE: u8 = 0o306;

/// The exponent in the first word of a floating number, and the lowest bit of that.
const EXPONENT: u32 = 0o3777_0000;
const EXPONENT_UNIT: u32 = 0o1_0000;

impl Dialect {
    /// The name that `--dialect` takes.
    pub fn name(self) -> &'static str {
        match self {
            Dialect::Of1969 => "1969",
            Dialect::Of1974 => "1974",
        }
    }

    /// The byte that stands for an ASCII character. Six bits have no lower case.
    #[doc(hidden)]
    pub fn encode(self, size: ByteSize, character: u32) -> u32 {
        match (size, u8::try_from(character)) {
            (ByteSize::Six, Ok(ascii)) => {
                (ascii.to_ascii_uppercase().wrapping_sub(b' ') & 63).into()
            }
            (_, Ok(ascii)) if self == Dialect::Of1974 => ascii.wrapping_sub(b' ').into(),
            _ => character,
        }
    }

    /// The ASCII character that a byte stands for.
    #[doc(hidden)]
    pub fn decode(self, size: ByteSize, byte: u32) -> u32 {
        match u8::try_from(byte) {
            Ok(code) if size == ByteSize::Six || self == Dialect::Of1974 => {
                code.wrapping_add(b' ').into()
            }
            _ => byte,
        }
    }

    /// Decoded characters as the host shows them.
    ///
    /// The Model I's codes for layout decode to bytes above 127, and so does UTF-8 that has been
    /// read. Whatever is good UTF-8 is left as it is.
    #[doc(hidden)]
    pub fn for_host(self, characters: Vec<u8>) -> Vec<u8> {
        if self == Dialect::Of1969 || characters.is_ascii() {
            return characters;
        }
        let mut shown = Vec::with_capacity(characters.len());
        for chunk in characters.utf8_chunks() {
            shown.extend(chunk.valid().bytes());
            for &character in chunk.invalid() {
                match character.wrapping_sub(b' ') {
                    control @ 0o140..=0o177 => shown.push(control - 0o140),
                    blanks @ 0o200..=0o277 => shown.extend((0o200..blanks).map(|_| b' ')),
                    0o300 => {}
                    0o303 => shown.push(b'\x07'),
                    NEW_PAGE => shown.push(b'\x0c'),
                    NEW_LINE | 0o310 => shown.push(b'\n'),
                    _ => shown.push(character),
                }
            }
        }
        shown
    }

    /// How many bytes before its place a string's pointer is kept. The Model I stepped a pointer
    /// and then used it.
    fn lag(self) -> i32 {
        (self == Dialect::Of1974).into()
    }

    /// Reads a string's descriptor.
    #[doc(hidden)]
    pub fn text(self, descriptor: Words) -> Text {
        let [start, reader, writer, end] = moved(descriptor, self.lag()).map(CharPointer);
        Text {
            start,
            reader,
            writer,
            end,
        }
    }

    /// A string's descriptor.
    #[doc(hidden)]
    pub fn descriptor(self, text: Text) -> Words {
        let pointers = [text.start, text.reader, text.writer, text.end];
        moved(pointers.map(|pointer| pointer.0), -self.lag())
    }

    /// A REAL or a DOUBLE from core, with IEEE 754's exponent, whose bias is one less than the
    /// Model I's. What is too small for that is zero.
    #[doc(hidden)]
    pub fn to_ieee(self, number: Words) -> Words {
        let [high, second, third, fourth] = number;
        match self {
            Dialect::Of1969 => number,
            Dialect::Of1974 if high & EXPONENT <= EXPONENT_UNIT => [0; 4],
            Dialect::Of1974 => [high - EXPONENT_UNIT, second, third, fourth],
        }
    }

    /// A finite REAL or DOUBLE with IEEE 754's exponent, as it is kept in core.
    #[doc(hidden)]
    pub fn to_core(self, mut number: Words) -> Words {
        if self == Dialect::Of1974 && number[0] & EXPONENT != 0 {
            number[0] += EXPONENT_UNIT;
        }
        number
    }
}

fn moved(pointers: Words, bytes: i32) -> Words {
    match bytes {
        0 => pointers,
        _ => pointers.map(|pointer| CharPointer(pointer).advance(bytes).0),
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
