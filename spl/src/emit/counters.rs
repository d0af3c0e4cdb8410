//! Loops: keeping a counter in a register, adding to it and comparing it with a limit.
//!
//! If the sum, before it is wrapped, is within a limit that is not negative, then nothing was
//! negative and nothing needs wrapping. So the usual round takes one addition and one comparison.

use twinvm_minimal::write::*;
use twinvm_runtime::Relation;
use twinvm_stdproc::spl::format::{SIGN, signed};

use super::analysis::LoopPlan;
use super::body::BodyEmitter;
use crate::ir::{Cell, Home, Op, Operand, Operator, StorageId};

pub struct OpenLoop {
    plan: LoopPlan,
    /// With a steady limit, the word that holds the least sum that fails its test. That is 0 if
    /// the limit is negative.
    bound: Option<Symbol>,
}

impl OpenLoop {
    /// That word, and the test that it stands for.
    pub fn bound(&self) -> Option<(Symbol, Relation, Cell)> {
        let (relation, limit) = self.plan.steady_limit?;
        Some((self.bound?, relation, limit))
    }
}

impl BodyEmitter<'_, '_> {
    /// The variable that is in WB as well as in memory.
    pub(super) fn pinned(&self) -> Option<StorageId> {
        self.loops.last()?.plan.busiest
    }

    pub(super) fn start_loop(&mut self, ops: &[&Op]) {
        let plan = LoopPlan::new(self.program, ops)
            .filter(|_| self.is_reachable)
            .unwrap_or_default();
        let bound = plan.steady_limit.map(|(relation, limit)| {
            let writer = &mut self.emitter.writer;
            let bound = writer.names.numbered("end");
            writer
                .working
                .define(bound, Dac(0_u32), "where a loop may end");
            let past = self.new_label();
            self.put(Zer(bound));
            self.branch_if_negative(limit.into(), past);
            let limit = self.operand(limit.into());
            self.put(Mov(bound, limit));
            if relation == Relation::LessOrEqual {
                self.put(Icv(bound));
            }
            self.code.place(past);
            bound
        });
        self.change_loops(|loops| loops.push(OpenLoop { plan, bound }));
    }

    pub(super) fn end_loop(&mut self) {
        self.change_loops(|loops| loops.truncate(loops.len() - 1));
    }

    fn change_loops(&mut self, change: impl FnOnce(&mut Vec<OpenLoop>)) {
        let before = self.pinned();
        change(&mut self.loops);
        if let Some(variable) = self
            .pinned()
            .filter(|&now| self.is_reachable && Some(now) != before)
        {
            let place = self.memory(variable.cell(0));
            self.put(Mov(Wb, place));
        }
    }

    /// Whether an operand takes no register to find, and is not known to be negative.
    fn is_plain(&self, operand: Operand) -> bool {
        match operand {
            Operand::Constant([word, ..]) => word < SIGN,
            Operand::Cell(_) => !self.needs_index(operand) && !self.is_held(operand),
        }
    }

    /// Adds without wrapping, and returns the register that also holds the sum.
    fn add_to(&mut self, counter: Cell, step: Operand) -> W {
        let register = if self.is_pinned(counter) { Wb } else { Wa };
        if register == Wa {
            self.load(counter.into());
        }
        let step = self.operand(step);
        self.put(Add(register, step));
        self.store(counter, register);
        register
    }

    /// Goes to `target` if the relation holds. A negative limit fails, or goes to `doubtful`.
    fn test_sum(
        &mut self,
        register: W,
        relation: Relation,
        limit: Operand,
        [target, doubtful]: [Symbol; 2],
    ) {
        let steady = limit.cell().map(|limit| (relation, limit));
        let open = self
            .loops
            .last()
            .filter(|open| open.plan.steady_limit == steady);
        if let Some(bound) = open.and_then(|open| open.bound) {
            return self.put(Blt(register, bound, target));
        }
        if limit.constant().is_none() {
            self.branch_if_negative(limit, doubtful);
        }
        let limit = self.operand(limit);
        self.put(branch_if(relation, register, limit, target));
    }

