//! Pointers that begin to alias in mid-run, often with no branch to give that away.

use super::writer::{FUEL, VARIABLES, Writer, emit};

/// The words that [`Writer::alias_stack`] pushes, which keep its accesses away from links.
const PADDING: u64 = 5;

impl Writer {
    /// Sets XR to `usual` at first, and to `unusual` later or by turns. It uses WA and WB.
    pub fn drift(&mut self, usual: &str, unusual: &str) {
        emit!(self, "mov wb,fuels");
        if self.dice.one_in(3) {
            emit!(self, "lsh wb,{}", self.dice.pick(&[53, 56, 60, 63]));
        } else {
            let moment = self.dice.word() % FUEL;
            emit!(self, "sub wb,{}", self.literal(moment));
        }
        emit!(self, "rsh wb,63; zer wa; sub wa,wb");
        emit!(
            self,
            "mov wb,{unusual}; sub wb,{usual}; anb wb,wa; add wb,{usual}; mov xr,wb"
        );
    }

    /// Moves XR by part of a word, now and then.
    fn misalign(&mut self) {
        if self.dice.one_in(4) {
            let bytes = 1 + self.dice.word() % 7;
            emit!(self, "add xr,{}", self.literal(bytes));
        }
    }

    /// Mixes accesses through XR with accesses to `words`, which it may point to.
    fn collide(&mut self, words: &[String]) {
        for _ in 0..3 + self.dice.below(4) {
            let (word, work) = (self.dice.pick(words), self.work());
            match self.dice.below(14) {
                0 | 1 => emit!(self, "mov {word},fuels"),
                2 => emit!(self, "add {word},{work}"),
                3..6 => emit!(self, "add total,{word}"),
                6 => emit!(self, "mov (xr),total"),
                7 => emit!(self, "icv {}(xr)", self.dice.below(2)),
                8 | 9 => emit!(self, "add total,(xr)"),
                10 => emit!(self, "mov {work},fuels; sch {work},(xr)"),
                11 => emit!(self, "lch {work},(xr); add total,{work}"),
                12 => emit!(self, "{} (xr)", self.dice.pick(&["sti", "str", "ldi"])),
                _ => self.move_two_words(),
            }
        }
        emit!(self, "add total,{}", self.dice.pick(words));
    }

    /// A block move between the data area and where XR points, in either direction.
    fn move_two_words(&mut self) {
        let bytes = self.literal(16);
        emit!(self, "mov wc,xr; mov wb,xl; mov wa,{bytes}");
        if self.dice.one_in(2) {
            emit!(self, "mov xl,wc; mov xr,wb");
        }
        match self.dice.pick(&["mvw", "mvc", "mwb", "mcb"]) {
            forwards @ ("mvw" | "mvc") => emit!(self, "{forwards}"),
            backwards => emit!(self, "add xl,wa; add xr,wa; {backwards}"),
        }
        emit!(self, "mov xr,wc; mov xl,wb");
    }

    pub fn alias_variable(&mut self) {
        let first = self.dice.below(VARIABLES - 2);
        let words = [first, first, first + 1].map(|index| format!("var{index:02}"));
        let address = format!("={}", words[0]);
        if self.dice.one_in(2) {
            self.drift("arena", &address);
        } else {
            let decoy = self.table_of(&vec!["0".into(); 3]);
            let (pointer, after) = (self.cell(decoy), self.label());
            self.skip_until_moment(&after);
            emit!(self, "mov {pointer},{address}");
            self.place(&after);
            emit!(self, "mov xr,{pointer}");
        }
        self.misalign();
        self.collide(&words);
        self.aim("xr");
    }

    /// Reaches words that have been pushed, that have been popped, and that are about to be pushed.
    pub fn alias_stack(&mut self) {
        for _ in 0..PADDING {
            emit!(
                self,
                "mov -(xs),{}",
                self.dice.pick(&["wa", "wc", "fuels", "total"])
            );
        }
        let offset = (self.dice.word() % 5).wrapping_sub(2).wrapping_mul(8);
        emit!(self, "mov wc,xs; add wc,{}", self.literal(offset));
        self.drift("arena", "wc");
        self.misalign();
        let words = ["(xs)", "1(xs)", "2(xs)"].map(String::from);
        emit!(self, "mov -(xs),fuels");
        if self.dice.one_in(2) {
            self.collide(&words);
        }
        emit!(self, "add total,(xs)+");
        self.collide(&words);
        emit!(self, "add xs,*{}", self.number(PADDING));
        emit!(self, "add total,(xr)");
        self.aim("xr");
    }

    pub fn alias_pointer(&mut self) {
        let far = self.literal(1024);
        emit!(self, "mov wc,xl; add wc,{far}");
        self.drift("wc", "xl");
        self.misalign();
        self.collide(&["(xl)", "1(xl)"].map(String::from));
        self.aim("xr");
    }

    /// Boxes IA as SPITBOL does, in a small heap that XL also points into, and perhaps unboxes it.
    pub fn allocate(&mut self) {
        let (fits, holder) = (self.label(), self.variable());
        let (size, limit) = (self.literal(16), self.dice.pick(&[64, 256, 2048]));
        emit!(self, "blt heaps,{},{fits}; zer heaps", self.literal(limit));
        self.place(&fits);
        emit!(self, "mov xr,arena; add xr,heaps; add heaps,{size}");
        emit!(self, "mov (xr),{size}; sti 1(xr); mov {holder},xr");
        match self.dice.below(3) {
            0 => emit!(self, "icv 1(xl)"),
            1 => emit!(self, "mov -(xs),xr; mti fuels; mov xr,(xs)+"),
            _ => {}
        }
        if !self.dice.one_in(3) {
            emit!(self, "mov xr,{holder}; add total,(xr); ldi 1(xr)");
        }
    }
}
