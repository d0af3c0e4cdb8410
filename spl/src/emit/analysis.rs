//! What the emitter needs to know about a body of code before it writes any.

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_stdproc::spl_externals::Service;

use crate::ir::{Exit, Home, Label, Op, Program, Region, Storage, StorageId};

impl Program {
    pub(super) fn storage(&self, id: StorageId) -> &Storage {
        &self.storages[id.0 as usize]
    }
}

/// Words at the start of a frame that let `GOTO` find it: the activation's number, the block's,
/// and the address of the previous such frame.
pub const ACTIVATION_WORDS: u32 = 3;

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
}

/// The part of a frame that is in a region of core.
#[derive(Clone, Copy)]
pub struct CoreFrame {
    /// The offset from XS of the word that holds its byte address.
    pub base: u32,
    pub words: u32,
}

impl Frame {
    pub fn new(program: &Program, ops: &[&Op], activation: Option<StorageId>) -> Self {
        let mut frame = Frame::default();
        if let Some(activation) = activation {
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

/// The position of the last operation that names each temporary.
pub fn last_uses(program: &Program, ops: &[&Op]) -> FxHashMap<StorageId, usize> {
    let uses = ops
        .iter()
        .enumerate()
        .flat_map(|(at, op)| op.storages().map(move |id| (id, at)));
    uses.filter(|&(id, _)| program.storage(id).home == Home::Temporary)
        .collect()
}

impl Op {
    fn target(&self) -> Option<Label> {
        match *self {
            Op::Jump(target)
            | Op::Branch { target, .. }
            | Op::Step { target, .. }
            | Op::Service(_, Some(Exit::To(target)))
            | Op::Call(_, Exit::To(target)) => Some(target),
            _ => None,
        }
    }

    fn is_marker(&self) -> bool {
        matches!(
            self,
            Op::Line(_) | Op::Heading(_) | Op::LoopEnd | Op::Label(_)
        )
    }
}

/// Which labels are needed, given that a MINIMAL statement can have only one.
pub struct Labels {
    /// The first of the labels at the same place as each.
    leaders: FxHashMap<Label, Label>,
    /// The operations that are jumps to where control goes anyway.
    idle: FxHashSet<usize>,
    used: FxHashSet<Label>,
}

impl Labels {
    /// `entrances` are reached from outside these operations.
    pub fn new(ops: &[&Op], entrances: impl Iterator<Item = Label>) -> Self {
        let mut labels = Labels {
            leaders: FxHashMap::default(),
            idle: FxHashSet::default(),
            used: FxHashSet::default(),
        };
        // Backwards, so that a jump meets the run of labels that it stands before.
        let mut run: FxHashSet<Label> = FxHashSet::default();
        for (at, op) in ops.iter().enumerate().rev() {
            match op {
                Op::Label(label) => run.extend([*label]),
                Op::Jump(target) if run.contains(target) => labels.idle.extend([at]),
                _ if op.is_marker() => {}
                _ => run = FxHashSet::default(),
            }
        }
        let mut leader = None;
        for (at, op) in ops
            .iter()
            .enumerate()
            .filter(|(at, _)| !labels.idle.contains(at))
        {
            match op {
                Op::Label(label) => labels
                    .leaders
                    .extend([(*label, *leader.get_or_insert(*label))]),
                _ if op.is_marker() => {}
                _ => leader = None,
            }
            labels.used.extend(ops[at].target());
        }
        labels.used = labels
            .used
            .iter()
            .copied()
            .chain(entrances)
            .map(|label| labels.leader(label))
            .collect();
        labels
    }

    pub fn leader(&self, label: Label) -> Label {
        self.leaders.get(&label).copied().unwrap_or(label)
    }

    /// Whether a label must be written.
    pub fn is_used(&self, label: Label) -> bool {
        self.used.contains(&label)
    }

    pub fn is_idle_jump(&self, at: usize) -> bool {
        self.idle.contains(&at)
    }
}

/// The variable to keep in a register during the loop whose operations start `ops`.
///
/// That is the most used of those that it changes, so that one round need not wait for the store
/// of the last. Only an innermost loop without calls, and with no other way in, has one.
pub fn busiest_variable(program: &Program, ops: &[&Op]) -> Option<StorageId> {
    let mut uses: FxHashMap<StorageId, usize> = FxHashMap::default();
    let mut changed = Vec::new();
    let mut changes_core = false;
    for op in ops {
        match **op {
            Op::LoopEnd => break,
            Op::LoopStart | Op::Heading(_) | Op::Call(..) | Op::Service(Service::Make, _) => {
                return None;
            }
            Op::Label(label) if program.labels[label.0 as usize].is_some() => return None,
            Op::Service(service, _) => changes_core |= !matches!(service, Service::Pure(_)),
            Op::Move { to, .. } | Op::Step { variable: to, .. } => {
                changes_core |= program.storage(to.word.storage).is_exposed;
                changed.extend(to.index.is_none().then_some(to.word.storage));
            }
            _ => {}
        }
        op.storages()
            .for_each(|id| *uses.entry(id).or_default() += 1);
    }
    changed.retain(|&id| {
        let storage = program.storage(id);
        let is_private = match storage.home {
            Home::Stacked => true,
            Home::Permanent(_) => !changes_core,
            Home::Temporary | Home::Slots => false,
        };
        is_private && !storage.is_exposed && storage.words == 1
    });
    changed.into_iter().max_by_key(|id| uses[id])
}
