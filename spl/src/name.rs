//! Names, which are short enough to be passed by value.

use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};

/// A name in upper case, padded with zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub struct Name([u8; Name::MAX_LENGTH]);

impl Name {
    pub const MAX_LENGTH: usize = 16;

    /// The name that starts with these ASCII characters.
    pub fn new(text: impl AsRef<[u8]>) -> Self {
        let mut name = [0; Self::MAX_LENGTH];
        for (place, character) in name.iter_mut().zip(text.as_ref()) {
            *place = character.to_ascii_uppercase();
        }
        Name(name)
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0)
            .unwrap_or_default()
            .trim_end_matches('\0')
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
