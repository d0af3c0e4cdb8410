//! A MINIMAL source file in the making: its sections, its names and its constants.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_stdproc::spl::format::{SIGN, WORD_MASK};

/// The last column of a statement or a comment.
const WIDTH: usize = 64;

/// Where the operands start, counted from 0.
const OPERAND_COLUMN: usize = 12;

/// The characters of a label, which may not contain `z`. The first 25 can start one.
const ALPHABET: &[u8; 35] = b"abcdefghijklmnopqrstuvwxy0123456789";

/// How the labels start that are not made by [`Assembly::label`].
const RESERVED: [&str; 5] = ["spl", "num", "arg", "srv", "rt"];

/// A number in one of the forms in which instructions take them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// A symbol, for a literal.
    Symbol(u32),
    /// A word of bits.
    Bits(u32),
    /// A signed integer.
    Integer(i32),
}

/// The constants that have names of their own, by which the support routines know them.
pub const NAMED: [(&str, Constant); 14] = [
    ("signv", Constant::Symbol(SIGN)),
    ("modul", Constant::Symbol(1 << 24)),
    ("byte1", Constant::Symbol(1 << 18)),
    ("byte2", Constant::Symbol(2 << 18)),
    ("halfu", Constant::Symbol(1 << 15)),
    ("wmask", Constant::Bits(WORD_MASK)),
    ("sgbit", Constant::Bits(SIGN)),
    ("amask", Constant::Bits((1 << 18) - 1)),
    ("lmask", Constant::Bits(0xffff)),
    ("bmask", Constant::Bits(0xff)),
    ("emask", Constant::Bits(0x7f_f000)),
    ("isign", Constant::Integer(SIGN as i32)),
    ("imodl", Constant::Integer(1 << 24)),
    ("int24", Constant::Integer(24)),
];

/// Lines of MINIMAL.
#[derive(Default)]
pub struct Section {
    text: String,
    /// The label for the next statement.
    label: Option<String>,
    /// A statement has only one label, which stands for any others that were placed there.
    aliases: FxHashMap<String, String>,
}

impl Section {
    /// Labels the next statement.
    pub fn place(&mut self, label: &str) {
        match &self.label {
            Some(first) => self.aliases.extend([(label.to_owned(), first.clone())]),
            None => self.label = Some(label.to_owned()),
        }
    }

    pub fn op(&mut self, mnemonic: &str, operands: impl AsRef<str>) {
        self.noted(mnemonic, operands, "");
    }

    /// A statement with a comment.
    pub fn noted(&mut self, mnemonic: &str, operands: impl AsRef<str>, note: &str) {
        let (label, operands) = (self.label.take().unwrap_or_default(), operands.as_ref());
        let start = self.text.len();
        let _ = write!(self.text, "{label:7}{mnemonic}  {operands:16} ");
        let room = WIDTH.saturating_sub(self.text.len() - start);
        self.text.extend(note.chars().take(room));
        self.text.truncate(self.text.trim_end().len());
        self.text.push('\n');
    }

    pub fn labelled(&mut self, label: &str, mnemonic: &str, operands: impl AsRef<str>, note: &str) {
        self.place(label);
        self.noted(mnemonic, operands, note);
    }

    pub fn comment(&mut self, text: &str) {
        let _ = writeln!(self.text, "{}", format!("*      {text}").trim_end());
    }

    /// Adds lines that are already laid out.
    pub fn verbatim(&mut self, lines: &str) {
        self.text += lines;
    }

    pub fn append(&mut self, other: Section) {
        self.text += &other.text;
        self.aliases.extend(other.aliases);
    }

    /// Makes each branch to an alias name the label that was written.
    pub fn resolve_aliases(&mut self) {
        let aliases = std::mem::take(&mut self.aliases);
        for line in std::mem::take(&mut self.text).split_inclusive('\n') {
            let operands = line
                .get(OPERAND_COLUMN..)
                .filter(|_| !line.starts_with('*'));
            let target =
                operands.and_then(|rest| rest.split([' ', '\n']).next()?.rsplit(',').next());
            match target.and_then(|target| aliases.get_key_value(target)) {
                Some((alias, label)) => self.text += &line.replacen(alias, label, 1),
                None => self.text += line,
            }
        }
    }
}

#[derive(Default)]
pub struct Assembly {
    pub procedures: Section,
    pub definitions: Section,
    pub constants: Section,
    pub working: Section,
    pub program: Section,
    used: FxHashSet<String>,
    /// How many labels have been numbered after each stem.
    numbered: FxHashMap<String, usize>,
    /// The number of stems that have been taken over when others were used up.
    spare_stems: usize,
    known: FxHashMap<Constant, String>,
}