    /// Emits the first two ops, if they add to a counter whose upper limit is tested next.
    /// A quick form of that test comes right after the addition. The test itself is still emitted
    /// later, and is reached only when the quick one fails.
    pub(super) fn increment(&mut self, ops: &[&Op]) -> bool {
        let (
            &Op::Binary {
                operator: Operator::Add,
                to: sum,
                left,
                right: step,
            },
            Some(&&Op::Move {
                to: counter, from, ..
            }),
        ) = (ops[0], ops.get(1))
        else {
            return false;
        };
        let mut line = self.origin.line;
        let test = ops[2..].iter().find(|op| {
            if let Op::Line(next) = op {
                line = *next;
            }
            !matches!(op, Op::Line(_) | Op::Label(_))
        });
        let Some(&&Op::Branch {
            relation: relation @ (Relation::Less | Relation::LessOrEqual),
            left: tested,
            right: limit,
            target,
        }) = test
        else {
            return false;
        };
        let fits = left == counter.into()
            && tested == left
            && from == sum.into()
            && self.temporaries.last_uses[&sum.storage] == self.at + 1
            && limit.cell().is_none_or(|limit| {
                limit.word.storage != counter.word.storage
                    && self.program.storage(limit.word.storage).home != Home::Temporary
            })
            && [left, step, limit]
                .into_iter()
                .all(|operand| self.is_plain(operand));
        if fits {
            self.spill();
            let register = self.add_to(counter, step);
            let (target, past) = (self.label(target), self.new_label());
            self.origin.line = line;
            self.test_sum(register, relation, limit, [target, past]);
            self.code.place(past);
            self.wrap(register);
            self.store(counter, register);
        }
        fits
    }

    pub(super) fn step(&mut self, counter: Cell, step: Operand, limit: Operand, target: Symbol) {
        self.spill_for(self.at);
        if ![counter.into(), step, limit]
            .into_iter()
            .all(|operand| self.is_plain(operand))
        {
            self.load(counter.into());
            return self.step_exactly(counter, step, limit, target);
        }
        let register = self.add_to(counter, step);
        let past = self.new_label();
        let doubtful = self.in_cold(|this| {
            if register != Wa {
                this.put(Mov(Wa, register));
            }
            let increment = this.operand(step);
            this.put(Sub(Wa, increment));
            this.step_exactly(counter, step, limit, target);
            this.put(Brn(past));
        });
        self.test_sum(register, Relation::LessOrEqual, limit, [target, doubtful]);
        let sign = self.literal(SIGN);
        self.put(Bge(register, sign, doubtful));
        self.code.place(past);
    }

    /// Takes the old count in WA. The sum that is compared is not wrapped, so a negative step adds
    /// 2^24 to it.
    fn step_exactly(&mut self, counter: Cell, step: Operand, limit: Operand, target: Symbol) {
        self.put(Mov(Wc, Wa));
        self.invert_sign(Wa);
        let increment = self.operand(step);
        self.put(Add(Wa, increment));
        self.put(Add(Wc, increment));
        self.wrap(Wc);
        self.store(counter, Wc);
        self.load_scratch(limit);
        self.invert_sign(Wc);

        let downward = |this: &mut Self| {
            this.add_modulus(Wc);
            this.put(Bge(Wa, Wc, target));
        };
        match step.constant().map(signed) {
            Some(0..) => self.put(Ble(Wa, Wc, target)),
            Some(_) => downward(self),
            None => {
                let (upward, past) = (self.new_label(), self.new_label());
                self.branch(Relation::GreaterOrEqual, step, Operand::ZERO, upward);
                downward(self);
                self.put(Brn(past));
                self.code.place(upward);
                self.put(Ble(Wa, Wc, target));
                self.code.place(past);
            }
        }
    }
}
