//! Emits a program as MINIMAL.
//!
//! Each SPL word is a MINIMAL word that holds its 24 bits as an unsigned number. XL always points
//! to word 0 of core, so that a permanent variable is `name(xl)`. Each program block is a
//! procedure, and its local variables are `name(xs)` unless their address is needed. WA is the
//! accumulator, WB holds a loop's busiest variable, and WC and XR are scratch.

mod analysis;
mod body;
mod counters;
mod dispatch;
mod integers;
mod linkage;
mod live;
mod operands;
mod situations;
mod support;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_minimal::write::*;
use twinvm_runtime::{Source, Trap, printable};
use twinvm_stdproc::spl::zones::INFINITY_ZONE;
use twinvm_stdproc::spl::{CORE_SYMBOL, RESULT_SLOT, STACK_SYMBOL, Service};

use self::body::BodyEmitter;
use self::linkage::Returns;
pub use self::live::LiveFrame;
pub use self::situations::{Notes, Phase, Situation, Situations};
pub use self::support::{ACTIVATION, CORE_STACKS, INVOKE, MAKE, SERIAL};
use self::support::{INITIAL_WORDS, LOAD, STACK_LIMIT, conventions, service_slot};
use crate::ir::{Fault, Label, Program, Region, StorageId};
use crate::name::Name;
use crate::scopes::BlockId;
use crate::types::Pattern;

/// Bytes of MINIMAL's stack that the activations of blocks may fill.
const STACK_BYTES: u32 = 64 << 20;

/// Words of that stack beyond the largest frame, for links and the support routines.
const STACK_MARGIN: u32 = 100;

/// The most words of core, so that every address is a positive integer.
pub const MAX_CORE: u32 = 1 << 23;

struct Emitter<'a> {
    program: &'a Program,
    source: &'a Source,
    writer: Writer,
    /// The name of each block's procedure, for the blocks that have functions.
    procedures: FxHashMap<BlockId, Symbol>,
    returns: Returns,
    /// The symbol for the place of each storage that has been named.
    symbols: FxHashMap<StorageId, Symbol>,
    /// Where `GOTO` enters a block for each label that is a value.
    landings: FxHashMap<Label, Symbol>,
    messages: FxHashMap<Fault, Symbol>,
    signatures: FxHashMap<Vec<Pattern>, Symbol>,
    services: IndexSet<Service>,
    argument_labels: Vec<Symbol>,
    quoted_lines: FxHashSet<u32>,
    largest_frame: u32,
    /// Words that the far stack needs for one activation of every block.
    far_stack: u32,
    notes: Option<&'a mut Notes>,
}

/// Taking notes adds comments to the text, and changes nothing else.
pub fn emit(program: &Program, source: &Source, notes: Option<&mut Notes>) -> String {
    let mut writer = Writer::new(conventions(program.dialect));
    let blocks = program.bodies.iter().enumerate();
    let blocks = blocks.filter(|(_, body)| !body.entries.is_empty());
    let procedures = blocks.clone().map(|(block, body)| {
        let first = &program.functions[body.entries[0]];
        (block, symbol_like(first.name, &mut writer.names))
    });
    let mut emitter = Emitter {
        program,
        source,
        procedures: procedures.collect(),
        writer,
        returns: Returns::of(program),
        symbols: FxHashMap::default(),
        landings: FxHashMap::default(),
        messages: FxHashMap::default(),
        signatures: FxHashMap::default(),
        services: IndexSet::new(),
        argument_labels: Vec::new(),
        quoted_lines: FxHashSet::default(),
        largest_frame: 0,
        far_stack: 0,
        notes,
    };
    emitter.start_up();
    for (block, body) in blocks {
        let code = BodyEmitter::procedure(&mut emitter, block, body);
        emitter.writer.program.append(code);
    }
    emitter.support_routines();
    emitter.finish()
}

/// A new symbol that is as much like an SPL name as MINIMAL allows: five characters, no `z`, and
/// no digit among the first three.
fn symbol_like(name: Name, names: &mut Names) -> Symbol {
    let mut like = String::new();
    for character in name.as_str().chars().filter(char::is_ascii_alphanumeric) {
        while character.is_ascii_digit() && like.len() < 3 {
            like.push('_');
        }
        like.push(character.to_ascii_lowercase());
    }
    let like = format!("{like:_<5.5}").replace('z', "s");
    let symbol = Symbol::new(&like);
    if names.claim(symbol) {
        symbol
    } else {
        names.numbered(&like)
    }
}

