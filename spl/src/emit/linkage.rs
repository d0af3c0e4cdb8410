//! Procedures: entering and leaving them, and calling them and the services.

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_minimal::write::*;
use twinvm_runtime::Trap;
use twinvm_stdproc::spl::Service;

use super::analysis::{ACTIVATION_WORDS, CoreFrame};
use super::body::{BodyEmitter, Origin};
use super::support::{
    ACTIVATION, CORE_STACKS, ENTRY, GOTO, INVOKE, LAND, MAKE, MATCH, SCRATCH, SERIAL, SIGNATURE,
    STACK_LIMIT, quick_form, service_slot,
};
use super::{Emitter, LiveFrame, Phase};
use crate::ir::{Body, Callee, Exit, Fault, Label, Op, Operand, Program, Region};
use crate::scopes::BlockId;
use crate::types::{Pattern, Type};

/// The largest frame whose words are cleared one by one.
const SMALL_FRAME: u32 = 16;

/// Which results must be checked at run time.
pub struct Returns {
    /// The expectations that some return of their block might not meet.
    doubtful: FxHashSet<(BlockId, bool, Vec<Type>)>,
    /// The blocks that must say what they return.
    declaring: FxHashSet<BlockId>,
}

impl Returns {
    pub fn of(program: &Program) -> Self {
        let mut returned: FxHashMap<(BlockId, bool), FxHashSet<&[Type]>> = FxHashMap::default();
        for (block, body) in program.bodies.iter().enumerate() {
            for op in &body.ops {
                if let Op::Return { failing, types } = op {
                    returned.entry((block, *failing)).or_default().insert(types);
                }
            }
        }
        let ops = program
            .bodies
            .iter()
            .flat_map(|body| &body.ops)
            .chain(&program.start);
        let expected = ops.filter_map(|op| match op {
            Op::Expect {
                block: Some(block),
                failing,
                types,
                ..
            } => Some((*block, *failing, types.clone())),
            _ => None,
        });
        let mut doubtful: FxHashSet<_> = expected.collect();
        doubtful.retain(|(block, failing, wanted)| {
            let meets = |given: &&[Type]| {
                given.len() >= wanted.len()
                    && given.iter().zip(wanted).all(|(a, &b)| a.agrees_with(b))
            };
            !returned
                .get(&(*block, *failing))
                .into_iter()
                .flatten()
                .all(meets)
        });
        let values = program
            .functions
            .iter()
            .filter(|function| function.is_value);
        let declaring = doubtful
            .iter()
            .map(|&(block, ..)| block)
            .chain(values.map(|function| function.block))
            .collect();
        Returns {
            doubtful,
            declaring,
        }
    }
}

fn stack_full() -> Fault {
    Fault(
        Trap::StackOverflow,
        "the stack is full, from recursion too deep or arrays too large".into(),
    )
}

impl Emitter<'_> {
    /// The label of a list of types. One that is `complete` matches no longer list.
    pub(super) fn signature(&mut self, types: &[Type], complete: bool) -> Symbol {
        let patterns: Vec<Pattern> = types
            .iter()
            .map(|ty| ty.pattern())
            .chain(complete.then_some(Pattern::END))
            .collect();
        let writer = &mut self.writer;
        *self
            .signatures
            .entry(patterns)
            .or_insert_with_key(|patterns| {
                let label = writer.names.numbered("sig");
                let constants = &mut writer.constants;
                constants.define(label, Dac(patterns.len() as u64), "types");
                for (position, pattern) in patterns.iter().enumerate() {
                    let name = types
                        .get(position)
                        .map_or_else(|| "no more".to_owned(), Type::to_string);
                    constants.noted(Dbc(pattern.bits), &name);
                    constants.put(Dbc(pattern.known));
                }
                label
            })
    }
}

impl<'e, 'a> BodyEmitter<'e, 'a> {
    pub(super) fn start_up(emitter: &'e mut Emitter<'a>) -> Text {
        let ops: Vec<&Op> = emitter.program.start.iter().collect();
        let mut this = BodyEmitter::new(emitter, None, &ops, &[]);
        this.emit(&ops, 0..ops.len());
        this.with_frame(Text::default())
    }

