//! The support routines, which are written in MINIMAL. A translation gets those that it needs.

use std::sync::LazyLock;

use indexmap::IndexSet;

use super::symbols::{Constant, Symbol, Symbols};

/// Three sections: the routines' definitions, constants and working storage.
const DATA: &str = include_str!("support/data.min");

/// Routines, with a blank line between one and the next.
const CODE: [&str; 5] = [
    include_str!("support/memory.min"),
    include_str!("support/integers.min"),
    include_str!("support/reals.min"),
    include_str!("support/sets.min"),
    include_str!("support/strings.min"),
];

static ROUTINES: LazyLock<Vec<Routine>> = LazyLock::new(|| {
    let texts = CODE.iter().flat_map(|file| file.split("\n\n"));
    texts.map(|text| Routine::new(text.trim_end())).collect()
});

/// The label, operation and operand field of each statement.
fn statements(text: &str) -> impl Iterator<Item = (Option<Symbol>, &str, &str)> {
    text.lines()
        .filter(|line| !line.starts_with('*'))
        .filter_map(|line| {
            let mut words = line.get(5..)?.split_whitespace();
            Some((
                Symbol::starting(line),
                words.next()?,
                words.next().unwrap_or_default(),
            ))
        })
}

pub(super) struct Routine {
    pub(super) name: Symbol,
    /// Its type and number of exits.
    pub(super) kind: &'static str,
    pub(super) text: &'static str,
}

impl Routine {
    fn new(text: &'static str) -> Routine {
        let Some((Some(name), "prc", kind)) = statements(text).next() else {
            unreachable!("a routine starts with `prc`");
        };
        Routine { name, kind, text }
    }

    /// The small numbers that it uses.
    pub(super) fn numbers(&self) -> impl Iterator<Item = u64> {
        self.text
            .split("=num")
            .skip(1)
            .filter_map(|rest| rest[..2].parse().ok())
    }
}

/// The routines that these names call for, directly or not, in the order of their source.
pub(super) fn routines(called: &IndexSet<&'static str>) -> Vec<&'static Routine> {
    let mut needed = called.clone();
    let mut next = 0;
    while let Some(&name) = needed.get_index(next) {
        let routine = ROUTINES
            .iter()
            .find(|routine| routine.name.as_str() == name);
        let calls = routine
            .into_iter()
            .flat_map(|routine| statements(routine.text));
        needed.extend(
            calls
                .filter(|&(_, operation, _)| operation == "jsr")
                .map(|(_, _, callee)| callee),
        );
        next += 1;
    }
    ROUTINES
        .iter()
        .filter(|routine| needed.contains(routine.name.as_str()))
        .collect()
}

/// The definitions, constants and working storage.
pub(super) fn sections() -> [&'static str; 3] {
    let mut sections = DATA.split("       sec\n").skip(1);
    [(); 3].map(|()| sections.next().unwrap_or_default())
}

/// Keeps the translator off the routines' names, and lets it share their constants.
pub(super) fn introduce(symbols: &mut Symbols) {
    for (label, operation, operand) in CODE.into_iter().chain([DATA]).flat_map(statements) {
        let Some(label) = label else { continue };
        symbols.reserve(label);
        match (operation, operand.parse()) {
            ("dbc", Ok(bits)) => symbols.give_constant(Constant::Bits(bits), label),

            ("equ", Ok(value @ (0x8000_0000 | 0xffff_ffff | 0x1_0000_0000))) => {
                symbols.give_number(value, label)
            }
            _ => {}
        }
    }
}
