//! What the user may say about how a source is to be read.

use std::str::FromStr;

/// Which operand of `mov`, `add`, `sub`, `aov`, `anb`, `orb` and `xob` receives the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperandOrder {
    /// `mov wa,=value`, as in SPITBOL 4.
    DestinationFirst,
    /// `mov =value,wa`, as in SPITBOL 3.
    SourceFirst,
}

impl FromStr for OperandOrder {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "destination-first" => Ok(OperandOrder::DestinationFirst),
            "source-first" => Ok(OperandOrder::SourceFirst),
            _ => Err("the order is `destination-first` or `source-first`".to_owned()),
        }
    }
}

/// How to load a program.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The operand order, where it is not to be worked out from the text.
    pub order: Option<OperandOrder>,
    /// Conditional symbols, with or without the dot, that are defined whatever the source says.
    pub define: Vec<String>,
    /// Conditional symbols that are undefined whatever the source says.
    pub undefine: Vec<String>,
    /// Whether every instruction is placed at its own line, whatever `@file` and `@line` say.
    pub ignores_origins: bool,
}
