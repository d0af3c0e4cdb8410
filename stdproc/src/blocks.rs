//! The data blocks that pass between a MINIMAL program and the Rust that serves or reads it.
//!
//! Every block starts with a type word. A string block then has its length and its characters,
//! and an integer or real block its value.

use twinvm_runtime::{Addr, Memory, Trap};

use crate::external::Symbols;

/// Bytes in a word.
pub(crate) const WORD: u64 = 8;
/// The offset of a string block's characters.
pub(crate) const CHARACTERS: u64 = 2 * WORD;

/// A pointer to a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Block(pub u64);

impl Block {
    fn at(self, offset: u64) -> Addr {
        Addr::from_word(self.0.wrapping_add(offset))
    }

    /// Whether the word is too small to be an address, and so stands for itself.
    pub fn is_number(self) -> bool {
        self.0 < Memory::LOWEST.word()
    }

    #[inline]
    pub fn field(self, memory: &Memory, index: u64) -> Result<u64, Trap> {
        memory.load(self.at(index.wrapping_mul(WORD)))
    }

    #[inline]
    pub fn set_field(self, memory: &mut Memory, index: u64, value: u64) -> Result<(), Trap> {
        memory.store(self.at(index * WORD), value)
    }

    /// The length of a string block.
    #[inline]
    pub fn length(self, memory: &Memory) -> Result<u64, Trap> {
        self.field(memory, 1)
    }

    /// The first `length` characters of a string block.
    #[inline]
    pub fn characters(self, memory: &Memory, length: u64) -> Result<&[u8], Trap> {
        bytes(memory, self.0.wrapping_add(CHARACTERS), length)
    }

    /// The text of a string block. A zero pointer is the null string.
    #[inline]
    pub fn text(self, memory: &Memory) -> Result<&[u8], Trap> {
        match self.0 {
            0 => Ok(b""),
            _ => self.characters(memory, self.length(memory)?),
        }
    }

    /// Sets a string block's length and characters.
    #[inline]
    pub fn set_text(self, memory: &mut Memory, text: &[u8]) -> Result<(), Trap> {
        self.set_field(memory, 1, text.len() as u64)?;
        memory.write(self.at(CHARACTERS), text)
    }

    /// Fills a buffer with as much of `text` as its `capacity` allows.
    pub fn set_cut_text(self, memory: &mut Memory, text: &[u8], capacity: u64) -> Result<(), Trap> {
        self.set_text(memory, &text[..capacity.min(text.len() as u64) as usize])
    }
}

/// The `length` bytes at the address in a register.
#[inline]
pub(crate) fn bytes(memory: &Memory, address: u64, length: u64) -> Result<&[u8], Trap> {
    let length = u32::try_from(length).map_err(|_| Trap::BadAddress)?;
    memory.bytes(Addr::from_word(address), length)
}

/// A value that OSINT can understand.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Integer(i64),
    Real(f64),
    String(Vec<u8>),
}

impl Value {
    /// The value as an integer, if it is one or spells one. The null string is 0.
    pub fn to_integer(&self) -> Option<i64> {
        match self {
            Value::Integer(integer) => Some(*integer),
            Value::Real(_) => None,
            Value::String(text) => match text.trim_ascii_start() {
                b"" => Some(0),
                digits => str::from_utf8(digits).ok()?.parse().ok(),
            },
        }
    }
}

/// The program's type words, which are its labels `b_icl`, `b_rcl` and `b_scl`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TypeWords {
    integer: Option<u64>,
    real: Option<u64>,
    string: Option<u64>,
}

impl TypeWords {
    pub fn of(program: &dyn Symbols) -> Self {
        TypeWords {
            integer: program.value("b_icl"),
            real: program.value("b_rcl"),
            string: program.value("b_scl"),
        }
    }

    /// Reads a block of any type; `None` if it is not an integer, a real or a string.
    /// A program without `b_scl` has no types, so whatever else it passes is a string.
    pub fn read(self, memory: &Memory, block: Block) -> Result<Option<Value>, Trap> {
        if block.0 != 0 && block.is_number() {
            return Ok(Some(Value::Integer(block.0 as i64)));
        }
        let type_word = match block.0 {
            0 => self.string,
            _ => Some(block.field(memory, 0)?),
        };
        Ok(if block.0 != 0 && type_word == self.integer {
            Some(Value::Integer(block.field(memory, 1)? as i64))
        } else if block.0 != 0 && type_word == self.real {
            Some(Value::Real(f64::from_bits(block.field(memory, 1)?)))
        } else if type_word == self.string || self.string.is_none() {
            Some(Value::String(block.text(memory)?.to_vec()))
        } else {
            None
        })
    }

    /// Makes `block` hold `value`, with its type word.
    pub fn write(self, memory: &mut Memory, block: Block, value: &Value) -> Result<(), Trap> {
        let type_word = match value {
            Value::Integer(integer) => {
                block.set_field(memory, 1, *integer as u64)?;
                self.integer
            }
            Value::Real(real) => {
                block.set_field(memory, 1, real.to_bits())?;
                self.real
            }
            Value::String(text) => {
                block.set_text(memory, text)?;
                self.string
            }
        };
        block.set_field(memory, 0, type_word.unwrap_or(0))
    }
}
