//! Questions about words: answered at once where they can be, and otherwise by a guard.

use twinvm_native::Cond;
use twinvm_runtime::{CodePos, Relation};

use super::{Recorder, Seen};
use crate::jit::guide::Junction;
use crate::jit::trace::{Opcode, Reason, Value, Word};

/// How many of the latest instructions are searched for one that need not be repeated.
const LOOK_BACK: usize = 48;

impl Recorder<'_, '_> {
    /// Makes a word the constant that it is now, unless `guesses` such guesses have already failed.
    pub(super) fn promote(&mut self, seen: Seen, guesses: u8) -> Option<u64> {
        let word = self.latest(seen.word);
        if word.base.is_none() {
            return Some(word.offset);
        }
        if self.wrong_guesses >= guesses || self.unmade(word).is_some() {
            return None;
        }
        let args = balanced(word, Word::constant(seen.now));
        self.emit_checked(Opcode::Guard(Cond::Eq), args, self.guess());
        self.learn_equality(args);
        Some(seen.now)
    }

    /// Goes to `taken` if two words are so related, and otherwise to `other`.
    pub(super) fn fork(
        &mut self,
        cond: Cond,
        [left, right]: [Seen; 2],
        [taken, other]: [CodePos; 2],
    ) -> CodePos {
        let words = [left, right].map(|seen| self.latest(seen.word));
        let known = self.decide(cond, words);
        let is_taken = known.unwrap_or_else(|| holds(cond, left.now, right.now));
        let (on, away, cond) = if is_taken {
            (taken, other, cond)
        } else {
            (other, taken, cond.negated())
        };
        if known.is_some() {
            self.note_constant_branch(on);
        } else if on != away {
            let [left, right] = words.map(|word| self.made(word));
            let args = if matches!(cond, Cond::Eq | Cond::Ne) {
                balanced(left, right)
            } else {
                [left, right]
            };
            self.guard_branch(Opcode::Guard(cond), args, away);
            if cond == Cond::Eq {
                self.learn_equality(args);
            }
        }
        on
    }

    /// Adds a guard whose failure means that the instruction, which is otherwise done, goes to `away`.
    pub(super) fn guard_branch(&mut self, opcode: Opcode, args: [Word; 2], away: CodePos) {
        let args = args.map(|word| self.made(word));
        if self.find(opcode, args).is_none() {
            let exit = self.exit(away, self.registers, Reason::Branch);
            self.emit(opcode, args, Some(exit));
        }
    }

    /// A recent instruction that is the same as this would be.
    pub(super) fn find(&self, opcode: Opcode, args: [Word; 2]) -> Option<Word> {
        let mut recent = self.insts.iter().enumerate().rev().take(LOOK_BACK);
        let (index, _) = recent.find(|(_, inst)| {
            inst.args[0] == args[0] && inst.opcode == opcode && inst.args[1] == args[1]
        })?;
        Some(self.latest(Value(index as u16).into()))
    }

    fn decide(&self, cond: Cond, [left, right]: [Word; 2]) -> Option<bool> {
        let is_equality = matches!(cond, Cond::Eq | Cond::Ne);
        match (left.base, right.base) {
            (None, None) => Some(holds(cond, left.offset, right.offset)),
            _ if left == right || is_equality && left.base == right.base => {
                Some(holds(cond, left.offset, right.offset))
            }
            // A block that has not been made is not any other.
            _ if is_equality && self.unmade(left).or(self.unmade(right)).is_some() => {
                Some(cond == Cond::Ne)
            }
            (_, None) if is_equality && self.is_fresh(left) => {
                Some(cond == Cond::Ne).filter(|_| self.is_constant_block(right))
            }
            _ => None,
        }
    }

    fn learn_equality(&mut self, [left, right]: [Word; 2]) {
        // Deferred stores are told apart by their offsets from one base, which must stay as it is.
        if let (Some(value), None) = (left.base, right.base)
            && !self.is_stack_base(value)
        {
            self.replace(value, right);
        }
    }

    /// A loop whose test is constant is unrolled, for a while.
    fn note_constant_branch(&mut self, to: CodePos) {
        const TURNS: u8 = 24;
        if to <= self.at && self.guide.role(to).junction == Junction::Loop && self.unrolled < TURNS
        {
            self.unrolled += 1;
            self.context.variant = self.context.variant.wrapping_add(1);
        }
    }
}

/// Two words that are equal when these are, the first with a base and no offset.
fn balanced(left: Word, right: Word) -> [Word; 2] {
    let (left, right) = if left.base.is_some() {
        (left, right)
    } else {
        (right, left)
    };
    [left, right].map(|word| word.plus(left.offset.wrapping_neg()))
}

fn holds(cond: Cond, left: u64, right: u64) -> bool {
    let signed = |relation: Relation| relation.holds(left.cast_signed(), right.cast_signed());
    match cond {
        Cond::Eq => left == right,
        Cond::Ne => left != right,
        Cond::Lt => signed(Relation::Less),
        Cond::Le => signed(Relation::LessOrEqual),
        Cond::Gt => signed(Relation::Greater),
        Cond::Ge => signed(Relation::GreaterOrEqual),
        Cond::Below => left < right,
        Cond::BelowEq => left <= right,
        Cond::Above => left > right,
        Cond::AboveEq => left >= right,
    }
}
