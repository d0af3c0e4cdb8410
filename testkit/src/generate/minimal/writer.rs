//! Writes a sketch as MINIMAL.
//!
//! Between statements XL and XR point into the middle of the data area. Every loop and call burns
//! fuel, and the main program repeats until none is left, so each statement runs many times.

use std::fmt::Write;

use indexmap::IndexSet;

use crate::dice::Dice;
use crate::sketch::{Node, Sketch};

pub const DATA_BYTES: u32 = 128 << 10;
pub const FUEL: u64 = 3000;
pub const VARIABLES: usize = 12;

const EDGES: [u64; 16] = [
    0,
    1,
    7,
    8,
    63,
    64,
    255,
    256,
    0x7fff_ffff,
    0x8000_0000,
    0xffff_ffff,
    1 << 32,
    i64::MAX as u64,
    1 << 63,
    u64::MAX - 7,
    u64::MAX,
];
pub const REALS: [&str; 10] = [
    "+0.0",
    "-0.0",
    "+1.0",
    "-2.5",
    "+0.1",
    "+1.0e+308",
    "-3.0e-308",
    "+9.223372036854775807e+18",
    "-9.223372036854775808e+18",
    "+12345.678",
];

/// Writes statements, separated by `;`, with `format!`'s arguments.
macro_rules! emit {
    ($writer:expr, $($text:tt)*) => {{
        let text = format!($($text)*);
        $writer.statements(&text)
    }};
}
pub(super) use emit;

#[derive(Clone, Copy)]
pub struct Procedure {
    pub kind: char,
    pub exits: usize,
}

pub struct Writer {
    pub dice: Dice,
    pub procedures: Vec<Procedure>,
    /// The procedure being written, or `None` in the main program.
    pub current: Option<usize>,
    /// The words that it has pushed and may change.
    pub pushed: usize,
    /// The words that it has pushed under those.
    pub hidden: usize,
    /// Statements of working storage.
    pub storage: String,
    /// How far past the middle of the data area its unused part starts.
    pub reserved: u64,
    code: String,
    numbers: IndexSet<u64>,
    labels: usize,
}

pub fn write(sketch: &Sketch) -> String {
    let declare = |node: &Node| {
        let mut dice = Dice::new(node.seed);
        Procedure {
            kind: dice.pick(&['r', 'n', 'e']),
            exits: dice.below(4),
        }
    };
    let mut writer = Writer {
        dice: Dice::new(sketch.main.seed),
        procedures: sketch.procedures.iter().map(declare).collect(),
        current: None,
        pushed: 0,
        hidden: 0,
        storage: String::new(),
        reserved: 4096,
        code: String::new(),
        numbers: IndexSet::new(),
        labels: 0,
    };
    writer.variables();
    writer.main(&sketch.main);
    for (index, node) in sketch.procedures.iter().enumerate() {
        let Procedure { kind, exits } = writer.procedures[index];
        writer.current = Some(index);
        writer.procedure(&format!("sub{index:02}"), kind, exits);
        writer.burn_fuel();
        writer.block(&node.body);
        emit!(writer, "exi; enp");
    }
    writer.climb();
    emit!(
        writer,
        "sec; icv total; sec; add total,wa; mov xs,stack; brn again"
    );
    writer.finish()
}

impl Writer {
    pub fn statements(&mut self, text: &str) {
        for statement in text.split("; ") {
            writeln!(self.code, "       {}", statement.replacen(' ', "  ", 1)).unwrap();
        }
    }

    pub fn label(&mut self) -> String {
        self.labels += 1;
        format!("l{:04}", self.labels)
    }

    /// Defines a label, on a statement that does nothing.
    pub fn place(&mut self, label: &str) {
        writeln!(self.code, "{label}  ssl  total").unwrap();
    }

    pub fn procedure(&mut self, name: &str, kind: char, exits: usize) {
        writeln!(self.code, "{name}  prc  {kind},{exits}").unwrap();
        emit!(self, "chk");
    }

