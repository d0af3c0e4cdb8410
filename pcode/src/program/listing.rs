//! A program as its text had it.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Addr, CodePos, Listing, Location, Source, printable};

use crate::{Op, Pc, ProcId, Procedure, Program, Var};

/// What a `CST` starts.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Section {
    pub(crate) file: String,
    /// The compiler's number for its procedure.
    pub(crate) owner: u32,
    pub(crate) start: Addr,
}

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
    /// The operations that an instruction became.
    pub(crate) fn ops_at(&self, at: CodePos) -> &[Op] {
        let first = |at: CodePos| {
            self.origins
                .get(at.index())
                .map_or(self.code.len(), |origin| origin.first.index())
        };
        &self.code()[first(at)..first(at.next())]
    }

    /// The instructions of a procedure that take a variable's value or address, with the variable.
    pub fn mentions(&self, procedure: &Procedure) -> impl Iterator<Item = (CodePos, Var)> {
        let positions =
            self.position(procedure.code.start).0..=self.position(Pc(procedure.code.end.0 - 1)).0;
        positions
            .map(CodePos)
            .filter_map(|at| match self.ops_at(at)[0] {
                Op::Load(_, var) | Op::Address(var) => Some((at, var)),
                _ => None,
            })
    }

    /// The variable that an instruction names in a comment, as the compiler's do since 2020.
    pub fn name_at(&self, at: CodePos) -> Option<String> {
        Some(self.instruction(at).split_once(';')?.1.trim().to_owned())
    }

    /// Whether this is one of its texts, as opposed to what one was compiled from.
    pub fn was_read_from(&self, source: &Source) -> bool {
        self.sources
            .iter()
            .any(|own| own.name() == source.name() && own.path() == source.path())
    }

    /// The text that an instruction was read from, and the offset of its mnemonic there.
    pub fn written_at(&self, at: CodePos) -> Option<(&Source, usize)> {
        let origin = self.origins[at.index()];
        let source = self.sources.get(origin.source as usize)?;
        Some((source, origin.offset as usize))
    }

    /// The procedure that holds an instruction.
    pub fn procedure_of(&self, at: CodePos) -> ProcId {
        self.procedure_at(self.origins[at.index()].first)
    }

    /// Where the constants and statics of a procedure lie, by its [file](Procedure::file) and the
    /// number that the compiler gave it.
    pub fn statics(&self, file: &str, number: u32) -> Option<Addr> {
        let mut sections = self.sections.iter();
        let found = sections.find(|section| section.file == file && section.owner == number);
        found.map(|section| section.start)
    }

    /// The variables that a procedure uses under this name.
    pub(crate) fn variables_named(
        &self,
        procedure: &Procedure,
        name: &str,
    ) -> impl Iterator<Item = Var> {
        let is_named = |at| {
            self.name_at(at)
                .is_some_and(|own| own.eq_ignore_ascii_case(name))
        };
        self.mentions(procedure)
            .filter_map(move |(at, var)| is_named(at).then_some(var))
    }
}

impl Listing for Program {
    fn instruction_count(&self) -> u32 {
        self.origins.len() as u32
    }

    fn instruction(&self, at: CodePos) -> String {
        let written = self.written_at(at);
        let text = written.map_or(&[][..], |(source, offset)| &source.text()[offset..]);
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
