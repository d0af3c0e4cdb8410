//! The first pass: gives every label its meaning.

use std::collections::hash_map::Entry;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::{Addr, CodePos, Diagnostic, Diagnostics, printable};

use super::Context;
use super::data::data_bytes;
use crate::isa::{Mnemonic, Role, Section};
use crate::layout::{DATA, WORD};
use crate::op::Linkage;
use crate::program::{Meaning, Names, fold};
use crate::syntax::{Atom, Expression, Statement, Syntax};

#[derive(Default)]
pub(super) struct SymbolTable {
    /// Each symbol's meaning, and the line that gave it.
    symbols: FxHashMap<String, (Meaning, u32)>,
    pub externals: Vec<String>,
    /// One past the link slots, which follow working storage.
    pub data_end: Addr,
}

impl SymbolTable {
    pub(super) fn get(&self, name: &[u8]) -> Option<Meaning> {
        self.symbols.get(&fold(name)).map(|&(meaning, _)| meaning)
    }

    pub(super) fn export(self, names: &mut Names) {
        let mut symbols: Vec<_> = self.symbols.into_iter().collect();
        symbols.sort_unstable_by(|(left, _), (right, _)| left.cmp(right));
        names.symbols = symbols.iter().map(|(name, _)| name).collect();
        names.meanings = symbols
            .iter()
            .map(|(_, (meaning, _))| *meaning)
            .collect::<Vec<_>>()
            .into();
    }
}

/// Whether the statement becomes an op, and so has a position.
pub(super) fn has_position(statement: &Statement<'_>) -> bool {
    statement.section >= Section::Program
        && !matches!(statement.mnemonic, Mnemonic::Iff | Mnemonic::Esw)
}

/// What the first pass has counted so far.
#[derive(Default)]
struct Counters<'s, 'a> {
    position: u32,
    entries: u32,
    /// The `inp` and `inr` statements whose code has not been met.
    declared: IndexMap<String, &'s Statement<'a>>,
}

