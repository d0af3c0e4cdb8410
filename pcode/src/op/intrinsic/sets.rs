//! Sets: bit strings whose lengths may differ.

use twinvm_runtime::{Addr, Memory, Trap};

use super::MAX_SET_SIZE;

/// A set in guest memory.
#[derive(Clone, Copy)]
pub(super) struct Set {
    at: Addr,
    len: u32,
}

impl Set {
    #[inline]
    pub(super) fn new(at: Addr, len: u16) -> Set {
        let len = len.min(MAX_SET_SIZE).into();
        Set { at, len }
    }

    /// The byte and the bit for an element that the set has room for.
    #[inline]
    fn place(self, element: i32) -> Option<(Addr, u8)> {
        let element = element as u32;
        (element / 8 < self.len).then(|| (self.at + element / 8, 0x80 >> (element % 8)))
    }

    #[inline]
    pub(super) fn contains(self, memory: &Memory, element: i32) -> Result<bool, Trap> {
        match self.place(element) {
            Some((at, bit)) => Ok(memory.load::<u8>(at)? & bit != 0),
            None => Ok(false),
        }
    }

    #[inline]
    pub(super) fn include(self, memory: &mut Memory, element: i32) -> Result<(), Trap> {
        match self.place(element) {
            Some((at, bit)) => memory.store(at, memory.load::<u8>(at)? | bit),
            None => Ok(()),
        }
    }

    pub(super) fn include_range(
        self,
        memory: &mut Memory,
        low: i32,
        high: i32,
    ) -> Result<(), Trap> {
        if low > high {
            return Ok(());
        }
        self.place(low).and(self.place(high)).ok_or(Trap::Range)?;
        let bytes = memory.bytes_mut(self.at, self.len)?;
        for element in low as usize..=high as usize {
            bytes[element / 8] |= 0x80 >> (element % 8);
        }
        Ok(())
    }

    pub(super) fn count(self, memory: &Memory) -> Result<i32, Trap> {
        let bytes = memory.bytes(self.at, self.len)?;
        Ok(bytes.iter().map(|byte| byte.count_ones() as i32).sum())
    }
}

#[inline]
pub(super) fn assign(memory: &mut Memory, (to, from): (Set, Set)) -> Result<(), Trap> {
    let kept = to.len.min(from.len);
    memory.bytes(from.at, kept)?;
    memory.bytes(to.at, to.len)?;
    memory.copy(to.at, from.at, kept)?;
    memory.fill(to.at + kept, to.len - kept, 0)
}

/// Replaces the left set by the first `len` bytes of `left op right`.
#[inline]
pub(super) fn combine(
    memory: &mut Memory,
    (left, right): (Set, Set),
    len: u16,
    op: impl Fn(u8, u8) -> u8,
) -> Result<(), Trap> {
    match (left.len, right.len) {
        (4, 4) => combine_within::<4>(memory, left, right, 4, op),
        (8, 8) => combine_within::<8>(memory, left, right, 8, op),
        (32, 32) => combine_within::<32>(memory, left, right, 32, op),
        _ => combine_within::<{ MAX_SET_SIZE as usize }>(memory, left, right, len.into(), op),
    }
}

/// `N` bounds the lengths, so that the commonest sizes get code of their own.
#[inline(always)]
fn combine_within<const N: usize>(
    memory: &mut Memory,
    left: Set,
    right: Set,
    len: u32,
    op: impl Fn(u8, u8) -> u8,
) -> Result<(), Trap> {
    let [mut result, mut other] = [[0; N]; 2];
    for (bits, set) in [(&mut result, left), (&mut other, right)] {
        bits[..set.len as usize].copy_from_slice(memory.bytes(set.at, set.len)?);
    }
    for (byte, other) in result.iter_mut().zip(other) {
        *byte = op(*byte, other);
    }
    memory.write(left.at, &result[..N.min(len as usize)])
}

/// Whether `left op right` is the empty set.
#[inline]
pub(super) fn is_empty_under(
    memory: &Memory,
    (left, right): (Set, Set),
    op: impl Fn(u8, u8) -> u8,
) -> Result<bool, Trap> {
    let left = memory.bytes(left.at, left.len)?;
    let right = memory.bytes(right.at, right.len)?;
    let common = left.len().min(right.len());
    Ok(left.iter().zip(right).all(|(&l, &r)| op(l, r) == 0)
        && left[common..].iter().all(|&l| op(l, 0) == 0)
        && right[common..].iter().all(|&r| op(0, r) == 0))
}
