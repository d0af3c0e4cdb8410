//! Samples of the paths that a program takes.

use std::collections::VecDeque;

use twinvm_runtime::{CodePos, Halt};

use crate::op::{Op, Operand, Place, Reg};
use crate::state::State;

/// How soon the native engine optimises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pace {
    /// Ticks of plain code between samples, at first. It doubles after each compilation, so that
    /// compiling takes an ever smaller share of the time.
    interval: u64,
    /// Blocks in a sample.
    sample_length: usize,
    /// Samples between compilations.
    samples: usize,
    /// How often a value must have been loaded into CP to get code of its own. Samples add up
    /// over a long run, so a program with no hot spot earns such code in time.
    hot_code_pointer: u32,
}

impl Pace {
    /// Compiles again after a few instructions, for tests.
    pub(crate) const EAGER: Pace = Pace {
        interval: 2,
        sample_length: 60,
        samples: 2,
        hot_code_pointer: 2,
    };

    /// Compiles again once plain code has run for a few times as long as that takes.
    pub(crate) fn for_size(instructions: usize) -> Pace {
        Pace {
            interval: 12 * instructions.max(8_000) as u64,
            sample_length: 1500,
            samples: 16,
            hot_code_pointer: 12,
        }
    }
}

/// The end of a block, as it was seen.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transfer {
    /// The block's last instruction.
    pub from: CodePos,
    pub to: CodePos,
    /// The value of that instruction's [`selector`](Op::selector), or 0 if it has none.
    pub selector: u64,
    /// CP afterwards.
    pub cp: u64,
}

pub(super) struct Sample {
    pub start: CodePos,
    pub transfers: Vec<Transfer>,
}

pub(super) struct Profile {
    pace: Pace,
    samples: VecDeque<Sample>,
    /// Samples taken since the last compilation.
    fresh: usize,
}

impl Profile {
    /// Compilations that a sample takes part in.
    const MEMORY: usize = 4;

    pub(super) fn new(pace: Pace) -> Self {
        Profile {
            pace,
            samples: VecDeque::new(),
            fresh: 0,
        }
    }

    /// Ticks until the next sample.
    pub(super) fn interval(&self) -> u64 {
        self.pace.interval
    }

    pub(super) fn hot_code_pointer(&self) -> u32 {
        self.pace.hot_code_pointer
    }

    pub(super) fn samples(&self) -> impl Iterator<Item = &Sample> {
        self.samples.iter()
    }

    /// Interprets the program for a while, and says whether it is time to compile it again.
    pub(super) fn sample(&mut self, state: &mut State) -> Result<bool, Halt> {
        let start = state.cpu.pc;
        let transfers = (0..self.pace.sample_length).map(|_| run_block(state));
        let transfers = transfers.collect::<Result<_, _>>()?;
        if self.samples.len() == Self::MEMORY * self.pace.samples {
            self.samples.pop_front();
        }
        self.samples.push_back(Sample { start, transfers });

        self.fresh = (self.fresh + 1) % self.pace.samples;
        if self.fresh == 0 {
            self.pace.interval = self.pace.interval.saturating_mul(2);
        }
        Ok(self.fresh == 0)
    }
}

fn run_block(state: &mut State) -> Result<Transfer, Halt> {
    loop {
        let from = state.cpu.pc;
        let op = state.program.code[from.index()];
        let selector = op.selector().and_then(|operand| state.peek(operand));
        state.step()?;
        if op.ends_block() || state.cpu.pc != from.next() {
            return Ok(Transfer {
                from,
                to: state.cpu.pc,
                selector: selector.unwrap_or(0),
                cp: state.cpu[Reg::Cp],
            });
        }
    }
}

impl Op {
    /// The word that decides what happens next, where hot code gains by guessing it.
    pub(super) fn selector(self) -> Option<Operand> {
        match self {
            Op::JumpToEntry(place) => Some(place.into()),
            Op::Exit(linkage, _) => Some(Operand::Mem(linkage.on_exit())),
            Op::Switch(reg, _) | Op::Identify(reg) => Some(Operand::Reg(reg)),
            Op::Move(Place::Reg(Reg::Cp), from) => Some(from),
            _ => None,
        }
    }

    /// Whether this is `lcp`.
    pub(super) fn loads_code_pointer(self) -> bool {
        matches!(self, Op::Move(Place::Reg(Reg::Cp), _))
    }

    /// Whether the graph has a choice of nodes after this instruction.
    pub(super) fn ends_block(self) -> bool {
        self.selector().is_some()
            || matches!(
                self,
                Op::Jump(_)
                    | Op::Branch(..)
                    | Op::Count(..)
                    | Op::AddWithCarry(..)
                    | Op::StoreUnsigned(..)
                    | Op::CompareChars { .. }
                    | Op::Call(_)
                    | Op::Error(_)
            )
    }
}
