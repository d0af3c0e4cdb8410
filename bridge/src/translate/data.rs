//! Constants, the code that sets up P-Code's memory, and the sections around the program.

use std::hint::black_box;
use std::ops::Range;

use twinvm_pcode::layout::{FRESH, HEAP_TOP, START, STRING_TOP};
use twinvm_pcode::{MAX_SET_SIZE, Program, Var, Width};
use twinvm_runtime::{Addr, printable};
use twinvm_stdproc::external::Layout;
use twinvm_stdproc::pascal::FileLayout;
use twinvm_stdproc::pascal::externals::{END_SYMBOL, External, Failure, STACK_SYMBOL};

use super::TooLarge;
use super::procedure::Translator;
use super::support::{self, Routine};
use super::symbols::{Constant, Symbol, Symbols};
use super::text::{Text, emit};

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
    pub(super) fn text(&mut self, mut bytes: &[u8], symbols: &mut Symbols) -> Symbol {
        const WORDS_PER_LINE: usize = 5;
        let is_legal = |byte: &u8| byte.is_ascii_alphanumeric() || b" =,$.(*)+-".contains(byte);

        let label = symbols.fresh("dat01");
        self.text.label(label);
        self.size += bytes.len().next_multiple_of(WORD);
        while let Some(word) = bytes.chunks(WORD).next() {
            let words = bytes.chunks(WORD).take(WORDS_PER_LINE);
            let mut len = words
                .take_while(|word| word.iter().all(is_legal))
                .map(<[u8]>::len)
                .sum();
            if len > 0 {
                emit!(self.text, "dtc", "/{}/", printable(&bytes[..len]));
            } else {
                len = word.len();
                if word.iter().any(u8::is_ascii_alphabetic) {
                    self.text.remark(&String::from_utf8_lossy(word));
                }
                emit!(
                    self.text,
                    "dbc",
                    "{}",
                    word.iter()
                        .rfold(0, |bits, &byte| bits << 8 | u64::from(byte))
                );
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
            self.symbols.give_number(value, Symbol::named(name));
        }
        self.text.heading("set up the memory of the p-code machine");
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
        emit!(self.text, "mov", "wa,=globl");
        let files = self.literal(program.file_layout() == FileLayout::OneByte);
        emit!(self.text, "mov", "wb,{files}");
        emit!(self.text, "mov", "wc,=strtp");
        emit!(self.text, "mov", "xl,=wkend");
        emit!(self.text, "mov", "xr,={END_SYMBOL}");
        self.enter_external(External::Start);
        emit!(self.text, "mov", "hpflr,wa");
        emit!(self.text, "mov", "xr,=globl");
    }

    fn fill(&mut self, Range { start, end }: Range<Addr>, byte: u8) {
        for operand in [start.0, byte.into(), end.0 - start.0] {
            self.push_constant(operand);
        }
        self.call_support("bfill", 3);
    }

    fn copy_constants(&mut self, to: Addr, bytes: &[u8]) {
        let data = self.data.text(bytes, &mut self.symbols);
        self.text.remark("statics and literals");
        emit!(self.text, "mov", "xl,={data}");
        let to = self.literal(to.0);
        emit!(self.text, "mov", "xr,{to}");
        let len = self.literal(bytes.len().next_multiple_of(WORD) as u64);
        emit!(self.text, "mov", "wa,{len}");
        emit!(self.text, "mvw");
    }

    /// The map of memory. Of two names for an address, the code uses the later.
    fn addresses(&self) -> [(&'static str, u64, &'static str); 9] {
        [
            (
                "lbuff",
                START.word() - u64::from(2 * SET_BUFFER),
                "a copy of a left set",
            ),
            (
                "rbuff",
                START.word() - u64::from(SET_BUFFER),
                "and of a right one",
            ),
            ("strtp", STRING_TOP.word(), "holds the top of the work area"),
            ("heptp", HEAP_TOP.word(), "holds the top of the heap"),
            ("first", START.word(), "the start of p-code memory"),
            (
                "globl",
                self.program.globals().word(),
                "the main frame, then the others",
            ),
            (
                "stend",
                self.layout.stack_end.word(),
                "then the string work area",
            ),
            (
                "wkend",
                self.layout.string_end.word(),
                "then the heap of new",
            ),
            (
                END_SYMBOL,
                self.layout.heap_end.word(),
                "then the memory of the library",
            ),
        ]
    }

    /// Puts the seven sections together.
    pub(super) fn finish(mut self) -> Result<String, TooLarge> {
        if self.data.size + WORD * self.symbols.constants.len() > ROOM {
            return Err(TooLarge);
        }
        let routines = support::routines(&self.support);
        for number in routines.iter().flat_map(|routine| routine.numbers()) {
            self.symbols.number(number);
        }
        self.externals.insert(External::Fail);
        let [definitions, constants, storage] = support::sections();

        let mut file = Text::default();
        let source = self
            .program
            .main()
            .file
            .rsplit('/')
            .next()
            .unwrap_or_default();
        file.comment(&format!("{source} -- translated from p-code"));
        file.comment("");
        file.comment("xr is the frame of the running procedure, and xl points");
        file.comment("at other data. an integer is the low half of a word.");
        section(&mut file, "procedures");
        self.declarations(&mut file, &routines);
        section(&mut file, "definitions");
        self.definitions(&mut file, definitions);
        section(&mut file, "constants");
        self.constants(&mut file, constants);
        section(&mut file, "working storage");
        file.verbatim(storage);
        for &cell in &self.cells {
            datum(&mut file, cell, "dac", 0, "an operand");
        }

        section(&mut file, "program");
        file.verbatim(self.text.as_str());
        for routine in routines {
            file.comment("");
            file.verbatim(routine.text);
            file.verbatim("\n");
        }
        section(&mut file, "stack overflow");
        emit!(file, "mov", "wa,={}", Failure::StackFull.symbol());
        emit!(file, "jsr", "{}", External::Fail.name());
        section(&mut file, "errors");
        emit!(file, "end");
        Ok(file.into_string())
    }

    fn declarations(&self, file: &mut Text, routines: &[&Routine]) {
        for &external in &self.externals {
            let what = match external {
                External::Start => "start the run-time library",
                External::Fail => "end with the fault in wa",
                External::File => "find a standard file",
                External::Standard(procedure) => self.program.standard_procedures().name(procedure),
                External::Routine(routine) => routine.name(),
            };
            datum(file, Symbol::named(&external.name()), "exp", 0, what);
        }
        let procedures = self.program.procedures().iter().zip(&self.names);
        for (procedure, &name) in procedures.filter(|(procedure, _)| procedure.level > 1) {
            datum(file, name, "inp", "r,0", &procedure.name);
        }
        for &name in self.dispatchers.values() {
            datum(file, name, "inp", "r,0", "a procedure parameter");
        }
        for routine in routines {
            datum(file, routine.name, "inp", routine.kind, "");
        }
    }

    fn definitions(&mut self, file: &mut Text, given: &str) {
        /// For the links of the support routines, and the arguments of the standard procedures.
        const SPARE_WORDS: u64 = 1024;
        let stack = ((self.stack_words + SPARE_WORDS) * WORD as u64).min(Layout::MAX_STACK.into());
        datum(
            file,
            Symbol::named(STACK_SYMBOL),
            "equ",
            stack,
            "bytes of minimal stack",
        );
        for (name, value, meaning) in self.addresses() {
            datum(file, Symbol::named(name), "equ", value, meaning);
        }
        for &failure in Failure::ALL {
            datum(
                file,
                Symbol::named(failure.symbol()),
                "equ",
                failure as u8,
                failure.meaning(),
            );
        }
        file.verbatim(given);
        self.symbols.numbers.sort_unstable_keys();
        for (&value, &name) in &self.symbols.numbers {
            let meaning =
                Some(describe(value, self.program)).filter(|text| *text != value.to_string());
            datum(file, name, "equ", value, &meaning.unwrap_or_default());
        }
    }

    fn constants(&self, file: &mut Text, given: &str) {
        file.verbatim(given);
        // Hosts differ in the sign of this NaN, and a program can print that.
        let undefined = black_box(f64::INFINITY) - black_box(f64::INFINITY);
        datum(
            file,
            Symbol::named("undef"),
            "dbc",
            undefined.to_bits(),
            "an undefined real",
        );
        for (&constant, &name) in &self.symbols.constants {
            match constant {
                Constant::Bits(bits) => datum(file, name, "dbc", bits, &format!("hex {bits:x}")),
                Constant::Integer(integer) => {
                    datum(file, name, "dic", format_args!("+{integer}"), "")
                }
                Constant::Real(bits) => match f64::from_bits(bits) {
                    real if real.is_normal() || bits == 0 => {
                        datum(file, name, "drc", fortran(real), "")
                    }
                    real => datum(file, name, "dbc", bits, &format!("{real:e}")),
                },
            }
        }
        file.verbatim(self.data.text.as_str());
    }
}

fn section(file: &mut Text, name: &str) {
    file.comment("");
    file.remark(name);
    emit!(file, "sec");
}

fn datum(
    file: &mut Text,
    label: Symbol,
    operation: &str,
    operand: impl std::fmt::Display,
    remark: &str,
) {
    file.label(label);
    file.remark(remark);
    emit!(file, operation, "{operand}");
}

/// A real as Fortran has it, with a point and both signs, in digits that give it back exactly.
fn fortran(real: f64) -> String {
    let text = format!("{real:+e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let point = if digits.contains('.') { "" } else { ".0" };
    let sign = if exponent.starts_with('-') { "" } else { "+" };
    format!("{digits}{point}e{sign}{exponent}")
}
