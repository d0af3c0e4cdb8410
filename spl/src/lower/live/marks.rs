//! Marks the places at which a run can be suspended, and describes each statement well enough to
//! tell whether a later compilation has changed it.

use indexmap::IndexSet;
use twinvm_stdproc::spl::Service;

use super::super::Lowerer;
use super::digest;
use crate::ir::{Callee, Home, Op, StorageId};
use crate::name::Name;
use crate::syntax::ast::{Statement, StatementKind};

/// A statement that starts with an [`Op::Statement`].
pub struct Marked {
    /// Its first line and its last.
    pub lines: (u32, u32),
    /// The function whose heading is the last before it.
    pub function: Option<Name>,
    /// Its first op, counted from the start of its block's prologue.
    pub op: usize,
    /// A digest of its text, but for blanks and letter case.
    pub wording: u64,
    /// A digest of the kinds of its ops, and of how they use temporaries.
    pub shape: u64,
    pub is_step: bool,
    pub is_direct: bool,
}

/// Adds a waypoint wherever a statement may spend long: at the top of a loop, and before it sets
/// the arguments of input or output.
fn add_waypoints(ops: &mut Vec<Op>, start: usize) {
    let is_argument =
        |op: &Op| matches!(op, Op::Move { to, .. } if to.word.storage == StorageId::SERVICE);
    for at in (start..ops.len()).rev() {
        let place = match ops[at] {
            Op::Service(Service::PutLine | Service::GetLine, _) => {
                (start..at).rfind(|&before| !is_argument(&ops[before]))
            }
            // The last op needs none, since a statement follows it.
            Op::LoopStart => (at..ops.len() - 1).find(|&top| matches!(ops[top], Op::Label(_))),
            _ => None,
        };
        if let Some(before) = place {
            ops.insert(before + 1, Op::Waypoint);
        }
    }
}

impl Lowerer<'_, '_> {
    /// Lowers a statement by calling `lower`, and marks it if the program is live.
    pub(in crate::lower) fn marked<T>(
        &mut self,
        statement: &Statement,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        use StatementKind::*;
        if self.live.is_none() {
            return lower(self);
        }
        // The mark goes where control arrives, which may be after labels that are yet to come.
        let (before, kind) = (self.ops.len(), &statement.kind);
        let is_step = !matches!(kind, Heading(_) | Else | EndIf | Empty);
        let is_first = is_step && !matches!(kind, ElseIf(_));
        self.ops.extend(is_first.then_some(Op::Statement));
        let lowered = lower(self);
        let mut start = before;
        if !is_first {
            let end = self.ops.len();
            let mut own = (before.saturating_sub(1)..end).filter(|_| is_step);
            let jump = own.find(|&at| matches!(self.ops[at], Op::Jump(_)));
            start = jump.map_or(end, |jump| (jump + 2).min(end));
            start += usize::from(matches!(self.ops.get(start), Some(Op::Line(_))));
            self.ops.insert(start, Op::Statement);
        }
        add_waypoints(&mut self.ops, start);

        let (span, mut last) = (statement.span, statement.span);
        last.start = span.end.saturating_sub(1);
        let text = &self.source.text()[span.start as usize..span.end as usize];
        let text = text.iter().filter(|byte| !byte.is_ascii_whitespace());
        let function = self.function.or(self.body().entries.first().copied());
        let marked = Marked {
            lines: (self.line_of(span), self.line_of(last)),
            function: function.map(|function| self.program.functions[function].name),
            op: 0,
            wording: digest(Vec::from_iter(text.map(u8::to_ascii_uppercase))),
            shape: self.shape_of(&self.ops[start..]),
            is_step,
            is_direct: self.is_in_direct_statement(),
        };
        if let Some(live) = &mut self.live {
            live.findings.blocks[self.block].statements.push(marked);
        }
        lowered
    }

    fn shape_of(&self, ops: &[Op]) -> u64 {
        let mut temporaries = IndexSet::new();
        let shapes = ops.iter().map(|op| {
            let storages = op.storages().map(|id| (id, self.program.storage(id)));
            let own = storages.filter(|(_, storage)| storage.home == Home::Temporary);
            let own =
                own.map(|(id, storage)| (temporaries.insert_full(id).0 as u32, storage.words));
            (kind(op), Vec::from_iter(own))
        });
        digest(Vec::from_iter(shapes))
    }
}

/// What matters about an op to a call that is suspended near it.
fn kind(op: &Op) -> u8 {
    match op {
        Op::Call(Callee::Direct(_), _) => b'D',
        Op::Call(Callee::Indirect(..), _) => b'I',
        Op::Service(Service::Make, _) => b'M',
        Op::Service(..) => b'S',
        Op::Waypoint => b'W',
        Op::Label(_) => b'L',
        _ if op.target().is_some() => b'J',
        _ => b'-',
    }
}
