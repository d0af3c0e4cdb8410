//! Records where each instruction came from.

use indexmap::IndexSet;
use twinvm_runtime::{CodePos, printable};

use crate::isa::{Mnemonic, Section};
use crate::op::Linkage;
use crate::program::{Names, Scope, Statements, Strings};
use crate::syntax::Statement;

pub(super) struct ScopeRecorder<'a> {
    file: &'a [u8],
    /// The label of the latest `prc`, `rtn` or `ent`, while its code lasts.
    title: Option<&'a [u8]>,
    titles: IndexSet<&'a [u8]>,
    statements: Strings,
}

impl<'a> ScopeRecorder<'a> {
    pub(super) fn new(file: &'a str) -> Self {
        ScopeRecorder {
            file: file.as_bytes(),
            title: None,
            titles: IndexSet::new(),
            statements: Strings::default(),
        }
    }

    /// Records the next instruction, which is in a procedure with this linkage or in none.
    pub(super) fn record(
        &mut self,
        statement: &Statement<'a>,
        linkage: Option<Linkage>,
        names: &mut Names,
    ) {
        let Statement {
            mnemonic, origin, ..
        } = *statement;
        if matches!(mnemonic, Mnemonic::Prc | Mnemonic::Rtn | Mnemonic::Ent) {
            self.title = statement.label;
        }
        let section: &[u8] = match statement.section {
            Section::StackOverflow => b"stack overflow section",
            Section::Error => b"error section",
            _ => b"program",
        };
        let procedure = origin.procedure.or(self.title).unwrap_or(section);
        if matches!(mnemonic, Mnemonic::Enp | Mnemonic::Sec) {
            self.title = None;
        }

        let scope = Scope {
            start: CodePos(names.lines.len() as u32),
            procedure: self.titles.insert_full(procedure).0 as u32,
            file: self.titles.insert_full(origin.file.unwrap_or(self.file)).0 as u32,
            linkage,
            is_generated: origin.file.is_some(),
        };
        names.has_generated_code |= scope.is_generated;
        let key = |scope: &Scope| (scope.procedure, scope.file, scope.linkage);
        if names.scopes.last().map(key) != Some(key(&scope)) {
            names.scopes.push(scope);
        }

        names.lines.push(origin.line.unwrap_or(statement.line));
        let label = statement.label.unwrap_or_default();
        let text = [label, b" ", statement.operation, b"  ", statement.field].concat();
        self.statements.push(&printable(text.trim_ascii_end()));
    }

    pub(super) fn finish(self, names: &mut Names) {
        names.statements = Statements::Held(self.statements);
        names.titles = self.titles.into_iter().map(printable).collect();
    }
}
