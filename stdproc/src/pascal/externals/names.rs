//! What the procedures are called in MINIMAL, where a name has five characters.

use crate::external::ExternalId;
use crate::pascal::{Procedure, Procedures, Routine, StdProc};

/// One of the procedures that [`PascalExternals`](super::PascalExternals) serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum External {
    /// Starts the run-time library on the P-Code machine's layout of memory.
    Start,
    /// Ends the run with the [`Failure`](super::Failure) in WA.
    Fail,
    /// Finds the variable of a standard file.
    File,
    /// What `CSP` calls.
    Standard(Procedure),
    /// A routine of the library.
    Routine(Routine),
}

const OWN: [External; 3] = [External::Start, External::Fail, External::File];
const FIRST_ROUTINE: usize = OWN.len() + StdProc::ALL.len();
const FIRST_ADDED: usize = FIRST_ROUTINE + Routine::ALL.len();

impl External {
    /// How many there are, with those that a library user has added.
    pub(super) fn count(procedures: &Procedures) -> u32 {
        (FIRST_ADDED + procedures.added_count()) as u32
    }

    pub(super) fn numbered(id: ExternalId) -> External {
        match id.0 as usize {
            index @ FIRST_ADDED.. => {
                External::Standard(Procedure::Added((index - FIRST_ADDED) as u16))
            }
            index @ FIRST_ROUTINE.. => External::Routine(Routine::ALL[index - FIRST_ROUTINE]),
            index => match index.checked_sub(OWN.len()) {
                Some(index) => External::Standard(Procedure::Standard(StdProc::ALL[index])),
                None => OWN[index],
            },
        }
    }

    /// The label on its `exp`.
    pub fn name(self) -> String {
        match self {
            External::Start => "pstrt".to_owned(),
            External::Fail => "pfail".to_owned(),
            External::File => "pfile".to_owned(),
            External::Standard(Procedure::Added(index)) => format!("pu{}", counted_letters(index)),
            External::Standard(Procedure::Standard(standard)) => {
                format!("ps{}", standard_letters(standard))
            }
            External::Routine(routine) => format!("pl{}", routine.letters()),
        }
    }
}

/// Counts from `aaa`, without the `z` that MINIMAL forbids.
fn counted_letters(index: u16) -> String {
    let letter = |weight: u16| char::from(b'a' + (index / weight % 25) as u8);
    [625, 25, 1].map(letter).into_iter().collect()
}

/// The letters after `CSP`, except in the second form of a name.
fn standard_letters(standard: StdProc) -> String {
    let letters = match standard {
        StdProc::FdfText => "fdt",
        StdProc::Peek => "pek",
        StdProc::Hold => "hld",
        StdProc::RdcField => "rdw",
        StdProc::WrrPlain => "wrf",
        StdProc::WrrEarly => "wrq",
        StdProc::WreReal => "wer",
        _ => standard.name(),
    };
    letters.to_ascii_lowercase()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn built_in() -> impl Iterator<Item = String> {
        (0..External::count(&Procedures::default()))
            .map(|id| External::numbered(ExternalId(id)).name())
    }

    #[test]
    fn names_are_distinct_and_legal() {
        let mut seen = HashSet::new();
        for name in built_in() {
            let is_legal = |(index, byte): (usize, u8)| {
                matches!((index, byte), (_, b'a'..=b'y') | (4, b'0'..=b'9'))
            };
            assert!(
                name.len() == 5 && name.bytes().enumerate().all(is_legal),
                "{name}"
            );
            assert!(seen.insert(name.clone()), "{name} is used twice");
        }
    }

    #[test]
    fn the_manual_accounts_for_every_name() {
        let manual = include_str!("../../../../docs/bridge.md");
        for name in built_in() {
            assert!(manual.contains(&format!("`{name}`")), "{name}");
        }
    }
}
