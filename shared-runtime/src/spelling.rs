//! Mnemonics, which have three characters on both machines.

use std::fmt;

/// A mnemonic without regard to case. A constant of this type can be matched on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spelling([u8; 3]);

impl Spelling {
    /// The word, if it has the length of a mnemonic.
    #[inline]
    pub const fn read(word: &[u8]) -> Option<Spelling> {
        let &[a, b, c] = word else { return None };
        Some(Spelling([
            a.to_ascii_lowercase(),
            b.to_ascii_lowercase(),
            c.to_ascii_lowercase(),
        ]))
    }

    /// That of a name in an instruction table.
    pub const fn of(name: &str) -> Spelling {
        Self::read(name.as_bytes()).expect("a mnemonic has three characters")
    }
}

/// In lower case.
impl fmt::Display for Spelling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.escape_ascii().fmt(f)
    }
}
