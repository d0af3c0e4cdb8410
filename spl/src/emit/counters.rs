//! Loops: keeping a counter in a register, adding to it and comparing it with a limit.
//!
//! If the sum, before it is wrapped, is within a limit that is not negative, then nothing was
//! negative and nothing needs wrapping. So the usual round takes one addition and one comparison.

use twinvm_runtime::Relation;
use twinvm_stdproc::spl::format::{SIGN, signed};

use super::analysis::LoopPlan;
use super::assembly::Constant;
use super::body::BodyEmitter;
use super::integers::{MODULUS, mnemonic};
use crate::ir::{Cell, Home, Op, Operand, Operator, StorageId};

pub struct OpenLoop {
    plan: LoopPlan,
    /// The word that holds the least sum that fails a steady limit's test, or 0 if all do.
    bound: String,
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
        let mut bound = String::new();
        if let Some((relation, limit)) = plan.steady_limit {
            bound = self.emitter.assembly.numbered("end");
            self.emitter
                .assembly
                .working
                .labelled(&bound, "dac", "0", "where a loop may end");
            let past = self.new_label();
            self.put("zer", &bound);
            self.branch_on(limit.into(), "bge", Some(SIGN), &past);
            let limit = self.operand(limit.into());
            self.put("mov", format!("{bound},{limit}"));
            if relation == Relation::LessOrEqual {
                self.put("icv", &bound);
            }
            self.code.place(&past);
        }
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
            self.put("mov", format!("wb,{place}"));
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
    fn add_to(&mut self, counter: Cell, step: Operand) -> &'static str {
        let register = if self.is_pinned(counter) { "wb" } else { "wa" };
        if register == "wa" {
            self.load(counter.into());
        }
        let step = self.operand(step);
        self.put("add", format!("{register},{step}"));
        self.store(counter, register);
        register
    }

    /// Goes to `target` if the relation holds. A negative limit fails, or goes to `doubtful`.
    fn test_sum(
        &mut self,
        register: &str,
        relation: Relation,
        limit: Operand,
        [target, doubtful]: [&str; 2],
    ) {
        let steady = limit.cell().map(|limit| (relation, limit));
        if let Some(open) = self
            .loops
            .last()
            .filter(|open| steady.is_some() && open.plan.steady_limit == steady)
        {
            return self.put("blt", format!("{register},{},{target}", open.bound));
        }
        if limit.constant().is_none() {
            self.branch_on(limit, "bge", Some(SIGN), doubtful);
        }
        let limit = self.operand(limit);
        self.put(mnemonic(relation), format!("{register},{limit},{target}"));
    }

    /// Writes the first two operations if they are an increment that an upper limit's test follows.
    /// That test is anticipated, and is itself reached only when the quick one fails.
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
            self.test_sum(register, relation, limit, [&target, &past]);
            self.code.place(&past);
            self.wrap(register);
            self.store(counter, register);
        }
        fits
    }

    pub(super) fn step(&mut self, counter: Cell, step: Operand, limit: Operand, target: &str) {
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
            if register != "wa" {
                this.put("mov", format!("wa,{register}"));
            }
            let increment = this.operand(step);
            this.put("sub", format!("wa,{increment}"));
            this.step_exactly(counter, step, limit, target);
            this.put("brn", &past);
        });
        self.test_sum(register, Relation::LessOrEqual, limit, [target, &doubtful]);
        let sign = self.literal(SIGN);
        self.put("bge", format!("{register},{sign},{doubtful}"));
        self.code.place(&past);
    }

    /// Takes the old count in WA. The sum that is compared is not wrapped, so a negative step adds
    /// 2^24 to it.
    fn step_exactly(&mut self, counter: Cell, step: Operand, limit: Operand, target: &str) {
        self.put("mov", "wc,wa");
        self.invert_sign("wa");
        let increment = self.operand(step);
        self.put("add", format!("wa,{increment}"));
        self.put("add", format!("wc,{increment}"));
        self.wrap("wc");
        self.store(counter, "wc");
        self.load_scratch(limit);
        self.invert_sign("wc");

        let test = format!("wa,wc,{target}");
        let downward = |this: &mut Self| {
            this.with_constant("add", "wc", Constant::Symbol(MODULUS));
            this.put("bge", &test);
        };
        match step.constant().map(signed) {
            Some(0..) => self.put("ble", &test),
            Some(_) => downward(self),
            None => {
                let (upward, past) = (self.new_label(), self.new_label());
                self.branch_on(step, "blt", Some(SIGN), &upward);
                downward(self);
                self.put("brn", &past);
                self.code.place(&upward);
                self.put("ble", &test);
                self.code.place(&past);
            }
        }
    }
}
