//! Operands, and the statements that hold no others.

use super::writer::{REALS, VARIABLES, Writer, emit};

impl Writer {
    pub fn work(&mut self) -> &'static str {
        self.dice.pick(&["wa", "wb", "wc"])
    }

    pub fn index(&mut self) -> &'static str {
        self.dice.pick(&["xl", "xr"])
    }

    pub fn variable(&mut self) -> String {
        format!("var{:02}", self.dice.below(VARIABLES))
    }

    /// A word in memory. The operand classes are named as in the MINIMAL reference.
    pub fn ops(&mut self) -> String {
        let (index, words) = (self.index(), self.dice.below(6));
        match self.dice.below(12) {
            0 => format!("({index})"),
            1 => format!("({index})+"),
            2 => format!("-({index})"),
            3 => format!("{words}({index})"),
            4 => format!("{}({index})", self.number(words as u64)),
            5 if self.pushed > 0 => format!("{}(xs)", words % self.pushed),
            _ => self.variable(),
        }
    }

    pub fn opw(&mut self) -> String {
        if self.dice.one_in(2) {
            self.work().into()
        } else {
            self.ops()
        }
    }

    pub fn opv(&mut self) -> String {
        let value = self.any_word();
        match self.dice.below(16) {
            0..4 => self.literal(value),
            4 => format!("*{}", self.number(value >> 3)),
            5 => format!("={}", self.variable()),
            6 => self.dice.pick(&["xl", "xr", "xs"]).into(),
            7 => "fuels".into(),
            _ => self.opw(),
        }
    }

    pub fn real(&mut self) -> String {
        match self.dice.below(4) {
            0 => self.ops(),
            _ => format!("rea{:02}", self.dice.below(REALS.len())),
        }
    }

    pub fn simple(&mut self) {
        let write = self.dice.weighted::<fn(&mut Self)>(&[
            (60, Self::word),
            (25, Self::bits),
            (25, Self::integer),
            (15, Self::real_arithmetic),
            (12, Self::character),
            (8, Self::block_move),
            (12, Self::index_arithmetic),
            (8, Self::table),
            (20, Self::fold),
            (15, Self::stir),
            (20, Self::bare_call),
            (10, Self::alias_variable),
            (10, Self::alias_stack),
            (6, Self::alias_pointer),
            (10, Self::allocate),
            (4, Self::overflow),
            (4, Self::recurse),
            (1, Self::creeping_fault),
            (4, Self::leave_procedure),
            (2, Self::watch),
            (1, Self::mischief),
        ]);
        write(self);
    }

    fn word(&mut self) {
        let (to, from) = (self.opw(), self.opv());
        match self.dice.pick(&["mov", "mov", "mov", "add", "sub", ""]) {
            "" => emit!(
                self,
                "{} {to}",
                self.dice.pick(&["zer", "mnz", "ica", "dca", "icv", "dcv"])
            ),
            operation => emit!(self, "{operation} {to},{from}"),
        }
    }

    fn bits(&mut self) {
        let work = self.work();
        match self.dice.below(8) {
            0..3 => emit!(
                self,
                "{} {work},{}",
                self.dice.pick(&["anb", "orb", "xob"]),
                self.opw()
            ),
            3..5 => {
                let count = self.dice.pick(&[0, 1, 3, 8, 31, 32, 33, 63, 64]);
                emit!(self, "{} {work},{count}", self.dice.pick(&["lsh", "rsh"]));
            }
            5 => emit!(
                self,
                "{} {work},{}",
                self.dice.pick(&["ctw", "ctb"]),
                self.dice.below(4)
            ),
            _ => emit!(
                self,
                "{} {work}",
                self.dice.pick(&["cmb", "wtb", "btw", "flc"])
            ),
        }
    }

    fn integer(&mut self) {
        let operand = self.ops();
        match self.dice.below(8) {
            0 => emit!(self, "mti {}", self.opv()),
            1 => emit!(self, "mfi {}", self.opw()),
            2 => emit!(self, "{}", self.dice.pick(&["ngi", "cvd"])),
            3 => {
                let divisor = self.any_word().max(1);
                let divisor = self.cell(divisor);
                emit!(self, "{} {divisor}", self.dice.pick(&["dvi", "rmi"]));
            }
            _ => emit!(
                self,
                "{} {operand}",
                self.dice.pick(&["ldi", "sti", "adi", "sbi", "mli"])
            ),
        }
    }

    fn real_arithmetic(&mut self) {
        const FUNCTIONS: [&str; 11] = [
            "ngr", "chp", "sqr", "sin", "cos", "tan", "atn", "etx", "lnf", "itr", "rti",
        ];
        match self.dice.below(6) {
            0 => emit!(self, "{}", self.dice.pick(&FUNCTIONS)),
            1 => emit!(self, "str {}", self.ops()),
            2 => emit!(self, "ldr {}", self.real()),
            _ => emit!(
                self,
                "{} {}",
                self.dice.pick(&["adr", "sbr", "mlr", "dvr"]),
                self.real()
            ),
        }
    }

    fn character(&mut self) {
        let (index, work) = (self.index(), self.work());
        let operand = self.dice.pick(&["(x)", "(x)+", "-(x)"]).replace('x', index);
        match self.dice.below(5) {
            0 => emit!(self, "plc {index}"),
            1 => emit!(
                self,
                "anb {work},mask2; psc {index},{work}; sch {work},{operand}; csc {index}"
            ),
            2 => emit!(self, "sch {work},{operand}"),
            _ => emit!(self, "lch {work},{operand}"),
        }
    }

    /// Sets WA to a length that XL and XR have room for.
    pub fn block_length(&mut self) {
        let length = self
            .dice
            .pick(&[0, 1, 3, 7, 8, 9, 15, 16, 17, 24, 32, 33, 64, 100, 300]);
        match self.dice.below(3) {
            0 => emit!(self, "anb wa,mask2"),
            _ => emit!(self, "mov wa,{}", self.literal(length)),
        }
    }

    /// XL and XR lie close together, so the blocks often overlap.
    fn block_move(&mut self) {
        self.block_length();
        match self.dice.below(6) {
            0 => emit!(self, "mov xl,=words; anb wa,mask2; mvc"),
            1 => emit!(self, "trc"),
            _ => emit!(self, "{}", self.dice.pick(&["mvc", "mvw", "mcb", "mwb"])),
        }
        self.restore_pointers();
    }

    pub fn restore_pointers(&mut self) {
        emit!(self, "add total,xl; sub total,xr");
        self.aim("xl");
        self.aim("xr");
    }

    /// Uses an index register for something other than an address.
    fn index_arithmetic(&mut self) {
        let (index, work) = (self.index(), self.work());
        emit!(
            self,
            "{} {index},{}",
            self.dice.pick(&["mov", "add", "sub"]),
            self.opv()
        );
        match self.dice.below(6) {
            0 => emit!(self, "{} {work},({index})", self.dice.pick(&["lsx", "rsx"])),
            1 => emit!(
                self,
                "{} {index}",
                self.dice.pick(&["wtb", "btw", "icv", "dca", "scp"])
            ),
            2 => emit!(
                self,
                "scp {work}; lcp {index}; icp; scp {index}; lcp {work}"
            ),
            3 => emit!(self, "mov {work},{index}"),
            _ => {}
        }
        emit!(self, "add total,{index}");
        self.aim(index);
    }

    /// Reaches the named variables through a register, at any alignment.
    fn table(&mut self) {
        let (index, work) = (self.index(), self.work());
        match self.dice.below(3) {
            0 => emit!(self, "mov {index},*{}", self.number(3)),
            _ => emit!(
                self,
                "anb {work},{}; mov {index},{work}",
                self.dice.pick(&["mask1", "mask2"])
            ),
        }
        let operand = if self.dice.one_in(2) {
            emit!(self, "add {index},=var00");
            format!("({index})")
        } else {
            format!("var00({index})")
        };
        let other = self.dice.pick(&["wa", "wb", "var03"]);
        match self.dice.below(4) {
            0 => emit!(self, "mov {operand},{other}"),
            1 => emit!(self, "icv {operand}"),
            _ => emit!(self, "add {other},{operand}"),
        }
        self.aim(index);
    }

    /// Keeps a trace of a value that may soon be overwritten.
    fn fold(&mut self) {
        match self.dice.below(5) {
            0 => emit!(
                self,
                "{} saved; add total,saved",
                self.dice.pick(&["sti", "str"])
            ),
            _ => emit!(self, "add total,{}", self.work()),
        }
    }

    /// Brings in a value that differs each time round.
    fn stir(&mut self) {
        let work = self.work();
        emit!(self, "mov {work},total; rsh {work},{}", self.dice.below(12));
        emit!(self, "xob {work},fuels; add total,{work}");
    }

    fn watch(&mut self) {
        let after = self.label();
        emit!(self, "jsr watch; ppm {after}; icv total");
        self.place(&after);
    }

    /// Does something wrong, but only once the code around it has run many times.
    fn mischief(&mut self) {
        let (after, index) = (self.label(), self.index());
        self.skip_until_moment(&after);
        let wild = self.dice.pick(&[
            0,
            8,
            0x7fff_0000,
            0xffff_fff8,
            1 << 40,
            0x3fff_1000,
            u64::MAX,
        ]);
        let wild = self.literal(wild);
        match self.dice.below(8) {
            0 => emit!(
                self,
                "mov {index},{wild}; mov {},{}",
                self.opw(),
                self.opv()
            ),
            1 => emit!(
                self,
                "mov {index},{wild}; mov wa,*{}; {}",
                self.number(2),
                self.dice.pick(&["mvc", "mwb", "trc"])
            ),
            2 => emit!(self, "bri {}", self.opw()),
            3 => emit!(self, "lei {index}"),
            4 => emit!(self, "zer saved; dvi saved"),
            5 => emit!(self, "erb {},generated error", self.dice.below(900)),
            6 => emit!(self, "mov {index},{wild}; lcp {index}; lcw wa"),
            _ => emit!(self, "mov wa,{wild}; mvw"),
        }
        self.place(&after);
        self.aim(index);
    }
}
