//! Comparing and converting blocks of memory.

use std::cmp::Ordering;

use twinvm_runtime::{Addr, Memory, Trap};

/// The difference of the first two bytes that differ.
pub(super) fn difference(memory: &Memory, a: Addr, b: Addr, len: u32) -> Result<i32, Trap> {
    let pairs = memory.bytes(a, len)?.iter().zip(memory.bytes(b, len)?);
    let mut differences = pairs.map(|(&a, &b)| i32::from(a) - i32::from(b));
    Ok(differences.find(|&difference| difference != 0).unwrap_or(0))
}

/// Compares two texts as if the shorter went on with blanks.
#[inline]
pub(super) fn compare_padded(left: &[u8], right: &[u8]) -> Ordering {
    let against_blanks = |rest: &[u8]| {
        let first = rest.iter().find(|&&byte| byte != b' ');
        first.map_or(Ordering::Equal, |byte| byte.cmp(&b' '))
    };
    let common = left.len().min(right.len());
    left[..common]
        .cmp(&right[..common])
        .then_with(|| against_blanks(&left[common..]))
        .then_with(|| against_blanks(&right[common..]).reverse())
}

/// Copies `count` integers between arrays, each given by its address and its element size.
pub(super) fn pack(
    memory: &mut Memory,
    count: u32,
    (from, from_size): (Addr, u8),
    (to, to_size): (Addr, u8),
) -> Result<(), Trap> {
    let (from_size, to_size) = (u32::from(from_size), u32::from(to_size));
    memory.bytes(from, count.saturating_mul(from_size))?;
    memory.bytes(to, count.saturating_mul(to_size))?;
    for index in 0..count {
        let source = from + index * from_size;
        let value: i32 = match from_size {
            1 => memory.load::<u8>(source)?.into(),
            2 => memory.load::<i16>(source)?.into(),
            _ => memory.load(source)?,
        };
        memory.write(
            to + index * to_size,
            &value.to_le_bytes()[..to_size as usize],
        )?;
    }
    Ok(())
}
