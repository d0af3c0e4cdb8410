//! Procedures: entering and leaving them, and calling them and the host.

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::Trap;
use twinvm_stdproc::spl::Service;
use twinvm_stdproc::spl::format::WORD_MASK;

use super::analysis::{ACTIVATION_WORDS, CoreFrame};
use super::assembly::{Constant, Section};
use super::body::{BodyEmitter, Origin};
use super::routines::Routine;
use super::{CORE_STACKS, Emitter};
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
    pub(super) fn signature(
        &mut self,
        types: impl IntoIterator<Item = Type>,
        complete: bool,
    ) -> String {
        let types: Vec<Type> = types.into_iter().collect();
        let patterns: Vec<Pattern> = types
            .iter()
            .map(|ty| ty.pattern())
            .chain(complete.then_some(Pattern::END))
            .collect();
        let assembly = &mut self.assembly;
        let label = self
            .signatures
            .entry(patterns)
            .or_insert_with_key(|patterns| {
                let label = assembly.numbered("sig");
                assembly
                    .constants
                    .labelled(&label, "dac", patterns.len().to_string(), "types");
                for (position, pattern) in patterns.iter().enumerate() {
                    let name = types
                        .get(position)
                        .map_or_else(|| "no more".to_owned(), Type::to_string);
                    assembly
                        .constants
                        .noted("dbc", pattern.bits.to_string(), &name);
                    assembly.constants.op("dbc", pattern.known.to_string());
                }
                label
            });
        label.clone()
    }
}

impl<'e, 'a> BodyEmitter<'e, 'a> {
    pub(super) fn start_up(emitter: &'e mut Emitter<'a>) -> Section {
        let ops: Vec<&Op> = emitter.program.start.iter().collect();
        let mut this = BodyEmitter::new(emitter, None, &ops, &[]);
        this.write(&ops, 0..ops.len());
        this.with_frame(Section::default())
    }

    pub(super) fn procedure(
        emitter: &'e mut Emitter<'a>,
        block: BlockId,
        body: &'a Body,
    ) -> Section {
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
        let origin = Origin {
            function: Some(program.functions[body.entries[0]].name),
            line: body.line,
        };
        this.origin = origin;

        let mut head = this.head(block, body);
        this.enter_frames(block, body);
        this.write(&ops, 0..body.prologue.len());
        if !falls_in {
            this.choose_entry(&entries);
        }
        this.write(&ops, body.prologue.len()..ops.len());
        body.label_values
            .iter()
            .for_each(|&label| this.landing(label));
        head = this.with_frame(head);
        head.op("enp", "");
        head
    }

    fn head(&mut self, block: BlockId, body: &Body) -> Section {
        let (name, linkage) = (
            self.emitter.procedures[block].clone(),
            format!("r,{}", u8::from(body.can_fail)),
        );
        let title = format!(
            "PROGRAM {}",
            body.name.as_ref().map_or("", |name| name.as_str())
        );
        self.emitter
            .assembly
            .procedures
            .labelled(&name, "inp", &linkage, &title);
        self.code.verbatim("\n");
        self.code.op("ejc", "");
        self.code.comment(&title);
        self.code.place(&name);
        self.put("prc", linkage);
        let full = self.faulting(&stack_full());
        self.put("blo", format!("xs,rtlim,{full}"));
        std::mem::take(&mut self.code)
    }

    /// Joins `head`, the code that makes the frame, and all that has been written.
    ///
    /// The frame is cleared, which also keeps a backtrace from finding the links of earlier calls.
    fn with_frame(mut self, mut head: Section) -> Section {
        let (words, symbol) = (
            self.frame.words + self.temporaries.words,
            self.frame_symbol.clone(),
        );
        self.emitter.largest_frame = self.emitter.largest_frame.max(words);
        self.emitter.assembly.definitions.labelled(
            &symbol,
            "equ",
            words.to_string(),
            "words in a frame",
        );
        if words > SMALL_FRAME {
            let again = self.new_label();
            head.op("lct", format!("wa,={symbol}"));
            head.labelled(&again, "zer", "-(xs)", "");
            head.op("bct", format!("wa,{again}"));
        } else {
            head.op("sub", format!("xs,*{symbol}"));
            let set = self.words_set_on_entry();
            (0..words)
                .filter(|word| !set.contains(word))
                .for_each(|word| head.op("zer", format!("{word}(xs)")));
        }
        head.append(self.code);
        head.verbatim("\n");
        head.append(self.cold);
        head.resolve_aliases();
        head
    }