    pub fn entry(&mut self, label: &str, identity: usize) {
        writeln!(self.code, "{label}  ent  {identity}").unwrap();
    }

    /// The symbol for a number.
    pub fn number(&mut self, value: u64) -> String {
        format!("n{:04}", self.numbers.insert_full(value).0)
    }

    pub fn literal(&mut self, value: u64) -> String {
        format!("={}", self.number(value))
    }

    /// A new word of working storage.
    pub fn cell(&mut self, contents: impl std::fmt::Display) -> String {
        let label = self.label();
        writeln!(self.storage, "{label}  dac  {contents}").unwrap();
        label
    }

    pub fn any_word(&mut self) -> u64 {
        match self.dice.below(4) {
            0 => self.dice.pick(&EDGES),
            1 => self.dice.word() >> self.dice.below(64),
            _ => self.dice.word() % 20,
        }
    }

    fn variables(&mut self) {
        for index in 0..VARIABLES {
            let value = self.any_word();
            writeln!(self.storage, "var{index:02}  dac  {value}").unwrap();
        }
        for (index, real) in REALS.iter().enumerate() {
            writeln!(self.storage, "rea{index:02}  drc  {real}").unwrap();
        }
    }

    fn main(&mut self, main: &Node) {
        let middle = self.literal((DATA_BYTES / 2).into());
        emit!(self, "mov stack,xs; add xr,{middle}; mov arena,xr");
        self.place("again");
        self.burn_fuel();
        self.block(&main.body);
        emit!(self, "brn again");
        self.place("empty");
        emit!(self, "jsr leave");
    }

    /// Also takes back the steps that XL and XR have made.
    pub fn burn_fuel(&mut self) {
        emit!(self, "dcv fuels; bze fuels,empty");
        self.aim("xl");
        self.aim("xr");
    }

    /// Points an index register into the data area.
    pub fn aim(&mut self, register: &str) {
        if self.dice.one_in(2) {
            let mask = self.dice.pick(&["mask1", "mask2"]);
            let work = self.work();
            emit!(
                self,
                "mov saved,{work}; anb {work},{mask}; mov {register},{work}"
            );
            emit!(self, "add {register},arena; mov {work},saved");
        } else {
            let offset = self.dice.word() % 6 * 8;
            let offset = self.literal(offset);
            emit!(self, "mov {register},arena; add {register},{offset}");
        }
    }

    pub fn block(&mut self, nodes: &[Node]) {
        for node in nodes {
            let outer = std::mem::replace(&mut self.dice, Dice::new(node.seed));
            if node.body.is_empty() {
                (0..=node.detail).for_each(|_| self.simple());
            } else {
                self.compound(node);
            }
            self.dice = outer;
        }
    }

    fn finish(self) -> String {
        let mut text = String::from("       sec\nwatch  exp  1\nleave  exp  0\nclimb  inp  r,0\n");
        for (index, Procedure { kind, exits }) in self.procedures.iter().enumerate() {
            writeln!(text, "sub{index:02}  inp  {kind},{exits}").unwrap();
        }
        text += "       sec\n";
        for (index, value) in self.numbers.iter().enumerate() {
            writeln!(text, "n{index:04}  equ  {value}").unwrap();
        }
        text += "       sec\nmask1  dbc  56\nmask2  dbc  63\n";
        text += "words  dtc  /Aa0 Zz9.Mm@[`{+-()*=,$bcdefghijklmnopqrstuvwxyBCDEFGHIJKLMNOPQRSTUVWXY/\n";
        writeln!(text, "       sec\nfuels  dac  {FUEL}").unwrap();
        for name in ["stack", "arena", "saved", "total", "links", "heaps"] {
            writeln!(text, "{name}  dac  0").unwrap();
        }
        text + &self.storage + "       sec\n" + &self.code + "       end\n"
    }
}
