//! Names of five characters, and the numbers and constants that need one.

use std::fmt;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// No MINIMAL symbol may have a `z`.
const LETTERS: &[u8; 25] = b"abcdefghijklmnopqrstuvwxy";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Symbol([u8; 5]);

impl Symbol {
    /// The symbol at the start of a line, if it has one.
    pub(super) fn starting(line: &str) -> Option<Symbol> {
        let name: [u8; 5] = *line.as_bytes().first_chunk()?;
        name.iter()
            .all(u8::is_ascii_alphanumeric)
            .then_some(Symbol(name))
    }

    pub(super) fn named(name: &str) -> Symbol {
        Symbol::starting(name).expect("the translator's own names have five characters")
    }

    pub(super) fn as_str(&self) -> &str {
        str::from_utf8(&self.0).expect("symbols are ASCII")
    }

    /// Counts in two digits and then in the letters before them, so `laa99` leads to `lab00`.
    /// After `yyy99` come names that end in letters.
    fn successor(mut self) -> Symbol {
        for place in self.0.iter_mut().rev() {
            match *place {
                b'9' => *place = b'0',
                b'y' => *place = b'a',
                _ => {
                    *place += 1;
                    return self;
                }
            }
        }
        Symbol(*b"aaaaa")
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A word in the constant section.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Constant {
    Bits(u64),
    Integer(u32),
    /// By its bits.
    Real(u64),
}

#[derive(Default)]
pub(super) struct Symbols {
    taken: FxHashSet<Symbol>,
    /// For the first name of each series, the next one to try.
    series: FxHashMap<Symbol, Symbol>,
    /// The names that the support routines have for numbers and constants.
    given_numbers: FxHashMap<u64, Symbol>,
    given_constants: FxHashMap<Constant, Symbol>,
    /// Those that are still to be defined.
    pub(super) numbers: IndexMap<u64, Symbol, FxBuildHasher>,
    pub(super) constants: IndexMap<Constant, Symbol, FxBuildHasher>,
}

impl Symbols {
    /// Numbers below this have names that show them, such as `num12`.
    pub(super) const SMALL: u64 = 100;

    pub(super) fn new() -> Self {
        let taken = (0..Self::SMALL).map(Self::small).collect();
        Symbols {
            taken,
            ..Self::default()
        }
    }

    fn small(value: u64) -> Symbol {
        Symbol::named(&format!("num{value:02}"))
    }

    pub(super) fn reserve(&mut self, symbol: Symbol) {
        self.taken.insert(symbol);
    }

    /// Uses a name that is defined elsewhere for this number.
    pub(super) fn give_number(&mut self, value: u64, symbol: Symbol) {
        self.given_numbers.insert(value, symbol);
    }

    pub(super) fn give_constant(&mut self, constant: Constant, symbol: Symbol) {
        self.given_constants.insert(constant, symbol);
    }

    /// The first unused name from `first` on.
    pub(super) fn fresh(&mut self, first: &str) -> Symbol {
        let first = Symbol::named(first);
        let next = self.series.entry(first).or_insert(first);
        while !self.taken.insert(*next) {
            *next = next.successor();
        }
        *next
    }

    pub(super) fn label(&mut self) -> Symbol {
        self.fresh("laa01")
    }

    /// A name that starts as the Pascal one does.
    pub(super) fn procedure(&mut self, name: &str) -> Symbol {
        let letters = name.bytes().map(|byte| byte.to_ascii_lowercase());
        let letters = letters
            .filter(|letter| LETTERS.contains(letter))
            .chain(*b"xxx");
        let stem: String = letters.take(3).map(char::from).collect();
        self.fresh(&(stem + "01"))
    }

    /// MINIMAL allows no number in a literal, only a symbol.
    pub(super) fn number(&mut self, value: u64) -> Symbol {
        if let Some(&symbol) = self.given_numbers.get(&value).or(self.numbers.get(&value)) {
            return symbol;
        }
        let symbol = if value < Self::SMALL {
            Self::small(value)
        } else {
            self.fresh("naa00")
        };
        self.numbers.insert(value, symbol);
        symbol
    }

    /// Whether a reader cannot tell this number from its name.
    pub(super) fn hides(&self, value: u64) -> bool {
        value >= Self::SMALL && !self.given_numbers.contains_key(&value)
    }

    pub(super) fn constant(&mut self, constant: Constant) -> Symbol {
        if let Some(&symbol) = self
            .given_constants
            .get(&constant)
            .or(self.constants.get(&constant))
        {
            return symbol;
        }
        let symbol = self.fresh("kaa00");
        self.constants.insert(constant, symbol);
        symbol
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_carries_and_passes_over_names_in_use() {
        let mut symbols = Symbols::new();
        symbols.reserve(Symbol::named("lba00"));
        let names = [(); 3].map(|()| symbols.fresh("lay98").to_string());
        assert_eq!(names, ["lay98", "lay99", "lba01"]);
        assert_eq!(symbols.procedure("NUMBER").as_str(), "nun00");
        assert_eq!(symbols.procedure("$Z_1").as_str(), "xxx01");
    }
}
