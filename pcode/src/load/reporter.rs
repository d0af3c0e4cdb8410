//! Errors in statements.

use twinvm_runtime::{Diagnostic, Diagnostics};

use crate::syntax::{Sources, Statement};

/// Collects what is wrong with statements.
pub(crate) struct Reporter<'a> {
    pub(super) sources: &'a Sources,
    pub(super) diagnostics: Diagnostics,
}

impl Reporter<'_> {
    pub(crate) fn report(&mut self, statement: &Statement, diagnostic: Diagnostic) {
        if !self.diagnostics.is_full() {
            self.diagnostics
                .push(self.sources.mark(statement, diagnostic));
        }
    }

    pub(crate) fn error(&mut self, statement: &Statement, message: impl Into<String>) {
        self.report(statement, Diagnostic::error(message));
    }
}
