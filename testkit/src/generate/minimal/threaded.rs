//! A little interpreter in SPITBOL's manner. Each code word points to a block that starts with an
//! entry point, and has an operand after it. The code loops, and may rewrite itself.

use super::writer::{Writer, emit};
use crate::sketch::Node;

const NEXT: &str = "lcw xr; mov xl,(xr); bri xl";
const MAX_INSTRUCTIONS: usize = 8;

struct Code {
    /// An operand whose value is its address.
    start: String,
    /// How many words may be rewritten. One more ends the code.
    words: usize,
    blocks: Vec<String>,
    handlers: Vec<String>,
}

impl Writer {
    pub fn threaded(&mut self, node: &Node) {
        let (last, end) = (self.label(), self.label());
        let code = self.lay_out(node.body.len(), &last);
        let begin = format!("mov wa,{}; lcp wa; {NEXT}", code.start);
        emit!(self, "scp wa; mov -(xs),wa; {begin}");
        let pushed = std::mem::take(&mut self.pushed);
        self.hidden += pushed + 1;
        for (identity, (handler, node)) in code.handlers.iter().zip(node.body.chunks(1)).enumerate()
        {
            self.entry(handler, identity);
            match self.dice.below(3) {
                0 => emit!(self, "icp"),
                _ => emit!(self, "lcw {0}; add total,{0}", self.work()),
            }
            if self.dice.one_in(3) {
                self.rewrite(&code);
            }
            self.restore_pointers();
            self.block(node);
            emit!(self, "{NEXT}");
        }
        self.entry(&last, 0);
        self.burn_fuel();
        self.branch(&end);
        emit!(self, "{begin}");
        self.place(&end);
        emit!(self, "mov wa,(xs)+; lcp wa");
        self.hidden -= pushed + 1;
        self.pushed = pushed;
    }

    /// Puts code in working storage or, as SPITBOL does, in the data area.
    fn lay_out(&mut self, handlers: usize, last: &str) -> Code {
        let handlers = self.labels(handlers);
        let blocks: Vec<_> = handlers.iter().map(|handler| self.cell(handler)).collect();
        let mut contents = Vec::new();
        for _ in 0..=self.dice.below(MAX_INSTRUCTIONS) {
            contents.extend([self.dice.pick(&blocks), self.any_word().to_string()]);
        }
        let words = contents.len();
        contents.push(self.cell(last));
        let mut start = format!("={}", self.table_of(&contents));
        if self.dice.one_in(2) {
            start = self.copy_once(&start, contents.len());
        }
        Code {
            start,
            words,
            blocks,
            handlers,
        }
    }

    /// Copies words to a part of the data area that is theirs alone. The result holds its address.
    fn copy_once(&mut self, from: &str, words: usize) -> String {
        let (copy, done) = (self.cell(0), self.label());
        let offset = self.literal(self.reserved);
        self.reserved += 8 * words as u64;
        emit!(
            self,
            "bnz {copy},{done}; mov xr,arena; add xr,{offset}; mov {copy},xr"
        );
        emit!(
            self,
            "mov xl,{from}; mov wa,*{}; mvw",
            self.number(words as u64)
        );
        self.place(&done);
        copy
    }

    fn rewrite(&mut self, code: &Code) {
        let after = self.label();
        if self.dice.one_in(2) {
            self.skip_until_moment(&after);
        }
        let start = &code.start;
        let word = 2 * self.dice.below(code.words / 2);
        let block = self.dice.pick(&code.blocks);
        match self.dice.below(7) {
            0 => emit!(self, "mov xl,{start}; mov {word}(xl),={block}"),
            1 => emit!(self, "mov xl,{start}; mov {}(xl),fuels", word + 1),
            2 => emit!(self, "mov {block},={}", self.dice.pick(&code.handlers)),
            3 => emit!(self, "scp xl; mov wa,fuels; sch wa,-(xl)"),
            4 => {
                let (offset, two) = (self.number(word as u64), self.number(2));
                emit!(
                    self,
                    "mov xl,{start}; mov xr,xl; add xr,*{offset}; mov wa,*{two}; mvw"
                );
            }
            _ => {
                self.drift("arena", start);
                emit!(self, "mov {word}(xr),={block}");
            }
        }
        self.place(&after);
    }
}
