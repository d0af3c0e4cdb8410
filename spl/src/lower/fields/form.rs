//! A field's descriptor as the debugger reads it.

use std::fmt;

use twinvm_stdproc::spl::format::{WORD_BITS, WORD_MASK};

use super::{DISPLACEMENT, FIRST_BIT, LENGTH, SIGNED};

/// What a descriptor says.
#[derive(Clone, Copy)]
pub struct FieldForm {
    /// In words.
    pub displacement: i32,
    /// In bits.
    pub length: u32,
    /// The number of bits to its right.
    shift: u32,
    is_signed: bool,
}

impl FieldForm {
    pub fn of(descriptor: u32) -> Self {
        let part = |(shift, width): (u32, u32)| descriptor >> shift & ((1 << width) - 1);
        let (spare, length) = (u32::BITS - DISPLACEMENT.1, part(LENGTH).clamp(1, WORD_BITS));
        FieldForm {
            displacement: (part(DISPLACEMENT) << spare).cast_signed() >> spare,
            length,
            shift: WORD_BITS.saturating_sub(part(FIRST_BIT) + length),
            is_signed: part(SIGNED) == 1,
        }
    }

    /// The field's value in a word.
    pub fn take(self, word: u32) -> u32 {
        let spare = u32::BITS - self.length;
        let leftmost = word >> self.shift << spare;
        match self.is_signed {
            true => (leftmost.cast_signed() >> spare).cast_unsigned() & WORD_MASK,
            false => leftmost >> spare,
        }
    }

    /// The word with another value in the field, if that fits.
    pub fn put(self, word: u32, value: u32) -> Option<u32> {
        let mask = ((1 << self.length) - 1) << self.shift;
        Some(word & !mask | value << self.shift & mask).filter(|&word| self.take(word) == value)
    }
}

/// As it would be declared.
impl fmt::Display for FieldForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, end) = (
            if self.is_signed { "SIGNED " } else { "" },
            WORD_BITS - self.shift,
        );
        write!(
            f,
            "{sign}FIELD({}:{}, {})",
            self.displacement,
            end - self.length,
            end - 1
        )
    }
}
