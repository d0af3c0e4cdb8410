//! Symbols, and the making of new ones.

use std::collections::hash_map::Entry;
use std::fmt;

use rustc_hash::FxHashMap;

/// A name, padded with blanks. It has the reference's five characters for as long as those last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol([u8; 8]);

impl Symbol {
    /// The symbol that is this name in lower case.
    pub const fn new(name: &str) -> Symbol {
        assert!(
            name.is_ascii() && name.len() == 5,
            "a name has five characters"
        );
        let mut padded = [b' '; 8];
        padded.split_at_mut(5).0.copy_from_slice(name.as_bytes());
        padded.make_ascii_lowercase();
        Symbol(padded)
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(self.0.trim_ascii_end()).expect("symbols are ASCII")
    }

    /// Counts in two digits and then in the letters before them, so `laa99` leads to `lab00`.
    /// No symbol may have a `z`. After `yyy99` come names of five letters, and then of eight.
    fn successor(mut self) -> Symbol {
        for place in self.0.iter_mut().rev() {
            match *place {
                b' ' => {}
                b'9' => *place = b'0',
                b'y' => *place = b'a',
                last => {
                    *place = if last == b'_' { b'a' } else { last + 1 };
                    return self;
                }
            }
        }
        match self.0[4] {
            b'0' => Symbol::new("aaaaa"),
            _ => Symbol([b'a'; 8]),
        }
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// Hands out each name once.
pub struct Names {
    /// Each name in use, with a later one to try. All the names between the two are in use.
    taken: FxHashMap<Symbol, Symbol>,
    /// No name that starts with one of these is handed out.
    reserved: Vec<&'static str>,
}

impl Names {
    pub(super) fn new(reserved: Vec<&'static str>) -> Self {
        let taken = FxHashMap::default();
        Names { taken, reserved }
    }

    /// Takes this very name, and says whether it was free.
    pub fn claim(&mut self, name: Symbol) -> bool {
        let Entry::Vacant(entry) = self.taken.entry(name) else {
            return false;
        };
        entry.insert(name.successor());
        let is_start = |start: &&str| name.0.starts_with(start.as_bytes());
        !self.reserved.iter().any(is_start)
    }

    /// The first free name from `first` on.
    pub fn fresh(&mut self, first: &str) -> Symbol {
        let mut passed = Symbol::new(first);
        let mut name = passed;
        while !self.claim(name) {
            name = self.taken[&name];
        }
        // Shorten the way, so that series which run into each other do not take quadratic time.
        while passed != name {
            passed = self.taken.insert(passed, name).unwrap_or(name);
        }
        name
    }

    /// A new name that starts with the first three characters of `like`, while such names last.
    pub fn numbered(&mut self, like: &str) -> Symbol {
        self.fresh(&[&like[..3], "01"].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_carries_and_passes_over_names_in_use() {
        let mut names = Names::new(vec!["num"]);
        assert!(names.claim(Symbol::new("lba00")));
        let series = [(); 3].map(|()| names.fresh("lay98").to_string());
        assert_eq!(series, ["lay98", "lay99", "lba01"]);
        assert_eq!(names.numbered("number").as_str(), "nun00");
        for (last, next) in [
            ("x__99", "x_a00"),
            ("yyy99", "aaaaa"),
            ("yyyyy", "aaaaaaaa"),
        ] {
            assert_eq!(
                [(); 2].map(|()| names.fresh(last).to_string()),
                [last, next]
            );
        }
    }
}
