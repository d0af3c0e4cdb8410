//! What is known at one point of a function, and what can be concluded from it.

use arrayvec::ArrayVec;
use twinvm_runtime::Relation;

use super::Optimiser;
use crate::IntOp;
use crate::jit::cell_set::{Cell, CellSet, MAX_CELLS};
use crate::jit::interval::Interval;
use crate::jit::ir::{Function, Inst, Value};

/// How many facts and how many recent results are remembered. More would also hold registers.
const MEMORY_SPAN: usize = 12;

pub struct Knowledge {
    /// The cells whose values are at hand.
    pub held: CellSet,
    /// Those of them that memory may not have yet.
    pub unwritten: CellSet,
    values: [Value; MAX_CELLS],
    /// Bounds that hold here but not wherever the value is used.
    pub facts: ArrayVec<(Value, Interval), MEMORY_SPAN>,
    /// Recent instructions that would give the same again, and stores whose values are still there.
    pub recent: ArrayVec<Value, MEMORY_SPAN>,
    /// The latest two values found to be in order: the first is at most the second.
    pub ordered: Option<(Value, Value)>,
    /// Bytes of stack that are sure to be there.
    pub room: u32,
}

impl Knowledge {
    pub fn nothing(room: u32) -> Knowledge {
        Knowledge {
            held: CellSet::NONE,
            unwritten: CellSet::NONE,
            values: [Value::ZERO; MAX_CELLS],
            facts: ArrayVec::new(),
            recent: ArrayVec::new(),
            ordered: None,
            room,
        }
    }

    pub fn value(&self, cell: Cell) -> Option<Value> {
        self.held.contains(cell).then(|| self.values[cell.index()])
    }

    pub fn hold(&mut self, cell: Cell, value: Value) {
        self.held |= cell;
        self.values[cell.index()] = value;
    }

    pub fn forget(&mut self, cells: CellSet) {
        self.held -= cells;
        self.unwritten -= cells;
    }

    pub fn constants(&self, function: &Function) -> CellSet {
        let is_constant = |&cell: &Cell| function[self.values[cell.index()]].is_constant();
        self.held.into_iter().filter(is_constant).collect()
    }

    /// Lets go of every value but the constants in `cells`.
    pub fn keep_only_constants(&mut self, function: &Function, cells: CellSet) {
        self.held = self.constants(function) & cells;
        self.unwritten &= self.held;
        self.facts.clear();
        self.recent.clear();
        self.ordered = None;
    }

    /// Makes a value the latest to be remembered, even if it already is.
    pub fn remember(&mut self, value: Value) {
        self.recent.retain(|recent| *recent != value);
        push_forgetting(&mut self.recent, value);
    }

    pub fn fact(&self, value: Value) -> Option<Interval> {
        self.facts
            .iter()
            .find(|(about, _)| *about == value)
            .map(|&(_, bounds)| bounds)
    }

    fn learn(&mut self, value: Value, bounds: Interval) {
        self.facts.retain(|(about, _)| *about != value);
        push_forgetting(&mut self.facts, (value, bounds));
    }
}

/// Boxes to use again. Knowledge is large, and every edge carries some.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "the boxes are what is kept")]
pub struct Pool(Vec<Box<Knowledge>>);

impl Pool {
    /// A box whose contents mean nothing.
    pub fn take(&mut self) -> Box<Knowledge> {
        self.0
            .pop()
            .unwrap_or_else(|| Box::new(Knowledge::nothing(0)))
    }

    pub fn give(&mut self, known: Box<Knowledge>) {
        self.0.push(known);
    }

    pub fn copy(&mut self, known: &Knowledge) -> Box<Knowledge> {
        let mut copy = self.take();
        (copy.held, copy.unwritten) = (known.held, known.unwritten);
        (copy.ordered, copy.room) = (known.ordered, known.room);
        known
            .held
            .into_iter()
            .for_each(|cell| copy.values[cell.index()] = known.values[cell.index()]);
        copy.facts.clone_from(&known.facts);
        copy.recent.clone_from(&known.recent);
        copy
    }
}

fn push_forgetting<T>(list: &mut ArrayVec<T, MEMORY_SPAN>, item: T) {
    if list.is_full() {
        list.remove(0);
    }
    list.push(item);
}

