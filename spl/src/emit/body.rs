//! Emits the ops of one block, or of the start-up code.

use std::ops::Range;

use rustc_hash::FxHashMap;
use twinvm_minimal::write::{Brn, Instruction, Symbol, Text};
use twinvm_runtime::printable;
use twinvm_stdproc::spl::Service;

use super::analysis::{self, Frame, Labels};
use super::counters::OpenLoop;
use super::{Emitter, Phase, symbol_like};
use crate::files::{Part, locate};
use crate::ir::{Body, Exit, Fault, Label, Op, Program, StorageId};
use crate::name::Name;
use crate::scopes::BlockId;

/// How much of a source line is quoted, and in what pieces.
const QUOTED_LENGTH: usize = 200;
const QUOTED_WIDTH: usize = 50;

/// A place in the source, as the comments of generated MINIMAL give it.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Origin {
    pub function: Option<Name>,
    pub line: u32,
}

impl Origin {
    /// Marks what follows in `code` as coming from here. Only what differs from `before` is marked.
    pub fn announce(self, code: &mut Text, before: &mut Option<Origin>, parts: &[Part]) {
        let before = before.replace(self);
        let (file, line) = locate(parts, self.line).unzip();
        if let Some(file) = file.filter(|_| parts.len() > 1 && before.is_none()) {
            code.comment(&format!("@file {}", printable(file.name().as_bytes())));
        }
        if let Some(name) = self
            .function
            .filter(|_| before.is_none_or(|before| before.function != self.function))
        {
            code.comment(&format!("@procedure {name}"));
        }
        if before.is_none_or(|before| before.line != self.line) {
            code.comment(&format!("@line {}", line.unwrap_or(self.line)));
        }
    }
}

