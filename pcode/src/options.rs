//! What the user may say about how a source is to be read.

use std::fmt;
use std::str::FromStr;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_stdproc::pascal::{FileLayout, Procedures};

/// How to load a program.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The dialect, where the text should not decide it.
    pub dialect: Option<Dialect>,
    /// The standard procedures that `CSP` may name.
    pub procedures: Procedures,
    /// Whether `%INCLUDE` may reach only the program's own parts, such as `x.pcode1`.
    pub confine_includes: bool,
    /// Whether modules may stand alone, to be checked or listed. They get an empty main program.
    pub main_is_optional: bool,
}

/// A generation of P-Code.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize,
)]
#[non_exhaustive]
pub enum Dialect {
    /// PAIL-4, as in the 1978 paper and the 1979 compiler: arguments and sets are stack values.
    Pail4,
    /// The 1982 McGill compiler: arguments and sets are in the frame.
    McGill,
    /// Bernd Oppolzer's compilers, from 2016 to 2023.
    Modern,
}

impl Dialect {
    /// Every dialect, oldest first.
    pub const ALL: &'static [Dialect] = &[Dialect::Pail4, Dialect::McGill, Dialect::Modern];

    /// The name that `--dialect` takes.
    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    fn names(self) -> &'static [&'static str] {
        match self {
            Dialect::Pail4 => &["1979", "1978", "pail4", "pail-4"],
            Dialect::McGill => &["1982", "mcgill"],
            Dialect::Modern => &["2023", "2019", "2018", "2016", "modern"],
        }
    }

    pub(crate) fn file_layout(self) -> FileLayout {
        match self {
            Dialect::Pail4 => FileLayout::OneByte,
            Dialect::McGill | Dialect::Modern => FileLayout::Wide,
        }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let is_named =
            |dialect: &Dialect| dialect.names().iter().any(|n| n.eq_ignore_ascii_case(name));
        let found = Dialect::ALL.iter().copied().find(is_named);
        found.ok_or_else(|| format!("no dialect is called `{name}`; use `1979`, `1982` or `2023`"))
    }
}