impl Emitter<'_> {
    fn start_up(&mut self) {
        let mut code = Text::default();
        code.comment(&format!(
            "@file {}",
            printable(self.source.name().as_bytes())
        ));
        code.comment("@procedure start-up");
        code.comment("@line 0");
        code.noted(Mov(Xl, Xr), "core is the data area");
        code.put(Mov(STACK_LIMIT, Xs));
        code.put(Sub(STACK_LIMIT, Literal(self.writer.number(STACK_BYTES))));
        let near_end = (self.program.stack_ends).map_or(INFINITY_ZONE, |[near, _]| near);
        let ends = [self.writer.number(near_end), Symbol::new(CORE_SYMBOL)];
        for (region, end) in Region::ALL.into_iter().zip(ends) {
            let start = self.program.permanent_end[region as usize];
            let offsets = [self.writer.number(start), end];
            for (cell, offset) in CORE_STACKS[region as usize].into_iter().zip(offsets) {
                code.put(Mov(cell, Xl));
                code.put(Add(cell, Words(offset)));
            }
        }
        if self.initial_values() {
            code.put(self.writer.call(LOAD));
        }
        code.append(BodyEmitter::start_up(self));
        self.writer.program.append(code);
    }

    /// Lists each run of words that are not zero, and says whether there are any.
    fn initial_values(&mut self) -> bool {
        let words: Vec<(u32, u32)> = self
            .program
            .image
            .iter()
            .map(|(&at, &word)| (at, word))
            .filter(|&(_, word)| word != 0)
            .collect();
        if words.is_empty() {
            return false;
        }
        let constants = &mut self.writer.constants;
        constants.label(INITIAL_WORDS);
        for run in words.chunk_by(|a, b| a.0 + 1 == b.0) {
            constants.noted(Dac(run.len() as u64), "initial words");
            constants.noted(Dac(run[0].0), "from this address");
            for (_, word) in run {
                constants.noted(Dbc(*word), &format!("{word:08o}B"));
            }
        }
        constants.noted(Dac(0_u32), "no more");
        true
    }

    /// The call of a service, which is then declared.
    fn service(&mut self, service: Service) -> Instruction {
        self.services.insert(service);
        Jsr(Symbol::new(service.name(self.program.dialect)))
    }

    /// The label of a word of the slots.
    fn slot(&mut self, slots: StorageId, word: u32) -> Symbol {
        if slots == StorageId::SERVICE {
            return service_slot(word);
        }
        while self.argument_labels.len() <= word as usize {
            let label = match self.argument_labels.len() {
                next @ ..100 => Symbol::new(&format!("arg{next:02}")),
                _ => self.writer.names.numbered("ars"),
            };
            self.argument_labels.push(label);
        }
        self.argument_labels[word as usize]
    }

    /// Emits the code that ends the run with a fault.
    fn fault(&mut self, code: &mut Text, fault: &Fault) {
        if !self.messages.contains_key(fault) {
            let is_legal = |c: &char| c.is_ascii_alphanumeric() || " =,$.()+-'".contains(*c);
            let text: String = format!("{} {}", fault.0.name(), fault.1)
                .chars()
                .filter(is_legal)
                .collect();
            let label = self.writer.names.numbered("msg");
            let constants = &mut self.writer.constants;
            constants.define(label, Dac(text.len() as u64), "");
            // Each piece but the last is a whole number of words, so no padding comes between them.
            for piece in text.as_bytes().chunks(48) {
                constants.put(Dtc(Field::text(piece)));
            }
            self.messages.insert(fault.clone(), label);
        }
        code.noted(Mov(Xr, Literal(self.messages[fault])), fault.0.name());
        code.put(self.service(Service::Fault));
    }

    fn finish(mut self) -> String {
        let mut last = Text::default();
        last.comment("Not reached.");
        let overflow = Fault(Trap::StackOverflow, Trap::StackOverflow.meaning().into());
        self.fault(&mut last, &overflow);
        (self.writer.stack_overflow, self.writer.errors) = (last.clone(), last);

        let Writer {
            preface,
            procedures,
            definitions,
            working,
            ..
        } = &mut self.writer;
        preface.comment("Compiled from SPL by twinvm. Operands are destination first.");
        preface.comment("");
        preface.comment("An SPL word is a MINIMAL word with 24 bits in use, unsigned.");
        preface.comment("XL points to word 0 of core, which is the memory of SPL.");
        for service in self.services {
            let declaration = Exp(Some(service.can_fail().into()));
            let name = Symbol::new(service.name(self.program.dialect));
            procedures.define(name, declaration, service.meaning());
        }
        let core = self.program.permanent_end[Region::Far as usize].saturating_add(self.far_stack);
        let core = (self.program.stack_ends).map_or(core.min(MAX_CORE), |[_, far]| far);
        definitions.define(Symbol::new(CORE_SYMBOL), Equ(core), "words of core");
        let stack =
            STACK_BYTES.saturating_add((self.largest_frame + STACK_MARGIN).saturating_mul(8));
        definitions.define(Symbol::new(STACK_SYMBOL), Equ(stack), "bytes of stack");
        working.comment("Four words for each argument or result of a function.");
        for label in self.argument_labels {
            working.define(label, Dac(0_u32), "");
        }
        working.comment("The same for an external procedure.");
        for word in 0..4 * (RESULT_SLOT + 1) {
            working.define(service_slot(word), Dac(0_u32), "");
        }
        self.writer.finish(|_| String::new())
    }
}
