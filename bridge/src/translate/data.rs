//! Constants, the code that sets up P-Code's memory, and the sections around the program.

use std::hint::black_box;
use std::ops::Range;

use twinvm_minimal::write::{
    Dac, Dbc, Dtc, Equ, Exp, Field, Inp, Literal, Mov, Mvw, Names, Ptyp, Symbol, Text, Val, Wa, Wb,
    Wc, Xl, Xr,
};
use twinvm_pcode::layout::{FRESH, HEAP_TOP, START, STRING_TOP};
use twinvm_pcode::{MAX_SET_SIZE, Program, Var, Width};
use twinvm_runtime::Addr;
use twinvm_stdproc::external::Layout;
use twinvm_stdproc::pascal::FileLayout;
use twinvm_stdproc::pascal::externals::{END_SYMBOL, External, Failure, STACK_SYMBOL};

use super::TooLarge;
use super::procedure::Translator;
use super::support::{BFILL, FIRST, GLOBL, HEPTP, HPFLR, LBUFF, RBUFF, STEND, STRTP, UNDEF, WKEND};

const WORD: usize = 8;
/// The most bytes of constants. They must end, with working storage, before P-Code's memory.
pub(super) const ROOM: usize = 15 << 20;
/// The two buffers for sets lie just below that memory.
const SET_BUFFER: u32 = 2 * MAX_SET_SIZE as u32;

/// Runs of bytes in the constant section.
#[derive(Default)]
pub(super) struct Data {
    text: Text,
    size: usize,
}

impl Data {
    /// Adds bytes, padded with zeros to whole words, and returns their label.
    pub(super) fn text(&mut self, mut bytes: &[u8], names: &mut Names) -> Symbol {
        const WORDS_PER_LINE: usize = 5;
        let is_legal = |byte: &u8| byte.is_ascii_alphanumeric() || b" =,$.(*)+-".contains(byte);

        let label = names.fresh("dat01");
        self.text.label(label);
        self.size += bytes.len().next_multiple_of(WORD);
        while let Some(word) = bytes.chunks(WORD).next() {
            let words = bytes.chunks(WORD).take(WORDS_PER_LINE);
            let mut len = words
                .take_while(|word| word.iter().all(is_legal))
                .map(<[u8]>::len)
                .sum();
            if len > 0 {
                self.text.put(Dtc(Field::text(&bytes[..len])));
            } else {
                len = word.len();
                if word.iter().any(u8::is_ascii_alphabetic) {
                    self.text.remark(&String::from_utf8_lossy(word));
                }
                let bits = word
                    .iter()
                    .rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
                self.text.put(Dbc(bits));
            }
            bytes = &bytes[len..];
        }
        label
    }
}

/// What a number means, for a comment.
pub(super) fn describe(value: u64, program: &Program) -> String {
    let (start, globals) = (START.word(), program.globals().word());
    match value {
        _ if (start..globals).contains(&value) => format!("first+{}", value - start),
        _ if (globals..=globals + u64::from(program.main().frame_size)).contains(&value) => {
            format!("globl+{}", value - globals)
        }
        0x7000_0000..0x9000_0000 => format!("two31{:+}", value.cast_signed() - (1 << 31)),
        _ => (value as i32).to_string(),
    }
}

/// Cuts the image into stretches of whole words, each with the byte that fills it, if one does.
fn stretches(image: &[u8]) -> Vec<(Range<usize>, Option<u8>)> {
    /// A shorter run takes fewer lines as data than the code that would fill it.
    const LONG: usize = 8 * WORD;
    let filler = |word: &[u8]| Some(word[0]).filter(|first| word.iter().all(|byte| byte == first));
    let fillers: Vec<_> = image.chunks(WORD).map(filler).collect();

    let mut stretches: Vec<(Range<usize>, Option<u8>)> = Vec::new();
    for run in fillers.chunk_by(PartialEq::eq) {
        let start = stretches.last().map_or(0, |(last, _)| last.end);
        let end = image.len().min(start + run.len() * WORD);
        match (stretches.last_mut(), run[0].filter(|_| end - start >= LONG)) {
            (Some((last, None)), None) => last.end = end,
            (_, filler) => stretches.push((start..end, filler)),
        }
    }
    stretches
}

