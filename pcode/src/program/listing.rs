//! A program as its text had it.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{CodePos, Listing, Location, printable};

use crate::{Op, Pc, Procedure, Program, Var};

/// Where an executable instruction came from, and what it became.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Origin {
    /// The first of its operations, of which it has at least one.
    pub(crate) first: Pc,
    /// The Pascal line, from the latest `LOC`.
    pub(crate) line: u32,
    /// The index of its file among the program's sources.
    pub(crate) source: u32,
    /// Where its mnemonic starts in that file.
    pub(crate) offset: u32,
}

impl Program {
    /// The variables that a procedure uses under this name. Since 2020 the compiler names them in
    /// comments.
    pub(crate) fn variables_named(
        &self,
        procedure: &Procedure,
        name: &str,
    ) -> impl Iterator<Item = Var> {
        let positions =
            self.position(procedure.code.start).0..=self.position(Pc(procedure.code.end.0 - 1)).0;
        positions.map(CodePos).filter_map(move |at| {
            let (Op::Load(_, var) | Op::Address(var)) =
                self.code[self.origins[at.index()].first.index()]
            else {
                return None;
            };
            let text = self.instruction(at);
            let (_, comment) = text.split_once(';')?;
            comment.trim().eq_ignore_ascii_case(name).then_some(var)
        })
    }
}

impl Listing for Program {
    fn instruction_count(&self) -> u32 {
        self.origins.len() as u32
    }

    fn instruction(&self, at: CodePos) -> String {
        let origin = self.origins[at.index()];
        let source = self.sources.get(origin.source as usize);
        let text = source.map_or(&[][..], |source| &source.text()[origin.offset as usize..]);
        let end = memchr::memchr(b'\n', text).unwrap_or(text.len());
        printable(text[..end].trim_ascii_end())
    }

    fn label(&self, at: CodePos) -> Option<String> {
        let from = self.labels.partition_point(|(position, _)| *position < at);
        let here = self.labels[from..]
            .iter()
            .take_while(|(position, _)| *position == at);
        let names: Vec<_> = here.map(|(_, name)| name.as_str()).collect();
        (!names.is_empty()).then(|| names.join(" "))
    }

    fn location(&self, at: CodePos) -> Location {
        self.location_of(self.origins[at.index()].first)
    }

    /// Local labels repeat in every procedure, so `PROCEDURE.LABEL` names one exactly.
    fn find(&self, name: &str) -> Option<CodePos> {
        let procedure = |name: &str| {
            let is_named = |text: &String| text.eq_ignore_ascii_case(name);
            let mut procedures = self.procedures.iter();
            procedures.find(|p| is_named(&p.name) || is_named(&p.label))
        };
        if let Some(found) = procedure(name) {
            return Some(self.position(found.code.start));
        }
        let (scope, label) = match name.split_once('.') {
            Some((scope, label)) => (procedure(scope)?.code.clone(), label),
            None => (Pc(0)..Pc(u32::MAX), name),
        };
        let in_scope = |at: CodePos| scope.contains(&self.origins[at.index()].first);
        let mut labels = self.labels.iter();
        let found = labels.find(|(at, text)| text.eq_ignore_ascii_case(label) && in_scope(*at));
        found.map(|&(at, _)| at)
    }
}
