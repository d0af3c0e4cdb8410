//! Writes a program as MINIMAL.
//!
//! Each SPL word is a MINIMAL word that holds its 24 bits as an unsigned number. XL always points
//! to word 0 of core, so that a permanent variable is `name(xl)`. Each program block is a
//! procedure, and its local variables are `name(xs)` unless their address is needed. WA is the
//! accumulator, WB holds a loop's busiest variable, and WC and XR are scratch.

mod analysis;
mod assembly;
mod body;
mod counters;
mod dispatch;
mod integers;
mod linkage;
mod operands;
mod routines;

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::{Source, Trap, printable};
use twinvm_stdproc::spl::zones::INFINITY_ZONE;
use twinvm_stdproc::spl::{CORE_SYMBOL, RESULT_SLOT, STACK_SYMBOL, Service};

use self::assembly::{Assembly, Section};
use self::body::BodyEmitter;
use self::linkage::Returns;
use self::routines::Routine;
use crate::ir::{Fault, Label, Program, Region, StorageId};
use crate::types::Pattern;

/// Bytes of MINIMAL's stack that the activations of blocks may fill.
const STACK_BYTES: u32 = 64 << 20;

/// Words of that stack beyond the largest frame, for links and the support routines.
const STACK_MARGIN: u32 = 100;

/// The most words of core, so that every address is a positive integer.
const MAX_CORE: u32 = 1 << 23;

/// The cells that hold the top and the end of each region's stack, as byte addresses.
const CORE_STACKS: [[&str; 2]; 2] = [["rtntp", "rtnen"], ["rtftp", "rtfen"]];

/// The working storage that generated code and the support routines share.
const WORKING_CELLS: [(&str, &str); 11] = [
    ("rtlim", "the limit for xs"),
    (CORE_STACKS[0][0], "top of the stack in core"),
    (CORE_STACKS[0][1], "its end"),
    (CORE_STACKS[1][0], "top of the stack for huge arrays"),
    (CORE_STACKS[1][1], "its end"),
    ("rtent", "which entry of a block is called"),
    ("rtsig", "types of the arguments or results"),
    ("rtact", "latest activation that has labels"),
    ("rtser", "number of the last such activation"),
    ("rttmp", "scratch"),
    ("rttm2", "scratch"),
];

struct Emitter<'a> {
    program: &'a Program,
    source: &'a Source,
    assembly: Assembly,
    /// The name of each block's procedure; empty if it has no function.
    procedures: Vec<String>,
    returns: Returns,
    /// The symbol for the place of each storage that has been named.
    symbols: FxHashMap<StorageId, String>,
    /// Where `GOTO` enters a block for each label that is a value.
    landings: FxHashMap<Label, String>,
    messages: FxHashMap<Fault, String>,
    signatures: FxHashMap<Vec<Pattern>, String>,
    services: IndexSet<Service>,
    routines: BTreeSet<Routine>,
    argument_labels: Vec<String>,
    quoted_lines: FxHashSet<u32>,
    largest_frame: u32,
    /// Words that the far stack needs for one activation of every block.
    far_stack: u32,
}

pub fn emit(program: &Program, source: &Source) -> String {
    let mut assembly = Assembly::new();
    let procedures = program
        .bodies
        .iter()
        .map(|body| match body.entries.first() {
            Some(&first) => assembly.label(program.functions[first].name.as_str()),
            None => String::new(),
        });
    let mut emitter = Emitter {
        program,
        source,
        procedures: procedures.collect(),
        assembly,
        returns: Returns::of(program),
        symbols: FxHashMap::default(),
        landings: FxHashMap::default(),
        messages: FxHashMap::default(),
        signatures: FxHashMap::default(),
        services: IndexSet::new(),
        routines: BTreeSet::new(),
        argument_labels: Vec::new(),
        quoted_lines: FxHashSet::default(),
        largest_frame: 0,
        far_stack: 0,
    };
    emitter.start_up();
    for (block, body) in program
        .bodies
        .iter()
        .enumerate()
        .filter(|(_, body)| !body.entries.is_empty())
    {
        let code = BodyEmitter::procedure(&mut emitter, block, body);
        emitter.assembly.program.append(code);
    }
    emitter.support_routines();
    emitter.finish()
}

