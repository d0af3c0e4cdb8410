//! What the emitter needs to know about a body of code before it emits any.

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::Relation;
use twinvm_stdproc::spl::Service;

use crate::ir::{Body, Cell, Exit, Home, Label, Op, Program, Region, Storage, StorageId};

/// Words at the start of a frame that let `GOTO` find it: the activation's number, the block's,
/// and the address of the previous such frame.
pub const ACTIVATION_WORDS: u32 = 3;

/// The most ops in a loop for which a plan is made.
const LONGEST_LOOP: usize = 300;

/// Where one activation's variables are.
#[derive(Default)]
pub struct Frame {
    /// Each variable's offset from XS or, if it is exposed, from the base of its region.
    pub offsets: FxHashMap<StorageId, u32>,
    /// The variables, in the order of their first use.
    pub variables: Vec<StorageId>,
    /// Words on MINIMAL's stack, below which the temporaries lie.
    pub words: u32,
    pub regions: [Option<CoreFrame>; 2],
    /// In a live program, the offset from XS of the word that holds each variable's byte address.
    pub pointers: FxHashMap<StorageId, u32>,
}

/// The part of a frame that is in a region of core.
#[derive(Clone, Copy)]
pub struct CoreFrame {
    /// The offset from XS of the word that holds its byte address.
    pub base: u32,
    pub words: u32,
}

impl Frame {
    pub fn new(program: &Program, ops: &[&Op], body: Option<&Body>) -> Self {
        let mut frame = Frame::default();
        if let Some(activation) = body.and_then(|body| body.activation) {
            frame.offsets.insert(activation, 0);
            // GOTO cuts back both stacks in core, so it must find where each of them was.
            frame.regions = [0, 1].map(|region| {
                Some(CoreFrame {
                    base: ACTIVATION_WORDS + region,
                    words: 0,
                })
            });
            frame.words = ACTIVATION_WORDS + 2;
        }
        if let Some(body) = body.filter(|_| program.stack_ends.is_some()) {
            frame.point_to(&body.variables);
        }
        for id in ops.iter().flat_map(|op| op.storages()) {
            let storage = program.storage(id);
            if storage.home == Home::Stacked && !frame.offsets.contains_key(&id) {
                let offset = frame.allocate(storage);
                frame.offsets.insert(id, offset);
                frame.variables.push(id);
            }
        }
        frame
    }

    fn allocate(&mut self, storage: &Storage) -> u32 {
        let mut top = &mut self.words;
        if storage.is_exposed {
            let region =
                self.regions[Region::for_size(storage.words) as usize].get_or_insert_with(|| {
                    *top += 1;
                    CoreFrame {
                        base: *top - 1,
                        words: 0,
                    }
                });
            top = &mut region.words;
        }
        // A frame this large is refused when the block is entered.
        std::mem::replace(top, (*top + storage.words).min(super::MAX_CORE))
    }
}

/// The position of the last op that names each temporary.
pub fn last_uses(program: &Program, ops: &[&Op]) -> FxHashMap<StorageId, usize> {
    let uses = ops
        .iter()
        .enumerate()
        .flat_map(|(at, op)| op.storages().map(move |id| (id, at)));
    uses.filter(|&(id, _)| program.storage(id).home == Home::Temporary)
        .collect()
}

impl Op {
    pub fn target(&self) -> Option<Label> {
        match *self {
            Op::Jump(target)
            | Op::Branch { target, .. }
            | Op::Step { target, .. }
            | Op::Service(_, Some(Exit::To(target)))
            | Op::Call(_, Exit::To(target)) => Some(target),
            _ => None,
        }
    }
}

/// Which jumps and labels are needed.
pub struct Labels {
    /// The positions of the jumps to where control goes anyway.
    pub idle_jumps: FxHashSet<usize>,
    pub used: FxHashSet<Label>,
}

impl Labels {
    /// `entrances` are reached from outside these ops.
    pub fn new(ops: &[&Op], entrances: &[Label]) -> Self {
        let mut idle_jumps = FxHashSet::default();
        let mut used: FxHashSet<Label> = entrances.iter().copied().collect();
        // Backwards, so that a jump meets the run of labels that it stands before.
        let mut run = FxHashSet::default();
        for (at, op) in ops.iter().enumerate().rev() {
            match op {
                Op::Line(_) | Op::Heading(_) => {}
                Op::Label(label) => {
                    run.insert(*label);
                }
                Op::Jump(target) if run.contains(target) => {
                    idle_jumps.insert(at);
                }
                _ => {
                    used.extend(op.target());
                    run = FxHashSet::default();
                }
            }
        }
        Labels { idle_jumps, used }
    }
}

/// What can be done once, before a loop, to make its rounds quicker.
#[derive(Default)]
pub struct LoopPlan {
    /// The variable to keep in a register: the most used of those that the loop changes, so that
    /// one round need not wait for the store of the last.
    pub busiest: Option<StorageId>,
    /// The upper limit in the loop's test, if that is a variable which the loop does not change.
    pub steady_limit: Option<(Relation, Cell)>,
}

impl LoopPlan {
    /// Plans the loop whose ops start `ops`, if it is short and has no call or other way in.
    pub fn new(program: &Program, ops: &[&Op]) -> Option<Self> {
        let mut uses: FxHashMap<StorageId, usize> = FxHashMap::default();
        // Each storage that is changed, and whether that is outside any inner loop.
        let mut changed = Vec::new();
        let (mut depth, mut changes_core, mut limit) = (0, false, None);
        for (count, op) in ops.iter().enumerate() {
            match **op {
                _ if count == LONGEST_LOOP => return None,
                Op::LoopEnd if depth == 0 => break,
                Op::LoopEnd => depth -= 1,
                Op::LoopStart => depth += 1,
                Op::Heading(_) | Op::Call(..) | Op::Service(Service::Make, _) => return None,
                Op::Label(label) if program.labels[label.0 as usize].is_some() => return None,
                Op::Service(service, _) => changes_core |= !matches!(service, Service::Pure(_)),
                Op::Move { to, .. } | Op::Step { variable: to, .. } => {
                    changes_core |= program.storage(to.word.storage).is_exposed;
                    changed.push((to.word.storage, depth == 0));
                }
                _ => {}
            }
            limit = match **op {
                Op::Step { limit, .. } => Some((Relation::LessOrEqual, limit)),
                Op::Branch {
                    relation: relation @ (Relation::Less | Relation::LessOrEqual),
                    right,
                    ..
                } => Some((relation, right)),
                _ => None,
            };
            for id in op.storages() {
                *uses.entry(id).or_default() += usize::from(depth == 0);
            }
        }
        let is_private = |id: StorageId| {
            let storage = program.storage(id);
            let is_safe = match storage.home {
                Home::Stacked => true,
                Home::Permanent(_) => !changes_core,
                Home::Temporary | Home::Slots => false,
            };
            is_safe && !storage.is_exposed && storage.words == 1
        };
        let is_steady = |id| is_private(id) && changed.iter().all(|&(other, _)| other != id);
        let candidates = changed
            .iter()
            .filter(|&&(id, is_outer)| is_outer && is_private(id));
        Some(LoopPlan {
            // The counter is changed last, and wins a tie.
            busiest: candidates.map(|&(id, _)| id).max_by_key(|id| uses[id]),
            steady_limit: limit
                .and_then(|(relation, limit)| Some((relation, limit.cell()?)))
                .filter(|(_, limit)| limit.index.is_none() && is_steady(limit.word.storage)),
        })
    }
}
