//! One forward pass that copies a function while it keeps variables in values.
//!
//! It knows what each cell holds, which integers are within which bounds, and what has just been
//! computed. With that it drops loads, folds constants and addresses, and removes checks. Stores
//! happen at once, except that a loop's busiest variables and the procedure's parameters are
//! written only when something may look. So forgetting is always safe, and that is how calls and
//! awkward jumps are dealt with.

mod edges;
mod fold;
mod knowledge;
mod loops;
mod memory;

use rustc_hash::FxHashMap;
use twinvm_runtime::Relation;

use self::knowledge::{Knowledge, Pool};
use self::loops::{Counter, Outlook};
use super::cell_set::CellSet;
use super::cells::Cells;
use super::flow::Flow;
use super::interval::Interval;
use super::ir::{Block, BlockId, End, Function, Inst, Value};
use super::sites::Site;

/// `room` is how many bytes of stack the function is sure to have.
pub fn optimise(source: &Function, flow: &Flow, cells: &Cells, room: u32) -> Function {
    let mut out = Function::with_capacity(source.value_count());
    let block = |&id| Block {
        frequency: flow.frequency(id),
        ..Block::default()
    };
    out.blocks = source.order.iter().map(block).collect();
    out.landings.clone_from(&source.landings);

    let mut optimiser = Optimiser {
        source,
        flow,
        cells,
        outlook: Outlook::new(source, flow, cells),
        out,
        bounds: vec![Interval::point(0)],
        constants: FxHashMap::from_iter([((0, 0), Value::ZERO)]),
        copies: vec![Value::ZERO; source.value_count()],
        arrivals: source.blocks.iter().map(|_| Vec::new()).collect(),
        headers: flow.loops.iter().map(|_| Vec::new()).collect(),
        counters: Vec::new(),
        block: BlockId::ENTRY,
        copied_up_to: BlockId::ENTRY,
        site: Site::NONE,
        known: Box::new(Knowledge::nothing(room)),
        spare: Pool::default(),
        deferred: CellSet::NONE,
        room,
    };
    source.order.iter().for_each(|&id| optimiser.copy_block(id));
    optimiser.out
}

struct Optimiser<'a> {
    source: &'a Function,
    flow: &'a Flow,
    cells: &'a Cells<'a>,
    outlook: Outlook,
    room: u32,

    /// Blocks keep their numbers; those for edges get new ones.
    out: Function,
    /// The bounds of each new value, wherever it is used.
    bounds: Vec<Interval>,
    constants: FxHashMap<(u8, u64), Value>,
    /// What each of the source's values has become.
    copies: Vec<Value>,
    /// For each block still to come, those that jump to it and what they know.
    arrivals: Vec<Vec<(BlockId, Box<Knowledge>)>>,
    /// For each loop, the cells that its header takes as parameters.
    headers: Vec<Vec<edges::Carried>>,
    /// The `for` loops around the current block.
    counters: Vec<Counter>,

    /// The latest block of the source that has been begun.
    copied_up_to: BlockId,
    /// The block that instructions are added to.
    block: BlockId,
    site: Site,
    known: Box<Knowledge>,
    spare: Pool,
    /// The cells whose stores the current block puts off.
    deferred: CellSet,
}

