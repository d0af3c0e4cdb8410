//! Tables of constants.

use crate::target::branch;
use crate::{Assembler, Label, Reg};

/// A table of 64-bit constants, which any number of loads can share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Values {
    pub(crate) offset: i32,
    pub(crate) len: u32,
}

impl<S> Assembler<S> {
    /// A table for [`load_indexed`](Self::load_indexed).
    pub fn values(&mut self, values: impl IntoIterator<Item = u64>) -> Values {
        let mut len = 0;
        let offset = self.code.add_data(values.into_iter().inspect(|_| len += 1));
        Values { offset, len }
    }

    /// `dst = table[index]`, or jumps to `otherwise` if the table has no such entry.
    pub fn load_indexed(&mut self, dst: Reg, index: Reg, table: Values, otherwise: Label) {
        branch::load_indexed(&mut self.code, dst, index, table, otherwise);
    }
}
