//! The storage allocator (manual, section 12.3). All of its state is in core.
//!
//! A zone starts with a mark, the overflow function and the head of its list of free blocks. Its
//! first extent follows. An extent starts with the address of the next and its own end, and the
//! rest is blocks, each after a header word. Neighbouring free blocks are merged only when a
//! request cannot otherwise be met, so that `MAKE` and `FREE` usually take a few steps.

use twinvm_runtime::{Halt, Trap};

use super::core::Core;
use super::format::{CharPointer, word};
use super::{Refusal, Served, arrays, require};

/// The address of `INFINITY'ZONE`, the first of the allocator's three words above the stack.
pub const INFINITY_ZONE: u32 = CharPointer::REACH - 3;

/// The address of `CURRENT'ZONE`.
pub const CURRENT_ZONE: u32 = INFINITY_ZONE + 1;

const ZONES_CREATED: u32 = INFINITY_ZONE + 2;

/// The word of a zone that holds its overflow function.
pub const OVERFLOW_FUNCTION: u32 = 1;

/// The function value of the system's error routine, which compiled code puts there at first.
pub const ERROR_ROUTINE: u32 = (1 << 18) - 1;

const MARK: u32 = 0;
const FREE_LIST: u32 = 2;
const FIRST_EXTENT: u32 = 3;

const NEXT_EXTENT: u32 = 0;
const EXTENT_END: u32 = 1;
const FIRST_HEADER: u32 = 2;

/// What a zone's mark holds besides its colour.
const ZONE_MARK: u32 = 0o5252_5240;

/// Zones lie within the blocks of others, so an address does not say whose a block is. Each zone
/// has one of this many colours, which its blocks carry. The first zone alone has colour 0.
const COLOURS: u32 = 16;

const MAX_BLOCK: u32 = (1 << 18) - 1;

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// What most words that are no header look like.
    Invalid,
    Free,
    Used,
    /// Given to another zone by `EXTZONE`.
    Lent,
}

/// The word before a block: two bits of state, four of colour and eighteen of size.
#[derive(Clone, Copy)]
struct Header {
    state: State,
    colour: u32,
    size: u32,
}

impl Header {
    fn of(core: &Core<'_>, block: u32) -> Self {
        let word = core.load(block.wrapping_sub(1)).unwrap_or(0);
        Header {
            state: [State::Invalid, State::Free, State::Used, State::Lent][(word >> 22) as usize],
            colour: (word >> 18) % COLOURS,
            size: word & MAX_BLOCK,
        }
    }

    fn write(self, core: &mut Core<'_>, block: u32) -> Result<(), Trap> {
        let word = (self.state as u32) << 22 | self.colour << 18 | self.size;
        core.store(block.wrapping_sub(1), word)
    }
}

/// The size in the word before a block.
pub(super) fn block_size(core: &Core<'_>, block: u32) -> Result<u32, Trap> {
    Ok(core.load(block.wrapping_sub(1))? & MAX_BLOCK)
}

fn damaged() -> Refusal {
    Halt::trap(
        Trap::BadAddress,
        "the allocator's own words have been overwritten",
    )
    .into()
}

/// More links than any sound chain has, since a link takes at least two words.
const MAX_LINKS: usize = 1 << 22;

#[derive(Clone, Copy)]
struct Zone {
    at: u32,
    colour: u32,
}

impl Zone {
    /// The zone that an argument names, where 0 means the current one.
    fn named(core: &Core<'_>, slot: u32) -> Served<Self> {
        match core.unsigned(slot)? {
            0 => Self::at(core, core.load(CURRENT_ZONE)?),
            at => Self::at(core, at),
        }
    }

    fn at(core: &Core<'_>, at: u32) -> Served<Self> {
        let colour = core.load(at + MARK).unwrap_or(0) ^ ZONE_MARK;
        require(colour < COLOURS)?;
        Ok(Zone { at, colour })
    }

    fn create(core: &mut Core<'_>, at: u32, size: u32) -> Served<Self> {
        require(at > 0 && size > FIRST_EXTENT + FIRST_HEADER + 1 && core.holds(at, size))?;
        let colour = core.load(ZONES_CREATED)?;
        core.store(ZONES_CREATED, colour % (COLOURS - 1) + 1)?;
        let zone = Zone {
            at,
            colour: colour % COLOURS,
        };
        core.store_all(at, &[ZONE_MARK | zone.colour, 0, 0])?;
        zone.lay_out_extent(core, at + FIRST_EXTENT, at + size, 0)?;
        Ok(zone)
    }