impl<'a> Context<'a> {
    /// A tab does not show whether an optional operand or a comment follows it. It is an operand
    /// if it is a number, a character code, or a name that the program defines in the right section.
    pub(super) fn drop_comments_after_tabs(&self, statements: &mut [Statement<'a>]) {
        if !statements.iter().any(|each| each.field_is_doubtful) {
            return;
        }
        let is_code = |statement: &Statement<'_>| statement.section >= Section::Program;
        let labels: FxHashSet<(String, bool)> = statements
            .iter()
            .filter(|each| is_code(each) || each.section == Section::Definitions)
            .filter_map(|each| Some((fold(each.label?), is_code(each))))
            .collect();
        for statement in statements.iter_mut().filter(|each| each.field_is_doubtful) {
            let wants_label = matches!(statement.mnemonic, Mnemonic::Ppm | Mnemonic::Rti);
            let is_operand = match Syntax::parse(statement.field) {
                Some(Syntax::Plain(Atom::Number(_))) => !wants_label,
                Some(Syntax::Plain(Atom::Name(name))) => {
                    let name = fold(name);
                    !wants_label && self.alphabet.character_code(&name).is_some()
                        || labels.contains(&(name, wants_label))
                }
                _ => false,
            };
            if !is_operand {
                statement.field = &statement.field[..0];
            }
        }
    }

    pub(super) fn define_symbols(
        &mut self,
        statements: &[Statement<'a>],
        diagnostics: &mut Diagnostics,
    ) {
        self.symbols.data_end = DATA;
        let mut counters = Counters::default();
        for statement in statements {
            if let Err(diagnostic) = self.define(statement, &mut counters) {
                diagnostics.push(diagnostic);
            }
            counters.position += u32::from(has_position(statement));
            self.symbols.data_end = self.symbols.data_end + data_bytes(statement);
        }

        // A call of a procedure that was only declared is an error where it stands.
        for (name, declaration) in counters.declared {
            if self.symbols.symbols.contains_key(&name) && declaration.mnemonic == Mnemonic::Inp {
                let message = format!("`{name}` is declared with `inp` but does not label a `prc`");
                diagnostics.push(self.error(declaration.operation, message));
            }
        }
    }

    fn define<'s>(
        &mut self,
        statement: &'s Statement<'a>,
        counters: &mut Counters<'s, 'a>,
    ) -> Result<(), Diagnostic> {
        let mnemonic = statement.mnemonic;
        counters.entries += u32::from(mnemonic == Mnemonic::Ent);
        let needs_label = matches!(mnemonic, Mnemonic::Ent | Mnemonic::Prc | Mnemonic::Rtn)
            || matches!(mnemonic.role(), Role::Declaration | Role::Definition);
        let label = match statement.label {
            Some(label) => label,
            None if needs_label => {
                return Err(self.error(statement.operation, format!("`{mnemonic}` needs a label")));
            }
            None => return Ok(()),
        };

        let name = fold(label);
        let here = CodePos(counters.position);
        let meaning = match mnemonic {
            Mnemonic::Inp | Mnemonic::Inr => {
                counters.declared.insert(name, statement);
                return Ok(());
            }
            Mnemonic::Exp => {
                self.symbols.externals.push(name.clone());
                Ok(Meaning::External(self.symbols.externals.len() as u32 - 1))
            }
            Mnemonic::Equ => self.evaluate(statement, &name).map(Meaning::Value),
            Mnemonic::Ent => Ok(Meaning::Entry(counters.entries - 1)),
            Mnemonic::Prc => self.procedure(statement, here, counters.declared.swap_remove(&name)),
            // `iov` and `ino` test the instruction before them, so nothing may branch to them.
            Mnemonic::Iov | Mnemonic::Ino | Mnemonic::Iff | Mnemonic::Esw | Mnemonic::Enp => {
                Err(self.error(label, format!("`{mnemonic}` must not have a label")))
            }
            _ => match statement.section {
                Section::Constants => Ok(Meaning::Constant(self.symbols.data_end)),
                Section::WorkingStorage => Ok(Meaning::Variable(self.symbols.data_end)),
                _ => Ok(Meaning::Label(here)),
            },
        };

        // A symbol whose definition is wrong still gets a meaning, so that its uses are not errors.
        let stand_in = match mnemonic {
            Mnemonic::Equ => Meaning::Value(0),
            Mnemonic::Prc => Meaning::External(0),
            _ => Meaning::Label(here),
        };
        match self.symbols.symbols.entry(name) {
            Entry::Vacant(vacant) => {
                vacant.insert((*meaning.as_ref().unwrap_or(&stand_in), statement.line));
                meaning.map(drop)
            }
            Entry::Occupied(earlier) => {
                let (label_text, line) = (printable(label), earlier.get().1);
                Err(self.error(
                    label,
                    format!("`{label_text}` is already defined on line {line}"),
                ))
            }
        }
    }

    fn evaluate(&self, statement: &Statement<'a>, name: &str) -> Result<u64, Diagnostic> {
        let field = self.operands(statement)?.text(0);
        let error = |message: &str| self.error(field, message);
        let value = |atom| self.value(atom, field);
        match Expression::parse(field) {
            Some(Expression::Supplied) => self
                .alphabet
                .supplied_value(name)
                .ok_or_else(|| error(&format!("twinvm has no value for `{name}`"))),
            Some(Expression::Value(atom)) => value(atom),
            Some(Expression::Sum(left, right)) => value(left)?
                .checked_add(value(right)?)
                .ok_or_else(|| error("the sum does not fit in a word")),
            Some(Expression::Difference(left, right)) => value(left)?
                .checked_sub(value(right)?)
                .ok_or_else(|| error("the difference is negative")),
            None => Err(error("expected a value, `a+b`, `a-b` or `*`")),
        }
    }

    fn procedure(
        &mut self,
        statement: &Statement<'a>,
        at: CodePos,
        declaration: Option<&Statement<'a>>,
    ) -> Result<Meaning, Diagnostic> {
        let (kind, exits) = self.procedure_type(statement)?;
        if let Some(declaration) = declaration
            && (declaration.mnemonic != Mnemonic::Inp
                || self.procedure_type(declaration)?.1 != exits)
        {
            let message = format!(
                "this differs from its declaration on line {}",
                declaration.line
            );
            return Err(self.error(statement.field, message));
        }

        let linkage = if kind == b'n' {
            let slot = self.symbols.data_end;
            self.symbols.data_end = slot + WORD;
            Linkage::Slot(slot)
        } else {
            Linkage::Stack
        };
        Ok(Meaning::Procedure {
            body: CodePos(at.0 + 1),
            linkage,
            exits,
        })
    }

    /// The letter and the number of exits on a `prc` or `inp`.
    fn procedure_type(&self, statement: &Statement<'a>) -> Result<(u8, u8), Diagnostic> {
        let operands = self.operands(statement)?;
        let kind = match *operands.text(0).to_ascii_lowercase() {
            [kind @ (b'r' | b'n' | b'e')] => kind,
            _ => return Err(operands.mismatch(0)),
        };
        Ok((kind, operands.value_up_to(1, u8::MAX)?))
    }
}
