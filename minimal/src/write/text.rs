//! MINIMAL's fixed columns.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::operand::Operand;
use super::{Brn, Bsw, Esw, Iff, Instruction, Symbol, X};

/// The columns before a mnemonic, and before the comment on a statement.
const INDENT: usize = 7;
const COMMENT: usize = 29;
/// The reference leaves the columns beyond this unused.
const WIDTH: usize = 64;

/// A run of statements.
#[derive(Clone, Default)]
pub struct Text {
    lines: String,
    /// The label and the comment of the next statement.
    label: Option<Symbol>,
    remark: String,
    /// For each label that was not written, the one on the same statement that stands for it.
    aliases: FxHashMap<Symbol, Symbol>,
    /// Where in `lines` each operand is that names a label in the code, and so may be an alias.
    targets: Vec<(usize, Symbol)>,
}

impl Text {
    /// The label that waits for a statement.
    pub fn pending_label(&self) -> Option<Symbol> {
        self.label
    }

    /// Labels the next statement. A label that was already waiting gets a branch to this one, since
    /// a statement has only one label and MINIMAL has no statement that does nothing.
    pub fn label(&mut self, label: Symbol) {
        if self.label.is_some() {
            self.put(Brn(label));
        }
        self.label = Some(label);
    }

    /// Makes branches to this label lead to the next statement. If that has a label already, they
    /// will name it instead.
    pub fn place(&mut self, label: Symbol) {
        match self.label {
            Some(first) => _ = self.aliases.insert(label, first),
            None => self.label = Some(label),
        }
    }

    /// Adds to the comment on the next statement. Earlier remarks give way if it would not fit.
    pub fn remark(&mut self, remark: &str) {
        let mut gap = if self.has_remark() { " / " } else { "" };
        let start = self.remark.len() + gap.len();
        for word in remark.split_whitespace() {
            let graphic = |c: char| if c.is_ascii_graphic() { c } else { '.' };
            self.remark += gap;
            self.remark.extend(word.chars().map(graphic));
            gap = " ";
        }
        if self.remark.len() > WIDTH - COMMENT {
            self.remark.drain(..start);
        }
    }

    pub fn drop_remark(&mut self) {
        self.remark.clear();
    }

    pub fn has_remark(&self) -> bool {
        !self.remark.is_empty()
    }

    /// Writes a statement, with the label and the comment that wait for one.
    pub fn put(&mut self, Instruction { mnemonic, operands }: Instruction) {
        let start = self.lines.len();
        self.lines += self.label.take().as_ref().map_or("", Symbol::as_str);
        self.pad_to(start + INDENT);
        _ = write!(self.lines, "{mnemonic}");
        for (operand, gap) in operands.iter().flatten().zip(["  ", ",", ","]) {
            self.lines += gap;
            if let Operand::Label(target) = *operand {
                self.targets.push((self.lines.len(), target));
            }
            _ = write!(self.lines, "{operand}");
        }
        if self.has_remark() {
            self.pad_to(start + COMMENT);
            let room = (start + WIDTH).saturating_sub(self.lines.len());
            self.lines += &self.remark[..room.min(self.remark.len())];
            self.remark.clear();
        }
        self.end_line();
    }

    /// Writes a statement with a comment.
    pub fn noted(&mut self, instruction: Instruction, remark: &str) {
        self.remark(remark);
        self.put(instruction);
    }

    /// Writes a statement with a label and a comment.
    pub fn define(&mut self, label: Symbol, instruction: Instruction, remark: &str) {
        self.label(label);
        self.noted(instruction, remark);
    }

    /// Branches on a register whose value is below `limit`.
    pub fn switch(
        &mut self,
        (register, limit): (X, u32),
        cases: impl IntoIterator<Item = (u32, Symbol)>,
        default: Option<Symbol>,
    ) {
        self.put(Bsw(register, limit, default));
        for (value, target) in cases {
            self.put(Iff(value, target));
        }
        self.put(Esw());
    }

    /// Writes a line of comment.
    pub fn comment(&mut self, text: &str) {
        self.lines += "*      ";
        let visible = |c: char| if c.is_control() { '.' } else { c };
        self.lines.extend(text.chars().map(visible));
        self.end_line();
    }

    pub fn blank_line(&mut self) {
        self.lines.push('\n');
    }

    /// Adds whole lines as they are.
    pub(super) fn verbatim(&mut self, lines: &str) {
        self.lines += lines;
    }

    pub fn append(&mut self, other: Text) {
        let moved = |(at, target)| (self.lines.len() + at, target);
        self.targets.extend(other.targets.into_iter().map(moved));
        self.aliases.extend(other.aliases);
        self.lines += &other.lines;
    }

    /// The lines, with each alias replaced by the label that was written.
    pub(super) fn into_string(self) -> String {
        if self.aliases.is_empty() {
            return self.lines;
        }
        let (mut text, mut copied) = (String::with_capacity(self.lines.len()), 0);
        for (at, target) in self.targets {
            text += &self.lines[copied..at];
            text += self.aliases.get(&target).unwrap_or(&target).as_str();
            copied = at + target.as_str().len();
        }
        text + &self.lines[copied..]
    }

    /// Adds at least one blank.
    fn pad_to(&mut self, length: usize) {
        let blanks = length.saturating_sub(self.lines.len()).max(1);
        self.lines.extend(std::iter::repeat_n(' ', blanks));
    }

    fn end_line(&mut self) {
        self.lines.truncate(self.lines.trim_end_matches(' ').len());
        self.lines.push('\n');
    }
}
