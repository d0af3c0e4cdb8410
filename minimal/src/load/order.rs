//! Works out from the text which operand is the destination.

use std::cmp::Ordering;

use twinvm_runtime::{Diagnostic, Diagnostics};

use super::Context;
use super::operands::admits;
use crate::OperandOrder::{self, DestinationFirst, SourceFirst};
use crate::isa::Mnemonic;
use crate::op::Reg;
use crate::program::Meaning;
use crate::syntax::{Atom, Statement, Syntax};

/// The operands of the `aov` in SPITBOL's allocator, which every release writes source first.
const SPITBOL_AOV: &[u8] = b"wa,xr,aloc2";

#[derive(Clone, Copy, Debug)]
pub(super) struct Orders {
    pub general: OperandOrder,
    /// When SPITBOL's source was turned round `aov` was left as it was, but not in the reference.
    aov: OperandOrder,
}

impl Orders {
    pub(super) fn of(
        statements: &[Statement<'_>],
        chosen: Option<OperandOrder>,
        context: &Context<'_>,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let (additions, others): (Vec<_>, Vec<_>) = statements
            .iter()
            .filter(|each| each.mnemonic.has_two_orders())
            .partition(|each| each.mnemonic == Mnemonic::Aov);
        let mut warn = |statements: &[&Statement<'_>], message: &str| {
            if let Some(first) = statements.first() {
                let warning = Diagnostic::warning(message)
                    .at_slice(context.source, first.field)
                    .note(
                        "say `--operand-order destination-first` or `--operand-order source-first`",
                    );
                diagnostics.push(warning);
            }
        };

        let general = chosen.or_else(|| vote(&others, context));
        if general.is_none() {
            warn(
                &others,
                "the operand order is ambiguous; taking the destination to be first",
            );
        }
        let is_spitbol = additions
            .iter()
            .any(|each| each.field.eq_ignore_ascii_case(SPITBOL_AOV));
        let aov = is_spitbol
            .then_some(SourceFirst)
            .or(chosen)
            .or_else(|| vote(&additions, context))
            .or(general.filter(|&order| order == SourceFirst));
        if aov.is_none() {
            warn(
                &additions,
                "the operand order of `aov` is ambiguous; taking the source to be first",
            );
        }
        Orders {
            general: general.unwrap_or(DestinationFirst),
            aov: aov.unwrap_or(SourceFirst),
        }
    }

    pub(super) fn is_source_first(self, mnemonic: Mnemonic) -> bool {
        let order = if mnemonic == Mnemonic::Aov {
            self.aov
        } else {
            self.general
        };
        mnemonic.has_two_orders() && order == SourceFirst
    }
}

/// The order under which fewer of the statements are wrong.
fn vote(statements: &[&Statement<'_>], context: &Context<'_>) -> Option<OperandOrder> {
    let (mut destination_first, mut source_first) = (Objections::default(), Objections::default());
    for statement in statements {
        let mut operands = statement.operands().map(Syntax::parse);
        if let (Some(Some(first)), Some(Some(second))) = (operands.next(), operands.next()) {
            destination_first.count(statement.mnemonic, first, second, context);
            source_first.count(statement.mnemonic, second, first, context);
        }
    }
    match destination_first.cmp(&source_first) {
        Ordering::Less => Some(DestinationFirst),
        Ordering::Greater => Some(SourceFirst),
        Ordering::Equal => None,
    }
}

/// What speaks against an order, weightiest first.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Objections {
    illegal: usize,
    /// A write to a constant, or a use of the word above the top of the stack.
    unlikely: usize,
}

impl Objections {
    fn count(
        &mut self,
        mnemonic: Mnemonic,
        to: Syntax<'_>,
        from: Syntax<'_>,
        context: &Context<'_>,
    ) {
        let classes = mnemonic.operands();
        self.illegal += usize::from(!admits(classes[0], to) || !admits(classes[1], from));

        let writes_constant = matches!(to, Syntax::Plain(Atom::Name(name))
            if matches!(context.symbols.get(name), Some(Meaning::Constant(_))));
        let above_stack = to == Syntax::Pop(Reg::Xs) || from == Syntax::Push(Reg::Xs);
        self.unlikely += usize::from(writes_constant || above_stack);
    }
}
