//! The program as lines, and the blocks that they form.

use std::collections::HashMap;
use std::ops::Range;

use twinvm_runtime::printable;
use twinvm_spl::live::LineId;
use twinvm_spl::{Dialect, Lexeme, lexemes};

#[derive(Clone, Debug)]
pub struct Line {
    pub id: LineId,
    pub text: Vec<u8>,
    pub tokens: Vec<Lexeme>,
}

/// A block, or else a stretch of lines that lie between blocks.
#[derive(Clone, Debug)]
pub struct Block {
    pub name: Option<String>,
    pub lines: Range<usize>,
    pub is_common: bool,
    pub has_end: bool,
}

/// Lines are counted from 0 here.
#[derive(Debug)]
pub struct Text {
    pub dialect: Dialect,
    lines: Vec<Line>,
    blocks: Vec<Block>,
    positions: HashMap<LineId, usize>,
    /// For each line that has been removed, any that came to be in its place.
    successors: HashMap<LineId, Option<LineId>>,
    /// The identities from this one on have not been used.
    pub unused: u32,
    /// It rises at every change.
    pub revision: u64,
    current: usize,
}

/// Whether a token opens or closes a block.
pub fn is_structural(token: &Lexeme) -> bool {
    matches!(&token.spelling[..], b"PROGRAM" | b"COMMON" | b"END")
}

impl Line {
    /// Each token that opens or closes a block, with those that follow it.
    pub fn structure(&self) -> impl Iterator<Item = &[Lexeme]> {
        let starts =
            |&at: &usize| at == 0 || matches!(&self.tokens[at - 1].spelling[..], b";" | b":");
        let rests = (0..self.tokens.len())
            .filter(starts)
            .map(|at| &self.tokens[at..]);
        rests.filter(|rest| is_structural(&rest[0]))
    }

    /// The name that it opens with, if a colon follows.
    pub fn label(&self) -> Option<&[u8]> {
        match &self.tokens[..] {
            [name, colon, ..] if colon.spelling == b":" => Some(&name.spelling),
            _ => None,
        }
    }

    /// Where a series of tokens next occurs, from the token `start` on.
    pub fn find(&self, wanted: &[Lexeme], start: usize) -> Option<usize> {
        let is_wanted = |run: &[Lexeme]| {
            run.iter()
                .zip(wanted)
                .all(|(a, b)| a.spelling == b.spelling)
        };
        let mut runs = self.tokens.get(start..)?.windows(wanted.len());
        runs.position(is_wanted).map(|found| start + found)
    }
}

impl Text {
    pub fn new(dialect: Dialect) -> Self {
        Text {
            dialect,
            lines: Vec::new(),
            blocks: Vec::new(),
            positions: HashMap::new(),
            successors: HashMap::new(),
            unused: 0,
            revision: 0,
            current: 0,
        }
    }

