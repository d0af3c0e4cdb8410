//! Bounds on the bytes that an access reaches.

use super::interval::Interval;
use super::ir::{Address, Base, Function, Inst, Value};
use crate::{IntOp, Var};

/// Offsets from the frame in force at a level. At level 0 they are addresses.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub level: u8,
    pub bytes: Interval,
}

impl Region {
    /// The `len` bytes, at least one, from any of the offsets `starts`.
    fn new(level: u8, starts: Interval, len: u32) -> Region {
        let bytes = starts.apply(IntOp::Add, Interval::new(0, len as i32 - 1));
        Region { level, bytes }
    }

    pub fn of(var: Var, len: u32) -> Region {
        Region::new(var.level, Interval::point(var.offset), len)
    }

    /// The `len` bytes at an address, if the `bounds` of its parts say anything of them.
    pub fn at(
        function: &Function,
        address: Address,
        len: u32,
        bounds: impl Fn(Value) -> Interval,
    ) -> Option<Region> {
        let (level, mut starts) = match address.base {
            Base::Frame(level) => (level, Interval::point(0)),
            Base::Value(base) => {
                if let Inst::Binary(IntOp::Add, frame, offset) = function[base]
                    && let Inst::FrameAddress(var) = function[frame]
                {
                    (
                        var.level,
                        Interval::point(var.offset).apply(IntOp::Add, bounds(offset)),
                    )
                } else {
                    (0, bounds(base))
                }
            }
        };
        if let Some((index, scale)) = address.index {
            let scale = Interval::point(scale.factor() as i32);
            starts = starts.apply(IntOp::Add, bounds(index).apply(IntOp::Mul, scale));
        }
        let region = Region::new(level, starts, len).plus(address.offset);
        (region.bytes != Interval::ANY).then_some(region)
    }

    /// What an access can reach even if it is moved ahead of the branches and checks before it.
    pub fn unchecked(function: &Function, access: Value) -> Option<Region> {
        let (address, len) = function[access].access()?;
        Region::at(function, address, len, |value| {
            unchecked_bounds(function, value, 0)
        })
    }

    pub fn plus(self, bytes: i32) -> Region {
        let bytes = self.bytes.apply(IntOp::Add, Interval::point(bytes));
        Region { bytes, ..self }
    }

    pub fn hull(self, other: Region) -> Option<Region> {
        let bytes = self.bytes.hull(other.bytes);
        (self.level == other.level).then_some(Region { bytes, ..self })
    }
}

/// Bounds that follow from those of the loops' counters alone.
fn unchecked_bounds(function: &Function, value: Value, depth: u32) -> Interval {
    const MAX_DEPTH: u32 = 3;

    let bounds = |operand| unchecked_bounds(function, operand, depth + 1);
    match function[value] {
        Inst::Int(constant) => Interval::point(constant),
        Inst::Binary(op, a, b) if depth < MAX_DEPTH => bounds(a).apply(op, bounds(b)),
        _ => function
            .counters
            .get(&value)
            .copied()
            .unwrap_or(Interval::ANY),
    }
}
