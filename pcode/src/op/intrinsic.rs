//! Operations on blocks, sets, strings and the heap, as plain functions that both engines call.
//!
//! Each checks that a whole block lies in memory before it writes any of it.

mod blocks;
mod sets;
mod strings;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Addr, Memory, Trap};

use crate::Layout;
use crate::layout::{FRESH, HEAP_TOP};

/// The most bytes in a set.
pub const MAX_SET_SIZE: u16 = 256;
/// The most characters in a string.
pub const MAX_STRING_LENGTH: i32 = i16::MAX as i32;

/// An operation from integers and memory to integers and memory.
///
/// A set of `len` bytes has element `e` in byte `e / 8` under the mask `0x80 >> e % 8`, and lacks
/// every element beyond. Set lengths are at most [`MAX_SET_SIZE`].
///
/// A string variable starts with two signed halfwords, its capacity and its length. The text
/// follows, unless the capacity is negative: then it is a descriptor, and the text's address does.
/// A negative length is `UNDEFSTRING`. New strings go into the work area, at the address in
/// [`STRING_TOP`](crate::layout::STRING_TOP), which advances by their length; `STRINGSPACE` if they
/// would not lie wholly within it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub enum Intrinsic {
    /// `to from --`: copies this many bytes, as if through a buffer.
    Move(u32),
    /// `to from count --`: likewise; nothing unless the count is positive.
    Copy,
    /// `to byte count --`: nothing unless the count is positive.
    Fill,
    /// `a b count -- difference` of the first bytes that differ; 0 if none do or `count <= 0`.
    Compare,
    /// `a b -- order`: -1, 0 or 1 for two texts of these lengths, the shorter padded with blanks.
    CompareText { left: u32, right: u32 },
    /// `from to --`: copies `count` integers one by one, changing their size (1, 2 or 4 bytes).
    Pack { count: u32, from: u8, to: u8 },
    /// `variable --`: lowers [`HEAP_TOP`] by `size` and then to a multiple of `align` (a power of
    /// two), fills the `size` bytes there with [`FRESH`], and stores their address in the variable.
    /// `STACKCOLL` if they would not lie wholly within the heap.
    New { size: u32, align: u16 },

    /// `to from --`: copies a set, cutting it short or padding it with zeros.
    SetAssign { to: u16, from: u16 },
    /// `left right -- left`, which grows to the longer length. Reads both before it writes.
    SetUnion { left: u16, right: u16 },
    /// `left right -- left`, which keeps its length.
    SetIntersection { left: u16, right: u16 },
    /// `left right -- left`, which keeps its length.
    SetDifference { left: u16, right: u16 },
    /// `left right -- 1 or 0`
    SetEqual { left: u16, right: u16 },
    /// `left right -- 1 or 0`: whether the left is a subset of the right.
    SetSubset { left: u16, right: u16 },
    /// `element set -- 1 or 0`. Reads one byte, and none if the element lies outside the set.
    SetContains { len: u16 },
    /// `set element -- set`. Changes one byte, and none if the element lies outside the set.
    SetInclude { len: u16 },
    /// `set low high -- set`. Nothing if `low > high`; else `RANGEERR` if either lies outside.
    SetIncludeRange { len: u16 },
    /// `set -- number of elements`
    SetCount { len: u16 },

    /// `character -- text 1`, in the work area.
    StringFromChar,
    /// `text length -- copy length`, in the work area.
    StringCopy,
    /// `a length b length -- text length`, in the work area; `STRINGSIZE` if too long.
    StringConcat,
    /// `text length count -- text length`, in the work area; `STRINGRANGE` if the count is
    /// negative, `STRINGSIZE` if too long.
    StringRepeat,
    /// `a length b length -- order`: as `CompareText`.
    StringCompare,
    /// `variable -- text length`. A positive `capacity` is written to the variable, after
    /// `UNDEFSTRING` if the length exceeds it.
    StringLoad { capacity: i16 },
    /// `variable text length --`. A positive `capacity` is written to the variable; 0 uses the one
    /// there. `STRINGSIZE` if the text does not fit.
    StringStore { capacity: i16 },
    /// `variable length count -- address`: gives the variable `length + count` characters, and
    /// says where the last `count` belong. The capacity and the faults are those of `StringStore`.
    StringExtend { capacity: i16 },
    /// `variable text length --`: makes the eight bytes of the variable a descriptor, of capacity -1.
    StringDescribe,
    /// `variable index -- address` of a character, from 1. `UNDEFSTRING` if the length exceeds a
    /// positive capacity, `STRINGRANGE` if the index is outside the length.
    StringIndex,
    /// `to text length --`: copies to an array of `len` characters and pads it with blanks;
    /// `STRINGSIZE` if the text does not fit.
    StringPad { len: u32 },
}

impl Intrinsic {
    /// How many integers it pops: at most 4.
    pub const fn takes(self) -> usize {
        self.effect().0
    }

    /// How many integers it pushes: at most 2.
    pub const fn gives(self) -> usize {
        self.effect().1
    }

