//! Direct statements, and the expressions that are examined.

use super::super::symbols::Symbol;
use super::super::{Lowerer, intrinsics};
use crate::ir::{Home, Op, Operand, StorageId};
use crate::live::Direct;
use crate::name::Name;
use crate::report::Result;
use crate::scopes::BlockId;
use crate::syntax::ast::{Statement, StatementKind};
use crate::types::Type;

/// What a direct statement turns out to do.
#[derive(Clone, Copy, Default)]
pub struct Purpose {
    /// Whether it may return, go to a label, or hand one out.
    pub transfers_control: bool,
    pub examined: Option<Examined>,
}

/// What an examined expression leaves in the first argument's slot.
#[derive(Clone, Copy)]
pub struct Examined {
    pub ty: Type,
    pub words: u32,
    /// Whether that is the value's address, rather than the value.
    pub has_address: bool,
}

impl<'a> Lowerer<'a, '_> {
    fn block_named(&self, name: Name) -> Option<BlockId> {
        (self.program.bodies.iter()).position(|body| body.name == Some(name))
    }

    /// Adds it to its block, where it ends the run instead of going on.
    pub(super) fn lower_direct(&mut self, direct: &'a Direct, statements: &'a [Statement]) {
        let Some(block) = self.block_named(direct.request.home()) else {
            return;
        };
        self.block = block;
        self.function = self.body().entries.last().copied();
        self.scopes.enter(block);
        self.live
            .iter_mut()
            .for_each(|live| live.direct = Some(direct));
        let mut purpose = Purpose::default();
        match statements.first().filter(|_| direct.request.is_examined) {
            Some(first) => {
                self.ops.push(Op::Line(self.line_of(first.span)));
                let examined = self.marked(first, |this| this.examine(statements));
                purpose.examined = self.report.check(examined);
            }
            None => {
                self.lower_sequence(statements);
                purpose.transfers_control = self.leaves() || self.hands_out_label();
            }
        }
        self.ops.push(Op::Stop(Operand::ZERO));
        self.program.bodies[block].ops.append(&mut self.ops);
        if let Some(live) = &mut self.live {
            live.direct = None;
            live.findings.directs.insert(direct.line, purpose);
        }
    }

    /// Whether the direct statement may return or go to a label.
    fn leaves(&self) -> bool {
        self.ops.iter().any(|op| {
            matches!(op, Op::Return { .. } | Op::Goto(_))
                || (op.target()).is_some_and(|to| self.program.labels[to.0 as usize].is_some())
        })
    }

    fn hands_out_label(&self) -> bool {
        let activation = self.program.bodies[self.block].activation;
        (self.ops.iter().flat_map(Op::storages)).any(|storage| Some(storage) == activation)
    }

    fn examine(&mut self, statements: &[Statement]) -> Result<Examined> {
        let [
            Statement {
                kind: StatementKind::Action(expr),
                span,
                ..
            },
        ] = statements
        else {
            return statements[0]
                .span
                .error("only an expression can be examined");
        };
        let (place, slot) = (self.locate(expr)?, StorageId::ARGUMENTS.slot(0));
        let words = (place.record_words).unwrap_or(place.ty.or(Type::INTEGER).words());
        let has_place = place.is_variable && place.bits.is_none();
        let cell = place.operand.cell().filter(|cell| {
            let is_named = self.program.storage(cell.word.storage).name.is_some();
            has_place || is_named && expr.name().is_some()
        });
        let (operand, length) = match cell {
            Some(cell) => (self.address_of(cell), 1),
            None => (self.read(place).operand, words),
        };
        self.copy(slot, operand, length);
        if self.leaves() {
            return span.error("an expression that transfers control cannot be examined");
        }
        Ok(Examined {
            ty: place.ty,
            words,
            has_address: cell.is_some(),
        })
    }

    /// What a name means in a direct statement, which can also reach whatever lasts in any block.
    pub(in crate::lower) fn find_directly(&mut self, name: Name) -> Option<Symbol> {
        let request = &self.live.as_ref()?.direct?.request;
        let in_scope = self.scopes.get(name).cloned();
        let global = self.globals.get(&name).cloned();
        if request.block.is_some() && in_scope.is_some() {
            return in_scope;
        } else if global.is_some()
            || intrinsics::find(name, self.program.dialect).is_some() && in_scope.is_none()
        {
            return global;
        }
        let lasting = |block: BlockId| {
            let lasts = |symbol: &&Symbol| match symbol {
                Symbol::Constant(_) => true,
                Symbol::Variable(variable) => self.home(variable.cell.word) != Home::Stacked,
                Symbol::Label(_) | Symbol::Function(_) | Symbol::External(..) | Symbol::Invalid => {
                    false
                }
            };
            self.scopes.own_of(block, name).filter(lasts).cloned()
        };
        let near = request
            .near
            .as_deref()
            .and_then(|it| self.block_named(Name::new(it)));
        (near.and_then(lasting).or(in_scope)).or_else(|| (0..self.blocks.len()).find_map(lasting))
    }

    pub(in crate::lower) fn is_in_direct_statement(&self) -> bool {
        self.live.as_ref().is_some_and(|live| live.direct.is_some())
    }
}
