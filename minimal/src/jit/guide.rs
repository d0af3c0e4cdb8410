//! What is worked out about each instruction before the program runs.

mod hints;
mod junctions;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{Addr, CodePos, Table};

use crate::layout::WORD;
use crate::op::Reg;
use crate::program::Program;

/// What kind of meeting place an instruction is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) enum Junction {
    #[default]
    None,
    /// Control comes here from several places.
    Join,
    /// A procedure or an entry point, through which a cycle may pass.
    Counted,
    /// The head of a loop.
    Loop,
    /// CP has just been loaded.
    Code,
    /// XR is the pattern node to go to. If `is_gate`, plain code looks for a trace here.
    Node { is_gate: bool },
}

/// What the hints say that an instruction does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) enum Duty {
    #[default]
    None,
    /// It fetches the next code word to go to.
    NextWord,
    /// It writes something that traces may have taken for a constant.
    Barrier,
    /// It ends a collection.
    Collected,
    /// It moves characters to the end of what the newest block holds so far.
    Appends,
    /// It calls for a block to hold a number.
    Boxing(Number),
    /// It reads a block, at this register, that is likely to be the same each time.
    SteadyBlock(Reg),
}

impl Duty {
    pub fn is_boxing(self) -> bool {
        matches!(self, Duty::Boxing(_))
    }

    pub fn ends_collection(self) -> bool {
        self == Duty::Collected
    }
}

/// The kinds of number that are kept in blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) enum Number {
    Integer,
    Real,
}

#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Role {
    pub junction: Junction,
    pub duty: Duty,
    /// The registers through which it reads only fixed or watched fields.
    pub fixed_bases: RegSet,
    /// Whether the hints do not hold here.
    pub is_unruly: bool,
}

impl Role {
    /// The registers that may hold something when the instruction is reached.
    pub fn live(self) -> RegSet {
        match (self.junction, self.duty) {
            (Junction::Node { .. }, _) => RegSet::of([Reg::Xs, Reg::Cp, Reg::Xr, Reg::Wb]),
            (_, Duty::NextWord) => RegSet::of([Reg::Xs, Reg::Cp]),
            _ => RegSet::ALL,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub(super) struct RegSet(u8);

impl RegSet {
    pub const ALL: RegSet = RegSet(u8::MAX);

    pub fn of(regs: impl IntoIterator<Item = Reg>) -> RegSet {
        regs.into_iter().fold(RegSet(0), RegSet::with)
    }

    pub fn with(self, reg: Reg) -> RegSet {
        RegSet(self.0 | 1 << reg as u8)
    }

    pub fn contains(self, reg: Reg) -> bool {
        self.0 & 1 << reg as u8 != 0
    }
}

/// What the hints say of a word of working storage.
#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Usage {
    pub is_in_block: bool,
    pub is_scratch: bool,
    pub is_watched: bool,
    pub is_steady: bool,
}

/// The hints that concern memory, with addresses for their names.
#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct Trust {
    pub heap_start: Addr,
    pub heap_free: Addr,
    pub heap_end: Addr,
    pub static_free: Addr,
    pub unfinished: Addr,
    pub statement_counter: Addr,
    pub unmoved: [Addr; 2],
    /// By [`Number`].
    type_words: [u64; 2],
    pub lasting_types: Vec<u64>,
    /// Where the constants end.
    pub working_storage: Addr,
    usages: Vec<Usage>,
}

impl Trust {
    /// Bytes in the block of a number.
    pub const BOX_BYTES: u64 = 2 * WORD as u64;

    pub fn type_word(&self, number: Number) -> u64 {
        self.type_words[number as usize]
    }

    pub fn is_box(&self, type_word: u64) -> bool {
        self.type_words.contains(&type_word)
    }

    pub fn usage(&self, at: Addr) -> Usage {
        let index = at.0.wrapping_sub(self.working_storage.0) / WORD;
        self.usages.get(index as usize).copied().unwrap_or_default()
    }
}

#[derive(BorshSerialize, BorshDeserialize)]
pub(super) struct Guide {
    roles: Table<Role>,
    /// Present if the program is one that there are hints about.
    pub trust: Option<Trust>,
}

impl Guide {
    pub fn new(program: &Program) -> Guide {
        let mut roles = junctions::find(program);
        let trust = hints::apply(program, &mut roles);
        junctions::sink_joins(program, &mut roles);
        Guide {
            roles: roles.into(),
            trust,
        }
    }

    pub fn role(&self, at: CodePos) -> Role {
        self.roles[at.index()]
    }

    /// The hints, if they hold at this instruction.
    pub fn trust_at(&self, at: CodePos) -> Option<&Trust> {
        self.trust.as_ref().filter(|_| !self.role(at).is_unruly)
    }
}