impl Translator<'_> {
    /// Does what the P-Code machine does before its first instruction.
    pub(super) fn start_up(&mut self) {
        let (program, layout) = (self.program, self.layout);
        for (name, value, _) in self.addresses() {
            self.writer.give_number(value, name);
        }
        // Hosts differ in the sign of this NaN, and a program can print that.
        let undefined = black_box(f64::INFINITY) - black_box(f64::INFINITY);
        self.writer
            .constants
            .define(UNDEF, Dbc(undefined.to_bits()), "an undefined real");

        self.heading("set up the memory of the p-code machine");
        for (stretch, filler) in stretches(program.image()) {
            let to = START + stretch.start as u32;
            match filler {
                Some(0) => {}
                Some(byte) => self.fill(to..to + stretch.len() as u32, byte),
                None => self.copy_constants(to, &program.image()[stretch]),
            }
        }
        self.text.remark("storage that is not yet written");
        self.fill(layout.fresh(program), FRESH);
        for (cell, value, remark) in [
            (program.display(1), program.globals(), "the display"),
            (
                STRING_TOP,
                layout.stack_end,
                "the string work area is empty",
            ),
            (HEAP_TOP, layout.heap_end, "and so is the heap"),
        ] {
            self.text.remark(remark);
            self.push_constant(value.0);
            self.store(Width::Int, Var::absolute(cell));
        }

        self.text.remark("start the run-time library");
        self.text.put(Mov(Wa, Literal(GLOBL)));
        let files = self.literal(program.file_layout() == FileLayout::OneByte);
        self.text.put(Mov(Wb, files));
        self.text.put(Mov(Wc, Literal(STRTP)));
        self.text.put(Mov(Xl, Literal(WKEND)));
        self.text.put(Mov(Xr, Literal(Symbol::new(END_SYMBOL))));
        self.enter_external(External::Start);
        self.text.put(Mov(HPFLR, Wa));
        self.text.put(Mov(Xr, Literal(GLOBL)));
    }

    fn fill(&mut self, Range { start, end }: Range<Addr>, byte: u8) {
        for operand in [start.0, byte.into(), end.0 - start.0] {
            self.push_constant(operand);
        }
        self.call_support(BFILL, 3);
    }

    fn copy_constants(&mut self, to: Addr, bytes: &[u8]) {
        let data = self.data.text(bytes, &mut self.writer.names);
        self.text.remark("statics and literals");
        self.text.put(Mov(Xl, Literal(data)));
        let to = self.literal(to.0);
        self.text.put(Mov(Xr, to));
        let len = self.literal(bytes.len().next_multiple_of(WORD) as u64);
        self.text.put(Mov(Wa, len));
        self.text.put(Mvw());
    }

    /// The map of memory. Of two names for an address, the code uses the later.
    fn addresses(&self) -> [(Symbol, u64, &'static str); 9] {
        let (layout, globals) = (self.layout, self.program.globals());
        let buffer = |number| Addr(START.0 - number * SET_BUFFER);
        let end = Symbol::new(END_SYMBOL);
        [
            (LBUFF, buffer(2), "a copy of a left set"),
            (RBUFF, buffer(1), "and of a right one"),
            (STRTP, STRING_TOP, "holds the top of the work area"),
            (HEPTP, HEAP_TOP, "holds the top of the heap"),
            (FIRST, START, "the start of p-code memory"),
            (GLOBL, globals, "the main frame, then the others"),
            (STEND, layout.stack_end, "then the string work area"),
            (WKEND, layout.string_end, "then the heap of new"),
            (end, layout.heap_end, "then the memory of the library"),
        ]
        .map(|(name, address, meaning)| (name, address.word(), meaning))
    }

    /// Writes the sections around the program, and puts them all together.
    pub(super) fn finish(mut self) -> Result<String, TooLarge> {
        if self.data.size + WORD * self.writer.constant_count() > ROOM {
            return Err(TooLarge);
        }
        let file = &self.program.main().file;
        let source = file
            .rsplit(std::path::is_separator)
            .next()
            .unwrap_or_default();
        let preface = &mut self.writer.preface;
        preface.comment(&format!("{source} -- translated from p-code"));
        preface.comment("");
        preface.comment("xr is the frame of the running procedure, and xl points");
        preface.comment("at other data. an integer is the low half of a word.");

        self.writer.program = std::mem::take(&mut self.text);
        self.fail(Failure::StackFull);
        self.declarations();
        self.definitions();
        let mut writer = self.writer;
        writer.stack_overflow = self.text;
        writer.constants.append(self.data.text);
        for cell in self.cells {
            writer.working.define(cell, Dac(0_u32), "an operand");
        }
        writer.link(|text, _| text.comment(""));
        Ok(writer.finish(|value| {
            let meaning = Some(describe(value, self.program));
            meaning
                .filter(|text| *text != value.to_string())
                .unwrap_or_default()
        }))
    }

    fn declarations(&mut self) {
        let section = &mut self.writer.procedures;
        for &external in &self.externals {
            let what = match external {
                External::Start => "start the run-time library",
                External::Fail => "end with the fault in wa",
                External::File => "find a standard file",
                External::Standard(procedure) => self.program.standard_procedures().name(procedure),
                External::Routine(routine) => routine.name(),
            };
            let name = Symbol::new(&external.name());
            section.define(name, Exp(Some(Val::Number(0))), what);
        }
        let procedures = self.program.procedures().iter().zip(&self.names);
        for (procedure, &name) in procedures.filter(|(procedure, _)| procedure.level > 1) {
            section.define(name, Inp(Ptyp::R, 0_u32), &procedure.name);
        }
        for &name in self.dispatchers.values() {
            section.define(name, Inp(Ptyp::R, 0_u32), "a procedure parameter");
        }
    }

    fn definitions(&mut self) {
        /// For the links of the support routines, and the arguments of the standard procedures.
        const SPARE_WORDS: u64 = 1024;
        let stack = ((self.stack_words + SPARE_WORDS) * WORD as u64).min(Layout::MAX_STACK.into());
        let stack = (Symbol::new(STACK_SYMBOL), stack, "bytes of minimal stack");
        let failures = Failure::ALL.iter().map(|&failure| {
            let name = Symbol::new(failure.symbol());
            (name, failure as u64, failure.meaning())
        });
        for (name, value, meaning) in [stack].into_iter().chain(self.addresses()).chain(failures) {
            self.writer.definitions.define(name, Equ(value), meaning);
        }
    }
}
