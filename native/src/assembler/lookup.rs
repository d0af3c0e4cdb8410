//! Tables of values.

use crate::target::branch;
use crate::{Assembler, Label, Operand, Reg, Values};

impl<S> Assembler<S> {
    /// A table for [`load_indexed`](Self::load_indexed).
    pub fn values(&mut self, values: impl IntoIterator<Item = u64>) -> Values {
        Values(self.code.data.add(values))
    }

    /// `dst = table[index]`, or jumps to `otherwise` if the table has no such entry.
    pub fn load_indexed(&mut self, dst: Reg, index: Reg, table: Values, otherwise: Label) {
        branch::load_indexed(&mut self.code, dst, index, table.0, otherwise);
    }

    /// `table[index] -= 1`. Jumps to `due` if that leaves 0 or less, or if there is no such entry.
    pub fn count_down(&mut self, table: Values, index: impl Into<Operand>, due: Label) {
        branch::count_down(&mut self.code, table.0, index.into(), due);
    }
}
