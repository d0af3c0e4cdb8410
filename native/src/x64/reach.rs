//! How a reference to a label is encoded. Every one spans all the code.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::Error;
use crate::buffer::Buffer;
use crate::layout::Layout;

/// The most code that positions and 32-bit displacements are sure to span.
pub(crate) const MAX_CODE_BYTES: usize = 1 << 29;

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(crate) enum Reach {
    /// The distance from the end of its four bytes.
    Distance,
}

impl Reach {
    /// The four bytes before offset `end`, made to lead to offset `target`.
    pub fn encode(self, _: u32, end: usize, target: usize, _: &Layout) -> Result<u32, Error> {
        Ok(target.wrapping_sub(end) as u32)
    }
}

/// No branch needs help to reach its target.
pub(crate) fn serve(_: &mut Buffer) {}

impl Buffer {
    /// What `dynasm!` calls after an instruction that ends in a 32-bit displacement to `target`.
    #[inline]
    pub fn dynamic_reloc(
        &mut self,
        target: crate::Label,
        addend: isize,
        field: u8,
        from: u8,
        _: (u8,),
    ) {
        debug_assert_eq!((addend, field, from), (0, 4, 0));
        self.refer(target, Reach::Distance);
    }
}
