//! Builds ops, and folds those on constants (section 3.7).

use twinvm_runtime::{Halt, Relation, Trap};
use twinvm_stdproc::spl::format::{Words, signed};
use twinvm_stdproc::spl::{Pure, RESULT_SLOT, Service};

use super::{Lowerer, Value};
use crate::ir::{Cell, Exit, Fault, Home, Label, Op, Operand, Operator, StorageId, Word};
use crate::types::Type;

impl Lowerer<'_, '_> {
    pub(super) fn label(&mut self) -> Label {
        self.program.labels.push(None);
        Label(self.program.labels.len() as u32 - 1)
    }

    pub(super) fn temporary(&mut self, words: u32) -> Cell {
        self.storage(None, Home::Temporary, words).cell(0)
    }

    pub(super) fn copy(&mut self, to: Cell, from: impl Into<Operand>, words: u32) {
        self.ops.push(Op::Move {
            to,
            from: from.into(),
            words,
        });
    }

    pub(super) fn fault(&mut self, trap: Trap, detail: impl Into<String>) {
        self.ops.push(Op::Fault(Fault(trap, detail.into())));
    }

    /// Whether control may reach the end of the current block's ops so far.
    pub(super) fn falls_through(&self) -> bool {
        let last = self.ops.iter().rfind(|op| !matches!(op, Op::Line(_)));
        !matches!(
            last,
            None | Some(Op::Jump(_) | Op::Goto(_) | Op::Return { .. })
        )
    }

    /// A copy of a value that nothing else can change.
    pub(super) fn saved(&mut self, value: Value) -> Value {
        Value::new(value.ty, self.saved_words(value.operand, value.ty.words()))
    }

    pub(super) fn saved_words(&mut self, operand: Operand, words: u32) -> Operand {
        match operand.cell() {
            Some(cell) if self.home(cell.word) != Home::Temporary => {
                let copy = self.temporary(words);
                self.copy(copy, cell, words);
                copy.into()
            }
            _ => operand,
        }
    }

    /// The value, saved if something that is evaluated before its use `has_effects`.
    pub(super) fn saved_if(&mut self, has_effects: bool, value: Value) -> Value {
        if has_effects {
            self.saved(value)
        } else {
            value
        }
    }

    /// The same cell, whatever happens to the variable that it is indexed by.
    pub(super) fn anchored(&mut self, cell: Cell) -> Cell {
        let index = cell
            .index
            .and_then(|index| self.saved_words(index.into(), 1).cell());
        Cell {
            index: index.map(|saved| saved.word),
            ..cell
        }
    }

    /// The cell that lies an integer's worth of words beyond another.
    pub(super) fn indexed(&mut self, cell: Cell, words: Operand) -> Cell {
        let words = match cell.index {
            Some(index) => self.binary(Operator::Add, index.into(), words),
            None => words,
        };
        let index = match words {
            Operand::Constant([words, ..]) => return cell.plus(words),
            Operand::Cell(Cell { word, index: None }) => Some(word),
            Operand::Cell(_) => {
                let index = self.temporary(1);
                self.copy(index, words, 1);
                Some(index.word)
            }
        };
        Cell { index, ..cell }
    }

    pub(super) fn home(&self, word: Word) -> Home {
        self.program.storage(word.storage).home
    }

    pub(super) fn binary(&mut self, operator: Operator, left: Operand, right: Operand) -> Operand {
        let divides = matches!(operator, Operator::Divide | Operator::Remainder);
        match (left.constant(), right.constant()) {
            (_, Some(0)) if divides => {
                self.fault(Trap::ZeroDivide, Trap::ZeroDivide.meaning());
                Operand::ZERO
            }
            (Some(a), Some(b)) => Operand::integer(operator.apply(a, b).unwrap_or(0)),
            (Some(_), None) if operator.is_commutative() => self.binary(operator, right, left),
            (None, Some(b)) if operator.identity() == Some(b) => left,
            _ => {
                let to = self.temporary(1).word;
                self.ops.push(Op::Binary {
                    operator,
                    to,
                    left,
                    right,
                });
                to.into()
            }
        }
    }

    pub(super) fn branch_if(
        &mut self,
        relation: Relation,
        left: Operand,
        right: Operand,
        target: Label,
    ) {
        match (left.constant(), right.constant()) {
            (Some(a), Some(b)) => self.ops.extend(
                relation
                    .holds(signed(a), signed(b))
                    .then_some(Op::Jump(target)),
            ),
            (Some(_), None) => self.branch_if(relation.swapped(), right, left, target),
            _ => self.ops.push(Op::Branch {
                relation,
                left,
                right,
                target,
            }),
        }
    }

    /// Puts values in the slots of functions or of services.
    pub(super) fn fill_slots(&mut self, slots: StorageId, values: &[Value]) {
        // The last to be computed is the likeliest to be still in a register.
        for (position, value) in values.iter().enumerate().rev() {
            self.copy(slots.slot(position), value.operand, value.ty.words());
        }
    }

    pub(super) fn serve(&mut self, service: Service, arguments: &[Value], failure: Option<Exit>) {
        self.fill_slots(StorageId::SERVICE, arguments);
        self.ops.push(Op::Service(service, failure));
    }

    /// The result of the last service.
    pub(super) fn served(&mut self, ty: Type) -> Value {
        self.saved(Value::new(
            ty,
            StorageId::SERVICE.slot(RESULT_SLOT as usize),
        ))
    }

    pub(super) fn apply(&mut self, function: Pure, arguments: &[Value], ty: Type) -> Value {
        let constant = |position: usize| -> Option<Words> {
            match arguments
                .get(position)
                .map_or(Operand::ZERO, |value| value.operand)
            {
                Operand::Constant(words) => Some(words),
                Operand::Cell(_) => None,
            }
        };
        match constant(0)
            .zip(constant(1))
            .map(|(a, b)| function.apply(self.program.dialect, a, b))
        {
            Some(Ok(words)) => Value::new(ty, Operand::Constant(words)),
            Some(Err(Halt::Trap(trap, detail))) => {
                self.fault(trap, detail.as_deref().unwrap_or(trap.meaning()));
                Value::new(ty, Operand::ZERO)
            }
            _ => {
                self.serve(Service::Pure(function), arguments, None);
                self.served(ty)
            }
        }
    }

    /// The value that the ops from `start` on leave in `result`. If they only jump about
    /// and store a constant there, they are dropped and the value is that constant.
    pub(super) fn settled(&mut self, start: usize, result: Cell, ty: Type) -> Value {
        let unsettled = Value::new(ty, result);
        let mut operand = result.into();
        let mut target = None;
        for op in &self.ops[start..] {
            match (op, target) {
                (Op::Label(label), Some(wanted)) if *label == wanted => target = None,
                (_, Some(_)) | (Op::Label(_), None) => {}
                (Op::Jump(label), None) => target = Some(*label),
                (
                    Op::Move {
                        to,
                        from: from @ Operand::Constant(_),
                        ..
                    },
                    None,
                ) if *to == result => operand = *from,
                _ => return unsettled,
            }
        }
        if target.is_some() {
            return unsettled;
        }
        self.ops.truncate(start);
        Value { ty, operand }
    }
}
