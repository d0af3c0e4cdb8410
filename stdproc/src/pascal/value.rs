//! What passes between a machine and a procedure.

use twinvm_runtime::Addr;

/// The two sizes of value on the P-Code operand stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// 32 bits: an integer, character, Boolean or address.
    Int,
    /// A 64-bit real.
    Real,
}

/// An argument or a result. The signature says which kind it is.
///
/// An integer or address lies in the low 32 bits, and the rest is ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Value(pub u64);

impl Value {
    /// What a procedure without a result returns.
    pub const NONE: Value = Value(0);

    /// An integer, character or Boolean.
    #[inline]
    pub const fn int(value: i32) -> Self {
        Value(value as u32 as u64)
    }

    /// A guest address.
    #[inline]
    pub const fn addr(value: Addr) -> Self {
        Value(value.word())
    }

    /// A real.
    #[inline]
    pub const fn real(value: f64) -> Self {
        Value(value.to_bits())
    }

    /// A string result: the length in the high half and the address of the text in the low.
    #[inline]
    pub const fn varchar(len: u16, text: Addr) -> Self {
        Value((len as u64) << 32 | text.word())
    }

    /// The value as an integer.
    #[inline]
    pub const fn as_int(self) -> i32 {
        self.0 as i32
    }

    /// The value as a count of bytes, of which a negative one is none.
    #[inline]
    pub(super) fn as_len(self) -> u32 {
        self.as_int().max(0) as u32
    }

    /// The value as a guest address.
    #[inline]
    pub const fn as_addr(self) -> Addr {
        Addr::from_word(self.0)
    }

    /// The value as a real.
    #[inline]
    pub const fn as_real(self) -> f64 {
        f64::from_bits(self.0)
    }

    /// The value as a string result: its length and the address of its text.
    #[inline]
    pub const fn as_varchar(self) -> (u16, Addr) {
        ((self.0 >> 32) as u16, self.as_addr())
    }
}