    fn lay_out_extent(self, core: &mut Core<'_>, extent: u32, end: u32, next: u32) -> Served<()> {
        core.store_all(extent, &[next, end])?;
        self.release_run(core, extent + FIRST_HEADER, end)
    }

    fn add_extent(self, core: &mut Core<'_>, extent: u32, end: u32) -> Served<()> {
        let link = self.at + FIRST_EXTENT + NEXT_EXTENT;
        self.lay_out_extent(core, extent, end, core.load(link)?)?;
        Ok(core.store(link, extent)?)
    }

    /// Makes free blocks of the words from `start`, where a header goes, up to `end`.
    fn release_run(self, core: &mut Core<'_>, start: u32, end: u32) -> Served<()> {
        for header in (start..end).step_by(MAX_BLOCK as usize + 1).rev() {
            self.release(core, header + 1, (end - header - 1).min(MAX_BLOCK))?;
        }
        Ok(())
    }

    /// An empty block has no word for a link, so it waits to be merged.
    fn release(self, core: &mut Core<'_>, block: u32, size: u32) -> Served<()> {
        Header {
            state: State::Free,
            colour: self.colour,
            size,
        }
        .write(core, block)?;
        if size > 0 {
            core.store(block, core.load(self.at + FREE_LIST)?)?;
            core.store(self.at + FREE_LIST, block)?;
        }
        Ok(())
    }