impl Optimiser<'_> {
    fn copy_block(&mut self, id: BlockId) {
        let source = self.source;
        self.counters.retain(|counter| id <= counter.last);
        if !self.arrive(id) {
            return;
        }
        self.block = id;
        self.out.order.push(id);
        self.out[id].insts.reserve(source[id].insts.len());
        for &parameter in &source[id].parameters {
            let inst = source[parameter];
            self.copies[parameter.index()] = self.add_parameter(inst, self.result_bounds(inst));
        }
        self.deferred = self
            .flow
            .within(id)
            .map_or(CellSet::NONE, |number| self.outlook.loops[number].carried);
        for &value in &source[id].insts {
            let mut inst = source[value];
            inst.visit_operands(|operand| *operand = self.copy_of(*operand));
            self.site = source.site(value);
            self.copies[value.index()] = self.add(inst);
        }
        let end = self.copy_end(&source[id].end);
        self.depart(end);
    }

    fn copy_of(&mut self, value: Value) -> Value {
        match self.source[value] {
            inst if inst.is_constant() => self.constant(inst),
            _ => self.copies[value.index()],
        }
    }

    fn copy_end(&mut self, end: &End) -> End {
        match *end {
            End::Jump(target) => End::Jump(target),
            End::Branch {
                condition,
                then,
                otherwise,
            } => {
                let condition = self.copy_of(condition);
                let condition = self.condition(condition);
                match self.out.int(condition) {
                    Some(0) => End::Jump(otherwise),
                    Some(_) => End::Jump(then),
                    None => End::Branch {
                        condition,
                        then,
                        otherwise,
                    },
                }
            }
            End::Switch {
                selector,
                ref cases,
                default,
            } => {
                let selector = self.copy_of(selector);
                let bounds = self.bounds_of(selector);
                let is_possible =
                    |&(value, _): &(i32, BlockId)| Interval::point(value).is_within(bounds);
                let cases: Vec<_> = cases.iter().copied().filter(is_possible).collect();
                match cases[..] {
                    [] => End::Jump(default),
                    [(_, only)] if bounds.low == bounds.high => End::Jump(only),
                    _ => End::Switch {
                        selector,
                        cases,
                        default,
                    },
                }
            }
            End::Return(value) => End::Return(self.copy_of(value)),
            End::LongJump {
                depth,
                frame,
                landing,
            } => End::LongJump {
                depth: self.copy_of(depth),
                frame: self.copy_of(frame),
                landing,
            },
        }
    }

    /// The value of an instruction at this point, which is added only if it has to be.
    fn add(&mut self, inst: Inst) -> Value {
        match inst {
            Inst::Int(_) | Inst::Real(_) | Inst::FrameAddress(_) => self.constant(inst),
            Inst::Load(width, address) => self.load(width, address),
            Inst::Store(width, address, value) => self.store(width, address, value),
            Inst::Copy { .. }
            | Inst::Fill { .. }
            | Inst::CompareBytes { .. }
            | Inst::Discard { .. } => self.access_block(inst),
            Inst::Call { .. } | Inst::Service { .. } => self.call(inst),
            Inst::Slot(..) | Inst::SetSlot(..) | Inst::CallDepth => self.append(inst),
            Inst::Require(condition, trap) => {
                let condition = self.condition(condition);
                if self.out.int(condition).is_none_or(|truth| truth == 0) {
                    self.append(Inst::Require(condition, trap));
                    self.assume(condition, true);
                }
                Value::ZERO
            }
            Inst::Check {
                value,
                low,
                high,
                shift,
                trap,
            } => {
                self.check(value, (low, high), shift, trap);
                Value::ZERO
            }
            Inst::CheckIndex { index, length } => {
                let most = self.bounds_of(length);
                if self.bounds_of(index).high > most.low {
                    self.append(inst);
                    self.narrow(index, Relation::LessOrEqual, most);
                    self.narrow(length, Relation::GreaterOrEqual, self.bounds_of(index));
                }
                Value::ZERO
            }
            _ => self.fold(inst),
        }
    }

    fn define(&mut self, inst: Inst, bounds: Interval) -> Value {
        self.bounds.push(bounds);
        self.out.define(inst, self.site)
    }

    fn add_parameter(&mut self, inst: Inst, bounds: Interval) -> Value {
        let value = self.define(inst, bounds);
        self.out[self.block].parameters.push(value);
        value
    }

    /// Adds an instruction as it is.
    fn append(&mut self, inst: Inst) -> Value {
        self.append_within(inst, self.result_bounds(inst))
    }

    fn append_within(&mut self, inst: Inst, bounds: Interval) -> Value {
        let value = self.define(inst, bounds);
        self.out[self.block].insts.push(value);
        value
    }

    /// Equal constants are one value, so that comparing values compares them.
    fn constant(&mut self, inst: Inst) -> Value {
        let key = match inst {
            Inst::Int(value) => (0, value as u64),
            Inst::Real(bits) => (1, bits),
            Inst::FrameAddress(var) => (var.level, var.offset as u64),
            _ => unreachable!("{inst:?} is no constant"),
        };
        if let Some(&value) = self.constants.get(&key) {
            return value;
        }
        let value = self.define(inst, self.result_bounds(inst));
        self.constants.insert(key, value);
        value
    }

    fn int(&mut self, value: i32) -> Value {
        self.constant(Inst::Int(value))
    }
}