impl Assembly {
    pub fn new() -> Self {
        let used = NAMED.iter().map(|&(name, _)| name.to_owned()).collect();
        Assembly {
            used,
            ..Assembly::default()
        }
    }

    fn claim(&mut self, label: &str) -> bool {
        !RESERVED.iter().any(|start| label.starts_with(start)) && self.used.insert(label.to_owned())
    }

    /// A new label that is as much like `name` as five characters allow.
    pub fn label(&mut self, name: &str) -> String {
        let letters = name
            .bytes()
            .map(|c| c.to_ascii_lowercase())
            .map(|c| if c == b'z' { b's' } else { c });
        let mut label = String::new();
        for character in letters.filter(u8::is_ascii_alphanumeric) {
            while character.is_ascii_digit() && label.len() < 3 {
                label.push('_');
            }
            label.push(character.into());
        }
        let label = format!("{label:_<5.5}");
        if self.claim(&label) {
            label
        } else {
            self.numbered(&label)
        }
    }

    /// A new label with the first three characters of `like`, as long as such labels last.
    pub fn numbered(&mut self, like: &str) -> String {
        let mut stem = like[..3].to_owned();
        loop {
            let count = self.numbered.entry(stem.clone()).or_default();
            *count += 1;
            let label = match *count {
                count @ ..100 => format!("{stem}{count:02}"),
                count @ ..975 => format!("{stem}{}", spell(count - 100, &[25, 35])),
                _ => {
                    self.spare_stems += usize::from(stem == self.spare_stem());
                    stem = self.spare_stem();
                    continue;
                }
            };
            if self.claim(&label) {
                return label;
            }
        }
    }

    /// Stems have three letters until a program needs over fifteen million labels.
    fn spare_stem(&self) -> String {
        spell(
            self.spare_stems,
            &[25; 6][..if self.spare_stems < 25 * 25 * 25 {
                3
            } else {
                6
            }],
        )
    }

    /// The label of a constant, which is defined when it is first asked for.
    pub fn constant(&mut self, constant: Constant) -> String {
        if let Some(label) = self.known.get(&constant) {
            return label.clone();
        }
        let label = match (
            NAMED.iter().find(|&&(_, named)| named == constant),
            constant,
        ) {
            (Some(&(name, _)), _) => name.to_owned(),
            (None, Constant::Symbol(value @ ..100)) => format!("num{value:02}"),
            (None, Constant::Symbol(_)) => self.numbered("val"),
            (None, Constant::Bits(_)) => self.numbered("bit"),
            (None, Constant::Integer(_)) => self.numbered("int"),
        };
        match constant {
            Constant::Symbol(value) => {
                self.definitions
                    .labelled(&label, "equ", value.to_string(), "")
            }
            Constant::Bits(bits) => {
                self.constants
                    .labelled(&label, "dbc", bits.to_string(), &format!("{bits:o}B"))
            }
            Constant::Integer(value) => {
                self.constants
                    .labelled(&label, "dic", format!("{value:+}"), "")
            }
        }
        self.known.insert(constant, label.clone());
        label
    }

    pub fn literal(&mut self, value: u32) -> String {
        format!("={}", self.constant(Constant::Symbol(value)))
    }

    /// The literal for the bytes in this many words.
    pub fn words(&mut self, count: u32) -> String {
        format!("*{}", self.constant(Constant::Symbol(count)))
    }

    /// The whole file. `last` is the code of both the stack overflow and the error section.
    pub fn finish(self, mut file: Section, last: &Section) -> String {
        let sections = [
            ("procedures", &self.procedures),
            ("definitions", &self.definitions),
            ("constants", &self.constants),
            ("working storage", &self.working),
            ("program", &self.program),
            ("stack overflow, not reached", last),
            ("errors, not reached", last),
        ];
        for (title, section) in sections {
            file.verbatim("\n");
            file.noted("sec", "", title);
            file.verbatim(&section.text);
        }
        file.op("end", "");
        file.text
    }
}

/// A number as characters of the alphabet, with these radices.
fn spell(mut number: usize, radices: &[usize]) -> String {
    let mut characters: Vec<char> = Vec::new();
    for radix in radices.iter().rev() {
        characters.push(ALPHABET[number % radix].into());
        number /= radix;
    }
    characters.iter().rev().collect()
}