    const fn effect(self) -> (usize, usize) {
        use Intrinsic::*;
        match self {
            New { .. } => (1, 0),
            SetCount { .. } => (1, 1),
            StringFromChar | StringLoad { .. } => (1, 2),
            Move(_) | Pack { .. } | SetAssign { .. } => (2, 0),
            CompareText { .. } | StringIndex => (2, 1),
            SetUnion { .. } | SetIntersection { .. } | SetDifference { .. } => (2, 1),
            SetEqual { .. } | SetSubset { .. } | SetContains { .. } | SetInclude { .. } => (2, 1),
            StringCopy => (2, 2),
            Copy | Fill | StringStore { .. } | StringDescribe | StringPad { .. } => (3, 0),
            Compare | SetIncludeRange { .. } | StringExtend { .. } => (3, 1),
            StringRepeat => (3, 2),
            StringCompare => (4, 1),
            StringConcat => (4, 2),
        }
    }

    /// Carries it out. Operands and results are deepest first; unused places are ignored.
    #[inline(always)]
    pub fn apply(
        self,
        operands: [i32; 4],
        memory: &mut Memory,
        layout: &Layout,
    ) -> Result<[i32; 2], Trap> {
        use Intrinsic::*;
        use sets::Set;
        use strings::{Text, WorkArea};

        let [a, b, c, d] = operands;
        let [at_a, at_b, at_c, _] = operands.map(|operand| Addr(operand as u32));
        let count = c.max(0) as u32;
        let pair = |left, right| (Set::new(at_a, left), Set::new(at_b, right));
        let work = WorkArea::of(layout);

        let none = |()| [0, 0];
        let first = |()| [a, 0];
        let int = |value: i32| [value, 0];
        let truth = |value: bool| [value.into(), 0];
        let text = |text: Text| [text.at.0 as i32, text.len as i32];

        match self {
            Move(len) => memory.copy(at_a, at_b, len).map(none),
            Copy => memory.copy(at_a, at_b, count).map(none),
            Fill => memory.fill(at_a, count, b as u8).map(none),
            Compare => blocks::difference(memory, at_a, at_b, count).map(int),
            CompareText { left, right } => {
                let (left, right) = (memory.bytes(at_a, left)?, memory.bytes(at_b, right)?);
                Ok(int(blocks::compare_padded(left, right) as i32))
            }
            Pack { count, from, to } => {
                blocks::pack(memory, count, (at_a, from), (at_b, to)).map(none)
            }
            New { size, align } => new(memory, layout, at_a, size, align).map(none),

            SetAssign { to, from } => sets::assign(memory, pair(to, from)).map(none),
            SetUnion { left, right } => {
                sets::combine(memory, pair(left, right), left.max(right), |l, r| l | r).map(first)
            }
            SetIntersection { left, right } => {
                sets::combine(memory, pair(left, right), left, |l, r| l & r).map(first)
            }
            SetDifference { left, right } => {
                sets::combine(memory, pair(left, right), left, |l, r| l & !r).map(first)
            }
            SetEqual { left, right } => {
                sets::is_empty_under(memory, pair(left, right), |l, r| l ^ r).map(truth)
            }
            SetSubset { left, right } => {
                sets::is_empty_under(memory, pair(left, right), |l, r| l & !r).map(truth)
            }
            SetContains { len } => Set::new(at_b, len).contains(memory, a).map(truth),
            SetInclude { len } => Set::new(at_a, len).include(memory, b).map(first),
            SetIncludeRange { len } => Set::new(at_a, len).include_range(memory, b, c).map(first),
            SetCount { len } => Set::new(at_a, len).count(memory).map(int),

            StringFromChar => work.character(memory, a as u8).map(text),
            StringCopy => work.join(memory, &[Text::new(at_a, b)?]).map(text),
            StringConcat => {
                let parts = [Text::new(at_a, b)?, Text::new(at_c, d)?];
                work.join(memory, &parts).map(text)
            }
            StringRepeat => work.repeat(memory, Text::new(at_a, b)?, c).map(text),
            StringCompare => {
                let (left, right) = (Text::new(at_a, b)?, Text::new(at_c, d)?);
                let order = blocks::compare_padded(left.bytes(memory)?, right.bytes(memory)?);
                Ok(int(order as i32))
            }
            StringLoad { capacity } => strings::load(memory, at_a, capacity).map(text),
            StringStore { capacity } => {
                strings::store(memory, at_a, capacity, Text::new(at_b, c)?).map(none)
            }
            StringExtend { capacity } => {
                strings::extend(memory, at_a, capacity, b, c).map(|at| int(at.0 as i32))
            }
            StringDescribe => strings::describe(memory, at_a, Text::new(at_b, c)?).map(none),
            StringIndex => strings::index(memory, at_a, b).map(|at| int(at.0 as i32)),
            StringPad { len } => strings::pad(memory, at_a, len, Text::new(at_b, c)?).map(none),
        }
    }
}

#[inline]
fn new(
    memory: &mut Memory,
    layout: &Layout,
    variable: Addr,
    size: u32,
    align: u16,
) -> Result<(), Trap> {
    let top: u32 = memory.load(HEAP_TOP)?;
    let block = Addr(top.saturating_sub(size) & u32::from(align).wrapping_neg());
    if block < layout.string_end || top > layout.heap_end.0 {
        return Err(Trap::StackOverflow);
    }
    memory.store(HEAP_TOP, block.0)?;
    memory.fill(block, size, FRESH)?;
    memory.store(variable, block.0)
}