impl Optimiser<'_> {
    pub(super) fn bounds_of(&self, value: Value) -> Interval {
        self.bounds_given(&self.known, value)
    }

    pub(super) fn bounds_given(&self, known: &Knowledge, value: Value) -> Interval {
        let own = |value: Value| known.fact(value).unwrap_or(self.bounds[value.index()]);
        // Checks are moved off a sum with a constant, so what they show must come back.
        let Some((base, offset)) = self.out.split(IntOp::Add, value) else {
            return own(value);
        };
        let moved = own(base).apply(IntOp::Add, Interval::point(offset));
        own(value).intersection(moved).unwrap_or(moved)
    }

    pub(super) fn is_boolean(&self, value: Value) -> bool {
        self.bounds_of(value).is_within(Interval::BOOLEAN)
    }

    pub(super) fn result_bounds(&self, inst: Inst) -> Interval {
        match inst {
            Inst::Int(value) => Interval::point(value),
            Inst::Parameter(width) | Inst::Load(width, _) | Inst::Narrow(width, _) => {
                Interval::of_width(width)
            }
            Inst::CompareBytes { .. } => Interval::new(-1, 1),
            Inst::Binary(op, left, right) => self.bounds_of(left).apply(op, self.bounds_of(right)),
            Inst::DivideNatural(op, value, divisor) => {
                self.bounds_of(value).apply(op, Interval::point(divisor))
            }
            Inst::ShiftRight(value, count) => match self.bounds_of(value) {
                Interval {
                    low: low @ 0..,
                    high,
                } => Interval {
                    low: low >> count,
                    high: high >> count,
                },
                _ => Interval::new(0, (u32::MAX >> count) as i32),
            },
            Inst::Abs(value) => match self.bounds_of(value) {
                Interval { low, high } if low > i32::MIN.into() => Interval {
                    low: 0,
                    high: high.max(-low),
                },
                _ => Interval::ANY,
            },
            Inst::Select(_, then, otherwise) => {
                self.bounds_of(then).hull(self.bounds_of(otherwise))
            }
            _ if inst.is_comparison() => Interval::BOOLEAN,
            _ => Interval::ANY,
        }
    }

    /// Takes it that `condition` holds, or that it does not.
    pub(super) fn assume(&mut self, condition: Value, holds: bool) {
        // A list, as a condition may be nested without limit.
        let mut pending = ArrayVec::<_, MEMORY_SPAN>::from_iter([(condition, holds)]);
        while let Some((condition, holds)) = pending.pop() {
            let mut also = |condition, holds| pending.try_push((condition, holds)).unwrap_or(());
            match (self.out[condition], holds) {
                (Inst::Compare(relation, left, right), _) => {
                    let relation = if holds { relation } else { relation.negated() };
                    self.narrow(left, relation, self.bounds_of(right));
                    self.narrow(right, relation.swapped(), self.bounds_of(left));
                    match relation {
                        Relation::Less | Relation::LessOrEqual => {
                            self.known.ordered = Some((left, right))
                        }
                        Relation::Greater | Relation::GreaterOrEqual => {
                            self.known.ordered = Some((right, left))
                        }
                        Relation::Equal | Relation::NotEqual => {}
                    }
                }
                (Inst::InRange(value, low, high), true) => {
                    self.narrow(value, Relation::Equal, Interval::new(low, high))
                }
                (Inst::HasRoom(bytes), true) => self.known.room = self.known.room.max(bytes),
                (Inst::Binary(IntOp::And, a, b), true) | (Inst::Binary(IntOp::Or, a, b), false) => {
                    also(a, holds);
                    also(b, holds);
                }
                (Inst::Binary(IntOp::Xor, inner, one), _)
                    if self.out.int(one) == Some(1) && self.is_boolean(inner) =>
                {
                    also(inner, !holds);
                }
                _ => {}
            }
        }
    }

    pub(super) fn narrow(&mut self, value: Value, relation: Relation, other: Interval) {
        let bounds = self.bounds_of(value);
        if let Some(narrower) = bounds
            .satisfying(relation, other)
            .filter(|&narrower| narrower != bounds)
        {
            self.known.learn(value, narrower);
        }
    }
}