pub struct BodyEmitter<'e, 'a> {
    pub(super) emitter: &'e mut Emitter<'a>,
    pub(super) program: &'a Program,
    pub(super) block: Option<(BlockId, &'a Body)>,
    pub(super) code: Text,
    /// Code that is seldom run, which goes after the rest.
    pub(super) cold: Text,
    pub(super) origin: Origin,
    announced: [Option<Origin>; 2],
    /// What this code's labels start with.
    stem: String,
    labels: Labels,
    label_names: FxHashMap<Label, Symbol>,
    pub(super) is_reachable: bool,

    pub(super) frame: Frame,
    /// The symbol for the words of the frame, temporaries included.
    pub(super) frame_symbol: Symbol,
    pub(super) temporaries: Temporaries,
    /// The position of the current op.
    pub(super) at: usize,
    /// The temporary that is in WA, and not yet in memory.
    pub(super) held: Option<StorageId>,
    /// The loops that are open, from the outermost.
    pub(super) loops: Vec<OpenLoop>,
    /// What the next statement's comment is to say.
    pub(super) notes: Vec<String>,
    pub(super) phase: Phase,
    /// Whether the current op has left a value or the stack in no state to be looked at.
    pub(super) is_midway: bool,
}

/// The part of the frame for temporaries, which is used afresh whenever none of them is live.
#[derive(Default)]
pub struct Temporaries {
    pub last_uses: FxHashMap<StorageId, usize>,
    offsets: FxHashMap<StorageId, u32>,
    busy_until: usize,
    top: u32,
    pub words: u32,
}

impl Temporaries {
    pub fn offset(&mut self, id: StorageId, words: u32, at: usize) -> u32 {
        *self.offsets.entry(id).or_insert_with(|| {
            let offset = if at > self.busy_until { 0 } else { self.top };
            self.top = offset + words;
            self.words = self.words.max(self.top);
            self.busy_until = self.busy_until.max(self.last_uses[&id]);
            offset
        })
    }
}

impl<'e, 'a> BodyEmitter<'e, 'a> {
    pub(super) fn new(
        emitter: &'e mut Emitter<'a>,
        block: Option<(BlockId, &'a Body)>,
        ops: &[&Op],
        entrances: &[Label],
    ) -> Self {
        let program = emitter.program;
        BodyEmitter {
            stem: block
                .map_or("ini", |(id, _)| emitter.procedures[&id].as_str())
                .to_owned(),
            frame_symbol: emitter.writer.names.numbered("frm"),
            emitter,
            program,
            block,
            code: Text::default(),
            cold: Text::default(),
            origin: Origin::default(),
            announced: [None; 2],
            labels: Labels::new(ops, entrances),
            label_names: FxHashMap::default(),
            is_reachable: true,
            frame: Frame::new(program, ops, block.map(|(_, body)| body)),
            temporaries: Temporaries {
                last_uses: analysis::last_uses(program, ops),
                ..Temporaries::default()
            },
            at: 0,
            held: None,
            loops: Vec::new(),
            notes: Vec::new(),
            phase: block.map_or(Phase::Running, |_| Phase::Linking),
            is_midway: false,
        }
    }

    /// Writes an instruction.
    pub(super) fn put(&mut self, instruction: Instruction) {
        if self.announced[0] != Some(self.origin) {
            self.quote_line();
            self.origin
                .announce(&mut self.code, &mut self.announced[0], &self.program.parts);
        }
        self.note_situation(false);
        self.notes.dedup();
        let remark = std::mem::take(&mut self.notes).join(", ");
        self.code.noted(instruction, &remark);
    }

    fn quote_line(&mut self) {
        let number = self.origin.line;
        let Some(line) = self
            .emitter
            .source
            .line(number)
            .filter(|_| self.emitter.quoted_lines.insert(number))
        else {
            return;
        };
        let text = line.text.trim_ascii();
        let ascii = |character| match character {
            '←' => b'_',
            '≠' => b'#',
            ' '..='~' => character as u8,
            _ => b' ',
        };
        let text: Vec<u8> = printable(&text[..text.len().min(QUOTED_LENGTH)])
            .chars()
            .map(ascii)
            .collect();
        let number = locate(&self.program.parts, number).map_or(number, |(_, own)| own);
        self.code.blank_line();
        for piece in text.chunks(QUOTED_WIDTH) {
            self.code
                .comment(&format!("{number}. {}", printable(piece)));
        }
    }

    pub(super) fn new_label(&mut self) -> Symbol {
        self.emitter.writer.names.numbered(&self.stem)
    }

    pub(super) fn label(&mut self, label: Label) -> Symbol {
        if !self.label_names.contains_key(&label) {
            let name = match self.program.labels[label.0 as usize] {
                Some(name) => symbol_like(name, &mut self.emitter.writer.names),
                None => self.new_label(),
            };
            self.label_names.insert(label, name);
        }
        self.label_names[&label]
    }

    /// Starts a piece of cold code for the current line, and returns its label.
    pub(super) fn start_cold(&mut self) -> Symbol {
        let label = self.new_label();
        self.origin
            .announce(&mut self.cold, &mut self.announced[1], &self.program.parts);
        self.cold.place(label);
        self.note_situation(true);
        label
    }

    /// Emits a piece of cold code, and returns its label.
    pub(super) fn in_cold(&mut self, emit: impl FnOnce(&mut Self)) -> Symbol {
        let label = self.start_cold();
        let exchange = |this: &mut Self| {
            std::mem::swap(&mut this.code, &mut this.cold);
            this.announced.reverse();
        };
        exchange(self);
        emit(self);
        exchange(self);
        label
    }

    /// The label of cold code that faults.
    pub(super) fn faulting(&mut self, fault: &Fault) -> Symbol {
        let label = self.start_cold();
        self.emitter.fault(&mut self.cold, fault);
        label
    }

    pub(super) fn exit_label(&mut self, exit: &Exit) -> Symbol {
        match exit {
            Exit::To(label) => self.label(*label),
            Exit::Fault(fault) => self.faulting(fault),
        }
    }

    /// Emits the ops at `positions`, leaving out those that control cannot reach.
    pub(super) fn emit(&mut self, ops: &[&Op], mut positions: Range<usize>) {
        while let Some(at) = positions.next() {
            self.at = at;
            match *ops[at] {
                Op::Line(line) => {
                    self.origin.line = line;
                    if self
                        .block
                        .is_some_and(|(_, body)| at >= body.prologue.len())
                    {
                        self.phase = Phase::Running;
                    }
                }
                Op::Heading(function) => {
                    self.origin.function = Some(self.program.functions[function].name);
                    self.phase = Phase::Entering;
                }
                Op::Label(label) if self.labels.used.contains(&label) => {
                    self.spill();
                    let name = self.label(label);
                    self.code.place(name);
                    self.is_reachable = true;
                    self.note_label(label);
                }
                Op::Label(label) => self.note_label(label),
                Op::LoopStart => self.start_loop(&ops[at + 1..]),
                Op::LoopEnd => self.end_loop(),
                Op::Statement => self.start_statement(&ops[at + 1..]),
                Op::Waypoint if self.is_reachable => self.waypoint(),
                Op::Binary { .. } if self.is_reachable && self.increment(&ops[at..]) => {
                    positions.next();
                }
                ref op if self.is_reachable && !self.labels.idle_jumps.contains(&at) => {
                    self.op(op);
                    self.is_midway = false;
                    self.is_reachable = !matches!(
                        op,
                        Op::Jump(_) | Op::Goto(_) | Op::Fault(_) | Op::Return { .. } | Op::Stop(_)
                    );
                }
                _ => {}
            }
        }
    }

    fn op(&mut self, op: &Op) {
        match *op {
            Op::Line(_) | Op::Heading(_) | Op::LoopStart | Op::LoopEnd | Op::Label(_) => {}
            Op::Statement | Op::Waypoint => {}
            Op::Jump(target) => {
                self.spill();
                let target = self.label(target);
                self.put(Brn(target));
            }
            Op::Branch {
                relation,
                left,
                right,
                target,
            } => {
                let target = self.label(target);
                self.branch(relation, left, right, target);
            }
            Op::Step {
                variable,
                step,
                limit,
                target,
            } => {
                let target = self.label(target);
                self.step(variable, step, limit, target);
            }
            Op::Goto(label) => self.goto(label),
            Op::Fault(ref fault) => {
                self.held = None;
                let label = self.faulting(fault);
                self.put(Brn(label));
            }
            Op::Move { to, from, words } => self.copy(to, from, words),
            Op::Binary {
                operator,
                to,
                left,
                right,
            } => self.binary(operator, to, left, right),
            Op::Address { to, of } => self.address(to, of),
            Op::CheckSubscript {
                offset,
                lower,
                count,
            } => self.check_subscript(offset, lower, count),
            Op::Subscript {
                to,
                descriptor,
                subscript,
                expected,
            } => self.subscript(to, descriptor, subscript, expected),
            Op::Service(service, ref failure) => self.serve(service, failure.as_ref()),
            Op::Call(ref callee, ref failure) => self.call(callee, failure),
            Op::Expect {
                block,
                failing,
                ref types,
                ref fault,
            } => self.expect(block, failing, types, fault),
            Op::Return { failing, ref types } => self.leave_block(failing, types),
            Op::Stop(status) => {
                self.load(status);
                let exit = self.emitter.service(Service::Exit);
                self.put(exit);
            }
        }
    }
}