impl Emitter<'_> {
    fn start_up(&mut self) {
        let mut code = Section::default();
        code.comment(&format!(
            "@file {}",
            printable(self.source.name().as_bytes())
        ));
        code.comment("@procedure start-up");
        code.comment("@line 0");
        code.noted("mov", "xl,xr", "core is the data area");
        code.op("mov", "rtlim,xs");
        code.op(
            "sub",
            format!("rtlim,{}", self.assembly.literal(STACK_BYTES)),
        );
        let ends = [
            self.assembly.words(INFINITY_ZONE),
            format!("*{CORE_SYMBOL}"),
        ];
        for (region, end) in Region::ALL.into_iter().zip(ends) {
            let start = self
                .assembly
                .words(self.program.permanent_end[region as usize]);
            for (cell, offset) in CORE_STACKS[region as usize].into_iter().zip([start, end]) {
                code.op("mov", format!("{cell},xl"));
                code.op("add", format!("{cell},{offset}"));
            }
        }
        if self.initial_values() {
            code.op("jsr", self.routine(Routine::Load));
        }
        code.append(BodyEmitter::start_up(self));
        self.assembly.program.append(code);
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
        let constants = &mut self.assembly.constants;
        constants.place("rtini");
        for run in words.chunk_by(|a, b| a.0 + 1 == b.0) {
            constants.noted("dac", run.len().to_string(), "initial words");
            constants.noted("dac", run[0].0.to_string(), "from this address");
            for (_, word) in run {
                constants.noted("dbc", word.to_string(), &format!("{word:08o}B"));
            }
        }
        constants.noted("dac", "0", "no more");
        true
    }

    fn service(&mut self, service: Service) -> &'static str {
        self.services.insert(service);
        service.name()
    }

    /// The label of a word of the slots.
    fn slot(&mut self, slots: StorageId, word: u32) -> String {
        if slots == StorageId::SERVICE {
            return format!("srv{word:02}");
        }
        while self.argument_labels.len() <= word as usize {
            let label = match self.argument_labels.len() {
                next @ ..100 => format!("arg{next:02}"),
                _ => self.assembly.numbered("ars"),
            };
            self.argument_labels.push(label);
        }
        self.argument_labels[word as usize].clone()
    }

    /// Writes the code that ends the run with a fault.
    fn fault(&mut self, code: &mut Section, fault: &Fault) {
        if !self.messages.contains_key(fault) {
            let is_legal = |c: &char| c.is_ascii_alphanumeric() || " =,$.()+-".contains(*c);
            let text: String = format!("{} {}", fault.0.name(), fault.1)
                .chars()
                .filter(is_legal)
                .collect();
            let label = self.assembly.numbered("msg");
            self.assembly
                .constants
                .labelled(&label, "dac", text.len().to_string(), "");
            // Pieces of whole words lie together.
            for piece in text.as_bytes().chunks(48) {
                self.assembly
                    .constants
                    .op("dtc", format!("/{}/", printable(piece)));
            }
            self.messages.insert(fault.clone(), label);
        }
        code.noted(
            "mov",
            format!("xr,={}", self.messages[fault]),
            fault.0.name(),
        );
        code.op("jsr", self.service(Service::Fault));
    }

    fn finish(mut self) -> String {
        let mut last = Section::default();
        self.fault(
            &mut last,
            &Fault(Trap::StackOverflow, Trap::StackOverflow.meaning().into()),
        );

        let Assembly {
            procedures,
            definitions,
            working,
            ..
        } = &mut self.assembly;
        for service in &self.services {
            procedures.labelled(
                service.name(),
                "exp",
                u8::from(service.can_fail()).to_string(),
                service.meaning(),
            );
        }
        let core = self.program.permanent_end[Region::Far as usize].saturating_add(self.far_stack);
        definitions.labelled(
            CORE_SYMBOL,
            "equ",
            core.min(MAX_CORE).to_string(),
            "words of core",
        );
        let stack =
            STACK_BYTES.saturating_add((self.largest_frame + STACK_MARGIN).saturating_mul(8));
        definitions.labelled(STACK_SYMBOL, "equ", stack.to_string(), "bytes of stack");
        for (label, note) in WORKING_CELLS {
            working.labelled(label, "dac", "0", note);
        }
        working.comment("Four words for each argument or result of a function.");
        self.argument_labels
            .iter()
            .for_each(|label| working.labelled(label, "dac", "0", ""));
        working.comment("The same for an external procedure.");
        (0..4 * (RESULT_SLOT + 1))
            .for_each(|word| working.labelled(&format!("srv{word:02}"), "dac", "0", ""));

        let mut file = Section::default();
        file.comment("Compiled from SPL by twinvm. Operands are destination first.");
        file.comment("");
        file.comment("An SPL word is a MINIMAL word with 24 bits in use, unsigned.");
        file.comment("XL points to word 0 of core, which is the memory of SPL.");
        self.assembly.finish(file, &last)
    }
}
