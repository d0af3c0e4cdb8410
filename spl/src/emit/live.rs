//! What is different in the code of a [live](crate::live) program.

use twinvm_minimal::write::*;

use super::analysis::{ACTIVATION_WORDS, Frame};
use super::body::BodyEmitter;
use super::support::CORE_STACKS;
use crate::ir::{Home, Op, Region, StorageId};

/// The first words of a live program's frame. A pointer to each variable follows.
pub struct LiveFrame;

impl LiveFrame {
    pub const SERIAL: u32 = 0;
    pub const BLOCK: u32 = 1;
    pub const PREVIOUS: u32 = 2;
    /// The top of each region's stack before the call, and during it.
    pub const FLOORS: [u32; 2] = [ACTIVATION_WORDS, ACTIVATION_WORDS + 1];
    pub const CEILINGS: [u32; 2] = [ACTIVATION_WORDS + 2, ACTIVATION_WORDS + 3];
    const WORDS: u32 = ACTIVATION_WORDS + 4;
}

impl Frame {
    /// Gives each variable a place of its own in core.
    pub(super) fn point_to(&mut self, variables: &[StorageId]) {
        self.variables = variables.to_vec();
        self.pointers = (variables.iter().copied().zip(LiveFrame::WORDS..)).collect();
        self.offsets.extend(variables.iter().map(|&id| (id, 0)));
        self.words = LiveFrame::WORDS + variables.len() as u32;
    }
}

impl BodyEmitter<'_, '_> {
    pub(super) fn is_live(&self) -> bool {
        self.program.stack_ends.is_some()
    }

    /// Takes each variable from the top of its region's stack.
    pub(super) fn stack_variables(&mut self) {
        for id in self.frame.variables.clone() {
            let words = self.program.storage(id).words;
            let [top, _] = CORE_STACKS[Region::for_size(words) as usize];
            let bytes = Words(self.emitter.writer.number(words));
            self.put(Mov(Xs.word(self.frame.pointers[&id]), top));
            self.put(Add(top, bytes));
        }
        for ([top, _], ceiling) in CORE_STACKS.into_iter().zip(LiveFrame::CEILINGS) {
            self.put(Mov(Xs.word(ceiling), top));
        }
    }

    /// Starts a statement, to which control can be sent from anywhere. Its temporaries get their
    /// places now, so that those depend on nothing but the shape of its ops.
    pub(super) fn start_statement(&mut self, rest: &[&Op]) {
        (self.held, self.is_reachable) = (None, true);
        let own = rest.iter().take_while(|op| !matches!(op, Op::Statement));
        for id in own.flat_map(|op| op.storages()) {
            let storage = self.program.storage(id);
            if storage.home == Home::Temporary {
                self.temporaries.offset(id, storage.words, self.at);
            }
        }
        self.waypoint();
    }

    /// An instruction at which no register matters.
    pub(super) fn waypoint(&mut self) {
        self.spill();
        self.note_site();
        self.put(Zer(Wc));
    }
}
