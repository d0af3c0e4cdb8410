//! Links in the support routines, which are written in MINIMAL. A program gets those that it calls.

use super::{Constant, Conventions, Inp, Instruction, Jsr, Ptyp, SMALL_STEM, Symbol, Text, Writer};

/// The label, mnemonic and operand field of each statement in support text.
fn statements(text: &str) -> impl Iterator<Item = (Option<Symbol>, &str, &str)> {
    let lines = text.lines().filter(|line| !line.starts_with('*'));
    lines.filter_map(|line| {
        let (label, rest) = line.split_once(' ')?;
        let label = (!label.is_empty()).then(|| Symbol::new(label));
        let mut words = rest.split_ascii_whitespace();
        Some((label, words.next()?, words.next().unwrap_or_default()))
    })
}

/// The name of a routine, and the `inp` that declares it.
fn declaration(routine: &str) -> Option<(Symbol, Instruction)> {
    let (name, _, field) = statements(routine).next()?;
    let (ptyp, exits) = match field.split_once(',')? {
        ("r", exits) => (Ptyp::R, exits),
        ("n", exits) => (Ptyp::N, exits),
        ("e", exits) => (Ptyp::E, exits),
        _ => return None,
    };
    Some((name?, Inp(ptyp, exits.parse::<u32>().ok()?)))
}

impl Conventions {
    /// The definitions, constants and working storage.
    pub(super) fn data_sections(&self) -> [&'static str; 3] {
        let mut sections = self.data.split("       sec\n").skip(1);
        [(); 3].map(|()| sections.next().unwrap_or_default())
    }
}

impl Writer {
    /// Keeps generated code off the routines' names, and lets it share their constants.
    pub(super) fn introduce_support(&mut self) {
        let conventions = self.conventions;
        let files = conventions.routines.iter().chain([&conventions.data]);
        for (label, mnemonic, field) in files.flat_map(|file| statements(file)) {
            let Some(label) = label else { continue };
            self.names.claim(label);
            match (mnemonic, field.parse::<u64>()) {
                ("dbc", Ok(bits)) => _ = self.pool.insert(Constant::Bits(bits), label),
                ("dic", Ok(value)) => _ = self.pool.insert(Constant::Integer(value as i64), label),
                ("equ", Ok(value)) if conventions.shared_numbers.contains(&label) => {
                    self.give_number(value, label)
                }
                _ => {}
            }
        }
        let [_, constants, working] = conventions.data_sections();
        self.constants.verbatim(constants);
        self.working.verbatim(working);
    }

    /// The call of a support routine, which [`Writer::link`] will then include.
    pub fn call(&mut self, routine: Symbol) -> Instruction {
        self.called.insert(routine);
        Jsr(routine)
    }

    /// Whether generated code has called this routine.
    pub fn calls(&self, routine: Symbol) -> bool {
        self.called.contains(&routine)
    }

    /// Declares and appends the routines that are called, directly or not, in the order of their
    /// source. `introduce` writes what goes before each.
    pub fn link(&mut self, introduce: impl Fn(&mut Text, Symbol)) {
        let files = self.conventions.routines.iter();
        let routines: Vec<_> = files
            .flat_map(|file| file.split("\n\n"))
            .map(|text| {
                (
                    declaration(text).expect("a routine starts with `prc`"),
                    text,
                )
            })
            .collect();

        let mut unread = Vec::from_iter(self.called.iter().copied());
        while let Some(next) = unread.pop() {
            let found = routines.iter().find(|((name, _), _)| *name == next);
            for (_, mnemonic, field) in statements(found.map_or("", |&(_, text)| text)) {
                if mnemonic == "jsr" && self.called.insert(Symbol::new(field)) {
                    unread.push(Symbol::new(field));
                }
                let after_stems = field.split(SMALL_STEM).skip(1);
                for small in after_stems.filter_map(|rest| rest.get(..2)?.parse::<u64>().ok()) {
                    self.number(small);
                }
            }
        }

        for ((name, declaration), text) in routines {
            if self.calls(name) {
                self.procedures.define(name, declaration, "");
                introduce(&mut self.program, name);
                self.program.verbatim(text.trim_end());
                self.program.verbatim("\n");
            }
        }
    }
}