    /// The first of the zone's extents that `visit` accepts.
    fn find_extent(
        self,
        core: &mut Core<'_>,
        mut visit: impl FnMut(&mut Core<'_>, u32, u32) -> Served<bool>,
    ) -> Served<bool> {
        let mut extent = self.at + FIRST_EXTENT;
        for _ in 0..MAX_LINKS {
            let (next, end) = (
                core.load(extent + NEXT_EXTENT)?,
                core.load(extent + EXTENT_END)?,
            );
            let found = visit(core, extent, end)?;
            if found || next == 0 {
                return Ok(found);
            }
            extent = next;
        }
        Err(damaged())
    }

    fn owns(self, core: &mut Core<'_>, block: u32) -> Served<bool> {
        Ok(Header::of(core, block).colour == self.colour
            && self.find_extent(core, |_, extent, end| Ok(extent < block && block <= end))?)
    }

    /// Cuts a block from the first free one that is large enough.
    fn take(self, core: &mut Core<'_>, size: u32) -> Served<Option<u32>> {
        let mut link = self.at + FREE_LIST;
        for _ in 0..MAX_LINKS {
            let block = core.load(link)?;
            let header = Header::of(core, block);
            if block == 0 {
                return Ok(None);
            } else if header.state != State::Free {
                break;
            } else if header.size >= size {
                core.store(link, core.load(block)?)?;
                self.release_run(core, block + size, block + header.size)?;
                Header {
                    state: State::Used,
                    size,
                    ..header
                }
                .write(core, block)?;
                core.fill(block, size, 0)?;
                return Ok(Some(block));
            }
            link = block;
        }
        Err(damaged())
    }

    /// Builds the free list anew, with each run of free blocks as one.
    fn merge(self, core: &mut Core<'_>) -> Served<()> {
        core.store(self.at + FREE_LIST, 0)?;
        let mut budget = 2 * MAX_LINKS;
        self.find_extent(core, |core, extent, end| {
            let mut run = extent + FIRST_HEADER;
            let mut at = run;
            while at < end {
                let header = Header::of(core, at + 1);
                let next = at + 1 + header.size;
                budget = budget.checked_sub(1).ok_or_else(damaged)?;
                if header.state == State::Invalid || next > end {
                    return Err(damaged());
                } else if header.state != State::Free {
                    self.release_run(core, run, at)?;
                    run = next;
                }
                at = next;
            }
            self.release_run(core, run, end).map(|()| false)
        })?;
        Ok(())
    }

    /// Frees a block. One of another zone is only marked, for that zone's next merge to find.
    fn reclaim(self, core: &mut Core<'_>, block: u32) -> Served<()> {
        let header = Header::of(core, block);
        if self.owns(core, block)? {
            self.release(core, block, header.size)
        } else {
            Ok(Header {
                state: State::Free,
                ..header
            }
            .write(core, block)?)
        }
    }
}

pub(super) fn init_storage(core: &mut Core<'_>) -> Served {
    let zone = Zone::create(core, core.unsigned(0)?, core.unsigned(1)?)?;
    core.store_all(INFINITY_ZONE, &[zone.at, zone.at])?;
    Ok(word(zone.at as i32))
}

pub(super) fn set_array(core: &mut Core<'_>) -> Served {
    let (first, size) = arrays::space(core)?;
    Ok(word(Zone::create(core, first, size)?.at as i32))
}

pub(super) fn set_zone(core: &mut Core<'_>) -> Served {
    let zone = Zone::at(core, core.unsigned(0)?)?;
    let previous = core.load(CURRENT_ZONE)?;
    core.store(CURRENT_ZONE, zone.at)?;
    Ok(word(previous as i32))
}

/// If the zone is full, the failure leaves its address and any overflow function of the
/// program's own in the second slot. Any other failure leaves zeros there.
pub(super) fn make(core: &mut Core<'_>) -> Served {
    let (size, zone) = (core.integer(0)?, Zone::named(core, 1));
    core.set_slot(1, word(0))?;
    let (size, zone) = (u32::try_from(size).map_err(|_| Refusal::Failure)?, zone?);
    let mut block = zone.take(core, size)?;
    if block.is_none() {
        zone.merge(core)?;
        block = zone.take(core, size)?;
    }
    let overflow = core.load(zone.at + OVERFLOW_FUNCTION)?;
    let own = if overflow == ERROR_ROUTINE {
        0
    } else {
        overflow
    };
    core.set_slot(1, [zone.at, own, 0, 0])?;
    block
        .map(|block| word(block as i32))
        .ok_or(Refusal::Failure)
}

/// Fails unless the first argument is a block in use with at least as many words as the second.
pub(super) fn check_block(core: &mut Core<'_>) -> Served {
    let header = Header::of(core, core.unsigned(0)?);
    require(header.state == State::Used && header.size >= core.unsigned(1)?)?;
    Ok(word(0))
}

pub(super) fn free(core: &mut Core<'_>) -> Served {
    let (block, zone) = (core.unsigned(0)?, Zone::named(core, 1)?);
    require(matches!(
        Header::of(core, block).state,
        State::Used | State::Lent
    ))?;
    require(core.unsigned(1)? == 0 || zone.owns(core, block)?)?;
    zone.reclaim(core, block)?;
    Ok(word(0))
}

pub(super) fn extend_zone(core: &mut Core<'_>) -> Served {
    let (zone, block) = (Zone::named(core, 0)?, core.unsigned(1)?);
    let header = Header::of(core, block);
    require(header.state == State::Used && header.size > FIRST_HEADER)?;
    Header {
        state: State::Lent,
        ..header
    }
    .write(core, block)?;
    zone.add_extent(core, block, block + header.size)?;
    Ok(word(0))
}

/// A zone's own space is freed if it is a block. If it is an array, which may not last, it goes
/// only to a zone that the program has made and names here.
pub(super) fn free_zone(core: &mut Core<'_>) -> Served {
    let (zone, receiver) = (Zone::at(core, core.unsigned(0)?)?, Zone::named(core, 1)?);
    let first = zone.at + FIRST_EXTENT;
    let own = Header::of(core, zone.at);
    let end = core.load(first + EXTENT_END)?;
    let is_block = own.state == State::Used && zone.at + own.size >= end;
    let is_given =
        !is_block && core.unsigned(1)? != 0 && receiver.colour != 0 && receiver.at != zone.at;
    let mut blocks = Vec::from_iter(is_block.then_some(zone.at));
    zone.find_extent(core, |core, extent, _| {
        blocks.extend(
            (extent != first && Header::of(core, extent).state == State::Lent).then_some(extent),
        );
        Ok(false)
    })?;
    core.store(zone.at + MARK, 0)?;
    if core.load(CURRENT_ZONE)? == zone.at {
        core.store(CURRENT_ZONE, core.load(INFINITY_ZONE)?)?;
    }
    let receiver = if receiver.at == zone.at {
        Zone::at(core, core.load(CURRENT_ZONE)?)?
    } else {
        receiver
    };
    blocks
        .into_iter()
        .try_for_each(|block| receiver.reclaim(core, block))?;
    if is_given {
        receiver.add_extent(core, first, end)?;
    }
    Ok(word(0))
}