    fn words_set_on_entry(&self) -> Vec<u32> {
        let Some((
            _,
            body @ Body {
                entries, prologue, ..
            },
        )) = self.block
        else {
            return Vec::new();
        };
        let mut words: Vec<u32> = self
            .frame
            .regions
            .iter()
            .flatten()
            .map(|frame| frame.base)
            .collect();
        words.extend((0..ACTIVATION_WORDS).filter(|_| body.activation.is_some()));
        if let ([only], []) = (&entries[..], &prologue[..]) {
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

    fn core_frames(&self) -> Vec<(CoreFrame, [&'static str; 2])> {
        let frames = self.frame.regions.into_iter().zip(CORE_STACKS);
        frames
            .filter_map(|(frame, cells)| Some((frame?, cells)))
            .collect()
    }

    fn enter_frames(&mut self, block: BlockId, body: &Body) {
        if body.activation.is_some() {
            let (mask, block) = (
                self.constant(Constant::Bits(WORD_MASK)),
                self.emitter.assembly.literal(block as u32),
            );
            self.notes.push("number this activation".into());
            self.put("icv", "rtser");
            self.put("mov", "wa,rtser");
            self.put("anb", format!("wa,{mask}"));
            self.put("mov", "0(xs),wa");
            self.put("mov", format!("1(xs),{block}"));
            self.put("mov", "2(xs),rtact");
            self.put("mov", "rtact,xs");
        }
        for (frame, [top, _]) in self.core_frames() {
            self.notes.push("variables with addresses".into());
            self.put("mov", format!("{}(xs),{top}", frame.base));
        }
        for (frame, [top, end]) in self.core_frames() {
            let (bytes, full) = (
                self.emitter.assembly.words(frame.words),
                self.faulting(&stack_full()),
            );
            self.put("add", format!("{top},{bytes}"));
            self.put("bhi", format!("{top},{end},{full}"));
        }
        let far = self.frame.regions[Region::Far as usize].map_or(0, |frame| frame.words);
        self.emitter.far_stack = self.emitter.far_stack.saturating_add(far);
        for id in self.frame.variables.clone() {
            let storage = self.program.storage(id);
            if storage.is_exposed && storage.words <= Type::UNKNOWN.words() {
                self.copy(id.cell(0), Operand::ZERO, storage.words);
            }
        }
    }

    fn choose_entry(&mut self, entries: &[Label]) {
        let labels: Vec<String> = entries.iter().map(|&entry| self.label(entry)).collect();
        if let [only] = &labels[..] {
            self.put("brn", only);
        } else {
            self.put("mov", "xr,rtent");
            self.put("bsw", format!("xr,{}", labels.len()));
            labels
                .iter()
                .enumerate()
                .for_each(|(number, label)| self.put("iff", format!("{number},{label}")));
            self.put("esw", "");
        }
        self.is_reachable = false;
    }

    /// Where `GOTO` arrives with XS restored, and the stacks in core still to be cut back.
    fn landing(&mut self, label: Label) {
        let (target, landing) = (self.label(label), self.start_cold());
        for (frame, [top, _]) in self.core_frames() {
            self.cold.op("mov", format!("{top},{}(xs)", frame.base));
            self.cold.op(
                "add",
                format!("{top},{}", self.emitter.assembly.words(frame.words)),
            );
        }
        self.cold.op("brn", target);
        self.emitter.landings.insert(label, landing);
    }

    pub(super) fn leave_block(&mut self, failing: bool, types: &[Type]) {
        let Some((block, body)) = self.block else {
            return;
        };
        self.held = None;
        if self.emitter.returns.declaring.contains(&block) {
            let signature = self.emitter.signature(types.iter().copied(), true);
            self.put("mov", format!("rtsig,={signature}"));
        }
        for (frame, [top, _]) in self.core_frames() {
            self.put("mov", format!("{top},{}(xs)", frame.base));
        }
        if body.activation.is_some() {
            self.put("mov", "rtact,2(xs)");
        }
        self.put("add", format!("xs,*{}", self.frame_symbol));
        self.put("exi", if failing { "1" } else { "" });
    }

    pub(super) fn call(&mut self, callee: &Callee, failure: &Exit) {
        match *callee {
            Callee::Direct(id) => {
                let function = &self.program.functions[id];
                let body = &self.program.bodies[function.block];
                self.spill();
                if body.entries.len() > 1 {
                    let entry = self.literal((id - body.entries[0]) as u32);
                    self.put("mov", format!("rtent,{entry}"));
                }
                self.notes.push(function.name.to_string());
                self.put("jsr", self.emitter.procedures[function.block].clone());
                if body.can_fail {
                    self.exits(failure, &[]);
                }
            }
            Callee::Indirect(function, ref types) => {
                self.load(function);
                let signature = self.emitter.signature(types.iter().copied(), true);
                self.put("mov", format!("rtsig,={signature}"));
                self.call_routine(Routine::Invoke);
                let unset = Fault(Trap::BadBranch, "what is called is not a function".into());
                let mismatch = Fault(
                    Trap::Mismatch,
                    "the arguments do not agree with the formals of the function".into(),
                );
                self.exits(failure, &[unset, mismatch]);
            }
        }
    }

    fn call_routine(&mut self, routine: Routine) {
        let name = self.emitter.routine(routine);
        self.put("jsr", name);
    }

    /// The exits of a call: the failure, and then any that are faults.
    fn exits(&mut self, failure: &Exit, faults: &[Fault]) {
        let label = self.exit_label(failure);
        self.put("ppm", label);
        for fault in faults {
            let label = self.faulting(fault);
            self.put("ppm", label);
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
            let signature = self.emitter.signature(types.iter().copied(), false);
            self.put("mov", format!("xr,={signature}"));
            self.call_routine(Routine::Match);
            self.exits(&Exit::Fault(fault.clone()), &[]);
        }
    }

    pub(super) fn goto(&mut self, label: Operand) {
        let activation = self.operand(label.plus(1));
        self.put("mov", format!("rttmp,{activation}"));
        self.load(label);
        self.call_routine(Routine::Goto);
        let dead = Fault(
            Trap::BadLongBranch,
            "the label has no value, or its function has returned".into(),
        );
        self.exits(&Exit::Fault(dead), &[]);
        self.put("mov", "xs,rtact");
        let landings = self.emitter.routine(Routine::Land);
        self.put("brn", landings);
    }

    pub(super) fn serve(&mut self, service: Service, failure: Option<&Exit>) {
        self.spill();
        self.notes.push(service.meaning().into());
        if let (Service::Make, Some(failure)) = (service, failure) {
            self.call_routine(Routine::Make);
            let unfit = Fault(
                Trap::Mismatch,
                "word 1 of the zone is not a function of two integers".into(),
            );
            return self.exits(failure, &[unfit]);
        }
        let (name, failure) = (
            self.emitter.service(service),
            failure.map(|failure| self.exit_label(failure)),
        );
        let call_host = |code: &mut Section| {
            code.op("jsr", name);
            failure.iter().for_each(|label| code.op("ppm", label));
        };
        let Some(quick) = Routine::quick_form(service) else {
            self.put("mov", "xr,=srv00");
            return call_host(&mut self.code);
        };
        let (slow, done) = (self.start_cold(), self.new_label());
        self.cold.op("mov", "xr,=srv00");
        call_host(&mut self.cold);
        self.cold.op("brn", &done);
        self.call_routine(quick);
        self.put("ppm", slow);
        self.code.place(&done);
    }
}
