//! Bounds on the bytes that an access reaches.

use super::interval::Interval;
use crate::{IntOp, Var};

/// Offsets from the frame in force at a level. At level 0 they are addresses.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub level: u8,
    pub bytes: Interval,
}

impl Region {
    /// The `len` bytes, at least one, from any of the offsets `starts`.
    pub fn new(level: u8, starts: Interval, len: u32) -> Region {
        let bytes = starts.apply(IntOp::Add, Interval::new(0, len as i32 - 1));
        Region { level, bytes }
    }

    pub fn of(var: Var, len: u32) -> Region {
        Region::new(var.level, Interval::point(var.offset), len)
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