    pub(super) fn procedure(emitter: &'e mut Emitter<'a>, block: BlockId, body: &'a Body) -> Text {
        let program = emitter.program;
        let ops: Vec<&Op> = body.prologue.iter().chain(&body.ops).collect();
        let entries: Vec<Label> = body
            .entries
            .iter()
            .map(|&function| program.functions[function].entry)
            .collect();
        // Control falls into the only function of a block that starts with its heading.
        let first_heading = body.ops.iter().position(|op| matches!(op, Op::Heading(_)));
        let falls_in = entries.len() == 1 && first_heading == Some(1);
        let entrances = entries
            .iter()
            .filter(|_| !falls_in)
            .chain(&body.label_values)
            .copied();
        let mut this = BodyEmitter::new(
            emitter,
            Some((block, body)),
            &ops,
            &entrances.collect::<Vec<_>>(),
        );
        this.origin = Origin {
            function: Some(program.functions[body.entries[0]].name),
            line: body.line,
        };

        let mut head = this.head(block, body);
        this.enter_frames(block, body);
        this.emit(&ops, 0..body.prologue.len());
        if !falls_in {
            this.choose_entry(&entries);
        }
        this.emit(&ops, body.prologue.len()..ops.len());
        body.label_values
            .iter()
            .for_each(|&label| this.landing(label));
        head = this.with_frame(head);
        head.put(Enp());
        head
    }

    fn head(&mut self, block: BlockId, body: &Body) -> Text {
        let name = self.emitter.procedures[&block];
        let title = format!(
            "PROGRAM {}",
            body.name.as_ref().map_or("", |name| name.as_str())
        );
        let declaration = Inp(Ptyp::R, body.can_fail);
        self.emitter
            .writer
            .procedures
            .define(name, declaration, &title);
        self.code.blank_line();
        self.code.put(Ejc());
        self.code.comment(&title);
        self.code.place(name);
        self.put(Prc(Ptyp::R, body.can_fail));
        let full = self.faulting(&stack_full());
        self.put(Blo(Xs, STACK_LIMIT, full));
        std::mem::take(&mut self.code)
    }

    /// Joins `head`, the code that makes the frame, and all that has been emitted.
    ///
    /// The frame is cleared, which also keeps a backtrace from finding the links of earlier calls.
    fn with_frame(mut self, mut head: Text) -> Text {
        let (words, symbol) = (self.frame.words + self.temporaries.words, self.frame_symbol);
        self.emitter.largest_frame = self.emitter.largest_frame.max(words);
        let definitions = &mut self.emitter.writer.definitions;
        definitions.define(symbol, Equ(words), "words in a frame");
        if words > SMALL_FRAME {
            let again = self.new_label();
            head.put(Lct(Wa, Literal(symbol)));
            head.define(again, Zer(Push(Xs)), "");
            head.put(Bct(Wa, again));
        } else {
            head.put(Sub(Xs, Words(symbol)));
            let set = self.words_set_on_entry();
            (0..words)
                .filter(|word| !set.contains(word))
                .for_each(|word| head.put(Zer(Xs.word(word))));
        }
        if let Some((notes, (block, _))) = self.emitter.notes.as_mut().zip(self.block) {
            notes.frames.insert(block, (self.frame, words));
            notes
                .procedures
                .insert(block, self.emitter.procedures[&block]);
        }
        head.append(self.code);
        head.blank_line();
        head.append(self.cold);
        head
    }

