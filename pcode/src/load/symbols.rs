//! The modules of a program, and the names that they define.

use std::collections::hash_map;

use rustc_hash::FxHashMap;
use twinvm_runtime::{Addr, Diagnostic, printable};

use super::{Image, Reporter, pascal_file};
use crate::ProcId;
use crate::isa::{Bytes, Datum, Entry, Instruction, Owner};
use crate::program::Section;
use crate::syntax::Statement;

/// A procedure's text.
pub(crate) struct Body<'a> {
    /// Which module it is in. Each `STP` ends one.
    pub(crate) module: u32,
    pub(crate) entry: Entry<'a>,
    /// From its `ENT` up to the next, or through the module's `STP`.
    pub(crate) statements: &'a [Statement<'a>],
}

/// Names of one kind. A module sees its own first, then the earliest of any other.
pub(crate) struct Scope<'a, T> {
    by_module: FxHashMap<(u32, &'a [u8]), T>,
    earliest: FxHashMap<&'a [u8], T>,
}

impl<T> Default for Scope<'_, T> {
    fn default() -> Self {
        Scope {
            by_module: FxHashMap::default(),
            earliest: FxHashMap::default(),
        }
    }
}

impl<'a, T: Copy> Scope<'a, T> {
    fn define(
        &mut self,
        module: u32,
        statement: &Statement<'a>,
        value: T,
        reporter: &mut Reporter,
    ) {
        let name = statement.label;
        match self.by_module.entry((module, name)) {
            _ if name.is_empty() => reporter.error(statement, "this instruction needs a label"),
            hash_map::Entry::Occupied(_) => {
                reporter.error(statement, format!("`{}` is defined twice", printable(name)));
            }
            hash_map::Entry::Vacant(vacant) => {
                vacant.insert(value);
                self.earliest.entry(name).or_insert(value);
            }
        }
    }

    pub(crate) fn in_module(&self, module: u32, name: &'a [u8]) -> Option<T> {
        self.by_module.get(&(module, name)).copied()
    }

    pub(crate) fn find(&self, module: u32, name: &'a [u8]) -> Option<T> {
        self.in_module(module, name)
            .or_else(|| self.earliest.get(name).copied())
    }
}

/// Everything that one procedure can name in another.
#[derive(Default)]
pub(crate) struct Symbols<'a> {
    /// By [`ProcId`].
    pub(crate) bodies: Vec<Body<'a>>,
    pub(crate) main: Option<ProcId>,
    pub(crate) procedures: Scope<'a, ProcId>,
    pub(crate) sections: Scope<'a, Addr>,
    /// Those of the sections that say whose they are.
    pub(crate) owned_sections: Vec<Section>,
    /// The procedure that holds each `XLB`.
    pub(crate) landings: Scope<'a, ProcId>,
}

impl<'a> Symbols<'a> {
    /// Finds the procedures, and lays out the sections in `image`.
    pub(super) fn collect(
        statements: &'a [Statement<'a>],
        image: &mut Image,
        reporter: &mut Reporter,
    ) -> Self {
        let mut symbols = Symbols::default();
        let modules = statements
            .split_inclusive(|statement| matches!(statement.instruction, Instruction::Stp));
        for (module, statements) in (0..).zip(modules) {
            symbols.sections_of(module, statements, image, reporter);
            for body in
                statements.chunk_by(|_, next| !matches!(next.instruction, Instruction::Ent(_)))
            {
                symbols.procedure(module, body, reporter);
            }
        }
        symbols
    }

    fn procedure(&mut self, module: u32, statements: &'a [Statement<'a>], reporter: &mut Reporter) {
        let Instruction::Ent(entry) = statements[0].instruction else {
            let stray = statements.iter().find(|s| s.instruction.is_executable());
            if let Some(stray) = stray.filter(|s| s.instruction != Instruction::Invalid) {
                reporter.error(
                    stray,
                    "this instruction is outside any procedure: no `ENT` precedes it",
                );
            }
            return;
        };
        let id = ProcId(self.bodies.len() as u32);
        let ent = &statements[0];
        if entry.level == 1 {
            // Until 1982 a module had a main program under this name, which never ran.
            if ent.label == b"#MAINBLK" {
                return;
            }
            if self.main.is_some() {
                let problem = Diagnostic::error("this is a second main program")
                    .note("of the files that run together, all but one must be modules");
                return reporter.report(ent, problem);
            }
            self.main = Some(id);
        }
        self.procedures.define(module, ent, id, reporter);
        for landing in statements
            .iter()
            .filter(|s| matches!(s.instruction, Instruction::Xlb))
        {
            self.landings.define(module, landing, id, reporter);
        }
        self.bodies.push(Body {
            module,
            entry,
            statements,
        });
    }

    fn sections_of(
        &mut self,
        module: u32,
        statements: &[Statement<'a>],
        image: &mut Image,
        reporter: &mut Reporter,
    ) {
        let mut section = None;
        for statement in statements {
            match &statement.instruction {
                Instruction::Cst(Owner(owner)) => {
                    let start = *section.insert(image.align());
                    self.sections.define(module, statement, start, reporter);
                    self.owned_sections.extend(owner.map(|owner| Section {
                        file: pascal_file(&reporter.sources.files[statement.source as usize]),
                        owner,
                        start,
                    }));
                }
                Instruction::Dfc(datum) => {
                    let data = match datum {
                        Datum::Bytes(bytes) => bytes,
                        Datum::Nil => &Bytes::new(image.nil().to_le_bytes().to_vec(), 0, 0),
                    };
                    let offset = str::from_utf8(statement.label)
                        .ok()
                        .and_then(|n| n.parse().ok());
                    match (section, offset) {
                        (Some(section), Some(offset)) => image.write(section, offset, data),
                        (None, _) => reporter.error(statement, "`DFC` needs a `CST` before it"),
                        (_, None) => reporter.error(statement, "`DFC` needs its offset as a label"),
                    }
                }
                _ => {}
            }
        }
    }
}