    pub fn lines(&self) -> &[Line] {
        &self.lines
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn block_named(&self, name: &str) -> Option<&Block> {
        (self.blocks.iter()).find(|block| block.name.as_deref() == Some(name))
    }

    /// The position among the blocks of the one that has a line.
    pub fn block_index(&self, line: usize) -> Option<usize> {
        (line < self.lines.len()).then(|| self.blocks.partition_point(|it| it.lines.end <= line))
    }

    pub fn block_at(&self, line: usize) -> Option<&Block> {
        self.block_index(line).map(|index| &self.blocks[index])
    }

    /// The name of the block that has a line.
    pub fn name_at(&self, index: usize) -> Option<&str> {
        self.block_at(index)?.name.as_deref()
    }

    /// The current line, which is 0 if there are no lines.
    pub fn current(&self) -> usize {
        self.current.min(self.lines.len().saturating_sub(1))
    }

    pub fn set_current(&mut self, index: usize) {
        self.current = index;
    }

    pub fn position(&self, line: LineId) -> Option<usize> {
        self.positions.get(&line).copied()
    }

    /// A line or, if it has been removed, whichever has come to be in its place.
    pub fn successor(&self, line: LineId) -> LineId {
        let chain = std::iter::successors(Some(line), |it| *self.successors.get(it)?);
        let mut chain = chain.take(self.successors.len() + 1);
        chain
            .find(|&it| self.position(it).is_some())
            .unwrap_or(line)
    }

    pub fn has_removed(&self, line: LineId) -> bool {
        self.successors.contains_key(&line)
    }

    /// The address by which a line is shown: `<BLOCK>#4`.
    pub fn address(&self, index: usize) -> String {
        match self.block_at(index) {
            Some(Block {
                name: Some(name),
                lines,
                ..
            }) => format!("<{name}>#{}", index - lines.start + 1),
            _ => format!("<>#{}", index + 1),
        }
    }

    pub fn new_id(&mut self) -> LineId {
        self.unused += 1;
        LineId(self.unused - 1)
    }

    pub fn line(&self, id: LineId, text: Vec<u8>) -> Line {
        let tokens = lexemes(&text, self.dialect);
        Line { id, text, tokens }
    }

    pub fn new_line(&mut self, text: Vec<u8>) -> Line {
        let id = self.new_id();
        self.line(id, text)
    }

    /// The tokens of a search, in which a `*` starts no comment.
    pub fn tokens(&self, text: &[u8]) -> Vec<Lexeme> {
        lexemes(&[b" ", text].concat(), self.dialect)
    }

    /// Some lines as they are in a file.
    pub fn written(&self, lines: Range<usize>) -> Vec<u8> {
        Vec::from_iter(
            self.lines[lines]
                .iter()
                .flat_map(|line| line.text.iter().copied().chain(*b"\n")),
        )
    }

    /// Replaces some lines by others, and returns the old ones.
    pub fn splice(&mut self, range: Range<usize>, new: Vec<Line>) -> Vec<Line> {
        let after = range.start + new.len();
        let old = Vec::from_iter(self.lines.splice(range, new));
        self.positions = self.lines.iter().map(|line| line.id).zip(0..).collect();
        let mut next = self.lines.get(after).map(|line| line.id);
        for line in old.iter().rev() {
            match self.position(line.id) {
                Some(_) => next = Some(line.id),
                None => _ = self.successors.insert(line.id, next),
            }
        }
        self.blocks = blocks_of(&self.lines);
        self.revision += 1;
        old
    }

    /// Gives new lines the identities of those that they replace, so that breakpoints and suspended
    /// calls stay with them. Lines that are alike are paired first, and then those in between.
    pub fn pass_on_identities(&self, old: Range<usize>, new: &mut [Line]) {
        let (old, mut pairs, mut from) = (&self.lines[old], Vec::new(), 0);
        let is_alike = |one: &Line, other: &Line| {
            let length = one.tokens.len();
            length > 0 && length == other.tokens.len() && one.find(&other.tokens, 0).is_some()
        };
        for (index, line) in new.iter().enumerate() {
            // A line that the new text repeats later may be meant there, as an ENDIF often is.
            let is_next = old.get(from).is_some_and(|next| is_alike(next, line));
            let is_sole = || new[index + 1..].iter().all(|later| !is_alike(later, line));
            let found = old[from..].iter().position(|it| is_alike(it, line));
            if let Some(found) = found.filter(|_| is_next || is_sole()) {
                pairs.push((from + found, index));
                from += found + 1;
            }
        }
        let mut starts = (0, 0);
        for ends in pairs.into_iter().chain([(old.len(), new.len())]) {
            let olds = old[starts.0..ends.0]
                .iter()
                .filter(|it| !it.tokens.is_empty());
            let news = new[starts.1..ends.1]
                .iter_mut()
                .filter(|it| !it.tokens.is_empty());
            olds.zip(news).for_each(|(old, new)| new.id = old.id);
            if let Some((old, new)) = old.get(ends.0).zip(new.get_mut(ends.1)) {
                new.id = old.id;
            }
            starts = (ends.0 + 1, ends.1 + 1);
        }
    }
}

fn blocks_of(lines: &[Line]) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        let is_end = |tokens: &&[Lexeme]| tokens[0].spelling == b"END";
        let heading = line.structure().find(|tokens| !is_end(tokens));
        if heading.is_some() || blocks.last().is_none_or(|last| last.has_end) {
            blocks.push(Block {
                name: heading
                    .and_then(|it| it.get(1))
                    .map(|name| printable(&name.spelling)),
                lines: index..index,
                is_common: heading.is_some_and(|it| it[0].spelling == b"COMMON"),
                has_end: false,
            });
        }
        if let Some(block) = blocks.last_mut() {
            block.lines.end = index + 1;
            block.has_end = line.structure().last().as_ref().is_some_and(is_end);
        }
    }
    blocks
}