    fn words_set_on_entry(&self) -> Vec<u32> {
        let Some((_, body)) = self.block else {
            return Vec::new();
        };
        let frames = self.core_frames().into_iter();
        let mut words: Vec<u32> = frames.map(|(frame, _)| frame.base).collect();
        words.extend((0..ACTIVATION_WORDS).filter(|_| body.activation.is_some()));
        if let ([only], []) = (&body.entries[..], &body.prologue[..]) {
            for &(ty, cell) in &self.program.functions[*only].formals {
                let offset = self.frame.offsets.get(&cell.word.storage);
                let offset = offset.filter(|_| !self.program.storage(cell.word.storage).is_exposed);
                words.extend(
                    offset
                        .into_iter()
                        .flat_map(|&offset| offset..offset + ty.words()),
                );
            }
        }
        words
    }

    fn core_frames(&self) -> Vec<(CoreFrame, [Symbol; 2])> {
        let frames = self.frame.regions.into_iter().zip(CORE_STACKS);
        frames
            .filter_map(|(frame, cells)| Some((frame?, cells)))
            .collect()
    }

    fn enter_frames(&mut self, block: BlockId, body: &Body) {
        if body.activation.is_some() {
            let block = Literal(self.emitter.writer.number(block as u32));
            self.notes.push("number this activation".into());
            self.put(Icv(SERIAL));
            self.put(Mov(Wa, SERIAL));
            self.wrap(Wa);
            self.put(Mov(Xs.word(0), Wa));
            self.put(Mov(Xs.word(1), block));
            self.put(Mov(Xs.word(2), ACTIVATION));
            self.put(Mov(ACTIVATION, Xs));
        }
        for (frame, [top, _]) in self.core_frames() {
            self.notes.push("variables with addresses".into());
            self.put(Mov(Xs.word(frame.base), top));
        }
        self.phase = Phase::SettingUp;
        if self.is_live() {
            self.stack_variables();
        }
        for (frame, [top, end]) in self.core_frames() {
            let (bytes, full) = (
                Words(self.emitter.writer.number(frame.words)),
                self.faulting(&stack_full()),
            );
            self.put(Add(top, bytes));
            self.put(Bhi(top, end, full));
        }
        let far = self.frame.regions[Region::Far as usize].map_or(0, |frame| frame.words);
        self.emitter.far_stack = self.emitter.far_stack.saturating_add(far);
        for id in self.frame.variables.clone() {
            let storage = self.program.storage(id);
            if storage.is_exposed && storage.words <= Type::UNKNOWN.words() {
                self.copy(id.cell(0), Operand::ZERO, storage.words);
            }
        }
        self.is_midway = false;
    }

    fn choose_entry(&mut self, entries: &[Label]) {
        let labels: Vec<Symbol> = entries.iter().map(|&entry| self.label(entry)).collect();
        if let [only] = labels[..] {
            self.put(Brn(only));
        } else {
            self.put(Mov(Xr, ENTRY));
            self.code
                .switch((Xr, labels.len() as u32), (0..).zip(labels), None);
        }
        self.is_reachable = false;
    }

    /// Emits the code to which `GOTO` comes with XS restored. It cuts back the stacks in core.
    fn landing(&mut self, label: Label) {
        let (target, landing) = (self.label(label), self.start_cold());
        for ((frame, [top, _]), ceiling) in self.core_frames().into_iter().zip(LiveFrame::CEILINGS)
        {
            if self.is_live() {
                self.cold.put(Mov(top, Xs.word(ceiling)));
                continue;
            }
            self.cold.put(Mov(top, Xs.word(frame.base)));
            let words = self.emitter.writer.number(frame.words);
            self.cold.put(Add(top, Words(words)));
        }
        self.cold.put(Brn(target));
        self.emitter.landings.insert(label, landing);
    }

    pub(super) fn leave_block(&mut self, failing: bool, types: &[Type]) {
        let Some((block, body)) = self.block else {
            return;
        };
        self.held = None;
        if self.emitter.returns.declaring.contains(&block) {
            let signature = self.emitter.signature(types, true);
            self.put(Mov(SIGNATURE, Literal(signature)));
        }
        for (frame, [top, _]) in self.core_frames() {
            self.put(Mov(top, Xs.word(frame.base)));
        }
        if body.activation.is_some() {
            self.put(Mov(ACTIVATION, Xs.word(2)));
        }
        self.put(Add(Xs, Words(self.frame_symbol)));
        self.put(Exi(failing.then_some(Val::Number(1))));
    }

