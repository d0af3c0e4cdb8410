//! The languages that twinvm runs.

use std::fmt;
use std::path::Path;

/// A program's language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// Stanford P-Code: `.pcode`, `.prr`.
    PCode,
    /// Stanford Pascal, which needs its toolchain: `.pas`.
    Pascal,
    /// MINIMAL: `.min`.
    Minimal,
    /// SNOBOL4, which needs the SPITBOL toolchain: `.sno`, `.sbl`, `.spt`, `.spl`, and `.spx` for
    /// a save file.
    Snobol,
    /// SPL, the Model I systems language: `.splm`.
    Spl,
}

impl Language {
    const ALL: [Language; 5] = [
        Self::PCode,
        Self::Pascal,
        Self::Minimal,
        Self::Snobol,
        Self::Spl,
    ];

    /// The language that a file's extension, in either letter case, stands for.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        let extension = path.as_ref().extension()?;
        Self::ALL.into_iter().find(|language| {
            language
                .extensions()
                .iter()
                .any(|known| extension.eq_ignore_ascii_case(known))
        })
    }

    fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::PCode => &["pcode", "prr"],
            Self::Pascal => &["pas"],
            Self::Minimal => &["min"],
            Self::Snobol => &["sno", "sbl", "spt", "spl", "spx"],
            Self::Spl => &["splm"],
        }
    }

    /// Every extension, for a message.
    pub(crate) fn known_extensions() -> String {
        let all = Self::ALL.iter().flat_map(|language| language.extensions());
        all.map(|extension| format!(".{extension}"))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Whether its files are modules that the P-Code machine links.
    pub(crate) fn links_as_pcode(self) -> bool {
        matches!(self, Self::PCode | Self::Pascal)
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::PCode => "P-Code",
            Self::Pascal => "Pascal",
            Self::Minimal => "MINIMAL",
            Self::Snobol => "SNOBOL4",
            Self::Spl => "SPL",
        })
    }
}
