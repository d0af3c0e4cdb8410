//! What a recorder knows before its first instruction.

use rustc_hash::FxHashSet;

use super::boxes::Boxes;
use super::cells::{Cells, Durability};
use super::regions::Region;
use super::{RA, Recorder, Traffic};
use crate::jit::guide::RegSet;
use crate::jit::services::Services;
use crate::jit::trace::allocate::home;
use crate::jit::trace::exits::{Departure, Kept};
use crate::jit::trace::{Exit, Holder, Key, Opcode, Reason, Value, Word};
use crate::jit::traces::Traces;
use crate::op::Reg;

/// Where a trace starts.
#[derive(Clone, Copy)]
pub(in crate::jit) enum Start<'a> {
    /// With memory up to date and the registers at home.
    Root(Key),
    /// At another trace's exit, with everything just where that has it.
    Side(Departure<'a>),
}

impl Start<'_> {
    pub(super) fn must_advance(self) -> bool {
        match self {
            Start::Root(_) => true,
            Start::Side(departure) => departure.exit().reason != Reason::Branch,
        }
    }
}

impl<'a, 's> Recorder<'a, 's> {
    pub(super) fn new(
        services: &'a mut Services<'s>,
        traces: &'a Traces,
        traffic: &'a mut Traffic,
        start: Start,
        lasting: u64,
    ) -> Self {
        let (at, context, wrong_guesses) = match start {
            Start::Root(key) => (key.at, key.context, 0),
            Start::Side(departure) => match *departure.exit() {
                exit @ Exit {
                    reason: Reason::Guess { earlier },
                    ..
                } => (exit.at, exit.context, earlier + 1),
                exit => (exit.at, exit.context, 0),
            },
        };
        let guide = services.guide;
        let mut recorder = Recorder {
            cpu: services.state.cpu,
            services,
            guide,
            traces,
            traffic,
            trust: guide.trust.as_ref().filter(|_| context.is_trusting),
            lasting,
            insts: Vec::with_capacity(256),
            replacements: Vec::with_capacity(256),
            exits: Vec::with_capacity(64),
            bindings: Vec::with_capacity(256),
            assumed: Vec::new(),
            at,
            role: guide.role(at),
            context,
            wrong_guesses,
            registers: [Word::ZERO; RA + 1],
            before: [Word::ZERO; RA + 1],
            register_bindings: [None; RA + 1],
            cells: Cells::default(),
            region_guards: Vec::new(),
            boxes: Boxes::default(),
            checked_stack: None,
            visited: FxHashSet::default(),
            unrolled: 0,
        };
        match start {
            Start::Root(key) => recorder.enter(key),
            Start::Side(departure) => recorder.inherit(departure),
        }
        recorder.before = recorder.registers;
        recorder
    }

    fn enter(&mut self, key: Key) {
        let live = key.live(self.role.live());
        for index in 0..=RA {
            self.registers[index] = match Reg::ALL
                .get(index)
                .map(|&reg| (live.contains(reg), key.known(reg)))
            {
                Some((_, Some(value))) => Word::constant(value.into()),
                Some((false, _)) => Word::ZERO,
                None if live != RegSet::ALL => Word::ZERO,
                _ => self
                    .emit(
                        Opcode::Input {
                            at: home(index),
                            is_real: index == RA,
                        },
                        [],
                        None,
                    )
                    .into(),
            };
        }
        if let Some(at) = key.node_word {
            self.cells.learn(
                Region::Named,
                at.into(),
                Word::constant(key.context.node.into()),
                Durability::None,
            );
        }
    }

    fn inherit(&mut self, departure: Departure) {
        let mut inherited = Vec::new();
        for (holder, value) in departure.bindings() {
            let value = self.adopt(departure, value, &mut inherited);
            match holder {
                Holder::Reg(reg) => self.registers[reg as usize] = value,
                Holder::Ra => self.registers[RA] = value,
                Holder::Memory(at) => {
                    let at = self.adopt(departure, at, &mut inherited);
                    self.cells.inherit(at, value);
                }
            }
        }
    }

    /// A word of the parent trace as a word of this one.
    fn adopt(
        &mut self,
        departure: Departure,
        word: Word,
        inherited: &mut Vec<(Value, Value)>,
    ) -> Word {
        let Some(theirs) = word.base else { return word };
        let known = inherited.iter().find(|&&(parent, _)| parent == theirs);
        let ours = known.map(|&(_, ours)| ours).unwrap_or_else(|| {
            let ours = match departure.kept(theirs) {
                Kept::At(at, is_real) => self.emit(Opcode::Input { at, is_real }, [], None),
                Kept::Boxed(number, content) => {
                    let content = self.adopt(departure, content, inherited);
                    self.add_box(number, content)
                }
            };
            inherited.push((theirs, ours));
            ours
        });
        Word::from(ours).plus(word.offset)
    }
}