    pub(super) fn call(&mut self, callee: &Callee, failure: &Exit) {
        match *callee {
            Callee::Direct(id) => {
                let function = &self.program.functions[id];
                let body = &self.program.bodies[function.block];
                self.spill();
                if body.entries.len() > 1 {
                    let entry = self.literal((id - body.entries[0]) as u32);
                    self.put(Mov(ENTRY, entry));
                }
                self.notes.push(function.name.to_string());
                self.note_site();
                self.put(Jsr(self.emitter.procedures[&function.block]));
                if body.can_fail {
                    self.exits(failure, &[]);
                }
            }
            Callee::Indirect(function, ref types) => {
                self.load(function);
                let signature = self.emitter.signature(types, true);
                self.put(Mov(SIGNATURE, Literal(signature)));
                self.note_site();
                self.call_routine(INVOKE);
                let unset = Fault(Trap::BadBranch, "what is called is not a function".into());
                let mismatch = Fault(
                    Trap::Mismatch,
                    "the arguments do not agree with the formals of the function".into(),
                );
                self.exits(failure, &[unset, mismatch]);
            }
        }
    }

    pub(super) fn call_routine(&mut self, routine: Symbol) {
        let call = self.emitter.writer.call(routine);
        self.put(call);
    }

    /// The exits of a call: the failure, and then any that are faults.
    fn exits(&mut self, failure: &Exit, faults: &[Fault]) {
        let label = self.exit_label(failure);
        self.put(Ppm(Some(label)));
        for fault in faults {
            let label = self.faulting(fault);
            self.put(Ppm(Some(label)));
        }
    }

    pub(super) fn expect(
        &mut self,
        block: Option<BlockId>,
        failing: bool,
        types: &[Type],
        fault: &Fault,
    ) {
        if block.is_none_or(|block| {
            self.emitter
                .returns
                .doubtful
                .contains(&(block, failing, types.to_vec()))
        }) {
            self.spill();
            let signature = self.emitter.signature(types, false);
            self.put(Mov(Xr, Literal(signature)));
            self.call_routine(MATCH);
            self.exits(&Exit::Fault(fault.clone()), &[]);
        }
    }

    pub(super) fn goto(&mut self, label: Operand) {
        let activation = self.operand(label.plus(1));
        self.put(Mov(SCRATCH, activation));
        self.load(label);
        self.call_routine(GOTO);
        let dead = Fault(
            Trap::BadLongBranch,
            "the label has no value, or its function has returned".into(),
        );
        self.exits(&Exit::Fault(dead), &[]);
        self.put(Mov(Xs, ACTIVATION));
        self.is_midway = true;
        self.put(Brn(LAND));
    }

    pub(super) fn serve(&mut self, service: Service, failure: Option<&Exit>) {
        self.spill();
        self.notes.push(service.meaning().into());
        if let (Service::Make, Some(failure)) = (service, failure) {
            self.note_site();
            self.call_routine(MAKE);
            let unfit = Fault(
                Trap::Mismatch,
                "word 1 of the zone is not a function of two integers".into(),
            );
            return self.exits(failure, &[unfit]);
        }
        let call = self.emitter.service(service);
        let failure = failure.map(|failure| self.exit_label(failure));
        let call_service = |code: &mut Text| {
            code.put(call);
            if failure.is_some() {
                code.put(Ppm(failure));
            }
        };
        let Some(quick) = quick_form(service) else {
            self.put(Mov(Xr, Literal(service_slot(0))));
            return call_service(&mut self.code);
        };
        let (slow, done) = (self.start_cold(), self.new_label());
        self.cold.put(Mov(Xr, Literal(service_slot(0))));
        call_service(&mut self.cold);
        self.cold.put(Brn(done));
        self.call_routine(quick);
        self.put(Ppm(Some(slow)));
        self.code.place(done);
    }
}
