//! Arrays that are reached through their descriptors, and blocks of words.

use twinvm_runtime::{Halt, Trap};

use super::core::Core;
use super::format::{MAX_DIMENSIONS, MAX_ELEMENT, Shape, Vector, WORD_MASK, signed, word};
use super::{Served, zones};

fn vector(core: &Core<'_>, flags: u32, address: u32) -> Result<Vector, Halt> {
    Vector::read(flags, address, |address| core.load(address))?
        .ok_or_else(|| Halt::trap(Trap::Range, "the array has been given no storage"))
}

/// The fault for a subscript that lies `offset` beyond the lower bound.
pub(super) fn bad_subscript(offset: u32, lower: u32, count: u32) -> Halt {
    let subscript = signed(offset.wrapping_add(lower));
    let upper = i64::from(lower) + i64::from(count) - 1;
    Halt::trap(
        Trap::Range,
        format!("the subscript {subscript} is not in {lower}..{upper}"),
    )
}

/// The address of an element or, if `marginal`, of a row's descriptor.
pub(super) fn subscript(core: &mut Core<'_>, marginal: bool) -> Served {
    let [flags, address, ..] = core.slot(0)?;
    let Vector {
        dimension,
        first,
        count,
    } = vector(core, flags, address)?;
    if dimension.marginal != marginal {
        let detail = format!(
            "too {} subscripts for this array",
            if marginal { "many" } else { "few" }
        );
        return Err(Halt::trap(Trap::Mismatch, detail).into());
    }
    let offset = core.unsigned(1)?.wrapping_sub(dimension.lower) & WORD_MASK;
    if offset >= count {
        return Err(bad_subscript(offset, dimension.lower, count).into());
    }
    Ok(word((first + offset * dimension.element) as i32))
}

/// The address and the number of words of all the elements of the array in the first slot.
pub(super) fn space(core: &Core<'_>) -> Result<(u32, u32), Halt> {
    let [flags, address, ..] = core.slot(0)?;
    let mut vector = vector(core, flags, address)?;
    let mut count = vector.count;
    for _ in 1..MAX_DIMENSIONS {
        if vector.dimension.marginal {
            vector = self::vector(core, core.load(vector.first)?, core.load(vector.first + 1)?)?;
            count = count.saturating_mul(vector.count);
        }
    }
    Ok((vector.first, count.saturating_mul(vector.dimension.element)))
}

/// Fills an array's table and returns its descriptor.
///
/// The first slot holds the addresses of the elements and the table, the lower bound and the
/// words in an element. The next two hold the extents, up to a zero.
pub(super) fn describe(core: &mut Core<'_>) -> Served {
    let [first, table, lower, element] = core.slot(0)?;
    let extents = core.slot(1)?.into_iter().chain(core.slot(2)?);
    let extents = extents.take_while(|&extent| extent > 0).collect();
    let shape = Shape {
        lower,
        element,
        extents,
    };
    let sound = lower <= 1
        && (1..=MAX_ELEMENT).contains(&element)
        && !shape.extents.is_empty()
        && core.holds(first, shape.words())
        && core.holds(table, shape.table_words());
    if !sound {
        return Err(Trap::BadAddress.into());
    }
    core.store_all(table, &shape.table(first, table))?;
    let [flags, address] = shape.descriptor(first, table);
    Ok([flags, address, 0, 0])
}

/// The third argument or, if that is negative, the size that the allocator gave to `block`.
fn word_count(core: &Core<'_>, block: u32) -> Result<u32, Trap> {
    u32::try_from(core.integer(2)?).or_else(|_| zones::block_size(core, block))
}

pub(super) fn copy_block(core: &mut Core<'_>) -> Served {
    let (to, from) = (core.unsigned(0)?, core.unsigned(1)?);
    core.copy(to, from, word_count(core, from)?)?;
    Ok(word(0))
}

pub(super) fn set_block(core: &mut Core<'_>) -> Served {
    let (block, value) = (core.unsigned(0)?, core.unsigned(1)?);
    core.fill(block, word_count(core, block)?, value)?;
    Ok(word(0))
}
