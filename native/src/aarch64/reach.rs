//! How a reference to a label is encoded.
//!
//! A conditional branch reaches only a megabyte either way, and its target may be anywhere, or be
//! redirected later. So each has a *veneer* nearby: a jump to the same target, through which it goes
//! if it must. Veneers stand together in *islands*.

use std::collections::HashMap;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::Error;
use crate::buffer::{Buffer, Label};
use crate::layout::{Layout, Position, SECTIONS};

/// The most code that a jump can span.
pub(crate) const MAX_CODE_BYTES: usize = 1 << 27;
const NEAR_BYTES: usize = 1 << 20;
/// An island is at most as long as the code that it serves, so all of it is then near to all of that.
const BETWEEN_ISLANDS: usize = NEAR_BYTES / 2 - 1024;

#[derive(Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Reach {
    /// Four bytes of data: the distance from their end.
    Distance,
    /// A jump or a call.
    Far,
    /// A conditional branch, and where its veneer is once it has one.
    Near(Position),
}

impl Reach {
    pub(super) const NEAR: Reach = Reach::Near(Position::UNBOUND);

    /// The four bytes before offset `end`, which are `old`, made to lead to offset `target`.
    pub fn encode(
        self,
        old: u32,
        end: usize,
        target: usize,
        layout: &Layout,
    ) -> Result<u32, Error> {
        let with_field = |target: usize, bits: u32, lowest: u32| {
            let instructions = (target as i32 - end as i32) / 4 + 1;
            let mask = ((1 << bits) - 1) << lowest;
            let fits = (-1 << (bits - 1)..1 << (bits - 1)).contains(&instructions);
            fits.then_some(old & !mask | instructions.cast_unsigned() << lowest & mask)
        };
        match self {
            Reach::Distance => Some(target.wrapping_sub(end) as u32),
            Reach::Far => with_field(target, 26, 0),
            Reach::Near(veneer) => with_field(target, 19, 5).or_else(|| {
                let veneer = Some(veneer).filter(|&veneer| veneer != Position::UNBOUND)?;
                with_field(layout.resolve(veneer), 19, 5)
            }),
        }
        .ok_or(Error::TooLarge)
    }
}

/// For each section, the offset up to which branches have what they need.
#[derive(Default)]
pub(crate) struct Served([usize; SECTIONS]);

#[inline]
pub(super) fn add_island_if_due(code: &mut Buffer) {
    if code.offset() - code.served.0[code.position().section()] >= BETWEEN_ISLANDS {
        serve(code);
    }
}

/// Gives this section's latest branches their veneers, for no instruction may follow for a while.
#[cold]
pub(crate) fn serve(code: &mut Buffer) {
    let start = code.position();
    let served = std::mem::replace(&mut code.served.0[start.section()], start.offset());

    let mut needy = Vec::new();
    for (index, fixup) in code.fixups.iter().enumerate().rev() {
        if fixup.end.section() != start.section() {
            continue;
        } else if fixup.end.offset() <= served {
            break;
        }
        let is_near = (code.distance_back_to(fixup.target)).is_some_and(|back| back < NEAR_BYTES);
        if fixup.reach == Reach::NEAR && !is_near {
            needy.push(index);
        }
    }
    if needy.is_empty() {
        return;
    }

    let jump = |code: &mut Buffer, target: Label| {
        let at = code.position();
        dynasmrt::dynasm!(code; .arch aarch64; b 0);
        code.refer(target, Reach::Far);
        at
    };
    let (past, mut veneers) = (code.label(), HashMap::new());
    jump(code, past);
    for index in needy {
        let target = code.fixups[index].target;
        let veneer = *(veneers.entry(target.index())).or_insert_with(|| jump(code, target));
        code.fixups[index].reach = Reach::Near(veneer);
    }
    code.bind(past);
    code.served.0[start.section()] = code.offset();
}
